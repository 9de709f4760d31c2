//! The options that say which links are followed.

use scraped::Links;
use serde_json::Value;

use super::{Apply, ClientOptions};
use crate::failure::Failure;
use crate::model::{ModelCommand, Models, check_path};

// The ids are unlike those of a program's own options, which may have the same names.
#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Links")]
pub(crate) struct LinkOptions {
    /// Also scrape what the models' `follow` fields name, and what those records name
    #[arg(id = "links_follow", long = "follow", hide_short_help = true)]
    follow: bool,
    /// Follow a field or path to a model, such as books.url=book; implies --follow
    ///
    /// The path is in the records of the subcommand's model, or starts with the name of another.
    #[arg(id = "links_link", long = "link", value_name = "PATH=MODEL", value_parser = link, hide_short_help = true)]
    link: Vec<(String, String)>,
}

impl LinkOptions {
    /// The links to follow, if any. A path that names no model is one of the `first`, or else of
    /// every model that has it.
    ///
    /// It takes `--max-depth` from the client's options, where it would limit the nesting of HTML.
    pub(crate) fn links(
        &self,
        models: &Models,
        first: Option<&ModelCommand>,
        client: &mut ClientOptions,
    ) -> Result<Option<Links>, Failure> {
        if !self.follow && self.link.is_empty() {
            return Ok(None);
        }
        let max_depth = client.limits.max_depth.take();
        let max_depth = max_depth.map(|depth| u32::try_from(depth).unwrap_or(u32::MAX));
        let mut links = Links::new().apply(max_depth, Links::max_depth);
        for model in models.iter() {
            links = with_model(links, model);
            for (path, target) in model.plan().iter().flat_map(|plan| plan.links()) {
                links = links.link(model.name, path, models.find(target)?.name);
            }
        }
        for (path, target) in &self.link {
            let target = models.find(target)?.name;
            let (sources, path) = sources_of(path, models, first)?;
            for source in sources {
                links = links.link(source.name, path, target);
            }
        }
        Ok(Some(links))
    }
}

fn with_model(links: Links, model: &ModelCommand) -> Links {
    let ids = model.ids.clone();
    links.any_model(model.name, model.erased.clone(), move |text, record: &Value| {
        // A bare id is one of the marketplace that the record is from.
        let marketplace = record["tld"].as_str().and_then(|tld| ids.find_marketplace(tld));
        let marketplace = marketplace.or_else(|| ids.marketplaces().first().copied());
        Ok(ids.read(text, marketplace)?.input)
    })
}

/// The models that a link starts at, and its path without a model's name.
fn sources_of<'a>(
    path: &'a str,
    models: &'a Models,
    first: Option<&'a ModelCommand>,
) -> Result<(Vec<&'a ModelCommand>, &'a str), Failure> {
    if let Some(first) = first
        && first.has_path(path)
    {
        return Ok((vec![first], path));
    }
    if let Some((name, rest)) = path.split_once('.')
        && let Ok(model) = models.find(name)
    {
        check_path("--link", rest, &model.schema())?;
        return Ok((vec![model], rest));
    }
    if let Some(first) = first {
        check_path("--link", path, &first.schema())?;
    }
    let sources: Vec<_> = models.iter().filter(|model| model.has_path(path)).collect();
    if sources.is_empty() {
        return Err(Failure::Usage(format!("--link: no model has {path:?}")));
    }
    Ok((sources, path))
}

fn link(text: &str) -> Result<(String, String), &'static str> {
    let (path, model) = text.rsplit_once('=').ok_or("write PATH=MODEL, such as books.url=book")?;
    Ok((path.trim().to_owned(), model.trim().to_owned()))
}
