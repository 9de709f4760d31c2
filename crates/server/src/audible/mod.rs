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
    let known = || Marketplace::all().filter(|it| it.has_audible());
    known().find(|it| it.tld() == name || region(*it) == name).ok_or_else(|| {
        let regions = known().map(region).collect::<Vec<_>>().join(", ");
        Problem::invalid(format_args!(
            "{name:?} is not an Audible marketplace; use one of {regions}"
        ))
    })
}

fn region(marketplace: Marketplace) -> &'static str {
    match marketplace.tld() {
        "com" => "us",
        tld => tld.rsplit('.').next().unwrap_or(tld),
    }
}

/// The top category of each path, and then the other categories, each once.
fn genres_and_tags<T: Clone + PartialEq>(paths: Vec<Vec<T>>) -> (Vec<T>, Vec<T>) {
    let mut distinct: Vec<T> = Vec::new();
    let mut add = |categories: &mut dyn Iterator<Item = &T>| {
        let start = distinct.len();
        for category in categories {
            if !distinct.contains(category) {
                distinct.push(category.clone());
            }
        }
        distinct[start..].to_vec()
    };
    (add(&mut paths.iter().filter_map(|path| path.first())), add(&mut paths.iter().flatten()))
}
