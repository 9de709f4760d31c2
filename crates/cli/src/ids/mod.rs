//! How text in arguments and id lists becomes a model's input.
//!
//! [`App::model`](crate::App::model) needs only `FromStr`. For ids that belong to a marketplace,
//! or for other headings in tables, give an [`IdFormat`] to
//! [`ModelCommand::with_ids`](crate::ModelCommand::with_ids).

mod file;
mod parsed;
mod reader;
mod shop;

use scraped::Error;
pub use scraped_lists::Hints as ListHints;

pub(crate) use self::file::FileIds;
pub(crate) use self::parsed::ParsedIds;
pub(crate) use self::reader::{AnyIdFormat, IdReader, erase};
pub use self::shop::ShopIds;

/// One kind of id.
pub trait IdFormat: Send + Sync + 'static {
    /// The model's input.
    type Input: Send + 'static;

    /// Reads a URL, or a bare id in `marketplace`, which is `None` if the format has none.
    ///
    /// # Errors
    ///
    /// Fails with [`Error::invalid_input`] if the text is neither.
    fn read(&self, text: &str, marketplace: Option<&str>) -> Result<Id<Self::Input>, Error>;

    /// How to find these ids in a table.
    fn hints(&self) -> ListHints;

    /// Whether an [`Id::text`] may be picked out of other text, for example because its check digit
    /// is right. It is asked only if [`ListHints::is_distinctive`] is set. The default is `true`.
    fn is_unmistakable(&self, _id: &str) -> bool {
        true
    }

    /// The values of `--tld`, the default first. There are none by default.
    fn marketplaces(&self) -> Vec<&'static str> {
        Vec::new()
    }

    /// The marketplace that a cell or `--tld` names. By default the text must equal it. For a
    /// country name or a locale in a list, it is also asked for the ISO code, such as `gb`.
    fn find_marketplace(&self, text: &str) -> Option<&'static str> {
        self.marketplaces().into_iter().find(|known| *known == text)
    }
}

/// An id that has been read.
#[derive(Debug)]
#[non_exhaustive]
pub struct Id<I> {
    /// The model's input.
    pub input: I,
    /// The id alone, by which the cells of a row are compared.
    pub text: String,
    /// Its marketplace, if the format has any.
    pub marketplace: Option<&'static str>,
}

impl<I> Id<I> {
    /// An id from its parts.
    pub fn new(input: I, text: impl Into<String>, marketplace: Option<&'static str>) -> Self {
        Self { input, text: text.into(), marketplace }
    }
}

fn owned(texts: &[&str]) -> Vec<String> {
    texts.iter().copied().map(String::from).collect()
}
