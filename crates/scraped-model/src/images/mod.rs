//! Keeping an item's image.

mod picture;
mod placeholder;

use std::sync::Arc;

use scraped_fetch::{Download, run_blocking};
use scraped_store::{Entry, Location, SharedStore};

pub use self::picture::image_difference;
use self::picture::{Limits, Picture};
pub(crate) use self::placeholder::Placeholders;
use crate::digest::hex_digest;
use crate::pipeline::{Answer, Item, Run, download};
use crate::report::Count;
use crate::{
    Client, Error, ErrorKind, EventKind, Request, ScrapedModel, StoreSource, Url, Verdict,
};

/// When a model's images are kept, and under which prefix unless the client sets another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ImageRule {
    prefix: &'static str,
    by_default: bool,
}

impl ImageRule {
    /// Whenever the client has an image store.
    pub const fn always(prefix: &'static str) -> Self {
        Self { prefix, by_default: true }
    }

    /// Only for a client [`with_images`](Client::with_images).
    pub const fn on_request(prefix: &'static str) -> Self {
        Self { prefix, by_default: false }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct ImageSettings {
    /// Where the store is, if it was named by a location.
    place: String,
    pub(crate) prefix: Option<String>,
    pub(crate) placeholders: Vec<String>,
    pub(crate) threshold: f64,
    pub(crate) limits: Limits,
}

impl Default for ImageSettings {
    fn default() -> Self {
        let (place, placeholders, limits) = Default::default();
        Self { place, prefix: None, placeholders, threshold: 10.0, limits }
    }
}

impl ImageSettings {
    /// Takes the prefix out of the store's location, so that records show whole keys.
    pub(crate) fn take_location(&mut self, store: StoreSource) -> StoreSource {
        self.place = store.location().map(ToString::to_string).unwrap_or_default();
        let Some((location, prefix)) = store.location().cloned().map(Location::split_prefix) else {
            return store;
        };
        self.prefix = prefix.or(self.prefix.take());
        location.into()
    }
}

/// What is to be done about one record's image.
struct Task<'a> {
    store: &'a SharedStore,
    prefix: &'a str,
    source: Url,
    /// Changes with every setting that could change the outcome.
    stamp: String,
}

fn task<'a, M: ScrapedModel>(client: &'a Client, answer: &Answer<M>) -> Option<Task<'a>> {
    let rule = M::IMAGES.filter(|rule| client.call.images.unwrap_or(rule.by_default))?;
    let store = client.shared.stores.images.as_ref().filter(|_| !client.call.offline)?;
    let source = M::image_url(answer.record.data.as_ref()?)?;
    let settings = &client.shared.settings.images;
    let prefix = settings.prefix.as_deref().unwrap_or(rule.prefix);
    let threshold = settings.threshold.to_string();
    let placeholders = settings.placeholders.iter().map(String::as_str);
    let stamp = hex_digest([&*settings.place, prefix, &threshold].into_iter().chain(placeholders));
    let is_done =
        answer.record.image_s3_key.is_some() && answer.image_stamp.as_ref() == Some(&stamp);
    (!is_done).then_some(Task { store, prefix, source, stamp })
}

pub(crate) fn is_due<M: ScrapedModel>(client: &Client, answer: &Answer<M>) -> bool {
    task(client, answer).is_some()
}

/// Stores and judges the record's image if that is due, and says whether the record changed.
/// A failure is reported, and leaves the work for the next scrape.
pub(crate) async fn attach<M: ScrapedModel>(
    run: &Run,
    item: &Item<M>,
    answer: &mut Answer<M>,
) -> bool {
    let Some(task) = task(&run.client, answer) else { return false };
    let Err(error) = carry_out(run, item, answer, task).await else { return true };
    let message = error.to_string();
    tracing::warn!("the image of {} was not dealt with: {message}", item.url);
    run.count(Count::ImageFailure(&message));
    run.emit(|| EventKind::ImageUploadFailed { url: item.url.clone(), message });
    answer.record.image_s3_key.is_some()
}

async fn carry_out<M: ScrapedModel>(
    run: &Run,
    item: &Item<M>,
    answer: &mut Answer<M>,
    task: Task<'_>,
) -> Result<(), Error> {
    let (client, record) = (&run.client, &mut answer.record);
    // Under the page's key, so that both sources of a record share one image.
    let stem = format!("{}{}.", task.prefix, item.model.cache_key());
    let is_stored = match record.image_s3_key.as_ref().filter(|key| key.starts_with(&stem)) {
        Some(key) => task.store.contains(key).await?,
        None => false,
    };
    let mut picture = None;
    if !is_stored {
        record.image_s3_key = None;
        let (key, uploaded) = upload(run, &item.url, &task, stem).await?;
        (record.image_s3_key, picture) = (Some(key), Some(uploaded));
    }

    let settings = &client.shared.settings.images;
    if !M::is_stock_image(&task.source) && !settings.placeholders.is_empty() {
        record.image_is_placeholder = None;
        let difference = match picture {
            Some(picture) => placeholder::nearest(client, &picture).await?,
            None => record.placeholder_difference(client).await?,
        };
        record.image_is_placeholder = difference.map(|mean| mean < settings.threshold);
    }
    answer.image_stamp = Some(task.stamp);
    Ok(())
}

async fn upload(
    run: &Run,
    url: &Url,
    task: &Task<'_>,
    stem: String,
) -> Result<(String, Picture), Error> {
    let limits = run.client.shared.settings.images.limits;
    let request = Request::new(task.source.clone()).bytes().untrusted().max_bytes(limits.bytes);
    let Download::Found(file) = download(run, url, &request, Arc::new(|_| Verdict::Page)).await?
    else {
        return Err(Error::at(ErrorKind::WrongPage, &task.source, "the image does not exist"));
    };
    let (name, bytes) = (task.source.to_string(), file.bytes().clone());
    let picture = run_blocking(move || Picture::read(&name, file.bytes(), limits)).await??;

    let key = stem + picture.extension();
    // A role that may only write cannot read; the write then decides.
    if !matches!(task.store.get(&key).await, Ok(Some(stored)) if stored.value == bytes) {
        task.store.put(&key, Entry::new(bytes).with_content_type(picture.content_type())).await?;
        run.emit(|| EventKind::ImageUploaded { url: url.clone(), key: key.clone() });
    }
    Ok((key, picture))
}
