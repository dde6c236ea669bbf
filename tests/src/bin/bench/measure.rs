//! Building checkers, and timing whole processes.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

const PLAIN: [&str; 6] = ["--format", "json", "--threads", "1", "--reduce", "none"];

pub struct Run {
    pub seconds: f64,
    pub megabytes: f64,
    pub output: String,
}

impl Run {
    pub fn replies(&self) -> Vec<serde_json::Value> {
        tagen_tests::replies(&self.output)
    }
}

/// `None` if it fails, or takes longer than `patience` seconds.
fn once(program: &Path, arguments: &[&OsStr], patience: Option<f64>) -> Option<Run> {
    let mut command = Command::new("/usr/bin/time");
    command.args(["-f", "%M"]).args(
        patience
            .iter()
            .flat_map(|seconds| ["timeout".into(), format!("{seconds:.2}")]),
    );
    let began = Instant::now();
    let done = command
        .arg(program)
        .args(arguments)
        .stdin(Stdio::null())
        .output()
        .expect("GNU time is installed");
    let seconds = began.elapsed().as_secs_f64();
    let kilobytes: f64 = String::from_utf8_lossy(&done.stderr)
        .split_whitespace()
        .last()?
        .parse()
        .ok()?;
    done.status.success().then(|| Run {
        seconds,
        megabytes: kilobytes / 1024.0,
        output: String::from_utf8_lossy(&done.stdout).into(),
    })
}

pub fn fastest(runs: impl IntoIterator<Item = Run>) -> Option<Run> {
    runs.into_iter()
        .min_by(|a, b| a.seconds.total_cmp(&b.seconds))
}

pub struct Checker {
    pub model: PathBuf,
    path: PathBuf,
    pub build_seconds: f64,
}

impl Checker {
    /// On one thread and without reductions, unless the arguments say otherwise.
    pub fn run_once(&self, arguments: &[&str]) -> Run {
        let arguments: Vec<_> = PLAIN.iter().chain(arguments).map(OsStr::new).collect();
        once(&self.path, &arguments, None).expect("the checker answers")
    }

    /// The best of five runs.
    pub fn run(&self, arguments: &[&str]) -> Run {
        fastest((0..5).map(|_| self.run_once(arguments))).expect("there was a run")
    }
}

/// The best run of each rival. They take turns, so that a change in the machine's speed hits all
/// alike.
pub fn in_turn<const N: usize>(rounds: usize, rivals: [&dyn Fn() -> Run; N]) -> [Run; N] {
    (1..rounds).fold(rivals.map(|rival| rival()), |mut best, _| {
        for (best, run) in best
            .iter_mut()
            .zip(rivals.map(|rival| rival()))
            .filter(|(best, run)| run.seconds < best.seconds)
        {
            *best = run;
        }
        best
    })
}

pub struct Bench {
    folder: tempfile::TempDir,
    pub first_build_seconds: f64,
    /// The folder of TChecker's programs.
    peer: Option<PathBuf>,
}

impl Bench {
    /// Builds tagen, and with it the runtime in a cache of its own.
    pub fn new() -> Self {
        let built = Command::new(env!("CARGO"))
            .args(["build", "--release", "--quiet", "--workspace", "--bins"])
            .current_dir(tagen_tests::root())
            .status();
        assert!(
            built.is_ok_and(|status| status.success()) && !cfg!(debug_assertions),
            "run the benchmark with --release"
        );
        let peer = std::env::var_os("TCK_REACH")
            .and_then(|path| Some(Path::new(&path).parent()?.to_owned()));
        let bench = Self {
            folder: tempfile::tempdir().expect("there is a temporary folder"),
            first_build_seconds: 0.0,
            peer,
        };
        Self {
            first_build_seconds: bench
                .build("first.tck", &tagen_tests::families::fischer(2))
                .build_seconds,
            ..bench
        }
    }

    pub fn write(&self, name: &str, text: &str) -> PathBuf {
        let path = self.folder.path().join(name);
        std::fs::write(&path, text).expect("the temporary folder can be written");
        path
    }

    pub fn build(&self, name: &str, text: &str) -> Checker {
        self.build_with(&[], name, text)
    }

    pub fn build_with(&self, options: &[&str], name: &str, text: &str) -> Checker {
        let model = self.write(name, text);
        let path = self.folder.path().join(format!("{name}-checker"));
        let began = Instant::now();
        let mut command = Command::new(tagen_tests::tagen_path());
        let status = command
            .arg(&model)
            .args(options)
            .arg("-o")
            .arg(&path)
            .env("TAGEN_CACHE", self.folder.path().join("cache"))
            .status();
        assert!(status.is_ok_and(|status| status.success()), "{name} builds");
        Checker {
            model,
            path,
            build_seconds: began.elapsed().as_secs_f64(),
        }
    }

    /// `tagen check` on a TChecker model that no cache has seen, as [`Checker::run_once`] would ask.
    pub fn explore_unseen(&self, text: &str, round: usize) -> Run {
        let model = self.write("unseen.tck", &format!("{text}\nevent:unseen{round}\n"));
        let cache = format!("TAGEN_CACHE={}", self.folder.path().join("cache").display());
        let tagen = tagen_tests::tagen_path();
        let mut arguments = vec![
            cache.as_ref(),
            tagen.as_os_str(),
            "check".as_ref(),
            model.as_os_str(),
        ];
        arguments.extend(["explore"].iter().chain(&PLAIN).map(OsStr::new));
        once("env".as_ref(), &arguments, None).expect("tagen answers")
    }

    /// One of TChecker's programs at the best of `settings`. Each is stopped once it has lost.
    pub fn race(&self, program: &str, settings: &[&str], model: &Path) -> Option<Run> {
        const PATIENCE: f64 = 60.0;
        let program = self.peer.as_ref()?.join(program);
        settings.iter().fold(None, |best: Option<Run>, setting| {
            let arguments: Vec<_> = setting
                .split(' ')
                .map(OsStr::new)
                .chain([model.as_os_str()])
                .collect();
            let run = once(
                &program,
                &arguments,
                Some(best.as_ref().map_or(PATIENCE, |best| best.seconds + 0.01)),
            );
            fastest(best.into_iter().chain(run))
        })
    }
}
