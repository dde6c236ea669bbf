//! The steps of the network from a discrete state and a set of valuations, and what follows from them.

use super::misstep::{Culprit, Misstep};
use super::partners::{Partial, Partners};
use super::priorities::unblocked;
use crate::limits::{Limit, Limits, heap_bytes};
use crate::model::{Edge, Moves, Recorder, System, Update};
use std::collections::VecDeque;
use std::sync::Arc;
use tagen_lang::description::Description;
use tagen_lang::fault::Fault;
use tagen_lang::id::ChannelId;
use tagen_zones::{AnyZone, Bound, Constraint};

/// The most edges in all moves of one state. Listing them cannot be stopped, and this many take under a second.
const MOST_EDGES: usize = 1 << 25;

/// A set of clock valuations that can be narrowed: a zone, or a single point.
pub(crate) trait Valuations: Clone {
    fn meeting(self, constraints: &[Constraint]) -> Option<Self>;

    /// The memory that a copy takes.
    fn bytes(&self) -> usize;
}

impl Valuations for AnyZone {
    fn meeting(self, constraints: &[Constraint]) -> Option<Self> {
        self.and(constraints)
    }

    fn bytes(&self) -> usize {
        AnyZone::bytes(self)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    /// The participants, in the order of their updates.
    pub edges: Vec<Edge>,
    pub channel: Option<ChannelId>,
    /// When it can be taken: the guards, and what the target's invariant asks of the source.
    pub conditions: Vec<Constraint>,
    pub updates: Vec<Update>,
    pub target: Result<Vec<u64>, Misstep>,
}

/// The event or channel of each participant of a step.
pub(crate) fn labels<'a>(
    edges: &'a [Edge],
    channel: Option<ChannelId>,
    description: &'a Description,
) -> impl Iterator<Item = &'a str> {
    edges.iter().map(move |edge| match channel {
        Some(channel) => description.channels[channel.index()].name.as_str(),
        None => &description.transition(edge.transition()).label,
    })
}

impl Step {
    pub fn labels<'a>(&'a self, description: &'a Description) -> impl Iterator<Item = &'a str> {
        labels(&self.edges, self.channel, description)
    }

    pub fn bytes(&self) -> usize {
        let lists =
            heap_bytes(&self.edges) + heap_bytes(&self.conditions) + heap_bytes(&self.updates);
        size_of::<Self>() + lists + self.target.as_ref().map_or(0, heap_bytes)
    }
}

/// How a discrete state lets time pass.
pub(crate) struct Stay {
    pub invariant: Vec<Constraint>,
    pub urgent: bool,
}

impl Stay {
    pub fn is_endless(&self) -> bool {
        !self.urgent && !self.invariant.iter().any(Constraint::is_upper_bound)
    }

    /// Whether each valuation that waits as long as it may gets to an instant where no more time can pass.
    pub fn has_last_instant(&self) -> bool {
        let mut ceilings = self
            .invariant
            .iter()
            .filter(|constraint| constraint.is_upper_bound());
        self.urgent || !self.is_endless() && ceilings.all(|ceiling| !ceiling.bound.is_strict())
    }

    /// All that `zone`, which meets the invariant, can reach by waiting.
    pub fn future(&self, zone: AnyZone) -> AnyZone {
        if self.urgent {
            return zone;
        }
        zone.delayed()
            .and(&self.invariant)
            .expect("waiting for no time keeps the invariant")
    }

    /// The valuations from which waiting leads into `zone`.
    pub fn past(&self, zone: &AnyZone) -> Vec<Constraint> {
        if self.urgent {
            zone.constraints()
        } else {
            zone.past()
        }
    }

    /// The parts of `zone` where no time at all can pass.
    pub fn at_the_end(&self, zone: &AnyZone) -> Vec<AnyZone> {
        if self.urgent {
            return vec![zone.clone()];
        }
        let reached = |limit: &Constraint| {
            Constraint::new(
                0,
                limit.left,
                Bound::new(-limit.bound.finite_constant(), false),
            )
        };
        let limits = self
            .invariant
            .iter()
            .filter(|constraint| constraint.is_upper_bound());
        limits
            .filter_map(|limit| zone.clone().and([&reached(limit)]))
            .collect()
    }
}

pub(crate) struct Stepper {
    pub system: Arc<System>,
    /// How many units of a zone make one unit of time.
    pub scale: i128,
    prioritised: bool,
    moves: Moves,
}

impl Stepper {
    /// `scale` is a multiple of the model's.
    pub fn new(system: Arc<System>, scale: i128) -> Self {
        Self {
            prioritised: system.description.has_priorities(),
            system,
            scale,
            moves: Moves::default(),
        }
    }

    fn factor(&self) -> i128 {
        self.scale / i128::from(self.system.description.scale)
    }

    /// `None` if the variables break the invariant.
    pub fn try_stay(&mut self, state: &[u64]) -> Result<Option<Stay>, Fault> {
        let mut recorder = Recorder::new(self.factor());
        let holds = self.system.code.invariant(state, &mut recorder)?;
        Ok(holds.then(|| Stay {
            invariant: recorder.conditions,
            urgent: self.system.code.is_urgent(state, &mut self.moves),
        }))
    }

