//! Successors on their way from a kernel to a store.

use super::marks::Marks;
use super::pages::prefetch;
use tagen_zones::{Block, Key};

/// One step of the hash: a folded multiplication.
#[inline(always)]
pub(crate) fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word) * 0x9E37_79B9_7F4A_7C15;
    (product >> 64) as u64 ^ product as u64
}

#[derive(Clone, Copy)]
struct Head {
    hash: u64,
    parent: u32,
    key_start: u32,
    key_len: u32,
    marks: Marks,
}

#[derive(Default)]
pub(crate) struct Batch {
    heads: Vec<Head>,
    states: Vec<u64>,
    /// Only the first `used` blocks count; the rest is room to write in.
    keys: Vec<Block>,
    used: usize,
}

/// A successor, seen in its batch.
#[derive(Clone, Copy)]
pub(crate) struct Found<'a> {
    pub hash: u64,
    pub state: &'a [u64],
    pub key: &'a Key,
    pub parent: u32,
    pub marks: Marks,
}

impl Batch {
    #[inline(always)]
    pub fn hash(state: &[u64]) -> u64 {
        mix(
            state
                .iter()
                .fold(0x243F_6A88_85A3_08D3, |hash, &word| mix(hash, word)),
            0,
        )
    }

    /// Adds a successor, if `write` gives it a key of at most `room` blocks.
    #[inline(always)]
    pub fn add(
        &mut self,
        (state, parent, marks): (&[u64], u32, Marks),
        room: usize,
        write: impl FnOnce(&mut Key) -> Option<usize>,
    ) {
        if self.keys.len() < self.used + room {
            self.grow(room);
        }
        if let Some(len) = write(&mut self.keys[self.used..self.used + room]) {
            let hash = Self::hash(state);
            self.heads.push(Head {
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

    pub fn add_key(&mut self, successor: (&[u64], u32, Marks), key: &Key) {
        self.add(successor, key.len(), |room| {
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
        self.heads.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.heads.is_empty()
    }

    pub fn bytes(&self) -> usize {
        self.heads.capacity() * size_of::<Head>()
            + self.states.capacity() * size_of::<u64>()
            + size_of_val(&self.keys[..])
    }

    /// The bytes of the successors alone, without the room that earlier ones have left.
    pub fn filled_bytes(&self) -> usize {
        size_of_val(&self.heads[..])
            + size_of_val(&self.states[..])
            + size_of_val(&self.keys[..self.used])
    }

    /// Takes back the latest successors, as long as they are those of `parent`.
    pub fn withdraw(&mut self, parent: u32, words: usize) {
        while let Some(head) = self.heads.pop_if(|head| head.parent == parent) {
            self.used = head.key_start as usize;
        }
        self.states.truncate(self.heads.len() * words);
    }

    #[inline]
    pub fn clear(&mut self) {
        self.heads.clear();
        self.states.clear();
        self.used = 0;
    }

    /// Starts to load a batch that another core has written.
    pub fn prefetch(&self) {
        self.heads.iter().step_by(2).for_each(|head| prefetch(head));
        self.states
            .iter()
            .step_by(8)
            .for_each(|word| prefetch(word));
        self.keys[..self.used]
            .iter()
            .step_by(2)
            .for_each(|block| prefetch(block));
    }

    #[inline(always)]
    pub fn hash_of(&self, at: usize) -> u64 {
        self.heads[at].hash
    }

    /// A successor, if states have `words` words.
    #[inline(always)]
    pub fn get(&self, at: usize, words: usize) -> Found<'_> {
        let head = &self.heads[at];
        Found {
            hash: head.hash,
            state: &self.states[at * words..][..words],
            key: &self.keys[head.key_start as usize..][..head.key_len as usize],
            parent: head.parent,
            marks: head.marks,
        }
    }
}
