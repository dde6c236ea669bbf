//! The runtime of the timed-automata checkers that tagen generates.
//!
//! A program gets a [`Checker`] from the macro in `tagen-macros`, whose first page has a whole
//! example. It asks in text with [`Checker::ask`], or in Rust with a [`Query`]. [`Options`] sets
//! limits and traces. The search is the user's to change: its order through [`Strategy`], its steps
//! through [`Follow`], and the representation of zones through [`Zone`].

#![warn(missing_docs)]
// Some of the lower layers serve only the command line, or only the simulator.
#![cfg_attr(not(feature = "simulator"), allow(dead_code, unused_imports))]

// Each module may use only those above it. The blank lines keep rustfmt from sorting them.
mod json;

mod natural;

mod limits;

mod stop;

#[cfg(feature = "cluster")]
mod mesh;

#[allow(missing_docs)]
mod model;

mod semantics;

mod store;

mod property;

#[allow(missing_docs)]
mod kernel;

mod trace;

mod explore;

mod query;

mod check;

mod api;

#[cfg(feature = "simulator")]
#[allow(missing_docs)]
mod simulation;

#[cfg(feature = "cli")]
#[allow(missing_docs)]
mod cli;

pub use api::{
    Answer, At, Checker, Clock, Condition, Error, ErrorKind, Fraction, Options, Query, Variable,
};
pub use explore::{BreadthFirst, DepthFirst, Order, StateView, Stats, Strategy, Waiting};
pub use kernel::Reductions;
pub use property::Follow;
pub use tagen_zones::{Bound, Constraint, Zone, Zones};
pub use trace::Trace;

/// For the compiler, the code that it generates and the tests, which always have this crate's own
/// version. It is no part of the public API.
#[doc(hidden)]
pub mod internal {
    #[cfg(feature = "simulator")]
    pub use crate::cli::simulator::{Session, SimulatorSettings, parse_seconds};
    #[cfg(feature = "cli")]
    pub use crate::cli::{
        Files, audit_arguments, checker_arguments, main, main_until_relieved, terminal,
        wants_cluster,
    };
    pub use crate::explore::{ParallelEvents, Thresholds};
    pub use crate::kernel::{Comparison, Compiled};
    pub use crate::model::{Clocks, Code, Edge, Model, Moves, Recorder, Rounds, State};
    pub use crate::model::{checked, index, within, wrapped};
    pub use crate::packed_zone;
    #[cfg(feature = "simulator")]
    pub use crate::simulation::{Happening, Inspector, Moment, Subject, Wanted};
    pub use tagen_lang::arithmetic::Operator;
    pub use tagen_lang::fault::Fault;
    pub use tagen_lang::field::Field;
    pub use tagen_lang::id::{CellId, ChannelId, ClockId, ProcessId, TransitionId};
    pub use tagen_zones::{LaneBytes, LaneOfWidth, Packed, Width};

    /// The `src` folders of this crate and of those below it, by their paths from this crate's
    /// folder.
    #[cfg(feature = "source")]
    pub static SOURCES: [(&str, &include_dir::Dir); 3] = [
        ("src", &include_dir::include_dir!("$CARGO_MANIFEST_DIR/src")),
        ("lang/src", &tagen_lang::SOURCE),
        ("zones/src", &tagen_zones::SOURCE),
    ];
}
