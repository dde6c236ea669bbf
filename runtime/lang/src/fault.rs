//! What goes wrong while a model's code or a query runs.

use crate::diagnostic::{Diagnostic, Span};
use crate::ir::Program;

/// Something illegal that a model or a query did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    pub site: u32,
    pub value: i64,
}

impl Fault {
    /// The interpreter's own limit, which has no site.
    pub const TOO_LONG: Self = Self {
        site: u32::MAX,
        value: 50_000_000,
    };

    pub fn explain(self, program: &Program) -> Diagnostic {
        self.explain_or(program, Span::default())
    }

    /// `whole` is the place to blame for a fault without a site.
    pub fn explain_or(self, program: &Program, whole: Span) -> Diagnostic {
        let Some(site) = program.sites.get(self.site as usize) else {
            return whole.error(format!(
                "evaluating this takes more than {} steps, the limit",
                self.value
            ));
        };
        site.span
            .error(site.message.replace("{}", &self.value.to_string()))
    }
}
