//! Finding products through the catalog API.

/// An enum whose variants each have a name for users and a code for the API.
macro_rules! choices {
    ($(#[$meta:meta])* $choice:ident, $noun:literal {
        $($(#[$about:meta])* $variant:ident = $name:literal => $code:literal,)*
    }) => {
        $(#[$meta])*
        ///
        /// It parses from, and displays as, the name in each variant's description.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $choice {
            $(#[doc = concat!("`", $name, "`:")] $(#[$about])* $variant,)*
        }

        impl $choice {
            /// The name of each choice.
            pub const NAMES: &[&str] = &[$($name),*];

            fn code(self) -> &'static str {
                match self {
                    $(Self::$variant => $code,)*
                }
            }
        }

        impl std::str::FromStr for $choice {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                let is = |known: &str| known.eq_ignore_ascii_case(text.trim());
                $(if is($name) || is($code) {
                    return Ok(Self::$variant);
                })*
                let known = Self::NAMES.join(", ");
                Err(Error::invalid_input(text, format!("not {}; use one of {known}", $noun)))
            }
        }

        impl std::fmt::Display for $choice {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self {
                    $(Self::$variant => $name,)*
                })
            }
        }
    };
}

mod categories;
mod listing;
mod plan;
mod related;
mod reply;
mod results;
mod search;

pub use categories::CategoryTree;
pub use related::Similarity;
pub use results::{Coverage, SearchResults};
pub use search::{Search, SortOrder};
