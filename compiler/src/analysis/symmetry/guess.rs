//! What else must move if two processes are swapped.
//!
//! Their code is laid side by side, and whatever differs is paired. Each new pair leads on to the
//! code, the synchronisations and the arrays that mention it.

use super::outline::{Item, Outline, Outliner};
use super::sorts::Sorts;
use crate::network::{Action, Network};
use std::collections::{BTreeMap, HashMap};
use std::iter::zip;
use tagen_lang::id::ProcessId;
use tagen_lang::symmetry::Row;

/// Pairs of items that change places.
#[derive(Default)]
pub(super) struct Swap {
    pub pairs: Vec<[Item; 2]>,
    /// In both directions.
    pub partners: HashMap<Item, Item>,
}

impl Swap {
    /// The first partner of an item stays.
    fn pair(&mut self, first: Item, second: Item) {
        let is_free = |item| !self.partners.contains_key(item);
        if first != second && is_free(&first) && is_free(&second) {
            self.partners.extend([(first, second), (second, first)]);
            self.pairs.push([first, second]);
        }
    }

    fn pair_all(&mut self, first: &Outline, second: &Outline) {
        if first.shape == second.shape {
            for (&first, &second) in zip(&first.items, &second.items) {
                self.pair(first, second);
            }
        }
    }
}

/// An invariant, an edge or a synchronisation.
struct Unit {
    /// `None` for a synchronisation.
    process: Option<ProcessId>,
    outline: Outline,
}

pub(super) struct Guesser<'a> {
    network: &'a Network,
    outliner: Outliner<'a>,
    units: Vec<Unit>,
    /// The units of each process: its invariants, and then its edges.
    own_units: Vec<Vec<usize>>,
    /// The units that mention each item, in order.
    mentions: HashMap<Item, Vec<usize>>,
}

