//! The stored states once more, bit by bit, so that a condition on one cell is tested on 64 at a
//! time.
//!
//! On first use, each bit of a cell is copied into a *plane*, which has one bit for each state.

use super::id::{Id, StateId};
use super::states::States;
use std::collections::BTreeMap;
use tagen_lang::field::Field;

const STATES_PER_WORD: usize = u64::BITS as usize;

/// The planes of one field.
struct FieldPlanes {
    /// How many states they hold.
    copied: usize,
    /// One for each bit of the field, the lowest first.
    planes: Vec<Vec<u64>>,
}

#[derive(Default)]
pub(crate) struct Planes {
    /// By a field's word and shift.
    fields: BTreeMap<(u32, u32), FieldPlanes>,
    bytes: usize,
}

impl Planes {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The field's planes, filled at least up to state `end`.
    pub fn of(&mut self, field: &Field, states: &States, end: usize) -> &[Vec<u64>] {
        debug_assert!(end <= states.len());
        let width = field.mask.count_ones() as usize;
        debug_assert_eq!(field.mask.trailing_ones() as usize, width);
        let entry = self.fields.entry((field.word, field.shift));
        let FieldPlanes { copied, planes } = entry.or_insert_with(|| FieldPlanes {
            copied: 0,
            planes: vec![Vec::new(); width],
        });
        debug_assert_eq!(planes.len(), width);
        while *copied < end {
            // A last word that was only partly filled is made again.
            let word = *copied / STATES_PER_WORD;
            let first = word * STATES_PER_WORD;
            *copied = states.len().min(first + STATES_PER_WORD);
            let mut values = [0; STATES_PER_WORD];
            for (value, state) in values.iter_mut().zip(first..*copied) {
                *value = states.get(StateId::new(state))[field.word as usize] >> field.shift;
            }
            for (bit, plane) in planes.iter_mut().enumerate() {
                debug_assert!((word..=word + 1).contains(&plane.len()));
                if plane.len() == word {
                    self.bytes += size_of::<u64>();
                }
                plane.truncate(word);
                plane.push(gather(&values, bit));
            }
        }
        planes
    }
}

/// The word whose bit `i` is this `bit` of value `i`.
#[inline]
fn gather(values: &[u64; STATES_PER_WORD], bit: usize) -> u64 {
    let mut bits = 0;
    for (i, value) in values.iter().enumerate() {
        bits |= (value >> bit & 1) << i;
    }
    bits
}
