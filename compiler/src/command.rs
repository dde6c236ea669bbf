//! The command line's grammar and its help.

use clap::{Arg, ArgAction, Command, ValueHint, value_parser};
use std::ffi::OsString;
use std::path::PathBuf;
use tagen_runtime::internal::arguments;

const EXAMPLES: &str = "\
Examples:
  tagen check train.ta 'A[] In imply Down'    build if needed, then answer
  tagen check model.xml                       run the queries stored in a UPPAAL file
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

fn path(name: &'static str) -> Arg {
    Arg::new(name)
        .value_parser(value_parser!(PathBuf))
        .value_hint(ValueHint::FilePath)
}

pub fn command() -> Command {
    let model = || {
        path("model")
            .value_name("MODEL")
            .required(true)
            .help("A model: .ta, .tck, .xml or .xta, or - for standard input")
    };
    let check = Command::new("check")
        .about("Build the model's checker if needed, and answer queries")
        .after_help(CHECK_EXAMPLES);
    let audit = Command::new("audit").about(
        "List unreachable locations, dead transitions, deadlocks and cycles that take no time",
    );
    let cache = Command::new("cache")
        .about("Look after the cache of builds")
        .subcommand_required(true)
        .subcommand(Command::new("clean").about("Remove all that is cached"))
        .subcommand(Command::new("dir").about("Print the cache's folder"));
    let shell = Arg::new("shell")
        .value_name("SHELL")
        .required(true)
        .value_parser(value_parser!(clap_complete::Shell));
    Command::new("tagen")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .after_help(EXAMPLES)
        .arg_required_else_help(true)
        .args_conflicts_with_subcommands(true)
        .subcommand_negates_reqs(true)
        .args_override_self(true)
        .arg(model())
        .arg(path("output").short('o').long("output").value_name("PATH").help("Where to write [default: ./NAME-checker; standard output for rust and dot]"))
        .arg(Arg::new("emit").long("emit").value_name("WHAT").value_parser(["bin", "rust", "crate", "dot"]).default_value("bin").help("An executable, its Rust source, a Cargo project, or a drawing of the automata"))
        .arg(Arg::new("portable").long("portable").action(ArgAction::SetTrue).help("Build for any processor of this architecture. Every checker is: it picks its vector instructions when it runs"))
        .subcommand(check.arg(model()).args(arguments(true)))
        .subcommand(audit.arg(model()).args(arguments(false)))
        .subcommand(cache)
        .subcommand(Command::new("completions").about("Print a script that completes tagen's arguments").arg(shell))
}

/// Takes the model out of the valid arguments of `check` or `audit`. It is the first that is neither an
/// option nor an option's value, though a value may be spelt the same.
pub fn without_model(mut words: Vec<OsString>) -> Vec<OsString> {
    let mut with_value = Vec::new();
    for option in arguments(true)
        .iter()
        .filter(|option| option.get_action().takes_values())
    {
        with_value.extend(option.get_long().map(|long| format!("--{long}")));
        with_value.extend(option.get_short().map(|short| format!("-{short}")));
    }
    let mut at = 0;
    loop {
        let word = words[at].to_string_lossy().into_owned();
        if word == "--" {
            at += 1;
            break;
        }
        if word == "-" || !word.starts_with('-') {
            break;
        }
        at += if with_value.contains(&word) { 2 } else { 1 };
    }
    words.remove(at);
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_model_is_taken_out() {
        for (given, left) in [
            ("m explore m", "explore m"),
            ("--report - --trace - explore", "--report - --trace explore"),
            ("-l m --threads=1 -lm m", "-l m --threads=1 -lm"),
            ("--trace -- -m explore", "--trace -- explore"),
        ] {
            let words = without_model(given.split(' ').map(OsString::from).collect());
            assert_eq!(words, left.split(' ').collect::<Vec<_>>());
        }
    }
}
