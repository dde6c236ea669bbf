//! Pairs of a discrete state and a key, numbered in the order of their discovery.

use super::batch::Found;
use super::hash::mix;
use super::id::{Id, KeyId, StateId, VertexId};
use super::keys::Keys;
use super::pages::{prefetch_element, push};
use super::table::Table;

/// Keys are interned, so equal pairs are equal vertices.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Vertex {
    pub state: StateId,
    pub key: KeyId,
}

/// What the caller keeps beside each discrete state. Most have one vertex, and the table holds
/// only the others.
#[derive(Clone, Copy)]
pub(crate) struct FirstVertex {
    id: VertexId,
    key: KeyId,
}

/// A successor's hashes.
#[derive(Clone, Copy)]
pub(crate) struct Probe {
    key_hash: u64,
    vertex_hash: u64,
}

#[derive(Default)]
pub(crate) struct Vertices {
    pub keys: Keys,
    table: Table<VertexId>,
    vertices: Vec<Vertex>,
}

impl Vertices {
    pub fn len(&self) -> usize {
        self.vertices.len()
    }

    pub fn bytes(&self) -> usize {
        self.keys.bytes() + self.table.bytes() + size_of_val(&self.vertices[..])
    }

    #[inline(always)]
    pub fn get(&self, id: VertexId) -> Vertex {
        self.vertices[id.index()]
    }

    /// Hashes a successor, and starts to load its buckets.
    #[inline(always)]
    pub fn probe(&self, found: Found) -> Probe {
        let key_hash = self.keys.probe(found.key);
        let vertex_hash = mix(found.hash, key_hash);
        self.table.prefetch(vertex_hash);
        Probe {
            key_hash,
            vertex_hash,
        }
    }

    /// Starts to load what those buckets point to.
    #[inline(always)]
    pub fn prefetch(&self, probe: Probe, found: Found) {
        self.keys.prefetch_guess(probe.key_hash, found.key.len());
        let guess = self.table.guess(probe.vertex_hash).unwrap_or_default();
        prefetch_element(&self.vertices, guess.index());
    }

    /// The vertex of a successor. `state` is its discrete state, and `first` is kept beside that.
    #[inline(always)]
    pub fn intern(
        &mut self,
        state: StateId,
        first: &mut Option<FirstVertex>,
        probe: Probe,
        found: Found,
    ) -> VertexId {
        debug_assert!(first.is_none_or(|first| self.get(first.id).state == state));
        let key = self.keys.intern_probed(probe.key_hash, found.key);
        let vertex = Vertex { state, key };
        let id = VertexId::new(self.vertices.len());
        match first {
            None => *first = Some(FirstVertex { id, key }),
            Some(first) if first.key == key => return first.id,
            Some(_) => {
                let is_same = |known| self.get(known) == vertex;
                match self.table.find(probe.vertex_hash, is_same) {
                    Ok(known) => return known,
                    Err(slot) => self.table.insert(slot, probe.vertex_hash, id),
                }
            }
        }
        push(&mut self.vertices, vertex);
        id
    }
}
