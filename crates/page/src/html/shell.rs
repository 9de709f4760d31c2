//! Telling a page from a frame that scripts are to fill, without parsing it.

use memchr::memmem;

use crate::Page;
use crate::tags::{Tag, Tags};

/// A body with scripts and less text than this, such as "Loading…", is waiting for them.
const SHELL_TEXT: usize = 24;
/// The same for one that also has an empty mount point or asks for JavaScript, and so may have a
/// menu and a footer around it.
const FRAMED_SHELL_TEXT: usize = 400;
const MOUNT_POINTS: [&str; 7] = ["root", "app", "main", "content", "__next", "__nuxt", "___gatsby"];

impl Page {
    /// Whether this is a frame that scripts are to fill.
    pub(crate) fn is_script_shell(&self) -> bool {
        if !self.is_html() {
            return false;
        }
        let mut text = 0;
        let mut scripts = false;
        let mut hinted = false;
        let mut has_data = false;
        let mut in_mount_point = false;
        let mut templates = 0_usize;
        let mut tags = Tags::new(self.html());
        loop {
            let mut shown = 0;
            let next = tags.next_with(|run| {
                shown += run.iter().filter(|byte| !byte.is_ascii_whitespace()).count();
            });
            if templates == 0 {
                text += shown;
            }
            if text >= FRAMED_SHELL_TEXT {
                return false;
            }
            let Some(tag) = next else { break };
            if tag.is("template") {
                // What a shadow root holds is shown.
                let is_inert = templates > 0 || tag.attribute("shadowrootmode").is_none();
                templates = if tag.is_end {
                    templates.saturating_sub(1)
                } else {
                    templates + usize::from(is_inert)
                };
            } else if tag.is_end {
                hinted |= in_mount_point && shown == 0;
            } else if tag.is("script") {
                let kind = tag.attribute("type").unwrap_or_default().to_ascii_lowercase();
                has_data |= kind == b"application/ld+json";
                scripts |= kind.is_empty() || kind == b"module" || kind.ends_with(b"script");
            } else if tag.is("noscript") {
                let notice = self.html().as_bytes()[tag.span.clone()].to_ascii_lowercase();
                hinted |= memmem::find(&notice, b"javascript").is_some();
            }
            in_mount_point = !tag.is_end && is_mount_point(&tag);
        }
        scripts && (hinted || (text < SHELL_TEXT && !has_data))
    }
}

fn is_mount_point(tag: &Tag<'_>) -> bool {
    let named = |id| MOUNT_POINTS.iter().any(|known| known.as_bytes() == id);
    tag.is("app-root") || tag.is("main") || tag.attribute("id").is_some_and(named)
}
