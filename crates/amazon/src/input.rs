//! What names an author.

use std::hash::{Hash, Hasher};
use std::str::FromStr;

use schemars::JsonSchema;
use scraped_model::{Error, Url, normalise_url};
use serde::{Deserialize, Serialize};

use crate::asin::Asin;
use crate::marketplace::Marketplace;
use crate::shop::{Target, is_url, web_address};

/// What names an author in a record, in either shop.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub struct AuthorIdentity {
    /// The author's id.
    pub author_id: Asin,
    /// The marketplace.
    pub tld: Marketplace,
}

/// An Amazon author to scrape. It parses from a URL, or from an id in the `com` marketplace.
///
/// One made from a URL remembers it, and that page is the one fetched. The URL plays no part in
/// equality.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(try_from = "SerializedInput")]
pub struct AuthorInput {
    /// The marketplace.
    pub tld: Marketplace,
    /// The author's id.
    pub author_id: Asin,
    #[serde(skip_serializing_if = "Option::is_none")]
    url: Option<Url>,
}

impl AuthorInput {
    /// The author with this id in this marketplace.
    pub fn new(tld: Marketplace, author_id: Asin) -> Self {
        Self { tld, author_id, url: None }
    }

    pub(crate) fn from_url_or_id(text: &str, marketplace: Marketplace) -> Result<Self, Error> {
        if is_url(text) { Self::from_url(text) } else { Ok(Self::new(marketplace, text.parse()?)) }
    }

    pub(crate) fn from_url(text: &str) -> Result<Self, Error> {
        let (tld, author_id) = Target::AmazonAuthor.parse_url(text)?;
        // Only the path and query are the user's: no credentials, and no detour by a redirect.
        let url = web_address(text).map(|given| {
            let mut url = Target::AmazonAuthor.home(tld);
            url.set_path(given.path());
            url.set_query(given.query());
            url
        });
        Ok(Self { tld, author_id, url })
    }

    /// The remembered URL, unless the public fields have since been changed.
    pub(crate) fn url(&self) -> Url {
        let named = (self.tld, self.author_id);
        let agrees = |url: &Url| Target::AmazonAuthor.locate(url) == Some(named);
        let given = self.url.clone().filter(agrees);
        given.unwrap_or_else(|| Target::AmazonAuthor.url(self.tld, self.author_id))
    }

    /// The URL to fetch. All spellings of the author's main page give one, and so one cache entry.
    pub(crate) fn request_url(&self) -> Url {
        let url = self.url();
        if is_main_page(&url, self.author_id) {
            return Target::AmazonAuthor.url(self.tld, self.author_id);
        }
        url
    }
}

/// Whether a URL leads to the author's main page in the marketplace's own language, and not to a
/// tab such as `/about` or a translation such as `/-/es/`.
fn is_main_page(url: &Url, author_id: Asin) -> bool {
    /// What Amazon's own links add, beside the tracking that `normalise_url` removes.
    const LINK_PARAMETERS: [&str; 12] = [
        "ref",
        "qid",
        "sr",
        "tag",
        "linkCode",
        "linkId",
        "ccs_id",
        "store_ref",
        "_encoding",
        "content-id",
        "isDramIntegrated",
        "shoppingPortalEnabled",
    ];
    let segments: Vec<_> = url
        .path()
        .split('/')
        .filter(|segment| !segment.is_empty() && !segment.starts_with("ref="))
        .collect();
    let is_translated = matches!(segments[..], ["-", language, ..] if language != "e");
    let has_only_tracking = Url::parse(&normalise_url(url))
        .is_ok_and(|url| url.query_pairs().all(|(name, _)| LINK_PARAMETERS.contains(&&*name)));
    segments.last().and_then(|last| Asin::read(last)) == Some(author_id)
        && !is_translated
        && has_only_tracking
}

#[derive(Deserialize)]
struct SerializedInput {
    tld: Marketplace,
    author_id: Asin,
    url: Option<String>,
}

impl TryFrom<SerializedInput> for AuthorInput {
    type Error = Error;

    fn try_from(SerializedInput { tld, author_id, url }: SerializedInput) -> Result<Self, Error> {
        let named = Self::new(tld, author_id);
        let Some(url) = url else { return Ok(named) };
        Some(Self::from_url(&url)?).filter(|input| *input == named).ok_or_else(|| {
            Error::invalid_input(
                url,
                format!("not the page of author {author_id} in marketplace {tld}"),
            )
        })
    }
}

impl PartialEq for AuthorInput {
    fn eq(&self, other: &Self) -> bool {
        (self.tld, self.author_id) == (other.tld, other.author_id)
    }
}

impl Eq for AuthorInput {}

impl Hash for AuthorInput {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.tld, self.author_id).hash(state);
    }
}

impl FromStr for AuthorInput {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::from_url_or_id(text, Marketplace::default())
    }
}

impl From<AuthorIdentity> for AuthorInput {
    fn from(identity: AuthorIdentity) -> Self {
        Self::new(identity.tld, identity.author_id)
    }
}
