//! The client options that only Audible's models read.

use scraped::ClientBuilder;
use scraped::audible::{AudibleParams, CatalogOptions};
use scraped_cli::command::Apply;

#[derive(clap::Args)]
pub(crate) struct AudibleOptions {
    /// The query added to requests for Audible's pages
    /// [default: overrideBaseCountry=true&ipRedirectOverride=true]
    #[arg(long, value_name = "QUERY", hide_short_help = true)]
    audible_params: Option<String>,
    /// The groups of fields to ask Audible's catalog for, such as media,price,rating
    /// [default: all that a record has]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = group_name, hide_short_help = true)]
    response_groups: Vec<String>,
    /// The cover widths to ask the catalog for; a record has the largest [default: 500]
    #[arg(long, value_name = "PIXELS", value_delimiter = ',', value_parser = clap::value_parser!(u32).range(1..), hide_short_help = true)]
    image_sizes: Vec<u32>,
}

impl AudibleOptions {
    pub(crate) fn configure(self, builder: ClientBuilder) -> ClientBuilder {
        let groups = Some(&self.response_groups).filter(|groups| !groups.is_empty());
        let catalog = CatalogOptions::default()
            .apply(groups, CatalogOptions::response_groups)
            .image_sizes(self.image_sizes.iter().copied());
        builder
            .model_setting(catalog)
            .apply(self.audible_params.map(AudibleParams::new), ClientBuilder::model_setting)
    }
}

fn group_name(text: &str) -> Result<String, &'static str> {
    if text.trim().is_empty() { Err("the name is empty") } else { Ok(text.to_owned()) }
}
