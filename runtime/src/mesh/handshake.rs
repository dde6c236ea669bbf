//! Two hosts prove to each other that they belong to one cluster.
//!
//! Each sends a fresh random number. Then the caller sends its [`Card`] with an HMAC, under the secret,
//! of its role, both numbers and the card. Only if that is right does the listener do the same. So the
//! secret is never sent, no proof serves twice, and a stranger who calls learns nothing.

use hmac::{Hmac, KeyInit, Mac};
use nanoserde::{DeJson, SerJson};
use sha2::{Digest, Sha256};
use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

const GREETING: &str = "tagen cluster ";
const REFUSAL: &str = "refused";
const LONGEST_LINE: usize = 1024;
/// For a whole handshake, so that one who says nothing holds no thread for long.
const TIME: Duration = Duration::from_secs(10);

const CALLER: &str = "caller";
const LISTENER: &str = "listener";

fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn from_hexadecimal(text: &str) -> Option<Vec<u8>> {
    let byte = |at| u8::from_str_radix(text.get(at..at + 2)?, 16).ok();
    (0..text.len()).step_by(2).map(byte).collect()
}

pub(crate) fn digest(bytes: impl AsRef<[u8]>) -> String {
    hexadecimal(&Sha256::digest(bytes))
}

pub(crate) fn random_token() -> io::Result<String> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(hexadecimal(&bytes))
}

/// What all hosts must have in common. All but the secret are digests.
#[derive(Clone)]
pub(crate) struct Credentials {
    pub secret: Vec<u8>,
    pub model: String,
    pub program: String,
    pub options: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, SerJson, DeJson)]
pub enum Purpose {
    Watch,
    Dataflow,
}

/// What a host says of itself.
#[derive(Clone, SerJson, DeJson)]
pub struct Card {
    pub rank: usize,
    pub hosts: usize,
    /// The most that it may run.
    pub threads: usize,
    pub purpose: Purpose,
    pub model: String,
    pub program: String,
    pub options: String,
    /// Why a listener turns the caller away, if it does.
    pub objection: String,
}

impl Card {
    /// What sets the other host apart, if anything does.
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        if self.model != other.model {
            Some("the two have different models")
        } else if self.program != other.program {
            Some("the two are different builds; copy one checker to all hosts")
        } else if self.options != other.options {
            Some("the two differ in --reduce, --search, --seed, --zones or --follow")
        } else if self.hosts != other.hosts {
            Some("the two have different numbers of hosts")
        } else {
            None
        }
    }
}

pub(super) enum Rejection {
    /// The connection failed, or the other end is no checker.
    Stranger,
    /// The other end does not belong to this cluster, for this reason.
    Outsider(String),
}

impl From<io::Error> for Rejection {
    fn from(_: io::Error) -> Self {
        Self::Stranger
    }
}

fn other_secret() -> Rejection {
    Rejection::Outsider("the two have different values of TAGEN_SECRET".into())
}

struct Talk<'a> {
    stream: &'a TcpStream,
    secret: &'a [u8],
    deadline: Instant,
    /// The caller's number, and then the listener's.
    numbers: Vec<String>,
}

impl<'a> Talk<'a> {
    fn new(stream: &'a TcpStream, secret: &'a [u8]) -> io::Result<Self> {
        stream.set_nonblocking(false)?;
        stream.set_nodelay(true)?;
        Ok(Self {
            stream,
            secret,
            deadline: Instant::now() + TIME,
            numbers: Vec::new(),
        })
    }

    fn say(&mut self, line: &str) -> io::Result<()> {
        self.stream.write_all(format!("{line}\n").as_bytes())
    }

    /// It reads nothing past the line, since the dataflow's bytes may follow.
    fn hear(&mut self) -> Result<String, Rejection> {
        let mut line = Vec::new();
        let mut byte = [0];
        while line.len() < LONGEST_LINE {
            // This fails once no time is left.
            let left = self.deadline.saturating_duration_since(Instant::now());
            self.stream.set_read_timeout(Some(left))?;
            self.stream.read_exact(&mut byte)?;
            if byte == *b"\n" {
                self.stream.set_read_timeout(None)?;
                return String::from_utf8(line).or(Err(Rejection::Stranger));
            }
            line.extend(byte);
        }
        Err(Rejection::Stranger)
    }

    fn greet(&mut self) -> io::Result<()> {
        let number = random_token()?;
        self.say(&format!("{GREETING}{number}"))?;
        self.numbers.push(number);
        Ok(())
    }

    fn be_greeted(&mut self) -> Result<(), Rejection> {
        let line = self.hear()?;
        let number = line.strip_prefix(GREETING).ok_or(Rejection::Stranger)?;
        self.numbers.push(number.into());
        Ok(())
    }

    fn proof(&self, role: &str, card: &str) -> Hmac<Sha256> {
        let mut mac = Hmac::new_from_slice(self.secret).expect("a key may have any length");
        // No part holds a line break.
        mac.update([role, &self.numbers.join("\n"), card].join("\n").as_bytes());
        mac
    }

    fn show(&mut self, role: &str, card: &Card) -> io::Result<()> {
        let card = card.serialize_json();
        let proof = hexadecimal(&self.proof(role, &card).finalize().into_bytes());
        self.say(&format!("{proof} {card}"))
    }

    fn be_shown(&mut self, role: &str) -> Result<Card, Rejection> {
        let line = self.hear()?;
        if line == REFUSAL {
            return Err(other_secret());
        }
        let (proof, card) = line.split_once(' ').ok_or(Rejection::Stranger)?;
        let proof = from_hexadecimal(proof).ok_or(Rejection::Stranger)?;
        (self.proof(role, card).verify_slice(&proof)).map_err(|_| other_secret())?;
        let other_version = |_| Rejection::Outsider("the two are of different versions".into());
        Card::deserialize_json(card).map_err(other_version)
    }
}

/// Gives the listener's card.
pub(super) fn call(stream: &TcpStream, secret: &[u8], own: &Card) -> Result<Card, Rejection> {
    let mut talk = Talk::new(stream, secret)?;
    talk.greet()?;
    talk.be_greeted()?;
    talk.show(CALLER, own)?;
    let card = talk.be_shown(LISTENER)?;
    match card.objection.is_empty() {
        true => Ok(card),
        false => Err(Rejection::Outsider(card.objection)),
    }
}

/// Gives the caller's card, unless `object` has a reason against it.
pub(super) fn answer(
    stream: &TcpStream,
    secret: &[u8],
    own: &Card,
    object: impl FnOnce(&Card) -> Option<String>,
) -> Result<Card, Rejection> {
    let mut talk = Talk::new(stream, secret)?;
    talk.be_greeted()?;
    talk.greet()?;
    let card = match talk.be_shown(CALLER) {
        Ok(card) => card,
        Err(rejection) => {
            talk.say(REFUSAL)?;
            return Err(rejection);
        }
    };
    let objection = own
        .difference(&card)
        .map(String::from)
        .or_else(|| object(&card));
    let reply = Card {
        objection: objection.clone().unwrap_or_default(),
        ..own.clone()
    };
    talk.show(LISTENER, &reply)?;
    objection.map_or(Ok(card), |reason| Err(Rejection::Outsider(reason)))
}
