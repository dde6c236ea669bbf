//! Why a transition cannot be taken. The reasons are tried in the order in which a step is made: its
//! source, its guard, its partners, its target's invariant, and priorities.

use super::delays::Delays;
use super::{Inspector, Refusal, Simulation, Wanted, limits};
use crate::model::{Edge, Recorder, System};
use crate::semantics::{Priority, Step, Stepper, Valuations};
use std::collections::BTreeSet;
use tagen_lang::description::{Description, Location, Urgency};
use tagen_lang::id::{ProcessId, TransitionId};

/// So many channels or parties are named.
const MOST_NAMED: usize = 4;

/// When a transition is blocked.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum When {
    /// It is in no offer of the present.
    Always,
    /// It is only in offers that need a delay.
    Now,
}

struct Inquiry<'a> {
    transition: TransitionId,
    inspector: &'a dyn Inspector,
    stepper: Stepper,
    system: &'a System,
    description: &'a Description,
    state: &'a [u64],
    when: When,
    /// Those after which it is blocked.
    delays: Delays<'a>,
}

pub(crate) fn why(
    simulation: &Simulation,
    transition: TransitionId,
    when: When,
    inspector: &dyn Inspector,
) -> Result<String, Refusal> {
    let stay = simulation.stay();
    let system = &simulation.run.system;
    let inquiry = Inquiry {
        transition,
        inspector,
        stepper: simulation.stepper(),
        system,
        description: &system.description,
        state: &simulation.present().state,
        when,
        delays: match when {
            When::Always => simulation.delays(&stay),
            When::Now => Delays::none(&simulation.present().clocks, &stay.stopped),
        },
    };
    inquiry.reason()
}

