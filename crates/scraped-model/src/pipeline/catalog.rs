//! Fetching many items with one request to a catalog.

use std::collections::BTreeMap;
use std::sync::Arc;

use scraped_fetch::{Download, run_blocking};
use scraped_util::redact;

use super::Pipeline;
use crate::item::{Group, Item};
use crate::{Catalog, Error, ErrorKind, Page, ScrapedModel, Source};

/// How often the catalog is asked for an item that its replies leave out.
const MAX_REQUESTS: usize = 3;

/// Puts the items into groups that one catalog request can answer.
pub(crate) fn form_groups<'a, M: ScrapedModel>(items: impl Iterator<Item = &'a Item<M>>) {
    let Some(catalog) = M::catalog() else { return };
    let mut by_name: BTreeMap<String, Vec<&Item<M>>> = BTreeMap::new();
    for item in items {
        by_name.entry(catalog.group(&item.model)).or_default().push(item);
    }
    for items in by_name.values().flat_map(|items| items.chunks(catalog.batch_size().max(1))) {
        let group = group_of(items);
        for (index, item) in items.iter().enumerate() {
            item.group.get_or_init(|| (Arc::clone(&group), index));
        }
    }
}

fn group_of<M: ScrapedModel>(items: &[&Item<M>]) -> Arc<Group<M>> {
    let members = items.iter().map(|item| Arc::clone(&item.model)).collect();
    Arc::new(Group { members, parts: Default::default() })
}

impl Pipeline {
    /// The item's own part of a catalog reply.
    pub(super) async fn catalog_part<M: ScrapedModel>(
        &self,
        item: &Item<M>,
        catalog: &'static dyn Catalog<M>,
    ) -> Result<Page, Error> {
        let (group, index) = item.group.get_or_init(|| (group_of(&[item]), 0));
        group.parts.get_or_init(|| self.fetch_parts(&group.members, catalog)).await[*index].clone()
    }

    async fn fetch_parts<M: ScrapedModel>(
        &self,
        members: &[Arc<M>],
        catalog: &'static dyn Catalog<M>,
    ) -> Vec<Result<Page, Error>> {
        let mut parts: Vec<Option<Result<Page, Error>>> = vec![None; members.len()];
        for _ in 0..MAX_REQUESTS {
            let missing: Vec<usize> = (0..parts.len()).filter(|&i| parts[i].is_none()).collect();
            if missing.is_empty() {
                break;
            }
            let wanted = missing.iter().map(|&i| Arc::clone(&members[i])).collect();
            let reply = self.request_parts(wanted, catalog).await;
            for (nth, i) in missing.into_iter().enumerate() {
                let part = reply.as_ref().map(|parts| parts.get(nth).cloned().flatten());
                parts[i] = part.map_err(Error::clone).transpose();
            }
        }
        let left_out = |member: &M| {
            let problem =
                format!("the catalog left it out of {MAX_REQUESTS} replies; try again later");
            Err(Error::at(ErrorKind::Server, &redact::url(&member.url()), problem))
        };
        let parts = parts.into_iter().zip(members);
        parts.map(|(part, member)| part.unwrap_or_else(|| left_out(member))).collect()
    }

    async fn request_parts<M: ScrapedModel>(
        &self,
        members: Vec<Arc<M>>,
        catalog: &'static dyn Catalog<M>,
    ) -> Result<Vec<Option<Page>>, Error> {
        let settings = self.cache.models.clone();
        let request =
            catalog.request(&members.iter().map(Arc::as_ref).collect::<Vec<_>>(), &settings);
        let url = &redact::url(request.url());
        let result =
            self.downloads.get(url, &request, Arc::new(|reply| catalog.recognise(reply))).await;
        // A fallback's replies must not interrupt the count of refused pages.
        if self.source == Source::Catalog {
            self.reporter.download_ended(&result);
        }
        let reply = match result? {
            Download::Found(reply) => reply,
            // This says that the catalog is gone, and nothing about the items.
            Download::NotFound(reply) | Download::NotModified(reply) => {
                let problem = format!("the catalog answered with status {}", reply.status());
                let error = Error::at(ErrorKind::WrongPage, url, problem);
                return Err(error.with_response_code(Some(reply.status())));
            }
        };
        run_blocking(move || {
            let members: Vec<&M> = members.iter().map(Arc::as_ref).collect();
            let parts = catalog.split(&members, &reply);
            let parts = parts.map_err(|error| error.at(reply.url(), reply.status()))?;
            let own_url = |member| catalog.request(&[member], &settings).url().clone();
            let page =
                |(part, member): (Option<_>, _)| Some(reply.with_body(own_url(member), part?));
            Ok(parts.into_iter().zip(members).map(page).collect())
        })
        .await?
    }
}
