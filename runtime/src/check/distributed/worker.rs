//! Carries out the leader's orders.

use super::messages::{Figures, Grain, Look, Order, Posed, Report, Spread, Trouble, read};
use crate::check::extremum::Extremum;
use crate::check::lookout::{Hit, Lookout, Prospect, extreme_value};
use crate::check::{choice, start_of};
use crate::explore::{Explorer, Part, Tally};
use crate::limits::{Limit, Limits};
use crate::mesh::{Parcel, Port, Standing, Work, digest};
use crate::property::{Predicate, Start};
use crate::query::{Measure, Question};
use crate::stop::Stop;
use nanoserde::SerJson;
use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::time::Instant;
use tagen_lang::needs::Needs;

/// The most nodes in the answer to one order.
const MOST_ANCESTORS: usize = 1024;

pub(crate) struct Worker {
    pub(super) port: Port,
    /// By the numbers of their explorations.
    pub(super) parts: BTreeMap<u64, Part>,
}

enum Watcher<'q> {
    Nobody,
    Prospect(Prospect<'q>),
    Goal(Lookout<'q>),
}

/// What a worker holds for one question.
pub(super) struct Job<'q> {
    pub question: &'q Question,
    pub start: &'q Start,
    /// The number of the selected exploration.
    pub selected: u64,
    pub look: Look,
    watcher: Watcher<'q>,
    /// The goal of [`Look::Value`], once there is one.
    at_value: &'q OnceCell<Predicate>,
    /// When the next [`Order::Advance`] is to end, if this worker is the one to see to that.
    pub pause: Option<Instant>,
}

impl<'q> Job<'q> {
    pub fn new(
        question: &'q Question,
        start: &'q Start,
        at_value: &'q OnceCell<Predicate>,
    ) -> Self {
        Self {
            question,
            start,
            selected: 0,
            look: Look::Nothing,
            watcher: Watcher::Nobody,
            at_value,
            pause: None,
        }
    }

    pub fn needs(&self, explorer: &Explorer, grain: Grain) -> Result<Needs, Stop> {
        let coarse = explorer.coarse(self.start);
        match grain {
            Grain::Coarse => Ok(coarse),
            Grain::Fine => Ok(self.question.predicates()[0].needs(coarse)?),
        }
    }

    /// What a look is for.
    pub fn goal(&self, look: Look) -> &'q Predicate {
        match (look, self.question) {
            (
                Look::Value(value),
                Question::Extremum {
                    within,
                    measures,
                    side,
                },
            ) => self.at_value.get_or_init(|| {
                let witness = Extremum::of_integer(Some(value), *side).witness(&measures[0]);
                within.and(
                    witness
                        .and_then(Result::ok)
                        .expect("an integer has this value"),
                )
            }),
            _ => self.question.predicates()[0],
        }
    }
}

/// One worker's side of an [`Order::Advance`].
struct Advance<'a, 'e, 'q> {
    explorer: &'a mut Explorer<'e>,
    part: &'a mut Part,
    job: &'a mut Job<'q>,
    limits: Limits<'a>,
    hit: Option<Hit>,
    stop: Option<Stop>,
}

impl Advance<'_, '_, '_> {
    fn look(&mut self) -> Result<(), Stop> {
        let exploration = &mut self.part.exploration;
        self.hit = match &mut self.job.watcher {
            Watcher::Nobody => None,
            Watcher::Prospect(prospect) => prospect.look(self.explorer, exploration)?,
            Watcher::Goal(lookout) => lookout.look(self.explorer, exploration)?,
        };
        Ok(())
    }
}

impl Work for Advance<'_, '_, '_> {
    fn absorb(&mut self, parcel: &Parcel) {
        self.part.absorb(parcel, &self.limits);
    }

    fn standing(&mut self) -> Standing {
        if self.stop.is_none() {
            self.stop = self
                .look()
                .and_then(|()| self.part.check(&self.limits))
                .err();
        }
        let wants_pause = self.job.pause.is_some_and(|pause| Instant::now() >= pause);
        match self.hit.is_some() || self.stop.is_some() || wants_pause {
            true => Standing::Halt,
            false => self.part.standing(),
        }
    }

    fn round(&mut self) -> Vec<Parcel> {
        let (parcels, outcome) = self.part.round(&self.limits);
        self.stop = outcome.err();
        parcels
    }
}

impl Worker {
    pub fn new(port: Port) -> Self {
        let parts = BTreeMap::new();
        Self { port, parts }
    }

    /// Waits for the leader's next query.
    pub fn next_query(&mut self) -> Result<Posed, Limit> {
        let (_, text) = self.port.receive()?;
        Ok(read(&text))
    }

    /// Obeys the leader until the question is decided. It fails only if the cluster has ended.
    pub fn serve(
        &mut self,
        explorer: &mut Explorer,
        question: &Question,
        initial: &Start,
    ) -> Result<(), Limit> {
        // The leader has found it, but a limit of this host's may be in the way.
        let start = start_of(explorer, question, initial).map_err(Trouble::from);
        let at_value = OnceCell::new();
        let mut job = Job::new(question, start.as_deref().unwrap_or(initial), &at_value);
        explorer.merging = choice::merging(explorer, question, job.start);
        loop {
            let (leader, text) = self.port.receive()?;
            let report = match (read(&text), &start) {
                (Order::End, _) => return Ok(()),
                (Order::Begin(..) | Order::Select(..), Err(trouble)) => Report {
                    trouble: Some(trouble.clone()),
                    ..Report::default()
                },
                (order, _) => self.obey(explorer, &mut job, order),
            };
            self.port.post([leader], &report.serialize_json());
        }
    }

