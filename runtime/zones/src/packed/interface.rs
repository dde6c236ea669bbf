//! A packed zone as a kernel sees it.

use super::bounds::Tables;
use crate::bound::Constraint;
use crate::key::Key;

/// What the fast kernel asks of a zone. It hides the lane and the size.
///
/// A zone has a *source*, from which any number of steps are taken. Each begins with
/// [`Self::restart`].
pub trait PackedZone: Send {
    /// [`Tables`], in its lanes.
    type Bounds: Send;
    /// A part of the source, given by bounds on single clocks.
    type Part: Copy + Send;
    /// Blocks enough for any key, with room for whole vectors to be written past its end.
    const KEY_ROOM: usize;

    fn bounds(tables: Tables) -> Self::Bounds;

    /// A zone whose source is all valuations.
    fn universe() -> Self;

    /// Makes all valuations the source, and gives the whole of it.
    fn read_universe(&mut self) -> Self::Part;

    /// Makes the zone with this key the source, and gives the whole of it.
    fn read_key(&mut self, bounds: &Self::Bounds, state: &[u64], key: &Key) -> Self::Part;

    /// Becomes this part of the source, without ceilings or cuts.
    fn restart(&mut self, part: &Self::Part);

    /// The part of the source that is left. No clock may have been set.
    fn part(&self) -> Self::Part;

    /// Keeps the valuations where `left - right < constant`, or `<=` unless `strict`, and tells
    /// whether any is left. One of the two is the zero clock, or they are the same.
    fn meet(&mut self, left: usize, right: usize, strict: bool, constant: i64) -> bool;

    /// Notes a *ceiling*: an invariant's upper bound, to be applied with the others.
    fn lower_ceiling(&mut self, clock: usize, strict: bool, constant: Option<i64>);

    /// `clock = from + offset`: a copy without an offset, or a value that is not negative.
    fn set(&mut self, clock: usize, from: usize, offset: i64);

    /// Writes the key of this zone under its ceilings and those that the tables have for `state`,
    /// after a delay if `delay`, and gives its length. `None` if the ceilings leave nothing. `key`
    /// must have [`Self::KEY_ROOM`] blocks.
    fn write_key(
        &self,
        bounds: &Self::Bounds,
        state: &[u64],
        delay: bool,
        key: &mut Key,
    ) -> Option<usize>;

    /// Applies the ceilings as plain constraints, and tells whether any valuation is left.
    fn apply_ceilings(&mut self) -> bool;

    /// The ceilings, in the order of their clocks.
    fn ceilings(&self) -> impl Iterator<Item = Constraint> + use<Self>;

    /// The cuts since this was last asked. Some may have removed nothing.
    fn take_cuts(&mut self) -> Cuts;
}

/// Which kinds of constraint have removed valuations from a zone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cuts {
    /// A lower bound on a clock.
    pub from_below: bool,
    /// An upper bound on a clock, or on a difference.
    pub from_above: bool,
}

impl Cuts {
    pub const NONE: Self = Self {
        from_below: false,
        from_above: false,
    };
}
