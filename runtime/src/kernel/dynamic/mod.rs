//! The kernel for all that a packed zone cannot do: priorities, other scales and lanes, ticks,
//! conditions that are not convex, and many clocks of which few matter at a time.
//!
//! It is compiled once. It runs the generated functions on a recorder, as the general kernel does,
//! but applies what they ask to vectorised zones that it reuses. It explains nothing: a state with
//! a fault, or with anything else that is rare, is declined and goes to the general kernel.

mod active;
mod arrival;
mod blockers;
mod cut;
mod deadlock;
mod live;
mod stack;
mod steps;
mod within;

use super::abstraction::Abstraction;
use super::general::General;
use super::largest::LargestKeys;
use super::observer::Observer;
use super::parts::Parts;
use super::source::{Attempt, Declined, Outlet, Source};
use crate::model::{Edge, Moves, Recorder};
use crate::property::{Predicate, Shape};
use crate::store::{GlobalNodeId, Marks, Outbox};
use active::ActiveClocks;
use blockers::Blockers;
use cut::Instant;
use deadlock::Aside;
use stack::{Level, Stack};
use tagen_zones::{Bound, Constraint, Key, KeyReader, KeyWriter, Precision};
use within::Waits;

/// Room to work in, kept from state to state. Constraints speak of slots, but for the recorder's.
///
/// Aligned, so that the kernels of two threads share no cache line.
#[repr(align(128))]
pub(super) struct Dynamic {
    clocks: ActiveClocks,
    zones: Stack,
    reader: KeyReader,
    writer: KeyWriter,
    recorder: Recorder,
    /// The moves of the source.
    moves: Moves,
    /// For the test of urgency, which must not overwrite the moves of the source.
    urgent_moves: Moves,
    /// The participants of the step that is being put together.
    edges: Vec<Edge>,
    /// How many choices of participants have been tried, in all states.
    choices: u32,
    /// What that step has asked of the source so far.
    conditions: Vec<Constraint>,
    /// A stack of the conjunctions that are being cut out of it.
    holes: Vec<Constraint>,
    /// `None` in a model without priorities.
    blockers: Option<Blockers>,
    target: Vec<u64>,
    /// The upper bounds that hold in the target.
    ceilings: Vec<Constraint>,
    /// The slots of the clocks that stand still there.
    stopped: Vec<usize>,
    /// The faces of the source on which no step has yet been found. See [`live`].
    faces: Vec<Constraint>,
    /// Those conditions of a step that the source does not imply.
    cutting: Vec<Constraint>,
    /// The side of each difference on which the target lies.
    sides: Vec<bool>,
    /// Whether the source must be narrowed to its invariant. See [`Self::load_reached`].
    needs_invariant: bool,
    /// Lists that are not in use.
    spare_parts: Vec<Parts>,
    waits: Waits,
    largest: LargestKeys,
    aside: Aside,
    /// What the latest source has needed.
    pub seen: Seen,
}

/// The rarer ways through the kernel, for a test to tell that they were taken.
#[derive(Clone, Copy, Default)]
pub(super) struct Seen {
    /// A delay kept to a union of several parts.
    pub union: bool,
    /// It went from one of them into another.
    pub crossing: bool,
    /// `deadlock` was evaluated.
    pub deadlock: bool,
    /// It held in only a part of a zone.
    pub partial_deadlock: bool,
}

/// The dynamic kernel, which is built on its first use: many searches never need its tables.
pub(super) struct LazyDynamic {
    /// `None` for zones that are no matrices, or for enormous constants.
    precision: Option<Precision>,
    built: Option<Box<Dynamic>>,
}

impl LazyDynamic {
    pub fn new(abstraction: &Abstraction, observer: &Observer) -> Self {
        // See `Precision`. A delay through several parts is several delays.
        let times = match abstraction.system.description.has_stopwatches() {
            true => 3,
            false if observer.may_split() => 2,
            false => 1,
        };
        Self {
            precision: abstraction.precision(times * abstraction.dimension()),
            built: None,
        }
    }

    pub fn is_available(&self) -> bool {
        self.precision.is_some()
    }

    /// It works under the abstraction and the observer of `general`.
    #[inline]
    pub fn get(&mut self, general: &General) -> Option<&mut Dynamic> {
        let precision = self.precision?;
        let build = || Box::new(Dynamic::new(general, precision));
        Some(self.built.get_or_insert_with(build))
    }
}

