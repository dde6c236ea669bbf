//! What a command line asks for, and where its queries come from.

use clap::ArgMatches;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use tagen_lang::description::Description;
use tagen_lang::text;

/// A query that can end in a name holds one of these.
const QUERY_MARKS: [&str; 4] = ["<>", "[]", "-->", ":"];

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
        let looks_like_query = QUERY_MARKS.iter().any(|mark| text.contains(mark));
        let has_extension = text.to_lowercase().ends_with(".q");
        if has_extension && (!looks_like_query || path.is_file()) {
            Self::File(path.into())
        } else {
            Self::Query(text)
        }
    }

    /// For `--labels`.
    fn of_labels(list: &str) -> Self {
        let tests: Vec<_> = list
            .split(',')
            .map(|label| format!("label({})", label.trim()))
            .collect();
        Self::Query(format!("E<> {}", tests.join(" && ")))
    }
}

/// Each value of the argument `name`, after its index on the command line.
fn indexed<'a, T: Clone + Send + Sync + 'static>(
    matches: &'a ArgMatches,
    name: &str,
) -> impl Iterator<Item = (usize, &'a T)> {
    let indices = matches.indices_of(name).into_iter().flatten();
    let values = matches.get_many(name).into_iter().flatten();
    indices.zip(values)
}

/// In the order of the command line.
pub(super) fn inputs(matches: &ArgMatches) -> Vec<Input> {
    let mut inputs = Vec::new();
    for (index, argument) in indexed::<OsString>(matches, "query") {
        inputs.push((index, Input::of_argument(argument)));
    }
    for (index, path) in indexed::<PathBuf>(matches, "queries") {
        inputs.push((index, Input::File(path.clone())));
    }
    for (index, list) in indexed::<String>(matches, "labels") {
        inputs.push((index, Input::of_labels(list)));
    }
    inputs.sort_by_key(|&(index, _)| index);
    inputs.into_iter().map(|(_, input)| input).collect()
}
