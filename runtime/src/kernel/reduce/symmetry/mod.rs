//! Puts interchangeable processes in order (Hendriks, Behrmann, Larsen, Niebert and Vaandrager,
//! "Adding symmetry reduction to Uppaal").
//!
//! Each order of a group's members maps steps to steps and leaves the query as it is; see
//! [`tagen_lang::symmetry`]. So a state is bisimilar to each of its images. It also keeps the LU
//! bounds and the tested differences, so the image of a key is the key of the image. Any order
//! would thus be sound, and the sorting only sees to it that states of one orbit tend to meet.
//!
//! Members are sorted by a *signature*: first what the discrete state says of each, then what the
//! key says of its clocks.

mod arrangement;
mod clocks;
mod members;

pub(crate) use arrangement::Arrangement;

use crate::kernel::abstraction::Abstraction;
use crate::limits::{Limit, Limits};
use clocks::KeyMover;
use members::Members;
use std::iter::zip;
use std::sync::Arc;
use tagen_lang::ir::Storage::{Location, Meta, Variable};
use tagen_zones::Key;

pub(crate) struct Sorter {
    /// For each group of the abstraction.
    groups: Vec<Members>,
    keys: KeyMover,
    /// The bits of the next state that are to have no say in its order.
    pub(super) dead: Vec<u64>,
    /// What the latest state was sorted by.
    latest: Arrangement,
    /// For each clock of the result, the clock that it was.
    sources: Vec<usize>,
}

impl Sorter {
    /// `None` if the abstraction has no group.
    pub fn new(abstraction: &Arc<Abstraction>) -> Option<Self> {
        let groups = &abstraction.merging.groups;
        if groups.is_empty() {
            return None;
        }
        let members = |group| Members::new(&abstraction.system, group, &[Location, Variable, Meta]);
        Some(Self {
            groups: groups.iter().map(members).collect(),
            keys: KeyMover::new(abstraction),
            dead: vec![0; abstraction.system.words],
            latest: Arrangement::unchanged(groups),
            sources: (0..abstraction.dimension()).collect(),
        })
    }

    /// One that leaves `meta` variables alone, as if the state had none.
    pub fn without_meta(mut self) -> Self {
        let abstraction = self.keys.abstraction();
        let members = |group| Members::new(&abstraction.system, group, &[Location, Variable]);
        self.groups = abstraction.merging.groups.iter().map(members).collect();
        self
    }

    /// Sorts the members in `state`, and gives the key that goes with that.
    pub fn sort<'a>(
        &'a mut self,
        state: &mut [u64],
        key: &'a Key,
        limits: &Limits,
    ) -> Result<&'a Key, Limit> {
        self.keys.look_at(state, key);
        for (members, order) in zip(&mut self.groups, &mut self.latest.orders) {
            members.find_order(state, &self.dead, self.keys.summaries(), order);
            members.rearrange(state, order, &mut self.sources);
        }
        self.keys.moved(state, key, &self.sources, limits)
    }

    /// What the latest call of [`Self::sort`] did.
    pub fn latest(&self) -> &Arrangement {
        &self.latest
    }

    /// Rearranges the members in `state`, and gives the key that goes with that.
    pub fn rearrange<'a>(
        &'a mut self,
        arrangement: &Arrangement,
        state: &mut [u64],
        key: &'a Key,
        limits: &Limits,
    ) -> Result<&'a Key, Limit> {
        self.keys.look_at(state, key);
        for (members, order) in zip(&mut self.groups, &arrangement.orders) {
            members.rearrange(state, order, &mut self.sources);
        }
        self.keys.moved(state, key, &self.sources, limits)
    }

    /// Sorts a discrete state, and gives for each group the sizes of its sets of equal members.
    ///
    /// If no member of a group holds a name, all states of an orbit come out the same: a member's
    /// signature then has all that the state says of it, so members with equal signatures can be
    /// swapped without any change, and no others can.
    pub fn sort_discrete(&mut self, state: &mut [u64]) -> Vec<Vec<usize>> {
        let mut ties = Vec::new();
        for (members, order) in zip(&mut self.groups, &mut self.latest.orders) {
            members.find_order(state, &self.dead, &[], order);
            ties.push(members.ties(order));
            members.rearrange(state, order, &mut self.sources);
        }
        ties
    }
}
