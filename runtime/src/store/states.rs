//! The discrete states, numbered in the order of their discovery.

use super::batch::Batch;
use super::pages::{prefetch, reserve};
use super::table::Table;

/// How many successors are handled while one load is under way.
const STAGE: usize = 8;

pub(crate) struct States {
    words: usize,
    table: Table,
    /// Each state is followed by a word for its owner, so that both share a cache line.
    records: Vec<u64>,
    len: usize,
}

impl States {
    pub fn new(words: usize) -> Self {
        Self {
            words,
            table: Table::default(),
            records: Vec::new(),
            len: 0,
        }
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
    pub fn note(&self, number: u32) -> u64 {
        self.records[number as usize * (self.words + 1) + self.words]
    }

    #[inline(always)]
    pub fn note_mut(&mut self, number: u32) -> &mut u64 {
        &mut self.records[number as usize * (self.words + 1) + self.words]
    }

    /// How many turns [`Self::look_ahead`] is to be ahead of the lookups: none while all is in the cache.
    #[inline(always)]
    pub fn lead(&self) -> usize {
        if self.len < 8192 { 0 } else { 2 * STAGE }
    }

    /// Starts to load one successor's bucket, and the state that an earlier one's bucket points to.
    #[inline(always)]
    pub fn look_ahead(&self, batch: &Batch, turn: usize) {
        if self.lead() == 0 {
            return;
        }
        if turn < batch.len() {
            self.prefetch_bucket(batch.hash_of(turn));
        }
        if turn.wrapping_sub(STAGE) < batch.len() {
            self.prefetch_guess(batch.hash_of(turn - STAGE));
        }
    }

    #[inline(always)]
    pub fn prefetch_bucket(&self, hash: u64) {
        self.table.prefetch(hash);
    }

    /// Starts to load the state that probably has this hash, and gives its number, or else zero.
    #[inline(always)]
    pub fn prefetch_guess(&self, hash: u64) -> u32 {
        let guess = self.table.guess(hash).unwrap_or(0);
        self.prefetch_state(guess);
        guess
    }

    #[inline(always)]
    pub fn prefetch_state(&self, number: u32) {
        prefetch(
            self.records
                .as_ptr()
                .wrapping_add(number as usize * (self.words + 1)),
        );
    }

    /// The state's number, and its owner's word.
    #[inline(always)]
    pub fn intern(&mut self, hash: u64, state: &[u64]) -> (u32, u64) {
        // The caller may know the length as a constant.
        let (words, stride) = (state.len(), state.len() + 1);
        let slot = match self.table.find(
            hash,
            #[inline(always)]
            |number| same_words(&self.records[number as usize * stride..][..words], state),
        ) {
            Ok(number) => return (number, self.records[number as usize * stride + words]),
            Err(slot) => slot,
        };
        reserve(&mut self.records, stride);
        for &word in state {
            self.records.push(word);
        }
        self.records.push(0);
        self.table.insert(slot, hash, self.len as u32);
        self.len += 1;
        (self.len as u32 - 1, 0)
    }
}

/// For slices of one length, and too short to be worth a call of `memcmp`.
#[inline(always)]
fn same_words(a: &[u64], b: &[u64]) -> bool {
    let mut at = 0;
    while at < a.len() && a[at] == b[at] {
        at += 1;
    }
    at == a.len()
}
