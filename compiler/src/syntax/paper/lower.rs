//! A specification to a network. Fractions are scaled to whole numbers, and a shared label becomes a `Sync`.

use super::{Automaton, Comparison, Constraint, Specification};
use crate::network::{Action, Builder, Edge, Guard, Party, Sync};
use std::collections::{BTreeMap, BTreeSet};
use tagen_lang::arithmetic::{Operator, Range, lcm};
use tagen_lang::ast::Name;
use tagen_lang::description::{Location, Transition};
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::id::{LocationId, ProcessId};
use tagen_lang::ir::{Address, Atom, Expr, Stmt};
use tagen_lang::needs::{LARGEST_CONSTANT, Unbounded};
use tagen_lang::symbols::{Symbol, Type};
use tagen_lang::text::one_line;

/// Declared names of one kind.
struct Names<'a, T> {
    known: BTreeMap<&'a str, T>,
    /// As in "`x` is not …".
    kind: &'static str,
}

impl<'a, T: Copy> Names<'a, T> {
    fn new(kind: &'static str, names: impl IntoIterator<Item = (&'a Name, T)>) -> Self {
        Self {
            known: names
                .into_iter()
                .map(|(name, value)| (name.text.as_str(), value))
                .collect(),
            kind,
        }
    }

    fn get(&self, name: &Name) -> Result<T> {
        self.known.get(name.text.as_str()).copied().ok_or_else(|| {
            name.span
                .error(format!("`{}` is not {}", name.text, self.kind))
                .suggest(&name.text, self.known.keys().copied())
        })
    }
}

