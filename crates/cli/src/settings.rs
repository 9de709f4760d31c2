//! Options from the environment and from the settings file, both named after the program.
//!
//! Each becomes a flag, unless a layer above has set that option or one that excludes it. So every
//! option can be set in all three ways, is checked in one, and `--help` never sees its value.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::console;
use crate::failure::{Failure, clap_message};
use crate::output::RECORDS_FILE_ID;

/// The options that can make this process start another program.
const PROGRAM_OPTIONS: [&str; 2] = ["browser-path", "browser-flag"];

struct Setting {
    /// Where it was set, for messages.
    origin: String,
    values: Vec<OsString>,
}

impl Setting {
    fn error(&self, problem: &str) -> Failure {
        Failure::Usage(format!("{}: {problem}", self.origin))
    }

    /// Whether the setting turns a switch on.
    fn is_on(&self) -> Result<bool, Failure> {
        let Some(value) = self.values.first() else { return Ok(false) };
        match value.to_string_lossy().to_ascii_lowercase().as_str() {
            "true" | "1" | "yes" | "on" => Ok(true),
            "false" | "0" | "no" | "off" => Ok(false),
            _ => Err(self.error("must be true or false")),
        }
    }
}

/// Settings by the long name of their option.
type Layer = BTreeMap<String, Setting>;

/// The arguments, with a flag for each setting that applies to their subcommand.
pub(crate) struct Merged {
    pub(crate) arguments: Vec<OsString>,
    /// Set if a file that the user did not name chooses a program to run.
    pub(crate) warning: Option<String>,
}

enum SettingsFile {
    /// Named by `--config` or its variable.
    Named(PathBuf),
    /// Found in the working directory, so perhaps written by someone else.
    Found,
    None,
}

impl SettingsFile {
    fn read(&self, default_file: &str, known: &BTreeSet<&str>) -> Result<Layer, Failure> {
        match self {
            Self::Named(path) => read_file(path, known),
            Self::Found => read_file(Path::new(default_file), known),
            Self::None => Ok(Layer::new()),
        }
    }
}

pub(crate) fn merge(command: &Command, mut arguments: Vec<OsString>) -> Result<Merged, Failure> {
    let unchanged = |arguments| Ok(Merged { arguments, warning: None });
    let program = command.get_name();
    let default_file = default_file(command.get_name());
    let environment = read_environment(program);
    let names_file = arguments.iter().any(|text| text.as_encoded_bytes().starts_with(b"--config"));
    if environment.is_empty() && !names_file && !Path::new(&default_file).exists() {
        return unchanged(arguments);
    }
    // A required option may yet come from a layer. Real mistakes are found again later.
    let mut lenient = command.clone().ignore_errors(true);
    let Ok(matches) = lenient.try_get_matches_from_mut(&arguments) else {
        return unchanged(arguments);
    };
    let (subcommand, matches) = innermost(&lenient, &matches);
    if subcommand.has_subcommands() {
        return unchanged(arguments);
    }

    let known = option_names(command);
    warn_of_typos(program, &environment, &known);
    let file = choose_file(matches, &environment, &default_file)?;
    let file_layer = file.read(&default_file, &known)?;

    let is_flag =
        |arg: &&Arg| matches.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine);
    let mut set: Vec<&Arg> = subcommand.get_arguments().filter(is_flag).collect();
    let from_environment = layer_flags(subcommand, &environment, &mut set)?;
    let from_file = layer_flags(subcommand, &file_layer, &mut set)?;
    let warning = match file {
        SettingsFile::Found => program_warning(&from_file, &default_file),
        SettingsFile::Named(_) | SettingsFile::None => None,
    };
    let end = arguments.iter().position(|text| text == "--").unwrap_or(arguments.len());
    arguments.splice(end..end, from_environment.into_iter().chain(from_file));
    Ok(Merged { arguments, warning })
}

/// The files of the `models` option, from the highest layer that sets it.
///
/// They add subcommands, so the arguments cannot be parsed yet. `command` is the one without them.
pub(crate) fn model_files(
    program: &str,
    arguments: &[OsString],
    command: impl FnOnce() -> Command,
) -> Result<Vec<PathBuf>, Failure> {
    let flags = early_flags(arguments);
    let default_file = default_file(program);
    let environment = read_environment(program);
    let is_in_environment = ["models", "config"].iter().any(|name| environment.contains_key(*name));
    if flags.is_empty() && !is_in_environment && !Path::new(&default_file).exists() {
        return Ok(Vec::new());
    }
    let mut command = command().no_binary_name(true).subcommand_required(false);
    if !takes_model_files(&command) {
        return Ok(Vec::new());
    }
    command = command.arg_required_else_help(false);
    let matches = command.try_get_matches_from_mut(flags)?;
    if let Some(files) = matches.get_many::<PathBuf>("models") {
        return Ok(files.cloned().collect());
    }
    let paths = |setting: &Setting| setting.values.iter().map(PathBuf::from).collect();
    if let Some(setting) = environment.get("models") {
        return Ok(paths(setting));
    }
    let layer = choose_file(&matches, &environment, &default_file)
        .and_then(|file| file.read(&default_file, &option_names(&command)));
    match layer {
        Ok(layer) => Ok(layer.get("models").map(paths).unwrap_or_default()),
        Err(_) if only_asks_for_help(arguments) => Ok(Vec::new()),
        Err(failure) => Err(failure),
    }
}

