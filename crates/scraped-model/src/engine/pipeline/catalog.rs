//! Fetching many items with one request to a catalog.

use std::sync::Arc;

use scraped_fetch::{Download, Recognise, run_blocking};
use scraped_util::redact;

use super::Pipeline;
use crate::engine::download::Role;
use crate::model::item::{Group, Item, Membership};
use crate::{AnyItem, DynCatalog, DynItem, Error, ErrorKind, Page, Source};

/// How often the catalog is asked for an item that its replies leave out.
const MAX_REQUESTS: usize = 3;

/// The item's own part of its group's reply. An item with no group is asked for alone.
pub(super) async fn download_part(
    pipeline: &Pipeline,
    catalog: &Arc<dyn DynCatalog>,
    item: &Item,
) -> Result<Page, Error> {
    let alone = || Membership { group: Group::of(&[item]), index: 0 };
    let Membership { group, index } = item.membership.get_or_init(alone);
    let parts = group.parts.get_or_init(|| download_parts(pipeline, catalog, &group.members)).await;
    parts[*index].clone()
}

async fn download_parts(
    pipeline: &Pipeline,
    catalog: &Arc<dyn DynCatalog>,
    members: &[AnyItem],
) -> Vec<Result<Page, Error>> {
    let mut parts: Vec<Option<Result<Page, Error>>> = vec![None; members.len()];
    for _ in 0..MAX_REQUESTS {
        let missing: Vec<usize> = (0..parts.len()).filter(|&i| parts[i].is_none()).collect();
        if missing.is_empty() {
            break;
        }
        let wanted = missing.iter().map(|&i| members[i].clone()).collect();
        let reply = request_parts(pipeline, Arc::clone(catalog), wanted).await;
        for (nth, index) in missing.into_iter().enumerate() {
            parts[index] = match &reply {
                Ok(received) => received.get(nth).cloned().flatten().map(Ok),
                Err(error) => Some(Err(error.clone())),
            };
        }
    }
    let left_out = |member: &AnyItem| {
        let problem = format!("the catalog left it out of {MAX_REQUESTS} replies; try again later");
        Err(Error::at(ErrorKind::Server, &member.shown_url(), problem))
    };
    let parts = parts.into_iter().zip(members);
    parts.map(|(part, member)| part.unwrap_or_else(|| left_out(member))).collect()
}

async fn request_parts(
    pipeline: &Pipeline,
    catalog: Arc<dyn DynCatalog>,
    members: Vec<AnyItem>,
) -> Result<Vec<Option<Page>>, Error> {
    let settings = pipeline.cache.model_settings.clone();
    let request = catalog.request(&as_dyn(&members), &settings);
    let url = &redact::url(request.url());
    let recognise: Recognise = {
        let catalog = Arc::clone(&catalog);
        Arc::new(move |reply| catalog.recognise(reply))
    };
    let role = if pipeline.source == Source::Catalog { Role::Source } else { Role::Fallback };
    let reply = match pipeline.downloads.get(role, url, &request, recognise).await? {
        Download::Found(reply) => reply,
        // This says that the catalog is gone, and nothing about the items.
        Download::NotFound(reply) | Download::NotModified(reply) => {
            let problem = format!("the catalog answered with status {}", reply.status());
            let error = Error::at(ErrorKind::WrongPage, url, problem);
            return Err(error.with_response_code(Some(reply.status())));
        }
    };
    run_blocking(move || {
        let members = as_dyn(&members);
        let bodies = catalog.split(&members, &reply);
        let bodies = bodies.map_err(|error| error.at(reply.url(), reply.status()))?;
        let mut parts = Vec::new();
        for (body, member) in bodies.into_iter().zip(members) {
            let own_url = || catalog.request(&[member], &settings).url().clone();
            parts.push(body.map(|body| reply.with_body(own_url(), body)));
        }
        Ok(parts)
    })
    .await?
}

fn as_dyn(items: &[AnyItem]) -> Vec<&dyn DynItem> {
    items.iter().map(|item| &**item).collect()
}
