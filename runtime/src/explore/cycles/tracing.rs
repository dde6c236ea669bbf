//! Turning a lasso in the zone graph into a run.

use super::couvreur::Lasso;
use super::zone_graph::ZoneGraph;
use crate::stop::Stop;
use crate::store::Marks;
use crate::trace::{Ending, Trace, Tracer, Waypoint};

impl Lasso {
    /// Turns the cycle so that it ends with an action. One without any only lets time pass, and
    /// becomes the end of the stem.
    fn end_cycle_with_action(&mut self) {
        let Self { stem, cycle, .. } = self;
        let last_action = cycle
            .iter()
            .rposition(|link| link.marks.contains(Marks::ACTION));
        match last_action {
            Some(last) if last + 1 < cycle.len() => {
                stem.extend_from_slice(&cycle[..=last]);
                cycle.rotate_left(last + 1);
            }
            Some(_) => {}
            None => stem.append(cycle),
        }
    }
}

impl ZoneGraph {
    /// Where a tracer must stand to follow `lasso`.
    pub fn root_of(&self, lasso: &Lasso) -> Waypoint {
        self.waypoint(lasso.root, Marks::NONE)
    }

    /// Takes a tracer from the root of `lasso` to its cycle, and gives that. It is empty if the run
    /// ends.
    fn follow_stem(
        &mut self,
        tracer: &mut Tracer,
        mut lasso: Lasso,
    ) -> Result<Vec<Waypoint>, Stop> {
        lasso.end_cycle_with_action();
        for link in lasso.stem {
            let waypoint = self.waypoint(link.target, link.marks);
            tracer.follow(&mut self.kernel.general, &waypoint)?;
        }
        let mut waypoints = Vec::new();
        for link in lasso.cycle {
            let waypoint = self.waypoint(link.target, link.marks);
            tracer.spend(waypoint.bytes())?;
            waypoints.push(waypoint);
        }
        tracer.unfold_cycle(&mut self.kernel.general, waypoints)
    }

    /// The run along `lasso`, for a tracer that stands at its root.
    pub fn trace(&mut self, mut tracer: Tracer, lasso: Lasso) -> Result<Trace, Stop> {
        let cycle = self.follow_stem(&mut tracer, lasso)?;
        let general = &mut self.kernel.general;
        if !cycle.is_empty() {
            return tracer.looping(general, &cycle);
        }
        let ending = if general.stepper.stay(tracer.state()).is_endless() {
            Ending::Waits
        } else {
            Ending::Stuck
        };
        tracer.ending(general, ending, &|general, state, zone, limits| {
            general.last_part(state, zone, limits)
        })
    }

    /// Whether that run would loop in no time.
    pub fn loops_instantly(&mut self, mut tracer: Tracer, lasso: Lasso) -> Result<bool, Stop> {
        let cycle = self.follow_stem(&mut tracer, lasso)?;
        Ok(!cycle.is_empty() && tracer.loops_instantly(&mut self.kernel.general, &cycle)?)
    }
}