/// A program does unless it has an option `--models` of its own.
pub(crate) fn takes_model_files(root: &Command) -> bool {
    root.get_arguments().any(|arg| arg.get_id() == "models")
}

/// The arguments that say which model files there are, or where that is set.
fn early_flags(arguments: &[OsString]) -> Vec<OsString> {
    let mut flags = Vec::new();
    let mut rest = arguments.iter().skip(1).take_while(|text| *text != "--");
    while let Some(text) = rest.next() {
        let starts_with = |start: &str| text.as_encoded_bytes().starts_with(start.as_bytes());
        if text == "--models" || text == "--config" {
            flags.push(text.clone());
            flags.extend(rest.next().cloned());
        } else if text == "--no-config" || starts_with("--models=") || starts_with("--config=") {
            flags.push(text.clone());
        }
    }
    flags
}

/// The help is shown even if the settings file is broken.
fn only_asks_for_help(arguments: &[OsString]) -> bool {
    let is_help =
        |text: &OsString| ["-h", "--help", "help", "-V", "--version"].iter().any(|own| text == own);
    arguments.len() < 2 || arguments.iter().any(is_help)
}

fn choose_file(
    matches: &ArgMatches,
    environment: &Layer,
    default_file: &str,
) -> Result<SettingsFile, Failure> {
    if matches.value_source("no_config") == Some(ValueSource::CommandLine) {
        return Ok(SettingsFile::None);
    }
    if let Some(path) = matches.get_one::<PathBuf>("config") {
        return Ok(SettingsFile::Named(path.clone()));
    }
    if let Some(setting) = environment.get("no-config")
        && setting.is_on()?
    {
        return Ok(SettingsFile::None);
    }
    Ok(match environment.get("config").and_then(|setting| setting.values.first()) {
        Some(path) => SettingsFile::Named(path.into()),
        None if Path::new(default_file).exists() => SettingsFile::Found,
        None => SettingsFile::None,
    })
}

/// The flags for a layer's settings, except those that `set` overrides. Adds their options to `set`.
fn layer_flags<'a>(
    subcommand: &'a Command,
    layer: &Layer,
    set: &mut Vec<&'a Arg>,
) -> Result<Vec<OsString>, Failure> {
    let above = set.clone();
    let mut flags = Vec::new();
    for arg in subcommand.get_arguments().filter(|arg| accepts_setting(arg)) {
        let Some(setting) = arg.get_long().and_then(|name| layer.get(name)) else { continue };
        if !above.iter().any(|other| excludes(subcommand, arg, other)) {
            flags.extend(setting_flags(arg, setting)?);
            set.push(arg);
        }
    }
    Ok(flags)
}

/// The `output` setting names the file of records, which no other output may overwrite.
fn accepts_setting(arg: &Arg) -> bool {
    arg.get_long() != Some("output") || arg.get_id() == RECORDS_FILE_ID
}

/// Names the default file and those of its flags that choose a program, if there are any.
fn program_warning(flags: &[OsString], default_file: &str) -> Option<String> {
    let describe = |flag: &OsString| {
        let (name, value) = flag.to_str()?.strip_prefix("--")?.split_once('=')?;
        PROGRAM_OPTIONS.contains(&name).then(|| format!("{name} = {value:?}"))
    };
    let settings: Vec<_> = flags.iter().filter_map(describe).collect();
    if settings.is_empty() {
        return None;
    }
    let file = std::path::absolute(default_file).unwrap_or_else(|_| default_file.into());
    Some(format!(
        "{} sets the browser executable or its flags: {}; pass --no-config to ignore the file, or \
         --config {default_file} to trust it",
        file.display(),
        settings.join(", ")
    ))
}

fn warn_of_typos(program: &str, environment: &Layer, known: &BTreeSet<&str>) {
    for (name, setting) in environment.iter().filter(|(name, _)| !known.contains(name.as_str())) {
        if let Some(similar) = suggestion(name, known) {
            let origin = &setting.origin;
            let similar = variable(program, similar);
            console::warning(format_args!("{origin} is not used; did you mean {similar}?"));
        }
    }
}

fn innermost<'a>(command: &'a Command, matches: &'a ArgMatches) -> (&'a Command, &'a ArgMatches) {
    let inner =
        matches.subcommand().and_then(|(name, m)| Some((command.find_subcommand(name)?, m)));
    inner.map_or((command, matches), |(command, matches)| innermost(command, matches))
}

