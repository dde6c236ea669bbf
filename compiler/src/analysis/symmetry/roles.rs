//! From the swaps of neighbours to a class, in which each member has an item for each role.

use super::guess::{Guesser, Swap};
use super::outline::Item;
use std::collections::HashSet;
use tagen_lang::id::{CellId, ChannelId, ClockId, ProcessId};
use tagen_lang::symmetry::{Class, Member, Row};

pub(super) struct Roles {
    /// One of each member.
    processes: Vec<ProcessId>,
    /// For each role, the item of each member. Empty while there is one member.
    roles: Vec<Vec<Item>>,
    /// All of those items. Each is there once.
    known: HashSet<Item>,
}

impl Roles {
    pub fn of(process: ProcessId) -> Self {
        Self {
            processes: vec![process],
            roles: Vec::new(),
            known: HashSet::new(),
        }
    }

    pub fn of_swap(first: ProcessId, second: ProcessId, swap: &Swap) -> Self {
        let mut roles = Self {
            processes: vec![first, second],
            roles: Vec::new(),
            known: HashSet::new(),
        };
        // A cell has one role of names, so only the first pair of each sort counts.
        let mut sorts = HashSet::new();
        for pair in &swap.pairs {
            if !matches!(pair[0], Item::Value(sort, _) if !sorts.insert(sort)) {
                roles.roles.push(pair.to_vec());
                roles.known.extend(pair);
            }
        }
        roles
    }

    pub fn len(&self) -> usize {
        self.processes.len()
    }

    pub fn process(&self, member: usize) -> ProcessId {
        self.processes[member]
    }

    pub fn latest(&self) -> ProcessId {
        self.process(self.len() - 1)
    }

    pub fn items(&self) -> impl Iterator<Item = Item> {
        self.known.iter().copied()
    }

    /// The role's item in a new member, which `swap` exchanges with the latest, and the place of
    /// the item that it is exchanged with.
    fn continuation(&self, role: &[Item], swap: &Swap) -> Option<(Item, usize)> {
        // One swap does not tell which of its two items is whose.
        let first = if self.len() == 2 { 0 } else { self.len() - 1 };
        (first..self.len()).rev().find_map(|at| {
            let partner = *swap.partners.get(&role[at])?;
            let is_alike = match (role[at], partner) {
                (Item::Place(row, _), Item::Place(other, _)) => row == other,
                (Item::Value(sort, _), Item::Value(other, _)) => sort == other,
                _ => false,
            };
            (is_alike && !self.known.contains(&partner)).then_some((partner, at))
        })
    }

    /// Whether `swap` exchanges the latest member with one that has the same roles.
    pub fn fits(&self, swap: &Swap) -> bool {
        let continues = |role: &Vec<Item>| self.continuation(role, swap).is_some();
        swap.pairs.len() == self.roles.len() && self.roles.iter().all(continues)
    }

    /// Adds a member if it fits, and tells whether it did.
    pub fn add(&mut self, process: ProcessId, swap: &Swap) -> bool {
        if self.len() == 1 {
            *self = Self::of_swap(self.latest(), process, swap);
            return true;
        }
        if !self.fits(swap) {
            return false;
        }
        let latest = self.len() - 1;
        for role in 0..self.roles.len() {
            let (item, at) = self.continuation(&self.roles[role], swap).expect("it fits");
            self.roles[role].swap(at, latest);
            self.roles[role].push(item);
            let is_new = self.known.insert(item);
            assert!(is_new, "a swap gives each item one partner");
        }
        self.processes.push(process);
        true
    }

    pub fn class(&self, guesser: &Guesser) -> Class {
        let mut class = Class {
            members: vec![Member::default(); self.len()],
            holders: Vec::new(),
        };
        for role in &self.roles {
            if let Item::Value(sort, _) = role[0] {
                class.holders.push(guesser.sorts().cells_of(sort));
            }
            for (member, &item) in class.members.iter_mut().zip(role) {
                match item {
                    Item::Place(Row::Cells, cell) => member.cells.push(CellId(cell)),
                    Item::Place(Row::Clocks, clock) => member.clocks.push(ClockId(clock)),
                    Item::Place(Row::Channels, channel) => member.channels.push(ChannelId(channel)),
                    Item::Value(_, name) => member.names.push(name),
                    Item::Process(_) | Item::Event(..) => unreachable!("a swap leaves those out"),
                }
            }
        }
        class
    }
}
