//! Which fields the catalog is asked for.

use scraped_model::{ModelSettings, Page, Url};
use serde_json::Value;

/// Without these, a reply does not say whether a product exists, what it is, or who wrote it.
const REQUIRED_GROUPS: [&str; 3] = ["contributors", "product_attrs", "product_desc"];
const DEFAULT_GROUPS: [&str; 10] = [
    "category_ladders",
    "media",
    "price",
    "product_details",
    "product_extended_attrs",
    "rating",
    "sample",
    "series",
    "spotlight_tags",
    "tags",
];
/// The width of the cover on a product's page.
const DEFAULT_IMAGE_SIZE: u32 = 500;

/// The response groups and image sizes that the catalog is asked for.
///
/// The default asks for every field of a record, and for a cover 500 pixels wide. Set others with
/// [`ClientBuilder::model_setting`](scraped_model::ClientBuilder::model_setting). Records that are
/// already cached stay as they are until they expire or are refreshed.
///
/// ```
/// use scraped_audible::CatalogOptions;
///
/// let options = CatalogOptions::default().response_groups(["media", "price"]).image_sizes([1024]);
/// let builder = scraped_model::Client::builder().model_setting(options);
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct CatalogOptions {
    groups: Vec<String>,
    image_sizes: Vec<u32>,
}

impl Default for CatalogOptions {
    fn default() -> Self {
        let empty = Self { groups: Vec::new(), image_sizes: Vec::new() };
        empty.response_groups(DEFAULT_GROUPS).image_sizes([])
    }
}

impl CatalogOptions {
    /// Asks for these groups, and always for `contributors`, `product_attrs` and `product_desc`.
    ///
    /// The fields of other groups are `None`. The catalog fails a request by id with an unknown
    /// group. A search, and a list of similar titles, ask again without it.
    pub fn response_groups(mut self, groups: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.groups = groups.into_iter().map(|group| group.as_ref().trim().to_owned()).collect();
        self.groups.retain(|group| !group.is_empty());
        self.groups.extend(REQUIRED_GROUPS.map(String::from));
        self.groups.sort();
        self.groups.dedup();
        self
    }

    /// Asks for covers of these widths in pixels, or of 500 if there are none. A record's
    /// `image_url` is the one nearest to the largest.
    pub fn image_sizes(mut self, widths: impl IntoIterator<Item = u32>) -> Self {
        self.image_sizes = widths.into_iter().collect();
        if self.image_sizes.is_empty() {
            self.image_sizes.push(DEFAULT_IMAGE_SIZE);
        }
        self
    }

    /// Adds a client's options to the URL of a request for products.
    pub(crate) fn add_to(mut url: Url, settings: &ModelSettings) -> Url {
        let Self { groups, image_sizes } = settings.get().cloned().unwrap_or_default();
        let encoded =
            |text: &String| url::form_urlencoded::byte_serialize(text.as_bytes()).collect();
        let groups = groups.iter().map(encoded).collect::<Vec<String>>().join(",");
        let sizes = image_sizes.iter().map(u32::to_string).collect::<Vec<_>>().join(",");
        let query = url.query().unwrap_or_default();
        url.set_query(Some(&format!("{query}&response_groups={groups}&image_sizes={sizes}")));
        url
    }

    /// The URL of the same request without the groups that this reply rejects, if it does so.
    ///
    /// Each endpoint knows other groups. Without a required one there would be no records.
    pub(crate) fn without_rejected_groups(reply: &Page) -> Option<Url> {
        let json: Value = serde_json::from_slice(reply.bytes()).ok()?;
        let message = json["message"].as_str()?.to_ascii_lowercase();
        let (_, names) = message.split_once("invalid response group")?;
        let names: Vec<&str> = names.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
        let url = reply.final_url();
        let asked = Self::of_request(url).groups;
        let (rejected, kept): (Vec<_>, Vec<_>) =
            asked.into_iter().partition(|group| names.contains(&&*group.to_ascii_lowercase()));
        let is_required = |group: &String| REQUIRED_GROUPS.contains(&group.as_str());
        if rejected.is_empty() || rejected.iter().any(is_required) {
            return None;
        }
        let rejected = rejected.join(", ");
        tracing::warn!(
            "the catalog rejects these response groups here, so their fields are null: {rejected}"
        );

        let mut next = url.clone();
        next.query_pairs_mut().clear();
        for (name, value) in url.query_pairs() {
            let value = if name == "response_groups" { kept.join(",").into() } else { value };
            next.query_pairs_mut().append_pair(&name, &value);
        }
        // Lists are sent with plain commas, as in the first request.
        let query = next.query()?.replace("%2C", ",");
        next.set_query(Some(&query));
        Some(next)
    }

    /// The URL as version 0.1.0 requested it, under which it stored the reply.
    pub(crate) fn add_former_to(mut url: Url) -> Url {
        const FORMER: &str = "response_groups=contributors,media,product_attrs,product_desc,\
            product_extended_attrs,rating,series,category_ladders,price&image_sizes=500";
        url.set_query(Some(&format!("{}&{FORMER}", url.query().unwrap_or_default())));
        url
    }

    /// The options that a reply was requested with, which may not be today's.
    pub(crate) fn of_request(url: &Url) -> Self {
        url.query_pairs().fold(Self::default(), |options, (name, list)| match &*name {
            "response_groups" => options.response_groups(list.split(',')),
            "image_sizes" => {
                options.image_sizes(list.split(',').filter_map(|size| size.parse().ok()))
            }
            _ => options,
        })
    }

    pub(super) fn has_group(&self, name: &str) -> bool {
        self.groups.iter().any(|group| group == name)
    }

    pub(super) fn cover_width(&self) -> u32 {
        self.image_sizes.iter().copied().max().unwrap_or(DEFAULT_IMAGE_SIZE)
    }
}
