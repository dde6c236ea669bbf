//! Processes that can be swapped. The module `symmetry` tells what proves that.

use crate::id::{CellId, ChannelId, ClockId};
use nanoserde::{DeJson, SerJson};

/// Members that are alike. The same place in each member's lists has the same *role*.
#[derive(Clone, Debug, Default, SerJson, DeJson)]
pub struct Class {
    pub members: Vec<Member>,
    /// For each role of a name, the cells whose values are such names.
    pub holders: Vec<Vec<CellId>>,
}

/// One or more processes, and what moves with them. No two members have anything in common.
#[derive(Clone, Debug, Default, SerJson, DeJson)]
pub struct Member {
    /// The first is a process's location.
    pub cells: Vec<CellId>,
    pub clocks: Vec<ClockId>,
    pub channels: Vec<ChannelId>,
    pub names: Vec<i64>,
}
