//! The search of all schedules, and the sampling of some.

use std::collections::BTreeSet;

use ebbvm::{Options, Search, Verdict};
use ebbvm_explorer::{End, Settings, search};
use ebbvm_machine::{Limits, Machine, TransitionSystem};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::blocks::programs;
use crate::branches::contending;
use crate::properties::bytecode;
use crate::support::{Desk, compile, files, json, seeded, text};

/// What tells an outcome from the others.
fn essence(outcome: &Value) -> String {
    match outcome["status"].as_str().unwrap() {
        "finished" => {
            let mut vars = outcome["vars"].clone();
            vars.sort_all_objects();
            format!("{vars} {}", outcome["output"])
        }
        "deadlock" => "deadlock".into(),
        status => format!("{status} {}", outcome["line"]),
    }
}

fn essences(outcomes: &Value) -> Vec<String> {
    let mut all: Vec<String> = outcomes.as_array().unwrap().iter().map(essence).collect();
    all.sort();
    all
}

fn explore(source: &str, flags: &str) -> (i32, Value) {
    let ran = Desk::new().feed(&format!("explore - --json {flags}"), source);
    (ran.code, ran.json())
}

#[test]
fn every_case_has_exactly_its_outcomes_and_each_is_saved() {
    for path in files("tests/cases/par", "par") {
        let desk = Desk::with("case.par", text(&path));
        let known: Value = serde_json::from_str(&text(path.with_extension("json"))).unwrap();
        let ran = desk.ebb("explore case.par --json --save found");
        let result = ran.json();
        assert_eq!(result["complete"], true, "{path:?}");
        assert_eq!(essences(&result["outcomes"]), essences(&known), "{path:?}");
        let fails = known.as_array().unwrap().iter().any(|it| it["status"] != "finished");
        assert_eq!(ran.code, i32::from(fails), "{path:?}");
        for outcome in result["outcomes"].as_array().unwrap() {
            let file = outcome["recording"].as_str().unwrap();
            assert_eq!(
                essence(&desk.ebb(&format!("replay {file} --json")).json()),
                essence(outcome)
            );
            assert_eq!(desk.ebb(&format!("back {file} --json")).json()["restored"], true);
        }
    }
}

/// The outcomes, if the search is complete.
fn ends(source: &str, reduce: bool, threads: usize) -> Option<BTreeSet<End>> {
    let bytecode = bytecode(source);
    let limits = Limits { ticks: 2000, ..Limits::default() };
    let course = TransitionSystem::new(Machine { bytecode: &bytecode, limits, interrupt: None });
    let (max_states, max_memory, progress) = (20_000, u64::MAX, &|_, _| ());
    let settings =
        Settings { threads, first: false, reduce, max_states, max_memory, warm_up: 0, progress };
    let findings = search(&course, settings);
    findings.gap.is_none().then(|| findings.outcomes.into_keys().collect())
}

