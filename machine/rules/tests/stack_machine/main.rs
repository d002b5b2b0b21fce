//! The generator on a second machine, which has nothing to do with ebb.

#[expect(dead_code, unreachable_pub, reason = "this machine has no verifier to use the facts")]
mod host;
mod mistakes;

use std::cell::Cell;

use host::Instr::{self, *};
use host::{State, Stop};

const RULES: &str = include_str!("stack.rules");

#[test]
fn the_generated_code_is_current() {
    let generated = ebbvm_rules::generate(RULES).unwrap();
    let current = [generated.types, generated.listing, generated.handlers].join("\n");
    if std::env::var_os("UPDATE").is_some() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stack_machine/generated.rs");
        return std::fs::write(path, current).unwrap();
    }
    assert!(include_str!("generated.rs") == current, "run `UPDATE=1 cargo test -p ebbvm-rules`");
}

/// Runs to the end, plain and recording, and then goes back through every state on the way.
fn run(code: &[Instr]) -> State {
    let code = [code, &[Halt {}]].concat();
    let (mut plain, mut state, mut trail) = (State::default(), State::default(), Vec::new());
    while plain.step(&code, false).is_ok() {
        trail.push(state.clone());
        state.step(&code, true).unwrap();
        assert_eq!(State { history: Vec::new(), ..state.clone() }, plain);
    }
    let end = state.clone();
    for before in trail.iter().rev() {
        state.step_back(&code).unwrap();
        assert_eq!(&state, before);
    }
    end
}

fn words(cells: &[Cell<i64>]) -> Vec<i64> {
    cells.iter().map(Cell::get).collect()
}

/// The handler of an operation in the plain interpreter.
fn handler(name: &str) -> Vec<&'static str> {
    let lines = include_str!("generated.rs").lines().map(str::trim);
    lines
        .skip_while(|line| !line.starts_with(&format!("Op::{name} ")))
        .skip(1)
        .take_while(|line| *line != "m.advance();")
        .collect()
}

#[test]
fn recursive_fibonacci_runs_both_ways() {
    #[rustfmt::skip]
    let code = [
        Const { n: 12 }, Push {}, Call { to: 7, here: 2 }, Resume {}, Pop { n: 1 }, Halt {},
        // The stack ends in the argument and the call.
        Entry {}, Peek { n: 1 }, Less { n: 2 }, Branch { to: 26, here: 9 },
        Peek { n: 1 }, Increase { n: -1 }, Push {}, Call { to: 7, here: 13 }, Resume {}, Pop { n: 1 }, Push {},
        Peek { n: 2 }, Increase { n: -2 }, Push {}, Call { to: 7, here: 20 }, Resume {}, Pop { n: 1 },
        Add {}, Return { here: 24 },
        Label {}, Peek { n: 1 }, Return { here: 27 },
    ];
    let end = run(&code);
    assert_eq!((end.acc.get(), end.values.len()), (144, 0));
}

#[test]
fn a_swap_needs_a_temporary_and_no_history() {
    let end = run(&[Increase { n: 3 }, Swap {}, Increase { n: 4 }, Swap {}]);
    assert_eq!((end.acc.get(), end.spare.get(), end.history), (3, 4, vec![]));
    assert_eq!(
        handler("Swap"),
        ["let saved0 = m.acc().get();", "m.acc().set(m.spare().get());", "m.spare().set(saved0);"]
    );
}

#[test]
fn writes_are_ordered_so_that_no_temporary_is_needed() {
    let end = run(&[Increase { n: 3 }, Shift {}]);
    assert_eq!((end.acc.get(), end.spare.get(), end.history), (0, 3, vec![3]));
    assert_eq!(handler("Shift"), ["m.spare().set(m.acc().get());", "m.acc().set(0);"]);
}

#[test]
fn guarded_rules_log_which_was_taken() {
    for (start, rule) in [(-5, 0), (5, 1)] {
        let end = run(&[Increase { n: start }, Abs {}]);
        assert_eq!((end.acc.get(), end.history), (5, vec![rule]));
    }
}

#[test]
fn the_nth_element_can_be_taken_out_of_the_stack() {
    let pushes = [Increase { n: 10 }, Push {}].repeat(4);
    let end = run(&[&pushes[..], &[Take { n: 2 }]].concat());
    // The element is in the accumulator now, so only the accumulator's change is logged.
    assert_eq!((end.acc.get(), words(&end.values), end.history), (20, vec![10, 30, 40], vec![-20]));
    let end = run(&[&pushes[..], &[Pop { n: 3 }]].concat());
    assert_eq!((words(&end.values), end.history), (vec![10], vec![40, 30, 20]));
}

#[test]
fn an_object_field_can_be_updated() {
    let end = run(&[
        New { size: 3 },
        Const { n: 7 },
        SetField { n: 1 },
        Const { n: 9 },
        SetField { n: 1 },
    ]);
    assert_eq!(words(&end.objects[0]), [0, 9, 0]);
    let mut failed = State { position: 0, ..end };
    let before = failed.clone();
    assert_eq!((failed.step(&[SetField { n: 3 }], true), failed), (Err(Stop::NoField), before));
}

#[test]
fn both_listings_come_from_the_description() {
    assert_eq!(Take { n: 2 }.texts(), ["take 2", "put back 2"]);
    assert_eq!(Halt {}.texts(), ["halt", "nop"]);
}
