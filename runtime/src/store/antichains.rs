//! For each discrete state, the zones that no other of that state subsumes.

use super::keys::Keys;
use super::lists::{List, Lists};
use tagen_zones::{Isa, Key, KeyOrder};

/// A zone in an antichain: where its key starts, and the search's number for it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Member {
    pub key: u32,
    pub node: u32,
}

#[derive(Clone, Copy, Default)]
struct Entry {
    signature: u64,
    member: Member,
}

/// An antichain is known by a word, its *head*, which is zero while it is empty. Most have one member,
/// which then is the head itself.
#[derive(Default)]
pub(crate) struct Antichains {
    lists: Lists<Entry>,
}

enum Head {
    Empty,
    One(Member),
    Many(List),
}

impl Head {
    const MANY: u64 = 1 << 63;

    #[inline(always)]
    fn unpack(head: u64) -> Self {
        match head {
            0 => Self::Empty,
            Self::MANY.. => Self::Many(List {
                start: head as u32,
                len: ((head - Self::MANY) >> 32) as u32,
            }),
            _ => Self::One(Member {
                key: (head >> 32) as u32,
                node: head as u32 - 1,
            }),
        }
    }

    #[inline(always)]
    fn pack(self) -> u64 {
        match self {
            Self::Empty => 0,
            Self::One(member) => u64::from(member.key) << 32 | u64::from(member.node + 1),
            Self::Many(list) => Self::MANY | u64::from(list.len) << 32 | u64::from(list.start),
        }
    }
}

impl Antichains {
    pub fn bytes(&self) -> usize {
        self.room() * size_of::<Entry>()
    }

    /// The number of places in all lists, used or not.
    pub fn room(&self) -> usize {
        self.lists.room()
    }

    /// Whether some member subsumes `key`.
    #[inline(always)]
    pub fn covers(&self, (isa, order): (Isa, KeyOrder), head: u64, keys: &Keys, key: &Key) -> bool {
        match Head::unpack(head) {
            Head::Empty => false,
            Head::One(member) => order.covers(isa, keys.from(member.key), key),
            Head::Many(list) => {
                let signature = order.signature(key);
                for entry in self.lists.get(list).iter().rev() {
                    if signature & !entry.signature == 0
                        && order.covers(isa, keys.from(entry.member.key), key)
                    {
                        return true;
                    }
                }
                false
            }
        }
    }

    /// Adds a member with this `key`, which none subsumes, and tells `removed` of each node that it subsumes.
    #[inline(always)]
    pub fn insert(
        &mut self,
        (isa, order): (Isa, KeyOrder),
        head: &mut u64,
        keys: &Keys,
        key: &Key,
        member: Member,
        mut removed: impl FnMut(u32),
    ) {
        let after = match Head::unpack(*head) {
            Head::Empty => Head::One(member),
            Head::One(old) if order.covers(isa, key, keys.from(old.key)) => {
                removed(old.node);
                Head::One(member)
            }
            Head::One(old) => {
                // Keys of one state have one length, unless they are lists of atoms, which have no signature.
                let old_key = keys.from(old.key);
                let old_key = &old_key[..key.len().min(old_key.len())];
                Head::Many(self.lists.pair([
                    Entry {
                        signature: order.signature(old_key),
                        member: old,
                    },
                    Entry {
                        signature: order.signature(key),
                        member,
                    },
                ]))
            }
            Head::Many(list) => {
                let (entries, signature) = (self.lists.get_mut(list), order.signature(key));
                let (mut at, mut kept) = (0, entries.len());
                while let Some(entry) = entries[..kept].get(at) {
                    if entry.signature & !signature == 0
                        && order.covers(isa, key, keys.from(entry.member.key))
                    {
                        removed(entry.member.node);
                        kept -= 1;
                        entries[at] = entries[kept];
                    } else {
                        at += 1;
                    }
                }
                if kept == 0 {
                    self.lists.release(list);
                    Head::One(member)
                } else {
                    Head::Many(
                        self.lists
                            .push_after(list, kept, Entry { signature, member }),
                    )
                }
            }
        };
        *head = after.pack();
    }
}
