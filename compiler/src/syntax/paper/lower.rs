//! From a specification to a network. Fractions are scaled to whole numbers, and a shared label
//! becomes a `Sync`.

use super::constraint::Clocks;
use super::names::Names;
use super::{Automaton, Constraint, Specification, Transition};
use crate::network::{Action, Builder, Conditional, Edge, Guard, Party, Sync};
use std::collections::{BTreeMap, BTreeSet};
use tagen_lang::arithmetic::{Range, lcm};
use tagen_lang::ast::Name;
use tagen_lang::description::{self, Location};
use tagen_lang::diagnostic::Result;
use tagen_lang::id::{LocationId, ProcessId};
use tagen_lang::ir::{Address, Expr, Stmt};
use tagen_lang::needs::{LARGEST_CONSTANT, Unbounded};
use tagen_lang::symbols::{Symbol, Type};
use tagen_lang::text::one_line;

struct Lowering<'a> {
    text: &'a str,
    builder: &'a mut Builder,
    clocks: Clocks<'a>,
    states: Names<'a, ()>,
    labels: Names<'a, ()>,
    shared_labels: BTreeMap<&'a str, BTreeSet<ProcessId>>,
}

/// An automaton's process, and the names that it may use.
struct Scope<'a> {
    process: ProcessId,
    locations: Names<'a, LocationId>,
    labels: Names<'a, ()>,
}

pub(super) fn specification(
    text: &str,
    specification: &Specification,
    builder: &mut Builder,
) -> Result<()> {
    let Specification {
        name,
        clocks,
        states,
        labels,
        automata,
    } = specification;
    let scale = common_denominator(automata)?;
    let description = &mut builder.network.description;
    description.name = name.text.clone();
    description.exact_division = true;
    description.scale = scale;
    for clock in clocks {
        let place = builder.clocks(&clock.text, Type::Clock, clock.span)?;
        let declared = builder.lowerer.declare(clock, Symbol::Variable(place));
        builder.report(declared);
    }
    let shared_labels = shared_labels(automata);
    for (label, processes) in &shared_labels {
        let parties = processes.iter().map(|&process| Party {
            process,
            label: label.to_string(),
            weak: false,
        });
        builder.network.syncs.push(Sync {
            parties: parties.collect(),
        });
    }
    let mut lowering = Lowering {
        text,
        builder,
        clocks: Clocks::new(clocks, scale),
        states: Names::set("declared under `States`", states),
        labels: Names::set("declared under the specification's `Labels`", labels),
        shared_labels,
    };
    for (number, automaton) in (1..).zip(automata) {
        lowering.automaton(number, automaton)?;
    }
    Ok(())
}

/// The least factor that makes every constant whole.
fn common_denominator(automata: &[Automaton]) -> Result<i64> {
    let mut common = 1;
    for comparison in automata.iter().flat_map(Automaton::constraints).flatten() {
        common = match lcm(common, comparison.constant.denominator) {
            Some(multiple) if multiple <= LARGEST_CONSTANT => multiple,
            _ => return Err(Unbounded::Overflow.explain(comparison.span)),
        };
    }
    Ok(common)
}

/// The labels that more than one automaton lists, each with those automata.
fn shared_labels(automata: &[Automaton]) -> BTreeMap<&str, BTreeSet<ProcessId>> {
    let mut listed_by = BTreeMap::<_, BTreeSet<_>>::new();
    for (process, automaton) in (0..).map(ProcessId).zip(automata) {
        for label in &automaton.labels {
            let processes = listed_by.entry(label.text.as_str()).or_default();
            processes.insert(process);
        }
    }
    listed_by.retain(|_, processes| processes.len() > 1);
    listed_by
}

