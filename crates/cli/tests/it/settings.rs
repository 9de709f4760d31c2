use crate::harness::{Project, run};

#[test]
fn flags_win_then_the_environment_then_the_file() {
    let project = Project::new();
    project.write(
        "scraped.toml",
        "\u{feff}tld = 'de'\r\npage_cache = 'kept'\r\nretries = 0\r\nlimit = 3",
    );
    let store = |flag: &str, variable: &str| {
        let mut command = project.command(&format!("product {flag} -- B0SALTASH1"));
        run(command.env("SCRAPED_TLD", variable)).exits(0).column("tld").remove(0)
    };
    assert_eq!([store("", ""), store("", "fr"), store("--tld it", "fr")], ["de", "fr", "it"]);
    assert!(project.path("kept").is_dir());
}

#[test]
fn switches_lists_and_required_options_can_be_settings() {
    let project = Project::new();
    project.write("team.toml", "offline = true\nheader = ['A: 1', 'B: 2']\nid = 'B0SALTASH1'");
    let with = |arguments: &str, name: &str, value: &str| {
        run(project.command(arguments).env("SCRAPED_CONFIG", "team.toml").env(name, value))
    };
    project.run("product B0SALTASH1 --config team.toml").exits(1).says("not_cached");
    with("product B0SALTASH1", "SCRAPED_OFFLINE", "no").exits(0);
    with("product B0SALTASH1 --refresh", "SCRAPED_HEADER", "A: 3\nC: 4").exits(0);
    let hits = project.site.hits();
    let sent = |at: usize| ["a", "b", "c"].map(|name| hits[at].header(name).unwrap_or("-"));
    assert_eq!([sent(0), sent(1)], [["1", "2", "-"], ["3", "-", "4"]]);

    with("page https://www.audible.com/pd/B0SALTASH2 -o page", "SCRAPED_REFRESH", "on").exits(0);
    let parsed = with("parse product page", "SCRAPED_FORMAT", "csv");
    assert!(parsed.stdout.starts_with("asin,tld,url,") && parsed.stdout.contains("\nB0SALTASH1,"));
}

#[test]
fn a_bad_setting_is_named_with_its_origin() {
    let project = Project::new();
    for (settings, message) in [
        ("concurency = 2", "did you mean \"concurrency\""),
        ("[product]\ntld = 'de'", "no [table]"),
        ("timeout = 30", "timeout in scraped.toml"),
        ("tld = ['de', 'fr']", "one value"),
        ("\n\ntld = de", "line 3"),
        ("page-cache = 'a'\npage_cache = 'b'", "twice"),
    ] {
        project.write("scraped.toml", settings);
        project.run("product B0SALTASH1").exits(2).says(message);
    }
    project.run("product --help").exits(0);
    project.write("scraped.toml", "");
    project.run("product B0SALTASH1 --config missing.toml").exits(2).says("missing.toml");
    let with = |name, value| run(project.command("product B0SALTASH1").env(name, value));
    with("SCRAPED_FORMAT", "xml").exits(2).says("SCRAPED_FORMAT").says("jsonl");
    with("SCRAPED_REFRESH", "maybe").exits(2).says("true or false");
    with("SCRAPED_CAHCE", "x").exits(0).says("did you mean SCRAPED_CACHE?");
}

