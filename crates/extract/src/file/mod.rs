//! Models that are written in TOML.

mod definition;
mod error;
mod fields;
mod kind;
mod model;
mod sources;
mod table;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8};

use self::definition::Definition;
use self::error::Mistake;
pub use self::error::ModelFileError;
use self::fields::FieldReader;
pub(crate) use self::kind::Kind;
pub use self::model::FileModel;
use self::table::{Entry, Table};
use crate::plan::Field;

const MAX_BYTES: usize = 256 * 1024;

/// Loads the models of TOML files, which may link to each other's.
///
/// A file is data only. It can be 256 KiB long, and its `fields` can nest eight levels.
///
/// ```
/// # use scraped_extract::ModelFiles;
/// # async fn example(client: &scraped_model::Client) -> Result<(), Box<dyn std::error::Error>> {
/// let toml = r#"
///     [book]
///     url = "https://books.example/book/{id}"
///     fields = { title = "h1", price = { label = "Price", type = "money" } }
/// "#;
/// let models = ModelFiles::new().text("books.toml", toml).load()?;
/// let record = models[0].item("7")?.scrape(client).await?;
/// println!("{}", record.to_json()?);
/// # Ok(()) }
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct ModelFiles {
    files: Vec<Input>,
    other_models: Vec<String>,
    reserved: Vec<String>,
}

#[derive(Debug, Clone)]
enum Input {
    Path(PathBuf),
    Text { name: String, text: String },
}

impl ModelFiles {
    /// No files yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the file at this path.
    pub fn file(mut self, path: impl Into<PathBuf>) -> Self {
        self.files.push(Input::Path(path.into()));
        self
    }

    /// Adds the text of a file. Errors call it by `name`.
    pub fn text(mut self, name: impl Into<String>, text: impl Into<String>) -> Self {
        self.files.push(Input::Text { name: name.into(), text: text.into() });
        self
    }

    /// Names a model that is defined elsewhere. Fields can `follow` it, and no file can take its name.
    pub fn other_model(mut self, name: impl Into<String>) -> Self {
        self.other_models.push(name.into());
        self
    }

    /// Keeps the files from giving a model this name, such as that of a subcommand.
    pub fn reserve(mut self, name: impl Into<String>) -> Self {
        self.reserved.push(name.into());
        self
    }

    /// Reads and checks every file, and gives the models in the order written.
    ///
    /// # Errors
    ///
    /// Fails at the first file that cannot be read, or at the first mistake, with its place.
    pub fn load(&self) -> Result<Vec<FileModel>, ModelFileError> {
        let files = self.files.iter().map(Input::read).collect::<Result<Vec<_>, _>>()?;
        let mut documents = Vec::new();
        for (name, text) in &files {
            documents.push(table::parse(text).map_err(|mistake| mistake.in_file(name, text))?);
        }
        let tables: Vec<_> = documents.iter().map(Table::new).collect();
        let own = tables.iter().flat_map(|table| &table.entries).map(|entry| entry.key);
        let linkable: Vec<_> = own.chain(self.other_models.iter().map(String::as_str)).collect();

        let mut models = Vec::new();
        for (table, (name, text)) in tables.iter().zip(&files) {
            if table.entries.is_empty() {
                let problem = "it has no model; start one with a line such as [book]";
                return Err(ModelFileError::of_file(name, problem));
            }
            for &entry in &table.entries {
                let read = self
                    .check_name(entry, &models)
                    .and_then(|()| Definition::read(entry, &linkable));
                models.push(FileModel::new(read.map_err(|mistake| mistake.in_file(name, text))?));
            }
        }
        Ok(models)
    }

    /// Letter case does not tell names apart, as it does not in every file system.
    fn check_name(&self, entry: Entry<'_>, earlier: &[FileModel]) -> Result<(), Mistake> {
        let name = entry.key;
        scraped_syntax::model_name(name).map_err(|problem| entry.at_key(problem))?;
        let is_same = |other: &str| other.eq_ignore_ascii_case(name);
        let problem = if name.starts_with('-') {
            "would be taken for an option"
        } else if self.other_models.iter().chain(&self.reserved).any(|other| is_same(other)) {
            "is built in"
        } else if earlier.iter().any(|model| is_same(model.name())) {
            "is already that of another model"
        } else {
            return Ok(());
        };
        Err(entry.at_key(format!("the name `{name}` {problem}; choose another")))
    }
}

impl Input {
    /// Its name and its text.
    fn read(&self) -> Result<(String, String), ModelFileError> {
        let (name, bytes) = match self {
            Self::Text { name, text } => (name.clone(), Ok(text.clone().into_bytes())),
            Self::Path(path) => (path.display().to_string(), read_start(path)),
        };
        let refuse = |problem: String| ModelFileError::of_file(&name, problem);
        let bytes = bytes.map_err(|cause| refuse(format!("cannot be read: {cause}")))?;
        if bytes.len() > MAX_BYTES {
            let limit = MAX_BYTES / 1024;
            return Err(refuse(format!("a model file can have at most {limit} KiB; split it")));
        }
        let (encoding, start) = Encoding::for_bom(&bytes).unwrap_or((UTF_8, 0));
        let (text, is_damaged) = encoding.decode_without_bom_handling(&bytes[start..]);
        if let Some(offset) =
            text.find('\u{fffd}').filter(|_| is_damaged).or_else(|| text.find('\0'))
        {
            let problem = "this is not UTF-8; save the file in that encoding".to_owned();
            return Err(Mistake { offset, problem }.in_file(&name, &text));
        }
        Ok((name, text.into_owned()))
    }
}

/// Reads one byte more than a file may have.
fn read_start(path: &Path) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The field that one line of a model's `fields` declares.
pub(crate) fn field_of_line(line: &str) -> Option<Field> {
    let document = table::parse(line).ok()?;
    let entry = *Table::new(&document).entries.first()?;
    let (field, _) = FieldReader { models: &[] }.field(entry, 1).ok()?;
    Some(field)
}
