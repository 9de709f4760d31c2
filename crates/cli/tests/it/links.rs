//! `--follow` and `--link`: from a listing to its books, and on to their authors.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use scraped_testkit::site::{Hit, Reply, Site};
use serde_json::Value;

use crate::harness::{Project, column, json_lines, run, sorted, wait_until};

pub(crate) const MODELS: &str = r#"
[shelf]
url = "https://books.example/shelf/{id}"
matches = ['/shelf/(?<id>\d+)']
fields.books = { css = ".book", attr = "href", type = "url", list = true, follow = "book" }
fields.next = { css = ".next", attr = "href", type = "url", optional = true, follow = "shelf" }

[book]
url = "https://books.example/book/{id}"
matches = ['/book/(?<id>\d+)']
fields.title = "h1"
fields.price = { css = ".price", type = "money", optional = true }
fields.author = { css = ".author", attr = "href", type = "url", optional = true, follow = "writer" }

[writer]
url = "https://books.example/writer/{id}"
matches = ['/writer/(?<id>\d+)']
fields.name = "h1"
fields.best = { css = ".best", attr = "href", type = "url", follow = "book" }

[hub]
fields.links = { css = "a", attr = "href", type = "url", list = true, follow = "hub" }
"#;

/// Three shelves, twelve books and three writers.
pub(crate) const ITEMS: usize = 18;

/// Each shelf shares two books with the next, the last leads back to the first, and each writer
/// leads back to a book. Book 7 has neither a price nor a writer.
pub(crate) fn reply(hit: &Hit) -> Reply {
    let (rest, number) = hit.path.rsplit_once('/').unwrap();
    let number: usize = number.parse().unwrap();
    Reply::html(match rest.rsplit('/').next().unwrap() {
        "shelf" => {
            let book = |index| format!("<a class=book href=/book/{}>A book</a>", index % 12);
            let books: String = (number * 4..number * 4 + 6).map(book).collect();
            format!("{books}<a class=next href=/shelf/{}>Next</a>", (number + 1) % 3)
        }
        "book" if number == 7 => "<h1>Book 7</h1>".to_owned(),
        "book" => format!(
            "<h1>Book {number}</h1><p class=price>£{number}.50</p>\
             <a class=author href=/writer/{}>The writer</a>",
            number % 3
        ),
        _ => format!("<h1>Writer {number}</h1><a class=best href=/book/{number}>Best</a>"),
    })
}

pub(crate) fn shop(script: impl Fn(&Hit) -> Reply + Send + Sync + 'static) -> Project {
    let project = Project::with_site(script);
    project.write("shop.toml", MODELS);
    project.write("scraped.toml", "models = ['shop.toml']");
    project
}

/// The shop, and a switch that makes one path answer with this status.
pub(crate) fn shop_that_fails(path: &'static str, status: u16) -> (Project, Arc<AtomicBool>) {
    let is_down = Arc::new(AtomicBool::new(false));
    let switch = Arc::clone(&is_down);
    let script = move |hit: &Hit| {
        if hit.path.ends_with(path) && is_down.load(SeqCst) {
            Reply::status(status)
        } else {
            reply(hit)
        }
    };
    (shop(script), switch)
}

#[track_caller]
pub(crate) fn assert_each_once(lines: &[Value], count: usize) {
    let urls = column(lines, "url");
    assert_eq!((urls.len(), BTreeSet::from_iter(&urls).len()), (count, count), "{urls:#?}");
}

fn files(project: &Project) -> Vec<Value> {
    let read = |model| json_lines(&project.read(&format!("out/{model}.jsonl")));
    ["shelf", "book", "writer"].map(read).concat()
}

#[test]
fn cycles_end_and_shared_items_are_scraped_once() {
    for options in ["", "--cache none --page-cache none", "--ordered", "--refresh --job crawl"] {
        let project = shop(reply);
        let ran = project.run(&format!("shelf 0 1 0 --follow {options}")).exits(0);
        assert_each_once(&ran.lines(), ITEMS);
        assert_eq!(project.site.hits().len(), ITEMS, "{options}");
        let models = [vec!["book"; 12], vec!["shelf"; 3], vec!["writer"; 3]].concat();
        assert_eq!(sorted(ran.column("model")), models);
    }
}

#[test]
fn without_follow_nothing_is_followed_and_no_line_names_a_model() {
    let project = shop(reply);
    assert_eq!(project.run("shelf 0").exits(0).column("model"), ["-"]);
    project.run("shelf 0 --max-items 3").exits(0).says("--max-items has no effect");
    project.run("product B0SALTASH1 --follow").exits(2).says("product has no field to follow");
}

