//! The network of timed automata to which every format lowers. Nothing after it asks where a model came from.

mod builder;
mod guard;

pub use builder::{Builder, limits};

use tagen_lang::arithmetic::Range;
use tagen_lang::description::Description;
use tagen_lang::id::{LocalId, ProcessId};
use tagen_lang::ir::{Address, Atom, Expr, Node, Stmt};

pub struct Network {
    /// The names, the places in the source, the cells and the functions.
    pub description: Description,
    /// For each process, that of each location.
    pub invariants: Vec<Vec<Guard>>,
    /// One for each of the description's transitions.
    pub edges: Vec<Edge>,
    pub syncs: Vec<Sync>,
}

/// A condition on integers and a conjunction of clock constraints.
#[derive(Clone, Debug)]
pub struct Guard {
    pub condition: Expr,
    /// Each applies only where the condition beside it holds.
    pub atoms: Vec<(Expr, Atom)>,
}

impl Default for Guard {
    fn default() -> Self {
        Self {
            condition: Expr::TRUE,
            atoms: Vec::new(),
        }
    }
}

impl Guard {
    /// What its clock constraints evaluate.
    pub fn timed_nodes(&self) -> impl Iterator<Item = Node<'_>> {
        self.atoms
            .iter()
            .flat_map(|(when, atom)| [when].into_iter().chain(atom.expressions()))
            .map(Node::Expr)
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        [Node::Expr(&self.condition)]
            .into_iter()
            .chain(self.timed_nodes())
    }
}

#[derive(Clone, Debug, Default)]
pub struct Edge {
    /// The edge stands for each combination of values of these.
    pub select: Vec<(LocalId, Range)>,
    pub guard: Guard,
    pub action: Action,
    pub update: Vec<Stmt>,
}

impl Edge {
    /// How many combinations of values it stands for.
    pub fn choices(&self) -> u64 {
        self.select.iter().fold(1, |product, (_, range)| {
            product.saturating_mul(range.count())
        })
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        let channel = self
            .port()
            .and_then(|port| port.channel.offset.as_deref())
            .map(Node::Expr);
        self.guard
            .nodes()
            .chain(channel)
            .chain(self.update.iter().map(Node::Stmt))
    }

    pub fn port(&self) -> Option<&Port> {
        if let Action::Channel(port) = &self.action {
            Some(port)
        } else {
            None
        }
    }
}

/// With whom an edge is taken.
#[derive(Clone, Debug, Default)]
pub enum Action {
    #[default]
    Alone,
    /// With the other parties of any [`Sync`] that names its process and its label.
    Event,
    /// With whoever is at the other end of the channel.
    Channel(Port),
}

#[derive(Clone, Debug)]
pub struct Port {
    pub channel: Address,
    pub sends: bool,
    pub broadcast: bool,
    pub urgent: bool,
}

/// Processes that move together. Their updates run in this order.
pub struct Sync(pub Vec<Party>);

#[derive(Clone, Debug)]
pub struct Party {
    pub process: ProcessId,
    pub label: String,
    /// Whether the others go on without it where it has no such edge.
    pub weak: bool,
}

impl Network {
    /// All code outside the functions.
    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        self.edges
            .iter()
            .flat_map(Edge::nodes)
            .chain(self.invariants.iter().flatten().flat_map(Guard::nodes))
    }
}
