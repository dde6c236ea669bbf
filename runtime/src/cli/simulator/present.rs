//! The present of a simulation, and its steps, in words.

use crate::cli::table::{changed_variables, locations, moves};
use crate::cli::wording::{hanging, items};
use crate::model::Update;
use crate::simulation::{Offer, Simulation, Window};
use crate::trace::{Entry, Trace};

/// A step that can be taken.
pub(super) struct Choice {
    pub when: String,
    pub label: String,
    /// Who moves, and what changes.
    pub effects: Vec<String>,
}

fn clock_update(update: &Update, run: &Trace) -> String {
    let from = &run.system.description.clocks[update.from];
    let offset = run.time(update.offset);
    match (update.from, update.offset) {
        (0, _) => offset.to_string(),
        (_, 0) => from.clone(),
        (_, ..0) => format!("{from}{offset}"),
        (_, _) => format!("{from}+{offset}"),
    }
}

impl Choice {
    pub fn of(offer: &Offer, simulation: &Simulation) -> Self {
        let run = simulation.run();
        let description = &run.system.description;
        let mut effects = moves(offer.transitions(), description);
        match &offer.step.target {
            Ok(target) => {
                let updates = offer.step.updates.iter();
                let named =
                    updates.map(|one| (&*description.clocks[one.clock], clock_update(one, run)));
                effects.append(&mut items(named, "="));
                let present = simulation.present();
                let state = target.clone();
                let after = Entry {
                    state,
                    ..present.clone()
                };
                effects.append(&mut changed_variables(run, &after, present));
            }
            Err(misstep) => {
                effects.push(format!("illegal: {}", misstep.explain(description).message))
            }
        }
        let label = offer.step.labels(description).next();
        Self {
            when: offer.when(run.scale),
            label: label.expect("a step has a participant").into(),
            effects,
        }
    }
}

/// The row and the time.
pub(super) fn heading(simulation: &Simulation) -> String {
    let row = simulation.position();
    let time = simulation.now();
    match simulation.last_position() {
        last if last == row => format!("Row {row}, time {time}"),
        last => format!("Row {row} of {last}, time {time}"),
    }
}

/// How long time can pass, and whether any step follows.
pub(super) fn outlook(simulation: &Simulation, has_steps: bool) -> String {
    let window = simulation.window();
    let waiting = match window {
        Window::NOW => "No time can pass.".into(),
        Window::ANY => "Any delay d is possible.".into(),
        _ => format!(
            "A delay {} is possible.",
            window.worded(simulation.run().scale)
        ),
    };
    match has_steps {
        true => waiting,
        false => format!("{waiting} No step can be taken, now or later: this is a deadlock."),
    }
}

pub(super) fn state_text(simulation: &Simulation, width: usize) -> String {
    let run = simulation.run();
    let present = simulation.present();
    let stopped = run.stopped(present).into_iter().map(|name| (name, ""));
    let mut lines = vec![heading(simulation)];
    for (head, list) in [
        ("  locations  ", locations(run, present)),
        ("  clocks     ", items(run.clocks(present), "=")),
        ("  stopped    ", items(stopped, "")),
        ("  variables  ", items(run.variables(present), "=")),
    ] {
        if !list.is_empty() {
            lines.push(hanging(head, &list, width));
        }
    }
    lines.join("\n")
}

/// The outlook, and a row for each of the first `most` offers.
pub(super) fn steps_text(
    simulation: &Simulation,
    offers: &[Offer],
    most: usize,
    width: usize,
) -> String {
    let shown = offers.iter().take(most);
    let choices: Vec<_> = shown.map(|offer| Choice::of(offer, simulation)).collect();
    let widest = |cell: fn(&Choice) -> &str| {
        let widths = choices.iter().map(|choice| cell(choice).chars().count());
        widths.max().unwrap_or(0)
    };
    let number_width = choices.len().to_string().len();
    let when_width = widest(|choice| &choice.when);
    let label_width = widest(|choice| &choice.label);
    let mut lines = vec![outlook(simulation, !offers.is_empty())];
    for (
        number,
        Choice {
            when,
            label,
            effects,
        },
    ) in (1..).zip(&choices)
    {
        let head = format!("  {number:>number_width$}  {when:when_width$}  {label:label_width$}  ");
        lines.push(hanging(&head, effects, width));
    }
    if offers.len() > most {
        lines.push(format!("  `steps` lists all {}.", offers.len()));
    }
    lines.join("\n")
}
