//! The keys, each kept once however many states have it.

use super::batch::mix;
use super::pages::{prefetch, reserve};
use super::table::Table;
use tagen_zones::{Block, Key};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct KeyRef {
    pub start: u32,
    pub len: u32,
}

#[derive(Clone, Default)]
pub(crate) struct Keys {
    table: Table,
    blocks: Vec<Block>,
}

#[inline(always)]
fn hash(key: &Key) -> u64 {
    let [mut a, mut b, mut c, mut d] = [1, 2, 3, 4];
    for block in key {
        [a, b, c, d] = [
            mix(a, block[0]),
            mix(b, block[1]),
            mix(c, block[2]),
            mix(d, block[3]),
        ];
    }
    mix(
        mix(a, b.rotate_left(32)),
        mix(c, d.rotate_left(32)).rotate_left(16),
    )
}

/// For keys of one length, and too short to be worth a call of `memcmp`.
#[inline(always)]
fn same_blocks(a: &Key, b: &Key) -> bool {
    let mut differing = 0;
    for (a, b) in a.iter().zip(b) {
        differing |= (a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2]) | (a[3] ^ b[3]);
    }
    differing == 0
}

impl Keys {
    #[inline(always)]
    pub fn get(&self, key: KeyRef) -> &Key {
        &self.from(key.start)[..key.len as usize]
    }

    /// The key at `start`, with all that follows it.
    #[inline(always)]
    pub fn from(&self, start: u32) -> &Key {
        &self.blocks[start as usize..]
    }

    /// Starts to load the key, or the front of a long one.
    #[inline(always)]
    pub fn prefetch(&self, key: KeyRef) {
        let (first, len) = (
            self.blocks.as_ptr().wrapping_add(key.start as usize),
            key.len.min(16) as usize,
        );
        let mut at = 0;
        while at <= len {
            prefetch(first.wrapping_add(at));
            at += 2;
        }
    }

    /// Hashes a key, and starts to load its bucket.
    #[inline(always)]
    pub(super) fn probe(&self, key: &Key) -> u64 {
        let hash = hash(key);
        self.table.prefetch(hash);
        hash
    }

    /// Starts to load the key of `len` blocks that probably has this hash.
    #[inline(always)]
    pub(super) fn prefetch_guess(&self, hash: u64, len: usize) {
        self.prefetch(KeyRef {
            start: self.table.guess(hash).unwrap_or(0),
            len: len as u32,
        });
    }

    pub fn len(&self) -> usize {
        self.blocks.len()
    }

    #[inline(always)]
    pub fn bytes(&self) -> usize {
        self.table.bytes() + size_of_val(&self.blocks[..])
    }

    #[inline(always)]
    pub fn intern(&mut self, key: &Key) -> KeyRef {
        self.intern_probed(hash(key), key)
    }

    #[inline(always)]
    pub(super) fn intern_probed(&mut self, hash: u64, key: &Key) -> KeyRef {
        let len = key.len() as u32;
        if len == 0 {
            return KeyRef { start: 0, len };
        }
        let same = |start| {
            self.from(start)
                .get(..key.len())
                .is_some_and(|known| same_blocks(known, key))
        };
        let start = match self.table.find(hash, same) {
            Ok(start) => start,
            Err(slot) => {
                let start = self.blocks.len() as u32;
                reserve(&mut self.blocks, key.len());
                self.blocks.extend_from_slice(key);
                self.table.insert(slot, hash, start);
                start
            }
        };
        KeyRef { start, len }
    }
}
