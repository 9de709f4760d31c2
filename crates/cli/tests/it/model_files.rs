//! `--models`: a file's model with each thing that a built-in one has.

use scraped_testkit::site::{Hit, Reply};
use serde_json::{Value, json};

use crate::harness::{Project, column, json_lines, run, sorted};

pub(crate) const BOOKS: &str = r##"
[book]
about = "Scrape invented books"
url = "https://books.example/book/{id}"
matches = ['/book/(?<id>\d+)']
blocked = "#wall"
not_found = ".gone"

[book.fields]
title = "h1"
price = { label = "Price", type = "money" }
printed = { label = "Printed", type = "date", optional = true, lenient = true }
reviews = { json = "$.reviews[*]", list = true, fields.stars = { json = "$.stars", type = "integer", optional = true } }

[any]
fields.title = "h1"
"##;

/// Book 2 has a date that cannot be read, and book 3 has its title in another element.
fn reply(hit: &Hit) -> Reply {
    let book = |heading: &str, printed: &str| {
        Reply::html(format!(
            "{heading}<h2>A novel of the sea</h2><dl><dt>Price<dd>£12.50<dt>Printed<dd>{printed}</dl>\
             <script>state = {{reviews: [{{stars: 4}}, {{}}]}}</script>"
        ))
    };
    match hit.path.rsplit('/').next().unwrap() {
        "1" => book("<h1>Salt and Ash</h1>", "July 1st 1950"),
        "2" => book("<h1>Tide Tables</h1>", "Spring 1961"),
        "3" => book("<p class=title>Low Water</p>", "1970-01-02"),
        "8" => Reply::html("<h1>Wait</h1><form id=wall></form>"),
        "9" => Reply::html("<h1>Sorry</h1><p class=gone>"),
        "app" => Reply::html("<div id=root></div><script>state = {title: 'Driftwood'}</script>"),
        _ => Reply::status(404),
    }
}

/// A project whose settings name `books.toml`.
pub(crate) fn books() -> Project {
    let project = Project::with_site(reply);
    project.write("books.toml", BOOKS);
    project.write("scraped.toml", "models = ['books.toml']");
    project
}

#[test]
fn a_table_is_a_subcommand() {
    let project = books();
    let record = project.run("book https://books.example/book/1-salt-and-ash").exits(0).only_line();
    let expected = json!({
        "id": "1", "url": "https://books.example/book/1", "cache_hit": false,
        "title": "Salt and Ash", "price": {"amount": "12.50", "currency": "GBP"},
        "printed": "1950-07-01", "reviews": [{"stars": 4}, {"stars": null}],
        "response_code": 200, "cached_at": record["cached_at"],
    });
    assert_eq!(record.to_string(), expected.to_string());

    let ran = project.run("book 1 2 3 8 9 a/b --ordered --retries 0").exits(1);
    assert_eq!(ran.column("error/kind"), ["-", "-", "parse", "blocked", "-", "invalid_input"]);
    assert_eq!((&*ran.column("cache_hit")[0], &*ran.column("not_found")[4]), ("true", "true"));
    ran.says(
        "book/2: left out 1 that cannot be read, first: field `printed`: cannot read \"Spring",
    );
    assert!(project.run("--help").stdout.contains("Scrape invented books"));
}

#[test]
fn models_are_a_setting_like_any_other() {
    let project = books();
    project.write("other.toml", "[other.fields]\ntitle = 'h1'");
    project.write("elsewhere.toml", "models = 'other.toml'");
    let has = |arguments: &str, variable: &str| {
        let mut command = project.command(&format!("{arguments} --help"));
        let help = run(command.env("SCRAPED_MODELS", variable)).exits(0).stdout;
        ["book", "other"].map(|name| help.contains(&format!("\n  {name} ")))
    };
    assert_eq!(has("", ""), [true, false]);
    assert_eq!(has("--no-config", ""), [false, false]);
    assert_eq!(has("--config elsewhere.toml", ""), [false, true]);
    assert_eq!(has("", "other.toml\nbooks.toml"), [true, true]);
    assert_eq!(has("--models=other.toml", "books.toml"), [false, true]);
    project.run("book 1 --no-config --models other.toml --models books.toml").exits(0);
}

