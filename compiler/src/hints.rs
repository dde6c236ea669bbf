//! What was probably meant by a command line that failed.

use crate::command::command;
use std::path::Path;
use tagen_runtime::internal::arguments;

/// The most edits between a subcommand and a misspelling of it.
const MOST_TYPOS: usize = 2;

/// `words` are the arguments, without the program's name.
pub fn about(words: &[String]) -> Option<String> {
    let (first, rest) = words.split_first()?;
    let subcommands: Vec<_> = command()
        .get_subcommands()
        .map(|known| known.get_name().to_owned())
        .collect();
    let runs_checker = |word: &String| word == "check" || word == "audit";
    if runs_checker(first) {
        let model = rest.first()?;
        let is_misplaced =
            is_queries(model) && (model.ends_with(".q") || !Path::new(model).exists());
        return is_misplaced.then(|| format!("the model comes first: `tagen {first} MODEL ...`"));
    }
    if subcommands.contains(first) || first.starts_with('-') && first != "-" {
        return None;
    }
    if !Path::new(first).is_file() && !first.contains(['.', '/']) {
        let typos = |name: &&String| strsim::damerau_levenshtein(name, &first.to_lowercase());
        if let Some(meant) = subcommands
            .iter()
            .min_by_key(typos)
            .filter(|name| typos(name) <= MOST_TYPOS)
        {
            return Some(suggest([meant].into_iter().chain(rest)));
        }
    }
    let (second, others) = rest.split_first()?;
    if runs_checker(second) {
        return Some(suggest([second, first].into_iter().chain(others)));
    }
    let is_for_checker =
        is_queries(second) || is_checker_option(second) || Path::new(second).is_file();
    is_for_checker.then(|| suggest([&"check".to_owned()].into_iter().chain(words)))
}

/// Whether the word looks like a query, or like a file of them.
fn is_queries(word: &str) -> bool {
    word == "explore"
        || word.ends_with(".q")
        || ["<>", "[]", "-->"].iter().any(|mark| word.contains(mark))
        || ["go(", "sup:", "sup{", "inf:", "inf{"]
            .iter()
            .any(|start| word.starts_with(start))
}

fn is_checker_option(word: &str) -> bool {
    let name = word.split_once('=').map_or(word, |(name, _)| name);
    arguments(true).iter().any(|option| {
        option
            .get_long()
            .is_some_and(|long| name == format!("--{long}"))
            || option
                .get_short()
                .is_some_and(|short| name == format!("-{short}"))
    })
}

fn suggest<'a>(words: impl Iterator<Item = &'a String>) -> String {
    let words: Vec<_> = words.map(|word| quoted(word)).collect();
    format!("did you mean `tagen {}`?", words.join(" "))
}

/// As a shell would need it.
fn quoted(word: &str) -> String {
    let is_plain = !word.is_empty()
        && word
            .chars()
            .all(|c| c.is_alphanumeric() || "-_./,=:".contains(c));
    if is_plain {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
