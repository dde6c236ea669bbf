//! `--processes`: the other hosts are children of this process, and all listen on the loopback address.
//!
//! A child has its parent's arguments. It prints its address, and then reads its rank, the secret and all
//! addresses on one line. It ends when its standard input does, and so with its parent.

use super::Seat;
use crate::mesh::{Watch, random_token};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::Builder;

fn listen() -> io::Result<TcpListener> {
    TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
}

/// By their ranks, from 1.
#[derive(Default)]
pub(super) struct Children(Mutex<Vec<Child>>);

impl Children {
    fn all(&self) -> MutexGuard<'_, Vec<Child>> {
        self.0.lock().expect("nothing panics with the lock")
    }

    /// Starts all of so many processes but this one.
    pub fn start(&self, processes: usize) -> io::Result<Seat> {
        let mut children = self.all();
        let mut command = Command::new(std::env::current_exe()?);
        command.arg("--child").args(std::env::args_os().skip(1));
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        for _ in 1..processes {
            children.push(command.spawn()?);
        }
        let listener = listen()?;
        let mut addresses = vec![listener.local_addr()?.to_string()];
        for child in children.iter_mut() {
            let mut output = BufReader::new(child.stdout.as_mut().expect("it is piped")).lines();
            addresses.push(
                output
                    .next()
                    .ok_or(io::Error::other("a process ended at once"))??,
            );
        }
        let secret = random_token()?;
        for (rank, child) in (1..).zip(children.iter_mut()) {
            let input = child.stdin.as_mut().expect("it is piped");
            input.write_all(format!("{rank} {secret} {}\n", addresses.join(" ")).as_bytes())?;
        }
        let secret = secret.into_bytes();
        Ok(Seat {
            rank: 0,
            addresses,
            listener,
            secret,
        })
    }

    /// Tells the watch of a child that ends, even before it has a watch line.
    pub fn mind(&self, watch: &Arc<Watch>) -> io::Result<()> {
        for (rank, child) in (1..).zip(self.all().iter_mut()) {
            let mut output = child.stdout.take().expect("it is piped");
            let watch = watch.clone();
            Builder::new().spawn(move || {
                let _ = output.read_to_end(&mut Vec::new());
                watch.lose(rank, "has ended");
            })?;
        }
        Ok(())
    }

    /// A child that has been stopped would not notice its parent's end.
    pub fn end(&self) {
        let mut children = self.all();
        // These fail only for one that has ended and been waited for.
        for child in children.iter_mut() {
            let _ = child.kill();
        }
        for child in children.iter_mut() {
            let _ = child.wait();
        }
    }
}

/// That of a child.
pub(super) fn seat_from_parent() -> io::Result<Seat> {
    let listener = listen()?;
    writeln!(io::stdout(), "{}", listener.local_addr()?)?;
    let mut line = String::new();
    io::stdin().read_line(&mut line)?;
    let mut words = line.split_whitespace().map(String::from);
    let rank = words.next().and_then(|rank| rank.parse().ok());
    let (rank, secret) = rank
        .zip(words.next())
        .ok_or(io::Error::other("its parent has ended"))?;
    Builder::new().spawn(|| {
        let _ = io::stdin().read_to_end(&mut Vec::new());
        std::process::exit(0);
    })?;
    Ok(Seat {
        rank,
        addresses: words.collect(),
        listener,
        secret: secret.into_bytes(),
    })
}
