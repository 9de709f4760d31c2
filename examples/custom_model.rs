//! A model of your own, on a recipe site that runs on loopback.

use std::fmt::Display;
use std::io::{self, Write};

use scraped::scraper::Selector;
use scraped::{Client, Page, ParseError, ScrapedModel, Url, fetch::text_of};
use scraped_testing::{Reply, Site};
use serde::{Deserialize, Serialize};

struct Recipe(u32);

#[derive(Debug, Clone, Serialize, Deserialize)]
struct RecipeData {
    title: String,
    ingredients: Vec<String>,
}

impl ScrapedModel for Recipe {
    type Input = u32;
    type Identity = u32;
    type Data = RecipeData;

    fn from_input(id: u32) -> Self {
        Self(id)
    }

    fn identity(&self) -> u32 {
        self.0
    }

    fn cache_key(&self) -> String {
        format!("recipe_{}", self.0)
    }

    fn url(&self) -> Url {
        format!("https://recipes.example/{}", self.0).parse().expect("a valid URL")
    }

    fn parse_html(&self, page: &Page) -> Result<RecipeData, ParseError> {
        let document = page.document()?;
        let title = document.select(&Selector::parse("h1")?).next().map(text_of);
        Ok(RecipeData {
            title: title.ok_or_else(|| ParseError::missing("title"))?,
            ingredients: document.select(&Selector::parse("li")?).map(text_of).collect(),
        })
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let site = Site::start(|_| Reply::html("<h1>Flatbread</h1><ul><li>Flour<li>Water</ul>"));
    let client = Client::builder().cache("memory:").mirror(site.url()).build().await?;
    print(Recipe::scrape(&client, 7).await?.to_json_pretty()?)?;
    Ok(())
}

/// Unlike `println!`, this does not panic when the reader has gone, as `head` does.
fn print(line: impl Display) -> io::Result<()> {
    match writeln!(io::stdout(), "{line}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written,
    }
}
