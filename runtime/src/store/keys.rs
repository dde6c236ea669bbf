//! The keys, each kept once however many states have it.

use super::hash::hash_key;
use super::id::{Id, KeyId};
use super::pages::{per_cache_line, prefetch_element, reserve};
use super::table::Table;
use tagen_zones::{Block, Key};

/// How many blocks of a long key are prefetched.
const PREFETCHED_BLOCKS: u32 = 16;
/// So many blocks lie within two cache lines, or nearly so.
const FRONT_BLOCKS: u32 = 3;

/// A stored key, with its length in blocks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct KeyRef {
    pub id: KeyId,
    len: u32,
}

/// The keys lie end to end, without their lengths.
#[derive(Default)]
pub(crate) struct Keys {
    table: Table<KeyId>,
    blocks: Vec<Block>,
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
    pub fn get(&self, key: KeyRef) -> &Key {
        &self.starting_at(key.id)[..key.len as usize]
    }

    /// A key, with all the blocks that follow it.
    #[inline(always)]
    pub fn starting_at(&self, id: KeyId) -> &Key {
        &self.blocks[id.index()..]
    }

    /// Starts to load the key, or the front of a long one.
    #[inline(always)]
    pub fn prefetch(&self, key: KeyRef) {
        self.prefetch_front(key.id);
        if key.len > FRONT_BLOCKS {
            let len = key.len.min(PREFETCHED_BLOCKS) as usize;
            let mut at = 2 * per_cache_line::<Block>();
            // This goes one block too far, since a key may start in the middle of a cache line.
            while at <= len {
                prefetch_element(&self.blocks, key.id.index() + at);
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
        self.prefetch(KeyRef {
            id: self.table.guess(hash).unwrap_or_default(),
            len: len as u32,
        });
    }

    /// The number of blocks in all keys, which bounds their ids.
    pub fn block_count(&self) -> usize {
        self.blocks.len()
    }

    #[inline(always)]
    pub fn bytes(&self) -> usize {
        self.table.bytes() + size_of_val(&self.blocks[..])
    }

    #[inline(always)]
    pub fn intern(&mut self, key: &Key) -> KeyRef {
        self.intern_probed(hash_key(key), key)
    }

    /// The same, with the hash that [`Self::probe`] gave.
    #[inline(always)]
    pub(super) fn intern_probed(&mut self, hash: u64, key: &Key) -> KeyRef {
        debug_assert_eq!(hash, hash_key(key));
        debug_assert!(u32::try_from(key.len()).is_ok());
        let len = key.len() as u32;
        if len == 0 {
            let id = KeyId::default();
            return KeyRef { id, len };
        }
        let is_same = |id| {
            let known = self.starting_at(id).get(..key.len());
            known.is_some_and(|known| same_blocks(known, key))
        };
        let id = match self.table.find(hash, is_same) {
            Ok(id) => id,
            Err(slot) => {
                let id = KeyId::new(self.blocks.len());
                reserve(&mut self.blocks, key.len());
                self.blocks.extend_from_slice(key);
                self.table.insert(slot, hash, id);
                id
            }
        };
        KeyRef { id, len }
    }
}
