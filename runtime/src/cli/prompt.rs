//! Queries typed at a terminal.

use super::console::{Console, Echo};
use super::editor::Editor;
use super::terminal;
use std::io;
use std::sync::atomic::Ordering::Relaxed;
use tagen_lang::description::Description;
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

const COMMANDS: &str = "`names` lists the model's names, and Tab completes one. Ctrl-C ends a search, and `quit` the program.";

/// What a query can speak of: a line for each process, one for the clocks and one for variables.
fn names(description: &Description) -> String {
    let mut lines = Vec::new();
    for process in &description.processes {
        let locations: Vec<_> = process.locations.iter().map(|at| &*at.name).collect();
        lines.push(format!("{}: {}", process.name, locations.join(" ")));
    }
    lines.push(format!("clocks: {}", description.clocks[1..].join(" ")));
    let variables: Vec<_> = description
        .variables()
        .map(|(_, cell)| &*cell.name)
        .collect();
    lines.push(format!("variables: {}", variables.join(" ")));
    printable(&lines.join("\n"))
}

impl Console {
    pub(super) fn prompt(&mut self) -> io::Result<()> {
        terminal::tell("Type a query, `help` or `quit`.");
        let description = &self.jobs.engine.system.description;
        let mut editor = Editor::new(description, &["help", "names", "quit"]);
        while let Some(line) = editor.read_line()? {
            match line.trim() {
                "" => {}
                "quit" | "exit" => break,
                "help" | "?" => terminal::tell(&format!("{QUERIES}\n\n{COMMANDS}")),
                "names" => terminal::tell(&names(&self.jobs.engine.system.description)),
                _ => self.ask_typed(&line, Echo::Off)?,
            }
            // An interrupt ends only the search that it met.
            self.jobs.interrupt.store(false, Relaxed);
        }
        Ok(())
    }
}
