//! The cache: finished checkers, and a built runtime for each version of its source and of rustc.
//!
//! A checker is known by a hash of its source, the runtime and rustc's version. The processor is no part of
//! that, since a checker picks its vector instructions when it runs. Nothing in the cache is trusted: a
//! checker or a runtime is used only if it has its checksum.
//!
//! Whoever uses the cache shares its lock, and whoever cleans or trims it holds that lock alone. Each thing
//! to be built has a lock too, so that it is built only once.

use super::lock::{Access, Lock};
use super::runtime::{Condition, Runtime};
use super::rustc::{self, Rustc};
use super::settings::Settings;
use super::{Failure, cargo, hash, project, remove, save};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use tagen::Model;
use tagen_runtime::internal::terminal;
use tempfile::TempDir;

/// The most bytes of finished checkers, unless `TAGEN_CACHE_MB` says otherwise.
const CHECKER_BYTES: u64 = 500 << 20;
const MOST_RUNTIMES: usize = 2;
const CHECKERS: &str = "tagen-checkers";
const RUNTIMES: &str = "tagen-projects";
/// The scratch folders and the locks of builds, running or killed.
const BUILDS: &str = "tagen-builds";
const FOLDERS: [&str; 3] = [CHECKERS, RUNTIMES, BUILDS];
const LOCK: &str = "tagen.lock";

pub struct Cache {
    root: PathBuf,
    temporary: Option<TempDir>,
}

pub struct Checker {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
    /// Keeps the file from being removed before it is run.
    _in_use: Lock,
}

/// Makes a folder that only its owner can enter.
fn make_private(folder: &Path) -> std::io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    // Whatever is in the folder's place is damage.
    let _ = folder.is_file().then(|| fs::remove_file(folder));
    builder.recursive(true).create(folder)
}

/// What decides the runtime's build: its source, its manifests and the compiler.
fn runtime_key(rustc: &Rustc) -> String {
    let files = project::common_files();
    let named = files
        .iter()
        .flat_map(|(path, bytes)| [path.as_os_str().as_encoded_bytes(), bytes]);
    hash(named.chain([rustc.version.as_bytes()]))
}

#[cfg(unix)]
fn is_executable(path: &Path) -> bool {
    path.metadata()
        .is_ok_and(|metadata| std::os::unix::fs::MetadataExt::mode(&metadata) & 0o100 != 0)
}

#[cfg(not(unix))]
fn is_executable(_: &Path) -> bool {
    true
}

/// Marks something as just used. A cache that cannot be written still serves.
fn touch(path: &Path) {
    let _ = File::open(path).and_then(|file| file.set_modified(SystemTime::now()));
}

/// What a folder holds, the most recently used first, each with its size.
fn by_age(folder: &Path) -> Vec<(PathBuf, u64)> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut all: Vec<_> = entries
        .filter_map(|entry| Some((entry.metadata().ok()?, entry.path())))
        .collect();
    all.sort_by_key(|(metadata, _)| std::cmp::Reverse(metadata.modified().ok()));
    all.into_iter()
        .map(|(metadata, path)| (path, metadata.len()))
        .collect()
}

