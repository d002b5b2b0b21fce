//! Runs and searches, compared with the independent evaluator.

use std::collections::BTreeSet;

use ebbvm::{Options, Outcome, Program, Search, Value};
use proptest::prelude::*;

use crate::blocks::{Text, models, programs};
use crate::branches::{contending, waiting};
use crate::evaluator::{Ending, Meaning, Run, evaluate};
use crate::support::{Desk, Tally, compile, json, round_trip, seeded, stores};

/// What the evaluator may spend on one program.
const EFFORT: u64 = 60_000;

/// A run that spins may not end.
const STEPS: u64 = 5_000;

const EVERYDAY_FORMS: [&str; 23] = [
    "const",
    "+=",
    "-=",
    "elif",
    "break",
    "continue",
    "return",
    "return with a value",
    "a return from a loop",
    "an exit from a scope",
    "a call without `call`",
    "a var at the start of a routine",
    "an initialiser of an array",
    "a list of elements",
    "an element of an array of arrays",
    "len",
    "a failed assert with a message",
    "min",
    "max",
    "abs",
    "true",
    "false",
    "nil",
];

const REFERENCE_FORMS: [&str; 8] = [
    "a ref to a scalar",
    "a ref to an element",
    "a ref to a row",
    "a ref to an array",
    "a ref to an array of arrays",
    "a ref that is passed on",
    "a ref to a local",
    "aliased refs",
];

const ATOMIC_FORMS: [&str; 20] = [
    "atomic",
    "a nested block",
    "a call in a block",
    "print in a block",
    "lock in a block",
    "wait in a block",
    "await in a block",
    "a lock or a wait that blocks a block",
    "an exit from a block",
    "a failure in a block",
    "await",
    "an await that blocks",
    "choose",
    "choose in a block",
    "an empty choose",
    "cas",
    "exchange",
    "fetch_add",
    "try_lock",
    "a failed cas or try_lock",
];

const PARALLEL_FORMS: [&str; 2] =
    ["a ref to a shared variable", "a block with several ways through"];

