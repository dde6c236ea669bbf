//! From declarations to a network: its variables, processes, locations and synchronisations.

use super::code::{self, Pending, PendingEdge, PendingLocation};
use super::declarations::{Attribute, Declaration, pieces};
use super::fields::{array, find, fresh, identifier, integer};
use crate::network::{Builder, Party, Sync};
use std::collections::{BTreeMap, BTreeSet};
use tagen_lang::arithmetic::Range;
use tagen_lang::ast::Name;
use tagen_lang::description::{Location, Transition, Urgency};
use tagen_lang::diagnostic::{Diagnostic, Result, Span};
use tagen_lang::id::{LocationId, ProcessId};
use tagen_lang::ir::Storage;
use tagen_lang::symbols::{Symbol, Type};
use tagen_lang::text::one_line;

/// Each keyword with its fields, as messages show them.
const FORMS: [(&str, &str); 8] = [
    ("system", "name"),
    ("process", "name"),
    ("event", "name"),
    ("clock", "size:name"),
    ("int", "size:min:max:initial:name"),
    ("location", "process:name"),
    ("edge", "process:source:target:event"),
    ("sync", "process@event:…"),
];

struct Lowering<'a> {
    builder: &'a mut Builder,
    events: BTreeMap<&'a str, ()>,
    processes: BTreeMap<&'a str, ProcessId>,
    /// Those of each process.
    locations: Vec<BTreeMap<&'a str, LocationId>>,
    pending: Pending<'a>,
}

pub(super) fn system(
    text: &str,
    declarations: &[Declaration],
    builder: &mut Builder,
) -> Result<()> {
    let first_keyword = declarations
        .first()
        .map_or(Span::default(), |declaration| declaration.keyword.span);
    if first_keyword.of(text) != "system" && !builder.has_errors() {
        builder.mistake(first_keyword.error("a model must begin with `system:name`"));
    }
    let mut lowering = Lowering {
        builder,
        events: BTreeMap::new(),
        processes: BTreeMap::new(),
        locations: Vec::new(),
        pending: Pending::default(),
    };
    for declaration in declarations {
        if let Err(mistake) = lowering.declare(declaration) {
            lowering.builder.mistake(mistake);
            if lowering.builder.is_hopeless() {
                return Ok(());
            }
        }
    }
    code::lower(text, lowering.pending, lowering.builder)?;
    // After a mistake, a process or a location may be missing only because it was misspelt.
    if builder.has_errors() {
        return Ok(());
    }
    if builder.network.description.processes.is_empty() {
        return Err(first_keyword.error("this system has no process"));
    }
    check_processes(declarations, builder)
}

/// Each process must have a location, and should have an initial one.
fn check_processes(declarations: &[Declaration], builder: &mut Builder) -> Result<()> {
    let declared = declarations
        .iter()
        .filter(|declaration| declaration.keyword.text == "process");
    for (declaration, process) in declared.zip(&builder.network.description.processes) {
        debug_assert_eq!(declaration.fields[0].text, process.name);
        if process.locations.is_empty() {
            return Err(declaration.span.error("this process has no location"));
        }
        if !process.locations.iter().any(|location| location.initial) {
            let message = "this process has no initial location, so nothing is reachable";
            builder.warnings.push(declaration.span.error(message));
        }
    }
    Ok(())
}

/// The mistake of a declaration with an unknown keyword, or the wrong number of fields.
fn malformed(declaration: &Declaration) -> Diagnostic {
    let Declaration { keyword, span, .. } = declaration;
    match FORMS.iter().find(|(known, _)| *known == keyword.text) {
        Some((keyword, fields)) => span.error(format!("expected `{keyword}:{fields}`")),
        None => {
            let error = keyword.span.error("expected a declaration");
            error.suggest(&keyword.text, FORMS.map(|(known, _)| known))
        }
    }
}

impl<'a> Lowering<'a> {
    fn declare(&mut self, declaration: &'a Declaration) -> Result<()> {
        self.warn_of_unknown_attributes(declaration)?;
        match (declaration.keyword.text.as_str(), &declaration.fields[..]) {
            ("system", [name]) => self.system_name(name, declaration),
            ("event", [name]) => self.event(name),
            ("process", [name]) => self.process(name),
            ("clock", [size, name]) => self.clock(size, name),
            ("int", [size, min, max, initial, name]) => {
                let range = Range::new(integer(min)?, integer(max)?);
                self.variable(size, range, initial, name)
            }
            ("location", [process, name]) => self.location(process, name, declaration),
            ("edge", [process, source, target, event]) => {
                self.edge(process, source, target, event, declaration)
            }
            ("sync", parties @ [_, ..]) => self.sync(parties),
            _ => Err(malformed(declaration)),
        }
    }

    fn warn_of_unknown_attributes(&mut self, declaration: &Declaration) -> Result<()> {
        let known: &[&str] = match declaration.keyword.text.as_str() {
            "location" => &["initial", "labels", "invariant", "committed", "urgent"],
            "edge" => &["provided", "do"],
            _ => &[],
        };
        for Attribute { key, .. } in &declaration.attributes {
            if known.contains(&key.text.as_str()) {
                continue;
            }
            let name = identifier(key)?;
            let warning = key.span.error(format!("the attribute `{name}` is ignored"));
            let warning = warning.suggest(name, known.iter().copied());
            self.builder.warnings.push(warning);
        }
        Ok(())
    }

