//! Reads a trace from the JSON of a checker, of an audit or of the simulator.

use serde_json::{Deserializer, Value};
use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;
use tagen_runtime::internal::{Happening, Moment};

/// A checker prints no more than its memory holds, and reading takes many times the room.
const MOST_BYTES: u64 = 1 << 28;

/// The first trace in the file. It has at least one moment.
pub(super) fn read(path: &Path) -> Result<Vec<Moment>, String> {
    let name = path.display();
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path)
        .and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes));
    match read {
        Err(error) => return Err(format!("cannot read {name}: {error}")),
        Ok(length) if length as u64 > MOST_BYTES => {
            return Err(format!(
                "{name} is larger than {} MiB, the limit",
                MOST_BYTES >> 20
            ));
        }
        Ok(_) => {}
    }
    let text = tagen_lang::text::decode(&bytes);
    for value in Deserializer::from_str(&text).into_iter::<Value>() {
        let value = value.map_err(|error| {
            let cause = error.to_string();
            let (cause, _) = cause.split_once(" at line ").unwrap_or((&cause, ""));
            format!(
                "{name}:{}:{}: this is not JSON: {cause}",
                error.line(),
                error.column()
            )
        })?;
        let Some(entries) = first_trace(&value) else {
            continue;
        };
        let placed = |(at, entry)| {
            moment(entry)
                .map_err(|field| format!("{name}: entry {at} of the trace has no valid `{field}`"))
        };
        return entries.iter().enumerate().map(placed).collect();
    }
    Err(format!(
        "{name} holds no trace; a checker prints one with --trace --format json"
    ))
}

/// The value itself, or the first in an answer, in an audit's findings or in a list of those.
fn first_trace(value: &Value) -> Option<&[Value]> {
    match value {
        Value::Array(items) if items.first()?.get("locations").is_some() => Some(items),
        Value::Array(items) => items.iter().find_map(first_trace),
        _ => first_trace(value.get("trace").or(value.get("findings"))?),
    }
}

fn text(value: &Value) -> Option<String> {
    value.as_str().map(String::from)
}

fn named<T>(object: &Value, read: fn(&Value) -> Option<T>) -> Option<BTreeMap<String, T>> {
    let fields = object.as_object()?.iter();
    fields
        .map(|(name, value)| Some((name.clone(), read(value)?)))
        .collect()
}

/// A failure is the name of the field that is missing or wrong.
fn moment(entry: &Value) -> Result<Moment, &'static str> {
    let happening = match (entry.get("delay"), entry.get("label")) {
        (Some(delay), _) => Happening::Delay(text(delay).ok_or("delay")?),
        (None, Some(label)) => {
            // Traces of format version 1 name no edges.
            let edges = entry["edges"].as_array().into_iter().flatten();
            let lines = edges.filter_map(|edge| usize::try_from(edge["line"].as_u64()?).ok());
            Happening::Step {
                label: text(label).ok_or("label")?,
                lines: lines.collect(),
            }
        }
        (None, None) => Happening::Start,
    };
    let locations = entry["locations"].as_array().ok_or("locations")?;
    Ok(Moment {
        happening,
        locations: locations
            .iter()
            .map(text)
            .collect::<Option<_>>()
            .ok_or("locations")?,
        clocks: named(&entry["clocks"], text).ok_or("clocks")?,
        variables: named(&entry["variables"], Value::as_i64).ok_or("variables")?,
    })
}
