//! A zone in whichever representation was chosen, and the operations that follow from the basic
//! ones.

use crate::bound::{Bound, Constraint};
use crate::compact::Compact;
use crate::dbm::Dbm;
use crate::formula::Conjunction;
use crate::zone::Zone;
use std::any::Any;

/// An estimate of what a zone takes beside its matrix: its box, and its place in a list.
const OVERHEAD_BYTES: usize = 128;

/// Below this dimension, a full matrix is small enough.
const LEAST_COMPACT_DIMENSION: usize = 65;

type Constructor = fn(usize, &[Constraint]) -> Option<Box<dyn Erased>>;

/// How clock constraints are held.
#[derive(Clone, Copy)]
pub struct Zones {
    make: Constructor,
    /// Whether the packed kernel and its keys may stand in for this representation.
    matrices: bool,
    /// From this dimension on, a zone is a [`Compact`] one.
    compact_from: usize,
}

impl Zones {
    /// Difference-bound matrices: the default, and by far the fastest.
    pub const DBM: Self = Self {
        matrices: true,
        compact_from: LEAST_COMPACT_DIMENSION,
        ..Self::custom::<Dbm>()
    };
    /// The matrices of many clocks, however few there are. It is for tests.
    #[doc(hidden)]
    pub const COMPACT: Self = Self {
        compact_from: 0,
        ..Self::DBM
    };
    /// Conjunctions of constraints, with Fourier–Motzkin elimination: a second opinion.
    pub const FORMULA: Self = Self::custom::<Conjunction>();

    /// A representation of your own.
    pub const fn custom<Z: Zone>() -> Self {
        Self {
            make: |dimension, constraints| Some(Box::new(Z::new(dimension, constraints)?)),
            matrices: false,
            compact_from: usize::MAX,
        }
    }

    #[doc(hidden)]
    pub fn has_matrices(self) -> bool {
        self.matrices
    }

    /// Whether a zone of this dimension pays only for the clocks that it constrains.
    #[doc(hidden)]
    pub fn are_compact(self, dimension: usize) -> bool {
        dimension >= self.compact_from
    }

    /// As [`Zone::new`].
    #[doc(hidden)]
    pub fn zone(self, dimension: usize, constraints: &[Constraint]) -> Option<AnyZone> {
        debug_assert!(dimension > 0, "the zero clock counts");
        debug_assert!(constraints.iter().all(|atom| atom.is_valid(dimension)));
        let inner = if self.are_compact(dimension) {
            Box::new(Compact::new(dimension, constraints)?)
        } else {
            (self.make)(dimension, constraints)?
        };
        Some(AnyZone {
            inner,
            dimension,
            zones: self,
        })
    }
}

/// [`Zone`] in a form that can be a trait object.
trait Erased: Any + Send {
    fn duplicate(&self) -> Box<dyn Erased>;
    fn constrain(&mut self, constraint: Constraint) -> bool;
    fn assign(&mut self, clock: usize, from: usize, offset: i128);
    fn delay(&mut self);
    fn bound(&self, left: usize, right: usize) -> Bound;

    /// A compact zone has quicker ways than to ask for the bound on each pair of clocks.
    fn as_compact(&self) -> Option<&Compact> {
        None
    }

    fn as_compact_mut(&mut self) -> Option<&mut Compact> {
        None
    }
}

impl Erased for Compact {
    fn duplicate(&self) -> Box<dyn Erased> {
        Box::new(self.clone())
    }

    fn constrain(&mut self, constraint: Constraint) -> bool {
        Compact::constrain(self, constraint)
    }

    fn assign(&mut self, clock: usize, from: usize, offset: i128) {
        Compact::assign(self, clock, from, offset);
    }

    fn delay(&mut self) {
        Compact::delay(self);
    }

    fn bound(&self, left: usize, right: usize) -> Bound {
        Compact::bound(self, left, right)
    }

    fn as_compact(&self) -> Option<&Compact> {
        Some(self)
    }

    fn as_compact_mut(&mut self) -> Option<&mut Compact> {
        Some(self)
    }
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

/// A zone that is not empty. An operation that may empty it takes it, and gives an `Option`.
pub struct AnyZone {
    inner: Box<dyn Erased>,
    /// The number of clocks, with the zero clock.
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
    pub(crate) fn dimension(&self) -> usize {
        self.dimension
    }

    /// The memory that it takes as a matrix, which stands for that of any representation.
    pub fn bytes(&self) -> usize {
        let full = self.dimension * self.dimension * size_of::<Bound>();
        self.inner.as_compact().map_or(full, Compact::bytes) + OVERHEAD_BYTES
    }

