//! What is known at one point of the code, beyond the shared ranges.
//!
//! A path is a write-back cache in front of those ranges. In any run that gets to its point:
//!
//! 1. Each entry's place holds the entry's value.
//! 2. Each symbol lies in the range of its fact.
//! 3. A slot's value is in its shared range, or else in `unsaved` of an entry for that very slot.
//!
//! So an entry goes when its place may be overwritten, and is saved as it goes. A fact is about a
//! symbol, and never becomes untrue. Saving late is what keeps `n++; if (n > 5) n = 0;` from
//! feeding a 6 to the next `n++`.
//!
//! Locals and scratch cells are written before they are read, so 3 need not hold for them outside
//! the code that uses them.

use super::ledger::{Ledger, Name, Refuted, Symbol, Value};
use super::slots::{Among, Write, join, meet};
use crate::analysis::footprint::{Stretch, overlap};
use tagen_lang::arithmetic::Range;

/// The most entries of a path, and the most facts. It trades precision for time.
const CAPACITY: usize = 48;

/// One slot, which may be known only at run time.
#[derive(Clone)]
pub(super) struct Place {
    /// The slot's number.
    pub address: Name,
    /// It is one of these.
    pub slots: Stretch,
    /// It limits only what a store reaches.
    pub among: Among,
}

impl Place {
    pub fn fixed(slot: usize) -> Self {
        Self {
            address: Value::constant(slot as i64).name,
            slots: slot..slot + 1,
            among: Among::All,
        }
    }

    fn may_be(&self, other: &Self) -> bool {
        if self.address.symbol == other.address.symbol {
            self.address.shift == other.address.shift
        } else {
            overlap(&self.slots, &other.slots)
        }
    }

    /// What two paths know of one address.
    fn merged(&self, other: &Self) -> Self {
        debug_assert!(self.address == other.address);
        let start = self.slots.start.min(other.slots.start);
        let end = self.slots.end.max(other.slots.end);
        let among = if self.among == other.among {
            self.among
        } else {
            Among::All
        };
        Self {
            address: self.address,
            slots: start..end,
            among,
        }
    }

    pub fn write(&self, range: Range) -> Write {
        Write {
            slots: self.slots.clone(),
            among: self.among,
            range,
        }
    }
}

#[derive(Clone)]
struct Entry {
    place: Place,
    value: Value,
    /// Holds the value, if that may be outside the shared range.
    unsaved: Option<Range>,
}

#[derive(Clone, Copy)]
struct Fact {
    symbol: Symbol,
    range: Range,
}

#[derive(Clone, Default)]
pub(super) struct Path {
    /// The oldest comes first. No two have the same address.
    entries: Vec<Entry>,
    /// The same, and no two have the same symbol.
    facts: Vec<Fact>,
}

impl Path {
    fn fact(&self, symbol: Symbol) -> Option<Range> {
        let fact = self.facts.iter().find(|fact| fact.symbol == symbol)?;
        Some(fact.range)
    }

    fn entry(&self, address: Name) -> Option<&Entry> {
        let mut entries = self.entries.iter();
        entries.find(|entry| entry.place.address == address)
    }

    fn range(&self, value: Value) -> Range {
        let Some(fact) = self.fact(value.name.symbol) else {
            return value.range;
        };
        // An end that saturates still holds every `i64` that the exact one does.
        let min = fact.min.saturating_add(value.name.shift);
        let max = fact.max.saturating_add(value.name.shift);
        // If the two contradict each other, no run gets here, and any range is sound.
        value.range.within(Range::new(min, max))
    }

    /// The value with all that is known of it here.
    pub fn refined(&self, value: Value) -> Value {
        let range = self.range(value);
        if range.min == range.max {
            return Value::constant(range.min);
        }
        Value { range, ..value }
    }

    /// Keeps the runs in which `value` is within `limits`. Gives `None` if the path ends.
    pub fn narrow(&mut self, value: Value, limits: Range, ledger: &Ledger) -> Option<Value> {
        let before = self.range(value);
        let Some(range) = meet(before, limits) else {
            let nearest = Value::constant(before.within(limits).min);
            return (ledger.refuted == Refuted::GoesOn).then_some(nearest);
        };
        if range != before {
            let Name { symbol, shift } = value.name;
            let min = range.min.saturating_sub(shift);
            let max = range.max.saturating_sub(shift);
            self.facts.retain(|fact| fact.symbol != symbol);
            if self.facts.len() == CAPACITY {
                self.facts.remove(0);
            }
            let range = Range::new(min, max);
            self.facts.push(Fact { symbol, range });
        }
        Some(Value { range, ..value })
    }

    /// What the shared range may yet have to take from the entry.
    fn unsaved(&self, entry: &Entry) -> Option<Range> {
        meet(entry.unsaved?, self.range(entry.value))
    }

