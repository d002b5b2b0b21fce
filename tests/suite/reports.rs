//! How reports, results and histories show atomic blocks, choices, references and the heap.

use ebbvm::{Options, Value};
use serde_json::json;

use crate::support::{Desk, compile, json, round_trip};

#[test]
fn a_deadlock_says_where_each_block_stops_and_what_it_read() {
    let source = "var x, g[2][2], m, never;
proc take(ref stock) is
    await stock > 1
end
x = 3; lock m;
par await x < 0 or g[1][0] > 5
|| atomic
    g[0][1] += 1;
    take(g[0][1])
end
|| atomic x += 1; lock m end
|| await never
rap";
    for options in [Options::new(), Options::new().seed(1)] {
        let outcome = round_trip(&compile(source), options);
        assert_eq!(
            outcome.render(false).unwrap(),
            "error: deadlock: all 4 live processes are blocked
  process 0.1 at line 6 (`await x < 0 or g[1][0] > 5`) waits for its condition, having read x = 3, g[1][0] = 0
  process 0.2 at line 7 (`atomic`) cannot get past line 3 (`await stock > 1`), having read g[0][1] = 0
  process 0.3 at line 11 (`atomic`) cannot get past line 11 (`lock m`), having read x = 3, m = 1
  process 0.4 at line 12 (`await never`) waits for its condition, and reads nothing that another process can write
"
        );
        let blocked = &json(outcome)["blocked"];
        assert_eq!(blocked[0]["operation"], "await");
        assert_eq!(
            blocked[1],
            json!({
                "process": "0.2", "line": 7, "operation": "atomic", "variable": "g[0][1]",
                "holder": null, "stops_at": 3, "reads": [{"variable": "g[0][1]", "value": 0}],
            })
        );
    }
}

const PROGRAM: &str = "var g[2][2], n;
proc bump(ref p) is p += 4 end
atomic
    bump(g[1][choose(1, 1)]);
    await true
end;
cas(n, 1, 2); cas(n, 0, 3);
for i = 1 to 9 do begin var t = i; break end od";

