//! What is emitted, and what is checked in beside it.

use crate::{code, source};
use tagen::Model;
use tagen_tests::{families, root};

#[test]
fn generated_is_not_stale() {
    for example in [
        "train.ta",
        "robots.ta",
        "fischer.tck",
        "csmacd.tck",
        "lift.xta",
    ] {
        let path = format!("generated/src/{}.rs", example.split('.').next().unwrap());
        let rust = Model::read(root().join("examples").join(example))
            .unwrap()
            .to_rust();
        if std::env::var_os("TAGEN_BLESS").is_some() {
            std::fs::write(root().join(&path), &rust).unwrap();
        }
        assert!(
            source(&path) == rust,
            "{path} is stale: run `TAGEN_BLESS=1 cargo test --workspace generated`"
        );
    }
}

#[test]
fn statements_and_functions_read_like_the_model() {
    for name in ["language.xta", "updates.tck"] {
        let code = code(&Model::read(root().join("tests/models").join(name)).unwrap());
        insta::assert_snapshot!(name, &code[code.find("mod kernel").unwrap()..]);
    }
}

#[test]
fn automata_are_drawn() {
    insta::assert_snapshot!(
        Model::read(root().join("examples/train.ta"))
            .unwrap()
            .to_dot()
    );
}

#[test]
fn code_grows_with_the_text_and_not_with_the_product() {
    let size = |n| {
        Model::parse("shared.ta", &families::shared_label(n))
            .unwrap()
            .to_rust()
            .len()
    };
    assert!(size(50) < size(25) * 21 / 10);
}

#[test]
fn the_checkers_project_has_the_runtimes_version_and_dependencies() {
    for (folder, name) in [
        ("runtime", "runtime"),
        ("runtime/lang", "lang"),
        ("runtime/zones", "zones"),
    ] {
        let own = source(&format!("{folder}/Cargo.toml"));
        let carried = source(&format!("compiler/project/{name}.toml"));
        assert_eq!(
            own.split_once("[features]").unwrap().1,
            carried.split_once("[features]").unwrap().1
        );
        assert!(carried.contains(&format!("\nversion = \"{}\"", env!("CARGO_PKG_VERSION"))));
    }
}
