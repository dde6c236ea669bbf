//! Takes one step at a time on concrete clock values, through the model's generated functions.
//!
//! It draws a move first and only then looks at its clocks, so a step costs one guard and one
//! `post` where a zone needs those of all moves. An illegal step is never taken.

use crate::limits::{Limit, Limits, WIDE_STEP};
use crate::model::{Edge, Group, Moves, Recorder, Stopped, System, Update};
use crate::property::Matcher;
use crate::semantics::{Ray, Stay, Stepper, Valuation, Window};
use fastrand::Rng;
use std::sync::Arc;
use tagen_lang::id::ChannelId;
use tagen_zones::{Bound, Constraint};

/// A state of the model with one valuation.
#[derive(Clone, Default)]
pub(super) struct Position {
    /// A matcher's word comes after the model's.
    pub state: Vec<u64>,
    pub clocks: Valuation,
    /// The longest delay that the state allows.
    pub longest: i128,
}

impl Position {
    /// The clocks must keep the invariant of `stay`, which is that of the state.
    pub fn new(state: Vec<u64>, mut clocks: Valuation, stay: &Stay) -> Self {
        clocks.stopped.clone_from(&stay.stopped);
        let allowed = clocks.narrow_by_all(Window::ANY, &stay.invariant);
        let allowed = allowed.expect("the clocks keep the invariant");
        Self {
            state,
            clocks,
            longest: if stay.urgent { 0 } else { allowed.last },
        }
    }

    pub fn delays(&self) -> Window {
        Window::up_to(self.longest)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.state[..]) + self.clocks.values().len() * size_of::<i128>()
    }
}

/// Makes a walker's choices.
pub(super) trait Chooser {
    /// The chance of a move with these edges, relative to the others. It is below 2⁴⁴.
    fn weight(&self, edges: &[Edge]) -> u64;

    /// The same for one of the alternatives of a process within a move. It is not zero.
    fn preference(&self, edge: Edge) -> u64;

    /// Whether a receiver is to stay behind, if some delays let it and others do not.
    fn abstains(&mut self, alternatives: &[Edge]) -> bool;

    /// When to take a step, or `None` to look for another.
    fn delay(&mut self, edges: &[Edge], window: Window, now: i128) -> Option<i128>;

    /// Whether all steps are to draw a delay, of which the shortest wins. Otherwise the first step
    /// that is drawn is taken, however long the others are put off by it.
    fn lets_steps_race(&self) -> bool {
        false
    }

    fn rng(&mut self) -> &mut Rng;
}

/// Draws numbers by their weights, and none twice.
#[derive(Default)]
struct Urn {
    weights: Vec<u64>,
    total: u64,
}

impl Urn {
    #[inline]
    fn fill(&mut self, weights: impl Iterator<Item = u64>) {
        self.weights.clear();
        self.weights.extend(weights);
        // With more than a million moves the last ones may be left out.
        self.total = (self.weights.iter()).fold(0, |total, &one| total.saturating_add(one));
    }

    #[inline]
    fn draw(&mut self, rng: &mut Rng) -> Option<usize> {
        if self.total == 0 {
            return None;
        }
        let mut left = rng.u64(..self.total);
        for (at, weight) in self.weights.iter_mut().enumerate() {
            if left < *weight {
                self.total = self.total.saturating_sub(std::mem::take(weight));
                return Some(at);
            }
            left -= *weight;
        }
        unreachable!("the total is at most the sum of the weights")
    }
}

/// What an edge's guards make of a window.
enum Guarded {
    Open(Window),
    Closed,
    Illegal,
}

/// The step that is being tried.
#[derive(Default)]
struct Trial {
    edges: Vec<Edge>,
    target: Vec<u64>,
    updates: Vec<Update>,
    /// These two are those of the target.
    invariant: Vec<Constraint>,
    stopped: Stopped,
}

pub(super) struct Walker {
    system: Arc<System>,
    follow: Option<Arc<Matcher>>,
    /// It lists all steps exactly, for priorities and deadlocks.
    pub stepper: Stepper,
    /// The stepper's, which takes a division to find.
    pub factor: i128,
    has_priorities: bool,
    position: Position,
    /// Those of the position, if `is_listed`.
    moves: Moves,
    is_listed: bool,
    urgent_moves: Moves,
    recorder: Recorder,
    trial: Trial,
    /// The trial with the shortest delay so far.
    winner: Trial,
    untried_moves: Urn,
    untried_alternatives: Urn,
}

impl Walker {
    /// One that is yet to be placed.
    pub fn new(stepper: Stepper, follow: Option<Arc<Matcher>>) -> Self {
        Self {
            system: stepper.system.clone(),
            follow,
            has_priorities: stepper.system.description.has_priorities(),
            factor: stepper.factor(),
            recorder: Recorder::new(stepper.factor()),
            stepper,
            position: Position::default(),
            moves: Moves::default(),
            is_listed: false,
            urgent_moves: Moves::default(),
            trial: Trial::default(),
            winner: Trial::default(),
            untried_moves: Urn::default(),
            untried_alternatives: Urn::default(),
        }
    }

