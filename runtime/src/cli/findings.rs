//! What an audit has found, in words and as JSON.

use super::table::trace_text;
use super::terminal::{Colour, paint};
use super::wording::items;
use crate::check::{Finding, Likeness};
use crate::json::Json;
use std::collections::HashMap;
use std::io::{IsTerminal, stdout};
use tagen_lang::description::Description;
use tagen_lang::diagnostic::{Diagnostic, Source};

pub(super) fn finding_json(finding: &Finding, source: Source) -> Json {
    let (line, column) = source.position(finding.diagnostic.span);
    let mut fields = vec![
        ("kind", Json::text(finding.kind.word())),
        ("message", Json::text(&finding.diagnostic.message)),
        ("file", Json::text(source.name)),
        ("line", Json::literal(line)),
        ("column", Json::literal(column)),
    ];
    if let Some(trace) = &finding.trace {
        fields.append(&mut trace.json_fields());
    }
    fields.extend(
        finding
            .cause
            .iter()
            .map(|cause| ("cause", Json::text(cause))),
    );
    Json::object(fields)
}

/// Findings that a person reads as one: the same thing, in each of some instances of a template.
fn grouped(findings: &[Finding]) -> Vec<Vec<&Finding>> {
    let mut groups: Vec<Vec<&Finding>> = Vec::new();
    let mut numbers = HashMap::new();
    for finding in findings {
        let mut number = groups.len();
        let shared = finding.likeness.as_ref().map(|likeness| match likeness {
            Likeness::Message(_, message) => (vec![finding.diagnostic.span], Some(message)),
            Likeness::Locations(spans) => (spans.clone(), None),
        });
        if let Some(shared) = shared {
            let key = (finding.kind.word(), shared, &finding.cause);
            number = *numbers.entry(key).or_insert(number);
        }
        if number == groups.len() {
            groups.push(Vec::new());
        }
        groups[number].push(finding);
    }
    // What has a known cause comes first, since much of the rest tends to follow from it.
    groups.sort_by_key(|group| group[0].cause.is_none());
    groups
}

fn diagnostic_of(group: &[&Finding], description: &Description) -> Diagnostic {
    let (first, others) = group.split_first().expect("a group has a finding");
    let mut diagnostic = first.diagnostic.clone();
    match &first.likeness {
        Some(Likeness::Message(_, message)) if !others.is_empty() => {
            let names = group.iter().filter_map(|finding| match finding.likeness {
                Some(Likeness::Message(id, _)) => {
                    Some((&*description.processes[id.index()].name, ""))
                }
                _ => None,
            });
            diagnostic.message = format!("{message}, in {}", items(names, "").join(", "));
        }
        Some(Likeness::Locations(_)) if !others.is_empty() => {
            let count = others.len();
            let note = format!("and in {count} more, with other instances in these locations");
            diagnostic.notes.push(note);
        }
        _ => {}
    }
    for note in others
        .iter()
        .flat_map(|other| &other.diagnostic.notes)
        .chain(&first.cause)
    {
        if !diagnostic.notes.contains(note) {
            diagnostic.notes.push(note.clone());
        }
    }
    diagnostic
}

/// A paragraph for each finding or, at a terminal, for each group of them.
pub(super) fn paragraphs<'a>(
    findings: &'a [Finding],
    description: &'a Description,
) -> impl ExactSizeIterator<Item = String> {
    let mut worded = Vec::new();
    if stdout().is_terminal() {
        for group in grouped(findings) {
            worded.push((group[0], diagnostic_of(&group, description)));
        }
    } else {
        worded.extend(findings.iter().map(|one| (one, one.diagnostic.clone())));
    }
    worded.into_iter().map(|(finding, diagnostic)| {
        let kind = format!("{}:", finding.kind.word());
        let kind = paint(&kind, Colour::Yellow, &stdout());
        let mut text = format!("{kind} {}\n", description.source().render(&diagnostic));
        if let Some(trace) = &finding.trace {
            text += &trace_text(trace, &stdout());
            text.push('\n');
        }
        text
    })
}
