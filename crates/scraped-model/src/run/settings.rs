//! What a run is asked to do.

use std::path::PathBuf;

use scraped_output::Output;

use super::labels::Labels;
use super::sink::Destination;
use crate::job::{Assignment, Checks, Floor};
use crate::ops::Work;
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
    /// By the label of a model, in place of the two above.
    pub(super) min_found_by_model: Vec<(String, Threshold)>,
    pub(super) max_failed_by_model: Vec<(String, Threshold)>,
    pub(super) errors: Option<PathBuf>,
    pub(super) close_client: bool,
}

impl Settings {
    /// Adds these settings to what the client's own options ask for.
    pub(super) fn assignment(
        &self,
        work: &Work,
        labels: &Labels,
        destination: &Destination<'_>,
    ) -> Result<Assignment, Error> {
        let mut assignment = work.assignment();
        assignment.job = self.job.as_deref().map(Job::new).or(assignment.job);
        assignment.run_id.clone_from(&self.id);
        self.add_checks(&mut assignment.checks, assignment.model, labels)?;
        for (model, checks) in &mut assignment.checks_by_model {
            self.add_checks(checks, model, labels)?;
        }
        let lines = match destination {
            Destination::Output(output) => output.form(),
            Destination::Files(outputs) => {
                outputs.iter().map(Output::form).collect::<Vec<_>>().join(" and ")
            }
            Destination::Handler(_) => "handler".to_owned(),
        };
        let mut watched = self.watched.clone();
        watched.sort_unstable();
        assignment.form = format!("{lines}; {}", watched.join(","));
        if let Some(links) = &work.links {
            assignment.form += &format!("; {}", links.form());
        }

        let is_one_table = matches!(destination, Destination::Output(output) if output.is_staged());

        let problem = if self.id.is_some() && assignment.job.is_none() {
            "a run's id needs a job"
        } else if !self.watched.is_empty() && self.changes.is_none() {
            "watching fields needs a name for the changes"
        } else if self.report_unlisted && (self.changes.is_none() || self.id.is_none()) {
            "reporting unlisted items needs a name for the changes, and a run's id"
        } else if is_one_table && labels.iter().count() > 1 {
            "a Parquet file holds one model; give each its own, as with -o FOLDER/"
        } else {
            return Ok(assignment);
        };
        Err(Error::new(ErrorKind::InvalidInput, problem))
    }

    /// Adds the checks that name this model, and those that name none.
    fn add_checks(&self, checks: &mut Checks, model: &str, labels: &Labels) -> Result<(), Error> {
        for floor in &self.floors {
            // Without links, what looks like a model's name is the start of a path.
            let named = floor.field.split_once('.').filter(|_| labels.are_needed);
            match named.and_then(|(label, field)| Some((labels.name_of(label)?, field))) {
                Some((name, field)) if name == model => {
                    checks.floors.push(Floor { field: field.to_owned(), share: floor.share });
                }
                Some(_) => {}
                None => checks.floors.push(floor.clone()),
            }
        }
        checks.min_found =
            threshold_of(model, &self.min_found_by_model, labels)?.unwrap_or(self.min_found);
        checks.max_failed =
            threshold_of(model, &self.max_failed_by_model, labels)?.unwrap_or(self.max_failed);
        Ok(())
    }
}

/// The last of the thresholds that names this model.
fn threshold_of(
    model: &str,
    thresholds: &[(String, Threshold)],
    labels: &Labels,
) -> Result<Option<Threshold>, Error> {
    let mut last = None;
    for (label, threshold) in thresholds {
        let Some(name) = labels.name_of(label) else {
            return Err(Error::invalid_input(
                label,
                "a check names this model, but the run has none such",
            ));
        };
        if name == model {
            last = Some(*threshold);
        }
    }
    Ok(last)
}
