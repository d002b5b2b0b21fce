//! Records, arrays on the heap, and `free`.

use super::commands::{debug, refusal};
use crate::support::Desk;

const LIST: &str = "record Node(value, next);
var head, cells, seven = 7;
proc bump(ref place) is place += 1 end
head = Node(seven, Node(2, nil));
cells = array(2);
cells[1] = head;
par bump(head.next.value)
||  head.value = 8
rap;
head = head.next;
free(cells[1]);
free(cells)";

#[test]
fn objects_show_with_their_names_and_parts() {
    for (expression, value) in [
        ("head", "Node#2 {value = 7, next = Node#1 {value = 2, next = 0}}"),
        ("Node#2.next.value + len(cells)", "4"),
        ("cells[1] == Node#2 and head.next.next == nil", "1"),
        ("array#1", "array#1 [0, Node#2 {value = 7, next = Node#1 {value = 2, next = 0}}]"),
        ("Node#3", "Node#3 (does not exist now)"),
    ] {
        let answer = debug(LIST, &format!("b 7; c; print {expression}"));
        assert_eq!(answer, format!("{expression} = {value}\n"));
    }
    assert_eq!(debug(LIST, "c; print cells"), "cells = array#1 (freed at line 12)\n");
    assert_eq!(
        debug(LIST, "c; rs; print cells"),
        "cells = array#1 [0, Node#2 (freed at line 11)]\n"
    );
    let ring = "record Node(next); var p = Node(nil); p.next = p";
    assert_eq!(
        debug(ring, "c; p p"),
        "p = Node#1 {next = Node#1 {next = Node#1 {next = Node#1}}}\n"
    );
}

#[test]
fn what_has_no_value_is_refused_with_the_reason() {
    for (command, reason) in [
        ("print Node#2.value", "Node#2 was freed at line 11"),
        ("print len(cells)", "array#1 was freed at line 12"),
        ("print cells[0]", "array#1 was freed at line 12"),
        ("print head.next.value", "nil is not a record"),
        ("print head.size", "`Node` has no field `size`"),
        ("print Nod#1", "did you mean `Node`?"),
        ("print Node#0", "expected a number from 1"),
        ("print Node#", "expected a number from 1"),
        ("print pending(head)", "only a channel"),
        ("print head + 1", "expected an integer"),
        ("watch array#1[-1]", "index"),
        ("expect Node#1.next == head", "but Node#1.next = 0, head = Node#1"),
    ] {
        let message = refusal(LIST, &format!("c; {command}"));
        assert!(message.contains(reason), "{command}: {message}");
    }
}

#[test]
fn a_watched_field_stays_the_same_place_until_it_is_freed() {
    let hit = |commands: &str| debug(LIST, commands).lines().next().unwrap().to_string();
    assert_eq!(hit("b 7; c; d; watch head.value"), "watchpoint 2 on head.value (Node#2.value)");
    for (commands, expected) in [
        ("b 7; c; d; watch head.value; c", "watchpoint 2: Node#2.value: 7 -> 8"),
        ("b 7; c; d; watch head.value; c; c", "watchpoint 2: Node#2: free"),
        ("b 7; c; d; watch head.value if head.value == 0; c", "watchpoint 2: Node#2: free"),
        ("c; watch head.value if head.value == 3; rc", "watchpoint 1: Node#1.value: 2 -> 3"),
        ("watch Node#1.value; c", "watchpoint 1: Node#1.value: 2 -> 3"),
        ("watch Node#2; c", "watchpoint 1: Node#2.value: 7 -> 8"),
        ("watch head; c", "watchpoint 1: head: 0 -> Node#2"),
        ("watch cells; c; c", "watchpoint 1: array#1[1]: 0 -> Node#2"),
        ("c; watch cells[1]; rc", "watchpoint 1: array#1: free"),
        ("c; watch cells[1]; rc; rc", "watchpoint 1: Node#2: free"),
        ("c; watch cells[1]; rc; rc; rc", "watchpoint 1: array#1[1]: 0 -> Node#2"),
        ("b 7; c; d; watch head; c; c", "at the end of the run"),
        ("b bump; c; watch place; c", "watchpoint 2: Node#1.value: 2 -> 3"),
    ] {
        assert_eq!(hit(commands), expected, "{commands}");
    }
}

