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
    #[extract(json = "book.title")]
    json_path: String,
    #[extract(css = "p", script = "#state")]
    script_without_json: String,
    #[extract(css = "p", format = "DD/MM/YYYY")]
    format: String,
    #[extract(css = "p", default = "a")]
    list_with_default: Vec<String>,
    #[extract(from(css = "p", meta = "a"))]
    two_in_one_group: String,
}

fn main() {}
