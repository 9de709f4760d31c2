//! What Amazon's and Audible's sites have in common: their URLs, block pages and images.
//!
//! The built-in models are written with it, and so can a model of another page of either shop.
//!
//! ```
//! use scraped_amazon::shop::Target;
//!
//! let (marketplace, id) = Target::AudibleSeries.parse_url("audible.de/series/Tides/B0SERIES01")?;
//! let url = Target::AudibleSeries.url(marketplace, id);
//! assert_eq!(url.as_str(), "https://www.audible.de/series/B0SERIES01");
//! # Ok::<(), scraped_model::Error>(())
//! ```

mod address;
mod images;
mod markup;
mod recognise;

pub use address::{Target, is_url, web_address};
pub use images::{is_stock_image, photo_url};
pub use markup::{decoded, html_text};
pub use recognise::{is_wall_heading, recognise_json, refuse_unless_page};
#[doc(no_inline)]
pub use scraped_fetch::{Select, line_of as line, one_line};
