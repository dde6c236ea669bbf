//! An exploration of the whole cluster, as worker 0 sees it.

use super::messages::{Grain, Look, Order, Report, Spread, Trouble, read};
use super::worker::{Job, Worker};
use crate::check::legality::NoAnswer;
use crate::check::referee::Referee;
use crate::check::rival::Rival;
use crate::check::run::Run;
use crate::explore::{Ancestor, Explorer, Part, Stats};
use crate::kernel::General;
use crate::limits::{Limit, heap_bytes};
use crate::mesh::Port;
use crate::property::Predicate;
use crate::stop::Stop;
use crate::trace::{Trace, Tracer, Waypoint};
use nanoserde::SerJson;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// The search pauses this often, for its progress to be shown.
const LONGEST_STINT: Duration = Duration::from_millis(500);
/// Against a rival it pauses whenever it has taken a quarter longer, but no more often than this.
const SHORTEST_STINT: Duration = Duration::from_millis(2);

/// Parts whose owners were guessed may have up to so many times the mean number of nodes: while the search goes
/// on, and when one is out of memory. Small ones may have any.
const MOST_EXCESS: f64 = 1.35;
const MOST_EXCESS_WHEN_FULL: f64 = 1.05;
const SMALL_PART_NODES: f64 = 2e5;

/// A worker, and the number of a node in its part.
pub(super) type Node = (usize, u32);

pub(crate) struct Leader {
    pub(super) worker: Worker,
    /// The totals of each exploration that all workers keep, by its number.
    kept: BTreeMap<u64, Stats>,
    /// How many have been begun.
    begun: u64,
    /// The bytes that the hosts have sent, by their latest reports.
    sent: u64,
}

impl Leader {
    pub fn new(port: Port) -> Self {
        assert_eq!(port.index(), 0);
        Self {
            worker: Worker::new(port),
            kept: BTreeMap::new(),
            begun: 0,
            sent: 0,
        }
    }
}

/// How a search has ended.
pub(super) enum Outcome {
    Found(Node),
    /// No node waits anywhere, and nothing was found.
    Exhausted,
    /// The rival has the answer.
    Overtaken,
}

/// The leader at work on one question.
pub(super) struct Campaign<'a, 'e, 'q> {
    leader: &'a mut Leader,
    pub explorer: &'a mut Explorer<'e>,
    pub job: Job<'q>,
    sent_before: u64,
    /// The visits of each exploration that this query has counted.
    counted: BTreeMap<u64, u64>,
    // These are of the selected exploration.
    grain: Grain,
    illegal_step: Option<Node>,
    undefined: Option<Stop>,
}

/// The first thing that some worker has, with that worker.
fn first<T>(reports: &[Report], thing: impl Fn(&Report) -> Option<T>) -> Option<(usize, T)> {
    let mut numbered = reports.iter().enumerate();
    numbered.find_map(|(worker, report)| Some((worker, thing(report)?)))
}

/// Whether it is better to begin again with even parts.
fn are_too_uneven(reports: &[Report]) -> bool {
    let sizes = reports.iter().map(|report| report.figures.stored as f64);
    let mean = sizes.clone().sum::<f64>() / reports.len() as f64;
    let largest = sizes.fold(0.0, f64::max);
    match reports.iter().find_map(|report| report.trouble.as_ref()) {
        None => largest > SMALL_PART_NODES && largest > MOST_EXCESS * mean,
        Some(Trouble::Memory) => largest > MOST_EXCESS_WHEN_FULL * mean,
        Some(_) => false,
    }
}

impl<'a, 'e, 'q> Campaign<'a, 'e, 'q> {
    pub fn new(leader: &'a mut Leader, explorer: &'a mut Explorer<'e>, job: Job<'q>) -> Self {
        Self {
            sent_before: leader.sent,
            leader,
            explorer,
            job,
            counted: BTreeMap::new(),
            grain: Grain::Coarse,
            illegal_step: None,
            undefined: None,
        }
    }

    fn port(&mut self) -> &mut Port {
        &mut self.leader.worker.port
    }

    pub fn tell_the_others(&mut self, message: &impl SerJson) {
        let others = 1..self.port().workers();
        self.port().post(others, &message.serialize_json());
    }

    /// Gives the report of every worker, in their order, whatever trouble they have had.
    fn command(&mut self, order: Order) -> Result<Vec<Report>, Limit> {
        self.tell_the_others(&order);
        let own = self.leader.worker.obey(self.explorer, &mut self.job, order);
        let mut reports = BTreeMap::from([(0, own)]);
        while reports.len() < self.port().workers() {
            let (worker, text) = self.port().receive()?;
            let earlier = reports.insert(worker, read(&text));
            assert!(earlier.is_none(), "a worker reports once on an order");
        }
        self.port().check()?;
        let sent = reports.values().map(|report| report.sent).sum();
        self.leader.sent = self.leader.sent.max(sent);
        Ok(reports.into_values().collect())
    }

