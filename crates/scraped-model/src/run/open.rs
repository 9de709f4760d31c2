//! Opening the output of an attempt, which may continue an earlier one.
//!
//! | The run has | Its file is |
//! | --- | --- |
//! | An id | Its own: replaced by a new run, and cut back to the last checkpoint by a later attempt |
//! | A job without ids | Appended to, with a journal |
//! | Changes alone | Replaced if the last run finished, and otherwise appended to, with a journal |
//! | Neither | Replaced |

use std::path::Path;
use std::sync::Arc;

use scraped_output::{Mark, Output, Writer};

use super::journal::{Format1, JournalFile, Recovered};
use super::sink::{Destination, OpenOutput, Sink};
use crate::changes::{HeldFeed, Place};
use crate::job::{Attempt, Done, Earlier, FilePosition, Position};
use crate::{Error, ErrorKind};

/// An attempt that has begun.
pub(super) struct Opened<'a> {
    pub(super) sink: Sink<'a>,
    /// The stage under which it keeps its changes, if its run has an id.
    pub(super) stage: Option<u64>,
    /// Whether the lines that no checkpoint has are cut off the output after a kill.
    pub(super) can_take_back: bool,
    /// To be removed once the run is over.
    pub(super) journals: Vec<JournalFile>,
    /// The journal of the changes that an earlier release has written.
    pub(super) written_changes: Option<Format1>,
}

impl<'a> Opened<'a> {
    fn new(sink: Sink<'a>) -> Self {
        Self {
            sink,
            stage: None,
            can_take_back: false,
            journals: Vec::new(),
            written_changes: None,
        }
    }

    fn of_outputs(outputs: Vec<OpenOutput>) -> Self {
        Self::new(Sink::Writers(outputs))
    }
}

pub(super) struct Opening<'a> {
    pub(super) attempt: &'a Arc<Attempt>,
    /// The job's latest run.
    pub(super) earlier: Option<Earlier>,
    pub(super) feed: Option<&'a mut HeldFeed>,
}

/// Runs with an id.
impl Opening<'_> {
    pub(super) async fn with_id<'d>(
        mut self,
        id: &str,
        destination: Destination<'d>,
    ) -> Result<Opened<'d>, Error> {
        let obstacle = self.continued().and_then(|earlier| self.obstacle(earlier, &destination));
        let earlier = self.run_to_continue(id, obstacle).await?;
        let position = match &earlier {
            Some(earlier) => earlier.run.position.clone(),
            None => Position::default(),
        };
        let mut opened = match destination.regular_files() {
            Some(files) => cut_back(&files, &position)?,
            None => {
                if let Some(earlier) = &earlier
                    && !destination.outputs().is_empty()
                    && earlier.progress.done > 0
                {
                    self.attempt.warn(format!(
                        "this output lacks the {} items that earlier attempts of the run {id:?} did; \
                         write to a file to have them all in one",
                        earlier.progress.done
                    ));
                }
                create(destination)?
            }
        };
        if let Some(feed) = &mut self.feed
            && let Some(pass) = self.attempt.pass().await
        {
            let checkpoint = position.stage.map(|stage| Place { stage, batch: position.batches });
            let void_from = checkpoint.filter(|_| opened.can_take_back);
            opened.stage = Some(feed.begin_stage(pass, void_from).await?);
        }
        let position = Position { files: opened.sink.positions(), stage: opened.stage, batches: 0 };
        self.attempt.begin(position, Vec::new()).await?;
        Ok(opened)
    }

    /// The stored run, if this attempt adds to it. One that would not end whole is started again.
    async fn run_to_continue(
        &mut self,
        id: &str,
        obstacle: Option<String>,
    ) -> Result<Option<Earlier>, Error> {
        let Some(earlier) = self.earlier.take().filter(|earlier| earlier.is_continued) else {
            return Ok(None);
        };
        let Some(obstacle) = obstacle else { return Ok(Some(earlier)) };
        // Its changes are the baseline by now, so a second pass would not report them.
        if earlier.run.has_finished && earlier.run.position.stage.is_some() {
            let problem = format!(
                "the run {id:?} cannot be repeated, because {obstacle}; it had finished, so its \
                 changes count as delivered, and a run with another id reports only later ones"
            );
            return Err(Error::new(ErrorKind::Stopped, problem));
        }
        if earlier.progress.done > 0 {
            self.attempt.warn(format!("the run {id:?} starts again, because {obstacle}"));
        }
        self.attempt.start_over().await;
        Ok(None)
    }

    fn obstacle(&self, earlier: &Earlier, destination: &Destination<'_>) -> Option<String> {
        let position = &earlier.run.position;
        if earlier.lost_checkpoints > 0 {
            return Some("the store has lost some of its checkpoints".to_owned());
        }
        if earlier.run.form != self.attempt.form() {
            return Some("it had another format, or other fields or links".to_owned());
        }
        let files = destination.regular_files().unwrap_or_default();
        if files.is_empty() {
            if let Some(written) = position.files.first() {
                return Some(format!("its output was {}", written.path));
            }
            if destination.outputs().iter().any(Output::is_emptied) {
                return Some("standard output is a file that has been emptied".to_owned());
            }
        }
        for (index, (_, file)) in files.iter().enumerate() {
            if position.files.get(index).is_none_or(|written| !written.mark.is_in(file)) {
                return Some(format!("{} lacks what it has written", file.display()));
            }
        }
        match (position.stage, &self.feed) {
            (None, None) => None,
            (Some(stage), Some(feed)) if feed.can_continue(earlier.pass, stage) => None,
            _ => Some("its changes have another name now, or another run has used them".to_owned()),
        }
    }
}

