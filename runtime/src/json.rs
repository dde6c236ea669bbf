//! JSON for output, with fields in the order given.

use std::fmt::{self, Display, Write};
use std::ops::RangeInclusive;

/// The separators of lines and paragraphs, and the marks that change the direction of text.
const LAYOUT_MARKS: RangeInclusive<char> = '\u{2028}'..='\u{202e}';

/// A value, already written out.
pub(crate) struct Json(String);

impl Json {
    /// A number or a boolean.
    pub fn literal(value: impl Display) -> Self {
        Self(value.to_string())
    }

    /// A string. Control characters are escaped, so that it is harmless on a terminal too.
    pub fn text(value: impl Display) -> Self {
        let mut quoted = String::from('"');
        for c in value.to_string().chars() {
            match c {
                '"' | '\\' => quoted.extend(['\\', c]),
                '\n' => quoted += "\\n",
                _ if c.is_control() || LAYOUT_MARKS.contains(&c) => {
                    write!(quoted, "\\u{:04x}", u32::from(c)).expect("a string takes any text");
                }
                _ => quoted.push(c),
            }
        }
        Self(quoted + "\"")
    }

    pub fn array(items: impl IntoIterator<Item = Self>) -> Self {
        let items: Vec<_> = items.into_iter().map(|item| item.0).collect();
        Self(format!("[{}]", items.join(", ")))
    }

    pub fn object<'a>(fields: impl IntoIterator<Item = (&'a str, Self)>) -> Self {
        let fields: Vec<_> = fields
            .into_iter()
            .map(|(name, value)| format!("{}: {value}", Self::text(name)))
            .collect();
        Self(format!("{{{}}}", fields.join(", ")))
    }
}

impl Display for Json {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.0)
    }
}
