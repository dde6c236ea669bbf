//! The command line of one host of a cluster. Host 0 has the console, and the others only work.

mod children;
mod hosts;

use super::arguments::{self, chosen};
use super::console::Console;
use super::output::Status;
use super::{interrupt, terminal};
use crate::api::{Engine, Options};
use crate::check::{Leader, Worker};
use crate::explore::{Reduce, cores, worker_thread};
use crate::kernel::Compiled;
use crate::mesh::{Credentials, End, Muster, NoCluster, Socket, Watch, digest};
use children::{Children, seat_from_parent};
use clap::ArgMatches;
use std::io::{self, IsTerminal};
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use tagen_lang::text::printable;

/// After a loss, the console has this long to say that its query has no answer, and to end.
const LAST_WORDS: Duration = Duration::from_secs(2);

/// A host's place in its cluster.
struct Seat {
    rank: usize,
    addresses: Vec<String>,
    listener: TcpListener,
    secret: Vec<u8>,
}

/// A host that has joined its cluster.
struct Host {
    watch: Arc<Watch>,
    /// That of worker 0, on host 0. The other workers are at work.
    first_socket: Option<Socket>,
    memory_parts: usize,
}

fn fail(message: &str, status: Status) -> Status {
    terminal::error(&printable(message));
    status
}

/// Left to itself, glibc moves the store's growing arrays to the heap, where parcels keep the holes
/// that they leave from being given back. A process then takes 40% more.
fn keep_arrays_off_the_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        const USUAL_THRESHOLD: i32 = 128 << 10;
        // SAFETY: this only sets a parameter of the allocator, and no other thread has been started.
        unsafe { libc::mallopt(libc::M_MMAP_THRESHOLD, USUAL_THRESHOLD) };
    }
}

fn credentials(model: &Compiled, matches: &ArgMatches, secret: Vec<u8>) -> io::Result<Credentials> {
    let reductions = match matches.get_one("reduce") {
        Some(&Reduce::Only(named)) => Some(named),
        _ => None,
    };
    let options = (
        reductions,
        chosen(matches, "search"),
        matches.get_one::<u64>("seed"),
        chosen(matches, "zones"),
        matches.get_one::<String>("follow"),
    );
    Ok(Credentials {
        secret,
        model: digest(&model.system.description.source),
        program: digest(std::fs::read(std::env::current_exe()?)?),
        options: digest(format!("{options:?}")),
    })
}

fn engine(model: &Compiled, matches: &ArgMatches, memory_parts: usize) -> Result<Engine, String> {
    let mut engine = Engine::new(model.clone());
    let options = arguments::options(matches).sharing_memory(memory_parts);
    arguments::configure(&mut engine, options, matches).map_err(|error| error.message)?;
    Ok(engine)
}

fn join(
    model: &Compiled,
    matches: &ArgMatches,
    seat: Seat,
    children: &Children,
) -> Result<Host, NoCluster> {
    let Seat {
        rank,
        addresses,
        listener,
        secret,
    } = seat;
    // What is not given is shared among the processes of one machine.
    let neighbours = matches
        .get_one::<u16>("processes")
        .map_or(1, |&count| count.into());
    let threads = matches.get_one::<u16>("threads");
    let threads = threads.map_or(cores() / neighbours, |&threads| threads.into());
    let threads = threads.clamp(1, Options::MOST_THREADS / addresses.len());
    let patience = *matches.get_one("patience").expect("it has a default");
    let watch = Watch::new(addresses, patience);
    children.mind(&watch)?;
    let muster = Muster {
        rank,
        threads,
        credentials: credentials(model, matches, secret)?,
        listener,
        watch: watch.clone(),
    };
    let mut sockets = muster
        .gather(terminal::warning)
        .inspect_err(|_| watch.linger())?;
    let memory_parts = match matches.contains_id("max-memory") {
        true => sockets.len(),
        false => sockets.len() * neighbours,
    };
    let first_socket = (rank == 0).then(|| sockets.remove(0));
    for socket in sockets {
        let mut engine = engine(model, matches, memory_parts).map_err(NoCluster::Refused)?;
        worker_thread().spawn(move || {
            let mut worker = Worker::new(socket.open());
            let Err(_ended) = engine.serve_cluster(&mut worker);
            // The program is about to end, and the system takes the memory back at once.
            std::mem::forget(worker);
        })?;
    }
    Ok(Host {
        watch,
        first_socket,
        memory_parts,
    })
}

/// Ends the program after a loss, even if the console waits for a query.
fn end_after_loss(watch: &Watch, children: &Children) {
    let End::Lost(message) = watch.wait_for_end() else {
        return;
    };
    std::thread::sleep(LAST_WORDS);
    children.end();
    if io::stdin().is_terminal() {
        // The prompt has the terminal in its raw mode.
        let _ = std::process::Command::new("stty").arg("sane").status();
    }
    std::process::exit(fail(message, Status::Failure) as i32);
}

fn lead(model: &Compiled, matches: &ArgMatches, host: Host, children: &Arc<Children>) -> Status {
    let watch = host.watch.clone();
    let own_children = children.clone();
    std::thread::spawn(move || end_after_loss(&watch, &own_children));
    let mut console = Console::new(model.clone(), matches, interrupt::listen(), None);
    console.memory_parts = host.memory_parts;
    console.jobs.leader = host.first_socket.map(|socket| Leader::new(socket.open()));
    let status = console.run(matches);
    match host.watch.finish(End::Done) {
        End::Done => status,
        End::Lost(message) => fail(message, Status::Failure),
    }
}

fn take_part(
    model: &Compiled,
    matches: &ArgMatches,
    children: &Arc<Children>,
) -> Result<Status, NoCluster> {
    // A mistake in the pattern to follow is told before any host is waited for.
    engine(model, matches, 1).map_err(NoCluster::Refused)?;
    let seat = if matches.get_flag("child") {
        seat_from_parent()?
    } else if let Some(&processes) = matches.get_one::<u16>("processes") {
        children.start(processes.into())?
    } else {
        let path: &PathBuf = matches.get_one("hosts").expect("a cluster is wanted");
        let rank: u16 = *matches.get_one("rank").expect("clap requires it");
        hosts::seat(path, rank.into()).map_err(NoCluster::Refused)?
    };
    let host = join(model, matches, seat, children)?;
    if host.first_socket.is_none() {
        let end = host.watch.wait_for_end().clone();
        host.watch.linger();
        return Err(NoCluster::Ended(end));
    }
    let watch = host.watch.clone();
    let status = lead(model, matches, host, children);
    children.end();
    watch.linger();
    Ok(status)
}

pub(super) fn run(model: &Compiled, matches: &ArgMatches) -> Status {
    keep_arrays_off_the_heap();
    let is_child = matches.get_flag("child");
    if is_child {
        // Ctrl-C reaches it too, but its parent decides what that ends.
        interrupt::ignore();
    }
    let children = Arc::new(Children::default());
    let outcome = take_part(model, matches, &children);
    children.end();
    match outcome {
        Ok(status) => status,
        Err(NoCluster::Ended(End::Done)) => Status::Success,
        // Its parent tells of it.
        Err(NoCluster::Ended(End::Lost(_))) if is_child => Status::Failure,
        Err(NoCluster::Ended(End::Lost(message))) => fail(&message, Status::Failure),
        Err(NoCluster::Broken(error)) => fail(
            &format!("cannot set up the cluster: {error}"),
            Status::Failure,
        ),
        Err(NoCluster::Refused(message)) => fail(&message, Status::BadInput),
    }
}
