//! The shop's catalog API. A search finds the books whose title, people or publisher hold every
//! term, and `logbook` finds 120 of them.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::{AUTHOR, AUTHOR_NAME, Book, NARRATOR, PUBLISHER, SERIES, SERIES_NAME, SUMMARY};
use crate::site::Reply;

pub(super) fn reply(path: &str, query: &str) -> Reply {
    let query: HashMap<String, String> =
        url::form_urlencoded::parse(query.as_bytes()).into_owned().collect();
    let Some(rest) = path.strip_prefix("1.0/catalog/products") else { return Reply::status(404) };
    let body = match (rest.trim_matches('/'), query.get("asins")) {
        ("", Some(ids)) => json!({"products": ids.split(',').map(by_id).collect::<Value>()}),
        ("", None) => search(&query),
        (id, _) => match id.strip_suffix("/sims") {
            Some(id) => {
                let others = Book::all().filter(|book| book.asin != id);
                json!({"similar_products": others.map(product).collect::<Value>()})
            }
            None => json!({"product": by_id(id)}),
        },
    };
    Reply::bytes("application/json", body.to_string())
}

fn by_id(asin: &str) -> Value {
    if asin != SERIES {
        return Book::with_id(asin).map_or_else(|| json!({"asin": asin}), product);
    }
    let books = Book::all().filter_map(|book| {
        let place = book.part?.to_string();
        Some(json!({
            "asin": book.asin, "sequence": place, "sort": place,
            "relationship_to_product": "child", "relationship_type": "series",
        }))
    });
    json!({
        "asin": asin, "title": SERIES_NAME, "content_delivery_type": "BookSeries",
        "relationships": books.collect::<Value>(),
    })
}

fn search(query: &HashMap<String, String>) -> Value {
    let fields = ["keywords", "title", "author", "narrator", "publisher"];
    let terms: Vec<_> =
        fields.iter().filter_map(|it| Some(query.get(*it)?.to_lowercase())).collect();
    let books: Vec<_> = if terms == ["logbook"] {
        (0..120).filter_map(|number| Book::with_id(&format!("B0L{number:07}"))).collect()
    } else {
        let text = |book: &Book| format!("{} {AUTHOR_NAME} {NARRATOR} {PUBLISHER}", book.title);
        Book::all()
            .filter(|it| terms.iter().all(|term| text(it).to_lowercase().contains(term)))
            .collect()
    };
    let number = |name: &str| query.get(name).and_then(|it| it.parse().ok());
    let (page, size): (usize, usize) =
        (number("page").unwrap_or(0), number("num_results").unwrap_or(10));
    let total = books.len();
    let products: Value = books.into_iter().skip(page * size).take(size).map(product).collect();
    json!({"products": products, "total_results": total})
}

fn product(book: Book) -> Value {
    let series = book.part.map(|part| {
        let url = format!("/series/{SERIES}");
        json!([{"asin": SERIES, "title": SERIES_NAME, "sequence": part.to_string(), "url": url}])
    });
    json!({
        "asin": book.asin, "title": book.title, "series": series,
        "authors": [{"asin": AUTHOR, "name": AUTHOR_NAME}], "narrators": [{"name": NARRATOR}],
        "content_delivery_type": "SinglePartBook", "format_type": "unabridged",
        "language": "english", "publisher_name": PUBLISHER, "publisher_summary": SUMMARY,
        "release_date": "2024-03-14", "runtime_length_min": 596,
        "product_images": {"500": book.cover()},
        "rating": {"overall_distribution": {"average_rating": 4.5, "num_ratings": 1204}},
        "category_ladders": [{"ladder": [{"id": "1001", "name": "Fantasy"}]}],
        "price": {"lowest_price": {"base": 14.95, "currency_code": "USD"}},
    })
}
