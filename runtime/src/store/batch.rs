//! Successors on their way from a kernel to a store.

use super::hash::hash_state;
use super::id::GlobalNodeId;
use super::marks::Marks;
use super::pages::prefetch_all;
use std::ops::Range;
use tagen_zones::{Block, Key};

/// The part of a successor that has a fixed size.
#[derive(Clone, Copy)]
struct Header {
    hash: u64,
    parent: GlobalNodeId,
    key_start: u32,
    key_len: u32,
    marks: Marks,
}

/// All states in a batch have one length, which its user knows.
#[derive(Default)]
pub(crate) struct Batch {
    headers: Vec<Header>,
    states: Vec<u64>,
    /// Only the first `used` blocks count; the rest is room to write in.
    keys: Vec<Block>,
    used: usize,
}

/// All of a successor but its key.
#[derive(Clone, Copy)]
pub(crate) struct Heading<'a> {
    pub state: &'a [u64],
    pub parent: GlobalNodeId,
    pub marks: Marks,
}

impl<'a> Heading<'a> {
    /// For a symbolic state that comes by no edge.
    pub fn root(state: &'a [u64]) -> Self {
        Self {
            state,
            parent: GlobalNodeId::NONE,
            marks: Marks::NONE,
        }
    }
}

/// A successor, seen in its batch.
#[derive(Clone, Copy)]
pub(crate) struct Found<'a> {
    /// Of the discrete state.
    pub hash: u64,
    pub state: &'a [u64],
    pub key: &'a Key,
    pub parent: GlobalNodeId,
    pub marks: Marks,
}

impl Batch {
    /// Adds a successor, if `write` gives it a key of at most `room` blocks.
    #[inline(always)]
    pub fn add(
        &mut self,
        Heading {
            state,
            parent,
            marks,
        }: Heading,
        room: usize,
        write: impl FnOnce(&mut Key) -> Option<usize>,
    ) {
        if self.keys.len() < self.used + room {
            self.grow(room);
        }
        if let Some(len) = write(&mut self.keys[self.used..self.used + room]) {
            debug_assert!(len <= room && u32::try_from(self.used + len).is_ok());
            let hash = hash_state(state);
            self.headers.push(Header {
                hash,
                parent,
                key_start: self.used as u32,
                key_len: len as u32,
                marks,
            });
            self.states.extend_from_slice(state);
            self.used += len;
        }
    }

    pub fn add_key(&mut self, heading: Heading, key: &Key) {
        self.add(heading, key.len(), |room| {
            room.copy_from_slice(key);
            Some(key.len())
        });
    }

    #[cold]
    #[inline(never)]
    fn grow(&mut self, room: usize) {
        self.keys.resize(self.used + room, [0; 4]);
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.headers.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.headers.is_empty()
    }

    pub fn bytes(&self) -> usize {
        self.headers.capacity() * size_of::<Header>()
            + self.states.capacity() * size_of::<u64>()
            + size_of_val(&self.keys[..])
    }

    /// The bytes of the successors alone, without the room that earlier ones have left.
    pub fn filled_bytes(&self) -> usize {
        size_of_val(&self.headers[..])
            + size_of_val(&self.states[..])
            + size_of_val(&self.keys[..self.used])
    }

    /// Takes back the latest successors, as long as they are those of `parent`.
    pub fn withdraw(&mut self, parent: GlobalNodeId, words: usize) {
        debug_assert_eq!(self.states.len(), self.len() * words);
        while let Some(header) = self.headers.pop_if(|header| header.parent == parent) {
            self.used = header.key_start as usize;
        }
        self.states.truncate(self.headers.len() * words);
    }

    #[inline]
    pub fn clear(&mut self) {
        self.headers.clear();
        self.states.clear();
        self.used = 0;
    }

    /// Starts to load a batch that another core has written.
    pub fn prefetch(&self) {
        prefetch_all(&self.headers);
        prefetch_all(&self.states);
        prefetch_all(&self.keys[..self.used]);
    }

    #[inline(always)]
    pub fn hash_of(&self, at: usize) -> u64 {
        self.headers[at].hash
    }

    #[inline(always)]
    pub fn hashes(&self, places: Range<usize>) -> impl Iterator<Item = u64> {
        self.headers[places].iter().map(|header| header.hash)
    }

    /// A successor, if states have `words` words.
    #[inline(always)]
    pub fn get(&self, at: usize, words: usize) -> Found<'_> {
        debug_assert_eq!(self.states.len(), self.len() * words);
        let header = &self.headers[at];
        Found {
            hash: header.hash,
            state: &self.states[at * words..][..words],
            key: &self.keys[header.key_start as usize..][..header.key_len as usize],
            parent: header.parent,
            marks: header.marks,
        }
    }
}
