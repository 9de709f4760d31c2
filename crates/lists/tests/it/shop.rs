//! A stand-in for the command line's ids, which would bring in an HTTP client.

use scraped_lists::{Hints, Id, IdSyntax};

const MARKETPLACES: [(&str, &str); 11] = [
    ("us", "com"),
    ("gb", "co.uk"),
    ("ca", "ca"),
    ("au", "com.au"),
    ("in", "in"),
    ("de", "de"),
    ("fr", "fr"),
    ("it", "it"),
    ("es", "es"),
    ("jp", "co.jp"),
    ("br", "com.br"),
];

#[derive(Clone, Copy)]
pub(crate) enum Shop {
    Products,
    Authors,
}

pub(crate) fn strings(words: &str) -> Vec<String> {
    words.split(' ').map(String::from).collect()
}

impl IdSyntax for Shop {
    fn hints(&self) -> Hints {
        let [certain, ids, urls, things, pages] = match self {
            Self::Products => [
                "asin productasin",
                "productid bookid isbn10 isbn id",
                "producturl url link",
                "author narrator series parent similar kindle tag",
                "/author/ /series/",
            ],
            Self::Authors => ["authorid asin", "id", "authorurl url", "book series", "/pd/"],
        };
        Hints {
            certain_columns: strings(certain),
            id_columns: strings(ids),
            url_columns: strings(urls),
            site_names: strings("audible amazon"),
            other_things: strings(things),
            other_pages: strings(pages),
            is_distinctive: true,
        }
    }

    fn recognise(&self, text: &str) -> Option<Id> {
        let Some((_, address)) = text.split_once("audible.") else {
            return Some(Id { text: asin(text)?, marketplace: None });
        };
        let section = if matches!(self, Self::Products) { "/pd/" } else { "/author/" };
        let (tld, path) = address.split(['?', '#']).next()?.split_once(section)?;
        let id = path.rsplit('/').find_map(asin)?;
        Some(Id { text: id, marketplace: Some(self.marketplace(tld)?) })
    }

    fn is_unmistakable(&self, id: &str) -> bool {
        let weighted = id.chars().zip(1..).map(|(c, weight)| c.to_digit(10).unwrap_or(10) * weight);
        if id.starts_with('B') { id.starts_with("B0") } else { weighted.sum::<u32>() % 11 == 0 }
    }

    fn marketplace(&self, name: &str) -> Option<&'static str> {
        let name = name.to_lowercase().replace("ｊｐ", "jp");
        let name = name.trim_start_matches("www.").trim_start_matches("audible.").trim_matches('.');
        MARKETPLACES.iter().find(|(code, tld)| name == *code || name == *tld).map(|(_, tld)| *tld)
    }
}

fn asin(text: &str) -> Option<String> {
    let id = Some(text).filter(|text| text.len() == 10)?.to_ascii_uppercase();
    let is_valid = match id.as_bytes() {
        [b'B', rest @ ..] => {
            rest.iter().all(u8::is_ascii_alphanumeric) && rest.iter().any(u8::is_ascii_digit)
        }
        [digits @ .., b'0'..=b'9' | b'X'] => digits.iter().all(u8::is_ascii_digit),
        _ => false,
    };
    is_valid.then_some(id)
}