#[test]
fn why_leads_to_a_constructor_a_store_or_a_free() {
    let made = debug(LIST, "b 7; c; why head.value");
    assert!(made.contains("line 4: Node#2.value starts as 7\n"), "{made}");
    assert!(made.ends_with("  read seven = 7\n"), "{made}");
    let stored = debug(LIST, "c; why head.value");
    assert!(stored.contains("process 0.1, line 3: Node#1.value: 2 -> 3\n"), "{stored}");
    assert!(stored.contains("read Node#1.value = 2 through place"), "{stored}");
    for place in ["Node#2", "Node#2.next"] {
        assert!(debug(LIST, &format!("c; why {place}")).contains("line 11: Node#2: free\n"));
    }
    let history = debug(LIST, "c; history Node#2");
    let changes: Vec<&str> = history.lines().map(|row| row.split_once(": ").unwrap().1).collect();
    let first = "made Node#2 {value = 7, next = Node#1 {value = 2, next = 0}}";
    assert_eq!(changes, [first, "Node#2.value: 7 -> 8", "Node#2: free"]);
}

#[test]
fn a_free_is_rolled_back_with_any_access_to_its_object() {
    let source = "record Pair(a, b); var p = Pair(0, 0), q = Pair(0, 0), other;
        par p.a = 1\n|| p.b = 2; q.a = 3\n|| free(p)\n|| other = 1 rap";
    let run = "s; t 0.1; si; t 0.2; s 2; t 0.3; s; t 0.4; s";
    debug(source, &format!("{run}; rollback process 0.1; expect p.b == 2 and q.a == 3 and other"));
    debug(source, &format!("{run}; rollback p; expect p.a == 1 and other"));
}

/// The reads and the `cas` are three statements, so no one statement shows the fault.
const STACK: &str = "record Node(value, next);
var top = Node(3, Node(2, Node(1, nil))), a;
func pop() is
    var next;
    pop = top;
    next = pop.next;
    assert cas(top, pop, next)
return
par pop()
||  a = pop(); pop(); a.next = top; top = a
rap";

#[test]
fn a_cas_that_rests_on_a_stale_read_is_marked() {
    let aba = "s; b 7; c; delete; t 0.2; n; t 0.1; c";
    for question in ["history top", "why top"] {
        let answer = debug(STACK, &format!("{aba}; {question}"));
        let rows: Vec<&str> =
            answer.lines().skip_while(|row| !row.contains("0.1, line 7")).collect();
        assert!(rows[0].ends_with("top: Node#3 -> Node#2"), "{answer}");
        assert!(rows[1].starts_with("  ABA in pop: read top = Node#3 at step"), "{answer}");
        assert!(rows[2].starts_with("  stale: read Node#3.next = Node#2 at step"), "{answer}");
        assert!(rows[2].contains("on line 6, but process 0.2 made it Node#1"), "{answer}");
        assert_eq!(answer.matches("ABA").count(), 1, "{answer}");
    }
    assert!(!debug(STACK, "c; history top").contains("ABA"));
    let harmless = STACK.replace("pop(); a.next", "a.next");
    assert!(!debug(&harmless, &format!("{aba}; history top")).contains("ABA"));
}

#[test]
fn going_back_names_objects_and_their_parts() {
    let desk = Desk::with("a.par", LIST);
    desk.ebb("run a.par --seed 0 --record a.ebb");
    let steps = desk.ebb("back a.ebb --steps").out;
    for row in ["array#1: free", "head: Node#1 -> Node#2", "Node#1.value: 3 -> 2", "Node#2: make"] {
        assert!(steps.contains(&format!("undo {row} ")), "{row}: {steps}");
    }
    let history = desk.ebb("history a.ebb --json").json();
    assert_eq!(history["operations"].as_array().unwrap().len(), 5);
    assert_eq!(history["operations"][3]["operation"], "free");
    assert_eq!(history["operations"][3]["subject"], "Node#2");
    assert_eq!(history["values"][0]["new"], "Node#2");
}
