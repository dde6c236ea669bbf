//! What generated code calls each part of a model, and the constants that define those names.

use super::draft::{Constant, Draft, Hole, Title};
use super::identifier::{Case, Namespace};
use super::tokens::{integer, number};
use crate::network::Network;
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use std::collections::{BTreeMap, HashMap, HashSet};
use tagen_lang::description::{Description, Urgency};
use tagen_lang::id::{
    CellId, ChannelId, ClockId, FunctionId, LocalId, LocationId, ProcessId, TableId, TransitionId,
};

/// How the functions' names begin that are called where a local is in scope. Such a name may be
/// made after the local's, so no local may begin like this, or it could hide the function.
const CALLED_PREFIXES: [&str; 4] = ["call_", "enabled_", "channel_", "sync_"];

impl Constant {
    /// The doc comment on the first constant of this kind.
    fn heading(self) -> &'static str {
        match self {
            Self::Clock(_) => " Clocks.",
            Self::Cell(_) => " Cells: variables, and the location of each process.",
            Self::Location(..) => " Locations, as values of their processes' cells.",
            Self::Channel(_) => " Channels.",
            Self::Table(_) => " Constant arrays and records.",
            Self::Edge(_) => {
                " Edges: each transition, with what a synchronisation must know of it."
            }
        }
    }

    /// What the model calls it.
    pub fn name(self, description: &Description) -> String {
        match self {
            Self::Clock(ClockId::ZERO) => "zero".into(),
            Self::Clock(clock) => description.clocks[clock.index()].clone(),
            Self::Cell(cell) => description.program.cells[cell.index()].name.clone(),
            Self::Location(process, location) => {
                let process = &description.processes[process.index()];
                let location = &process.locations[location.index()];
                format!("{} {}", process.name, location.name)
            }
            Self::Channel(channel) => description.channels[channel.index()].name.clone(),
            Self::Table(table) => description.program.tables[table.index()].name.clone(),
            Self::Edge(id) => {
                let transition = &description.transitions[id.index()];
                let process = &description.processes[transition.process.index()];
                let source = &process.locations[transition.source.index()].name;
                let target = &process.locations[transition.target.index()].name;
                if transition.label == "tau" {
                    format!("{} {source} to {target}", process.name)
                } else {
                    format!("{} {source} {}", process.name, transition.label)
                }
            }
        }
    }
}

/// What a synchronisation must know of an edge.
pub(super) struct EdgeMarks {
    pub timed: bool,
    pub committed: bool,
}

impl EdgeMarks {
    pub fn of(network: &Network, id: TransitionId) -> Self {
        let transition = network.description.transition(id);
        let process = &network.description.processes[transition.process.index()];
        Self {
            timed: !network.edges[id.index()].guard.atoms.is_empty(),
            committed: process.locations[transition.source.index()].urgency == Urgency::Committed,
        }
    }

    /// The calls that put them on the runtime's `Edge`.
    pub fn calls(&self) -> TokenStream {
        let timed = self.timed.then(|| quote!(.timed()));
        let committed = self.committed.then(|| quote!(.committed()));
        quote!(#timed #committed)
    }
}

/// Names are made when they are first asked for, so that only what is used gets a constant.
pub(super) struct Names<'a> {
    network: &'a Network,
    /// While there is one, the names of constants and functions are its placeholders.
    pub draft: Option<Draft>,
    /// That of the constants and the functions.
    items: Namespace,
    constants: BTreeMap<Constant, Ident>,
    functions: BTreeMap<FunctionId, Ident>,
    /// The locals of the function being written.
    locals: HashMap<LocalId, Ident>,
    /// The same names as text.
    local_names: HashSet<String>,
}

impl<'a> Names<'a> {
    pub fn new(network: &'a Network, draft: Option<Draft>) -> Self {
        Self {
            network,
            draft,
            items: Namespace::beside_generated_code(),
            constants: BTreeMap::new(),
            functions: BTreeMap::new(),
            locals: HashMap::new(),
            local_names: HashSet::new(),
        }
    }

    pub fn constant(&mut self, constant: Constant) -> Ident {
        if let Some(draft) = &mut self.draft {
            return draft.add(Hole::Constant(constant));
        }
        if let Some(known) = self.constants.get(&constant) {
            return known.clone();
        }
        let name = constant.name(&self.network.description);
        let name = self.fresh_constant(&name);
        self.constants.insert(constant, name.clone());
        name
    }

    /// A new name for a constant that the caller defines.
    pub fn fresh_constant(&mut self, name: &str) -> Ident {
        self.items.fresh(name, Case::Constant)
    }

    pub fn clock(&mut self, clock: ClockId) -> Ident {
        self.constant(Constant::Clock(clock))
    }

    pub fn cell(&mut self, cell: CellId) -> Ident {
        self.constant(Constant::Cell(cell))
    }

    /// The cell that holds the process's location. In the module `process`, it is its number.
    pub fn process(&mut self, process: ProcessId) -> Ident {
        self.cell(self.network.description.processes[process.index()].cell)
    }

    pub fn location(&mut self, process: ProcessId, location: LocationId) -> Ident {
        self.constant(Constant::Location(process, location))
    }

    /// The same, for use in a pattern.
    pub fn location_pattern(&mut self, process: ProcessId, location: LocationId) -> Ident {
        match &mut self.draft {
            Some(draft) => draft.add(Hole::Pattern(process, location)),
            None => self.location(process, location),
        }
    }

