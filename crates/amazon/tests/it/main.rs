//! Amazon's authors, through the public API.

use scraped_amazon::{AmazonAuthor, AuthorInput, Marketplace};
use scraped_model::{Page, Record, ScrapedModel};

fn author(input: &str) -> AmazonAuthor {
    AmazonAuthor::from_input(input.parse().unwrap())
}

fn read(html: &'static str) -> Record<AmazonAuthor> {
    let item = author("B0AUTHOR01");
    Record::from_page(&item, &Page::new(item.url(), html)).unwrap()
}

#[test]
fn every_store_and_form_of_url() {
    assert_eq!(Marketplace::all().count(), 23);
    for store in Marketplace::all() {
        for path in [
            "stores/Ada/author/B0AUTHOR01/allbooks",
            "-/en/Ada/e/B0AUTHOR01/ref=a",
            "-/e/b0author01",
        ] {
            let input = AmazonAuthor::parse_url(&format!("amazon.{store}/{path}")).unwrap();
            assert_eq!(input, AuthorInput::new(store, "B0AUTHOR01".parse().unwrap()));
        }
    }
    assert!(!AmazonAuthor::is_amazon_author_url("https://www.audible.com/author/B0AUTHOR01"));
}

#[test]
fn the_given_url_is_remembered_but_is_no_part_of_the_identity() {
    let url = "https://www.amazon.com/stores/author/B0AUTHOR01/about?language=es";
    let (given, bare) = (author(url), author("B0AUTHOR01"));
    assert_eq!(given.url().as_str(), url);
    assert_eq!(bare.url().as_str(), "https://www.amazon.com/stores/author/B0AUTHOR01");
    assert_eq!((&given, given.cache_key()), (&bare, "amazon_author_com_B0AUTHOR01".to_owned()));
    assert_eq!(author(&url.replace("//", "//me:secret@")).url().as_str(), url);

    let stored = serde_json::to_string(&url.parse::<AuthorInput>().unwrap()).unwrap();
    assert_eq!(
        AmazonAuthor::from_input(serde_json::from_str(&stored).unwrap()).url().as_str(),
        url
    );
    for forged in
        [stored.replace("www.amazon.com", "shop.example"), stored.replace("01/about", "02")]
    {
        assert!(serde_json::from_str::<AuthorInput>(&forged).is_err(), "{forged}");
    }
}

#[test]
fn the_old_layout() {
    let data = read(
        "<h1>Books</h1><h1 id=ap-author-name> Ada\n Marsh </h1>\
         <img class=ap-author-image src='//m.media-amazon.com/images/I/ada._US230_.jpg'>\
         <span id=author_biography>One.<br><br>Two.</span>",
    );
    let data = data.data.unwrap();
    assert_eq!(data.name, "Ada Marsh");
    assert_eq!(data.image_url.unwrap(), "https://m.media-amazon.com/images/I/ada.jpg");
    assert_eq!(data.description.unwrap(), "One.\n\nTwo.");
}

#[test]
fn widgets_alone_are_enough_and_a_silhouette_is_known() {
    let record = read(
        r#"<script>var config = {"widgetType": "AuthorSubHeader", "content": {"authorName": "Zo&euml; Marsh"}};</script>
        <script>var config = {"widgetType": "AuthorBio", "content": {"biography": ["One.", "", "Two."],
        "image": "https://m.media-amazon.com/images/I/01Kv-W2ysOL._SY600_.png"}}; run(config);</script>"#,
    );
    assert_eq!(record.image_is_placeholder, Some(true));
    let data = record.data.unwrap();
    assert_eq!((&*data.name, data.description.as_deref()), ("Zoë Marsh", Some("One.\n\nTwo.")));
}

#[test]
fn the_shops_own_not_found_page() {
    assert!(read("<a href='/ref=cs_404_logo'><img></a><h1>Hm</h1>").not_found());
}

#[test]
fn the_main_page_has_the_biography_in_a_tile() {
    let record = read(
        r#"<h1 class=AuthorSubHeader__name>Ada Marsh</h1><script>
        var config = {"widgetType": "SimilarAuthors", "tiles": [{"type": "aboutAuthor", "content": {"biography": ["Another."]}}]};
        var config = {"widgetType": "EditorialRow", "tiles": [{"type": "image", "content": {}}]};
        var config = {"widgetType": "EditorialRow", "tiles": [{"type": "aboutAuthor", "content": {"biography": ["One.", "Two."]}}]};
        </script>"#,
    );
    assert_eq!(record.data.unwrap().description.unwrap(), "One.\n\nTwo.");
}

#[test]
fn every_spelling_of_the_main_page_is_one_request() {
    let fetched = |path| {
        let author = author(&format!("https://www.amazon.com/{path}"));
        assert_eq!(author.url().as_str(), format!("https://www.amazon.com/{path}"));
        author.request(&Default::default()).url().as_str().replace("https://www.amazon.com/", "")
    };
    for same in [
        "stores/Ada-Marsh/author/B0AUTHOR01?ref=ap_rdr&isDramIntegrated=true&pd_rd_w=1",
        "Ada-Marsh/e/B0AUTHOR01/ref=dp_byline",
        "-/e/b0author01/",
    ] {
        assert_eq!(fetched(same), "stores/author/B0AUTHOR01");
    }
    for different in [
        "stores/author/B0AUTHOR01/about",
        "stores/author/B0AUTHOR01?language=es",
        "-/es/stores/author/B0AUTHOR01",
    ] {
        assert_eq!(fetched(different), different);
    }
}
