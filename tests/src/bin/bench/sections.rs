//! What is measured. Each section checks its answers too, so that a fast wrong one does not count.

use crate::Family;
use crate::measure::{Bench, Run, fastest, in_turn};
use std::time::Instant;
use tagen_runtime::{Options, Reductions};
use tagen_tests::families;

tagen_macros::timed_automaton!(mod embedded = "models/fischer-9.xta");

pub struct Row {
    pub name: String,
    pub search: f64,
    /// From a new file to the verdict.
    pub cold: f64,
    pub peer: Option<f64>,
}

fn heading(columns: &[&str]) {
    println!(
        "| {} |\n|---{}|",
        columns.join(" | "),
        "|--:".repeat(columns.len() - 1)
    );
}

fn peer_cells(ours: &Run, peer: Option<&Run>) -> String {
    peer.map_or("- | -".into(), |peer| {
        format!("{:.2} | {:.0}", peer.seconds, peer.seconds / ours.seconds)
    })
}

pub fn explore(bench: &Bench, chosen: &[(Family, Vec<usize>)]) -> Vec<Row> {
    let settings = [
        "-a covreach -s bfs",
        "-a aLU-covreach -s bfs",
        "-a covreach -s dfs",
        "-a aLU-covreach -s dfs",
    ];
    heading(&[
        "model",
        "states",
        "checker s",
        "cold s",
        "TChecker s",
        "ratio",
        "cold ratio",
        "MB",
        "TChecker MB",
    ]);
    let mut rows = Vec::new();
    for ((family, generate, _), size) in chosen
        .iter()
        .flat_map(|(family, sizes)| sizes.iter().map(move |&size| (family, size)))
    {
        let name = format!("{family}-{size}");
        let checker = bench.build(&format!("{name}.tck"), &generate(size));
        let ours = checker.run(&["explore"]);
        let peer = bench.race("tck-reach", &settings, &checker.model);
        let states = &ours.replies()[0]["answer"];
        let search = ours.seconds;
        let cold = fastest((0..2).map(|round| bench.explore_unseen(&generate(size), round)));
        let cold = cold.expect("there was a run");
        assert_eq!(cold.replies()[0]["answer"], *states);
        let cold = cold.seconds;
        let cold_ratio =
            (peer.as_ref()).map_or("-".into(), |peer| format!("{:.1}", peer.seconds / cold));
        let times = peer_cells(&ours, peer.as_ref());
        let memory = peer
            .as_ref()
            .map_or("-".into(), |peer| format!("{:.0}", peer.megabytes));
        println!(
            "| {name} | {states} | {search:.3} | {cold:.3} | {times} | {cold_ratio} | {:.0} | {memory} |",
            ours.megabytes
        );
        rows.push(Row {
            name,
            search,
            cold,
            peer: peer.map(|peer| peer.seconds),
        });
    }
    rows
}

pub fn threads(bench: &Bench) {
    heading(&[
        "model",
        "one thread s",
        "two threads s",
        "ratio",
        "two processes' ratio",
    ]);
    for (name, text) in [
        ("fischer-11", families::fischer(11)),
        ("csmacd-12", families::csmacd(12)),
        ("bridge-9", families::bridge(9)),
    ] {
        let checker = bench.build(&format!("{name}.tck"), &text);
        let alone = || checker.run_once(&["explore"]);
        let side_by_side = || {
            std::thread::scope(|scope| {
                let other = scope.spawn(alone);
                let mine = alone();
                let seconds = mine
                    .seconds
                    .max(other.join().expect("the checker answers").seconds);
                Run { seconds, ..mine }
            })
        };
        let [one, two, both] = in_turn(
            9,
            [
                &alone,
                &|| checker.run_once(&["explore", "--threads", "2"]),
                &side_by_side,
            ],
        );
        assert_eq!(one.replies()[0]["answer"], two.replies()[0]["answer"]);
        let [one, two, both] = [one, two, both].map(|run| run.seconds);
        println!(
            "| {name} | {one:.3} | {two:.3} | {:.2} | {:.2} |",
            one / two,
            2.0 * one / both
        );
    }
}

pub fn cluster(bench: &Bench) {
    heading(&[
        "model",
        "states",
        "alone s",
        "two processes s",
        "ratio",
        "alone MB",
        "largest of four MB",
        "bytes a state, of 2",
        "of 4",
        "of 16",
    ]);
    for (name, text) in [
        ("fischer-11", families::fischer(11)),
        ("csmacd-12", families::csmacd(12)),
        ("bridge-9", families::bridge(9)),
    ] {
        let checker = bench.build_with(&["--cluster"], &format!("{name}.tck"), &text);
        let on = |processes| checker.run_once(&["explore", "--processes", processes]);
        let [alone, two] = in_turn(3, [&|| checker.run_once(&["explore"]), &|| on("2")]);
        let [four, sixteen] = ["4", "16"].map(on);
        let states = alone.replies()[0]["answer"].clone();
        let bytes = [&two, &four, &sixteen].map(|run| {
            let reply = &run.replies()[0];
            assert_eq!(reply["answer"], states);
            let figure = |name| reply["stats"][name].as_f64().expect("it is a number");
            format!("{:.0}", figure("sent_bytes") / figure("stored"))
        });
        println!(
            "| {name} | {states} | {:.2} | {:.2} | {:.2} | {:.0} | {:.0} | {} |",
            alone.seconds,
            two.seconds,
            alone.seconds / two.seconds,
            alone.megabytes,
            four.megabytes,
            bytes.join(" | ")
        );
    }
}

