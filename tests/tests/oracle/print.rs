//! A model as text in its format, and the names that queries and traces use.

use super::model::{
    Atom, Edge, Format, Location, Model, OWN, Process, Relation, Update, Urgency, VALUES,
};

pub const CLOCKS: [&str; 3] = ["x", "y", "z"];
pub const VARIABLES: [&str; 2] = ["v", "w"];

pub fn process(process: usize) -> String {
    format!("A{}", process + 1)
}

pub fn location(process: usize, location: usize) -> String {
    format!("{}{location}", ["a", "b", "c"][process])
}

pub fn label(model: &Model, process: usize, label: usize) -> String {
    match (label, model.format) {
        (OWN, Format::Uppaal) => "tau".into(),
        (OWN, _) => format!("own{}", process + 1),
        _ => format!("s{label}"),
    }
}

pub fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}

/// An amount of time, in lowest terms.
pub fn fraction(model: &Model, units: i64) -> String {
    let common = gcd(units, model.denominator);
    match (units / common, model.denominator / common) {
        (numerator, 1) => numerator.to_string(),
        (numerator, denominator) => format!("{numerator}/{denominator}"),
    }
}

/// Only `.ta` divides exactly. The other formats count in halves at the finest, which decimals can
/// write.
fn constant(model: &Model, units: i64) -> String {
    match model.format {
        Format::Paper => fraction(model, units),
        _ => (units as f64 / model.denominator as f64).to_string(),
    }
}

pub fn atom(model: &Model, atom: &Atom) -> String {
    let (left, relation, right) = match *atom {
        Atom::Clock(x, relation, units) => (CLOCKS[x].into(), relation, constant(model, units)),
        Atom::Difference(x, y, relation, units) => (
            format!("{}-{}", CLOCKS[x], CLOCKS[y]),
            relation,
            constant(model, units),
        ),
        Atom::Varying(x, relation, v) => {
            (CLOCKS[x].into(), relation, format!("{}+1", VARIABLES[v]))
        }
        Atom::Integer(v, relation, value) => (VARIABLES[v].into(), relation, value.to_string()),
    };
    let symbol = match relation {
        Relation::Less => "<",
        Relation::AtMost => "<=",
        Relation::Equal => "==",
        Relation::AtLeast => ">=",
        Relation::Greater => ">",
    };
    format!("{left}{symbol}{right}")
}

fn update(model: &Model, statement: &Update) -> String {
    match *statement {
        Update::Reset(x, _) if model.format == Format::Paper => CLOCKS[x].into(),
        Update::Reset(x, units) => format!("{}={}", CLOCKS[x], constant(model, units)),
        Update::Copy {
            to,
            from,
            offset: 0,
        } => format!("{}={}", CLOCKS[to], CLOCKS[from]),
        Update::Copy { to, from, offset } => {
            format!(
                "{}={}+{}",
                CLOCKS[to],
                constant(model, offset),
                CLOCKS[from]
            )
        }
        Update::Set(v, value) => format!("{}={value}", VARIABLES[v]),
        Update::Bump(v) => format!("{0}=({0}+1)%{VALUES}", VARIABLES[v]),
        Update::Increment(v) => format!("{0}={0}+1", VARIABLES[v]),
        Update::If(ref test, ref then) => {
            format!("if {} then {} end", atom(model, test), update(model, then))
        }
    }
}

fn declared_maximum(model: &Model) -> i64 {
    if model.has_counters {
        30_000
    } else {
        VALUES - 1
    }
}

pub fn join(parts: impl IntoIterator<Item = String>, separator: &str) -> String {
    parts.into_iter().collect::<Vec<_>>().join(separator)
}

/// Nothing at all for an empty text.
fn around(before: &str, text: String, after: &str) -> Option<String> {
    (!text.is_empty()).then(|| format!("{before}{text}{after}"))
}

