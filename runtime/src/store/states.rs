//! The discrete states, numbered in the order of their discovery.

use super::hash::hash_state;
use super::id::{Id, StateId};
use super::pages::{prefetch_element, reserve};
use super::table::Table;

pub(crate) struct States {
    /// The length of each state.
    words: usize,
    table: Table<StateId>,
    /// Each state is followed by the head of its antichain, so that both share a cache line.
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
    fn record_start(&self, id: StateId) -> usize {
        id.index() * (self.words + 1)
    }

    #[inline(always)]
    pub fn get(&self, id: StateId) -> &[u64] {
        debug_assert!(id.index() < self.len);
        &self.records[self.record_start(id)..][..self.words]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u64]> {
        (0..self.len).map(|index| self.get(StateId::new(index)))
    }

    /// The head of the state's antichain.
    #[inline(always)]
    pub fn head(&self, id: StateId) -> u64 {
        self.records[self.record_start(id) + self.words]
    }

    #[inline(always)]
    pub fn head_mut(&mut self, id: StateId) -> &mut u64 {
        let at = self.record_start(id) + self.words;
        &mut self.records[at]
    }

    #[inline(always)]
    pub fn prefetch_bucket(&self, hash: u64) {
        self.table.prefetch(hash);
    }

    /// Starts to load the state that probably has this hash. The id that it gives may be wrong.
    #[inline(always)]
    pub fn prefetch_guess(&self, hash: u64) -> StateId {
        let guess = self.table.guess(hash).unwrap_or_default();
        self.prefetch_state(guess);
        guess
    }

    #[inline(always)]
    pub fn prefetch_state(&self, id: StateId) {
        prefetch_element(&self.records, self.record_start(id));
    }

    /// As [`Self::intern`], but quicker if the state is the one that `guess` says.
    #[inline(always)]
    pub fn intern_guessed(&mut self, guess: StateId, hash: u64, state: &[u64]) -> (StateId, u64) {
        let words = state.len();
        let start = guess.index() * (words + 1);
        match self.records.get(start..start + words + 1) {
            Some(record) if same_words(&record[..words], state) => (guess, record[words]),
            _ => self.intern(hash, state),
        }
    }

    /// The state's id, and the head of its antichain. That of a new state is empty.
    #[inline(always)]
    pub fn intern(&mut self, hash: u64, state: &[u64]) -> (StateId, u64) {
        debug_assert_eq!(state.len(), self.words);
        debug_assert_eq!(hash, hash_state(state));
        // Unlike `self.words`, this may be a constant in the caller.
        let words = state.len();
        let stride = words + 1;
        let known = self.table.find(
            hash,
            #[inline(always)]
            |id| same_words(&self.records[id.index() * stride..][..words], state),
        );
        let slot = match known {
            Ok(id) => return (id, self.records[id.index() * stride + words]),
            Err(slot) => slot,
        };
        reserve(&mut self.records, stride);
        for &word in state {
            self.records.push(word);
        }
        self.records.push(0);
        let id = StateId::new(self.len);
        self.table.insert(slot, hash, id);
        self.len += 1;
        (id, 0)
    }
}

/// For slices of one length, and too short to be worth a call of `memcmp`.
#[inline(always)]
fn same_words(a: &[u64], b: &[u64]) -> bool {
    debug_assert_eq!(a.len(), b.len());
    let mut at = 0;
    while at < a.len() && a[at] == b[at] {
        at += 1;
    }
    at == a.len()
}
