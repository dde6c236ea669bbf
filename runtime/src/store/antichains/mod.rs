//! For each discrete state, the zones that no other of that state subsumes.

mod index;
#[cfg(test)]
mod tests;

use super::id::{Id, KeyId};
use super::keys::Keys;
use super::lists::{List, Lists};
use index::Index;
use tagen_zones::{Isa, Key, KeyOrder, Width};

/// An antichain gets an index when it outgrows this. Below, a scan of the signatures is as fast.
const LONGEST_LIST: u32 = 256;

/// How keys are compared.
#[derive(Clone, Copy)]
pub(crate) struct Subsumption {
    pub isa: Isa,
    pub order: KeyOrder,
}

impl Subsumption {
    #[inline(always)]
    fn covers(self, large: &Key, small: &Key) -> bool {
        self.order.covers(self.isa, large, small)
    }
}

/// A zone in an antichain.
#[derive(Clone, Copy, Default)]
pub(crate) struct Member<I> {
    pub key: KeyId,
    /// What the search calls it.
    pub id: I,
}

#[derive(Clone, Copy, Default)]
struct Entry<I> {
    /// See [`KeyOrder::signature`]. It settles most comparisons without loading the key.
    signature: u64,
    member: Member<I>,
}

/// Whether the signatures allow that one key covers another: it must have all the other's bits.
#[inline(always)]
fn may_cover(large: u64, small: u64) -> bool {
    small & !large == 0
}

/// Whether one of `entries` subsumes `key`, which has this `signature`. The latest are tried first.
#[inline(always)]
fn any_covers<I>(
    subsumption: Subsumption,
    entries: &[Entry<I>],
    keys: &Keys,
    key: &Key,
    signature: u64,
) -> bool {
    for entry in entries.iter().rev() {
        if may_cover(entry.signature, signature)
            && subsumption.covers(keys.starting_at(entry.member.key), key)
        {
            return true;
        }
    }
    false
}

/// Moves the entries that `key` does not subsume to the front, and gives their number. `removed` is
/// told of the others.
#[inline(always)]
fn remove_covered<I: Id>(
    subsumption: Subsumption,
    entries: &mut [Entry<I>],
    keys: &Keys,
    key: &Key,
    signature: u64,
    mut removed: impl FnMut(I),
) -> usize {
    let mut kept = entries.len();
    let mut at = 0;
    while let Some(entry) = entries[..kept].get(at) {
        if may_cover(signature, entry.signature)
            && subsumption.covers(key, keys.starting_at(entry.member.key))
        {
            removed(entry.member.id);
            kept -= 1;
            entries[at] = entries[kept];
        } else {
            at += 1;
        }
    }
    kept
}

/// An antichain is known by a word, its *head*, which is zero while it is empty. Most have one
/// member, which then is the head itself.
#[derive(Default)]
pub(crate) struct Antichains<I> {
    lists: Lists<Entry<I>>,
    /// The antichains that have been long.
    indexes: Vec<Index<I>>,
    /// Their memory.
    index_bytes: usize,
    /// Scratch space, for the members that leave an index.
    leaving: Vec<I>,
}

/// A head, unpacked.
///
/// | case      | bit 63 | bits 32 to 62 | bits 0 to 31 |
/// |-----------|--------|---------------|--------------|
/// | `Empty`   | 0      | 0             | 0            |
/// | `One`     | 0      | key           | id + 1       |
/// | `Indexed` | 1      | 0             | place        |
/// | `Many`    | 1      | length        | start        |
enum Head<I> {
    Empty,
    One(Member<I>),
    /// By its place in [`Antichains::indexes`].
    Indexed(u32),
    Many(List),
}

const MANY: u64 = 1 << 63;
/// The least head of a list: one whose length is not zero.
const FIRST_LIST: u64 = MANY | 1 << 32;

impl<I: Id> Head<I> {
    #[inline(always)]
    fn unpack(head: u64) -> Self {
        match head {
            0 => Self::Empty,
            MANY..FIRST_LIST => Self::Indexed(head as u32),
            FIRST_LIST.. => Self::Many(List {
                start: head as u32,
                len: ((head - MANY) >> 32) as u32,
            }),
            _ => Self::One(Member {
                key: KeyId::from_raw((head >> 32) as u32),
                id: I::from_raw(head as u32 - 1),
            }),
        }
    }

