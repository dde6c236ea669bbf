//! Of the user's Cargo configuration, a build takes only how to reach crates, and the linker.

use crate::toolchain::{Toolchain, succeed};
use crate::{run, write};
use std::fs;
use std::path::PathBuf;

const MEDDLING: &str = "
[patch.crates-io]
strsim.path = 'absent'
[profile.release]
overflow-checks = true
package.tagen-runtime.opt-level = 0
[build]
rustflags = ['-Ctarget-cpu=native']
rustc-wrapper = 'false'
target = 'wasm32-unknown-unknown'
[env]
BEFORE_RUNTIME = 'exit 1'
";

#[test]
fn patches_profiles_and_flags_stay_out_while_downloads_and_the_linker_are_used() {
    let tools = Toolchain::new();
    let real_home = std::env::var_os("CARGO_HOME")
        .map_or(std::env::home_dir().unwrap().join(".cargo"), PathBuf::from);
    // The crates were downloaded under the real settings.
    let include = format!(
        "include = [{{ path = '{}/config.toml', optional = true }}]",
        real_home.display()
    );
    write(tools.folder(), "home/config.toml", &(include + MEDDLING));
    std::os::unix::fs::symlink(real_home.join("registry"), tools.path("home/registry")).unwrap();
    let linkers =
        "[target.'cfg(unix)']\nlinker = 'bin/own-cc'\n[target.'cfg(not(unix))']\nlinker = 'absent'";
    write(
        tools.folder(),
        ".cargo/config.toml",
        &format!("{MEDDLING}{linkers}"),
    );
    tools.script(
        "bin/own-cc",
        "#!/bin/sh\necho \"$*\" >> \"$0.log\"\nexec cc \"$@\"\n",
    );

    succeed(tools.build(1).env("CARGO_HOME", tools.path("home")).envs([
        ("CARGO_NET_OFFLINE", "true"),
        ("CARGO_PROFILE_RELEASE_DEBUG_ASSERTIONS", "true"),
        ("CARGO_BUILD_TARGET", "wasm32-unknown-unknown"),
        ("RUSTFLAGS", "-Ctarget-cpu=native"),
        ("RUSTC_WRAPPER", "false"),
    ]));
    let crates = tools.compilations("runtime");
    let runtime = crates
        .iter()
        .find(|line| line.contains("--crate-name tagen_runtime "))
        .unwrap();
    let model = &tools.compilations("model")[0];
    for line in [runtime, model] {
        assert!(line.contains("opt-level=3"), "{line}");
        assert!(
            line.contains(&format!("linker={}", tools.path("bin/own-cc").display())),
            "{line}"
        );
        assert!(
            !["overflow-checks", "debug-assertions", "target-cpu"]
                .iter()
                .any(|flag| line.contains(flag)),
            "{line}"
        );
    }
    assert!(
        fs::read_to_string(tools.path("bin/own-cc.log"))
            .unwrap()
            .lines()
            .last()
            .unwrap()
            .contains("checker")
    );
    assert!(real_home.join("registry/src").exists());
}

#[test]
fn a_replaced_source_is_looked_for_beside_its_configuration() {
    let tools = Toolchain::new();
    write(
        tools.folder(),
        ".cargo/config.toml",
        "[source]\ncrates-io.replace-with = 'own'\nown.directory = 'vendor'",
    );
    let done = run(&mut tools.build(1));
    assert!(
        done.code == Some(3) && done.err.contains(tools.path("vendor").to_str().unwrap()),
        "{}",
        done.err
    );

    let config = write(tools.folder(), ".cargo/config.toml", "[source");
    let done = run(&mut tools.build(1));
    assert!(
        done.code == Some(3) && done.err.contains(&format!("cannot use {config}")),
        "{}",
        done.err
    );
}
