//! Queries typed at a terminal.

use super::{Console, TYPED, terminal};
use rustyline::error::ReadlineError;
use std::io;
use std::sync::atomic::Ordering::Relaxed;
use tagen_lang::diagnostic::Source;
use tagen_lang::text::printable;

pub(super) const QUERIES: &str = "\
Queries:
  E<> p, A[] p          p holds in some, or every, reachable state
  E[] p, A<> p          p holds all along some run, or at some point of every run
  p --> q               wherever p holds, q follows
  E[]<> p, q            some run passes through p, and through q, again and again
  sup{p}: e, inf{p}: e  the bound of a clock, x - y or an integer where p holds
  go(L1.L2.nil/c, L1.L2.nil/c)
                        some run leads from the first zone to the second
  explore               the number of reachable discrete states
A predicate p speaks of Process.location, variables, clocks, label(name) and deadlock.";

/// An editor takes Ctrl-C for itself as long as it lives, so there is one for each line.
fn read_line(prompt: &str, history: &[String]) -> rustyline::Result<String> {
    let config = rustyline::Config::builder()
        .behavior(rustyline::Behavior::PreferTerm)
        .build();
    let mut editor = rustyline::DefaultEditor::with_config(config)?;
    history
        .iter()
        .try_for_each(|line| editor.add_history_entry(line).map(drop))?;
    editor.readline(prompt)
}

impl Console {
    fn names(&self) -> String {
        let description = &self.engine.system.description;
        let list = |names: Vec<&str>| names.join(" ");
        let mut lines: Vec<_> = (description.processes.iter())
            .map(|process| {
                format!(
                    "{}: {}",
                    process.name,
                    list(
                        process
                            .locations
                            .iter()
                            .map(|at| at.name.as_str())
                            .collect()
                    )
                )
            })
            .collect();
        lines.push(format!("clocks: {}", description.clocks[1..].join(" ")));
        lines.push(format!(
            "variables: {}",
            list(
                description
                    .variables()
                    .map(|(_, cell)| cell.name.as_str())
                    .collect()
            )
        ));
        printable(&lines.join("\n"))
    }

    pub(super) fn prompt(&mut self) -> io::Result<()> {
        let mut history = Vec::new();
        terminal::tell("Type a query, `help` or `quit`.");
        let prompt = format!("{}> ", printable(&self.engine.system.description.name));
        loop {
            let line = match read_line(&prompt, &history) {
                Ok(line) => line,
                Err(ReadlineError::Interrupted) => continue,
                Err(ReadlineError::Eof) => return Ok(()),
                Err(error) => return Err(io::Error::other(error)),
            };
            match line.trim() {
                "" => {}
                "quit" | "exit" => return Ok(()),
                "help" | "?" => terminal::tell(&format!(
                    "{QUERIES}\n\n`names` lists the model's names. Ctrl-C ends a search, and `quit` the program."
                )),
                "names" => terminal::tell(&self.names()),
                _ => self.ask(Source::new(TYPED, &line), false)?,
            }
            self.interrupt.store(false, Relaxed);
            history.push(line);
        }
    }
}
