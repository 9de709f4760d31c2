//! What a run calls its models, in its lines and its files.

use serde_json::{Map, Value};

use crate::Links;
use crate::ops::Work;

/// The name and the label of each model. The first is that of the inputs.
pub(super) struct Labels {
    models: Vec<(&'static str, String)>,
    /// Whether the run follows links, so that its lines may be of several models.
    pub(super) are_needed: bool,
}

impl Labels {
    pub(super) fn of(work: &Work) -> Self {
        let name = work.model.name();
        let Some(Links { models, .. }) = &work.links else {
            return Self { models: vec![(name, name.to_owned())], are_needed: false };
        };
        let models = models.iter().map(|linked| (linked.model.name(), linked.label.clone()));
        Self { models: models.collect(), are_needed: true }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.models.iter().map(|(name, label)| (*name, label.as_str()))
    }

    /// The name of the model that has this label or name.
    pub(super) fn name_of(&self, label: &str) -> Option<&'static str> {
        self.iter().find(|&(name, own)| label == own || label == name).map(|(name, _)| name)
    }

    /// A line of no model, such as that of a malformed id, belongs to the inputs.
    pub(super) fn index_of(&self, model: Option<&str>) -> usize {
        self.models.iter().position(|(name, _)| Some(*name) == model).unwrap_or(0)
    }

    /// The line with `model` in front. A field of the data that has this name becomes `data_model`.
    pub(super) fn add_to(&self, json: &str, model: Option<&str>) -> String {
        let label = Value::from(self.models[self.index_of(model)].1.as_str());
        if !json.contains(r#""model":"#) {
            return format!(r#"{{"model":{label},{}"#, &json[1..]);
        }
        let fields: Map<String, Value> = serde_json::from_str(json).unwrap_or_default();
        let mut line = Map::from_iter([("model".to_owned(), label)]);
        for (name, value) in fields {
            line.insert(if name == "model" { "data_model".to_owned() } else { name }, value);
        }
        Value::Object(line).to_string()
    }
}
