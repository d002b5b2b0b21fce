//! Runs and searches, compared with the independent evaluator.

use std::collections::BTreeSet;

use ebbvm::{Options, Outcome, Program, Search};
use proptest::prelude::*;

use crate::blocks::{Text, heap_programs, models, programs, structures};
use crate::branches::{contending, waiting};
use crate::evaluator::{Ending, Meaning, Run, evaluate};
use crate::support::{Desk, Tally, compile, json, round_trip, seeded, stores, text};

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

const HEAP_FORMS: [&str; 11] = [
    "a field",
    "a heap element",
    "len of a heap array",
    "a ref to a field",
    "a ref to a heap element",
    "cas on a reference",
    "free",
    "a use after free",
    "a send with more",
    "receive",
    "pending",
];

const STRUCTURE_FORMS: [&str; 32] = [
    "a use of nil",
    "a second free",
    "a reference as a number",
    "a wide integer for the heap",
    "a lock on the heap",
    "a semaphore on the heap",
    "an object that nothing reaches",
    "an allocation that is undone",
    "a free that is undone",
    "a send with no room",
    "a send with room 1",
    "a send that blocks",
    "a receive that blocks",
    "a receive in a block",
    "a channel that blocks a block",
    "a reference that is sent",
    "cond_wait",
    "a condition in a field",
    "notify",
    "notify with several waiters",
    "notify_all",
    "a notification that nobody waits for",
    "a daemon that is ended",
    "a daemon's branch is ended",
    "a daemon in a daemon",
    "daemons that are ended beside other processes",
    "an invariant",
    "an invariant over the heap",
    "a broken invariant",
    "an error in an invariant",
    "progress",
    "a block with several ways through",
];

/// There is none if the evaluator gives up, or if the language leaves the meaning open: a variable
/// that may hold a reference may refuse a wide integer. The generators keep `wide` apart from those.
fn meaning_of(Text(source): &Text) -> Option<Meaning> {
    let meaning = evaluate(source, EFFORT)?;
    let has_references = ["record", "array(", "channel(", "notify", "cond_wait"];
    let is_open = has_references.iter().any(|word| source.contains(word))
        && meaning.notes.wide_variables.iter().any(|name| name != "wide");
    (!is_open).then_some(meaning)
}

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
            tally.count_if(meaning.notes.reached.contains(form));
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
    let exploration = program
        .explore(Search::new().reduce(reduce).liveness(false), Options::new().max_threads(1));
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
/// Tells whether there are any.
fn check_witnesses(program: &Program, meaning: &Meaning, _seed: u64) -> bool {
    let desk = Desk::new();
    let exploration = program.explore(Search::new().liveness(false), Options::new().max_threads(1));
    for (position, witness) in exploration.outcomes().enumerate() {
        let expected = run_of(&witness.outcome().unwrap()).map(essence);
        let witness = if position < 2 { witness.simplified() } else { witness };
        let recording = witness.save(desk.path("witness.ebb")).unwrap();
        let replayed = check_possible(&recording.replay(Options::new()).unwrap(), meaning);
        assert_eq!(replayed.map(essence), expected);
        recording.back(Options::new()).unwrap();
    }
    !meaning.runs.is_empty()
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

/// Checks that a run of each sequential program makes the stores of the evaluator.
fn compare_stores(texts: impl Strategy<Value = Text>, cases: u32, coverage: &Coverage) {
    proptest!(seeded(cases), |(text in texts, seed: u64)| {
        let Some(meaning) = meaning_of(&text) else { return Ok(()) };
        let program = compile(&text.0);
        let (outcome, recording) = program.record(Options::new().seed(seed)).unwrap();
        let run = check_possible(&outcome, &meaning).unwrap();
        let made = stores(&recording).into_iter();
        let made = made.map(|store| (store.variable, store.old.to_string(), store.new.to_string()));
        let made: Vec<_> = made.collect();
        let possible = &meaning.runs[&run];
        prop_assert!(possible.contains(&made), "{:?} is not like {:?}", made, possible.first());
        prop_assert_eq!(json(recording.replay(Options::new()).unwrap()), json(outcome));
        check_possible(&program.run(Options::new()).unwrap(), &meaning).unwrap();
        coverage.count(&meaning);
    });
}

#[test]
fn a_sequential_run_makes_the_stores_of_the_evaluator() {
    let coverage = Coverage::of(&[&EVERYDAY_FORMS, &REFERENCE_FORMS, &ATOMIC_FORMS]);
    compare_stores(programs(false), 1000, &coverage);
    coverage.assert_at_least(800, 5);
}

#[test]
fn so_does_one_with_a_heap() {
    let coverage = Coverage::of(&[&HEAP_FORMS]);
    compare_stores(heap_programs(false), 500, &coverage);
    coverage.assert_at_least(400, 5);
}

/// Runs `check` on the programs that the evaluator can cope with, and counts those that it accepts.
fn compare(
    texts: impl Strategy<Value = Text>,
    cases: u32,
    coverage: &Coverage,
    check: impl Fn(&Program, &Meaning, u64) -> bool,
) {
    proptest!(seeded(cases), |(text in texts, seed: u64)| {
        if let Some(meaning) = meaning_of(&text)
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
fn a_search_of_shared_structures_finds_exactly_their_outcomes() {
    let coverage = Coverage::of(&[&HEAP_FORMS, &STRUCTURE_FORMS]);
    compare(structures(), 1500, &coverage, check_searches);
    coverage.assert_at_least(1000, 3);
}

#[test]
fn a_search_of_any_program_with_a_heap_finds_exactly_its_outcomes() {
    let coverage = Coverage::of(&[&HEAP_FORMS]);
    compare(heap_programs(true), 300, &coverage, check_searches);
    coverage.assert_at_least(120, 3);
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
fn runs_with_shared_structures_stay_within_the_outcomes_and_replay_and_go_back() {
    let coverage = Coverage::of(&[&HEAP_FORMS, &STRUCTURE_FORMS]);
    compare(prop_oneof![5 => structures(), 1 => heap_programs(true)], 1200, &coverage, check_runs);
    coverage.assert_at_least(700, 2);
}

#[test]
fn each_witness_replays_to_its_outcome() {
    let coverage = Coverage::of(&[&ATOMIC_FORMS, &PARALLEL_FORMS]);
    compare(models(), 200, &coverage, check_witnesses);
    coverage.assert_at_least(120, 3);
}

#[test]
fn each_witness_with_shared_structures_replays_to_its_outcome() {
    let coverage = Coverage::of(&[&HEAP_FORMS, &STRUCTURE_FORMS]);
    compare(structures(), 800, &coverage, check_witnesses);
    coverage.assert_at_least(500, 1);
}

#[test]
fn programs_that_have_shown_faults_have_their_meaning() {
    for name in
        ["bad_index_of_freed_array", "daemon_with_finished_branch", "invariant_after_free_in_block"]
    {
        let source = text(format!("tests/cases/faults/{name}.par"));
        let meaning = evaluate(&source, EFFORT).unwrap();
        let program = compile(&source);
        assert!(check_searches(&program, &meaning, 0) && check_witnesses(&program, &meaning, 0));
        for seed in 0..30 {
            assert!(check_runs(&program, &meaning, seed));
        }
    }
}
