//! The options of a checker. `tagen check` takes the same.

pub use super::files::Files;

use crate::api::Options;
use crate::explore::Order;
use clap::{Arg, ArgAction, ArgMatches, ValueHint, value_parser};
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;
use tagen_zones::Zones;

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected seconds, as in 30 or 0.5")
}

fn size(text: &str) -> Result<usize, &'static str> {
    let lower = text.to_ascii_lowercase();
    let (number, unit) = lower.split_at(lower.find(char::is_alphabetic).unwrap_or(lower.len()));
    let units = [
        ["", "b", ""],
        ["k", "kb", "kib"],
        ["m", "mb", "mib"],
        ["g", "gb", "gib"],
        ["t", "tb", "tib"],
    ];
    let power = units.iter().position(|spellings| spellings.contains(&unit));
    let bytes = number
        .trim()
        .parse()
        .ok()
        .zip(power)
        .map(|(number, power): (f64, _)| number * 1024_f64.powi(power as i32));
    bytes
        .filter(|&bytes| bytes >= 1.0)
        .map(|bytes| bytes as usize)
        .ok_or("expected a size, as in 500M or 2G")
}

/// With `queries`, every argument; without, those that also serve an audit.
pub fn arguments(queries: bool) -> Vec<Arg> {
    let option = |name, value, help| Arg::new(name).long(name).value_name(value).help(help);
    let flag = |name, help| {
        Arg::new(name)
            .long(name)
            .action(ArgAction::SetTrue)
            .help(help)
    };
    let file = |name, help| {
        option(name, "FILE", help)
            .value_parser(value_parser!(PathBuf))
            .value_hint(ValueHint::FilePath)
    };
    let mut arguments = vec![
        option(
            "format",
            "FORMAT",
            "Text for people, or one line of JSON for each answer",
        )
        .value_parser(["text", "json"])
        .default_value("text"),
        flag(
            "trace",
            "Add a witness or a counterexample where the answer has one",
        ),
        flag(
            "assert",
            if queries {
                "Exit with 1 if any answer is false"
            } else {
                "Exit with 1 if there is a finding"
            },
        ),
        flag(
            "stats",
            "Print the figures of each search on standard error",
        ),
        option("search", "ORDER", "The order of exploration")
            .value_parser(["auto", "bfs", "dfs", "random"])
            .default_value("auto"),
        option("seed", "N", "The seed of --search random")
            .value_parser(value_parser!(u64))
            .default_value("0"),
        option("zones", "FORM", "How clock constraints are held")
            .value_parser(["dbm", "formula"])
            .default_value("dbm"),
        option(
            "threads",
            "N",
            "How many threads may search [default: all cores]",
        )
        .value_parser(value_parser!(u16).range(1..=Options::MOST_THREADS as i64)),
        option("timeout", "SECONDS", "Give up on a query after this long").value_parser(seconds),
        option(
            "max-memory",
            "SIZE",
            "Give up beyond this size, as in 2G [default: most of the machine's]",
        )
        .value_parser(size),
    ];
    if queries {
        arguments.extend([
            Arg::new("query")
                .value_name("QUERY")
                .action(ArgAction::Append)
                .value_parser(value_parser!(OsString))
                .help("A query, or a file of queries whose name ends in .q"),
            file("queries", "Read queries from a file, one a line").action(ArgAction::Append),
            option(
                "labels",
                "A,B",
                "TChecker's spelling of E<> label(A) && label(B)",
            )
            .short('l')
            .action(ArgAction::Append),
            option(
                "follow",
                "EXPR",
                "Consider only runs whose labels match, as in 'app; any*; (enter | exit)'",
            ),
            flag("non-zeno", "Count only runs in which time diverges"),
            file(
                "graph",
                "Draw the zone graph, if it is small, in Graphviz's language",
            ),
            file(
                "report",
                "Write a web page with the verdicts, the automata and the traces",
            ),
        ]);
    }
    arguments
}

/// All options but the pattern to follow, which needs the model.
pub(super) fn options(matches: &ArgMatches) -> Options {
    let word = |name| matches.get_one::<String>(name).map_or("", String::as_str);
    let order = match word("search") {
        "bfs" => Order::BreadthFirst,
        "dfs" => Order::DepthFirst,
        "random" => Order::Random(matches.get_one("seed").copied().unwrap_or(0)),
        _ => Order::Auto,
    };
    let mut options = Options::default()
        .trace(matches.get_flag("trace") || matches.contains_id("report"))
        .search(order)
        .zones(if word("zones") == "formula" {
            Zones::FORMULA
        } else {
            Zones::DBM
        })
        .non_zeno(matches.get_flag("non-zeno"));
    options.timeout = matches.get_one("timeout").copied();
    if let Some(&threads) = matches.get_one::<u16>("threads") {
        options = options.threads(threads.into());
    }
    if let Some(&bytes) = matches.get_one("max-memory") {
        options = options.max_memory(bytes);
    }
    options
}

#[cfg(test)]
mod tests {
    #[test]
    fn sizes_take_units_and_fractions() {
        assert_eq!(
            ["4096", "2k", "1.5M", "1 GiB"].map(super::size),
            [4096, 2048, 3 << 19, 1 << 30].map(Ok)
        );
        assert!(
            ["", "0", "-1M", "1X", "M", "nan"]
                .map(super::size)
                .iter()
                .all(Result::is_err)
        );
    }
}