    fn save(&self, entry: &Entry, ledger: &mut Ledger) {
        if let Some(range) = self.unsaved(entry) {
            ledger.save(entry.place.write(range));
        }
    }

    /// Has the shared ranges hold all that has been stored.
    pub fn save_all(&mut self, ledger: &mut Ledger) {
        for at in 0..self.entries.len() {
            self.save(&self.entries[at], ledger);
            self.entries[at].unsaved = None;
        }
    }

    /// Saves and drops the entries whose places pass `test`.
    pub fn forget(&mut self, ledger: &mut Ledger, test: impl Fn(&Place) -> bool) {
        let mut entries = std::mem::take(&mut self.entries);
        for entry in entries.extract_if(.., |entry| test(&entry.place)) {
            self.save(&entry, ledger);
        }
        self.entries = entries;
    }

    fn add(&mut self, entry: Entry, ledger: &mut Ledger) {
        debug_assert!(self.entry(entry.place.address).is_none());
        if self.entries.len() == CAPACITY {
            let says_little = |entry: &Entry| {
                entry.unsaved.is_none() && self.fact(entry.value.name.symbol).is_none()
            };
            let at = self.entries.iter().position(says_little).unwrap_or(0);
            let dropped = self.entries.remove(at);
            self.save(&dropped, ledger);
        }
        self.entries.push(entry);
    }

    /// What a place without an entry may hold, by 3.
    fn contents(&self, place: &Place, ledger: &mut Ledger) -> Option<Range> {
        let mut range = ledger.read(&place.slots);
        for entry in &self.entries {
            if entry.place.may_be(place) {
                range = join(range, self.unsaved(entry));
            }
        }
        range
    }

    /// `None` if nothing is ever assigned to the place, so that no run gets here.
    pub fn load(&mut self, place: Place, ledger: &mut Ledger) -> Option<Value> {
        if let Some(entry) = self.entry(place.address) {
            return Some(self.refined(entry.value));
        }
        let range = self.contents(&place, ledger)?;
        let value = ledger.unknown_from(place.slots.clone(), range);
        let entry = Entry {
            place,
            value,
            unsaved: None,
        };
        self.add(entry, ledger);
        Some(self.refined(value))
    }

    pub fn store(&mut self, place: Place, value: Value, ledger: &mut Ledger) {
        // What is surely overwritten need not be saved.
        self.entries
            .retain(|entry| entry.place.address != place.address);
        self.forget(ledger, |other| other.may_be(&place));
        let entry = Entry {
            place,
            value,
            unsaved: Some(value.range),
        };
        self.add(entry, ledger);
    }

    /// What holds whichever of the two paths a run has taken.
    pub fn merged(&self, other: &Self, ledger: &mut Ledger) -> Self {
        let mut merged = Self::default();
        for &Fact { symbol, range } in &self.facts {
            if let Some(theirs) = other.fact(symbol) {
                let range = range.join(theirs);
                merged.facts.push(Fact { symbol, range });
            }
        }
        for own in &self.entries {
            let entry = match other.entry(own.place.address) {
                Some(theirs) => Some(self.merged_entry(own, other, theirs, ledger)),
                None => self.lone_entry(own, other, ledger),
            };
            merged.entries.extend(entry);
        }
        for theirs in &other.entries {
            if self.entry(theirs.place.address).is_none()
                && let Some(entry) = other.lone_entry(theirs, self, ledger)
            {
                merged.add(entry, ledger);
            }
        }
        merged
    }

    fn merged_entry(
        &self,
        own: &Entry,
        other: &Self,
        theirs: &Entry,
        ledger: &mut Ledger,
    ) -> Entry {
        let place = own.place.merged(&theirs.place);
        let range = self.range(own.value).join(other.range(theirs.value));
        let value = if own.value.name == theirs.value.name {
            Value { range, ..own.value }
        } else {
            ledger.unknown_from(place.slots.clone(), range)
        };
        Entry {
            place,
            value,
            unsaved: join(self.unsaved(own), other.unsaved(theirs)),
        }
    }

    /// What is left of an entry after a merge with a path that lacks it.
    fn lone_entry(&self, own: &Entry, other: &Self, ledger: &mut Ledger) -> Option<Entry> {
        let unsaved = self.unsaved(own)?;
        // On the other path, a local may not be declared, and a symbol may stand for nothing.
        let place = &own.place;
        if place.address.symbol != Symbol::ZERO || place.slots.start >= ledger.cells {
            self.save(own, ledger);
            return None;
        }
        let theirs = other.contents(place, ledger);
        let range = self.range(own.value).join(theirs.unwrap_or(unsaved));
        Some(Entry {
            place: place.clone(),
            value: ledger.unknown_from(place.slots.clone(), range),
            unsaved: Some(unsaved),
        })
    }
}
