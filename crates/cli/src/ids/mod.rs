//! How text in arguments and id lists becomes a model's input.
//!
//! [`App::model`](crate::App::model) needs only `FromStr`. For ids that belong to a marketplace,
//! or for other headings in tables, give an [`IdFormat`] to
//! [`ModelCommand::with_ids`](crate::ModelCommand::with_ids).

mod parsed;
mod reader;
mod shop;

use scraped::Error;

pub(crate) use self::parsed::ParsedIds;
pub(crate) use self::reader::{AnyId, AnyIdFormat, AnyInput, IdReader, erase};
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

    /// The values of `--tld`, the default first. There are none by default.
    fn marketplaces(&self) -> Vec<&'static str> {
        Vec::new()
    }

    /// The marketplace that a cell or `--tld` names. By default the text must equal it.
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

/// How to find ids in a table. Headings are in lower case with only letters and digits, and the
/// likeliest comes first.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ListHints {
    /// The headings of a column of ids.
    pub id_columns: Vec<String>,
    /// The headings of a column of URLs.
    pub url_columns: Vec<String>,
    /// Parts of a URL that show the id in it to be that of something else.
    pub other_pages: Vec<String>,
    /// Whether an id can be told from other text by its form, as an ASIN can and a number cannot.
    /// If not, a table needs a header.
    pub is_distinctive: bool,
}

fn owned(texts: &[&str]) -> Vec<String> {
    texts.iter().copied().map(String::from).collect()
}
