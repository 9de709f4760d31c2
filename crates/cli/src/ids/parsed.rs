//! The ids of any model whose input is `FromStr`.

use std::fmt::Display;
use std::marker::PhantomData;
use std::str::FromStr;

use schemars::{JsonSchema, SchemaGenerator};
use scraped::extract::internal::ModelPlan;
use scraped::{Error, ScrapedModel, Url, normalise_url};
use serde_json::Value;

use super::{Id, IdFormat, ListHints, owned};

pub(crate) struct ParsedIds<M> {
    /// The model's subcommand.
    name: &'static str,
    model: PhantomData<fn() -> M>,
}

impl<M: ScrapedModel<Input: FromStr<Err: Display>>> ParsedIds<M> {
    pub(crate) fn new(name: &'static str) -> Self {
        Self { name, model: PhantomData }
    }

    fn parse(&self, text: &str) -> Result<M::Input, Error> {
        let refuse = |cause: &dyn Display| {
            Error::invalid_input(text, format!("not a valid {} id: {cause}", self.name))
        };
        if text.is_empty() {
            return Err(refuse(&"it is empty"));
        }
        let input = text.parse().map_err(|cause| refuse(&cause))?;
        match ModelPlan::of::<M>() {
            // No request could show what is wrong with an id that is no host.
            Some(plan) if plan.address.has_open_host() && plan.address.takes_bare_ids() => {
                plan.address.check(&[text.to_owned()]).map(|()| input).map_err(|why| refuse(&why))
            }
            _ => Ok(input),
        }
    }

    fn parse_url(&self, text: &str, url: &Url) -> Result<M::Input, Error> {
        if let Some(input) = M::recover_input(text) {
            return Ok(input);
        }
        // An input that takes any text would take a whole URL for an id, and fetch nonsense.
        let is_understood = |item: M| {
            let identity = serde_json::to_value(item.identity()).unwrap_or_default();
            normalise_url(&item.url()) == normalise_url(url) || !quotes(&identity, text)
        };
        if self.parse(text).map(M::from_input).is_ok_and(is_understood) {
            self.parse(text)
        } else {
            let shapes = ModelPlan::of::<M>().map(|plan| format!("; {}", plan.address.expected()));
            let problem = format!("not a {} URL{}", self.name, shapes.unwrap_or_default());
            Err(Error::invalid_input(text, problem))
        }
    }
}

impl<M> IdFormat for ParsedIds<M>
where
    M: ScrapedModel<Input: FromStr<Err: Display>, Identity: JsonSchema>,
{
    type Input = M::Input;

    fn read(&self, text: &str, _: Option<&str>) -> Result<Id<M::Input>, Error> {
        let text = text.trim();
        let input = match Url::parse(text).ok().filter(|url| url.scheme().starts_with("http")) {
            Some(url) => self.parse_url(text, &url),
            None => self.parse(text),
        };
        Ok(Id::new(input?, text, None))
    }

    fn hints(&self) -> ListHints {
        let schema = M::Identity::json_schema(&mut SchemaGenerator::default());
        hints(self.name, schema.get("properties"))
    }
}

fn quotes(identity: &Value, text: &str) -> bool {
    match identity {
        Value::String(own) => own.eq_ignore_ascii_case(text),
        Value::Object(fields) => fields.values().any(|field| quotes(field, text)),
        _ => false,
    }
}

pub(super) fn hints(model: &str, identity_fields: Option<&Value>) -> ListHints {
    let heading = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    let fields = identity_fields.and_then(Value::as_object);
    // One field of several is no whole id, and a model whose identity is its URL has no ids.
    let id_columns = match fields {
        Some(fields) if fields.len() > 1 || fields.contains_key("url") => Vec::new(),
        _ => (fields.into_iter().flat_map(|fields| fields.keys().map(|name| heading(name))))
            .chain([heading(model) + "id", "id".into()])
            .collect(),
    };
    let mut url_columns = owned(&["url", "loc", "link", "pageurl"]);
    url_columns.insert(0, heading(model) + "url");
    ListHints { id_columns, url_columns, ..ListHints::default() }
}
