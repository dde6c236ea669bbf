//! The compiler's library, with nothing built.

mod diagnostics;
mod generated;
mod limits;
mod saved_forms;

use tagen::Model;

fn source(path: &str) -> String {
    std::fs::read_to_string(tagen_tests::root().join(path)).unwrap()
}

#[track_caller]
fn refusal(name: &str, text: &str) -> String {
    Model::parse(name, text)
        .err()
        .unwrap_or_else(|| panic!("accepted: {}", &text[..text.len().min(300)]))
        .to_string()
}

/// The generated code without its comments, and without the source and the places in it.
fn code(model: &Model) -> String {
    let rust = model.to_rust();
    let kernel = rust.split("const SOURCE: &str").next().unwrap();
    kernel.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}
