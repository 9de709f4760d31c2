//! Which fields of which models are inputs of other models.

mod target;

use std::fmt::{self, Display};
use std::str::FromStr;
use std::sync::Arc;

use serde_json::Value;

pub use self::target::Target;
use self::target::{Origin, flatten};
use crate::record::value_at;
use crate::{AnyItem, AnyModel, AnyRecord, Error, ErrorKind, ScrapedModel};

/// Reads a link's text. It is also given the record that has the link.
type ReadLink = Arc<dyn Fn(&str, &Value) -> Result<AnyItem, Error> + Send + Sync>;

/// The links that a stream or a queue worker [follows](crate::AnyStream::follow).
///
/// ```no_run
/// # use scraped_model::{Client, Error, Links, Run, ScrapedModel};
/// # async fn example<Shelf, Book>(client: &Client) -> Result<(), Error>
/// # where Shelf: ScrapedModel<Input = u32, Identity = u32>, Book: ScrapedModel<Input = u32, Identity = u32> {
/// let links = Links::new()
///     .model::<Shelf>("shelf")
///     .model::<Book>("book")
///     .link("shelf", "books", "book")
///     .link("shelf", "next", "shelf");
/// let results = Shelf::scrape_stream(client, [1]).follow(links)?;
/// let run = Run::new().job("books").id("2026-12-24");
/// run.write_each(results, |model| format!("{model}.jsonl").into()).await?;
/// # Ok(()) }
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Links {
    pub(crate) models: Vec<LinkedModel>,
    links: Vec<Link>,
    pub(crate) max_items: Option<u64>,
    max_depth: Option<u32>,
}

#[derive(Clone)]
pub(crate) struct LinkedModel {
    /// What links, lines and files call it.
    pub(crate) label: String,
    pub(crate) model: AnyModel,
    read: ReadLink,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Link {
    from: String,
    path: String,
    to: String,
}

impl Links {
    /// No models and no links yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a model under the name that links, lines and files have for it. A link to it is the URL
    /// of an item, or text that parses as its input.
    pub fn model<M>(self, name: impl Into<String>) -> Self
    where
        M: ScrapedModel<Input: From<M::Identity> + FromStr<Err: Display>>,
    {
        let model = AnyModel::of::<M>();
        self.any_model(name, model.clone(), move |text, _| {
            let recovered = if text.contains("://") { M::recover_input(text) } else { None };
            let input = match recovered {
                Some(input) => input,
                None => text.parse().map_err(|cause| Error::invalid_input(text, cause))?,
            };
            Ok(model.typed_item::<M>(input))
        })
    }

    /// [`model`](Self::model) for a model without its type. `read` turns the text of a link into an
    /// item, and is also given the record that has the link.
    pub fn any_model(
        mut self,
        name: impl Into<String>,
        model: AnyModel,
        read: impl Fn(&str, &Value) -> Result<AnyItem, Error> + Send + Sync + 'static,
    ) -> Self {
        self.models.retain(|other| other.model.name() != model.name());
        self.models.push(LinkedModel { label: name.into(), model, read: Arc::new(read) });
        self
    }

    /// Makes each value at `path`, such as `authors.url`, in the records of `from` an input of `to`.
    pub fn link(
        mut self,
        from: impl Into<String>,
        path: impl Into<String>,
        to: impl Into<String>,
    ) -> Self {
        let link = Link { from: from.into(), path: path.into(), to: to.into() };
        if !self.links.contains(&link) {
            self.links.push(link);
        }
        self
    }

    /// Follows no link once a run has this many items, and warns of those that are left. Unset, a run
    /// stops with an error at ten million. A queue worker does not count items.
    pub fn max_items(self, items: u64) -> Self {
        Self { max_items: Some(items), ..self }
    }

    /// Follows at most this many links in a row from an input. Unset, a link past 10,000 is an error.
    pub fn max_depth(self, links: u32) -> Self {
        Self { max_depth: Some(links), ..self }
    }

