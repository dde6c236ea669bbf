//! From the bytes of a file to its text.

use encoding_rs::{Encoding, UTF_8};
use tagen_lang::text;

/// The text of a file. An encoding that XML declares counts, unless the bytes are plainly Unicode.
pub fn decode(bytes: &[u8]) -> String {
    match declared_encoding(bytes) {
        Some(encoding) if !is_unicode(encoding) && str::from_utf8(bytes).is_err() => {
            let (decoded, _had_errors) = encoding.decode_without_bom_handling(bytes);
            text::normalise(&decoded)
        }
        _ => text::decode(bytes),
    }
}

/// UTF-8 and both kinds of UTF-16 are the encodings whose output encoding is UTF-8.
fn is_unicode(encoding: &'static Encoding) -> bool {
    encoding.output_encoding() == UTF_8
}

/// The encoding in `<?xml … encoding="…"?>`.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let rest = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = rest.split(|&byte| byte == b'>').next()?;
    let declaration = str::from_utf8(declaration).ok()?;
    let (_, after_key) = declaration.split_once("encoding")?;
    let label = after_key.split(['"', '\'']).nth(1)?;
    Encoding::for_label_no_replacement(label.as_bytes())
}
