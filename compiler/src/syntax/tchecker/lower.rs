//! Declarations to a network. Attributes are read last, since they may use any variable of the file.

use super::declarations::{Declaration, pieces};
use super::statements::{array_of, attribute, bad_size};
use crate::network::{Action, Builder, Edge, Guard, Party, Sync};
use crate::syntax::tokens;
use std::collections::{BTreeMap, BTreeSet};
use tagen_lang::arithmetic::Range;
use tagen_lang::ast::Name;
use tagen_lang::description::{Location, Transition, Urgency};
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::id::{LocationId, ProcessId};
use tagen_lang::ir::{Address, Atom, Expr, Storage};
use tagen_lang::lexer::{Dialect, continues_name, starts_name};
use tagen_lang::parser::Parser;
use tagen_lang::symbols::{Symbol, Type};
use tagen_lang::text::one_line;

const FORMS: [&str; 8] = [
    "system:name",
    "process:name",
    "event:name",
    "clock:size:name",
    "int:size:min:max:initial:name",
    "location:process:name",
    "edge:process:source:target:event",
    "sync:process@event:…",
];

#[derive(Default)]
struct Lowering<'a> {
    text: &'a str,
    events: BTreeMap<&'a str, ()>,
    processes: BTreeMap<&'a str, ProcessId>,
    locations: Vec<BTreeMap<&'a str, LocationId>>,
    invariants: Vec<(ProcessId, LocationId, &'a Declaration)>,
    edges: Vec<(Transition, &'a Declaration)>,
}

fn find<T: Copy>(known: &BTreeMap<&str, T>, name: &Name, kind: &str) -> Result<T> {
    known.get(name.text.as_str()).copied().ok_or_else(|| {
        name.span
            .error(format!("no {kind} `{}` has been declared", name.text))
            .suggest(&name.text, known.keys().copied())
    })
}

fn identifier(name: &Name) -> Result<&Name> {
    let legal = name.text.starts_with(starts_name)
        && name
            .text
            .chars()
            .all(|c| continues_name(c) || c == '.' || c == '$');
    if legal {
        Ok(name)
    } else {
        Err(name
            .span
            .error("expected a name: a letter or `_`, then letters, digits, `_` and `.`"))
    }
}

/// Checks that a name is legal and new.
fn fresh<'a, T>(known: &BTreeMap<&str, T>, name: &'a Name) -> Result<&'a str> {
    if known.contains_key(identifier(name)?.text.as_str()) {
        return Err(name
            .span
            .error(format!("`{}` is declared twice", name.text)));
    }
    Ok(&name.text)
}

fn integer(field: &Name) -> Result<i64> {
    field
        .text
        .replace('−', "-")
        .parse()
        .map_err(|_| field.span.error("expected an integer"))
}

fn array(element: Type, size: &Name) -> Result<Type> {
    array_of(element, integer(size)?).ok_or_else(|| size.span.error(bad_size()))
}

fn values<'a>(declaration: &'a Declaration, wanted: &str) -> impl Iterator<Item = &'a Name> {
    declaration
        .attributes
        .iter()
        .filter(move |(key, _)| key.text == wanted)
        .map(|(_, value)| value)
}

pub(super) fn system(
    text: &str,
    declarations: &[Declaration],
    builder: &mut Builder,
) -> Result<()> {
    let first = declarations
        .first()
        .map_or(Span::default(), |declaration| declaration.keyword.span);
    if first.of(text) != "system" && !builder.has_errors() {
        builder.report::<()>(Err(first.error("a model must begin with `system:name`")));
    }
    let mut lowering = Lowering {
        text,
        ..Lowering::default()
    };
    for declaration in declarations {
        let outcome = lowering.declare(declaration, builder);
        if builder.report(outcome).is_none() && builder.is_hopeless() {
            return Ok(());
        }
    }
    lowering.attributes(builder)?;
    let processes = &builder.network.description.processes;
    for declaration in declarations
        .iter()
        .filter(|declaration| declaration.keyword.text == "process" && !builder.has_errors())
        .collect::<Vec<_>>()
    {
        let locations =
            &processes[lowering.processes[declaration.fields[0].text.as_str()].index()].locations;
        if locations.is_empty() {
            return Err(declaration.span.error("this process has no location"));
        } else if !locations.iter().any(|location| location.initial) {
            builder.warnings.push(
                declaration
                    .span
                    .error("this process has no initial location, so nothing is reachable"),
            );
        }
    }
    if processes.is_empty() && !builder.has_errors() {
        Err(first.error("this system has no process"))
    } else {
        Ok(())
    }
}

