//! What a console and its deputy tell each other, as a line of JSON each.

// The derived readers of optional fields trip this lint.
#![allow(clippy::question_mark)]

use crate::cli::report::Row;
use nanoserde::{DeJson, SerJson};
use std::io::{self, BufRead, Write};

/// A query, with all that its answer is shown with.
#[derive(Clone, SerJson, DeJson)]
pub struct Posed {
    /// These three are those of its source.
    pub name: String,
    pub text: String,
    pub first_line: usize,
    /// What its author says of it.
    pub comment: String,
    /// Whether text repeats it before its verdict.
    pub is_echoed: bool,
    /// How many came before it.
    pub number: usize,
}

#[derive(Clone, SerJson, DeJson)]
pub enum Job {
    Ask(Posed),
    Audit,
}

#[derive(SerJson, DeJson)]
pub enum Request {
    Do {
        job: Job,
        /// How long the console has worked on it, in microseconds.
        spent: u64,
        /// Whether what is told only once has been told.
        has_told: bool,
    },
    /// The user has pressed Ctrl-C.
    Interrupt,
}

/// How a job has gone. The deputy has printed all of it itself.
#[derive(SerJson, DeJson)]
pub struct Reply {
    /// The exit code so far.
    pub status: u8,
    pub row: Option<Row>,
    /// Why the answer could not be written.
    pub failure: Option<String>,
    pub is_pipe_broken: bool,
}

pub fn send(message: &impl SerJson, mut line: impl Write) -> io::Result<()> {
    line.write_all(format!("{}\n", message.serialize_json()).as_bytes())
}

/// `None` once the other side has gone.
pub fn receive<T: DeJson>(line: &mut impl BufRead) -> Option<T> {
    let mut text = String::new();
    line.read_line(&mut text).ok()?;
    T::deserialize_json(&text).ok()
}
