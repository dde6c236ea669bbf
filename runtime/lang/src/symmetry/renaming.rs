//! A map from states to states: it moves cells, clocks and channels, and exchanges names.

use super::Class;
use crate::arithmetic::Range;
use crate::description::{ClockBounds, Description, Location};
use crate::id::{CellId, ChannelId, ClockId};
use std::collections::BTreeMap;
use std::iter::zip;

/// A bijection of the integers. It lists those that it changes.
pub(super) type Exchange = BTreeMap<i64, i64>;

/// The renamed state has `σ(v)` in the image of each cell that had `v`, where `σ` is that cell's
/// exchange of names. The default changes nothing.
#[derive(Default)]
pub struct Renaming {
    cells: BTreeMap<CellId, CellId>,
    clocks: BTreeMap<ClockId, ClockId>,
    channels: BTreeMap<ChannelId, ChannelId>,
    /// For each role of a name.
    exchanges: Vec<Exchange>,
    /// The role of the names in each cell that holds any.
    roles: BTreeMap<CellId, usize>,
}

impl Renaming {
    /// Takes each of these members to the next, and the last to the first.
    pub fn rotating(class: &Class, members: &[usize]) -> Self {
        let mut renaming = Self::default();
        for (role, holders) in class.holders.iter().enumerate() {
            renaming.exchanges.push(Exchange::new());
            renaming
                .roles
                .extend(holders.iter().map(|&cell| (cell, role)));
        }
        for (at, &member) in members.iter().enumerate() {
            let from = &class.members[member];
            let to = &class.members[members[(at + 1) % members.len()]];
            renaming
                .cells
                .extend(zip(from.cells.clone(), to.cells.clone()));
            renaming
                .clocks
                .extend(zip(from.clocks.clone(), to.clocks.clone()));
            renaming
                .channels
                .extend(zip(from.channels.clone(), to.channels.clone()));
            for (role, exchange) in renaming.exchanges.iter_mut().enumerate() {
                exchange.insert(from.names[role], to.names[role]);
            }
        }
        renaming
    }

    pub fn cell(&self, cell: CellId) -> CellId {
        self.cells.get(&cell).copied().unwrap_or(cell)
    }

    pub fn clock(&self, clock: ClockId) -> ClockId {
        self.clocks.get(&clock).copied().unwrap_or(clock)
    }

    pub fn moves_clock(&self, clock: u32) -> bool {
        self.clocks.contains_key(&ClockId(clock))
    }

    pub fn channel(&self, channel: ChannelId) -> ChannelId {
        self.channels.get(&channel).copied().unwrap_or(channel)
    }

    /// How the values of a cell change, if it holds names.
    pub(super) fn exchange(&self, cell: CellId) -> Option<&Exchange> {
        Some(&self.exchanges[*self.roles.get(&cell)?])
    }

    /// The value that the cell's image gets for `value`.
    fn value(&self, cell: CellId, value: i64) -> i64 {
        let renamed = self
            .exchange(cell)
            .and_then(|exchange| exchange.get(&value));
        renamed.copied().unwrap_or(value)
    }

    /// Whether the values in `from` become exactly those in `to`.
    fn maps_onto(&self, cell: CellId, from: Range, to: Range) -> bool {
        if from.count() == 1 {
            return to == Range::only(self.value(cell, from.min));
        }
        let mut names = self.exchange(cell).into_iter().flatten();
        from == to && names.all(|(&old, &new)| from.contains(old) == from.contains(new))
    }

    /// The cells that move or hold names.
    fn touched_cells(&self) -> impl Iterator<Item = CellId> {
        self.cells.keys().chain(self.roles.keys()).copied()
    }

    /// The first cell whose values do not fit its image, by its declaration or by what it reaches.
    pub fn misfit(&self, description: &Description) -> Option<CellId> {
        let cells = &description.program.cells;
        self.touched_cells().find(|&id| {
            let image = self.cell(id);
            let from = &cells[id.index()];
            let to = &cells[image.index()];
            let fits = from.storage == to.storage
                && self.roles.get(&id) == self.roles.get(&image)
                && self.maps_onto(id, from.range, to.range)
                && self.maps_onto(id, from.reached, to.reached);
            !fits
        })
    }

    /// Whether the initial values of the cells for which `counts` holds are their own image.
    pub fn keeps_initial_values(
        &self,
        description: &Description,
        counts: impl Fn(CellId) -> bool,
    ) -> bool {
        let initial = |cell: CellId| description.program.cells[cell.index()].initial;
        let mut cells = self.touched_cells().filter(|&cell| counts(cell));
        cells.all(|cell| self.value(cell, initial(cell)) == initial(self.cell(cell)))
    }

    /// Whether clocks start alike, and channels have the same priority as their images.
    pub fn keeps_starts_and_priorities(&self, description: &Description) -> bool {
        let start = |clock: &ClockId| description.clock_starts[clock.index()];
        let priority = |channel: &ChannelId| description.channels[channel.index()].priority;
        self.clocks
            .iter()
            .all(|(from, to)| start(from) == start(to))
            && self
                .channels
                .iter()
                .all(|(from, to)| priority(from) == priority(to))
    }

    /// Whether the image of each location has the images of its LU bounds. Only then is the
    /// renamed key of a zone the key of the renamed zone.
    pub fn keeps_bounds(&self, description: &Description) -> bool {
        let sorted = |location: &Location, renaming: &Self| {
            let entry =
                |bounds: &ClockBounds| (renaming.clock(bounds.clock), bounds.lower, bounds.upper);
            let mut entries: Vec<_> = location.bounds.iter().map(entry).collect();
            entries.sort_unstable();
            entries
        };
        let processes = description.processes.iter();
        let by_cell: BTreeMap<_, _> = processes.map(|process| (process.cell, process)).collect();
        let identity = Self::default();
        by_cell.values().all(|process| {
            let Some(image) = by_cell.get(&self.cell(process.cell)) else {
                return false;
            };
            let renamed = process
                .locations
                .iter()
                .map(|location| sorted(location, self));
            renamed.eq(image
                .locations
                .iter()
                .map(|location| sorted(location, &identity)))
        })
    }
}
