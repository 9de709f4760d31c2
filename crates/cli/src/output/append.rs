//! Continuing a file that an earlier run wrote, and may have been killed in the middle of.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use serde::de::IgnoredAny;

use super::Target;
use super::layout::{Layout, Position};
use crate::failure::Failure;

/// Opens the file at the end of its last whole result. What follows that is cut off.
pub(super) fn reopen(path: &Path, layout: &Layout) -> Result<(Target, Position), Failure> {
    let open_error = |cause| Target::open_error(path, &cause);
    let file = OpenOptions::new().read(true).append(true).create(true).open(path);
    let mut file = file.map_err(open_error)?;
    // A repair would cut into the other writer's lines. Without locks, there is no such check.
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        return Err(Failure::Runtime(format!(
            "{} is being written by a job or worker that is running elsewhere; wait for it, or \
             name another file",
            path.display()
        )));
    }
    let Some(length) = repair(&mut file, layout).map_err(open_error)? else {
        return Err(Failure::Usage(format!(
            "a job or worker appends to its output, but {} does not hold results of this model \
             and --format; name another file",
            path.display()
        )));
    };
    let position = if length == 0 { Position::Empty } else { Position::AfterResults };
    Ok((Target::at_end_of(path, file, length), position))
}

/// Whether the file starts so. If it cannot be read, [`reopen`] reports that.
pub(super) fn starts_with(path: &Path, header: &[u8]) -> bool {
    let head = File::open(path).and_then(|mut file| read(&mut file, 0, header.len() as u64));
    head.is_ok_and(|head| head == header)
}

/// Cuts off a partial result and returns the new length, or `None` for a file of another layout.
fn repair(file: &mut File, layout: &Layout) -> io::Result<Option<u64>> {
    let opening = match layout {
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
        Layout::Lines => Some(end_of_lines(file)?),
        Layout::Array => end_of_array(file)?,
        Layout::Table(_) => Some(end_of_table(file)?),
    };
    end.map(|end| file.set_len(end).map(|()| end)).transpose()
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
    let (mut offset, mut end, mut is_quoted) = (0, 0, false);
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

    use crate::output::journal::JournalFile;
    use crate::output::options::{Format, FormatOptions, OutputOptions};

    fn options(format: Format, path: &std::path::Path) -> OutputOptions {
        let form = FormatOptions { format: Some(format), bom: false };
        OutputOptions { form, fields: Vec::new(), output: Some(path.to_owned()) }
    }

    fn write(options: &OutputOptions, results: &[Value]) -> Vec<u8> {
        let mut output =
            options.append(|| vec!["n".into(), "text".into()], || vec!["n".into()]).unwrap();
        results.iter().for_each(|result| output.push(result).unwrap());
        output.finish().unwrap();
        std::fs::read(options.file().unwrap()).unwrap()
    }

    #[test]
    fn a_file_cut_at_any_byte_is_continued_after_its_last_whole_result() {
        let results = [1, 2, 3].map(|n| json!({"n": n, "text": "é \"quoted\",\nnext }"}));
        let directory = tempfile::tempdir().unwrap();
        for format in [Format::Jsonl, Format::Json, Format::Csv] {
            let path = directory.path().join(format!("{format:?}"));
            let options = options(format, &path);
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
    fn with_a_journal_each_record_is_written_once_wherever_the_file_was_cut() {
        let directory = tempfile::tempdir().unwrap();
        for format in [Format::Jsonl, Format::Json, Format::Csv] {
            let path = directory.path().join(format!("{format:?}"));
            let (options, journal) = (options(format, &path), JournalFile::new(&path, "night"));
            // Equal records, which only their keys tell apart.
            let run = |keys: &[u128]| {
                let mut output = options.append(|| vec!["n".into()], Vec::new).unwrap();
                output.keep_journal(&journal);
                keys.iter().for_each(|&key| output.push_once(r#"{"n":7}"#, key).unwrap());
                output.finish().unwrap();
                std::fs::read(&path).unwrap()
            };
            let whole = run(&[1, 2, 3]);
            let entries = std::fs::read(&journal.path).unwrap();
            for cut in 0..=whole.len() {
                std::fs::write(&path, &whole[..cut]).unwrap();
                std::fs::write(&journal.path, [&entries[..], b"half"].concat()).unwrap();
                run(&[3]);
                assert_eq!(run(&[3, 2, 1]), whole, "{format:?} at {cut}");
            }

            let others = String::from_utf8(whole).unwrap().replace('7', "8");
            std::fs::write(&path, others).unwrap();
            assert_eq!(run(&[1, 2, 3]).iter().filter(|&&byte| byte == b'7').count(), 3);
        }
    }
}
