//! The command line's grammar and its help.

use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint, value_parser};
use std::ffi::OsString;
use std::path::PathBuf;
use tagen_runtime::internal::{audit_arguments, checker_arguments, parse_seconds};

const EXAMPLES: &str = "\
Examples:
  tagen check train.ta 'A[] In imply Down'    answer a query
  tagen check model.xml                       run the queries stored in a UPPAAL file
  tagen simulate model.xml --web              step through it in a browser
  tagen audit fischer.tck                     list dead code, deadlocks and Zeno cycles
  tagen train.ta                              write ./train-checker, which stands alone
  tagen train.ta --emit rust                  print the generated code

Exit codes: 0 answered, 1 --assert failed, 2 bad usage, model or query, 3 no answer.";

const CHECK_EXAMPLES: &str = "\
Examples:
  tagen check train.ta 'E<> In && X > 4' --trace
  tagen check train.ta 'Near --> In' 'sup{In}: X' --report train.html
  tagen check fischer.tck -l cs1,cs2
  tagen check model.xta model.q --format json --assert

Given no queries, it runs those stored in the model, or else reads them from standard input.";

/// What `--emit` asks for.
#[derive(Clone, Copy, PartialEq)]
pub enum Emit {
    Executable,
    Rust,
    Crate,
    Dot,
}

impl Emit {
    const ALL: [Self; 4] = [Self::Executable, Self::Rust, Self::Crate, Self::Dot];

    pub fn of(matches: &ArgMatches) -> Self {
        let word: &String = matches.get_one("emit").expect("it has a default");
        let found = Self::ALL.into_iter().find(|emit| emit.word() == word);
        found.expect("clap allows no other word")
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Executable => "bin",
            Self::Rust => "rust",
            Self::Crate => "crate",
            Self::Dot => "dot",
        }
    }
}

/// What `--engine` asks for.
#[derive(Clone, Copy, PartialEq)]
pub enum Engine {
    Auto,
    Compile,
    Interpret,
}

impl Engine {
    pub fn of(matches: &ArgMatches) -> Self {
        let word: &String = matches.get_one("engine").expect("it has a default");
        match word.as_str() {
            "compile" => Self::Compile,
            "interpret" => Self::Interpret,
            _ => Self::Auto,
        }
    }
}

fn engine() -> Arg {
    Arg::new("engine")
        .long("engine")
        .value_name("ENGINE")
        .value_parser(["auto", "compile", "interpret"])
        .default_value("auto")
        .help("auto starts at once on the interpreter, and builds the checker if a search lasts")
}

pub fn command() -> Command {
    Command::new("tagen")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .after_help(EXAMPLES)
        .arg_required_else_help(true)
        .args_conflicts_with_subcommands(true)
        .subcommand_negates_reqs(true)
        .args_override_self(true)
        .arg(model())
        .args(output_options())
        .subcommands([check(), simulate(), audit(), cache(), completions()])
}

fn path(name: &'static str) -> Arg {
    Arg::new(name)
        .value_parser(value_parser!(PathBuf))
        .value_hint(ValueHint::FilePath)
}

fn model() -> Arg {
    path("model")
        .value_name("MODEL")
        .required(true)
        .help("A model: .ta, .tck, .xml or .xta, or - for standard input")
}

fn output_options() -> [Arg; 4] {
    let output = path("output")
        .short('o')
        .long("output")
        .value_name("PATH")
        .help("Where to write [default: ./NAME-checker; standard output for rust and dot]");
    let emit = Arg::new("emit")
        .long("emit")
        .value_name("WHAT")
        .value_parser(Emit::ALL.map(Emit::word))
        .default_value(Emit::Executable.word())
        .help("An executable, its Rust source, a Cargo project, or a drawing of the automata");
    let portable = Arg::new("portable")
        .long("portable")
        .action(ArgAction::SetTrue)
        .help(
            "Build for any processor of this architecture. Every checker is: it picks its vector \
             instructions when it runs",
        );
    let cluster = Arg::new("cluster")
        .long("cluster")
        .action(ArgAction::SetTrue)
        .help("Build a checker that can spread one search over several machines");
    [output, emit, cluster, portable]
}

