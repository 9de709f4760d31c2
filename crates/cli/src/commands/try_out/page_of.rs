//! An item's page through the page cache, whether or not its model can read it.

use std::sync::Arc;

use scraped::{
    AnyItem, AnyModel, AnyValue, Client, DynItem, DynModel, Error, Lifetime, ModelSettings, Page,
    ParseError, Request, Url, Verdict,
};
use serde_json::Value;

use crate::console;
use crate::failure::Failure;

/// Whether a page has what is looked for, although it looks as if it needs the browser.
pub(super) type IsEnough = Arc<dyn Fn(&Page) -> bool + Send + Sync>;

/// Gets the page as a scrape of the item would, and stores it as that item's. No record is stored.
pub(super) async fn get(
    client: &Client,
    item: AnyItem,
    is_enough: Option<IsEnough>,
) -> Result<Page, Failure> {
    let stand_in = AnyModel::new(PageOf { item, is_enough }).item(&Value::Null)?;
    let result = stand_in.scrape(client).await;
    client.summary().warnings.iter().for_each(console::warning);
    let record = result.map_err(|error| Failure::Runtime(format!("{}: {error}", error.kind())))?;
    let page = record.data.as_ref().and_then(AnyValue::downcast_ref::<Page>);
    page.cloned().ok_or_else(|| {
        let status = record.response_code;
        Failure::Runtime(format!("{} was not found (status {status})", record.url))
    })
}

/// A model of one item, which is the real item in all but its data.
#[derive(Clone)]
struct PageOf {
    item: AnyItem,
    is_enough: Option<IsEnough>,
}

impl DynModel for PageOf {
    fn name(&self) -> &str {
        self.item.model().name()
    }

    fn item(&self, _: &Value) -> Result<Arc<dyn DynItem>, Error> {
        Ok(Arc::new(self.clone()))
    }

    fn lifetime(&self) -> Option<Lifetime> {
        self.item.model().lifetime()
    }

    fn caches_records(&self) -> bool {
        false
    }
}

impl DynItem for PageOf {
    fn identity(&self) -> AnyValue {
        self.item.identity()
    }

    fn cache_key(&self) -> String {
        self.item.cache_key()
    }

    fn url(&self) -> Url {
        self.item.url()
    }

    fn parse_html(&self, page: &Page) -> Result<AnyValue, ParseError> {
        Ok(AnyValue::new(page.clone()))
    }

    fn request(&self, settings: &ModelSettings) -> Request {
        self.item.request(settings)
    }

    fn former_url(&self) -> Option<Url> {
        self.item.former_url()
    }

    fn recognise(&self, page: &Page) -> Verdict {
        match (self.item.recognise(page), &self.is_enough) {
            (Verdict::NeedsBrowser, Some(is_enough)) if is_enough(page) => Verdict::Page,
            (verdict, _) => verdict,
        }
    }
}
