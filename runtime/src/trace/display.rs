//! A trace for people and for programs, in the model's own names.

use super::{Ending, Entry, Event, Time, Trace};
use crate::json::Json;
use crate::limits::{Limit, Limits};
use crate::model::Edge;
use std::fmt;
use std::iter::zip;
use std::time::Duration;
use tagen_lang::diagnostic::LineIndex;
use tagen_lang::text::printable;

/// How many copies of a trace's text are alive at once, on its way to the output.
const COPIES: usize = 4;
/// What a slow or busy machine prints of a trace.
const BYTES_A_SECOND: f64 = 5e6;
/// Printing may end this long after the time limit.
const PRINTING_GRACE: Duration = Duration::from_millis(500);
/// How many entries tell the length of the whole text.
const SAMPLES: usize = 16;

impl Trace {
    /// The name of each process's location.
    pub(crate) fn locations<'a>(&'a self, entry: &'a Entry) -> impl Iterator<Item = &'a str> {
        let processes = self.system.description.processes.iter();
        processes.map(|process| self.system.location(process, &entry.state).name.as_str())
    }

    /// The name and the value of each clock but the zero clock.
    pub(crate) fn clocks<'a>(&'a self, entry: &'a Entry) -> impl Iterator<Item = (&'a str, Time)> {
        let named = zip(&self.system.description.clocks, &entry.clocks).skip(1);
        named.map(|(name, &value)| (name.as_str(), self.time(value)))
    }

    /// The names of the clocks that stand still in an entry's state.
    pub(crate) fn stopped(&self, entry: &Entry) -> Vec<&str> {
        let names = &self.system.description.clocks;
        let stopped = self.system.stopped_in(&entry.state);
        stopped.clocks().map(|clock| &*names[clock]).collect()
    }

    pub(crate) fn variables<'a>(
        &'a self,
        entry: &'a Entry,
    ) -> impl Iterator<Item = (&'a str, i64)> {
        let variables = self.system.description.variables();
        variables.map(|(at, cell)| (cell.name.as_str(), self.system.field(at).read(&entry.state)))
    }

    fn edge_json(&self, edge: Edge, lines: &LineIndex) -> Json {
        let description = &self.system.description;
        let transition = description.transition(edge.transition());
        let process = &description.processes[transition.process.index()];
        let [from, to] = [transition.source, transition.target]
            .map(|location| Json::text(&process.locations[location.index()].name));
        Json::object([
            ("process", Json::text(&process.name)),
            ("from", from),
            ("to", to),
            ("line", Json::literal(lines.line(transition.span))),
        ])
    }

    fn entry_json(&self, entry: &Entry, lines: &LineIndex) -> Json {
        let mut fields = Vec::new();
        if let Event::Delay(delay) = entry.event {
            fields.push(("delay", Json::text(self.time(delay))));
        }
        if let Some(label) = self.label(entry) {
            fields.push(("label", Json::text(label)));
        }
        let locations = self.locations(entry).map(Json::text);
        let clocks = self
            .clocks(entry)
            .map(|(name, value)| (name, Json::text(value)));
        let variables = self
            .variables(entry)
            .map(|(name, value)| (name, Json::literal(value)));
        fields.push(("locations", Json::array(locations)));
        fields.push(("clocks", Json::object(clocks)));
        fields.push(("variables", Json::object(variables)));
        if self.system.description.has_stopwatches() {
            let stopped = self.stopped(entry).into_iter().map(Json::text);
            fields.push(("stopped", Json::array(stopped)));
        }
        if let Event::Step(step) = &entry.event {
            let edges = step.edges.iter().map(|&edge| self.edge_json(edge, lines));
            fields.push(("edges", Json::array(edges)));
        }
        Json::object(fields)
    }

    pub(super) fn json(&self) -> Json {
        let lines = LineIndex::new(&self.system.description.source);
        Json::array(
            self.entries
                .iter()
                .map(|entry| self.entry_json(entry, &lines)),
        )
    }

    /// About the length of the JSON, which names everything in each entry and so is longer than the
    /// table.
    fn text_bytes(&self) -> usize {
        let stride = self.entries.len().div_ceil(SAMPLES);
        // The lengths of the numbers of lines make no difference.
        let lines = LineIndex::new("");
        let mut longest = 0;
        for entry in self.entries.iter().rev().step_by(stride) {
            longest = self
                .entry_json(entry, &lines)
                .to_string()
                .len()
                .max(longest);
        }
        longest.saturating_mul(self.entries.len())
    }

    /// Checks that there are the memory and the time that printing takes. It happens after the
    /// answer, where no limit is looked at.
    pub(crate) fn check_printable(&self, limits: &Limits) -> Result<(), Limit> {
        let bytes = self.text_bytes();
        limits.check(bytes.saturating_mul(COPIES).saturating_add(self.bytes()))?;
        let time = Duration::from_secs_f64(bytes as f64 / BYTES_A_SECOND);
        limits.check_time_for(time.saturating_sub(PRINTING_GRACE))
    }

    /// The fields that stand beside an answer or an error.
    pub(crate) fn json_fields(&self) -> Vec<(&'static str, Json)> {
        let mut fields = vec![("trace", self.json())];
        match self.ending {
            Ending::Reached | Ending::Illegal => {}
            Ending::Stuck => fields.push(("ending", Json::text("stuck"))),
            Ending::Waits => fields.push(("ending", Json::text("waits"))),
            Ending::Loops {
                to,
                exactly,
                instantly,
            } => fields.extend([
                ("ending", Json::text("loops")),
                ("loop", Json::literal(to)),
                ("exact", Json::literal(exactly)),
                ("zeno", Json::literal(instantly)),
            ]),
        }
        fields
    }

    /// How the run goes on, in words.
    pub(crate) fn epilogue(&self) -> Vec<String> {
        match self.ending {
            Ending::Reached => Vec::new(),
            Ending::Illegal => vec!["The illegal step can be taken here.".into()],
            Ending::Stuck => {
                vec!["The run is stuck: no action is possible, now or after any delay.".into()]
            }
            Ending::Waits => vec!["The run waits here for ever.".into()],
            Ending::Loops {
                to,
                exactly,
                instantly,
            } => {
                let mut lines = vec![format!(
                    "The run loops: it returns to row {to} and repeats for ever."
                )];
                if !exactly {
                    let line = "This is one round; no timing was found that repeats exactly.";
                    lines.push(line.into());
                }
                if instantly {
                    lines.push("The loop can take no time.".into());
                }
                lines
            }
        }
    }

    /// `name=value` for each clock and each variable that is not as it was `before`.
    fn values(&self, entry: &Entry, before: Option<&Entry>) -> Vec<String> {
        let old_clocks = before.into_iter().flat_map(|old| self.clocks(old));
        let old_variables = before.into_iter().flat_map(|old| self.variables(old));
        let mut values = changed(self.clocks(entry), old_clocks);
        values.append(&mut changed(self.variables(entry), old_variables));
        values
    }

    /// `x stops` or `x runs` for each clock whose rate is not as it was `before`.
    pub(crate) fn rates(&self, entry: &Entry, before: Option<&Entry>) -> Vec<String> {
        let system = &self.system;
        let old = before.map_or_else(Default::default, |old| system.stopped_in(&old.state));
        let new = system.stopped_in(&entry.state);
        let mut changes = Vec::new();
        for clock in system.description.stopwatches.iter().map(|id| id.index()) {
            let name = &system.description.clocks[clock];
            match (old.contains(clock), new.contains(clock)) {
                (false, true) => changes.push(format!("{name} stops")),
                (true, false) => changes.push(format!("{name} runs")),
                (true, true) | (false, false) => {}
            }
        }
        changes
    }

    /// What an entry changed; for the first, everything.
    fn changes(&self, entry: &Entry, before: Option<&Entry>) -> String {
        let description = &self.system.description;
        let mut parts = Vec::new();
        match &entry.event {
            Event::Start => {
                for (process, location) in zip(&description.processes, self.locations(entry)) {
                    parts.push(format!("{}.{location}", process.name));
                }
            }
            Event::Step(step) => {
                for edge in &step.edges {
                    parts.push(description.route(description.transition(edge.transition())));
                }
            }
            Event::Delay(_) => {}
        }
        parts.append(&mut self.values(entry, before));
        parts.append(&mut self.rates(entry, before));
        parts.join(", ")
    }

    /// What happened, in a word or two.
    pub(crate) fn caption(&self, entry: &Entry) -> String {
        match entry.event {
            Event::Start => "start".into(),
            Event::Delay(delay) => format!("wait {}", self.time(delay)),
            Event::Step(_) => self.label(entry).expect("a step has a participant").into(),
        }
    }

    /// Each entry, with the time that has passed up to and with it.
    pub(crate) fn timed_entries(&self) -> impl Iterator<Item = (Time, &Entry)> {
        self.entries.iter().scan(0, |now, entry| {
            if let Event::Delay(delay) = entry.event {
                *now += delay;
            }
            Some((self.time(*now), entry))
        })
    }

    /// The number, the time and the step of each row of the table.
    fn headings(&self) -> impl Iterator<Item = [String; 3]> {
        self.timed_entries()
            .enumerate()
            .map(|(at, (time, entry))| [at.to_string(), time.to_string(), self.caption(entry)])
    }
}

