//! The search for cycles, and the graph of symbolic states in which it runs.

mod couvreur;
mod zone_graph;

pub(crate) use couvreur::{Cycles, Graph, Link, NODE_BYTES};
pub(crate) use zone_graph::{Ends, ZoneGraph};
