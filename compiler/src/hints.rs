//! What was probably meant by a command line that failed.

use crate::command::{command, spellings};
use clap::Command;
use std::path::Path;
use tagen_runtime::internal::checker_arguments;

/// The most edits between a subcommand and a misspelling of it.
const MOST_TYPOS: usize = 2;

/// `words` are the arguments, without the program's name.
pub fn about(words: &[String]) -> Option<String> {
    let (first, rest) = words.split_first()?;
    if runs_checker(first) {
        let model = rest.first()?;
        let is_misplaced =
            is_queries(model) && (model.ends_with(".q") || !Path::new(model).exists());
        return is_misplaced.then(|| format!("the model comes first: `tagen {first} MODEL ...`"));
    }
    let command = command();
    let subcommands: Vec<_> = command.get_subcommands().map(Command::get_name).collect();
    let is_option = first.starts_with('-') && first != "-";
    if is_option || subcommands.contains(&first.as_str()) {
        return None;
    }
    let may_be_model = Path::new(first).is_file() || first.contains(['.', '/']);
    if !may_be_model && let Some(meant) = nearest(first, &subcommands) {
        return Some(suggest(&[meant], rest));
    }
    // From here on the first word is taken for the model, and the subcommand is late or missing.
    let (second, others) = rest.split_first()?;
    if runs_checker(second) {
        return Some(suggest(&[second, first], others));
    }
    let is_for_checker =
        is_queries(second) || is_checker_option(second) || Path::new(second).is_file();
    is_for_checker.then(|| suggest(&["check"], words))
}

fn runs_checker(word: &str) -> bool {
    word == "check" || word == "audit"
}

/// The name of which `word` is most likely a misspelling.
fn nearest<'a>(word: &str, names: &[&'a str]) -> Option<&'a str> {
    let word = word.to_lowercase();
    let typos = |name: &str| strsim::damerau_levenshtein(name, &word);
    let nearest = names.iter().copied().min_by_key(|name| typos(name))?;
    (typos(nearest) <= MOST_TYPOS).then_some(nearest)
}

/// Whether the word looks like a query, or like a file of them.
fn is_queries(word: &str) -> bool {
    const OPERATORS: [&str; 3] = ["<>", "[]", "-->"];
    const STARTS: [&str; 5] = ["go(", "sup:", "sup{", "inf:", "inf{"];
    word == "explore"
        || word.ends_with(".q")
        || OPERATORS.iter().any(|operator| word.contains(operator))
        || STARTS.iter().any(|start| word.starts_with(start))
}

fn is_checker_option(word: &str) -> bool {
    let name = word.split_once('=').map_or(word, |(name, _)| name);
    let options = checker_arguments();
    let mut known = options.iter().flat_map(spellings);
    known.any(|spelling| spelling == name)
}

fn suggest(start: &[&str], rest: &[String]) -> String {
    let words = start.iter().copied().chain(rest.iter().map(String::as_str));
    let words: Vec<_> = words.map(quoted).collect();
    format!("did you mean `tagen {}`?", words.join(" "))
}

/// As a shell would need it.
fn quoted(word: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_./,=:".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
