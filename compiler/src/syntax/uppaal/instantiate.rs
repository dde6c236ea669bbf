//! The system definition: from templates and their instances to processes.

use super::tree::{Declaration, Document, Instance, Parameter, Template};
use super::{declare, template};
use crate::network::{Builder, limits};
use std::collections::{BTreeMap, BTreeSet};
use tagen_lang::arithmetic::Range;
use tagen_lang::ast::{Base, Expr, Name};
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::ir::{Address, Storage};
use tagen_lang::lower::Lowerer;
use tagen_lang::symbols::{Field, Home, Place, Symbol, Type};
use tagen_lang::value::Value;

/// How many instances may be defined each in terms of the one before.
const LONGEST_CHAIN: usize = 100;

#[derive(Clone, Copy)]
enum Definition<'a> {
    Template(&'a Template),
    /// With its place among the declarations, since it may only use earlier ones.
    Instance(&'a Instance, usize),
}

impl<'a> Definition<'a> {
    fn parameters(self) -> &'a [Parameter] {
        match self {
            Self::Template(template) => &template.parameters,
            Self::Instance(instance, _) => &instance.parameters,
        }
    }
}

#[derive(Clone)]
enum Argument {
    /// A variable, a clock or a channel.
    Place(Place),
    Values(Type, Vec<i64>),
}

struct Instantiation<'a> {
    document: &'a Document,
    may_be_old: bool,
    definitions: BTreeMap<&'a str, Definition<'a>>,
    builder: &'a mut Builder,
}

pub(super) fn system(document: &Document, builder: &mut Builder) -> Result<()> {
    // After a mistake of syntax, names would be missing for no fault of their users.
    if builder.has_errors() {
        let mistakes = document
            .templates
            .iter()
            .flat_map(|template| &template.mistakes);
        mistakes.for_each(|mistake| _ = builder.report::<()>(Err(mistake.clone())));
        return Ok(());
    }
    let mut instantiation = Instantiation {
        document,
        may_be_old: document.may_be_old(),
        definitions: BTreeMap::new(),
        builder,
    };
    for template in &document.templates {
        instantiation.define(&template.name, Definition::Template(template))?;
    }
    let (mut system, mut prioritised) = (None, false);
    for (at, declaration) in document.declarations.iter().enumerate() {
        let outcome = match declaration {
            Declaration::Instance(instance) => {
                instantiation.define(&instance.name, Definition::Instance(instance, at))
            }
            Declaration::System(span, levels) => system.replace(levels).map_or(Ok(()), |_| {
                Err(span.error("there is a `system` line already"))
            }),
            Declaration::Priorities(span, _) if std::mem::replace(&mut prioritised, true) => {
                Err(span.error("channel priorities are declared once"))
            }
            _ => declare::declaration(declaration, "", instantiation.builder),
        };
        if instantiation.builder.report(outcome).is_none() && instantiation.builder.is_hopeless() {
            return Ok(());
        }
    }
    let levels = system.ok_or_else(|| document.end.error("the model has no `system` line"))?;
    let mut listed = BTreeSet::new();
    for (priority, name) in (0..)
        .zip(levels)
        .flat_map(|(priority, level)| level.iter().map(move |name| (priority, name)))
    {
        let outcome = if listed.insert(&name.text) {
            instantiation.list(name, priority)
        } else {
            Err(name.span.error(format!("`{}` is listed twice", name.text)))
        };
        instantiation.builder.report(outcome);
    }
    Ok(())
}

/// The variable's own leaves, under the parameter's indices and field names.
fn seen_as(variable: &Type, parameter: &Type) -> Type {
    match (variable, parameter) {
        (Type::Array(own, _), Type::Array(element, indices)) => {
            Type::Array(seen_as(own, element).into(), *indices)
        }
        (Type::Struct(own), Type::Struct(fields)) => Type::Struct(
            own.iter()
                .zip(fields)
                .map(|(own, field)| Field {
                    name: field.name.clone(),
                    ty: seen_as(&own.ty, &field.ty),
                })
                .collect(),
        ),
        _ => variable.clone(),
    }
}

