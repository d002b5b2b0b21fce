//! What a user of gdb expects, and sessions on runs that do not end.

use ebbvm::{Options, Recording};

use super::commands::{debug, refusal};
use crate::support::{Desk, compile, json};

const COUNTING: &str = "var count;
func twice(n) is
    twice = 2 * n
return
for i = 1 to 5 do
    count = count + 1
od;
print(twice(count))";

#[test]
fn a_count_skips_hits_in_both_directions() {
    assert_eq!(debug(COUNTING, "break 6; continue 3; p i"), "i = 3\n");
    assert_eq!(debug(COUNTING, "continue; break 6; reverse-continue 3; p i"), "i = 3\n");
    assert!(debug(COUNTING, "break 6; continue 9").contains("at the end of the run"));
}

#[test]
fn run_and_restart_begin_again() {
    assert_eq!(debug(COUNTING, "continue; restart; p count"), "count = 0\n");
    assert_eq!(debug(COUNTING, "continue; break 6; run; p i"), "i = 1\n");
}

#[test]
fn a_condition_can_be_watched() {
    assert_eq!(debug(COUNTING, "watch count > 2; continue; p count"), "count = 3\n");
    let both = "var a, b; a = 1; b = 1; a = 2; b = 5; a = 9";
    assert_eq!(debug(both, "watch a + b > 3; continue; p a + b"), "a + b = 7\n");
    assert!(refusal(both, "watch 1 > 2").contains("names no place"));
}

#[test]
fn help_explains_a_command() {
    assert!(debug(COUNTING, "help rollback").contains("undoes the last write of `count`"));
}

#[test]
fn single_steps_and_finish_say_what_has_happened() {
    let racing = "var x = 4; par x = x + 1 || x = 2 rap";
    let answer = debug(racing, "stepi; process 0.1; stepi 2");
    assert!(answer.starts_with("process 0.1 read x = 4\nprocess 0.1 wrote x = 5\n"), "{answer}");
    let answer = debug(racing, "stepi; process 0.1; stepi 2; reverse-stepi");
    assert!(answer.starts_with("undone: process 0.1 wrote x = 5\n"), "{answer}");
    assert!(debug(COUNTING, "break twice; continue; finish").contains("twice returned 10\n"));
}

#[test]
fn the_live_processes_can_be_completed() {
    let program = compile("var x; par x = 1 || x = 2 rap");
    let mut debugger = program.debug(Options::new()).unwrap();
    debugger.execute("stepi").unwrap();
    assert_eq!(debugger.processes(), ["0", "0.1", "0.2"]);
}

#[test]
fn a_seeded_run_opens_without_having_to_end() {
    let desk = Desk::with("spin.par", "var x;\npar while x == 0 do skip od || await x rap");
    let ran = desk.feed("debug spin.par --seed 5", "stepi\nprocesses");
    assert!(ran.code == 0 && ran.out.contains("0.2, line 2, waits"), "{ran:?}");
}

#[test]
fn a_long_seeded_run_is_the_same_as_under_run() {
    let source = "var x, n;\npar each k = 1 to 2 do for i = 1 to 400000 do x += 1 od rap;\nn = 1";
    let desk = Desk::with("long.par", source);
    let expected = desk.ebb("run long.par --seed 3").out;
    for commands in ["continue", "goto end", "break 3\ncontinue\nstep"] {
        let ran = desk.feed("debug long.par --seed 3", format!("{commands}\nlocals"));
        assert!(ran.out.ends_with(&expected), "{ran:?}");
    }
}

#[test]
fn a_saved_run_keeps_the_limit_that_ended_it() {
    let desk = Desk::new();
    let program = compile("var x, m;\npar lock m; lock m\n|| while 1 do\nx += 1 od rap");
    for seed in 0..10 {
        let (outcome, recording) =
            program.record(Options::new().seed(seed).max_steps(500)).unwrap();
        recording.save(desk.path("saved.ebb"), Options::new()).unwrap();
        let saved = Recording::open(desk.path("saved.ebb")).unwrap();
        assert_eq!(json(saved.replay(Options::new()).unwrap()), json(outcome));
    }
}
