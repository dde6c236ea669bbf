//! What the leader and the workers tell each other.

// The derived readers of optional fields trip this lint.
#![allow(clippy::question_mark)]

use crate::explore::{Ancestor, Stats};
use crate::limits::Limit;
use crate::natural::Natural;
use crate::stop::Stop;
use crate::store::Marks;
use crate::trace::Waypoint;
use nanoserde::{DeJson, SerJson};
use tagen_lang::diagnostic::Diagnostic;
use tagen_lang::fault::Fault;

/// For a message of the same program, on a line that loses nothing.
pub(super) fn read<T: DeJson>(text: &str) -> T {
    T::deserialize_json(text).expect("a host of this cluster wrote it")
}

/// A query, with the settings that only host 0 needs to be given.
#[derive(Clone, SerJson, DeJson)]
pub struct Posed {
    pub text: String,
    /// Which of the patterns to follow applies.
    pub attempt: usize,
    pub short_runs: bool,
    pub timeout_micros: Option<u64>,
}

/// What is looked for while an exploration grows.
#[derive(Clone, Copy, PartialEq, SerJson, DeJson)]
pub enum Look {
    Nothing,
    /// A discrete state in which the goal may hold.
    Prospect,
    Goal,
    /// A state in which the first measure has this value.
    Value(i64),
}

#[derive(Clone, Copy, PartialEq, SerJson, DeJson)]
pub enum Grain {
    Coarse,
    /// It meets the needs of the question's predicate.
    Fine,
}

/// How the discrete states are dealt out to the workers.
#[derive(Clone, Copy, PartialEq, SerJson, DeJson)]
pub enum Spread {
    /// So that few successors travel, if a guess at that can be made.
    Guessed,
    Even,
}

#[derive(Clone, Copy, PartialEq, SerJson, DeJson)]
pub enum Order {
    /// Begins an exploration with this number.
    Begin(u64, Grain, Spread),
    Forget(u64),
    /// Makes an exploration that of the following orders.
    Select(u64, Look),
    /// Explores and looks, until a worker finds something, meets a limit or wants a pause.
    Advance,
    Count,
    /// The furthest value of the measure with this number.
    Measure(usize),
    /// A node and some of those before it. It goes only to the node's worker.
    Ancestors(u32),
    /// Ends the query. It gets no report.
    End,
}

/// A [`Stop`] on its way to the leader.
#[derive(Clone, PartialEq, SerJson, DeJson)]
pub enum Trouble {
    Interrupt,
    Time,
    Memory,
    OtherLimit(String),
    IllegalStart(u32, i64),
    Undefined(Diagnostic),
    BadQuery(Diagnostic),
    Undecidable(Diagnostic),
    Bug(String),
}

impl From<Stop> for Trouble {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Limit(Limit::Interrupt) => Self::Interrupt,
            Stop::Limit(Limit::Time) => Self::Time,
            Stop::Limit(Limit::Memory) => Self::Memory,
            Stop::Limit(Limit::Other(reason)) => Self::OtherLimit(reason.into()),
            Stop::IllegalStart(fault) => Self::IllegalStart(fault.site, fault.value),
            Stop::Undefined(diagnostic) => Self::Undefined(diagnostic),
            Stop::BadQuery(diagnostic) => Self::BadQuery(diagnostic),
            Stop::Undecidable(diagnostic) => Self::Undecidable(diagnostic),
            Stop::Bug(what) => Self::Bug(what),
            Stop::Spurious => unreachable!("a cluster refuses stopwatches"),
        }
    }
}

impl Trouble {
    /// `host` is the one that had it.
    pub fn into_stop(self, host: &str) -> Stop {
        match self {
            Self::Interrupt => Limit::Interrupt.into(),
            Self::Time => Limit::Time.into(),
            Self::Memory => Limit::other(format!("{} on {host}", Limit::Memory)).into(),
            Self::OtherLimit(reason) => Limit::other(format!("{reason}, on {host}")).into(),
            Self::IllegalStart(site, value) => Stop::IllegalStart(Fault { site, value }),
            Self::Undefined(diagnostic) => Stop::Undefined(diagnostic),
            Self::BadQuery(diagnostic) => Stop::BadQuery(diagnostic),
            Self::Undecidable(diagnostic) => Stop::Undecidable(diagnostic),
            Self::Bug(what) => Stop::Bug(what),
        }
    }
}

#[derive(Clone, Copy, Default, SerJson, DeJson)]
pub struct Figures {
    pub visited: u64,
    pub stored: u64,
    pub discrete: u64,
    pub waiting: u64,
    pub bytes: u64,
}

impl Figures {
    pub fn add_to(self, total: &mut Stats) {
        total.visited += self.visited;
        total.stored += self.stored;
        total.discrete += self.discrete;
        total.waiting += self.waiting;
        total.bytes += self.bytes;
    }
}

#[derive(Clone, SerJson, DeJson)]
pub struct Link {
    state: Vec<u64>,
    key: Vec<u64>,
    parent: Option<(usize, u32)>,
}

impl From<Ancestor> for Link {
    fn from(ancestor: Ancestor) -> Self {
        Self {
            state: ancestor.waypoint.state,
            key: ancestor.waypoint.key.into_flattened(),
            parent: ancestor.parent,
        }
    }
}

impl From<Link> for Ancestor {
    fn from(link: Link) -> Self {
        let waypoint = Waypoint {
            state: link.state,
            key: bytemuck::cast_slice(&link.key).into(),
            marks: link.parent.map_or(Marks::NONE, |_| Marks::ACTION),
        };
        let parent = link.parent;
        Self { waypoint, parent }
    }
}

/// What one worker has to say after an order. Nodes are given by their numbers.
#[derive(Default, SerJson, DeJson)]
pub struct Report {
    pub trouble: Option<Trouble>,
    /// The bytes that its host has sent so far, if it is the one to count them.
    pub sent: u64,

    // Of its part of the selected exploration.
    pub figures: Figures,
    pub has_lost_successors: bool,
    pub illegal_step: Option<u32>,
    pub hit: Option<u32>,
    /// Where the goal could not be evaluated, since the last report.
    pub undefined: Option<Trouble>,

    // Each of these answers one kind of order.
    /// A digest of the abstraction and the owners with which it has begun.
    pub abstraction: String,
    pub count: Natural,
    pub value: Option<i64>,
    pub ancestors: Vec<Link>,
}
