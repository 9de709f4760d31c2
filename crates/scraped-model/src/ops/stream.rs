//! The stream of typed results that a caller holds.

use std::marker::PhantomData;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use derive_where::derive_where;
use futures::stream::BoxStream;
use futures::{Stream, StreamExt, TryStreamExt};

use super::any_stream::AnyStream;
use crate::job::CloseOnDrop;
use crate::{AnyItem, AnyModel, AnyRecord, Client, Error, Links, Record, ScrapedModel, Summary};

/// The results of [`scrape_stream`](ScrapedModel::scrape_stream) or
/// [`scrape_feed`](ScrapedModel::scrape_feed).
///
/// Nothing happens until it is polled, and dropping it cancels its work. If it ends before its
/// inputs do, its last item says why: the first error under
/// [`with_fail_fast`](Client::with_fail_fast), and otherwise an error of the kind
/// [`Stopped`](crate::ErrorKind::Stopped).
///
/// To write it to a file or a handler with checks, give it to a [`Run`](crate::Run).
#[must_use = "a stream does nothing unless it is polled"]
#[derive_where(Debug)]
#[derive_where(skip_inner)]
pub struct ScrapeStream<M: ScrapedModel> {
    results: AnyStream,
    model: PhantomData<fn(M)>,
}

impl<M: ScrapedModel> ScrapeStream<M> {
    /// [`scrape_stream`](ScrapedModel::scrape_stream) for inputs that are read as it goes, and may
    /// be bad. Each error among them becomes a result.
    pub fn from_list(
        client: &Client,
        inputs: impl Stream<Item = Result<M::Input, Error>> + Send + 'static,
    ) -> Self {
        let model = AnyModel::typed::<M>();
        let items = erase::<M>(model.clone(), inputs);
        Self { results: AnyStream::from_list(client, &model, items), model: PhantomData }
    }

    /// [`scrape_feed`](ScrapedModel::scrape_feed) for inputs that may be bad. Each error among
    /// them becomes a result.
    pub fn from_feed(
        client: &Client,
        inputs: impl Stream<Item = Result<M::Input, Error>> + Send + 'static,
    ) -> Self {
        let model = AnyModel::typed::<M>();
        let items = erase::<M>(model.clone(), inputs);
        Self { results: AnyStream::from_feed(client, &model, items), model: PhantomData }
    }

    /// Also scrapes what the records link to, as [`AnyStream::follow`] does.
    ///
    /// # Errors
    ///
    /// Fails as that does.
    pub fn follow(self, links: Links) -> Result<AnyStream, Error> {
        self.results.follow(links)
    }

    /// The next result, without the need for `StreamExt`.
    pub async fn next(&mut self) -> Option<Result<Record<M>, Error>> {
        StreamExt::next(self).await
    }

    /// The counts so far.
    pub fn summary(&self) -> Summary {
        self.results.summary()
    }

    /// The handle by which a [manual](crate::Job::manual) job learns that an item is done.
    pub fn acknowledger(&self) -> Acknowledger<M> {
        Acknowledger { attempt: Arc::clone(&self.results.attempt), model: PhantomData }
    }

    /// Cancels what is left, and waits until the job's checkpoint is stored. A stream that is only
    /// dropped stores it in the background, which the end of the program may cut short.
    pub async fn close(self) -> Summary {
        self.results.close().await
    }
}

fn erase<M: ScrapedModel>(
    model: AnyModel,
    inputs: impl Stream<Item = Result<M::Input, Error>> + Send + 'static,
) -> BoxStream<'static, Result<AnyItem, Error>> {
    inputs.map_ok(move |input| model.typed_item::<M>(input)).boxed()
}

impl<M: ScrapedModel> Stream for ScrapeStream<M> {
    type Item = Result<Record<M>, Error>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.get_mut().results.poll_next_unpin(context).map_ok(AnyRecord::into_typed)
    }
}

impl<M: ScrapedModel> From<ScrapeStream<M>> for AnyStream {
    fn from(stream: ScrapeStream<M>) -> Self {
        stream.results
    }
}

/// Tells a [manual](crate::Job::manual) job which items are done. It can be sent to other tasks,
/// and outlive its stream.
#[derive_where(Clone, Debug)]
#[derive_where(skip_inner(Debug))]
pub struct Acknowledger<M> {
    attempt: Arc<CloseOnDrop>,
    model: PhantomData<fn(M)>,
}

impl<M: ScrapedModel> Acknowledger<M> {
    /// Marks the record with this identity as done. Without a job it does nothing.
    pub async fn acknowledge(&self, identity: &M::Identity) {
        let identity = serde_json::to_string(identity).unwrap_or_default();
        self.attempt.acknowledge_identity(&identity).await;
    }
}
