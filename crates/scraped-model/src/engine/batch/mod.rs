//! Many items through the pipeline. Lists, feeds, jobs and `warm` all use [`Batch::run`].

mod engine;

use std::sync::{Arc, OnceLock};

use async_stream::stream;
use futures::StreamExt;
use futures::stream::BoxStream;

use self::engine::{Engine, Outcome};
pub(crate) use self::engine::{LOOKUP_SIZE, Schedule};
use crate::engine::download::Outage;
use crate::engine::pipeline::Pipeline;
use crate::{AnyItem, AnyModel, AnyRecord, Error, EventKind, defaults};

#[derive(Debug, Clone)]
pub(crate) struct BatchOptions {
    pub(crate) concurrency: usize,
    pub(crate) ordered: bool,
    pub(crate) fail_fast: bool,
    pub(crate) max_blocks: u32,
    pub(crate) duplicate_window: usize,
}

impl Default for BatchOptions {
    fn default() -> Self {
        Self {
            concurrency: defaults::CONCURRENCY,
            ordered: false,
            fail_fast: false,
            max_blocks: defaults::MAX_BLOCKS,
            duplicate_window: 10_000,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Batch {
    pub(crate) pipeline: Arc<Pipeline>,
    pub(crate) options: BatchOptions,
    stop_reason: Arc<OnceLock<String>>,
}

impl Batch {
    pub(crate) fn new(mut pipeline: Pipeline, options: BatchOptions) -> Self {
        pipeline.downloads.outage = Arc::new(Outage::new(options.max_blocks));
        Self { pipeline: Arc::new(pipeline), options, stop_reason: Arc::default() }
    }

    /// Yields each input's position and result, until the inputs end or the batch must stop.
    pub(crate) fn run(
        &self,
        model: &AnyModel,
        schedule: Schedule,
        inputs: BoxStream<'static, Result<AnyItem, Error>>,
    ) -> BoxStream<'static, (usize, Result<AnyRecord, Error>)> {
        let batch = self.clone();
        let model = model.clone();
        let engine = Engine {
            pipeline: Arc::clone(&self.pipeline),
            options: self.options.clone(),
            model: model.clone(),
        };
        let mut outcomes = engine.resolve_all(schedule, inputs.enumerate().boxed());
        Box::pin(stream! {
            let reporter = &batch.pipeline.reporter;
            while let Some(Outcome { position, span, result }) = outcomes.next().await {
                let result = span.in_scope(|| batch.pipeline.count_result(&model, result));
                drop(span);
                if let Some(reason) = batch.reason_to_stop(&result) {
                    batch.stop(reason);
                    // Cancels the work in flight now, and not when the consumer next polls.
                    outcomes = futures::stream::empty().boxed();
                }
                reporter.flush_events().await;
                yield (position, result);
            }
        })
    }

    fn reason_to_stop(&self, result: &Result<AnyRecord, Error>) -> Option<String> {
        match result {
            Err(error) if self.options.fail_fast => {
                Some(format!("at the first error (fail-fast): {error}"))
            }
            // A stale record may stand in for a failed fetch.
            Err(_) | Ok(AnyRecord { stale: true, .. }) => self.pipeline.downloads.outage.reason(),
            Ok(_) => None,
        }
    }

    /// Records why the batch ends early, also in its summary. The first reason stays.
    pub(crate) fn stop(&self, reason: String) {
        let reason = self.stop_reason.get_or_init(|| reason);
        self.pipeline.reporter.counters().stop(reason.clone());
    }

    /// Why the batch stopped before the end of its inputs, if it did.
    pub(crate) fn stop_reason(&self) -> Option<String> {
        self.stop_reason.get().cloned()
    }

    pub(crate) async fn announce_end(&self) {
        let reporter = &self.pipeline.reporter;
        let summary = reporter.counters().summary();
        for warning in summary.warnings.iter().chain(&summary.stopped) {
            tracing::warn!(target: "scraped::summary", "{warning}");
        }
        reporter.emit(|| EventKind::BatchDone { total: summary.total(), summary: summary.into() });
        reporter.flush_events().await;
    }
}
