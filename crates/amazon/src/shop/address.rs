//! The shops' URLs.

use scraped_model::{Error, Request, Url};

use crate::asin::{Asin, visible};
use crate::marketplace::Marketplace;

/// A kind of page that a model reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    /// An audiobook or a podcast.
    AudibleProduct,
    /// A series of audiobooks.
    AudibleSeries,
    /// An author on Audible.
    AudibleAuthor,
    /// An author on Amazon.
    AmazonAuthor,
}

/// What a URL's path leads to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Section {
    Product,
    Author,
    Series,
    Search,
    SignIn,
    Home,
    Other,
}

impl Section {
    /// The section, and the segments of the path that follow its name.
    pub(super) fn of(url: &Url) -> (Self, Vec<&str>) {
        let segments: Vec<_> = url.path().split('/').filter(|part| !part.is_empty()).collect();
        // On Amazon a slug, which may be any word, comes before the section's name.
        let on_amazon = url.host_str().is_some_and(|host| host.contains("amazon."));
        let named = segments.iter().enumerate().find_map(|(at, segment)| {
            let section = match (segment.to_ascii_lowercase().as_str(), on_amazon) {
                ("pd" | "podcast" | "ac", false) | ("dp" | "product", true) => Self::Product,
                ("author", _) | ("e", true) => Self::Author,
                ("series", false) => Self::Series,
                ("search", false) | ("s", true) => Self::Search,
                ("signin" | "sign-in", _) => Self::SignIn,
                _ => return None,
            };
            Some((section, segments[at + 1..].to_vec()))
        });
        let is_home = segments.iter().all(|part| part.starts_with("ref=") || is_locale(part));
        named.unwrap_or((if is_home { Self::Home } else { Self::Other }, Vec::new()))
    }

    pub(super) fn description(self) -> &'static str {
        match self {
            Self::Product => "a product page",
            Self::Author => "an author page",
            Self::Series => "a series page",
            Self::Search => "a search page",
            Self::SignIn => "a sign-in page",
            Self::Home => "the home page",
            Self::Other => "another kind of page",
        }
    }
}

fn is_locale(segment: &str) -> bool {
    matches!(segment.as_bytes(), [_, _, b'_', _, _])
}

impl Target {
    /// The shop's name in domains and in messages.
    fn shop(self) -> (&'static str, &'static str) {
        if self == Self::AmazonAuthor { ("amazon", "Amazon") } else { ("audible", "Audible") }
    }

    /// The section, its path before an id, and what it holds.
    pub(super) fn section(self) -> (Section, &'static str, &'static str) {
        match self {
            Self::AudibleProduct => (Section::Product, "pd", "a product"),
            Self::AudibleSeries => (Section::Series, "series", "a series"),
            Self::AudibleAuthor => (Section::Author, "author", "an author"),
            Self::AmazonAuthor => (Section::Author, "stores/author", "an author"),
        }
    }

    fn marketplaces(self) -> impl Iterator<Item = Marketplace> {
        Marketplace::all()
            .filter(move |marketplace| self == Self::AmazonAuthor || marketplace.has_audible())
    }

    /// The home page of the shop's marketplace.
    pub fn home(self, marketplace: Marketplace) -> Url {
        Url::parse(&format!("https://www.{}.{marketplace}/", self.shop().0)).expect("a known host")
    }

    /// The plainest URL of an item's page.
    pub fn url(self, marketplace: Marketplace, id: Asin) -> Url {
        let mut url = self.home(marketplace);
        url.set_path(&format!("{}/{id}", self.section().1));
        url
    }

    /// A request in the marketplace's language.
    pub fn request(url: Url, marketplace: Marketplace) -> Request {
        Request::new(url).language(marketplace.accept_language())
    }

    /// Returns the marketplace, if this shop has it.
    ///
    /// # Errors
    ///
    /// `invalid_input` for one that only Amazon has, when the target is on Audible.
    pub fn check_marketplace(self, marketplace: Marketplace) -> Result<Marketplace, Error> {
        self.marketplaces().find(|known| *known == marketplace).ok_or_else(|| {
            let shop = self.shop().1;
            let known = Marketplace::list(self.marketplaces());
            Error::invalid_input(
                marketplace.tld(),
                format!("not an {shop} marketplace; use one of {known}"),
            )
        })
    }