#[test]
fn a_mistake_is_refused_before_any_request() {
    let project = books();
    for (toml, message) in [
        (
            "[book.fields]\ntitle = 'h1::text'",
            "books.toml:2:9: invalid CSS selector; the text is read",
        ),
        ("[product.fields]\ntitle = 'h1'", "books.toml:1:2: the name `product` is built in"),
        ("[audible_product.fields]\ntitle = 'h1'", "is built in"),
        ("[try.fields]\ntitle = 'h1'", "is built in"),
        ("[search.fields]\ntitle = 'h1'", "is built in"),
        ("[page.fields]\ntitle = 'h1'", "is built in"),
        ("[book.fields]\na = { css = 'a', follow = 'produce' }", "did you mean `product`?"),
    ] {
        project.write("books.toml", toml);
        project.run("book https://books.example/book/1").exits(2).says(message);
    }
    project.run("book 1 --models absent.toml").exits(2).says("absent.toml: cannot be read");
    assert!(project.site.hits().is_empty());
}

#[test]
fn an_edit_rebuilds_records_from_their_pages() {
    let project = books();
    // This page is stored before any model has asked for it.
    project.run("try https://books.example/book/1 --css h1").exits(0);
    project.run("book 1 2 3").exits(1);
    project.write(
        "books.toml",
        BOOKS.replacen(r#"title = "h1""#, r#"title.from = [".title", "h2"]"#, 1),
    );
    let report = project.run("cache reparse").exits(0).only_line();
    assert_eq!((&report["created"], &report["changed"]), (&json!(1), &json!(2)), "{report}");

    project.write("books.toml", BOOKS);
    assert_eq!(project.run("book 1").exits(0).column("title"), ["Salt and Ash"]);
    assert_eq!(project.site.hits().len(), 3);
}

#[test]
fn lists_jobs_checks_and_changes_work() {
    let project = books();
    project.write("ids.csv", "name,Book ID\nSalt,1\nTide,2\n");
    let nightly = "book -i ids.csv -o out.jsonl --job books --changes books --run";
    project.run(&format!("{nightly} 1 --floor price.amount=100%")).exits(0);
    assert_eq!(sorted(column(&json_lines(&project.read("out.jsonl")), "id")), ["1", "2"]);
    assert_eq!(project.run("job books").only_line()["done"], 2);
    project.run("book 1 --floor reviews.star=90%").exits(2).says("reviews.stars");
    project.run("book 1 2 --floor printed=90%").exits(1).says("printed");

    project.write("books.toml", BOOKS.replacen(r#"title = "h1""#, r#"title = "h2""#, 1));
    project.run(&format!("{nightly} 2")).exits(0);
    assert_eq!(column(&json_lines(&project.read("out.jsonl")), "change"), ["changed", "changed"]);
    assert_eq!(project.run("book -i out.jsonl").exits(0).lines().len(), 2);
}

#[test]
fn tables_the_schema_fixtures_and_saved_pages_work() {
    let project = books();
    let table = project.run("book 1 --format csv").exits(0).stdout;
    assert!(
        table.starts_with("id,url,cache_hit,stale,title,price,printed,reviews,not_found,"),
        "{table}"
    );
    assert!(table.contains("\n1,https://books.example/book/1,false,,Salt and Ash,"), "{table}");
    let schema: Value = serde_json::from_str(&project.run("schema book").exits(0).stdout).unwrap();
    assert_eq!(
        schema["properties"]["printed"],
        json!({"type": ["string", "null"], "format": "date"})
    );
    assert_eq!(project.run("cache show 1").only_line()["title"], "Salt and Ash");

    project.run("fixture save book 1").exits(0);
    let page = "tests/fixtures/book/book_1/page.html";
    assert_eq!(
        project.run(&format!("parse book {page} --id 1")).only_line()["title"],
        "Salt and Ash"
    );
    project.write(page, project.read(page).replace("Salt", "Soot"));
    assert_eq!(project.run("fixture update").exits(0).column("after"), ["Soot and Ash"]);
}

#[test]
fn a_model_without_a_template_takes_any_url() {
    let project = books();
    project.write("urls.csv", "id,url\n5,https://shop.example/1\n6,https://shop.example/3\n");
    let ran = project.run("any -i urls.csv --ordered").exits(1);
    assert!(
        ran.stdout
            .starts_with(r#"{"url":"https://shop.example/1","cache_hit":false,"title":"Salt"#)
    );
    assert!(ran.stdout.contains("\n{\"url\":\"https://shop.example/3\",\"error\":"), "{ran:?}");
    assert_eq!(
        project.run("any https://shop.example/1?utm_source=x").column("cache_hit"),
        ["true"]
    );
    assert!(project.run("any 1").exits(1).stdout.contains("expected an http or https URL"));
}

#[test]
fn data_in_the_scripts_of_an_empty_page_needs_no_browser() {
    let project = books();
    project.write("books.toml", "[app.fields]\ntitle = { json = '$.title' }");
    let ran = project.run("app https://books.example/app --events").exits(0);
    assert_eq!(ran.column("title"), ["Driftwood"]);
    assert!(!ran.stderr.contains("browser"), "{ran:?}");
}

#[test]
#[cfg(feature = "server")]
fn a_server_serves_it_and_does_not_trust_a_callers_url() {
    use scraped_testkit::http::get;

    let project = books();
    let server = project.start("serve --listen 127.0.0.1:0");
    let address = server.address();
    assert_eq!(get(&address, "/v1/book/1", &[]).json(200)["title"], "Salt and Ash");
    assert!(get(&address, "/openapi.json", &[]).body.contains("\"printed\""));

    // With no mirror, only the guard stands between a caller and the site's private address.
    let own_site = format!("{}/1", project.site.url());
    let path = format!("/v1/any/{}", own_site.replace(':', "%3A").replace('/', "%2F"));
    assert!(get(&address, &path, &[]).body.contains("not an allowed site"));
    let direct = |arguments: &str| {
        let mut command = project.command(arguments);
        command.env_remove("SCRAPED_MIRROR");
        command
    };
    let server = crate::harness::Running::start(&mut direct(
        "serve --listen 127.0.0.1:0 --allow-site 127.0.0.1",
    ));
    let refused = get(&server.address(), &path, &[]).body;
    assert!(refused.contains("disallowed"), "{refused}");
    assert_eq!(project.site.hits().len(), 1);
    assert_eq!(
        run(&mut direct(&format!("any {own_site}"))).exits(0).column("title"),
        ["Salt and Ash"]
    );
}

#[test]
#[cfg(feature = "queue")]
#[ignore = "needs moto"]
fn needs_moto_a_queue_carries_its_items() {
    let project = books();
    scraped_testkit::services::moto();
    let queue = format!("--queue {}", scraped_testkit::services::unique_name("books"));
    project.run(&format!("queue send book 1-salt-and-ash {queue}")).exits(0);
    project.run(&format!("queue send any https://shop.example/2 {queue}")).exits(0);
    let ran = project.run(&format!("queue work --until-empty {queue}")).exits(0);
    assert_eq!(sorted(ran.column("title")), ["Salt and Ash", "Tide Tables"]);
}

#[test]
#[cfg(feature = "browser")]
#[ignore = "needs Chromium"]
fn needs_chromium_a_model_can_ask_for_the_browser() {
    let project = Project::with_site(|_| {
        Reply::html(
            "<h1>Salt and Ash, a novel of the sea and of the shore</h1><script>setTimeout(() => \
             document.body.insertAdjacentHTML('beforeend', '<p id=stock>7</p>'), 1000)</script>",
        )
    });
    let stock = |keys: &str| {
        project.write(
            "books.toml",
            format!("[book]\n{keys}\nfields.stock = {{ css = '#stock', optional = true }}"),
        );
        let mut command = project.command("book https://books.example/1 --models books.toml");
        command.env("CHROME", scraped_testkit::services::chromium());
        let record = run(&mut command).exits(0).only_line();
        (record["stock"].clone(), record["cache_hit"].clone())
    };
    assert_eq!(stock(""), (json!(null), json!(false)));
    assert_eq!(stock("wait_for = '#stock'"), (json!("7"), json!(false)));
    assert_eq!(stock("wait_for = ['#stock']"), (json!("7"), json!(true)));
}
