//! The stored states once more, bit by bit, so that a condition on one cell is tested on 64 at a time.
//!
//! Each bit of a cell is copied, on first use, into a plane of its own with one bit for each state.

use super::states::States;
use std::collections::BTreeMap;
use tagen_lang::field::Field;

/// How many states are copied, and a plane for each bit.
type Copied = (usize, Vec<Vec<u64>>);

#[derive(Default)]
pub(crate) struct Planes {
    /// By a field's word and shift.
    fields: BTreeMap<(u32, u32), Copied>,
    bytes: usize,
}

impl Planes {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The field's planes, filled at least up to state `end`.
    pub fn of(&mut self, field: &Field, states: &States, end: usize) -> &[Vec<u64>] {
        let empty = || (0, vec![Vec::new(); field.mask.count_ones() as usize]);
        let (copied, planes) = self
            .fields
            .entry((field.word, field.shift))
            .or_insert_with(empty);
        while *copied < end {
            let (word, mut values) = (*copied / 64, [0; 64]);
            *copied = states.len().min(word * 64 + 64);
            for (value, state) in values.iter_mut().zip(word * 64..*copied) {
                *value = states.get(state as u32)[field.word as usize] >> field.shift;
            }
            for (bit, plane) in planes.iter_mut().enumerate() {
                self.bytes += if plane.len() == word { 8 } else { 0 };
                plane.truncate(word);
                plane.push(
                    values
                        .iter()
                        .enumerate()
                        .fold(0, |bits, (at, value)| bits | (value >> bit & 1) << at),
                );
            }
        }
        planes
    }
}
