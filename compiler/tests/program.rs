//! The `tagen` program, as far as it needs no build. Having this test also makes `cargo test` build
//! the program, which the end-to-end tests in the workspace's `tests` folder run.
#![cfg(feature = "cli")]

use std::process::Command;

#[test]
fn bad_usage_and_a_missing_model_exit_with_2() {
    for (arguments, cause) in [
        (&["--emit", "pdf", "a.ta"][..], "invalid value 'pdf'"),
        (&["check", "absent.ta"], "cannot read absent.ta"),
    ] {
        let output = Command::new(env!("CARGO_BIN_EXE_tagen"))
            .args(arguments)
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause));
        assert!(output.stdout.is_empty());
    }
}
