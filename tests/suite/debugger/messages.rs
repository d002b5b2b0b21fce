//! Channels, conditions, daemons and invariants.

use ebbvm::Options;

use super::commands::{debug, line, refusal};
use crate::support::{Desk, compile};

const PIPE: &str = "var pipe = channel(2), meeting = channel(0), idle = channel(1), x, y;
par send(pipe, 5);
    send(pipe, 6);
    send(pipe, 7)
||  send(meeting, 1)
||  x = receive(pipe);
    y = receive(pipe);
    receive(meeting)
||  daemon receive(idle)
rap";

#[test]
fn a_channel_shows_its_values_and_who_waits_on_it() {
    let blocked = "s; n 3; t 0.2; n";
    assert_eq!(debug(PIPE, &format!("{blocked}; p pipe")), "pipe = Channel#1 [5, 6] (room 2)\n");
    debug(PIPE, &format!("{blocked}; expect pending(pipe) == 2 and pipe[1] == 6"));
    let processes = debug(PIPE, &format!("{blocked}; ps"));
    for row in [
        "0.1, line 4, waits to send on Channel#1\n",
        "0.2, line 5, waits until its value is taken from Channel#2\n",
        "0.4 (daemon), line 9, waits to receive from Channel#3\n",
    ] {
        assert!(processes.contains(row), "{processes}");
    }
    assert!(debug(PIPE, "c; rsi; ps").contains("0, line 2, is about to end its daemons\n"));
}

#[test]
fn a_value_is_traced_to_its_send() {
    for (variable, value, send) in
        [("x", 5, "2 | par send(pipe, 5);"), ("y", 6, "3 | send(pipe, 6);")]
    {
        let answer = debug(PIPE, &format!("c; why {variable}"));
        assert!(answer.contains(&format!("received {value} from Channel#1 at step")), "{answer}");
        assert!(answer.contains("which process 0.1 sent at step"), "{answer}");
        assert!(answer.contains(send), "{answer}");
    }
    assert!(debug(PIPE, "watch pipe; c; c").starts_with("watchpoint 1: Channel#1: send 6\n"));
    assert!(
        debug(PIPE, "c; watch meeting; rc").starts_with("watchpoint 1: Channel#2: receive 1\n")
    );
    // The receives depend on the send, and the other channel does not.
    debug(
        PIPE,
        "s; n 3; t 0.2; n; t 0.3; n; rollback process 0.1 9; expect x == 0 and pending(meeting)",
    );
}

const MONITOR: &str = "var m, c, first;
proc sleep(me) is
    lock m;
    cond_wait(c, m);
    if not first then first = me fi;
    unlock m
end
par sleep(1) || sleep(2)
||  notify(c);
    notify_all(c)
rap";

const ASLEEP: &str = "s; n; t 0.2; n; t 0.3";

#[test]
fn the_insides_of_conditions_do_not_show() {
    let after = |commands: &str| format!("{ASLEEP}; {commands}");
    assert!(debug(MONITOR, &after("ps")).contains("0.2, line 4, waits on the condition c\n"));
    assert_eq!(debug(MONITOR, &after("p c")), "c = <waiters: process 0.1, process 0.2>\n");
    assert_eq!(debug(MONITOR, &after("t 0.1; locals")).lines().count(), 4);
    assert_eq!(line(MONITOR, &after("s")), 10);
    assert_eq!(line(MONITOR, &after("s; rs")), 9);
    assert!(debug(MONITOR, &after("si 2")).contains("process 0.3, in notify\n"));
    assert!(refusal(MONITOR, &after("p Waiter#1")).contains("no numbered `Waiter`"));
    // A watchpoint that is hit inside stops in front of the whole operation, or behind it.
    let unlocked = debug(MONITOR, "s; watch m; n; n; ps");
    assert!(unlocked.contains("0.1, line 4, waits on the condition c\n"), "{unlocked}");
    assert!(debug(MONITOR, &after("watch m; rc; ps")).contains("0.2, line 4, is ready\n"));
    let history = debug(MONITOR, &after("choose 0.2; c; history c"));
    let changes: Vec<&str> =
        history.lines().map(|row| row.split_once(": c: ").unwrap().1).collect();
    assert_eq!(
        changes,
        ["cond_wait", "cond_wait", "notify wakes process 0.2", "notify_all wakes process 0.1"]
    );
    for command in ["stacks", "why m", "why c", "history m", "races"] {
        let answer = debug(MONITOR, &after(&format!("c; {command}")));
        assert!(!answer.to_lowercase().contains("waiter") && !answer.contains("chose"), "{answer}");
    }
}

