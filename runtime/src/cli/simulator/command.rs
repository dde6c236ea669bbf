//! What a user can tell a simulator, in a terminal or through its page.

use crate::trace::Time;
use tagen_lang::diagnostic::Span;

pub(super) const HELP: &str = "\
Commands:
  N, take N [after D]       take step N, as soon as it can be or after the delay D
  wait D                    let time pass: 3, 1.5 or 3/2
  random [N]                take N steps at random
  back [N], next [N]        move along the run, which stays until something else happens
  goto ROW, end             the same, to a row
  restart [N]               begin again, in the model's Nth start state
  why PROCESS [FROM [TO]]   say which of these edges can be taken, and what blocks the others
  ask QUERY                 answer a query, and go to the end of its trace
  resume                    return to the runs that `ask` or `restart` replaced, in turn
  state, steps              show the present, or all its steps
  trace, json               print the run; --from reads a file with that line of JSON
  help, quit";

pub(super) const WORDS: [&str; 17] = [
    "take", "wait", "random", "back", "next", "goto", "end", "restart", "why", "ask", "resume",
    "state", "steps", "trace", "json", "help", "quit",
];

/// Which edges `why` is about.
pub(super) enum Edges<'a> {
    /// That with this number, on which a user has clicked.
    Numbered(usize),
    Named {
        process: &'a str,
        /// Without one, the present location.
        source: Option<&'a str>,
        target: Option<&'a str>,
    },
}

pub(super) enum Command<'a> {
    Take { number: usize, delay: Option<Time> },
    Wait(Time),
    Random(usize),
    Back(usize),
    Next(usize),
    GoTo(usize),
    End,
    Restart(usize),
    Why(Edges<'a>),
    Ask(&'a str),
    Resume,
    State,
    Steps,
    Trace,
    Json,
    Help,
    Quit,
}

fn number(word: &str) -> Result<usize, String> {
    (word.parse()).map_err(|_| format!("expected a whole number, found `{word}`"))
}

fn time(word: &str) -> Result<Time, String> {
    Time::parse(word).ok_or_else(|| format!("expected a delay, as 3, 1.5 or 3/2, found `{word}`"))
}

fn take<'a>(step: &str, delay: Option<&str>) -> Result<Command<'a>, String> {
    Ok(Command::Take {
        number: number(step)?,
        delay: delay.map(time).transpose()?,
    })
}

fn misunderstood(word: &str) -> String {
    let mut usages = HELP
        .lines()
        .filter_map(|line| line.trim().split("  ").next());
    if let Some(usage) = usages.find(|usage| usage.split([' ', ',']).any(|own| own == word))
        && WORDS.contains(&word)
    {
        return format!("expected: {usage}");
    }
    let unknown = Span::default().error("").suggest(word, WORDS);
    let hint = unknown
        .notes
        .first()
        .map_or("`help` lists them", |note| note);
    format!("there is no command `{word}`; {hint}")
}

impl<'a> Command<'a> {
    pub fn parse(line: &'a str) -> Result<Self, String> {
        // A route can be pasted as it is shown: `why P: a -> b`.
        let words = line
            .split_whitespace()
            .map(|word| word.trim_end_matches(':'));
        let words: Vec<_> = words.filter(|&word| word != "->").collect();
        let is_number = |word: &str| word.starts_with(|c: char| c.is_ascii_digit());
        Ok(match words[..] {
            ["take", step] => take(step, None)?,
            ["take", step, "after", delay] => take(step, Some(delay))?,
            [step] if is_number(step) => take(step, None)?,
            [step, "after", delay] if is_number(step) => take(step, Some(delay))?,
            ["wait", delay] => Self::Wait(time(delay)?),
            ["random"] => Self::Random(1),
            ["random", steps] => Self::Random(number(steps)?),
            ["back"] => Self::Back(1),
            ["back", rows] => Self::Back(number(rows)?),
            ["next"] => Self::Next(1),
            ["next", rows] => Self::Next(number(rows)?),
            ["goto", row] => Self::GoTo(number(row)?),
            ["end"] => Self::End,
            ["restart"] => Self::Restart(1),
            ["restart", start] => Self::Restart(number(start)?),
            ["why", edge] if edge.starts_with('#') => {
                Self::Why(Edges::Numbered(number(&edge[1..])?))
            }
            ["why", process, ref ends @ ..] if ends.len() <= 2 => Self::Why(Edges::Named {
                process,
                source: ends.first().copied(),
                target: ends.get(1).copied(),
            }),
            ["ask", _, ..] => {
                let (_, query) = line.split_once("ask").expect("it is the first word");
                Self::Ask(query.trim())
            }
            ["resume"] => Self::Resume,
            [] | ["state"] => Self::State,
            ["steps"] => Self::Steps,
            ["trace"] => Self::Trace,
            ["json"] => Self::Json,
            ["help" | "?"] => Self::Help,
            ["quit" | "exit"] => Self::Quit,
            [word, ..] => return Err(misunderstood(word)),
        })
    }
}
