//! The keys, each kept once however many states have it.

use super::Table;
use super::pages::{prefetch, reserve};
use crate::kernel::{Block, Key, mix};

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
        [a, b, c, d] = [mix(a, block[0]), mix(b, block[1]), mix(c, block[2]), mix(d, block[3])];
    }
    mix(mix(a, b.rotate_left(32)), mix(c, d.rotate_left(32)).rotate_left(16))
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

    /// Starts to load the first two cache lines of the key at `start`.
    #[inline(always)]
    pub fn prefetch_at(&self, start: u32) {
        [0, 2]
            .into_iter()
            .for_each(|block| prefetch(self.blocks.as_ptr().wrapping_add(start as usize + block)));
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
        let len = key.len() as u32;
        if len == 0 {
            return KeyRef { start: 0, len };
        }
        let hash = hash(key);
        let same = |start| {
            self.from(start).get(..key.len()).is_some_and(|known| known.as_flattened() == key.as_flattened())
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
