//! Invented pages in each layout and language.

use scraped_audible::{AudibleParams, AudibleProduct, Marketplace};
use scraped_model::{ErrorKind, ScrapedModel};
use scraped_testkit::{memory, shop};
use serde_json::{Value, json};

use crate::{assert_fields, author, builder, client, json, product, read};

fn components(path: &str, values: Value, linked_data: Value) -> Value {
    let page = format!(
        "<link rel=canonical href='https://www.audible.{path}'><h1 slot=title>Salt</h1>\
         <adbl-product-metadata><script type=application/json>{values}</script></adbl-product-metadata>\
         <script type=application/ld+json>{linked_data}</script>"
    );
    read(&product(&format!("audible.{path}")), page).unwrap()
}

#[test]
fn the_list_layout_without_json_ld() {
    let record = read(&product("audible.de/pd/B0SALZ0001"), include_str!("../pages/list-de.html"));
    let url = |path| format!("https://www.audible.de/{path}");
    let unlinked = |name| json!({"name": name, "url": null, "role": null, "id": null});
    let crime = json!({"name": "Krimis & Thriller", "url": url("cat/Krimis/1002")});
    assert_fields(
        &record.unwrap(),
        json!({
            "title": "Salz und Asche", "subtitle": "Ein Hörspiel",
            "authors": [
                {"name": "Ada Marsh", "url": url("author/Ada-Marsh/B0AUTHOR01"), "role": null, "id": "B0AUTHOR01"},
                {"name": "Uwe Watt", "url": url("search?searchAuthor=Uwe+Watt"), "role": "translator", "id": null},
            ],
            "narrators": [
                {"name": "Ben Reed", "url": url("search?searchNarrator=Ben+Reed"), "role": null, "id": null},
                unlinked("Tom Priel, Jr."), unlinked("Ensemble"),
            ],
            "series": {"name": "Gezeiten", "url": url("series/Gezeiten/B0SERIES01")},
            "all_series": [
                {"name": "Gezeiten", "url": url("series/Gezeiten/B0SERIES01"), "position": "0.5"},
                {"name": "Küste, Land und Meer", "url": url("series/Kueste/B0SERIES02"), "position": null},
                {"name": "Sammlung", "url": url("series/Sammlung/B0SERIES03"), "position": "1-4"},
            ],
            "categories": [crime], "tags": [crime, {"name": "Meer", "url": url("tag/Meer/1")}],
            "release_date": "04.03.2025", "released_on": "2025-03-04", "length_minutes": 596,
            "rating": 4.6, "num_ratings": 1204, "language": "Deutsch", "format": "Ungekürztes Hörspiel",
            "abridged": false, "is_audible_original": true, "is_audiobook": true, "price": null,
            "publisher_summary": "Eine Fähre.\n\nEine Stadt.", "copyright": "©2025 Ada Marsh (P)2025 Hafen",
            "image_url": "https://m.media-amazon.com/images/I/salz._SL500_.jpg", "page_asin": "B0SALZ0001",
        }),
    );
}

#[test]
fn the_list_layout_under_a_banner() {
    assert_fields(
        &read(&product("B0FERRY001"), include_str!("../pages/hero-com.html")).unwrap(),
        json!({
            "title": "The Last Ferry", "subtitle": "A Harbour Mystery", "page_asin": "B0FERRY001",
            "publisher_summary": "Nobody boards.\n\nSomebody lands.",
            "copyright": "©2025 Ada Marsh (P)2025 Harbour Audio", "is_audible_original": true,
            "released_on": "2025-03-04", "length_minutes": 120, "rating": 4.6125, "num_ratings": 1204,
        }),
    );
}

#[test]
fn list_labels_in_other_languages() {
    for (tld, by, length, date, language) in [
        ("co.jp", "著者：", "再生時間： 9 時間 56 分", "配信日： 2025/03/04", "言語： 日本語"),
        (
            "fr",
            "De\u{a0}:",
            "Durée\u{a0}: 9 h et 56 min",
            "Date de publication : 04/03/2025",
            "Langue : Français",
        ),
        (
            "it",
            "Di:",
            "Durata: 9 ore e 56 min",
            "Data di pubblicazione: 04/03/2025",
            "Lingua: Italiano",
        ),
        (
            "es",
            "De",
            "Duración: 9 horas y 56 mins",
            "Fecha de lanzamiento: 04-03-25",
            "Idioma: Español",
        ),
        (
            "com.br",
            "De:",
            "Duração: 9 horas e 56 minutos",
            "Lançamento: 04/03/2025",
            "Idioma: Português",
        ),
    ] {
        let page = format!(
            "<ul><li><h1>Salt</h1><li class=authorLabel>{by} <a href=/a>Ada Marsh</a>\
             <li class=runtimeLabel>{length}<li class=releaseDateLabel>{date}\
             <li class=languageLabel>{language}</ul>"
        );
        let record = read(&product(&format!("audible.{tld}/pd/B0SALTASH1")), page).unwrap();
        assert_eq!(record["authors"].as_array().unwrap().len(), 1, "{tld}");
        assert_fields(
            &record,
            json!({
                "subtitle": null, "length_minutes": 596, "released_on": "2025-03-04",
                "release_date": date.rsplit(' ').next(), "language": language.rsplit(' ').next(),
            }),
        );
    }
}

