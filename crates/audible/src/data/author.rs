//! An author's record.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::values::{LinkedEntity, ProductSource};

/// What Audible says of an author.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct AudibleAuthorData {
    /// The author's name.
    pub name: String,
    /// The photo, uncropped. It may be a stock silhouette.
    pub image_url: Option<String>,
    /// The biography as plain text, paragraphs kept.
    pub description: Option<String>,
    /// The audiobooks that the page lists, in its order. The catalog lists none;
    /// [`AudibleAuthor::books`](crate::AudibleAuthor::books) finds them all.
    pub audiobooks: Option<Vec<LinkedEntity>>,
    /// What the record was made from.
    pub source: Option<ProductSource>,
}