fn conjunction(model: &Model, atoms: &[Atom]) -> String {
    let parts = atoms.iter().map(|part| atom(model, part));
    match model.format {
        Format::Paper => join(parts.chain(["true".into()]), " ^ "),
        _ => join(parts, " && "),
    }
}

fn updates(model: &Model, edge: &Edge, separator: &str) -> String {
    join(
        edge.updates
            .iter()
            .map(|statement| update(model, statement)),
        separator,
    )
}

fn named(p: usize, process: &Process) -> impl Iterator<Item = (String, &Location)> {
    process
        .locations
        .iter()
        .enumerate()
        .map(move |(at, place)| (location(p, at), place))
}

pub fn model(model: &Model) -> String {
    let lines = match model.format {
        Format::Paper => paper(model),
        Format::TChecker => tchecker(model),
        Format::Uppaal => uppaal(model),
    };
    lines.join("\n") + "\n"
}

/// The labels of the edges and of the synchronisations of these processes, each once.
fn labels(model: &Model, processes: std::ops::Range<usize>) -> Vec<String> {
    let mut names = Vec::new();
    for p in processes {
        let parties = model
            .syncs
            .iter()
            .flatten()
            .filter(|party| party.process == p);
        let used = model.processes[p].edges.iter().map(|edge| edge.label);
        names.extend(
            used.chain(parties.map(|party| party.label))
                .map(|id| label(model, p, id)),
        );
    }
    names.sort();
    names.dedup();
    names
}

fn paper(model: &Model) -> Vec<String> {
    let processes = || model.processes.iter().enumerate();
    let places = |(p, process)| join(named(p, process).map(|(name, _)| name), " ");
    let mut lines = vec![
        "specification random".into(),
        format!("Clocks {} nil", CLOCKS[..model.clocks].join(" ")),
        format!("States {} nil", join(processes().map(places), " ")),
        format!(
            "Labels {} nil",
            labels(model, 0..model.processes.len()).join(" ")
        ),
        "Automata".into(),
    ];
    for (p, process) in processes() {
        lines.push(format!("( Locations {} nil", places((p, process))));
        lines.push(format!(
            "  Labels {} nil",
            labels(model, p..p + 1).join(" ")
        ));
        lines.push("  Invariants".into());
        for (name, place) in named(p, process) {
            lines.push(format!(
                "    {name} : {}",
                conjunction(model, &place.invariant)
            ));
        }
        lines.push("    nil\n  Transitions".into());
        for edge in &process.edges {
            let from = location(p, edge.from);
            let to = location(p, edge.to);
            let guard = conjunction(model, &edge.guard);
            let resets = updates(model, edge, " ");
            lines.push(format!(
                "    {from}, {} : {guard}, {resets} nil, {to} .",
                label(model, p, edge.label)
            ));
        }
        lines.push("    nil ) .".into());
    }
    lines.push("nil end".into());
    lines
}

fn tchecker(model: &Model) -> Vec<String> {
    let mut lines = vec!["system:random".to_owned()];
    lines.extend(
        labels(model, 0..model.processes.len())
            .iter()
            .map(|name| format!("event:{name}")),
    );
    lines.extend(
        CLOCKS[..model.clocks]
            .iter()
            .map(|name| format!("clock:1:{name}")),
    );
    lines.extend(
        VARIABLES[..model.variables]
            .iter()
            .map(|name| format!("int:1:0:{}:0:{name}", declared_maximum(model))),
    );
    for (p, automaton) in model.processes.iter().enumerate() {
        let owner = process(p);
        lines.push(format!("process:{owner}"));
        for (name, place) in named(p, automaton) {
            let attributes = [
                place.initial.then(|| "initial:".into()),
                (place.urgency == Urgency::Urgent).then(|| "urgent:".into()),
                (place.urgency == Urgency::Committed).then(|| "committed:".into()),
                around("invariant: ", conjunction(model, &place.invariant), ""),
            ];
            lines.push(format!(
                "location:{owner}:{name}{{{}}}",
                join(attributes.into_iter().flatten(), " : ")
            ));
        }
        for edge in &automaton.edges {
            let attributes = [
                around("provided: ", conjunction(model, &edge.guard), ""),
                around("do: ", updates(model, edge, "; "), ""),
            ];
            let attributes = join(attributes.into_iter().flatten(), " : ");
            let from = location(p, edge.from);
            let to = location(p, edge.to);
            lines.push(format!(
                "edge:{owner}:{from}:{to}:{}{{{attributes}}}",
                label(model, p, edge.label)
            ));
        }
    }
    for sync in &model.syncs {
        let parties = sync.iter().map(|party| {
            let event = label(model, party.process, party.label);
            format!(
                "{}@{event}{}",
                process(party.process),
                if party.weak { "?" } else { "" }
            )
        });
        lines.push(format!("sync:{}", join(parties, ":")));
    }
    lines
}

