//! The search for cycles, and the graph of symbolic states in which it runs.

mod couvreur;
mod tracing;
mod wanted;
mod zone_graph;

pub(crate) use couvreur::{Cycles, Expansion, Graph, Link, VERTEX_BYTES};
pub(crate) use wanted::Ends;
pub(crate) use zone_graph::ZoneGraph;
