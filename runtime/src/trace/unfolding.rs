//! From a path among sorted states to a path of the model.
//!
//! Each node of such a path is a successor of the one before, with its processes sorted again.
//! Undoing all sortings so far gives a node that is a true successor. Steps map to steps under any
//! order, so those nodes form a path that the unreduced search could have found.

use super::waypoint::Waypoint;
use crate::kernel::{Arrangement, General, Reducer, Sink, Successor};
use crate::limits::Limits;
use crate::property::Start;
use crate::stop::Stop;
use tagen_zones::{AnyZone, Isa};

pub(crate) struct Unfolding {
    /// What takes the latest node to the state of the run.
    frame: Arrangement,
    /// The latest node, as the search has it. `None` before the first.
    latest: Option<(Vec<u64>, AnyZone)>,
}

impl Unfolding {
    /// `None` unless the search sorts processes.
    pub fn new(general: &General) -> Option<Self> {
        let groups = &general.abstraction.merging.groups;
        (!groups.is_empty()).then(|| Self {
            frame: Arrangement::unchanged(groups),
            latest: None,
        })
    }

    /// The search's latest node, from which its next one was computed.
    pub fn latest(&self) -> Successor {
        let (state, zone) = self.latest.as_ref().expect("there has been a root");
        Successor::at(state, zone.clone())
    }

    /// The node of the run for the search's next node, `to`. `produce` gives the symbolic states of
    /// which that is a representative.
    pub fn unfold<T>(
        &mut self,
        general: &mut General,
        to: &Waypoint,
        limits: &Limits,
        produce: impl FnOnce(&mut General, Sink) -> Result<T, Stop>,
    ) -> Result<Waypoint, Stop> {
        let mut reducer = Reducer::new(&general.abstraction).expect("it sorts processes");
        let mut sorting = None;
        produce(general, &mut |abstraction, next| {
            if sorting.is_some() || next.marks != to.marks {
                return Ok(());
            }
            for key in abstraction.keys(&next.state, &next.zone, limits)? {
                let (state, key) = reducer.reduce(&next.state, &key, limits)?;
                if state == to.state && abstraction.format.order.covers(Isa::BASELINE, key, &to.key)
                {
                    sorting = Some(reducer.sorter().latest().clone());
                    break;
                }
            }
            Ok(())
        })?;
        let lost = || Stop::Bug("a path among sorted states could not be unfolded".into());
        self.frame = self.frame.after(&sorting.ok_or_else(lost)?);
        let zone = general.zone(&to.state, &to.key).ok_or_else(lost)?;
        self.latest = Some((to.state.clone(), zone));

        let mut state = to.state.clone();
        let sorter = reducer.sorter();
        let key = sorter.rearrange(&self.frame, &mut state, &to.key, limits)?;
        Ok(Waypoint {
            key: key.into(),
            state,
            marks: to.marks,
        })
    }

    /// The same for one of the first nodes of a search from `start`.
    pub fn root(
        &mut self,
        general: &mut General,
        start: &Start,
        root: &Waypoint,
        limits: &Limits,
    ) -> Result<Waypoint, Stop> {
        self.unfold(general, root, limits, |general, sink| {
            general.roots(start, limits, sink)
        })
    }

    /// The same for a successor of the latest node.
    pub fn step(
        &mut self,
        general: &mut General,
        to: &Waypoint,
        limits: &Limits,
    ) -> Result<Waypoint, Stop> {
        let from = self.latest();
        self.unfold(general, to, limits, |general, sink| {
            general.successors(&from.state, &from.zone, limits, sink)
        })
    }

    /// Goes round a cycle of the search until the run is back at the node where it began. That is
    /// so at the latest when the order of the processes has come back.
    pub fn closed(
        mut self,
        general: &mut General,
        cycle: &[Waypoint],
        limits: &mut Limits,
    ) -> Result<Vec<Waypoint>, Stop> {
        let last = cycle.last().expect("a cycle has an edge");
        let mut reducer = Reducer::new(&general.abstraction).expect("it sorts processes");
        let mut first_state = last.state.clone();
        let sorter = reducer.sorter();
        let first_key = sorter.rearrange(&self.frame, &mut first_state, &last.key, limits)?;
        let mut unfolded: Vec<Waypoint> = Vec::new();
        while unfolded
            .last()
            .is_none_or(|last| last.state != first_state || last.key != first_key)
        {
            for waypoint in cycle {
                limits.check_time()?;
                limits.spend(waypoint.bytes())?;
                unfolded.push(self.step(general, waypoint, limits)?);
            }
        }
        Ok(unfolded)
    }
}
