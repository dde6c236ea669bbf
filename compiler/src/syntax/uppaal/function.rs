//! Functions. Integers are passed by value and all else by address; there is no recursion.

use super::{body, tree};
use tagen_lang::arithmetic::Range;
use tagen_lang::ast::Name;
use tagen_lang::diagnostic::Result;
use tagen_lang::id::{FunctionId, LocalId};
use tagen_lang::ir::{Address, Expr, Function, Node, Stmt};
use tagen_lang::lower::{Access, Lowerer};
use tagen_lang::symbols::{Home, Parameter, Place, Signature, Symbol, Type};

struct Lowered {
    /// As callers see them.
    parameters: Vec<Parameter>,
    /// The local that holds each parameter, or its address.
    locals: Vec<LocalId>,
    body: Vec<Stmt>,
}

/// Adds a function to the program, under the `name` that traces show.
pub(super) fn function(
    definition: &tree::Function,
    name: String,
    lowerer: &mut Lowerer,
) -> Result<Symbol> {
    let result = lowerer.ty(&definition.result)?;
    if matches!(result.element(), Type::Clock | Type::Channel { .. }) {
        let message = format!("a function cannot return {}", result.describe());
        return Err(definition.result.span.error(message));
    }
    let (lowered, mut effects) = lowerer.with_effects(|lowerer| {
        // The function's own name has a scope to itself, so that a parameter may hide it.
        lowerer.scoped(|lowerer| {
            let recursion = definition.name.span.error("a function cannot call itself");
            lowerer.declare(&definition.name, Symbol::Refused(recursion))?;
            lowerer.scoped(|lowerer| parameters_and_body(definition, &result, lowerer))
        })
    })?;
    let can_fail = |stmt| Node::Stmt(stmt).can_fail(&lowerer.program);
    effects.fails = lowered.body.iter().any(can_fail);
    let functions = &mut lowerer.program.to_mut().functions;
    let function = FunctionId(functions.len() as u32);
    functions.push(Function {
        name,
        parameters: lowered.locals,
        returns: result.size() > 0,
        body: lowered.body,
        effects,
    });
    Ok(Symbol::Function(Signature {
        function,
        parameters: lowered.parameters,
        result,
    }))
}

fn parameters_and_body(
    definition: &tree::Function,
    result: &Type,
    lowerer: &mut Lowerer,
) -> Result<Lowered> {
    let mut parameters = Vec::new();
    let mut locals = Vec::new();
    for written in &definition.parameters {
        let parameter = parameter(written, lowerer)?;
        locals.push(declare_parameter(
            &written.declarator.name,
            &parameter,
            lowerer,
        )?);
        parameters.push(parameter);
    }
    let body = body::lower(definition, result, lowerer)?;
    Ok(Lowered {
        parameters,
        locals,
        body,
    })
}

fn parameter(written: &tree::Parameter, lowerer: &mut Lowerer) -> Result<Parameter> {
    let declarator = &written.declarator;
    let constant = lowerer.qualifiers(&declarator.ty).constant;
    let ty = lowerer.declared_type(declarator)?;
    let can_be_passed = match ty.element() {
        Type::Channel { .. } | Type::Void => false,
        Type::Clock => written.by_reference,
        _ => true,
    };
    if !can_be_passed {
        return Err(declarator.name.span.error(
            "a function takes integers, booleans, arrays, records, and clocks by reference",
        ));
    }
    Ok(Parameter {
        ty,
        by_reference: written.by_reference,
        constant,
    })
}

fn declare_parameter(name: &Name, parameter: &Parameter, lowerer: &mut Lowerer) -> Result<LocalId> {
    let ty = parameter.ty.clone();
    if ty.range().is_some() && !parameter.by_reference {
        let access = if parameter.constant {
            Access::ReadOnly
        } else {
            Access::Writable
        };
        return lowerer.bind_local(name, ty, access);
    }
    let any_address = Range::new(0, u32::MAX.into());
    let local = lowerer.program.to_mut().local(&name.text, any_address);
    // An array or a record that is passed by value arrives as the address of a copy.
    let home = if parameter.by_reference {
        Home::Reference
    } else {
        Home::Scratch
    };
    let place = Place {
        ty,
        home,
        at: Address::indirect(Expr::Local(local)),
        read_only: parameter.constant,
    };
    lowerer.declare(name, Symbol::Variable(place))?;
    Ok(local)
}
