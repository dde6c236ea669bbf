//! What generated code implements and uses, and how the rest of the runtime reaches it.

mod awake;
mod clocks;
mod edge;
mod moves;
mod packed;
mod recorder;
mod state;
mod stopped;
mod system;

pub(crate) use awake::Awake;
pub use clocks::Clocks;
pub use edge::Edge;
pub(crate) use moves::Group;
pub use moves::Moves;
pub use recorder::Recorder;
pub(crate) use recorder::{Update, scaled};
pub use state::{Rounds, State, checked, index, within, wrapped};
pub(crate) use stopped::{Drift, Stopped};
pub use system::{Code, System};

use tagen_lang::fault::Fault;
use tagen_lang::field::Field;
use tagen_zones::PackedZone;

/// A compiled network of timed automata. Only generated code implements this.
pub trait Model: Sized + 'static {
    /// The words of a state, followed by the functions' scratch space.
    type Memory: AsRef<[u64]> + AsMut<[u64]> + Send;
    /// The packed zone of this model's dimension.
    type Zone: PackedZone + Clocks;

    /// Whether [`Self::Zone`] has the model's clocks. It is not used if they are too many, or
    /// if some may stand still.
    const IS_PACKED: bool = true;
    /// Whether some `meta` variable may wrap around in place of a fault.
    const HAS_IDLE_META: bool = false;
    /// A memory of zeros.
    const BLANK: Self::Memory;
    /// How many words of the memory are the state.
    const WORDS: usize;
    /// Where each cell lies.
    const FIELDS: &'static [Field];
    /// A [`Description`](tagen_lang::description::Description) in JSON.
    const DESCRIPTION: &'static str;
    /// The model's text, for diagnostics.
    const SOURCE: &'static str;

    /// Offers every move whose locations and integer guards allow it.
    fn step(state: &mut State<Self>, moves: &mut Moves);

    /// Narrows `zone` by the edge's clock guard.
    fn guard(edge: Edge, state: &mut State<Self>, zone: &mut impl Clocks) -> Result<bool, Fault>;

    /// Moves the edge's process, and runs its updates.
    fn post(edge: Edge, state: &mut State<Self>, zone: &mut impl Clocks) -> Result<(), Fault>;

    /// Narrows `zone` by the invariants of all current locations, and stops the clocks that they
    /// give the rate 0.
    fn invariant(state: &mut State<Self>, zone: &mut impl Clocks) -> Result<bool, Fault>;

    /// Whether time must not pass. It may use `moves` to look for an urgent synchronisation.
    fn is_urgent(state: &mut State<Self>, moves: &mut Moves) -> bool;
}
