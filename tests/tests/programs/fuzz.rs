//! Seeded mutations of models and queries. `TAGEN_FUZZ_ROUNDS` makes the runs longer.

use crate::{feed, tagen};
use fastrand::Rng;
use tagen::Model;
use tagen_tests::{bare_code, source};

const SEEDS: [&str; 11] = [
    "examples/train.ta",
    "examples/robots.ta",
    "examples/csmacd.tck",
    "examples/lift.xta",
    "tests/models/updates.tck",
    "tests/models/illegal.tck",
    "tests/models/language.xta",
    "tests/models/corners.xta",
    "tests/models/priorities.xta",
    "tests/models/old.xta",
    "tests/models/cafe.xml",
];
const EXTRA: &str = "0 -1 1 2 64 9223372036854775807 -9223372036854775807 1000000000000000 0.5 1/3 ( ) [ ] { } ; : , . + - * / % << >> \
    ! ? = == < <= && || ++ & ' \" # é \0 nil true fn self const meta urgent clock struct return deadlock &lt; &#0; <![CDATA[ /*";

fn rounds(default: usize) -> usize {
    std::env::var("TAGEN_FUZZ_ROUNDS").map_or(default, |rounds| rounds.parse().unwrap())
}

/// Changes a few words or symbols, mostly into others of their kind, so that many mutants are
/// accepted.
fn mutate(rng: &mut Rng, text: &str) -> String {
    let kind = |c: char| {
        if c.is_alphanumeric() || c == '_' {
            0
        } else {
            1 + u8::from(c.is_whitespace())
        }
    };
    let chars: Vec<_> = text.chars().collect();
    let mut tokens: Vec<String> = chars
        .chunk_by(|&a, &b| kind(a) == kind(b) && kind(a) != 1)
        .map(String::from_iter)
        .collect();
    let extra: Vec<_> = EXTRA.split(' ').collect();
    for _ in 0..rng.usize(1..3) {
        let at = rng.usize(..tokens.len());
        let class = |token: &str| token.chars().next().map(|c| (kind(c), c.is_ascii_digit()));
        let alike = tokens
            .iter()
            .map(String::as_str)
            .chain(extra.iter().copied())
            .filter(|other| class(other) == class(&tokens[at]));
        tokens[at] = match rng.u8(..10) {
            0 => String::new(),
            1 => format!("{} {}", tokens[at], extra[rng.usize(..extra.len())]),
            2 if rng.u8(..8) == 0 => return tokens[..at].concat(),
            _ => rng
                .choice(alike.collect::<Vec<_>>())
                .unwrap_or_default()
                .into(),
        };
    }
    tokens.concat()
}

/// The Rust of each mutant that is accepted. The others must be refused with their place.
pub fn accepted_mutants() -> Vec<String> {
    let mut rng = Rng::with_seed(11);
    let texts = SEEDS.map(source);
    let mut seen = std::collections::HashSet::new();
    let mut accepted = Vec::new();
    for round in 0..rounds(6000) {
        let name = SEEDS[round % SEEDS.len()];
        let mutant = mutate(&mut rng, &texts[round % SEEDS.len()]);
        let outcome =
            std::panic::catch_unwind(|| Model::parse(name, &mutant).map(|model| model.to_rust()));
        match outcome.unwrap_or_else(|_| panic!("{name} panics as:\n{mutant}")) {
            Ok(rust) => accepted.extend(seen.insert(bare_code(&rust)).then_some(rust)),
            Err(error) => assert!(
                error
                    .messages()
                    .iter()
                    .all(|message| message.starts_with(&format!("{name}:"))),
                "{error}"
            ),
        }
    }
    accepted
}

#[test]
fn any_query_gets_one_answer_or_one_error() {
    let train = [
        "go(Near.Up.u1.nil/X-Z<=3/2 ^ true, In.Up.u1.nil/Y=2.5)",
        "A[] In imply (A2.Down && X < 5)",
        "Near && X > 1 --> not deadlock",
        "sup{In}: X, 2 * 3",
    ];
    let lift = [
        "E<> forall (i : int[0,2]) Caller(i).waiting || Lift.queue[i] / 2 == abs(Lift.at)",
        "E[] Lift.x <= Lift.travel() ? 1 : Lift.calls << 1",
    ];
    for (model, seeds) in [
        ("examples/train.ta", &train[..]),
        ("examples/lift.xta", &lift[..]),
    ] {
        let mut rng = Rng::with_seed(13);
        let queries = (0..rounds(1500)).map(|round| mutate(&mut rng, seeds[round % seeds.len()]));
        let queries: Vec<_> = queries
            .filter(|query| {
                query.starts_with(char::is_alphabetic)
                    && !query.contains("/*")
                    && !query.contains("//")
            })
            .collect();
        let done = feed(
            &mut tagen(&[
                "check",
                model,
                "--format",
                "json",
                "--trace",
                "--timeout",
                "0.2",
            ]),
            queries.join("\n").as_bytes(),
        );
        let replies = done.json();
        assert_eq!(
            replies.len(),
            queries.len(),
            "{model}: {:?}",
            queries.get(replies.len())
        );
        assert!(
            !done.out.contains("bug in tagen"),
            "{:?}",
            done.out.lines().find(|line| line.contains("bug in tagen"))
        );
        assert!(
            replies
                .iter()
                .filter(|reply| reply.get("answer").is_some())
                .count()
                > queries.len() / 20
        );
    }
}
