//! The members of one group in a discrete state: their signatures, and how they change places.

use super::clocks::Summary;
use crate::kernel::merging::Group;
use crate::model::System;
use crate::store::mix;
use std::collections::{HashMap, HashSet};
use tagen_lang::field::Field;
use tagen_lang::id::CellId;
use tagen_lang::ir::Storage;

/// A signature begins with the first holder outside the group that names the member. No two members
/// have the same, so this says all that such holders do.
const FIRST_HOLDER: usize = 0;
/// Then comes a hash of the members that it names and that name it, and then its own cells.
const LINKS: usize = 1;
const OWN_CELLS: usize = 2;
/// In place of the value of a dead variable. It is no name.
const DEAD: i64 = i64::MAX;

/// The names of the members in one role.
struct Names {
    /// By place.
    values: Vec<i64>,
    /// Each value with its place, in increasing order.
    places: Vec<(i64, usize)>,
}

impl Names {
    #[inline]
    fn place(&self, value: i64) -> Option<usize> {
        let found = self.places.binary_search_by_key(&value, |&(name, _)| name);
        found.ok().map(|at| self.places[at].1)
    }
}

/// A cell whose value may be a name.
#[derive(Clone, Copy)]
struct Holder {
    field: Field,
    /// Of its names.
    role: usize,
}

pub(super) struct Members {
    count: usize,
    /// Those of each member in turn. Its first is a location.
    fields: Vec<Field>,
    /// For each of a member's fields, the role of the names that it holds.
    held: Vec<Option<usize>>,
    /// Those of each member in turn.
    clocks: Vec<usize>,
    names: Vec<Names>,
    /// The holders that belong to none of these members.
    outside: Vec<Holder>,
    /// The value of each of [`Self::fields`] in the state at hand.
    values: Vec<i64>,
    /// Those of each member in turn.
    signatures: Vec<i64>,
}

impl Members {
    /// Only cells of these `kinds` are looked at and moved.
    pub fn new(system: &System, group: &Group, kinds: &[Storage]) -> Self {
        let description = &system.description;
        let class = group.class(description);
        let members = || group.members.iter().map(|&member| &class.members[member]);
        let is_in_state =
            |cell: &CellId| kinds.contains(&description.program.cells[cell.index()].storage);
        let cells = members().flat_map(|member| member.cells.iter().copied());
        let cells: Vec<_> = cells.filter(is_in_state).collect();
        let owned: HashSet<_> = cells.iter().collect();
        let mut roles = HashMap::new();
        let mut outside = Vec::new();
        let mut names = Vec::new();
        for (role, holders) in class.holders.iter().enumerate() {
            for &cell in holders.iter().filter(|cell| is_in_state(cell)) {
                roles.insert(cell, role);
                if !owned.contains(&cell) {
                    let field = system.field(cell);
                    outside.push(Holder { field, role });
                }
            }
            let values: Vec<_> = members().map(|member| member.names[role]).collect();
            let mut places: Vec<_> = values.iter().copied().zip(0..).collect();
            places.sort_unstable();
            names.push(Names { values, places });
        }
        let count = group.members.len();
        let of_first = &cells[..cells.len() / count];
        let clocks = members().flat_map(|member| &member.clocks);
        Self {
            count,
            fields: cells.iter().map(|&cell| system.field(cell)).collect(),
            held: of_first
                .iter()
                .map(|cell| roles.get(cell).copied())
                .collect(),
            clocks: clocks.map(|clock| clock.index()).collect(),
            names,
            outside,
            values: vec![0; cells.len()],
            signatures: Vec::new(),
        }
    }

    fn read(&mut self, state: &[u64]) {
        for at in 0..self.fields.len() {
            self.values[at] = self.fields[at].read(state);
        }
    }

    fn signature(&self, member: usize) -> &[i64] {
        let len = self.signatures.len() / self.count;
        &self.signatures[member * len..][..len]
    }

