//! Why a model was refused.

use std::path::Path;
use std::{fmt, io};
use tagen_lang::diagnostic::{Diagnostic, Source};
use tagen_lang::text::printable;

pub(crate) type Diagnostics = Vec<Diagnostic>;

/// The mistakes in a model, each with its place, its source line and its cause.
#[derive(Clone)]
pub struct Error(Vec<String>);

/// Each diagnostic as a message, with its place and its line of `text`.
pub(crate) fn render(path: &Path, text: &str, diagnostics: &[Diagnostic]) -> Vec<String> {
    let name = path.to_string_lossy();
    let source = Source::new(&name, text);
    let messages = diagnostics.iter().map(|each| source.render(each));
    messages.collect()
}

impl Error {
    pub(crate) fn new(path: &Path, text: &str, mistakes: &[Diagnostic]) -> Self {
        Self(render(path, text, mistakes))
    }

    pub(crate) fn unreadable(path: &Path, cause: &io::Error) -> Self {
        let message = format!("cannot read {}: {cause}", path.display());
        Self(vec![printable(&message)])
    }

    /// Each mistake, in the order of the text.
    pub fn messages(&self) -> &[String] {
        &self.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.0.join("\n"))
    }
}

/// The same as `Display`, since `unwrap` and `main` print this.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl std::error::Error for Error {}
