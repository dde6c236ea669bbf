//! From a path in local time to a path of the model.

use super::steps::{Effect, LocalSteps, Sink};
use super::{LocalSearch, Origin};
use crate::kernel::General;
use crate::limits::Limits;
use crate::property::Start;
use crate::stop::Stop;
use crate::store::{Id, Marks, NodeId};
use crate::trace::{Finish, LocalStep, Tracer, Waypoint, order_by_time};
use tagen_zones::{LocalZone, SavedZone};

fn lost() -> Stop {
    Stop::Bug("a path in local time could not be followed again".into())
}

/// The successor with this `ordinal`, among those that `produce` gives.
fn pick(
    ordinal: u32,
    produce: impl FnOnce(Sink) -> Result<(), Stop>,
) -> Result<(LocalStep, SavedZone), Stop> {
    let mut picked = None;
    let mut seen = 0;
    produce(
        &mut |effect: Effect, target: &[u64], zone: &mut LocalZone| {
            if seen == ordinal {
                let step = LocalStep {
                    edges: effect.edges.to_vec(),
                    conditions: effect.conditions.to_vec(),
                    updates: effect.updates.to_vec(),
                    target: target.to_vec(),
                };
                picked = Some(step).zip(zone.save());
            }
            seen += 1;
            Ok(())
        },
    )?;
    picked.ok_or_else(lost)
}

impl LocalSearch {
    /// The start and the steps that led to a node. It leaves the node's zone in `steps`.
    fn path(
        &self,
        node: NodeId,
        steps: &mut LocalSteps,
        limits: &mut Limits,
    ) -> Result<Vec<LocalStep>, Stop> {
        let mut ordinals = Vec::new();
        let mut origin = self.store.nodes[node.index()].origin;
        while origin.parent != Origin::START {
            limits.spend(size_of_val(&origin.ordinal))?;
            ordinals.push(origin.ordinal);
            origin = self.store.nodes[origin.parent as usize].origin;
        }
        let mut parts = self.start.zones(self.abstraction().needs.scale.into());
        let (state, conditions) = parts.nth(origin.ordinal as usize).ok_or_else(lost)?;
        let (root, mut zone) = pick(0, |sink| steps.root(&state, &conditions, sink))?;
        let mut path = vec![root];
        for &ordinal in ordinals.iter().rev() {
            let state = &path[path.len() - 1].target;
            let expand = |sink: Sink| steps.expand(state, &zone, limits, sink).map(|_| ());
            let (step, next) = pick(ordinal, expand)?;
            limits.spend(step.bytes())?;
            path.push(step);
            zone = next;
        }
        steps.zone().load(&zone);
        Ok(path)
    }

    /// Follows the steps that led to a node, in an order in which they reach the part of it that
    /// `finish` picks. `general` has this search's abstraction.
    pub fn retrace<'a>(
        &self,
        node: NodeId,
        start: &'a Start,
        general: &mut General,
        finish: Finish,
        limits: Limits<'a>,
    ) -> Result<Tracer<'a>, Stop> {
        debug_assert!(*start == self.start);
        let abstraction = self.abstraction();
        let mut limits = limits.beside(self.bytes());
        let mut steps = LocalSteps::new(abstraction).ok_or_else(lost)?;
        let path = self.path(node, &mut steps, &mut limits)?;
        if !steps.zone().synchronise_all() {
            return Err(lost());
        }
        let last_zone = abstraction.zone(&steps.zone().constraints());
        let last_state = &path[path.len() - 1].target;
        let end = finish(general, last_state, last_zone.ok_or_else(lost)?, &limits)?;
        let end = end.ok_or_else(lost)?.constraints();
        let order = order_by_time(&mut general.stepper, &path, end, limits)?.ok_or_else(lost)?;

        let state = path[0].target.clone();
        let stay = general.stepper.stay(&state);
        let entered = abstraction.zone(&[&path[0].conditions[..], &stay.invariant].concat());
        let keys = abstraction.keys(&state, &stay.future(entered.ok_or_else(lost)?), &limits)?;
        let root = Waypoint {
            state,
            key: keys.into_iter().next().ok_or_else(lost)?,
            marks: Marks::NONE,
        };
        let mut tracer = Tracer::start(general, start, &root, limits)?;
        for at in order {
            tracer.take(general, &path[at].edges)?;
        }
        Ok(tracer)
    }
}
