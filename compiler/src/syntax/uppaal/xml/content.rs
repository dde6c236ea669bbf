//! The text of an element, decoded so that each byte can be traced back to the file.
//!
//! The XML parser decodes text too, but forgets where it was, and a message must point there.

use std::iter::repeat_n;
use std::ops::Range;
use tagen_lang::lexer::prefix;

const CDATA_OPEN: &str = "<![CDATA[";
const CDATA_CLOSE: &str = "]]>";

pub(super) struct Content {
    pub text: String,
    /// The offset in the file of each byte of `text`, and of its end.
    offsets: Vec<u32>,
}

impl Content {
    /// Decodes a range of `file`, which is well-formed and holds no element.
    pub fn decode(file: &str, range: Range<usize>) -> Self {
        let mut content = Self {
            text: String::new(),
            offsets: Vec::new(),
        };
        let mut at = range.start;
        while at < range.end {
            at += content.decode_piece(&file[at..range.end], at);
        }
        content.offsets.push(range.end as u32);
        debug_assert_eq!(content.offsets.len(), content.text.len() + 1);
        content
    }

    pub fn offset_in_file(&self, offset_in_text: u32) -> u32 {
        self.offsets[offset_in_text as usize]
    }

    /// Decodes the first piece of `rest`, which is at `at` in the file, and tells its length.
    fn decode_piece(&mut self, rest: &str, at: usize) -> usize {
        let length_through = |close: &str| match rest.find(close) {
            Some(length) => length + close.len(),
            None => rest.len(),
        };
        if let Some(inside) = rest.strip_prefix(CDATA_OPEN) {
            let (data, _) = inside.split_once(CDATA_CLOSE).unwrap_or((inside, ""));
            self.push_verbatim(data, at + CDATA_OPEN.len());
            length_through(CDATA_CLOSE)
        } else if rest.starts_with("<!--") {
            length_through("-->")
        } else if rest.starts_with('<') {
            // With no element here, it is a processing instruction.
            length_through("?>")
        } else if rest.starts_with('&') {
            let length = length_through(";");
            let name = rest[1..length].trim_end_matches(';');
            self.push_reference(name, at);
            length
        } else {
            let length = prefix(rest, |c| c != '<' && c != '&');
            self.push_verbatim(&rest[..length], at);
            length
        }
    }

    fn push_verbatim(&mut self, text: &str, at: usize) {
        self.text += text;
        self.offsets.extend(at as u32..(at + text.len()) as u32);
    }

    /// Every byte of the character points at the `&` of `&name;`.
    fn push_reference(&mut self, name: &str, at: usize) {
        let character = match referenced_character(name) {
            // As in the rest of the file, a line ends with `\n` alone.
            Some('\r') => '\n',
            Some(character) => character,
            None => char::REPLACEMENT_CHARACTER,
        };
        self.text.push(character);
        self.offsets
            .extend(repeat_n(at as u32, character.len_utf8()));
    }
}

/// What `&name;` stands for.
fn referenced_character(name: &str) -> Option<char> {
    match name {
        "lt" => Some('<'),
        "gt" => Some('>'),
        "amp" => Some('&'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        _ => {
            let number = name.strip_prefix('#')?;
            let code = match number.strip_prefix('x') {
                Some(hexadecimal) => u32::from_str_radix(hexadecimal, 16),
                None => number.parse(),
            };
            char::from_u32(code.ok()?)
        }
    }
}
