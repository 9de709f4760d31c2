//! A queue's name or URL, as a user gives it.

use url::Url;

use crate::Error;

pub(crate) const MAX_NAME_LENGTH: usize = 80;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Address {
    pub(crate) name: String,
    pub(crate) url: Option<String>,
    pub(crate) region: Option<String>,
    /// The SDK calls its endpoint whatever a queue's URL says, so any but the usual one is noted.
    pub(crate) endpoint: Option<String>,
}

impl Address {
    pub(crate) fn parse(text: &str) -> Result<Self, Error> {
        let trimmed = text.trim();
        let address = if trimmed.contains("://") {
            Self::of_url(trimmed)
        } else {
            Ok(Self { name: trimmed.to_owned(), ..Self::default() })
        };
        address
            .and_then(|address| check_name(&address.name).map(|()| address))
            .map_err(|reason| Error::invalid(scraped_model::Error::invalid_input(text, reason)))
    }

    fn of_url(text: &str) -> Result<Self, &'static str> {
        const SHAPE: &str =
            "not a queue's URL, which looks like https://sqs.REGION.amazonaws.com/ACCOUNT/NAME";
        let url = Url::parse(text).map_err(|_| SHAPE)?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err("a queue's URL holds no credentials; set those of AWS in the environment");
        }
        let path = url.path().trim_end_matches('/');
        let (account, name) = path.rsplit_once('/').ok_or(SHAPE)?;
        if !matches!(url.scheme(), "http" | "https") || account.is_empty() || url.query().is_some()
        {
            return Err(SHAPE);
        }
        let origin = url.origin().ascii_serialization();
        let labels: Vec<&str> = url.host_str().unwrap_or_default().split('.').collect();
        let (region, is_usual) = match labels[..] {
            ["sqs", region, "amazonaws", "com"]
            | ["sqs", region, "amazonaws", "com", "cn"]
            | [region, "queue", "amazonaws", "com"] => (Some(region), true),
            ["queue", "amazonaws", "com"] => (Some("us-east-1"), true),
            ["sqs" | "sqs-fips", region, _, _, ..] | [_, "sqs", region, "vpce", ..] => {
                (Some(region).filter(|region| region.contains('-')), false)
            }
            _ => (None, false),
        };
        Ok(Self {
            name: name.to_owned(),
            url: Some(format!("{origin}{path}")),
            region: region.map(Into::into),
            endpoint: (!is_usual).then_some(origin),
        })
    }
}

fn check_name(name: &str) -> Result<(), &'static str> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_');
    if name.ends_with(".fifo") {
        Err("a FIFO queue cannot delay single messages, as retries need; use a standard queue")
    } else if (1..=MAX_NAME_LENGTH).contains(&name.len()) && name.bytes().all(is_allowed) {
        Ok(())
    } else {
        Err("not a queue; give its URL, or a name of 1 to 80 letters, digits, - and _")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_gives_the_region_and_any_unusual_endpoint() {
        for (origin, region, is_endpoint) in [
            ("https://sqs.eu-west-1.amazonaws.com", Some("eu-west-1"), false),
            ("https://sqs.cn-north-1.amazonaws.com.cn", Some("cn-north-1"), false),
            ("https://eu-west-1.queue.amazonaws.com", Some("eu-west-1"), false),
            ("https://queue.amazonaws.com", Some("us-east-1"), false),
            ("https://sqs-fips.us-east-2.amazonaws.com", Some("us-east-2"), true),
            ("https://vpce-1.sqs.us-west-2.vpce.amazonaws.com", Some("us-west-2"), true),
            ("http://sqs.internal.shop.example:9324", None, true),
            ("http://127.0.0.1:5000", None, true),
        ] {
            let expected = Address {
                name: "books".into(),
                url: Some(format!("{origin}/123456789012/books")),
                region: region.map(Into::into),
                endpoint: is_endpoint.then(|| origin.into()),
            };
            assert_eq!(Address::parse(&format!("{origin}/123456789012/books/")).unwrap(), expected);
        }
    }

    #[test]
    fn what_is_no_queue_is_refused_with_the_reason() {
        for (text, reason) in [
            ("", "1 to 80"),
            ("my books", "1 to 80"),
            (&"q".repeat(81), "1 to 80"),
            ("arn:aws:sqs:us-east-1:1:books", "give its URL"),
            ("books.fifo", "standard queue"),
            ("sqs://books", "looks like"),
            ("https://sqs.eu-west-1.amazonaws.com/books", "looks like"),
            ("http://me:hunter2@localhost/1/books", "no credentials"),
        ] {
            let message = Address::parse(text).unwrap_err().to_string();
            assert!(message.contains(reason) && !message.contains("hunter2"), "{message}");
        }
    }

    proptest::proptest! {
        #[test]
        fn whatever_is_accepted_has_a_name_that_sqs_allows(text in "(https?://)?[a-c./:@é-]{0,20}") {
            if let Ok(address) = Address::parse(&text) {
                assert!(!address.name.is_empty() && !address.name.contains(['/', '.', ':', 'é']));
            }
        }
    }
}
