//! Telling a photo from a stock picture.

use scraped_fetch::run_blocking;

use super::Images;
use super::picture::Picture;
use crate::{Error, ErrorKind, defaults};

impl Images {
    /// The difference under which an image is a placeholder.
    pub(crate) fn threshold(&self) -> f64 {
        self.settings.threshold.unwrap_or(defaults::PLACEHOLDER_THRESHOLD)
    }

    pub(crate) async fn placeholder_difference(
        &self,
        key: Option<&str>,
    ) -> Result<Option<f64>, Error> {
        match key.filter(|_| !self.settings.placeholders.is_empty()) {
            Some(key) => self.nearest_placeholder(&self.load(key).await?).await,
            None => Ok(None),
        }
    }

    pub(super) async fn nearest_placeholder(
        &self,
        picture: &Picture,
    ) -> Result<Option<f64>, Error> {
        let placeholders = self.placeholders().await?;
        Ok(placeholders.iter().map(|placeholder| picture.difference(placeholder)).reduce(f64::min))
    }

    pub(super) async fn placeholders(&self) -> Result<&[Picture], Error> {
        Ok(self.placeholders.get_or_try_init(|| self.load_placeholders()).await?)
    }

    async fn load_placeholders(&self) -> Result<Vec<Picture>, Error> {
        let mut pictures = Vec::new();
        for key in &self.settings.placeholders {
            let picture = self.load(key).await;
            pictures
                .push(picture.map_err(|error| error.with_remark("it is set as a placeholder"))?);
        }
        Ok(pictures)
    }

    async fn load(&self, key: &str) -> Result<Picture, Error> {
        let missing =
            || Error::new(ErrorKind::Store, format!("{key}: the image store has no such key"));
        let entry = self.store.as_ref().ok_or_else(missing)?.get(key).await?.ok_or_else(missing)?;
        let name = key.to_owned();
        let limits = self.settings.limits;
        run_blocking(move || Picture::read(&name, &entry.value, limits)).await?
    }
}
