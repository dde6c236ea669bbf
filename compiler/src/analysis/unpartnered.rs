//! The edges that wait on a channel at whose other end nobody is.

use super::footprint::Stretch;
use super::users::Users;
use crate::network::Network;
use tagen_lang::description::{Channel, Unpartnered};
use tagen_lang::id::{ProcessId, TransitionId};

const NOBODY: ProcessId = ProcessId(u32::MAX);

fn array_name(channel: &Channel) -> &str {
    let (array, _) = channel.name.split_once('[').unwrap_or((&channel.name, ""));
    array
}

/// The channels of each declaration.
fn arrays(channels: &[Channel]) -> Vec<Stretch> {
    let mut arrays = Vec::new();
    let mut start = 0;
    for array in channels.chunk_by(|a, b| array_name(a) == array_name(b)) {
        arrays.push(start..start + array.len());
        start += array.len();
    }
    arrays
}

pub(super) fn unpartnered(network: &Network) -> Vec<Unpartnered> {
    let description = &network.description;
    let channels = &description.channels;
    let edges = (0..).map(TransitionId).zip(&network.edges);
    let ports = edges.filter_map(|(id, edge)| Some((id, edge.port()?)));
    let users = |sends| {
        let ends = ports.clone().filter(|(_, port)| port.sends == sends);
        let uses = ends.map(|(id, port)| {
            let process = description.transition(id).process;
            (port.channel.candidates(channels.len()), process)
        });
        Users::new(uses.collect())
    };
    let senders = users(true);
    let receivers = users(false);
    let arrays = arrays(channels);

    let mut found = Vec::new();
    for (transition, port) in ports {
        let (partners, role) = match port.sends {
            true if port.broadcast => continue,
            true => (&receivers, "receiver"),
            false => (&senders, "sender"),
        };
        let own = port.channel.candidates(channels.len());
        if partners.include_other(description.transition(transition).process, &own) {
            continue;
        }
        let first = &channels[own.start];
        let array = &arrays[arrays.partition_point(|array| array.end <= own.start)];
        let name = match own.len() {
            _ if !partners.include_other(NOBODY, array) => array_name(first).into(),
            1 => first.name.clone(),
            _ => format!("{}..{}", first.name, channels[own.end - 1].name),
        };
        let mut cause = format!("the channel `{name}` has no {role}");
        if partners.include_other(NOBODY, &own) {
            cause += " in another process";
        }
        found.push(Unpartnered { transition, cause });
    }
    found
}
