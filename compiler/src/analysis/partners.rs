//! Which edges may be taken together, and what one of them may write before another's update runs.

use super::footprint::{Footprints, Stretch, coalesced};
use super::users::Users;
use crate::network::{Action, Edge, Network};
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

/// All guards of a synchronisation are tested before its first update. So what a guard has found
/// may be untrue by the time of its own edge's update.
pub(super) struct Interference<'a> {
    network: &'a Network,
    footprints: &'a Footprints<'a>,
    groups: Groups,
    /// For each group, what is written by name in an update that may run before another.
    by_name: Vec<Users>,
    /// The same through references, as if these could reach any cell.
    through_references: Vec<Users>,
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
            by_name: by_name.into_iter().map(Users::new).collect(),
            through_references: through_references.into_iter().map(Users::new).collect(),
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
