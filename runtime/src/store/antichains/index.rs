//! A long antichain, under a tree of envelopes.
//!
//! Keys are ordered lane by lane. So no member of a group covers a key unless the group's greatest
//! lanes do, and a key covers no member unless it covers the least lanes. Groups go by the order of
//! insertion, since zones that are found together tend to be alike: a loop beside a long timeout
//! shifts its zone a little in each round. The answers are those of a plain list in any case.

use super::{Entry, Member, Subsumption, any_covers, may_cover, remove_covered};
use crate::limits::heap_bytes;
use crate::store::id::Id;
use crate::store::keys::Keys;
use std::ops::Range;
use tagen_zones::{Block, Envelope, Key, KeyOrder, Width, vectorised};

/// The most members in a leaf.
const LEAF: usize = 32;
/// How many groups make one of the next level.
const FAN: usize = 8;

/// Members that were inserted one after the other.
struct Leaf<I> {
    entries: [Entry<I>; LEAF],
    len: usize,
}

impl<I: Id> Leaf<I> {
    fn new() -> Self {
        Self {
            entries: [Entry::default(); LEAF],
            len: 0,
        }
    }

    #[inline(always)]
    fn entries(&self) -> &[Entry<I>] {
        &self.entries[..self.len]
    }
}

/// The bits that the signatures of a group's members have.
#[derive(Clone, Copy)]
struct Signatures {
    in_all: u64,
    in_any: u64,
}

impl Signatures {
    const EMPTY: Self = Self {
        in_all: u64::MAX,
        in_any: 0,
    };
}

/// The envelopes of the groups at one height.
#[derive(Default)]
struct Level {
    signatures: Vec<Signatures>,
    /// Of each group in turn, as many blocks as a key has.
    least: Vec<Block>,
    greatest: Vec<Block>,
}

/// A leaf at height 0, and otherwise [`FAN`] groups of the height below.
#[derive(Clone, Copy)]
struct Group {
    height: usize,
    at: usize,
}

impl Group {
    #[inline(always)]
    fn parent(self) -> Self {
        Self {
            height: self.height + 1,
            at: self.at / FAN,
        }
    }

    #[inline(always)]
    fn children(self) -> Range<usize> {
        self.at * FAN..(self.at + 1) * FAN
    }
}

/// A walk through the groups, from the latest back, that may skip what is below each.
struct Walk {
    /// The number of leaves that have been neither passed nor skipped.
    leaves_left: usize,
    /// The group to look at next. It ends with the last of those leaves.
    next: Group,
}

impl Walk {
    #[inline(always)]
    fn over(leaves: usize) -> Self {
        // A group of height `h` ends at each multiple of `FAN` to the power of `h`.
        let height = (leaves.trailing_zeros() / FAN.ilog2()) as usize;
        let groups = leaves >> (height as u32 * FAN.ilog2());
        Self {
            leaves_left: leaves,
            next: Group {
                height,
                // It is not used once no leaf is left.
                at: groups.wrapping_sub(1),
            },
        }
    }

    /// The next leaf that passes `test`, as do all groups that hold it.
    #[inline(always)]
    fn next_leaf(&mut self, test: impl Fn(Group) -> bool) -> Option<usize> {
        while self.leaves_left > 0 {
            let group = self.next;
            let passes = test(group);
            if passes && group.height > 0 {
                self.next = Group {
                    height: group.height - 1,
                    at: group.children().end - 1,
                };
                continue;
            }
            *self = Self::over(group.at << (group.height as u32 * FAN.ilog2()));
            if passes {
                return Some(group.at);
            }
        }
        None
    }
}

pub(super) struct Index<I> {
    width: Width,
    /// The length of each key.
    blocks: usize,
    /// Those that have been full. Members leave them, but none enters.
    closed: Vec<Leaf<I>>,
    /// The latest members, which have no envelope.
    open: Leaf<I>,
    /// By height. A group is there as soon as all its leaves are closed.
    levels: Vec<Level>,
    members: usize,
}

impl<I: Id> Index<I> {
    pub fn new(entries: &[Entry<I>], keys: &Keys, width: Width, blocks: usize) -> Self {
        let mut index = Self {
            width,
            blocks,
            closed: Vec::new(),
            open: Leaf::new(),
            levels: Vec::new(),
            members: 0,
        };
        for &entry in entries {
            index.push(keys, entry);
        }
        index
    }

    pub fn bytes(&self) -> usize {
        let mut bytes = size_of::<Self>() + heap_bytes(&self.closed) + heap_bytes(&self.levels);
        for level in &self.levels {
            bytes += heap_bytes(&level.signatures);
            bytes += heap_bytes(&level.least) + heap_bytes(&level.greatest);
        }
        bytes
    }

    /// Whether some member subsumes `key`.
    #[inline(never)]
    pub fn covers(&self, keys: &Keys, key: &Key) -> bool {
        debug_assert_eq!(key.len(), self.blocks);
        comparing(
            self.width,
            #[inline(always)]
            |subsumption| self.covers_with(subsumption, keys, key),
        )
    }

    /// Adds a member that none subsumes, and moves those that it subsumes to `removed`.
    pub fn insert(&mut self, keys: &Keys, key: &Key, member: Member<I>, removed: &mut Vec<I>) {
        debug_assert_eq!(key.len(), self.blocks);
        let signature = KeyOrder::Lanes(self.width).signature(key);
        let before = removed.len();
        comparing(
            self.width,
            #[inline(always)]
            |subsumption| self.remove_with(subsumption, keys, key, signature, removed),
        );
        self.members -= removed.len() - before;
        // At least as many members have left as are moved, so this takes constant time for each.
        if 2 * self.members < self.closed.len() * LEAF {
            self.compact(keys);
        }
        self.push(keys, Entry { signature, member });
    }

