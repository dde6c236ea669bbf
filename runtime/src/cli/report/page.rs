//! One self-contained page: the verdicts, the automata and the traces.

use super::diagram::diagram;
use super::markup::escaped;
use super::timeline::timeline;
use crate::api::{Answer, Error};
use crate::check::Verdict;
use crate::trace::Trace;
use nanoserde::{DeJson, SerJson};
use tagen_lang::description::Description;

const STYLE: &str = include_str!("report.css");
const SCRIPT: &str = include_str!("report.js");

/// The head of an arrow, which all diagrams share.
const ARROW: &str = "<svg width='0' height='0' class='shared'>\
    <marker id='arrow' viewBox='0 0 8 8' refX='7' refY='4' markerWidth='9' markerHeight='9' \
    markerUnits='userSpaceOnUse' orient='auto'><path d='M0 0 8 4 0 8z'/></marker></svg>";

/// What the page has of one query, as HTML.
#[derive(SerJson, DeJson)]
pub struct Row {
    in_table: String,
    /// It is empty without a trace.
    trace_section: String,
}

/// The style sheet's class for a verdict.
fn class(outcome: &Result<Answer, Error>) -> &'static str {
    let Ok(answer) = outcome else {
        return "error";
    };
    match answer.verdict {
        Verdict::Holds(true) => "true",
        Verdict::Holds(false) => "false",
        Verdict::Count(_) | Verdict::Bounds(_) => "value",
    }
}

impl Row {
    /// The `query` is on one line. Its `number` ties its button to the section of its trace.
    pub fn new(number: usize, query: &str, comment: &str, outcome: &Result<Answer, Error>) -> Self {
        let (verdict, detail, trace) = match outcome {
            Ok(answer) => (answer.to_string(), answer.warning(), answer.trace()),
            Err(error) => ("No answer".into(), Some(&*error.message), error.trace()),
        };
        let button = match trace {
            Some(_) => format!("<button data-trace='t{number}'>Show trace</button>"),
            None => String::new(),
        };
        Self {
            in_table: format!(
                "<tr><td class='{class}'>{verdict}<td><code>{query}</code>\
                 <p class='comment'>{comment}</p><pre>{detail}</pre><td>{button}\n",
                class = class(outcome),
                verdict = escaped(&verdict),
                query = escaped(query),
                comment = escaped(comment),
                detail = escaped(detail.unwrap_or_default()),
            ),
            trace_section: trace.map_or(String::new(), |trace| trace_section(number, query, trace)),
        }
    }
}

fn trace_section(number: usize, query: &str, trace: &Trace) -> String {
    let query = escaped(query);
    let timeline = timeline(trace);
    format!(
        "<section class='trace' id='t{number}'><header><button class='back'>← Back</button>\
         <button class='forth'>Next →</button><code>{query}</code></header>\
         {timeline}<ul class='values'></ul></section>\n"
    )
}

pub(in crate::cli) fn report(description: &Description, rows: &[Row]) -> String {
    let table: String = rows.iter().map(|row| &*row.in_table).collect();
    let traces: String = rows.iter().map(|row| &*row.trace_section).collect();
    let diagrams: String = (0..description.processes.len())
        .map(|process| diagram(description, process))
        .collect();
    let name = escaped(&description.file);
    format!(
        "<!DOCTYPE html>\n\
         <html lang='en'><meta charset='utf-8'>\
         <meta name='viewport' content='width=device-width'>\n\
         <title>{name}</title><style>\n{STYLE}</style>\n\
         {ARROW}\n\
         <main><h1>{name}</h1><h2>Verdicts</h2><table>\n{table}</table>\n\
         <h2>Automata</h2><div class='automata'>\n{diagrams}</div></main>\n\
         {traces}<script>\n{SCRIPT}</script></html>\n"
    )
}
