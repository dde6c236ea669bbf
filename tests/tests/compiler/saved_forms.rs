//! A file gives the same code however it was saved or typed.

use crate::{code, source};
use tagen::Model;

fn code_of(name: &str, bytes: &[u8]) -> String {
    let folder = tempfile::Builder::new()
        .prefix("mes modèles ")
        .tempdir()
        .unwrap();
    std::fs::write(folder.path().join(name), bytes).unwrap();
    code(&Model::read(folder.path().join(name)).unwrap())
}

#[test]
fn encodings_line_ends_blanks_and_extensions() {
    for path in [
        "examples/train.ta",
        "examples/csmacd.tck",
        "examples/lift.xta",
        "tests/models/cafe.xml",
    ] {
        let name = path.rsplit('/').next().unwrap();
        let text = source(path)
            .replace("Near", "Près")
            .replace("quiet", "arrêt")
            .replace("away", "là");
        let utf16 = |text: String, order: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(order).collect::<Vec<_>>()
        };
        let forms = [
            format!("\u{feff}{text}").into_bytes(),
            utf16(
                format!("\u{feff}{text}").replace('\n', "\r\n"),
                u16::to_le_bytes,
            ),
            utf16(format!("\u{feff}{text}"), u16::to_be_bytes),
            text.chars().map(|c| c as u8).collect(),
            text.replace('\n', "\r").into_bytes(),
            format!("\n\n{}", text.replace('\n', " \n\n").trim_end()).into_bytes(),
            text.replace("  ", "\t")
                .replace(" == ", "\u{a0}==\u{a0}")
                .replace(": x", ":\u{a0}x")
                .replace("^ ", "^\u{a0}")
                .into_bytes(),
        ];
        let clean = code_of(name, text.as_bytes());
        for (at, form) in forms.iter().enumerate() {
            assert!(code_of(name, form) == clean, "{name}, form {at}");
        }
        for name in [name.to_uppercase(), "model.txt".into(), "model.ta".into()] {
            assert!(code_of(&name, text.as_bytes()) == clean, "{path} as {name}");
        }
    }
}

#[test]
fn xml_is_read_in_the_encoding_that_it_declares() {
    let text = source("tests/models/cafe.xml").replace("utf-8", "windows-1251");
    let bytes: Vec<_> = text.chars().map(|c| c as u8).collect();
    assert_eq!(
        code_of("cafe.xml", &bytes),
        code_of("cafe.xml", text.replace('é', "й").as_bytes())
    );
}

#[test]
fn pasted_symbols_any_case_and_no_closing_true() {
    let text = source("examples/train.ta").replace("X>2", "X-Y>=-2 ^ X>2");
    let pasted = text
        .replace("<=", "≤")
        .replace(">=-", "≥−")
        .replace("X-Y", "X − Y")
        .replace('^', "∧");
    let shouted = [
        "specification",
        "Clocks",
        "States",
        "Labels",
        "Automata",
        "Locations",
        "Invariants",
        "Transitions",
        "nil",
        "true",
        "end",
    ]
    .iter()
    .fold(text.clone(), |text, word| {
        text.replace(word, &word.to_uppercase())
    });
    for form in [pasted, shouted, text.replace(" ^ true", "")] {
        assert_eq!(
            code_of("train.ta", form.as_bytes()),
            code_of("train.ta", text.as_bytes())
        );
    }
}