impl<'a> Lowering<'a> {
    fn declare(&mut self, declaration: &'a Declaration, builder: &mut Builder) -> Result<()> {
        let Declaration {
            keyword,
            fields,
            span,
            attributes,
        } = declaration;
        let known: &[&str] = match keyword.text.as_str() {
            "location" => &["initial", "labels", "invariant", "committed", "urgent"],
            "edge" => &["provided", "do"],
            _ => &[],
        };
        for (key, _) in attributes
            .iter()
            .filter(|(key, _)| !known.contains(&key.text.as_str()))
        {
            identifier(key)?;
            let warning = key
                .span
                .error(format!("the attribute `{}` is ignored", key.text));
            builder
                .warnings
                .push(warning.suggest(&key.text, known.iter().copied()));
        }
        match (keyword.text.as_str(), &fields[..]) {
            ("system", [name]) if builder.network.description.name.is_empty() => {
                builder
                    .network
                    .description
                    .name
                    .clone_from(&identifier(name)?.text);
            }
            ("system", [_]) => {
                return Err(keyword
                    .span
                    .error("there is a `system` declaration already"));
            }
            ("event", [name]) => _ = self.events.insert(fresh(&self.events, name)?, ()),
            ("process", [name]) => {
                self.processes
                    .insert(fresh(&self.processes, name)?, builder.process(name)?);
                self.locations.push(BTreeMap::new());
            }
            ("clock", [size, name]) => {
                let place = builder.clocks(
                    &identifier(name)?.text,
                    array(Type::Clock, size)?,
                    name.span,
                )?;
                builder.lowerer.declare(name, Symbol::Variable(place))?;
            }
            ("int", [size, min, max, initial, name]) => {
                let (range, value) = (Range::new(integer(min)?, integer(max)?), integer(initial)?);
                if !range.contains(value) {
                    return Err(initial.span.error(format!(
                        "the initial value is outside {}..{}",
                        range.min, range.max
                    )));
                }
                let place = builder.lowerer.allocate(
                    &identifier(name)?.text,
                    array(Type::Int(range), size)?,
                    Storage::Variable,
                    name.span,
                )?;
                builder.lowerer.program.to_mut().cells[place.at.base as usize..]
                    .iter_mut()
                    .for_each(|cell| cell.initial = value);
                builder.lowerer.declare(name, Symbol::Variable(place))?;
            }
            ("location", [process, name]) => self.location(process, name, declaration, builder)?,
            ("edge", [process, source, target, event]) => {
                let process = find(&self.processes, process, "process")?;
                let [source, target] = [source, target]
                    .map(|name| find(&self.locations[process.index()], name, "location"));
                let (source, target) = (source?, target?);
                find(&self.events, event, "event")?;
                let parts = [event]
                    .into_iter()
                    .chain(values(declaration, "provided"))
                    .chain(values(declaration, "do"));
                let text = parts
                    .map(|part| one_line(&part.text))
                    .collect::<Vec<_>>()
                    .join(", ");
                self.edges.push((
                    Transition {
                        process,
                        source,
                        target,
                        label: event.text.clone(),
                        span: *span,
                        text,
                    },
                    declaration,
                ));
            }
            ("sync", [_, ..]) => builder.network.syncs.push(self.sync(fields)?),
            (word, _) => {
                let keywords = FORMS.map(|form| form.split(':').next().unwrap_or(form));
                return Err(match keywords.iter().position(|&keyword| keyword == word) {
                    Some(at) => span.error(format!("expected `{}`", FORMS[at])),
                    None => keyword
                        .span
                        .error("expected a declaration")
                        .suggest(word, keywords),
                });
            }
        }
        Ok(())
    }

    fn location(
        &mut self,
        process: &Name,
        name: &'a Name,
        declaration: &'a Declaration,
        builder: &mut Builder,
    ) -> Result<()> {
        let process = find(&self.processes, process, "process")?;
        let has = |key| values(declaration, key).next().is_some();
        let labels = values(declaration, "labels")
            .flat_map(|list| pieces(&list.text, 0, ','))
            .map(|label| label.text);
        let location = Location {
            name: fresh(&self.locations[process.index()], name)?.into(),
            span: name.span,
            initial: has("initial"),
            urgency: [
                ("committed", Urgency::Committed),
                ("urgent", Urgency::Urgent),
            ]
            .into_iter()
            .find(|&(key, _)| has(key))
            .unwrap_or_default()
            .1,
            labels: labels.filter(|label| !label.is_empty()).collect(),
            text: values(declaration, "invariant")
                .map(|value| one_line(&value.text))
                .collect::<Vec<_>>()
                .join(" && "),
            bounds: Vec::new(),
        };
        let location = builder.location(process, location)?;
        self.locations[process.index()].insert(&name.text, location);
        self.invariants.push((process, location, declaration));
        Ok(())
    }