#[test]
fn a_page_that_a_browser_saved() {
    let record = read(&product("B0SALTASH2"), include_str!("../pages/shadow-com.html")).unwrap();
    assert_eq!(record["authors"].as_array().unwrap().len(), 1);
    assert_eq!(record["authors"][0]["id"], "B0AUTHOR01");
    assert_eq!(record["publisher"]["name"], "Harbour: Audio");
    assert_eq!(record["categories"][0]["name"], "Fantasy");
    assert_fields(
        &record,
        json!({
            "title": "The Drowned Bell", "subtitle": "A Novel", "rating": 4.5, "num_ratings": 1204,
            "all_series": [
                {"name": "The Tide Cycle", "url": "https://www.audible.com/series/B0SERIES01", "position": "2"},
            ],
            "release_date": "03-04-24", "released_on": "2024-03-04", "length_minutes": 596,
            "language": "English", "format": "Abridged Audiobook", "abridged": true,
            "is_virtual_voice": true, "publisher_summary": "A bell rings under the water.",
            "copyright": "©2024 Ada Marsh", "image_url": null,
        }),
    );
}

#[test]
fn drawn_lines_lose_no_precision_and_no_link() {
    let page = r#"<header></header><h1 slot=title>Salt</h1>
        <adbl-product-row><adbl-product-metadata><script>{"duration": "1 hr"}</script>
        </adbl-product-metadata></adbl-product-row>
        <adbl-product-metadata><template shadowrootmode=open><div class=line key=rating>4.5 (12K)</div>
        <div class=line key=credits>By <a href=/author/B0AUTHOR01>Ada Marsh</a>
        Read by <a href=/search?searchNarrator=Ben+Reed>Ben Reed</a></div></template></adbl-product-metadata>"#;
    let bare = read(&product("B0SALTASH1"), page).unwrap();
    assert_fields(&bare, json!({"rating": 4.5, "num_ratings": null, "length_minutes": null}));
    assert_eq!(bare["authors"][0]["id"], "B0AUTHOR01");
    assert_eq!(bare["narrators"][0]["name"], "Ben Reed");

    let declared = json!({
        "@type": "Audiobook", "aggregateRating": {"ratingValue": "4.4812", "ratingCount": "12345"},
    });
    let page = format!("{page}<script type=application/ld+json>{declared}</script>");
    let record = read(&product("B0SALTASH1"), page).unwrap();
    assert_fields(&record, json!({"rating": 4.4812, "num_ratings": 12345}));
}

#[test]
fn a_pre_order_has_nulls_and_no_zeros() {
    let record = components(
        "co.jp/pd/B0SALTASH1",
        json!({
            "rating": {"count": 0, "value": 0}, "duration": "Not Yet Known", "narrators": [],
            "language": "", "releaseDate": "2200/01/01",
            "series": [{"name": "A", "part": "Book 5"}, {"name": "B"}],
        }),
        json!({
            "@type": "Audiobook", "duration": "PT0S", "inLanguage": "japanese",
            "offers": [{"lowPrice": "1500.0", "priceCurrency": "JPY"}, {"price": 3000, "priceCurrency": "JPY"}],
        }),
    );
    assert_fields(
        &record,
        json!({
            "rating": null, "num_ratings": null, "length_minutes": null, "narrators": null,
            "release_date": null, "released_on": null, "tags": null, "language": "Japanese",
            "price": null,
            "all_series": [{"name": "A", "url": null, "position": "5"}, {"name": "B", "url": null, "position": null}],
        }),
    );
}

#[test]
fn podcasts_and_originals() {
    for (path, format, is_podcast, is_original) in [
        ("com/podcast/Show/B0SALTASH1", "", true, false),
        ("com/pd/B0SALTASH1", "Podcast", true, false),
        ("com/pd/B0SALTASH1", "Original Recording Audiobook", false, true),
        ("com/pd/B0SALTASH1", "Unabridged Audiobook", false, false),
    ] {
        let record = components(path, json!({"format": format}), json!({"@type": "Audiobook"}));
        let expected = json!({
            "is_podcast": is_podcast, "is_audiobook": !is_podcast, "is_audible_original": is_original,
        });
        assert_fields(&record, expected);
    }
}

