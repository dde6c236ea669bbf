//! A mistake and its place, shown with the source line and a caret.

use crate::text::printable;
use nanoserde::{DeJson, SerJson};

/// Names longer than this get no suggestion and are none, since comparing two takes quadratic time.
const LONGEST_SUGGESTION: usize = 100;
/// The most declared names that a misspelt one is compared with.
const MOST_CANDIDATES: usize = 100_000;
/// How many characters of a line are shown on each side of the start of a mistake.
const CONTEXT: usize = 70;

/// A range of bytes in a source text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, SerJson, DeJson)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(range: std::ops::Range<usize>) -> Self {
        debug_assert!(u32::try_from(range.end).is_ok());
        Self::between(range.start as u32, range.end as u32)
    }

    pub fn between(start: u32, end: u32) -> Self {
        Self { start, end }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Self) -> Self {
        Self::between(self.start, last.end.max(self.start))
    }

    pub fn of(self, text: &str) -> &str {
        text.get(self.start as usize..self.end as usize)
            .unwrap_or("")
    }

    pub fn error(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            span: self,
            message: message.into(),
            notes: Vec::new(),
            only_if_used: false,
        }
    }

    /// Something that is legal in its own tool, and that stops us only where it is used.
    pub(crate) fn unsupported(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            only_if_used: true,
            ..self.error(message)
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, SerJson, DeJson)]
pub struct Diagnostic {
    pub span: Span,
    pub message: String,
    pub notes: Vec<String>,
    /// Whether a function or a type with this in it may stay in a model that does not use it.
    pub only_if_used: bool,
}

pub type Result<T> = std::result::Result<T, Diagnostic>;

impl Diagnostic {
    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// Names the declared name that is nearest to a misspelt one, if any is near.
    pub fn suggest<'a>(self, wrong: &str, declared: impl IntoIterator<Item = &'a str>) -> Self {
        if wrong.len() > LONGEST_SUGGESTION {
            return self;
        }
        let folded = wrong.to_lowercase();
        let allowed = wrong.chars().count().div_ceil(3);
        // A name is near if a third of the letters differ, or if one starts with the other.
        let edits_if_near = |name: &str| {
            let other = name.to_lowercase();
            let edits = strsim::osa_distance(&folded, &other);
            let related = folded.starts_with(&other) || other.starts_with(&folded);
            (edits <= allowed || related && other.len() > 1).then_some(edits)
        };
        let candidates = declared
            .into_iter()
            .filter(|&name| name != wrong && name.len() <= LONGEST_SUGGESTION)
            .take(MOST_CANDIDATES);
        let near = candidates.filter_map(|name| Some((edits_if_near(name)?, name)));
        match near.min_by_key(|&(edits, _)| edits) {
            Some((_, name)) => self.note(format!("did you mean `{name}`?")),
            None => self,
        }
    }
}

/// A text with the name under which messages speak of it.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub name: &'a str,
    pub text: &'a str,
    /// The number of the text's first line: a query may be one line of a file.
    pub first_line: usize,
}

impl<'a> Source<'a> {
    pub fn new(name: &'a str, text: &'a str) -> Self {
        Self {
            name,
            text,
            first_line: 1,
        }
    }

    /// The text before and after the start of a span. The end of a text counts to its last line.
    fn split(&self, span: Span) -> (&'a str, &'a str) {
        let mut at = (span.start as usize).min(self.text.trim_end().len());
        while !self.text.is_char_boundary(at) {
            at -= 1;
        }
        self.text.split_at(at)
    }

    /// The line and the column, both from 1.
    pub fn position(&self, span: Span) -> (usize, usize) {
        let (before, _) = self.split(span);
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        (self.first_line + before.matches('\n').count(), column)
    }

    /// `file:line:column`
    pub fn place(&self, span: Span) -> String {
        let (line, column) = self.position(span);
        format!("{}:{line}:{column}", self.name)
    }

    /// The place and the cause, then the line with a caret, then the notes.
    pub fn render(&self, diagnostic: &Diagnostic) -> String {
        let span = diagnostic.span;
        let (before, after) = self.split(span);
        let mut left = rest_of_line(before.chars().rev());
        left.reverse();
        let right = rest_of_line(after.chars());
        let line: String = left.iter().chain(&right).collect();

        let width = span.of(self.text).chars().count();
        let carets = "^".repeat(width.min(right.len()).max(1));
        let indent = " ".repeat(left.len());
        let (number, _) = self.position(span);
        let margin = " ".repeat(number.to_string().len());

        let mut shown = format!("{}: {}", self.place(span), diagnostic.message);
        shown += &format!("\n {number} | {line}");
        shown += &format!("\n {margin} | {indent}{carets}");
        for note in &diagnostic.notes {
            shown += &format!("\n {margin} = {note}");
        }
        printable(&shown)
    }
}

/// Finds the lines of many places in one text.
pub struct LineIndex {
    starts: Vec<u32>,
}

impl LineIndex {
    pub fn new(text: &str) -> Self {
        let later = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let starts = [0].into_iter().chain(later).collect();
        Self { starts }
    }

    /// It counts from 1.
    pub fn line(&self, span: Span) -> usize {
        self.starts.partition_point(|&start| start <= span.start)
    }
}

/// The characters up to a line break, as far as they are shown.
fn rest_of_line(characters: impl Iterator<Item = char>) -> Vec<char> {
    characters
        .take_while(|&c| c != '\n')
        .take(CONTEXT)
        .collect()
}
