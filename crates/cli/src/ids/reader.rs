//! Any model's id format behind one type, so that the list reader is compiled once.

use std::sync::Arc;

use scraped::{AnyItem, AnyModel, Error, ScrapedModel};
use scraped_lists::IdSyntax;

use super::{Id, IdFormat, ListHints};

pub(crate) type AnyId = Id<AnyItem>;
pub(crate) type AnyIdFormat = Arc<dyn IdFormat<Input = AnyItem>>;

pub(crate) fn erase<M: ScrapedModel>(
    model: AnyModel,
    format: impl IdFormat<Input = M::Input>,
) -> AnyIdFormat {
    Arc::new(Erased { format, model, to_item: AnyModel::typed_item::<M> })
}

struct Erased<F: IdFormat> {
    format: F,
    model: AnyModel,
    to_item: fn(&AnyModel, F::Input) -> AnyItem,
}

impl<F: IdFormat> IdFormat for Erased<F> {
    type Input = AnyItem;

    fn read(&self, text: &str, marketplace: Option<&str>) -> Result<AnyId, Error> {
        let Id { input, text, marketplace } = self.format.read(text, marketplace)?;
        Ok(Id { input: (self.to_item)(&self.model, input), text, marketplace })
    }

    fn hints(&self) -> ListHints {
        self.format.hints()
    }

    fn is_unmistakable(&self, id: &str) -> bool {
        self.format.is_unmistakable(id)
    }

    fn marketplaces(&self) -> Vec<&'static str> {
        self.format.marketplaces()
    }

    fn find_marketplace(&self, text: &str) -> Option<&'static str> {
        self.format.find_marketplace(text)
    }
}

/// A format, with the marketplace of this run's bare ids.
#[derive(Clone)]
pub(crate) struct IdReader {
    pub(crate) format: AnyIdFormat,
    /// `None` if the format has no marketplaces.
    pub(crate) default_marketplace: Option<&'static str>,
}

impl IdReader {
    pub(crate) fn new(format: AnyIdFormat, tld: Option<&str>) -> Result<Self, Error> {
        let default_marketplace = match tld {
            Some(text) => Some(marketplace(&*format, text)?),
            None => format.marketplaces().first().copied(),
        };
        Ok(Self { format, default_marketplace })
    }

    pub(crate) fn read(&self, text: &str) -> Result<AnyId, Error> {
        self.format.read(text, self.default_marketplace)
    }

    /// Why the text is not an id.
    pub(crate) fn refusal(&self, text: &str) -> Error {
        let unread =
            || Error::invalid_input(text, "not one id; give one a line, or use --id-column");
        self.read(text).err().unwrap_or_else(unread)
    }
}

impl IdSyntax for IdReader {
    fn hints(&self) -> ListHints {
        self.format.hints()
    }

    fn recognise(&self, text: &str) -> Option<scraped_lists::Id> {
        let Id { text, marketplace, .. } = self.read(text).ok()?;
        Some(scraped_lists::Id { text, marketplace })
    }

    fn is_unmistakable(&self, id: &str) -> bool {
        self.format.is_unmistakable(id)
    }

    fn marketplace(&self, name: &str) -> Option<&'static str> {
        self.format.find_marketplace(name)
    }
}

pub(super) fn marketplace<F: IdFormat + ?Sized>(
    format: &F,
    text: &str,
) -> Result<&'static str, Error> {
    format.find_marketplace(text).ok_or_else(|| {
        let problem = match &format.marketplaces()[..] {
            [] => "this model has no marketplaces; leave out --tld".to_owned(),
            known => format!("unknown marketplace; use one of {}", known.join(", ")),
        };
        Error::invalid_input(text, problem)
    })
}
