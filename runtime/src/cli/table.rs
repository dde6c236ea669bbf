//! A trace at a terminal: who moved and what changed, with what repeats folded.
//!
//! Rows keep the numbers that they have on a pipe and in JSON. Those of delays are left out, since
//! the column of times tells the same.

use super::terminal;
use super::wording::{hanging, items};
use crate::trace::{Entry, Event, Time, Trace};
use std::io::IsTerminal;
use std::iter::zip;
use tagen_lang::description::Description;
use tagen_lang::id::TransitionId;
use tagen_lang::text::printable;

/// The most steps in a round that is recognised.
const LONGEST_ROUND: usize = 64;
/// Fewer steps are not worth folding.
const FEWEST_FOLDED: usize = 6;
/// A longer label pushes the rest of its own row aside, and no other.
const WIDEST_LABEL: usize = 20;

/// The trace as it suits the stream.
pub(super) fn trace_text(trace: &Trace, stream: &impl IsTerminal) -> String {
    if stream.is_terminal() {
        fitted(trace, terminal::width())
    } else {
        trace.to_string()
    }
}

#[derive(Clone, Copy)]
enum Row {
    /// The entry with this number.
    Entry(usize),
    /// Rounds of `steps` each that are not shown.
    Fold { rounds: usize, steps: usize },
}

fn transitions(entry: &Entry) -> impl Iterator<Item = TransitionId> {
    entry.edges().iter().map(|edge| edge.transition())
}

/// The rows for these steps. Of rounds that take the same edges, the first and the last are shown.
fn folded(trace: &Trace, mut steps: &[usize]) -> Vec<Row> {
    let is_alike = |&(&a, &b): &(&usize, &usize)| {
        transitions(&trace.entries[a]).eq(transitions(&trace.entries[b]))
    };
    let mut rows = Vec::new();
    while let Some(&next) = steps.first() {
        let mut best = None;
        let mut most_hidden = FEWEST_FOLDED - 1;
        for length in 1..=LONGEST_ROUND.min(steps.len()) {
            let repeats = zip(steps, &steps[length..]).take_while(is_alike).count() / length;
            let hidden = repeats.saturating_sub(1) * length;
            if hidden > most_hidden {
                most_hidden = hidden;
                best = Some(length);
            }
        }
        let Some(length) = best else {
            rows.push(Row::Entry(next));
            steps = &steps[1..];
            continue;
        };
        rows.extend(steps[..length].iter().copied().map(Row::Entry));
        rows.push(Row::Fold {
            rounds: most_hidden / length,
            steps: length,
        });
        steps = &steps[length + most_hidden..];
    }
    rows
}

fn rows(trace: &Trace) -> Vec<Row> {
    let last = trace.entries.len() - 1;
    let mut rows = vec![Row::Entry(0)];
    let mut shown = 0;
    // The row to which the run returns, and the last, are there even if they are delays.
    for end in trace.loops_to().into_iter().chain([last]) {
        if end == shown {
            continue;
        }
        let is_step = |&at: &usize| matches!(trace.entries[at].event, Event::Step(_));
        let steps: Vec<_> = (shown + 1..=end).filter(is_step).collect();
        rows.append(&mut folded(trace, &steps));
        if !is_step(&end) {
            rows.push(Row::Entry(end));
        }
        shown = end;
    }
    rows
}

/// Who moves from where to where.
pub(super) fn moves(
    transitions: impl Iterator<Item = TransitionId>,
    description: &Description,
) -> Vec<String> {
    let routes = transitions.map(|id| {
        let transition = description.transition(id);
        let process = &description.processes[transition.process.index()];
        (&*process.name, description.arrow(transition))
    });
    items(routes, ": ")
}

pub(super) fn locations(trace: &Trace, entry: &Entry) -> Vec<String> {
    let processes = trace.system.description.processes.iter();
    let names = processes.map(|process| &*process.name);
    items(zip(names, trace.locations(entry)), " in ")
}

/// Those of `new` that differ from the one in their place in `old`.
fn news<T: PartialEq>(
    new: impl Iterator<Item = T>,
    old: impl Iterator<Item = T>,
) -> impl Iterator<Item = T> {
    zip(new, old).filter_map(|(new, old)| (new != old).then_some(new))
}

pub(super) fn changed_variables(trace: &Trace, entry: &Entry, before: &Entry) -> Vec<String> {
    items(news(trace.variables(entry), trace.variables(before)), "=")
}

fn changes(trace: &Trace, at: usize) -> Vec<String> {
    let entry = &trace.entries[at];
    let before = at.checked_sub(1).map(|at| &trace.entries[at]);
    let mut parts = match (&entry.event, before) {
        (Event::Step(_), Some(before)) => [
            moves(transitions(entry), &trace.system.description),
            items(news(trace.clocks(entry), trace.clocks(before)), "="),
            changed_variables(trace, entry, before),
        ]
        .concat(),
        (_, Some(_)) => Vec::new(),
        // What a start does not name is zero.
        (_, None) => {
            let clocks = trace
                .clocks(entry)
                .filter(|&(_, value)| value != trace.time(0));
            let variables = trace.variables(entry).filter(|&(_, value)| value != 0);
            [
                locations(trace, entry),
                items(clocks, "="),
                items(variables, "="),
            ]
            .concat()
        }
    };
    parts.append(&mut trace.rates(entry, before));
    parts
}

/// The last state, without the variables that are as at the start.
fn last_state(trace: &Trace) -> Option<Vec<String>> {
    let [first, .., last] = &trace.entries[..] else {
        return None;
    };
    let clocks = items(trace.clocks(last), "=");
    let variables = changed_variables(trace, last, first);
    Some([locations(trace, last), clocks, variables].concat())
}

fn fold_text(rounds: usize, steps: usize) -> String {
    let times = if rounds == 1 { "time" } else { "times" };
    match steps {
        1 => format!("the same step, {rounds} more {times}"),
        _ => format!("the same {steps} steps, {rounds} more {times}"),
    }
}

fn fitted(trace: &Trace, width: usize) -> String {
    let times: Vec<Time> = trace.timed_entries().map(|(time, _)| time).collect();
    let cells = |cells: [&str; 3]| cells.map(String::from);
    let mut table = vec![(cells(["#", "time", "step"]), vec!["what changed".into()])];
    for row in rows(trace) {
        table.push(match row {
            Row::Entry(at) => {
                let caption = trace.caption(&trace.entries[at]);
                let head = [at.to_string(), times[at].to_string(), caption];
                (head, changes(trace, at))
            }
            Row::Fold { rounds, steps } => (cells([":", ":", ":"]), vec![fold_text(rounds, steps)]),
        });
    }
    table.extend(last_state(trace).map(|state| (cells(["", "", "end"]), state)));

    let widest = |column: usize| {
        let widths = table.iter().map(|(head, _)| head[column].chars().count());
        widths.max().expect("there is a heading")
    };
    let number_width = widest(0);
    let time_width = widest(1);
    let step_width = widest(2).min(WIDEST_LABEL);
    let mut lines = Vec::new();
    for ([number, time, step], parts) in &table {
        let head = format!("  {number:>number_width$}  {time:>time_width$}  {step:step_width$}  ");
        lines.push(hanging(&head, parts, width));
    }
    lines.extend(trace.epilogue().iter().map(|line| format!("  {line}")));
    printable(&lines.join("\n"))
}
