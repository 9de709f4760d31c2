//! What a run is asked to do.

use std::path::PathBuf;

use super::sink::Destination;
use crate::job::{Assignment, Floor};
use crate::{Error, ErrorKind, Job, Threshold};

#[derive(Debug, Clone, Default)]
pub(super) struct Settings {
    pub(super) job: Option<String>,
    pub(super) id: Option<String>,
    pub(super) changes: Option<String>,
    pub(super) watched: Vec<String>,
    pub(super) report_unlisted: bool,
    pub(super) skip_fresh: bool,
    pub(super) floors: Vec<Floor>,
    pub(super) min_found: Threshold,
    pub(super) max_failed: Threshold,
    pub(super) errors: Option<PathBuf>,
    pub(super) close_client: bool,
}

impl Settings {
    /// Adds these settings to what the client's own options ask for.
    pub(super) fn assignment(
        &self,
        mut assignment: Assignment,
        destination: &Destination<'_>,
    ) -> Result<Assignment, Error> {
        assignment.job = self.job.as_deref().map(Job::new).or(assignment.job);
        assignment.run_id.clone_from(&self.id);
        assignment.checks.floors.extend(self.floors.iter().cloned());
        assignment.checks.min_found = self.min_found;
        assignment.checks.max_failed = self.max_failed;
        let lines = match destination {
            Destination::Output(output) => output.form(),
            Destination::Handler(_) => "handler".to_owned(),
        };
        let mut watched = self.watched.clone();
        watched.sort_unstable();
        assignment.form = format!("{lines}; {}", watched.join(","));

        let problem = if self.id.is_some() && assignment.job.is_none() {
            "a run's id needs a job"
        } else if !self.watched.is_empty() && self.changes.is_none() {
            "watching fields needs a name for the changes"
        } else if self.report_unlisted && (self.changes.is_none() || self.id.is_none()) {
            "reporting unlisted items needs a name for the changes, and a run's id"
        } else {
            return Ok(assignment);
        };
        Err(Error::new(ErrorKind::InvalidInput, problem))
    }
}
