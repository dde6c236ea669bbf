//! A trace for people and for programs, in the model's own names.

use super::{Ending, Entry, Event, Trace};
use crate::json::Json;
use std::fmt;
use std::time::Duration;
use tagen_lang::text::printable;

/// How many copies of a trace's text are alive at once, on its way to the output.
const COPIES: usize = 4;
/// What a slow or busy machine prints of a trace.
const BYTES_A_SECOND: f64 = 5e6;
/// How many entries tell the length of the whole text.
const SAMPLES: usize = 16;

impl Trace {
    pub(crate) fn locations<'a>(&'a self, entry: &'a Entry) -> impl Iterator<Item = &'a str> {
        self.system
            .description
            .processes
            .iter()
            .map(|process| self.system.location(process, &entry.state).name.as_str())
    }

    pub(crate) fn clocks<'a>(
        &'a self,
        entry: &'a Entry,
    ) -> impl Iterator<Item = (&'a str, super::Time)> {
        let named = self
            .system
            .description
            .clocks
            .iter()
            .zip(&entry.clocks)
            .skip(1);
        named.map(|(name, &value)| (name.as_str(), self.time(value)))
    }

    pub(crate) fn variables<'a>(
        &'a self,
        entry: &'a Entry,
    ) -> impl Iterator<Item = (&'a str, i64)> {
        self.system
            .description
            .variables()
            .map(|(at, cell)| (cell.name.as_str(), self.system.field(at).read(&entry.state)))
    }

    fn entry_json(&self, entry: &Entry) -> Json {
        let mut fields = Vec::new();
        if let Event::Delay(delay) = entry.event {
            fields.push(("delay", Json::text(self.time(delay))));
        }
        fields.extend(self.label(entry).map(|label| ("label", Json::text(label))));
        fields.push((
            "locations",
            Json::array(self.locations(entry).map(Json::text)),
        ));
        fields.push((
            "clocks",
            Json::object(
                self.clocks(entry)
                    .map(|(name, value)| (name, Json::text(value))),
            ),
        ));
        fields.push((
            "variables",
            Json::object(
                self.variables(entry)
                    .map(|(name, value)| (name, Json::literal(value))),
            ),
        ));
        Json::object(fields)
    }

    pub(crate) fn json(&self) -> Json {
        Json::array(self.entries.iter().map(|entry| self.entry_json(entry)))
    }

    /// About the length of the JSON. That names everything in each entry, and so is longer than the table.
    fn text_bytes(&self) -> usize {
        let samples = self
            .entries
            .iter()
            .rev()
            .step_by(self.entries.len().div_ceil(SAMPLES));
        let longest = samples
            .map(|entry| self.entry_json(entry).to_string().len())
            .max();
        longest.unwrap_or(0).saturating_mul(self.entries.len())
    }

    /// The memory that printing takes. It happens after the answer, where no limit is looked at.
    pub(super) fn printing_bytes(&self) -> usize {
        self.text_bytes().saturating_mul(COPIES)
    }

    /// The same for its time.
    pub(super) fn printing_time(&self) -> Duration {
        Duration::from_secs_f64(self.text_bytes() as f64 / BYTES_A_SECOND)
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
                lines.extend((!exactly).then(|| {
                    "This is one round; no timing was found that repeats exactly.".into()
                }));
                lines.extend(instantly.then(|| "The loop can take no time.".into()));
                lines
            }
        }
    }

    /// What an entry changed; for the first, everything.
    fn changes(&self, entry: &Entry, before: &Entry) -> String {
        let description = &self.system.description;
        let (first, mut parts) = (matches!(entry.event, Event::Start), Vec::new());
        match &entry.event {
            Event::Start => {
                let placed = description.processes.iter().zip(self.locations(entry));
                parts.extend(
                    placed.map(|(process, location)| format!("{}.{location}", process.name)),
                );
            }
            Event::Step(step) => {
                parts.extend(
                    step.edges
                        .iter()
                        .map(|edge| description.route(description.transition(edge.transition()))),
                );
            }
            Event::Delay(_) => {}
        }
        let clocks = self
            .clocks(entry)
            .zip(self.clocks(before))
            .filter(|(new, old)| first || new != old);
        parts.extend(clocks.map(|((name, value), _)| format!("{name}={value}")));
        let variables = self
            .variables(entry)
            .zip(self.variables(before))
            .filter(|(new, old)| first || new != old);
        parts.extend(variables.map(|((name, value), _)| format!("{name}={value}")));
        parts.join(", ")
    }
}

impl Trace {
    /// The number, the time and the step of each row of the table.
    fn headings(&self) -> impl Iterator<Item = [String; 3]> {
        let mut now = 0;
        self.entries.iter().enumerate().map(move |(at, entry)| {
            let step = match entry.event {
                Event::Delay(delay) => {
                    now += delay;
                    format!("wait {}", self.time(delay))
                }
                _ => self.label(entry).unwrap_or("start").into(),
            };
            [at.to_string(), self.time(now).to_string(), step]
        })
    }
}

/// One pass finds the widths and another writes, so that the rows are never held together.
impl fmt::Display for Trace {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let titles = ["#", "time", "step"].map(String::from);
        let mut widths = titles.each_ref().map(String::len);
        for heading in self.headings() {
            for (width, cell) in widths.iter_mut().zip(heading) {
                *width = cell.chars().count().max(*width);
            }
        }
        let [a, b, c] = widths;
        let line = |[row, time, step]: [String; 3], changes: &str| {
            printable(format!("  {row:>a$}  {time:>b$}  {step:c$}  {changes}").trim_end())
                .to_string()
        };
        out.write_str(&line(titles, "what changed"))?;
        for (at, heading) in self.headings().enumerate() {
            let changes = self.changes(&self.entries[at], &self.entries[at.saturating_sub(1)]);
            write!(out, "\n{}", line(heading, &changes))?;
        }
        for line in self.epilogue() {
            write!(out, "\n  {line}")?;
        }
        Ok(())
    }
}