    /// Fails if any worker has had trouble.
    fn check(&mut self, reports: &[Report]) -> Result<(), Stop> {
        match first(reports, |report| report.trouble.clone()) {
            Some((worker, trouble)) => Err(trouble.into_stop(&self.port().host_of(worker))),
            None => Ok(()),
        }
    }

    fn forget(&mut self, number: u64) -> Result<(), Limit> {
        self.leader.kept.remove(&number);
        self.command(Order::Forget(number)).map(drop)
    }

    /// If memory is all that the workers lack, this forgets the oldest exploration but the one with
    /// this number, or else the rival's search. It tells whether it has.
    fn has_made_room(&mut self, reports: &[Report], number: u64) -> Result<bool, Limit> {
        let mut troubles = reports
            .iter()
            .filter_map(|report| report.trouble.as_ref())
            .peekable();
        let lacks_memory = troubles.peek().is_some() && troubles.all(|one| *one == Trouble::Memory);
        let oldest = self
            .leader
            .kept
            .keys()
            .copied()
            .find(|&other| other != number);
        match oldest.filter(|_| lacks_memory) {
            Some(oldest) => self.forget(oldest).map(|()| true),
            None => Ok(lacks_memory && self.explorer.take_local().is_some()),
        }
    }

    /// Has an order carried out that may be given again, and fails on any trouble.
    pub fn insist(&mut self, order: Order) -> Result<Vec<Report>, Stop> {
        let number = match order {
            Order::Begin(number, ..) => number,
            _ => self.job.selected,
        };
        loop {
            let reports = self.command(order)?;
            if !self.has_made_room(&reports, number)? {
                self.check(&reports)?;
                return Ok(reports);
            }
        }
    }

    fn begin(&mut self, spread: Spread) -> Result<u64, Stop> {
        self.leader.begun += 1;
        let number = self.leader.begun;
        let agree = |reports: Vec<Report>| match reports
            .iter()
            .all(|one| one.abstraction == reports[0].abstraction)
        {
            true => Ok(number),
            false => Err(Stop::Bug(
                "the hosts have chosen different abstractions".into(),
            )),
        };
        let outcome = self
            .insist(Order::Begin(number, self.grain, spread))
            .and_then(agree);
        if outcome.is_err() {
            self.forget(number)?;
        }
        outcome
    }

    /// Selects a kept exploration that serves, or else a new one.
    pub fn select(&mut self, grain: Grain, look: Look) -> Result<(), Stop> {
        self.grain = grain;
        let wanted = self
            .explorer
            .abstraction(self.job.needs(self.explorer, grain)?)?;
        let serving = self.leader.kept.iter().filter(|&(number, totals)| {
            let exploration = &self.leader.worker.parts[number].exploration;
            exploration.is_of(self.job.start, self.explorer.follow.as_ref())
                && exploration.serves(&wanted, totals.waiting == 0)
        });
        let number = match serving.min_by_key(|(_, totals)| (totals.waiting > 0, totals.stored)) {
            Some((&number, _)) => number,
            None => match self.begin(Spread::Guessed) {
                // The search from which the guess is made may not fit one worker.
                Err(Stop::Limit(Limit::Other(_))) => self.begin(Spread::Even)?,
                begun => begun?,
            },
        };
        self.turn_to(number, look)
    }

    fn turn_to(&mut self, number: u64, look: Look) -> Result<(), Stop> {
        self.undefined = None;
        match self.insist(Order::Select(number, look)) {
            Ok(reports) => {
                self.take_note(&reports);
                Ok(())
            }
            Err(stop) => {
                self.forget(number)?;
                Err(stop)
            }
        }
    }

    fn part(&mut self) -> &mut Part {
        let part = self.leader.worker.parts.get_mut(&self.job.selected);
        part.expect("an exploration is selected")
    }

    fn take_note(&mut self, reports: &[Report]) {
        let mut totals = Stats {
            reductions: self.part().exploration.abstraction.merging.reductions(),
            ..Stats::default()
        };
        for report in reports {
            report.figures.add_to(&mut totals);
        }
        let number = self.job.selected;
        self.leader.kept.insert(number, totals);
        let counted = self.counted.insert(number, totals.visited).unwrap_or(0);
        self.explorer.count_visits(totals.visited - counted);
        self.explorer.report(self.stats());
        self.illegal_step = first(reports, |report| report.illegal_step);
        if let Some((_, undefined)) = first(reports, |report| report.undefined.clone()) {
            self.undefined.get_or_insert(undefined.into_stop(""));
        }
    }

    /// The totals of the selected exploration.
    pub fn stats(&self) -> Stats {
        self.with_traffic(self.leader.kept[&self.job.selected])
    }

    pub fn with_traffic(&self, stats: Stats) -> Stats {
        Stats {
            hosts: self.leader.worker.port.hosts() as u16,
            sent: self.leader.sent - self.sent_before,
            ..stats
        }
    }

