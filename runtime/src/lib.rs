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
#[doc(hidden)]
pub mod lang;
mod limits;
#[doc(hidden)]
pub mod model;
mod options;
#[doc(hidden)]
pub mod picture;
mod query;
mod search;
mod store;
mod trace;
mod zone;

pub use answer::{Answer, Error, ErrorKind, Stats};
pub use checker::Checker;
pub use options::Options;
pub use query::{At, Clock, Condition, Fraction, Query, Variable};
pub use search::{BreadthFirst, DepthFirst, Follow, Order, StateView, Strategy, Waiting};
pub use trace::Trace;
pub use zone::{Bound, Constraint, Zone, Zones};

/// For the compiler and the code that it generates, which always have this crate's own version.
/// Like the other hidden modules, it is no part of the public API.
#[doc(hidden)]
pub mod internal {
    #[cfg(feature = "cli")]
    pub use crate::cli::{arguments, main, terminal};
    pub use crate::kernel::{LARGEST_CONSTANT, Needs, Unbounded};
    pub use crate::lang::arithmetic::Operator;
    pub use crate::model::{
        Clocks, Edge, Fault, Field, Model, Moves, Rounds, State, System, checked, index, within,
    };
    pub use crate::zone::{Packed, Width};

    /// This crate's `src` folder.
    #[cfg(feature = "source")]
    pub static SOURCE: include_dir::Dir = include_dir::include_dir!("$CARGO_MANIFEST_DIR/src");
}
