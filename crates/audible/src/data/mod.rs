//! The data of the records.

mod author;
mod product;
mod values;

pub use author::AudibleAuthorData;
pub(crate) use product::Layout;
pub use product::ProductData;
pub use values::{
    Category, Contributor, LinkedEntity, Price, ProductSource, RatingDistribution, Ratings,
    SeriesEntry, SpotlightTag,
};