impl Lowering<'_> {
    fn automaton(&mut self, number: u32, automaton: &Automaton) -> Result<()> {
        let process = self.builder.process(&Name {
            text: format!("A{number}"),
            span: automaton.span,
        })?;
        if automaton.locations.is_empty() {
            return Err(automaton.span.error("this automaton has no location"));
        }
        let scope = Scope {
            process,
            locations: self.locations(process, &automaton.locations)?,
            labels: Names::set("a label of this automaton", &automaton.labels),
        };
        for label in &automaton.labels {
            self.builder.report(self.labels.get(label));
        }
        self.invariants(&scope, automaton);
        for transition in &automaton.transitions {
            if self.builder.is_hopeless() {
                break;
            }
            self.transition(&scope, transition)?;
        }
        Ok(())
    }

    /// The first is the initial one.
    fn locations<'n>(
        &mut self,
        process: ProcessId,
        names: &'n [Name],
    ) -> Result<Names<'n, LocationId>> {
        let mut locations = Names::new("a location of this automaton");
        for (at, name) in names.iter().enumerate() {
            self.builder.report(self.states.get(name));
            let location = Location {
                name: name.text.clone(),
                span: name.span,
                initial: at == 0,
                ..Location::default()
            };
            let location = self.builder.location(process, location)?;
            if locations.contains(name) {
                let message = format!("`{}` is listed twice", name.text);
                self.builder.mistake(name.span.error(message));
            }
            locations.insert(name, location);
        }
        Ok(locations)
    }

    fn invariants(&mut self, scope: &Scope, automaton: &Automaton) {
        let mut constrained = BTreeSet::new();
        for invariant in &automaton.invariants {
            let guard = self.guard(&invariant.constraint);
            let name = &invariant.location;
            let Some(location) = self.builder.report(scope.locations.get(name)) else {
                continue;
            };
            let is_first = constrained.insert(location);
            if !is_first {
                self.builder.mistake(name.span.error(format!(
                    "`{}` has an invariant already; join them with `^`",
                    name.text
                )));
            }
            let text = self.constraint_text(&invariant.constraint);
            self.builder.location_mut(scope.process, location).text = text;
            self.builder.set_invariant(scope.process, location, guard);
        }
    }

    fn transition(&mut self, scope: &Scope, written: &Transition) -> Result<()> {
        let source = self.builder.report(scope.locations.get(&written.source));
        let target = self.builder.report(scope.locations.get(&written.target));
        self.builder.report(scope.labels.get(&written.label));
        let guard = self.guard(&written.guard);
        let update = self.resets(&written.resets);
        let (Some(source), Some(target)) = (source, target) else {
            return Ok(());
        };
        let label = written.label.text.clone();
        let action = if self.shared_labels.contains_key(label.as_str()) {
            Action::Event
        } else {
            Action::Alone
        };
        let transition = description::Transition {
            process: scope.process,
            source,
            target,
            label,
            span: written.span,
            text: self.transition_text(written),
        };
        let edge = Edge {
            select: Vec::new(),
            guard,
            action,
            update,
        };
        self.builder.edge(transition, edge)
    }

    fn guard(&mut self, constraint: &Constraint) -> Guard {
        let mut guard = Guard::default();
        for comparison in constraint {
            let atoms = self.builder.report(self.clocks.atoms(comparison));
            for atom in atoms.unwrap_or_default() {
                guard.atoms.push(Conditional::always(atom));
            }
        }
        guard
    }

    fn resets(&mut self, clocks: &[Name]) -> Vec<Stmt> {
        let mut resets = Vec::new();
        for name in clocks {
            let Some(clock) = self.builder.report(self.clocks.address(name)) else {
                continue;
            };
            resets.push(Stmt::Reset {
                clock,
                from: Address::ZERO,
                offset: Expr::Int(0),
                range: Range::only(0),
                site: None,
            });
        }
        resets
    }

    fn constraint_text(&self, constraint: &Constraint) -> String {
        let comparisons: Vec<_> = constraint
            .iter()
            .map(|comparison| one_line(comparison.span.of(self.text)))
            .collect();
        comparisons.join(" ^ ")
    }

    fn transition_text(&self, transition: &Transition) -> String {
        let mut parts = vec![transition.label.text.clone()];
        if !transition.guard.is_empty() {
            parts.push(self.constraint_text(&transition.guard));
        }
        for clock in &transition.resets {
            parts.push(format!("{}:=0", clock.text));
        }
        parts.join(", ")
    }
}
