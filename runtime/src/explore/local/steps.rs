//! The successors of a local zone.

use crate::kernel::Abstraction;
use crate::limits::{Limits, WIDE_STEP};
use crate::model::{Edge, Moves, Recorder, System, Update};
use crate::semantics::{Misstep, Stepper};
use crate::stop::Stop;
use std::sync::Arc;
use tagen_lang::description::Urgency;
use tagen_zones::{Constraint, LocalZone, SavedZone};

/// What a step asks of the clocks before it, and what it does to them.
#[derive(Clone, Copy)]
pub(super) struct Effect<'a> {
    /// Empty for the start, in which all teams take part.
    pub edges: &'a [Edge],
    pub conditions: &'a [Constraint],
    pub updates: &'a [Update],
}

/// Takes each successor: how it came about, its discrete state and its zone. The order is the same
/// each time. Some may come twice.
pub(super) type Sink<'a> = &'a mut dyn FnMut(Effect, &[u64], &mut LocalZone) -> Result<(), Stop>;

/// The zone on which a step is taken.
struct Mover {
    system: Arc<System>,
    zone: LocalZone,
    /// Those that take part in the step, each once.
    teams: Vec<usize>,
    /// Whether the model has an urgent or a committed location.
    has_urgency: bool,
    /// That of the step's target.
    invariant: Recorder,
}

impl Mover {
    /// Brings the teams of `edges` to one time at which `conditions` hold, if there is one.
    fn meet(&mut self, edges: &[Edge], conditions: &[Constraint]) -> bool {
        let of_process = &self.system.description.teams.of_process;
        self.teams.clear();
        for edge in edges {
            let team = of_process[edge.process().index()] as usize;
            if !self.teams.contains(&team) {
                self.teams.push(team);
            }
        }
        let zone = &mut self.zone;
        conditions.iter().all(|atom| zone.constrain(atom))
            && (self.teams[1..].iter()).all(|&team| zone.synchronise(self.teams[0], team))
    }

    /// Lets the teams that have moved wait in `target`, within its invariant. The others have
    /// waited before, and the step has asked nothing of their times.
    fn arrive(&mut self, effect: Effect, target: &[u64], sink: Sink) -> Result<(), Stop> {
        let zone = &mut self.zone;
        for update in effect.updates {
            zone.assign(update.clock, update.from, update.offset);
        }
        let invariant = &self.invariant.conditions;
        let mut others = invariant.iter().filter(|atom| !atom.is_upper_bound());
        if !others.all(|atom| zone.constrain(atom)) {
            return Ok(());
        }
        for &team in &self.teams {
            if !(self.has_urgency && self.system.holds_time_of(team, target)) {
                zone.delay(team);
            }
        }
        // A ceiling that holds after a wait has held before it.
        if invariant.iter().all(|atom| zone.constrain(atom)) {
            sink(effect, target, zone)?;
        }
        Ok(())
    }

    /// Notes the invariant of a state that the general semantics has admitted.
    fn note_invariant(&mut self, state: &[u64]) {
        self.invariant.clear();
        let outcome = self.system.code.invariant(state, &mut self.invariant);
        debug_assert_eq!(outcome, Ok(true));
    }
}

pub(super) struct LocalSteps {
    abstraction: Arc<Abstraction>,
    stepper: Stepper,
    mover: Mover,
    /// Scratch space.
    moves: Moves,
    recorder: Recorder,
    target: Vec<u64>,
}

impl LocalSteps {
    /// `None` if the constants are too large.
    pub fn new(abstraction: &Arc<Abstraction>) -> Option<Self> {
        let system = &abstraction.system;
        let teams = &system.description.teams;
        let factor = abstraction.factor().into();
        let processes = system.description.processes.iter();
        let mut locations = processes.flat_map(|process| &process.locations);
        let mover = Mover {
            has_urgency: locations.any(|location| location.urgency != Urgency::None),
            system: system.clone(),
            zone: LocalZone::new(&teams.of_clock, teams.count(), abstraction.largest())?,
            teams: Vec::new(),
            invariant: Recorder::new(factor),
        };
        Some(Self {
            abstraction: abstraction.clone(),
            stepper: Stepper::new(system.clone(), abstraction.needs.scale.into()),
            mover,
            moves: Moves::default(),
            recorder: Recorder::new(factor),
            target: Vec::new(),
        })
    }

