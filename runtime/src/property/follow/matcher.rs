//! Glushkov's automaton for a pattern: it has a *position* for each of the pattern's steps.
//!
//! A set of positions is a word with a bit for each. Position 0 stands for the start.

use super::{Follow, Label, MOST_STEPS, Pattern};
use crate::model::Edge;
use tagen_lang::description::Description;
use tagen_lang::diagnostic::Result;
use tagen_lang::id::ChannelId;

type Positions = u64;

/// Follows a run. Its state is the set of the positions that the run's last step may have matched.
pub(crate) struct Matcher {
    positions: Vec<Position>,
    /// Where the whole pattern may end.
    accepting: Positions,
    /// For each transition, those that take its label.
    taking_transition: Vec<Positions>,
    /// The same for each channel.
    taking_channel: Vec<Positions>,
}

struct Position {
    /// `None` takes any step.
    label: Option<String>,
    /// Those that may come next.
    next: Positions,
}

/// What the positions of a part of the pattern are to those around it.
struct Fragment {
    /// Where it may begin.
    first: Positions,
    /// Where a run may be after it. If it may be empty, those before it are among them.
    last: Positions,
    may_be_empty: bool,
}

fn contains(set: Positions, position: usize) -> bool {
    set >> position & 1 == 1
}

/// `go` matches `go` and each `go[1]`.
fn matches_label(wanted: &str, label: &str) -> bool {
    label
        .strip_prefix(wanted)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
}

/// Refuses a label that no step can have.
fn check_known(Label { name, span }: &Label, known: &[&str]) -> Result<()> {
    if known.iter().any(|label| matches_label(name, label)) {
        return Ok(());
    }
    let error = span.error(format!("no transition has the label `{name}`"));
    Err(error.suggest(name, known.iter().copied()))
}

impl Position {
    fn takes(&self, label: &str) -> bool {
        match &self.label {
            Some(wanted) => matches_label(wanted, label),
            None => true,
        }
    }
}

impl Matcher {
    /// The state before the first step.
    pub const START: Positions = 1;

    /// For a pattern without `first`, in a model with the labels `known`.
    pub(super) fn new(pattern: &Follow, description: &Description, known: &[&str]) -> Result<Self> {
        let start = Position {
            label: None,
            next: 0,
        };
        let mut matcher = Self {
            positions: vec![start],
            accepting: 0,
            taking_transition: Vec::new(),
            taking_channel: Vec::new(),
        };
        matcher.accepting = matcher.add(pattern, Self::START, known)?.last;
        for transition in &description.transitions {
            matcher
                .taking_transition
                .push(matcher.taking(&transition.label));
        }
        for channel in &description.channels {
            matcher.taking_channel.push(matcher.taking(&channel.name));
        }
        Ok(matcher)
    }

    /// The positions that take a step with this label.
    fn taking(&self, label: &str) -> Positions {
        let mut taking = 0;
        for (at, position) in self.positions.iter().enumerate() {
            taking |= Positions::from(position.takes(label)) << at;
        }
        taking
    }

    /// Lets each of `to` come after each of `from`.
    fn link(&mut self, from: Positions, to: Positions) {
        for (at, position) in self.positions.iter_mut().enumerate() {
            if contains(from, at) {
                position.next |= to;
            }
        }
    }

    /// Adds `pattern` after the positions `before`.
    fn add(&mut self, pattern: &Follow, before: Positions, known: &[&str]) -> Result<Fragment> {
        match &pattern.0 {
            Pattern::Step(label) => {
                if let Some(label) = label {
                    check_known(label, known)?;
                }
                debug_assert!(self.positions.len() <= MOST_STEPS, "a set is one word");
                let added = 1 << self.positions.len();
                self.positions.push(Position {
                    label: label.as_ref().map(|label| label.name.clone()),
                    next: 0,
                });
                self.link(before, added);
                Ok(Fragment {
                    first: added,
                    last: added,
                    may_be_empty: false,
                })
            }
            Pattern::Sequence(parts) => {
                let mut whole = Fragment {
                    first: 0,
                    last: before,
                    may_be_empty: true,
                };
                for part in parts {
                    let added = self.add(part, whole.last, known)?;
                    if whole.may_be_empty {
                        whole.first |= added.first;
                    }
                    whole.last = added.last;
                    whole.may_be_empty &= added.may_be_empty;
                }
                Ok(whole)
            }
            Pattern::Choice(options) => {
                let mut whole = Fragment {
                    first: 0,
                    last: 0,
                    may_be_empty: false,
                };
                for option in options {
                    let added = self.add(option, before, known)?;
                    whole.first |= added.first;
                    whole.last |= added.last;
                    whole.may_be_empty |= added.may_be_empty;
                }
                Ok(whole)
            }
            Pattern::Repeat(inner) => {
                let once = self.add(inner, before, known)?;
                self.link(once.last, once.first);
                Ok(Fragment {
                    first: once.first,
                    last: before | once.last,
                    may_be_empty: true,
                })
            }
            Pattern::First(_) => unreachable!("each option of `first` is an attempt of its own"),
        }
    }

    /// The state after a step, unless the run cannot go on to match. The label of a step is its
    /// channel, or else that of any participant.
    pub fn advance(
        &self,
        state: Positions,
        channel: Option<ChannelId>,
        edges: &[Edge],
    ) -> Option<Positions> {
        let mut next = 0;
        for (at, position) in self.positions.iter().enumerate() {
            if contains(state, at) {
                next |= position.next;
            }
        }
        let of_edge = |edge: &Edge| self.taking_transition[edge.transition().index()];
        let taking = match channel {
            Some(channel) => self.taking_channel[channel.index()],
            None => edges.iter().map(of_edge).fold(0, |all, one| all | one),
        };
        (next & taking != 0).then_some(next & taking)
    }

    /// Whether the run to a discrete state, whose last word is the matcher's, matches the whole
    /// pattern.
    pub fn accepts(&self, state: &[u64]) -> bool {
        state[state.len() - 1] & self.accepting != 0
    }
}
