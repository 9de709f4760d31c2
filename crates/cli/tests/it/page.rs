use scraped_testkit::site::Reply;
use serde_json::json;

use crate::harness::Project;

const FILE: &[u8] = b"\x89\x00\xff\x1b";
const SCRIPTED: &str = "<body><div id=app></div><script>app.innerText = 6 * 7</script>";

fn post() -> String {
    let paragraph = "<p>The tide comes in twice a day, and the ferry waits for it, as it must.</p>";
    format!(
        r#"<html><head><title>On tides</title><meta name="author" content="Ada Marsh">
        <meta name="description" content="Why ferries wait">
        <script type="application/ld+json">{{"@type": "BlogPosting"}}</script></head>
        <body><article itemscope><h1 itemprop="name">On tides</h1>{}<p><a href="/more">More</a></p></article></body></html>"#,
        paragraph.repeat(9)
    )
}

fn blog() -> Project {
    Project::with_site(|hit| match hit.path.trim_start_matches("/blog.example/") {
        "post" => Reply::html(post()),
        "app" => Reply::html(SCRIPTED),
        "file" => Reply::bytes("application/octet-stream", FILE),
        "wall" => Reply::html("<form action=/errors/validateCaptcha><input name=answer></form>"),
        "broken" => Reply::status(500),
        _ => Reply::status(404),
    })
}

#[test]
fn every_view_comes_from_one_request() {
    let project = blog();
    let view =
        |options: &str| project.run(&format!("page https://blog.example/post {options}")).exits(0);
    assert_eq!(view("").stdout, post());
    let text = view("--as text").stdout;
    assert!(text.contains("The tide comes in") && !text.contains(['<', '@']));
    assert_eq!(view("--as seo").only_line()["description"], "Why ferries wait");
    assert_eq!(view("--as json-ld").only_line(), json!([{"@type": "BlogPosting"}]));
    assert_eq!(view("--as microdata").only_line(), json!([{"properties": {"name": ["On tides"]}}]));
    if cfg!(feature = "readable") {
        assert!(view("--as markdown").stdout.contains("[More](https://blog.example/more)"));
        assert!(!view("--as markdown --no-links").stdout.contains("/more"));
        let article = view("--as article").only_line();
        assert_eq!(
            (&article["title"], &article["authors"]),
            (&json!("On tides"), &json!(["Ada Marsh"]))
        );
    }
    assert_eq!(project.site.hits().len(), 1);
}

#[test]
fn bytes_are_written_as_they_are() {
    let project = blog();
    project.run("page https://blog.example/file --as bytes -o file").exits(0);
    assert_eq!(std::fs::read(project.path("file")).unwrap(), FILE);
}

#[test]
fn a_file_is_no_text_in_any_view() {
    for view in ["html", "text", "seo"] {
        let ran = blog().run(&format!("page https://blog.example/file --as {view}"));
        assert_eq!(
            ran.exits(1).says("application/octet-stream, not text; use --as bytes").stdout,
            ""
        );
    }
}

#[test]
fn a_header_can_be_given_twice() {
    let project = blog();
    project.run("page https://blog.example/post -H X-Tag:a -H x-tag:b").exits(0);
    let headers = project.site.hits().remove(0).headers.into_iter();
    let tags: Vec<_> = headers.filter(|(name, _)| name == "x-tag").map(|it| it.1).collect();
    assert_eq!(tags, ["a", "b"]);
}

#[test]
#[ignore = "needs Chromium"]
#[cfg(feature = "browser")]
fn needs_chromium_a_rendered_page_answers_for_no_other_fragment_and_not_for_the_bytes() {
    const ROUTER: &str = "<div id=app></div><script>app.innerText = 'at ' + location.hash</script>";
    let project = Project::with_site(|_| Reply::html(ROUTER));
    for options in ["", "--offline"] {
        let view =
            |rest: &str| project.run(&format!("page https://a.example/{rest} {options}")).exits(0);
        assert_eq!(view("#/a --as text").stdout, "at #/a\n");
        assert_eq!(view("#/b --as text").stdout, "at #/b\n");
        assert_eq!(view(" --as text").stdout, "at\n");
        assert_eq!(view(" --as bytes").stdout, ROUTER);
    }
    project.run("page https://a.example/#/c --offline").exits(1).says("not_cached");
}

#[test]
fn what_is_no_page_prints_nothing() {
    let project = blog();
    for (url, status, message) in [
        ("https://blog.example/gone", 0, "not found"),
        ("https://blog.example/broken", 1, "500"),
        ("https://blog.example/wall", 1, "blocked by a CAPTCHA"),
        ("file:///notes.txt", 2, "http"),
    ] {
        assert_eq!(project.run(&format!("page {url}")).exits(status).says(message).stdout, "");
    }
}

#[test]
#[ignore = "needs Chromium"]
#[cfg(feature = "browser")]
fn needs_chromium_scripts_run_and_screenshots_are_taken() {
    let project = blog();
    let view =
        |options: &str| project.run(&format!("page https://blog.example/app {options}")).exits(0);
    assert_eq!(view("--as text").stdout, "42\n");
    assert_eq!(view("--as script-result --script innerWidth --viewport 640x480").stdout, "640\n");
    view("--as screenshot -o shot.png");
    assert!(std::fs::read(project.path("shot.png")).unwrap().starts_with(b"\x89PNG"));
}

#[test]
#[cfg(feature = "browser")]
fn a_missing_browser_is_named() {
    let arguments = "page https://blog.example/app --fetcher browser --browser-path ./no-chromium";
    blog().run(arguments).exits(1).says("no-chromium");
}
