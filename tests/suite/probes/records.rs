//! Probes on records, arrays on the heap, conditions and invariants.

use ebbvm::{Options, Search, Verdict};

use super::kinds::output;
use super::statements::{alone_and_in_a_branch, hits};
use super::{weave, woven};

const LIST: &str = "record Node(value, next); var p = Node(1, Node(2, nil));";

#[test]
fn a_field_goes_by_its_own_name_and_the_way_there_is_read() {
    for source in alone_and_in_a_branch(LIST, "p.next.value += 3; p.next = p") {
        assert_eq!(
            hits(&source, "on read * on write *"),
            [
                "read p = <Node>",
                "read next = <Node>",
                "read value = 2",
                "value: 2 -> 5",
                "read p = <Node>",
                "read p = <Node>",
                "next: <Node> -> <Node>",
            ]
        );
    }
}

#[test]
fn an_array_on_the_heap_is_like_a_declared_one() {
    let declarations = "record Box(items);
        var shared = array(2), a = shared, b = Box(shared), g[2][2], rows[2] = shared;
        proc set(ref r) is r[1][0] += 4 end";
    let statements = "a[1] = len(a); b.items[0] = rows[0][1]; lock a[fetch_add(b.items[1], -2) - 1]; set(g); set(rows)";
    for source in alone_and_in_a_branch(declarations, statements) {
        assert_eq!(
            hits(&source, "on read a, items, rows, r on write *"),
            [
                "a[1]: 0 -> 2",
                "read rows[0][1] = 2",
                "items[0]: 0 -> 2",
                "read items[1] = 2",
                "items[1]: 2 -> 0",
                "a[1]: 0 -> 1",
                "read r[1][0] = 0",
                "r[1][0]: 0 -> 4",
                "read r[1][0] = 2",
                "r[1][0]: 2 -> 6",
            ]
        );
        assert_eq!(
            output(&source, "after set do print(r[1][0], len(r[1]), len(a)) od"),
            "4 2 2|6 2 2|"
        );
    }
}

#[test]
fn advice_reads_fields_and_keeps_references() {
    let text =
        "var last; func length(node) is if node then length = 1 + length(node.next) fi return
        on write p do print($old.value, length($new)); last = $old od
        at end do print(last, last.value, last == p.next) od";
    for source in alone_and_in_a_branch(LIST, "p = Node(0, p)") {
        assert_eq!(output(&source, text), "1 3|<Node> 1 1|");
    }
}

#[test]
fn a_search_knows_that_advice_reads_the_heap() {
    for branches in ["x = 1 || p.value = 5", "p.value = 5 || x = 1"] {
        for value in [1, 5] {
            let source = format!("{LIST} var x; par {branches} rap");
            let program = woven(&source, &format!("on write x do assert p.value == {value} od"));
            assert_eq!(program.explore(Search::new(), Options::new()).verdict(), Verdict::Failure);
        }
    }
}

#[test]
fn nothing_inside_a_condition_is_a_hit() {
    let source =
        "var c, m; par lock m; cond_wait(c, m) || await m == 0 and c; notify(c); notify_all(c) rap";
    assert_eq!(hits(source, "on write *"), ["m: 0 -> 1"]);
}

#[test]
fn nothing_that_an_invariant_does_is_a_hit() {
    let source = "var x; invariant twice(x) < 9; func twice(n) is twice = n + n return
        par x = twice(2) || skip rap";
    assert_eq!(
        hits(source, "before * on read x, n within twice on write x"),
        ["enter twice(n = 2)", "read n = 2", "read n = 2", "x: 0 -> 4"]
    );
}

#[test]
fn advice_leaves_the_heap_alone() {
    let source = format!("{LIST} var c; skip");
    let cases = [
        ("own.value = 1", "advice cannot write `own.value`"),
        ("set(own.value)", "advice cannot pass `own.value` by reference"),
        ("own = array(1)", "advice cannot use `array`"),
        ("free(p)", "advice cannot use `free`"),
        ("own = receive(c)", "advice cannot use `receive`"),
        ("notify(own)", "advice cannot use `notify`"),
        ("progress", "advice cannot use `progress`"),
        ("begin record Own(a); skip end", "advice cannot declare a record"),
        ("print(p.vaule)", "did you mean `value`?"),
    ];
    for (advice, expected) in cases {
        let text = format!("var own; proc set(ref v) is v = 1 end at end do {advice} od");
        let error = weave(&source, &text).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
