//! Seeded random models. The build script and the test draw the same model from the same seed.

use super::model::{
    Atom, Channel, Edge, Format, Location, MOST_VARIABLES, Model, OWN, Party, Process, Rate,
    Relation, Update, Urgency, VALUES,
};
use super::semantics::Semantics;
use fastrand::Rng;
use std::collections::HashSet;

const SHARED_LABELS: usize = 3;
/// For each counter, the value below which a guard lets it go up.
const COUNTER_LIMITS: [i64; MOST_VARIABLES] = [1, VALUES - 1];

pub fn chance(rng: &mut Rng, percent: u32) -> bool {
    rng.u32(..100) < percent
}

/// `usize` draws would differ between 32-bit and 64-bit machines.
pub fn below(rng: &mut Rng, count: usize) -> usize {
    rng.u32(..count as u32) as usize
}

pub fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[below(rng, choices.len())]
}

pub fn difference(rng: &mut Rng, model: &Model, relation: Relation, stride: i64) -> Atom {
    let left = below(rng, model.clocks);
    let right = (left + 1 + below(rng, model.clocks - 1)) % model.clocks;
    let most = model.spread.unwrap_or(0) / stride;
    Atom::Difference(left, right, relation, rng.i64(-most..=most) * stride)
}

pub fn integer_test(rng: &mut Rng, model: &Model) -> Atom {
    let (relation, value) = pick(
        rng,
        &[
            (Relation::Equal, 0),
            (Relation::Equal, 1),
            (Relation::Less, 2),
            (Relation::AtLeast, 1),
        ],
    );
    Atom::Integer(below(rng, model.variables), relation, value)
}

/// The seed's remainders choose the format and the features, so any 36 seeds in a row cover them
/// all.
pub fn model(seed: u64) -> Model {
    let mut rng = Rng::with_seed(seed);
    loop {
        let model = Generator::new(seed, rng.fork()).finish();
        if is_lively(&model, &mut rng) {
            return model;
        }
    }
}

/// A model for UPPAAL in which clocks stand still. Three in four are closed: no test is strict.
pub fn with_stopwatches(seed: u64) -> Model {
    let mut rng = Rng::with_seed(!seed);
    loop {
        let mut model = Generator::new(3 * seed + 2, rng.fork()).finish();
        for process in 0..model.processes.len() {
            for at in 0..model.processes[process].locations.len() {
                let rate = Rate {
                    clock: below(&mut rng, model.clocks),
                    runs_if: chance(&mut rng, 30).then(|| integer_test(&mut rng, &model)),
                };
                let rates = &mut model.processes[process].locations[at].rates;
                rates.extend(((process, at) == (0, 1) || chance(&mut rng, 35)).then_some(rate));
            }
        }
        if seed / 4 % 4 != seed % 4 {
            close(&mut model);
        }
        // With two clocks, zones stay exact.
        if (model.clocks == 3 || seed % 8 == 7) && is_lively(&model, &mut rng) {
            return model;
        }
    }
}

fn close(model: &mut Model) {
    for process in &mut model.processes {
        let invariants = (process.locations.iter_mut()).flat_map(|place| &mut place.invariant);
        let guards = process.edges.iter_mut().flat_map(|edge| &mut edge.guard);
        for atom in invariants.chain(guards) {
            if let Atom::Clock(_, relation, _)
            | Atom::Difference(_, _, relation, _)
            | Atom::Varying(_, relation, _) = atom
            {
                *relation = match *relation {
                    Relation::Less => Relation::AtMost,
                    Relation::Greater => Relation::AtLeast,
                    weak => weak,
                };
            }
        }
    }
}

/// Most random networks stop after a step or two. Random walks tell the others apart.
fn is_lively(model: &Model, rng: &mut Rng) -> bool {
    let semantics = Semantics { model, grains: 2 };
    let mut seen = HashSet::new();
    let mut longest = 0;
    for mut state in semantics.initial().into_iter().cycle().take(12) {
        let mut steps = 0;
        for _ in 0..60 {
            state = semantics
                .delay(&state, rng.i64(0..=model.largest))
                .unwrap_or(state);
            let actions = semantics.actions(&state);
            if !actions.is_empty() {
                state = actions[below(rng, actions.len())].target;
                steps += 1;
                seen.insert(state.discrete());
            }
        }
        longest = longest.max(steps);
    }
    // Only two partners that count in one step take a counter past its limit.
    let overshoots = seen
        .iter()
        .any(|(_, variables)| variables[0] > COUNTER_LIMITS[0]);
    seen.len() >= 7 && longest >= 12 && (overshoots || !model.has_counters)
}

struct Generator {
    rng: Rng,
    model: Model,
    processes: usize,
    /// The model's constants are multiples of this, so that those of queries can fall between them.
    stride: i64,
    differences: bool,
    offsets: bool,
    priorities: bool,
    /// Whether the first clock is tested only from below, and the second only from above. Their L
    /// and U then differ, unless a priority makes them equal.
    one_sided: bool,
    /// Whether the last clock times one location only, and so is inactive elsewhere.
    has_timer: bool,
}