fn all_ways_agree(source: &str) -> Result<(), TestCaseError> {
    let plain = ends(source, false, 1);
    prop_assume!(plain.is_some());
    for (reduce, threads) in [(true, 1), (false, 3), (true, 3)] {
        // A limit on steps can cut another path to the same state short.
        if let Some(other) = ends(source, reduce, threads) {
            prop_assert_eq!(Some(other), plain.clone(), "{} {}\n{}", reduce, threads, source);
        }
    }
    let (program, options) = (compile(source), || Options::new().max_steps(2000));
    let (exploration, desk) = (program.explore(Search::new(), options()), Desk::new());
    let mut found = BTreeSet::new();
    for (index, outcome) in exploration.outcomes().enumerate() {
        let before = essence(&json(outcome.outcome().unwrap()));
        if index < 3 {
            let simplified = outcome.simplified();
            prop_assert_eq!(&essence(&json(simplified.outcome().unwrap())), &before);
            simplified.save(desk.path("r.ebb")).unwrap().back(Options::new()).unwrap();
        }
        found.insert(before);
    }
    // The seeded scheduler is another driver, with no fingerprints to get wrong.
    let sampled = program.explore(Search::new().seeds(0..=9), options());
    let runs = (0..30).map(|seed| program.run(options().seed(seed)));
    for run in runs.chain(sampled.outcomes().map(|it| it.outcome())).map(|it| json(it.unwrap())) {
        prop_assert!(
            run["status"] == "limit" || found.contains(&essence(&run)),
            "{}\n{}",
            run,
            source
        );
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn neither_reduction_nor_threads_change_the_outcomes(tree in programs(true)) {
        all_ways_agree(&tree.to_string())?;
    }

    #[test]
    fn nor_do_they_where_branches_contend_and_spin(program in contending(true)) {
        all_ways_agree(&program.source)?;
    }
}

#[test]
fn reduction_skips_the_orders_of_independent_steps() {
    let source = "var a[4]; par each p = 0 to 3 do for i = 1 to 4 do a[p] = a[p] + i od rap";
    assert_eq!(explore(source, "").1["states"], 1);
    assert_eq!(explore(source, "--no-reduction").1["states"], 9 * 9 * 9 * 9 - 1);
}

#[test]
fn a_process_that_spins_by_itself_hides_no_failure() {
    for spin in ["while 1 do skip od", "while 1 do own = 1 - own od"] {
        let (code, result) =
            explore(&format!("var own, x; par {spin} || x = 1 || assert x == 0 rap"), "");
        assert_eq!((code, &result["complete"]), (1, &json!(true)), "{spin}");
        assert_eq!(essences(&result["outcomes"]), ["assertion 1"]);
    }
}

#[test]
fn deadlocks_are_told_apart_by_their_lines() {
    let (_, result) = explore("var m; par\nlock m ||\nlock m rap", "");
    let outcomes = result["outcomes"].as_array().unwrap().iter();
    assert_eq!(
        outcomes.map(|it| it["blocked"][0]["line"].clone()).collect::<Value>(),
        json!([2, 3])
    );
}

#[test]
fn a_failing_schedule_has_few_switches() {
    let source = "var x; par each p = 1 to 3 do for i = 1 to 3 do x = x + 1 od rap; assert x == 9";
    for flags in ["", "--first", "--seeds 0..50"] {
        let (code, result) = explore(source, flags);
        let steps = result["outcomes"][0]["schedule"].as_array().unwrap();
        let turns = steps.chunk_by(|a, b| a["process"] == b["process"]).count();
        // Three branches, one of them interrupted, and the assertion.
        assert_eq!((code, turns), (1, 5), "{flags}: {steps:?}");
    }
}

const UNBOUNDED: &str = "var x, stop; par while stop == 0 do x = x + 1 od || stop = 1 rap";

#[test]
fn a_search_that_reaches_a_limit_is_incomplete() {
    for (flags, flag) in [
        ("--max-states 1000", "--max-states"),
        ("--max-steps 100", "--max-steps"),
        ("--max-memory 1M", "--max-memory"),
    ] {
        let (code, result) = explore(UNBOUNDED, flags);
        assert_eq!((code, &result["verdict"]), (3, &json!("incomplete")), "{flags}");
        assert!(result["incomplete"].as_str().unwrap().contains(flag), "{result}");
        assert!(result["outcomes"][0].is_object());
    }
}

#[test]
fn an_interrupt_keeps_what_was_found() {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    let (program, interrupt) = (compile(UNBOUNDED), AtomicBool::new(false));
    let progress = |_, outcomes| interrupt.store(outcomes > 0, Relaxed);
    let exploration =
        program.explore(Search::new().progress(&progress), Options::new().interrupt(&interrupt));
    assert_eq!((exploration.verdict(), exploration.interrupted()), (Verdict::Incomplete, true));
    let found = exploration.outcomes().next().unwrap().simplified();
    found.save(Desk::new().path("r.ebb")).unwrap();
}

#[test]
fn ranges_of_seeds_add_up_and_a_seed_repeats() {
    let source = text("tests/cases/par/counter.par");
    let sample = |flags: &str| {
        let (_, result) = explore(&source, flags);
        assert_eq!(result["complete"], false);
        result["outcomes"].clone()
    };
    let whole = sample("--seeds 0..60");
    let parts = BTreeSet::from_iter(
        ["--seeds 0..7", "--seeds 7..60"].iter().flat_map(|it| essences(&sample(it))),
    );
    assert_eq!(essences(&whole), Vec::from_iter(parts));
    for outcome in whole.as_array().unwrap() {
        assert_eq!(essences(&sample(&format!("--seed {}", outcome["seed"]))), [essence(outcome)]);
    }
}

#[test]
fn sampling_finds_a_bug_that_needs_one_branch_far_ahead() {
    let source = "var x; par for i = 1 to 1000 do x = i od || assert x < 1000 rap";
    assert_eq!(explore(source, "--seeds 0..20").0, 1);
}

#[test]
fn a_sequential_program_has_its_one_outcome() {
    let source = text("programs/fibonacci.rplpp");
    let (code, result) = explore(&source, "--max-threads 1");
    let run = Desk::with("f.rplpp", &source).ebb("run f.rplpp --json").json();
    assert_eq!((code, &result["outcomes"]), (0, &json!([run])));
}

#[test]
fn a_process_that_counts_for_ever_hides_no_failure() {
    let (code, result) =
        explore("var x; par for i = 0 to 9000000000000 do skip od || assert x rap", "");
    assert_eq!((code, essences(&result["outcomes"])), (1, vec!["assertion 1".into()]));
    assert!(result["incomplete"].as_str().unwrap().contains("--max-steps"));
}

#[test]
fn the_first_failure_comes_alone() {
    let (_, result) = explore("var x; par assert x ||\nx = 1 / 0 ||\nassert 0 rap", "--first");
    assert_eq!(essences(&result["outcomes"]).len(), 1);
}
