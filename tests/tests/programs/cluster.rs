//! One search on several processes.

use crate::{Done, feed, run, tagen, write};
use serde_json::Value;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use tagen_tests::{families, replies, source};

struct Checker {
    folder: tempfile::TempDir,
}

impl Checker {
    fn of(name: &str, text: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let model = write(folder.path(), name, text);
        let checker = Self { folder };
        let built = run(tagen(&[&model, "--cluster", "-o"]).arg(checker.path()));
        assert_eq!(built.code, Some(0), "{}", built.err);
        checker
    }

    fn of_file(path: &str) -> Self {
        Self::of(path.rsplit('/').next().unwrap(), &source(path))
    }

    /// Without reductions, no test sees the end of its exploration.
    fn endless() -> Self {
        Self::of("fischer.tck", &families::fischer(16))
    }

    fn path(&self) -> PathBuf {
        self.folder.path().join("checker")
    }

    fn command(&self, options: &str) -> Command {
        let mut command = Command::new(self.path());
        command.args(["--format", "json", "--timeout", "100"]);
        command.args(options.split_whitespace());
        command
    }

    fn ask(&self, options: &str, queries: &[&str]) -> Done {
        feed(&mut self.command(options), queries.join("\n").as_bytes())
    }

    /// How many processes it has.
    fn running(&self) -> usize {
        let listed = run(Command::new("ps").args(["-Aww", "-o", "args"])).out;
        listed.matches(self.path().to_str().unwrap()).count()
    }
}

/// Asks a cluster and one machine, and gives the cluster's replies. Its traces must replay.
fn compare(checker: &Checker, model: &str, options: &str, queries: &[&str]) -> Vec<Value> {
    let alone = checker.ask(options, queries);
    let shared = checker.ask(
        &format!("{options} --processes 3 --threads 2 --trace"),
        queries,
    );
    assert_eq!(shared.code, alone.code, "{}", shared.err);
    assert_eq!(shared.json().len(), queries.len());
    for (one, many) in alone.json().iter().zip(shared.json()) {
        assert_eq!(
            (&one["answer"], &one["error"]),
            (&many["answer"], &many["error"]),
            "{options}: {one}"
        );
        if many.get("trace").is_some() {
            let file = write(checker.folder.path(), "trace.json", &many.to_string());
            let replayed = run(&mut tagen(&["simulate", model, "--from", &file]));
            assert_eq!(replayed.code, Some(0), "{}", replayed.err);
        }
    }
    shared.json()
}

#[test]
fn a_cluster_answers_as_one_machine_does() {
    let model = "tests/models/fischer-9.xta";
    let checker = Checker::of_file(model);
    let queries = [
        "explore",
        "A[] not (P(1).critical && P(2).critical)",
        "E<> P(1).critical && P(2).wait && P(3).wait && P(2).x > 30",
        "A[] not deadlock",
        "sup{P(4).critical}: turn, -turn",
        "inf{P(1).critical && P(2).critical}: turn",
        "E<> 1 / (turn - turn) == 1",
    ];
    let unreduced = compare(&checker, model, "--reduce none", &queries);
    let sent = |reply: &Value| reply["stats"]["sent_bytes"].as_u64().unwrap();
    assert_eq!(unreduced[0]["stats"]["hosts"], 3);
    // The second query is served by the first one's search.
    assert!(
        sent(&unreduced[0]) > 10 * sent(&unreduced[1]),
        "{}",
        unreduced[1]
    );
    for traced in [2, 4] {
        assert!(unreduced[traced]["trace"].as_array().unwrap().len() > 3);
    }
    let reduced = compare(&checker, model, "", &queries);
    assert_eq!(reduced[0]["stats"]["reductions"][0], "symmetry");

    for (options, query, name) in [
        ("", "A<> P(1).critical", "`A<>`"),
        ("", "sup: P(1).x", "`sup` of a clock"),
        ("--shortest", "E<> P(1).wait", "--shortest or --fastest"),
    ] {
        let done = checker.ask(&format!("--processes 2 {options}"), &[query, "E<> false"]);
        assert!(
            done.err.contains(&format!("and not {name}")),
            "{}",
            done.err
        );
        assert_eq!(done.code, Some(2));
    }
    assert_eq!(checker.running(), 0);
}

