//! A UPPAAL model as it was written.

use tagen_lang::ast::{Declarator, Expr, Name, Type};
use tagen_lang::description::Urgency;
use tagen_lang::diagnostic::{Diagnostic, Span};

pub struct Document {
    /// The global declarations, then those of the system definition.
    pub declarations: Vec<Declaration>,
    pub templates: Vec<Template>,
    pub version: Version,
    /// The end of the text, where what is missing is reported.
    pub end: Span,
}

/// Which syntax a model has shown so far. No file says which it has, and it matters: in the 3.x
/// syntax a parameter without `const` is a reference.
#[derive(Clone, Copy)]
pub enum Version {
    Undecided,
    /// It has a form that only the 3.x syntax has.
    Old,
}

impl Document {
    /// The document of `text`, with nothing in it yet.
    pub fn new(text: &str) -> Self {
        Self {
            declarations: Vec::new(),
            templates: Vec::new(),
            version: Version::Undecided,
            end: Span::new(text.len()..text.len()),
        }
    }

    /// Whether nothing in it rules out the 3.x syntax. Any `const` does here, since an old constant
    /// makes the version [`Version::Old`], and then this is not asked.
    pub fn fits_old_syntax(&self) -> bool {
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
        self.declarations.iter().all(old_declaration) && self.templates.iter().all(old_template)
    }
}

pub enum Declaration {
    Variable(Declarator, Option<Initialiser>),
    Type(Declarator),
    Function(Function),
    /// Channels from the lowest priority to the highest.
    Priorities(Span, Vec<Vec<Prioritised>>),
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

/// An entry of `chan priority`.
pub enum Prioritised {
    /// A channel or an array of channels.
    Channel(Expr),
    /// All channels that are not listed, and the edges without a channel.
    Default,
}

pub enum Initialiser {
    Expr(Expr),
    List(Span, Vec<Item>),
}

/// An item of a list may name its field, as in `{ hi: 7, lo: 2 }`.
pub struct Item {
    pub field: Option<Name>,
    pub value: Initialiser,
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
    If {
        /// The `if` and each `else if`.
        arms: Vec<Arm>,
        otherwise: Vec<Statement>,
    },
    Loop(Loop),
    ForEach(Binding, Vec<Statement>),
    Return(Span, Option<Expr>),
    Assert(Expr),
}

pub struct Arm {
    pub test: Expr,
    pub body: Vec<Statement>,
}

/// `while`, `for` or `do`.
pub struct Loop {
    pub span: Span,
    /// Without one, it runs until it returns.
    pub test: Option<Expr>,
    /// False for `do`.
    pub test_first: bool,
    pub body: Vec<Statement>,
}

/// `name : domain`, in a `select` or a `for`.
pub struct Binding {
    pub name: Name,
    pub domain: Type,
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
    /// The id of a location.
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
    fn name_of<'a>(&'a self, id: &'a Name) -> &'a str {
        self.locations
            .iter()
            .find(|location| location.id == id.text)
            .map_or(&id.text, |location| &location.name.text)
    }

    /// Adds a note that says where the mistake is, since a place in XML tells the user little.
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
    /// The invariant, on one line.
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

    pub fn branchpoint(id: String, name: Name) -> Self {
        Self::new(id, name, Urgency::Committed)
    }
}

pub struct Edge {
    pub span: Span,
    /// The id of a location or a branchpoint, as is `target`.
    pub source: Name,
    pub target: Name,
    pub select: Vec<Binding>,
    pub guard: Vec<Expr>,
    pub sync: Option<Synchronisation>,
    pub update: Vec<Expr>,
    /// The text of each label.
    pub texts: Vec<String>,
}

/// `channel!` or `channel?`
pub struct Synchronisation {
    pub channel: Expr,
    pub sends: bool,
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
