use scraped_testkit::shop::AUTHOR;
use serde_json::Value;

use crate::harness::{Project, Ran};

/// The help of this command and of all below it.
pub(crate) fn helps_of(run: &dyn Fn(&str) -> Ran, command: &str) -> Vec<String> {
    let help = run(&format!("{command} --help")).exits(0).stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = listed.take_while(|line| !line.is_empty()).filter_map(|line| {
        line.strip_prefix("  ")?.split(' ').next().filter(|name| !["", "help"].contains(name))
    });
    let below: Vec<_> =
        names.flat_map(|name| helps_of(run, &format!("{command} {name}"))).collect();
    [vec![help], below].concat()
}

#[test]
fn every_command_has_examples() {
    let project = Project::new();
    let helps = helps_of(&|arguments| project.run(arguments), "");
    assert!(helps.len() > 20);
    for help in helps {
        assert!(help.contains("Examples:\n  "), "{help}");
    }
}

#[test]
fn short_help_fits_on_a_screen() {
    let project = Project::new();
    for help in helps_of(&|arguments| project.run(&arguments.replace("--help", "-h")), "") {
        assert!(help.lines().count() <= 50, "{} lines: {help}", help.lines().count());
    }
}

#[test]
#[cfg(feature = "queue")]
fn help_leaves_out_the_options_that_a_command_only_tolerates() {
    let project = Project::new();
    for (command, scrapes) in
        [("send", false), ("work", true), ("status", false), ("redrive", false)]
    {
        let help = project.run(&format!("queue {command} --help")).exits(0).stdout;
        assert_eq!(help.contains("--mirror"), scrapes, "{help}");
        assert!(help.contains("--aws-region") && help.contains("--queue"), "{help}");
    }
}

#[test]
fn the_schema_has_every_field_of_a_record() {
    let project = Project::new();
    for (model, id) in [
        ("product", "B0SALTASH1"),
        ("audible-author", AUTHOR),
        ("amazon-author", AUTHOR),
        ("chapters", "B0SALTASH1"),
    ] {
        let schema = project.run(&format!("schema {model}")).exits(0).stdout;
        let schema: Value = serde_json::from_str(&schema).unwrap();
        let record = project.run(&format!("{model} {id}")).exits(0).only_line();
        for field in record.as_object().unwrap().keys() {
            assert!(schema["properties"][field].is_object(), "{model}: {field}");
        }
    }
    project.run("schema recipe").exits(2).says("audible-author");
}

#[test]
fn completions_know_the_commands_and_options() {
    let project = Project::new();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = project.run(&format!("completions {shell}")).exits(0).stdout;
        assert!(script.contains("audible-author") && script.contains("page-cache"), "{shell}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn bash_completes_an_option() {
    let project = Project::new();
    project.write("completions", project.run("completions bash").stdout);
    let script = "source completions; COMP_WORDS=(scraped cache warm --bu); COMP_CWORD=3; \
                  _scraped scraped --bu warm; echo $COMPREPLY";
    assert_eq!(
        crate::harness::run(project.program("bash").args(["-c", script])).stdout,
        "--budget\n"
    );
}
