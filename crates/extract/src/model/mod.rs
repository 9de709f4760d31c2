//! A whole model, as the derive and a model file both give it: its URLs, its pages and its fields.

mod address;
mod page_id;
mod url_pattern;

use scraped_fetch::PartialParser;
use scraped_fetch::scraper::Selector;
use scraped_model::{ModelSettings, Page, Request, ScrapedModel, Verdict};

pub use self::address::Address;
pub use self::page_id::{PageId, Planned};
use crate::plan::Plan;
use crate::source::{Match, Source, Wanted, parse_selector};

/// A [model setting](scraped_model::ClientBuilder::model_setting) for a client whose inputs come
/// from strangers, as a server's do.
///
/// Where the input of a derived model or a model file can choose the host, its request is then
/// [untrusted](Request::untrusted). `scraped serve` sets it.
#[derive(Debug, Clone, Copy)]
pub struct UntrustedInputs;

/// All that is declared of a model.
#[derive(Debug)]
pub struct ModelPlan {
    /// Which URLs are its own.
    pub address: Address,
    /// Its line in the help.
    pub about: Option<String>,
    pub(crate) fields: Plan,
    blocked: Marks,
    not_found: Marks,
    /// Set if it needs the browser, to the selectors to wait for there.
    awaited: Option<Vec<String>>,
}

/// The keys of a model that say how its pages are fetched and told apart.
#[derive(Debug, Default)]
pub struct PageKeys<'a> {
    /// Selectors that mark the site's block page.
    pub blocked: &'a [&'a str],
    /// Selectors that mark its "not found" page.
    pub not_found: &'a [&'a str],
    /// Whether every page is loaded in the browser.
    pub browser: bool,
    /// Selectors that must match there.
    pub wait_for: &'a [&'a str],
}

impl ModelPlan {
    /// The plan from its parts.
    pub fn new(address: Address, about: Option<&str>, pages: &PageKeys<'_>, fields: Plan) -> Self {
        let needs_browser = pages.browser || !pages.wait_for.is_empty();
        let wait_for = pages.wait_for.iter().copied().map(String::from);
        Self {
            address,
            about: about.map(String::from),
            fields,
            blocked: Marks::new(pages.blocked),
            not_found: Marks::new(pages.not_found),
            awaited: needs_browser.then(|| wait_for.collect()),
        }
    }

    /// The plan of a model that was derived.
    pub fn of<M: ScrapedModel>() -> Option<&'static Self> {
        M::plan()?.downcast_ref()
    }

    /// The path of each field that has `follow`, and the model that it names.
    pub fn links(&self) -> Vec<(String, &str)> {
        self.fields.links()
    }

    /// What to fetch for an item.
    pub fn request(&self, values: &[String], settings: &ModelSettings) -> Request {
        let mut request = Request::new(self.address.url(values));
        if self.address.has_open_host() && settings.get::<UntrustedInputs>().is_some() {
            request = request.untrusted();
        }
        match &self.awaited {
            Some(selectors) => request.in_browser(selectors.clone()),
            None => request,
        }
    }

    /// The verdict on an item's page. `general` gives it where the plan has nothing to say.
    pub fn recognise(
        &self,
        values: &[String],
        page: &Page,
        general: impl FnOnce(&Page) -> Verdict,
    ) -> Verdict {
        if let Err(problem) = self.address.check(values) {
            return Verdict::WrongPage(format!("another page, as {problem}").into());
        }
        if self.blocked.are_on(page) {
            return Verdict::Blocked("the site's own block page".into());
        }
        match general(page) {
            Verdict::Page | Verdict::NeedsBrowser if self.not_found.are_on(page) => {
                Verdict::NotFound
            }
            Verdict::NeedsBrowser if self.has_data_in_scripts(page) => Verdict::Page,
            verdict => verdict,
        }
    }

    /// A page that scripts are to fill needs no browser if the fields are read from those scripts.
    fn has_data_in_scripts(&self, page: &Page) -> bool {
        let mut sources = self.fields.sources().filter(|source| source.is_json()).peekable();
        if sources.peek().is_none() {
            return false;
        }
        let Ok(document) = self.fields.document(page) else { return false };
        let scope = document.scope();
        let has_value = |source: &Source| {
            let mut matches = source.matches(&scope, Wanted::default()).into_iter().flatten();
            matches.any(|found| !matches!(found, Match::Json(serde_json::Value::Null)))
        };
        sources.any(has_value) && crate::reading::read_object(&self.fields, &scope).is_ok()
    }
}

/// Selectors, any of which marks a kind of page.
#[derive(Debug)]
struct Marks {
    selectors: Vec<Selector>,
    parser: PartialParser,
}

impl Marks {
    fn new(selectors: &[&str]) -> Self {
        let parser = PartialParser::new(selectors.iter().copied(), []);
        Self { selectors: selectors.iter().copied().map(parse_selector).collect(), parser }
    }

    /// A page that cannot be parsed has no mark, and fails when its fields are read.
    fn are_on(&self, page: &Page) -> bool {
        if self.selectors.is_empty() {
            return false;
        }
        let Ok(document) = self.parser.document(page) else { return false };
        let root = document.root_element();
        let is_found =
            |selector: &Selector| selector.matches(&root) || root.select(selector).next().is_some();
        self.selectors.iter().any(is_found)
    }
}