    /// The names of this model and of all that its links lead to, however far.
    ///
    /// # Errors
    ///
    /// Fails if it, or a model that a link names, was not added.
    pub fn reached_from(&self, model: &AnyModel) -> Result<Vec<&str>, Error> {
        self.check()?;
        let Some(first) = self.find(model.name()) else {
            let problem = format!("the links lack the model {}; add it", model.name());
            return Err(Error::new(ErrorKind::InvalidInput, problem));
        };
        let mut labels = vec![first.label.as_str()];
        let mut next = 0;
        while let Some(&label) = labels.get(next) {
            next += 1;
            for link in self.links.iter().filter(|link| link.from == label) {
                if !labels.contains(&link.to.as_str()) {
                    labels.push(&link.to);
                }
            }
        }
        Ok(labels)
    }

    /// Whether any link starts at this model.
    pub fn lead_from(&self, model: &AnyModel) -> bool {
        self.links_of(model.name()).next().is_some()
    }

    /// Fails if a link names a model that was not added.
    #[doc(hidden)]
    pub fn check(&self) -> Result<(), Error> {
        for Link { from, path, to } in &self.links {
            if let Some(unknown) =
                [from, to].into_iter().find(|label| self.labelled(label).is_none())
            {
                let problem = format!(
                    "the link from {from}.{path} to {to} names the unknown model {unknown}"
                );
                return Err(Error::new(ErrorKind::InvalidInput, problem));
            }
        }
        Ok(())
    }

    /// Whether an item this many links from an input is followed. It is an error if it is past the
    /// default limit.
    #[doc(hidden)]
    pub fn allow_depth(&self, depth: u32) -> Result<bool, Error> {
        let limit = crate::defaults::MAX_LINK_DEPTH;
        match self.max_depth {
            Some(max_depth) => Ok(depth <= max_depth),
            None if depth <= limit => Ok(true),
            None => {
                let problem = format!(
                    "the links go more than {limit} deep, as in a listing that never ends; set a \
                     limit of your own (--max-depth)"
                );
                Err(Error::new(ErrorKind::Stopped, problem))
            }
        }
    }

    /// What a record links to. `is_untrusted` says whether its own item was.
    #[doc(hidden)]
    pub fn targets(&self, record: &AnyRecord, is_untrusted: bool) -> Result<Vec<Target>, Error> {
        if record.not_found() || !self.lead_from(record.model()) {
            return Ok(Vec::new());
        }
        let json = record.to_value()?;
        let origin = Origin { url: &record.url, json: &json, is_untrusted };
        let mut targets = Vec::new();
        for link in self.links_of(record.model().name()) {
            let Some(to) = self.labelled(&link.to) else { continue };
            let value = value_at(&json, &link.path);
            let is_next_page = link.from == link.to && !value.is_array();
            for text in flatten(&value) {
                let target = Target::read(&text, &link.path, &origin, &to.model, &*to.read);
                targets.push(Target { is_next_page, ..target });
            }
        }
        Ok(targets)
    }

    /// The same with only the models that can be reached from this one, which comes first.
    pub(crate) fn starting_at(&self, model: &AnyModel) -> Result<Self, Error> {
        let labels = self.reached_from(model)?;
        let models = labels.iter().filter_map(|label| self.labelled(label)).cloned().collect();
        let mut links = self.links.clone();
        links.retain(|link| labels.contains(&link.from.as_str()));
        Ok(Self { models, links, ..self.clone() })
    }

    /// The links as text, which differs between runs that would reach other items.
    pub(crate) fn form(&self) -> String {
        let mut links = self.links.clone();
        links.sort();
        let links: Vec<_> =
            links.iter().map(|Link { from, path, to }| format!("{from}.{path}={to}")).collect();
        links.join(",")
    }

    pub(crate) fn find(&self, model_name: &str) -> Option<&LinkedModel> {
        self.models.iter().find(|linked| linked.model.name() == model_name)
    }

    fn labelled(&self, label: &str) -> Option<&LinkedModel> {
        self.models.iter().find(|linked| linked.label == label)
    }

    fn links_of(&self, model_name: &str) -> impl Iterator<Item = &Link> {
        let label = self.find(model_name).map(|linked| &linked.label);
        self.links.iter().filter(move |link| Some(&link.from) == label)
    }
}

impl fmt::Debug for Links {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Links").field(&self.form()).finish()
    }
}
