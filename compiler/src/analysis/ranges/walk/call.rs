//! Calls, whether they are followed or not.

use super::condition::Branches;
use super::{Evaluated, Walk};
use crate::analysis::ranges::ledger::Value;
use crate::analysis::ranges::path::Path;
use crate::analysis::ranges::slots::{call_slot, local_slot, result_slot};
use tagen_lang::arithmetic::Range;
use tagen_lang::id::{FunctionId, LocalId};
use tagen_lang::ir::Expr;

/// The paths that have returned from a function, by what its caller wants of the result.
pub(super) enum Exits {
    Number(Option<Evaluated>),
    Condition(Branches),
}

impl Walk<'_> {
    /// The body, for all the calls that are not followed.
    pub(super) fn function(&mut self, function: FunctionId) -> Option<Path> {
        let called = call_slot(self.program, function);
        self.ledger.read(&(called..called + 1))?;
        let end = self.body_as_number(function, Path::default())?;
        let result = result_slot(self.program, function);
        self.ledger.save_to_slot(result, end.value.range);
        Some(end.path)
    }

    pub(super) fn call(
        &mut self,
        function: FunctionId,
        arguments: &[Expr],
        path: &mut Path,
    ) -> Option<Value> {
        self.pass(function, arguments, path)?;
        if !self.context.inlined[function.index()] {
            return Some(self.call_apart(function, path));
        }
        let end = self.body_as_number(function, std::mem::take(path))?;
        *path = end.path;
        self.forget_locals(function, path);
        Some(end.value)
    }

    /// For a function whose calls are followed.
    pub(super) fn call_as_condition(
        &mut self,
        function: FunctionId,
        arguments: &[Expr],
        mut path: Path,
    ) -> Option<Branches> {
        self.pass(function, arguments, &mut path)?;
        let none_yet = Exits::Condition(Branches::default());
        let Exits::Condition(mut branches) = self.body(function, path, none_yet) else {
            unreachable!("exits keep their kind");
        };
        for path in branches.holds.iter_mut().chain(&mut branches.fails) {
            self.forget_locals(function, path);
        }
        Some(branches)
    }

    fn pass(&mut self, function: FunctionId, arguments: &[Expr], path: &mut Path) -> Option<()> {
        let parameters = &self.program.functions[function.index()].parameters;
        debug_assert_eq!(parameters.len(), arguments.len());
        // No parameter is set before all arguments are known, since one may call this function too.
        let mut values = Vec::new();
        for argument in arguments {
            values.push(self.value(argument, path)?);
        }
        for (&parameter, value) in parameters.iter().zip(values) {
            self.set(parameter, value, path);
        }
        Some(())
    }

    /// The callee has a walk of its own, and all passes to and from it through the shared ranges.
    fn call_apart(&mut self, function: FunctionId, path: &mut Path) -> Value {
        path.save_all(&mut self.ledger);
        let called = call_slot(self.program, function);
        self.ledger.save_to_slot(called, Range::only(1));
        self.forget(&self.context.footprints.functions[function.index()], path);
        self.forget_locals(function, path);
        let result = result_slot(self.program, function);
        // Going on while no result is known spares two rounds for each call in a row.
        let range = self.ledger.read(&(result..result + 1));
        self.ledger.unknown(range.unwrap_or(Range::only(0)))
    }

    /// Makes room in the path, once the function has returned.
    fn forget_locals(&mut self, function: FunctionId, path: &mut Path) {
        let program = self.program;
        let parameters = &program.functions[function.index()].parameters;
        let others = &self.context.footprints.functions[function.index()].locals;
        let slot = |local: &LocalId| local_slot(program, *local);
        path.forget(&mut self.ledger, |place| {
            let own = place.slots.start;
            parameters.iter().any(|parameter| slot(parameter) == own)
                || others.binary_search_by_key(&own, slot).is_ok()
        });
    }

    fn body_as_number(&mut self, function: FunctionId, path: Path) -> Option<Evaluated> {
        match self.body(function, path, Exits::Number(None)) {
            Exits::Number(end) => end,
            Exits::Condition(_) => unreachable!("exits keep their kind"),
        }
    }

    fn body(&mut self, function: FunctionId, path: Path, exits: Exits) -> Exits {
        self.calls.push(exits);
        if let Some(end) = self.run(&self.program.functions[function.index()].body, path) {
            // A call without a result counts as 0.
            self.leave(&Expr::Int(0), end);
        }
        self.calls.pop().expect("the call is under way")
    }

    /// `return result`
    pub(super) fn leave(&mut self, result: &Expr, path: Path) {
        let exits = match self.calls.pop().expect("only a function returns") {
            Exits::Number(earlier) => {
                let end = self.evaluate(result, path);
                Exits::Number(self.merge_evaluated(earlier, end))
            }
            Exits::Condition(earlier) => {
                let end = self.split(result, path);
                Exits::Condition(Branches {
                    holds: self.merge(earlier.holds, end.holds),
                    fails: self.merge(earlier.fails, end.fails),
                })
            }
        };
        self.calls.push(exits);
    }
}
