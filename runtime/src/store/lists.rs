//! Many short lists in one array. Beside a `Vec` for each, that spares a cache miss and the
//! allocator.

use super::pages::{per_cache_line, prefetch_element, reserve};

/// A list is never empty, and has room for the next power of two.
#[derive(Clone, Copy)]
pub(super) struct List {
    pub start: u32,
    pub len: u32,
}

impl List {
    /// The logarithm of its room.
    #[inline(always)]
    fn size_class(self) -> usize {
        debug_assert!(self.len > 0);
        self.len.next_power_of_two().ilog2() as usize
    }

    #[inline(always)]
    fn room(self) -> usize {
        1 << self.size_class()
    }
}

#[derive(Default)]
pub(super) struct Lists<T> {
    items: Vec<T>,
    /// For each size class, the starts of the places that have been given up.
    spare: [Vec<u32>; u32::BITS as usize],
}

impl<T: Copy + Default> Lists<T> {
    /// The number of places in all lists, used or not.
    pub fn room(&self) -> usize {
        self.items.len()
    }

    #[inline(always)]
    pub fn get(&self, list: List) -> &[T] {
        &self.items[list.start as usize..][..list.len as usize]
    }

    #[inline(always)]
    pub fn get_mut(&mut self, list: List) -> &mut [T] {
        &mut self.items[list.start as usize..][..list.len as usize]
    }

    /// Starts to load the end of a list.
    #[inline(always)]
    pub fn prefetch_end(&self, list: List) {
        let last = list.start as usize + list.len as usize - 1;
        prefetch_element(&self.items, last);
        prefetch_element(&self.items, last.wrapping_sub(per_cache_line::<T>()));
    }

    fn allocate(&mut self, len: u32) -> List {
        let end = u32::try_from(self.items.len()).expect("a search stops before its store is full");
        let fresh = List { start: end, len };
        if let Some(start) = self.spare[fresh.size_class()].pop() {
            return List { start, len };
        }
        reserve(&mut self.items, fresh.room());
        let grown = self.items.len() + fresh.room();
        self.items.resize(grown, T::default());
        fresh
    }

    /// Gives up a list's room, for the next list of its size class.
    pub fn release(&mut self, list: List) {
        debug_assert!(list.start as usize + list.room() <= self.items.len());
        let spare = &mut self.spare[list.size_class()];
        debug_assert_ne!(spare.last(), Some(&list.start), "it is released twice");
        spare.push(list.start);
    }

    #[inline(always)]
    pub fn pair(&mut self, items: [T; 2]) -> List {
        let list = self.allocate(2);
        self.get_mut(list).copy_from_slice(&items);
        list
    }

    /// Replaces `list` by its first `kept` items and one more.
    #[inline(always)]
    pub fn push_after(&mut self, list: List, kept: usize, item: T) -> List {
        debug_assert!(kept <= list.len as usize);
        let mut after = List {
            len: kept as u32 + 1,
            ..list
        };
        // A list moves even when it shrinks, since only its length tells how much room it has.
        if after.size_class() != list.size_class() {
            after = self.allocate(after.len);
            let start = list.start as usize;
            self.items
                .copy_within(start..start + kept, after.start as usize);
            self.release(list);
        }
        self.get_mut(after)[kept] = item;
        after
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_that_grow_and_shrink_keep_their_items_and_reuse_their_room() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut lists = Lists::default();
        let mut all: Vec<_> = (0..8)
            .map(|at| (lists.pair([at, at]), vec![at, at]))
            .collect();
        for item in 0..20_000 {
            let (list, expected) = &mut all[rng.usize(..8)];
            if expected.len() == 64 || rng.u8(..20) == 0 {
                expected.truncate(rng.usize(1..expected.len()));
            }
            *list = lists.push_after(*list, expected.len(), item);
            expected.push(item);
            assert!(
                all.iter()
                    .all(|(list, expected)| lists.get(*list) == expected)
            );
        }
        assert!(lists.room() <= 8 * (2 + 4 + 8 + 16 + 32 + 64));
    }
}
