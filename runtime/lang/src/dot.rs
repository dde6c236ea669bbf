//! The automata in Graphviz's language.

use crate::description::{Description, Location, Urgency};
use crate::text::printable;

/// A string in which nothing is an escape or an entity, apart from its line breaks.
pub fn quoted(text: &str) -> String {
    let escaped = printable(text)
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;")
        .replace('\n', "\\n");
    format!("\"{escaped}\"")
}

/// A cluster for each process. An initial location has a double border.
pub fn automata(description: &Description) -> String {
    let name = quoted(&description.name);
    let mut dot = format!("digraph {name} {{\n  node [shape=box, style=rounded];\n");
    for (number, process) in description.processes.iter().enumerate() {
        let label = quoted(&process.name);
        dot += &format!("  subgraph cluster_{number} {{\n    label={label};\n");
        for (at, location) in process.locations.iter().enumerate() {
            dot += &format!("    p{number}_{at} [{}];\n", attributes(location));
        }
        dot += "  }\n";
    }
    for edge in &description.transitions {
        let source = format!("p{}_{}", edge.process.0, edge.source.0);
        let target = format!("p{}_{}", edge.process.0, edge.target.0);
        dot += &format!("  {source} -> {target} [label={}];\n", quoted(&edge.text));
    }
    dot + "}\n"
}

fn attributes(location: &Location) -> String {
    let urgency = match location.urgency {
        Urgency::None => "",
        Urgency::Urgent => " (urgent)",
        Urgency::Committed => " (committed)",
    };
    let text = format!("{}{urgency}\n{}", location.name, location.text);
    let mut attributes = format!("label={}", quoted(text.trim_end()));
    if location.initial {
        attributes += ", peripheries=2";
    }
    attributes
}
