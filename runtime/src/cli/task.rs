//! What a command line asks for, and where its queries come from.

use clap::ArgMatches;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use tagen_lang::description::Description;
use tagen_lang::text;

pub(super) enum Task {
    Audit,
    AskGiven(Vec<Input>),
    /// The queries that are stored in the model.
    AskStored,
    AskStandardInput,
    /// `--graph`, and no query.
    OnlyDraw,
}

impl Task {
    pub fn of(matches: &ArgMatches, description: &Description) -> Self {
        let inputs = inputs(matches);
        if matches.get_flag("audit") {
            Self::Audit
        } else if !inputs.is_empty() {
            Self::AskGiven(inputs)
        } else if matches.get_flag("stored") && !description.queries.is_empty() {
            Self::AskStored
        } else if matches.contains_id("graph") {
            Self::OnlyDraw
        } else {
            Self::AskStandardInput
        }
    }
}

/// Queries from the command line.
pub(super) enum Input {
    Query(String),
    File(PathBuf),
}

impl Input {
    fn of_argument(argument: &OsString) -> Self {
        let text = text::decode(argument.as_encoded_bytes());
        let path = Path::new(argument);
        // `E<> P.q` is a query about a location called `q`.
        let is_query = ["<>", "[]", "-->", ":"]
            .iter()
            .any(|mark| text.contains(mark))
            && !path.is_file();
        if text.to_lowercase().ends_with(".q") && !is_query {
            Self::File(path.into())
        } else {
            Self::Query(text)
        }
    }

    fn of_labels(list: &str) -> Self {
        let tests: Vec<_> = list
            .split(',')
            .map(|label| format!("label({})", label.trim()))
            .collect();
        Self::Query(format!("E<> {}", tests.join(" && ")))
    }
}

/// In the order of the command line.
pub(super) fn inputs(matches: &ArgMatches) -> Vec<Input> {
    fn each<T: Clone + Send + Sync + 'static>(
        matches: &ArgMatches,
        name: &str,
        input: fn(&T) -> Input,
    ) -> Vec<(usize, Input)> {
        let places = matches.indices_of(name).into_iter().flatten();
        let values = matches.get_many(name).into_iter().flatten();
        places.zip(values.map(input)).collect()
    }
    let mut all = each(matches, "query", Input::of_argument);
    all.append(&mut each(matches, "queries", |path: &PathBuf| {
        Input::File(path.clone())
    }));
    all.append(&mut each(matches, "labels", |list: &String| {
        Input::of_labels(list)
    }));
    all.sort_by_key(|&(index, _)| index);
    all.into_iter().map(|(_, input)| input).collect()
}
