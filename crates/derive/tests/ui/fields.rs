#[derive(scraped_derive::Extract)]
struct Book {
    #[extract(css = "h1[")]
    selector: String,
    #[extract(css = "a::attr(href)")]
    scrapy_selector: String,
    #[extract(css = "p", regex = r"(\d+")]
    regex: u32,
    #[extract(schema = "Book..name")]
    path: String,
    #[extract(selector = "h1")]
    key: String,
    #[extract(meta = "og:url", attr = "href")]
    attr_without_css: String,
    #[extract(css = "p", regex = "a", regex = "b")]
    twice: String,
    #[extract(skip, css = "p")]
    skipped: String,
    no_source: String,
}

fn main() {}
