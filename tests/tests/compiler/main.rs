//! The compiler's library, with nothing built.

mod diagnostics;
mod generated;
mod layers;
mod limits;
mod saved_forms;

use tagen::Model;
use tagen_tests::{bare_code, source};

#[track_caller]
fn refusal(name: &str, text: &str) -> String {
    Model::parse(name, text)
        .err()
        .unwrap_or_else(|| panic!("accepted: {}", &text[..text.len().min(300)]))
        .to_string()
}

fn code(model: &Model) -> String {
    bare_code(&model.to_rust())
}

/// A UPPAAL model with one edge.
fn xta(declarations: &str, labels: &str) -> String {
    format!(
        "{declarations}\nprocess P() {{ state a; init a; trans a -> a {{ {labels} }}; }}\nsystem P;"
    )
}