impl Dynamic {
    fn new(general: &General, precision: Precision) -> Self {
        let abstraction = &*general.abstraction;
        let description = &abstraction.system.description;
        let zones = Stack::new(precision);
        Self {
            clocks: ActiveClocks::new(abstraction, precision),
            reader: KeyReader::default(),
            writer: KeyWriter::new(&abstraction.format, &zones[Level::SOURCE]),
            zones,
            recorder: Recorder::new(abstraction.factor().into()),
            moves: Moves::default(),
            urgent_moves: Moves::default(),
            edges: Vec::new(),
            choices: 0,
            conditions: Vec::new(),
            holes: Vec::new(),
            blockers: description.has_priorities().then(Blockers::default),
            target: Vec::new(),
            ceilings: Vec::new(),
            stopped: Vec::new(),
            faces: Vec::new(),
            cutting: Vec::new(),
            sides: Vec::new(),
            needs_invariant: description.has_priorities()
                || description.has_stopwatches()
                || general.observer.tests_deadlock(),
            spare_parts: Vec::new(),
            waits: Waits::default(),
            largest: LargestKeys::default(),
            aside: Aside::default(),
            seen: Seen::default(),
        }
    }

    /// Adds the successors to `out`.
    pub fn expand(
        &mut self,
        source: &Source,
        key: &Key,
        parent: GlobalNodeId,
        out: &mut Outbox,
    ) -> Attempt {
        self.load_reached(source, key)?;
        let mut outlet = Outlet::new(out, parent);
        self.with_moves(source, |this, moves| {
            this.find_blockers(source, moves)?;
            for &group in moves.groups() {
                this.each_unblocked_step(source, moves, group, &mut |this, level| {
                    this.take(source, group.channel(), level, &mut outlet)
                })?;
            }
            Ok(())
        })?;
        self.tick(source, &mut outlet)?;
        for (mark, condition) in &source.observer.visits {
            self.stay_where(source, condition, *mark, &mut outlet)?;
        }
        Ok(())
    }

    /// Adds what the key's zone reaches by waiting, from where `predicate` holds.
    pub fn enter(
        &mut self,
        source: &Source,
        key: &Key,
        predicate: &Predicate,
        out: &mut Outbox,
    ) -> Attempt {
        self.load_reached(source, key)?;
        let mut outlet = Outlet::new(out, GlobalNodeId::NONE);
        self.stay_where(source, predicate, Marks::NONE, &mut outlet)
    }

    /// False only if `predicate` holds nowhere in the key's zone without the help of an upper bound
    /// on a clock.
    pub fn may_last(&mut self, source: &Source, key: &Key, predicate: &Predicate) -> Attempt<bool> {
        self.load(source, Some(key));
        self.with_parts(|this, parts| {
            this.cut(source, predicate, Instant::Late, Level::SOURCE, parts)?;
            Ok(parts.len() > 0)
        })
    }

    /// How many clocks the latest source had a slot for.
    pub fn slots(&self) -> usize {
        self.clocks.source().len()
    }

    /// Whether one of its moves had a party that may stay behind.
    pub fn had_optional_parties(&self) -> bool {
        let mut edges = self
            .moves
            .groups()
            .iter()
            .flat_map(|&group| self.moves.edges(group));
        edges.any(|edge| edge.is_optional())
    }

    /// Makes the key's zone the source, or all valuations without a key.
    fn load(&mut self, source: &Source, key: Option<&Key>) {
        // A state that was declined may have left these.
        self.edges.clear();
        self.conditions.clear();
        self.holes.clear();
        self.seen = Seen::default();
        self.clocks.load(source.state);
        let zone = &mut self.zones[Level::SOURCE];
        let slots = self.clocks.source();
        let format = &source.abstraction.format;
        match key {
            Some(key) => {
                let differences = format.differences.iter();
                let differences = differences.map(|&test| self.clocks.difference(test));
                self.reader.read(format, slots, differences, key, zone);
            }
            None => zone.make_universe(slots.len()),
        }
    }

    /// Makes the key's zone the source, for a search to go on from.
    ///
    /// It may reach past the invariant. That is harmless, since a valuation inside simulates each
    /// one outside, unless a step is blocked or a zone is cut by `deadlock`. With stopwatches it
    /// would make the successors less precise.
    #[inline(always)]
    fn load_reached(&mut self, source: &Source, key: &Key) -> Attempt {
        self.load(source, Some(key));
        if self.needs_invariant {
            let is_inhabited = self.meet_invariant(source, Level::SOURCE)?;
            debug_assert!(is_inhabited, "the zone of a key was reached");
        }
        Ok(())
    }

