//! Asks a model's code for the steps and the delays of a discrete state.

use super::partners::Partners;
use super::stay::Stay;
use super::steps::Steps;
use super::valuations::Valuations;
use crate::limits::{Limit, Limits};
use crate::model::{Edge, Moves, Recorder, System};
use std::sync::Arc;
use tagen_lang::fault::Fault;
use tagen_lang::id::TransitionId;

/// The most edges in all moves of one state. Listing them cannot be stopped, and this many take
/// under a second.
const MOST_EDGES: usize = 1 << 25;

pub(crate) struct Stepper {
    pub system: Arc<System>,
    /// How many units of a zone make one unit of time. It is a multiple of the model's scale.
    pub scale: i128,
    has_priorities: bool,
    /// Scratch space, for moves that are looked at and not kept.
    moves: Moves,
}

impl Stepper {
    pub fn new(system: Arc<System>, scale: i128) -> Self {
        Self {
            has_priorities: system.description.has_priorities(),
            system,
            scale,
            moves: Moves::default(),
        }
    }

    /// How many units of a zone make one unit of the model's constants.
    pub fn factor(&self) -> i128 {
        let model_scale = i128::from(self.system.description.scale);
        debug_assert_eq!(self.scale % model_scale, 0);
        self.scale / model_scale
    }

    /// `None` if the variables break the invariant.
    pub fn try_stay(&mut self, state: &[u64]) -> Result<Option<Stay>, Fault> {
        let mut recorder = Recorder::new(self.factor());
        let holds = self.system.code.invariant(state, &mut recorder)?;
        if !holds {
            return Ok(None);
        }
        debug_assert!(recorder.updates.is_empty(), "an invariant sets no clock");
        Ok(Some(Stay {
            invariant: recorder.conditions,
            urgent: self.system.code.is_urgent(state, &mut self.moves),
            stopped: recorder.stopped,
        }))
    }

    /// For a state that was reached.
    pub fn stay(&mut self, state: &[u64]) -> Stay {
        match self.try_stay(state) {
            Ok(Some(stay)) => stay,
            Ok(None) | Err(_) => panic!("a state that was reached meets its invariant"),
        }
    }

    /// False only if the locations and variables offer no move with an edge that passes `test`.
    pub fn may_offer(&mut self, state: &[u64], test: impl Fn(&Edge) -> bool) -> bool {
        self.system.code.step(state, &mut self.moves);
        let moves = &self.moves;
        let mut edges = moves.groups().iter().flat_map(|&group| moves.edges(group));
        moves.is_truncated() || edges.any(test)
    }

    /// Each step, legal or not, with the valuations from which it can be taken.
    pub fn steps<'a, V: Valuations>(
        &self,
        state: &'a [u64],
        from: V,
        limits: &'a Limits<'a>,
    ) -> Result<Steps<'a, V>, Limit> {
        let mut steps = self.unranked_steps(state, from, limits)?;
        if self.has_priorities {
            steps.apply_priorities()?;
        }
        Ok(steps)
    }

    /// The same as if there were no priorities.
    #[inline]
    pub fn unranked_steps<'a, V: Valuations>(
        &self,
        state: &'a [u64],
        from: V,
        limits: &'a Limits<'a>,
    ) -> Result<Steps<'a, V>, Limit> {
        let moves = self.all_moves(state, limits)?;
        let system = self.system.clone();
        Ok(Steps::new(
            system,
            self.factor(),
            state,
            moves,
            from,
            limits,
        ))
    }

    /// The first edges that can join a transition as far as their guards go, with that transition,
    /// and the valuations that meet those guards.
    pub fn first_company<V: Valuations>(
        &self,
        transition: TransitionId,
        state: &[u64],
        from: V,
        limits: &Limits,
    ) -> Result<Option<(Vec<Edge>, V)>, Limit> {
        let moves = self.all_moves(state, limits)?;
        let has_it = |edges: &[Edge]| edges.iter().any(|edge| edge.transition() == transition);
        for &group in moves.groups() {
            if !has_it(moves.edges(group)) {
                continue;
            }
            let mut partners = Partners::new(
                &self.system,
                self.factor(),
                state,
                &moves,
                group,
                from.clone(),
            );
            while let Some(partial) = partners.next(limits)? {
                if has_it(&partial.edges) && moves.admits(&partial.edges) {
                    return Ok(Some((partial.edges, partial.valuations)));
                }
            }
        }
        Ok(None)
    }

    fn all_moves(&self, state: &[u64], limits: &Limits) -> Result<Moves, Limit> {
        let room = limits.list_room() / Moves::EDGE_BYTES;
        let mut moves = Moves::allowing(room.min(MOST_EDGES));
        self.system.code.step(state, &mut moves);
        if !moves.is_truncated() {
            Ok(moves)
        } else if room < MOST_EDGES {
            Err(Limit::Memory)
        } else {
            Err(Limit::other(format!(
                "the moves of one state have more than {MOST_EDGES} participants"
            )))
        }
    }
}
