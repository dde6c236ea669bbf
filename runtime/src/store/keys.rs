//! The keys, each kept once however many states have it.

use super::hash::hash_key;
use super::id::{Id, KeyId};
use super::pages::{per_cache_line, prefetch_element, reserve};
use super::table::Table;
use tagen_zones::{Block, Key};

/// How many blocks of a long key are prefetched.
const PREFETCHED_BLOCKS: usize = 16;
/// So many blocks lie within two cache lines, or nearly so.
const FRONT_BLOCKS: usize = 3;
const WORD_BITS: usize = u64::BITS as usize;

/// The keys lie end to end, and each is known by the place of its first block.
pub(crate) struct Keys {
    table: Table<KeyId>,
    /// The first is no part of any key: its place stands for the empty key.
    blocks: Vec<Block>,
    /// A bit for each block, which is set for the last of a key. So no node needs to hold a length.
    ends: Vec<u64>,
    /// The length of the latest key, as a guess at that of others.
    usual_len: usize,
}

impl Default for Keys {
    fn default() -> Self {
        Self {
            table: Table::default(),
            blocks: vec![Block::default()],
            ends: vec![0],
            usual_len: 0,
        }
    }
}

/// For keys of one length, and too short to be worth a call of `memcmp`.
#[inline(always)]
fn same_blocks(a: &Key, b: &Key) -> bool {
    debug_assert_eq!(a.len(), b.len());
    let mut at = 0;
    while at < a.len() && a[at] == b[at] {
        at += 1;
    }
    at == a.len()
}

impl Keys {
    #[inline(always)]
    pub fn get(&self, id: KeyId) -> &Key {
        &self.starting_at(id)[..self.len_of(id)]
    }

    #[inline(always)]
    fn len_of(&self, id: KeyId) -> usize {
        let start = id.index();
        if start == 0 {
            return 0;
        }
        let mut at = start;
        loop {
            let ends = self.ends[at / WORD_BITS] >> (at % WORD_BITS);
            if ends != 0 {
                return at - start + ends.trailing_zeros() as usize + 1;
            }
            at = (at + 1).next_multiple_of(WORD_BITS);
        }
    }

    /// A key, with all the blocks that follow it.
    #[inline(always)]
    pub fn starting_at(&self, id: KeyId) -> &Key {
        &self.blocks[id.index()..]
    }

    /// Starts to load the key, or the front of a long one.
    #[inline(always)]
    pub fn prefetch(&self, id: KeyId) {
        self.prefetch_blocks(id, self.usual_len);
    }

    #[inline(always)]
    fn prefetch_blocks(&self, id: KeyId, len: usize) {
        self.prefetch_front(id);
        if len > FRONT_BLOCKS {
            let mut at = 2 * per_cache_line::<Block>();
            // This goes one block too far, since a key may start in the middle of a cache line.
            while at <= len.min(PREFETCHED_BLOCKS) {
                prefetch_element(&self.blocks, id.index() + at);
                at += per_cache_line::<Block>();
            }
        }
    }

    /// Starts to load two cache lines of a key.
    #[inline(always)]
    pub(super) fn prefetch_front(&self, id: KeyId) {
        prefetch_element(&self.blocks, id.index());
        prefetch_element(&self.blocks, id.index() + per_cache_line::<Block>());
    }

    /// Hashes a key, and starts to load its bucket.
    #[inline(always)]
    pub(super) fn probe(&self, key: &Key) -> u64 {
        let hash = hash_key(key);
        self.table.prefetch(hash);
        hash
    }

    /// Starts to load the key of `len` blocks that probably has this hash.
    #[inline(always)]
    pub(super) fn prefetch_guess(&self, hash: u64, len: usize) {
        self.prefetch_blocks(self.table.guess(hash).unwrap_or_default(), len);
    }

    /// The number of blocks in all keys, which bounds their ids.
    pub fn block_count(&self) -> usize {
        self.blocks.len()
    }

    #[inline(always)]
    pub fn bytes(&self) -> usize {
        self.table.bytes() + size_of_val(&self.blocks[..]) + size_of_val(&self.ends[..])
    }

    #[inline(always)]
    pub fn intern(&mut self, key: &Key) -> KeyId {
        self.intern_probed(hash_key(key), key)
    }

    /// The same, with the hash that [`Self::probe`] gave.
    #[inline(always)]
    pub(super) fn intern_probed(&mut self, hash: u64, key: &Key) -> KeyId {
        debug_assert_eq!(hash, hash_key(key));
        if key.is_empty() {
            return KeyId::new(0);
        }
        let known = self.table.find(
            hash,
            #[inline(always)]
            |id| {
                let known = self.get(id);
                known.len() == key.len() && same_blocks(known, key)
            },
        );
        let slot = match known {
            Ok(id) => return id,
            Err(slot) => slot,
        };
        let id = KeyId::new(self.blocks.len());
        reserve(&mut self.blocks, key.len());
        self.blocks.extend_from_slice(key);
        let last = self.blocks.len() - 1;
        while self.ends.len() <= last / WORD_BITS {
            self.ends.push(0);
        }
        self.ends[last / WORD_BITS] |= 1 << (last % WORD_BITS);
        self.usual_len = key.len();
        self.table.insert(slot, hash, id);
        id
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_of_any_length_come_back_whole_and_are_kept_once() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut keys = Keys::default();
        let mut known = std::collections::HashMap::new();
        for _ in 0..3000 {
            let len = [0, 1, 2, 3, 64, rng.usize(..200)][rng.usize(..6)];
            let key = vec![[rng.u64(..3); 4]; len];
            let id = keys.intern(&key);
            assert_eq!(*known.entry(key).or_insert(id), id);
        }
        for (key, id) in known {
            assert_eq!(keys.get(id), key);
        }
    }
}