    /// Explores the selected exploration, in turns with a rival that runs on this worker alone.
    pub fn search(&mut self, rival: &mut Rival, has_goal: bool) -> Result<Outcome, Stop> {
        let mut referee = Referee::new(self.stats(), has_goal);
        let began = Instant::now();
        loop {
            let stint = match rival.is_out() {
                true => LONGEST_STINT,
                false => (began.elapsed() / 4).clamp(SHORTEST_STINT, LONGEST_STINT),
            };
            self.job.pause = Some(Instant::now() + stint);
            let reports = self.command(Order::Advance)?;
            self.take_note(&reports);
            let number = self.job.selected;
            if reports.iter().any(|report| report.has_lost_successors) {
                self.forget(number)?;
                self.check(&reports)?;
                unreachable!("a worker that has lost successors has had trouble");
            }
            if let Some(node) = first(&reports, |report| report.hit) {
                return Ok(Outcome::Found(node));
            }
            // A look that was stopped has passed over a state, so it begins again.
            if self.has_made_room(&reports, number)? {
                self.insist(Order::Select(number, self.job.look))?;
                continue;
            }
            if self.part().is_guessed && self.stats().waiting > 0 && are_too_uneven(&reports) {
                self.forget(number)?;
                let even = self.begin(Spread::Even)?;
                self.turn_to(even, self.job.look)?;
                referee = Referee::new(self.stats(), has_goal);
                continue;
            }
            self.check(&reports)?;
            let totals = self.stats();
            if totals.waiting == 0 {
                return Ok(Outcome::Exhausted);
            }
            if !rival.is_out() {
                let held = self.leader.worker.parts.values().map(Part::bytes).sum();
                rival.challenge(self.explorer, &mut referee, totals, held)?;
            }
            if rival.has_ended() {
                return Ok(Outcome::Overtaken);
            }
        }
    }

    /// A node and as many of those before it as its worker has, up to some number.
    fn ancestors(&mut self, (worker, node): Node) -> Result<Vec<Ancestor>, Limit> {
        let order = Order::Ancestors(node);
        let report: Report = if worker == 0 {
            self.leader.worker.obey(self.explorer, &mut self.job, order)
        } else {
            self.port().post([worker], &order.serialize_json());
            read(&self.port().receive()?.1)
        };
        Ok(report.ancestors.into_iter().map(Into::into).collect())
    }

    /// The run to a node, through whichever workers its ancestors lie with. `end` finishes it.
    fn run_to(
        &mut self,
        node: Node,
        end: impl FnOnce(Tracer, &mut General) -> Result<Trace, Stop>,
    ) -> Result<Run, Stop> {
        let limits = self.leader.worker.limits(self.explorer, self.job.selected);
        let mut limits = limits.beside(self.part().bytes());
        let mut path: Vec<Waypoint> = Vec::new();
        let mut next = Some(node);
        while let Some(node) = next {
            for Ancestor { waypoint, parent } in self.ancestors(node)? {
                let bytes =
                    size_of::<Waypoint>() + heap_bytes(&waypoint.state) + heap_bytes(&waypoint.key);
                if let Err(limit) = limits.spend(bytes) {
                    return Ok(Run::GivenUp(limit));
                }
                path.push(waypoint);
                next = parent;
            }
        }
        let start = self.job.start;
        let exploration = &mut self.part().exploration;
        let tracer = exploration.trace_along(|_| path.pop(), start, limits);
        match tracer.and_then(|tracer| end(tracer, exploration.general())) {
            Ok(trace) => Ok(Run::Traced(trace.into())),
            Err(Stop::Limit(limit)) => Ok(Run::GivenUp(limit)),
            Err(stop) => Err(stop),
        }
    }

    pub fn run_to_goal(&mut self, node: Node, goal: &Predicate) -> Result<Run, Stop> {
        self.run_to(node, |tracer, general| tracer.ending_in(general, goal))
    }

    /// Checks that an exhausted search has met no illegal step, and no state that it could not judge.
    pub fn confirm_exhaustive(&mut self) -> Result<(), NoAnswer> {
        assert_eq!(
            self.stats().waiting,
            0,
            "a proof needs a search that has ended"
        );
        if let Some(node) = self.illegal_step {
            let source = self.ancestors(node)?.swap_remove(0).waypoint;
            let limits = self.explorer.limits();
            let mut misstep = self.part().misstep(&source, &limits)?;
            let run = self.run_to(node, |tracer, general| {
                // The exact zone may allow fewer illegal steps than the search's.
                *misstep = tracer.misstep(general)?;
                tracer.ending_before(general, &misstep)
            })?;
            return Err(NoAnswer::Illegal(misstep, run));
        }
        self.undefined
            .take()
            .map_or(Ok(()), |stop| Err(stop.into()))
    }
}
