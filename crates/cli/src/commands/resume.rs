//! Opening the output of a run that may continue an earlier one.

use scraped::Client;

use crate::console;
use crate::failure::Failure;
use crate::output::{JournalFile, Output, OutputOptions};

pub(super) struct Columns {
    pub(super) current: Vec<String>,
    pub(super) original: Vec<String>,
}

/// An output, and its journal, which is to be removed once the run has finished.
pub(super) struct Resumable {
    pub(super) output: Output,
    pub(super) journal: Option<JournalFile>,
    /// The last run finished its job, and was killed before it could say so.
    pub(super) is_complete: bool,
}

/// A job always appends.
pub(super) async fn job(
    name: &str,
    client: &Client,
    options: &OutputOptions,
    columns: Columns,
) -> Result<Resumable, Failure> {
    let mut output = options.append(|| columns.current, || columns.original)?;
    let Some(path) = options.regular_file() else {
        return Ok(Resumable { output, journal: None, is_complete: false });
    };
    let journal = JournalFile::new(path, &format!("job {name}"));
    // If the store cannot be read, the job itself is about to say so.
    let progress = client.job_progress(name).await;
    if matches!(progress, Ok(None)) && journal.exists() {
        console::warning(format_args!(
            "the job {name:?} was reset, or its checkpoints expired or were evicted, so it starts \
             again and appends to {}",
            path.display()
        ));
        journal.remove();
    }
    let listed = journal.count();
    let has_written = output.keep_journal(&journal);
    // After a kill the journal may be ahead of the file, but the checkpoint never is.
    if let Ok(Some(progress)) = &progress
        && let lost @ 1.. = progress.done.min(listed).saturating_sub(journal.count())
    {
        console::warning(format_args!(
            "{} was changed, and may lack {lost} of the records that the job has done; \
             `job {name} --reset` starts it again",
            path.display()
        ));
    }
    let is_finished = matches!(progress, Ok(Some(progress)) if progress.finished);
    if is_finished && !has_written && !output.is_empty() {
        console::notice(format_args!(
            "the job {name:?} was finished, so it starts again and appends to {}",
            path.display()
        ));
    }
    Ok(Resumable { output, journal: Some(journal), is_complete: is_finished && has_written })
}

/// The changes that an unfinished run wrote will not come again, so its file is continued.
pub(super) fn changes(
    name: &str,
    options: &OutputOptions,
    columns: Columns,
) -> Result<Resumable, Failure> {
    let journal =
        options.regular_file().map(|path| JournalFile::new(path, &format!("changes {name}")));
    let mut output = if journal.as_ref().is_some_and(JournalFile::exists) {
        console::notice("the last run did not finish, so this one appends to its changes");
        options.append(|| columns.current, || columns.original)?
    } else {
        options.create(|| columns.current)?
    };
    if let Some(journal) = &journal {
        output.keep_journal(journal);
    }
    Ok(Resumable { output, journal, is_complete: false })
}
