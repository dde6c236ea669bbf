//! The steps from a discrete state and a set of valuations: each combination of partners of each
//! move, with its updates and its target's invariant.

use super::misstep::{Culprit, Misstep};
use super::partial::Partial;
use super::partners::Partners;
use super::priorities::unblocked;
use super::step::Step;
use super::valuations::Valuations;
use crate::limits::{Limit, Limits};
use crate::model::{Edge, Group, Moves, Recorder, System};
use std::collections::VecDeque;
use std::sync::Arc;
use tagen_lang::id::ChannelId;

/// The steps of one state, each worked out when it is asked for. A limit leaves the rest
/// incomplete.
pub(crate) struct Steps<'a, V> {
    system: Arc<System>,
    /// That of a [`Recorder`].
    factor: i128,
    state: &'a [u64],
    from: V,
    limits: &'a Limits<'a>,
    moves: Moves,
    /// If there are some, steps of other edges may be left out.
    wanted: Option<&'a [Edge]>,
    /// The group of moves whose turn it is.
    group: usize,
    /// Its partners, once it has begun.
    partners: Option<Partners<V>>,
    /// The steps that have been worked out but not handed on.
    ready: VecDeque<(Step, V)>,
}

/// Where the updates of a step lead, whatever the clocks.
enum Outcome {
    Target(Vec<u64>),
    /// The target's invariant cannot hold.
    Excluded,
    Illegal(Misstep),
}

impl<V: Valuations> Iterator for Steps<'_, V> {
    type Item = Result<(Step, V), Limit>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() {
            let &group = self.moves.groups().get(self.group)?;
            if self.partners.is_none() && !self.may_be_wanted(group) {
                self.group += 1;
                continue;
            }
            let partners = self.partners.get_or_insert_with(|| {
                let from = self.from.clone();
                let mut partners = Partners::new(
                    &self.system,
                    self.factor,
                    self.state,
                    &self.moves,
                    group,
                    from,
                );
                if let Some(edges) = self.wanted {
                    partners.keep_only(edges);
                }
                partners
            });
            match partners.next(self.limits) {
                Err(limit) => return Some(Err(limit)),
                Ok(Some(partial)) => {
                    // The group has a committed edge, but this combination may have left it out.
                    if self.moves.admits(&partial.edges) {
                        self.complete(partial, group.channel());
                    }
                }
                Ok(None) => {
                    self.partners = None;
                    self.group += 1;
                }
            }
        }
        self.ready.pop_front().map(Ok)
    }
}

impl<'a, V: Valuations> Steps<'a, V> {
    /// `moves` are all those of `state`.
    pub(super) fn new(
        system: Arc<System>,
        factor: i128,
        state: &'a [u64],
        moves: Moves,
        from: V,
        limits: &'a Limits<'a>,
    ) -> Self {
        debug_assert!(!moves.is_truncated());
        Self {
            system,
            factor,
            state,
            from,
            limits,
            moves,
            wanted: None,
            group: 0,
            partners: None,
            ready: VecDeque::new(),
        }
    }

    /// The step of just these edges, if it is legal. The steps must be those of a single valuation.
    pub fn legal_one(mut self, edges: &'a [Edge]) -> Result<Option<Step>, Limit> {
        self.wanted = Some(edges);
        for step in self {
            let (step, _) = step?;
            if step.edges == edges && step.target.is_ok() {
                return Ok(Some(step));
            }
        }
        Ok(None)
    }

    fn may_be_wanted(&self, group: Group) -> bool {
        let offered = self.moves.edges(group);
        self.wanted.is_none_or(|edges| {
            let mut ends = edges.first().into_iter().chain(edges.last());
            ends.all(|edge| offered.contains(edge))
        })
    }

    /// Works out all steps at once, since any may block any other.
    pub(super) fn apply_priorities(&mut self) -> Result<(), Limit> {
        let limits = self.limits;
        let mut all = Vec::new();
        let mut bytes = 0;
        for step in self.by_ref() {
            let (step, valuations) = step?;
            bytes += step.bytes() + valuations.bytes();
            limits.check_list(bytes)?;
            all.push((step, valuations));
        }
        self.ready = unblocked(&all, &self.system.description, limits)?.into();
        Ok(())
    }

    /// Runs the updates and the target's invariant. `culprits` gets the transition behind each of
    /// the recorder's checks.
    fn run(
        &self,
        partial: &Partial<V>,
        recorder: &mut Recorder,
        culprits: &mut Vec<Culprit>,
    ) -> Outcome {
        if let Some(misstep) = &partial.misstep {
            return Outcome::Illegal(misstep.clone());
        }
        let mut target = self.state.to_vec();
        for &edge in &partial.edges {
            let culprit = Culprit::Transition(edge.transition());
            let posted = self.system.code.post(edge, &mut target, recorder);
            culprits.resize(recorder.checks.len(), culprit.clone());
            if let Err(fault) = posted {
                return Outcome::Illegal(Misstep { fault, culprit });
            }
        }
        match self.system.code.invariant(&target, recorder) {
            Ok(true) => Outcome::Target(target),
            Ok(false) => Outcome::Excluded,
            Err(fault) => {
                let after = partial.edges.iter().map(|edge| edge.transition()).collect();
                let culprit = Culprit::Invariant { after };
                Outcome::Illegal(Misstep { fault, culprit })
            }
        }
    }

    /// Makes the steps of one combination ready: an illegal one for each update that can make a
    /// clock negative, and one for the valuations where none does.
    fn complete(&mut self, partial: Partial<V>, channel: Option<ChannelId>) {
        let mut recorder = Recorder::new(self.factor);
        let mut culprits = Vec::new();
        let outcome = self.run(&partial, &mut recorder, &mut culprits);
        debug_assert_eq!(
            culprits.len(),
            recorder.checks.len(),
            "an invariant sets no clock"
        );
        let mut add = |part: Partial<V>, target| {
            let step = Step {
                edges: part.edges,
                channel,
                conditions: part.conditions,
                updates: recorder.updates.clone(),
                target,
            };
            self.ready.push_back((step, part.valuations));
        };
        for (check, culprit) in recorder.checks.iter().zip(culprits) {
            // The valuations that get as far as this check, and fail it.
            let earlier = &recorder.conditions[..check.condition];
            let failure = recorder.conditions[check.condition].negated();
            if let Some(part) = partial.clone().meeting(earlier)
                && let Some(part) = part.meeting(&[failure])
            {
                let fault = check.fault;
                add(part, Err(Misstep { fault, culprit }));
            }
        }
        let target = match outcome {
            Outcome::Target(target) => Ok(target),
            Outcome::Illegal(misstep) => Err(misstep),
            Outcome::Excluded => return,
        };
        if let Some(part) = partial.meeting(&recorder.conditions) {
            add(part, target);
        }
    }
}