    fn sync(&self, fields: &[Name]) -> Result<Sync> {
        let (mut parties, mut seen) = (Vec::new(), BTreeSet::new());
        for field in fields {
            let strong = field.text.strip_suffix('?').unwrap_or(&field.text);
            let [process, event] = &pieces(strong, field.span.start as usize, '@')[..] else {
                return Err(field
                    .span
                    .error("expected `process@event` or `process@event?`"));
            };
            let party = find(&self.processes, process, "process")?;
            find(&self.events, event, "event")?;
            if !seen.insert(party) {
                return Err(process.span.error(format!(
                    "`{}` is in this synchronisation twice",
                    process.text
                )));
            }
            parties.push(Party {
                process: party,
                label: event.text.clone(),
                weak: strong != field.text,
            });
        }
        Ok(Sync(parties))
    }

    fn parse<T>(&self, value: &Name, rule: impl FnOnce(&mut Parser) -> Result<T>) -> Result<T> {
        let mut parser = Parser::new(
            self.text,
            tokens(&value.text, Dialect::TChecker, |at| at + value.span.start),
            Dialect::TChecker,
        );
        let parsed = rule(&mut parser)?;
        parser.expect_end().map(|()| parsed)
    }

    fn guard(
        &self,
        what: &str,
        key: &str,
        declaration: &Declaration,
        builder: &mut Builder,
    ) -> Guard {
        let conditions = values(declaration, key)
            .map(|value| self.parse(value, |parser| parser.expr()))
            .collect::<Result<Vec<_>>>();
        let guard = conditions.and_then(|conditions| builder.guard(what, &conditions));
        builder.report(guard).unwrap_or_default()
    }

    fn attributes(&mut self, builder: &mut Builder) -> Result<()> {
        for &(process, location, declaration) in &self.invariants {
            builder.network.invariants[process.index()][location.index()] =
                self.guard("an invariant", "invariant", declaration, builder);
        }
        let mut weak = BTreeMap::new();
        for party in builder.network.syncs.iter().flat_map(|sync| &sync.0) {
            *weak
                .entry((party.process, party.label.clone()))
                .or_insert(false) |= party.weak;
        }
        for (transition, declaration) in std::mem::take(&mut self.edges) {
            if builder.is_hopeless() {
                break;
            }
            let mut edge = Edge {
                guard: self.guard("a guard", "provided", declaration, builder),
                ..Edge::default()
            };
            builder.lowerer.scopes.push(Default::default());
            for value in values(declaration, "do") {
                let statements =
                    self.parse(value, |parser| attribute(parser, &mut builder.lowerer));
                edge.update
                    .extend(builder.report(statements).into_iter().flatten());
            }
            builder.lowerer.scopes.pop();
            if let Some(&weak) = weak.get(&(transition.process, transition.label.clone())) {
                edge.action = Action::Event;
                if let Some(value) = values(declaration, "provided").next().filter(|_| weak) {
                    edge.guard = builder
                        .report(weak_guard(edge.guard, value.span))
                        .unwrap_or_default();
                }
            }
            builder.edge(transition, edge)?;
        }
        Ok(())
    }
}

/// TChecker takes only constant guards on weak edges. A weak partner with a false one still joins, and so
/// blocks the step, which is what a clock guard that no valuation meets does here.
fn weak_guard(guard: Guard, span: Span) -> Result<Guard> {
    match guard.condition {
        Expr::Int(0) if guard.atoms.is_empty() => {
            let (zero, range) = (Address::ZERO, Range::only(0));
            let never = Atom {
                left: zero.clone(),
                right: zero,
                strict: true,
                bound: Expr::Int(0),
                range,
                denominator: 1,
                span,
            };
            Ok(Guard {
                condition: Expr::TRUE,
                atoms: vec![(Expr::TRUE, never)],
            })
        }
        Expr::Int(_) if guard.atoms.is_empty() => Ok(guard),
        _ => Err(span
            .error("an edge on a weakly synchronised event cannot have a guard, as in TChecker")),
    }
}