impl Inquiry<'_> {
    fn reason(&self) -> Result<String, Refusal> {
        let transition = self.description.transition(self.transition);
        let process = &self.description.processes[transition.process.index()];
        let source = self.system.location_field(process).read(self.state);
        if source != i64::from(transition.source.0) {
            let present = &process.locations[source as usize].name;
            return Ok(format!("{} is in {present}", process.name));
        }
        let choices = self.inspector.choices(self.transition, self.state);
        if choices.is_empty() {
            return Ok("its guard is false for the present values of the variables".into());
        }
        let is_in_time = |&&edge: &&Edge| self.guarded(edge, self.delays).is_some();
        let in_time: Vec<_> = choices.iter().filter(is_in_time).copied().collect();
        if in_time.is_empty() {
            return Ok(self.by_clock_guard(&choices));
        }
        let limits = limits();
        let company =
            (self.stepper).first_company(self.transition, self.state, self.delays, &limits);
        let Some((edges, delays)) = company? else {
            return Ok(self.by_partners(&in_time));
        };
        Ok(match self.by_priority()? {
            Some(reason) => reason,
            None => self.by_invariant(&edges, delays),
        })
    }

    /// Those of `delays` after which the edge's clock guard holds, or faults.
    fn guarded<'a>(&self, edge: Edge, delays: Delays<'a>) -> Option<Delays<'a>> {
        let mut recorder = Recorder::new(self.stepper.factor());
        let may_hold = self.system.code.guard(edge, self.state, &mut recorder) != Ok(false);
        delays.meeting(&recorder.conditions).filter(|_| may_hold)
    }

    /// Each process with its location, and the two as `Process.location`.
    fn places(&self, state: &[u64]) -> impl Iterator<Item = (ProcessId, &Location, String)> {
        let processes = (0..).map(ProcessId).zip(&self.description.processes);
        processes.map(move |(id, process)| {
            let location = self.system.location(process, state);
            (id, location, format!("{}.{}", process.name, location.name))
        })
    }

    fn first_place_that_is(&self, urgency: Urgency) -> Option<String> {
        let mut places = self.places(self.state);
        let (_, _, name) = places.find(|(_, location, _)| location.urgency == urgency)?;
        Some(name)
    }

    fn by_clock_guard(&self, choices: &[Edge]) -> String {
        if self.when == When::Now {
            return "its guard does not hold yet".into();
        }
        let unbounded = self.delays.unbounded();
        let later = choices
            .iter()
            .filter_map(|&edge| self.guarded(edge, unbounded));
        let Some(soonest) = later.max_by_key(|delays| delays.window.earliest) else {
            return "its guard on the clocks is false, now and after any delay".into();
        };
        let needed = soonest.window.worded(self.stepper.scale);
        format!(
            "its guard needs a delay {needed}, but {}",
            self.what_holds_time(soonest)
        )
    }

    /// What keeps the present from these delays.
    fn what_holds_time(&self, delays: Delays) -> String {
        for (urgency, word) in [
            (Urgency::Committed, "committed"),
            (Urgency::Urgent, "urgent"),
        ] {
            if let Some(place) = self.first_place_that_is(urgency) {
                return format!("{place} is {word}");
            }
        }
        let recorder = Recorder::new(self.stepper.factor());
        match self.first_broken_invariant(self.state, recorder, delays) {
            Some(invariant) => format!("{invariant} ends before that"),
            None => "a synchronisation on an urgent channel is possible, so no time passes".into(),
        }
    }

    /// The one that, with those before it and what `recorder` has, leaves none of `delays`.
    fn first_broken_invariant(
        &self,
        state: &[u64],
        mut recorder: Recorder,
        mut delays: Delays,
    ) -> Option<String> {
        for (process, location, name) in self.places(state) {
            let holds = self.inspector.invariant_of(process, state, &mut recorder) == Ok(true);
            match delays.meeting(&std::mem::take(&mut recorder.conditions)) {
                Some(left) if holds => delays = left,
                _ => return Some(format!("the invariant `{}` of {name}", location.text)),
            }
        }
        None
    }

    fn by_partners(&self, choices: &[Edge]) -> String {
        let mut stepper = Stepper::new(self.stepper.system.clone(), self.stepper.scale);
        if stepper.may_offer(self.state, |edge| edge.transition() == self.transition) {
            return "the guards of its partners do not hold at the same time as its own".into();
        }
        if let Some(place) = self.first_place_that_is(Urgency::Committed)
            && !choices[0].is_committed()
        {
            return format!("{place} is committed, and no committed process can join this step");
        }
        let mut missing = BTreeSet::new();
        for &edge in choices {
            let channels = &self.description.channels;
            match self.inspector.wanted(edge, self.state) {
                Wanted::Nobody => {}
                Wanted::Sender(id) => _ = missing.insert(format!("{}!", channels[id.index()].name)),
                Wanted::Receiver(id) => {
                    _ = missing.insert(format!("{}?", channels[id.index()].name))
                }
                Wanted::Parties(parties) => missing.extend(parties.iter().map(|(id, event)| {
                    format!("{event} in {}", self.description.processes[id.index()].name)
                })),
            }
        }
        if missing.is_empty() {
            return "no partner is ready for it".into();
        }
        let more = if missing.len() > MOST_NAMED {
            ", ..."
        } else {
            ""
        };
        let named: Vec<_> = missing.into_iter().take(MOST_NAMED).collect();
        format!(
            "no partner is ready for it: it needs {}{more}",
            named.join(", ")
        )
    }

    /// `None` unless the transition could be taken if there were no priorities.
    fn by_priority(&self) -> Result<Option<String>, Refusal> {
        let limits = limits();
        let steps = || {
            self.stepper
                .unranked_steps(self.state, self.delays, &limits)
        };
        let priority = |step: &Step| Priority::of(step.channel, &step.edges, self.description);
        for own in steps()? {
            let (own, delays) = own?;
            if own
                .edges
                .iter()
                .all(|edge| edge.transition() != self.transition)
            {
                continue;
            }
            for other in steps()? {
                let (other, _) = other?;
                if priority(&other) > priority(&own) && delays.allow(&other.conditions) {
                    let blocker = self.description.transition(other.edges[0].transition());
                    let blocker = self.description.route(blocker);
                    return Ok(Some(format!("{blocker} has a higher priority")));
                }
            }
        }
        Ok(None)
    }

    /// For edges whose guards hold after these delays, and whose updates are legal.
    fn by_invariant(&self, edges: &[Edge], delays: Delays) -> String {
        let mut target = self.state.to_vec();
        let mut recorder = Recorder::new(self.stepper.factor());
        for &edge in edges {
            let posted = self.system.code.post(edge, &mut target, &mut recorder);
            debug_assert!(posted.is_ok(), "an illegal step is on offer");
        }
        let broken = self.first_broken_invariant(&target, recorder, delays);
        format!(
            "it would break {}",
            broken.expect("no other reason is left")
        )
    }
}
