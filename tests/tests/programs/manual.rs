//! Each `console` block of the manual is run, and must print what it shows.

use crate::{cache, run};
use std::process::Command;
use tagen_tests::{root, tagen_path};

#[test]
fn the_manuals_commands_print_what_it_says() {
    let pages = std::fs::read_dir(root().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([root().join("README.md")]);
    let path = format!(
        "{}:{}",
        tagen_path().parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    let mut commands = 0;
    for page in pages.filter(|page| page.extension().is_some_and(|extension| extension == "md")) {
        let text = std::fs::read_to_string(&page).unwrap();
        let folder = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink(root().join("examples"), folder.path().join("examples"))
            .unwrap();
        for block in text.split("```").skip(1).step_by(2) {
            // A block such as ```text file=lamp.ta is saved for the commands after it.
            if let Some((name, content)) = block
                .strip_prefix("text file=")
                .and_then(|rest| rest.split_once('\n'))
            {
                crate::write(folder.path(), name, content);
            }
            for entry in block
                .strip_prefix("console")
                .into_iter()
                .flat_map(|block| block.split("\n$ ").skip(1))
            {
                let (command, expected) = entry.split_once('\n').unwrap_or((entry, ""));
                let mut shell = Command::new("sh");
                shell
                    .args(["-c", &format!("exec 2>&1; {command}")])
                    .current_dir(folder.path())
                    .env("PATH", &path)
                    .env("TAGEN_CACHE", cache());
                assert_eq!(
                    run(&mut shell).out.trim_end(),
                    expected.trim_end(),
                    "{}: {command}",
                    page.display()
                );
                commands += 1;
            }
        }
    }
    assert!(commands >= 10);
}