    fn system_name(&mut self, name: &Name, declaration: &Declaration) -> Result<()> {
        let description = &mut self.builder.network.description;
        if !description.name.is_empty() {
            let keyword = declaration.keyword.span;
            return Err(keyword.error("there is a `system` declaration already"));
        }
        description.name = identifier(name)?.into();
        Ok(())
    }

    fn event(&mut self, name: &'a Name) -> Result<()> {
        let text = fresh(&self.events, name)?;
        self.events.insert(text, ());
        Ok(())
    }

    fn process(&mut self, name: &'a Name) -> Result<()> {
        let text = fresh(&self.processes, name)?;
        let process = self.builder.process(name)?;
        debug_assert_eq!(process.index(), self.locations.len());
        self.processes.insert(text, process);
        self.locations.push(BTreeMap::new());
        Ok(())
    }

    fn clock(&mut self, size: &Name, name: &Name) -> Result<()> {
        let text = identifier(name)?;
        let ty = array(Type::Clock, integer(size)?, size.span)?;
        let place = self.builder.clocks(text, ty, name.span)?;
        self.builder.lowerer.declare(name, Symbol::Variable(place))
    }

    fn variable(&mut self, size: &Name, range: Range, initial: &Name, name: &Name) -> Result<()> {
        let value = integer(initial)?;
        if !range.contains(value) {
            let message = format!("the initial value is outside {}..{}", range.min, range.max);
            return Err(initial.span.error(message));
        }
        let text = identifier(name)?;
        let ty = array(Type::Int(range), integer(size)?, size.span)?;
        let lowerer = &mut self.builder.lowerer;
        let place = lowerer.allocate(text, ty, Storage::Variable, name.span)?;
        let new_cells = &mut lowerer.program.to_mut().cells[place.at.base as usize..];
        for cell in new_cells {
            cell.initial = value;
        }
        lowerer.declare(name, Symbol::Variable(place))
    }

    fn location(
        &mut self,
        process: &Name,
        name: &'a Name,
        declaration: &'a Declaration,
    ) -> Result<()> {
        let process = find(&self.processes, process, "process")?;
        let text = fresh(&self.locations[process.index()], name)?;
        let urgency = if declaration.has("committed") {
            Urgency::Committed
        } else if declaration.has("urgent") {
            Urgency::Urgent
        } else {
            Urgency::None
        };
        let labels = declaration
            .values("labels")
            .flat_map(|list| pieces(&list.text, list.span.start as usize, ','))
            .map(|label| label.text)
            .filter(|label| !label.is_empty());
        let invariants = declaration.values("invariant");
        let invariants: Vec<_> = invariants.map(|value| one_line(&value.text)).collect();
        let location = Location {
            name: text.into(),
            span: name.span,
            initial: declaration.has("initial"),
            urgency,
            labels: labels.collect(),
            text: invariants.join(" && "),
            ..Location::default()
        };
        let location = self.builder.location(process, location)?;
        self.locations[process.index()].insert(text, location);
        self.pending.locations.push(PendingLocation {
            process,
            location,
            declaration,
        });
        Ok(())
    }

    fn edge(
        &mut self,
        process: &Name,
        source: &Name,
        target: &Name,
        event: &Name,
        declaration: &'a Declaration,
    ) -> Result<()> {
        let process = find(&self.processes, process, "process")?;
        let locations = &self.locations[process.index()];
        let source = find(locations, source, "location")?;
        let target = find(locations, target, "location")?;
        find(&self.events, event, "event")?;
        let mut parts = vec![one_line(&event.text)];
        for key in ["provided", "do"] {
            parts.extend(declaration.values(key).map(|value| one_line(&value.text)));
        }
        let transition = Transition {
            process,
            source,
            target,
            label: event.text.clone(),
            span: declaration.span,
            text: parts.join(", "),
        };
        self.pending.edges.push(PendingEdge {
            transition,
            declaration,
        });
        Ok(())
    }

    fn sync(&mut self, fields: &[Name]) -> Result<()> {
        let mut parties = Vec::new();
        let mut seen = BTreeSet::new();
        for field in fields {
            let unmarked = field.text.strip_suffix('?').unwrap_or(&field.text);
            let [name, event] = &pieces(unmarked, field.span.start as usize, '@')[..] else {
                let message = "expected `process@event` or `process@event?`";
                return Err(field.span.error(message));
            };
            let process = find(&self.processes, name, "process")?;
            find(&self.events, event, "event")?;
            let is_new = seen.insert(process);
            if !is_new {
                let message = format!("`{}` is in this synchronisation twice", name.text);
                return Err(name.span.error(message));
            }
            parties.push(Party {
                process,
                label: event.text.clone(),
                weak: field.text.ends_with('?'),
            });
        }
        self.builder.network.syncs.push(Sync { parties });
        Ok(())
    }
}
