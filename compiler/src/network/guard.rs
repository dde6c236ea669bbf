//! From a condition as it was written to a test of integers and a conjunction of clock constraints.
//!
//! A zone is convex, and a disjunction of clock constraints is not. So an edge with such a guard
//! selects which operand is to hold, just as if the model had an edge for each.

use super::{Builder, Conditional, Edge, Guard, limits};
use tagen_lang::arithmetic::{Operator, Range};
use tagen_lang::ast;
use tagen_lang::diagnostic::Result;
use tagen_lang::id::LocalId;
use tagen_lang::ir::{Expr, Formula, Program};
use tagen_lang::lower::{Polarity, Standstill};

impl Builder {
    /// The conjunction of `conditions`, which must be convex. Messages call it `what`: "a guard" or
    /// "an invariant".
    pub fn guard(&mut self, what: &str, conditions: &[ast::Expr]) -> Result<Guard> {
        let mut parts = Parts::default();
        for condition in conditions {
            self.add_condition(what, condition, &mut parts)?;
            parts.require_convex(what, condition)?;
        }
        Ok(parts.into_guard())
    }

    /// The same for an invariant that may give the rates of clocks.
    pub fn invariant_with_rates(&mut self, conditions: &[ast::Expr]) -> Result<Guard> {
        const WHAT: &str = "an invariant";
        let mut parts = Parts::default();
        for condition in conditions {
            let formula = self.lowerer.pure(WHAT, condition.span, |lowerer| {
                lowerer.invariant(condition, &mut parts.standstills)
            })?;
            parts.add(formula, &Expr::TRUE, self.lowerer.program.to_mut());
            parts.require_convex(WHAT, condition)?;
        }
        Ok(parts.into_guard())
    }

    /// Gives `edge` a guard that need not be convex, and adds its cases to what the edge selects.
    pub fn guard_with_choices(&mut self, conditions: &[ast::Expr], edge: &mut Edge) -> Result<()> {
        let mut parts = Parts::default();
        for condition in conditions {
            self.add_condition("a guard", condition, &mut parts)?;
            edge.select.append(&mut parts.choices);
            if edge.choices() > limits::CHOICES {
                let message = format!(
                    "this guard has more than {} cases, the limit",
                    limits::CHOICES
                );
                return Err(condition.span.error(message));
            }
        }
        edge.guard = parts.into_guard();
        Ok(())
    }

    fn add_condition(
        &mut self,
        what: &str,
        condition: &ast::Expr,
        parts: &mut Parts,
    ) -> Result<()> {
        let formula = self.lowerer.pure(what, condition.span, |lowerer| {
            lowerer.condition(condition, Polarity::Positive)
        })?;
        parts.add(formula, &Expr::TRUE, self.lowerer.program.to_mut());
        Ok(())
    }
}

/// A guard in the making.
#[derive(Default)]
struct Parts {
    /// The conjuncts of [`Guard::condition`].
    tests: Vec<Expr>,
    /// As [`Guard::atoms`].
    atoms: Vec<Conditional>,
    standstills: Vec<Standstill>,
    /// For each disjunction of clock constraints, a local that says which operand is to hold.
    choices: Vec<(LocalId, Range)>,
}

impl Parts {
    /// Adds "`when` implies `formula`".
    fn add(&mut self, formula: Formula, when: &Expr, program: &mut Program) {
        match formula {
            Formula::Discrete(test) => self.tests.push(Expr::any([when.clone().negated(), test])),
            Formula::Clock(atom) => self.atoms.push(Conditional {
                when: when.clone(),
                atom,
            }),
            Formula::All(operands) => {
                for operand in operands {
                    self.add(operand, when, program);
                }
            }
            Formula::Any(operands) => self.add_disjunction(operands, when, program),
            Formula::Deadlock | Formula::NoDeadlock => {
                unreachable!("only a query knows `deadlock`")
            }
        }
    }

    fn add_disjunction(&mut self, operands: Vec<Formula>, when: &Expr, program: &mut Program) {
        let mut unsettled = vec![when.clone()];
        let mut timed = Vec::new();
        for operand in operands {
            match operand {
                Formula::Discrete(test) => unsettled.push(test.negated()),
                _ => timed.push(operand),
            }
        }
        // The clocks matter only where no test of integers has settled the disjunction.
        let unsettled = Expr::all(unsettled);
        debug_assert!(!timed.is_empty(), "a formula without clocks is `Discrete`");
        if timed.len() == 1 {
            return self.add(timed.remove(0), &unsettled, program);
        }
        let cases = Range::new(0, timed.len() as i64 - 1);
        let local = program.local("case", cases);
        self.choices.push((local, cases));
        let is_case = |case| Expr::compare(Operator::Equal, Expr::Local(local), case);
        // Where it is settled, all cases would be the same step, so only the first is offered.
        self.tests.push(Expr::any([is_case(0), unsettled.clone()]));
        for (case, operand) in cases.values().zip(timed) {
            let chosen = Expr::all([is_case(case), unsettled.clone()]);
            self.add(operand, &chosen, program);
        }
    }

    /// For a guard to which `condition` has just been added.
    fn require_convex(&self, what: &str, condition: &ast::Expr) -> Result<()> {
        if self.choices.is_empty() {
            return Ok(());
        }
        let error = condition.span.error(format!(
            "in {what}, clock constraints can only be joined by `&&`"
        ));
        Err(error.note("`||` and `!=` between clocks need a transition for each case"))
    }

    fn into_guard(self) -> Guard {
        Guard {
            condition: Expr::all(self.tests),
            atoms: self.atoms,
            standstills: self.standstills,
        }
    }
}
