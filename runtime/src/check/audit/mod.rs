//! What is suspicious in a model, whatever is asked of it.

mod stuck;
mod unused;
mod zeno;

use super::legality::{NoAnswer, confirm_exhaustive};
use super::reach::{Outlook, outlook};
use super::run::Run;
use crate::explore::Explorer;
use crate::property::{Predicate, Start};
use crate::stop::Stop;
use crate::trace::Trace;
use stuck::{Stuck, stuck_states};
use tagen_lang::diagnostic::{Diagnostic, Span};
use tagen_lang::id::ProcessId;
use tagen_lang::ir::Formula;
use unused::unused_parts;
use zeno::zeno_cycles;

/// How many deadlocks, timelocks or cycles are listed, of each.
const MOST_LISTED: usize = 10;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FindingKind {
    IllegalStep,
    Deadlock,
    Timelock,
    ZenoCycle,
    UnreachableLocation,
    DeadTransition,
}

impl FindingKind {
    /// What programs know it by.
    pub fn word(self) -> &'static str {
        match self {
            Self::IllegalStep => "illegal-step",
            Self::Deadlock => "deadlock",
            Self::Timelock => "timelock",
            Self::ZenoCycle => "zeno-cycle",
            Self::UnreachableLocation => "unreachable-location",
            Self::DeadTransition => "dead-transition",
        }
    }
}

pub(crate) struct Finding {
    pub kind: FindingKind,
    pub diagnostic: Diagnostic,
    pub trace: Option<Trace>,
    /// What it shares with those that say the same of other instances of a template.
    pub likeness: Option<Likeness>,
    /// What explains it, where that is plain from the model's text.
    pub cause: Option<String>,
}

pub(crate) enum Likeness {
    /// It is about one process, and this is its message without that.
    Message(ProcessId, String),
    /// It is about a state, whose locations have these places in the source, in order.
    Locations(Vec<Span>),
}

impl Finding {
    fn new(kind: FindingKind, diagnostic: Diagnostic) -> Self {
        Self {
            kind,
            diagnostic,
            trace: None,
            likeness: None,
            cause: None,
        }
    }

    /// A finding stands even if its trace has hit a limit.
    fn with_run(kind: FindingKind, mut diagnostic: Diagnostic, run: Run) -> Self {
        diagnostic.notes.extend(run.missing_trace());
        Self {
            trace: run.into_trace(),
            ..Self::new(kind, diagnostic)
        }
    }
}

/// Says that the list ends here, if this finding is the last of its kind that fits.
fn note_if_last(diagnostic: &mut Diagnostic, listed: usize) {
    if listed == MOST_LISTED {
        let note = format!("at most {MOST_LISTED} of this kind are listed");
        diagnostic.notes.push(note);
    }
}

/// Appends to `findings`, which stay valid if a limit stops the rest.
pub(crate) fn audit(explorer: &mut Explorer, findings: &mut Vec<Finding>) -> Result<(), NoAnswer> {
    if explorer.only_hunts().is_some() {
        let message = "a hunt serves `E<>`, `A[]` and `go`, and not the audit";
        return Err(Stop::BadQuery(Span::default().error(message)).into());
    }
    if explorer.system.description.has_stopwatches() {
        let message = "the audit needs exact zones, and a model with stopwatches has none";
        return Err(Stop::BadQuery(Span::default().error(message)).into());
    }
    let start = Start::initial(explorer.system);
    explorer.explore(&start, explorer.coarse(&start), |explorer, exploration| {
        explorer.complete(exploration)?;
        unused_parts(explorer, exploration, findings)?;
        match confirm_exhaustive(explorer, exploration) {
            Ok(()) => {}
            Err(NoAnswer::Illegal(misstep, run)) => {
                let diagnostic = misstep.explain(&explorer.system.description);
                findings.push(Finding::with_run(FindingKind::IllegalStep, diagnostic, run));
            }
            Err(stopped) => return Err(stopped),
        }
        Ok(zeno_cycles(explorer, exploration, findings)?)
    })?;

    // Deadlocks need a finer exploration, which the coarse one may show to be needless.
    let deadlock = Predicate::new(explorer.system.clone(), None, Formula::Deadlock);
    match outlook(explorer, &start, &deadlock) {
        Ok(Outlook::Open) => {}
        // The illegal step has been reported above.
        Ok(Outlook::Unreachable(_)) | Err(NoAnswer::Illegal(..)) => return Ok(()),
        Err(stopped) => return Err(stopped),
    }
    let needs = deadlock.needs(explorer.coarse(&start))?;
    explorer.explore(&start, needs, |explorer, exploration| {
        explorer.complete(exploration)?;
        for stuck in [Stuck::Deadlock, Stuck::Timelock] {
            stuck_states(explorer, exploration, &deadlock, stuck, findings)?;
        }
        Ok(())
    })
}
