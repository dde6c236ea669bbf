//! Whether some other process uses any of a stretch of cells or of channels.

use super::footprint::Stretch;
use tagen_lang::id::ProcessId;

/// How far the stretches reach that start no later than `start`.
#[derive(Clone, Copy)]
struct Reach {
    start: usize,
    /// The largest end, and a process that uses them up to there.
    end: usize,
    process: ProcessId,
    /// The largest end among the other processes.
    end_of_others: usize,
}

/// Stretches, each with a process that may use it.
pub(super) struct Users(Vec<Reach>);

impl Users {
    pub fn new(mut uses: Vec<(Stretch, ProcessId)>) -> Self {
        uses.sort_unstable_by_key(|(places, _)| places.start);
        let mut reaches = Vec::new();
        let mut reach = Reach {
            start: 0,
            end: 0,
            process: ProcessId(0),
            end_of_others: 0,
        };
        for (places, process) in uses {
            reach.start = places.start;
            if process == reach.process {
                reach.end = reach.end.max(places.end);
            } else if places.end > reach.end {
                reach.end_of_others = reach.end;
                reach.end = places.end;
                reach.process = process;
            } else {
                reach.end_of_others = reach.end_of_others.max(places.end);
            }
            reaches.push(reach);
        }
        Self(reaches)
    }

    /// Whether a process other than `own` may use one of `places`.
    pub fn include_other(&self, own: ProcessId, places: &Stretch) -> bool {
        let started = self.0.partition_point(|reach| reach.start < places.end);
        match self.0[..started].last() {
            None => false,
            Some(reach) if reach.process == own => reach.end_of_others > places.start,
            Some(reach) => reach.end > places.start,
        }
    }
}
