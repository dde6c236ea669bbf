//! Work stealing: waiting nodes of one shard, the *victim*, are explored by the worker of another,
//! the *thief*.
//!
//! No thread may touch another's shard, so the victim's own worker hands over copies. The nodes
//! stay where they are, and their successors go to their owners like any others.

use crate::explore::passing::expand;
use crate::explore::shard::{Shard, Status};
use crate::limits::Limits;
use crate::stop::Stop;
use crate::store::{Batch, Heading, Marks, Outbox};

/// Copies of stolen nodes. The victim counts them as explored, so each must end in
/// [`Shard::explore_stolen`] or in [`Shard::take_back`].
#[derive(Default)]
pub(super) struct Stolen {
    /// Each has its own id in the place of a parent's.
    nodes: Batch,
}

impl Stolen {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    pub fn bytes(&self) -> usize {
        self.nodes.bytes()
    }
}

impl Shard {
    /// Gives up to `most` of the nodes that are due to a thief.
    pub(super) fn hand_over(&mut self, most: usize, stolen: &mut Stolen) {
        debug_assert!(stolen.is_empty());
        while stolen.len() < most && self.due() > 0 {
            let Some(id) = self.pop_waiting() else { break };
            let node = self.node(id);
            let state = self.states.get(node.state);
            let key = self.keys.get(node.key);
            let global_id = self.global_id(id);
            let heading = Heading {
                state,
                parent: global_id,
                marks: Marks::NONE,
            };
            stolen.nodes.add_key(heading, key);
            self.mark_explored(id);
        }
    }

    /// Explores nodes of another shard, and empties `stolen`. If it is stopped, all stay there.
    pub(super) fn explore_stolen(
        &mut self,
        stolen: &mut Stolen,
        out: &mut Outbox,
        limits: &Limits,
    ) -> Result<(), Stop> {
        stolen.nodes.prefetch();
        for at in 0..stolen.len() {
            let node = stolen.nodes.get(at, self.states.words());
            let id = node.parent;
            let Self { kernel, passer, .. } = self;
            let misstep = expand(kernel, passer, (node.state, node.key), id, out, limits)?;
            if let Some(misstep) = misstep {
                self.note_illegal_step(id, misstep);
            }
        }
        self.visited += stolen.len() as u64;
        stolen.nodes.clear();
        Ok(())
    }

    /// Lets the nodes that were stolen from this shard wait again, unless they have been subsumed.
    pub(super) fn take_back(&mut self, stolen: &Stolen) {
        for at in 0..stolen.len() {
            let global_id = stolen.nodes.get(at, self.states.words()).parent;
            let (victim, id) = global_id.split(self.shard_count);
            if victim == self.id && self.status(id) != Status::Subsumed {
                self.wait_again(id);
            }
        }
    }
}
