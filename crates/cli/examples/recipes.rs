//! A command line for two models of an invented recipe site.
//!
//! ```sh
//! cargo run -p scraped-cli --example recipes -- --help
//! ```

use schemars::JsonSchema;
use scraped::{Extract, Url};
use scraped_cli::App;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema, Extract)]
#[extract(model = Recipe, id = u32, url = "https://recipes.example/{id}")]
struct RecipeData {
    #[extract(schema = "Recipe.name", css = "h1")]
    title: String,
    #[extract(schema = "Recipe.recipeIngredient", css = "li.ingredient")]
    ingredients: Vec<String>,
    #[extract(css = "a.author", attr = "href")]
    author_url: Option<Url>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema, Extract)]
#[extract(model = Cook, id = String, url = "https://recipes.example/cooks/{id}")]
struct CookData {
    #[extract(css = "h1")]
    name: String,
}

fn main() -> std::process::ExitCode {
    App::new("recipes")
        .about("Scrapes recipes and their cooks")
        .model::<Recipe>("recipe")
        .model::<Cook>("cook")
        .client(|builder| builder.header("from", "kitchen@recipes.example"))
        .run()
}