    /// For a state that was reached.
    pub fn stay(&mut self, state: &[u64]) -> Stay {
        self.try_stay(state)
            .ok()
            .flatten()
            .expect("a state that was reached meets its invariant")
    }

    /// False only if the locations and variables offer no move with an edge that passes `test`.
    pub fn may_offer(&mut self, state: &[u64], test: impl Fn(&Edge) -> bool) -> bool {
        self.system.code.step(state, &mut self.moves);
        self.moves.is_truncated()
            || self
                .moves
                .groups()
                .iter()
                .any(|&group| self.moves.edges(group).iter().any(&test))
    }

    /// Each step, legal or not, with the valuations from which it can be taken.
    pub fn steps<'a, V: Valuations>(
        &self,
        state: &'a [u64],
        from: V,
        limits: &'a Limits<'a>,
    ) -> Result<Steps<'a, V>, Limit> {
        let room = limits.list_room() / Moves::EDGE_BYTES;
        let mut moves = Moves::allowing(room.min(MOST_EDGES));
        self.system.code.step(state, &mut moves);
        if moves.is_truncated() && room < MOST_EDGES {
            return Err(Limit::Memory);
        }
        if moves.is_truncated() {
            return Err(Limit::other(format!(
                "the moves of one state have more than {MOST_EDGES} participants"
            )));
        }
        let mut steps = Steps {
            system: self.system.clone(),
            factor: self.factor(),
            state,
            from,
            limits,
            moves,
            group: 0,
            partners: None,
            ready: VecDeque::new(),
        };
        if self.prioritised {
            steps.apply_priorities()?;
        }
        Ok(steps)
    }
}

/// The steps of one state, each worked out when it is asked for. A limit leaves the rest incomplete.
pub(crate) struct Steps<'a, V> {
    system: Arc<System>,
    factor: i128,
    state: &'a [u64],
    from: V,
    limits: &'a Limits<'a>,
    moves: Moves,
    /// The group of moves whose turn it is, and its partners once it has begun.
    group: usize,
    partners: Option<Partners<V>>,
    ready: VecDeque<(Step, V)>,
}

impl<V: Valuations> Iterator for Steps<'_, V> {
    type Item = Result<(Step, V), Limit>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() {
            let &group = self.moves.groups().get(self.group)?;
            let partners = self.partners.get_or_insert_with(|| {
                Partners::new(
                    &self.system,
                    self.factor,
                    self.state,
                    &self.moves,
                    group,
                    self.from.clone(),
                )
            });
            match partners.next(self.limits) {
                Err(limit) => return Some(Err(limit)),
                Ok(Some(partial)) => {
                    if !self.moves.is_committed()
                        || partial.edges.iter().any(|edge| edge.is_committed())
                    {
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

impl<V: Valuations> Steps<'_, V> {
    /// Works out all steps at once, since any may block any other.
    fn apply_priorities(&mut self) -> Result<(), Limit> {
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

    /// Runs the updates and the target's invariant, and gives the target unless the invariant excludes it.
    /// `culprits` gets the transition behind each of the recorder's checks.
    fn run(
        &self,
        partial: &Partial<V>,
        recorder: &mut Recorder,
        culprits: &mut Vec<Culprit>,
    ) -> Result<Option<Vec<u64>>, Misstep> {
        if let Some(misstep) = &partial.misstep {
            return Err(misstep.clone());
        }
        let mut target = self.state.to_vec();
        for &edge in &partial.edges {
            let culprit = Culprit::Transition(edge.transition());
            let outcome = self.system.code.post(edge, &mut target, recorder);
            culprits.resize(recorder.checks.len(), culprit.clone());
            outcome.map_err(|fault| Misstep { fault, culprit })?;
        }
        match self.system.code.invariant(&target, recorder) {
            Ok(holds) => Ok(holds.then_some(target)),
            Err(fault) => {
                let after = partial.edges.iter().map(|edge| edge.transition()).collect();
                Err(Misstep {
                    fault,
                    culprit: Culprit::Invariant { after },
                })
            }
        }
    }

    /// Makes the steps of one combination ready: one for each clock that can go negative, and the rest.
    fn complete(&mut self, partial: Partial<V>, channel: Option<ChannelId>) {
        let mut recorder = Recorder::new(self.factor);
        let mut culprits = Vec::new();
        let outcome = self.run(&partial, &mut recorder, &mut culprits);
        debug_assert_eq!(
            culprits.len(),
            recorder.checks.len(),
            "an invariant sets no clock"
        );
        let mut add = |part: Option<Partial<V>>, target| {
            if let Some(Partial {
                edges,
                conditions,
                valuations,
                ..
            }) = part
            {
                let step = Step {
                    edges,
                    channel,
                    conditions,
                    updates: recorder.updates.clone(),
                    target,
                };
                self.ready.push_back((step, valuations));
            }
        };
        for (check, culprit) in recorder.checks.iter().zip(culprits) {
            let at = check.condition;
            let fault = check.fault;
            let earlier = partial.clone().meeting(&recorder.conditions[..at]);
            let negative =
                earlier.and_then(|part| part.meeting(&[recorder.conditions[at].negated()]));
            add(negative, Err(Misstep { fault, culprit }));
        }
        if let Some(target) = outcome.transpose() {
            add(partial.meeting(&recorder.conditions), target);
        }
    }
}
