//! Continuing a file that an earlier run wrote, and may have been killed in the middle of.

use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use serde::de::IgnoredAny;

use crate::layout::Layout;
use crate::target::{Target, lock};
use crate::{Error, ErrorKind, Mark};

/// Opens the file at the mark, or else at the end of its last whole result. What follows that is
/// cut off.
pub(crate) fn reopen(path: &Path, layout: &Layout, mark: Option<Mark>) -> Result<Target, Error> {
    let cannot_open = |cause| Error::cannot_open(path, &cause);
    let opened = OpenOptions::new().read(true).append(true).create(true).open(path);
    let mut file = opened.map_err(cannot_open)?;
    lock(&file, path)?;
    let Some(whole) = end_of_results(&mut file, layout).map_err(cannot_open)? else {
        let message = format!(
            "a job or worker appends to its output, but {} does not hold results of this model \
             and format; name another file",
            path.display()
        );
        return Err(Error::new(ErrorKind::Unusable, message));
    };
    let length = mark.map_or(whole, |mark| whole.min(mark.end));
    file.set_len(length).map_err(cannot_open)?;
    Ok(Target::at_end_of(path, file, length))
}

/// Whether the file starts so. If it cannot be read, [`reopen`] reports that.
pub(crate) fn starts_with(path: &Path, header: &[u8]) -> bool {
    let head = File::open(path).and_then(|mut file| read(&mut file, 0, header.len() as u64));
    head.is_ok_and(|head| head == header)
}

/// Where the last whole result ends, or `None` for a file of another layout.
fn end_of_results(file: &mut File, layout: &Layout) -> io::Result<Option<u64>> {
    let opening = match layout {
        Layout::Terminal(_) => return Ok(None),
        Layout::Lines => b"{".to_vec(),
        Layout::Array => b"[\n{".to_vec(),
        Layout::Table(table) => table.header(),
    };
    let head = read(file, 0, opening.len() as u64)?;
    let end = match layout {
        Layout::Array if head == b"[]\n" && file.metadata()?.len() == 3 => Some(0),
        _ if !opening.starts_with(&head) => None,
        // An indented JSON document.
        Layout::Lines if matches!(&read(file, 1, 1)?[..], b"\n" | b"\r") => None,
        Layout::Lines | Layout::Terminal(_) => Some(end_of_lines(file)?),
        Layout::Array => end_of_array(file)?,
        Layout::Table(_) => Some(end_of_table(file)?),
    };
    Ok(end)
}

fn end_of_lines(file: &mut File) -> io::Result<u64> {
    let length = file.metadata()?.len();
    let (start, line) = line_before(file, length)?;
    if !is_object(&line) {
        return Ok(start);
    }
    file.write_all(b"\n")?;
    Ok(length + 1)
}

fn end_of_array(file: &mut File) -> io::Result<Option<u64>> {
    let mut end = file.metadata()?.len();
    // After the last element come at most a half line, or the bracket and its line end.
    for _ in 0..3 {
        let (start, line) = line_before(file, end)?;
        let element = line.strip_suffix(b",").unwrap_or(&line);
        if start == 0 {
            return Ok(Some(0));
        } else if is_object(element) {
            return Ok(Some(start + element.len() as u64));
        }
        end = start - 1;
    }
    Ok(None)
}

/// A line end may be part of a quoted cell, and only the count of quotes from the start tells.
fn end_of_table(file: &mut File) -> io::Result<u64> {
    file.rewind()?;
    let mut reader = BufReader::with_capacity(1 << 18, file);
    let mut offset = 0;
    let mut end = 0;
    let mut is_quoted = false;
    loop {
        let block = reader.fill_buf()?;
        for at in memchr::memchr2_iter(b'"', b'\n', block) {
            match block[at] {
                b'"' => is_quoted = !is_quoted,
                _ if is_quoted => {}
                _ => end = offset + at as u64 + 1,
            }
        }
        let size @ 1.. = block.len() else { return Ok(end) };
        reader.consume(size);
        offset += size as u64;
    }
}

/// The text from the last line end before `end` up to it, and where that starts.
fn line_before(file: &mut File, end: u64) -> io::Result<(u64, Vec<u8>)> {
    let mut window = 1 << 14;
    loop {
        let start = end.saturating_sub(window);
        let mut text = read(file, start, end - start)?;
        match memchr::memrchr(b'\n', &text) {
            Some(at) => return Ok((start + at as u64 + 1, text.split_off(at + 1))),
            None if start == 0 => return Ok((0, text)),
            None => window *= 4,
        }
    }
}

fn read(file: &mut File, start: u64, size: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(start))?;
    file.take(size).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn is_object(text: &[u8]) -> bool {
    text.starts_with(b"{") && serde_json::from_slice::<IgnoredAny>(text).is_ok()
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::{Format, Output};

    fn output(format: Format, path: &Path) -> Output {
        let columns = vec!["n".into(), "text".into()];
        Output::file(path).format(format).columns(columns).older_columns(vec!["n".into()])
    }

    fn write(output: &Output, results: &[Value]) -> Vec<u8> {
        let mut writer = output.append().unwrap();
        results.iter().for_each(|result| writer.push(&result.to_string()).unwrap());
        writer.finish().unwrap();
        std::fs::read(output.regular_file().unwrap()).unwrap()
    }

    #[test]
    fn a_file_cut_at_any_byte_is_continued_after_its_last_whole_result() {
        let results = [1, 2, 3].map(|n| json!({"n": n, "text": "é \"quoted\",\nnext }"}));
        let directory = tempfile::tempdir().unwrap();
        for format in [Format::Jsonl, Format::Json, Format::Csv] {
            let path = directory.path().join(format!("{format:?}"));
            let options = output(format, &path);
            let from_empty = |results: &[Value]| {
                std::fs::write(&path, "").unwrap();
                write(&options, results)
            };
            let earlier = from_empty(&results[..2]);
            let right =
                [0, 1, 2].map(|kept| from_empty(&[&results[..kept], &results[2..]].concat()));

            let kept = (0..=earlier.len()).map(|cut| {
                std::fs::write(&path, &earlier[..cut]).unwrap();
                let continued = write(&options, &results[2..]);
                right.iter().position(|right| *right == continued).expect("a whole file")
            });
            let mut kept: Vec<_> = kept.collect();
            kept.dedup();
            assert_eq!(kept, [0, 1, 2], "{format:?}");
        }
    }

    #[test]
    fn a_file_is_continued_at_a_mark_only_while_it_has_that_result() {
        let results = [1, 2, 3].map(|n| json!({"n": n, "text": "é"}));
        let directory = tempfile::tempdir().unwrap();
        for format in [Format::Jsonl, Format::Json, Format::Csv] {
            let path = directory.path().join(format!("{format:?}"));
            let output = output(format, &path);
            let right = write(&output, &[results[0].clone(), results[2].clone()]);

            let mut writer = output.create().unwrap();
            writer.push(&results[0].to_string()).unwrap();
            let mark = writer.mark().unwrap();
            writer.push(&results[1].to_string()).unwrap();
            assert!(!mark.is_in(&path));
            assert_eq!(output.create().unwrap_err().kind(), ErrorKind::InUse);
            writer.finish().unwrap();
            assert!(mark.is_in(&path));

            let mut writer = output.append_at(mark).unwrap();
            writer.push(&results[2].to_string()).unwrap();
            writer.finish().unwrap();
            assert_eq!(std::fs::read(&path).unwrap(), right, "{format:?}");

            std::fs::write(&path, String::from_utf8(right).unwrap().replace('1', "8")).unwrap();
            assert!(!mark.is_in(&path));
        }
    }
}
