//! The URL that a document's relative links start from.

use scraper::Html;
use url::Url;

use super::Select;
use crate::{Page, css};

pub(super) const BASE: &str = "base[href]";

impl Page {
    /// What relative URLs in a document of this page resolve against: its `<base href>`, or else
    /// the [`final_url`](Self::final_url).
    pub fn base_url(&self, document: &Html) -> Url {
        let href = document.first(css!(BASE)).and_then(|base| base.attr("href"));
        let base = href.and_then(|href| self.final_url().join(href).ok());
        base.filter(|base| !base.cannot_be_a_base()).unwrap_or_else(|| self.final_url().clone())
    }
}