/// Counts the cases that were compared, and those in which some run reaches each form.
struct Coverage {
    compared: Tally,
    forms: Vec<(&'static str, Tally)>,
}

impl Coverage {
    fn of(forms: &[&[&'static str]]) -> Coverage {
        let forms =
            forms.concat().into_iter().map(|form| (form, Tally::new(&format!("reached: {form}"))));
        Coverage { compared: Tally::new("were compared"), forms: forms.collect() }
    }

    fn count(&self, meaning: &Meaning) {
        self.compared.count();
        for (form, tally) in &self.forms {
            tally.count_if(meaning.reached.contains(form));
        }
    }

    fn assert_at_least(&self, compared: u32, of_each_form: u32) {
        self.compared.assert_at_least(compared);
        for (_, tally) in &self.forms {
            tally.assert_at_least(of_each_form);
        }
    }
}

/// There is none if the run was cut short.
fn run_of(outcome: &Outcome) -> Option<Run> {
    let report = json(outcome);
    let ending = match report["status"].as_str().unwrap() {
        "limit" => return None,
        "finished" => Ending::Finished(report["vars"].to_string()),
        "deadlock" => {
            let blocked = report["blocked"].as_array().unwrap().iter();
            Ending::Deadlock(blocked.map(|entry| entry["line"].as_u64().unwrap() as u32).collect())
        }
        status => {
            // It has the form "assertion failed: condition: message".
            let whole = outcome.message().unwrap();
            let message = whole.splitn(3, ": ").nth(2).filter(|_| status == "assertion");
            let line = outcome.line().unwrap();
            Ending::Failed { status: status.into(), line, message: message.map(String::from) }
        }
    };
    Some(Run { ending, output: outcome.output().into() })
}

/// What a search tells a run from the others by.
fn essence(mut run: Run) -> Run {
    if let Ending::Failed { message, .. } = &mut run.ending {
        *message = None;
    }
    if !matches!(run.ending, Ending::Finished(_)) {
        run.output.clear();
    }
    run
}

/// Checks that an outcome is possible, unless its run was cut short.
#[track_caller]
fn check_possible(outcome: &Outcome, meaning: &Meaning) -> Option<Run> {
    let run = run_of(outcome)?;
    let possible: Vec<&Run> = meaning.runs.keys().take(20).collect();
    assert!(meaning.runs.contains_key(&run), "{run:?} is none of {possible:#?}");
    Some(run)
}

/// Checks that a search is complete and finds exactly the possible outcomes.
fn check_search(program: &Program, meaning: &Meaning, reduce: bool) {
    let exploration = program.explore(Search::new().reduce(reduce), Options::new().max_threads(1));
    assert_eq!(exploration.gap(), None);
    let mut found = Vec::new();
    for witness in exploration.outcomes() {
        found.push(essence(check_possible(&witness.outcome().unwrap(), meaning).unwrap()));
    }
    found.sort();
    let possible = BTreeSet::from_iter(meaning.runs.keys().cloned().map(essence));
    assert_eq!(found, Vec::from_iter(possible), "with reduce = {reduce}");
}

/// Checks that witnesses can be simplified and saved, replay to their outcomes, and go back.
fn check_witnesses(program: &Program, meaning: &Meaning) {
    let desk = Desk::new();
    let exploration = program.explore(Search::new(), Options::new().max_threads(1));
    for (position, witness) in exploration.outcomes().enumerate() {
        let expected = run_of(&witness.outcome().unwrap()).map(essence);
        let witness = if position < 2 { witness.simplified() } else { witness };
        let recording = witness.save(desk.path("witness.ebb")).unwrap();
        let replayed = check_possible(&recording.replay(Options::new()).unwrap(), meaning);
        assert_eq!(replayed.map(essence), expected);
        recording.back(Options::new()).unwrap();
    }
}

/// Checks that threaded, seeded and sampled runs are possible, and that they replay and go back.
/// Tells whether any of them ended.
fn check_runs(program: &Program, meaning: &Meaning, seed: u64) -> bool {
    let options = || Options::new().max_steps(STEPS);
    let mut outcomes = vec![program.run(options()).unwrap()];
    for threads in [1, 3] {
        outcomes.push(round_trip(program, options().max_threads(threads)));
    }
    for seed in [seed, !seed] {
        let recorded = round_trip(program, options().seed(seed));
        assert_eq!(json(program.run(options().seed(seed)).unwrap()), json(&recorded));
        outcomes.push(recorded);
    }
    let sampled = program.explore(Search::new().seeds(0..=2), options().max_threads(1));
    outcomes.extend(sampled.outcomes().map(|witness| witness.outcome().unwrap()));
    outcomes.iter().filter_map(|outcome| check_possible(outcome, meaning)).count() > 0
}

#[test]
fn a_sequential_run_makes_the_stores_of_the_evaluator() {
    let coverage = Coverage::of(&[&EVERYDAY_FORMS, &REFERENCE_FORMS, &ATOMIC_FORMS]);
    proptest!(seeded(1000), |(text in programs(false), seed: u64)| {
        let Some(meaning) = evaluate(&text.0, EFFORT) else { return Ok(()) };
        let program = compile(&text.0);
        let (outcome, recording) = program.record(Options::new().seed(seed)).unwrap();
        let run = check_possible(&outcome, &meaning).unwrap();
        let made = stores(&recording).into_iter().map(|store| match (store.old, store.new) {
            (Value::Int(old), Value::Int(new)) => (store.variable, old, new),
            other => panic!("{other:?} are no integers"),
        });
        let made: Vec<_> = made.collect();
        let possible = &meaning.runs[&run];
        prop_assert!(possible.contains(&made), "{:?} is not like {:?}", made, possible.first());
        prop_assert_eq!(json(recording.replay(Options::new()).unwrap()), json(outcome));
        check_possible(&program.run(Options::new()).unwrap(), &meaning).unwrap();
        coverage.count(&meaning);
    });
    coverage.assert_at_least(800, 5);
}

/// Runs `check` on the programs that the evaluator can cope with, and counts those that it accepts.
fn compare(
    texts: impl Strategy<Value = Text>,
    cases: u32,
    coverage: &Coverage,
    check: impl Fn(&Program, &Meaning, u64) -> bool,
) {
    proptest!(seeded(cases), |(text in texts, seed: u64)| {
        if let Some(meaning) = evaluate(&text.0, EFFORT)
            && check(&compile(&text.0), &meaning, seed)
        {
            coverage.count(&meaning);
        }
    });
}

fn check_searches(program: &Program, meaning: &Meaning, _seed: u64) -> bool {
    check_search(program, meaning, false);
    check_search(program, meaning, true);
    true
}

#[test]
fn a_search_of_a_model_finds_exactly_its_outcomes() {
    let coverage = Coverage::of(&[&REFERENCE_FORMS, &ATOMIC_FORMS, &PARALLEL_FORMS]);
    compare(models(), 600, &coverage, check_searches);
    coverage.assert_at_least(400, 5);
}

#[test]
fn a_search_of_any_program_finds_exactly_its_outcomes() {
    let coverage = Coverage::of(&[&EVERYDAY_FORMS, &REFERENCE_FORMS]);
    compare(programs(true), 400, &coverage, check_searches);
    coverage.assert_at_least(200, 3);
}

#[test]
fn a_search_of_branches_that_spin_and_block_finds_exactly_their_outcomes() {
    let coverage = Coverage::of(&[]);
    let sources = prop_oneof![contending(true).prop_map(|program| program.source), waiting()];
    compare(sources.prop_map(Text), 150, &coverage, check_searches);
    coverage.compared.assert_at_least(80);
}

#[test]
fn runs_stay_within_the_outcomes_and_replay_and_go_back() {
    let coverage = Coverage::of(&[&REFERENCE_FORMS, &ATOMIC_FORMS, &PARALLEL_FORMS]);
    compare(prop_oneof![2 => models(), 1 => programs(true)], 400, &coverage, check_runs);
    coverage.assert_at_least(250, 3);
}

#[test]
fn each_witness_replays_to_its_outcome() {
    let coverage = Coverage::of(&[&ATOMIC_FORMS, &PARALLEL_FORMS]);
    compare(models(), 200, &coverage, |program, meaning, _| {
        check_witnesses(program, meaning);
        !meaning.runs.is_empty()
    });
    coverage.assert_at_least(120, 3);
}
