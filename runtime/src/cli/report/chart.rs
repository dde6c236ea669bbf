//! A run as a message sequence chart: a lane for each process that moves, and a row for each entry.
//!
//! A row carries what has changed since the row above, for the page's script: the classes to light
//! up in the diagrams, and the values. Lengths are in pixels.

use super::markup::{escaped, shortened};
use crate::trace::{Entry, Event, Time, Trace};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// The room left of the lanes, for the numbers of the rows and the times.
const LEFT: usize = 84;
const TIME_LETTERS: usize = 8;
/// The lanes share this much, within these bounds for each.
const ALL_LANES: usize = 400;
const LANE_WIDTHS: Range<usize> = 78..130;
const LETTER_WIDTH: usize = 7;
const BOX_HEIGHT: usize = 16;
/// A step has a line for its arrows above its boxes.
const STEP_HEIGHT: usize = 42;
const PLAIN_HEIGHT: usize = 22;
const ARROW_LEVEL: usize = 17;

struct Chart<'a> {
    trace: &'a Trace,
    /// The middle of the lane of each process that has one.
    lanes: BTreeMap<usize, usize>,
    lane_width: usize,
}

impl<'a> Chart<'a> {
    fn new(trace: &'a Trace, shown: impl Iterator<Item = usize>) -> Self {
        let edges = shown.flat_map(|at| trace.entries[at].edges());
        let mut movers: BTreeSet<_> = edges.map(|edge| edge.process().index()).collect();
        let processes = trace.system.description.processes.len();
        if processes * LANE_WIDTHS.start <= ALL_LANES {
            movers.extend(0..processes);
        }
        let lane_width = ALL_LANES / movers.len().max(1);
        let lane_width = lane_width.clamp(LANE_WIDTHS.start, LANE_WIDTHS.end);
        let middles = (LEFT + lane_width / 2..).step_by(lane_width);
        Self {
            trace,
            lanes: movers.into_iter().zip(middles).collect(),
            lane_width,
        }
    }

    fn width(&self) -> usize {
        LEFT + self.lane_width * self.lanes.len()
    }

    /// What fits a lane of a name, and all of it as a tip.
    fn fitted(&self, name: &str) -> String {
        let short = shortened(name, self.lane_width / LETTER_WIDTH);
        if short == name {
            return escaped(name);
        }
        format!("{}<title>{}</title>", escaped(&short), escaped(name))
    }

    fn heads(&self) -> String {
        let width = self.width();
        let mut svg = format!("<svg class='heads' width='{width}' height='{PLAIN_HEIGHT}'>");
        for (&process, x) in &self.lanes {
            let name = self.fitted(&self.trace.system.description.processes[process].name);
            svg += &format!("<text x='{x}' y='{BOX_HEIGHT}'>{name}</text>");
        }
        svg + "</svg>"
    }

    fn location_box(&self, entry: &Entry, process: usize, top: usize) -> String {
        let system = &self.trace.system;
        let location = system.location(&system.description.processes[process], &entry.state);
        let x = self.lanes[&process];
        let width = (LETTER_WIDTH * (location.name.chars().count() + 2)).min(self.lane_width - 2);
        format!(
            "<rect class='place' x='{left}' y='{top}' width='{width}' height='{BOX_HEIGHT}' rx='6'/>\
             <text x='{x}' y='{baseline}'>{name}</text>",
            left = x - width / 2,
            baseline = top + 12,
            name = self.fitted(&location.name),
        )
    }

    /// Arrows from the first participant to the others, and the location of each.
    fn step(&self, entry: &Entry) -> String {
        let movers: Vec<_> = (entry.edges().iter().map(|edge| edge.process().index())).collect();
        let from = self.lanes[&movers[0]];
        let mut svg = format!("<circle cx='{from}' cy='{ARROW_LEVEL}' r='2.5'/>");
        for mover in &movers[1..] {
            let to = self.lanes[mover];
            svg += &format!("<path class='message' d='M{from} {ARROW_LEVEL}H{to}'/>");
        }
        let label = self.trace.caption(entry);
        if label != "tau" {
            let is_leftwards = movers.get(1).is_some_and(|next| self.lanes[next] < from);
            let (x, anchor) = match is_leftwards {
                true => (from - 5, "end"),
                false => (from + 5, "start"),
            };
            let label = escaped(&label);
            svg += &format!("<text class='sync {anchor}' x='{x}' y='12'>{label}</text>");
        }
        for mover in movers {
            svg += &self.location_box(entry, mover, ARROW_LEVEL + 6);
        }
        svg
    }

