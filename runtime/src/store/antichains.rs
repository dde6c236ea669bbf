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
pub(crate) struct Antichains {
    order: KeyOrder,
    lists: Vec<Vec<Entry>>,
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
    pub fn new(order: KeyOrder) -> Self {
        Self { order, lists: Vec::new(), capacity: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.lists.len() * (size_of::<Vec<Entry>>() + 16) + self.capacity * size_of::<Entry>()
    }

    /// Whether some member subsumes `key`.
    #[inline(always)]
    pub fn covers(&self, isa: Isa, head: u64, keys: &Keys, key: &Key) -> bool {
        let order = self.order;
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
        isa: Isa,
        head: &mut u64,
        keys: &Keys,
        key: &Key,
        member: Member,
        mut removed: impl FnMut(u32),
    ) {
        let order = self.order;
        let list = match unpack(*head) {
            Head::List(list) => &mut self.lists[list],
            Head::One(old) if !order.covers(isa, key, keys.from(old.key)) => {
                let old_key = keys.from(old.key);
                let signature = order.signature(&old_key[..key.len().min(old_key.len())]);
                *head = LIST + self.lists.len() as u64;
                self.lists.push(vec![
                    Entry { signature, member: old },
                    Entry { signature: order.signature(key), member },
                ]);
                self.capacity += 2;
                return;
            }
            single => {
                if let Head::One(old) = single {
                    removed(old.node);
                }
                *head = u64::from(member.key) << 32 | u64::from(member.node + 1);
                return;
            }
        };
        let (signature, before, mut at) = (order.signature(key), list.capacity(), 0);
        while let Some(entry) = list.get(at) {
            if entry.signature & !signature == 0 && order.covers(isa, key, keys.from(entry.member.key)) {
                removed(list.swap_remove(at).member.node);
            } else {
                at += 1;
            }
        }
        list.push(Entry { signature, member });
        self.capacity += list.capacity() - before;
    }
}
