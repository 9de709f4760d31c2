//! A marketplace's categories.

use scraped_amazon::Marketplace;
use scraped_model::{Client, Error, ErrorKind};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::reply::{CatalogQuery, Subject};
use crate::{api, json};

/// A category, and the categories in it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CategoryTree {
    /// Its id in this marketplace, for [`Search::category`](crate::Search::category).
    pub id: String,
    /// Its name, in the marketplace's language.
    pub name: String,
    /// The categories in it; empty for none.
    pub children: Vec<CategoryTree>,
}

impl CategoryTree {
    /// A marketplace's genres, five levels deep, from the unofficial catalog API. The reply is
    /// cached for 15 minutes.
    ///
    /// # Errors
    ///
    /// `invalid_input` if Audible lacks the marketplace, and otherwise as for a scrape.
    pub async fn fetch(client: &Client, marketplace: Marketplace) -> Result<Vec<Self>, Error> {
        let url =
            api::endpoint(marketplace, "catalog/categories?root=Genres&categories_num_levels=5");
        let record =
            CatalogQuery { marketplace, url, subject: Subject::Categories }.fetch(client).await?;
        let Some(reply) = record.data else {
            let problem = format!("{}: the catalog has no categories at this address", record.url);
            return Err(Error::new(ErrorKind::WrongPage, problem));
        };
        Ok(Self::read_all(&reply.json["categories"]))
    }

    fn read_all(categories: &Value) -> Vec<Self> {
        let read = |category: &Value| {
            let id = json::text(&category["id"])?;
            let name = json::text(&category["name"])?;
            Some(Self { id, name, children: Self::read_all(&category["children"]) })
        };
        json::items(categories).iter().filter_map(read).collect()
    }

    /// The category with this id, at any depth.
    pub(super) fn find<'a>(trees: &'a [Self], id: &str) -> Option<&'a Self> {
        trees.iter().find_map(|tree| {
            if tree.id == id { Some(tree) } else { Self::find(&tree.children, id) }
        })
    }
}
