//! The runtime of the timed-automata checkers that tagen generates.
//!
//! A program gets a [`Checker`] from the macro in `tagen-macros`, whose first page has a whole example.
//! It asks in text with [`Checker::ask`], or in Rust with a [`Query`]. [`Options`] sets limits and traces.
//! The search is the user's to change: its order through [`Strategy`], its steps through [`Follow`], and
//! the representation of zones through [`Zone`].

#![warn(missing_docs)]

mod answer;
mod checker;
#[cfg(feature = "cli")]
#[allow(missing_docs)]
mod cli;
mod engine;
mod json;
#[allow(missing_docs)]
mod kernel;
mod limits;
#[allow(missing_docs)]
mod model;
mod options;
#[cfg(feature = "cli")]
mod picture;
mod query;
mod search;
mod store;
mod trace;

pub use answer::{Answer, Error, ErrorKind, Stats};
pub use checker::Checker;
pub use options::Options;
pub use query::{At, Clock, Condition, Fraction, Query, Variable};
pub use search::{BreadthFirst, DepthFirst, Follow, Order, StateView, Strategy, Waiting};
pub use tagen_zones::{Bound, Constraint, Zone, Zones};
pub use trace::Trace;

/// For the compiler and the code that it generates, which always have this crate's own version.
/// It is no part of the public API.
#[doc(hidden)]
pub mod internal {
    #[cfg(feature = "cli")]
    pub use crate::cli::arguments;
    pub use crate::cli::{main, terminal};
    pub use crate::model::{Clocks, Edge, Model, Moves, Rounds, State, System, checked, index, within};
    pub use crate::packed_zone;
    pub use tagen_lang::arithmetic::Operator;
    pub use tagen_lang::fault::Fault;
    pub use tagen_lang::field::Field;
    pub use tagen_zones::{LaneBytes, LaneOfWidth, Packed, Width};

    /// The `src` folders of this crate and of those below it, by their paths from this crate's folder.
    #[cfg(feature = "source")]
    pub static SOURCES: [(&str, &include_dir::Dir); 3] = [
        ("src", &include_dir::include_dir!("$CARGO_MANIFEST_DIR/src")),
        ("lang/src", &tagen_lang::SOURCE),
        ("zones/src", &tagen_zones::SOURCE),
    ];
}