/// 1000 different queries about `fischer(9)`, with their answers: half `go` and half `E<>`, half of
/// each false.
fn many_queries() -> Vec<(String, bool)> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut queries = std::collections::BTreeMap::new();
    while queries.len() < 1000 {
        let holds = queries.len() % 2 == 0;
        let mut processes = [1, 2, 3, 4, 5, 6, 7, 8, 9];
        rng.shuffle(&mut processes);
        let [a, b, c, d, ..] = processes;
        let second = if holds { "wait" } else { "critical" };
        let query = if queries.len() % 4 < 2 {
            format!("E<> P{a}.critical && P{b}.{second} && P{c}.wait && turn != {d}")
        } else {
            let place = |process| {
                if process == a {
                    "critical"
                } else if process == b {
                    second
                } else {
                    ["idle", "wait"][rng.usize(..2)]
                }
            };
            format!(
                "go({}nil/true, {}.nil/true)",
                "idle.".repeat(9),
                (1..=9).map(place).collect::<Vec<_>>().join(".")
            )
        };
        queries.insert(query, holds);
    }
    let mut queries: Vec<_> = queries.into_iter().collect();
    rng.shuffle(&mut queries);
    queries
}

pub fn queries(bench: &Bench) {
    heading(&["on fischer-9", "seconds", "ratio to `explore`"]);
    let checker = bench.build("queries.tck", &families::fischer(9));
    let template = bench.build(
        "template.xta",
        include_str!("../../../models/fischer-9.xta"),
    );
    let (queries, answers): (Vec<_>, Vec<_>) = many_queries().into_iter().unzip();
    let file = bench.write("many.q", &queries.join("\n"));
    let through_macro = || {
        let began = Instant::now();
        let answer = embedded::checker()
            .with(Options::default().threads(1).reduce(Reductions::NONE))
            .and_then(|mut checker| checker.ask("explore"));
        let output = format!(
            "{{\"answer\": {}}}",
            answer.expect("the macro's checker answers")
        );
        Run {
            seconds: began.elapsed().as_secs_f64(),
            megabytes: 0.0,
            output,
        }
    };
    let [explore, many, reduced, deadlock, template, embedded] = in_turn(
        15,
        [
            &|| checker.run_once(&["explore"]),
            &|| checker.run_once(&["--queries", &file.to_string_lossy()]),
            &|| checker.run_once(&["--queries", &file.to_string_lossy(), "--reduce", "auto"]),
            &|| checker.run_once(&["A[] not deadlock"]),
            &|| template.run_once(&["explore"]),
            &through_macro,
        ],
    );
    for run in [&many, &reduced] {
        let replies = run.replies();
        let given = replies.iter().map(|reply| reply["answer"] == true);
        assert!(given.eq(answers.iter().copied()));
    }
    assert_eq!(deadlock.replies()[0]["answer"], true);
    assert!(
        [&template, &embedded]
            .iter()
            .all(|run| run.replies()[0]["answer"] == explore.replies()[0]["answer"])
    );
    let rows = [
        ("`explore`", &explore),
        ("1,000 different queries on one checker", &many),
        ("the same, with `--reduce auto`", &reduced),
        ("`A[] not deadlock`", &deadlock),
        ("`explore`, from a UPPAAL template", &template),
        ("`explore`, that template through the macro", &embedded),
    ];
    for (what, run) in rows {
        println!(
            "| {what} | {:.3} | {:.2} |",
            run.seconds,
            run.seconds / explore.seconds
        );
    }
}

/// The label can be reached, so the whole graph must be searched for a cycle through it.
pub fn liveness(bench: &Bench) {
    heading(&["model", "`E[]<>` s", "tck-liveness s", "ratio"]);
    for (name, text) in [
        ("fischer-8", families::fischer(8)),
        ("csmacd-5", families::csmacd(5)),
        ("philosophers-5", families::philosophers(5)),
        ("bridge-7", families::bridge(7)),
        ("bridge-8", families::bridge(8)),
    ] {
        let checker = bench.build(
            &format!("live-{name}.tck"),
            &families::with_passing_label(&text),
        );
        let settings = ["-a couvscc -l once", "-a ndfs -l once"];
        let round = |_| {
            (
                checker.run_once(&["E[]<> label(once)"]),
                bench.race("tck-liveness", &settings, &checker.model),
            )
        };
        let (ours, peer): (Vec<_>, Vec<_>) = (0..5).map(round).unzip();
        let ours = fastest(ours).expect("there was a run");
        let peer = fastest(peer.into_iter().flatten());
        assert!(
            ours.replies()[0]["answer"] == false
                && peer
                    .as_ref()
                    .is_none_or(|peer| peer.output.contains("CYCLE false"))
        );
        println!(
            "| {name} | {:.3} | {} |",
            ours.seconds,
            peer_cells(&ours, peer.as_ref())
        );
    }
}

pub fn builds(bench: &Bench) {
    heading(&["build", "seconds"]);
    println!(
        "| the very first, with the runtime | {:.1} |",
        bench.first_build_seconds
    );
    let models = [
        ("fischer-9", "build.tck", families::fischer(9)),
        (
            "the same again, from the cache",
            "build.tck",
            families::fischer(9),
        ),
        ("2,000 transitions", "long.tck", families::long(2000)),
        (
            "a label shared by 50 automata",
            "shared.ta",
            families::shared_label(50),
        ),
        (
            "100 instances that select over 100 values",
            "selecting.xta",
            families::selecting(100),
        ),
    ];
    for (what, name, text) in models {
        let checker = bench.build(name, &text);
        assert!(checker.run(&["explore"]).replies()[0]["answer"].as_u64() > Some(1));
        println!("| {what} | {:.2} |", checker.build_seconds);
    }
}
