//! One table of cases, run through the derive and through a model file.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use scraped_extract::{Extract, Money};
use scraped_model::Url;
use serde::Serialize;
use serde_json::{Value, json};

use crate::{page, read};

/// Each case is one field, written both ways, and pages with its value or a part of its error.
macro_rules! cases {
    ($($name:ident: $toml:literal, #[$attribute:meta] $type:ty { $($html:expr => $expected:expr,)+ })*) => {$(
        #[test]
        fn $name() {
            #[derive(Serialize, Extract)]
            struct Record {
                #[$attribute]
                value: $type,
            }
            let derived = |html: &str| {
                let record = Record::extract(&page(html)).map_err(|error| error.to_string())?;
                Ok(serde_json::to_value(record).unwrap())
            };
            $(compare(&$html, derived(&$html), read(concat!("value = ", $toml), &page(&$html)), $expected);)+
        }
    )*};
}

type Outcome = Result<Value, String>;

#[track_caller]
fn compare(html: &str, derived: Outcome, from_file: Outcome, expected: Outcome) {
    for (way, outcome) in [("derive", derived), ("file", from_file)] {
        match (outcome, &expected) {
            (Ok(record), Ok(value)) => assert_eq!(record["value"], *value, "{way}: {html}"),
            (Err(error), Err(part)) => assert!(error.contains(part), "{way}: {html}: {error}"),
            (outcome, _) => panic!("{way}: {html}: {outcome:?}, not {expected:?}"),
        }
    }
}

fn is(value: impl Serialize) -> Outcome {
    Ok(json!(value))
}

fn none() -> Outcome {
    Ok(Value::Null)
}

fn fails(part: &str) -> Outcome {
    Err(part.to_owned())
}

fn money(amount: &str, currency: Option<&str>) -> Outcome {
    is(json!({"amount": amount, "currency": currency}))
}

fn product(offers: Value) -> String {
    crate::json_ld(json!({"@type": "Product", "name": "Salt", "offers": offers}))
}

#[derive(Serialize, Extract)]
struct Row {
    #[extract(css = "td")]
    title: String,
    #[extract(css = "td + td")]
    pages: u32,
}

#[derive(Serialize, Extract)]
struct Review {
    #[extract(json = "$.body")]
    text: String,
    #[extract(json = "$.date")]
    on: Option<Date>,
}

#[derive(Serialize, Extract)]
struct Edition {
    #[extract(label = "Language")]
    language: Option<String>,
}

