//! Items that share one request to a catalog.

use std::collections::BTreeMap;
use std::sync::Arc;

use scraped_fetch::{Download, run_blocking};
use tokio::sync::OnceCell;

use super::download::download;
use super::{Item, Run, without_credentials};
use crate::{Catalog, Error, ErrorKind, Page, ScrapedModel, Url, Verdict};

/// How often the catalog is asked for an item that its replies leave out.
const MAX_ASKS: usize = 3;

pub(super) struct Membership<M: ScrapedModel> {
    group: Arc<Group<M>>,
    index: usize,
}

struct Group<M: ScrapedModel> {
    members: Arc<[Arc<M>]>,
    /// Fetched by the first member that needs it.
    parts: OnceCell<Vec<Result<Page, Error>>>,
}

/// Puts the items whose source is a catalog into groups that one request can answer.
pub(crate) fn form_groups<'a, M: ScrapedModel>(items: impl Iterator<Item = &'a Item<M>>) {
    let Some(catalog) = M::catalog() else { return };
    let mut by_name: BTreeMap<String, Vec<&Item<M>>> = BTreeMap::new();
    for item in items.filter(|item| item.catalog.is_some()) {
        by_name.entry(catalog.group(&item.model)).or_default().push(item);
    }
    for items in by_name.values().flat_map(|items| items.chunks(catalog.batch_size().max(1))) {
        let group = Group::of(items.iter().copied());
        for (index, item) in items.iter().enumerate() {
            item.group.get_or_init(|| Membership { group: Arc::clone(&group), index });
        }
    }
}

/// The item's own part of a catalog reply.
pub(super) async fn part<M: ScrapedModel>(
    run: &Run,
    item: &Item<M>,
    catalog: &'static dyn Catalog<M>,
) -> Result<Page, Error> {
    let Membership { group, index } =
        item.group.get_or_init(|| Membership { group: Group::of([item]), index: 0 });
    group.parts.get_or_init(|| group.fetch(run, catalog)).await[*index].clone()
}

impl<M: ScrapedModel> Group<M> {
    fn of<'a>(items: impl IntoIterator<Item = &'a Item<M>>) -> Arc<Self> {
        let members = items.into_iter().map(|item| Arc::clone(&item.model)).collect();
        Arc::new(Self { members, parts: OnceCell::new() })
    }

    async fn fetch(&self, run: &Run, catalog: &'static dyn Catalog<M>) -> Vec<Result<Page, Error>> {
        let mut parts: Vec<Option<Page>> = vec![None; self.members.len()];
        let mut failure = None;
        for _ in 0..MAX_ASKS {
            let missing: Vec<usize> = (0..parts.len()).filter(|&i| parts[i].is_none()).collect();
            if missing.is_empty() || failure.is_some() {
                break;
            }
            let members = missing.iter().map(|&i| Arc::clone(&self.members[i])).collect();
            match ask(run, catalog, members).await {
                Ok(found) => missing.into_iter().zip(found).for_each(|(i, part)| parts[i] = part),
                Err(error) => failure = Some(error),
            }
        }
        let left_out = |member: &M| {
            let problem = format!("the catalog left it out of {MAX_ASKS} replies; try again later");
            Error::at(ErrorKind::Server, &without_credentials(member.url()), problem)
        };
        let outcome = |(part, member): (Option<Page>, &Arc<M>)| {
            part.ok_or_else(|| failure.clone().unwrap_or_else(|| left_out(member)))
        };
        parts.into_iter().zip(self.members.iter()).map(outcome).collect()
    }
}

async fn ask<M: ScrapedModel>(
    run: &Run,
    catalog: &'static dyn Catalog<M>,
    members: Vec<Arc<M>>,
) -> Result<Vec<Option<Page>>, Error> {
    let settings = run.client.model_settings();
    let request = catalog.request(&members.iter().map(Arc::as_ref).collect::<Vec<_>>(), settings);
    let own_urls: Vec<Url> =
        members.iter().map(|member| catalog.request(&[member], settings).url().clone()).collect();
    let url = &without_credentials(request.url().clone());
    let outcome = download(run, url, &request, Arc::new(Verdict::of)).await;
    run.note_download(&outcome);
    let reply = match outcome? {
        Download::Found(reply) => reply,
        // This says that the catalog is gone, and nothing of the items.
        Download::NotFound(reply) | Download::NotModified(reply) => {
            let problem = format!("the catalog answered with status {}", reply.status());
            let error = Error::at(ErrorKind::WrongPage, url, problem);
            return Err(error.with_response_code(Some(reply.status())));
        }
    };
    run_blocking(move || {
        let members: Vec<&M> = members.iter().map(Arc::as_ref).collect();
        let parts = (catalog.split(&members, &reply))
            .map_err(|refusal| refusal.at(reply.url(), reply.status()))?;
        Ok(parts
            .into_iter()
            .zip(own_urls)
            .map(|(part, url)| Some(reply.with_body(url, part?)))
            .collect())
    })
    .await?
}
