//! Zones: convex sets of clock valuations, given by bounds on clocks and their differences.
//!
//! This crate knows no model. `tagen-runtime` exports what of it is public API.
//!
//! A zone is worked on as an [`AnyZone`], of any size and representation, as a [`Packed`] matrix,
//! whose size is a constant, or as a [`DynamicZone`], which has only the clocks that matter. All
//! are stored and compared as a [`Key`].

mod any;
mod bound;
mod compact;
mod dbm;
mod dynamic;
mod formula;
mod key;
mod lane;
mod local;
mod lookup;
mod lu;
mod packed;
#[cfg(test)]
mod tests;
mod vector;
mod zone;

pub use any::{AnyZone, Zones};
pub use bound::{Bound, Constraint};
pub use dynamic::{Arrival, DynamicZone, KeyReader, KeyWriter, Precision, Slot};
pub use key::{Envelope, Key, KeyFormat, KeyOrder, Rows};
pub use lane::{BLOCK_BYTES, Block, Lane, LaneBytes, LaneOfWidth, Width};
pub use local::{LocalZone, SavedZone};
pub use lookup::{Lookup, Selector};
pub use lu::Lu;
pub use packed::{Cuts, Packed, PackedZone, Row, Tables};
pub use vector::{Isa, vectorised};
pub use zone::Zone;

/// This crate's `src` folder.
#[cfg(feature = "source")]
pub static SOURCE: include_dir::Dir = include_dir::include_dir!("$CARGO_MANIFEST_DIR/src");
