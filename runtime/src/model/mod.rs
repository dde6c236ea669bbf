//! What generated code implements and uses, and how the rest of the runtime reaches it.

mod moves;
mod packed;
mod recorder;
mod state;

pub(crate) use moves::Group;
pub use moves::{Edge, Moves};
pub(crate) use recorder::{Recorder, Update, scaled};
pub use state::{Rounds, State, checked, index, within};

use nanoserde::DeJson;
use std::marker::PhantomData;
use tagen_lang::description::{Description, Location, Process};
use tagen_lang::fault::Fault;
use tagen_lang::field::Field;
use tagen_lang::id::{CellId, ClockId};
use tagen_zones::PackedZone;

/// What a transition can do to a set of clock valuations. A test narrows the set, and tells whether
/// anything is left.
pub trait Clocks {
    /// Keeps the valuations where `left - right < bound`, or `<=` unless `strict`.
    fn difference(&mut self, left: ClockId, right: ClockId, strict: bool, bound: i64) -> bool;

    /// An invariant's upper bound. It may be applied later, together with the others and with the delay.
    fn ceiling(&mut self, clock: ClockId, strict: bool, bound: Option<i64>);

    /// `clock = from + offset`. A negative result is a fault at `site`.
    fn try_assign(
        &mut self,
        clock: ClockId,
        from: ClockId,
        offset: i64,
        site: u32,
    ) -> Result<(), Fault>;

    /// The same for an offset that is not negative.
    fn assign(&mut self, clock: ClockId, from: ClockId, offset: i64);

    #[inline(always)]
    fn reset(&mut self, clock: ClockId, value: i64) {
        self.assign(clock, ClockId::ZERO, value);
    }

    #[inline(always)]
    fn below(&mut self, clock: ClockId, bound: i64) -> bool {
        self.difference(clock, ClockId::ZERO, true, bound)
    }

    #[inline(always)]
    fn at_most(&mut self, clock: ClockId, bound: i64) -> bool {
        self.difference(clock, ClockId::ZERO, false, bound)
    }

    #[inline(always)]
    fn above(&mut self, clock: ClockId, bound: i64) -> bool {
        self.difference(ClockId::ZERO, clock, true, bound.saturating_neg())
    }

    #[inline(always)]
    fn at_least(&mut self, clock: ClockId, bound: i64) -> bool {
        self.difference(ClockId::ZERO, clock, false, bound.saturating_neg())
    }

    #[inline(always)]
    fn stay_below(&mut self, clock: ClockId, bound: Option<i64>) {
        self.ceiling(clock, true, bound);
    }

    #[inline(always)]
    fn stay_at_most(&mut self, clock: ClockId, bound: Option<i64>) {
        self.ceiling(clock, false, bound);
    }
}

/// A compiled network of timed automata. Only generated code implements this.
pub trait Model: Sized + 'static {
    /// The words of a state, followed by the functions' scratch space.
    type Memory: AsRef<[u64]> + AsMut<[u64]> + Send;
    /// The packed zone of this model's dimension.
    type Zone: PackedZone + Clocks;

    const BLANK: Self::Memory;
    /// How many words of the memory are the state.
    const WORDS: usize;
    /// Where each cell lies.
    const FIELDS: &'static [Field];
    /// A [`Description`] in JSON.
    const DESCRIPTION: &'static str;
    const SOURCE: &'static str;

    /// Offers every move whose locations and integer guards allow it.
    fn step(state: &mut State<Self>, moves: &mut Moves);

    /// Narrows `zone` by the edge's clock guard.
    fn guard(edge: Edge, state: &mut State<Self>, zone: &mut impl Clocks) -> Result<bool, Fault>;

    /// Moves the edge's process, and runs its updates.
    fn post(edge: Edge, state: &mut State<Self>, zone: &mut impl Clocks) -> Result<(), Fault>;

    /// Narrows `zone` by the invariants of all current locations.
    fn invariant(state: &mut State<Self>, zone: &mut impl Clocks) -> Result<bool, Fault>;

    /// Whether time must not pass. It may use `moves` to look for an urgent synchronisation.
    fn is_urgent(state: &mut State<Self>, moves: &mut Moves) -> bool;
}

/// [`Model`] without its type: the one door between a model and the code that is compiled once.
pub(crate) trait Code: Send + Sync {
    fn step(&self, state: &[u64], moves: &mut Moves);
    fn guard(&self, edge: Edge, state: &[u64], zone: &mut Recorder) -> Result<bool, Fault>;
    fn post(&self, edge: Edge, state: &mut [u64], zone: &mut Recorder) -> Result<(), Fault>;
    fn invariant(&self, state: &[u64], zone: &mut Recorder) -> Result<bool, Fault>;
    fn is_urgent(&self, state: &[u64], moves: &mut Moves) -> bool;
}

struct Generated<M>(PhantomData<fn() -> M>);

impl<M: Model> Code for Generated<M> {
    fn step(&self, state: &[u64], moves: &mut Moves) {
        M::step(&mut State::from_words(state), moves);
    }

    fn guard(&self, edge: Edge, state: &[u64], zone: &mut Recorder) -> Result<bool, Fault> {
        M::guard(edge, &mut State::from_words(state), zone)
    }

    fn post(&self, edge: Edge, state: &mut [u64], zone: &mut Recorder) -> Result<(), Fault> {
        let mut next = State::from_words(state);
        M::post(edge, &mut next, zone)?;
        state[..M::WORDS].copy_from_slice(next.words());
        Ok(())
    }

    fn invariant(&self, state: &[u64], zone: &mut Recorder) -> Result<bool, Fault> {
        M::invariant(&mut State::from_words(state), zone)
    }

    fn is_urgent(&self, state: &[u64], moves: &mut Moves) -> bool {
        M::is_urgent(&mut State::from_words(state), moves)
    }
}

/// A model's code together with its description.
pub struct System {
    pub(crate) code: Box<dyn Code>,
    pub(crate) description: Description,
    pub(crate) fields: &'static [Field],
    pub(crate) words: usize,
}

impl System {
    pub fn of<M: Model>() -> Self {
        Self::new(
            Box::new(Generated::<M>(PhantomData)),
            M::DESCRIPTION,
            M::SOURCE,
            M::FIELDS,
            M::WORDS,
        )
    }

    fn new(
        code: Box<dyn Code>,
        json: &str,
        source: &str,
        fields: &'static [Field],
        words: usize,
    ) -> Self {
        let mut description =
            Description::deserialize_json(json).expect("the compiler wrote the description");
        description.source = source.into();
        Self {
            code,
            description,
            fields,
            words,
        }
    }

    pub(crate) fn field(&self, cell: CellId) -> Field {
        self.fields[cell.index()]
    }

    /// The field that holds the location of `process`.
    pub(crate) fn location_field(&self, process: &Process) -> Field {
        self.field(process.cell)
    }

    pub(crate) fn location<'a>(&self, process: &'a Process, state: &[u64]) -> &'a Location {
        &process.locations[self.location_field(process).read(state) as usize]
    }
}
