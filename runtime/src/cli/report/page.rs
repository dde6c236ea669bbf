//! One self-contained page: the verdicts, the automata and the traces.

use super::diagram::diagram;
use super::timeline::timeline;
use crate::api::{Answer, Error};
use crate::check::Verdict;
use tagen_lang::description::Description;
use tagen_lang::text::printable;

/// Safe in an element and in a quoted attribute.
pub(super) fn escaped(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

pub(super) fn shortened(text: &str, most: usize) -> String {
    if text.chars().count() <= most {
        text.into()
    } else {
        text.chars().take(most - 1).chain(['…']).collect()
    }
}

pub(crate) fn report(
    description: &Description,
    outcomes: &[(String, Result<Answer, Error>)],
) -> String {
    let (mut rows, mut traces) = (String::new(), String::new());
    for (at, (query, outcome)) in outcomes.iter().enumerate() {
        let query = escaped(query);
        let (class, verdict, detail, trace) = match outcome {
            Ok(answer) => {
                let class = if let Verdict::Holds(holds) = answer.verdict {
                    holds.to_string()
                } else {
                    "value".into()
                };
                (
                    class,
                    answer.to_string(),
                    answer.warning().unwrap_or_default().into(),
                    answer.trace(),
                )
            }
            Err(error) => (
                "error".into(),
                "No answer".into(),
                error.to_string(),
                error.trace(),
            ),
        };
        let button = trace.map_or(String::new(), |_| {
            format!("<button data-trace='t{at}'>Show trace</button>")
        });
        let [verdict, detail] = [verdict, detail].map(|text| escaped(&text));
        rows += &format!(
            "<tr><td class='{class}'>{verdict}<td><code>{query}</code><pre>{detail}</pre><td>{button}\n"
        );
        traces.extend(trace.map(|trace| {
            format!(
                "<section class='trace' id='t{at}'><header><button class='back'>← Back</button>\
                 <button class='forth'>Next →</button><code>{query}</code></header>{}<ul class='values'></ul></section>\n",
                timeline(trace)
            )
        }));
    }
    let diagrams: String = (0..description.processes.len())
        .map(|process| diagram(description, process))
        .collect();
    let (name, style, script) = (
        escaped(&description.file),
        include_str!("report.css"),
        include_str!("report.js"),
    );
    format!(
        "<!DOCTYPE html>\n<html lang='en'><meta charset='utf-8'><meta name='viewport' content='width=device-width'>\n\
         <title>{name}</title><style>\n{style}</style>\n\
         <svg width='0' height='0' class='shared'><marker id='arrow' viewBox='0 0 8 8' refX='7' refY='4' markerWidth='9' \
         markerHeight='9' markerUnits='userSpaceOnUse' orient='auto'><path d='M0 0 8 4 0 8z'/></marker></svg>\n\
         <main><h1>{name}</h1><h2>Verdicts</h2><table>\n{rows}</table>\n\
         <h2>Automata</h2><div class='automata'>\n{diagrams}</div></main>\n{traces}<script>\n{script}</script></html>\n"
    )
}
