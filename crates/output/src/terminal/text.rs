//! Text from a page, made to take a known number of a terminal's cells.

use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

/// The text on one line, with nothing that a terminal would act on.
pub(super) fn one_line(text: &str) -> String {
    // These would reorder the rest of the line.
    let turns_direction = |c| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let words: Vec<&str> = text.split_whitespace().collect();
    words.join(" ").replace(|c: char| c.is_control() || turns_direction(c), "\u{fffd}")
}

pub(super) fn width_of(text: &str) -> usize {
    text.graphemes(true).map(UnicodeWidthStr::width).sum()
}

/// The text, cut or padded to this width.
pub(super) fn fit(text: &str, width: usize) -> String {
    let is_cut = width_of(text) > width;
    let room = width.saturating_sub(usize::from(is_cut));
    let mut fitted = String::new();
    let mut used = 0;
    for grapheme in text.graphemes(true) {
        if used + grapheme.width() > room {
            break;
        }
        fitted += grapheme;
        used += grapheme.width();
    }
    if is_cut && width > 0 {
        fitted.push('…');
    }
    fitted + &" ".repeat(room - used)
}
