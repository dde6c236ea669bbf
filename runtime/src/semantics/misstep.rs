//! What is wrong with an illegal step, and whose code it is.

use tagen_lang::description::Description;
use tagen_lang::diagnostic::Diagnostic;
use tagen_lang::fault::Fault;
use tagen_lang::id::TransitionId;

/// The part of a step that ran the faulting code, itself or through a function.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Culprit {
    /// The guard, the channel or the updates of this transition.
    Transition(TransitionId),
    /// An invariant of the state that these transitions lead to; without any, of a first state.
    Invariant { after: Vec<TransitionId> },
}

/// Why a step is illegal.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Misstep {
    pub fault: Fault,
    pub culprit: Culprit,
}

impl Misstep {
    /// For a fault in an invariant of a first state.
    pub fn of_start(fault: Fault) -> Self {
        let culprit = Culprit::Invariant { after: Vec::new() };
        Self { fault, culprit }
    }

    pub fn explain(&self, description: &Description) -> Diagnostic {
        let route =
            |&transition: &TransitionId| description.route(description.transition(transition));
        let note = match &self.culprit {
            Culprit::Transition(transition) => format!("in the transition {}", route(transition)),
            Culprit::Invariant { after } if after.is_empty() => {
                "in an invariant of the start state".into()
            }
            Culprit::Invariant { after } => {
                let routes: Vec<_> = after.iter().map(route).collect();
                let routes = routes.join(" with ");
                format!("in an invariant, after the transition {routes}")
            }
        };
        self.fault.explain(&description.program).note(note)
    }
}
