use serde_json::{Value, json};

use super::View;
use super::text::width_of;

fn book(id: u32, title: &str) -> Value {
    json!({
        "id": id, "url": "https://books.example/", "cache_hit": true, "pages": 312, "title": title,
        "authors": [{"name": "Ada Marsh"}], "isbn": null, "blurb": "Tides.\n".repeat(40),
    })
}

fn shown(results: Vec<Value>, width: usize, height: usize) -> String {
    let mut view = View::new(width, height, Vec::new());
    let mut text = String::new();
    for result in results {
        view.push(result);
        text += &view.take_rows();
    }
    text + &view.take_rest()
}

#[test]
fn one_record_is_a_card() {
    let expected = "\
id       7
title    Salt and Ash
url      https://books.example/
pages    312
authors  Ada Marsh
blurb    Tides. Tides. Tides. Tides. Ti…
";
    assert_eq!(shown(vec![book(7, "Salt and Ash")], 40, 24), expected);
}

#[test]
fn a_card_leaves_out_what_would_push_its_title_off_the_screen() {
    let mut record = book(7, "Salt and Ash");
    for number in 0..50 {
        record[format!("field{number}")] = number.into();
    }
    let card = shown(vec![record], 80, 24);
    assert_eq!(card.lines().count(), 20);
    assert!(card.ends_with("and 37 more fields; --format json shows all\n"), "{card}");
}

#[test]
fn several_are_a_table() {
    let missing = json!({"id": 9, "url": "https://books.example/", "not_found": true});
    let expected = "\
ID   TITLE                         PAGES  AUTHORS
7    Salt and Ash                  312    Ada Marsh
8    塩と灰                        312    Ada Marsh
9    (not found)
";
    assert_eq!(shown(vec![book(7, "Salt and Ash"), book(8, "塩と灰"), missing], 53, 24), expected);
}

#[test]
fn any_text_fits_any_width_and_cannot_act_on_the_terminal() {
    let title = "塩と灰 \u{1b}[2J\u{9b}\u{202e} e\u{301} 👩‍👩‍👧 ❤️ ".repeat(9);
    for width in 20..100 {
        for count in [1, 3] {
            for line in shown(vec![book(1, &title); count], width, 24).lines() {
                assert!(width_of(line) <= width, "{width}: {line}");
                assert!(!line.contains(|c: char| c.is_control() || c == '\u{202e}'), "{line:?}");
            }
        }
    }
}
