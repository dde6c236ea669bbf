//! For each discrete state, the zones that no other of that state subsumes.

use super::Keys;
use crate::kernel::{Key, KeyOrder};
use crate::zone::Isa;

/// A zone in an antichain: where its key starts, and the search's number for it.
#[derive(Clone, Copy)]
pub(crate) struct Member {
    pub key: u32,
    pub node: u32,
}

#[derive(Clone, Copy)]
struct Entry {
    signature: u64,
    member: Member,
}

/// An antichain is known by a word, its *head*, which is zero while it is empty. Most have one member,
/// which then is the head itself.
#[derive(Default)]
pub(crate) struct Antichains {
    lists: Vec<Vec<Entry>>,
    /// The lists that have shrunk to one member and been given up.
    spare: Vec<usize>,
    capacity: usize,
}

enum Head {
    Empty,
    One(Member),
    List(usize),
}

const LIST: u64 = 1 << 63;

#[inline(always)]
fn unpack(head: u64) -> Head {
    match head {
        0 => Head::Empty,
        LIST.. => Head::List((head - LIST) as usize),
        _ => Head::One(Member { key: (head >> 32) as u32, node: head as u32 - 1 }),
    }
}

impl Antichains {
    pub fn bytes(&self) -> usize {
        self.lists.len() * (size_of::<Vec<Entry>>() + 16) + self.capacity * size_of::<Entry>()
    }

    /// Whether some member subsumes `key`.
    #[inline(always)]
    pub fn covers(&self, (isa, order): (Isa, KeyOrder), head: u64, keys: &Keys, key: &Key) -> bool {
        match unpack(head) {
            Head::Empty => false,
            Head::One(member) => order.covers(isa, keys.from(member.key), key),
            Head::List(list) => {
                let signature = order.signature(key);
                for entry in self.lists[list].iter().rev() {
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
        let alone = u64::from(member.key) << 32 | u64::from(member.node + 1);
        let (place, old) = match unpack(*head) {
            Head::List(place) => (place, None),
            Head::One(old) if !order.covers(isa, key, keys.from(old.key)) => {
                let place = self.spare.pop().unwrap_or(self.lists.len());
                self.lists.resize_with(self.lists.len().max(place + 1), Vec::new);
                (place, Some(old))
            }
            single => {
                if let Head::One(old) = single {
                    removed(old.node);
                }
                *head = alone;
                return;
            }
        };
        let (list, signature, mut at) = (&mut self.lists[place], order.signature(key), 0);
        let before = list.capacity();
        while let Some(entry) = list.get(at) {
            if entry.signature & !signature == 0 && order.covers(isa, key, keys.from(entry.member.key)) {
                removed(list.swap_remove(at).member.node);
            } else {
                at += 1;
            }
        }
        if let Some(old) = old {
            // Keys of one state have one length, unless they are lists of atoms, which have no signature.
            let old_key = keys.from(old.key);
            list.reserve_exact(2);
            list.push(Entry {
                signature: order.signature(&old_key[..key.len().min(old_key.len())]),
                member: old,
            });
        }
        if list.is_empty() {
            self.spare.push(place);
            *head = alone;
        } else {
            list.push(Entry { signature, member });
            *head = LIST + place as u64;
        }
        self.capacity += list.capacity() - before;
    }
}
