//! Options from the environment and from `scraped.toml`.
//!
//! Each becomes a flag, unless a layer above has set that option or one that excludes it. So every
//! option can be set in all three ways, is checked in one, and `--help` never sees its value.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::failure::Failure;
use crate::{console, list};

const PREFIX: &str = "SCRAPED_";
const FILE: &str = "scraped.toml";

struct Setting {
    /// Where it was set, for messages.
    origin: String,
    values: Vec<OsString>,
}

/// Settings by the long name of their option.
type Layer = BTreeMap<String, Setting>;

/// The arguments, with a flag for each setting that applies to their subcommand.
pub(super) fn complete(
    command: &Command,
    mut arguments: Vec<OsString>,
) -> Result<Vec<OsString>, Failure> {
    let environment = environment();
    let names_file = arguments.iter().any(|text| text.as_encoded_bytes().starts_with(b"--config"));
    if environment.is_empty() && !names_file && !Path::new(FILE).exists() {
        return Ok(arguments);
    }
    // A required option may yet come from a layer. Real mistakes are found again later.
    let mut lenient = command.clone().ignore_errors(true);
    let Ok(matches) = lenient.try_get_matches_from_mut(&arguments) else { return Ok(arguments) };
    let (subcommand, matches) = innermost(&lenient, &matches);
    if subcommand.has_subcommands() {
        return Ok(arguments);
    }

    let known = option_names(command);
    for (name, setting) in environment.iter().filter(|(name, _)| !known.contains(name.as_str())) {
        let hint =
            suggestion(name, &known).map(|name| format!("; did you mean {}?", variable(name)));
        hint.iter()
            .for_each(|hint| console::warning(format!("{} is not used{hint}", setting.origin)));
    }
    let named = matches.get_one::<PathBuf>("config").cloned();
    let named = named.or_else(|| Some(environment.get("config")?.values.first()?.into()));
    let file = file(named, &known)?;

    let is_flag =
        |arg: &&Arg| matches.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine);
    let mut set: Vec<&Arg> = subcommand.get_arguments().filter(is_flag).collect();
    let mut added = Vec::new();
    for layer in [environment, file] {
        let above = set.clone();
        for arg in subcommand.get_arguments() {
            let Some(setting) = arg.get_long().and_then(|name| layer.get(name)) else { continue };
            if !above.iter().any(|other| excludes(subcommand, arg, other)) {
                added.extend(flags(arg, setting)?);
                set.push(arg);
            }
        }
    }
    let end = arguments.iter().position(|text| text == "--").unwrap_or(arguments.len());
    arguments.splice(end..end, added);
    Ok(arguments)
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

fn variable(option: &str) -> String {
    format!("{PREFIX}{}", option.to_ascii_uppercase().replace('-', "_"))
}

fn environment() -> Layer {
    let setting = |(variable, value): (OsString, OsString)| {
        let origin = variable.into_string().ok().filter(|_| !value.is_empty())?;
        let name = option_name(origin.strip_prefix(PREFIX)?);
        // An option that can be repeated takes one value a line.
        let lines = value.to_str().map(|text| text.trim().lines().map(OsString::from).collect());
        Some((name, Setting { origin, values: lines.unwrap_or_else(|| vec![value]) }))
    };
    std::env::vars_os().filter_map(setting).collect()
}

fn file(named: Option<PathBuf>, known: &BTreeSet<&str>) -> Result<Layer, Failure> {
    let Some(path) = named.or_else(|| Some(PathBuf::from(FILE)).filter(|path| path.exists()))
    else {
        return Ok(Layer::new());
    };
    let refuse = |problem: String| Failure::WrongCall(format!("{}: {problem}", path.display()));
    let bytes = std::fs::read(&path).map_err(|cause| refuse(format!("cannot be read: {cause}")))?;
    let text = list::decode(&bytes);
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
            return Err(refuse(format!("{key:?} is no setting; {hint}")));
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

/// The flags that say what the setting says. A bad value is refused here, to name its origin.
fn flags(arg: &Arg, setting: &Setting) -> Result<Vec<OsString>, Failure> {
    let refuse = |problem: &str| Failure::WrongCall(format!("{}: {problem}", setting.origin));
    let long = arg.get_long().unwrap_or_default();
    if setting.values.len() > 1 && !matches!(arg.get_action(), ArgAction::Append) {
        return Err(refuse("takes one value, not several"));
    }
    let mut flags = Vec::new();
    for value in &setting.values {
        let mut flag = OsString::from(format!("--{long}"));
        if arg.get_action().takes_values() {
            flag.extend(["=".as_ref(), value.as_os_str()]);
            let alone = Arg::new("value")
                .long(long.to_owned())
                .value_names(arg.get_value_names().unwrap_or_default())
                .value_delimiter(arg.get_value_delimiter())
                .value_parser(arg.get_value_parser().clone());
            let checked =
                Command::new("").no_binary_name(true).arg(alone).try_get_matches_from([&flag]);
            if let Err(error) = checked {
                return Err(refuse(super::complaint(&error).split("\n\n").next().unwrap_or("")));
            }
        } else {
            match value.to_string_lossy().to_ascii_lowercase().as_str() {
                "true" | "1" | "yes" | "on" => {}
                "false" | "0" | "no" | "off" => continue,
                _ => return Err(refuse("must be true or false")),
            }
        }
        flags.push(flag);
    }
    Ok(flags)
}
