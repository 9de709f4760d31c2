//! Telling a photo from a stock picture.

use scraped_fetch::run_blocking;
use tokio::sync::OnceCell;

use super::picture::Picture;
use crate::{Client, Error, ErrorKind, Record, ScrapedModel};

/// A client's placeholders, loaded on first use.
#[derive(Default)]
pub(crate) struct Placeholders(OnceCell<Vec<Picture>>);

impl<M: ScrapedModel> Record<M> {
    /// Whether the image is a placeholder: one that the model knows by its URL, or one whose
    /// [difference](Self::placeholder_difference) is under the client's threshold.
    ///
    /// It is an error if the stored image or a placeholder cannot be read.
    pub async fn is_placeholder_image(&self, client: &Client) -> Result<bool, Error> {
        if self.data.as_ref().and_then(M::image_url).is_some_and(|url| M::is_stock_image(&url)) {
            return Ok(true);
        }
        let threshold = client.shared.settings.images.threshold;
        Ok(self.placeholder_difference(client).await?.is_some_and(|mean| mean < threshold))
    }

    /// The [difference](crate::image_difference) between the stored image and the nearest of the
    /// client's placeholders, or `None` if there is no stored image or no placeholder.
    pub async fn placeholder_difference(&self, client: &Client) -> Result<Option<f64>, Error> {
        match &self.image_s3_key {
            Some(key) if !client.shared.settings.images.placeholders.is_empty() => {
                nearest(client, &load(client, key).await?).await
            }
            _ => Ok(None),
        }
    }
}

pub(super) async fn nearest(client: &Client, picture: &Picture) -> Result<Option<f64>, Error> {
    let keys = &client.shared.settings.images.placeholders;
    let load_all = || futures::future::try_join_all(keys.iter().map(|key| load(client, key)));
    let placeholders = client.shared.placeholders.0.get_or_try_init(load_all).await?;
    Ok(placeholders.iter().map(|placeholder| picture.difference(placeholder)).reduce(f64::min))
}

pub(super) async fn load(client: &Client, key: &str) -> Result<Picture, Error> {
    let entry = match &client.shared.stores.images {
        Some(store) => store.get(key).await?,
        None => None,
    };
    let Some(entry) = entry else {
        return Err(Error::new(
            ErrorKind::Store,
            format!("{key}: the image store has no such key"),
        ));
    };
    let (name, limits) = (key.to_owned(), client.shared.settings.images.limits);
    run_blocking(move || Picture::read(&name, &entry.value, limits)).await?
}