    /// Narrows the zone at `level` by the source's invariant, which it leaves in `ceilings`, and
    /// tells whether any valuation is left.
    fn meet_invariant(&mut self, source: &Source, level: Level) -> Attempt<bool> {
        self.recorder.clear();
        let holds = self.clocks.invariant(source.state, &mut self.recorder);
        self.ceilings.clear();
        if !holds.map_err(|_| Declined)?
            || !self
                .clocks
                .translate(&self.recorder.conditions, &mut self.ceilings)?
        {
            return Ok(false);
        }
        Ok(self.zones[level].meet_all(&self.ceilings))
    }

    /// Lets time pass under the invariant that has just been recorded, which stops some clocks and
    /// whose upper bounds are in `ceilings`. The zone at `level` must meet those.
    fn wait_with_stopwatches(&mut self, level: Level) {
        self.stopped.clear();
        let clocks = self.recorder.stopped.clocks();
        let slots = clocks.filter_map(|clock| self.clocks.slot(clock).ok());
        self.stopped.extend(slots);
        let zone = &mut self.zones[level];
        zone.delay_but(&self.stopped);
        let is_inhabited = zone.meet_all(&self.ceilings);
        assert!(is_inhabited, "waiting for no time keeps the invariant");
    }

    /// Lends `work` the moves of the source.
    fn with_moves<T>(
        &mut self,
        source: &Source,
        work: impl FnOnce(&mut Self, &Moves) -> Attempt<T>,
    ) -> Attempt<T> {
        let mut moves = std::mem::take(&mut self.moves);
        let code = &source.abstraction.system.code;
        code.step(source.state, &mut moves);
        let outcome = if moves.are_complete_and_legal() {
            work(self, &moves)
        } else {
            Err(Declined)
        };
        self.moves = moves;
        outcome
    }

    /// Adds the recorder's conditions to the step's. It gives false if one of them can never hold.
    #[inline(always)]
    fn note_recorded(&mut self) -> Attempt<bool> {
        self.clocks
            .translate(&self.recorder.conditions, &mut self.conditions)
    }

    /// Adds the successor by a tick, if there are ticks.
    fn tick(&mut self, source: &Source, outlet: &mut Outlet) -> Attempt {
        let Some((clock, period)) = source.abstraction.tick() else {
            return Ok(());
        };
        let slot = self.clocks.slot(clock)?;
        let is_due = Constraint::new(0, slot, Bound::at_most(-period));
        let level = self.zones.copied(Level::SOURCE, source.limits)?;
        if !self.zones[level].meet(is_due) {
            return Ok(());
        }
        self.zones[level].assign(slot, 0, 0);
        self.stay(source, level, Marks::TICK, outlet)
    }

    /// Adds the successor by an observer's edge that can be taken where `predicate` holds.
    fn stay_where(
        &mut self,
        source: &Source,
        predicate: &Predicate,
        marks: Marks,
        outlet: &mut Outlet,
    ) -> Attempt {
        self.recorder.clear();
        let may_hold = match source.record(predicate, source.state, &mut self.recorder) {
            Shape::Empty => false,
            Shape::Convex => self.note_recorded()?,
            Shape::Other => return self.stay_in_parts(source, predicate, marks, outlet),
        };
        if !may_hold {
            self.conditions.clear();
            return Ok(());
        }
        let part = self
            .zones
            .narrowed(Level::SOURCE, &self.conditions, source.limits)?;
        self.conditions.clear();
        let Some(part) = part else { return Ok(()) };
        let level = self.zones.copied(part, source.limits)?;
        self.stay(source, level, marks, outlet)
    }

    /// The same for a predicate that is not plainly convex.
    fn stay_in_parts(
        &mut self,
        source: &Source,
        predicate: &Predicate,
        marks: Marks,
        outlet: &mut Outlet,
    ) -> Attempt {
        if !self.meet_invariant(source, Level::SOURCE)? {
            return Ok(());
        }
        self.with_parts(|this, parts| {
            this.cut(source, predicate, Instant::Now, Level::SOURCE, parts)?;
            for at in 0..parts.len() {
                let part = this.part(source, Level::SOURCE, parts.get(at))?;
                let level = this.zones.copied(part, source.limits)?;
                this.stay(source, level, marks, outlet)?;
            }
            Ok(())
        })
    }
}
