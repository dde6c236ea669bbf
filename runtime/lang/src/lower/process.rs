//! What only a query can name: processes, their locations and their labels.

use super::{Lowerer, Term};
use crate::arithmetic::{Operator, Range};
use crate::ast;
use crate::ast::{Kind, Name};
use crate::description::{Location, Process};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::ir::{Expr, Node};
use crate::symbols::{Symbol, Type};
use crate::value::Value;

/// What stands before the dot in `Gate.open` or `Train(turn).x`.
pub(super) enum Owner<'a> {
    One(&'a Process),
    /// The instance whose place in the list is the value of `index`.
    Picked {
        index: Expr,
        instances: Vec<&'a Process>,
    },
}

/// Lowers what stands after the dot, for one process.
type Lower<'f, 'a> = &'f mut dyn FnMut(&mut Lowerer<'a>, &'a Process) -> Result<Term>;

/// The values of the free parameters, if `process` is an instance of `template`, as `P(1,2)` is of
/// `P`.
fn parameters(process: &Process, template: &str) -> Option<Vec<i64>> {
    let list = process
        .name
        .strip_prefix(template)?
        .strip_prefix('(')?
        .strip_suffix(')')?;
    list.split(',').map(|value| value.parse().ok()).collect()
}

impl<'a> Lowerer<'a> {
    fn processes(&self) -> &'a [Process] {
        self.model.map_or(&[], |model| &model.processes)
    }

    /// The locations of all processes.
    pub(super) fn locations(&self) -> impl Iterator<Item = &'a Location> + use<'a> {
        self.processes()
            .iter()
            .flat_map(|process| &process.locations)
    }

    /// The location of this name, if only one process has it.
    pub(super) fn bare_location(&mut self, name: &str, span: Span) -> Result<Value> {
        let mut owners = self
            .processes()
            .iter()
            .filter_map(|process| Some((process, process.location(name)?)));
        match (owners.next(), owners.next()) {
            (Some((process, location)), None) => {
                self.effects.reads_state = true;
                Ok(Value::truth(process.is_at(location)))
            }
            (Some((first, _)), Some((second, _))) => {
                let error = span.error(format!("more than one process has a location `{name}`"));
                let hint = format!("write `{}.{name}` or `{}.{name}`", first.name, second.name);
                Err(error.note(hint))
            }
            _ if name == "deadlock" => {
                Err(span.error("`deadlock` can only be a condition in a query"))
            }
            _ => Err(self.unknown(name, span)),
        }
    }

    /// Warns if the global `name` hides a location or a word of the queries.
    pub(super) fn point_out_namesakes(&mut self, name: &str, span: Span) {
        let is_quantified = self.scopes.iter().any(|scope| scope.contains_key(name));
        if is_quantified {
            return;
        }
        // A quantifier may lower one use many times, and each look costs a pass over the locations.
        let is_first_look = self.compared.insert(span);
        if !is_first_look {
            return;
        }
        let has_namesake = |process: &&Process| process.location(name).is_some();
        if name == "deadlock" {
            let message = "this is the model's own `deadlock`, since a number is needed here";
            self.warn(span.error(message));
        } else if let Some(process) = self.processes().iter().find(has_namesake) {
            let message = format!("this is the global `{name}`, not the location of that name");
            let hint = format!("write `{}.{name}` for the location", process.name);
            self.warn(span.error(message).note(hint));
        }
    }

    /// Whether some process is in a location with this label.
    pub(super) fn label(&mut self, name: &str, span: Span) -> Result<Value> {
        let mut tests = Vec::new();
        for process in self.processes() {
            for (id, location) in process.location_ids().zip(&process.locations) {
                if location.labels.iter().any(|label| label == name) {
                    tests.push(process.is_at(id));
                }
            }
        }
        if tests.is_empty() {
            let labels = self.locations().flat_map(|location| &location.labels);
            let error = span.error(format!("no location has the label `{name}`"));
            return Err(error.suggest(name, labels.map(String::as_str)));
        }
        self.effects.reads_state = true;
        Ok(Value::truth(Expr::any(tests)))
    }

    /// The process that `expr` names in a query, unless it is a record or a call.
    pub(super) fn owner(&mut self, expr: &ast::Expr) -> Result<Option<Owner<'a>>> {
        let (template, arguments) = match &expr.kind {
            Kind::Name(name) => (name, &[][..]),
            Kind::Call(name, arguments) => (&name.text, &arguments[..]),
            _ => return Ok(None),
        };
        if self.model.is_none() || self.is_record_or_function(template) {
            return Ok(None);
        }
        let mut constants = Vec::new();
        for argument in arguments {
            match self.constant(argument) {
                Ok(value) => constants.push(value.to_string()),
                // If the argument has a mistake, lowering it again reports that.
                Err(_) => return self.picked(template, arguments, expr.span).map(Some),
            }
        }
        let name = if constants.is_empty() {
            template.clone()
        } else {
            format!("{template}({})", constants.join(","))
        };
        match self.processes().iter().find(|process| process.name == name) {
            Some(process) => Ok(Some(Owner::One(process))),
            None => Err(self.no_process(&name, expr.span)),
        }
    }

    fn is_record_or_function(&self, name: &str) -> bool {
        match self.lookup(name) {
            Some(Symbol::Variable(place)) => matches!(place.ty, Type::Struct(_)),
            Some(Symbol::Function(_)) => true,
            _ => false,
        }
    }

    fn no_process(&self, name: &str, span: Span) -> Diagnostic {
        let names = self.processes().iter().map(|process| process.name.as_str());
        span.error(format!("there is no process `{name}`"))
            .suggest(name, names)
    }

    /// The instance that the arguments pick at run time. A template has one for each combination of
    /// its free parameters, in lexicographic order, so the arguments are the digits of its index.
    fn picked(&mut self, template: &str, arguments: &[ast::Expr], span: Span) -> Result<Owner<'a>> {
        let mut values = Vec::new();
        for argument in arguments {
            values.push(self.value(argument)?);
        }
        let mut instances = Vec::new();
        let mut combinations = Vec::new();
        for process in self.processes() {
            if let Some(combination) = parameters(process, template)
                && combination.len() == arguments.len()
            {
                instances.push(process);
                combinations.push(combination);
            }
        }
        let (Some(first), Some(last)) = (combinations.first(), combinations.last()) else {
            return Err(self.no_process(&format!("{template}(…)"), span));
        };
        let mut index = Value::int(0);
        for (at, value) in values.into_iter().enumerate() {
            let range = Range::new(first[at], last[at]);
            let value = self.within(value, range, "the process {}", arguments[at].span);
            let digit = self.binary(Operator::Subtract, value, Value::int(range.min), span);
            let radix = Value::int(range.count() as i64);
            let shifted = self.binary(Operator::Multiply, index, radix, span);
            index = self.binary(Operator::Add, shifted, digit, span);
        }
        if let [only] = instances[..] {
            // With nothing to choose from, an index out of range would go unnoticed.
            instances.push(only);
        }
        Ok(Owner::Picked {
            index: index.expr,
            instances,
        })
    }

    /// What `lower` makes of the owner.
    pub(super) fn of_owner(
        &mut self,
        owner: &Owner<'a>,
        span: Span,
        lower: Lower<'_, 'a>,
    ) -> Result<Term> {
        match owner {
            Owner::One(process) => lower(self, process),
            Owner::Picked { index, instances } => self.bisect(index, 0, instances, span, lower),
        }
    }

    /// Chooses by halving among `instances`, of which the first has the index `first`.
    fn bisect(
        &mut self,
        index: &Expr,
        first: usize,
        instances: &[&'a Process],
        span: Span,
        lower: Lower<'_, 'a>,
    ) -> Result<Term> {
        if let [only] = instances {
            return lower(self, only);
        }
        // Each test has its own copy of the index.
        let mut nodes = 0;
        Node::Expr(index).each(&mut |_| nodes += 1);
        self.spend(nodes, span)?;
        let (early, late) = instances.split_at(instances.len() / 2);
        let middle = first + early.len();
        let then = self.bisect(index, first, early, span, lower)?;
        let otherwise = self.bisect(index, middle, late, span, lower)?;
        let is_early = Expr::compare(Operator::Less, index.clone(), middle as i64);
        self.choose(is_early, then, otherwise, span)
    }

    /// A variable or a location of `process`.
    pub(super) fn member(&mut self, process: &Process, member: &Name) -> Result<Term> {
        let name = member.text.as_str();
        if let Some(symbol) = process.symbols.get(name) {
            return self.symbol(symbol, name, member.span);
        }
        let Some(location) = process.location(name) else {
            let locations = process.locations.iter().map(|location| &location.name);
            let members = process.symbols.keys().chain(locations).map(String::as_str);
            let message = format!("`{}` has no location or variable `{name}`", process.name);
            return Err(member.span.error(message).suggest(name, members));
        };
        self.effects.reads_state = true;
        Ok(Term::Value(Value::truth(process.is_at(location))))
    }
}
