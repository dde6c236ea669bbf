//! A host's place in a cluster, from the file of hosts and the environment.

use super::Seat;
use crate::api::Options;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, TcpListener, ToSocketAddrs};
use std::path::Path;
use tagen_lang::diagnostic::{Diagnostic, Source, Span};
use tagen_lang::text::decode;

const SECRET: &str = "TAGEN_SECRET";

/// The `host:port` of each line that is neither blank nor a comment.
fn addresses(text: &str) -> Result<Vec<String>, Diagnostic> {
    let mut addresses: Vec<String> = Vec::new();
    let mut next_line = 0;
    for line in text.split_inclusive('\n') {
        let (written, _comment) = line.split_once('#').unwrap_or((line, ""));
        let address = written.trim();
        let start = next_line + written.len() - written.trim_start().len();
        let span = Span::new(start..start + address.len());
        next_line += line.len();
        if address.is_empty() {
            continue;
        }
        let is_valid = address.rsplit_once(':').is_some_and(|(host, port)| {
            let is_one_word = !host.is_empty() && !host.contains(char::is_whitespace);
            is_one_word && port.parse::<u16>().is_ok_and(|port| port > 0)
        });
        if !is_valid {
            return Err(span.error("expected `host:port`, as in `node1:7400`"));
        }
        if addresses.iter().any(|earlier| earlier == address) {
            return Err(span.error("this address is listed twice"));
        }
        if addresses.len() == Options::MOST_THREADS {
            let most = Options::MOST_THREADS;
            return Err(span.error(format!("there are more than {most} hosts, the limit")));
        }
        addresses.push(address.into());
    }
    Ok(addresses)
}

/// A host that is listed by its name listens on all interfaces. On the host itself, the name often
/// stands for a loopback address, which no other could reach.
fn listen(address: &str) -> std::io::Result<TcpListener> {
    let (host, port) = address.rsplit_once(':').expect("it has been checked");
    let is_literal = host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
    if is_literal || host == "localhost" {
        return TcpListener::bind(address);
    }
    let has_ipv4 = address.to_socket_addrs()?.any(|own| own.is_ipv4());
    let any = if has_ipv4 {
        IpAddr::from(Ipv4Addr::UNSPECIFIED)
    } else {
        Ipv6Addr::UNSPECIFIED.into()
    };
    TcpListener::bind((any, port.parse().expect("it has been checked")))
}

pub(super) fn seat(path: &Path, rank: usize) -> Result<Seat, String> {
    let name = path.to_string_lossy();
    let bytes = std::fs::read(path).map_err(|error| format!("cannot read {name}: {error}"))?;
    let text = decode(&bytes);
    let addresses =
        addresses(&text).map_err(|mistake| Source::new(&name, &text).render(&mistake))?;
    let Some(own) = addresses.get(rank) else {
        let count = addresses.len();
        return Err(format!(
            "there is no rank {rank}: {name} lists {count} hosts, from rank 0"
        ));
    };
    let secret = std::env::var_os(SECRET).filter(|secret| !secret.is_empty());
    let secret = secret.ok_or(format!(
        "set {SECRET} to the same long random text on all hosts"
    ))?;
    Ok(Seat {
        rank,
        listener: listen(own).map_err(|error| format!("cannot listen on {own}: {error}"))?,
        addresses,
        secret: secret.into_encoded_bytes(),
    })
}