fn argument(expr: &Expr, lowerer: &mut Lowerer) -> Result<Argument> {
    match lowerer.place(expr) {
        Ok(place)
            if place.home == Home::State && place.at.offset.is_none() || place.ty.size() == 0 =>
        {
            Ok(Argument::Place(place))
        }
        Ok(place) if place.home == Home::State => {
            let pointer = |lowerer: &mut Lowerer| {
                Ok(vec![Value {
                    expr: lowerer.place(expr)?.at.pointer(),
                    range: Range::ALL,
                }])
            };
            let at = Address::fixed(lowerer.evaluate(expr.span, false, pointer)?[0] as u32);
            Ok(Argument::Place(Place { at, ..place }))
        }
        Ok(place) if place.ty.is_aggregate() => {
            let values = lowerer.evaluate(expr.span, false, |lowerer| {
                declare::expr_values(lowerer, expr, &place.ty)
            })?;
            Ok(Argument::Values(place.ty, values))
        }
        _ => Ok(Argument::Values(Type::Bool, vec![lowerer.constant(expr)?])),
    }
}

impl<'a> Instantiation<'a> {
    fn define(&mut self, name: &'a Name, definition: Definition<'a>) -> Result<()> {
        self.definitions
            .insert(&name.text, definition)
            .map_or(Ok(()), |_| {
                Err(name.span.error(format!("`{}` is defined twice", name.text)))
            })
    }