    /// The classes of an entry's locations in the diagrams.
    fn locations(&self, entry: &Entry) -> Vec<String> {
        let system = &self.trace.system;
        let processes = system.description.processes.iter();
        let ids = processes.map(|process| system.location_field(process).read(&entry.state));
        (ids.enumerate()
            .map(|(number, id)| format!("l{number}-{id}")))
        .collect()
    }

    fn values(&self, entry: &Entry) -> Vec<String> {
        let mut values = Vec::new();
        let stopped = self.trace.stopped(entry);
        for (name, value) in self.trace.clocks(entry) {
            let is_stopped = stopped.contains(&name);
            let note = if is_stopped { " (stopped)" } else { "" };
            values.push(format!("{name} = {value}{note}"));
        }
        for (name, value) in self.trace.variables(entry) {
            values.push(format!("{name} = {value}"));
        }
        values
    }

    /// The attributes that tell how an entry differs from the one in the row `above`.
    fn data(&self, entry: &Entry, above: Option<&Entry>) -> String {
        let news = |of: fn(&Self, &Entry) -> Vec<String>| {
            let old = above.map(|above| of(self, above)).unwrap_or_default();
            let mut new = of(self, entry);
            let mut old = old.iter();
            new.retain(|item| old.next() != Some(item));
            escaped(&new.join("\n"))
        };
        let edges = entry.edges().iter();
        let edges: Vec<_> = (edges.map(|edge| format!("e{}", edge.transition().0))).collect();
        format!(
            "data-locations='{}' data-edges='{}' data-values='{}'",
            news(Self::locations),
            edges.join("\n"),
            news(Self::values)
        )
    }

    /// What a row shows in the lanes, and its height. The first of a stretch has all locations.
    fn content(&self, entry: &Entry, is_first: bool) -> (String, usize) {
        match entry.event {
            _ if is_first => {
                let lanes = self.lanes.keys();
                let boxes = lanes.map(|&process| self.location_box(entry, process, 3));
                (boxes.collect(), PLAIN_HEIGHT)
            }
            Event::Step(_) => (self.step(entry), STEP_HEIGHT),
            Event::Start | Event::Delay(_) => (remark(&self.trace.caption(entry)), PLAIN_HEIGHT),
        }
    }
}

fn remark(text: &str) -> String {
    format!(
        "<text class='remark start' x='{}' y='15'>{text}</text>",
        LEFT + 4
    )
}

fn margin(at: usize, time: Time) -> String {
    let time = shortened(&time.to_string(), TIME_LETTERS);
    format!(
        "<text class='number start' x='2' y='15'>{at}</text>\
         <text class='time end' x='{LEFT}' y='15'>{time}</text>"
    )
}

/// It has the entries of these stretches, which are in order, and says what is left out.
pub(in crate::cli) fn chart(trace: &Trace, stretches: &[Range<usize>]) -> String {
    let chart = Chart::new(trace, stretches.iter().cloned().flatten());
    let width = chart.width();
    let mut rows = String::new();
    let mut top = 0;
    let mut above = None;
    let mut left_out = 0;
    for (at, (time, entry)) in trace.timed_entries().enumerate() {
        let is_shown = stretches.iter().any(|stretch| stretch.contains(&at));
        left_out += usize::from(!is_shown);
        if left_out > 0 && (is_shown || at + 1 == trace.entries.len()) {
            let remark = remark(&format!("{left_out} rows are not drawn"));
            rows += &format!("<g transform='translate(0 {top})'>{remark}</g>");
            top += PLAIN_HEIGHT;
        }
        if !is_shown {
            continue;
        }
        let (content, height) = chart.content(entry, at == 0 || left_out > 0);
        let data = chart.data(entry, above);
        let margin = margin(at, time);
        rows += &format!(
            "<g class='entry' data-at='{at}' {data} transform='translate(0 {top})'>\
             <rect class='row' width='100%' height='{height}'/>{margin}{content}</g>\n"
        );
        top += height;
        above = Some(entry);
        left_out = 0;
    }
    let lanes: String = (chart.lanes.values().map(|x| format!("M{x} 0V{top}"))).collect();
    let heads = chart.heads();
    let ending = escaped(&trace.epilogue().join(" "));
    format!(
        "<ul class='values chips'></ul><div class='chart'>{heads}\
         <svg width='{width}' height='{top}'><path class='lanes' d='{lanes}'/>\n{rows}</svg>\
         <p class='ending'>{ending}</p></div>"
    )
}
