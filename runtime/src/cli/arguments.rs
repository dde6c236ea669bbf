//! The options of a checker. `tagen check` takes the same.

use crate::api::{Engine, Error, Options};
use crate::explore::{Order, Reduce};
use crate::kernel::Reductions;
use crate::property::Follow;
use clap::{Arg, ArgAction, ArgMatches, ValueHint, value_parser};
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;
use tagen_lang::diagnostic::Source;
use tagen_zones::Zones;

/// The spellings of each power of 1024, from the zeroth on.
const UNITS: [&[&str]; 5] = [
    &["", "b"],
    &["k", "kb", "kib"],
    &["m", "mb", "mib"],
    &["g", "gb", "gib"],
    &["t", "tb", "tib"],
];

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    const EXPECTED: &str = "expected seconds, as in 30 or 0.5";
    let seconds = text.parse().or(Err(EXPECTED))?;
    Duration::try_from_secs_f64(seconds).or(Err(EXPECTED))
}

fn size(text: &str) -> Result<usize, &'static str> {
    const EXPECTED: &str = "expected a size, as in 500M or 2G";
    let lower = text.to_ascii_lowercase();
    let unit_start = lower.find(char::is_alphabetic).unwrap_or(lower.len());
    let (number, unit) = lower.split_at(unit_start);
    let number: f64 = number.trim().parse().or(Err(EXPECTED))?;
    let power = UNITS
        .iter()
        .position(|spellings| spellings.contains(&unit))
        .ok_or(EXPECTED)?;
    let bytes = number * 1024_f64.powi(power as i32);
    if bytes >= 1.0 {
        // The cast saturates, and a size beyond all addresses is rightly no limit.
        Ok(bytes as usize)
    } else {
        Err(EXPECTED)
    }
}

fn reduce(text: &str) -> Result<Reduce, &'static str> {
    const EXPECTED: &str = "expected auto, none, or some of symmetry,data,local-time";
    let mut reductions = Reductions::NONE;
    match text {
        "auto" => return Ok(Reduce::Auto),
        "none" => {}
        _ => {
            for word in text.split(',') {
                let named = Reductions::NAMED
                    .iter()
                    .find(|(name, _)| *name == word.trim());
                reductions |= named.ok_or(EXPECTED)?.1;
            }
        }
    }
    Ok(Reduce::Only(reductions))
}

pub(super) fn flag(name: &'static str) -> Arg {
    Arg::new(name).long(name).action(ArgAction::SetTrue)
}

fn option(name: &'static str, value_name: &'static str) -> Arg {
    Arg::new(name).long(name).value_name(value_name)
}

fn file(name: &'static str) -> Arg {
    option(name, "FILE")
        .value_parser(value_parser!(PathBuf))
        .value_hint(ValueHint::FilePath)
}

/// The arguments of a checker that also serve an audit.
pub fn audit_arguments() -> Vec<Arg> {
    common_arguments("Exit with 1 if there is a finding")
}

/// Every argument of a checker.
pub fn checker_arguments() -> Vec<Arg> {
    let mut arguments = common_arguments("Exit with 1 if any answer is false");
    arguments.append(&mut query_arguments());
    arguments.append(&mut cluster_arguments());
    arguments
}

fn common_arguments(assert_help: &'static str) -> Vec<Arg> {
    vec![
        option("format", "FORMAT")
            .help("Text for people, or one line of JSON for each answer")
            .value_parser(["text", "json"])
            .default_value("text"),
        flag("trace").help("Add a witness or a counterexample where the answer has one"),
        flag("assert").help(assert_help),
        flag("stats").help("Print the figures of each search on standard error"),
        option("search", "ORDER")
            .help("The order of exploration; hunt only looks for a run, and may never end")
            .value_parser(["auto", "bfs", "dfs", "random", "hunt"])
            .default_value("auto"),
        option("seed", "N")
            .help("The seed of --search random and --search hunt")
            .value_parser(value_parser!(u64))
            .default_value("0"),
        option("reduce", "LIST")
            .help("The reductions to use: auto, none, or some of symmetry,data,local-time")
            .value_parser(reduce)
            .default_value("auto"),
        option("zones", "FORM")
            .help("How clock constraints are held")
            .value_parser(["dbm", "formula"])
            .default_value("dbm"),
        option("threads", "N")
            .help("How many threads may search [default: all cores]")
            .value_parser(value_parser!(u16).range(1..=Options::MOST_THREADS as i64)),
        option("timeout", "SECONDS")
            .help("Give up on a query after this long")
            .value_parser(seconds),
        option("max-memory", "SIZE")
            .help("Give up beyond this size, as in 2G [default: most of the machine's]")
            .value_parser(size),
    ]
}

