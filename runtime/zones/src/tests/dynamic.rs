//! Dynamic zones against exact matrices, along random runs on which clocks come and go.

use super::random_bounds;
use crate::vector::HELD_BACK;
use crate::{
    AnyZone, Arrival, Block, Bound, Constraint, DynamicZone, KeyFormat, KeyOrder, KeyReader,
    KeyWriter, Lu, Precision, Rows, Slot, Width, Zones,
};
use fastrand::Rng;

/// A dynamic zone, with the clock in each slot.
struct Placed {
    zone: DynamicZone,
    clocks: Vec<usize>,
}

impl Placed {
    fn slot(&mut self, clock: usize) -> usize {
        self.clocks
            .iter()
            .position(|&known| known == clock)
            .unwrap_or_else(|| {
                self.clocks.push(clock);
                self.zone.add_slot()
            })
    }

    fn translated(&mut self, atom: Constraint) -> Constraint {
        Constraint::new(self.slot(atom.left), self.slot(atom.right), atom.bound)
    }

    fn slots(&mut self, format: &KeyFormat, bounds: &Lu) -> Vec<Slot> {
        let is_tested = |clock| {
            let mut tests = format.differences.iter();
            tests.any(|test| test.left == clock || test.right == clock)
        };
        let matters = |&clock: &usize| {
            format.rows.has(bounds.lower[clock]) || bounds.upper[clock] >= 0 || is_tested(clock)
        };
        let slot = |clock| Slot {
            number: self.slot(clock),
            lower: bounds.lower[clock],
            upper: bounds.upper[clock],
        };
        (0..format.dimension).filter(matters).map(slot).collect()
    }
}

struct Walk {
    rng: Rng,
    format: KeyFormat,
    precision: Precision,
    largest: i64,
}

impl Walk {
    fn constant(&mut self) -> i128 {
        let choices = [0, self.largest, self.rng.i64(0..=self.largest)];
        choices[self.rng.usize(..3)].into()
    }

    fn clock(&mut self) -> usize {
        self.rng.usize(1..self.format.dimension)
    }

    fn ceiling(&mut self) -> Constraint {
        Constraint::new(
            self.clock(),
            0,
            Bound::new(self.constant(), self.rng.bool()),
        )
    }

    fn atom(&mut self) -> Constraint {
        let mut atom = self.ceiling();
        atom.right = [0, (atom.left + 1) % self.format.dimension][self.rng.usize(..2)];
        if self.rng.bool() {
            atom
        } else {
            atom.negated()
        }
    }

    fn read(&self, key: &[Block], bounds: &Lu) -> Placed {
        let mut placed = Placed {
            zone: DynamicZone::new(self.precision),
            clocks: vec![0],
        };
        let slots = placed.slots(&self.format, bounds);
        let tests = self.format.differences.iter();
        let tests: Vec<_> = tests.map(|&test| placed.translated(test)).collect();
        KeyReader::default().read(
            &self.format,
            &slots,
            tests.into_iter(),
            key,
            &mut placed.zone,
        );
        placed
    }

    /// Narrows both, unless that would leave nothing, and tells which it was.
    fn meet(exact: &mut AnyZone, placed: &mut Placed, atom: Constraint) -> bool {
        let narrowed = exact.clone().and([&atom]);
        let in_slots = placed.translated(atom);
        assert_eq!(placed.zone.implies(in_slots), exact.implies(&atom));
        assert_eq!(placed.zone.meet(in_slots), narrowed.is_some());
        narrowed.map(|narrowed| *exact = narrowed).is_some()
    }