impl Generator {
    fn new(seed: u64, mut rng: Rng) -> Self {
        let format = [Format::Paper, Format::TChecker, Format::Uppaal][(seed % 3) as usize];
        // Kinds 0 and 2 have none of the features that rule out tagen's fast kernel.
        let kind = seed / 3 % 4;
        let offsets = format == Format::TChecker && kind == 3;
        let priorities = format == Format::Uppaal && kind % 2 == 1;
        let differences = kind == 1 || format == Format::Paper && kind == 3;
        let one_sided = priorities && !differences;
        let has_counters = format != Format::Paper && kind == 2;
        let clocks = pick(&mut rng, &[2, 3]);
        let has_timer =
            (seed / 12).is_multiple_of(3) && !differences && (!one_sided || clocks == 3);
        let stride = if clocks == 2 {
            pick(&mut rng, &[1, 2])
        } else {
            1
        };
        let asks_differences = differences || !offsets && (clocks == 2 || chance(&mut rng, 30));
        let model = Model {
            format,
            clocks,
            variables: if format == Format::Paper {
                0
            } else {
                pick(&mut rng, &[1, 1, 2])
            },
            has_counters,
            denominator: stride
                * if format == Format::Paper {
                    rng.i64(1..=3)
                } else {
                    1
                },
            largest: 3 * stride,
            largest_reset: if format == Format::Paper {
                0
            } else {
                2 * stride
            },
            spread: asks_differences.then_some(if clocks == 2 { 3 * stride } else { 1 }),
            processes: Vec::new(),
            syncs: Vec::new(),
            channels: Vec::new(),
        };
        let processes = if clocks == 3 && asks_differences {
            2
        } else {
            pick(&mut rng, &[2, 3])
        };
        Self {
            rng,
            model,
            processes,
            stride,
            differences,
            offsets,
            priorities,
            one_sided,
            has_timer,
        }
    }

    fn finish(mut self) -> Model {
        for label in 1..=SHARED_LABELS {
            if self.model.format == Format::Uppaal {
                let channel = self.channel(label);
                self.model.channels.push(channel);
            } else {
                let sync = self.sync(label);
                self.model.syncs.push(sync);
            }
        }
        let mut priority = 0;
        for p in 0..self.processes {
            // The system line gives the order of the processes and their priorities at once.
            priority += i32::from(self.priorities && self.chance(40));
            let count = pick(&mut self.rng, &[2, 3, 3]);
            let locations = (0..count).map(|at| self.location(at)).collect();
            let mut edges: Vec<_> = (0..count)
                .map(|at| self.edge(p, at, (at + 1) % count))
                .collect();
            for _ in 0..self.rng.u32(1..=3) {
                let from = below(&mut self.rng, count);
                let to = below(&mut self.rng, count);
                edges.push(self.edge(p, from, to));
            }
            self.model.processes.push(Process {
                locations,
                edges,
                priority,
            });
        }
        if self.has_timer {
            self.confine_last_clock();
        }
        self.model
    }

    /// Lets only the second location of the first process test the last clock, and resets it on each
    /// way there.
    fn confine_last_clock(&mut self) {
        let timer = self.model.clocks - 1;
        let tests_another = |atom: &Atom| !matches!(*atom, Atom::Clock(clock, ..) | Atom::Varying(clock, ..) if clock == timer);
        for (p, process) in self.model.processes.iter_mut().enumerate() {
            let is_timed = |location| p == 0 && location == 1;
            for (at, location) in process.locations.iter_mut().enumerate() {
                if is_timed(at) {
                    location.invariant.push(Atom::Clock(
                        timer,
                        Relation::AtMost,
                        self.model.largest,
                    ));
                } else {
                    location.invariant.retain(tests_another);
                }
            }
            for edge in &mut process.edges {
                if !is_timed(edge.from) {
                    edge.guard.retain(tests_another);
                }
                if is_timed(edge.to) && !is_timed(edge.from) {
                    edge.updates.push(Update::Reset(timer, 0));
                }
            }
        }
    }

    fn chance(&mut self, percent: u32) -> bool {
        chance(&mut self.rng, percent)
    }

    fn channel(&mut self, label: usize) -> Channel {
        Channel {
            label,
            broadcast: label == 2 || label == 3 && self.chance(40),
            urgent: label == 3 && self.chance(70),
            priority: if self.priorities {
                self.rng.i32(-1..=1)
            } else {
                0
            },
        }
    }

    fn sync(&mut self, label: usize) -> Vec<Party> {
        let tchecker = self.model.format == Format::TChecker;
        let mut members: Vec<_> = (0..self.processes).collect();
        if members.len() > 2 && self.chance(60) {
            members.remove(below(&mut self.rng, self.processes));
        }
        if tchecker && self.chance(50) {
            members.reverse();
        }
        let party = |process| Party {
            process,
            label: if tchecker && self.chance(15) {
                label % SHARED_LABELS + 1
            } else {
                label
            },
            weak: tchecker && self.chance(25),
        };
        members.into_iter().map(party).collect()
    }