/// How an option can be written: `--long` and `-s`.
pub fn spellings(option: &Arg) -> impl Iterator<Item = String> {
    let long = option.get_long().map(|long| format!("--{long}"));
    let short = option.get_short().map(|short| format!("-{short}"));
    long.into_iter().chain(short)
}

fn check() -> Command {
    Command::new("check")
        .about("Answer queries about a model")
        .after_help(CHECK_EXAMPLES)
        .arg(model())
        .arg(engine())
        .args(checker_arguments())
}

fn simulate() -> Command {
    let option = |name: &'static str, value_name| Arg::new(name).long(name).value_name(value_name);
    let options = [
        Arg::new("web")
            .long("web")
            .action(ArgAction::SetTrue)
            .help("Serve it to a browser on this machine, and follow changes to the model's file"),
        option("port", "N")
            .value_parser(value_parser!(u16))
            .requires("web")
            .help("The port of --web [default: a free one]"),
        path("from")
            .long("from")
            .value_name("TRACE.json")
            .help("Start at the end of the first trace in a checker's JSON"),
        option("steps", "N")
            .value_parser(value_parser!(usize))
            .conflicts_with("web")
            .help("Take so many steps at random, print the run and end"),
        option("seed", "N")
            .value_parser(value_parser!(u64))
            .default_value("0")
            .help("The seed of random steps"),
        option("format", "FORMAT")
            .value_parser(["text", "json"])
            .requires("steps")
            .help("How --steps prints its run [default: text]"),
        option("timeout", "SECONDS")
            .value_parser(parse_seconds)
            .help("Give up on a query after this long [default: 30 with --web]"),
    ];
    Command::new("simulate")
        .about("Step through a model, in the terminal or in a browser")
        .after_help("It reads commands from standard input. `help` lists them.")
        .arg(model())
        .args(options)
}

fn audit() -> Command {
    let about =
        "List unreachable locations, dead transitions, deadlocks and cycles that take no time";
    Command::new("audit")
        .about(about)
        .arg(model())
        .arg(engine())
        .args(audit_arguments())
}

fn cache() -> Command {
    Command::new("cache")
        .about("Look after the cache of builds")
        .subcommand_required(true)
        .subcommand(Command::new("clean").about("Remove all that is cached"))
        .subcommand(Command::new("dir").about("Print the cache's folder"))
}

fn completions() -> Command {
    let shell = Arg::new("shell")
        .value_name("SHELL")
        .required(true)
        .value_parser(value_parser!(clap_complete::Shell));
    Command::new("completions")
        .about("Print a script that completes tagen's arguments")
        .arg(shell)
}

/// The valid arguments of `check` or `audit`, without the model and `--engine`. The model is the
/// first that is neither an option nor an option's value, though a value may be spelt the same.
pub fn for_checker(words: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
    let mut with_value = Vec::new();
    for option in checker_arguments() {
        if option.get_action().takes_values() {
            with_value.extend(spellings(&option));
        }
    }
    let mut words = words.into_iter();
    let mut kept = Vec::new();
    let mut lacks_model = true;
    while let Some(word) = words.next() {
        let text = word.to_string_lossy().into_owned();
        if text == "--" {
            kept.push(word);
            kept.extend(words.by_ref().skip(lacks_model.into()));
        } else if text == "--engine" {
            words.next();
        } else if lacks_model && (text == "-" || !text.starts_with('-')) {
            lacks_model = false;
        } else if with_value.contains(&text) {
            kept.push(word);
            kept.extend(words.next());
        } else if !text.starts_with("--engine=") {
            kept.push(word);
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_model_and_the_engine_are_taken_out() {
        for (given, left) in [
            ("m explore m", "explore m"),
            ("--report - --trace - explore", "--report - --trace explore"),
            ("-l m --threads=1 -lm m", "-l m --threads=1 -lm"),
            ("--engine auto m --engine=auto -- --engine", "-- --engine"),
            ("--trace -- -m explore", "--trace -- explore"),
        ] {
            let words = for_checker(given.split(' ').map(OsString::from));
            assert_eq!(words, left.split(' ').collect::<Vec<_>>());
        }
    }
}
