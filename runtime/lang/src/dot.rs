//! The automata in Graphviz's language.

use crate::description::{Description, Urgency};
use crate::text::printable;

/// A string in which nothing is an escape or an entity, apart from its line breaks.
pub fn quoted(text: &str) -> String {
    format!(
        "\"{}\"",
        printable(text)
            .replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
            .replace('\n', "\\n")
    )
}

/// A cluster for each process. An initial location has a double border.
pub fn automata(description: &Description) -> String {
    let mut dot = format!(
        "digraph {} {{\n  node [shape=box, style=rounded];\n",
        quoted(&description.name)
    );
    for (number, process) in description.processes.iter().enumerate() {
        dot += &format!(
            "  subgraph cluster_{number} {{\n    label={};\n",
            quoted(&process.name)
        );
        for (at, location) in process.locations.iter().enumerate() {
            let urgency = match location.urgency {
                Urgency::None => "",
                Urgency::Urgent => " (urgent)",
                Urgency::Committed => " (committed)",
            };
            let label = quoted(format!("{}{urgency}\n{}", location.name, location.text).trim_end());
            dot += &format!(
                "    p{number}_{at} [label={label}{}];\n",
                if location.initial {
                    ", peripheries=2"
                } else {
                    ""
                }
            );
        }
        dot += "  }\n";
    }
    for edge in &description.transitions {
        let (process, label) = (edge.process.0, quoted(&edge.text));
        dot += &format!(
            "  p{process}_{} -> p{process}_{} [label={label}];\n",
            edge.source.0, edge.target.0
        );
    }
    dot + "}\n"
}
