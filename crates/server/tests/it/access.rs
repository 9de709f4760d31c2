//! Who may call, and what a caller can make the server fetch.

use scraped_model::{Page, ParseError, ScrapedModel, Url};
use scraped_server::Server;
use scraped_testkit::http;
use scraped_testkit::shop;
use scraped_testkit::site::Reply;

use crate::support::*;

fn guarded(configure: impl FnOnce(Server) -> Server) -> Running {
    Running::start(shop::reply, |it| it, configure)
}

#[test]
fn only_the_health_answers_without_the_token() {
    let server = guarded(|it| it.token("s3cret"));
    server.get("/health").json(200);
    for path in
        [BOOK, "/", "/metrics", "/openapi.json", "/v1/search?q=a", "/nothing", "/?token=s3cret"]
    {
        assert_eq!(server.get(path).json(401)["error"]["kind"], "unauthorized", "{path}");
    }
    assert!(server.get("/audiobookshelf/search?query=a").json(401)["error"].is_string());
    assert_eq!(server.get("/audnexus/books/B0SALTASH1").json(401)["error"], "Unauthorized");
    for wrong in ["Bearer s3cre", "Bearer s3cret2", "Bearer ", "Basic czNjcmV0Og==", "Basic !"] {
        assert_eq!(
            server.get_with(BOOK, &format!("Authorization: {wrong}")).status,
            401,
            "{wrong}"
        );
    }
    assert!(server.site.hits().is_empty());
    for right in ["s3cret", "bearer s3cret", "Basic YW5uOnMzY3JldA=="] {
        let headers = [&*format!("Authorization: {right}"), "Host: books.example"];
        http::get(&server.address, BOOK, &headers).json(200);
    }
    assert_eq!(guarded(|it| it.token(" ")).get_with(BOOK, "Authorization: ").status, 401);
}

#[test]
fn without_a_token_the_host_must_be_a_name_of_the_server() {
    let (named, open) = (guarded(|it| it.server_name("Books.lan")), guarded(|it| it.open(true)));
    for (host, statuses) in [
        ("localhost:8080", [200, 200]),
        ("[::1]:1", [200, 200]),
        ("books.lan:80", [200, 403]),
        ("192.168.1.9", [403, 200]),
        ("rebind.example", [403, 403]),
        ("localhost.rebind.example", [403, 403]),
        ("127.0.0.1.rebind.example", [403, 403]),
        ("rebind.example@localhost", [403, 403]),
    ] {
        let status =
            |server: &Running| server.get_with("/metrics", &format!("Host: {host}")).status;
        assert_eq!([status(&named), status(&open)], statuses, "{host}");
    }
}

#[test]
fn a_page_of_another_site_can_link_here_and_do_nothing_else() {
    let server = Running::new();
    let from_a_page = |destination: &str| {
        let headers = ["Origin: https://other.example", "Sec-Fetch-Site: cross-site", destination];
        http::get(&server.address, "/", &headers)
    };
    assert_eq!(from_a_page("Sec-Fetch-Dest: image").status, 403);
    let linked = from_a_page("Sec-Fetch-Dest: document");
    assert_eq!((linked.status, linked.header("access-control-allow-origin")), (200, None));
}

/// With `IS_URL` its id is a whole URL, and otherwise a path on one site.
struct Note<const IS_URL: bool>(String);

impl<const IS_URL: bool> ScrapedModel for Note<IS_URL> {
    type Input = String;
    type Identity = String;
    type Data = String;

    fn from_input(id: String) -> Self {
        Self(id)
    }

    fn identity(&self) -> String {
        self.0.clone()
    }

    fn cache_key(&self) -> String {
        self.0.clone()
    }

    fn url(&self) -> Url {
        let on_site = || format!("https://notes.example/public/{}", self.0).parse().unwrap();
        self.0.parse().ok().filter(|_| IS_URL).unwrap_or_else(on_site)
    }

    fn parse_html(&self, page: &Page) -> Result<String, ParseError> {
        Ok(page.html().to_owned())
    }
}

#[test]
fn a_caller_cannot_choose_what_is_fetched() {
    let models = |it: Server| {
        it.model::<Note<true>>("link").model::<Note<false>>("note").allow_site("News.example")
    };
    let server = Running::start(|hit| Reply::html(hit.path.clone()), |it| it, models);
    let get = |model, id: &str| {
        server.get(&format!("/v1/{model}/{}", id.replace('%', "%25").replace('/', "%2F")))
    };
    for (model, id) in [
        ("link", "http://intranet.example/admin"),
        ("link", "http://0x7f.1/"),
        ("note", "../admin"),
        ("note", "a/%2E%2e/.%2e/admin"),
    ] {
        assert_eq!(get(model, id).json(400)["error"]["kind"], "invalid_input", "{id}");
    }
    assert!(server.site.hits().is_empty());
    assert_eq!(get("link", "https://news.example/a").json(200)["data"], "/news.example/a");
    assert_eq!(get("note", "a/b").json(200)["data"], "/notes.example/public/a/b");
}