/// `a, b < c`, from names with their priorities.
fn ranking(mut names: Vec<(i32, String)>) -> String {
    names.sort();
    let levels = names.chunk_by(|a, b| a.0 == b.0);
    join(
        levels.map(|level| join(level.iter().map(|(_, name)| name.clone()), ", ")),
        " < ",
    )
}

fn uppaal(model: &Model) -> Vec<String> {
    let mut lines = vec![format!("clock {};", CLOCKS[..model.clocks].join(", "))];
    lines.extend(
        VARIABLES[..model.variables]
            .iter()
            .map(|name| format!("int[0,{}] {name};", declared_maximum(model))),
    );
    let mut ranked = vec![(0, "default".to_owned())];
    for channel in &model.channels {
        let name = label(model, 0, channel.label);
        let urgent = if channel.urgent { "urgent " } else { "" };
        lines.push(format!(
            "{urgent}{}chan {name};",
            if channel.broadcast { "broadcast " } else { "" }
        ));
        ranked.extend((channel.priority != 0).then_some((channel.priority, name)));
    }
    lines.extend((ranked.len() > 1).then(|| format!("chan priority {};", ranking(ranked))));
    for (p, automaton) in model.processes.iter().enumerate() {
        lines.push(format!("process {}() {{", process(p)));
        let states = named(p, automaton).map(|(name, place)| {
            let rates = place.rates.iter().map(|rate| {
                let value = (rate.runs_if).map_or("0".into(), |test| atom(model, &test));
                format!("{}' == ({value})", CLOCKS[rate.clock])
            });
            let tests = place.invariant.iter().map(|part| atom(model, part));
            name + &around(" { ", join(tests.chain(rates), " && "), " }").unwrap_or_default()
        });
        lines.push(format!("  state {};", join(states, ", ")));
        for (keyword, urgency) in [
            ("  commit ", Urgency::Committed),
            ("  urgent ", Urgency::Urgent),
        ] {
            let marked = named(p, automaton).filter(|(_, place)| place.urgency == urgency);
            lines.extend(around(
                keyword,
                join(marked.map(|(name, _)| name), ", "),
                ";",
            ));
        }
        let edges = automaton.edges.iter().map(|edge| {
            let direction = if edge.sends { "!" } else { "?" };
            let parts = [
                around("guard ", conjunction(model, &edge.guard), ";"),
                (edge.label != OWN)
                    .then(|| format!("sync {}{direction};", label(model, p, edge.label))),
                around("assign ", updates(model, edge, ", "), ";"),
            ];
            let parts = join(parts.into_iter().flatten(), " ");
            format!(
                "    {} -> {} {{ {parts} }}",
                location(p, edge.from),
                location(p, edge.to)
            )
        });
        lines.push(format!(
            "  init {};\n  trans\n{};\n}}",
            location(p, 0),
            join(edges, ",\n")
        ));
    }
    let ranked = model
        .processes
        .iter()
        .enumerate()
        .map(|(p, automaton)| (automaton.priority, process(p)));
    lines.push(format!("system {};", ranking(ranked.collect())));
    lines
}
