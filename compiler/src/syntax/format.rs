//! Tells which format a model has, and hands it to that front end.

use super::{paper, tchecker, uppaal};
use crate::network::Builder;
use std::path::Path;
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::lexer::{Dialect, continues_name, is_blank, prefix};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Paper,
    TChecker,
    Xml,
    Xta,
}

impl Format {
    /// By the extension, unless the content plainly says otherwise.
    pub fn of(path: &Path, text: &str) -> Result<Self> {
        if let Some(format) = Self::by_content(text).or_else(|| Self::by_extension(path)) {
            return Ok(format);
        }
        let code = without_preamble(text);
        let start = text.len() - code.len();
        let first_word = Span::new(start..start + prefix(code, continues_name));
        let error = first_word.error("cannot tell the format of this model");
        Err(error.note(
            "put it in a file named .ta (the paper's format), .tck (TChecker), \
             or .xml or .xta (UPPAAL)",
        ))
    }

    fn by_content(text: &str) -> Option<Self> {
        let code = without_preamble(text);
        let (word, rest) = code.split_at(prefix(code, continues_name));
        let is_tchecker_keyword = matches!(word, "system" | "process" | "event" | "clock" | "int");
        if code.starts_with('<') {
            Some(Self::Xml)
        } else if word.eq_ignore_ascii_case("specification") {
            Some(Self::Paper)
        } else if is_tchecker_keyword && colon_follows(rest) {
            Some(Self::TChecker)
        } else if text.contains("process") && has_system_line(text) {
            Some(Self::Xta)
        } else {
            None
        }
    }

    fn by_extension(path: &Path) -> Option<Self> {
        match path.extension()?.to_string_lossy().to_lowercase().as_str() {
            "ta" => Some(Self::Paper),
            "tck" => Some(Self::TChecker),
            "xml" => Some(Self::Xml),
            "xta" => Some(Self::Xta),
            _ => None,
        }
    }

    fn dialect(self) -> Dialect {
        match self {
            Self::Paper => Dialect::Paper,
            Self::TChecker => Dialect::TChecker,
            Self::Xml | Self::Xta => Dialect::Uppaal,
        }
    }

    /// Reads as much as it can. The builder holds the mistakes.
    pub fn read(self, text: &str) -> Builder {
        let mut builder = Builder::new(self.dialect());
        let outcome = match self {
            Self::Paper => paper::read(text, &mut builder),
            Self::TChecker => tchecker::read(text, &mut builder),
            Self::Xml => uppaal::read_xml(text, &mut builder),
            Self::Xta => uppaal::read_xta(text, &mut builder),
        };
        builder.report(outcome);
        builder
    }
}

/// The text from its first word on, past blanks and every format's comments.
fn without_preamble(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches(is_blank);
        let comment_end = if text.starts_with("/*") {
            "*/"
        } else if text.starts_with('#') || text.starts_with("//") {
            "\n"
        } else {
            return text;
        };
        let Some((_, rest)) = text.split_once(comment_end) else {
            return text;
        };
        text = rest;
    }
}

/// Whether it has UPPAAL's `system P, Q;`, as opposed to TChecker's `system:name`.
fn has_system_line(text: &str) -> bool {
    text.split([';', '}', '\n'])
        .filter_map(|statement| statement.trim_start().strip_prefix("system"))
        .any(|rest| !colon_follows(rest))
}

fn colon_follows(text: &str) -> bool {
    text.trim_start().starts_with(':')
}
