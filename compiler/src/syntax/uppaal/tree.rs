//! A UPPAAL model as it was written.

use tagen_lang::ast::{Declarator, Expr, Name, Type};
use tagen_lang::description::Urgency;
use tagen_lang::diagnostic::{Diagnostic, Span};

#[derive(Default)]
pub struct Document {
    /// The global declarations, then those of the system definition.
    pub declarations: Vec<Declaration>,
    pub templates: Vec<Template>,
    /// Whether it has a form that only the 3.x syntax has.
    pub old_syntax: bool,
    pub end: Span,
}

impl Document {
    /// Whether nothing in it rules out the 3.x syntax, in which a parameter without `const` is a reference.
    pub fn may_be_old(&self) -> bool {
        let old_declaration = |declaration: &Declaration| match declaration {
            Declaration::Variable(declarator, _) => !declarator.ty.prefixes.constant,
            Declaration::Instance(instance) => instance.parameters.is_empty(),
            Declaration::System(..) => true,
            Declaration::Type(_) | Declaration::Function(_) | Declaration::Priorities(..) => false,
        };
        let old_parameter = |parameter: &Parameter| {
            !parameter.by_reference && !parameter.declarator.ty.prefixes.constant
        };
        let old_template = |template: &Template| {
            template.parameters.iter().all(old_parameter)
                && template.declarations.iter().all(old_declaration)
                && template.edges.iter().all(|edge| edge.select.is_empty())
        };
        // An old constant is itself a form that only 3.x has.
        self.old_syntax
            || self.declarations.iter().all(old_declaration)
                && self.templates.iter().all(old_template)
    }
}

pub enum Declaration {
    Variable(Declarator, Option<Initialiser>),
    Type(Declarator),
    Function(Function),
    /// Channels from the lowest priority to the highest; `None` is `default`.
    Priorities(Span, Vec<Vec<Option<Expr>>>),
    Instance(Instance),
    /// Processes from the lowest priority to the highest.
    System(Span, Vec<Vec<Name>>),
}

impl Declaration {
    pub fn span(&self) -> Span {
        match self {
            Self::Variable(declarator, _) | Self::Type(declarator) => declarator.name.span,
            Self::Function(Function { name, .. }) | Self::Instance(Instance { name, .. }) => {
                name.span
            }
            Self::Priorities(span, _) | Self::System(span, _) => *span,
        }
    }
}

pub enum Initialiser {
    Expr(Expr),
    /// Each item may name its field, as in `{ hi: 7, lo: 2 }`.
    List(Span, Vec<(Option<Name>, Initialiser)>),
}

pub struct Parameter {
    pub declarator: Declarator,
    pub by_reference: bool,
}

pub struct Function {
    pub result: Type,
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub body: Vec<Statement>,
}

pub enum Statement {
    Declare(Declaration),
    Block(Vec<Statement>),
    Expr(Expr),
    /// `if` and each `else if`, then what the last `else` does.
    If(Vec<(Expr, Vec<Statement>)>, Vec<Statement>),
    /// `while`, `for` and `do`. Without a test it runs until it returns.
    Loop {
        span: Span,
        test: Option<Expr>,
        test_first: bool,
        body: Vec<Statement>,
    },
    ForEach(Name, Type, Vec<Statement>),
    Return(Span, Option<Expr>),
    Assert(Expr),
}

/// `name(parameters) = template(arguments);`
pub struct Instance {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub template: Name,
    pub arguments: Vec<Expr>,
}

pub struct Template {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub declarations: Vec<Declaration>,
    pub locations: Vec<Location>,
    /// Points at which a transition branches, each as the committed location that it may become.
    pub branchpoints: Vec<Location>,
    pub initial: Option<Name>,
    pub edges: Vec<Edge>,
    /// Mistakes that count only if the template is used.
    pub mistakes: Vec<Diagnostic>,
}

impl Template {
    pub fn new(name: Name) -> Self {
        Self {
            name,
            parameters: Vec::new(),
            declarations: Vec::new(),
            locations: Vec::new(),
            branchpoints: Vec::new(),
            initial: None,
            edges: Vec::new(),
            mistakes: Vec::new(),
        }
    }

    /// The name of the location with this id.
    pub fn name_of<'a>(&'a self, id: &'a Name) -> &'a str {
        self.locations
            .iter()
            .find(|location| location.id == id.text)
            .map_or(&id.text, |location| &location.name.text)
    }

    pub fn in_location(&self, error: Diagnostic, location: &Name) -> Diagnostic {
        error.note(format!(
            "in template {}, location {}",
            self.name.text, location.text
        ))
    }

    pub fn in_edge(&self, error: Diagnostic, edge: &Edge) -> Diagnostic {
        error.note(format!(
            "in template {}, edge {} -> {}",
            self.name.text,
            self.name_of(&edge.source),
            self.name_of(&edge.target)
        ))
    }

    pub fn in_declarations(&self, error: Diagnostic) -> Diagnostic {
        error.note(format!("in template {}", self.name.text))
    }
}

pub struct Location {
    /// What edges call it.
    pub id: String,
    pub name: Name,
    pub urgency: Urgency,
    pub invariant: Vec<Expr>,
    pub text: String,
}

impl Location {
    /// One without an invariant.
    pub fn new(id: String, name: Name, urgency: Urgency) -> Self {
        Self {
            id,
            name,
            urgency,
            invariant: Vec::new(),
            text: String::new(),
        }
    }
}

pub struct Edge {
    pub span: Span,
    pub source: Name,
    pub target: Name,
    pub select: Vec<(Name, Type)>,
    pub guard: Vec<Expr>,
    /// The channel, and whether the edge sends.
    pub sync: Option<(Expr, bool)>,
    pub update: Vec<Expr>,
    /// The text of each label.
    pub texts: Vec<String>,
}

impl Edge {
    pub fn new(span: Span, source: Name, target: Name) -> Self {
        Self {
            span,
            source,
            target,
            select: Vec::new(),
            guard: Vec::new(),
            sync: None,
            update: Vec::new(),
            texts: Vec::new(),
        }
    }
}