/// Runs without an id.
impl Opening<'_> {
    /// If the last attempt was killed after it had finished its job, closes its files and returns
    /// their journals.
    pub(super) fn complete_last_run(
        &self,
        destination: &Destination<'_>,
    ) -> Result<Vec<JournalFile>, Error> {
        let Some(files) = destination.regular_files() else { return Ok(Vec::new()) };
        let Some(name) = self.attempt.job_name() else { return Ok(Vec::new()) };
        let Some(earlier) = &self.earlier else { return Ok(Vec::new()) };
        if !earlier.progress.finished || earlier.run.id.is_some() {
            return Ok(Vec::new());
        }
        let mut journals = Vec::new();
        for (index, (_, path)) in files.iter().enumerate() {
            let journal = JournalFile::new(path, &format!("job {name}"));
            // The kill may have come between the removal of two.
            if !journal.exists() {
                continue;
            }
            if !has_written_all(earlier, index, path, &journal) {
                return Ok(Vec::new());
            }
            journals.push(journal);
        }
        // A Parquet file is made before the job is stored as finished.
        for (output, _) in files {
            if !journals.is_empty() && !output.is_staged() {
                output.append()?.finish()?;
            }
        }
        Ok(journals)
    }

    pub(super) async fn without_id<'d>(
        mut self,
        destination: Destination<'d>,
    ) -> Result<Opened<'d>, Error> {
        if let Some(feed) = &mut self.feed {
            feed.begin_unstaged().await?;
        }
        if let Some(files) = destination.regular_files() {
            if let Some(job) = self.attempt.job_name() {
                return self.job_files(&files, job).await;
            }
            if let Some(held) = &self.feed {
                return self.changes_files(&files, &held.feed.name).await;
            }
        }
        let opened = create(destination)?;
        self.attempt.begin(Position::default(), Vec::new()).await?;
        Ok(opened)
    }

    async fn job_files<'d>(
        &self,
        files: &[(&Output, &Path)],
        job: &str,
    ) -> Result<Opened<'d>, Error> {
        let pass = self.attempt.pass().await;
        let mut outputs = Vec::new();
        let mut journals = Vec::new();
        let mut written_changes = None;
        let mut done = Vec::new();
        for (index, &(output, path)) in files.iter().enumerate() {
            // A table has the rows of one pass.
            let starts_anew = output.is_staged() && self.continued().is_none();
            let mut writer = if starts_anew { output.create()? } else { output.append()? };
            writer.keep_rows();
            let journal = JournalFile::new(path, &format!("job {job}"));
            self.warn_of_new_pass(&writer, &journal, path, job);
            let mut position = self.position_in(index, output, path, job)?;
            written_changes = written_changes.or(self.inherit_journal(&journal, path, job));

            let recovered = journal.recover();
            self.confirm_changes(&recovered).await?;
            let of_this_run = if recovered.pass == pass { recovered.entries } else { Vec::new() };
            for entry in of_this_run {
                if entry.mark > position.mark {
                    position.mark = entry.mark;
                    position.records += 1;
                }
                done.push(Done { key: entry.key, counted: Some(entry.counted) });
            }
            outputs.push(OpenOutput::new(writer, Some(position)));
            journals.push(journal);
        }
        let mut opened = Opened { journals, written_changes, ..Opened::of_outputs(outputs) };
        let start = Position { files: opened.sink.positions(), ..Position::default() };
        self.attempt.begin(start, done).await?;
        self.start_journals(&mut opened, pass);
        Ok(opened)
    }

    /// The changes that an unfinished run wrote will not come again, so its files are continued.
    async fn changes_files<'d>(
        &self,
        files: &[(&Output, &Path)],
        name: &str,
    ) -> Result<Opened<'d>, Error> {
        let mut outputs = Vec::new();
        let mut journals = Vec::new();
        let mut written_changes = None;
        let journal_of = |path| JournalFile::new(path, &format!("changes {name}"));
        let is_unfinished = files.iter().any(|(_, path)| journal_of(path).exists());
        for &(output, path) in files {
            let journal = journal_of(path);
            let mut writer = if is_unfinished { output.append()? } else { output.create()? };
            writer.keep_rows();
            self.confirm_changes(&journal.recover()).await?;
            written_changes = written_changes.or(journal.read_format_1());
            outputs.push(OpenOutput::new(writer, None));
            journals.push(journal);
        }
        if is_unfinished {
            tracing::warn!("the last run did not finish, so this one appends to its changes");
        }
        let mut opened = Opened { journals, written_changes, ..Opened::of_outputs(outputs) };
        self.start_journals(&mut opened, None);
        Ok(opened)
    }

    fn start_journals(&self, opened: &mut Opened<'_>, pass: Option<u64>) {
        for (output, journal) in opened.sink.outputs().iter_mut().zip(&opened.journals) {
            match journal.start(pass) {
                Ok(started) => output.journal = Some(started),
                Err(error) => {
                    self.attempt.warn(format!(
                        "{error}, so a run that is killed cannot be continued exactly"
                    ));
                }
            }
        }
    }

    async fn confirm_changes(&self, recovered: &Recovered) -> Result<(), Error> {
        let Some(feed) = &self.feed else { return Ok(()) };
        let mut lines = Vec::new();
        for entry in &recovered.entries {
            if let Some(token) = entry.token {
                lines.push((entry.key, token));
            }
        }
        feed.feed.confirm_delivered(&lines).await
    }

    fn continued(&self) -> Option<&Earlier> {
        self.earlier.as_ref().filter(|earlier| earlier.is_continued)
    }

    fn warn_of_new_pass(&self, writer: &Writer, journal: &JournalFile, path: &Path, job: &str) {
        let path = path.display();
        match &self.earlier {
            None if journal.exists() => self.attempt.warn(format!(
                "the job {job:?} was reset, or its checkpoints expired or were evicted, so it starts \
                 again and appends to {path}"
            )),
            Some(earlier) if earlier.progress.finished && !writer.is_empty() => tracing::warn!(
                "the job {job:?} was finished, so it starts again and appends to {path}; with --run \
                 ID, each run replaces it"
            ),
            _ => {}
        }
    }

    /// Where the job's last checkpoint left this file. It warns if that is not there.
    fn position_in(
        &self,
        index: usize,
        output: &Output,
        path: &Path,
        job: &str,
    ) -> Result<FilePosition, Error> {
        let start = start_of(path);
        let Some(earlier) = self.continued() else { return Ok(start) };
        let Some(file) = earlier.run.position.files.get(index) else { return Ok(start) };
        if file.mark.is_in(path) {
            return Ok(FilePosition { path: start.path, ..file.clone() });
        }
        // Unlike a file that a loader has taken away, these rows are nowhere else.
        if output.is_staged() {
            let problem = format!(
                "{} lacks the rows that the job has done; `job {job} --reset` starts it again",
                path.display()
            );
            return Err(Error::new(ErrorKind::Stopped, problem));
        }
        if file.path == start.path {
            self.warn_of_lost_records(path, file.records, job);
        } else {
            self.attempt.warn(format!(
                "the job {job:?} continues in {}; its last {} records are in {}",
                path.display(),
                file.records,
                file.path
            ));
        }
        Ok(start)
    }

    fn warn_of_lost_records(&self, path: &Path, lost: u64, job: &str) {
        if lost > 0 {
            self.attempt.warn(format!(
                "{} was changed, and may lack {lost} of the records that the job has done; \
                 `job {job} --reset` starts it again",
                path.display()
            ));
        }
    }

    /// Applies the journal that an earlier release kept for this very run, and removes any other.
    /// With changes, returns it.
    fn inherit_journal(&self, journal: &JournalFile, path: &Path, job: &str) -> Option<Format1> {
        let format_1 = journal.read_format_1()?;
        let is_this_run = |earlier: &&Earlier| {
            let is_later = format_1.written_at.is_none_or(|at| at >= earlier.progress.started_at);
            earlier.run.is_inherited && is_later
        };
        let Some(earlier) = self.continued().filter(is_this_run) else {
            journal.remove_format_1();
            return None;
        };
        // After a kill the journal may be ahead of the file, but the checkpoint never is.
        let promised = earlier.progress.done.min(format_1.listed);
        let lost = promised.saturating_sub(format_1.keys.len() as u64);
        self.warn_of_lost_records(path, lost, job);
        if self.feed.is_some() {
            return Some(format_1);
        }
        self.attempt.inherit_journal(format_1.keys);
        None
    }
}

