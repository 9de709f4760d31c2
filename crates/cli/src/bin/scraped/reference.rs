//! Makes the option reference and the man page from the definitions, and checks that they are current.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;

use roff::{Roff, bold, roman};
use scraped_cli::clap::{Arg, Command};

const HOW_TO_UPDATE: &str = "UPDATE_DOCS=1 cargo test -p scraped-cli --bin scraped";
/// The headings whose options are listed once, not with each command.
const SHARED: [&str; 8] =
    ["Stores", "Freshness", "Fetching", "Images", "Browser", "Limits", "Settings", "Messages"];

#[derive(Default)]
struct Section {
    title: String,
    paragraphs: Vec<String>,
    /// The usage, and examples.
    commands: Vec<String>,
    options: Vec<(String, String)>,
}

fn describe(arg: &Arg) -> (String, String) {
    let takes_values = arg.get_action().takes_values();
    let value = arg.get_value_names().filter(|_| takes_values).map(|names| names[0].to_string());
    let flags = [
        arg.get_short().map(|it| format!("-{it},")),
        arg.get_long().map(|it| format!("--{it}")),
        value,
    ];
    let help = arg.get_long_help().or(arg.get_help()).map(ToString::to_string).unwrap_or_default();
    let mut help = help.replace("\n\n", ". ");
    let values: Vec<_> =
        arg.get_possible_values().iter().map(|it| it.get_name().to_owned()).collect();
    if takes_values && !values.is_empty() {
        help += &format!(" [possible values: {}]", values.join(", "));
    }
    if let Some(default) = arg.get_default_values().first().filter(|_| takes_values) {
        help += &format!(" [default: {}]", default.display());
    }
    (flags.into_iter().flatten().collect::<Vec<_>>().join(" "), help)
}

#[derive(Default)]
struct Reference {
    commands: Vec<Section>,
    /// By their place in [`SHARED`].
    groups: BTreeMap<usize, Vec<(String, String)>>,
}

impl Reference {
    fn add(&mut self, command: &mut Command) {
        if command.has_subcommands() {
            return command
                .get_subcommands_mut()
                .filter(|it| it.get_name() != "help")
                .for_each(|it| self.add(it));
        }
        let title = command.get_bin_name().unwrap().to_owned();
        let mut section = Section { title, ..Section::default() };
        let mut groups = BTreeMap::new();
        for arg in
            command.get_arguments().filter(|arg| !arg.is_hide_set() && arg.get_id() != "help")
        {
            let option = describe(arg);
            let Some(place) = SHARED.iter().position(|&name| arg.get_help_heading() == Some(name))
            else {
                section.options.push(option);
                continue;
            };
            groups.insert(place, SHARED[place]);
            let group = self.groups.entry(place).or_default();
            if group.iter().all(|(flags, _)| *flags != option.0) {
                group.push(option);
            }
        }
        let about = command.get_about().unwrap();
        let groups = groups.into_values().collect::<Vec<_>>();
        section.paragraphs.push(format!("{about}. Shared options: {}.", groups.join(", ")));
        let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        let usage = command.render_usage().to_string();
        section.commands.push(usage.trim_start_matches("Usage: ").to_owned());
        section.commands.extend(examples.lines().skip(1).map(|line| line.trim().to_owned()));

        // The models' commands differ only in their names and examples.
        let is_same =
            |other: &&Section| other.options == section.options && other.options.len() > 5;
        if let Some(same) = self.commands.iter().find(is_same) {
            section.paragraphs.push(format!("Its own options are those of {}.", same.title));
            section.options.clear();
        }
        self.commands.push(section);
    }

    fn into_parts(self) -> [(&'static str, Vec<Section>); 2] {
        let group = |(place, options): (usize, _)| Section {
            title: SHARED[place].to_owned(),
            options,
            ..Section::default()
        };
        [
            ("Commands", self.commands),
            ("Shared options", self.groups.into_iter().map(group).collect()),
        ]
    }
}

fn markdown(parts: &[(&str, Vec<Section>)]) -> String {
    let mut page = format!(
        "<!-- Generated. To update: {HOW_TO_UPDATE} -->\n\n# Option reference\n\n\
         Every command and option, as `--help` gives them. [The command line](cli.md) explains how to use them.\n"
    );
    for (title, sections) in parts {
        write!(page, "\n## {title}\n").unwrap();
        for Section { title, paragraphs, commands, options } in sections {
            write!(page, "\n### {title}\n").unwrap();
            if !commands.is_empty() {
                write!(
                    page,
                    "\n{}\n\n```text\n{}\n```\n",
                    paragraphs.join(" "),
                    commands.join("\n")
                )
                .unwrap();
            }
            if !options.is_empty() {
                page += "\n| Option | Meaning |\n| --- | --- |\n";
            }
            for (flags, help) in options {
                let flags = flags.replace('|', r"\|");
                let help = help.replace('|', r"\|").replace('*', r"\*");
                writeln!(page, "| `{flags}` | {help} |").unwrap();
            }
        }
    }
    page
}

fn man_page(root: &Command, parts: &[(&str, Vec<Section>)]) -> String {
    let mut page = Roff::new();
    page.control("TH", ["SCRAPED", "1"]).control("SH", ["NAME"]);
    page.text([roman(format!("scraped - {}", root.get_about().unwrap()))]);
    page.control("SH", ["SYNOPSIS"]).text([bold("scraped"), roman(" COMMAND [OPTIONS]")]);
    page.control("SH", ["DESCRIPTION"]);
    for paragraph in root.get_after_help().unwrap().to_string().split("\n\n").skip(1) {
        page.control("PP", []).text([roman(paragraph)]);
    }
    for (title, sections) in parts {
        page.control("SH", [&*title.to_uppercase()]);
        for Section { title, paragraphs, commands, options } in sections {
            page.control("SS", [&**title]);
            if !commands.is_empty() {
                page.text([roman(paragraphs.join(" "))]).control("IP", []).control("nf", []);
                page.text([roman(commands.join("\n"))]).control("fi", []);
            }
            for (flags, help) in options {
                page.control("TP", []).text([bold(flags)]).text([roman(help)]);
            }
        }
    }
    page.render()
}

#[test]
fn the_option_reference_and_the_man_page_are_current() {
    let mut root = super::app().to_command();
    let mut reference = Reference::default();
    root.build();
    reference.add(&mut root);
    let parts = reference.into_parts();
    for (file, text) in
        [("docs/options.md", markdown(&parts)), ("man/scraped.1", man_page(&root, &parts))]
    {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(file);
        if std::env::var_os("UPDATE_DOCS").is_some() {
            std::fs::write(&path, &text).unwrap();
        }
        assert!(
            std::fs::read_to_string(path).unwrap() == text,
            "{file} is out of date; run {HOW_TO_UPDATE}"
        );
    }
}