#[test]
fn an_illegal_step_a_pattern_and_meta_variables_are_as_on_one_machine() {
    let folder = tempfile::tempdir().unwrap();
    let text = "int[0, 40] a, b; meta int[0, 40] last; broadcast chan left, right;
        process P() { state s; init s; trans
            s -> s { guard a < 40; sync left!; assign last = a++; },
            s -> s { guard b < 40 || a == 40; sync right!; assign last = b++; }; }
        system P;";
    let model = write(folder.path(), "grid.xta", text);
    let checker = Checker::of("grid.xta", text);
    let replies = compare(&checker, &model, "", &["A[] a >= 0", "E<> a + b == 70"]);
    assert_eq!(replies[0]["trace"].as_array().unwrap().len(), 81);
    let queries = ["explore", "sup: last", "E<> b == 3"];
    let replies = compare(
        &checker,
        &model,
        "--follow (left|right);(left|right)",
        &queries,
    );
    assert_eq!(replies[0]["answer"], 3);
}

/// A counter of four million states, which its steady bits would all give to one worker.
const COUNTER: &str = "int[0, 1999] low, high; bool flags[8];
    process P() { state setting, counting; init setting; trans
        setting -> setting { select i : int[0, 7]; assign flags[i] = true; },
        setting -> counting { },
        counting -> counting { guard low < (FULL ? 1999 : 15); assign low++; },
        counting -> counting { guard high < (FULL ? 1999 : 15); assign high++; }; }
    system P;";

#[test]
fn four_processes_answer_under_a_limit_that_stops_one_even_after_a_bad_guess() {
    let text = COUNTER.replace("FULL", "(forall (i : int[0, 7]) flags[i])");
    let checker = Checker::of("counter.xta", &text);
    let limited = "--threads 1 --reduce none --max-memory 100M";
    for alone in [limited, &format!("{limited} --processes 1")] {
        let done = checker.ask(alone, &["explore"]);
        assert!(
            done.code == Some(3) && done.err.contains("memory limit"),
            "{}",
            done.err
        );
    }
    let done = checker.ask(&format!("{limited} --processes 4"), &["explore"]);
    let reply = &done.json()[0];
    assert_eq!(
        reply["answer"],
        256 + 255 * 256 + 2000 * 2000,
        "{}",
        done.err
    );
    let stats = &reply["stats"];
    assert!(
        stats["visited"].as_u64() > stats["stored"].as_u64(),
        "it did not begin again"
    );
}

/// A file with so many free ports of the loopback address.
fn hosts_file(folder: &Path, count: usize) -> (String, Vec<String>) {
    let listeners: Vec<_> = (0..count)
        .map(|_| TcpListener::bind("127.0.0.1:0").unwrap())
        .collect();
    let address = |listener: &TcpListener| listener.local_addr().unwrap().to_string();
    let addresses: Vec<_> = listeners.iter().map(address).collect();
    let text = format!("# A cluster.\r\n{}\r\n\r\n", addresses.join(" \r\n"));
    (write(folder, "hosts", &text), addresses)
}

/// It is killed when it is dropped.
struct Host(Child);

impl Host {
    fn start(checker: &Checker, hosts: &str, rank: usize, secret: &str, options: &str) -> Self {
        let mut command = checker.command(&format!(
            "--hosts {hosts} --rank {rank} --threads 1 {options}"
        ));
        Self::spawn(command.env("TAGEN_SECRET", secret))
    }

    fn spawn(command: &mut Command) -> Self {
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        Self(command.spawn().unwrap())
    }

    fn tell(&mut self, query: &str) {
        writeln!(self.0.stdin.as_ref().unwrap(), "{query}").unwrap();
    }

    fn ask(&mut self, query: &str) -> Value {
        self.tell(query);
        let line = BufReader::new(self.0.stdout.as_mut().unwrap())
            .lines()
            .next();
        replies(&line.unwrap().unwrap()).remove(0)
    }

    /// `target` is a process or, after a minus sign, a group.
    fn signal(name: &str, target: &str) {
        run(Command::new("sh").args(["-c", &format!("kill -s {name} -- {target}")]));
    }

