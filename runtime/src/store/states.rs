//! The discrete states, numbered in the order of their discovery.

use super::Table;
use super::pages::{prefetch, reserve};

pub(crate) struct States {
    words: usize,
    table: Table,
    /// Each state is followed by a word for its owner, so that both share a cache line.
    records: Vec<u64>,
    len: usize,
}

impl States {
    pub fn new(words: usize) -> Self {
        Self { words, table: Table::default(), records: Vec::new(), len: 0 }
    }

    #[inline(always)]
    pub fn words(&self) -> usize {
        self.words
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn bytes(&self) -> usize {
        self.table.bytes() + size_of_val(&self.records[..])
    }

    #[inline(always)]
    pub fn get(&self, number: u32) -> &[u64] {
        &self.records[number as usize * (self.words + 1)..][..self.words]
    }

    /// The owner's word, which starts as zero.
    #[inline(always)]
    pub fn note(&mut self, number: u32) -> &mut u64 {
        &mut self.records[number as usize * (self.words + 1) + self.words]
    }

    #[inline(always)]
    pub fn prefetch_slot(&self, hash: u64) {
        self.table.prefetch(hash);
    }

    #[inline(always)]
    pub fn prefetch_record(&self, hash: u64) {
        let number = self.table.guess(hash).unwrap_or(0) as usize;
        prefetch(self.records.as_ptr().wrapping_add(number * (self.words + 1)));
    }

    #[inline(always)]
    pub fn intern(&mut self, hash: u64, state: &[u64]) -> u32 {
        let same = |number| self.get(number).iter().zip(state).all(|(a, b)| a == b);
        self.table.find(hash, same).unwrap_or_else(
            #[inline(always)]
            |slot| {
                let number = self.len as u32;
                reserve(&mut self.records, self.words + 1);
                state.iter().chain(&[0]).for_each(|&word| self.records.push(word));
                self.table.insert(slot, hash, number);
                self.len += 1;
                number
            },
        )
    }
}
