//! Every subcommand, option and enumerated value of each release is still accepted.

use clap::{Arg, ArgAction, Command};

/// Checks an entry of the list, whose form is described at its top.
fn check(root: &Command, path: &str, entry: &str) -> Result<(), String> {
    let mut names = path.split(' ').skip(1);
    let command = names
        .try_fold(root, |command, name| command.find_subcommand(name))
        .ok_or("the subcommand is gone")?;
    let mut words = entry.split(' ');
    let name = words.next().unwrap_or_default();
    let arg = command.get_arguments().find(|arg| has_name(arg, name)).ok_or("it is gone")?;
    let range = arg.get_num_args().unwrap_or_default();
    let is_same_kind = match words.next() {
        None => !range.takes_values(),
        Some("VALUE") => range.takes_values(),
        Some("VALUE...") => range.takes_values() && matches!(arg.get_action(), ArgAction::Append),
        Some(other) => panic!("unknown kind {other}"),
    };
    if !is_same_kind {
        return Err("it takes another number of values".into());
    }
    let alone = Arg::new("value").value_parser(arg.get_value_parser().clone());
    let mut parser = Command::new("").no_binary_name(true).arg(alone);
    match words.find(|value| parser.try_get_matches_from_mut([value]).is_err()) {
        Some(value) => Err(format!("{value} is refused")),
        None => Ok(()),
    }
}

fn has_name(arg: &Arg, name: &str) -> bool {
    let longs = arg.get_long().into_iter().chain(arg.get_all_aliases().unwrap_or_default());
    let shorts = arg.get_short().into_iter().chain(arg.get_all_short_aliases().unwrap_or_default());
    longs
        .map(|long| format!("--{long}"))
        .chain(shorts.map(|short| format!("-{short}")))
        .chain(arg.get_index().map(|index| format!("<{index}>")))
        .any(|known| known == name)
}

fn definition() -> Command {
    let mut root = super::app().to_command();
    root.build();
    root
}

/// Returns how many arguments it checked.
fn assert_accepted(list: &str) -> usize {
    let root = definition();
    let mut checked = 0;
    for group in list.split("\n\n").filter(|group| !group.starts_with('#')) {
        let (paths, entries): (Vec<_>, Vec<_>) =
            group.lines().partition(|line| line.starts_with("scraped"));
        for path in paths {
            for entry in &entries {
                assert_eq!(check(&root, path, entry.trim()), Ok(()), "{path} {entry}");
                checked += 1;
            }
        }
    }
    checked
}

#[test]
fn every_argument_of_0_1_0_is_accepted() {
    let checked = assert_accepted(include_str!("../../../tests/released/arguments.txt"));
    assert!(checked > 1000, "only {checked} were checked");
}

#[test]
#[cfg(all(feature = "browser-install", feature = "server", feature = "webdriver"))]
fn every_argument_of_0_1_1_is_accepted() {
    let checked = assert_accepted(include_str!("../../../tests/released/0.1.1/arguments.txt"));
    assert!(checked > 1000, "only {checked} were checked");
}

#[test]
fn each_kind_of_change_is_caught() {
    let root = definition();
    for (path, entry, problem) in [
        ("scraped cache shrink", "--help", "the subcommand is gone"),
        ("scraped product", "--colour", "it is gone"),
        ("scraped product", "-Z", "it is gone"),
        ("scraped product", "--tld", "it takes another number of values"),
        ("scraped product", "--tld VALUE...", "it takes another number of values"),
        ("scraped product", "--refresh VALUE", "it takes another number of values"),
        ("scraped product", "--format VALUE csv braille", "braille is refused"),
        ("scraped schema", "<1> VALUE sonnet", "sonnet is refused"),
    ] {
        assert_eq!(check(&root, path, entry), Err(problem.to_owned()), "{path} {entry}");
    }
}
