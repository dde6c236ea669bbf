//! Counts how many walks have seen each *fact*: a cell taking a value.
//!
//! A goal that no distance leads to, such as a full buffer, mostly lies beyond facts that are rare.
//! Facts share the slots of a small table, and a collision only costs a hint.

use crate::kernel::Clearer;
use crate::model::System;
use crate::store::hash_state;
use std::iter::zip;
use tagen_lang::ir::Storage;

const WORD_BITS: usize = u64::BITS as usize;
const SLOTS_PER_CELL: usize = 256;
const SLOTS: std::ops::RangeInclusive<usize> = 1 << 14..=1 << 17;

/// The place of a fact in the table.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Fact(usize);

#[derive(Clone, Copy, Default)]
struct Slot {
    walks: u32,
    /// The number of the last of them.
    latest_walk: u32,
}

/// The leading bits of a value. Otherwise a counter would bring a new fact at each step.
fn rounded(value: u64) -> u64 {
    const BITS: u32 = 4;
    let dropped = (u64::BITS - value.leading_zeros()).saturating_sub(BITS);
    value >> dropped << dropped
}

/// Where the cells of a state lie.
pub(super) struct Layout {
    /// For each bit of the state, all the bits of its cell.
    cells: Vec<[u64; WORD_BITS]>,
    /// The bits of the cells that can matter to the goal.
    counted: Vec<u64>,
    slots: usize,
}

impl Layout {
    pub fn new(system: &System, clearer: &Clearer) -> Self {
        let mut cells = vec![[0; WORD_BITS]; system.words];
        let declared = &system.description.program.cells;
        for (cell, field) in zip(declared, system.fields) {
            if cell.storage != Storage::Scratch {
                let bits = &mut cells[field.word as usize][field.shift as usize..];
                bits[..field.mask.count_ones() as usize].fill(field.mask << field.shift);
            }
        }
        let mut counted = vec![u64::MAX; system.words];
        clearer.drop_needless(&mut counted);
        let slots = (declared.len() * SLOTS_PER_CELL).next_power_of_two();
        Self {
            cells,
            counted,
            slots: slots.clamp(*SLOTS.start(), *SLOTS.end()),
        }
    }

    /// The same for two states that agree in the cells that can matter.
    pub fn hash(&self, state: &[u64]) -> u64 {
        let words = zip(state, &self.counted).map(|(word, counted)| word & counted);
        hash_state(&words.collect::<Vec<_>>())
    }
}

pub(super) struct Novelty<'a> {
    layout: &'a Layout,
    slots: Vec<Slot>,
    /// The number of the present walk, which is not zero.
    walk: u32,
}

impl<'a> Novelty<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        Self {
            layout,
            slots: vec![Slot::default(); layout.slots],
            walk: 0,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.slots[..])
    }

    pub fn begin_walk(&mut self) {
        self.walk = self.walk.checked_add(1).unwrap_or(1);
    }

    /// How many walks have seen a fact.
    pub fn walks(&self, fact: Fact) -> u32 {
        self.slots[fact.0].walks
    }

    /// Notes a step. Of the facts that it brings and that are new to this walk, gives the rarest.
    pub fn note(&mut self, source: &[u64], target: &[u64]) -> Option<Fact> {
        const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
        let shift = u64::BITS - self.slots.len().ilog2();
        let mut rarest: Option<Fact> = None;
        for (word, &counted) in self.layout.counted.iter().enumerate() {
            let mut changed = (source[word] ^ target[word]) & counted;
            while changed != 0 {
                let bits = self.layout.cells[word][changed.trailing_zeros() as usize];
                changed &= !bits;
                let lowest = bits.trailing_zeros();
                let cell = (word * WORD_BITS) as u64 + u64::from(lowest);
                let value = rounded((target[word] & bits) >> lowest);
                let fact = Fact((((cell << 32) ^ value).wrapping_mul(ODD) >> shift) as usize);
                let slot = &mut self.slots[fact.0];
                if std::mem::replace(&mut slot.latest_walk, self.walk) == self.walk {
                    continue;
                }
                slot.walks = slot.walks.saturating_add(1);
                if rarest.is_none_or(|other| self.walks(fact) < self.walks(other)) {
                    rarest = Some(fact);
                }
            }
        }
        rarest
    }
}
