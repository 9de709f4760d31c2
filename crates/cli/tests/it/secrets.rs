use crate::harness::{Project, Ran, run};

const SECRET: &str = "hunter2";

#[track_caller]
fn assert_kept(ran: &Ran) {
    let shown = format!("{}{}", ran.stdout, ran.stderr);
    assert!(!shown.is_empty() && !shown.contains(SECRET), "{ran:#?}");
}

#[test]
fn no_secret_is_shown_whether_the_call_works_or_not() {
    let project = Project::new();
    // As a database or a proxy, this server answers nonsense.
    let at = format!("ada:{SECRET}@127.0.0.1:{}", project.site.port());
    for arguments in [
        format!("--cache redis://{at}"),
        format!("--cache redis://{at}/?colour=red"),
        format!("--cache memory:+mysql://{at}"),
        format!("--proxy ftp://{at}"),
        format!("--proxy {at}:x"),
        format!("--mirror http://{at}/nowhere"),
        format!("--ttl redis://{at}"),
        format!("--no-such-option=redis://{at}"),
        format!("https://{at}/pd/B0SALTASH1"),
        format!("--header Authorization:{SECRET}"),
        format!("--header Authorization={SECRET}"),
        format!("--header Authorization:{SECRET}\u{7f}"),
        format!("--cookie session={SECRET}"),
    ] {
        assert_kept(
            &project.run(&format!("product B0SALTASH1 --refresh --verbose --events {arguments}")),
        );
    }
    assert_kept(&project.run(&format!("redis://{at}")));
    assert_kept(&project.run(&format!("page https://ada:{SECRET}@blog.example/ --verbose")));
    assert_kept(&project.run(&format!("cache stats --cache redis://{at}")));
}

#[test]
fn neither_help_nor_a_broken_file_shows_a_setting() {
    let project = Project::new();
    project.write("scraped.toml", format!("header = 'Authorization: {SECRET}'"));
    let mut help = project.command("product --help");
    assert_kept(&run(help.env("SCRAPED_COOKIE", SECRET)).exits(0));
    project.write("scraped.toml", format!("header = 'Authorization: {SECRET}"));
    assert_kept(&project.run("product B0SALTASH1").exits(2));
}
