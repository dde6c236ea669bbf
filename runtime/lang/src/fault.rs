//! What goes wrong while a model's code or a query runs.

use crate::diagnostic::{Diagnostic, Span};
use crate::ir::Program;

/// The most expressions and blocks that one interpreter evaluates.
pub(crate) const MOST_STEPS: u32 = 50_000_000;

/// Something illegal that a model or a query did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    /// An index into the program's sites.
    pub site: u32,
    /// The offending value, for the site's message.
    pub value: i64,
}

impl Fault {
    /// The interpreter's own limit, which has no site.
    pub(crate) const TOO_LONG: Self = Self {
        site: u32::MAX,
        value: MOST_STEPS as i64,
    };

    pub fn explain(self, program: &Program) -> Diagnostic {
        self.explain_or(program, Span::default())
    }

    /// `whole` is the place to blame for a fault without a site.
    pub(crate) fn explain_or(self, program: &Program, whole: Span) -> Diagnostic {
        let Some(site) = program.sites.get(self.site as usize) else {
            return whole.error(format!(
                "evaluating this takes more than {} steps, the limit",
                self.value
            ));
        };
        let message = site.message.replace("{}", &self.value.to_string());
        site.span.error(message)
    }
}
