//! A batch as words, on its way to another host.
//!
//! Each successor is a head, its discrete state, and its key unless an earlier one of the batch has the
//! same. The head has the parent in its high half. The low half is twice the key's length in blocks, or
//! one more than twice the place of that earlier key's head.

use super::batch::{Batch, Heading};
use super::hash::hash_key;
use super::id::{GlobalNodeId, Id, NodeId, ShardId};
use super::marks::Marks;
use tagen_zones::{Block, Key};

const BLOCK_WORDS: usize = size_of::<Block>() / size_of::<u64>();
const REPEATED: u64 = 1;

/// The key that follows the head at `place`, for states of so many `words`.
#[inline]
fn key_at(packed: &[u64], place: usize, words: usize) -> &Key {
    let low = packed[place] as u32;
    debug_assert_eq!(u64::from(low) & REPEATED, 0);
    let blocks = low as usize / 2;
    bytemuck::cast_slice(&packed[place + 1 + words..][..blocks * BLOCK_WORDS])
}

#[derive(Default)]
pub(crate) struct Packer {
    /// By a key's hash, one more than the place of the latest head with such a key, or else zero.
    places: Vec<u32>,
}

impl Packer {
    /// The batch has the successors of nodes of an only shard. States have so many `words`.
    pub fn pack(&mut self, batch: &Batch, words: usize) -> Vec<u64> {
        self.places.clear();
        self.places.resize(batch.len().next_power_of_two(), 0);
        let slot_mask = self.places.len() - 1;
        let mut packed = Vec::with_capacity(batch.filled_bytes() / size_of::<u64>());
        for at in 0..batch.len() {
            let found = batch.get(at, words);
            let (_, parent) = found.parent.split(1);
            let high = u64::from(parent.raw()) << u32::BITS;
            let slot = &mut self.places[hash_key(found.key) as usize & slot_mask];
            let earlier = (*slot as usize).checked_sub(1);
            if let Some(place) = earlier.filter(|&place| key_at(&packed, place, words) == found.key)
            {
                packed.push(high | (2 * place as u64) | REPEATED);
                packed.extend_from_slice(found.state);
                continue;
            }
            // A place that would not fit a head is not referred to.
            *slot = i32::try_from(packed.len() + 1).map_or(0, i32::cast_unsigned);
            packed.push(high | (2 * found.key.len() as u64));
            packed.extend_from_slice(found.state);
            packed.extend_from_slice(found.key.as_flattened());
        }
        packed
    }
}

/// Adds the successors from the place `from` on to `batch`, until that has `most`. It gives the place
/// of the next.
pub(crate) fn unpack(
    packed: &[u64],
    mut from: usize,
    words: usize,
    most: usize,
    batch: &mut Batch,
) -> usize {
    while from < packed.len() && batch.len() < most {
        let head = packed[from];
        let parent = NodeId::from_raw((head >> u32::BITS) as u32);
        let heading = Heading {
            state: &packed[from + 1..][..words],
            parent: GlobalNodeId::new(ShardId::FIRST, parent, 1),
            marks: Marks::ACTION,
        };
        if head & REPEATED == 0 {
            let key = key_at(packed, from, words);
            batch.add_key(heading, key);
            from += key.len() * BLOCK_WORDS;
        } else {
            batch.add_key(heading, key_at(packed, head as u32 as usize / 2, words));
        }
        from += 1 + words;
    }
    from
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_comes_back_whole_and_equal_keys_travel_once() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut batch = Batch::default();
        for _ in 0..1000 {
            let heading = Heading {
                state: &[random.u64(..), random.u64(..)],
                parent: GlobalNodeId::new(ShardId::FIRST, NodeId::new(random.usize(..1 << 31)), 1),
                marks: Marks::ACTION,
            };
            batch.add_key(heading, &vec![[random.u64(..3); 4]; random.usize(..4)]);
        }
        let packed = Packer::default().pack(&batch, 2);
        assert!(packed.len() < 3 * 1000 + 200, "{}", packed.len());
        let mut copy = Batch::default();
        let middle = unpack(&packed, 0, 2, 300, &mut copy);
        assert_eq!(copy.len(), 300);
        assert_eq!(
            unpack(&packed, middle, 2, usize::MAX, &mut copy),
            packed.len()
        );
        for at in 0..1000 {
            let [a, b] = [&batch, &copy].map(|batch| batch.get(at, 2));
            assert_eq!(
                (a.state, a.key, a.parent, a.hash),
                (b.state, b.key, b.parent, b.hash)
            );
        }
    }
}
