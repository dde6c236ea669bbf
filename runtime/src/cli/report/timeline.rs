//! A trace as SVG: a column for each entry, and a lane for each automaton. Lengths are in pixels.

use super::markup::{escaped, shortened};
use crate::trace::{Entry, Event, Time, Trace};

/// More would make the page slow.
const MOST_COLUMNS: usize = 2000;
const COLUMN_WIDTH: usize = 84;
const LANE_HEIGHT: usize = 26;
/// The room above the lanes, for the two lines that head each column.
const TOP: usize = 40;
/// The room left of the columns, for the names of the processes.
const LEFT: usize = 120;

// How many letters fit into those rooms.
const PROCESS_LETTERS: usize = 15;
const HEADING_LETTERS: usize = 12;
const LOCATION_LETTERS_A_COLUMN: usize = 10;

// A location's box keeps this far from the borders of its columns and its lane, and its name this
// far from the left one.
const INSET_X: usize = 2;
const INSET_Y: usize = 3;
const TEXT_INSET: usize = 10;

fn lane_top(process: usize) -> usize {
    TOP + LANE_HEIGHT * process
}

fn lane_middle(process: usize) -> usize {
    lane_top(process) + LANE_HEIGHT / 2
}

fn column_left(entry: usize) -> usize {
    LEFT + COLUMN_WIDTH * entry
}

/// The name of a process, and a box for each of its stays in a location.
fn lane(trace: &Trace, entries: &[Entry], number: usize) -> String {
    let system = &trace.system;
    let process = &system.description.processes[number];
    let field = system.location_field(process);
    let middle = lane_middle(number);
    let name = escaped(&shortened(&process.name, PROCESS_LETTERS));
    let mut svg = format!("<text class='lane' x='4' y='{middle}'>{name}</text>");
    let mut left = LEFT;
    for stay in entries.chunk_by(|a, b| field.read(&a.state) == field.read(&b.state)) {
        let location = system.location(process, &stay[0].state);
        let letters = LOCATION_LETTERS_A_COLUMN * stay.len();
        let length = COLUMN_WIDTH * stay.len();
        svg += &format!(
            "<rect class='stay' x='{x}' y='{y}' width='{width}' height='{height}' rx='4'/>",
            x = left + INSET_X,
            y = lane_top(number) + INSET_Y,
            width = length - 2 * INSET_X,
            height = LANE_HEIGHT - 2 * INSET_Y,
        );
        svg += &format!(
            "<text class='place' x='{x}' y='{middle}'>{name}</text>",
            x = left + TEXT_INSET,
            name = escaped(&shortened(&location.name, letters)),
        );
        left += length;
    }
    svg
}

/// The ids, in the diagrams, of an entry's locations and of the edges that led to them.
fn lit_ids(trace: &Trace, entry: &Entry) -> Vec<String> {
    let system = &trace.system;
    let mut ids = Vec::new();
    for (number, process) in system.description.processes.iter().enumerate() {
        let location = system.location_field(process).read(&entry.state);
        ids.push(format!("l{number}-{location}"));
    }
    if let Event::Step(step) = &entry.event {
        for edge in &step.edges {
            ids.push(format!("e{}", edge.transition().0));
        }
    }
    ids
}

fn values(trace: &Trace, entry: &Entry) -> Vec<String> {
    let mut values = Vec::new();
    let stopped = trace.stopped(entry);
    for (name, value) in trace.clocks(entry) {
        let note = if stopped.contains(&name) {
            " (stopped)"
        } else {
            ""
        };
        values.push(format!("{name} = {value}{note}"));
    }
    for (name, value) in trace.variables(entry) {
        values.push(format!("{name} = {value}"));
    }
    values
}

/// A column has a dot for each participant of its step, and carries what the page shows when it is
/// chosen: the ids to light up, and the values.
fn column(trace: &Trace, at: usize, time: Time, height: usize) -> String {
    let entry = &trace.entries[at];
    let left = column_left(at);
    let middle = left + COLUMN_WIDTH / 2;
    let mut dots = String::new();
    if let Event::Step(step) = &entry.event {
        for edge in &step.edges {
            let y = lane_middle(edge.process().index());
            dots += &format!("<circle cx='{left}' cy='{y}' r='4'/>");
        }
    }
    let lit = lit_ids(trace, entry).join(" ");
    let values = escaped(&values(trace, entry).join("\n"));
    let heading = escaped(&shortened(&trace.caption(entry), HEADING_LETTERS));
    format!(
        "<g class='entry' data-lit='{lit}' data-values='{values}'>\
         <rect x='{left}' width='{COLUMN_WIDTH}' height='{height}'/>{dots}\
         <text x='{middle}' y='12'>{heading}</text>\
         <text class='time' x='{middle}' y='28'>#{at}, t = {time}</text></g>"
    )
}

pub(super) fn timeline(trace: &Trace) -> String {
    let lanes = trace.system.description.processes.len();
    let columns = trace.entries.len().min(MOST_COLUMNS);
    let width = column_left(columns);
    let height = lane_top(lanes);
    let mut svg = format!("<div class='scroll'><svg width='{width}' height='{height}'>");
    for number in 0..lanes {
        svg += &lane(trace, &trace.entries[..columns], number);
    }
    for (at, (time, _)) in trace.timed_entries().take(columns).enumerate() {
        svg += &column(trace, at, time, height);
    }
    let mut notes = trace.epilogue();
    if columns < trace.entries.len() {
        notes.push(format!("Only the first {MOST_COLUMNS} entries are drawn."));
    }
    let notes = escaped(&notes.join(" "));
    format!("{svg}</svg></div><p class='ending'>{notes}</p>")
}
