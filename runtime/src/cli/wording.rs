//! Lists that stay short with many processes, and fit a width.

use std::collections::HashMap;
use std::fmt::Display;
use std::hash::Hash;

/// Fewer names are shorter, or clearer, written out.
const SHORTEST_RANGE: usize = 3;

/// What precedes the last number in a name, that number, and what follows it.
fn numbered(name: &str) -> Option<(&str, u64, &str)> {
    let end = name.rfind(|c: char| c.is_ascii_digit())? + 1;
    let before = name[..end].trim_end_matches(|c: char| c.is_ascii_digit());
    let number = name[before.len()..end].parse().ok()?;
    Some((before, number, &name[end..]))
}

/// Joins the names that count upwards and have the same value, as in `P(1)..P(20)`.
pub(super) fn ranges<'a, V: Clone + Eq + Hash>(
    named: impl IntoIterator<Item = (&'a str, V)>,
) -> Vec<(String, V)> {
    let mut runs: Vec<(Vec<&str>, V)> = Vec::new();
    // For the name and the value that would continue a run, the number of that run.
    let mut awaited = HashMap::new();
    for (name, value) in named {
        let key = numbered(name).map(|parts| (parts, value.clone()));
        let run = key.as_ref().and_then(|key| awaited.remove(key));
        let run = run.unwrap_or_else(|| {
            runs.push((Vec::new(), value));
            runs.len() - 1
        });
        runs[run].0.push(name);
        if let Some(((before, number, after), value)) = key {
            awaited.insert(((before, number.saturating_add(1), after), value), run);
        }
    }
    let mut joined = Vec::new();
    for (names, value) in runs {
        if names.len() >= SHORTEST_RANGE {
            joined.push((format!("{}..{}", names[0], names[names.len() - 1]), value));
        } else {
            joined.extend(names.iter().map(|&name| (name.into(), value.clone())));
        }
    }
    joined
}

/// The same as items of a list, each with its value after the `separator`.
pub(super) fn items<'a, V: Display>(
    named: impl IntoIterator<Item = (&'a str, V)>,
    separator: &str,
) -> Vec<String> {
    let worded = named
        .into_iter()
        .map(|(name, value)| (name, value.to_string()));
    let item = |(names, value)| format!("{names}{separator}{value}");
    ranges(worded).into_iter().map(item).collect()
}

/// The items after `head`, with commas. Those that do not fit the width go on below the first.
pub(super) fn hanging(head: &str, items: &[String], width: usize) -> String {
    // A long head must not squeeze the items.
    let indent = head.chars().count().min(width / 2);
    let mut text = head.to_string();
    let mut column = head.chars().count();
    for (at, item) in items.iter().enumerate() {
        let comma = if at + 1 < items.len() { "," } else { "" };
        let length = item.chars().count() + comma.len();
        let space = usize::from(at > 0);
        if column > indent && column + space + length > width {
            text.truncate(text.trim_end().len());
            text += &format!("\n{:indent$}", "");
            column = indent;
        } else if at > 0 {
            text.push(' ');
            column += space;
        }
        text += item;
        text += comma;
        column += length;
    }
    text.trim_end().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_names_that_count_upwards_with_one_value_are_joined() {
        let names = "P(1).x P(1).y P(2).x P(2).y P(3).x P(3).y P(5).x n a9 a10 a11 a12";
        let value = |name| u8::from(["P(2).y", "a12"].contains(&name));
        let named = names.split(' ').map(|name| (name, value(name)));
        assert_eq!(
            items(named, "=").join(" "),
            "P(1).x..P(3).x=0 P(1).y=0 P(2).y=1 P(3).y=0 P(5).x=0 n=0 a9..a11=0 a12=1"
        );
    }

    #[test]
    fn a_list_is_broken_between_its_items() {
        let items = ["one", "two", "three", "four"].map(String::from);
        assert_eq!(
            hanging("n: ", &items, 12),
            "n: one, two,\n   three,\n   four"
        );
    }
}