    /// Takes a random step in both kinds of zone, and gives the key under `after`, if there is one.
    fn step(&mut self, key: &[Block], before: &Lu, after: &Lu) -> Option<Vec<Block>> {
        let constraints = self.format.read(key, before);
        let mut exact = Zones::DBM
            .zone(self.format.dimension, &constraints)
            .unwrap();
        let mut placed = self.read(key, before);
        for _ in 0..self.rng.usize(..4) {
            Self::meet(&mut exact, &mut placed, self.atom());
        }
        let atoms = [self.atom(), self.ceiling(), self.ceiling()];
        let in_slots = atoms.map(|atom| placed.translated(atom));
        let mut part = placed.zone.clone();
        let narrowed = exact.clone().and(&atoms);
        assert_eq!(part.meet_all(&in_slots), narrowed.is_some());
        if let Some(narrowed) = narrowed {
            exact = narrowed;
            placed.zone = part;
        }
        let [part, atom] = [self.atom(), self.atom()];
        if let Some(within) = exact.clone().and([&part]) {
            let [part, in_slots] = [part, atom].map(|atom| placed.translated(atom));
            assert_eq!(
                placed.zone.implies_within(part, in_slots),
                within.implies(&atom)
            );
        }
        if self.rng.u8(..4) == 0 {
            // A clock without a slot would come to depend on the others.
            for clock in 0..self.format.dimension {
                placed.slot(clock);
            }
            let ceilings: Vec<_> = (0..self.rng.usize(..3)).map(|_| self.ceiling()).collect();
            let in_slots: Vec<_> = ceilings
                .iter()
                .map(|&atom| placed.translated(atom))
                .collect();
            let waited = exact.clone().delayed().and(&ceilings);
            let earlier = placed.zone.clone();
            assert_eq!(placed.zone.wait(&in_slots), waited.is_some());
            if let Some(waited) = waited {
                let all = Vec::from_iter(0..self.format.dimension);
                let zone = &placed.zone;
                assert_eq!(zone.includes_on(&earlier, &all), waited.includes(&exact));
                assert_eq!(earlier.includes_on(zone, &all), exact.includes(&waited));
                exact = waited;
            }
        }
        let mut offset = self.constant();
        for _ in 0..self.rng.usize(..3) {
            let clock = self.clock();
            let from = [0, 0, self.clock()][self.rng.usize(..3)];
            exact.assign(clock, from, offset);
            let [clock, from] = [clock, from].map(|clock| placed.slot(clock));
            placed.zone.assign(clock, from, offset);
            offset = 0;
        }
        let mut sides = Vec::new();
        for test in self.format.differences.clone() {
            let holds = Self::meet(&mut exact, &mut placed, test);
            sides.push(holds);
        }
        for (left, &y) in placed.clocks.iter().enumerate() {
            for (right, &x) in placed.clocks.iter().enumerate() {
                assert_eq!(placed.zone.bound(left, right), exact.bound(y, x));
            }
        }

        let delay = self.rng.bool();
        let ceilings: Vec<_> = (0..self.rng.usize(..3)).map(|_| self.ceiling()).collect();
        let exact = if delay { exact.delayed() } else { exact }.and(&ceilings);
        let ceilings: Vec<_> = ceilings
            .iter()
            .map(|&atom| placed.translated(atom))
            .collect();
        let arrival = Arrival {
            slots: &placed.slots(&self.format, after),
            delay,
            ceilings: &ceilings,
            sides: &sides,
        };
        let mut writer = KeyWriter::new(&self.format, &placed.zone);
        let mut room = vec![[u64::MAX; 4]; writer.room(&arrival)];
        let written = writer.write(&placed.zone, &arrival, &mut room);
        let expected = exact.map(|exact| self.format.write(&exact, &sides, after));
        assert_eq!(written.map(|len| room[..len].to_vec()), expected);
        expected
    }
}

/// Gives how many steps were possible.
fn walk(seed: u64, dimension: usize, largest: i64) -> usize {
    let mut walk = Walk {
        rng: Rng::with_seed(seed),
        format: KeyFormat {
            order: KeyOrder::Lanes(Width::narrowest_for_keys(largest)),
            rows: [Rows::All, Rows::Bounded][seed as usize / 2 % 2],
            dimension,
            differences: Vec::new(),
        },
        precision: Precision::narrowest(dimension, largest).unwrap(),
        largest,
    };
    for _ in 0..seed % 3 {
        let test = Constraint::new(1, 2, Bound::new(walk.constant(), walk.rng.bool()));
        walk.format.differences.push(test);
    }
    let origin: Vec<_> = (1..dimension)
        .map(|clock| Constraint::new(clock, 0, Bound::ZERO))
        .collect();
    let origin = Zones::DBM.zone(dimension, &origin).unwrap();
    let tests = walk.format.differences.iter();
    let sides: Vec<_> = tests.map(|test| origin.implies(test)).collect();
    let mut bounds = random_bounds(&mut walk.rng, dimension, largest);
    let mut key = walk.format.write(&origin, &sides, &bounds);
    let mut taken = 0;
    for _ in 0..40 {
        let after = random_bounds(&mut walk.rng, dimension, largest);
        if let Some(next) = walk.step(&key, &bounds, &after) {
            key = next;
            bounds = after;
            taken += 1;
        }
    }
    taken
}

/// The largest constant for which `dimension` clocks still get the lanes that `small` does.
fn last_with_lanes_of(dimension: usize, small: i64) -> i64 {
    let precision = Precision::narrowest(dimension, small);
    let mut largest = small;
    for bit in (0..62).rev() {
        if Precision::narrowest(dimension, largest + (1 << bit)) == precision {
            largest += 1 << bit;
        }
    }
    largest
}

#[test]
fn dynamic_zones_are_exact_up_to_the_largest_constant_of_their_precision() {
    let mut taken = 0;
    for seed in 0..24 {
        HELD_BACK.set(seed % 2 == 0);
        for dimension in [3, 5, 10, 20] {
            let in_16_bits = last_with_lanes_of(dimension, 0);
            let in_32_bits = last_with_lanes_of(dimension, in_16_bits + 1);
            let in_64_bits = last_with_lanes_of(dimension, in_32_bits + 1);
            for largest in [
                3,
                in_16_bits,
                16381,
                16382,
                in_32_bits,
                in_32_bits + 1,
                in_64_bits,
            ] {
                taken += walk(seed, dimension, largest);
            }
        }
    }
    assert!(taken > 10_000, "{taken}");
}

#[test]
fn a_face_is_the_last_instant_or_else_the_last_unit() {
    let face = |bound| Constraint::new(1, 0, bound).face();
    assert_eq!(
        face(Bound::at_most(5)),
        Constraint::new(0, 1, Bound::at_most(-5))
    );
    assert_eq!(
        face(Bound::below(5)),
        Constraint::new(0, 1, Bound::below(-4))
    );
}