    pub fn position(&self) -> &Position {
        &self.position
    }

    pub fn place(&mut self, position: Position) {
        self.position = position;
        self.is_listed = false;
    }

    /// The edges of the step that it has just taken.
    pub fn edges(&self) -> &[Edge] {
        &self.winner.edges
    }

    /// The state that it has just left.
    pub fn source(&self) -> &[u64] {
        &self.winner.target
    }

    /// Whether the steps so far match the whole pattern, if there is one.
    pub fn matches(&self) -> bool {
        let follow = self.follow.as_ref();
        follow.is_none_or(|matcher| matcher.accepts(&self.position.state))
    }

    /// How many moves the locations and the variables allow.
    pub fn move_count(&mut self) -> usize {
        if !std::mem::replace(&mut self.is_listed, true) {
            self.system.code.step(&self.position.state, &mut self.moves);
        }
        self.moves.groups().len()
    }

    /// Waits and takes a step, and gives the delay. `None` if it has found no step, which does not
    /// show that there is none.
    pub fn step(
        &mut self,
        chooser: &mut impl Chooser,
        limits: &Limits,
    ) -> Result<Option<i128>, Limit> {
        if self.has_priorities {
            return self.step_unblocked(chooser, limits);
        }
        self.move_count();
        let groups = self.moves.groups().iter();
        let weights = groups.map(|&group| chooser.weight(self.moves.edges(group)));
        self.untried_moves.fill(weights);
        let mut tried = 0;
        let mut shortest = None;
        while let Some(at) = self.untried_moves.draw(chooser.rng()) {
            let group = self.moves.groups()[at];
            if let Some(window) = self.try_move(group, chooser)
                && self.enter_race(group.channel(), window, chooser, &mut shortest)
            {
                break;
            }
            tried += 1;
            if tried % WIDE_STEP == 0 {
                limits.check_time()?;
            }
        }
        Ok(shortest.inspect(|&delay| self.take(delay)))
    }

    /// Any step may block any other, so all are worked out.
    fn step_unblocked(
        &mut self,
        chooser: &mut impl Chooser,
        limits: &Limits,
    ) -> Result<Option<i128>, Limit> {
        let mut steps = Vec::new();
        for step in self
            .stepper
            .steps(&self.position.state, self.ray(), limits)?
        {
            let (step, ray) = step?;
            steps.push((step, ray.window));
        }
        let weights = steps.iter().map(|(step, _)| chooser.weight(&step.edges));
        self.untried_moves.fill(weights);
        let mut shortest = None;
        while let Some(at) = self.untried_moves.draw(chooser.rng()) {
            let (step, window) = &steps[at];
            let Ok(target) = &step.target else { continue };
            self.trial.edges.clone_from(&step.edges);
            self.trial.target.clone_from(target);
            self.trial.updates.clone_from(&step.updates);
            let stay = self.stepper.stay(target);
            self.trial.invariant = stay.invariant;
            self.trial.stopped = stay.stopped;
            if self.enter_race(step.channel, *window, chooser, &mut shortest) {
                break;
            }
        }
        Ok(shortest.inspect(|&delay| self.take(delay)))
    }

