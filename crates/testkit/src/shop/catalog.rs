//! The shop's API. Like the real one, it sends only the response groups that are asked for, and
//! refuses an unknown group or more than fifty products.

use std::collections::HashMap;

use serde_json::{Map, Value, json};

use super::{
    AUTHOR, AUTHOR_NAME, BIOGRAPHY, Book, COSY, EPIC, FANTASY, HISTORY, NARRATOR, NOTICE, PHOTO,
    PUBLISHER, SERIES, SERIES_NAME, SUMMARY, search,
};
use crate::site::Reply;

const MAX_PRODUCTS: usize = 50;
/// Each response group, and the fields that it adds.
const GROUPS: [(&str, &str); 15] = [
    ("category_ladders", "category_ladders"),
    ("chapter_info", "chapter_info"),
    ("contributors", "authors narrators publisher_name"),
    ("media", "product_images"),
    ("price", "price"),
    (
        "product_attrs",
        "content_delivery_type format_type has_children is_adult_product language \
         merchandising_summary release_date runtime_length_min sku",
    ),
    ("product_desc", "title"),
    ("product_details", "copyright isbn"),
    ("product_extended_attrs", "publisher_summary"),
    ("rating", "rating"),
    ("relationships", "relationships"),
    ("sample", "sample_url"),
    ("series", "series"),
    ("spotlight_tags", "spotlight_tags"),
    ("tags", "tags"),
];

pub(super) fn reply(path: &str, query: &str) -> Reply {
    let query: HashMap<String, String> =
        url::form_urlencoded::parse(query.as_bytes()).into_owned().collect();
    let list =
        |name: &str| query.get(name).map_or_else(Vec::new, |values| values.split(',').collect());
    let groups = list("response_groups");
    let ids = list("asins");
    let sizes = list("image_sizes");
    if let Some(group) = groups.iter().find(|&group| GROUPS.iter().all(|(known, _)| known != group))
    {
        return bad_request(&format!("Invalid response group: {group}"));
    }
    let page_size = query.get("num_results").and_then(|size| size.parse().ok());
    if ids.len().max(page_size.unwrap_or(0)) > MAX_PRODUCTS {
        return bad_request("At most 50 products may be requested");
    }

    let of_book = |book: Book| only(&groups, product(&book, &sizes));
    let of_id = |id: &str| match Book::with_id(id) {
        Some(book) => of_book(book),
        None if id == SERIES => only(&groups, series()),
        None => json!({"asin": id}),
    };
    let body = match path.trim_end_matches('/').split('/').collect::<Vec<_>>()[..] {
        ["1.0", "catalog", "products"] if ids.is_empty() => {
            let (books, total) = search::find(&query);
            let products: Value = books.into_iter().map(of_book).collect();
            json!({"products": products, "total_results": total})
        }
        ["1.0", "catalog", "products"] => {
            json!({"products": ids.into_iter().map(of_id).collect::<Value>()})
        }
        ["1.0", "catalog", "products", id] => json!({"product": of_id(id)}),
        ["1.0", "catalog", "products", id, "sims"] => {
            let others = Book::all().filter(|book| book.asin != id);
            json!({"similar_products": others.map(of_book).collect::<Value>()})
        }
        ["1.0", "catalog", "categories"] => categories(),
        ["1.0", "catalog", "contributors", id] => json!({"contributor": contributor(id)}),
        ["1.0", "content", id, "metadata"] if Book::with_id(id).is_some() => {
            json!({"content_metadata": only(&groups, chapters())})
        }
        _ => return Reply::status(404),
    };
    Reply::bytes("application/json", body.to_string())
}

fn bad_request(message: &str) -> Reply {
    Reply::bytes("application/json", json!({"message": message}).to_string()).with_status(400)
}

/// The object with only its id and the fields of these groups.
fn only(groups: &[&str], mut object: Value) -> Value {
    let asked = GROUPS.iter().filter(|(group, _)| groups.contains(group));
    let fields: Vec<_> = asked.flat_map(|(_, fields)| fields.split(' ')).chain(["asin"]).collect();
    let all = object.as_object_mut().expect("an object");
    all.retain(|field, value| fields.contains(&field.as_str()) && !value.is_null());
    object
}

