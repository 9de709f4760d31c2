//! Many items through the pipeline. Lists, feeds, jobs and `warm` all use [`Batch::run`].

mod engine;
mod stop;

use std::sync::Arc;

use async_stream::stream;
use futures::StreamExt;
use futures::stream::BoxStream;

use self::engine::Engine;
pub(crate) use self::engine::{LOOKUP_SIZE, Schedule};
use self::stop::StopPolicy;
use crate::pipeline::Pipeline;
use crate::{AnyItem, AnyModel, AnyRecord, Error, EventKind};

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
            concurrency: 5,
            ordered: false,
            fail_fast: false,
            max_blocks: 25,
            duplicate_window: 10_000,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Batch {
    pub(crate) pipeline: Arc<Pipeline>,
    pub(crate) options: BatchOptions,
}

impl Batch {
    /// Yields each input's position and result, until the inputs end or the batch must stop.
    pub(crate) fn run(
        &self,
        model: &AnyModel,
        schedule: Schedule,
        inputs: BoxStream<'static, Result<AnyItem, Error>>,
    ) -> BoxStream<'static, (usize, Result<AnyRecord, Error>)> {
        let batch = self.clone();
        let model = model.clone();
        let mut stop_policy = StopPolicy::default();
        let engine = Engine {
            pipeline: Arc::clone(&self.pipeline),
            options: self.options.clone(),
            model: model.clone(),
        };
        let mut outcomes = engine.resolve_all(schedule, inputs.enumerate().boxed());
        Box::pin(stream! {
            let reporter = &batch.pipeline.reporter;
            while let Some((position, span, result)) = outcomes.next().await {
                let result = span.in_scope(|| batch.pipeline.deliver(&model, result));
                drop(span);
                if let Some(reason) = stop_policy.check(&batch.options, reporter, &result) {
                    reporter.counters().stop(reason);
                    outcomes = futures::stream::empty().boxed();
                }
                reporter.flush_events().await;
                yield (position, result);
            }
        })
    }

    /// Why the batch stopped before the end of its inputs, if it did.
    pub(crate) fn stopped(&self) -> Option<String> {
        self.pipeline.reporter.counters().summary().stopped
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
