//! The status page's box for looking up an id.

use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use maud::{Markup, html};
use scraped_model::{Request, Url};
use serde::Deserialize;
use serde_json::Value;

use super::card;
use crate::params::Flag;
use crate::records::{Endpoint, Options};
use crate::state::State;

const MAX_IMAGE_BYTES: usize = 2 << 20;
const IMAGE_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Deserialize)]
pub(super) struct Query {
    /// Asks for the live part of the page alone.
    #[serde(default)]
    pub(super) live: Flag,
    /// Asks for the lookup's answer alone.
    #[serde(default)]
    pub(super) card: Flag,
    model: Option<String>,
    id: Option<String>,
    tld: Option<String>,
}

impl Query {
    /// The model that it names, or else the first.
    fn model<'a>(&self, models: &'a [Arc<Endpoint>]) -> Option<&'a Endpoint> {
        let named = models.iter().find(|model| Some(model.name()) == self.model.as_deref());
        named.or(models.first()).map(Arc::as_ref)
    }
}

/// The form, with `answer` below it.
pub(super) fn form(models: &[Arc<Endpoint>], query: &Query, answer: &Markup) -> Markup {
    let Some(chosen) = query.model(models) else { return html! {} };
    html! {
        section #lookup {
            form role="search" {
                select name="model" aria-label="Model" {
                    @for model in models {
                        option selected[model.name() == chosen.name()] { (model.name()) }
                    }
                }
                input name="id" value=[&query.id] placeholder="An id or a URL" aria-label="Id or URL" required;
                input name="tld" value=[&query.tld] placeholder="Marketplace" aria-label="Marketplace, such as co.uk";
                button { "Look up" }
            }
            div #card aria-live="polite" { (answer) }
        }
    }
}

/// The record that the query asks for, or why there is none.
pub(super) async fn answer(state: &State, models: &[Arc<Endpoint>], query: &Query) -> Markup {
    let Some(model) = query.model(models) else { return html! {} };
    let Some(id) = &query.id else { return html! {} };
    let options = Options::in_marketplace(query.tld.clone());
    let response = match model.get(state, id, &options).await {
        Ok(response) if response.is_found => response,
        Ok(_) => return html! { p.bad { "The site has no " (model.name()) " " (id) "." } },
        Err(problem) => return html! { p.bad { (problem.message()) } },
    };
    let record: Value = serde_json::from_slice(&response.line).unwrap_or_default();
    let image = match response.image {
        Some(url) => data_url(state, url).await,
        None => None,
    };
    card::render(&record, id, image.as_deref())
}

/// The image is fetched here, so that it takes the client's route and the page loads nothing else.
async fn data_url(state: &State, url: Url) -> Option<String> {
    let _place = state.admit(1).ok()?;
    // A client of its own keeps the image out of the counts.
    let client = state.client.to_builder().share_summary(false).build().await.ok()?;
    let client = client.with_caches(false);

    let request = Request::new(url).bytes().untrusted().max_bytes(MAX_IMAGE_BYTES);
    let Ok(Ok(record)) = tokio::time::timeout(IMAGE_TIMEOUT, client.page(request)).await else {
        return None;
    };
    let image = record.data?;
    let media_type = image.binary_type().filter(|name| name.starts_with("image/"))?;
    Some(format!("data:{media_type};base64,{}", BASE64_STANDARD.encode(image.bytes())))
}
