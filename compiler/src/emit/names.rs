//! Legal and distinct Rust names for whatever a model calls things.

use super::expression::integer;
use super::number;
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use std::collections::{BTreeMap, HashMap, HashSet};
use tagen_lang::description::{Description, Urgency};
use tagen_lang::id::{FunctionId, LocalId, LocationId, ProcessId, TableId};

const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else enum extern false final \
    fn for gen if impl in let loop macro match mod move mut override priv pub ref return self static struct super trait \
    true try type typeof unsafe unsized use virtual where while yield Self";

/// What generated code uses for itself.
const OWN: &str = "state zone moves edge choice rounds cell value clock from complete checked index within runtime \
    SOURCE DESCRIPTION Model Option Result Some None Ok Err From Into Copy Clone Debug PartialEq Eq Default";

/// The words of a name, split at punctuation and where lower case meets upper case.
///
/// Latin-1's letters stay. Others are spelt by number, since rustc warns of mixed scripts and treats some
/// different spellings as one.
fn words(name: &str) -> Vec<String> {
    const LONGEST: usize = 80;
    let (mut words, mut previous) = (Vec::<String>::new(), '_');
    for c in name.chars().take(LONGEST) {
        let plain =
            c.is_ascii_alphanumeric() || c.is_alphabetic() && ('À'..='þ').contains(&c) && c != 'ß';
        match words.last_mut() {
            _ if !plain => words.extend((!c.is_ascii()).then(|| format!("u{:x}", u32::from(c)))),
            Some(word) if previous != '_' && !(previous.is_lowercase() && c.is_uppercase()) => {
                word.extend(c.to_lowercase())
            }
            _ => words.push(c.to_lowercase().collect()),
        }
        previous = if plain { c } else { '_' };
    }
    if words
        .first()
        .is_none_or(|word| word.starts_with(|c: char| c.is_ascii_digit()))
    {
        words.insert(0, "n".into());
    }
    words
}

#[derive(Clone, Copy)]
pub(super) enum Case {
    Snake,
    Constant,
    Camel,
}

/// One namespace.
pub(super) struct Namer {
    /// Each name that is taken, with the last suffix that it was given.
    taken: HashMap<String, u32>,
}

impl Default for Namer {
    fn default() -> Self {
        let mut namer = Self::keywords_only();
        namer
            .taken
            .extend(OWN.split(' ').map(|word| (word.into(), 1)));
        namer
    }
}

impl Namer {
    /// For a namespace in which generated code has nothing of its own.
    pub fn keywords_only() -> Self {
        Self {
            taken: KEYWORDS.split(' ').map(|word| (word.into(), 1)).collect(),
        }
    }

    pub fn fresh(&mut self, name: &str, case: Case) -> Ident {
        let capitalised = |word: &String| {
            word.chars()
                .take(1)
                .flat_map(char::to_uppercase)
                .chain(word.chars().skip(1))
                .collect::<String>()
        };
        let (stem, joint) = match case {
            Case::Snake => (words(name).join("_"), "_"),
            Case::Constant => (words(name).join("_").to_uppercase(), "_"),
            Case::Camel => (words(name).iter().map(capitalised).collect(), ""),
        };
        let mut text = stem.clone();
        while self.taken.contains_key(&text) {
            let suffix = self
                .taken
                .entry(stem.clone())
                .and_modify(|suffix| *suffix += 1)
                .or_insert(2);
            text = format!("{stem}{joint}{suffix}");
        }
        self.taken.insert(text.clone(), 1);
        Ident::new(&text, Span::call_site())
    }
}

/// The module for a specification of this name.
pub fn module_name(name: &str) -> Ident {
    Namer::keywords_only().fresh(name, Case::Snake)
}

/// Something that gets a constant, in the order in which the constants are written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Constant {
    Clock(u32),
    Cell(u32),
    Location(ProcessId, LocationId),
    Channel(u32),
    Table(TableId),
    Edge(usize, bool),
}