#[test]
fn a_folder_has_a_file_for_each_model() {
    let project = shop(reply);
    project.run("shelf 0 --follow -o out/").exits(0);
    assert_each_once(&files(&project), ITEMS);
    assert_eq!(column(&json_lines(&project.read("out/book.jsonl")), "model"), ["-"; 12]);

    project.run("shelf 0 --follow -o csv/ --format csv --fields id,price.amount,name").exits(0);
    let headers = ["shelf", "book", "writer"]
        .map(|model| project.read(&format!("csv/{model}.csv")).lines().next().unwrap().to_owned());
    assert_eq!(headers, ["id", "id,price.amount", "id,name"]);
    project.run("shelf 0 --follow -o csv/ --fields title").exits(2).says("no field of shelf");

    project.run("book 1 -o one/").exits(0);
    assert_eq!(column(&json_lines(&project.read("one/book.jsonl")), "title"), ["Book 1"]);
}

#[test]
fn one_table_has_the_columns_of_every_model() {
    let table = shop(reply).run("book 1 --follow --format csv").exits(0).stdout;
    let lines: Vec<_> = table.lines().collect();
    assert!(lines[0].starts_with("model,id,url,") && lines[0].contains(",name,best"), "{table}");
    assert!(lines[1].starts_with("book,1,") && lines[2].starts_with("writer,1,"), "{table}");

    let picked =
        shop(reply).run("book 1 --follow --format csv --fields title,name").exits(0).stdout;
    let lines: Vec<_> = picked.lines().collect();
    assert_eq!(lines, ["model,title,name", "book,Book 1,", "writer,,Writer 1"]);
}

#[test]
fn a_run_that_is_killed_at_any_request_writes_each_item_once() {
    let options = ["", "--refresh", "--cache none --page-cache none --job-store jobs"];
    for stop_at in 1..=ITEMS {
        let requests = Arc::new(AtomicUsize::new(0));
        let is_killed = Arc::new(AtomicBool::new(false));
        let project = shop({
            let (requests, is_killed) = (Arc::clone(&requests), Arc::clone(&is_killed));
            move |hit| {
                if requests.fetch_add(1, SeqCst) + 1 >= stop_at {
                    wait_until("the run is killed", || is_killed.load(SeqCst));
                }
                reply(hit)
            }
        });
        let options = options[stop_at % options.len()];
        let command = format!("shelf 0 --follow --job crawl --run one -o out/ {options}");
        let mut first = project.start(&command);
        wait_until("the request has come", || requests.load(SeqCst) >= stop_at);
        first.child.kill().unwrap();
        assert_eq!(first.finish().status, None);
        is_killed.store(true, SeqCst);

        project.run(&command).exits(0);
        assert_each_once(&files(&project), ITEMS);
    }
}

#[test]
fn a_resumed_run_with_refresh_fetches_only_what_is_left() {
    let (project, is_down) = shop_that_fails("/shelf/1", 500);
    is_down.store(true, SeqCst);
    let command = "shelf 0 --follow --job crawl --run one --refresh --retries 0 -o out/";
    project.run(command).exits(1);
    is_down.store(false, SeqCst);
    project.run(command).exits(0);
    assert_each_once(&files(&project), ITEMS);
    assert_eq!(project.site.hits().len(), ITEMS + 1);
}

#[test]
fn a_next_page_that_does_not_exist_fails_but_a_book_does_not() {
    let (project, is_down) = shop_that_fails("/shelf/2", 404);
    is_down.store(true, SeqCst);
    let ran = project.run("shelf 0 --follow").exits(1);
    let messages = ran.column("error/message").concat();
    assert!(messages.contains("shelf/2: a listing links to this as its next page"), "{messages}");

    let (project, is_down) = shop_that_fails("/book/5", 404);
    is_down.store(true, SeqCst);
    assert_each_once(&project.run("shelf 0 --follow").exits(0).lines(), ITEMS);
}

#[test]
fn a_link_that_its_model_does_not_accept_is_one_failed_item() {
    let page = "<a class=book href=https://other.example/book/1>A</a><a class=book href=/cart>B</a>\
                <a class=book href=/cart>B</a><a class=book href=/book/7>C</a>";
    let project =
        shop(move |hit| if hit.path.contains("shelf") { Reply::html(page) } else { reply(hit) });
    let ran = project.run("shelf 0 --follow").exits(1);
    assert_eq!(sorted(ran.column("error/kind")), ["-", "-", "invalid_input", "invalid_input"]);
    let messages = ran.column("error/message").concat();
    assert!(messages.contains("the `books` of https://books.example/shelf/0"), "{messages}");
    assert_eq!(project.site.hits().len(), 2);
}

