//! A program's command line, as clap needs it.
//!
//! The examples of subcommands are written with `{program}`, `{model}` and `{id}`, which become
//! the program's name, its first model and that model's example id.

use std::collections::HashSet;
use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Arg, Args, Command, Subcommand};
use scraped::extract::{FileModel, ModelFileError, ModelFiles};

use crate::commands::{Builtin, Scrape};
use crate::console::ConsoleOptions;
use crate::model::{ModelCommand, Models};
use crate::settings;

const EXAMPLES: &[&str] = &[
    "{program} {model} {id}",
    "{program} {model} -i ids.csv --format csv -o records.csv --job books",
    "{program} sitemap https://example.com/ | {program} {model} -i -",
];
const MODEL_EXAMPLES: &[&str] = &[
    "{program} {model} {id}",
    "{program} {model} -i ids.csv --format csv -o records.csv",
    "{program} {model} -i ids.txt -o records.jsonl --refresh --job nightly --run $(date +%F)",
];
/// So that a model file which works in one build works in all, whatever their features.
const RESERVED_NAMES: [&str; 4] = ["help", "queue", "serve", "browser"];
/// Subcommands that came after programs could have their own. A program's own takes their place.
const NEWER_SUBCOMMANDS: [&str; 1] = ["try"];
/// An option that every subcommand with a client has.
const CLIENT_OPTION: &str = "mirror";
/// Puts a program's own options after ours, under their heading.
const LAST: usize = 999;

#[derive(Args)]
pub(crate) struct GlobalOptions {
    #[arg(
        long,
        global = true,
        value_name = "FILE",
        help_heading = "Settings",
        hide_short_help = true
    )]
    config: Option<PathBuf>,
    /// Do not read a settings file
    #[arg(
        long,
        global = true,
        conflicts_with = "config",
        help_heading = "Settings",
        hide_short_help = true
    )]
    no_config: bool,
    #[command(flatten)]
    pub(crate) console: ConsoleOptions,
}

#[derive(Args)]
struct ModelFileOptions {
    /// Add the models in this TOML file
    #[arg(
        long,
        global = true,
        value_name = "FILE",
        help_heading = "Settings",
        hide_short_help = true
    )]
    models: Vec<PathBuf>,
}

type AddArguments = fn(Command) -> Command;

pub(crate) struct Definition {
    pub(crate) name: &'static str,
    pub(crate) about: &'static str,
    pub(crate) version: Option<&'static str>,
    pub(crate) examples: &'static [&'static str],
    pub(crate) commands: Vec<(&'static str, AddArguments)>,
    pub(crate) client_options: Vec<Arg>,
}

impl Definition {
    pub(crate) fn new(name: &'static str) -> Self {
        Self {
            name,
            about: "Turns web pages into typed records",
            version: None,
            examples: EXAMPLES,
            commands: Vec::new(),
            client_options: Vec::new(),
        }
    }

    /// Finds the mistakes of a program's author that would hide a command or mix up two models.
    pub(crate) fn check(&self, models: &Models) -> Result<(), String> {
        let own = self.commands.iter().map(|&(name, _)| name);
        let mut names = HashSet::from(["help"]);
        for name in models.iter().map(|model| model.name).chain(own) {
            let is_builtin = Builtin::has_subcommand(name) && !NEWER_SUBCOMMANDS.contains(&name);
            if is_builtin || !names.insert(name) {
                return Err(format!("there is already a subcommand {name:?}; choose another name"));
            }
        }
        for model in models.iter() {
            let links = model.plan().map(|plan| plan.links()).unwrap_or_default();
            if let Some((path, other)) = links.iter().find(|(_, other)| models.find(other).is_err())
            {
                let name = model.name;
                return Err(format!("`{path}` of {name} follows {other:?}, which is not a model"));
            }
        }
        let mut keys = HashSet::new();
        match models.iter().map(|model| model.erased.name()).find(|&key| !keys.insert(key)) {
            Some(key) => Err(format!("two models are named {key:?}; set ScrapedModel::name")),
            None if keys.is_empty() => Err("the program has no model; add one".into()),
            None => Ok(()),
        }
    }