    fn find(&self, name: &Name) -> Result<Definition<'a>> {
        let missing = || {
            name.span
                .error(format!("there is no template `{}`", name.text))
                .suggest(&name.text, self.definitions.keys().copied())
        };
        self.definitions
            .get(name.text.as_str())
            .copied()
            .ok_or_else(missing)
    }

    /// A process for each combination of values of the parameters that are still free.
    fn list(&mut self, name: &Name, priority: u32) -> Result<()> {
        let definition = self.find(name)?;
        if let Definition::Template(template) = definition {
            self.check(template)?;
        }
        let mut combinations = vec![Vec::new()];
        for Parameter {
            declarator,
            by_reference,
        } in definition.parameters()
        {
            let range = self.builder.lowerer.declared_type(declarator)?.range();
            let bounded = !by_reference && !matches!(declarator.ty.base, Base::Int);
            let Some(range) = range.filter(|_| bounded) else {
                let error = name.span.error(format!(
                    "the parameter `{}` of `{}` has no argument",
                    declarator.name.text, name.text
                ));
                return Err(
                    error.note("only a bounded integer that is passed by value can be left free")
                );
            };
            self.builder.limit(
                combinations.len().saturating_mul(range.count() as usize),
                limits::PROCESSES,
                "processes",
                name.span,
            )?;
            combinations = combinations
                .iter()
                .flat_map(|head: &Vec<i64>| {
                    range
                        .values()
                        .map(move |value| [head, &[value][..]].concat())
                })
                .collect();
        }
        for values in combinations {
            let list = values
                .iter()
                .map(i64::to_string)
                .collect::<Vec<_>>()
                .join(",");
            let text = if values.is_empty() {
                name.text.clone()
            } else {
                format!("{}({list})", name.text)
            };
            let arguments = values
                .into_iter()
                .map(|value| (Argument::Values(Type::Bool, vec![value]), name.span))
                .collect();
            self.process(
                &Name {
                    text,
                    span: name.span,
                },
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

    fn check(&mut self, template: &Template) -> Result<()> {
        template
            .mistakes
            .iter()
            .for_each(|mistake| _ = self.builder.report::<()>(Err(mistake.clone())));
        template
            .mistakes
            .first()
            .map_or(Ok(()), |mistake| Err(mistake.clone()))
    }

    fn process(
        &mut self,
        name: &Name,
        priority: u32,
        mut definition: Definition<'a>,
        mut arguments: Vec<(Argument, Span)>,
    ) -> Result<()> {
        for _ in 0..LONGEST_CHAIN {
            let (instance, position) = match definition {
                Definition::Instance(instance, position) => (instance, position),
                Definition::Template(template) => {
                    let process = self.builder.process(name)?;
                    let owner = format!("{}.", name.text);
                    self.builder.lowerer.scopes.push(Default::default());
                    let outcome = self
                        .bind(&template.parameters, arguments, Some(&owner))
                        .and_then(|()| template::process(template, process, &owner, self.builder));
                    let symbols = self.builder.lowerer.scopes.pop().unwrap_or_default();
                    let process = &mut self.builder.network.description.processes[process.index()];
                    (process.symbols, process.priority) = (symbols, priority);
                    return outcome;
                }
            };
            definition = self.find(&instance.template)?;
            match definition {
                Definition::Template(template) => self.check(template)?,
                Definition::Instance(_, other) if other >= position => {
                    return Err(instance
                        .template
                        .span
                        .error("this must be defined before it is used"));
                }
                Definition::Instance(..) => {}
            }
            let (expected, found) = (definition.parameters().len(), instance.arguments.len());
            if expected != found {
                return Err(instance.template.span.error(format!(
                    "`{}` takes {expected} arguments, but has {found}",
                    instance.template.text
                )));
            }
            self.builder.lowerer.scopes.push(Default::default());
            let evaluated = self
                .bind(&instance.parameters, arguments, None)
                .and_then(|()| {
                    instance
                        .arguments
                        .iter()
                        .map(|expr| Ok((argument(expr, &mut self.builder.lowerer)?, expr.span)))
                        .collect()
                });
            self.builder.lowerer.scopes.pop();
            arguments = evaluated?;
        }
        Err(name.span.error(format!(
            "this is defined through more than {LONGEST_CHAIN} instances, the limit"
        )))
    }

    /// Declares the parameters. Those of a process, the `owner`, are its variables unless they are constant.
    fn bind(
        &mut self,
        parameters: &[Parameter],
        arguments: Vec<(Argument, Span)>,
        owner: Option<&str>,
    ) -> Result<()> {
        let lowerer = &mut self.builder.lowerer;
        // To UPPAAL no parameter hides a global in the type of a later one. It serves only where none fits.
        let outer_types: Vec<_> = parameters
            .iter()
            .map(|parameter| lowerer.declared_type(&parameter.declarator))
            .collect();
        for ((parameter, outer_type), (argument, span)) in
            parameters.iter().zip(outer_types).zip(arguments)
        {
            let Parameter {
                declarator,
                by_reference,
            } = parameter;
            let lowerer = &mut self.builder.lowerer;
            let name = &declarator.name;
            let ty = outer_type.or_else(|_| lowerer.declared_type(declarator))?;
            let constant = lowerer.qualifiers(&declarator.ty).constant;
            let shared = ty.clock_or_channel().is_some();
            let mismatch = |found: String| {
                span.error(format!(
                    "`{}` is {}, but this is {found}",
                    name.text,
                    ty.describe()
                ))
            };
            let symbol = match argument {
                _ if matches!(ty.element(), Type::Ignored(_)) => {
                    Symbol::Variable(Place::new(ty, Home::State, 0))
                }
                Argument::Place(place) if !ty.refers_to(&place.ty) && !ty.same_shape(&place.ty) => {
                    return Err(mismatch(place.ty.describe()));
                }
                Argument::Place(place)
                    if *by_reference || shared || self.may_be_old && !constant =>
                {
                    if !by_reference && !shared && !self.document.old_syntax {
                        let warning = span.error(format!(
                            "`{}` is taken for a reference, as in UPPAAL 3.x",
                            name.text
                        ));
                        lowerer
                            .warn(warning.note("today's syntax has `&` before such a parameter"));
                    }
                    Symbol::Variable(Place {
                        ty: seen_as(&place.ty, &ty),
                        read_only: constant || place.read_only,
                        ..place
                    })
                }
                Argument::Place(_) => {
                    return Err(span
                        .error(format!(
                            "`{}` is passed by value, so this must be a constant",
                            name.text
                        ))
                        .note("write `&` before the parameter to share a variable"));
                }
                Argument::Values(given, _)
                    if !ty.same_shape(&given) || *by_reference && !constant =>
                {
                    return Err(mismatch("a constant of another kind".into()));
                }
                Argument::Values(_, mut values) => {
                    for (value, (_, leaf)) in values.iter_mut().zip(ty.leaves("")) {
                        *value = if *leaf == Type::Bool {
                            (*value != 0).into()
                        } else {
                            *value
                        };
                        if !leaf.range().is_some_and(|range| range.contains(*value)) {
                            return Err(mismatch(value.to_string()));
                        }
                    }
                    let shown = format!("{}{}", owner.unwrap_or_default(), name.text);
                    if constant || owner.is_none() {
                        declare::constant(lowerer, &shown, ty, values)
                    } else {
                        declare::stored(
                            self.builder,
                            &shown,
                            name.span,
                            ty,
                            Storage::Variable,
                            &values,
                        )?
                    }
                }
            };
            self.builder.lowerer.declare(name, symbol)?;
        }
        Ok(())
    }
}
