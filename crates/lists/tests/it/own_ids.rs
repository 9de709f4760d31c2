use scraped_lists::{Hints, Id, IdSyntax, Options};

use crate::harness::{events, shown};
use crate::shop::strings;

/// Ids that look like any other cell.
#[derive(Clone, Copy)]
enum Recipes {
    ByNumber,
    ByAnyText,
}

impl IdSyntax for Recipes {
    fn hints(&self) -> Hints {
        Hints {
            id_columns: strings("recipeid id"),
            url_columns: strings("url"),
            ..Hints::default()
        }
    }

    fn recognise(&self, text: &str) -> Option<Id> {
        let id = text.strip_prefix("https://food.example/r/").unwrap_or(text);
        let is_valid = match self {
            Self::ByNumber => id.parse::<u32>().is_ok(),
            Self::ByAnyText => !id.contains("://"),
        };
        is_valid.then(|| Id { text: id.to_owned(), marketplace: None })
    }
}

fn read(syntax: Recipes, id_column: Option<&str>, list: &str) -> String {
    let mut options = Options::default();
    options.id_column = id_column.map(String::from);
    shown(syntax, &events(syntax, options, list.as_bytes(), 5)).join(" ")
}

#[test]
fn ids_and_urls_are_read_from_lines_tables_and_json() {
    for syntax in [Recipes::ByNumber, Recipes::ByAnyText] {
        for list in [
            "1\n\n2 # soup",
            "ID\n1\nhttps://food.example/r/2",
            "Serves;Recipe ID;Store\n4;1;de\n\"6\n8\";2;fr",
            "Serves,Page\n4,https://food.example/r/1\n6,https://food.example/r/2",
            "[1, \"2\"]",
            r#"{"total":2,"ids":[1,2]}"#,
            r#"{"total":2,"items":[{"serves":4,"id":1},{"id":2,"steps":[{"id":9}]}]}"#,
            "{\"url\":\"https://food.example/r/1\",\"lastmod\":null}\n{\"url\":\"https://food.example/r/2\"}",
            "url,lastmod\nhttps://food.example/r/1,\nhttps://food.example/r/2,2026-01-01",
            "- [Soup for 4](https://food.example/r/1)\nhttps://food.example/r/2",
        ] {
            assert_eq!(read(syntax, None, list), "1 2", "{list:?}");
        }
    }
    assert_eq!(read(Recipes::ByAnyText, None, "pea soup\nid"), "pea soup id");
}

#[test]
fn a_number_among_other_text_needs_a_heading_or_an_option() {
    assert_eq!(read(Recipes::ByNumber, None, "Soup for 4\n4,1"), "!1 !2");
    assert_eq!(read(Recipes::ByNumber, Some("2"), "4,1\n6,2"), "1 2");
    assert_eq!(read(Recipes::ByAnyText, Some("slug"), "serves,slug\n4,soup"), "soup");
}
