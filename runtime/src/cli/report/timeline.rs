//! A trace as SVG: a column for each entry, and a lane for each automaton.

use super::page::{escaped, shortened};
use crate::trace::{Event, Trace};

const MOST_COLUMNS: usize = 2000;
const COLUMN: usize = 84;
const LANE: usize = 26;
const TOP: usize = 40;
const LEFT: usize = 120;

/// Each column carries what the page shows when it is chosen: the ids to light up, and the values.
pub(super) fn timeline(trace: &Trace) -> String {
    let system = &trace.system;
    let processes = &system.description.processes;
    let entries = &trace.entries[..trace.entries.len().min(MOST_COLUMNS)];
    let (width, height) = (LEFT + COLUMN * entries.len(), TOP + LANE * processes.len());
    let mut svg = format!("<div class='scroll'><svg width='{width}' height='{height}'>");
    for (lane, process) in processes.iter().enumerate() {
        let (field, y, mut x) = (system.location_field(process), TOP + LANE * lane, LEFT);
        svg += &format!(
            "<text class='lane' x='4' y='{}'>{}</text>",
            y + LANE / 2,
            escaped(&shortened(&process.name, 15))
        );
        for stay in entries.chunk_by(|a, b| field.read(&a.state) == field.read(&b.state)) {
            let (name, length) = (
                escaped(&shortened(
                    &system.location(process, &stay[0].state).name,
                    10 * stay.len(),
                )),
                COLUMN * stay.len(),
            );
            svg += &format!(
                "<rect class='stay' x='{}' y='{}' width='{}' height='{}' rx='4'/>",
                x + 2,
                y + 3,
                length - 4,
                LANE - 6
            );
            svg += &format!(
                "<text class='place' x='{}' y='{}'>{name}</text>",
                x + 10,
                y + LANE / 2
            );
            x += length;
        }
    }
    let mut now = 0;
    for (at, entry) in entries.iter().enumerate() {
        let x = LEFT + COLUMN * at;
        let places = processes.iter().enumerate().map(|(lane, process)| {
            format!(
                "l{lane}-{}",
                system.location_field(process).read(&entry.state)
            )
        });
        let (mut lit, mut dots): (Vec<_>, _) = (places.collect(), String::new());
        let heading = match &entry.event {
            Event::Start => "start".into(),
            Event::Delay(delay) => {
                now += delay;
                format!("wait {}", trace.time(*delay))
            }
            Event::Step(step) => {
                for edge in &step.edges {
                    lit.push(format!("e{}", edge.transition().0));
                    dots += &format!(
                        "<circle cx='{x}' cy='{}' r='4'/>",
                        TOP + LANE * edge.process().index() + LANE / 2
                    );
                }
                trace.label(entry).unwrap_or_default().into()
            }
        };
        let clocks = trace
            .clocks(entry)
            .map(|(name, value)| format!("{name} = {value}"));
        let values: Vec<_> = clocks
            .chain(
                trace
                    .variables(entry)
                    .map(|(name, value)| format!("{name} = {value}")),
            )
            .collect();
        svg += &format!(
            "<g class='entry' data-lit='{}' data-values='{}'><rect x='{x}' width='{COLUMN}' height='{height}'/>{dots}\
             <text x='{middle}' y='12'>{}</text><text class='time' x='{middle}' y='28'>#{at}, t = {}</text></g>",
            lit.join(" "),
            escaped(&values.join("\n")),
            escaped(&shortened(&heading, 12)),
            trace.time(now),
            middle = x + COLUMN / 2,
        );
    }
    let mut notes = trace.epilogue();
    notes.extend(
        (entries.len() < trace.entries.len())
            .then(|| format!("Only the first {MOST_COLUMNS} entries are drawn.")),
    );
    format!(
        "{svg}</svg></div><p class='ending'>{}</p>",
        escaped(&notes.join(" "))
    )
}
