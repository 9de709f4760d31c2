//! Links as records hold them.

use scraped_amazon::shop::Target;
use scraped_amazon::{Asin, Marketplace};
use scraped_model::Url;

use super::people::split_role;
use super::series::position;
use crate::data::{Category, Contributor, LinkedEntity, SeriesEntry};

/// Makes the links of one marketplace's pages absolute and free of tracking.
pub(crate) struct Links {
    pub(crate) marketplace: Marketplace,
    home: Url,
}

impl Links {
    pub(crate) fn new(marketplace: Marketplace) -> Self {
        Self { marketplace, home: Target::AudibleProduct.home(marketplace) }
    }

    pub(crate) fn url(&self, href: &str) -> Option<Url> {
        let href = href.trim().split('#').next().filter(|href| !href.is_empty())?;
        let (path, query) = href.split_once('?').unwrap_or((href, ""));
        let path = path.split("/ref=").next().unwrap_or(path);
        let mut url = self.home.join(path).ok()?;
        let pairs = query.split('&').map(|pair| pair.trim_start_matches("amp;"));
        let kept: Vec<_> = pairs.filter(|pair| pair.starts_with("search")).collect();
        if !kept.is_empty() {
            url.set_query(Some(&kept.join("&")));
        }
        matches!(url.scheme(), "http" | "https").then_some(url)
    }

    /// The marketplace's search for a name, as its pages link to it.
    pub(crate) fn search(&self, field: &str, name: &str) -> String {
        let mut url = self.home.clone();
        url.set_path("search");
        url.query_pairs_mut().append_pair(field, name);
        url.into()
    }

    pub(crate) fn entity(&self, name: String, href: Option<&str>) -> LinkedEntity {
        LinkedEntity { name, url: href.and_then(|href| self.url(href)).map(String::from) }
    }

    /// A category, if the link ends with its id.
    pub(crate) fn category(LinkedEntity { name, url }: LinkedEntity) -> Option<Category> {
        let url = url?;
        let id = url.trim_end_matches('/').rsplit('/').next()?.to_owned();
        id.bytes().all(|byte| byte.is_ascii_digit()).then_some(Category { id, name, url })
    }

    pub(crate) fn contributor(&self, credit: &str, href: Option<&str>) -> Contributor {
        let (name, role) = split_role(credit);
        let url = href.and_then(|href| self.url(href));
        let id = url.as_ref().and_then(|url| Target::AudibleAuthor.locate(url));
        Contributor {
            name: name.into(),
            url: url.map(String::from),
            role,
            id: id.map(|(_, id)| id),
        }
    }

    pub(crate) fn series(&self, name: String, href: Option<&str>, part: &str) -> SeriesEntry {
        let LinkedEntity { name, url } = self.entity(name, href);
        SeriesEntry { name, url, position: position(part, self.marketplace) }
    }

    /// The product that a link leads to.
    pub(crate) fn product_id(&self, href: &str) -> Option<Asin> {
        Some(Target::AudibleProduct.locate(&self.url(href)?)?.1)
    }
}