/// Names are made when they are first asked for, so that only what is used gets a constant.
pub(super) struct Names<'a> {
    description: &'a Description,
    items: Namer,
    constants: BTreeMap<Constant, Ident>,
    pub functions: BTreeMap<FunctionId, Ident>,
    /// The locals of the function being written.
    locals: HashMap<LocalId, Ident>,
    local_names: HashSet<String>,
}

impl<'a> Names<'a> {
    pub fn new(description: &'a Description) -> Self {
        let (constants, functions) = (BTreeMap::new(), BTreeMap::new());
        Self {
            description,
            items: Namer::default(),
            constants,
            functions,
            locals: HashMap::new(),
            local_names: HashSet::new(),
        }
    }

    fn constant(&mut self, constant: Constant, name: impl FnOnce() -> String) -> Ident {
        self.constants
            .entry(constant)
            .or_insert_with(|| self.items.fresh(&name(), Case::Constant))
            .clone()
    }

    pub fn clock(&mut self, clock: u32) -> Ident {
        let name = &self.description.clocks[clock as usize];
        self.constant(Constant::Clock(clock), || {
            if clock == 0 {
                "zero".into()
            } else {
                name.clone()
            }
        })
    }

    pub fn cell(&mut self, cell: u32) -> Ident {
        let name = &self.description.program.cells[cell as usize].name;
        self.constant(Constant::Cell(cell), || name.clone())
    }

    pub fn process(&mut self, process: ProcessId) -> Ident {
        self.cell(self.description.processes[process.index()].cell.0)
    }

    pub fn location(&mut self, process: ProcessId, location: LocationId) -> Ident {
        let owner = &self.description.processes[process.index()];
        self.constant(Constant::Location(process, location), || {
            format!("{} {}", owner.name, owner.locations[location.index()].name)
        })
    }

    pub fn channel(&mut self, channel: u32) -> Ident {
        let name = &self.description.channels[channel as usize].name;
        self.constant(Constant::Channel(channel), || name.clone())
    }

    pub fn table(&mut self, table: TableId) -> Ident {
        let name = &self.description.program.tables[table.index()].name;
        self.constant(Constant::Table(table), || name.clone())
    }

    /// `timed` tells whether it has a clock guard.
    pub fn edge(&mut self, index: usize, timed: bool) -> Ident {
        let description = self.description;
        self.constant(Constant::Edge(index, timed), || {
            let transition = &description.transitions[index];
            let process = &description.processes[transition.process.index()];
            let [source, target] = [transition.source, transition.target]
                .map(|at| &process.locations[at.index()].name);
            if transition.label == "tau" {
                format!("{} {source} to {target}", process.name)
            } else {
                format!("{} {source} {}", process.name, transition.label)
            }
        })
    }

    pub fn item(&mut self, name: &str) -> Ident {
        self.items.fresh(name, Case::Snake)
    }

    /// The model's own functions carry a prefix, so that no local can hide one.
    pub fn function(&mut self, function: FunctionId) -> Ident {
        let name = &self.description.program.functions[function.index()].name;
        self.functions
            .entry(function)
            .or_insert_with(|| self.items.fresh(&format!("call {name}"), Case::Snake))
            .clone()
    }

    pub fn begin_function(&mut self) {
        self.locals.clear();
        self.local_names.clear();
    }

    pub fn local(&mut self, local: LocalId) -> Ident {
        let name = &self.description.program.locals[local.index()].name;
        let fresh = || {
            let stem = words(name).join("_");
            let like_item = ["call_", "enabled_", "channel_", "sync_"]
                .iter()
                .any(|prefix| stem.starts_with(prefix));
            let mut text = if like_item {
                format!("own_{stem}")
            } else {
                stem
            };
            if self.items.taken.contains_key(&text) || self.local_names.contains(&text) {
                let unused = |text: &String| !self.local_names.contains(text);
                text = (self.local_names.len()..)
                    .map(|suffix| format!("{text}_{suffix}"))
                    .find(unused)
                    .unwrap_or_default();
            }
            self.local_names.insert(text.clone());
            Ident::new(&text, Span::call_site())
        };
        self.locals.entry(local).or_insert_with(fresh).clone()
    }