    /// Loads model files. They may link to the program's models, and take none of its names.
    pub(crate) fn load(
        &self,
        files: Vec<PathBuf>,
        models: &Models,
    ) -> Result<Vec<FileModel>, ModelFileError> {
        let builtins = Builtin::augment_subcommands(Command::new(""));
        let builtins = builtins.get_subcommands().map(Command::get_name);
        let own = self.commands.iter().map(|&(name, _)| name);
        let commands = builtins.chain(own).chain(RESERVED_NAMES);
        let model_names = models.iter().flat_map(|model| model.other_names().chain([model.name]));
        let loader = files.into_iter().fold(ModelFiles::new(), ModelFiles::file);
        let loader = commands.fold(loader, ModelFiles::reserve);
        model_names.fold(loader, ModelFiles::other_model).load()
    }

    pub(crate) fn build(&self, models: &Models) -> Command {
        let scrapers = models.iter().map(|model| self.model_command(model));
        let own: Vec<_> =
            self.commands.iter().map(|&(name, augment)| augment(Command::new(name))).collect();
        let has_own_models_option = self.has_client_option("models")
            || own.iter().any(|command| has_option(command, "models"));
        let mut root = Command::new(self.name).subcommands(scrapers).subcommands(own);
        for builtin in Builtin::augment_subcommands(Command::new("")).get_subcommands_mut() {
            if root.find_subcommand(builtin.get_name()).is_none() {
                let builtin = std::mem::take(builtin).display_order(None);
                root = root.subcommand(self.add_models(builtin, models));
            }
        }
        let mut root = root.mut_subcommands(|command| self.add_client_options(command));
        if !has_own_models_option {
            root = ModelFileOptions::augment_args(root);
        }
        let after_help = self.after_help(&root, models);
        let file = settings::default_file(self.name);
        let config = format!("Read settings from this file [default: {file}, if there is one]");
        GlobalOptions::augment_args(root)
            .mut_args(|arg| if arg.get_id() == "config" { arg.help(&config) } else { arg })
            .bin_name(self.name)
            .about(self.about)
            .version(self.version)
            .after_help(after_help)
            .subcommand_required(true)
            .arg_required_else_help(true)
            .args_override_self(true)
            .max_term_width(100)
    }

    fn has_client_option(&self, name: &str) -> bool {
        self.client_options.iter().any(|arg| is_named(arg, name))
    }

    /// Leaves an option's name to the program, which may have had it before we did.
    fn give_way(&self, arg: Arg) -> Arg {
        match arg.get_long() {
            Some(name) if self.has_client_option(name) => {
                let name = format!("scraped-{name}");
                arg.long(name)
            }
            _ => arg,
        }
    }

    fn after_help(&self, root: &Command, models: &Models) -> String {
        let examples = self.fill(&examples(self.examples), models.iter().next());
        let variable = settings::variable(self.name, "page-cache");
        let file = settings::default_file(self.name);
        let model_files = if settings::takes_model_files(root) {
            "--models FILE adds a subcommand for each model in a TOML file.\n\n"
        } else {
            ""
        };
        format!(
            "{examples}\n\n{model_files}\
             Options follow the subcommand. Each is also a variable (--page-cache is {variable}) \
             and a key in ./{file}; flags win, then the environment.\n\n\
             The exit status is 0 when every item was found or not found, 1 when any failed, and 2 \
             for a usage error."
        )
    }

    fn model_command(&self, model: &ModelCommand) -> Command {
        let examples = examples(model.examples.unwrap_or(MODEL_EXAMPLES));
        let has_marketplaces = !model.ids.marketplaces().is_empty();
        Scrape::augment_args(Command::new(model.name))
            .mut_args(|arg| hide_marketplace(arg, has_marketplaces))
            .about(model.summary())
            .after_help(self.fill(&examples, Some(model)))
    }

    /// Tells a built-in subcommand, and those below it, of the program and its models.
    fn add_models(&self, command: Command, models: &Models) -> Command {
        let has_marketplaces = models.iter().any(|model| !model.ids.marketplaces().is_empty());
        let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        command
            .after_help(self.fill(&examples, models.iter().next()))
            .mut_args(|arg| match arg.get_id().as_str() {
                "model" => arg.value_parser(model_names(models)),
                _ => hide_marketplace(arg, has_marketplaces),
            })
            .mut_subcommands(|command| self.add_models(command, models))
    }