#[test]
fn episodes_lend_a_podcast_no_length() {
    let page = "<ul><li><h1>Tide Talk</h1><li class=authorLabel>By: Ada Marsh</ul>\
        <ul><li><a href=/pd/B0EPISODE1>One</a><li class=runtimeLabel>Length: 20 mins</ul>";
    let record = read(&product("B0SALTASH1"), page).unwrap();
    assert_fields(&record, json!({"title": "Tide Talk", "length_minutes": null}));
}

#[test]
fn nesting_past_the_limit_is_refused_under_a_cap_on_memory() {
    memory::capped(128, || {
        let deep = "<div>".repeat(1_000_000);
        for error in [
            read(
                &product("B0SALTASH1"),
                format!("<adbl-product-hero><h1 slot=title>Salt</h1>{deep}"),
            ),
            read(&author("B0AUTHOR01"), format!("<div class=bc-expander-content>{deep}")),
        ] {
            assert_eq!(error.unwrap_err().kind(), ErrorKind::TooLarge);
        }
    });
}

#[tokio::test]
async fn every_layout_in_every_store() {
    let site = shop::start();
    let client = client(site.url()).await;
    for store in Marketplace::all().filter(|store| store.has_audible()) {
        for (asin, layout) in shop::PRODUCTS.into_iter().zip(["components", "list", "older list"]) {
            let input = AudibleProduct::parse_input(asin, store).unwrap();
            let record = AudibleProduct::scrape(&client, input).await.unwrap();
            let data = record.data.as_ref().unwrap();
            assert_eq!(AudibleProduct::layout(data), Some(layout));
            assert_eq!(data.author().unwrap().name, "Ada Marsh");
            assert_eq!(data.narrator().unwrap().name, "Ben Reed");
            assert_fields(
                &json(&record),
                json!({
                    "url": format!("https://www.audible.{store}/pd/{asin}"), "tld": store,
                    "released_on": "2024-03-14", "length_minutes": 596, "rating": 4.5, "source": "page",
                    "price": {"amount": "24.95", "currency": "USD"},
                    "copyright": "©2024 Ada Marsh (P)2024 Harbour Audio",
                }),
            );
            let cached = AudibleProduct::scrape(&client, input).await.unwrap();
            assert!(cached.cache_hit && cached.data == record.data);
        }
    }
}

#[tokio::test]
async fn requests_carry_the_parameters_and_the_language() {
    let site = shop::start();
    let plain = builder(site.url()).model_setting(AudibleParams::new("")).build().await.unwrap();
    for client in [client(site.url()).await, plain] {
        AudibleProduct::scrape(&client, "audible.fr/pd/B0SALTASH1".parse().unwrap()).await.unwrap();
    }
    let hits = site.hits();
    assert_eq!(hits[0].query, "overrideBaseCountry=true&ipRedirectOverride=true");
    assert_eq!(hits[0].header("accept-language"), Some("fr-FR,fr;q=0.9"));
    assert_eq!(hits[1].query, "");
}

#[test]
fn rendered_values_lose_their_separators() {
    let line = |key: &str, values: &[&str]| {
        let value = |it| format!("<div class=value> <div class=separator>, </div> {it} </div>");
        let values: String = values.iter().map(value).collect();
        format!("<div class=line key={key}><div class=label>Label</div>{values}</div>")
    };
    let lines = [
        line("narrators", &["Ben Reed", "<a href=/search?searchNarrator=Bo>Bo</a>", "Full Cast"]),
        line(
            "series",
            &["<a href=/a>Tides</a><div class=separator>, </div>Titel 1,5", "<a href=/b>Sea</a>"],
        ),
        line("publisher", &["Hafen"]),
        line("language", &["<div class=text>Deutsch</div>"]),
        line("releaseDate", &["04.03.2025"]),
    ];
    let page = format!(
        "<adbl-product-hero><adbl-product-image><img src='./Salz Hörbuch_files/a.jpg' \
         srcset='https://img.example/a._CR0,0_.jpg 1x, https://img.example/b.jpg 2x'></adbl-product-image>\
         <h1 slot=title>Salz</h1><adbl-product-metadata><template shadowrootmode=open>{}\
         <adbl-star-rating value=4.5 count=1204></adbl-star-rating></template></adbl-product-metadata>",
        lines.concat()
    );
    let expected = json!({
        "narrators[].name": ["Ben Reed", "Bo", "Full Cast"], "all_series[].position": ["1.5", null],
        "publisher.name": "Hafen", "language": "Deutsch", "release_date": "04.03.2025",
        "rating": 4.5, "num_ratings": 1204, "image_url": "https://img.example/a._CR0,0_.jpg",
    });
    let record = read(&product("audible.de/pd/B0SALZ0001"), page).unwrap();
    scraped_testkit::expected::check_values("the page", &expected, &record);
}
