//! Finding inputs: in sitemaps, and on the pages of a listing.

pub(crate) mod pagination;
pub(crate) mod sitemap;

use self::sitemap::Sitemap;
use crate::{Client, Request};

impl Client {
    /// Streams the URLs in a sitemap, an index of sitemaps, or the sitemaps that a robots.txt
    /// names. A site's home page stands for its robots.txt. Sitemaps are not cached.
    ///
    /// ```no_run
    /// # use scraped_model::{Client, Url};
    /// # async fn example(client: &Client) -> Result<(), Box<dyn std::error::Error>> {
    /// let url: Url = "https://recipes.example/sitemap.xml".parse()?;
    /// let mut entries = client.sitemap(url).matching("/recipes/".parse()?);
    /// while let Some(entry) = entries.next().await {
    ///     println!("{}", entry?.url);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn sitemap(&self, request: impl Into<Request>) -> Sitemap {
        let pipeline = self.pipeline();
        Sitemap::new(pipeline.downloads, pipeline.cache.mode.is_offline(), request.into())
    }
}
