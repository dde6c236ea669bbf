//! The simulator at a terminal, and on a pipe.

use super::command::WORDS;
use super::present::{state_text, steps_text};
use super::{Complaint, Reply, Session, trace_json};
use crate::cli::editor::Editor;
use crate::cli::output::{Status, print};
use crate::cli::table::trace_text;
use crate::cli::{interrupt, terminal};
use std::io::{self, IsTerminal, stdin, stdout};
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::sync::atomic::Ordering::Relaxed;
use tagen_lang::text::{Lines, printable};

/// More would push the state off the screen.
const STEPS_SHOWN: usize = 20;

fn width() -> usize {
    match stdout().is_terminal() {
        true => terminal::width(),
        false => usize::MAX,
    }
}

fn exit_code(outcome: io::Result<Status>) -> ExitCode {
    match outcome {
        Ok(status) => status.into(),
        // A reader that has gone, as `head` does, has all that it wanted.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Status::Success.into(),
        Err(error) => {
            terminal::error(&format!("cannot go on: {error}"));
            Status::Failure.into()
        }
    }
}

impl Session {
    /// What a command prints, or `None` if it ends the dialogue.
    fn text_of(&mut self, line: &str) -> Result<Option<String>, Complaint> {
        let reply = self.carry_out(line)?;
        let simulation = &self.simulation;
        let steps = |most| -> Result<_, Complaint> {
            Ok(steps_text(simulation, &simulation.offers()?, most, width()))
        };
        Ok(match reply {
            Reply::Present(news) => {
                let state = state_text(simulation, width());
                let text = format!("{news}\n{state}\n{}", steps(STEPS_SHOWN)?);
                Some(text.trim_start().into())
            }
            Reply::AllSteps => Some(steps(usize::MAX)?),
            Reply::Text(text) => Some(text),
            Reply::Quit => None,
        })
    }

    /// A message about the command begins with its `place`.
    fn obey(&mut self, line: &str, place: &str) -> io::Result<ControlFlow<(), Status>> {
        match self.text_of(line) {
            Ok(None) => return Ok(ControlFlow::Break(())),
            Ok(Some(text)) => print(&printable(&text))?,
            Err(complaint) => {
                terminal::error(&printable(&format!("{place}{}", complaint.message)));
                return Ok(ControlFlow::Continue(complaint.status));
            }
        }
        Ok(ControlFlow::Continue(Status::Success))
    }

    fn prompt(&mut self) -> io::Result<Status> {
        self.listen_to(interrupt::listen());
        terminal::tell("Type the number of a step, `help` or `quit`.");
        let mut editor = Editor::new(self.description(), &WORDS);
        let mut next = Some("state".to_string());
        'dialogue: while let Some(typed) = next {
            // What is pasted may have several lines.
            for line in typed.trim().split('\n') {
                if self.obey(line, "")?.is_break() {
                    break 'dialogue;
                }
            }
            // An interrupt ends only the commands that it met.
            self.interrupt.store(false, Relaxed);
            next = editor.read_line()?;
        }
        // A slip that the user has seen and mended is no failure.
        Ok(Status::Success)
    }

    fn read_commands(&mut self) -> io::Result<Status> {
        let mut lines = Lines::new(stdin().lock());
        let mut worst = Status::Success;
        let mut next = Some("state".to_string());
        let mut number = 0;
        while let Some(line) = next {
            let is_remark = line.trim().is_empty() || line.trim().starts_with('#');
            if !is_remark {
                match self.obey(&line, &format!("stdin:{number}: "))? {
                    ControlFlow::Continue(status) => worst = worst.max(status),
                    ControlFlow::Break(()) => break,
                }
            }
            next = lines.next_line()?;
            number += 1;
        }
        Ok(worst)
    }

    /// Shows the present, and then obeys standard input.
    pub fn converse(mut self) -> ExitCode {
        if self.starts > 1 {
            let starts = self.starts;
            terminal::hint(&format!(
                "this is the first of {starts} start states; `restart N` chooses one"
            ));
        }
        exit_code(match stdin().is_terminal() {
            true => self.prompt(),
            false => self.read_commands(),
        })
    }

    /// Takes up to so many steps at random, and prints the whole run.
    pub fn print_random_run(mut self, steps: usize, as_json: bool) -> ExitCode {
        let mut complaint = None;
        if self.starts > 1 {
            let start = self.random.u64(1..=self.starts as u64);
            complaint = self.carry_out(&format!("restart {start}")).err();
        }
        let complaint = complaint.or_else(|| self.go_at_random(steps).err().map(Complaint::from));
        let run = self.simulation.run();
        let printed = print(&match as_json {
            true => trace_json(run),
            false => trace_text(run, &stdout()),
        });
        let mut status = Status::Success;
        if let Some(complaint) = complaint {
            terminal::error(&printable(&complaint.message));
            status = complaint.status;
        }
        exit_code(printed.map(|()| status))
    }
}
