//! Descriptions that the generator refuses.

const DECLARATIONS: &str = "register acc
register exact unlogged
stack values
operand number = i64
primitive beep()
primitive tick() undo untick() fails
";

/// The error for an instruction on line 7, whose rule is on line 8.
fn error(rule: &str) -> String {
    ebbvm_rules::generate(&format!("{DECLARATIONS}It(n: number) \"it\" <-> \"un\"\n    {rule}"))
        .unwrap_err()
        .to_string()
}

#[test]
fn an_unbound_name_is_located() {
    assert_eq!(error("acc = a -> acc = a + b"), "8:26: unbound name `b`");
    assert_eq!(error("-> acc = twice(n)"), "8:14: unbound name `twice`");
    assert_eq!(error("-> n = 1"), "8:8: `n` is not a place");
    assert_eq!(error("-> beep(n)"), "8:8: `beep` takes 0 and gets 1");
    assert_eq!(error("-> acc = (n"), "8:16: expected `)`");
}

#[test]
fn lost_information_is_located() {
    let refusals = [
        ("exact = a -> exact = a * n", "8:18: this loses information: `exact` is unlogged"),
        ("-> beep()", "8:8: this may lose information: `beep` does not say how to `undo` it"),
        ("-> acc = 0, goto n", "8:5: this loses information: the rule jumps away from its inverse"),
        (
            "values = [Run:acc] -> values = [], acc = 0",
            "8:36: this loses information: the length of a run",
        ),
        ("-> tick(), acc = 0", "8:8: its inverse may fail"),
    ];
    for (rule, start) in refusals {
        assert!(error(rule).starts_with(start), "{}", error(rule));
    }
}

#[test]
fn a_place_with_no_history_may_change_reversibly() {
    let description = format!(
        "{DECLARATIONS}It(n: number) \"it\" <-> \"un\"\n    exact = a -> exact = n - (a ^ 5)"
    );
    let handlers = ebbvm_rules::generate(&description).unwrap().handlers;
    assert!(
        handlers.contains("m.exact().set(i64::wrapping_sub(n, m.exact().get()) ^ 5);"),
        "{handlers}"
    );
}