fn excludes(command: &Command, one: &Arg, other: &Arg) -> bool {
    let names = |a: &Arg, b: &Arg| command.get_arg_conflicts_with(a).contains(&b);
    one == other || names(one, other) || names(other, one)
}

fn option_names(command: &Command) -> BTreeSet<&str> {
    let own = command.get_arguments().filter_map(Arg::get_long);
    own.chain(command.get_subcommands().flat_map(option_names)).collect()
}

fn suggestion<'a>(name: &str, known: &BTreeSet<&'a str>) -> Option<&'a str> {
    let distances = known.iter().map(|&known| (strsim::damerau_levenshtein(name, known), known));
    distances.min().filter(|&(distance, _)| distance <= 2).map(|(_, known)| known)
}

fn option_name(key: &str) -> String {
    key.to_ascii_lowercase().replace('_', "-")
}

pub(crate) fn variable(program: &str, option: &str) -> String {
    format!("{program}_{option}").to_ascii_uppercase().replace('-', "_")
}

pub(crate) fn default_file(program: &str) -> String {
    format!("{program}.toml")
}

fn read_environment(program: &str) -> Layer {
    let prefix = variable(program, "");
    let setting = |(variable, value): (OsString, OsString)| {
        let origin = variable.into_string().ok().filter(|_| !value.is_empty())?;
        let name = option_name(origin.strip_prefix(&prefix)?);
        // An option that can be repeated takes one value a line.
        let lines = value.to_str().map(|text| text.trim().lines().map(OsString::from).collect());
        Some((name, Setting { origin, values: lines.unwrap_or_else(|| vec![value]) }))
    };
    std::env::vars_os().filter_map(setting).collect()
}

fn read_file(path: &Path, known: &BTreeSet<&str>) -> Result<Layer, Failure> {
    let refuse = |problem: String| Failure::Usage(format!("{}: {problem}", path.display()));
    let bytes = std::fs::read(path).map_err(|cause| refuse(format!("cannot be read: {cause}")))?;
    let text = scraped_lists::decode(&bytes);
    // The parser's full report would quote the line, which may hold a password.
    let table: toml::Table = text.parse().map_err(|cause: toml::de::Error| {
        let before = &text.as_bytes()[..cause.span().map_or(0, |span| span.start)];
        let line = memchr::memchr_iter(b'\n', before).count() + 1;
        refuse(format!("line {line} is not valid TOML: {}", cause.message()))
    })?;

    let mut layer = Layer::new();
    for (key, value) in table {
        let name = option_name(&key);
        if !known.contains(name.as_str()) {
            let hint = suggestion(&name, known).map_or_else(
                || "keys are the long names of options, with no [table] above them".to_owned(),
                |name| format!("did you mean {name:?}?"),
            );
            return Err(refuse(format!("unknown setting {key:?}; {hint}")));
        }
        let values = match value {
            toml::Value::Array(values) => values.into_iter().map(scalar).collect(),
            value => scalar(value).map(|value| vec![value]),
        };
        let values = values.ok_or_else(|| {
            refuse(format!("{key:?} must be text, a number, true or false, or a list of those"))
        })?;
        let setting = Setting { origin: format!("{key} in {}", path.display()), values };
        if layer.insert(name, setting).is_some() {
            return Err(refuse(format!("{key:?} is set twice, in two spellings")));
        }
    }
    Ok(layer)
}

fn scalar(value: toml::Value) -> Option<OsString> {
    match value {
        toml::Value::String(text) => Some(text.into()),
        toml::Value::Integer(number) => Some(number.to_string().into()),
        toml::Value::Float(number) => Some(number.to_string().into()),
        toml::Value::Boolean(flag) => Some(flag.to_string().into()),
        _ => None,
    }
}

/// The flags that are equivalent to a setting. A bad value is refused here, to name its origin.
fn setting_flags(arg: &Arg, setting: &Setting) -> Result<Vec<OsString>, Failure> {
    let long = arg.get_long().unwrap_or_default();
    if setting.values.len() > 1 && !matches!(arg.get_action(), ArgAction::Append) {
        return Err(setting.error("takes one value, not several"));
    }
    if !arg.get_action().takes_values() {
        return Ok(Vec::from_iter(setting.is_on()?.then(|| format!("--{long}").into())));
    }
    let alone = Arg::new("value")
        .long(long.to_owned())
        .value_names(arg.get_value_names().unwrap_or_default())
        .value_delimiter(arg.get_value_delimiter())
        .value_parser(arg.get_value_parser().clone());
    let mut checker = Command::new("").no_binary_name(true).arg(alone);
    let to_flag = |value: &OsString| {
        let mut flag = OsString::from(format!("--{long}="));
        flag.push(value);
        match checker.try_get_matches_from_mut([&flag]) {
            Ok(_) => Ok(flag),
            Err(error) => {
                Err(setting.error(clap_message(&error).split("\n\n").next().unwrap_or("")))
            }
        }
    };
    setting.values.iter().map(to_flag).collect()
}
