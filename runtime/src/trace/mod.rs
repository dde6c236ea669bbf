//! Concrete runs: from a path of zones, to exact delays, checked by replay, to a table or JSON.
//!
//! `tracer` follows a search's waypoints with exact zones. `schedule` turns what happened on the
//! way into difference constraints, `timing` picks a solution, and `replay` checks the result
//! against the model. Clocks that stand still make the constraints linear, for `simplex`.

mod display;
mod interleaving;
mod pauses;
mod replay;
mod restoring;
mod schedule;
mod simplex;
mod solver;
mod timing;
mod tracer;
mod unfolding;
mod walk;
mod waypoint;

pub(crate) use interleaving::{LocalStep, order_by_time};
pub(crate) use replay::Finish;
pub(crate) use tracer::{Tracer, illegal_step};
pub(crate) use unfolding::Unfolding;
pub(crate) use walk::{Arrival, Stride, Walk};
pub(crate) use waypoint::Waypoint;

use crate::limits::heap_bytes;
use crate::model::{Edge, System};
use crate::semantics::{Step, labels};
use std::fmt;
use std::sync::Arc;
use tagen_lang::description::Description;
use tagen_lang::id::{ChannelId, TransitionId};

/// An exact amount of time, in lowest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Time {
    numerator: i128,
    denominator: i128,
}

fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}

impl Time {
    pub fn new(numerator: i128, denominator: i128) -> Self {
        debug_assert!(denominator > 0);
        let common = gcd(numerator, denominator);
        Self {
            numerator: numerator / common,
            denominator: denominator / common,
        }
    }

    /// By how much `scale` must grow, for this to be a whole number of its units.
    pub fn refinement_of(self, scale: i128) -> i128 {
        self.denominator / gcd(self.denominator, scale)
    }

    /// `None` if it is too large.
    pub fn in_units(self, scale: i128) -> Option<i128> {
        debug_assert_eq!(self.refinement_of(scale), 1);
        self.numerator.checked_mul(scale / self.denominator)
    }

    /// Reads `3`, `1.5` or `3/2`.
    pub fn parse(text: &str) -> Option<Self> {
        let natural = |digits: &str| {
            let is_plain = digits.bytes().all(|byte| byte.is_ascii_digit());
            digits.parse::<i128>().ok().filter(|_| is_plain)
        };
        if let Some((whole, fraction)) = text.split_once('.') {
            let denominator = 10_i128.checked_pow(fraction.len().try_into().ok()?)?;
            return Some(Self::new(
                natural(&format!("{whole}{fraction}"))?,
                denominator,
            ));
        }
        let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
        let denominator = natural(denominator).filter(|&denominator| denominator > 0)?;
        Some(Self::new(natural(numerator)?, denominator))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.denominator {
            1 => write!(out, "{}", self.numerator),
            denominator => write!(out, "{}/{denominator}", self.numerator),
        }
    }
}

/// What a trace keeps of a step.
#[derive(Clone)]
pub(crate) struct Action {
    pub edges: Box<[Edge]>,
    channel: Option<ChannelId>,
}

impl Action {
    pub fn of(step: &Step) -> Self {
        Self {
            edges: step.edges[..].into(),
            channel: step.channel,
        }
    }

    fn labels<'a>(&'a self, description: &'a Description) -> impl Iterator<Item = &'a str> {
        labels(&self.edges, self.channel, description)
    }
}

#[derive(Clone)]
pub(crate) enum Event {
    /// The first entry, and no other.
    Start,
    /// More than zero, in the trace's units.
    Delay(i128),
    Step(Action),
}

/// Something that happened, and the state after it.
#[derive(Clone)]
pub(crate) struct Entry {
    pub event: Event,
    pub state: Vec<u64>,
    /// From the zero clock on.
    pub clocks: Vec<i128>,
}

impl Entry {
    /// Those of its step, if it has one.
    pub fn edges(&self) -> &[Edge] {
        match &self.event {
            Event::Step(action) => &action.edges,
            Event::Start | Event::Delay(_) => &[],
        }
    }

    pub fn bytes(&self) -> usize {
        let edges = size_of_val(self.edges());
        size_of::<Self>() + edges + heap_bytes(&self.state) + heap_bytes(&self.clocks)
    }
}

/// How a run goes on after its last entry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ending {
    /// It has shown what it was to show.
    Reached,
    /// Its next step is illegal.
    Illegal,
    /// No action is possible, now or later.
    Stuck,
    /// Time passes for ever.
    Waits,
    Loops {
        /// The entry to whose state it returns.
        to: usize,
        /// Whether the clocks return to their values too, and not only locations and variables.
        exactly: bool,
        /// Whether a round can take no time.
        instantly: bool,
    },
}

/// A concrete run with exact delays. It has been replayed on the model, and displays as a table.
#[derive(Clone)]
pub struct Trace {
    pub(crate) system: Arc<System>,
    pub(crate) entries: Vec<Entry>,
    /// Times count in units of `1 / scale`.
    pub(crate) scale: i128,
    pub(crate) ending: Ending,
}

impl Trace {
    /// The label of each step, in order.
    pub fn labels(&self) -> Vec<&str> {
        self.entries
            .iter()
            .filter_map(|entry| self.label(entry))
            .collect()
    }

    /// The run as a JSON array, as the command line prints it.
    pub fn to_json(&self) -> String {
        self.json().to_string()
    }

    /// For a run that loops, the index in [`Self::to_json`] of the entry to which it returns.
    pub fn loops_to(&self) -> Option<usize> {
        match self.ending {
            Ending::Loops { to, .. } => Some(to),
            _ => None,
        }
    }

    /// The same run in a system that lacks the last clocks.
    pub(crate) fn narrowed_to(mut self, system: &Arc<System>) -> Self {
        for entry in &mut self.entries {
            entry.clocks.truncate(system.description.clocks.len());
        }
        self.system = system.clone();
        self
    }

    fn repeats_exactly(&self) -> bool {
        matches!(self.ending, Ending::Loops { exactly: true, .. })
    }

    /// For a step, the label of its first participant.
    pub(crate) fn label<'a>(&'a self, entry: &'a Entry) -> Option<&'a str> {
        let Event::Step(step) = &entry.event else {
            return None;
        };
        step.labels(&self.system.description).next()
    }

    fn bytes(&self) -> usize {
        self.entries.iter().map(Entry::bytes).sum()
    }

    pub(crate) fn time(&self, amount: i128) -> Time {
        Time::new(amount, self.scale)
    }

    /// The transitions of the loop, each once.
    pub(crate) fn looped_transitions(&self) -> Vec<TransitionId> {
        let Some(to) = self.loops_to() else {
            return Vec::new();
        };
        let mut transitions = Vec::new();
        for entry in &self.entries[to + 1..] {
            let Event::Step(step) = &entry.event else {
                continue;
            };
            for edge in &step.edges {
                if !transitions.contains(&edge.transition()) {
                    transitions.push(edge.transition());
                }
            }
        }
        transitions
    }
}

impl fmt::Debug for Trace {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