#[test]
fn only_records_go_to_the_file_of_the_output_setting() {
    let project = Project::new();
    project.run("product B0SALTASH1 --job books -o records").exits(0);
    let records = project.read("records");
    std::fs::create_dir(project.path("empty")).unwrap();
    let reports = [
        "job books",
        "page https://www.audible.com/pd/B0SALTASH1",
        "cache stats",
        "cache list",
        "cache show B0SALTASH1",
        "cache history B0SALTASH1",
        "cache clear --all --dry-run",
        "cache clear --older-than 9d",
        "cache sweep",
        "cache reparse",
        "cache warm",
        "cache import empty",
    ];
    for (file, variable) in [("output = 'records'", ""), ("", "records")] {
        project.write("scraped.toml", file);
        for report in reports {
            let ran = run(project.command(report).env("SCRAPED_OUTPUT", variable)).exits(0);
            assert_ne!(ran.stdout, "", "{report}");
            assert_eq!(project.read("records"), records, "{report}");
        }
    }

    project.write("scraped.toml", "output = 'records'\nformat = 'csv'");
    assert_eq!(project.run("cache sweep -o report").exits(0).stdout, "");
    assert_eq!(project.read("report"), "swept\n0\n");
    for scrape in ["product B0SALTASH2", "similar B0SALTASH1"] {
        project.write("records", "");
        assert_eq!(project.run(scrape).exits(0).stdout, "");
        assert!(project.read("records").contains("The Drowned Bell"), "{scrape}");
    }
}

#[test]
fn no_config_ignores_every_settings_file() {
    let project = Project::new();
    project.write("scraped.toml", "tld = 'de'");
    project.write("team.toml", "tld = 'fr'");
    let tld = |arguments: &str, variables: &[(&str, &str)]| {
        let mut command = project.command(&format!("{arguments} B0SALTASH1"));
        run(command.envs(variables.iter().copied())).exits(0).column("tld").remove(0)
    };
    assert_eq!(tld("product --no-config", &[]), "com");
    assert_eq!(tld("--no-config product", &[]), "com");
    assert_eq!(tld("product --no-config", &[("SCRAPED_CONFIG", "team.toml")]), "com");
    assert_eq!(tld("product --no-config", &[("SCRAPED_TLD", "it")]), "it");
    assert_eq!(tld("product", &[("SCRAPED_NO_CONFIG", "1")]), "com");
    assert_eq!(tld("product", &[("SCRAPED_NO_CONFIG", "0")]), "de");
    assert_eq!(tld("product --config team.toml", &[("SCRAPED_NO_CONFIG", "1")]), "fr");
    project.run("product B0SALTASH1 --no-config --config team.toml").exits(2).says("--no-config");

    project.write("scraped.toml", "not TOML");
    assert_eq!(tld("product --no-config", &[]), "com");
}

#[test]
#[cfg(all(unix, feature = "browser"))]
fn a_program_from_a_found_file_is_named_before_it_starts() {
    use std::os::unix::fs::PermissionsExt;

    let project = Project::new();
    project.write("stand-in", "#!/bin/sh\ncp stderr stderr-at-start\n");
    std::fs::set_permissions(project.path("stand-in"), PermissionsExt::from_mode(0o755)).unwrap();
    project.write("scraped.toml", "browser-path = './stand-in'\nquiet = true");
    let stderr = std::fs::File::create(project.path("stderr")).unwrap();
    run(project.command("product B0SALTASH1 --fetcher browser --retries 0").stderr(stderr))
        .exits(1);

    let warning = project.read("stderr-at-start");
    let file = project.path("scraped.toml").canonicalize().unwrap();
    assert!(warning.contains(file.to_str().unwrap()), "{warning}");
    assert!(warning.contains(r#"browser-path = "./stand-in""#), "{warning}");
}

#[test]
#[cfg(feature = "browser")]
fn only_browser_settings_that_the_user_did_not_choose_are_warned_of() {
    let project = Project::new();
    project.write("scraped.toml", "browser_flag = ['--renderer-cmd-prefix=./stand-in']");
    let scrape = |options: &str| project.run(&format!("product B0SALTASH1 -q {options}")).exits(0);
    scrape("").says("scraped.toml").says("--renderer-cmd-prefix=./stand-in");
    let events = crate::harness::json_lines(&scrape("--events").stderr);
    assert_eq!(events[0]["level"], "warning");
    for options in ["--config scraped.toml", "--no-config", "--browser-flag mute-audio"] {
        assert_eq!(scrape(options).stderr, "", "{options}");
    }
}
