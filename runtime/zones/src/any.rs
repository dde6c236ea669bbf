//! A zone in whichever representation was chosen, and the operations that follow from the basic ones.

use crate::bound::{Bound, Constraint};
use crate::dbm::Dbm;
use crate::formula::Conjunction;
use crate::zone::Zone;

type Constructor = fn(usize, &[Constraint]) -> Option<Box<dyn Erased>>;

/// How clock constraints are held.
#[derive(Clone, Copy)]
pub struct Zones {
    make: Constructor,
    /// Whether the packed kernel and its keys may stand in for this representation.
    matrices: bool,
}

impl Zones {
    /// Difference-bound matrices: the default, and by far the fastest.
    pub const DBM: Self = Self {
        matrices: true,
        ..Self::custom::<Dbm>()
    };
    /// Conjunctions of constraints, with Fourier–Motzkin elimination: a second opinion.
    pub const FORMULA: Self = Self::custom::<Conjunction>();

    /// A representation of your own.
    pub const fn custom<Z: Zone>() -> Self {
        Self {
            make: |dimension, constraints| Some(Box::new(Z::new(dimension, constraints)?)),
            matrices: false,
        }
    }

    #[doc(hidden)]
    pub fn has_matrices(self) -> bool {
        self.matrices
    }

    #[doc(hidden)]
    pub fn zone(self, dimension: usize, constraints: &[Constraint]) -> Option<AnyZone> {
        Some(AnyZone {
            inner: (self.make)(dimension, constraints)?,
            dimension,
            zones: self,
        })
    }
}

trait Erased: Send {
    fn duplicate(&self) -> Box<dyn Erased>;
    fn constrain(&mut self, constraint: Constraint) -> bool;
    fn assign(&mut self, clock: usize, from: usize, offset: i128);
    fn delay(&mut self);
    fn bound(&self, left: usize, right: usize) -> Bound;
}

impl<Z: Zone> Erased for Z {
    fn duplicate(&self) -> Box<dyn Erased> {
        Box::new(self.clone())
    }

    fn constrain(&mut self, constraint: Constraint) -> bool {
        Zone::constrain(self, constraint)
    }

    fn assign(&mut self, clock: usize, from: usize, offset: i128) {
        Zone::assign(self, clock, from, offset);
    }

    fn delay(&mut self) {
        Zone::delay(self);
    }

    fn bound(&self, left: usize, right: usize) -> Bound {
        Zone::bound(self, left, right)
    }
}

pub struct AnyZone {
    inner: Box<dyn Erased>,
    dimension: usize,
    zones: Zones,
}

impl Clone for AnyZone {
    fn clone(&self) -> Self {
        Self {
            inner: self.inner.duplicate(),
            ..*self
        }
    }
}

impl AnyZone {
    /// The memory of a matrix, with its box and its place in a list. It stands for any representation's.
    pub fn bytes(&self) -> usize {
        self.dimension * self.dimension * size_of::<Bound>() + 128
    }

    pub fn and<'a>(
        mut self,
        constraints: impl IntoIterator<Item = &'a Constraint>,
    ) -> Option<Self> {
        constraints
            .into_iter()
            .all(|&constraint| self.inner.constrain(constraint))
            .then_some(self)
    }

    pub fn assign(&mut self, clock: usize, from: usize, offset: i128) {
        self.inner.assign(clock, from, offset);
    }

    pub fn delayed(mut self) -> Self {
        self.inner.delay();
        self
    }

    pub fn bound(&self, left: usize, right: usize) -> Bound {
        if left == right {
            Bound::ZERO
        } else {
            self.inner.bound(left, right)
        }
    }

    pub fn implies(&self, constraint: &Constraint) -> bool {
        self.bound(constraint.left, constraint.right) <= constraint.bound
    }

    /// The tightest bound on each pair of clocks that has one.
    pub fn constraints(&self) -> Vec<Constraint> {
        let pairs = (0..self.dimension)
            .flat_map(|left| (0..self.dimension).map(move |right| (left, right)));
        let all = pairs.map(|(left, right)| Constraint::new(left, right, self.bound(left, right)));
        all.filter(|constraint| {
            constraint.left != constraint.right && constraint.bound != Bound::NONE
        })
        .collect()
    }

    pub fn includes(&self, other: &Self) -> bool {
        self.constraints()
            .iter()
            .all(|constraint| other.implies(constraint))
    }

    /// Constraints that describe all that can reach this zone by letting time pass.
    pub fn past(&self) -> Vec<Constraint> {
        let mut constraints = self.constraints();
        constraints.retain(|constraint| constraint.left != 0);
        constraints
    }

    /// The same zone with further clocks, which take any value.
    pub fn widened(&self, dimension: usize) -> Self {
        self.zones
            .zone(dimension, &self.constraints())
            .expect("a zone is not empty")
    }

    /// Disjoint zones that together are `zones` without the valuations that meet all of `hole`.
    pub fn subtract(zones: Vec<Self>, hole: &[Constraint]) -> Vec<Self> {
        let mut pieces = Vec::new();
        for zone in zones {
            if zone.clone().and(hole).is_none() {
                pieces.push(zone);
                continue;
            }
            let mut rest = Some(zone);
            for constraint in hole {
                if let Some(zone) = rest.take_if(|zone| !zone.implies(constraint)) {
                    pieces.extend(zone.clone().and([&constraint.negated()]));
                    rest = zone.and([constraint]);
                }
            }
        }
        pieces
    }
}
