//! The links that models declare with `follow`.

use std::fmt::Display;
use std::str::FromStr;

use scraped_model::{Links, ScrapedModel};

use crate::FileModel;
use crate::model::ModelPlan;

/// Adds models to [`Links`] together with the links that their fields declare with `follow`.
///
/// ```no_run
/// use scraped_extract::{DeclaredLinks, ModelFiles};
/// use scraped_model::Links;
///
/// let models = ModelFiles::new().file("books.toml").load()?;
/// let links = Links::new().file_models(&models).max_depth(100);
/// # Ok::<(), scraped_extract::ModelFileError>(())
/// ```
pub trait DeclaredLinks: Sized {
    /// Adds the models of files.
    #[must_use]
    fn file_models(self, models: &[FileModel]) -> Self;

    /// Adds a derived model under its own name.
    #[must_use]
    fn derived_model<M>(self) -> Self
    where
        M: ScrapedModel<Input: From<M::Identity> + FromStr<Err: Display>>;
}

impl DeclaredLinks for Links {
    fn file_models(mut self, models: &[FileModel]) -> Self {
        for model in models {
            let reader = model.clone();
            self = self
                .any_model(model.name(), model.as_any().clone(), move |text, _| reader.item(text));
            self = with_plan(self, model.name(), model.plan());
        }
        self
    }

    fn derived_model<M>(self) -> Self
    where
        M: ScrapedModel<Input: From<M::Identity> + FromStr<Err: Display>>,
    {
        let links = self.model::<M>(M::name());
        match ModelPlan::of::<M>() {
            Some(plan) => with_plan(links, M::name(), plan),
            None => links,
        }
    }
}

fn with_plan(mut links: Links, name: &str, plan: &ModelPlan) -> Links {
    for (path, target) in plan.links() {
        links = links.link(name, path, target);
    }
    links
}
