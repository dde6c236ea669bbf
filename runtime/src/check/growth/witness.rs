//! What is kept of a run on which a clock exceeds a limit. It tells where to look for growth.

use crate::explore::{Exploration, Explorer};
use crate::kernel::Clearer;
use crate::limits::heap_bytes;
use crate::stop::Stop;
use crate::store::GlobalNodeId;
use std::collections::HashSet;
use tagen_zones::Constraint;

pub(in crate::check) struct Witness {
    /// The discrete states that it passes.
    pub(super) passed: HashSet<Vec<u64>>,
    /// The one in which it ends.
    pub(super) state: Vec<u64>,
    /// The zone there, in units of `1 / scale`.
    pub(super) zone: Vec<Constraint>,
    pub(super) scale: i64,
}

impl Witness {
    /// The run to `node`.
    pub fn of(
        explorer: &Explorer,
        exploration: &mut Exploration,
        node: GlobalNodeId,
    ) -> Result<Self, Stop> {
        let symbolic_state = exploration.symbolic_state(node);
        let (state, zone) = symbolic_state.expect("the clock was measured in its zone");
        let passed = exploration.states_before(node, explorer.limits())?;
        // A kept exploration may have cleared less than the query's searches do.
        let clearer = Clearer::new(explorer.system, &explorer.merging.data);
        Ok(Self {
            passed: passed
                .into_iter()
                .map(|state| clearer.cleared(&state))
                .collect(),
            state,
            zone: zone.constraints(),
            scale: exploration.abstraction.needs.scale,
        })
    }

    pub(super) fn bytes(&self) -> usize {
        let table = self.passed.capacity() * size_of::<Vec<u64>>();
        table + self.passed.len() * heap_bytes(&self.state) + heap_bytes(&self.zone)
    }
}