cases! {
    a_string_is_a_selector: r#""h1""#, #[extract(css = "h1")] String {
        "<h1>Salt &amp;\n Ash</h1>" => is("Salt & Ash"),
        "<h2>Salt</h2>" => fails("field `value` is missing; tried css `h1` (no match)"),
    }
    inner_html: r#"{ css = "h1", html = true }"#, #[extract(css = "h1", html = true)] String {
        "<h1>Salt <i>Ash</i></h1>" => is("Salt <i>Ash</i>"),
    }
    each_source_can_have_its_own_regex:
        r#"{ type = "integer", regex = '\d+', from = [{ meta = "a", regex = 'of (\d+)' }, "p"] }"#,
        #[extract(from(meta = "a", regex = r"of (\d+)"), css = "p", regex = r"\d+")] u32 {
        "<meta name=a content='1 of 320'><p>7" => is(320),
        "<meta name=a content='320'><p>about 7" => is(7),
    }
    a_label_in_any_markup: r#"{ label = "first edition", optional = true }"#,
        #[extract(label = "first edition")] Option<String> {
        "<table><tr><th>First edition<td>1987</table>" => is("1987"),
        "<table><tr><td><b>FIRST EDITION</b><td>:<td>1987<td>Other<td>2</table>" => is("1987"),
        "<dl><dt>First&nbsp;edition:<dd>1987<dt>Other<dd>2</dl>" => is("1987"),
        "<div><div>First edition</div> <div>1987</div><div>2</div></div>" => is("1987"),
        "<p><span>First edition</span><span>1987</span><span>Other</span>" => is("1987"),
        "<p><b>First edition：</b> May <i>1987</i><br><b>Other:</b> 2" => is("May 1987"),
        "<p><b>First edition</b>: 1987 <b>Other</b>: 2" => is("1987"),
        "<p><b>First edition</b><br>1987<br>2" => is("1987"),
        "<p>Other: 2<br>First edition: 1987<br>Last: 3" => is("1987"),
        "<p><span>First edition</span><br><span>1987</span>" => is("1987"),
        "<p>First edition<br>1987" => is("1987"),
        "<h3><i class=icon></i> First <em>edition</em></h3><p>1987<p>2" => is("1987"),
        "<li><span>First edition &rlm; : &lrm;</span> <span>1987</span>" => is("1987"),
        "<table><tr><th>First edition (US)<td>1990<tr><th>First edition<td>1987</table>" => is("1987"),
    }
    a_label_never_takes_a_neighbours_value: r#"{ label = "Price", optional = true }"#,
        #[extract(label = "Price")] Option<String> {
        "<table><tr><th>Price<td><tr><th>Pages<td>320</table>" => none(),
        "<table><tr><th>Price<th>Pages<tr><td>5<td>320</table>" => none(),
        "<dl><dt>Price<dd><dt>Pages<dd>320</dl>" => none(),
        "<p><b>Price:</b><br><b>Pages:</b> 320" => none(),
        "<p>Price:<br>Pages: 320" => none(),
        "<p><b>Price</b><br><b>Pages</b> 320" => none(),
        "<dl><dt>Price<dt>Pages<dd>320</dl>" => none(),
        "<p><b>Price</b><i></i><b>Pages</b><i>320</i>" => none(),
        "<p><span>Price</span><span></span><span>Pages</span>" => none(),
        "<p><b>Price:</b><p><b>Pages:</b> 320" => none(),
        "<div>Price</div><div></div><div>Pages</div>" => none(),
        "<ul><li><a>Price</a><li><a>Pages</a></ul>" => none(),
        "<p>The <b>price</b> is right" => none(),
        "<p><b>Price <small>(with tax)</small></b> 6" => none(),
        "<script>Price: 5</script>" => none(),
    }
    a_label_with_a_list: r#"{ label = "By", list = true }"#, #[extract(label = "By")] Vec<String> {
        "<dl><dt>By<dd>Ida<dd>Ben<dt>For<dd>Tom</dl>" => is(["Ida", "Ben"]),
        "<p><b>By</b>: <a>Ida</a> / <a>Ben</a><br><a>Tom</a>" => is(["Ida", "Ben"]),
        "<table><tr><th>By<td><a>Ida</a>, <a>Ben</a></table>" => is(["Ida", "Ben"]),
        "<h2>By</h2><ul><li>Ida<li>Ben</ul>" => is(["Ida", "Ben"]),
    }
    a_label_gives_its_link_as_a_url: r#"{ label = "Author", type = "url" }"#,
        #[extract(label = "Author")] Url {
        "<dl><dt>Author<dd><a href=ida>Ida</a></dl>" => is("https://books.example/books/ida"),
        "<dl><dt>Author<dd>Ida Marsh</dl>" => fails("expected a URL"),
    }
    a_label_stays_inside_its_row:
        r#"{ css = ".row", list = true, fields.language = { label = "Language", optional = true } }"#,
        #[extract(css = ".row")] Vec<Edition> {
        "<p class=row><b>Language</b><p class=row><b>Language</b> Welsh" =>
            is(json!([{"language": null}, {"language": "Welsh"}])),
    }
    json_in_a_body_or_a_script: r#"{ json = "$.stock.count", type = "integer" }"#,
        #[extract(json = "$.stock.count")] u32 {
        r#" {"stock": {"count": 7}}"# => is(7),
        r#"<script type=application/json>{"stock": {"count": "7"}}</script>"# => is(7),
        "<script>a = {b: 1}</script><script>window.s = {stock: {count: 7,}};</script>" => is(7),
        r#"{"stock": {"count": null}}"# => fails("matched, but has no value"),
        r#"{"stock": {"count": {"new": 7}}}"# => fails("add one of its keys to the path: new"),
        r#"{"stock": {"count": [7]}}"# => fails("is an array"),
        r#"{"stock": {"count": 7"# => fails("the body is not valid JSON"),
    }
    script_narrows_the_scripts: r##"{ json = "$.tags", script = "#state", list = true }"##,
        #[extract(json = "$.tags", script = "#state")] Vec<String> {
        "<script>a = {tags: ['x']}</script><script id=state>b = {tags: ['sea', 'salt']}</script>" =>
            is(["sea", "salt"]),
    }
    nested_json_starts_at_its_match: r#"{ json = "$.reviews[*]", list = true, fields = {
        text = { json = "$.body" }, on = { json = "$.date", type = "date", optional = true } } }"#,
        #[extract(json = "$.reviews[*]")] Vec<Review> {
        r#"{"body": "x", "reviews": [{"body": "Good", "date": "July 1st 1950"}, null, {"body": "Long"}]}"# =>
            is(json!([{"text": "Good", "on": "1950-07-01"}, {"text": "Long", "on": null}])),
        r#"{"body": "x", "reviews": [{}]}"# => fails("field `value[0].text` is missing"),
    }
    a_format_reads_a_date: r#"{ css = "p", type = "date", format = "%d/%m/%Y" }"#,
        #[extract(css = "p", format = "%d/%m/%Y")] Date {
        "<p>05/03/2024" => is("2024-03-05"),
        "<p>March 5, 2024" => fails("does not fit the format `%d/%m/%Y`"),
    }
    a_time_with_an_offset_is_in_utc: r#"{ css = "p", type = "datetime" }"#,
        #[extract(css = "p")] Timestamp {
        "<p>2024-03-05T10:30+01:00" => is("2024-03-05T09:30:00Z"),
    }
    a_time_without_one_is_as_written: r#"{ css = "p", type = "datetime", format = "%d.%m.%Y %H:%M" }"#,
        #[extract(css = "p", format = "%d.%m.%Y %H:%M")] DateTime {
        "<p>5.3.2024 10:30" => is("2024-03-05T10:30:00"),
    }
    a_rating_in_a_class_name:
        r#"{ css = ".stars", attr = "class", regex = 'stars (\w+)', map = { One = 1, Four = 4 }, default = 0 }"#,
        #[extract(css = ".stars", attr = "class", regex = r"stars (\w+)", map("One" = 1, "Four" = 4), default = 0)] u8 {
        "<p class='stars Four'>" => is(4),
        "<p class='stars one'>" => is(1),
        "<p>" => is(0),
        "<p class='stars Six'>" => fails("`map` has only One, Four"),
    }
    a_lenient_value_is_left_out: r#"{ from = ["b", "i"], type = "date", optional = true, lenient = true }"#,
        #[extract(css = "b", css = "i", lenient)] Option<Date> {
        "<b>July 1950</b><b>2024-03-05</b>" => none(),
        "<b>July 1950</b><i>2024-03-05</i>" => is("2024-03-05"),
    }
    a_lenient_field_can_still_be_required: r#"{ css = "b", type = "boolean", lenient = true }"#,
        #[extract(css = "b", lenient)] bool {
        "<b>maybe</b>" => fails("tried css `b` (cannot read \"maybe\": expected true or false)"),
    }
    a_lenient_list_drops_a_header_row: r#"{ css = "tr", list = true, lenient = true, fields = {
        title = "td", pages = { css = "td + td", type = "integer" } } }"#,
        #[extract(css = "tr", lenient)] Vec<Row> {
        "<table><tr><th>Title<th>Pages<tr><td>Salt<td>320<tr><td>Ash<td>many</table>" =>
            is(json!([{"title": "Salt", "pages": 320}])),
    }
    an_optional_list_is_null_when_empty: r#"{ css = "b", type = "number", list = true, optional = true }"#,
        #[extract(css = "b")] Option<Vec<f64>> {
        "<b>4,5</b><b>1,204</b>" => is([4.5, 1204.0]),
        "<p>" => none(),
    }
    money_from_an_offer_or_a_text:
        r#"{ type = "money", from = [{ schema = "Product.offers" }, { meta = "og:price:amount" }, "p"] }"#,
        #[extract(schema = "Product.offers", meta = "og:price:amount", css = "p")] Money {
        product(json!({"price": "1234.50", "priceCurrency": "EUR"})) => money("1234.50", Some("EUR")),
        product(json!([{"price": 1.255, "priceCurrency": "usd"}])) => money("1.255", Some("USD")),
        product(json!({"price": "12.990", "priceCurrency": "CLP"})) => money("12990", Some("CLP")),
        product(json!({"lowPrice": "5", "highPrice": "9"})) => money("5", None),
        product(json!({"name": "3 for 2", "url": "/x"})) => fails("no text of its own"),
        "<meta property=og:price:amount content=5.00><meta property=og:price:currency content=GBP>" =>
            money("5.00", Some("GBP")),
        "<p>Now 1.234,50 €, was 1.300,00 €" => money("1234.50", Some("EUR")),
        "<p>£12<sup>99</sup>" => money("12.99", Some("GBP")),
        "<p>$12" => money("12", None),
        "<p>Sold out" => fails("expected a price"),
    }
    currency_settles_only_what_is_open: r#"{ json = "$.price", type = "money", currency = "CAD" }"#,
        #[extract(json = "$.price", currency = "CAD")] Money {
        r#"{"price": "$12"}"# => money("12", Some("CAD")),
        r#"{"price": "12 €"}"# => money("12", Some("EUR")),
        r#"{"price": 1.255}"# => money("1.255", Some("CAD")),
        r#"{"price": {"amount": 12, "currency": "USD"}}"# => money("12", Some("USD")),
    }
}

#[test]
fn a_files_duration_is_in_seconds() {
    let fields = r#"length = { css = "p", type = "duration", default = 60 }"#;
    for (html, seconds) in [("<p>PT1H30M", json!(5400)), ("<p>PT1.5S", json!(1.5)), ("", json!(60))]
    {
        assert_eq!(read(fields, &page(html)).unwrap()["length"], seconds);
    }
}
