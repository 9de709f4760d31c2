//! What Amazon and Audible share. It is public only for `scraped-audible`, and may change.

mod address;
mod images;
mod markup;
mod recognise;

pub use address::{Target, is_url, web_address};
pub use images::{is_stock_image, photo_url};
pub use markup::{Select, decoded, html_text, line, one_line};
pub use recognise::{is_wall_heading, recognise_json, refuse_unless_page};
