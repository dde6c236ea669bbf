//! A stand-in for the user's `CARGO_HOME`, since cargo cannot be told to ignore the configuration
//! there.

use super::Failure;
use super::project::ProjectFile;
use super::settings::Settings;
use std::io;
use std::path::Path;

/// The crates that have been downloaded.
const FOLDERS: [&str; 2] = ["registry", "git"];
/// Cargo's locks on those folders.
const LOCKS: [&str; 2] = [".package-cache", ".package-cache-mutate"];
/// What private registries ask for.
const TOKENS: [&str; 2] = ["credentials", "credentials.toml"];

/// Makes a home that shares the user's downloads, and has only the settings that tell how to reach
/// crates.
pub(super) fn make(home: &Path, settings: &Settings) -> Result<(), Failure> {
    // Cargo's record of what was used lately is not shared, so it must throw nothing away.
    let config = format!(
        "{}\n[cache]\nauto-clean-frequency = 'never'\n",
        settings.access
    );
    ProjectFile::new("config.toml", &config).write_in(home)?;
    let Some(real) = &settings.home else {
        return Ok(());
    };
    // What cannot be shared, cargo makes afresh in the stand-in.
    for name in FOLDERS {
        let made = std::fs::create_dir_all(real.join(name));
        if made.is_ok() {
            let _ = link_folder(&real.join(name), &home.join(name));
        }
    }
    for name in LOCKS {
        // A cargo that starts later must find the same lock.
        let _ = std::fs::File::create_new(real.join(name));
    }
    for name in LOCKS.into_iter().chain(TOKENS) {
        if real.join(name).exists() {
            let _ = link_file(&real.join(name), &home.join(name));
        }
    }
    Ok(())
}

#[cfg(unix)]
fn link_folder(original: &Path, link: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(original, link)
}

#[cfg(unix)]
fn link_file(original: &Path, link: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(original, link)
}

/// On Windows a symbolic link needs a privilege, which junctions and hard links do not.
#[cfg(windows)]
fn link_folder(original: &Path, link: &Path) -> io::Result<()> {
    junction::create(original, link)
}

#[cfg(windows)]
fn link_file(original: &Path, link: &Path) -> io::Result<()> {
    std::fs::hard_link(original, link).or_else(|_| std::fs::copy(original, link).map(drop))
}
