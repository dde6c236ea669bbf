//! The Cargo project of a checker. Nothing of a model goes anywhere but into its Rust source.

use super::{Failure, save};
use include_dir::Dir;
use std::path::{Path, PathBuf};
use tagen_runtime::internal::arguments::Files;

const MANIFEST: &str = include_str!("../../project/checker.toml");
/// Those of the runtime's crates. Their own take from a workspace, which a checker's project lacks.
const RUNTIME_MANIFESTS: [(&str, &str); 3] = [
    (
        "runtime/Cargo.toml",
        include_str!("../../project/runtime.toml"),
    ),
    (
        "runtime/lang/Cargo.toml",
        include_str!("../../project/lang.toml"),
    ),
    (
        "runtime/zones/Cargo.toml",
        include_str!("../../project/zones.toml"),
    ),
];
const LOCK: &str = include_str!("../../project/checker.lock");

/// The files that are the same for every model, in a fixed order.
pub fn common_files() -> Vec<(PathBuf, &'static [u8])> {
    fn add(place: &Path, folder: &'static Dir, files: &mut Vec<(PathBuf, &'static [u8])>) {
        files.extend(
            folder
                .files()
                .map(|file| (place.join(file.path()), file.contents())),
        );
        for inner in folder.dirs() {
            add(place, inner, files);
        }
    }
    let manifests = [("Cargo.toml", MANIFEST), ("Cargo.lock", LOCK)]
        .into_iter()
        .chain(RUNTIME_MANIFESTS);
    let mut files: Vec<_> = manifests
        .map(|(path, text)| (path.into(), text.as_bytes()))
        .collect();
    for (path, folder) in tagen_runtime::internal::SOURCES {
        add(&Path::new("runtime").join(path), folder, &mut files);
    }
    files
}

/// The manifest's `[profile]` table.
pub(super) fn profiles() -> toml::Value {
    let manifest: toml::Table = MANIFEST.parse().expect("the carried manifest is TOML");
    manifest["profile"].clone()
}

/// `declaration` brings in the module `model`.
pub fn main_file(declaration: &str) -> String {
    format!(
        "{declaration}\n\nuse tagen_runtime::internal as runtime;\n\n\
         fn main() -> std::process::ExitCode {{\n    runtime::main(runtime::Compiled::of::<model::Model>())\n}}\n"
    )
}

/// Leaves alone a file that is right already, so that cargo sees no change.
pub fn write(folder: &Path, path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    let path = folder.join(path);
    if std::fs::read(&path).is_ok_and(|known| known == bytes) {
        return Ok(());
    }
    path.parent()
        .map_or(Ok(()), std::fs::create_dir_all)
        .map_err(Failure::io("write", &path))?;
    save(&path, bytes, false)
}

/// Writes a project that needs no tagen. It overwrites nothing but an earlier project of its own.
pub fn export(folder: &Path, module: &str, used: &mut Files) -> Result<(), Failure> {
    let own = std::fs::read_to_string(folder.join("Cargo.toml"))
        .is_ok_and(|known| known.lines().next() == MANIFEST.lines().next());
    if !own
        && folder.exists()
        && folder
            .read_dir()
            .map_or(true, |mut entries| entries.next().is_some())
    {
        return Err(Failure::Usage(format!(
            "{} exists and is not an empty folder",
            folder.display()
        )));
    }
    let main = main_file("mod model;");
    let sources = [
        ("src/model.rs".into(), module.as_bytes()),
        ("src/main.rs".into(), main.as_bytes()),
    ];
    let files: Vec<_> = common_files().into_iter().chain(sources).collect();
    for (path, _) in &files {
        used.claim(&folder.join(path), "--emit crate")
            .map_err(Failure::Usage)?;
    }
    files
        .iter()
        .try_for_each(|(path, bytes)| write(folder, path, bytes))
}
