//! Search, and the routes of audiobookshelf and audnexus.

use std::time::Duration;

use scraped_testkit::shop;
use scraped_testkit::site::Reply;
use serde_json::json;

use crate::support::*;

#[test]
fn a_search_gives_records() {
    let server = Running::new();
    let found = server.get("/v1/search?q=logbook&limit=60&tld=de").json(200);
    assert_eq!((found.as_array().unwrap().len(), &found[59]["tld"]), (60, &json!("de")));
    for query in ["", "q=a&limit=0", "q=a&limit=-1", "q=a&sort=mood", "category=x", "q=a&tld=nl"] {
        server.get(&format!("/v1/search?{query}")).json(400);
    }
}

#[test]
fn audiobookshelf_gets_matches_by_title_or_id() {
    let server = Running::new();
    let expected = json!({"matches": [{
        "title": "Salt and Ash", "author": "Ada Marsh", "narrator": "Ben Reed",
        "publisher": "Harbour Audio", "publishedYear": "2024", "isbn": "9780000000002",
        "description": "A ferry pilot finds a town that is on no chart.\n\nThe tide is turning.",
        "cover": "https://m.media-amazon.com/images/I/B0SALTASH1._SL500_.png",
        "asin": "B0SALTASH1", "language": "English", "duration": 596, "genres": ["Fantasy"],
        "series": [{"series": "The Tide Cycle", "sequence": "1"}],
    }]});
    for query in ["Salt+and+Ash&author=Ada+Marsh", "B0SALTASH1&author=&isbn="] {
        let path = format!("/audiobookshelf/search?mediaType=book&query={query}");
        assert_eq!(server.get(&path).json(200), expected);
    }
    for query in ["B0NOTHING1", "Battle2000"] {
        let path = format!("/audiobookshelf/co.uk/search?query={query}");
        assert_eq!(server.get(&path).json(200), json!({"matches": []}));
    }
    let last = server.site.hits().pop().unwrap();
    assert!(last.path.contains("audible.co.uk") && last.query.contains("keywords=Battle2000"));
    for path in ["moon/search?query=a", "search?mediaType=book"] {
        assert!(server.get(&format!("/audiobookshelf/{path}")).json(400)["error"].is_string());
    }
}

#[test]
fn audnexus_clients_get_books_chapters_and_authors() {
    let server = Running::new();
    let get = |path: &str, status| server.get(&format!("/audnexus/{path}")).json(status);
    let stars = json!({"five": 702, "four": 402, "three": 100, "two": 0, "one": 0});
    let author = json!({"asin": "B0AUTHOR01", "name": "Ada Marsh"});
    let book = json!({
        "asin": "B0SALTASH1", "title": "Salt and Ash", "region": "uk", "authors": [author],
        "narrators": [{"name": "Ben Reed"}], "description": "A town on no chart.",
        "summary": "<p>A ferry pilot finds a town that is on no chart.</p><p>The tide is turning.</p>",
        "copyright": 2024, "formatType": "unabridged", "language": "english",
        "genres": [{"asin": "1001", "name": "Fantasy", "type": "genre"}],
        "image": "https://m.media-amazon.com/images/I/B0SALTASH1.png", "isAdult": false,
        "isbn": "9780000000002", "publisherName": "Harbour Audio", "rating": "4.5",
        "ratings": {
            "value": "4.5", "numRatings": 1204, "numReviews": 87, "distribution": stars,
            "storyDistribution": stars,
        },
        "releaseDate": "2024-03-14T00:00:00.000Z", "runtimeLengthMin": 596,
        "seriesPrimary": {"asin": "B0SERIES01", "name": "The Tide Cycle", "position": "1"},
    });
    assert_eq!(get("books/B0SALTASH1?region=uk", 200), book);
    let chapters = get("books/B0SALTASH1/chapters", 200);
    assert_eq!(
        (&chapters["region"], &chapters["runtimeLengthSec"]),
        (&json!("us"), &json!(35_760))
    );
    assert_eq!(
        chapters["chapters"][2],
        json!({"title": "Low Water", "lengthMs": 35_735_000, "startOffsetMs": 25_000, "startOffsetSec": 25})
    );
    assert_eq!(get("authors/B0AUTHOR01", 200)["description"], "Ada Marsh writes about estuaries.");
    assert_eq!(get("authors?name=ada+marsh", 200), json!([author]));

    for (path, status, error) in [
        ("books/B0NOTHING1", 404, "Not Found"),
        ("books/B0SERIES01", 404, "Not Found"),
        ("books/B0NOTHING1/chapters", 404, "Not Found"),
        ("authors/B0NOTHING1", 404, "Not Found"),
        ("books/nonsense", 400, "Bad Request"),
        ("books/B0SALTASH1?region=moon", 400, "Bad Request"),
        ("authors", 400, "Bad Request"),
    ] {
        let body = get(path, status);
        assert_eq!(
            (&body["statusCode"], &body["error"]),
            (&json!(status), &json!(error)),
            "{path}"
        );
    }
}

#[test]
fn an_update_refreshes_at_most_once_an_hour_and_may_fail() {
    let server =
        Running::with_site(|hit| if hit.nth < 2 { shop::reply(hit) } else { Reply::status(500) });
    let mut requests = Vec::new();
    for (minutes, update) in [(0, 1), (59, 1), (2, 0), (0, 1), (0, 1), (61, 1)] {
        server.clock.advance(Duration::from_mins(minutes));
        server.get(&format!("/audnexus/books/B0SALTASH1?update={update}")).json(200);
        requests.push(server.site.hits().len());
    }
    assert_eq!(requests, [1, 1, 1, 2, 2, 3]);
}

#[test]
fn searches_work_with_the_catalog_as_the_server_s_source() {
    let source = scraped_model::Source::Catalog;
    let server = Running::start(shop::reply, |client| client.source(source), |server| server);
    let found = server.get("/audiobookshelf/search?query=Salt+and+Ash").json(200);
    assert_eq!(found["matches"][0]["asin"], "B0SALTASH1");
    assert_eq!(server.get("/v1/search?q=salt").json(200)[0]["asin"], "B0SALTASH1");
}