    fn clock_test(&mut self, relations: &[Relation]) -> Atom {
        let mut relation = pick(&mut self.rng, relations);
        let mut clock = below(&mut self.rng, self.model.clocks);
        if self.one_sided && clock < 2 {
            if relation == Relation::Equal {
                relation = Relation::AtLeast;
            }
            clock = usize::from(matches!(relation, Relation::Less | Relation::AtMost));
        }
        let varying = if self.model.has_counters { 40 } else { 20 };
        if self.differences && self.chance(35) {
            difference(&mut self.rng, &self.model, relation, self.stride)
        } else if self.model.variables > 0 && self.chance(varying) {
            Atom::Varying(clock, relation, below(&mut self.rng, self.model.variables))
        } else {
            let least = i64::from(relation == Relation::Less || self.chance(70));
            Atom::Clock(clock, relation, self.rng.i64(least..=3) * self.stride)
        }
    }

    fn location(&mut self, at: usize) -> Location {
        let mut invariant = Vec::new();
        if self.chance(if self.one_sided { 30 } else { 55 }) {
            invariant.push(self.clock_test(&[Relation::AtMost, Relation::AtMost, Relation::Less]));
        }
        if at > 0 && self.chance(15) {
            invariant.push(self.clock_test(&[Relation::AtLeast, Relation::Greater]));
        }
        if self.model.variables > 0 && self.chance(8) {
            invariant.push(integer_test(&mut self.rng, &self.model));
        }
        let urgency = if self.model.format != Format::Paper && at > 0 && self.chance(25) {
            pick(&mut self.rng, &[Urgency::Urgent, Urgency::Committed])
        } else {
            Urgency::Normal
        };
        let initial = at == 0 || self.model.format == Format::TChecker && self.chance(20);
        Location {
            invariant,
            rates: Vec::new(),
            initial,
            urgency,
        }
    }

    fn edge(&mut self, process: usize, from: usize, to: usize) -> Edge {
        let mut label = if self.chance(50) {
            OWN
        } else {
            1 + below(&mut self.rng, SHARED_LABELS)
        };
        if self.model.format == Format::Paper && self.model.party(process, label).next().is_none() {
            label = OWN;
        }
        // TChecker allows no guard on a weak edge, and UPPAAL no clock guard on an urgent channel.
        let weak = self.model.party(process, label).any(|party| party.weak);
        let urgent = self
            .model
            .channel(label)
            .is_some_and(|channel| channel.urgent);
        let mut guard = Vec::new();
        for percent in [70, 20] {
            if !weak && !urgent && self.chance(percent) {
                guard.push(self.clock_test(&Relation::ALL));
            }
        }
        if !weak && self.model.variables > 0 && self.chance(25) {
            guard.push(integer_test(&mut self.rng, &self.model));
        }
        let mut updates = Vec::new();
        for clock in 0..self.model.clocks {
            if self.chance(35) {
                updates.push(self.clock_update(clock));
            }
        }
        if self.model.has_counters {
            if !weak && self.chance(60) {
                updates.push(self.count(label, &mut guard));
            }
        } else if self.model.variables > 0 && self.chance(35) {
            let v = below(&mut self.rng, self.model.variables);
            let value = self.rng.i64(0..VALUES);
            let update = if self.chance(50) {
                Update::Bump(v)
            } else {
                Update::Set(v, value)
            };
            updates.insert(below(&mut self.rng, updates.len() + 1), update);
        }
        Edge {
            from,
            to,
            label,
            sends: self.chance(50),
            guard,
            updates,
        }
    }

    /// Clears a counter, or adds one to it under a `guard` that keeps it below its limit.
    fn count(&mut self, label: usize, guard: &mut Vec<Atom>) -> Update {
        let v = below(&mut self.rng, self.model.variables);
        if label == OWN && self.chance(60) {
            return Update::Set(v, 0);
        }
        guard.push(Atom::Integer(v, Relation::Less, COUNTER_LIMITS[v]));
        // A partner may count first, and take the counter past the limit.
        if label == OWN {
            Update::Increment(v)
        } else {
            Update::Bump(v)
        }
    }

    fn clock_update(&mut self, to: usize) -> Update {
        let tchecker = self.model.format == Format::TChecker;
        let from = below(&mut self.rng, self.model.clocks);
        let update = if self.offsets && self.chance(30) {
            Update::Copy {
                to,
                from,
                offset: self.stride,
            }
        } else if tchecker && from != to && self.chance(25) {
            Update::Copy {
                to,
                from,
                offset: 0,
            }
        } else if self.model.largest_reset > 0 && self.chance(20) {
            Update::Reset(to, self.rng.i64(1..=2) * self.stride)
        } else {
            Update::Reset(to, 0)
        };
        if tchecker && self.chance(20) {
            Update::If(integer_test(&mut self.rng, &self.model), update.into())
        } else {
            update
        }
    }
}
