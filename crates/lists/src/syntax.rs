//! What the caller tells the reader.

/// How to recognise one kind of id.
pub trait IdSyntax: Send + Sync + 'static {
    /// How to find these ids in a table. It is called once.
    fn hints(&self) -> Hints;

    /// The id, if the whole text is a bare id or the URL of one.
    fn recognise(&self, text: &str) -> Option<Id>;

    /// Whether a recognised id may be picked out of other text, for example because its check digit
    /// is right. It is asked only if [`Hints::is_distinctive`] is set. The default is `true`.
    fn is_unmistakable(&self, _id: &str) -> bool {
        true
    }

    /// The marketplace with this name. The reader turns country names and locales into lower-case
    /// ISO codes, such as `us` and `gb`, and asks for those too. There are none by default.
    fn marketplace(&self, _name: &str) -> Option<&'static str> {
        None
    }
}

/// A recognised id.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Id {
    /// The id in its normal form, by which the cells of a row are compared.
    pub text: String,
    /// The marketplace of its URL. It is ignored for a bare id.
    pub marketplace: Option<&'static str>,
}

/// How to find ids in a table or in JSON.
///
/// Headings and words are in lower case with only letters and digits, and the likeliest comes
/// first. A plural matches too. Start from [`Hints::default`], which is empty.
#[derive(Debug, Clone, Default)]
pub struct Hints {
    /// Headings that can only mean these ids, such as `asin`.
    pub certain_columns: Vec<String>,
    /// Headings that may also be over other numbers, such as `id`.
    pub id_columns: Vec<String>,
    /// The headings of a column of URLs.
    pub url_columns: Vec<String>,
    /// Site names that may be part of a heading or a marketplace's name. A heading with the first
    /// one beats all others.
    pub site_names: Vec<String>,
    /// Words in a heading or a JSON key that show its ids to be of something else, such as `author`.
    pub other_things: Vec<String>,
    /// Parts of a URL that show the id in it to be that of something else.
    pub other_pages: Vec<String>,
    /// Whether an id can be told from other text by its form, as an ASIN can and a number cannot.
    /// If not, a table needs a header or [`Options::id_column`], and only URLs are found in text.
    pub is_distinctive: bool,
}

/// How to read one list.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Options {
    /// The column of ids: a heading, a number from 1, or a JSON path such as `authors.asin`. By
    /// default it is chosen by heading and content.
    pub id_column: Option<String>,
    /// The column of marketplaces, in the same forms, or `none`. By default it is chosen.
    pub marketplace_column: Option<String>,
    /// The marketplace of ids for which the list names none. `None`, the default, means that these
    /// ids have no marketplaces.
    pub default_marketplace: Option<&'static str>,
    /// Maximum line length in a text or CSV list, in bytes: 64 KiB by default.
    pub max_line: usize,
    /// The largest spreadsheet, in bytes when unpacked: 256 MiB by default.
    pub max_spreadsheet: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            id_column: None,
            marketplace_column: None,
            default_marketplace: None,
            max_line: 64 << 10,
            max_spreadsheet: 256 << 20,
        }
    }
}