    /// What the other explorations leave to the one with this number.
    pub(super) fn limits<'a>(&self, explorer: &Explorer<'a>, number: u64) -> Limits<'a> {
        let others = self.parts.iter().filter(|&(&other, _)| other != number);
        explorer
            .limits()
            .beside(others.map(|(_, part)| part.bytes()).sum())
    }

    pub(super) fn obey(&mut self, explorer: &mut Explorer, job: &mut Job, order: Order) -> Report {
        let mut report = Report::default();
        let outcome = match order {
            Order::Begin(number, grain, spread) => {
                let begun = self.begin(explorer, job, number, grain, spread);
                begun.map(|digest| report.abstraction = digest)
            }
            Order::Forget(number) => {
                self.parts.remove(&number);
                Ok(())
            }
            Order::Select(number, look) => Self::select(explorer, job, number, look),
            _ => self.work_on_selected(explorer, job, order, &mut report),
        };
        report.trouble = outcome.err().map(Into::into);
        report.sent = self.port.sent();
        if let Some(part) = self.parts.get(&job.selected) {
            let exploration = &part.exploration;
            let stats = exploration.stats();
            report.figures = Figures {
                visited: stats.visited,
                stored: stats.stored,
                discrete: stats.discrete,
                waiting: stats.waiting,
                bytes: part.bytes() as u64,
            };
            report.has_lost_successors = exploration.check_intact().is_err();
            report.illegal_step = exploration
                .illegal_step()
                .map(|step| Part::number(step.node));
        }
        if let Watcher::Goal(lookout) = &mut job.watcher {
            report.undefined = lookout.undefined.take().map(Into::into);
        }
        report
    }

    /// Gives a digest of what all workers must have in common.
    fn begin(
        &mut self,
        explorer: &Explorer,
        job: &Job,
        number: u64,
        grain: Grain,
        spread: Spread,
    ) -> Result<String, Stop> {
        let abstraction = explorer.abstraction(job.needs(explorer, grain)?)?;
        let limits = self.limits(explorer, number);
        let may_guess = spread == Spread::Guessed;
        let part = Part::new(
            explorer,
            abstraction.clone(),
            job.start,
            &self.port,
            may_guess,
            &limits,
        )?;
        let common = (&abstraction.needs, &abstraction.merging, &part.owners);
        let digest = digest(format!("{common:?}"));
        self.parts.insert(number, part);
        Ok(digest)
    }

    fn select(explorer: &Explorer, job: &mut Job, number: u64, look: Look) -> Result<(), Stop> {
        job.selected = number;
        job.look = look;
        job.watcher = match look {
            Look::Nothing => Watcher::Nobody,
            Look::Prospect => {
                Watcher::Prospect(Prospect::new(explorer, job.start, job.goal(look))?)
            }
            Look::Goal | Look::Value(_) => Watcher::Goal(Lookout::new(job.goal(look))),
        };
        Ok(())
    }

    fn work_on_selected(
        &mut self,
        explorer: &mut Explorer,
        job: &mut Job,
        order: Order,
        report: &mut Report,
    ) -> Result<(), Stop> {
        let limits = self.limits(explorer, job.selected);
        let part = self
            .parts
            .get_mut(&job.selected)
            .expect("each worker has begun it");
        match (order, job.question) {
            (Order::Advance, _) => {
                let mut advance = Advance {
                    explorer,
                    part,
                    job,
                    limits,
                    hit: None,
                    stop: None,
                };
                self.port.circulate(&mut advance)?;
                // What came after a halt has not been looked at, and may have been the last there is.
                if advance.hit.is_none() && advance.stop.is_none() {
                    advance.look()?;
                }
                let Advance { hit, stop, .. } = advance;
                report.hit = hit.map(|hit| Part::number(hit.node(&part.exploration)));
                part.exploration.check_intact()?;
                return stop.map_or(Ok(()), Err);
            }
            (Order::Count, _) => report.count = Tally::count(part, &mut self.port, limits)?,
            (
                Order::Measure(at),
                Question::Extremum {
                    within,
                    measures,
                    side,
                },
            ) => {
                let Measure::Integer(expr) = &measures[at] else {
                    unreachable!("a cluster refuses the bounds of clocks");
                };
                report.value = extreme_value(explorer, &mut part.exploration, within, expr, *side)?;
            }
            (Order::Ancestors(node), _) => {
                let own = self.port.index();
                let mut next = Some((own, node));
                while let Some((_, node)) = next.filter(|&(worker, _)| worker == own)
                    && report.ancestors.len() < MOST_ANCESTORS
                {
                    let ancestor = part.ancestor(node);
                    next = ancestor.parent;
                    report.ancestors.push(ancestor.into());
                }
            }
            _ => unreachable!("the order fits the question, and is about the selected exploration"),
        }
        Ok(())
    }
}
