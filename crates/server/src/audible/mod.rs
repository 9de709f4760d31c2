//! The routes on Audible's catalog.

mod audiobookshelf;
mod audnexus;
mod search;

use scraped_audible::Marketplace;

use crate::problem::Problem;
use crate::route::Route;

pub(crate) fn routes() -> impl Iterator<Item = Route> {
    [search::route()].into_iter().chain(audiobookshelf::routes()).chain(audnexus::routes())
}

/// The marketplace that an ending such as `co.uk`, or a region such as `uk`, names.
fn marketplace(name: Option<&str>) -> Result<Marketplace, Problem> {
    let name = name.unwrap_or("com").trim().to_ascii_lowercase();
    let known = || Marketplace::all().filter(|marketplace| marketplace.has_audible());
    let is_named =
        |&marketplace: &Marketplace| marketplace.tld() == name || region(marketplace) == name;
    if let Some(marketplace) = known().find(is_named) {
        return Ok(marketplace);
    }
    let regions = known().map(region).collect::<Vec<_>>().join(", ");
    Err(Problem::invalid(format_args!(
        "{name:?} is not an Audible marketplace; use one of {regions}"
    )))
}

fn region(marketplace: Marketplace) -> &'static str {
    match marketplace.tld() {
        "com" => "us",
        tld => tld.rsplit('.').next().unwrap_or(tld),
    }
}

/// The top category of each path, and then the other categories, each once.
fn genres_and_tags<T: Clone + PartialEq>(paths: Vec<Vec<T>>) -> (Vec<T>, Vec<T>) {
    let mut genres = Vec::new();
    for top in paths.iter().filter_map(|path| path.first()) {
        if !genres.contains(top) {
            genres.push(top.clone());
        }
    }
    let mut tags = Vec::new();
    for category in paths.into_iter().flatten() {
        if !genres.contains(&category) && !tags.contains(&category) {
            tags.push(category);
        }
    }
    (genres, tags)
}
