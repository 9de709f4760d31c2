//! A program's models, and what the command line knows of each.

mod paths;

use std::collections::HashSet;
use std::fmt::{self, Display};
use std::str::FromStr;
use std::sync::Arc;

use schemars::JsonSchema;
#[cfg(feature = "server")]
use schemars::{Schema, SchemaGenerator};
use scraped::extract::FileModel;
use scraped::extract::internal::ModelPlan;
use scraped::{AnyModel, Record, ScrapedModel};
use serde_json::{Map, Value, json};

pub(crate) use self::paths::check_path;
use crate::failure::Failure;
use crate::ids::{self, AnyIdFormat, FileIds, IdFormat, IdReader, ParsedIds};

pub(crate) const FAILURE_COLUMNS: [&str; 4] = ["error_kind", "error_message", "input", "line"];

/// A model that the command line can run. It is implemented for every model that qualifies.
///
/// The identity and the data need a `JsonSchema`, for `schema` and the columns of CSV. The input
/// must be `From` the identity, for queues, fixtures and cache upkeep, which it is when the two
/// are one type.
pub trait CliModel:
    ScrapedModel<Input: From<Self::Identity>, Identity: JsonSchema, Data: JsonSchema>
{
}

impl<M> CliModel for M where
    M: ScrapedModel<Input: From<M::Identity>, Identity: JsonSchema, Data: JsonSchema>
{
}

/// A model's subcommand, for [`App::model_command`](crate::App::model_command).
///
/// ```
/// use scraped::audible::AudibleProduct;
/// use scraped_cli::{App, ModelCommand};
///
/// let book = ModelCommand::new::<AudibleProduct>("book").about("Scrape audiobooks");
/// let app = App::new("books").model_command(book.example_id("B06VX22V89"));
/// ```
#[must_use]
pub struct ModelCommand {
    pub(crate) name: &'static str,
    pub(crate) ids: AnyIdFormat,
    pub(crate) erased: AnyModel,
    origin: Origin,
    pub(crate) examples: Option<&'static [&'static str]>,
    pub(crate) example_id: &'static str,
    about: Option<&'static str>,
    aliases: &'static [&'static str],
    added_fields: &'static [&'static str],
    is_added: bool,
}

/// Where a model is defined, and what that tells of it.
enum Origin {
    Type {
        schema: fn() -> Value,
        /// The same as a part of another document.
        #[cfg(feature = "server")]
        subschema: fn(&mut SchemaGenerator) -> Schema,
        /// Only a derived model has one.
        plan: Option<&'static ModelPlan>,
    },
    File(FileModel),
}

impl ModelCommand {
    /// The subcommand that [`App::model`](crate::App::model) adds.
    pub fn new<M: CliModel<Input: FromStr<Err: Display>>>(name: &'static str) -> Self {
        Self::with_ids::<M>(name, ParsedIds::<M>::new(name))
    }

    /// A subcommand that reads its ids with `format`.
    pub fn with_ids<M: CliModel>(
        name: &'static str,
        format: impl IdFormat<Input = M::Input>,
    ) -> Self {
        let model = AnyModel::of::<M>();
        let origin = Origin::Type {
            schema: Record::<M>::schema,
            #[cfg(feature = "server")]
            subschema: SchemaGenerator::subschema_for::<Record<M>>,
            plan: ModelPlan::of::<M>(),
        };
        Self::from_parts(name, ids::erase::<M>(model.clone(), format), model, origin)
    }

    pub(crate) fn from_file(model: FileModel) -> Self {
        let ids = Arc::new(FileIds(model.clone()));
        let example_id = if model.plan().address.takes_bare_ids() { "ID" } else { "URL" };
        let erased = model.as_any().clone();
        Self::from_parts(model.name(), ids, erased, Origin::File(model)).example_id(example_id)
    }

    fn from_parts(name: &'static str, ids: AnyIdFormat, erased: AnyModel, origin: Origin) -> Self {
        Self {
            name,
            ids,
            erased,
            origin,
            examples: None,
            example_id: "ID",
            about: None,
            aliases: &[],
            added_fields: &[],
            is_added: false,
        }
    }

    /// Sets its line in the help: "Scrape NAME pages" by default.
    pub fn about(self, about: &'static str) -> Self {
        Self { about: Some(about), ..self }
    }