    /// The definitions of the constants, each kind under a heading.
    pub fn constants(&self) -> TokenStream {
        let (mut all, mut heading) = (TokenStream::new(), "");
        for (&constant, name) in &self.constants {
            let (kind, definition) = self.definition(constant, name);
            all.extend(
                (std::mem::replace(&mut heading, kind) != kind).then(|| quote!(#[doc = #kind])),
            );
            all.extend(definition);
        }
        all.extend(self.numbers());
        all
    }

    /// The modules that number the processes and the transitions.
    fn numbers(&self) -> TokenStream {
        let mut processes = Vec::new();
        for (at, process) in self.description.processes.iter().enumerate() {
            if let Some(name) = self.constants.get(&Constant::Cell(process.cell.0)) {
                let at = number(at);
                processes.push(quote!(pub const #name: ProcessId = ProcessId(#at);));
            }
        }
        let mut transitions = Vec::new();
        for (constant, name) in &self.constants {
            if let Constant::Edge(at, _) = *constant {
                let at = number(at);
                transitions.push(quote!(pub const #name: TransitionId = TransitionId(#at);));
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

    fn definition(&self, constant: Constant, name: &Ident) -> (&'static str, TokenStream) {
        let numbered = |ty: TokenStream, value: u32| {
            let value = number(value as usize);
            quote!(const #name: #ty = #ty(#value);)
        };
        match constant {
            Constant::Clock(clock) => (" Clocks.", numbered(quote!(ClockId), clock)),
            Constant::Cell(cell) => (
                " Cells: variables, and the location of each process.",
                numbered(quote!(CellId), cell),
            ),
            Constant::Location(_, location) => {
                let value = number(location.index());
                (
                    " Locations, as values of their processes' cells.",
                    quote!(const #name: i64 = #value;),
                )
            }
            Constant::Channel(channel) => (" Channels.", numbered(quote!(ChannelId), channel)),
            Constant::Table(table) => {
                let values = &self.description.program.tables[table.index()].values;
                let (len, values) = (number(values.len()), values.iter().copied().map(integer));
                (
                    " Constant arrays and records.",
                    quote!(static #name: [i64; #len] = [#(#values),*];),
                )
            }
            Constant::Edge(index, timed) => {
                let transition = &self.description.transitions[index];
                let source = &self.description.processes[transition.process.index()].locations
                    [transition.source.index()];
                let (timed, committed) = (
                    timed.then(|| quote!(.timed())),
                    (source.urgency == Urgency::Committed).then(|| quote!(.committed())),
                );
                let process = &self.constants[&Constant::Cell(
                    self.description.processes[transition.process.index()]
                        .cell
                        .0,
                )];
                let edge =
                    quote!(Edge::new(transition::#name, process::#process) #timed #committed);
                (
                    " Edges: each transition, with what a synchronisation must know of it.",
                    quote!(const #name: Edge = #edge;),
                )
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn awkward_names_become_legal_and_distinct() {
        let mut namer = Namer::default();
        let names = [
            "a-b", "a_b", "aB", "a_b_2", "fn", "self", "_", "2x", "状", "État",
        ]
        .map(|name| namer.fresh(name, Case::Snake).to_string());
        assert_eq!(
            names,
            [
                "a_b", "a_b_2", "a_b_3", "a_b_2_2", "fn_2", "self_2", "n", "n_2x", "u72b6", "état"
            ]
        );
        assert_eq!(
            ["Self", "D-Turn-L", "u0"].map(|name| namer.fresh(name, Case::Camel).to_string()),
            ["Self2", "DTurnL", "U0"]
        );
    }
}