#[test]
fn back_lists_blocks_and_choices_among_the_stores() {
    let desk = Desk::with("p.par", PROGRAM);
    desk.ebb("run p.par --record r.ebb");
    let listed = desk.ebb("back r.ebb --steps").out;
    let rows = listed.lines().filter(|row| row.starts_with("undo"));
    let rows: Vec<_> =
        rows.map(|row| row.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(
        rows,
        [
            "undo t: 1 -> 0 line 8 0.b2.w1#1.b1.E",
            "undo n: 3 -> 0 line 7 0.b1.E",
            "undo the end of atomic line 6 0.b1.E",
            "undo g[1][1]: 4 -> 0 line 2 0.p1.c1.b1.E",
            "undo the choice of 1 line 4 0.b1.E",
            "undo the start of atomic line 3 0.b1.E",
        ]
    );
    let steps = &desk.ebb("back r.ebb --steps --json").json()["steps"];
    assert_eq!(steps[4], json!({"process": "0", "path": "b1.E", "choice": 1, "line": 4}));
    assert_eq!((&steps[2]["block"], &steps[2]["end"]), (&json!("atomic"), &json!(true)));
}

#[test]
fn history_lists_blocks_and_choices_behind_the_stacks() {
    let desk = Desk::with("p.par", PROGRAM);
    desk.ebb("run p.par --record r.ebb");
    let listed = desk.ebb("history r.ebb").out;
    assert!(listed.ends_with("\nchoices:\n1 0.b1.E\n\nblocks:\natomic 0.b1.E\n"), "{listed}");
    let history = desk.ebb("history r.ebb --json").json();
    let freed = history["freed"].as_array().unwrap().iter().map(|entry| &entry["variable"]);
    assert_eq!(
        json(freed.collect::<Vec<_>>()),
        json!(["t", "n", "g[0][0]", "g[0][1]", "g[1][0]", "g[1][1]"])
    );
    assert_eq!(
        (&history["choices"][0]["line"], &history["blocks"][0]["line"]),
        (&json!(4), &json!(3))
    );
}

#[test]
fn rerun_names_the_changed_elements_of_an_array_of_arrays() {
    let desk = Desk::with("old.par", "var g[2][2]; g[1][0] = 5");
    desk.write("new.par", "var g[2][1]; g[1][0] = 6");
    let listed = desk.ebb("rerun old.par new.par").out;
    assert!(
        listed.ends_with("g[0][1] is gone\ng[1][0] = 6 (was 5)\ng[1][1] is gone\n"),
        "{listed}"
    );
}

#[test]
fn a_deadlock_says_who_waits_on_which_channel_or_condition() {
    let source = "record Box(m, ready, next);
var full = channel(1), meeting = channel(0), empty = channel(1), box = Box(0, 0, Box(0, 0, nil));
proc pause(ref c, ref m) is
    lock m; cond_wait(c, m)
end
send(full, 1);
par send(full, 2)
|| send(meeting, 3)
|| daemon print(receive(empty))
|| pause(box.ready, box.m)
|| await box.next == nil
rap";
    for options in [Options::new(), Options::new().seed(1)] {
        let outcome = round_trip(&compile(source), options);
        assert_eq!(
            outcome.render(false).unwrap(),
            "error: deadlock: all 5 live processes are blocked
  process 0.1 at line 7 (`send(full, 2)`) waits for room in Channel#1
  process 0.2 at line 8 (`send(meeting, 3)`) waits until its value is taken from Channel#2
  daemon 0.3 at line 9 (`receive(empty)`) waits for a value from Channel#3
  process 0.4 at line 4 (`cond_wait(c, m)`) waits to be notified on Box#2.ready
  process 0.5 at line 11 (`await box.next == nil`) waits for its condition, having read Box#2.next = Box#1
"
        );
        let blocked = &json(outcome)["blocked"];
        let operations = blocked.as_array().unwrap().iter().map(|row| &row["operation"]);
        assert!(operations.eq(["send", "send", "receive", "cond_wait", "await"].iter()));
        assert_eq!(
            blocked[2],
            json!({
                "process": "0.3", "line": 9, "operation": "receive", "variable": "Channel#3",
                "holder": null, "daemon": true,
            })
        );
        assert_eq!(blocked[4]["reads"], json!([{"variable": "Box#2.next", "value": "Box#1"}]));
    }
}

#[test]
fn a_broken_invariant_names_the_step_that_broke_it() {
    for (statement, label, step, step_line) in [
        ("par skip || set(2) rap", "broken by process 0.2 at line 4 (`x", "write", 4),
        (
            "par atomic set(2)\nend || skip rap",
            "broken by process 0.1, in the block that ends at line 6",
            "atomic",
            6,
        ),
        (
            "set(2); par skip || skip rap",
            "already false at the start of the `par` at line 5",
            "par",
            5,
        ),
        (
            "par set(-1) || skip rap",
            "in the invariant at line 3, tested for process 0.1",
            "write",
            4,
        ),
    ] {
        let source = format!(
            "var x; invariant x < 9;\nfunc share() is share = 2 / (x + 1) return
invariant share() > 0;\nproc set(n) is x = n end\n{statement}"
        );
        let outcome = round_trip(&compile(&source), Options::new());
        let report = outcome.render(false).unwrap();
        assert!(report.contains(label) && report.contains("line 3 in the invariant"), "{report}");
        assert_eq!(
            json(outcome)["invariant"],
            json!({"line": 3, "step": step, "step_line": step_line})
        );
    }
}

#[test]
fn a_result_shows_records_by_kind_and_arrays_by_their_elements() {
    let source = "record Node(next);
var node = Node(nil), gone = Node(nil), c = channel(0), rows = array(3);
free(gone); rows[0] = array(2); rows[0][1] = node; rows[1] = array(1); rows[2] = rows";
    let outcome = round_trip(&compile(source), Options::new());
    assert_eq!(
        outcome.vars().to_string(),
        "node = <Node>\ngone = <freed>\nc = <Channel>
rows[0][0] = 0\nrows[0][1] = <Node>\nrows[1][0] = 0\nrows[2] = <array>\n"
    );
    assert_eq!(outcome.vars().get("gone"), Some(&Value::Reference("<freed>".into())));
    assert_eq!(json(outcome)["vars"]["rows"], json!([[0, "<Node>"], [0], "<array>"]));
}
