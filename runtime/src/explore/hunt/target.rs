//! The goal of a hunt: how far it is, and after which delay it holds.

use super::distance::{Distance, View};
use super::walker::{Chooser, Position, Walker};
use crate::limits::{Limit, Limits};
use crate::property::Predicate;
use crate::semantics::Window;
use crate::stop::Stop;
use crate::trace::Arrival;
use tagen_lang::ir::{Atom, Formula};
use tagen_zones::Constraint;

pub(super) struct Target<'q> {
    pub goal: &'q Predicate,
    pub distance: Distance<'q>,
    atoms: Vec<&'q Atom>,
    tests_deadlock: bool,
}

/// What a walker sees of the goal from where it stands.
pub(super) enum Sight {
    Reached(Arrival),
    Away(f64),
}

/// The distance of a position at which each test can hold, but not all at one instant.
const NEARLY: f64 = 0.25;

impl<'q> Target<'q> {
    pub fn new(goal: &'q Predicate) -> Self {
        Self {
            goal,
            distance: Distance::new(goal),
            atoms: goal.atoms().collect(),
            tests_deadlock: goal.tests_deadlock(),
        }
    }

    pub fn sight(
        &self,
        walker: &mut Walker,
        chooser: &mut impl Chooser,
        limits: &Limits,
    ) -> Result<Sight, Limit> {
        let mut stuck = None;
        let mut from_deadlock = 0.0;
        if self.tests_deadlock {
            stuck = walker.stuck(chooser, limits)?;
            if stuck.is_none() {
                from_deadlock = (walker.move_count() as f64 + 1.0).sqrt();
            }
        }
        let view = View {
            position: walker.position(),
            from_deadlock,
            scale: walker.stepper.scale,
            factor: walker.factor,
        };
        let distance = self.distance.of(&view);
        if distance > 0.0 {
            return Ok(Sight::Away(distance));
        }
        let arrival = walker.matches().then(|| self.arrival(&view, stuck));
        Ok(arrival
            .flatten()
            .map_or(Sight::Away(NEARLY), Sight::Reached))
    }

    /// The first delay after which the goal holds. Its negations are at the leaves, so that is one
    /// after which some leaf has just come to hold.
    fn arrival(&self, view: &View, stuck: Option<Window>) -> Option<Arrival> {
        let position = view.position;
        let mut delays = vec![0];
        delays.extend(stuck.map(|window| window.first));
        for atom in &self.atoms {
            if let Ok(test) = self.goal.constraint(atom, &position.state, view.scale)
                && let Some(window) = position.clocks.narrow(position.delays(), &test)
            {
                delays.push(window.first);
            }
        }
        delays.sort_unstable();
        delays.dedup();
        delays.into_iter().find_map(|delay| {
            let mut instant = Instant {
                goal: self.goal,
                position,
                scale: view.scale,
                delay,
                is_stuck: stuck.is_some_and(|window| window.first <= delay),
                reasons: Vec::new(),
            };
            let holds = matches!(instant.holds(&self.goal.formula), Ok(true));
            let reasons = instant.reasons;
            holds.then_some(Arrival { delay, reasons })
        })
    }
}

/// Evaluates the goal after one delay.
struct Instant<'a> {
    goal: &'a Predicate,
    position: &'a Position,
    scale: i128,
    delay: i128,
    is_stuck: bool,
    /// The outcomes of the tests on clocks that the result rests on.
    reasons: Vec<Constraint>,
}

impl Instant<'_> {
    fn holds(&mut self, formula: &Formula) -> Result<bool, Stop> {
        let Position { state, clocks, .. } = self.position;
        let known = self.reasons.len();
        let holds = match formula {
            Formula::Discrete(expr) => self.goal.evaluate(expr, state)? != 0,
            Formula::Clock(atom) => {
                let test = self.goal.constraint(atom, state, self.scale)?;
                let holds = clocks.narrow(Window::only(self.delay), &test).is_some();
                if test.left != test.right {
                    self.reasons.push(if holds { test } else { test.negated() });
                }
                holds
            }
            Formula::Deadlock => self.is_stuck,
            Formula::NoDeadlock => !self.is_stuck,
            Formula::All(operands) => !self.has_one(operands, false)?,
            Formula::Any(operands) => self.has_one(operands, true)?,
        };
        // Why a part is false matters only if the goal could be undefined otherwise.
        if !holds && !self.goal.can_fail() {
            self.reasons.truncate(known);
        }
        Ok(holds)
    }

    /// Whether some operand has this truth value. Those after it are not evaluated.
    fn has_one(&mut self, operands: &[Formula], value: bool) -> Result<bool, Stop> {
        for operand in operands {
            if self.holds(operand)? == value {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
