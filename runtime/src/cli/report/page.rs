//! One self-contained page: the verdicts, the automata and the traces.

use super::diagram::diagram;
use super::markup::escaped;
use super::timeline::timeline;
use crate::api::{Answer, Error};
use crate::check::Verdict;
use crate::trace::Trace;
use tagen_lang::description::Description;

const STYLE: &str = include_str!("report.css");
const SCRIPT: &str = include_str!("report.js");

/// The head of an arrow, which all diagrams share.
const ARROW: &str = "<svg width='0' height='0' class='shared'>\
    <marker id='arrow' viewBox='0 0 8 8' refX='7' refY='4' markerWidth='9' markerHeight='9' \
    markerUnits='userSpaceOnUse' orient='auto'><path d='M0 0 8 4 0 8z'/></marker></svg>";

/// A row of the table of verdicts.
pub(in crate::cli) struct Row {
    /// On one line.
    pub query: String,
    pub outcome: Result<Answer, Error>,
}

impl Row {
    fn trace(&self) -> Option<&Trace> {
        match &self.outcome {
            Ok(answer) => answer.trace(),
            Err(error) => error.trace(),
        }
    }

    /// The style sheet's class for the verdict.
    fn class(&self) -> &'static str {
        let Ok(answer) = &self.outcome else {
            return "error";
        };
        match answer.verdict {
            Verdict::Holds(true) => "true",
            Verdict::Holds(false) => "false",
            Verdict::Count(_) | Verdict::Bounds(_) => "value",
        }
    }

    /// `number` ties its button to the section of its trace.
    fn html(&self, number: usize) -> String {
        let class = self.class();
        let query = escaped(&self.query);
        let verdict = match &self.outcome {
            Ok(answer) => escaped(&answer.to_string()),
            Err(_) => "No answer".into(),
        };
        let detail = match &self.outcome {
            Ok(answer) => escaped(answer.warning().unwrap_or_default()),
            Err(error) => escaped(&error.message),
        };
        let button = match self.trace() {
            Some(_) => format!("<button data-trace='t{number}'>Show trace</button>"),
            None => String::new(),
        };
        format!(
            "<tr><td class='{class}'>{verdict}\
             <td><code>{query}</code><pre>{detail}</pre><td>{button}\n"
        )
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
    let mut table = String::new();
    let mut traces = String::new();
    for (number, row) in rows.iter().enumerate() {
        table += &row.html(number);
        if let Some(trace) = row.trace() {
            traces += &trace_section(number, &row.query, trace);
        }
    }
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