    fn add_client_options(&self, command: Command) -> Command {
        let Some(sibling) = command.get_arguments().find(|arg| arg.get_id() == CLIENT_OPTION)
        else {
            return command.mut_subcommands(|command| self.add_client_options(command));
        };
        let place = |arg: &Arg| {
            let heading = arg.get_help_heading().or(sibling.get_help_heading()).unwrap_or_default();
            let is_hidden = arg.is_hide_set() || sibling.is_hide_set();
            arg.clone().help_heading(heading.to_owned()).hide(is_hidden).display_order(LAST)
        };
        let options: Vec<_> = self.client_options.iter().map(place).collect();
        command.mut_args(|arg| self.give_way(arg)).args(options)
    }

    fn fill(&self, text: &str, model: Option<&ModelCommand>) -> String {
        let (model, id) = model.map_or(("MODEL", "ID"), |model| (model.name, model.example_id));
        text.replace("{program}", self.name).replace("{model}", model).replace("{id}", id)
    }
}

fn is_named(arg: &Arg, name: &str) -> bool {
    arg.get_long() == Some(name) || arg.get_id() == name
}

fn has_option(command: &Command, name: &str) -> bool {
    command.get_arguments().any(|arg| is_named(arg, name))
        || command.get_subcommands().any(|command| has_option(command, name))
}

fn examples(commands: &[&str]) -> String {
    format!("Examples:\n  {}", commands.join("\n  "))
}

fn hide_marketplace(arg: Arg, has_marketplaces: bool) -> Arg {
    let is_marketplace = matches!(arg.get_id().as_str(), "tld" | "tld_column");
    if is_marketplace && !has_marketplaces { arg.hide(true) } else { arg }
}

fn model_names(models: &Models) -> PossibleValuesParser {
    PossibleValuesParser::new(models.iter().map(|model| {
        PossibleValue::new(model.name).aliases(model.other_names()).help(model.summary())
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_program_keeps_the_names_that_it_had_before_we_did() {
        #[derive(Args)]
        struct Own {
            #[arg(long)]
            follow: u8,
            #[arg(long)]
            max_items: String,
            #[arg(long)]
            models: u8,
        }
        let mut definition = Definition::new("books");
        definition.commands.push(("try", |command| command.arg(Arg::new("own"))));
        let options = Own::augment_args(Command::new(""));
        definition.client_options.extend(options.get_arguments().cloned());
        let mut models = Models::default();
        models.push(ModelCommand::new::<scraped::audible::AudibleProduct>("web"));
        assert_eq!(definition.check(&models), Ok(()));

        let parse = |line: &str| definition.build(&models).get_matches_from(line.split(' '));
        let all = parse("books web a --follow 1 --max-items all --models 2 --scraped-follow");
        let own =
            <Own as clap::FromArgMatches>::from_arg_matches(all.subcommand().unwrap().1).unwrap();
        assert_eq!((own.follow, &*own.max_items, own.models), (1, "all", 2));
        let all = parse("books try this");
        assert_eq!(all.subcommand().unwrap().1.get_one::<String>("own").unwrap(), "this");
    }

    #[test]
    fn a_derived_link_to_an_unknown_model_is_refused() {
        #[derive(
            Debug,
            Clone,
            serde::Serialize,
            serde::Deserialize,
            schemars::JsonSchema,
            scraped::Extract,
        )]
        #[extract(model = Shelf)]
        struct ShelfData {
            #[extract(css = "a", attr = "href", follow = "book")]
            books: Vec<String>,
        }
        let check = |name| {
            let mut models = Models::default();
            models.push(ModelCommand::new::<Shelf>(name));
            Definition::new("books").check(&models)
        };
        let problem = "`books` of shelf follows \"book\", which is not a model";
        assert_eq!(check("shelf"), Err(problem.to_owned()));
        assert_eq!(check("book"), Ok(()));
    }
}
