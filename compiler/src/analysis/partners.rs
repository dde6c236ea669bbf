//! Which edges may be taken together, and what one of them may write before another's update runs.

use super::footprint::{Footprints, Stretch, coalesced};
use crate::network::{Action, Edge, Network};
use tagen_lang::id::ProcessId;
use tagen_lang::ir::Node;

/// Sorts the edges into groups, so that those of any one synchronisation are in the same.
///
/// An edge stands for every channel that it may name, as one whose index faults really does.
pub(super) struct Groups {
    /// The channels of each group, in order. The last group has none, and holds all events.
    pub channels: Vec<Stretch>,
}

impl Groups {
    pub fn new(network: &Network) -> Self {
        let count = network.description.channels.len();
        let ports = network.edges.iter().filter_map(Edge::port);
        let mut channels = coalesced(ports.map(|port| port.channel.candidates(count)).collect());
        channels.push(count..count);
        Self { channels }
    }

    /// `None` for an edge that is taken alone.
    pub fn of(&self, edge: &Edge) -> Option<usize> {
        match &edge.action {
            Action::Alone => None,
            Action::Event => Some(self.channels.len() - 1),
            Action::Channel(port) => {
                let first = port.channel.base as usize;
                let group = self.channels.partition_point(|group| group.end <= first);
                debug_assert!(self.channels[group].contains(&first));
                Some(group)
            }
        }
    }
}

/// How far the stretches reach that start no later than `start`.
#[derive(Clone, Copy)]
struct Reach {
    start: usize,
    /// The largest end, and a process that writes up to there.
    end: usize,
    process: ProcessId,
    /// The largest end among the other processes.
    end_of_others: usize,
}

/// Stretches of cells, each with a process that may write it.
struct Writers(Vec<Reach>);

impl Writers {
    fn new(mut writes: Vec<(Stretch, ProcessId)>) -> Self {
        writes.sort_unstable_by_key(|(cells, _)| cells.start);
        let mut reaches = Vec::new();
        let mut reach = Reach {
            start: 0,
            end: 0,
            process: ProcessId(0),
            end_of_others: 0,
        };
        for (cells, process) in writes {
            reach.start = cells.start;
            if process == reach.process {
                reach.end = reach.end.max(cells.end);
            } else if cells.end > reach.end {
                reach.end_of_others = reach.end;
                reach.end = cells.end;
                reach.process = process;
            } else {
                reach.end_of_others = reach.end_of_others.max(cells.end);
            }
            reaches.push(reach);
        }
        Self(reaches)
    }

    /// Whether a process other than `own` may write one of `cells`.
    fn include_other(&self, own: ProcessId, cells: &Stretch) -> bool {
        let started = self.0.partition_point(|reach| reach.start < cells.end);
        match self.0[..started].last() {
            None => false,
            Some(reach) if reach.process == own => reach.end_of_others > cells.start,
            Some(reach) => reach.end > cells.start,
        }
    }
}

/// All guards of a synchronisation are tested before its first update. So what a guard has found
/// may be untrue by the time of its own edge's update.
pub(super) struct Interference<'a> {
    network: &'a Network,
    footprints: &'a Footprints<'a>,
    groups: Groups,
    /// For each group, what is written by name in an update that may run before another.
    by_name: Vec<Writers>,
    /// The same through references, as if these could reach any cell.
    through_references: Vec<Writers>,
}

impl<'a> Interference<'a> {
    pub fn new(network: &'a Network, footprints: &'a Footprints<'a>) -> Self {
        let groups = Groups::new(network);
        let mut by_name = vec![Vec::new(); groups.channels.len()];
        let mut through_references = by_name.clone();
        for (transition, edge) in network.description.transitions.iter().zip(&network.edges) {
            let Some(group) = groups.of(edge) else {
                continue;
            };
            let runs_last = edge
                .port()
                .is_some_and(|port| !port.sends && !port.broadcast);
            if runs_last {
                continue;
            }
            let footprint = footprints.of(edge.update.iter().map(Node::Stmt));
            for cells in footprint.cells {
                by_name[group].push((cells, transition.process));
            }
            if footprint.through_references {
                through_references[group].push((0..usize::MAX, transition.process));
            }
        }
        Self {
            network,
            footprints,
            groups,
            by_name: by_name.into_iter().map(Writers::new).collect(),
            through_references: through_references.into_iter().map(Writers::new).collect(),
        }
    }

    /// Whether a partner may write one of `cells` between the guard and the update of the edge
    /// with this number.
    pub fn may_write(&self, number: usize, cells: &Stretch) -> bool {
        let edge = &self.network.edges[number];
        let Some(group) = self.groups.of(edge) else {
            return false;
        };
        let runs_first = edge.port().is_some_and(|port| port.sends);
        if runs_first {
            return false;
        }
        // A process takes part with one edge only.
        let own = self.network.description.transitions[number].process;
        self.by_name[group].include_other(own, cells)
            || self.footprints.lendable.any_in(cells)
                && self.through_references[group].include_other(own, cells)
    }
}
