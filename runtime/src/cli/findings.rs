//! What an audit has found, in words and as JSON.

use super::table::trace_text;
use super::terminal::{Colour, paint};
use super::wording::items;
use crate::check::Finding;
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
        if let Some(instance) = &finding.instance {
            let key = (finding.diagnostic.span, &instance.message, &finding.cause);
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
    let last = group.last().expect("a group has a finding");
    let mut diagnostic = last.diagnostic.clone();
    if let Some(instance) = last.instance.as_ref().filter(|_| group.len() > 1) {
        let instances = group.iter().flat_map(|finding| &finding.instance);
        let names = instances.map(|one| (&*description.processes[one.process.index()].name, ""));
        diagnostic.message = format!("{}, in {}", instance.message, items(names, "").join(", "));
    }
    diagnostic.notes.extend(last.cause.clone());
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