#[test]
fn the_user_picks_whom_a_notify_wakes() {
    for (woken, other) in [(1, 2), (2, 1)] {
        let chosen = format!("{ASLEEP}; choose 0.{woken}");
        assert!(
            debug(MONITOR, &chosen).starts_with(&format!("chose process 0.{woken} on line 9\n"))
        );
        assert_eq!(
            debug(MONITOR, &format!("{chosen}; p c")),
            format!("c = <waiters: process 0.{other}>\n")
        );
    }
    assert!(debug(MONITOR, "s; n; t 0.3; choose 0.1; p c").ends_with("= 0\n"));
    assert!(refusal(MONITOR, "s; n; t 0.3; choose 0.2").ends_with("it can wake process 0.1"));
    assert!(refusal(MONITOR, &format!("{ASLEEP}; choose 1")).contains("comes to no choice"));
    assert!(refusal(MONITOR, "s; t 0.3; choose 0.1").contains("no `notify` with a waiter"));
}

#[test]
fn going_back_shows_a_condition_by_its_operations() {
    let source = "var m, c; par lock m; cond_wait(c, m); unlock m || await c; notify(c) rap";
    let desk = Desk::with("a.par", source);
    desk.ebb("run a.par --record a.ebb");
    let steps = desk.ebb("back a.ebb --steps").out;
    let rows = steps
        .lines()
        .filter_map(|row| Some(row.strip_prefix("undo ")?.split_once(" line")?.0.trim()));
    let expected = [
        "m: 0 -> 1",
        "m: 1 -> 0",
        "c: notify wakes process 0.1",
        "the end of await",
        "the start of await",
        "c: cond_wait",
        "m: 0 -> 1",
        "m: 1 -> 0",
    ];
    assert_eq!(Vec::from_iter(rows), expected);
    let history = desk.ebb("history a.ebb --json").json();
    assert_eq!(history["values"].as_array().unwrap().len(), 4);
    assert!(!history.to_string().contains("Waiter") && history.get("choices").is_none());
}

#[test]
fn a_broken_invariant_stops_in_front_of_the_step_that_breaks_it() {
    for (body, reason, x) in [
        ("par x = 1; x = 2 || skip rap", "is broken by the next step of process 0.1", 1),
        ("par skip || atomic x = 2 end rap", "is broken by the atomic block that process 0.2", 2),
        ("x = 3; par skip || skip rap", "does not hold at the start of this `par`", 3),
    ] {
        let source =
            format!("var x; func small() is small = x < 2 return\ninvariant small();\n{body}");
        let (_, recording) = compile(&source).record(Options::new().seed(0)).unwrap();
        let mut recorded = recording.debug(Options::new()).unwrap();
        for answer in [debug(&source, "b small; c"), recorded.execute("c").unwrap()] {
            assert!(answer.contains(&format!("the invariant on line 2 {reason}")), "{answer}");
            assert!(answer.ends_with(&format!("3 | {body}\n")), "{answer}");
        }
        recorded.execute(&format!("expect x == {x}")).unwrap();
    }
}

#[test]
fn writes_that_an_invariant_reads_are_rolled_back_together() {
    let source = "var x, y, z; invariant y <= x;\npar x = 1\n|| y = 1\n|| z = 1 rap";
    debug(source, "s; si; t 0.2; si; t 0.3; si; rollback x; expect y == 0 and z == 1");
}

/// The inner `par` can end its daemon only once the other branch waits.
const NESTED: &str = "var early, late, go;
par par daemon await 0 || skip rap;
    late = early;
    go = 1
||  early = 1; early = 2; await go
rap";

#[test]
fn daemons_are_ended_only_where_all_stand_still() {
    for seed in 0..8 {
        let (_, recording) = compile(NESTED).record(Options::new().seed(seed)).unwrap();
        let mut debugger = recording.debug(Options::new()).unwrap();
        for command in ["b 3", "rc", "expect early == 2", "diverge", "c", "expect late == 2"] {
            debugger.execute(command).unwrap();
        }
    }
    let processes = debug(NESTED, "b 3; c; rollback early; ps");
    assert!(processes.contains("0.1.1 (daemon)"), "{processes}");
}

#[test]
fn a_standstill_ends_all_its_daemons_even_after_diverge() {
    let source = "var go, woke;
        par par daemon await 0 || skip rap;\ngo = 1
        ||  par daemon await go; woke = 1 || skip rap rap";
    debug(source, "b 3; c; diverge; delete; c; expect go and not woke");
    debug(source, "c; b 3; rc; diverge; delete; c; expect go and not woke");
}