struct Lowering<'a> {
    text: &'a str,
    builder: &'a mut Builder,
    clocks: Names<'a, u32>,
    states: Names<'a, ()>,
    labels: Names<'a, ()>,
    /// The automata that list each label.
    listeners: BTreeMap<&'a str, BTreeSet<ProcessId>>,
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
    let description = &mut builder.network.description;
    (description.name, description.exact_division) = (name.text.clone(), true);
    let constraints = automata.iter().flat_map(|automaton| {
        let invariants = automaton.invariants.iter().map(|(_, invariant)| invariant);
        invariants.chain(
            automaton
                .transitions
                .iter()
                .map(|transition| &transition.guard),
        )
    });
    for comparison in constraints.flatten() {
        let scale = lcm(description.scale, comparison.denominator)
            .filter(|&scale| scale <= LARGEST_CONSTANT);
        description.scale = scale.ok_or_else(|| Unbounded::Overflow.explain(comparison.span))?;
    }
    for clock in clocks {
        let place = builder.clocks(&clock.text, Type::Clock, clock.span)?;
        let declared = builder.lowerer.declare(clock, Symbol::Variable(place));
        builder.report(declared);
    }
    let mut listeners = BTreeMap::<_, BTreeSet<_>>::new();
    for (process, automaton) in (0..).map(ProcessId).zip(automata) {
        automaton.labels.iter().for_each(|label| {
            _ = listeners
                .entry(label.text.as_str())
                .or_default()
                .insert(process)
        });
    }
    for (label, processes) in listeners
        .iter()
        .filter(|(_, processes)| processes.len() > 1)
    {
        let party = |&process| Party {
            process,
            label: label.to_string(),
            weak: false,
        };
        builder
            .network
            .syncs
            .push(Sync(processes.iter().map(party).collect()));
    }
    let mut lowering = Lowering {
        text,
        builder,
        clocks: Names::new("declared under `Clocks`", clocks.iter().zip(1..)),
        states: Names::new(
            "declared under `States`",
            states.iter().map(|name| (name, ())),
        ),
        labels: Names::new(
            "declared under the specification's `Labels`",
            labels.iter().map(|name| (name, ())),
        ),
        listeners,
    };
    (1..)
        .zip(automata)
        .try_for_each(|(number, automaton)| lowering.automaton(number, automaton))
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
        let mut locations = Names::<LocationId>::new("a location of this automaton", []);
        for name in &automaton.locations {
            self.builder.report(self.states.get(name));
            let location = Location {
                name: name.text.clone(),
                span: name.span,
                initial: locations.known.is_empty(),
                ..Location::default()
            };
            if locations
                .known
                .insert(&name.text, self.builder.location(process, location)?)
                .is_some()
            {
                self.builder.report::<()>(Err(name
                    .span
                    .error(format!("`{}` is listed twice", name.text))));
            }
        }
        let labels = Names::new(
            "a label of this automaton",
            automaton.labels.iter().map(|name| (name, ())),
        );
        automaton
            .labels
            .iter()
            .for_each(|label| _ = self.builder.report(self.labels.get(label)));

        let mut given = BTreeSet::new();
        for (name, invariant) in &automaton.invariants {
            let guard = self.guard(invariant);
            let Some(location) = self.builder.report(locations.get(name)) else {
                continue;
            };
            if !given.insert(location) {
                self.builder.report::<()>(Err(name.span.error(format!(
                    "`{}` has an invariant already; join them with `^`",
                    name.text
                ))));
            }
            self.builder.location_mut(process, location).text = self.wording(invariant);
            self.builder.network.invariants[process.index()][location.index()] = guard;
        }
        for transition in &automaton.transitions {
            if self.builder.is_hopeless() {
                break;
            }
            let [source, target] = [&transition.source, &transition.target]
                .map(|name| self.builder.report(locations.get(name)));
            self.builder.report(labels.get(&transition.label));
            let (guard, mut update) = (self.guard(&transition.guard), Vec::new());
            for name in &transition.resets {
                let Some(clock) = self.builder.report(self.clocks.get(name)) else {
                    continue;
                };
                update.push(Stmt::Reset {
                    clock: Address::fixed(clock),
                    from: Address::ZERO,
                    offset: Expr::Int(0),
                    range: Range::only(0),
                    site: None,
                });
            }
            let Some((source, target)) = source.zip(target) else {
                continue;
            };
            let label = transition.label.text.clone();
            let shared = self
                .listeners
                .get(label.as_str())
                .is_some_and(|processes| processes.len() > 1);
            let resets = transition
                .resets
                .iter()
                .map(|clock| format!("{}:=0", clock.text));
            let parts = [label.clone(), self.wording(&transition.guard)]
                .into_iter()
                .chain(resets);
            let text = parts
                .filter(|part| !part.is_empty())
                .collect::<Vec<_>>()
                .join(", ");
            let edge = Edge {
                guard,
                update,
                action: if shared { Action::Event } else { Action::Alone },
                ..Edge::default()
            };
            self.builder.edge(
                Transition {
                    process,
                    source,
                    target,
                    label,
                    span: transition.span,
                    text,
                },
                edge,
            )?;
        }
        Ok(())
    }

    fn wording(&self, constraint: &Constraint) -> String {
        constraint
            .iter()
            .map(|comparison| one_line(comparison.span.of(self.text)))
            .collect::<Vec<_>>()
            .join(" ^ ")
    }

    fn guard(&mut self, constraint: &Constraint) -> Guard {
        let mut guard = Guard::default();
        for comparison in constraint {
            let atoms = self.atoms(comparison);
            guard.atoms.extend(
                self.builder
                    .report(atoms)
                    .into_iter()
                    .flatten()
                    .map(|atom| (Expr::TRUE, atom)),
            );
        }
        guard
    }

    /// A declared name with a hyphen wins over subtraction.
    fn operands(&self, Comparison { left, right, .. }: &Comparison) -> Result<(u32, u32)> {
        if right.is_some()
            || !left.text.contains('-')
            || self.clocks.known.contains_key(left.text.as_str())
        {
            return Ok((
                self.clocks.get(left)?,
                right
                    .as_ref()
                    .map_or(Ok(0), |right| self.clocks.get(right))?,
            ));
        }
        let halves = |(at, _): (usize, &str)| {
            let part = |range: std::ops::Range<usize>| Name {
                span: Span::between(
                    left.span.start + range.start as u32,
                    left.span.start + range.end as u32,
                ),
                text: left.text[range].into(),
            };
            Ok((
                self.clocks.get(&part(0..at))?,
                self.clocks.get(&part(at + 1..left.text.len()))?,
            ))
        };
        let mut readings: Vec<Result<_>> =
            left.text.match_indices('-').take(64).map(halves).collect();
        match readings.iter().flatten().collect::<Vec<_>>()[..] {
            [&only] => Ok(only),
            [] => readings.swap_remove(0),
            _ => Err(left
                .span
                .error("this reads as more than one difference; put blanks round the minus sign")),
        }
    }

    fn atoms(&self, comparison: &Comparison) -> Result<Vec<Atom>> {
        let (left, right) = self.operands(comparison)?;
        let (span, scale) = (comparison.span, self.builder.network.description.scale);
        let constant = comparison
            .numerator
            .checked_mul(scale / comparison.denominator)
            .filter(|&constant| constant != i64::MIN);
        let constant = constant.ok_or_else(|| Unbounded::Overflow.explain(span))?;
        let atom = |left, right, strict, bound| {
            let (left, right) = (Address::fixed(left), Address::fixed(right));
            Atom {
                left,
                right,
                strict,
                bound: Expr::Int(bound),
                range: Range::only(bound),
                denominator: scale,
                span,
            }
        };
        let (upper, lower) = (
            |strict| atom(left, right, strict, constant),
            |strict| atom(right, left, strict, -constant),
        );
        Ok(match comparison.operator {
            Operator::Less | Operator::AtMost => vec![upper(comparison.operator == Operator::Less)],
            Operator::Greater | Operator::AtLeast => {
                vec![lower(comparison.operator == Operator::Greater)]
            }
            _ => vec![lower(false), upper(false)],
        })
    }
}
