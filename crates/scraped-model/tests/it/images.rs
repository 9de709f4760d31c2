//! Keeping images, and telling placeholders.

use std::io::Cursor;
use std::sync::Arc;

use image::{DynamicImage, ImageFormat, Rgba, RgbaImage};
use scraped_model::{Client, ClientBuilder, ErrorKind, ScrapedModel, image_difference};
use scraped_store::{Entry, MemoryStore, SharedStore};
use scraped_testkit::services;
use scraped_testkit::site::{Hit, Reply};

use crate::support::*;

fn encode(image: RgbaImage, format: ImageFormat) -> Vec<u8> {
    let image = DynamicImage::from(image);
    let image = if format == ImageFormat::Jpeg { image.to_rgb8().into() } else { image };
    let mut bytes = Cursor::new(Vec::new());
    image.write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

/// A head and shoulders in grey on `background`.
fn silhouette(side: u32, background: [u8; 4]) -> RgbaImage {
    RgbaImage::from_fn(side, side, |x, y| {
        let (x, y) = (x as f32 / side as f32 - 0.5, y as f32 / side as f32);
        let is_figure = x.hypot(y - 0.35) < 0.2 || x.hypot(y - 1.0) < 0.4;
        Rgba(if is_figure { [110, 115, 120, 255] } else { background })
    })
}

fn photo(width: u32, height: u32) -> RgbaImage {
    RgbaImage::from_fn(width, height, |x, y| {
        Rgba([
            (x * 255 / width) as u8,
            ((x / 9 + y / 5) % 2 * 200) as u8,
            (y * 255 / height) as u8,
            255,
        ])
    })
}

fn flat(level: u8) -> Vec<u8> {
    encode(RgbaImage::from_pixel(20, 20, Rgba([level, level, level, 255])), ImageFormat::Png)
}

/// Book `n` has a cover that is grey at level `n`, under a name and type that lie.
fn covered(hit: &Hit) -> Reply {
    match hit.path.strip_prefix("/cdn.example/") {
        Some("stock.png") => Reply::bytes("image/png", flat(1)),
        Some("1.jpg") => Reply::bytes("image/jpeg", "<html>No image</html>"),
        Some("2.jpg") if hit.nth == 0 => Reply::status(500),
        Some(name) => {
            Reply::bytes("image/jpeg", flat(name.trim_end_matches(".jpg").parse().unwrap()))
        }
        None if number(hit) == 0 => {
            Reply::html("<h1>T</h1><img src=https://cdn.example/stock.png>")
        }
        None => Reply::html(format!("<h1>T</h1><img src=https://cdn.example/{}.jpg>", number(hit))),
    }
}

fn with_images(shop: &Shop) -> (ClientBuilder, SharedStore) {
    let images: SharedStore = Arc::new(MemoryStore::new());
    (shop.builder().images(images.clone()), images)
}

async fn key(client: &Client, number: u32) -> Option<String> {
    Book::scrape(client, number).await.unwrap().image_s3_key
}

#[tokio::test]
async fn an_image_is_stored_once_with_the_type_of_its_bytes() {
    let shop = Shop::new(covered);
    let (builder, images) = with_images(&shop);
    let (client, events) = Events::of(&builder.build().await.unwrap());
    assert_eq!(key(&client, 90).await.unwrap(), "covers/book_90.png");
    let stored = images.get("covers/book_90.png").await.unwrap().unwrap();
    assert_eq!(
        (stored.value.to_vec(), stored.content_type.unwrap()),
        (flat(90), "image/png".into())
    );

    assert!(key(&client, 90).await.is_some());
    shop.clock.advance(31 * DAY);
    assert!(key(&client, 90).await.is_some());
    assert_eq!(shop.site.count("cdn.example"), 1);
    assert!(key(&client.with_refresh(true), 90).await.is_some());
    assert_eq!(events.named("image_uploaded").len(), 1);
}

#[tokio::test]
async fn a_cached_record_gets_its_image_without_its_page() {
    let shop = Shop::new(covered);
    let client = with_images(&shop).0.build().await.unwrap();
    assert_eq!(key(&client.with_images(false), 90).await, None);
    assert_eq!(key(&client.with_offline(true), 90).await, None);
    assert!(
        Book::scrape_stream(&client, [90]).next().await.unwrap().unwrap().image_s3_key.is_some()
    );
    let moved = client.derive().image_prefix("art/").build().await.unwrap();
    assert_eq!(key(&moved, 90).await.unwrap(), "art/book_90.png");
    assert_eq!(shop.site.count("/book/"), 1);
}

#[tokio::test]
async fn a_prefix_in_the_location_replaces_the_models() {
    let (shop, folder) = (Shop::new(covered), tempfile::tempdir().unwrap());
    let location = format!("file:{}?prefix=art/", folder.path().display());
    let client = shop.builder().images(location).build().await.unwrap();
    assert_eq!(key(&client, 90).await.unwrap(), "art/book_90.png");
    assert_eq!(std::fs::read(folder.path().join("art/book_90.png")).unwrap(), flat(90));
}

#[tokio::test]
async fn a_failed_upload_is_reported_and_tried_next_time() {
    let shop = Shop::new(covered);
    let (builder, images) = with_images(&shop);
    let (client, events) = Events::of(&builder.build().await.unwrap());
    assert_eq!((key(&client, 1).await, key(&client, 2).await), (None, None));
    assert!(
        events.named("image_upload_failed")[0]["message"].as_str().unwrap().contains("not a JPEG")
    );
    assert_eq!(client.summary().image_failures, 2);
    assert!(key(&client, 2).await.is_some());
    assert_eq!(keys(&images).await, ["covers/book_2.png"]);
}

#[tokio::test]
async fn a_page_cannot_send_the_client_to_a_private_address() {
    let private = scraped_testkit::site::Site::start(|_| Reply::bytes("image/png", flat(1)));
    for source in [format!("{}/secret.png", private.url()), "file:///etc/hostname".to_owned()] {
        // The record is saved by hand, as a mirror would catch the request for the image.
        let client = Client::builder().cache("memory:").images("memory:").build().await.unwrap();
        let data = BookData { title: "T".into(), narrator: None, cover: source.parse().ok() };
        Book::save_cache(&client, 1, &scraped_model::Record::new(&Book::from_input(1), Some(data)))
            .await
            .unwrap();
        assert_eq!((key(&client, 1).await, client.summary().image_failures), (None, 1));
    }
    assert!(private.hits().is_empty());
}

#[tokio::test]
async fn placeholders_are_told_by_a_difference_under_the_threshold() {
    let shop = Shop::new(covered);
    let (builder, images) = with_images(&shop);
    let plain = builder.clone().build().await.unwrap();
    let record = Book::scrape(&plain, 109).await.unwrap();
    assert_eq!(
        (record.image_is_placeholder, record.is_placeholder_image(&plain).await.unwrap()),
        (None, false)
    );

    let builder = builder.placeholder("a.png").placeholder("b.png");
    let client = builder.clone().build().await.unwrap();
    assert_eq!(kind(record.is_placeholder_image(&client).await), ErrorKind::Store);
    images
        .put_many(vec![
            ("a.png".into(), Entry::new(flat(100))),
            ("b.png".into(), Entry::new(flat(200))),
        ])
        .await
        .unwrap();
    let lenient = builder.placeholder_threshold(11.0).build().await.unwrap();
    assert_eq!(Book::scrape(&lenient, 110).await.unwrap().image_is_placeholder, Some(true));

    for (level, difference, expected) in [(109, 9.0, true), (110, 10.0, false), (195, 5.0, true)] {
        let record = Book::scrape(&client, level).await.unwrap();
        assert_eq!(record.image_is_placeholder, Some(expected));
        assert_eq!(record.is_placeholder_image(&client).await.unwrap(), expected);
        assert_eq!(record.placeholder_difference(&client).await.unwrap(), Some(difference));
        // The client has loaded them, and does not look again.
        images.delete("a.png").await.unwrap();
    }
}

#[tokio::test]
async fn a_stock_url_needs_no_set_up() {
    let shop = Shop::new(covered);
    let client = shop.client().await;
    let record = Book::scrape(&client, 0).await.unwrap();
    assert_eq!(
        (record.image_is_placeholder, record.is_placeholder_image(&client).await.unwrap()),
        (Some(true), true)
    );
}

#[test]
fn the_same_picture_matches_in_any_size_and_format() {
    use ImageFormat::*;
    let (white, clear) = ([255; 4], [0; 4]);
    for original in [white, clear].map(|background| encode(silhouette(200, background), Png)) {
        for (format, background) in
            [(Jpeg, white), (Png, white), (Png, clear), (Gif, clear), (WebP, clear)]
        {
            for side in [64, 333] {
                let difference =
                    image_difference(&original, &encode(silhouette(side, background), format))
                        .unwrap();
                assert!(difference < 10.0, "{format:?} at {side}: {difference}");
            }
        }
        assert!(image_difference(&original, &encode(photo(200, 200), Png)).unwrap() > 10.0);
    }
}

#[tokio::test]
async fn an_image_past_the_limits_is_refused_before_it_is_decoded() {
    // A GIF's header alone, which could not be decoded.
    let mut wide = encode(RgbaImage::new(1, 1), ImageFormat::Gif);
    wide[6..10].copy_from_slice(&[0xff; 4]);
    assert_eq!(kind(image_difference(&wide, &flat(1))), ErrorKind::TooLarge);
    assert_eq!(kind(image_difference(&vec![0; (20 << 20) + 1], &flat(1))), ErrorKind::TooLarge);
    assert_eq!(kind(image_difference(&flat(1)[..60], &flat(1))), ErrorKind::Parse);

    let shop = Shop::new(covered);
    for builder in
        [with_images(&shop).0.max_image_side(19), with_images(&shop).0.max_image_bytes(10)]
    {
        assert_eq!(key(&builder.build().await.unwrap(), 90).await, None);
    }
}

#[test]
#[ignore = "needs Python with Pillow"]
fn needs_python_the_difference_agrees_with_pillows() {
    const SCRIPT: &str = "
import sys
from PIL import Image
a, b = (Image.open(path).convert('L').resize((16, 16)).tobytes() for path in sys.argv[1:])
print(sum(abs(x - y) for x, y in zip(a, b)) / 256)";
    let folder = tempfile::tempdir().unwrap();
    let pictures = [
        encode(photo(301, 177), ImageFormat::Png),
        encode(photo(40, 90), ImageFormat::Jpeg),
        encode(photo(9, 12), ImageFormat::WebP),
        encode(silhouette(128, [250, 20, 90, 255]), ImageFormat::Gif),
        encode(silhouette(500, [250, 20, 90, 255]), ImageFormat::Jpeg),
    ];
    for pair in pictures.windows(2) {
        let paths = ["a", "b"].map(|name| folder.path().join(name));
        paths.iter().zip(pair).for_each(|(path, bytes)| std::fs::write(path, bytes).unwrap());
        let output = std::process::Command::new(services::python())
            .args(["-c", SCRIPT])
            .args(paths)
            .output()
            .unwrap();
        let theirs: f64 = String::from_utf8_lossy(&output.stdout).trim().parse().unwrap();
        let ours = image_difference(&pair[0], &pair[1]).unwrap();
        assert!((ours - theirs).abs() < 1.0, "{ours} against {theirs}");
    }
}

#[tokio::test]
async fn a_refresh_with_no_image_store_keeps_the_key_of_an_unchanged_image() {
    let shop = Shop::new(|hit| match hit.nth {
        2 => Reply::html("<h1>T</h1><img src=https://cdn.example/91.jpg>"),
        _ => covered(hit),
    });
    let stored = key(&with_images(&shop).0.build().await.unwrap(), 90).await;
    let without_images = shop.client().await.with_refresh(true);
    assert_eq!(stored.as_deref(), Some("covers/book_90.png"));
    assert_eq!(key(&without_images, 90).await, stored);
    assert_eq!(key(&without_images, 90).await, None);
}

#[tokio::test]
async fn an_image_store_that_replaces_another_does_not_get_its_prefix() {
    let shop = Shop::new(covered);
    let builder = shop.builder().images("s3://photos/first/").images("memory:");
    assert_eq!(key(&builder.build().await.unwrap(), 90).await.unwrap(), "covers/book_90.png");
}

#[tokio::test]
async fn a_deleted_image_is_restored_when_its_page_is_fetched_again() {
    let shop = Shop::new(covered);
    let (builder, images) = with_images(&shop);
    let client = builder.build().await.unwrap();
    let stored = key(&client, 90).await.unwrap();
    for client in [client.with_refresh(true), client] {
        images.delete(&stored).await.unwrap();
        shop.clock.advance(31 * DAY);
        assert_eq!(key(&client, 90).await.as_ref(), Some(&stored));
        assert!(images.contains(&stored).await.unwrap());
    }
}
