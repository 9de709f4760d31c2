use std::error::Error;
use std::iter::successors;

/// The first error in the chain of `cause` after the last one whose text is already in `message`.
///
/// Return it from [`Error::source`] when your message quotes its cause. The message is then
/// complete by itself, and a report that prints the whole chain says nothing twice.
///
/// ```
/// use scraped_util::unquoted_cause;
///
/// let cause = std::io::Error::other("disk full");
/// assert!(unquoted_cause("cannot save: disk full", &cause).is_none());
/// assert!(unquoted_cause("cannot save", &cause).is_some());
/// ```
pub fn unquoted_cause<'a>(
    message: &str,
    cause: &'a (dyn Error + 'static),
) -> Option<&'a (dyn Error + 'static)> {
    let is_quoted = |error: &&dyn Error| {
        let text = error.to_string();
        // Messages are often flattened to one line.
        let flattened = text.replace(char::is_control, " ");
        !text.is_empty() && (message.contains(&text) || message.contains(&flattened))
    };
    let last_quoted = successors(Some(cause), |&error| error.source()).filter(is_quoted).last();
    last_quoted.map_or(Some(cause), Error::source)
}

#[cfg(test)]
mod tests {
    use std::fmt;

    use super::*;

    #[derive(Debug)]
    struct Link(&'static str, Option<Box<Link>>);

    impl fmt::Display for Link {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str(self.0)
        }
    }

    impl Error for Link {
        fn source(&self) -> Option<&(dyn Error + 'static)> {
            self.1.as_deref().map(|link| link as _)
        }
    }

    #[test]
    fn the_chain_resumes_after_the_last_quoted_error() {
        let inner = Link("inner\nmost", Some(Box::new(Link("", None))));
        let chain = Link("outer", Some(Box::new(Link("middle", Some(Box::new(inner))))));
        for (message, expected) in [
            ("failed", "outer"),
            ("failed: outer", "middle"),
            ("failed: middle", "inner\nmost"),
            ("failed: outer: inner most", ""),
        ] {
            assert_eq!(unquoted_cause(message, &chain).unwrap().to_string(), expected);
        }
        assert!(unquoted_cause("failed: alone", &Link("alone", None)).is_none());
    }
}