#[test]
fn a_link_to_a_private_address_is_refused() {
    let private = Site::start(|_| Reply::html("<p>Not for the crawl"));
    let page = format!("<a href={}/secret>Elsewhere</a><a href=/near>Near</a>", private.url());
    let project = shop(move |_| Reply::html(page.clone()));
    let mut command = project.command(&format!("hub {}/start --follow", project.site.url()));
    let ran = run(command.env_remove("SCRAPED_MIRROR")).exits(1);
    assert_eq!((private.hits().len(), project.site.hits().len()), (0, 2));
    let messages = ran.column("error/message").concat();
    assert!(messages.contains("/secret") && messages.contains("private"), "{messages}");
}

#[test]
fn limits_end_a_listing_that_never_does() {
    let project = shop(|hit| {
        let number: u32 = hit.path.rsplit('/').next().unwrap().parse().unwrap();
        Reply::html(format!("<a class=next href=/shelf/{}>Next</a>", number + 1))
    });
    let ran = project.run("shelf 0 --follow --max-depth 3").exits(0).says("not followed");
    assert_eq!(ran.column("id"), ["0", "1", "2", "3"]);
    let ran = project.run("shelf 0 --follow --max-items 2").exits(0).says("not followed");
    assert_eq!(ran.column("id"), ["0", "1"]);
}

#[test]
fn max_depth_limits_html_unless_links_are_followed() {
    let project = shop(reply);
    project.run("book 1 --max-depth 1 --cache none").exits(1);
    project.run("book 1 --follow --max-html-depth 1 --cache none").exits(1);
    assert_eq!(project.run("book 1 --follow --max-depth 1").exits(0).lines().len(), 2);
}

#[test]
fn checks_apply_to_each_model_or_name_one() {
    let project = shop(reply);
    let crawl = |checks: &str| project.run(&format!("shelf 0 --follow {checks}"));
    crawl("--floor book.price=90% --floor name=100% --min-found 3 --min-found book=12").exits(0);
    crawl("--floor book.price=95%").exits(1).says("price");
    crawl("--floor price.amount=95%").exits(1).says("price.amount");
    crawl("--min-found 4 --min-found shelf=3").exits(1).says("writer");
    crawl("--min-found book=13").exits(1).says("book");
    crawl("--floor book.name=1%").exits(2).says("\"name\" is not one of");
    crawl("--min-found hub=1").exits(2).says("use shelf, book, writer");

    let (project, is_down) = shop_that_fails("/book/5", 500);
    is_down.store(true, SeqCst);
    project.run("shelf 0 --follow --retries 0 --max-failed book=1").exits(0);
    project.run("shelf 0 --follow --retries 0 --max-failed shelf=1").exits(1);
}

#[test]
fn changes_cover_the_linked_items() {
    let is_next_night = Arc::new(AtomicBool::new(false));
    let project = shop({
        let is_next_night = Arc::clone(&is_next_night);
        move |hit| match hit.path.ends_with("/book/2") && is_next_night.load(SeqCst) {
            true => Reply::html("<h1>Book 2</h1><p class=price>£9.00</p>"),
            false => reply(hit),
        }
    });
    let command =
        "book 1 2 --follow --refresh --job crawl --changes feed --report-unlisted --watch price";
    assert_eq!(project.run(&format!("{command} --run one")).exits(0).column("change"), ["new"; 4]);
    is_next_night.store(true, SeqCst);
    let ran = project.run(&format!("{command} --run two")).exits(0);
    assert_eq!(ran.column("model"), ["book", "writer"]);
    assert_eq!(ran.column("change"), ["changed", "gone"]);
}

#[test]
fn a_listing_that_is_not_found_does_not_unlist_its_books() {
    let (project, is_down) = shop_that_fails("/shelf/0", 404);
    let command = "shelf 0 --follow --refresh --job crawl --changes feed --report-unlisted";
    project.run(&format!("{command} --run one")).exits(0);
    is_down.store(true, SeqCst);
    let ran = project.run(&format!("{command} --run two")).exits(0).says("no record has a link");
    assert_eq!(ran.says("unlisted items are not reported").column("model"), ["shelf"]);
}

#[test]
fn link_joins_built_in_models() {
    let project = Project::new();
    let command = "product B0SALTASH1 B0SALTASH2 --link authors.url=audible-author -o out/";
    project.run(command).exits(0);
    let products = json_lines(&project.read("out/product.jsonl"));
    let authors = json_lines(&project.read("out/audible-author.jsonl"));
    assert_eq!((products.len(), authors.len()), (2, 1));
    assert_eq!(authors[0]["name"], products[0]["authors"][0]["name"]);
    let by_id = project.run("product B0SALTASH1 --link authors.id=audible-author").exits(0);
    assert_eq!(by_id.lines()[1]["url"], authors[0]["url"]);

    project.run("product B0SALTASH1 --link authors.link=product").exits(2).says("authors.url");
    project.run("product B0SALTASH1 --link authors.url=writer").exits(2).says("not a model");
}