    #[inline(always)]
    fn covers_with(&self, subsumption: Subsumption, keys: &Keys, key: &Key) -> bool {
        let signature = subsumption.order.signature(key);
        let mut walk = Walk::over(self.closed.len());
        let mut leaf = &self.open;
        while !any_covers(subsumption, leaf.entries(), keys, key, signature) {
            let next = walk.next_leaf(
                #[inline(always)]
                |group| {
                    let level = &self.levels[group.height];
                    may_cover(level.signatures[group.at].in_any, signature)
                        && subsumption.covers(&level.greatest[group.at * self.blocks..], key)
                },
            );
            match next {
                Some(at) => leaf = &self.closed[at],
                None => return false,
            }
        }
        true
    }

    #[inline(always)]
    fn remove_with(
        &mut self,
        subsumption: Subsumption,
        keys: &Keys,
        key: &Key,
        signature: u64,
        removed: &mut Vec<I>,
    ) {
        let mut note = |id| removed.push(id);
        let latest = &mut self.open.entries[..self.open.len];
        self.open.len = remove_covered(subsumption, latest, keys, key, signature, &mut note);
        let mut walk = Walk::over(self.closed.len());
        while let Some(at) = walk.next_leaf(
            #[inline(always)]
            |group| {
                let level = &self.levels[group.height];
                may_cover(signature, level.signatures[group.at].in_all)
                    && subsumption.covers(key, &level.least[group.at * self.blocks..])
            },
        ) {
            let leaf = &mut self.closed[at];
            let entries = &mut leaf.entries[..leaf.len];
            let kept = remove_covered(subsumption, entries, keys, key, signature, &mut note);
            if kept < leaf.len {
                leaf.len = kept;
                self.tighten_above(keys, at);
            }
        }
    }

    /// Fits the envelopes to a leaf that has lost members. Otherwise every later key that covers
    /// those would be led to it.
    fn tighten_above(&mut self, keys: &Keys, leaf: usize) {
        let mut group = Group {
            height: 0,
            at: leaf,
        };
        while group.at < self.groups_at(group.height) {
            self.fit(keys, group);
            group = group.parent();
        }
    }

    fn groups_at(&self, height: usize) -> usize {
        let level = self.levels.get(height);
        level.map_or(0, |level| level.signatures.len())
    }

    fn push(&mut self, keys: &Keys, entry: Entry<I>) {
        self.open.entries[self.open.len] = entry;
        self.open.len += 1;
        self.members += 1;
        if self.open.len < LEAF {
            return;
        }
        let mut group = Group {
            height: 0,
            at: self.closed.len(),
        };
        let full = std::mem::replace(&mut self.open, Leaf::new());
        self.closed.push(full);
        self.add_group(keys, group);
        while group.at % FAN == FAN - 1 {
            group = group.parent();
            self.add_group(keys, group);
        }
    }

    fn add_group(&mut self, keys: &Keys, group: Group) {
        debug_assert_eq!(group.at, self.groups_at(group.height));
        if group.height == self.levels.len() {
            self.levels.push(Level::default());
        }
        let level = &mut self.levels[group.height];
        let end = (group.at + 1) * self.blocks;
        level.signatures.push(Signatures::EMPTY);
        level.least.resize(end, Block::default());
        level.greatest.resize(end, Block::default());
        self.fit(keys, group);
    }

    /// Works out a group's envelope from what is just below it.
    fn fit(&mut self, keys: &Keys, group: Group) {
        vectorised(
            #[inline(always)]
            |_| self.fit_inline(keys, group),
        );
    }

    #[inline(always)]
    fn fit_inline(&mut self, keys: &Keys, group: Group) {
        let blocks = self.blocks;
        let (lower_levels, levels) = self.levels.split_at_mut(group.height);
        let level = &mut levels[0];
        let mut signatures = Signatures::EMPTY;
        let mut envelope = Envelope {
            least: &mut level.least[group.at * blocks..][..blocks],
            greatest: &mut level.greatest[group.at * blocks..][..blocks],
            width: self.width,
        };
        envelope.clear();
        if let Some(below) = lower_levels.last() {
            for child in group.children() {
                signatures.in_all &= below.signatures[child].in_all;
                signatures.in_any |= below.signatures[child].in_any;
                let start = child * blocks;
                envelope.include(&below.least[start..], &below.greatest[start..]);
            }
        } else {
            for entry in self.closed[group.at].entries() {
                signatures.in_all &= entry.signature;
                signatures.in_any |= entry.signature;
                let key = keys.starting_at(entry.member.key);
                envelope.include(key, key);
            }
        }
        level.signatures[group.at] = signatures;
    }

    /// Fills the gaps that members have left, and keeps the order of the leaves.
    #[cold]
    fn compact(&mut self, keys: &Keys) {
        let leaves = self.closed.iter().chain([&self.open]);
        let entries: Vec<_> = leaves.flat_map(Leaf::entries).copied().collect();
        debug_assert_eq!(entries.len(), self.members);
        *self = Self::new(&entries, keys, self.width, self.blocks);
    }
}

/// Runs `work` with the best vector instructions, and with the width as a constant.
#[inline(always)]
fn comparing<R>(width: Width, mut work: impl FnMut(Subsumption) -> R) -> R {
    vectorised(
        #[inline(always)]
        |isa| {
            let of = |width| Subsumption {
                isa,
                order: KeyOrder::Lanes(width),
            };
            match width {
                Width::I8 => work(of(Width::I8)),
                Width::I16 => work(of(Width::I16)),
                Width::I32 => work(of(Width::I32)),
                Width::I64 => work(of(Width::I64)),
            }
        },
    )
}