/// `name=value` for each of `new` that differs from the one in its place in `old`, or has none.
fn changed<'a, V: PartialEq + fmt::Display>(
    new: impl Iterator<Item = (&'a str, V)>,
    mut old: impl Iterator<Item = (&'a str, V)>,
) -> Vec<String> {
    let mut changed = Vec::new();
    for (name, value) in new {
        let old_value = old.next().map(|(_, value)| value);
        if old_value.as_ref() != Some(&value) {
            changed.push(format!("{name}={value}"));
        }
    }
    changed
}

/// One pass finds the widths and another writes, so that the rows are never held together.
impl fmt::Display for Trace {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let titles = ["#", "time", "step"].map(String::from);
        let mut widths = titles.each_ref().map(String::len);
        for heading in self.headings() {
            for (width, cell) in zip(&mut widths, heading) {
                *width = cell.chars().count().max(*width);
            }
        }
        let [number_width, time_width, step_width] = widths;
        let row = |[number, time, step]: [String; 3], changes: &str| {
            let padded = format!(
                "  {number:>number_width$}  {time:>time_width$}  {step:step_width$}  {changes}"
            );
            printable(padded.trim_end())
        };
        out.write_str(&row(titles, "what changed"))?;
        let mut before = None;
        for (heading, entry) in zip(self.headings(), &self.entries) {
            write!(out, "\n{}", row(heading, &self.changes(entry, before)))?;
            before = Some(entry);
        }
        for line in self.epilogue() {
            write!(out, "\n  {line}")?;
        }
        Ok(())
    }
}
