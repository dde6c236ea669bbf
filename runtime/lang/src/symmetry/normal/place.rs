//! Addresses, loads and stores, as they are in the renamed state.

use super::value::Value;
use super::{Access, Normaliser, Resource, Result, Unproved};
use crate::arithmetic::{Operator, Range};
use crate::id::{CellId, ChannelId, ClockId};
use crate::ir::{Address, Expr, Storage};
use crate::symmetry::renaming::Exchange;
use crate::symmetry::terms::{Head, TermId};

/// The most places that one address may be.
const MOST_CANDIDATES: u64 = 1 << 17;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Row {
    Cells,
    Clocks,
    Channels,
}

pub(super) struct Place {
    /// Gives the number of the place after the renaming.
    pub term: TermId,
    /// The places that it may be before.
    pub candidates: Vec<u32>,
}

impl<'a> Normaliser<'a> {
    /// The term for an address after the renaming, and the places that it may be before.
    pub fn address(&mut self, row: Row, address: &Address) -> Result<(TermId, Vec<u32>)> {
        let Place { term, candidates } = self.place(row, address)?;
        Ok((term, candidates))
    }

    /// The image of a place. A number that is no place stays as it is.
    fn image(&self, row: Row, place: i64) -> i64 {
        let Ok(place) = u32::try_from(place) else {
            return place;
        };
        i64::from(match row {
            Row::Cells => self.renaming.cell(CellId(place)).0,
            Row::Clocks => self.renaming.clock(ClockId(place)).0,
            Row::Channels => self.renaming.channel(ChannelId(place)).0,
        })
    }

    pub(super) fn place(&mut self, row: Row, address: &Address) -> Result<Place> {
        // An address is the start of a stretch, which may move, and a distance into that.
        let (start, distance) = match address.offset.as_deref() {
            None => (Value::Constant(0), Value::Constant(0)),
            Some(Expr::Binary(Operator::Add, start, distance, None)) => {
                (self.value(start)?, self.value(distance)?)
            }
            Some(offset) => (self.value(offset)?, Value::Constant(0)),
        };
        let (base, start, distance) = match (start, distance) {
            (Value::Constant(shift), offset) | (offset, Value::Constant(shift)) => {
                let base = shift.checked_add(address.base.into()).ok_or(Unproved)?;
                match &offset {
                    Value::Computed(wide) if !self.is_narrow(wide.domain) => {
                        (base, Value::Constant(0), offset)
                    }
                    _ => (base, offset, Value::Constant(0)),
                }
            }
            (start, distance) => (address.base.into(), start, distance),
        };
        self.place_in_stretch(row, base, &start, &distance)
    }

    /// The place `base + start + distance`. Each stretch that `distance` spans must move as one.
    fn place_in_stretch(
        &mut self,
        row: Row,
        base: i64,
        start: &Value,
        distance: &Value,
    ) -> Result<Place> {
        let starts = match start {
            Value::Constant(constant) => vec![Some(*constant)],
            Value::Computed(computed) if self.is_narrow(computed.domain) => computed.results(),
            Value::Computed(_) => return Err(Unproved),
        };
        let distances = distance.range();
        if distances.count().saturating_mul(starts.len() as u64) > MOST_CANDIDATES {
            return Err(Unproved);
        }
        let mut candidates = Vec::new();
        let mut images = Vec::new();
        for start in starts {
            let Some(start) = start else {
                images.push(None);
                continue;
            };
            let at = |distance: i64| base.saturating_add(start).saturating_add(distance);
            let image = self
                .image(row, at(distances.min))
                .saturating_sub(distances.min);
            for distance in distances.values() {
                if image.checked_add(distance) != Some(self.image(row, at(distance))) {
                    return Err(Unproved);
                }
                candidates.extend(u32::try_from(at(distance)));
            }
            images.push(Some(image));
        }
        self.terms.spend(candidates.len());
        let start = match start {
            Value::Constant(_) => Value::Constant(images[0].expect("a constant does not fail")),
            Value::Computed(computed) => Value::Computed(computed.with_results(images)),
        };
        let parts = [self.finish(&start), self.finish(distance)];
        let term = self.terms.make(Head::Binary(Operator::Add), &[], &parts);
        if row == Row::Cells {
            candidates.retain(|&cell| (cell as usize) < self.program.cells.len());
        }
        Ok(Place { term, candidates })
    }

    /// The exchange of names that all of these cells have, if they have one.
    fn common_exchange(&self, cells: &[u32]) -> Result<Option<&'a Exchange>> {
        let renaming = self.renaming;
        let mut exchanges = cells.iter().map(|&cell| renaming.exchange(CellId(cell)));
        let first = exchanges.next().ok_or(Unproved)?;
        let address = |exchange: Option<&Exchange>| exchange.map(std::ptr::from_ref);
        if exchanges.all(|other| address(other) == address(first)) {
            Ok(first)
        } else {
            Err(Unproved)
        }
    }

    pub(super) fn load(&mut self, address: &Address) -> Result<Value> {
        let cells = &self.program.cells;

        let Place { term, candidates } = self.place(Row::Cells, address)?;
        if let [only] = candidates[..]
            && let cell = &cells[only as usize]
            && cell.reached.count() == 1
            && cell.storage != Storage::Scratch
            && address.offset.is_none()
        {
            return Ok(Value::Constant(cell.reached.min));
        }
        let exchange = self.common_exchange(&candidates)?;
        let reads = candidates
            .iter()
            .map(|&cell| Access::Read(Resource::Cell(cell)));
        self.accesses.extend(reads);
        let image = |&cell: &u32| cells[self.renaming.cell(CellId(cell)).index()].reached;
        let range = candidates.iter().map(image).reduce(Range::join);
        let term = self.terms.make(Head::Load, &[], &[term]);
        let renamed = Value::plain(term, range.expect("there is a candidate"));
        match exchange {
            // The code expects the value from before the renaming.
            Some(exchange) => {
                let inverse = exchange.iter().map(|(&old, &new)| (new, old)).collect();
                self.exchanged(renamed, &inverse)
            }
            None => Ok(renamed),
        }
    }

    /// A check of the range needs no renaming, since a cell's range is that of its image.
    pub(super) fn store(&mut self, address: &Address, expr: &Expr, checks: bool) -> Result<TermId> {
        let Place { term, candidates } = self.place(Row::Cells, address)?;
        let mark = self.mark();
        let value = match self.common_exchange(&candidates)? {
            Some(exchange) => self.exchanged_value(expr, exchange)?,
            None => self.value(expr)?,
        };
        let constant = match value {
            Value::Constant(constant) => Some(constant),
            Value::Computed(_) => None,
        };
        let parts = [term, self.finish(&value)];
        let own = Resource::Cell(address.base);
        if address.offset.is_none() && self.accesses_since(mark).first() == Some(&Access::Read(own))
        {
            self.note_assignment(mark, own, &Expr::Load(address.clone()), expr)?;
        } else {
            let write = |&cell: &u32| Access::Write(Resource::Cell(cell), constant);
            self.accesses.extend(candidates.iter().map(write));
        }
        self.accesses.extend(checks.then_some(Access::Fail));
        Ok(self.terms.make(Head::Store, &[checks.into()], &parts))
    }
}
