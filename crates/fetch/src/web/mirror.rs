//! One server that stands in for every host.

use url::{Position, Url};

use crate::Error;

/// `https://HOST/PATH` is served at `{mirror}/HOST/PATH`.
pub(crate) struct Mirror {
    /// Its path ends with a slash.
    base: Url,
}

impl Mirror {
    pub(crate) fn new(mut base: Url) -> Self {
        base.set_path(&format!("{}/", base.path().trim_end_matches('/')));
        base.set_query(None);
        base.set_fragment(None);
        Self { base }
    }

    /// The scheme, host and port, without credentials.
    pub(crate) fn origin(&self) -> String {
        self.base.origin().ascii_serialization()
    }

    /// Where the mirror serves `real`.
    pub(crate) fn locate(&self, real: &Url) -> Result<Url, Error> {
        format!("{}{}", self.base, &real[Position::BeforeHost..Position::AfterQuery])
            .parse()
            .map_err(|cause| {
                Error::invalid(format!("it cannot be mapped to a mirror URL ({cause})"))
            })
    }

    /// The real URL behind a redirect from `from`, if the mirror worded it in its own terms.
    pub(crate) fn real_target(&self, from: &Url, location: &str) -> Option<Url> {
        let target = self.locate(from).ok()?.join(location).ok()?;
        let real = target[Position::BeforePath..].strip_prefix(self.base.path())?;
        let names_mirror =
            location.contains("//") && from.join(location).ok()?.origin() == self.base.origin();
        let names_host = target.origin() == self.base.origin()
            && real.split(['/', '?']).next()
                == Some(&from[Position::BeforeHost..Position::AfterPort]);
        (names_mirror || names_host).then(|| format!("{}://{real}", from.scheme()).parse().ok())?
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mirror() -> Mirror {
        Mirror::new("http://mirror.test:8700/copy".parse().unwrap())
    }

    #[test]
    fn the_host_becomes_the_first_folder() {
        let real = "https://me:secret@shop.test:8443/a/b?c=d#e".parse().unwrap();
        let found = mirror().locate(&real).unwrap();
        assert_eq!(found.as_str(), "http://mirror.test:8700/copy/shop.test:8443/a/b?c=d");
    }

    #[test]
    fn only_redirects_in_the_mirrors_terms_are_translated() {
        let from = "https://shop.test/a/b".parse().unwrap();
        for (location, real) in [
            ("http://mirror.test:8700/copy/other.test/x?y", Some("https://other.test/x?y")),
            ("/copy/shop.test/a/b/", Some("https://shop.test/a/b/")),
            ("c", Some("https://shop.test/a/c")),
            ("/copy/right", None),
            ("/x?next=https://shop.test/", None),
            ("https://other.test/copy/shop.test/", None),
        ] {
            let found = mirror().real_target(&from, location);
            assert_eq!(found.as_ref().map(Url::as_str), real, "{location}");
        }
    }
}