    fn ray(&self) -> Ray<'_> {
        Ray {
            from: &self.position.clocks,
            window: self.position.delays(),
        }
    }

    /// The delays after which no step can be taken any more, on whole grains.
    pub fn stuck(
        &mut self,
        chooser: &mut impl Chooser,
        limits: &Limits,
    ) -> Result<Option<Window>, Limit> {
        let longest = self.position.longest;
        // Mostly some step can wait to the end. If a priority blocks it there, another can.
        for at in 0..self.move_count() {
            let window = self.try_move(self.moves.groups()[at], chooser);
            if window.is_some_and(|window| window.last == longest) {
                return Ok(None);
            }
        }
        let mut first = 0;
        for step in self
            .stepper
            .steps(&self.position.state, self.ray(), limits)?
        {
            let (_, ray) = step?;
            if ray.window.last == longest {
                return Ok(None);
            }
            first = first.max(ray.window.last + 1);
        }
        Ok(Window::between(first, longest))
    }

    /// Draws a delay for the trial's step, unless the pattern or the chooser will not have it. If that
    /// is the `shortest`, the step becomes the winner. Tells whether the race is over.
    fn enter_race(
        &mut self,
        channel: Option<ChannelId>,
        window: Window,
        chooser: &mut impl Chooser,
        shortest: &mut Option<i128>,
    ) -> bool {
        let Self {
            trial, position, ..
        } = self;
        if let Some(matcher) = &self.follow {
            let word = self.system.words;
            match matcher.advance(position.state[word], channel, &trial.edges) {
                Some(positions) => trial.target[word] = positions,
                None => return false,
            }
        }
        let Some(delay) = chooser.delay(&trial.edges, window, position.clocks.now()) else {
            return false;
        };
        debug_assert!(window.first <= delay && delay <= window.last);
        if shortest.is_none_or(|shortest| delay < shortest) {
            *shortest = Some(delay);
            std::mem::swap(trial, &mut self.winner);
        }
        delay == 0 || !chooser.lets_steps_race()
    }

    /// Waits, and takes the winner's step.
    fn take(&mut self, delay: i128) {
        let Self {
            winner: trial,
            position,
            ..
        } = self;
        position.clocks.wait(delay);
        position.clocks.update(&trial.updates);
        std::mem::swap(&mut position.clocks.stopped, &mut trial.stopped);
        std::mem::swap(&mut position.state, &mut trial.target);
        self.is_listed = false;
        let code = &self.system.code;
        position.longest = if code.is_urgent(&position.state, &mut self.urgent_moves) {
            0
        } else {
            let allowed = position.clocks.narrow_by_all(Window::ANY, &trial.invariant);
            allowed.expect("the step keeps the invariant").last
        };
    }

    /// Makes one legal step of a move the trial, and gives its window.
    fn try_move(&mut self, group: Group, chooser: &mut impl Chooser) -> Option<Window> {
        let window = self.choose_partners(group, chooser)?;
        let Self {
            trial,
            position,
            recorder,
            ..
        } = self;
        if self.moves.is_committed() && !trial.edges.iter().any(|edge| edge.is_committed()) {
            return None;
        }
        let code = &self.system.code;
        trial.target.clone_from(&position.state);
        recorder.clear();
        for &edge in &trial.edges {
            code.post(edge, &mut trial.target, recorder).ok()?;
        }
        // These conditions keep the clocks from going negative.
        let mut window = (position.clocks).narrow_by_all(window, &recorder.conditions)?;
        std::mem::swap(&mut trial.updates, &mut recorder.updates);
        recorder.clear();
        if code.invariant(&trial.target, recorder) != Ok(true) {
            return None;
        }
        std::mem::swap(&mut trial.invariant, &mut recorder.conditions);
        std::mem::swap(&mut trial.stopped, &mut recorder.stopped);
        for atom in &trial.invariant {
            window = (position.clocks).narrow(window, &before(&trial.updates, atom))?;
        }
        Some(window)
    }

    /// Gives the trial an edge of each party that takes part, and the window of all their guards.
    fn choose_partners(&mut self, group: Group, chooser: &mut impl Chooser) -> Option<Window> {
        let Self {
            system,
            position,
            moves,
            recorder,
            untried_alternatives: untried,
            ..
        } = self;
        let mut guarded = |edge: Edge, window: Window| {
            recorder.clear();
            let outcome = match moves.fault(edge) {
                Some(fault) => Err(fault),
                None if edge.is_timed() => system.code.guard(edge, &position.state, recorder),
                None => return Guarded::Open(window),
            };
            let narrowed = position.clocks.narrow_by_all(window, &recorder.conditions);
            match (outcome, narrowed) {
                (Ok(true), Some(narrowed)) => Guarded::Open(narrowed),
                (Ok(_), _) => Guarded::Closed,
                (Err(_), _) => Guarded::Illegal,
            }
        };
        self.trial.edges.clear();
        let mut window = position.delays();
        for party in moves.parties(group) {
            let is_optional = party.iter().all(|edge| edge.is_optional());
            if is_optional {
                let mut absent = Some(window);
                for &edge in party {
                    match guarded(edge, window) {
                        Guarded::Open(present) => {
                            absent = absent.and_then(|rest| apart(rest, present, chooser.rng()));
                        }
                        Guarded::Closed => {}
                        Guarded::Illegal => return None,
                    }
                }
                if let Some(absent) = absent
                    && (absent == window || chooser.abstains(party))
                {
                    window = absent;
                    continue;
                }
            }
            let mut join = |edge| match guarded(edge, window) {
                Guarded::Open(narrowed) => Some((edge, narrowed)),
                Guarded::Closed | Guarded::Illegal => None,
            };
            let (edge, narrowed) = if let &[only] = party {
                join(only)?
            } else {
                untried.fill(party.iter().map(|&edge| chooser.preference(edge)));
                std::iter::from_fn(|| untried.draw(chooser.rng())).find_map(|at| join(party[at]))?
            };
            self.trial.edges.push(edge);
            window = narrowed;
        }
        Some(window)
    }
}

/// What the clocks must meet before `updates`, so that they meet `atom` afterwards.
#[inline]
fn before(updates: &[Update], atom: &Constraint) -> Constraint {
    let (left, left_offset) = Update::origin(updates, atom.left);
    let (right, right_offset) = Update::origin(updates, atom.right);
    let bound = atom.bound + Bound::at_most(right_offset - left_offset);
    Constraint::new(left, right, bound)
}

/// The part of `window` on one side of `hole`, if there is any.
fn apart(window: Window, hole: Window, rng: &mut Rng) -> Option<Window> {
    let earlier = Window::between(window.first, window.last.min(hole.first - 1));
    let after_hole = hole.last.checked_add(1);
    let later = after_hole.and_then(|first| Window::between(window.first.max(first), window.last));
    if rng.bool() {
        earlier.or(later)
    } else {
        later.or(earlier)
    }
}
