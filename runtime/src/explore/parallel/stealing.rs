//! Waiting nodes that one shard lends to another, to be explored there.

use crate::explore::shard::{Shard, Status};
use crate::limits::Limits;
use crate::stop::Stop;
use crate::store::{Batch, Found, Marks, Outbox};

impl Shard {
    /// Hands out up to `most` waiting nodes, each with its own number in the place of a parent.
    /// They count as explored, so each must end in [`Self::explore_lent`] or [`Self::take_back`].
    pub fn lend(&mut self, most: usize, loan: &mut Batch) {
        while loan.len() < most
            && self.due > 0
            && let Some(at) = self.next_waiting(false)
        {
            let node = self.nodes[at as usize];
            let (state, key) = (self.states.get(node.state), self.keys.get(node.key));
            loan.add_key((state, self.id(at), Marks::NONE), key);
            self.retire(at);
        }
    }

    /// Explores the nodes that another shard has lent, and empties the loan unless it is stopped.
    pub fn explore_lent(
        &mut self,
        loan: &mut Batch,
        out: &mut Outbox,
        limits: &Limits,
    ) -> Result<(), Stop> {
        loan.prefetch();
        for at in 0..loan.len() {
            let Found {
                state,
                key,
                parent: id,
                ..
            } = loan.get(at, self.states.words());
            if let Some(misstep) = self.kernel.expand(state, key, id, out, limits)? {
                self.faulty.get_or_insert((id, misstep));
            }
        }
        self.visited += loan.len() as u64;
        loan.clear();
        Ok(())
    }

    /// Lets those nodes of a loan wait again that are this shard's, unless they have been subsumed since.
    pub fn take_back(&mut self, loan: &Batch) {
        for at in 0..loan.len() {
            let id = loan.get(at, self.states.words()).parent;
            let at = id / self.place.1;
            if id % self.place.1 == self.place.0 && self.statuses[at as usize] == Status::Explored {
                self.statuses[at as usize] = Status::Waiting;
                self.waiting += 1;
                self.due += 1;
                self.enqueue(at, None);
            }
        }
    }
}