    pub fn channel(&mut self, channel: ChannelId) -> Ident {
        self.constant(Constant::Channel(channel))
    }

    pub fn table(&mut self, table: TableId) -> Ident {
        self.constant(Constant::Table(table))
    }

    /// The runtime's `Edge` for a transition. In the module `transition`, it is its number.
    pub fn edge(&mut self, transition: TransitionId) -> Ident {
        self.constant(Constant::Edge(transition))
    }

    /// A new name for a function that the emitter adds.
    pub fn fresh_function(&mut self, name: &str) -> Ident {
        match &mut self.draft {
            Some(draft) => draft.add(Hole::Function(Title {
                name: name.into(),
                route: None,
            })),
            None => self.items.fresh(name, Case::Snake),
        }
    }

    /// The same for one that belongs to a transition.
    pub fn fresh_edge_function(&mut self, prefix: &str, id: TransitionId) -> Ident {
        let description = &self.network.description;
        let Some(draft) = &mut self.draft else {
            let edge = self.edge(id);
            return self.fresh_function(&format!("{prefix} {edge}"));
        };
        let transition = description.transition(id);
        draft.add(Hole::Function(Title {
            name: format!("{prefix} {}", Constant::Edge(id).name(description)),
            route: Some((transition.source, transition.target)),
        }))
    }

    /// The model's own functions carry a prefix, so that no local can hide one.
    pub fn function(&mut self, function: FunctionId) -> Ident {
        if let Some(known) = self.function_if_called(function) {
            return known;
        }
        let name = &self.network.description.program.functions[function.index()].name;
        let name = self.fresh_function(&format!("call {name}"));
        self.functions.insert(function, name.clone());
        name
    }

    pub fn function_if_called(&self, function: FunctionId) -> Option<Ident> {
        self.functions.get(&function).cloned()
    }

    /// Frees the names of the locals.
    pub fn begin_function(&mut self) {
        self.locals.clear();
        self.local_names.clear();
    }

    pub fn local(&mut self, local: LocalId) -> Ident {
        if let Some(known) = self.locals.get(&local) {
            return known.clone();
        }
        let text = self.unused_local(&self.network.description.program.locals[local.index()].name);
        let name = Ident::new(&text, Span::call_site());
        self.local_names.insert(text);
        self.locals.insert(local, name.clone());
        name
    }

    fn unused_local(&self, name: &str) -> String {
        let mut stem = Case::Snake.spell(name);
        if CALLED_PREFIXES.iter().any(|start| stem.starts_with(start)) {
            stem.insert_str(0, "own_");
        }
        if !self.items.contains(&stem) && !self.local_names.contains(&stem) {
            return stem;
        }
        (self.local_names.len()..)
            .map(|suffix| format!("{stem}_{suffix}"))
            .find(|text| !self.local_names.contains(text))
            .expect("the suffixes do not run out")
    }

    /// The definitions of the constants, each kind under a heading.
    pub fn constants(&self) -> TokenStream {
        let mut code = TokenStream::new();
        let mut last_heading = None;
        for (&constant, name) in &self.constants {
            let heading = constant.heading();
            if last_heading != Some(heading) {
                code.extend(quote!(#[doc = #heading]));
                last_heading = Some(heading);
            }
            code.extend(self.definition(constant, name));
        }
        code.extend(self.id_modules());
        code
    }

    /// The modules that number the processes and the transitions.
    fn id_modules(&self) -> TokenStream {
        let mut processes = Vec::new();
        for (index, process) in self.network.description.processes.iter().enumerate() {
            if let Some(name) = self.constants.get(&Constant::Cell(process.cell)) {
                let index = number(index);
                processes.push(quote!(pub const #name: ProcessId = ProcessId(#index);));
            }
        }
        let mut transitions = Vec::new();
        for (constant, name) in &self.constants {
            if let Constant::Edge(id) = *constant {
                let index = number(id.index());
                transitions.push(quote!(pub const #name: TransitionId = TransitionId(#index);));
            }
        }
        quote! {
            mod process {
                use super::ProcessId;
                #(#processes)*
            }

            mod transition {
                use super::TransitionId;
                #(#transitions)*
            }
        }
    }

    fn definition(&self, constant: Constant, name: &Ident) -> TokenStream {
        let id = |ty: TokenStream, index: usize| {
            let index = number(index);
            quote!(const #name: #ty = #ty(#index);)
        };
        match constant {
            Constant::Clock(clock) => id(quote!(ClockId), clock.index()),
            Constant::Cell(cell) => id(quote!(CellId), cell.index()),
            Constant::Channel(channel) => id(quote!(ChannelId), channel.index()),
            Constant::Location(_, location) => {
                let value = number(location.index());
                quote!(const #name: i64 = #value;)
            }
            Constant::Table(table) => {
                let values = &self.network.description.program.tables[table.index()].values;
                let len = number(values.len());
                let values = values.iter().copied().map(integer);
                quote!(static #name: [i64; #len] = [#(#values),*];)
            }
            Constant::Edge(transition) => self.edge_definition(transition, name),
        }
    }

    fn edge_definition(&self, id: TransitionId, name: &Ident) -> TokenStream {
        let description = &self.network.description;
        let transition = &description.transitions[id.index()];
        let process = &description.processes[transition.process.index()];
        // Whoever asked for the edge has asked for this name too.
        let process = &self.constants[&Constant::Cell(process.cell)];
        let marks = EdgeMarks::of(self.network, id).calls();
        quote!(const #name: Edge = Edge::new(transition::#name, process::#process) #marks;)
    }
}
