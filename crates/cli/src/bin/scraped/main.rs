//! The `scraped` command: the built-in models, and Audible's catalog.

mod catalog;
mod categories;
mod models;
mod options;
#[cfg(all(
    test,
    feature = "browser-install",
    feature = "queue",
    feature = "readable",
    feature = "server"
))]
mod reference;
#[cfg(all(test, feature = "browser", feature = "queue", feature = "readable"))]
mod released;

use std::process::ExitCode;

use scraped_cli::App;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const EXAMPLES: &[&str] = &[
    "scraped product B06VX22V89",
    "scraped product -i books.csv --format csv -o records.csv --job books",
    "scraped search --narrator 'Ray Porter' --limit 20 | scraped product -i -",
    "scraped page https://example.com/ --as markdown",
];

fn main() -> ExitCode {
    app().run()
}

fn app() -> App {
    let app = App::new("scraped");
    #[cfg(feature = "server")]
    let app = app.server(scraped::server::Server::audible);
    app.version(env!("CARGO_PKG_VERSION"))
        .examples(EXAMPLES)
        .model_command(models::product())
        .model_command(models::audible_author())
        .model_command(models::amazon_author())
        .model_command(models::chapters())
        .command::<catalog::Search>("search")
        .command::<catalog::Similar>("similar")
        .command::<catalog::Series>("series")
        .command::<catalog::AuthorBooks>("author-books")
        .command::<categories::Categories>("categories")
        .client_options(options::AudibleOptions::configure)
}

#[test]
fn the_definition_is_consistent() {
    app().to_command().debug_assert();
}