    #[inline(always)]
    fn pack(self) -> u64 {
        match self {
            Self::Empty => 0,
            Self::One(Member { key, id }) => {
                debug_assert!(key.raw() < 1 << 31);
                u64::from(key.raw()) << 32 | u64::from(id.raw() + 1)
            }
            Self::Indexed(place) => MANY | u64::from(place),
            Self::Many(List { start, len }) => {
                debug_assert!((2..1 << 31).contains(&len));
                MANY | u64::from(len) << 32 | u64::from(start)
            }
        }
    }
}

impl<I: Id> Antichains<I> {
    pub fn bytes(&self) -> usize {
        self.room() * size_of::<Entry<I>>() + self.index_bytes + size_of_val(&self.leaving[..])
    }

    /// The number of places in all lists, used or not.
    pub fn room(&self) -> usize {
        self.lists.room()
    }

    /// Starts to load what [`Self::covers`] reads first.
    #[inline(always)]
    pub fn prefetch(&self, head: u64, keys: &Keys) {
        match Head::<I>::unpack(head) {
            Head::One(member) => keys.prefetch_front(member.key),
            Head::Many(list) => self.lists.prefetch_end(list),
            Head::Empty | Head::Indexed(_) => {}
        }
    }

    /// Whether some member subsumes `key`.
    #[inline(always)]
    pub fn covers(&self, subsumption: Subsumption, head: u64, keys: &Keys, key: &Key) -> bool {
        match Head::<I>::unpack(head) {
            Head::Empty => false,
            Head::One(member) => subsumption.covers(keys.starting_at(member.key), key),
            Head::Many(list) => {
                let signature = subsumption.order.signature(key);
                any_covers(subsumption, self.lists.get(list), keys, key, signature)
            }
            Head::Indexed(place) => self.indexes[place as usize].covers(keys, key),
        }
    }

    /// Adds a member with this `key`, which none subsumes. Those that it subsumes leave the
    /// antichain, and `removed` is told of each.
    #[inline(always)]
    pub fn insert(
        &mut self,
        subsumption: Subsumption,
        head: &mut u64,
        keys: &Keys,
        key: &Key,
        member: Member<I>,
        mut removed: impl FnMut(I),
    ) {
        debug_assert!(keys.starting_at(member.key).starts_with(key));
        debug_assert!(!self.covers(subsumption, *head, keys, key));
        let order = subsumption.order;
        let after = match Head::unpack(*head) {
            Head::Empty => Head::One(member),
            Head::One(old) if subsumption.covers(key, keys.starting_at(old.key)) => {
                removed(old.id);
                Head::One(member)
            }
            Head::One(old) => {
                // Keys of one state have one length, unless they are lists of atoms, which have no
                // signature.
                let old_key = keys.starting_at(old.key);
                let old_key = &old_key[..key.len().min(old_key.len())];
                let first = Entry {
                    signature: order.signature(old_key),
                    member: old,
                };
                let second = Entry {
                    signature: order.signature(key),
                    member,
                };
                Head::Many(self.lists.pair([first, second]))
            }
            Head::Many(list) => {
                let entries = self.lists.get_mut(list);
                let signature = order.signature(key);
                let kept = remove_covered(subsumption, entries, keys, key, signature, removed);
                if kept == 0 {
                    self.lists.release(list);
                    Head::One(member)
                } else {
                    let entry = Entry { signature, member };
                    let list = self.lists.push_after(list, kept, entry);
                    match order {
                        KeyOrder::Lanes(width) if list.len > LONGEST_LIST => {
                            Head::Indexed(self.index(list, keys, width, key.len()))
                        }
                        _ => Head::Many(list),
                    }
                }
            }
            Head::Indexed(place) => {
                self.insert_indexed(place, keys, key, member);
                for &id in &self.leaving {
                    removed(id);
                }
                return;
            }
        };
        *head = after.pack();
    }

    /// Moves a list, whose keys have so many `blocks`, to a new index. Gives the place of that.
    #[cold]
    fn index(&mut self, list: List, keys: &Keys, width: Width, blocks: usize) -> u32 {
        let place = u32::try_from(self.indexes.len()).expect("each index has had many members");
        let index = Index::new(self.lists.get(list), keys, width, blocks);
        self.lists.release(list);
        self.index_bytes += index.bytes();
        self.indexes.push(index);
        place
    }

    /// Leaves the members that `key` subsumes in [`Self::leaving`].
    #[inline(never)]
    fn insert_indexed(&mut self, place: u32, keys: &Keys, key: &Key, member: Member<I>) {
        let index = &mut self.indexes[place as usize];
        self.leaving.clear();
        self.index_bytes -= index.bytes();
        index.insert(keys, key, member, &mut self.leaving);
        self.index_bytes += index.bytes();
    }
}
