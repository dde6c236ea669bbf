//! From generated Rust to an executable, through a cache.
//!
//! Cargo builds the runtime, once. rustc alone compiles each model against it, so models never wait for each
//! other, and no model's build can change the runtime.

mod cache;
mod cargo;
mod home;
mod lock;
pub mod project;
mod runtime;
mod rustc;
mod settings;
#[cfg(unix)]
mod tether;
mod tool;

pub use cache::Cache;

use sha2::{Digest, Sha256};
use std::io::{self, Write};
use std::path::Path;

pub enum Failure {
    Model(tagen::Error),
    Usage(String),
    /// The build tools or the file system failed.
    Tools(String),
}

impl Failure {
    pub fn io(verb: &str, path: &Path) -> impl Fn(io::Error) -> Self + use<> {
        let what = format!("cannot {verb} {}", path.display());
        move |error| Self::Tools(format!("{what}: {error}"))
    }
}

fn hash(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update((part.as_ref().len() as u64).to_le_bytes());
        hasher.update(part);
    }
    hasher.finalize()[..16]
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

/// Removes a file or a folder, if it is there.
fn remove(path: &Path) -> io::Result<()> {
    match if path.is_dir() {
        std::fs::remove_dir_all(path)
    } else {
        std::fs::remove_file(path)
    } {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        outcome => outcome,
    }
}

/// Writes a file so that it appears whole or not at all.
pub fn save(path: &Path, bytes: &[u8], executable: bool) -> Result<(), Failure> {
    // A device or a pipe, as `/dev/stdout` is, must not be replaced by a file.
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return std::fs::write(path, bytes).map_err(Failure::io("write", path));
    }
    let mut builder = tempfile::Builder::new();
    builder.prefix(".tagen-");
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(
        if executable { 0o777 } else { 0o666 },
    ));
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let write = || {
        std::fs::metadata(folder)?;
        let mut draft = builder.tempfile_in(folder)?;
        draft.as_file_mut().write_all(bytes)?;
        draft.persist(path).map(drop).map_err(|failed| failed.error)
    };
    write().map_err(Failure::io("write", path))
}
