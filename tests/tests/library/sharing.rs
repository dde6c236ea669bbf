//! Shared code does what each instance's own code does. `build.rs` writes the shared forms.

use tagen_runtime::{Checker, Options, Order};

mod shared {
    include!(concat!(env!("OUT_DIR"), "/shared.rs"));
}

const SHARED: &str = include_str!(concat!(env!("OUT_DIR"), "/shared.rs"));

tagen_macros::timed_automaton!(mod csmacd = "../examples/csmacd.tck");
tagen_macros::timed_automaton!(mod lift = "../examples/lift.xta");
tagen_macros::timed_automaton!(mod broadcast = "models/broadcast.xta");
tagen_macros::timed_automaton!(mod crowd = "models/crowd.xta");
tagen_macros::timed_automaton!(mod culprits = "models/culprits.xta");
tagen_macros::timed_automaton!(mod illegal = "models/illegal.tck");
tagen_macros::timed_automaton!(mod relay = "models/relay.tck");

const OF_ANY_MODEL: [&str; 4] = ["explore", "E<> deadlock", "A<> false", "E[]<> true"];

/// Each answer with its count of zones and its trace, or each error with its place and its trace.
fn replies<M>(checker: fn() -> Checker<M>, queries: &[&str]) -> Vec<String> {
    let mut replies = Vec::new();
    for order in [Order::BreadthFirst, Order::DepthFirst] {
        let options = Options::default().trace(true).threads(1).search(order);
        let mut checker = checker().with(options).unwrap();
        for query in OF_ANY_MODEL.iter().chain(queries) {
            replies.push(match checker.ask(query) {
                Ok(answer) => format!("{answer} {} {:?}", answer.stats().stored, answer.trace()),
                Err(error) => format!("{error} {:?}", error.trace()),
            });
        }
    }
    replies
}

/// Gives the replies.
macro_rules! compare {
    ($model:ident, $queries:expr) => {{
        let own = replies($model::checker, &$queries);
        assert_eq!(own, replies(shared::$model::checker, &$queries));
        own
    }};
}

/// The shared form of one model, without white space.
fn code_of(model: &str) -> String {
    let mut modules = SHARED.split("pub mod ");
    let module = modules.find(|module| module.starts_with(model)).unwrap();
    module.split_whitespace().collect()
}

#[track_caller]
fn assert_has(model: &str, pieces: &[&str]) {
    let code = code_of(model);
    for piece in pieces {
        assert!(code.contains(piece), "{model} lacks `{piece}`");
    }
}

#[test]
fn instances_of_a_template_share_their_code() {
    assert_has(
        "crowd",
        &[
            "fnpost_member_busy_to_leaving(instance:u32",
            "fncall_member_note(instance:u32",
            "fnurge_member(instance:u32",
            "(instance:u32)->&'static[i64]",
            "forinstancein0..6",
            "break'tests_",
        ],
    );
    let queries = [
        "E<> Member(5).late",
        "E<> Member(3).notes[0] == 3 && Member(3).notes[1] == 7",
        "E<> Member(4).busy && Member(4).x > 4 && Member(4).notes[0] == 4",
    ];
    let replies = compare!(crowd, queries);
    // The fourth round of a member is out of range.
    assert!(replies[0].contains("crowd.xta:13"), "{}", replies[0]);
    for reply in &replies[OF_ANY_MODEL.len()..][..queries.len()] {
        assert!(reply.starts_with("True"), "{reply}");
    }
}

#[test]
fn processes_that_are_written_alike_share_their_code() {
    assert_has(
        "relay",
        &[
            "fnsync_take(instance:u32",
            "fnoffer_hub_give(instance:u32",
            "letinstance=state.get(HUB)asu32",
            "forinstancein0..9{match(",
        ],
    );
    let replies = compare!(relay, ["E<> R8.done && x8 > 2"]);
    assert!(replies[OF_ANY_MODEL.len()].starts_with("True"));
}

#[test]
fn answers_traces_and_faults_are_the_same() {
    compare!(csmacd, []);
    compare!(lift, []);
    compare!(broadcast, []);
    compare!(culprits, []);
    compare!(illegal, []);
    for model in ["csmacd", "lift", "broadcast", "culprits", "illegal"] {
        assert_has(model, &["(instance:u32"]);
    }
}
