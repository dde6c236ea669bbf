//! The Cargo project of a checker. Nothing of a model goes anywhere but into its Rust source.

use super::{Failure, FileKind, save};
use include_dir::Dir;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use tagen_runtime::internal::Files;

const MANIFEST: &str = include_str!("../../project/checker.toml");
// The runtime's crates get these manifests. Their own take from a workspace, which a checker's project
// lacks.
const RUNTIME_MANIFEST: &str = include_str!("../../project/runtime.toml");
const LANG_MANIFEST: &str = include_str!("../../project/lang.toml");
const ZONES_MANIFEST: &str = include_str!("../../project/zones.toml");

/// Which runtime a checker has.
#[derive(Clone, Copy, PartialEq)]
pub enum Flavour {
    OneMachine,
    Cluster,
}

/// The runtime's manifest without the crates of its feature `cluster`. Cargo would have them in the
/// lock, and look them up, even with the feature off.
fn without_cluster() -> String {
    let mut manifest: toml::Value = toml::from_str(RUNTIME_MANIFEST).expect("it is TOML");
    let enabled = manifest["features"]["cluster"].as_array_mut();
    for enabled in std::mem::take(enabled.expect("a feature is a list")) {
        if let Some(name) = enabled.as_str().and_then(|text| text.strip_prefix("dep:")) {
            let dependencies = manifest["dependencies"].as_table_mut();
            dependencies.expect("they are a table").remove(name);
        }
    }
    toml::to_string(&manifest).expect("it is a table")
}

impl Flavour {
    /// The manifests and the lock.
    fn files(self) -> [ProjectFile<'static>; 5] {
        static WITHOUT_CLUSTER: LazyLock<String> = LazyLock::new(without_cluster);
        static WITH_CLUSTER: LazyLock<String> =
            LazyLock::new(|| MANIFEST.replace(r#"["cli"]"#, r#"["cluster"]"#));
        let [manifest, runtime, lock] = match self {
            Self::OneMachine => [
                MANIFEST,
                &WITHOUT_CLUSTER,
                include_str!("../../project/checker.lock"),
            ],
            Self::Cluster => [
                &WITH_CLUSTER,
                RUNTIME_MANIFEST,
                include_str!("../../project/cluster.lock"),
            ],
        };
        [
            ProjectFile::new("Cargo.toml", manifest),
            ProjectFile::new("Cargo.lock", lock),
            ProjectFile::new("runtime/Cargo.toml", runtime),
            ProjectFile::new("runtime/lang/Cargo.toml", LANG_MANIFEST),
            ProjectFile::new("runtime/zones/Cargo.toml", ZONES_MANIFEST),
        ]
    }
}

pub(super) struct ProjectFile<'a> {
    /// From the project's folder.
    pub path: PathBuf,
    pub bytes: &'a [u8],
}

impl<'a> ProjectFile<'a> {
    pub fn new(path: &str, text: &'a str) -> Self {
        Self {
            path: path.into(),
            bytes: text.as_bytes(),
        }
    }

    /// Leaves alone a file that is right already, so that cargo sees no change.
    pub fn write_in(&self, folder: &Path) -> Result<(), Failure> {
        let path = folder.join(&self.path);
        if std::fs::read(&path).is_ok_and(|known| known == self.bytes) {
            return Ok(());
        }
        if let Some(parent) = path.parent() {
            std::fs::create_dir_all(parent).map_err(Failure::io("write", &path))?;
        }
        save(&path, self.bytes, FileKind::Plain)
    }
}

/// The files that are the same for every model, in a fixed order.
pub(super) fn common_files(flavour: Flavour) -> Vec<ProjectFile<'static>> {
    let mut files = Vec::from(flavour.files());
    for (path, folder) in tagen_runtime::internal::SOURCES {
        add_folder(&Path::new("runtime").join(path), folder, &mut files);
    }
    files
}

/// A carried file's path starts at the top of its carried folder, which goes to `top`.
fn add_folder(top: &Path, folder: &'static Dir, files: &mut Vec<ProjectFile>) {
    for file in folder.files() {
        files.push(ProjectFile {
            path: top.join(file.path()),
            bytes: file.contents(),
        });
    }
    for inner in folder.dirs() {
        add_folder(top, inner, files);
    }
}

/// The manifest's `[profile]` table.
pub(super) fn profiles() -> toml::Value {
    let manifest: toml::Table = MANIFEST.parse().expect("the carried manifest is TOML");
    manifest["profile"].clone()
}

/// `declaration` brings in the module `model`.
pub(super) fn main_file(declaration: &str) -> String {
    format!(
        "{declaration}

use tagen_runtime::internal as runtime;

fn main() -> std::process::ExitCode {{
    runtime::main(runtime::Compiled::of::<model::Model>())
}}
"
    )
}

/// Writes a project that needs no tagen. It overwrites nothing but an earlier project of its own.
pub fn export(
    folder: &Path,
    module: &str,
    flavour: Flavour,
    used: &mut Files,
) -> Result<(), Failure> {
    if !is_exported_project(folder) && !is_absent_or_empty(folder) {
        return Err(Failure::Usage(format!(
            "{} exists and is not an empty folder",
            folder.display()
        )));
    }
    let main = main_file("mod model;");
    let mut files = common_files(flavour);
    files.push(ProjectFile::new("src/model.rs", module));
    files.push(ProjectFile::new("src/main.rs", &main));
    // Nothing is written until every file is known to be free.
    for file in &files {
        let claim = used.claim(&folder.join(&file.path), "--emit crate");
        claim.map_err(Failure::Usage)?;
    }
    for file in &files {
        file.write_in(folder)?;
    }
    Ok(())
}

/// One is known by the first line of its manifest.
fn is_exported_project(folder: &Path) -> bool {
    let manifest = std::fs::read_to_string(folder.join("Cargo.toml"));
    manifest.is_ok_and(|manifest| manifest.lines().next() == MANIFEST.lines().next())
}

fn is_absent_or_empty(folder: &Path) -> bool {
    match folder.read_dir() {
        Ok(mut entries) => entries.next().is_none(),
        Err(_) => !folder.exists(),
    }
}
