//! The walk through statements, branches and loops.

use super::value::Value;
use super::{Path, RangeCheck, Vertex, Walk};
use crate::arithmetic::Range;
use crate::id::{CellId, LocalId, SiteId};
use crate::ir::{Address, Expr, Node, Stmt};
use std::collections::BTreeSet;
use std::mem::replace;

/// The locals that some code assigns, apart from their declarations.
fn assigned_locals(code: Node) -> BTreeSet<LocalId> {
    let mut locals = BTreeSet::new();
    code.each(&mut |node| {
        if let Node::Stmt(Stmt::Set(local, _)) = node {
            locals.insert(*local);
        }
    });
    locals
}

impl Walk<'_> {
    pub(super) fn run(&mut self, body: &[Stmt]) {
        for stmt in body {
            if !self.path.has_returned {
                self.nested(|walk| walk.execute(stmt));
            }
        }
    }

    fn execute(&mut self, stmt: &Stmt) {
        match stmt {
            Stmt::Let(local, value) => {
                let value = self.value(value);
                self.bind(*local, value);
            }
            Stmt::Set(local, value) => {
                let value = self.value(value);
                self.set(*local, value);
            }
            Stmt::Store(address, value, site) => self.store(address, value, *site),
            Stmt::Reset { .. } => {
                for operand in Node::Stmt(stmt).children() {
                    if let Node::Expr(operand) = operand {
                        self.observe(operand);
                    }
                }
                self.acts_on(None);
            }
            Stmt::Eval(expr) => _ = self.value(expr),
            Stmt::If(test, then, otherwise) => {
                let test = self.value(test);
                self.branch(test, |walk, holds| {
                    walk.run(if holds { then } else { otherwise });
                    Value::constant(0)
                });
            }
            Stmt::While(test, body, _) => self.repeat(stmt, test, body),
            Stmt::For(local, domain, body) => {
                let round = |walk: &mut Self, range| {
                    walk.bind(*local, Value::new(None, range));
                    walk.run(body);
                };
                if domain.count() <= self.most_rounds {
                    for index in domain.values() {
                        round(self, Range::only(index));
                    }
                } else {
                    self.summarise(Node::Stmt(stmt), |walk| {
                        round(walk, *domain);
                        None
                    });
                }
            }
            Stmt::Return(value) => {
                let value = self.value(value);
                self.leave(value);
            }
        }
    }

    fn set(&mut self, local: LocalId, value: Value) {
        self.bind(local, value);
        for at in 0..self.frame.carried.len() {
            let (carried, vertex) = self.frame.carried[at];
            if carried == local {
                let source = self.controlled(value.source);
                self.link(vertex, source);
            }
        }
    }

    fn store(&mut self, address: &Address, value: &Expr, site: Option<SiteId>) {
        let (cells, index) = self.places(address, self.program.cells.len());
        let value = self.value(value);
        let operands = self.both(index, value.source);
        let source = self.controlled(operands);
        for &cell in &cells {
            self.link(cell, source);
        }
        let cells: Vec<_> = cells.iter().map(|&cell| CellId(cell as u32)).collect();
        if let [cell] = cells[..] {
            self.path.written.insert(cell);
        }
        let fits = |cell: &CellId| self.program.cells[cell.index()].range.covers(value.range);
        if let (Some(site), Some(vertex)) = (site, source)
            && !cells.iter().all(fits)
        {
            self.checks.push(RangeCheck {
                site,
                cells,
                vertex,
            });
        }
    }

    pub(super) fn leave(&mut self, value: Value) {
        self.frame.exits = self.controlled(None);
        self.frame.result = Some(match self.frame.result {
            Some(earlier) => self.either(self.frame.exits, earlier, value),
            None => value,
        });
        self.work += self.path.written.len();
        self.frame.written = Some(match &self.frame.written {
            Some(earlier) => earlier & &self.path.written,
            None => self.path.written.clone(),
        });
        self.path.has_returned = true;
    }

    fn copy_of_path(&mut self) -> Path {
        self.work += self.path.locals.len() + self.path.written.len();
        self.path.clone()
    }

    /// Runs `side` for each truth value that `test` may have.
    pub(super) fn branch(
        &mut self,
        test: Value,
        mut side: impl FnMut(&mut Self, bool) -> Value,
    ) -> Value {
        if let Some(holds) = test.truth() {
            return side(self, holds);
        }
        let outer = self.conditions;
        self.conditions = self.both(outer, test.source);
        let before = self.copy_of_path();
        let if_true = side(self, true);
        let other = replace(&mut self.path, before);
        let if_false = side(self, false);
        self.conditions = outer;
        self.merge(test.source, other);
        self.either(test.source, if_true, if_false)
    }

    /// Goes on with what holds both here and on the `other` path, between which `choice` decides.
    fn merge(&mut self, choice: Option<Vertex>, other: Path) {
        if other.has_returned {
            return;
        }
        if self.path.has_returned {
            self.path = other;
            return;
        }
        self.path.written = &self.path.written & &other.written;
        // A local that only one of them has is out of scope.
        for (local, theirs) in other.locals {
            let Some(&ours) = self.path.locals.get(&local) else {
                continue;
            };
            if ours.assignment != theirs.assignment {
                let merged = self.either(choice, ours.value, theirs.value);
                self.bind(local, merged);
            }
        }
    }

    /// A `while` loop is unrolled as long as its test is known.
    fn repeat(&mut self, whole: &Stmt, test: &Expr, body: &[Stmt]) {
        for _ in 0..self.most_rounds {
            match self.value(test).truth() {
                Some(true) => self.run(body),
                Some(false) => return,
                None => break,
            }
            if self.path.has_returned {
                return;
            }
        }
        let rounds = self.summarise(Node::Stmt(whole), |walk| {
            let goes_on = walk.value(test).source;
            walk.run(body);
            goes_on
        });
        // Too many rounds are a fault.
        self.acts_on(Some(rounds));
    }

    /// Walks one `round` of some `code` that stands for any number of them. It gives what decides
    /// whether there is another, and this gives what decides how many there are.
    pub(super) fn summarise(
        &mut self,
        code: Node,
        round: impl FnOnce(&mut Self) -> Option<Vertex>,
    ) -> Vertex {
        let rounds = self.vertex([]);
        let carried = self.frame.carried.len();
        for local in assigned_locals(code) {
            let Some(first) = self.path.locals.get(&local) else {
                continue;
            };
            let vertex = self.vertex(first.value.source);
            let declared = self.program.locals[local.index()].range;
            self.set(local, Value::new(Some(vertex), declared));
            self.frame.carried.push((local, vertex));
        }
        let outer = self.conditions;
        self.conditions = self.both(outer, Some(rounds));
        let before = self.copy_of_path();
        let goes_on = round(self);
        self.link(rounds, goes_on);
        self.link(rounds, self.frame.exits);
        self.path = before;
        self.conditions = outer;
        self.frame.carried.truncate(carried);
        rounds
    }
}
