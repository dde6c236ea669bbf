//! From generated Rust to an executable, through cargo and a cache.

mod cache;
mod cargo;
pub mod project;

pub use cache::Cache;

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

/// Writes a file so that it appears whole or not at all.
pub fn save(path: &Path, bytes: &[u8], executable: bool) -> Result<(), Failure> {
    // A device or a pipe, as `/dev/stdout` is, must not be replaced by a file.
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return std::fs::write(path, bytes).map_err(Failure::io("write", path));
    }
    let mut builder = tempfile::Builder::new();
    builder.prefix(".tagen-");
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(if executable { 0o777 } else { 0o666 }));
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let write = || {
        std::fs::metadata(folder)?;
        let mut draft = builder.tempfile_in(folder)?;
        draft.as_file_mut().write_all(bytes)?;
        draft.persist(path).map(drop).map_err(|failed| failed.error)
    };
    write().map_err(Failure::io("write", path))
}
