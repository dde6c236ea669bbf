//! Gives each dead variable its initial value.
//!
//! The compiler's analysis of liveness shows that states which differ only in dead variables are
//! bisimilar, with the same faults. The query reads none of those.
//!
//! A cleared state need not be reachable. But the ranges of the variables and the bounds of the
//! clocks hold from any state whose variables each lie in their own *shared* range, whatever the
//! locations, and that has the initial value. So dead values still fit their bits. A key depends on
//! no variable, and stays as it is.

use crate::kernel::clearing::Clearing;
use crate::model::System;
use std::collections::BTreeMap;
use tagen_lang::field::Field;
use tagen_lang::id::{CellId, ProcessId};
use tagen_lang::lifetime::{Live, Place};

/// The bits of one word that a process keeps live.
#[derive(Clone)]
struct Keeper {
    location: Field,
    /// By location.
    live: Vec<u64>,
}

/// A word of the state in which some bits may be dead.
#[derive(Clone)]
struct Word {
    index: usize,
    mortal: u64,
    /// The initial values of those bits.
    initial: u64,
    keepers: Vec<Keeper>,
}

impl Word {
    #[inline(always)]
    fn dead_bits(&self, state: &[u64]) -> u64 {
        let mut dead = self.mortal;
        for keeper in &self.keepers {
            dead &= !keeper.live[keeper.location.read(state) as usize];
        }
        dead
    }
}

#[derive(Clone, Default)]
pub(crate) struct Clearer {
    words: Vec<Word>,
}

impl Clearer {
    pub fn new(system: &System, clearing: &Clearing) -> Self {
        let mortal = clearing.mortal(&system.description);
        let with_places = mortal.filter_map(|(cell, live)| match live {
            Live::At(places) => Some((cell, &places[..])),
            Live::Everywhere => None,
        });
        Self::of(system, with_places)
    }

    /// One for only those `meta` variables that cannot overflow, which are dead everywhere.
    pub fn of_wrapping(system: &System) -> Self {
        Self::of(system, system.wrapping.iter().map(|&cell| (cell, &[][..])))
    }

    fn of<'a>(system: &System, mortal: impl Iterator<Item = (CellId, &'a [Place])>) -> Self {
        let description = &system.description;
        let mut words = BTreeMap::new();
        let mut keepers: BTreeMap<(u32, ProcessId), Keeper> = BTreeMap::new();
        for (cell, places) in mortal {
            let field = system.field(cell);
            let bits = field.mask << field.shift;
            let word = words.entry(field.word).or_insert(Word {
                index: field.word as usize,
                mortal: 0,
                initial: 0,
                keepers: Vec::new(),
            });
            let initial = description.program.cells[cell.index()].initial;
            word.mortal |= bits;
            word.initial |= initial.abs_diff(field.min) << field.shift;
            for place in places {
                let process = &description.processes[place.process.index()];
                let keeper = keepers.entry((field.word, place.process));
                let keeper = keeper.or_insert_with(|| Keeper {
                    location: system.location_field(process),
                    live: vec![0; process.locations.len()],
                });
                keeper.live[place.location.index()] |= bits;
            }
        }
        for ((word, _), keeper) in keepers {
            let word = words.get_mut(&word).expect("it has a mortal cell");
            word.keepers.push(keeper);
        }
        Self {
            words: words.into_values().collect(),
        }
    }

    /// Whether it changes no state.
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.words.is_empty()
    }

    #[inline]
    pub fn clear(&self, state: &mut [u64]) {
        for word in &self.words {
            let dead = word.dead_bits(state);
            state[word.index] = state[word.index] & !dead | word.initial & dead;
        }
    }

    pub fn cleared(&self, state: &[u64]) -> Vec<u64> {
        let mut cleared = state.to_vec();
        self.clear(&mut cleared);
        cleared
    }

    /// Takes out of `bits`, which is as long as a state, those that are dead in every state.
    pub fn drop_needless(&self, bits: &mut [u64]) {
        for word in &self.words {
            let live = word.keepers.iter().flat_map(|keeper| &keeper.live);
            bits[word.index] &= live.fold(!word.mortal, |bits, live| bits | live);
        }
    }

    /// Sets in `dead`, which is as long as a state, just the bits that are dead in `state`.
    pub fn find_dead(&self, state: &[u64], dead: &mut [u64]) {
        for word in &self.words {
            dead[word.index] = word.dead_bits(state);
        }
    }
}
