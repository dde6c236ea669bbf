//! `tagen simulate`: sets a session up, and hands it to the terminal or to a server.

mod recorded;
mod server;
mod watched;

use crate::build::Failure;
use crate::origin::Origin;
use clap::ArgMatches;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;
use tagen_lang::text::printable;
use tagen_runtime::internal::{Session, SimulatorSettings, terminal};
use watched::Watched;

/// A page has no Ctrl-C.
const WEB_TIMEOUT: Duration = Duration::from_secs(30);

pub fn run(matches: &ArgMatches) -> Result<ExitCode, Failure> {
    let origin = Origin::of(matches);
    let is_web = matches.get_flag("web");
    let steps = matches.get_one::<usize>("steps");
    if origin == Origin::StandardInput && !is_web && steps.is_none() {
        let message = "standard input holds the model, so it cannot hold commands; \
                       give --steps N or --web";
        return Err(Failure::Usage(message.into()));
    }
    let timeout = matches.get_one("timeout").copied();
    let settings = SimulatorSettings {
        seed: *matches.get_one("seed").expect("it has a default"),
        timeout: timeout.or(is_web.then_some(WEB_TIMEOUT)),
    };
    // It is looked at before it is read, so that no change goes unnoticed.
    let file = watched::File::of(origin);
    let mut session = Session::new(origin.read()?.simulated(), settings);
    if let Some(path) = matches.get_one::<PathBuf>("from") {
        let moments = recorded::read(path).map_err(Failure::Usage)?;
        session = session.and_then(|mut session| {
            session.follow(&path.to_string_lossy(), &moments)?;
            Ok(session)
        });
    }
    let session = match session {
        Ok(session) => session,
        Err(complaint) => {
            terminal::error(&printable(&complaint.message));
            return Ok(complaint.exit_code().into());
        }
    };
    if is_web {
        let port = matches.get_one("port").copied().unwrap_or(0);
        let Err(error) = server::serve(Watched::new(session, file), port);
        return Err(Failure::Tools(format!("cannot serve the page: {error}")));
    }
    let format = matches.get_one::<String>("format");
    Ok(match steps {
        Some(&steps) => session.print_random_run(steps, format.is_some_and(|word| word == "json")),
        None => session.converse(),
    })
}
