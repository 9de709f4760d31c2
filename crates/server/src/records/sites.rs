//! Keeps a caller from choosing what the server fetches.

use scraped_model::{Error, Url};

const PROBE_HOST: &str = "probe.invalid";

/// Refuses an id that climbs out of the model's path, or that chose the host of `url`.
///
/// A model does not say which hosts it fetches from, so it is tried with ids that name another.
/// `url_of` gives the URL that it would fetch for an id.
pub(super) fn check(
    id: &str,
    url: &Url,
    allowed: &[String],
    url_of: impl Fn(&str) -> Option<Url>,
) -> Result<(), Error> {
    let host = url.host_str().unwrap_or_default();
    let id_lower = id.to_ascii_lowercase().replace(char::is_control, "");
    if id_lower.replace("%2e", ".").split(['/', '\\']).any(|segment| segment.trim() == "..") {
        return Err(Error::invalid_input(id, "an id may not contain `..`"));
    }
    if allowed.iter().any(|site| site == host) {
        return Ok(());
    }
    let mut moved = url.clone();
    let _ = moved.set_host(Some(PROBE_HOST));
    let probes = [moved.into(), id_lower.replace(host, PROBE_HOST), PROBE_HOST.to_owned()];
    if probes.iter().filter_map(|it| url_of(it)).any(|url| url.host_str() == Some(PROBE_HOST)) {
        let problem = format!("this model fetches any URL, and {host} is not an allowed site");
        return Err(Error::invalid_input(id, problem));
    }
    Ok(())
}
