//! The output of `tagen MODEL --emit rust` for the examples, checked in to be read.
//!
//! A test fails when it is stale. `TAGEN_BLESS=1 cargo test --workspace generated` writes it again.

#[rustfmt::skip]
pub mod csmacd;
#[rustfmt::skip]
pub mod fischer;
#[rustfmt::skip]
pub mod lift;
#[rustfmt::skip]
pub mod robots;
#[rustfmt::skip]
pub mod train;