impl Destination<'_> {
    /// Each output with its path, if it has outputs and all can be continued.
    fn regular_files(&self) -> Option<Vec<(&Output, &Path)>> {
        let mut files = Vec::new();
        for output in self.outputs() {
            files.push((output, output.regular_file()?));
        }
        (!files.is_empty()).then_some(files)
    }
}

fn create(destination: Destination<'_>) -> Result<Opened<'_>, Error> {
    if let Destination::Handler(handler) = destination {
        return Ok(Opened::new(Sink::Handler(handler)));
    }
    let mut outputs = Vec::new();
    for output in destination.outputs() {
        outputs.push(OpenOutput::new(output.create()?, None));
    }
    Ok(Opened::of_outputs(outputs))
}

/// Opens the files of a run with an id where its last checkpoint left them.
fn cut_back<'d>(files: &[(&Output, &Path)], position: &Position) -> Result<Opened<'d>, Error> {
    let mut outputs = Vec::new();
    for (index, (output, path)) in files.iter().enumerate() {
        let at = position.files.get(index).cloned().unwrap_or_else(|| start_of(path));
        let mut writer = output.append_at(at.mark)?;
        writer.keep_rows();
        let at = FilePosition { path: full_name(path), ..at };
        outputs.push(OpenOutput::new(writer, Some(at)).with_failures_last());
    }
    Ok(Opened { can_take_back: true, ..Opened::of_outputs(outputs) })
}

/// The journal may also be left from an attempt that another, with another file, completed.
fn has_written_all(earlier: &Earlier, index: usize, path: &Path, journal: &JournalFile) -> bool {
    let Some(file) = earlier.run.position.files.get(index) else {
        let written = journal.read_format_1().map(|journal| journal.keys.len() as u64);
        return earlier.run.is_inherited && written == Some(earlier.progress.done);
    };
    let is_this_file = file.path == full_name(path) && file.mark.is_in(path);
    is_this_file && journal.recover().pass == Some(earlier.pass)
}

fn start_of(path: &Path) -> FilePosition {
    FilePosition { path: full_name(path), mark: Mark::default(), records: 0 }
}

fn full_name(path: &Path) -> String {
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).display().to_string()
}
