//! A trace for people and for programs, in the model's own names.

use super::{Ending, Entry, Event, Trace};
use crate::json::Json;
use crate::lang::text::printable;
use std::fmt;

impl Trace {
    pub(crate) fn locations<'a>(&'a self, entry: &'a Entry) -> impl Iterator<Item = &'a str> {
        self.system
            .description
            .processes
            .iter()
            .map(|process| self.system.location(process, &entry.state).name.as_str())
    }

    pub(crate) fn clocks<'a>(&'a self, entry: &'a Entry) -> impl Iterator<Item = (&'a str, super::Time)> {
        let named = self.system.description.clocks.iter().zip(&entry.clocks).skip(1);
        named.map(|(name, &value)| (name.as_str(), self.time(value)))
    }

    pub(crate) fn variables<'a>(&'a self, entry: &'a Entry) -> impl Iterator<Item = (&'a str, i64)> {
        self.system
            .description
            .variables()
            .map(|(at, cell)| (cell.name.as_str(), self.system.fields[at].read(&entry.state)))
    }

    pub(crate) fn json(&self) -> Json {
        let entry = |entry: &Entry| {
            let mut fields = Vec::new();
            if let Event::Delay(delay) = entry.event {
                fields.push(("delay", Json::text(self.time(delay))));
            }
            fields.extend(self.label(entry).map(|label| ("label", Json::text(label))));
            fields.push(("locations", Json::array(self.locations(entry).map(Json::text))));
            fields.push((
                "clocks",
                Json::object(self.clocks(entry).map(|(name, value)| (name, Json::text(value)))),
            ));
            fields.push((
                "variables",
                Json::object(self.variables(entry).map(|(name, value)| (name, Json::literal(value)))),
            ));
            Json::object(fields)
        };
        Json::array(self.entries.iter().map(entry))
    }

    /// The fields that stand beside an answer or an error.
    #[cfg(feature = "cli")]
    pub(crate) fn json_fields(&self) -> Vec<(&'static str, Json)> {
        let mut fields = vec![("trace", self.json())];
        match self.ending {
            Ending::Reached | Ending::Illegal => {}
            Ending::Stuck => fields.push(("ending", Json::text("stuck"))),
            Ending::Waits => fields.push(("ending", Json::text("waits"))),
            Ending::Loops { to, exactly, instantly } => fields.extend([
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
            Ending::Stuck => vec!["The run is stuck: no action is possible, now or after any delay.".into()],
            Ending::Waits => vec!["The run waits here for ever.".into()],
            Ending::Loops { to, exactly, instantly } => {
                let mut lines = vec![format!("The run loops: it returns to row {to} and repeats for ever.")];
                lines.extend(
                    (!exactly).then(|| "This is one round; no timing was found that repeats exactly.".into()),
                );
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
                parts.extend(placed.map(|(process, location)| format!("{}.{location}", process.name)));
            }
            Event::Step(step) => {
                parts.extend(
                    step.edges
                        .iter()
                        .map(|edge| description.route(&description.transitions[edge.index() as usize])),
                );
            }
            Event::Delay(_) => {}
        }
        let clocks = self.clocks(entry).zip(self.clocks(before)).filter(|(new, old)| first || new != old);
        parts.extend(clocks.map(|((name, value), _)| format!("{name}={value}")));
        let variables =
            self.variables(entry).zip(self.variables(before)).filter(|(new, old)| first || new != old);
        parts.extend(variables.map(|((name, value), _)| format!("{name}={value}")));
        parts.join(", ")
    }
}

impl fmt::Display for Trace {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut rows = vec![["#", "time", "step", "what changed"].map(String::from)];
        let mut now = 0;
        for (at, entry) in self.entries.iter().enumerate() {
            let step = match entry.event {
                Event::Delay(delay) => {
                    now += delay;
                    format!("wait {}", self.time(delay))
                }
                _ => self.label(entry).unwrap_or("start").into(),
            };
            rows.push([
                at.to_string(),
                self.time(now).to_string(),
                step,
                self.changes(entry, &self.entries[at.saturating_sub(1)]),
            ]);
        }
        let [a, b, c] =
            [0, 1, 2].map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
        let table = rows
            .iter()
            .map(|[row, time, step, changes]| format!("  {row:>a$}  {time:>b$}  {step:c$}  {changes}"));
        let lines: Vec<_> = table
            .chain(self.epilogue().iter().map(|line| format!("  {line}")))
            .map(|line| line.trim_end().to_owned())
            .collect();
        out.write_str(&printable(&lines.join("\n")))
    }
}