impl<'a> Guesser<'a> {
    pub fn new(network: &'a Network) -> Self {
        let description = &network.description;
        let mut guesser = Self {
            network,
            outliner: Outliner::new(description),
            units: Vec::new(),
            own_units: vec![Vec::new(); description.processes.len()],
            mentions: HashMap::new(),
        };
        let mut labels = HashMap::new();
        let mut event = |process, label: &'a str| {
            let next = labels.len();
            Item::Event(process, *labels.entry(label).or_insert(next))
        };
        for (process, invariants) in zip((0..).map(ProcessId), &network.invariants) {
            for invariant in invariants {
                let outline = guesser.outliner.invariant(invariant);
                guesser.add(Some(process), outline);
            }
        }
        for (transition, edge) in zip(&description.transitions, &network.edges) {
            let mut outline = guesser.outliner.edge(edge);
            let route = u64::from(transition.source.0) << 32 | u64::from(transition.target.0);
            outline.shape ^= route;
            if matches!(edge.action, Action::Event) {
                outline
                    .items
                    .push(event(transition.process, &transition.label));
            }
            guesser.add(Some(transition.process), outline);
        }
        for sync in &network.syncs {
            let parties = sync.parties.iter();
            let outline = Outline {
                shape: sync.parties.len() as u64,
                items: parties
                    .map(|party| event(party.process, &party.label))
                    .collect(),
            };
            guesser.add(None, outline);
        }
        guesser
    }

    fn add(&mut self, process: Option<ProcessId>, outline: Outline) {
        if let Some(process) = process {
            self.own_units[process.index()].push(self.units.len());
        }
        self.units.push(Unit { process, outline });
    }

    pub fn sorts(&self) -> &Sorts {
        &self.outliner.sorts
    }

    fn outlines(&self, process: ProcessId) -> impl Iterator<Item = &Outline> {
        let units = self.own_units[process.index()].iter();
        units.map(|&unit| &self.units[unit].outline)
    }

    fn shapes(&self, process: ProcessId) -> Vec<u64> {
        self.outlines(process)
            .map(|outline| outline.shape)
            .collect()
    }

    /// The processes, grouped by the shape of their code, in the order of the model.
    pub fn alike_processes(&self) -> Vec<Vec<ProcessId>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for process in (0..self.own_units.len() as u32).map(ProcessId) {
            groups
                .entry(self.shapes(process))
                .or_default()
                .push(process);
        }
        let mut groups: Vec<_> = groups.into_values().collect();
        groups.sort();
        groups
    }

    /// Gives the corresponding variables of alike processes one sort, and indexes the units.
    pub fn prepare(&mut self, groups: &[Vec<ProcessId>]) {
        let mut corresponding = Vec::new();
        for pair in groups.iter().flat_map(|group| group.windows(2)) {
            for (first, second) in zip(self.outlines(pair[0]), self.outlines(pair[1])) {
                corresponding.extend(zip(first.items.clone(), second.items.clone()));
            }
        }
        let sorts = &mut self.outliner.sorts;
        for pair in corresponding {
            match pair {
                (Item::Value(first, _), Item::Value(second, _)) => sorts.join(first, second),
                (Item::Place(Row::Cells, first), Item::Place(Row::Cells, second)) => {
                    sorts.join(sorts.cell(first), sorts.cell(second));
                }
                _ => {}
            }
        }
        for slot in self.outliner.arrays.values_mut() {
            *slot = sorts.sort(*slot);
        }
        for (at, unit) in self.units.iter_mut().enumerate() {
            for item in &mut unit.outline.items {
                if let Item::Value(slot, _) = item {
                    *slot = sorts.sort(*slot);
                }
                let mentions = self.mentions.entry(*item).or_default();
                if mentions.last() != Some(&at) {
                    mentions.push(at);
                }
            }
        }
    }

    /// The places and the names that seem to move with two processes. The first pair is their
    /// locations.
    pub fn swap(&self, first: ProcessId, second: ProcessId) -> Swap {
        let mut swap = Swap::default();
        swap.pair(Item::Process(first), Item::Process(second));
        let mut next = 0;
        while let Some(&pair) = swap.pairs.get(next) {
            next += 1;
            match pair {
                [Item::Process(first), Item::Process(second)] => {
                    self.pair_processes(&mut swap, first, second);
                }
                [Item::Event(first, _), Item::Event(second, _)] => {
                    swap.pair(Item::Process(first), Item::Process(second));
                    self.pair_mentions(&mut swap, pair);
                }
                _ => {
                    self.pair_through_arrays(&mut swap, pair);
                    self.pair_mentions(&mut swap, pair);
                }
            }
        }
        swap.pairs.retain(|pair| match *pair {
            [Item::Place(first, _), Item::Place(second, _)] => first == second,
            [Item::Value(first, _), Item::Value(second, _)] => {
                first == second && self.sorts().has_cells(first)
            }
            _ => false,
        });
        swap
    }

    fn pair_processes(&self, swap: &mut Swap, first: ProcessId, second: ProcessId) {
        let processes = &self.network.description.processes;
        let location = |process: ProcessId| Item::cell(processes[process.index()].cell);
        swap.pair(location(first), location(second));
        for (first, second) in zip(self.outlines(first), self.outlines(second)) {
            swap.pair_all(first, second);
        }
    }

    /// Lays the other units that mention just one of the two side by side.
    fn pair_mentions(&self, swap: &mut Swap, [first, second]: [Item; 2]) {
        let only = |item: Item, other: Item| {
            let mentions = |item| self.mentions.get(&item).map_or(&[][..], Vec::as_slice);
            let has_moved = |process| swap.partners.contains_key(&Item::Process(process));
            let is_new = |unit: &&usize| {
                mentions(other).binary_search(unit).is_err()
                    && !self.units[**unit].process.is_some_and(has_moved)
            };
            let units = mentions(item).iter().filter(is_new);
            units.map(|&unit| &self.units[unit]).collect::<Vec<_>>()
        };
        let of_first = only(first, second);
        let of_second = only(second, first);
        if of_first.len() != of_second.len() {
            return;
        }
        for (first, second) in zip(of_first, of_second) {
            match (first.process, second.process) {
                _ if first.process == second.process => {
                    swap.pair_all(&first.outline, &second.outline);
                }
                (Some(first), Some(second)) if self.shapes(first) == self.shapes(second) => {
                    swap.pair(Item::Process(first), Item::Process(second));
                }
                _ => {}
            }
        }
    }

    /// Two elements of an array move with their indices, and two indices with their elements.
    fn pair_through_arrays(&self, swap: &mut Swap, pair: [Item; 2]) {
        for (array, &sort) in &self.outliner.arrays {
            let is_inside = |place: &i64| (array.ends[0]..array.ends[1]).contains(place);
            match pair {
                [Item::Place(row, first), Item::Place(_, second)] if row == array.row => {
                    let places = [first, second].map(i64::from);
                    let index =
                        |place: i64| place.wrapping_sub(array.origin).div_euclid(array.stride);
                    let offset =
                        |place: i64| place.wrapping_sub(array.origin).rem_euclid(array.stride);
                    if places
                        .iter()
                        .all(|place| is_inside(place) && offset(*place) < array.width)
                    {
                        let [first, second] = places.map(|place| Item::Value(sort, index(place)));
                        swap.pair(first, second);
                    }
                }
                [Item::Value(own, first), Item::Value(_, second)] if own == sort => {
                    for offset in 0..array.width {
                        let start = array.origin.wrapping_add(offset);
                        let place =
                            |index: i64| start.wrapping_add(index.wrapping_mul(array.stride));
                        let places = [first, second].map(place);
                        if places.iter().all(is_inside) {
                            let [first, second] =
                                places.map(|at| Item::Place(array.row, at as u32));
                            swap.pair(first, second);
                        }
                    }
                }
                _ => {}
            }
        }
    }
}
