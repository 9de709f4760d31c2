use scraped_lists::{Event, IdSyntax, Options, Reader};

use crate::shop::Shop;

pub(crate) const LIMIT: usize = 64 * 1024;

pub(crate) fn options() -> Options {
    let mut options = Options::default();
    options.default_marketplace = Some("com");
    options
}

pub(crate) fn with_columns(id: Option<&str>, marketplace: Option<&str>) -> Options {
    let mut options = options();
    options.id_column = id.map(String::from);
    options.marketplace_column = marketplace.map(String::from);
    options
}

pub(crate) fn events(
    syntax: impl IdSyntax,
    options: Options,
    bytes: &[u8],
    chunk: usize,
) -> Vec<Event> {
    let mut reader = Reader::new(syntax, options);
    let mut events: Vec<_> = bytes.chunks(chunk).flat_map(|bytes| reader.push(bytes)).collect();
    events.extend(reader.finish());
    events
}

/// Each input as `tld/id`, and each bad row as `!line`.
pub(crate) fn shown(syntax: impl IdSyntax, events: &[Event]) -> Vec<String> {
    let show = |event: &Event| match event {
        Event::Input { text, marketplace, .. } => {
            let id = syntax.recognise(text).expect("an input is recognised");
            assert!(id.marketplace.is_none() || id.marketplace == *marketplace);
            Some(marketplace.iter().copied().chain([&*id.text]).collect::<Vec<_>>().join("/"))
        }
        Event::Invalid { line, .. } => Some(format!("!{line}")),
        Event::Failed(_) => Some("failed".to_owned()),
        Event::Note(_) | Event::Warning(_) => None,
    };
    events.iter().filter_map(show).collect()
}

pub(crate) fn read_as(shop: Shop, bytes: &[u8], chunk: usize) -> Vec<String> {
    shown(shop, &events(shop, options(), bytes, chunk))
}

#[track_caller]
pub(crate) fn check(list: &str, right: &str) {
    check_with(options(), list, right);
}

#[track_caller]
pub(crate) fn check_with(options: Options, list: &str, right: &str) {
    let events = events(Shop::Products, options, list.as_bytes(), 7);
    assert_eq!(shown(Shop::Products, &events).join(" "), right, "{list:?}\n{events:?}");
}

/// Checks that a note, a warning or a bad row's text or reason has these words.
#[track_caller]
pub(crate) fn says(list: impl AsRef<[u8]>, words: &str) {
    let events = events(Shop::Products, options(), list.as_ref(), LIMIT);
    let has_words = |event: &Event| match event {
        Event::Note(text) | Event::Warning(text) | Event::Failed(text) => text.contains(words),
        Event::Invalid { text, reason, .. } => {
            text == words || reason.as_ref().is_some_and(|reason| reason.contains(words))
        }
        Event::Input { .. } => false,
    };
    assert!(events.iter().any(has_words), "{events:?}");
}

/// Sends each line as a pipe would, and checks what is answered before the next one.
#[track_caller]
pub(crate) fn check_feed(lines: &[(&str, &str)]) {
    let mut reader = Reader::new(Shop::Products, options());
    for (line, right) in lines {
        let events = [reader.push(format!("{line}\n").as_bytes()), reader.flush()].concat();
        assert_eq!(shown(Shop::Products, &events).join(" "), *right, "{line:?}");
    }
}
