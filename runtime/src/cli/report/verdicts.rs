//! The report: the verdicts above the automata, and the traces beside them.

use super::chart::chart;
use super::diagram::diagrams;
use super::markup::escaped;
use super::page::Page;
use crate::api::{Answer, Error};
use crate::check::Verdict;
use crate::trace::Trace;
use nanoserde::{DeJson, SerJson};
use tagen_lang::description::Description;

/// Of a longer trace, so many entries are drawn at each end. More would make the page slow.
const ENTRIES_AN_END: usize = 1000;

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
    let length = trace.entries.len();
    let ends = [
        0..ENTRIES_AN_END.min(length),
        length.saturating_sub(ENTRIES_AN_END)..length,
    ];
    let chart = chart(trace, &ends);
    format!(
        "<section class='trace' id='t{number}'><code>{query}</code>\
         <nav><button class='first'>Start</button><button class='back'>Back</button>\
         <button class='forth'>Next</button><button class='last'>End</button></nav>\
         {chart}</section>\n"
    )
}

pub(in crate::cli) fn report(description: &Description, rows: &[Row]) -> String {
    let table: String = rows.iter().map(|row| &*row.in_table).collect();
    let traces: String = rows.iter().map(|row| &*row.trace_section).collect();
    let diagrams = diagrams(description);
    let page = Page {
        title: &description.file,
        main: &format!("<div class='verdicts'><table>\n{table}</table></div>\n{diagrams}"),
        side: &traces,
        script: include_str!("verdicts.js"),
        nonce: "",
    };
    page.html()
}