    pub fn zone(&mut self) -> &mut LocalZone {
        &mut self.mover.zone
    }

    /// The symbolic state in which all teams begin at one time where `conditions` hold, if any.
    pub fn root(
        &mut self,
        state: &[u64],
        conditions: &[Constraint],
        sink: Sink,
    ) -> Result<(), Stop> {
        let stay = self.stepper.try_stay(state).map_err(Stop::IllegalStart)?;
        let mover = &mut self.mover;
        mover.zone.restart();
        if stay.is_none() || !conditions.iter().all(|atom| mover.zone.constrain(atom)) {
            return Ok(());
        }
        mover.teams = (0..mover.system.description.teams.count()).collect();
        mover.note_invariant(state);
        let effect = Effect {
            edges: &[],
            conditions,
            updates: &[],
        };
        mover.arrive(effect, state, sink)
    }

    /// Gives the first illegal step from the synchronised part.
    pub fn expand(
        &mut self,
        state: &[u64],
        source: &SavedZone,
        limits: &Limits,
        sink: Sink,
    ) -> Result<Option<Misstep>, Stop> {
        if self.expand_plainly(state, source, limits, sink)? {
            return Ok(None);
        }
        let mut illegal = None;
        let anywhere = self.abstraction.zone(&[]).expect("there is a valuation");
        let mover = &mut self.mover;
        for step in self.stepper.steps(state, anywhere, limits)? {
            let (step, _) = step?;
            mover.zone.load(source);
            if !mover.meet(&step.edges, &step.conditions) {
                continue;
            }
            let effect = Effect {
                edges: &step.edges,
                conditions: &step.conditions,
                updates: &step.updates,
            };
            match &step.target {
                Ok(target) => {
                    mover.note_invariant(target);
                    mover.arrive(effect, target, sink)?;
                }
                // A team may have run ahead to a time that the others never reach.
                Err(misstep) if illegal.is_none() && mover.zone.synchronise_all() => {
                    illegal = Some(misstep.clone());
                }
                Err(_) => {}
            }
        }
        Ok(illegal)
    }

    /// Gives `false` where it meets a fault, an optional party or a large product.
    fn expand_plainly(
        &mut self,
        state: &[u64],
        source: &SavedZone,
        limits: &Limits,
        sink: Sink,
    ) -> Result<bool, Stop> {
        let code = &*self.abstraction.system.code;
        let mover = &mut self.mover;
        let recorder = &mut self.recorder;
        code.step(state, &mut self.moves);
        if !self.moves.flatten() {
            return Ok(false);
        }
        'moves: for (number, &group) in self.moves.groups().iter().enumerate() {
            if number % WIDE_STEP == WIDE_STEP - 1 {
                limits.check_time()?;
            }
            let edges = self.moves.edges(group);
            recorder.clear();
            for &edge in edges.iter().filter(|edge| edge.is_timed()) {
                match code.guard(edge, state, recorder) {
                    Ok(true) => {}
                    Ok(false) => continue 'moves,
                    Err(_) => return Ok(false),
                }
            }
            mover.zone.load(source);
            if !mover.meet(edges, &recorder.conditions) {
                continue;
            }
            self.target.clear();
            self.target.extend_from_slice(state);
            for &edge in edges {
                if code.post(edge, &mut self.target, recorder).is_err() {
                    return Ok(false);
                }
            }
            debug_assert!(recorder.checks.is_empty(), "no copy has an offset");
            mover.invariant.clear();
            match code.invariant(&self.target, &mut mover.invariant) {
                Ok(true) => {}
                Ok(false) => continue,
                Err(_) => return Ok(false),
            }
            let effect = Effect {
                edges,
                conditions: &recorder.conditions,
                updates: &recorder.updates,
            };
            mover.arrive(effect, &self.target, sink)?;
        }
        Ok(true)
    }
}
