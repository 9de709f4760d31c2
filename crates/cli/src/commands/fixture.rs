//! The `fixture` subcommands.

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use scraped::Client;
use scraped::fixture::{self, Comparison};
use serde_json::json;

use crate::args::{ClientOptions, hide_unused};
use crate::console;
use crate::context::Context;
use crate::failure::{Failure, Outcome, Status};
use crate::model::ModelCommand;
use crate::output::ReportOptions;

pub(super) const EXAMPLES: &str = "\
Examples:
  {program} fixture save {model} {id}
  {program} fixture update

This line in a test checks them:
  scraped::fixture::assert_all::<MyModel>(\"tests/fixtures/{model}\");";

#[derive(Subcommand)]
pub(crate) enum Fixture {
    /// Save items' pages, with their parsed data as the expected result
    #[command(after_help = "Examples:\n  {program} fixture save {model} {id}")]
    #[command(mut_args = hide_unused(&["Images"]))]
    Save(FixtureArgs<Save>),
    /// Accept the parser's current output as expected, and print what changed
    #[command(after_help = "Examples:\n  {program} fixture update {model}")]
    #[command(mut_args = hide_unused(&["Stores", "Freshness", "Fetching", "Images", "Browser", "Limits"]))]
    Update(FixtureArgs<Update>),
}

#[derive(Args)]
pub(crate) struct FixtureArgs<T: Args> {
    #[command(flatten)]
    specific: T,
    /// The folder that holds a folder of fixtures for each model
    #[arg(long, value_name = "FOLDER", default_value = "tests/fixtures")]
    fixtures: PathBuf,
    #[command(flatten)]
    output: ReportOptions,
    #[command(flatten)]
    client: ClientOptions,
}

#[derive(Args)]
pub(crate) struct Save {
    /// The model of the ids
    model: String,
    /// Ids, or the URLs of their pages
    #[arg(value_name = "ID|URL", required = true)]
    ids: Vec<String>,
    /// The marketplace for bare ids [default: com]
    #[arg(long)]
    tld: Option<String>,
}

#[derive(Args)]
pub(crate) struct Update {
    /// Only this model's fixtures
    model: Option<String>,
}

impl Fixture {
    pub(super) async fn run(&self, context: &Context) -> Outcome {
        match self {
            Self::Save(args) => {
                let model = context.models.find(&args.specific.model)?;
                let client = args.client.client(context).await?;
                context.run_and_close(&client, args.save(model, &client)).await
            }
            Self::Update(args) => args.update(context),
        }
    }
}

impl FixtureArgs<Save> {
    async fn save(&self, model: &ModelCommand, client: &Client) -> Outcome {
        let reader = model.id_reader(self.specific.tld.as_deref())?;
        let ids = self.specific.ids.iter().map(|text| reader.read(text));
        let ids = ids.collect::<Result<Vec<_>, _>>()?;
        let mut output = self.output.destination().create(|| vec!["fixture".into()])?;
        let folder = self.fixtures.join(model.name);
        let mut failed = false;
        for id in ids {
            match fixture::save_any(client, id.input, &folder).await {
                Ok(path) => output.push(&json!({"fixture": shown(&path)}))?,
                Err(error) => {
                    failed = true;
                    console::error(error);
                }
            }
            output.flush()?;
        }
        output.finish().map(|()| Status::failed_if(failed))
    }
}

impl FixtureArgs<Update> {
    fn update(&self, context: &Context) -> Outcome {
        let models = self.models(context)?;
        let columns = || ["fixture", "field", "before", "after"].map(String::from).into();
        let mut output = self.output.destination().create(columns)?;
        let mut updated = 0;
        let mut unchanged = 0;
        let mut failed = 0;
        for model in models {
            let comparisons = fixture::update_any(&model.erased, &self.fixtures.join(model.name))?;
            for Comparison { path, changes, .. } in comparisons {
                let fixture = shown(&path);
                match &changes {
                    Ok(changes) if changes.is_empty() => unchanged += 1,
                    Ok(_) => updated += 1,
                    Err(error) => {
                        failed += 1;
                        console::error(format_args!("{fixture}: {error}"));
                    }
                }
                for change in changes.iter().flatten() {
                    let field = &change.field;
                    let before = &change.before;
                    let after = &change.after;
                    output.push(
                        &json!({"fixture": fixture, "field": field, "before": before, "after": after}),
                    )?;
                }
            }
        }
        output.finish()?;
        console::note(format_args!("{updated} updated, {unchanged} unchanged, {failed} failed"));
        Ok(Status::failed_if(failed > 0))
    }

    /// The one that is named, or else all that have a folder.
    fn models<'a>(&self, context: &'a Context) -> Result<Vec<&'a ModelCommand>, Failure> {
        if let Some(name) = &self.specific.model {
            return Ok(vec![context.models.find(name)?]);
        }
        let has_folder = |model: &&ModelCommand| self.fixtures.join(model.name).is_dir();
        let models: Vec<_> = context.models.iter().filter(has_folder).collect();
        if models.is_empty() {
            let folder = self.fixtures.display();
            let program = context.program;
            return Err(Failure::Usage(format!(
                "no fixtures in {folder}; save one with `{program} fixture save MODEL ID`"
            )));
        }
        Ok(models)
    }
}

fn shown(path: &Path) -> String {
    path.display().to_string()
}
