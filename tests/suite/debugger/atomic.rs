//! Atomic blocks, atomic operations and choices.

use ebbvm::{Options, Recording};

use super::commands::{debug, line, refusal};
use crate::support::{Desk, compile, json};

const BLOCKS: &str = "const banned = 2; var x, y, z, w, me = 1;
par atomic
        x = 1;
        y = choose(1, 3);
        await y != banned
    end
||  await x == me;
    z = y
||  w = 1;
    atomic
        w = w + 1;
        await z > 0
    end
rap";

#[test]
fn a_block_is_stepped_through_and_keeps_the_others_out() {
    for (commands, expected) in [("s 2", 3), ("s 4", 5), ("s 4; rs 2", 3), ("c; b 4; rc; rn", 3)] {
        assert_eq!(line(BLOCKS, commands), expected, "{commands}");
    }
    assert!(debug(BLOCKS, "b 4; c").contains("process 0.1, in an atomic block\n"));
    for inside in ["s 3", "c; b 4; rc; diverge"] {
        let answer = debug(BLOCKS, &format!("{inside}; process 0.3; stepi"));
        assert!(answer.contains("cannot move while process 0.1 is in an atomic block"), "{answer}");
        debug(
            BLOCKS,
            &format!("{inside}; process 0.2; watch y; c; expect z == 0; c; expect z == y"),
        );
    }
    // The attempt that is undone hits nothing.
    debug(BLOCKS, "s; process 0.3; b 11; c; expect z > 0 and w == 1");
}

#[test]
fn a_blocked_process_says_what_it_waits_for() {
    let processes = debug(BLOCKS, "s; process 0.3; s; ps");
    assert!(
        processes.contains("0.2, line 7, waits at `await x == me` on line 7, with x = 0, me = 1\n")
    );
    assert!(
        processes.ends_with("0.3, line 10, waits at `await z > 0` on line 12, with w = 1, z = 0\n")
    );
    let alone = debug("var a[2], i = 1;\nawait a[i]", "c; ps");
    assert!(alone.ends_with("waits at `await a[i]` on line 2, with a[i] = 0, i = 1\n"), "{alone}");
    let locked = debug("var m; lock m; par atomic\nlock m end || skip rap", "c; ps");
    assert!(locked.contains("waits at `lock m` on line 2, with m = 1\n"), "{locked}");
}

#[test]
fn why_goes_through_atomic_operations_and_choices() {
    let source = "var x = 1, r, m;
        r = fetch_add(x, 2) + choose(4, 4);
        if not cas(x, 0, 9) then m = exchange(x, 5) fi;
        cas(x, 0, 7)";
    let reads = |place: &str| {
        let answer = debug(source, &format!("c; why {place}"));
        let rows = answer.lines().filter(|row| !row.contains(" | ")).skip(1);
        Vec::from_iter(rows.map(|row| row.trim().split(" at step").next().unwrap().to_string()))
    };
    assert_eq!(reads("r"), ["fetch_add read x = 1 and stored 3", "chose 4"]);
    let exchange = [
        "exchange read x = 3 and stored 5",
        "because `not cas(x, 0, 9)` was true",
        "cas read x = 3 and stored nothing",
    ];
    assert_eq!(reads("m"), exchange);
    assert_eq!(reads("x"), exchange);
    // A `cas` that fails is no store.
    assert_eq!(debug(source, "c; history x").lines().count(), 2);
    assert!(debug(source, "watch x; c; c; c").starts_with("at the end"));
    assert!(debug(source, "c; watch x; rc").starts_with("watchpoint 1: x: 3 -> 5"));
}

#[test]
fn a_rollback_takes_a_block_whole() {
    let source = "var a, b, c, d, e;
        par a = 1 || atomic b = 1; c = a; d = 1 end || await b; e = 1 rap";
    // What depends on the block's first store goes too, though the block depends on `a` only later.
    debug(source, "c; rollback a; expect a + b + c + d + e == 0; c; expect a + b + c + d + e == 5");
    debug(source, "c; rollback d; expect a == 1 and b + c + d + e == 0");
    debug(source, "c; rollback process 0.2; expect a == 1 and b + c + d + e == 0");
    debug(source, "c; rollback e; expect a + b + c + d == 4");
    // A block that is under way goes even if it depends on nothing.
    let apart = "var a, b, c; par a = 1 || atomic b = 1; c = 1 end rap";
    debug(apart, "watch b; c; expect a == 1; rollback a; expect b == 0; delete; c; expect c == 1");
}

#[test]
fn a_choice_is_kept_by_a_rollback_and_dropped_by_diverge() {
    for value in [1, 3] {
        let rolled_back = format!("choose {value}; c; rollback y; expect y + z == 0");
        debug(BLOCKS, &format!("{rolled_back}; c; expect z == {value}"));
        debug(
            BLOCKS,
            &format!("{rolled_back}; diverge; choose 4 - {value}; c; expect z == 4 - {value}"),
        );
    }
    let twice = "var x; print(7); x = 10 * choose(0, 9) + choose(0, 9)";
    assert!(debug(twice, "choose 4").starts_with("> 7\nchose 4 on line 1\n"));
    debug(twice, "choose 4; choose 2; c; expect x == 42; goto start; c; expect x == 42");
}

#[test]
fn a_choice_that_cannot_be_made_is_refused() {
    for (commands, expected) in [
        ("choose 4", "the choice on line 4 cannot be 4: it takes a value from 1 to 3"),
        (
            "s 2; choose 2",
            "the choice on line 4 cannot be 2: its atomic block would not get through",
        ),
        ("s 4; rs 2; choose 1", "the choices ahead have been made: `diverge` drops them"),
        ("c; choose 1", "the run has ended: go back, and `diverge`"),
        ("choose", "usage: choose VALUE"),
    ] {
        assert_eq!(refusal(BLOCKS, commands), expected);
    }
    assert!(refusal(BLOCKS, "s; process 0.2; choose 1").contains("no choice before it waits at"));
    assert!(refusal("var x; x = 1", "choose 1").ends_with("no choice before its end"));
    assert!(refusal("while true do skip od", "choose 1").contains("no choice in its next"));
}

#[test]
fn a_run_with_other_choices_is_saved_and_replays() {
    let desk = Desk::new();
    let file = desk.path("new.ebb");
    let (_, recording) = compile(BLOCKS).record(Options::new().seed(1)).unwrap();
    for value in [1, 3] {
        for (onward, status) in [("", "limit"), ("continue", "finished")] {
            let mut debugger = recording.debug(Options::new()).unwrap();
            let script = format!("b 4; rc; delete; diverge; choose {value}; {onward}");
            for line in script.split(';').chain([&*format!("save {}", file.display())]) {
                debugger.execute(line).unwrap();
            }
            let saved = Recording::open(&file).unwrap();
            let outcome = json(saved.replay(Options::new()).unwrap());
            assert_eq!(outcome["status"], status);
            assert!(status == "limit" || outcome["vars"]["z"] == value, "{outcome}");
            saved.back(Options::new()).unwrap();
            saved.debug(Options::new()).unwrap().execute("goto start").unwrap();
        }
    }
}
