//! ROOPL++.

mod cases;
pub(crate) mod generate;
mod language;
mod library;
mod messages;
mod properties;

use ebbvm::{CompileOptions, Options, Outcome, Program};

use crate::support::round_trip;

fn compile(source: &str, options: &CompileOptions) -> Program {
    Program::read("test.rplpp", source.as_bytes(), options)
        .unwrap_or_else(|error| panic!("{error}\n{source}"))
}

/// Runs a program, and checks that the run replays, goes backward and is the same unrecorded.
fn run(source: &str, options: &CompileOptions) -> Outcome {
    let program = compile(source, options);
    let outcome = round_trip(&program, Options::new());
    assert_eq!(
        crate::support::json(program.run(Options::new()).unwrap()),
        crate::support::json(&outcome)
    );
    outcome
}

/// What `ebb run` prints, or else why it stops.
fn printed(outcome: &Outcome) -> String {
    outcome.message().unwrap_or_else(|| format!("{}{}", outcome.output(), outcome.vars()))
}

/// A program with a few things to work on, and `body` for its `main`.
fn around(body: &str) -> String {
    format!(
        "class Box int v int[] w Box link
             method bump(int n) n += 1
             method idle(Box other) skip
             method renew(Box other) delete Box other new Box other
             method trade(Box a, Box b) a <=> b
         class Crate inherits Box int i method idle(Box other) skip
         class Main int x int y int[] a Box p Box q
             method main()\n{body}"
    )
}