fn product(book: &Book, image_sizes: &[&str]) -> Value {
    let series = book.part.map(|part| {
        let url = format!("/pd/The-Tide-Cycle-Audiobook/{SERIES}");
        json!([{"asin": SERIES, "title": SERIES_NAME, "sequence": part.to_string(), "url": url}])
    });
    let covers: Map<_, _> =
        image_sizes.iter().map(|&width| (width.to_owned(), book.cover(width).into())).collect();
    let ladder: Value = book.categories().iter().copied().map(category).collect();
    let ratings = json!({
        "average_rating": 4.5, "num_ratings": 1204, "num_five_star_ratings": 702,
        "num_four_star_ratings": 402, "num_three_star_ratings": 100, "num_two_star_ratings": 0,
        "num_one_star_ratings": 0,
    });
    let usd = |amount| json!({"base": amount, "currency_code": "USD"});
    json!({
        "asin": book.asin, "title": book.title, "series": series, "sku": book.sku(),
        "authors": [{"asin": AUTHOR, "name": AUTHOR_NAME}], "narrators": [{"name": NARRATOR}],
        "content_delivery_type": "SinglePartBook", "format_type": "unabridged",
        "has_children": false, "is_adult_product": false, "language": "english",
        "publisher_name": PUBLISHER, "publisher_summary": SUMMARY,
        "merchandising_summary": "<p>A town on no chart.</p>",
        "copyright": NOTICE, "isbn": "9780000000002",
        "release_date": book.released_on(), "runtime_length_min": 596, "product_images": covers,
        "rating": {"num_reviews": 87, "overall_distribution": ratings, "story_distribution": ratings},
        "category_ladders": [{"ladder": ladder}],
        "price": {"lowest_price": usd(24.950000762939453), "list_price": usd(29.950000762939453)},
        "sample_url": format!("https://samples.audible.com/{}.mp3", book.asin),
        "tags": [
            {"display_text": "Sea", "rank": 2, "id": "tag_2"},
            {"display_text": "Fantasy", "rank": 1, "id": "tag_1"},
        ],
        "spotlight_tags": [
            {"display_text": "Ferries", "rank": 2, "type": "theme"},
            {"display_text": "Wistful", "rank": 1, "type": "mood"},
        ],
    })
}

fn series() -> Value {
    let books = Book::all().filter_map(|book| {
        let place = book.part?.to_string();
        Some(json!({
            "asin": book.asin, "sequence": place, "sort": place,
            "relationship_to_product": "child", "relationship_type": "series",
        }))
    });
    json!({
        "asin": SERIES, "title": SERIES_NAME, "content_delivery_type": "BookSeries",
        "relationships": books.collect::<Value>(),
    })
}

fn category((id, name): (&str, &str)) -> Value {
    json!({"id": id, "name": name})
}

fn categories() -> Value {
    let mut fantasy = category(FANTASY);
    fantasy["children"] = json!([category(EPIC), category(COSY)]);
    json!({"categories": [fantasy, category(HISTORY)]})
}

fn contributor(id: &str) -> Value {
    if id != AUTHOR {
        return json!({"contributor_id": id});
    }
    json!({
        "contributor_id": id, "name": AUTHOR_NAME, "bio": format!("<p>{BIOGRAPHY}</p>"),
        "profile_image_url": format!("{PHOTO}.png"),
    })
}

fn chapters() -> Value {
    fn chapter(title: &str, start: u32, length: u32) -> Value {
        json!({"title": title, "start_offset_ms": start, "length_ms": length})
    }
    let mut part = chapter("Part One", 20_000, 5_000);
    part["chapters"] = json!([chapter("Low Water", 25_000, 35_735_000)]);
    json!({"chapter_info": {
        "brandIntroDurationMs": 2043, "brandOutroDurationMs": 5061, "is_accurate": true,
        "runtime_length_ms": 35_760_000, "chapters": [chapter("Opening Credits", 0, 20_000), part],
    }})
}
