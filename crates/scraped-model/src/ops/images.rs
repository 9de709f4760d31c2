//! Comparing a record's stored image with a client's placeholders.

use crate::{Client, Error, Record, ScrapedModel};

impl<M: ScrapedModel> Record<M> {
    /// Whether the image is a placeholder: one that the model knows by its URL, or one whose
    /// [difference](Self::placeholder_difference) is under the client's threshold.
    ///
    /// # Errors
    ///
    /// Fails if the stored image or a placeholder cannot be read.
    pub async fn is_placeholder_image(&self, client: &Client) -> Result<bool, Error> {
        let threshold = client.pipeline().images.threshold();
        let image = self.data.as_ref().and_then(M::image_url);
        Ok(image.is_some_and(|url| M::is_stock_image(&url))
            || self.placeholder_difference(client).await?.is_some_and(|mean| mean < threshold))
    }

    /// The [difference](crate::image_difference) between the stored image and the nearest of the
    /// client's placeholders, or `None` if there is no stored image or no placeholder.
    ///
    /// # Errors
    ///
    /// Fails if the stored image or a placeholder cannot be read.
    pub async fn placeholder_difference(&self, client: &Client) -> Result<Option<f64>, Error> {
        client.pipeline().images.placeholder_difference(self.image_s3_key.as_deref()).await
    }
}