    /// The part that meets all of `constraints`, unless it is empty.
    pub fn and<'a>(
        mut self,
        constraints: impl IntoIterator<Item = &'a Constraint>,
    ) -> Option<Self> {
        for &constraint in constraints {
            debug_assert!(constraint.is_valid(self.dimension));
            if !self.inner.constrain(constraint) {
                return None;
            }
        }
        Some(self)
    }

    /// As [`Zone::assign`].
    pub fn assign(&mut self, clock: usize, from: usize, offset: i128) {
        debug_assert!((1..self.dimension).contains(&clock));
        debug_assert!(from < self.dimension);
        self.inner.assign(clock, from, offset);
    }

    /// Lets all but some clocks take any value, if that makes it smaller. `clocks` lists those in
    /// order, and is called only then.
    pub fn may_forget_all_but(&mut self, clocks: impl FnOnce() -> Vec<usize>) {
        if let Some(compact) = self.inner.as_compact_mut() {
            compact.keep_only(&clocks());
        }
    }

    pub fn delayed(mut self) -> Self {
        self.inner.delay();
        self
    }

    /// A zone that has all that this reaches by waiting while some clocks stand still.
    ///
    /// Such a delay raises just the differences of a clock that runs and one that does not, so all
    /// other bounds stay (Cassez and Larsen, "The impressive power of stopwatches"). What is reached
    /// need not be a zone, and then this has more.
    pub fn delayed_but(mut self, is_stopped: &dyn Fn(usize) -> bool) -> Self {
        if let Some(compact) = self.inner.as_compact_mut() {
            compact.delay_but(is_stopped);
            return self;
        }
        if let Some(matrix) = (&mut *self.inner as &mut dyn Any).downcast_mut::<Dbm>() {
            matrix.delay_but(is_stopped);
            return self;
        }
        let runs = |clock: usize| clock != 0 && !is_stopped(clock);
        let mut constraints = self.constraints();
        constraints.retain(|atom| !runs(atom.left) || runs(atom.right));
        let wider = self.zones.zone(self.dimension, &constraints);
        wider.expect("a zone is not empty")
    }

    /// The zone of just these constraints, in the same representation.
    pub fn like(&self, constraints: &[Constraint]) -> Option<Self> {
        self.zones.zone(self.dimension, constraints)
    }

    /// The tightest bound on `left - right`.
    pub fn bound(&self, left: usize, right: usize) -> Bound {
        debug_assert!(left < self.dimension && right < self.dimension);
        if left == right {
            Bound::ZERO
        } else {
            self.inner.bound(left, right)
        }
    }

    pub fn implies(&self, constraint: &Constraint) -> bool {
        self.bound(constraint.left, constraint.right) <= constraint.bound
    }

    pub fn implies_all(&self, constraints: &[Constraint]) -> bool {
        constraints.iter().all(|atom| self.implies(atom))
    }

    /// The tightest bound on each pair of clocks that has one. A compact zone leaves out some that
    /// follow from the others.
    pub fn constraints(&self) -> Vec<Constraint> {
        if let Some(compact) = self.inner.as_compact() {
            return compact.constraints();
        }
        let mut constraints = Vec::new();
        for left in 0..self.dimension {
            for right in 0..self.dimension {
                let bound = self.bound(left, right);
                if left != right && bound != Bound::NONE {
                    constraints.push(Constraint::new(left, right, bound));
                }
            }
        }
        constraints
    }

    pub fn includes(&self, other: &Self) -> bool {
        debug_assert_eq!(self.dimension, other.dimension);
        other.implies_all(&self.constraints())
    }

    /// Constraints that describe all that can reach this zone by letting time pass.
    pub fn past(&self) -> Vec<Constraint> {
        let mut constraints = match self.inner.as_compact() {
            Some(compact) => compact.constraints_with_differences(),
            None => self.constraints(),
        };
        constraints.retain(|constraint| !constraint.is_lower_bound());
        constraints
    }

    /// The same zone with further clocks, which take any value.
    pub fn widened(&self, dimension: usize) -> Self {
        debug_assert!(dimension >= self.dimension);
        self.zones
            .zone(dimension, &self.constraints())
            .expect("a zone is not empty")
    }

    /// Disjoint zones that together are `zones` without the valuations that meet all of `hole`.
    pub fn subtract(zones: Vec<Self>, hole: &[Constraint]) -> Vec<Self> {
        let mut pieces = Vec::new();
        for mut rest in zones {
            let misses_hole = rest.clone().and(hole).is_none();
            if misses_hole {
                pieces.push(rest);
                continue;
            }
            // Each constraint cuts off the piece that fails it. What is left lies in the hole.
            for constraint in hole {
                if rest.implies(constraint) {
                    continue;
                }
                pieces.extend(rest.clone().and([&constraint.negated()]));
                match rest.and([constraint]) {
                    Some(inside) => rest = inside,
                    None => break,
                }
            }
        }
        pieces
    }
}
