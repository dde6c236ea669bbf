//! The system definition: from templates and their instances to processes.

use super::arguments::{Argument, Callee, Passing, bind};
use super::declare::{self, Owner};
use super::template;
use super::tree::{Declaration, Document, Instance, Parameter, Template};
use crate::network::{Builder, limits};
use std::collections::{BTreeMap, BTreeSet};
use tagen_lang::arithmetic::Range;
use tagen_lang::ast::{Base, Name};
use tagen_lang::diagnostic::Result;
use tagen_lang::symbols::Symbols;

/// How many instances may be defined each in terms of the one before.
const LONGEST_CHAIN: usize = 100;

/// What a name on the `system` line, or after the `=` of an instance, stands for.
#[derive(Clone, Copy)]
enum Definition<'a> {
    Template(&'a Template),
    Instance {
        instance: &'a Instance,
        /// Among the declarations. An instance may only use earlier ones, so none uses itself.
        position: usize,
    },
}

impl<'a> Definition<'a> {
    fn parameters(self) -> &'a [Parameter] {
        match self {
            Self::Template(template) => &template.parameters,
            Self::Instance { instance, .. } => &instance.parameters,
        }
    }
}

struct Instantiation<'a> {
    builder: &'a mut Builder,
    passing: Passing,
    definitions: BTreeMap<&'a str, Definition<'a>>,
    /// The names on the `system` line, from the lowest priority to the highest.
    system_line: Option<&'a [Vec<Name>]>,
    has_channel_priorities: bool,
}

pub(super) fn system(document: &Document, builder: &mut Builder) -> Result<()> {
    // After a mistake of syntax, names would be missing for no fault of their users.
    if builder.has_errors() {
        for template in &document.templates {
            report_mistakes(template, builder);
        }
        return Ok(());
    }
    let mut instantiation = Instantiation {
        builder,
        passing: Passing::of(document),
        definitions: BTreeMap::new(),
        system_line: None,
        has_channel_priorities: false,
    };
    for template in &document.templates {
        instantiation.define(&template.name, Definition::Template(template))?;
    }
    for (position, declaration) in document.declarations.iter().enumerate() {
        if let Err(mistake) = instantiation.declare(declaration, position) {
            instantiation.builder.mistake(mistake);
            if instantiation.builder.is_hopeless() {
                return Ok(());
            }
        }
    }
    let Some(levels) = instantiation.system_line else {
        return Err(document.end.error("the model has no `system` line"));
    };
    instantiation.instantiate_all(levels);
    Ok(())
}

fn report_mistakes(template: &Template, builder: &mut Builder) {
    for mistake in &template.mistakes {
        builder.mistake(mistake.clone());
    }
}

/// As in `P(1,2)`, or `P` without values.
fn process_name(definition: &Name, values: &[i64]) -> Name {
    let mut name = definition.clone();
    if !values.is_empty() {
        let values: Vec<_> = values.iter().map(i64::to_string).collect();
        name.text += &format!("({})", values.join(","));
    }
    name
}

impl<'a> Instantiation<'a> {
    fn declare(&mut self, declaration: &'a Declaration, position: usize) -> Result<()> {
        match declaration {
            Declaration::Instance(instance) => {
                self.define(&instance.name, Definition::Instance { instance, position })
            }
            Declaration::System(span, levels) => match self.system_line.replace(levels) {
                Some(_) => Err(span.error("there is a `system` line already")),
                None => Ok(()),
            },
            Declaration::Priorities(span, _) => {
                if self.has_channel_priorities {
                    return Err(span.error("channel priorities are declared once"));
                }
                self.has_channel_priorities = true;
                declare::declaration(declaration, Owner::Global, self.builder)
            }
            _ => declare::declaration(declaration, Owner::Global, self.builder),
        }
    }

    fn define(&mut self, name: &'a Name, definition: Definition<'a>) -> Result<()> {
        match self.definitions.insert(&name.text, definition) {
            Some(_) => Err(name.span.error(format!("`{}` is defined twice", name.text))),
            None => Ok(()),
        }
    }

