//! Successors on their way from a kernel to a store.

use super::{Block, Key, Marks};
use crate::store::prefetch;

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
    /// Tables use the high half of the hash, and the choice of a shard the low half.
    #[inline(always)]
    pub fn hash(state: &[u64]) -> u64 {
        mix(state.iter().fold(0x243F_6A88_85A3_08D3, |hash, &word| mix(hash, word)), 0)
    }

    #[inline(always)]
    pub fn shard(hash: u64, shards: usize) -> usize {
        (((hash & 0xFFFF_FFFF) * shards as u64) >> 32) as usize
    }

    /// Adds a successor to the batch of its shard, if `write` gives it a key of at most `room` blocks.
    #[inline(always)]
    pub fn add(
        out: &mut [Self],
        (state, parent, marks): (&[u64], u32, Marks),
        room: usize,
        write: impl FnOnce(&mut Key) -> Option<usize>,
    ) {
        let hash = Self::hash(state);
        let batch = &mut out[Self::shard(hash, out.len())];
        if batch.keys.len() < batch.used + room {
            batch.grow(room);
        }
        if let Some(len) = write(&mut batch.keys[batch.used..batch.used + room]) {
            batch.heads.push(Head { hash, parent, key_start: batch.used as u32, key_len: len as u32, marks });
            batch.states.extend_from_slice(state);
            batch.used += len;
        }
    }

    pub fn add_key(out: &mut [Self], successor: (&[u64], u32, Marks), key: &Key) {
        Self::add(out, successor, key.len(), |room| {
            room.copy_from_slice(key);
            Some(key.len())
        });
    }

    #[cold]
    #[inline(never)]
    fn grow(&mut self, room: usize) {
        self.keys.resize(self.used + room, [0; 4]);
    }

    pub fn len(&self) -> usize {
        self.heads.len()
    }

    pub fn is_empty(&self) -> bool {
        self.heads.is_empty()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.heads[..]) + size_of_val(&self.states[..]) + size_of_val(&self.keys[..])
    }

    pub fn clear(&mut self) {
        self.heads.clear();
        self.states.clear();
        self.used = 0;
    }

    /// Starts to load a batch that another core has written.
    pub fn prefetch(&self) {
        self.heads.iter().step_by(2).for_each(|head| prefetch(head));
        self.states.iter().step_by(8).for_each(|word| prefetch(word));
        self.keys[..self.used].iter().step_by(2).for_each(|block| prefetch(block));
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
