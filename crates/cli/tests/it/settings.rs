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

    with("page https://www.audible.com/pd/B0SALTASH2 --refresh", "SCRAPED_OUTPUT", "page").exits(0);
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