    /// The definition of a name that is used. From here on a template's mistakes count.
    fn resolve(&mut self, name: &Name) -> Result<Definition<'a>> {
        let Some(&definition) = self.definitions.get(name.text.as_str()) else {
            let error = name
                .span
                .error(format!("there is no template `{}`", name.text));
            return Err(error.suggest(&name.text, self.definitions.keys().copied()));
        };
        if let Definition::Template(template) = definition
            && let Some(first) = template.mistakes.first()
        {
            report_mistakes(template, self.builder);
            return Err(first.clone());
        }
        Ok(definition)
    }

    fn instantiate_all(&mut self, levels: &[Vec<Name>]) {
        let mut listed = BTreeSet::new();
        for (priority, level) in (0..).zip(levels) {
            for name in level {
                let is_new = listed.insert(&name.text);
                let outcome = if is_new {
                    self.instantiate(name, priority)
                } else {
                    Err(name.span.error(format!("`{}` is listed twice", name.text)))
                };
                self.builder.report(outcome);
            }
        }
    }

    /// A process for each combination of values of the parameters that are still free.
    fn instantiate(&mut self, name: &Name, priority: u32) -> Result<()> {
        let definition = self.resolve(name)?;
        for values in self.combinations(name, definition.parameters())? {
            let integer = |&value| Argument::integer(value, name.span);
            let arguments = values.iter().map(integer).collect();
            self.follow_chain(
                &process_name(name, &values),
                priority,
                definition,
                arguments,
            )?;
            if self.builder.has_errors() {
                break;
            }
        }
        Ok(())
    }

    /// All values of the free parameters of `name`, in lexicographic order.
    fn combinations(&mut self, name: &Name, parameters: &[Parameter]) -> Result<Vec<Vec<i64>>> {
        let mut combinations: Vec<Vec<i64>> = vec![Vec::new()];
        for parameter in parameters {
            let range = self.free_range(name, parameter)?;
            let count = combinations.len().saturating_mul(range.count() as usize);
            self.builder
                .limit(count, limits::PROCESSES, "processes", name.span)?;
            let mut longer = Vec::new();
            for earlier in &combinations {
                for value in range.values() {
                    longer.push([earlier.as_slice(), &[value]].concat());
                }
            }
            combinations = longer;
        }
        Ok(combinations)
    }

    /// The values of a parameter of `name` that has no argument.
    fn free_range(&mut self, name: &Name, parameter: &Parameter) -> Result<Range> {
        let declarator = &parameter.declarator;
        let ty = self.builder.lowerer.declared_type(declarator)?;
        let is_plain_int = matches!(declarator.ty.base, Base::Int);
        match ty.range() {
            Some(range) if !parameter.by_reference && !is_plain_int => Ok(range),
            _ => {
                let error = name.span.error(format!(
                    "the parameter `{}` of `{}` has no argument",
                    declarator.name.text, name.text
                ));
                Err(error.note("only a bounded integer that is passed by value can be left free"))
            }
        }
    }

    /// Passes the arguments from instance to instance down to a template, and adds the process.
    fn follow_chain(
        &mut self,
        name: &Name,
        priority: u32,
        mut definition: Definition<'a>,
        mut arguments: Vec<Argument>,
    ) -> Result<()> {
        for _ in 0..LONGEST_CHAIN {
            match definition {
                Definition::Template(template) => {
                    return self.process(name, priority, template, arguments);
                }
                Definition::Instance { instance, position } => {
                    definition = self.used_by(instance, position)?;
                    arguments = self.pass_on(instance, arguments)?;
                }
            }
        }
        Err(name.span.error(format!(
            "this is defined through more than {LONGEST_CHAIN} instances, the limit"
        )))
    }

    /// The definition after the `=` of the instance at `position`.
    fn used_by(&mut self, instance: &Instance, position: usize) -> Result<Definition<'a>> {
        let Name { text, span } = &instance.template;
        let definition = self.resolve(&instance.template)?;
        if matches!(definition, Definition::Instance { position: used, .. } if used >= position) {
            return Err(span.error("this must be defined before it is used"));
        }
        let expected = definition.parameters().len();
        let found = instance.arguments.len();
        if expected != found {
            let message = format!("`{text}` takes {expected} arguments, but has {found}");
            return Err(span.error(message));
        }
        Ok(definition)
    }

    /// The arguments that an instance gives, when it is given `arguments`.
    fn pass_on(&mut self, instance: &Instance, arguments: Vec<Argument>) -> Result<Vec<Argument>> {
        let passing = self.passing;
        self.builder.scoped(|builder| {
            bind(
                Callee::Instance,
                &instance.parameters,
                arguments,
                passing,
                builder,
            )?;
            let mut given = Vec::new();
            for expr in &instance.arguments {
                given.push(Argument::evaluate(expr, &mut builder.lowerer)?);
            }
            Ok(given)
        })
    }

    fn process(
        &mut self,
        name: &Name,
        priority: u32,
        template: &Template,
        arguments: Vec<Argument>,
    ) -> Result<()> {
        let builder = &mut *self.builder;
        let id = builder.process(name)?;
        builder.lowerer.scopes.push(Symbols::new());
        let callee = Callee::Process(&name.text);
        let outcome = bind(
            callee,
            &template.parameters,
            arguments,
            self.passing,
            builder,
        )
        .and_then(|()| template::process(template, id, &name.text, builder));
        // The process keeps its scope, in which queries look up `P.x`.
        let symbols = builder.lowerer.scopes.pop();
        let process = &mut builder.network.description.processes[id.index()];
        process.symbols = symbols.expect("the process's scope is open");
        process.priority = priority;
        outcome
    }
}
