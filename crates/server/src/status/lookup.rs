//! The status page's box for looking up an id.

use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use maud::{Markup, html};
use scraped_model::{Request, Url};
use serde::Deserialize;
use serde_json::Value;

use crate::params::Flag;
use crate::records::{AnyModel, Options};
use crate::state::State;

const MAX_IMAGE_BYTES: usize = 2 << 20;
const IMAGE_TIMEOUT: Duration = Duration::from_secs(5);
const FIELDS_SHOWN: usize = 12;
const MAX_VALUE_CHARS: usize = 60;

#[derive(Deserialize)]
pub(super) struct Query {
    /// Asks for the live part of the page alone.
    #[serde(default)]
    pub(super) live: Flag,
    model: Option<String>,
    id: Option<String>,
    tld: Option<String>,
}

pub(super) async fn render(state: &State, models: &[Arc<dyn AnyModel>], query: &Query) -> Markup {
    let named = models.iter().find(|model| Some(model.name()) == query.model.as_deref());
    let Some(chosen) = named.or(models.first()) else { return html! {} };
    let result = match &query.id {
        Some(id) => look_up(state, &**chosen, id, query.tld.clone()).await,
        None => html! {},
    };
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
            (result)
        }
    }
}

async fn look_up(state: &State, model: &dyn AnyModel, id: &str, tld: Option<String>) -> Markup {
    let answer = match model.get(state, id, &Options::in_marketplace(tld)).await {
        Ok(answer) if answer.is_found => answer,
        Ok(_) => return html! { p.bad { "The site has no " (model.name()) " " (id) "." } },
        Err(problem) => return html! { p.bad { (problem.message()) } },
    };
    let record: Value = serde_json::from_slice(&answer.line).unwrap_or_default();
    let heading = ["title", "name"].into_iter().find(|name| record[name].is_string());
    let fields =
        record.as_object().into_iter().flatten().skip_while(|(name, _)| *name != "cache_hit");
    let fields = fields.filter(|(name, _)| Some(name.as_str()) != heading);
    let mut fields: Vec<_> =
        fields.filter_map(|(name, value)| Some((name, brief(value)?))).collect();
    fields.dedup_by(|next, first| next.1 == first.1);
    let image = match answer.image {
        Some(url) => data_url(state, url).await,
        None => None,
    };
    html! {
        div.record {
            @if let Some(image) = image { img src=(image) alt="Its image"; }
            div {
                h2 { (heading.and_then(|name| record[name].as_str()).unwrap_or(id)) }
                dl { @for (name, value) in fields.iter().take(FIELDS_SHOWN) { div { dt { (name) } dd { (value) } } } }
                details { summary { "The whole record" } pre { (format!("{record:#}")) } }
            }
        }
    }
}

/// A value in a few words, if it has such a form.
fn brief(value: &Value) -> Option<String> {
    let text = match value {
        Value::String(text) => text.clone(),
        Value::Number(number) => number.to_string(),
        Value::Object(fields) => brief(fields.get("name")?)?,
        Value::Array(items) => items.iter().filter_map(brief).collect::<Vec<_>>().join(", "),
        Value::Null | Value::Bool(_) => return None,
    };
    (1..=MAX_VALUE_CHARS).contains(&text.chars().count()).then_some(text)
}

/// The image is fetched here, so that it takes the client's route and the page loads nothing else.
async fn data_url(state: &State, url: Url) -> Option<String> {
    let _place = state.admit(1).ok()?;
    let request = Request::new(url).bytes().untrusted().max_bytes(MAX_IMAGE_BYTES);
    // A client of its own keeps the image out of the counts.
    let client =
        state.client.to_builder().share_summary(false).build().await.ok()?.with_caches(false);
    let image = tokio::time::timeout(IMAGE_TIMEOUT, client.page(request)).await.ok()?.ok()?.data?;
    let media_type = image.binary_type().filter(|it| it.starts_with("image/"))?;
    Some(format!("data:{media_type};base64,{}", BASE64_STANDARD.encode(image.bytes())))
}
