//! The times for which clocks have stood still along a path.

use super::simplex::Terms;

/// The latest of a clock's pauses, from which the earlier ones are linked.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct PauseId(usize);

/// From one instant to a later one.
#[derive(Clone, Copy)]
struct Pause {
    from: usize,
    to: usize,
    earlier: Option<PauseId>,
}

/// Those of all clocks. None ever changes, so copies of a clock can share them.
#[derive(Default)]
pub(super) struct Pauses(Vec<Pause>);

impl Pauses {
    pub const BYTES_EACH: usize = 2 * size_of::<Pause>();

    /// The list of `earlier` with one more pause. Two that touch become one.
    pub fn add(&mut self, earlier: Option<PauseId>, from: usize, to: usize) -> PauseId {
        self.0.push(match earlier.map(|id| self.0[id.0]) {
            Some(latest) if latest.to == from => Pause { to, ..latest },
            _ => Pause { from, to, earlier },
        });
        PauseId(self.0.len() - 1)
    }

    /// Adds to `terms` the length of all pauses of a list, times `factor`.
    pub fn add_lengths(&self, mut list: Option<PauseId>, factor: i128, terms: &mut Terms) {
        while let Some(PauseId(at)) = list {
            let Pause { from, to, earlier } = self.0[at];
            terms.extend([(to, factor), (from, -factor)]);
            list = earlier;
        }
    }
}
