//! A model's text, made fit for a page.

use tagen_lang::text::printable;

/// Safe in an element and in a quoted attribute.
pub(in crate::cli) fn escaped(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// At most `most` characters. The end is kept too, since it often tells names apart.
pub(super) fn shortened(text: &str, most: usize) -> String {
    let length = text.chars().count();
    if length <= most {
        return text.into();
    }
    let at_end = most / 3;
    let start = text.chars().take(most - at_end - 1);
    start
        .chain(['…'])
        .chain(text.chars().skip(length - at_end))
        .collect()
}
