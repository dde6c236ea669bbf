//! Bytes to text, however an editor saved them.

use std::io::{self, BufRead};

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    /// UTF-8 where that is valid, and otherwise Windows-1252, which covers Latin-1.
    Bytes,
    Utf16Little,
    Utf16Big,
}

/// What Windows-1252 puts at `0x80..0xA0`; its other bytes are their own code points.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

const LINE_FEED: u16 = b'\n' as u16;
const CARRIAGE_RETURN: u16 = b'\r' as u16;

impl Encoding {
    /// Without a byte-order mark, UTF-16 shows by the zero byte of its first character.
    fn of(start: &[u8]) -> Self {
        match start {
            [0xFF, 0xFE, ..] | [1..=0xFF, 0, ..] => Self::Utf16Little,
            [0xFE, 0xFF, ..] | [0, 1..=0xFF, ..] => Self::Utf16Big,
            _ => Self::Bytes,
        }
    }

    /// The bytes in a code unit.
    fn width(self) -> usize {
        if self == Self::Bytes { 1 } else { 2 }
    }

    /// Half a unit, at the end of a file, counts as the replacement character.
    fn unit(self, bytes: &[u8]) -> u16 {
        match (self, bytes) {
            (Self::Bytes, &[byte]) => byte.into(),
            (Self::Utf16Little, &[a, b]) => u16::from_le_bytes([a, b]),
            (Self::Utf16Big, &[a, b]) => u16::from_be_bytes([a, b]),
            _ => char::REPLACEMENT_CHARACTER as u16,
        }
    }

    fn decode(self, bytes: &[u8]) -> String {
        let text = if self == Self::Bytes {
            utf8_or_windows_1252(bytes)
        } else {
            let units: Vec<u16> = bytes.chunks(2).map(|unit| self.unit(unit)).collect();
            String::from_utf16_lossy(&units)
        };
        normalise(&text)
    }
}

fn utf8_or_windows_1252(bytes: &[u8]) -> String {
    let byte_order_mark = "\u{feff}".as_bytes();
    let bytes = bytes.strip_prefix(byte_order_mark).unwrap_or(bytes);
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text.extend(chunk.invalid().iter().copied().map(windows_1252));
    }
    text
}

fn windows_1252(byte: u8) -> char {
    let index = byte.checked_sub(0x80);
    let special = index.and_then(|index| WINDOWS_1252.chars().nth(index.into()));
    special.unwrap_or(byte.into())
}

/// Drops a byte-order mark and ends every line with `\n`.
pub fn normalise(text: &str) -> String {
    text.trim_start_matches('\u{feff}')
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

/// Reads a whole file: UTF-8, UTF-16 or Windows-1252, with any line ending.
pub fn decode(bytes: &[u8]) -> String {
    Encoding::of(bytes).decode(bytes)
}

/// [`decode`] for a stream. It never reads past the end of a line, so a peer can wait for its
/// answer.
pub struct Lines<R> {
    input: R,
    /// Known once the first bytes have come.
    encoding: Option<Encoding>,
    /// Whether the last unit was `\r`, so that a `\n` after it ends no further line.
    after_return: bool,
}

impl<R: BufRead> Lines<R> {
    /// The longest line, in bytes. A longer one is skipped, and is an error.
    pub const LONGEST: usize = 1 << 24;

    pub fn new(input: R) -> Self {
        Self {
            input,
            encoding: None,
            after_return: false,
        }
    }

    pub fn next_line(&mut self) -> io::Result<Option<String>> {
        let encoding = match self.encoding {
            Some(known) => known,
            None => *self.encoding.insert(Encoding::of(self.input.fill_buf()?)),
        };
        let mut line = Vec::new();
        let mut buffer = [0; 2];
        let unit = &mut buffer[..encoding.width()];
        loop {
            match self.input.read_exact(unit) {
                Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => return Err(error),
                Err(_) if line.is_empty() => return Ok(None),
                Err(_) => break,
                Ok(()) => {}
            }
            let value = encoding.unit(unit);
            let after_return = self.after_return;
            self.after_return = value == CARRIAGE_RETURN;
            match value {
                LINE_FEED if after_return => {}
                LINE_FEED | CARRIAGE_RETURN => break,
                _ if line.len() > Self::LONGEST => {}
                _ => line.extend_from_slice(unit),
            }
        }
        if line.len() > Self::LONGEST {
            return Err(io::Error::new(
                io::ErrorKind::InvalidData,
                "a line is longer than 16 MiB",
            ));
        }
        Ok(Some(encoding.decode(&line)))
    }
}

/// Replaces what a terminal or a browser would obey rather than show: control and direction
/// characters.
pub fn printable(text: &str) -> String {
    let harmless = |c: char| match c {
        '\n' => c,
        '\t' => ' ',
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    text.chars().map(harmless).collect()
}

/// The text on one line, with single spaces.
pub fn one_line(text: &str) -> String {
    printable(&text.split_whitespace().collect::<Vec<_>>().join(" "))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn saved_forms() -> Vec<Vec<u8>> {
        let utf16 =
            |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        vec![
            "é€\n\nb".into(),
            "\u{feff}é€\r\n\r\nb".into(),
            b"\xE9\x80\r\rb".into(),
            b"\xC3\xA9\x80\n\nb".into(),
            utf16("\u{feff}é€\r\n\r\nb", u16::to_le_bytes),
            utf16("\u{feff}é€\n\nb", u16::to_be_bytes),
            utf16("é€\n\nb", u16::to_le_bytes),
        ]
    }

    #[test]
    fn every_saved_form_reads_the_same_whole_and_by_line() {
        for bytes in saved_forms() {
            assert_eq!(decode(&bytes), "é€\n\nb");
            let mut lines = Lines::new(bytes.as_slice());
            let lines: Vec<_> = std::iter::from_fn(|| lines.next_line().unwrap()).collect();
            assert_eq!(lines, ["é€", "", "b"]);
        }
    }

    #[test]
    fn escape_sequences_are_disarmed() {
        assert_eq!(printable("a\u{1b}[2J\u{202e}"), "a\u{fffd}[2J\u{fffd}");
    }
}
