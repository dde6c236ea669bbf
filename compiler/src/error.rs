//! Why a model was refused.

use std::fmt;
use tagen_lang::diagnostic::{Diagnostic, Source};

pub(crate) type Diagnostics = Vec<Diagnostic>;

/// The mistakes in a model, each with its place, its source line and its cause.
#[derive(Clone)]
pub struct Error(pub(crate) Vec<String>);

impl Error {
    pub(crate) fn new(source: Source, diagnostics: &[Diagnostic]) -> Self {
        Self(
            diagnostics
                .iter()
                .map(|diagnostic| source.render(diagnostic))
                .collect(),
        )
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
