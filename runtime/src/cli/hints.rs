//! What a checker's user probably meant.

use clap::ArgMatches;
use std::path::Path;
use tagen_lang::text::printable;

/// Nobody means so few bytes.
const IMPLAUSIBLE_BYTES: usize = 1 << 20;

/// For a small `--max-memory` without a unit.
pub(super) fn about_memory(matches: &ArgMatches) -> Option<String> {
    let bytes: usize = *matches.get_one("max-memory")?;
    let text = matches.get_raw("max-memory")?.next()?.to_str()?.trim();
    let has_unit = text.contains(char::is_alphabetic);
    if has_unit || bytes >= IMPLAUSIBLE_BYTES {
        return None;
    }
    Some(format!(
        "--max-memory {text} counts bytes; did you mean {text}M or {text}G?"
    ))
}

/// For an argument that was refused as a query, and looks like the name of a file.
pub(super) fn about_refused_query(argument: &str) -> Option<String> {
    let path = Path::new(argument);
    let extension = path.extension().unwrap_or_default();
    let extension = extension.to_string_lossy().to_lowercase();
    let name = printable(argument);
    let looks_like_text_file = extension == "txt" && !argument.contains(' ');
    match extension.as_str() {
        // `P.ta` may be a location.
        "ta" | "tck" | "xml" | "xta" if path.is_file() => Some(format!(
            "{name} looks like a model, but a checker has only one, and takes queries after it"
        )),
        _ if path.is_file() || looks_like_text_file => Some(format!(
            "only a name that ends in .q is a file of queries; did you mean `--queries {name}`?"
        )),
        _ => None,
    }
}
