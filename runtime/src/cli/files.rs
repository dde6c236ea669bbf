//! Keeps a command from writing over what it reads, from writing one file twice, and from leaving
//! half a file behind.

use super::task::{Input, inputs};
use clap::ArgMatches;
use same_file::Handle;
use std::io;
use std::path::{Path, PathBuf};

/// The same for every name of a file, through symbolic and hard links.
#[derive(PartialEq)]
enum Identity {
    Opened(Handle),
    /// The full path of a file that does not exist yet, or cannot be opened.
    Named(PathBuf),
}

impl Identity {
    /// A device or a pipe has none: writing to it replaces nothing, and opening it might block.
    fn of(path: &Path) -> Option<Self> {
        match path.metadata() {
            Ok(metadata) if !metadata.is_file() => None,
            Ok(_) => match Handle::from_path(path) {
                Ok(handle) => Some(Self::Opened(handle)),
                Err(_) => path.canonicalize().ok().map(Self::Named),
            },
            Err(_) => {
                let absolute = std::path::absolute(path).ok()?;
                let folder = absolute.parent()?.canonicalize().ok()?;
                Some(Self::Named(folder.join(path.file_name()?)))
            }
        }
    }
}

/// The files that a command uses. Declare its inputs first, and then claim each output.
pub struct Files {
    used: Vec<Use>,
}

struct Use {
    path: PathBuf,
    /// What the file is to the command, as in "the model".
    role: String,
}

impl Files {
    /// Starts with the running program.
    pub fn of_this_process() -> Self {
        let mut files = Self { used: Vec::new() };
        if let Ok(program) = std::env::current_exe() {
            files.read(&program, "the running program");
        }
        files
    }

    /// Declares an input. `role` is what it is to the command, as in "the model".
    pub fn read(&mut self, path: &Path, role: &str) {
        self.used.push(Use {
            path: path.into(),
            role: role.into(),
        });
    }

    /// Refuses an output that is in use already. `option` is the one that asks for it.
    pub fn claim(&mut self, path: &Path, option: &str) -> Result<(), String> {
        if let Some(role) = self.role_of(path) {
            return Err(format!(
                "{} is {role}, and is not overwritten by {option}",
                path.display()
            ));
        }
        self.used.push(Use {
            path: path.into(),
            role: format!("the output of {option}"),
        });
        Ok(())
    }

    /// Declares the files of queries among a checker's arguments, and claims its outputs.
    pub fn add_checker_arguments(&mut self, matches: &ArgMatches) -> Result<(), String> {
        for input in inputs(matches) {
            if let Input::File(path) = input {
                self.read(&path, "a file of queries");
            }
        }
        if let Some(path) = matches.get_one::<PathBuf>("hosts") {
            self.read(path, "the file of hosts");
        }
        for name in ["graph", "report"] {
            if let Some(path) = matches.get_one::<PathBuf>(name) {
                self.claim(path, &format!("--{name}"))?;
            }
        }
        Ok(())
    }

    fn role_of(&self, path: &Path) -> Option<&str> {
        let identity = Identity::of(path)?;
        let streams = [
            (Handle::stdin(), "standard input"),
            (Handle::stdout(), "standard output"),
            (Handle::stderr(), "standard error"),
        ];
        for (stream, role) in streams {
            if stream.is_ok_and(|stream| Identity::Opened(stream) == identity) {
                return Some(role);
            }
        }
        let is_same = |used: &&Use| Identity::of(&used.path).as_ref() == Some(&identity);
        Some(&self.used.iter().find(is_same)?.role)
    }
}

/// Writes a file so that it appears whole or not at all.
pub(super) fn write_whole(path: &Path, text: &str) -> io::Result<()> {
    // A device or a pipe must not be replaced.
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return std::fs::write(path, text);
    }
    let draft = path.with_extension(format!("{}.part", std::process::id()));
    let written = std::fs::write(&draft, text).and_then(|()| std::fs::rename(&draft, path));
    if written.is_err() {
        let _ = std::fs::remove_file(&draft);
    }
    written
}
