//! Storing an item's image.

mod picture;
mod placeholder;

use std::sync::Arc;

use scraped_fetch::{Download, run_blocking};
use scraped_store::{Entry, SharedStore};
use scraped_util::hex_digest;
use tokio::sync::OnceCell;

pub use self::picture::image_difference;
use self::picture::{Limits, Picture};
use crate::engine::download::{Downloads, Role};
use crate::engine::format::RecordEntry;
use crate::engine::report::Count;
use crate::model::item::Item;
use crate::{AnyRecord, Error, ErrorKind, EventKind, ImageRule, Request, Url, Verdict};

#[derive(Debug, Clone, Default)]
pub(crate) struct ImageSettings {
    /// The store's location as text, if it has one.
    pub(crate) location: String,
    /// The prefix in that location, which goes before any other.
    pub(crate) location_prefix: Option<String>,
    pub(crate) prefix: Option<String>,
    pub(crate) placeholders: Vec<String>,
    pub(crate) threshold: Option<f64>,
    pub(crate) limits: Limits,
}

#[derive(Clone)]
pub(crate) struct Images {
    pub(crate) store: Option<SharedStore>,
    pub(crate) settings: Arc<ImageSettings>,
    /// Loaded on first use.
    pub(crate) placeholders: Arc<OnceCell<Vec<Picture>>>,
    /// Whether the call stores images. With `None`, each model's rule decides.
    pub(crate) enabled: Option<bool>,
    /// Whether a failure of the store fails the item.
    pub(crate) strict: bool,
}

/// The work that is due for one record's image.
struct Upload<'a> {
    store: &'a SharedStore,
    prefix: &'a str,
    source: Url,
    /// Changes with every setting that could change the outcome.
    stamp: String,
}

impl Images {
    pub(crate) fn new(store: Option<SharedStore>, settings: ImageSettings) -> Self {
        Self {
            store,
            settings: Arc::new(settings),
            placeholders: Arc::default(),
            enabled: None,
            strict: false,
        }
    }

    fn due(&self, entry: &RecordEntry) -> Option<Upload<'_>> {
        let rule =
            entry.record.model.images().filter(|rule| self.enabled.unwrap_or(rule.by_default))?;
        let store = self.store.as_ref()?;
        let source = entry.record.image_url()?;
        let ImageSettings { location, location_prefix, prefix, placeholders, .. } = &*self.settings;
        let prefix = location_prefix.as_deref().or(prefix.as_deref()).unwrap_or(rule.prefix);
        let threshold = self.threshold().to_string();
        let placeholders = placeholders.iter().map(String::as_str);
        let stamp = hex_digest([location, prefix, &threshold].into_iter().chain(placeholders));
        let is_done =
            entry.record.image_s3_key.is_some() && entry.image_stamp.as_ref() == Some(&stamp);
        (!is_done).then_some(Upload { store, prefix, source, stamp })
    }

    pub(crate) fn is_due(&self, entry: &RecordEntry) -> bool {
        self.due(entry).is_some()
    }

    /// Fails if images of this rule would be stored, and a placeholder is not a usable image.
    pub(crate) async fn check_placeholders(&self, rule: Option<ImageRule>) -> Result<(), Error> {
        if !rule.is_some_and(|rule| self.enabled.unwrap_or(rule.by_default)) {
            return Ok(());
        }
        match self.placeholders().await {
            Err(error) if !is_store_failure(&error) => {
                Err(Error::new(ErrorKind::InvalidInput, error))
            }
            _ => Ok(()),
        }
    }

    /// Stores the record's image and compares it with the placeholders, if that is due, and says
    /// whether the record changed. A failure is reported, and the next scrape tries again.
    ///
    /// It is an error if a placeholder is not a usable image, or if the store fails in strict mode.
    pub(crate) async fn attach(
        &self,
        downloads: &Downloads,
        item: &Item,
        entry: &mut RecordEntry,
    ) -> Result<bool, Error> {
        let Some(upload) = self.due(entry) else { return Ok(false) };
        let record = &mut entry.record;
        let report = |consequence: &str, error: Error| {
            let message = error.to_string();
            downloads.reporter.count(Count::ImageFailure(&message));
            let url = item.url.clone();
            downloads.reporter.emit(|| EventKind::ImageUploadFailed { url, message });
            let problem = format!("the image of {} {consequence}: {error}", item.url);
            if self.strict && is_store_failure(&error) {
                return Err(Error::new(ErrorKind::Store, problem).with_source(error));
            }
            tracing::warn!("{problem}");
            Ok(())
        };

        let picture = match self.store_image(downloads, item, record, &upload).await {
            Ok(picture) => picture,
            Err(error) => return report("was not saved", error).map(|()| false),
        };
        if !item.model().is_stock_image(&upload.source) && !self.settings.placeholders.is_empty() {
            record.image_is_placeholder = None;
            self.check_placeholders(item.model().images()).await?;
            let difference = match picture {
                Some(picture) => self.nearest_placeholder(&picture).await,
                None => self.placeholder_difference(record.image_s3_key.as_deref()).await,
            };
            match difference {
                Ok(mean) => record.image_is_placeholder = mean.map(|mean| mean < self.threshold()),
                Err(error) => {
                    return report("was not compared with the placeholders", error).map(|()| true);
                }
            }
        }
        entry.image_stamp = Some(upload.stamp);
        Ok(true)
    }

    /// Gives the record its image's key. Returns the picture if it had to be downloaded.
    async fn store_image(
        &self,
        downloads: &Downloads,
        item: &Item,
        record: &mut AnyRecord,
        upload: &Upload<'_>,
    ) -> Result<Option<Picture>, Error> {
        // Under the page's key, so that both sources of a record share one image.
        let stem = format!("{}{}.", upload.prefix, item.input.cache_key());
        if let Some(key) = record.image_s3_key.as_ref().filter(|key| key.starts_with(&stem))
            // A role that may only write cannot look.
            && upload.store.contains(key).await.unwrap_or(false)
        {
            return Ok(None);
        }
        record.image_s3_key = None;
        let (key, picture) = self.upload(downloads, &item.url, upload, stem).await?;
        record.image_s3_key = Some(key);
        Ok(Some(picture))
    }

    async fn upload(
        &self,
        downloads: &Downloads,
        url: &Url,
        Upload { store, source, .. }: &Upload<'_>,
        stem: String,
    ) -> Result<(String, Picture), Error> {
        let limits = self.settings.limits;
        let request = Request::new(source.clone()).bytes().untrusted().max_bytes(limits.bytes);
        let download =
            downloads.get(Role::Extra, url, &request, Arc::new(|_| Verdict::Page)).await?;
        let Download::Found(file) = download else {
            return Err(Error::at(ErrorKind::WrongPage, source, "the image does not exist"));
        };
        let name = source.to_string();
        let bytes = file.bytes().clone();
        let decoded = run_blocking(move || Picture::read(&name, file.bytes(), limits)).await?;
        let picture = decoded?;

        let key = stem + picture.extension();
        // A role that may only write cannot read; the write then decides.
        if !matches!(store.get(&key).await, Ok(Some(stored)) if stored.value == bytes) {
            store.put(&key, Entry::new(bytes).with_content_type(picture.content_type())).await?;
            let uploaded = || EventKind::ImageUploaded { url: url.clone(), key: key.clone() };
            downloads.reporter.emit(uploaded);
        }
        Ok((key, picture))
    }
}

fn is_store_failure(error: &Error) -> bool {
    error.find_cause::<scraped_store::Error>().is_some()
}
