//! Past a limit the refusal is clear, and comes before any memory is spent on the excess.

use crate::{refusal, xta};
use tagen::Model;

#[test]
fn each_limit_is_named() {
    let nested =
        |open: &str, close: &str| format!("{}1{}", open.repeat(100_000), close.repeat(100_000));
    let doubling = |first: &str, next: &str| {
        (1..60).fold(first.to_owned(), |all, n| {
            all + &next
                .replace('#', &n.to_string())
                .replace('~', &(n - 1).to_string())
        })
    };
    let tck =
        |rest: &str| format!("system:s\nevent:e\nprocess:P\nlocation:P:a{{initial:}}\n{rest}");
    let cases = [
        (
            xta("", &format!("guard {};", nested("(", ")"))),
            "nested too deeply",
        ),
        (
            xta("", &format!("guard {};", nested("1/", ""))),
            "nested too deeply",
        ),
        (
            xta(&format!("void f() {}", nested("{", "}")), ""),
            "nested too deeply",
        ),
        (xta("int a[1000000000];", ""), "more than 100000 elements"),
        (
            xta("int a[60000], b[60000];", ""),
            "more than 100000 integers",
        ),
        (xta("clock x[10001];", ""), "more than 10000 clocks"),
        (
            xta("", "select a : int[0, 9999], b : int[0, 9999];"),
            "combinations",
        ),
        (
            xta(
                "clock x;",
                "guard forall (a : int[0, 9999]) forall (b : int[0, 9999]) x > a + b;",
            ),
            "parts, the limit",
        ),
        (
            xta("clock x, y; int n;", "guard x - y < n; assign n++;"),
            "clock differences",
        ),
        (
            xta(
                &doubling("typedef int t0;", "typedef struct { t~ a, b; } t#;"),
                "",
            ),
            "the limit",
        ),
        (
            xta(
                &doubling("clock x; void f0() { x = 0; }", "void f#() { f~(); f~(); }"),
                "assign f59();",
            ),
            "the limit",
        ),
        (
            xta(
                "int f() { while (true) { } return 1; } const int N = f();",
                "",
            ),
            "more than 1000000 rounds",
        ),
        (
            xta(
                &(doubling("int f0() { return 1; }", "int f#() { return f~() & f~(); }")
                    + "const int N = f59();"),
                "",
            ),
            "steps, the limit",
        ),
        (
            "process P(const int[0, 30000] i) { state a; init a; } system P;".into(),
            "more than 10000 processes",
        ),
        (tck("int:99999999999:0:1:0:v"), "the limit"),
        (
            tck(&format!(
                "edge:P:a:a:e{{do:{}}}",
                nested("if 1 then ", " end")
            )),
            "nested too deeply",
        ),
        (
            tck(&doubling(
                "",
                "process:Q#\nlocation:Q#:a{initial:}\nlocation:Q#:b{initial:}\n",
            )),
            "initial states",
        ),
        (
            format!("<nta>{}</nta>", nested("<a>", "</a>")),
            "nested too deeply",
        ),
    ];
    for (text, cause) in cases {
        let message = refusal("model.txt", &text);
        assert!(
            message.contains(cause) && message.starts_with("model.txt:") && message.len() < 20_000,
            "{cause}: {message}"
        );
    }
}

#[test]
fn the_deepest_expression_that_is_allowed_is_emitted() {
    let guard = format!("guard {}n{} > 0;", "(1 - ".repeat(240), ")".repeat(240));
    assert!(
        Model::parse("deep.xta", &xta("int n;", &guard))
            .unwrap()
            .to_rust()
            .replace(char::is_whitespace, "")
            .matches("1-")
            .count()
            >= 240
    );
}

#[test]
fn a_file_that_is_too_large_is_not_read_whole() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(1 << 33).unwrap();
    assert!(
        Model::read(file.path())
            .err()
            .unwrap()
            .to_string()
            .contains("larger than 32 MiB")
    );
}

#[test]
fn flat_sums_and_chains_of_cases_do_not_count_as_nesting() {
    let chain = format!(
        "int n; void f() {{ {} n = 0; }}",
        "if (n == 1) n++; else ".repeat(2000)
    );
    let labels = format!("guard n{} > 0; assign f();", " + n - 1".repeat(2000));
    let code = Model::parse("flat.xta", &xta(&chain, &labels))
        .unwrap()
        .to_rust();
    assert!(code.matches("state.get(N) == 1").count() >= 2000);
}

#[test]
fn locations_do_not_count_among_the_integers() {
    assert!(Model::parse("full.xta", &xta("bool a[100000];", "")).is_ok());
    assert!(
        refusal("full.xta", &xta("bool a[100000], b;", "")).contains("more than 100000 integers")
    );
}
