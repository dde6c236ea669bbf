//! Serves a session to a browser on this machine.
//!
//! It listens on the loopback address. Other users of the machine lack the token, and so do other
//! pages in the browser; one that gets its own name to lead here fails the check of `Host` as well.
//! No path names a file.

use super::watched::Watched;
use http_body_util::{BodyExt, Full, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, StatusCode, header};
use hyper_util::rt::{TokioIo, TokioTimer};
use std::convert::Infallible;
use std::io::{self, Write};
use std::net::Ipv4Addr;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tokio::net::TcpListener;

/// Of a command.
const MOST_BYTES: usize = 1 << 16;
/// The interpreter recurses over a model's code.
const STACK_BYTES: usize = 64 << 20;
/// After a connection that could not be accepted, as when there are too many.
const PAUSE: Duration = Duration::from_millis(100);

type Response = hyper::Response<Full<Bytes>>;

struct Site {
    watched: Mutex<Watched>,
    token: String,
    /// By which the browser knows the page's own script.
    nonce: String,
}

fn secret() -> io::Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}

/// Its time does not tell how much of a guess was right.
fn is_same_secret(guess: &str, secret: &str) -> bool {
    let pairs = guess.bytes().zip(secret.bytes());
    let differences = pairs.fold(0, |all, (a, b)| std::hint::black_box(all | (a ^ b)));
    guess.len() == secret.len() && differences == 0
}

/// The port may be any, since a tunnel may lead here from another.
fn is_for_this_machine(request: &Request<Incoming>) -> bool {
    let hosts: Vec<_> = request.headers().get_all(header::HOST).iter().collect();
    let [host] = hosts[..] else {
        return false;
    };
    let host = host.to_str().unwrap_or_default();
    let (name, port) = host.split_once(':').unwrap_or((host, "80"));
    ["127.0.0.1", "localhost"].contains(&name)
        && port.parse::<u16>().is_ok()
        && request.uri().host().is_none()
}

fn refusal(status: StatusCode, reason: &str) -> Response {
    let refused = hyper::Response::builder().status(status);
    let refused = refused.header(header::CONTENT_TYPE, "text/plain");
    refused
        .body(format!("{reason}\n").into())
        .expect("the header is valid")
}

impl Site {
    fn response(&self, kind: &str, body: String) -> Response {
        let policy = format!(
            "default-src 'none'; script-src 'nonce-{}'; style-src 'unsafe-inline'; img-src data:; \
             connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
            self.nonce
        );
        let response = hyper::Response::builder()
            .header(header::CONTENT_TYPE, format!("text/{kind}; charset=utf-8"))
            .header(header::CONTENT_SECURITY_POLICY, policy)
            .header(header::CACHE_CONTROL, "no-store")
            .header(header::REFERRER_POLICY, "no-referrer")
            .header(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
        response.body(body.into()).expect("the headers are valid")
    }

    /// Runs `work` on a thread of its own, since it may search for long.
    async fn answer(
        self: &Arc<Self>,
        kind: &str,
        work: impl FnOnce(&mut Watched, &str) -> String + Send + 'static,
    ) -> Response {
        let site = self.clone();
        let done = tokio::task::spawn_blocking(move || {
            let mut watched = site.watched.lock().ok()?;
            Some(work(&mut watched, &site.nonce))
        });
        match done.await {
            Ok(Some(body)) => self.response(kind, body),
            Ok(None) | Err(_) => refusal(
                StatusCode::INTERNAL_SERVER_ERROR,
                "this is a bug in tagen, please report it with the model",
            ),
        }
    }

    async fn handle(self: Arc<Self>, request: Request<Incoming>) -> Response {
        if !is_for_this_machine(&request) {
            return refusal(
                StatusCode::FORBIDDEN,
                "this serves only 127.0.0.1 and localhost",
            );
        }
        let token = request
            .uri()
            .query()
            .and_then(|query| query.strip_prefix("token="));
        if !token.is_some_and(|token| is_same_secret(token, &self.token)) {
            return refusal(
                StatusCode::FORBIDDEN,
                "open the address that tagen printed, with its token",
            );
        }
        match (request.method(), request.uri().path()) {
            (&Method::GET, "/") => {
                let page = |watched: &mut Watched, nonce: &str| {
                    watched.session.page(&watched.news, watched.edition, nonce)
                };
                self.answer("html", page).await
            }
            (&Method::GET, "/edition") => {
                let edition = |watched: &mut Watched, _: &str| {
                    watched.look();
                    watched.edition.to_string()
                };
                self.answer("plain", edition).await
            }
            (&Method::POST, "/command") => {
                let Ok(body) = Limited::new(request.into_body(), MOST_BYTES)
                    .collect()
                    .await
                else {
                    return refusal(StatusCode::PAYLOAD_TOO_LARGE, "the command is too long");
                };
                let command = String::from_utf8_lossy(&body.to_bytes()).into_owned();
                let panel =
                    move |watched: &mut Watched, _: &str| watched.session.panel_after(&command);
                self.answer("html", panel).await
            }
            _ => refusal(StatusCode::NOT_FOUND, "there is no such page"),
        }
    }
}

/// Prints the page's address, and serves it until the program is ended.
pub(super) fn serve(watched: Watched, port: u16) -> io::Result<Infallible> {
    let site = Arc::new(Site {
        watched: Mutex::new(watched),
        token: secret()?,
        nonce: secret()?,
    });
    let runtime = tokio::runtime::Builder::new_current_thread()
        .thread_stack_size(STACK_BYTES)
        .enable_all()
        .build()?;
    runtime.block_on(async {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
        writeln!(
            io::stdout(),
            "http://{}/?token={}",
            listener.local_addr()?,
            site.token
        )?;
        let _ = writeln!(
            io::stderr(),
            "Open that in a browser. Ctrl-C ends the simulator."
        );
        loop {
            let Ok((stream, _)) = listener.accept().await else {
                tokio::time::sleep(PAUSE).await;
                continue;
            };
            let site = site.clone();
            let service = service_fn(move |request| {
                let response = site.clone().handle(request);
                async { Ok::<_, Infallible>(response.await) }
            });
            // With a timer, a connection that sends no request is closed.
            let connection = (http1::Builder::new().timer(TokioTimer::new()))
                .serve_connection(TokioIo::new(stream), service);
            tokio::spawn(connection);
        }
    })
}
