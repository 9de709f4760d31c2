//! Which URLs name the same page.

use crate::Url;

/// Parameters that say where a visitor came from, and never which page is wanted. `ref` and `tag`
/// are not among them: on many sites they choose the content.
const TRACKING: [&str; 13] = [
    "gclid", "gbraid", "wbraid", "dclid", "fbclid", "msclkid", "yclid", "igshid", "mc_cid",
    "mc_eid", "_ga", "_gl", "ref_",
];
const TRACKING_PREFIXES: [&str; 3] = ["utm_", "pf_rd_", "pd_rd_"];

/// The URL without its fragment and tracking parameters, and with the other parameters in order.
///
/// Parameters of one name keep their order, and nothing is decoded, so URLs that a server could
/// tell apart by more than that stay apart.
///
/// ```
/// let url = "https://Shop.example/books?page=2&utm_source=mail&lang=fr#top".parse()?;
/// assert_eq!(scraped_model::normalise_url(&url), "https://shop.example/books?lang=fr&page=2");
/// # Ok::<(), url::ParseError>(())
/// ```
pub fn normalise_url(url: &Url) -> String {
    let query = url.query().unwrap_or_default();
    let mut parameters: Vec<&str> = query
        .split('&')
        .filter(|parameter| !parameter.is_empty() && !is_tracking(name(parameter)))
        .collect();
    parameters.sort_by_key(|parameter| name(parameter));
    let base = &url[..url::Position::AfterPath];
    if parameters.is_empty() { base.to_owned() } else { format!("{base}?{}", parameters.join("&")) }
}

fn name(parameter: &str) -> &str {
    parameter.split_once('=').map_or(parameter, |(name, _)| name)
}

fn is_tracking(name: &str) -> bool {
    TRACKING.contains(&name) || TRACKING_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
}
