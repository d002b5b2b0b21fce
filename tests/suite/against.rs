//! `explore --against`: the outputs of a program beside those of its specification.

use serde_json::json;

use crate::support::Desk;

/// Two processes each take a ticket. With `split`, looking and counting are two steps.
const TICKETS: &str = "const split = 1; var next, first = 0;
func take() is if split then take = next; next = take + 1 else take = fetch_add(next, 1) fi return
par each p = 1 to 2 do print(p, \"asks\"); print(p, \"gets\", first + take()) rap";

#[test]
fn an_output_that_the_specification_lacks_is_marked() {
    let desk = Desk::with("t.par", TICKETS);
    let ran = desk.ebb("explore t.par --against split=0 --json --save found");
    assert_eq!(ran.code, 1);
    let first = &ran.json()["outcomes"][0];
    assert_eq!(first["status"], "mismatch");
    assert_eq!(first["output"], "1 asks\n2 asks\n1 gets 0\n2 gets 0\n");
    assert_eq!(
        first["mismatch"],
        json!({"line": 4, "expected": ["2 gets 1"], "may_finish": false})
    );
    assert!(desk.ebb("explore t.par --against split=0").out.contains("  ! 2 gets 0\n"));
    assert_eq!(desk.ebb("explore t.par --against split=0 --first").code, 1);
    assert_eq!(desk.ebb("explore t.par --set split=0 --against split=1").code, 0);
}

#[test]
fn an_output_may_end_too_soon_or_go_on_too_long() {
    let desk = Desk::with("one.par", "print(1)");
    desk.write("two.par", "print(1); print(2)");
    let mismatch = |line| desk.ebb(line).json()["outcomes"][0]["mismatch"].clone();
    let short = mismatch("explore one.par --against two.par --json");
    assert_eq!(short, json!({"line": 2, "expected": ["2"], "may_finish": false}));
    let long = mismatch("explore two.par --against one.par --json");
    assert_eq!(long, json!({"line": 2, "expected": [], "may_finish": true}));
}

#[test]
fn a_setting_applies_where_it_is_declared() {
    let desk = Desk::with("a.par", "var n = 1, own; print(n + own)");
    desk.write("b.par", "const n = 1, other = 0; print(n + other)");
    assert_eq!(desk.ebb("explore a.par --against b.par --set n=5").code, 0);
    assert_eq!(desk.ebb("explore a.par --against b.par --set own=2").code, 1);
    assert_eq!(desk.ebb("explore a.par --against b.par --set own=2 --set other=2").code, 0);
    for wrong in ["b.par --set nobody=1", "nobody=1", "n=x", "missing.par"] {
        assert_eq!(desk.ebb(&format!("explore a.par --against {wrong}")).code, 2, "{wrong}");
    }
}

#[test]
fn a_specification_that_fails_or_is_not_covered_vouches_for_nothing() {
    let desk = Desk::with("p.par", "print(1)");
    desk.write("fails.par", "assert choose(0, 1); print(1)");
    desk.write("vast.par", "var n; while choose(0, 1) do n += 1 od; print(2)");
    for (line, reason) in
        [("fails.par", "itself fails at line 1"), ("vast.par --max-states 500", "is incomplete")]
    {
        let ran = desk.ebb(&format!("explore p.par --against {line}"));
        assert_eq!(ran.code, 3);
        assert!(ran.out.starts_with("incomplete") && ran.out.contains(reason), "{}", ran.out);
    }
}
