//! The subcommands of the built-in models.

use scraped::amazon::AmazonAuthor;
use scraped::audible::{AudibleAuthor, AudibleChapters, AudibleProduct};
use scraped_cli::ModelCommand;
use scraped_cli::ids::ShopIds;

pub(crate) fn product() -> ModelCommand {
    ModelCommand::with_ids::<AudibleProduct>("product", ShopIds::products())
        .about("Scrape Audible products")
        .aliases(&["audible-product"])
        .example_id("B06VX22V89")
        .examples(&[
            "scraped product B06VX22V89 https://www.audible.de/pd/B0FW58J539",
            "scraped product -i books.csv --format csv -o records.csv",
            "scraped product -i ids.txt -o records.jsonl --job books --cache dynamodb://products",
            "scraped product -i ids.txt --source catalog",
        ])
        .added_fields(&[
            "list_price",
            "isbn",
            "sku",
            "is_adult",
            "num_reviews",
            "rating_distribution",
            "category_paths",
            "short_summary",
            "sample_url",
            "content_delivery_type",
            "has_children",
            "spotlight_tags",
        ])
}

pub(crate) fn audible_author() -> ModelCommand {
    ModelCommand::with_ids::<AudibleAuthor>("audible-author", ShopIds::audible_authors())
        .about("Scrape Audible authors")
        .examples(&[
            "scraped audible-author B000AQ0842",
            "scraped audible-author -i authors.txt --images s3://photos --placeholder blank.png",
        ])
        .added_fields(&["source"])
}

pub(crate) fn amazon_author() -> ModelCommand {
    ModelCommand::with_ids::<AmazonAuthor>("amazon-author", ShopIds::amazon_authors())
        .about("Scrape Amazon authors")
        .examples(&[
            "scraped amazon-author B000AP9A6K --tld co.uk",
            "scraped amazon-author -i authors.txt --images photos",
        ])
}

pub(crate) fn chapters() -> ModelCommand {
    ModelCommand::with_ids::<AudibleChapters>("chapters", ShopIds::products())
        .about("Get the chapters of Audible products, from its unofficial API")
        .aliases(&["audible-chapters"])
        .examples(&[
            "scraped chapters B017V4IM1G",
            "scraped series B0182NWM9I | scraped chapters -i - -o chapters.jsonl",
        ])
        .added_model()
}
