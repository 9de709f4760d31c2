//! `scraped browser`, with a mirror in place of the download server.

use std::io::{Cursor, Write};
use std::process::Command;

use scraped_testkit::services;
use scraped_testkit::site::Reply;
use zip::write::SimpleFileOptions;

use crate::harness::{Project, run};

fn archive(name: &str, script: &str) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file(name, SimpleFileOptions::default().unix_permissions(0o755)).unwrap();
    write!(zip, "#!/bin/sh\n{script}\n").unwrap();
    zip.finish().unwrap().into_inner()
}

fn browser(project: &Project, action: &str) -> Command {
    let mut command = project.command(&format!("browser {action}"));
    command.env("XDG_CACHE_HOME", project.path("user-cache")).env_remove("CHROME");
    command
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_an_installed_browser_is_downloaded_once_and_then_used() {
    let zip = archive(
        "chrome-linux64/chrome",
        &format!(r#"exec {} "$@""#, services::chromium().display()),
    );
    let project = Project::with_site(move |_| Reply::bytes("application/zip", zip.clone()));
    let system = run(&mut browser(&project, "check")).exits(0).only_line();
    assert_eq!(project.site.hits().len(), 0);

    let installed = run(&mut browser(&project, "install")).exits(0).only_line();
    assert!(
        installed["path"]
            .as_str()
            .unwrap()
            .starts_with(project.path("user-cache").to_str().unwrap())
    );
    assert_eq!(run(&mut browser(&project, "install")).exits(0).only_line(), installed);
    assert_eq!(
        (project.site.hits().len(), project.site.count("/linux64/chrome-linux64.zip")),
        (1, 1)
    );

    let checked = run(&mut browser(&project, "check")).exits(0).only_line();
    assert_eq!((&checked["path"], &checked["version"]), (&installed["path"], &system["version"]));
    assert_eq!(checked["browser"], "chromium");
}

#[test]
fn a_failed_download_installs_nothing() {
    let zip = |name| Reply::bytes("application/zip", archive(name, "exit 1"));
    for (case, words) in [
        "status 404",
        "chrome-linux64.zip",
        "cannot be unpacked",
        "it has no chrome-linux64/chrome",
        "cannot be unpacked",
    ]
    .into_iter()
    .enumerate()
    {
        let project = Project::with_site(move |_| match case {
            0 => Reply::status(404),
            1 => zip("chrome-linux64/chrome").cut_short(),
            2 => Reply::html("<h1>Sign in to this network</h1>"),
            3 => zip("notes.txt"),
            _ => zip("../outside"),
        });
        run(&mut browser(&project, "install")).exits(1).says(words);
        assert_eq!(project.path("user-cache/scraped").read_dir().unwrap().count(), 0, "{words}");
    }
}

#[test]
fn a_chrome_variable_that_names_no_browser_is_an_error() {
    let project = Project::new();
    std::fs::create_dir(project.path("empty")).unwrap();
    for path in ["missing", "empty"] {
        run(browser(&project, "check").env("CHROME", path))
            .exits(1)
            .says(&format!("CHROME is {path:?}, but there is no browser at that path"));
    }
}

#[test]
fn the_http_fetcher_warns_of_the_browser_settings_that_it_ignores() {
    let project = Project::new();
    let scrape = "product B0SALTASH1 --fetcher http --concurrency 9";
    let plain = project.run(scrape).exits(0);
    assert!(!plain.stderr.contains("warning"), "{}", plain.stderr);

    let ran = project
        .run(&format!("{scrape} --tabs 2 --wait-for h1 --script secret() --locale de-DE"))
        .exits(0)
        .says(
            "warning: the http fetcher ignores these browser settings: tabs, wait for, script, locale;",
        );
    assert!(!ran.stderr.contains("secret"), "{}", ran.stderr);
    assert_eq!(ran.column("title"), ["Salt and Ash"]);
}

#[test]
fn a_missing_browser_is_named_with_its_remedy() {
    let project = Project::new();
    run(browser(&project, "check --browser-path /nonexistent/chrome").env("PATH", ""))
        .exits(1)
        .says("`scraped browser install`");
    if cfg!(feature = "webdriver") {
        run(browser(&project, "check --browser firefox --browser-path firefox").env("PATH", ""))
            .exits(1)
            .says("geckodriver was not found");
    }
    assert_eq!(project.site.hits().len(), 0);
}
