//! Which fields one record has.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::util::json::{Fields, Unparsed};

/// Whether each field of a record is filled, and what its model expects of it.
#[derive(Debug, Clone)]
pub(crate) struct FilledFields {
    pub(crate) layout: Option<Cow<'static, str>>,
    pub(crate) usual: &'static [&'static str],
    pub(crate) flags: FieldFlags,
}

/// Each name after `+` or `-` and before a line break: one allocation, as every hit makes one.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct FieldFlags(String);

impl FilledFields {
    pub(crate) fn new<'a>(
        fields: &Fields<'a, impl Unparsed<'a>>,
        layout: Option<Cow<'static, str>>,
        usual: &'static [&'static str],
    ) -> Self {
        let mut flags = FieldFlags(String::with_capacity(512));
        for (name, value) in fields.iter() {
            let is_empty = matches!(value.text(), "null" | "\"\"" | "[]" | "{}");
            flags.push(name, !is_empty);
        }
        for name in usual.iter().filter(|name| fields.raw(name).is_none()) {
            flags.push(name, false);
        }
        Self { layout, usual, flags }
    }
}

impl FieldFlags {
    pub(crate) fn push(&mut self, name: &str, is_filled: bool) {
        self.0.extend([if is_filled { "+" } else { "-" }, name, "\n"]);
    }

    /// Each field's name, and whether it is filled.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, bool)> {
        let flags = self.0.lines().filter_map(|line| line.split_at_checked(1));
        flags.map(|(flag, name)| (name, flag == "+"))
    }

    pub(crate) fn contains(&self, name: &str) -> bool {
        self.iter().any(|(field, _)| field == name)
    }
}