    /// The shop's marketplace that a URL is in.
    pub fn marketplace_of(self, url: &Url) -> Option<Marketplace> {
        let host = url.host_str()?.trim_end_matches('.');
        self.marketplaces().find(|marketplace| {
            let domain =
                host.strip_suffix(marketplace.tld()).and_then(|rest| rest.strip_suffix('.'));
            let subdomain = domain.and_then(|rest| rest.strip_suffix(self.shop().0));
            subdomain.is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
        })
    }

    /// An alias of [`check_marketplace`](Self::check_marketplace).
    ///
    /// # Errors
    ///
    /// Fails as that does.
    pub fn check_store(self, marketplace: Marketplace) -> Result<Marketplace, Error> {
        self.check_marketplace(marketplace)
    }

    /// An alias of [`marketplace_of`](Self::marketplace_of).
    pub fn store_of(self, url: &Url) -> Option<Marketplace> {
        self.marketplace_of(url)
    }

    /// The item that a URL names, if it is of this kind.
    pub fn locate(self, url: &Url) -> Option<(Marketplace, Asin)> {
        let (section, rest) = Section::of(url);
        if section != self.section().0 {
            return None;
        }
        // A slug comes before the id, and may look like one.
        let in_path = rest.into_iter().rev().find_map(Asin::read);
        let in_query = || Asin::read(&url.query_pairs().find(|(name, _)| name == "asin")?.1);
        Some((self.marketplace_of(url)?, in_path.or_else(in_query)?))
    }

    /// Reads a URL, with or without its scheme.
    ///
    /// # Errors
    ///
    /// `invalid_input` for any other kind of URL. The message says what it is.
    pub fn parse_url(self, text: &str) -> Result<(Marketplace, Asin), Error> {
        let url = web_address(text);
        url.as_ref().and_then(|url| self.locate(url)).ok_or_else(|| {
            let (domain, shop) = self.shop();
            let (wanted, path, noun) = self.section();
            let problem = match &url {
                None => "not a web address".to_owned(),
                Some(url) if self.marketplace_of(url).is_none() => format!("not an {shop} store"),
                Some(url) => match Section::of(url).0 {
                    section if section == wanted => "it contains no ten-character id".to_owned(),
                    section => format!("{}, not {noun}", section.description()),
                },
            };
            let remedy = format!("give an id, or a URL like https://www.{domain}.com/{path}/ID");
            Error::invalid_input(text, format!("{problem}; {remedy}"))
        })
    }

    /// Reads a URL, or an id in `default_marketplace`.
    ///
    /// # Errors
    ///
    /// `invalid_input` if it is neither, or if the shop lacks the marketplace.
    pub fn parse_input(
        self,
        text: &str,
        default_marketplace: Marketplace,
    ) -> Result<(Marketplace, Asin), Error> {
        if is_url(text) {
            return self.parse_url(text);
        }
        Ok((self.check_marketplace(default_marketplace)?, text.parse()?))
    }

    /// The item behind a page's URL or a cache key of the form `{model}_{tld}_{id}`.
    pub fn recover(self, model: &str, key_or_url: &str) -> Option<(Marketplace, Asin)> {
        let Some(rest) = key_or_url.strip_prefix(model) else {
            return self.locate(&Url::parse(key_or_url).ok()?);
        };
        let (tld, id) = rest.strip_prefix('_')?.split_once('_')?;
        Some((self.marketplaces().find(|marketplace| marketplace.tld() == tld)?, Asin::read(id)?))
    }
}

/// Whether an input is meant as a URL rather than an id.
pub fn is_url(text: &str) -> bool {
    text.contains('/') || ["audible.", "amazon."].iter().any(|shop| text.contains(shop))
}

/// An http(s) URL from text that may lack the scheme.
pub fn web_address(text: &str) -> Option<Url> {
    let text = visible(text);
    let has_scheme = text.split_once("://").is_some_and(|(scheme, _)| !scheme.contains('/'));
    let url = Url::parse(&if has_scheme { text } else { format!("https://{text}") }).ok()?;
    matches!(url.scheme(), "http" | "https").then_some(url)
}