/// Whether the arguments ask for a cluster.
pub fn wants_cluster(matches: &ArgMatches) -> bool {
    let is_given = |name| matches.try_contains_id(name).is_ok_and(|is_given| is_given);
    is_given("hosts") || is_given("processes")
}

fn cluster_arguments() -> Vec<Arg> {
    let arguments = [
        file("hosts")
            .help("Be one of the hosts in this file, which has a host:port on each line")
            .requires("rank")
            .conflicts_with("graph"),
        option("rank", "K")
            .help("Which of them, from 0. Host 0 reads the queries and prints the answers.")
            .value_parser(value_parser!(u16))
            .requires("hosts"),
        option("processes", "N")
            .help("Start a cluster of so many processes on this machine")
            .value_parser(value_parser!(u16).range(1..=Options::MOST_THREADS as i64))
            .conflicts_with_all(["hosts", "graph"]),
        option("patience", "SECONDS")
            .help("How long a host may take to come, or stay silent")
            .value_parser(seconds)
            .default_value("60"),
    ];
    let headed = |argument: Arg| argument.help_heading("Of a checker that is built with --cluster");
    arguments.map(headed).into()
}

fn query_arguments() -> Vec<Arg> {
    vec![
        Arg::new("query")
            .value_name("QUERY")
            .help("A query, or a file of queries whose name ends in .q")
            .action(ArgAction::Append)
            .value_parser(value_parser!(OsString)),
        file("queries")
            .help("Read queries from a file, one a line")
            .action(ArgAction::Append),
        option("labels", "A,B")
            .help("TChecker's spelling of E<> label(A) && label(B)")
            .short('l')
            .action(ArgAction::Append),
        option("follow", "EXPR")
            .help("Consider only runs whose labels match, as in 'app; any*; (enter | exit)'"),
        flag("shortest").help("As --trace, with the fewest steps"),
        flag("fastest")
            .help("As --trace, in the least time")
            .conflicts_with("shortest"),
        flag("non-zeno").help("Count only runs in which time diverges"),
        file("graph").help("Draw the zone graph, if it is small, in Graphviz's language"),
        file("report").help("Write a web page with the verdicts, the automata and the traces"),
    ]
}

/// The value of an option that has a default.
pub(super) fn chosen<'a>(matches: &'a ArgMatches, name: &str) -> &'a str {
    matches.get_one::<String>(name).expect("it has a default")
}

/// All options but the pattern to follow, which needs the model.
/// Gives an engine these options, and the pattern to follow.
pub(super) fn configure(
    engine: &mut Engine,
    mut options: Options,
    matches: &ArgMatches,
) -> Result<(), Error> {
    let text = matches.get_one::<String>("follow");
    let pattern = Source::new("--follow", text.map_or("", String::as_str));
    if let Some(text) = text {
        let follow = Follow::parse(text, &engine.compound_names)
            .map_err(|error| Error::bad_query(pattern, &error))?;
        options = options.follow(follow);
    }
    engine.configure(options, pattern)
}

pub(super) fn options(matches: &ArgMatches) -> Options {
    let seed = *matches.get_one("seed").expect("it has a default");
    let order = match chosen(matches, "search") {
        "bfs" => Order::BreadthFirst,
        "dfs" => Order::DepthFirst,
        "random" => Order::Random(seed),
        "hunt" => Order::Hunt(seed),
        _ => Order::Auto,
    };
    let zones = match chosen(matches, "zones") {
        "formula" => Zones::FORMULA,
        _ => Zones::DBM,
    };
    let mut options = Options::default()
        .trace(matches.get_flag("trace") || matches.contains_id("report"))
        .search(order)
        .zones(zones)
        .non_zeno(matches.get_flag("non-zeno"));
    if matches.get_flag("shortest") {
        options = options.shortest();
    }
    if matches.get_flag("fastest") {
        options = options.fastest();
    }
    if let Some(&Reduce::Only(reductions)) = matches.get_one("reduce") {
        options = options.reduce(reductions);
    }
    if let Some(&timeout) = matches.get_one("timeout") {
        options = options.timeout(timeout);
    }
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
