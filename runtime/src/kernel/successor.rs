//! A symbolic state as the general kernel makes it: with its exact zone, and how it came about.

use super::abstraction::Abstraction;
use crate::limits::{Limits, heap_bytes};
use crate::model::Update;
use crate::semantics::{Stay, Step};
use crate::stop::Stop;
use crate::store::{GlobalNodeId, Heading, Marks, Outbox};
use tagen_zones::{AnyZone, Constraint};

/// One thing that happened to the clocks. A trace is found by solving a list of these.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Op {
    Require(Constraint),
    Update(Update),
    Delay,
}

impl Op {
    pub fn require(constraints: &[Constraint]) -> impl Iterator<Item = Self> {
        constraints.iter().copied().map(Self::Require)
    }
}

#[derive(Clone)]
pub(crate) struct Successor {
    pub state: Vec<u64>,
    pub zone: AnyZone,
    /// The kind of edge that leads here.
    pub marks: Marks,
    /// `None` unless a step of the model leads here.
    pub step: Option<Step>,
    /// What happened after the step, or without one.
    pub ops: Vec<Op>,
}

impl Successor {
    /// A symbolic state to which nothing has happened yet.
    pub fn at(state: &[u64], zone: AnyZone) -> Self {
        Self {
            state: state.to_vec(),
            zone,
            marks: Marks::NONE,
            step: None,
            ops: Vec::new(),
        }
    }

    /// The part that meets all of `constraints`, unless it is empty.
    pub fn meeting(&self, constraints: &[Constraint]) -> Option<Self> {
        let zone = self.zone.clone().and(constraints)?;
        let earlier = self.ops.iter().copied();
        let ops = earlier.chain(Op::require(constraints)).collect();
        Some(Self {
            state: self.state.clone(),
            zone,
            marks: self.marks,
            step: self.step.clone(),
            ops,
        })
    }

    pub fn bytes(&self) -> usize {
        let step = self.step.as_ref().map_or(0, Step::bytes);
        size_of::<Self>()
            + heap_bytes(&self.state)
            + self.zone.bytes()
            + step
            + heap_bytes(&self.ops)
    }

    /// Adds its keys to `out`.
    pub fn emit(
        &self,
        abstraction: &Abstraction,
        parent: GlobalNodeId,
        out: &mut Outbox,
        limits: &Limits,
    ) -> Result<(), Stop> {
        for key in abstraction.keys(&self.state, &self.zone, limits)? {
            let heading = Heading {
                state: &self.state,
                parent,
                marks: self.marks,
            };
            out.add_key(heading, &key);
        }
        Ok(out.check(limits)?)
    }

    /// As [`Self::meeting`], without a copy. It notes only the constraints that take something away,
    /// which keeps a long path with many invariants small.
    pub(super) fn into_meeting(mut self, constraints: &[Constraint]) -> Option<Self> {
        for constraint in constraints {
            if !self.zone.implies(constraint) {
                self.zone = self.zone.and([constraint])?;
                self.ops.push(Op::Require(*constraint));
            }
        }
        Some(self)
    }

    /// After any delay, whatever the invariant.
    pub(super) fn delayed(mut self, stay: &Stay) -> Self {
        self.zone = stay.delayed(self.zone);
        self.ops.push(Op::Delay);
        self
    }

    pub(super) fn reset(&mut self, clock: usize) {
        self.zone.assign(clock, 0, 0);
        self.ops.push(Op::Update(Update {
            clock,
            from: 0,
            offset: 0,
        }));
    }
}

/// Takes successors one at a time, so that those of a wide step need not be held together.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(&Abstraction, Successor) -> Result<(), Stop>;
