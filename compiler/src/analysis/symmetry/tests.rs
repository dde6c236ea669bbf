use crate::analysis::analysed;

fn sizes(text: &str) -> Vec<usize> {
    let classes = analysed(text).classes;
    classes.iter().map(|class| class.members.len()).collect()
}

/// Four instances with these edges, whose labels are parted by `|`, beside some that keep each
/// variable in use. Line 9 has the first of them.
fn instances(functions: &str, edges: &str) -> String {
    let edges = edges.replace(" | ", " },\n l -> l { ");
    format!(
        "typedef int[0, 3] name_t;
         int[-1, 3] owner = -1, peer[4] = {{-1, -1, -1, -1}}; bool up[4]; int[0, 4] n;
         const int SLOW[4] = {{1, 1, 2, 1}}; clock y[4]; chan c[4]; broadcast chan all;
         {functions}
         process P(const name_t me) {{ clock x; state l; init l; trans
         l -> l {{ assign owner = me, peer[me] = owner, up[me] = !up[me], x = 0, y[me] = 0; }},
         l -> l {{ assign owner = -1, n = 4 - n; }},
         l -> l {{ sync all!; }},
         l -> l {{ {edges} }}; }}
         system P;"
    )
}

#[test]
fn names_may_be_compared_stored_and_used_as_indices() {
    for (functions, edges) in [
        ("", "guard owner == me && x > 1;"),
        ("", "guard owner >= 0 && up[owner] && y[me] < 2;"),
        ("", "guard peer[me] == owner;"),
        ("", "guard forall (k : name_t) k == me || !up[k];"),
        ("", "guard (sum (k : name_t) up[k]) < 2;"),
        (
            "",
            "select k : name_t; sync c[k]!; assign owner = k; | sync c[me]?;",
        ),
        ("", "assign owner = up[me] ? me : -1;"),
        ("", "sync all?; assign up[me] = false, n = 0;"),
        ("", "sync all?; assign n++;"),
        (
            "void flip(bool &b) { b = !b; }",
            "guard owner >= 0; assign flip(up[owner]);",
        ),
        ("int get() { return owner; }", "guard get() == me;"),
        (
            "void clear() { for (k : name_t) up[k] = false; }",
            "assign clear();",
        ),
        (
            "int f() { int t = 0; for (k : name_t) if (up[k]) t++; return t; }",
            "guard f() < 2;",
        ),
        (
            "bool f() { int i; for (i = 0; i < 4; i++) if (up[i]) return false; return true; }",
            "guard f();",
        ),
    ] {
        assert_eq!(
            sizes(&instances(functions, edges)),
            [4],
            "{functions} {edges}"
        );
    }
}

#[test]
fn a_member_that_is_singled_out_leaves_the_others_together() {
    for edges in [
        "guard owner == 2;",
        "guard up[0];",
        "guard me == 3;",
        "guard x > SLOW[me];",
        "guard y[1] > 1;",
        "assign owner = 0;",
        "select k : int[1, 3]; assign owner = k;",
    ] {
        assert_eq!(sizes(&instances("", edges)), [3], "{edges}");
    }
}

#[test]
fn code_that_depends_on_the_order_leaves_no_class() {
    for (functions, edges) in [
        ("", "guard owner < me;"),
        ("", "assign owner = (me + 1) % 4;"),
        ("", "sync all?; assign owner = me;"),
        ("", "sync all?; assign n = n + (up[me] ? 1 : -1);"),
        ("", "sync all?; assign up[me] = n > 1, n++;"),
        (
            "void f() { for (k : name_t) if (up[k]) owner = k; }",
            "assign f();",
        ),
        (
            "int f() { for (k : name_t) if (up[k]) return k; return -1; }",
            "guard f() == me;",
        ),
        (
            "void f() { int i; for (i = 1; i < 4; i++) up[i] = up[i - 1]; }",
            "assign f();",
        ),
        (
            "void f() { for (k : name_t) if (up[k]) n++; else n--; }",
            "assign f();",
        ),
    ] {
        assert_eq!(
            sizes(&instances(functions, edges)),
            [],
            "{functions} {edges}"
        );
    }
}

#[test]
fn the_line_that_breaks_a_swap_is_named() {
    let text = instances("", "guard owner < me;");
    let misses = analysed(&text).near_misses;
    assert_eq!(
        misses[0].reason,
        "P(0) and P(1) cannot be swapped: this tells them apart"
    );
    assert_eq!(text[..misses[0].span.start as usize].lines().count(), 9);
}

#[test]
fn a_second_template_moves_with_the_first() {
    let text = "typedef int[1, 3] name_t; chan ring[name_t];
        process P(const name_t me) { state a, b; init a; trans a -> b { sync ring[me]!; }; }
        process Q(const name_t me) { clock x; state a, b; init a;
            trans a -> b { guard x > 1; sync ring[me]?; }; }
        system P, Q;";
    let classes = analysed(text).classes;
    assert_eq!(classes.len(), 1);
    let first = &classes[0].members[0];
    assert_eq!(
        [
            classes[0].members.len(),
            first.cells.len(),
            first.clocks.len()
        ],
        [3, 2, 1]
    );
}

#[test]
fn the_variables_of_nested_long_loops_are_told_apart() {
    let text = "typedef int[0, 99] wide;
        bool f() { return forall (i : wide) exists (j : wide) j == 5; }
        bool g(int k) { return forall (i : wide) exists (j : wide) i == 5; }
        process P() { state a, b; init a; trans a -> b { guard f(); }; }
        process Q() { state a, b; init a; trans a -> b { guard g(0); }; }
        system P, Q;";
    assert_eq!(sizes(text), []);
    assert_eq!(sizes(&text.replace("g(0)", "f()")), [2]);
}

#[test]
fn an_index_that_fails_ties_a_channel_to_its_array() {
    let text = "chan c[2], d; int[1, 2] k = 2;
        process R(chan &in) { state a, b; init a; trans a -> b { sync in?; }; }
        process F() { state s, t; init s; trans s -> t { sync c[k]!; assign k = 1; }; }
        R0 = R(c[0]); R1 = R(d); system R0, R1, F;";
    assert_eq!(sizes(text), []);
    assert_eq!(sizes(&text.replace("c[k]", "c[1]")), [2]);
}

#[test]
fn code_that_never_runs_may_name_a_channel_past_the_end() {
    let text = "const int MODES = 1; chan c[3 * MODES];
        process P(const int[0, 2] me) { state a, b; init a;
            trans a -> b { sync c[me]!; }, a -> b { guard MODES > 1; sync c[3 + me]!; }; }
        system P;";
    assert_eq!(sizes(text), [3]);
}