    /// Sets the commands that its help shows as examples.
    pub fn examples(self, examples: &'static [&'static str]) -> Self {
        Self { examples: Some(examples), ..self }
    }

    /// Sets the id that the default examples show: `ID` by default.
    pub fn example_id(self, id: &'static str) -> Self {
        Self { example_id: id, ..self }
    }

    /// Sets other names for it as a `MODEL` argument. [`ScrapedModel::name`] is always one.
    pub fn aliases(self, aliases: &'static [&'static str]) -> Self {
        Self { aliases, ..self }
    }

    /// Names the fields that were added after the program's first release. Their CSV columns go
    /// last, and a job can still append to a table that lacks them.
    pub fn added_fields(self, fields: &'static [&'static str]) -> Self {
        Self { added_fields: fields, ..self }
    }

    /// Marks the whole model as added after the first release. Its columns then go last in the one
    /// table that `queue work` writes for all models.
    pub fn added_model(self) -> Self {
        Self { is_added: true, ..self }
    }

    pub(crate) fn summary(&self) -> String {
        let about = self.about.or_else(|| self.plan()?.about.as_deref());
        about.map_or_else(|| format!("Scrape {} pages", self.name), String::from)
    }

    /// What the derive or a model file says of it. A model written by hand has no plan.
    pub(crate) fn plan(&self) -> Option<&ModelPlan> {
        match &self.origin {
            Origin::Type { plan, .. } => *plan,
            Origin::File(model) => Some(model.plan()),
        }
    }

    pub(crate) fn other_names(&self) -> impl Iterator<Item = &'static str> {
        self.aliases.iter().copied().chain([self.erased.name()])
    }

    pub(crate) fn id_reader(&self, tld: Option<&str>) -> Result<IdReader, scraped::Error> {
        IdReader::new(self.ids.clone(), tld)
    }

    /// The JSON Schema of a record.
    pub(crate) fn schema(&self) -> Value {
        match &self.origin {
            Origin::Type { schema, .. } => schema(),
            Origin::File(model) => model.schema().to_value(),
        }
    }

    /// Gives the same as a part of another document.
    #[cfg(feature = "server")]
    pub(crate) fn subschema(&self) -> Box<dyn Fn(&mut SchemaGenerator) -> Schema + Send + Sync> {
        match &self.origin {
            Origin::Type { subschema, .. } => Box::new(*subschema),
            Origin::File(model) => {
                let mut schema = model.schema();
                schema.remove("$schema");
                Box::new(move |_| schema.clone())
            }
        }
    }

    /// The JSON Schema of any line of its output: a record, a failure, or an item that is unlisted.
    pub(crate) fn line_schema(&self) -> Value {
        let mut schema = self.schema();
        let mut of_record = Map::new();
        for keyword in ["required", "if", "else"] {
            if let Some(rule) = schema.as_object_mut().and_then(|all| all.shift_remove(keyword)) {
                of_record.insert(keyword.to_owned(), rule);
            }
        }
        let text = json!({"type": "string"});
        let error = json!({"type": "object", "properties": {"kind": text, "message": text}, "required": ["kind", "message"]});
        of_record.insert("title".to_owned(), "A record".into());
        schema["anyOf"] = json!([
            of_record,
            {"title": "A failure", "properties": {"error": error}, "required": ["error"]},
            {"title": "An item that is no longer listed", "required": ["url", "change", "unlisted"]},
        ]);
        schema
    }

    pub(crate) fn has_path(&self, path: &str) -> bool {
        check_path("", path, &self.schema()).is_ok()
    }

    /// The fields of a record, in order.
    pub(crate) fn fields(&self) -> Vec<String> {
        let schema = self.schema();
        schema["properties"].as_object().into_iter().flat_map(|all| all.keys().cloned()).collect()
    }

    /// The columns of a table of records and failures.
    pub(crate) fn columns(&self) -> Vec<String> {
        let added = self.added_fields.iter().copied().map(String::from);
        self.original_columns().into_iter().chain(added).collect()
    }

    /// The columns without those of the added fields.
    pub(crate) fn original_columns(&self) -> Vec<String> {
        let fields = self.fields().into_iter().filter(|it| !self.added_fields.contains(&&**it));
        distinct(fields.chain(FAILURE_COLUMNS.map(String::from)))
    }
}

impl fmt::Debug for ModelCommand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ModelCommand")
            .field("name", &self.name)
            .field("added_fields", &self.added_fields)
            .field("is_added", &self.is_added)
            .finish_non_exhaustive()
    }
}

#[derive(Default)]
pub(crate) struct Models(Vec<ModelCommand>);

impl Models {
    pub(crate) fn push(&mut self, model: ModelCommand) {
        self.0.push(model);
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &ModelCommand> {
        self.0.iter()
    }

    pub(crate) fn find(&self, name: &str) -> Result<&ModelCommand, Failure> {
        let is_named = |own: &str| own.eq_ignore_ascii_case(name.trim());
        let by_alias = || self.iter().find(|model| model.other_names().any(is_named));
        self.iter().find(|model| is_named(model.name)).or_else(by_alias).ok_or_else(|| {
            let known: Vec<_> = self.iter().map(|model| model.name).collect();
            Failure::Usage(format!("{name:?}: not a model; use {}", known.join(", ")))
        })
    }
}

/// One table holds the lines of all models.
#[cfg(feature = "queue")]
impl Models {
    pub(crate) fn columns(&self) -> Vec<String> {
        let all = self.iter().flat_map(ModelCommand::columns);
        distinct(self.original_columns().into_iter().chain(all))
    }

    pub(crate) fn original_columns(&self) -> Vec<String> {
        let original = self.iter().filter(|model| !model.is_added);
        distinct(original.flat_map(ModelCommand::original_columns))
    }
}

/// Refuses a path that none of the models has, and names what the first has at that step.
pub(crate) fn check_path_in_any(
    option: &str,
    path: &str,
    models: &[&ModelCommand],
) -> Result<(), Failure> {
    match models.first() {
        Some(first) if models.iter().all(|model| !model.has_path(path)) => {
            check_path(option, path, &first.schema())
        }
        _ => Ok(()),
    }
}

pub(crate) fn distinct(columns: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = HashSet::new();
    columns.filter(|column| seen.insert(column.clone())).collect()
}
