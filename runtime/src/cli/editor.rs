//! Reads lines at a terminal, with a history, and completes the model's names.

use super::terminal;
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use std::collections::BTreeSet;
use std::io;
use tagen_lang::description::Description;
use tagen_lang::text::printable;

/// Those of queries.
const KEYWORDS: [&str; 6] = ["deadlock", "exists", "explore", "forall", "imply", "label"];

/// All that a word can be completed to.
#[derive(Default)]
struct Words(BTreeSet<String>);

impl Completer for &Words {
    type Candidate = String;

    /// A name may hold brackets, dots and hyphens, so the longest beginning of one counts.
    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &rustyline::Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let line = &line[..cursor];
        let breaks = line.match_indices(|c: char| !c.is_alphanumeric() && c != '_' && c != '.');
        let starts = breaks.map(|(at, found)| at + found.len());
        for start in [0].into_iter().chain(starts) {
            let typed = &line[start..];
            let later = self.0.range(typed.to_string()..);
            let fitting: Vec<_> = later
                .take_while(|word| word.starts_with(typed))
                .cloned()
                .collect();
            if !fitting.is_empty() {
                return Ok((start, fitting));
            }
        }
        Ok((cursor, Vec::new()))
    }
}

impl rustyline::hint::Hinter for &Words {
    type Hint = String;
}
impl rustyline::highlight::Highlighter for &Words {}
impl rustyline::validate::Validator for &Words {}
impl rustyline::Helper for &Words {}

pub(super) struct Editor {
    prompt: String,
    words: Words,
    history: Vec<String>,
}

impl Editor {
    pub fn new(description: &Description, commands: &[&str]) -> Self {
        let mut words: Vec<_> = KEYWORDS
            .iter()
            .chain(commands)
            .map(|&word| word.into())
            .collect();
        words.extend(description.symbols.keys().cloned());
        words.extend(description.clocks[1..].iter().cloned());
        words.extend(description.variables().map(|(_, cell)| cell.name.clone()));
        for process in &description.processes {
            let locations = process.locations.iter();
            words.extend(locations.map(|location| format!("{}.{}", process.name, location.name)));
        }
        Self {
            prompt: format!("{}> ", printable(&description.name)),
            words: Words(words.iter().map(|word: &String| printable(word)).collect()),
            history: Vec::new(),
        }
    }

    /// A `rustyline::Editor` takes Ctrl-C for itself as long as it lives, so there is one for each
    /// line.
    fn edit(&self) -> rustyline::Result<String> {
        let settings = terminal::editor_settings();
        let mut editor = rustyline::Editor::<_, DefaultHistory>::with_config(settings)?;
        editor.set_helper(Some(&self.words));
        for line in &self.history {
            editor.add_history_entry(line)?;
        }
        editor.readline(&self.prompt)
    }

    /// `None` at the end of the input.
    pub fn read_line(&mut self) -> io::Result<Option<String>> {
        loop {
            match self.edit() {
                Ok(line) => {
                    self.history.push(line.clone());
                    return Ok(Some(line));
                }
                Err(ReadlineError::Interrupted) => {}
                Err(ReadlineError::Eof) => return Ok(None),
                Err(error) => return Err(io::Error::other(error)),
            }
        }
    }
}