impl Cache {
    /// `TAGEN_CACHE`, or else the user's own; a temporary folder if that cannot be written.
    pub fn open() -> Result<Self, Failure> {
        let chosen = std::env::var_os("TAGEN_CACHE")
            .filter(|path| !path.is_empty())
            .map(PathBuf::from);
        let root = chosen
            .or_else(|| Some(dirs::cache_dir()?.join("tagen")))
            .and_then(|root| std::path::absolute(root).ok());
        let usable = |root: &PathBuf| {
            make_private(&root.join(CHECKERS))
                .and_then(|()| tempfile::tempfile_in(root.join(CHECKERS)))
        };
        let reason = match root.as_ref().map(|root| (root, usable(root))) {
            Some((root, Ok(_))) => {
                return Ok(Self {
                    root: root.clone(),
                    temporary: None,
                });
            }
            Some((root, Err(error))) => {
                format!("cannot write the cache in {}: {error}", root.display())
            }
            None => "there is no home folder for the cache".into(),
        };
        terminal::warning(&format!(
            "{reason}\nBuilding without one, which is slow; set TAGEN_CACHE to a folder that can be written."
        ));
        let temporary = tempfile::Builder::new()
            .prefix("tagen-")
            .tempdir()
            .map_err(Failure::io("write in", &std::env::temp_dir()))?;
        Ok(Self {
            root: temporary.path().into(),
            temporary: Some(temporary),
        })
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn is_temporary(&self) -> bool {
        self.temporary.is_some()
    }

    /// Removes tagen's own folders, and nothing else that `TAGEN_CACHE` may hold.
    pub fn clean(&self) -> Result<(), Failure> {
        let _alone = Lock::take(&self.root.join(LOCK), Access::Exclusive)?;
        for folder in FOLDERS.map(|name| self.root.join(name)) {
            remove(&folder).map_err(Failure::io("remove", &folder))?;
        }
        Ok(())
    }

    /// The model's checker, built if it is not there.
    pub fn checker(&self, model: &Model) -> Result<Checker, Failure> {
        let rustc = Rustc::find(&self.root)?;
        let module = model.to_bare_rust();
        let runtime_key = runtime_key(&rustc);
        let key = hash([&runtime_key, &module, &rustc::FLAGS.join(" ")]);

        let in_use = Lock::take(&self.root.join(LOCK), Access::Shared)?;
        if let Some((path, bytes)) = self.find(&key) {
            return Ok(Checker {
                path,
                bytes,
                _in_use: in_use,
            });
        }
        self.make_folders()?;
        let turn = self.wait_for_turn(&key)?;
        if let Some((path, bytes)) = self.find(&key) {
            return Ok(Checker {
                path,
                bytes,
                _in_use: in_use,
            });
        }

        let settings = Settings::read(&self.root, &rustc)?;
        let runtime = self.runtime(&runtime_key, &rustc, &settings)?;
        let bytes = rustc.compile(
            &module,
            &runtime.libraries(),
            &settings,
            self.scratch()?.path(),
        )?;
        let path = self.place(&key, &bytes);
        save(&path, &bytes, true)?;
        drop(turn);

        in_use.if_alone(|| self.trim())?;
        // Another tagen may have cleaned or trimmed while the lock was let go.
        if !path.exists() {
            self.make_folders()?;
            save(&path, &bytes, true)?;
        }
        Ok(Checker {
            path,
            bytes,
            _in_use: in_use,
        })
    }

    /// The runtime, built if it is absent or damaged.
    fn runtime(&self, key: &str, rustc: &Rustc, settings: &Settings) -> Result<Runtime, Failure> {
        let runtime = Runtime {
            folder: self.root.join(RUNTIMES).join(key),
        };
        if runtime.condition() != Condition::Sound {
            let _turn = self.wait_for_turn(key)?;
            let condition = runtime.condition();
            if condition == Condition::Damaged {
                terminal::warning("the cached runtime is damaged, and is built again");
            }
            if condition != Condition::Sound {
                let scratch = self.scratch()?;
                let files = cargo::build_runtime(rustc, settings, scratch.path())?;
                runtime.replace(&files, scratch.path())?;
            }
        }
        touch(&runtime.folder);
        Ok(runtime)
    }

    fn make_folders(&self) -> Result<(), Failure> {
        for folder in FOLDERS.map(|name| self.root.join(name)) {
            make_private(&folder).map_err(Failure::io("write", &folder))?;
        }
        Ok(())
    }

    /// Waits until nobody else builds the thing with this key. It may have been built by then.
    fn wait_for_turn(&self, key: &str) -> Result<Lock, Failure> {
        Lock::take(
            &self.root.join(BUILDS).join(format!("{key}.lock")),
            Access::Exclusive,
        )
    }

    fn scratch(&self) -> Result<TempDir, Failure> {
        let builds = self.root.join(BUILDS);
        TempDir::with_prefix_in("build-", &builds).map_err(Failure::io("write in", &builds))
    }

    /// A checker's file is named by its key and its checksum.
    fn find(&self, key: &str) -> Option<(PathBuf, Vec<u8>)> {
        for entry in fs::read_dir(self.root.join(CHECKERS)).ok()?.flatten() {
            let path = entry.path();
            if entry.file_name().to_string_lossy().starts_with(key)
                && is_executable(&path)
                && let Ok(bytes) = fs::read(&path)
                && path == self.place(key, &bytes)
            {
                touch(&path);
                return Some((path, bytes));
            }
        }
        None
    }

    fn place(&self, key: &str, bytes: &[u8]) -> PathBuf {
        self.root.join(CHECKERS).join(format!(
            "{key}-{}{}",
            hash([bytes]),
            std::env::consts::EXE_SUFFIX
        ))
    }

    /// Removes what was used least recently, but never the newest, and what killed builds left behind.
    fn trim(&self) {
        let megabytes = std::env::var("TAGEN_CACHE_MB")
            .ok()
            .and_then(|text| text.parse::<u64>().ok());
        let mut room =
            megabytes.map_or(CHECKER_BYTES, |megabytes| megabytes.saturating_mul(1 << 20));
        let mut unwanted = vec![self.root.join(BUILDS)];
        for (rank, (path, size)) in by_age(&self.root.join(CHECKERS)).into_iter().enumerate() {
            if rank > 0 && size > room {
                unwanted.push(path);
            }
            room = room.saturating_sub(size);
        }
        unwanted.extend(
            by_age(&self.root.join(RUNTIMES))
                .into_iter()
                .skip(MOST_RUNTIMES)
                .map(|(path, _)| path),
        );
        for path in unwanted {
            // What cannot be removed now is tried again after the next build.
            let _ = remove(&path);
        }
    }
}