    /// Waits for its end, though its standard input may be open.
    fn end(&mut self) -> Done {
        let began = Instant::now();
        while self.0.try_wait().unwrap().is_none() {
            assert!(began.elapsed() < Duration::from_secs(50), "it does not end");
            std::thread::sleep(Duration::from_millis(10));
        }
        let text = |stream: &mut dyn Read| std::io::read_to_string(stream).unwrap();
        Done {
            code: self.0.wait().unwrap().code(),
            out: text(self.0.stdout.as_mut().unwrap()),
            err: text(self.0.stderr.as_mut().unwrap()),
        }
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn a_host_that_dies_or_hangs_in_a_search_ends_the_others_with_its_name() {
    let checker = Checker::endless();
    for (victim, signal, options, how) in [
        (2, "KILL", "", "has ended"),
        (0, "KILL", "", "has ended"),
        (1, "STOP", "--patience 4", "has been silent for 4s"),
    ] {
        let (file, addresses) = hosts_file(checker.folder.path(), 3);
        let options = format!("--reduce none {options}");
        let mut hosts = [0, 1, 2].map(|rank| Host::start(&checker, &file, rank, "s", &options));
        assert_eq!(hosts[0].ask("E<> P1.wait")["answer"], true);
        hosts[0].tell("explore");
        std::thread::sleep(Duration::from_millis(200));
        Host::signal(signal, &hosts[victim].0.id().to_string());
        let message = format!("host {victim} ({}) {how}", addresses[victim]);
        for rank in (0..3).filter(|&rank| rank != victim) {
            let done = hosts[rank].end();
            assert!(
                done.code == Some(3) && done.err.contains(&message),
                "{rank}: {}",
                done.err
            );
            if rank == 0 {
                assert!(done.json()[0]["error"].as_str().unwrap().contains(&message));
            }
        }
    }
}

#[test]
fn a_host_that_never_comes_is_named() {
    let checker = Checker::endless();
    let (file, addresses) = hosts_file(checker.folder.path(), 3);
    for mut host in [0, 1].map(|rank| Host::start(&checker, &file, rank, "s", "--patience 3")) {
        let done = host.end();
        let message = format!("host 2 ({}) did not come within 3s", addresses[2]);
        assert!(
            done.code == Some(3) && done.err.contains(&message),
            "{}",
            done.err
        );
    }
}

#[test]
fn strangers_are_turned_away_and_the_run_goes_on() {
    let checker = Checker::endless();
    let other = Checker::of_file("tests/models/fischer-9.xta");
    let (file, addresses) = hosts_file(checker.folder.path(), 2);
    let mut leader = Host::start(&checker, &file, 0, "the secret", "");
    for (checker, secret, options, reason) in [
        (&checker, "a guess", "", "different values of TAGEN_SECRET"),
        (&other, "the secret", "", "different models"),
        (
            &checker,
            "the secret",
            "--reduce none",
            "differ in --reduce",
        ),
        (&checker, "", "", "set TAGEN_SECRET"),
    ] {
        let done = Host::start(checker, &file, 1, secret, options).end();
        assert!(
            done.code == Some(2) && done.err.contains(reason),
            "{}",
            done.err
        );
    }
    let _silent = TcpStream::connect(&addresses[0]).unwrap();
    let mut stray = TcpStream::connect(&addresses[0]).unwrap();
    stray.write_all(b"GET / HTTP/1.0\n").unwrap();
    assert_eq!(std::io::read_to_string(stray).unwrap(), "");

    let mut follower = Host::start(&checker, &file, 1, "the secret", "");
    let reply = leader.ask("A[] not (P1.critical && P2.critical)");
    assert!(
        reply["answer"] == true && reply["stats"]["hosts"] == 2,
        "{reply}"
    );
    drop(leader.0.stdin.take());
    let done = leader.end();
    assert!(
        done.code == Some(0) && done.err.contains("was turned away"),
        "{}",
        done.err
    );
    let done = follower.end();
    assert_eq!((done.code, &*done.out, &*done.err), (Some(0), "", ""));
}

#[test]
fn neither_ctrl_c_nor_a_kill_leaves_a_process_behind() {
    let checker = Checker::endless();
    for (signal, group) in [("INT", "-"), ("KILL", "")] {
        let mut leader = Host::spawn(
            checker
                .command("--processes 3 --reduce none")
                .process_group(0),
        );
        assert_eq!(leader.ask("E<> P1.wait")["answer"], true);
        assert_eq!(checker.running(), 3);
        leader.tell("explore");
        std::thread::sleep(Duration::from_millis(500));
        Host::signal(signal, &format!("{group}{}", leader.0.id()));
        // Its children share its standard error, which this reads to the end.
        let done = leader.end();
        assert!(!done.out.contains("\"answer\""), "{}", done.out);
        assert_eq!(checker.running(), 0);
    }
}

#[test]
fn mistakes_in_the_arguments_and_in_the_file_of_hosts_are_placed() {
    let checker = Checker::endless();
    for (text, rank, message) in [
        (
            "127.0.0.1:1\n  127.0.0.1\n",
            0,
            "hosts:2:3: expected `host:port`",
        ),
        (
            "127.0.0.1:1\n127.0.0.1:1\n",
            0,
            "hosts:2:1: this address is listed twice",
        ),
        ("127.0.0.1:1\n", 1, "there is no rank 1"),
    ] {
        let file = write(checker.folder.path(), "hosts", text);
        let done = Host::start(&checker, &file, rank, "s", "").end();
        assert!(
            done.code == Some(2) && done.err.contains(message),
            "{}",
            done.err
        );
    }
    run(tagen(&["examples/train.ta", "-o"]).arg(checker.path()));
    let done = checker.ask("--processes 2", &["explore"]);
    assert!(
        done.code == Some(2) && done.err.contains("--cluster"),
        "{}",
        done.err
    );
}
