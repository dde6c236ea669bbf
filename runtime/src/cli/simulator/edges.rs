//! The command `why`.

use super::command::Edges;
use super::{Complaint, Session};
use crate::simulation::{Offer, Refusal, When, why};
use tagen_lang::diagnostic::Span;
use tagen_lang::id::TransitionId;

/// `what` is what the name was to be, with its article.
fn unknown<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Complaint {
    let mistake = Span::default().error(format!("`{name}` is not {what}"));
    let mistake = mistake.suggest(name, known);
    Complaint::of_input([vec![mistake.message], mistake.notes].concat().join("; "))
}

impl Session {
    fn transitions(&self, edges: &Edges) -> Result<Vec<TransitionId>, Complaint> {
        let description = self.description();
        let all = (0..).map(TransitionId).zip(&description.transitions);
        let (name, source, target) = match *edges {
            Edges::Numbered(number) => {
                return Ok(all.skip(number).take(1).map(|(id, _)| id).collect());
            }
            Edges::Named {
                process,
                source,
                target,
            } => (process, source, target),
        };
        let names = description.processes.iter().map(|process| &*process.name);
        // `P.a` is `P a`, unless a process has such a name.
        let (name, source, target) = match name.rsplit_once('.') {
            Some((own, at)) if target.is_none() && names.clone().all(|other| other != name) => {
                (own, Some(at), source)
            }
            _ => (name, source, target),
        };
        let number = names.clone().position(|own| own == name);
        let number = number.ok_or_else(|| unknown("a process", name, names))?;
        let process = &description.processes[number];
        let location = |name: &str| {
            let names = process.locations.iter().map(|location| &*location.name);
            let what = format!("a location of {}", process.name);
            process
                .location(name)
                .ok_or_else(|| unknown(&what, name, names))
        };
        let present = self
            .engine
            .system
            .location(process, &self.simulation.present().state);
        let source = location(source.unwrap_or(&present.name))?;
        let target = target.map(location).transpose()?;
        let chosen = all.filter(|(_, transition)| {
            transition.process.index() == number
                && transition.source == source
                && target.is_none_or(|target| transition.target == target)
        });
        Ok(chosen.map(|(id, _)| id).collect())
    }

    /// The steps of a transition, and what blocks it if it cannot be taken at once.
    fn prospects(&self, id: TransitionId, offers: &[Offer]) -> Result<Vec<String>, Refusal> {
        let mut lines = Vec::new();
        let mut is_possible_now = false;
        for (number, offer) in (1..).zip(offers) {
            if offer.transitions().any(|own| own == id) {
                let when = offer.when(self.simulation.run().scale);
                let flaw = if offer.step.target.is_err() {
                    ", but is illegal"
                } else {
                    ""
                };
                lines.push(format!(
                    "  can be taken as step {number}, with {when}{flaw}"
                ));
                is_possible_now |= offer.windows()[0].contains(0);
            }
        }
        let reason = |when| why(&self.simulation, id, when, &*self.inspector);
        if lines.is_empty() {
            lines.push(format!("  is blocked: {}", reason(When::Always)?));
        } else if !is_possible_now {
            lines.push(format!("  but not now: {}", reason(When::Now)?));
        }
        Ok(lines)
    }

    /// For each edge, its steps or what blocks it.
    pub(super) fn explain(&self, edges: &Edges) -> Result<String, Complaint> {
        let transitions = self.transitions(edges)?;
        if transitions.is_empty() {
            return Err(Complaint::of_input("there is no such edge"));
        }
        let description = self.description();
        let offers = self.simulation.offers()?;
        let mut lines = Vec::new();
        for id in transitions {
            let transition = description.transition(id);
            let (line, _) = description.source().position(transition.span);
            let route = description.route(transition);
            lines.push(
                format!("{route}, line {line}  {}", transition.text)
                    .trim_end()
                    .into(),
            );
            lines.append(&mut self.prospects(id, &offers)?);
        }
        Ok(lines.join("\n"))
    }
}
