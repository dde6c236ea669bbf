//! Pairs of a discrete state and a key, numbered in the order of their discovery.

use super::batch::{Found, mix};
use super::keys::{KeyRef, Keys};
use super::pages::{prefetch, push};
use super::table::Table;

/// What is kept beside each discrete state. Most have one node, and the table holds only the others.
#[derive(Clone, Copy)]
pub(crate) struct First {
    node: u32,
    key: KeyRef,
}

/// A successor's hashes.
#[derive(Clone, Copy)]
pub(crate) struct Probe {
    key: u64,
    node: u64,
}

#[derive(Default)]
pub(crate) struct Nodes {
    pub keys: Keys,
    table: Table,
    nodes: Vec<(u32, KeyRef)>,
}

impl Nodes {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn bytes(&self) -> usize {
        self.keys.bytes() + self.table.bytes() + size_of_val(&self.nodes[..])
    }

    /// A node's discrete state and key.
    #[inline(always)]
    pub fn get(&self, node: u32) -> (u32, KeyRef) {
        self.nodes[node as usize]
    }

    /// Hashes a successor, and starts to load its buckets.
    #[inline(always)]
    pub fn probe(&self, found: Found) -> Probe {
        let key = self.keys.probe(found.key);
        let node = mix(found.hash, key);
        self.table.prefetch(node);
        Probe { key, node }
    }

    /// Starts to load what those buckets point to.
    #[inline(always)]
    pub fn prefetch(&self, probe: Probe, found: Found) {
        self.keys.prefetch_guess(probe.key, found.key.len());
        prefetch(
            self.nodes
                .as_ptr()
                .wrapping_add(self.table.guess(probe.node).unwrap_or(0) as usize),
        );
    }

    /// The number of a successor whose discrete state is `state`.
    #[inline(always)]
    pub fn intern(
        &mut self,
        state: u32,
        first: &mut Option<First>,
        probe: Probe,
        found: Found,
    ) -> u32 {
        let (key, next) = (
            self.keys.intern_probed(probe.key, found.key),
            self.nodes.len() as u32,
        );
        match first {
            None => *first = Some(First { node: next, key }),
            Some(first) if first.key == key => return first.node,
            Some(_) => match self
                .table
                .find(probe.node, |known| self.get(known) == (state, key))
            {
                Ok(known) => return known,
                Err(slot) => self.table.insert(slot, probe.node, next),
            },
        }
        push(&mut self.nodes, (state, key));
        next
    }
}
