//! From generated Rust to an executable, through a cache.
//!
//! Cargo builds the runtime, once. rustc alone compiles each model against it, so models never wait
//! for each other, and no model's build can change the runtime.

mod cache;
mod cargo;
mod config;
mod home;
mod lock;
pub mod project;
mod runtime;
mod rustc;
mod settings;
mod tether;
mod tool;

pub use cache::{Cache, Checker};
pub use project::Flavour;
pub use tool::{call_off, is_called_off, work_in_background};

use sha2::{Digest, Sha256};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// How much of a SHA-256 is kept. 128 bits rule out a clash by chance, and keep file names short.
const HASH_BYTES: usize = 16;

/// Why the program gives up.
pub enum Failure {
    Model(tagen::Error),
    /// The command line asks for something that cannot be done.
    Usage(String),
    /// The build tools or the file system failed.
    Tools(String),
    /// They cannot be run at all.
    NoToolchain(String),
}

impl Failure {
    /// For `map_err`: "cannot VERB PATH: CAUSE".
    pub fn io(verb: &str, path: &Path) -> impl Fn(io::Error) -> Self + use<> {
        let what = format!("cannot {verb} {}", path.display());
        move |error| Self::Tools(format!("{what}: {error}"))
    }
}

/// In hexadecimal. Each part's length goes in too, so that it matters where the parts are cut.
fn hash(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update((part.as_ref().len() as u64).to_le_bytes());
        hasher.update(part);
    }
    hasher.finalize()[..HASH_BYTES]
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

/// The path in an environment variable. An empty one counts as unset.
fn path_from_variable(name: &str) -> Option<PathBuf> {
    let value = std::env::var_os(name)?;
    (!value.is_empty()).then(|| value.into())
}

/// Removes a file or a folder, if it is there.
fn remove(path: &Path) -> io::Result<()> {
    let outcome = if path.is_dir() {
        std::fs::remove_dir_all(path)
    } else {
        std::fs::remove_file(path)
    };
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        outcome => outcome,
    }
}

#[derive(Clone, Copy)]
pub enum FileKind {
    Plain,
    Executable,
}

/// Writes a file so that it appears whole or not at all.
pub fn save(path: &Path, bytes: &[u8], kind: FileKind) -> Result<(), Failure> {
    // A device or a pipe, as `/dev/stdout` is, must not be replaced by a file.
    let is_special = path.metadata().is_ok_and(|metadata| !metadata.is_file());
    let outcome = if is_special {
        std::fs::write(path, bytes)
    } else {
        replace_file(path, bytes, kind)
    };
    outcome.map_err(Failure::io("write", path))
}

/// Writes a draft in the same folder, from where renaming it is atomic.
#[cfg_attr(not(unix), allow(unused_variables))]
fn replace_file(path: &Path, bytes: &[u8], kind: FileKind) -> io::Result<()> {
    let folder = match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    };
    // A missing folder is found here, so that the message does not name the draft.
    std::fs::metadata(folder)?;
    let mut builder = tempfile::Builder::new();
    builder.prefix(".tagen-");
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        // The user's umask narrows these, as for any new file.
        builder.permissions(std::fs::Permissions::from_mode(match kind {
            FileKind::Plain => 0o666,
            FileKind::Executable => 0o777,
        }));
    }
    let mut draft = builder.tempfile_in(folder)?;
    draft.as_file_mut().write_all(bytes)?;
    draft.persist(path).map_err(|failed| failed.error)?;
    Ok(())
}
