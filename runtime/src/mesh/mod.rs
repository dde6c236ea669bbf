//! The hosts of a cluster, and the dataflows between their workers. It knows no model.
//!
//! timely dataflow carries the messages, routes them, and tells when a loop has run dry. What it leaves
//! to its user is here: who may join (`handshake`, `muster`), a bound on what is in flight (`circuit`),
//! and an end without a panic when a host is lost (`watch`, `line`).

mod circuit;
mod handshake;
mod line;
mod muster;
mod port;
mod watch;

pub(crate) use circuit::{Parcel, Standing, Work};
pub(crate) use handshake::{Credentials, digest, random_token};
pub(crate) use muster::{Muster, NoCluster};
pub(crate) use port::{Port, Socket};
pub(crate) use watch::{End, Watch};
