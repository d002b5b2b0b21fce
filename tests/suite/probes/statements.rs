//! Probes on updates, references, arrays of arrays, early exits and atomic blocks.

use ebbvm::{Options, Search, Verdict};

use super::kinds::output;
use super::{weave, woven};

/// The hits that probes with no advice describe, without their lines and processes.
pub(super) fn hits(source: &str, text: &str) -> Vec<String> {
    let lines = output(source, text);
    lines.split('|').filter_map(|line| Some(line.split_once(": ")?.1.into())).collect()
}

/// The statements by themselves, and in a branch, where the variables are shared.
pub(super) fn alone_and_in_a_branch(declarations: &str, statements: &str) -> [String; 2] {
    [format!("{declarations} {statements}"), format!("{declarations} par {statements} || skip rap")]
}

#[test]
fn an_update_is_a_read_and_a_write() {
    for source in
        alone_and_in_a_branch("var x = 1, a[2], g[2][3];", "x += 2; a[1] -= 1; g[1][2] += 4")
    {
        assert_eq!(
            hits(&source, "on read * on write *"),
            [
                "read x = 1",
                "x: 1 -> 3",
                "read a[1] = 0",
                "a[1]: 0 -> -1",
                "read g[1][2] = 0",
                "g[1][2]: 0 -> 4"
            ]
        );
    }
}

#[test]
fn a_read_modify_write_is_a_write_only_if_it_stores() {
    let statements = "cas(x, 1, 2); cas(x, 0, 2); r = 10 * exchange(x, 3) + fetch_add(a[1], 4); try_lock(g[1][0]); try_lock(g[1][0])";
    for source in alone_and_in_a_branch("var x, r, a[2] = 1, g[2][2];", statements) {
        assert_eq!(
            hits(&source, "on write * on read *"),
            [
                "read x = 0",
                "read x = 0",
                "x: 0 -> 2",
                "read x = 2",
                "x: 2 -> 3",
                "read a[1] = 1",
                "a[1]: 1 -> 5",
                "r: 0 -> 21",
                "read g[1][0] = 0",
                "g[1][0]: 0 -> 1",
                "read g[1][0] = 1",
            ]
        );
    }
}

#[test]
fn a_reference_goes_by_the_name_and_subscripts_of_its_parameter() {
    let declarations =
        "var g[2][3]; proc p(ref row, ref one, k) is row[k] = one + 1; signal one end";
    for source in alone_and_in_a_branch(declarations, "p(g[1], g[0][1], 2)") {
        assert_eq!(
            hits(&source, "before p on write row, one, g on read one"),
            ["enter p(ref row, ref one, k = 2)", "read one = 0", "row[2]: 0 -> 1", "one: 0 -> 1"]
        );
        assert_eq!(output(&source, "on write * do print($name, $index) od"), "row 2|");
        assert_eq!(
            output(&source, "after p do print(one, row[2], len(row), g[1][2]) od"),
            "1 1 3 1|"
        );
    }
}

#[test]
fn advice_is_atomic_with_a_shared_access_through_a_reference() {
    let source = "var x; proc set(ref r, n) is r = n end par set(x, 1) || set(x, 2) rap";
    let verdict = |advice| {
        let program = woven(source, &format!("on write r do assert {advice} od"));
        program.explore(Search::new(), Options::new()).verdict()
    };
    assert_eq!(verdict("r == $new and x == $new"), Verdict::Complete);
    assert_eq!(verdict("$old != 2"), Verdict::Failure);
}

#[test]
fn subscripts_are_numbered_from_the_first() {
    let source =
        "var a[2], g[2][3]; a[1] = 1; g[1][2] = 1; begin var h[1][2] = 7, l = [8]; skip end";
    assert_eq!(
        output(source, "on write * do print($name, $index, $index2) od"),
        "g 1 2|h 0 0|h 0 1|"
    );
    assert_eq!(
        hits(source, "on write h, l"),
        ["h[0][0]: 0 -> 7", "h[0][1]: 0 -> 7", "l[0]: 0 -> 8"]
    );
}

#[test]
fn after_runs_on_every_way_out() {
    let source = "var x;
        func f(n) is var a[2];
            for i = 0 to 3 do if i == n then atomic return 10 + i end fi od
        return -1
        x = f(1) + f(9)";
    assert_eq!(hits(source, "after f"), ["leave f(n = 1) = 11", "leave f(n = 9) = -1"]);
    assert_eq!(output(source, "on write x, f within f do print($new) od"), "11|-1|");
}

#[test]
fn advice_has_constants_and_the_everyday_statements() {
    let text = "const step = 2; var seen[2][2] = 1, list = [5, 6];
        proc add(ref total, n) is if n < 0 then return fi; total += n end
        on write x do
            for i = 0 to 9 do
                if i == 0 then continue elif i > limit then break fi;
                add(seen[1][1], step * max(i, 0))
            od
        od
        at end do print(seen[1][1], list[1], true) od";
    for source in alone_and_in_a_branch("const limit = 2; var x;", "x = 1") {
        assert_eq!(output(&source, text), "7 6 1|");
    }
}

#[test]
fn advice_in_a_block_that_cannot_go_on_prints_nothing() {
    let source = "var go, n; par atomic n += 1; await go end || go = 1 rap";
    assert_eq!(hits(source, "on write n"), ["n: 0 -> 1"]);
}

#[test]
fn a_probe_can_name_what_is_called_like_a_keyword() {
    let source = "var atomic; proc await() is atomic = 1 end call await()";
    assert_eq!(
        hits(source, "on write atomic within await on write * within await"),
        ["atomic: 0 -> 1"; 2]
    );
}

#[test]
fn a_probe_after_a_closing_return_is_not_its_value() {
    let source = "var x; proc p() is x = 1 end p()";
    for point in ["on write x", "before p", "after *", "at end"] {
        let text = format!("func f() is f = 5 return {point} do print(f()) od");
        assert_eq!(output(source, &text), "5|");
    }
}

#[test]
fn advice_cannot_wait_choose_or_reach_into_the_program() {
    let source = "const n = 1; var x; proc p(ref r) is r = 1 end p(x)";
    let cases = [
        ("atomic skip end", "advice cannot use `atomic`"),
        ("await x", "advice cannot use `await`"),
        ("print(choose(0, 1))", "advice cannot use `choose`"),
        ("fetch_add(own, 1)", "advice cannot use `fetch_add`"),
        ("set(x)", "advice cannot pass `x` by reference"),
        ("set(r)", "advice cannot pass `r` by reference"),
        ("r += 1", "advice cannot write `r`"),
        ("n = 2", "advice cannot write `n`"),
        ("return", "this `return` is not inside a routine"),
        ("for i = 1 to 2 do set(i) od", "the counter `i` is read-only"),
    ];
    for (advice, expected) in cases {
        let text = format!("var own; proc set(ref v) is v = 1 end before p do {advice} od");
        let error = weave(source, &text).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