    /// Sorts the places into `order`. `summaries` has one for each clock, or is empty. The
    /// `dead` bits of the state are not looked at.
    pub fn find_order(
        &mut self,
        state: &[u64],
        dead: &[u64],
        summaries: &[Summary],
        order: &mut [usize],
    ) {
        let live_value = |field: &Field| match dead[field.word as usize] >> field.shift & field.mask
        {
            0 => field.read(state),
            _ => DEAD,
        };
        for at in 0..self.fields.len() {
            self.values[at] = live_value(&self.fields[at]);
        }
        let cells = self.held.len();
        let all_clocks = self.clocks.len() / self.count;
        let clocks = if summaries.is_empty() { 0 } else { all_clocks };
        let len = OWN_CELLS + cells + 2 * clocks;
        self.signatures.resize(self.count * len, 0);
        for member in 0..self.count {
            let signature = &mut self.signatures[member * len..][..len];
            signature[FIRST_HOLDER] = i64::MAX;
            signature[LINKS] = 0;
            for cell in 0..cells {
                signature[OWN_CELLS + cell] = self.values[member * cells + cell];
            }
            for clock in 0..clocks {
                let summary = summaries[self.clocks[member * clocks + clock]];
                signature[OWN_CELLS + cells + 2 * clock] = summary.of_row;
                signature[OWN_CELLS + cells + 2 * clock + 1] = summary.of_column;
            }
        }
        for (number, holder) in self.outside.iter().enumerate().rev() {
            if let Some(named) = self.names[holder.role].place(live_value(&holder.field)) {
                self.signatures[named * len + FIRST_HOLDER] = number as i64;
            }
        }
        self.sign_links(len);

        let signature = |member: usize| &self.signatures[member * len..][..len];
        // A successor of a sorted state is nearly sorted, which suits insertion.
        for member in 0..self.count {
            let mut place = member;
            while place > 0 && signature(order[place - 1]) > signature(member) {
                order[place] = order[place - 1];
                place -= 1;
            }
            order[place] = member;
        }
    }

    /// Replaces the names that members hold, which depend on the order, by something that does not.
    fn sign_links(&mut self, len: usize) {
        let cells = self.held.len();
        for (cell, role) in self.held.iter().enumerate() {
            let Some(role) = *role else { continue };
            for member in 0..self.count {
                let Some(named) = self.names[role].place(self.values[member * cells + cell]) else {
                    continue;
                };
                self.signatures[member * len + OWN_CELLS + cell] =
                    i64::MIN + i64::from(named == member);
                for (direction, (one, other)) in
                    [(member, named), (named, member)].iter().enumerate()
                {
                    let location = self.values[other * cells];
                    let link = mix(mix(location as u64, direction as u64), cell as u64);
                    let links = &mut self.signatures[one * len + LINKS];
                    *links = links.wrapping_add(link as i64);
                }
            }
        }
    }

    /// The lengths of the runs of equal signatures, in the order that was just found.
    pub fn ties(&self, order: &[usize]) -> Vec<usize> {
        let runs = order.chunk_by(|&a, &b| self.signature(a) == self.signature(b));
        runs.map(<[usize]>::len).collect()
    }

    /// Moves the member at `order[place]` to `place`, and notes where each clock comes from.
    pub fn rearrange(&mut self, state: &mut [u64], order: &[usize], sources: &mut [usize]) {
        let clocks = self.clocks.len() / self.count;
        for (place, &source) in order.iter().enumerate() {
            for clock in 0..clocks {
                sources[self.clocks[place * clocks + clock]] = self.clocks[source * clocks + clock];
            }
        }
        if order.is_sorted() {
            return;
        }
        self.read(state);
        let renamed = |role: Option<usize>, value: i64| {
            let names = &self.names[role?];
            let source = names.place(value)?;
            let place = order.iter().position(|&moved| moved == source);
            Some(names.values[place.expect("each member has a place")])
        };
        let write = |state: &mut [u64], field: &Field, value: i64| {
            debug_assert!(field.min <= value && value <= field.max);
            field.write(state, value);
        };
        let cells = self.held.len();
        for (place, &source) in order.iter().enumerate() {
            for (cell, &role) in self.held.iter().enumerate() {
                if source != place || role.is_some() {
                    let value = self.values[source * cells + cell];
                    let field = &self.fields[place * cells + cell];
                    write(state, field, renamed(role, value).unwrap_or(value));
                }
            }
        }
        for holder in &self.outside {
            if let Some(name) = renamed(Some(holder.role), holder.field.read(state)) {
                write(state, &holder.field, name);
            }
        }
    }
}
