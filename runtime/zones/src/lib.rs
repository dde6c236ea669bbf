//! Zones: convex sets of clock valuations, given by bounds on clocks and their differences.
//!
//! This crate knows no model. `tagen-runtime` exports what of it is public API.

mod any;
mod bound;
mod dbm;
mod formula;
mod key;
mod lane;
mod lu;
mod packed;
#[cfg(test)]
mod tests;
mod vector;
mod zone;

pub use any::{AnyZone, Zones};
pub use bound::{Bound, Constraint};
pub use key::{BLOCK_BYTES, Block, Key, KeyFormat, KeyOrder};
pub use lane::{Lane, LaneBytes, LaneOfWidth, Width};
pub use lu::{Lu, Selector, Tables};
pub use packed::{Packed, PackedZone};
pub use vector::{Isa, vectorised};
pub use zone::Zone;

/// This crate's `src` folder.
#[cfg(feature = "source")]
pub static SOURCE: include_dir::Dir = include_dir::include_dir!("$CARGO_MANIFEST_DIR/src");
