//! The search of all schedules, and the sampling of some.

use std::collections::BTreeSet;

use ebbvm::{Options, Search, Verdict};
use ebbvm_explorer::{End, Goal, Settings, search};
use ebbvm_machine::{Limits, Machine, TransitionSystem};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::blocks::{Census, heap_programs, models, programs, structures};
use crate::branches::{contending, waiting};
use crate::properties::bytecode;
use crate::support::{Desk, Tally, compile, files, json, seeded, text};

/// What tells an outcome from the others.
pub(crate) fn essence(outcome: &Value) -> String {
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

pub(crate) fn essences(outcomes: &Value) -> Vec<String> {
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
fn ends(source: &str, ticks: u64, reduce: bool, threads: usize) -> Option<BTreeSet<End>> {
    let bytecode = bytecode(source);
    let limits = Limits { ticks, ..Limits::default() };
    let system = TransitionSystem::new(Machine { bytecode: &bytecode, limits, interrupt: None });
    let settings = Settings {
        goal: Goal::AllOutcomes,
        specification: None,
        hangs: ebbvm_explorer::Hangs::None,
        threads,
        reduce,
        max_states: 20_000,
        max_memory: u64::MAX,
        warm_up: 0,
        progress: None,
    };
    let findings = search(&system, settings);
    findings.gap.is_none().then(|| findings.outcomes.into_keys().collect())
}

/// Compares the outcomes with and without reduction, on one thread and on several. Tells whether
/// all those searches were complete.
fn searches_agree(source: &str) -> bool {
    let Some(plain) = ends(source, 2000, false, 1) else { return false };
    let mut all_complete = true;
    for (reduce, threads) in [(true, 1), (false, 3), (true, 3)] {
        // A limit on steps can cut another path to the same state short.
        match ends(source, 2000, reduce, threads) {
            Some(other) => assert_eq!(other, plain, "{reduce} {threads}\n{source}"),
            None => all_complete = false,
        }
    }
    all_complete
}

/// Checks that outcomes can be simplified and saved, and that no run has any other.
fn runs_agree(source: &str) {
    let program = compile(source);
    let options = || Options::new().max_steps(2000);
    let exploration = program.explore(Search::new(), options());
    let desk = Desk::new();
    let mut found = BTreeSet::new();
    for (index, outcome) in exploration.outcomes().enumerate() {
        let before = essence(&json(outcome.outcome().unwrap()));
        if index < 3 {
            let simplified = outcome.simplified();
            assert_eq!(essence(&json(simplified.outcome().unwrap())), before, "{source}");
            simplified.save(desk.path("r.ebb")).unwrap().back(Options::new()).unwrap();
        }
        found.insert(before);
    }
    // The seeded scheduler is another driver, with no fingerprints to get wrong.
    let sampled = program.explore(Search::new().seeds(0..=9), options());
    let runs = (0..30).map(|seed| program.run(options().seed(seed)));
    for run in runs.chain(sampled.outcomes().map(|found| found.outcome())) {
        let run = json(run.unwrap());
        assert!(run["status"] == "limit" || found.contains(&essence(&run)), "{run}\n{source}");
    }
}

/// Gives the census of the programs that were compared.
fn all_ways_agree(sources: impl Strategy<Value = String>, cases: u32, least: u32) -> Census {
    let census = Census::new();
    let compared = Tally::new("had all their searches complete");
    proptest!(seeded(cases), |(source in sources)| {
        if searches_agree(&source) {
            runs_agree(&source);
            compared.count();
            census.count(&source);
        }
    });
    compared.assert_at_least(least);
    census
}

#[test]
fn neither_reduction_nor_threads_change_the_outcomes() {
    all_ways_agree(programs(true).prop_map(|tree| tree.to_string()), 300, 240);
}

#[test]
fn nor_do_they_where_branches_contend_and_spin() {
    all_ways_agree(contending(true).prop_map(|program| program.source), 300, 240);
}

#[test]
fn nor_where_they_meet_in_blocks_and_choose() {
    all_ways_agree(models().prop_map(|text| text.0), 100, 80);
}

#[test]
fn nor_where_they_share_records_and_channels() {
    let texts = prop_oneof![4 => structures(), 1 => heap_programs(true)];
    all_ways_agree(texts.prop_map(|text| text.0), 300, 200).assert_at_least(5);
}

#[test]
fn nor_where_some_branches_spin_in_a_nested_par_while_others_block() {
    let compared = Tally::new("had a complete search both ways");
    proptest!(seeded(4000), |(source in waiting())| {
        if let (Some(plain), Some(reduced)) = (ends(&source, u64::MAX, false, 1), ends(&source, u64::MAX, true, 1)) {
            prop_assert_eq!(reduced, plain, "{}", source);
            compared.count();
        }
    });
    compared.assert_at_least(3500);
}

#[test]
fn a_blocked_process_beside_a_cycle_is_not_overlooked() {
    let (code, result) = explore(&text("tests/cases/faults/missed_assertion.par"), "");
    assert_eq!(
        (code, essences(&result["outcomes"])),
        (1, vec!["assertion 4".into(), "livelock null".into()])
    );
}

#[test]
fn the_passes_that_a_probe_prints_are_part_of_the_state() {
    let desk = Desk::with("a.par", text("tests/cases/faults/passes_observed.par"));
    desk.write("path.txt", "on write done do print($path) od");
    let ran = desk.ebb("explore a.par --probes path.txt --max-states 300 --json");
    let result = ran.json();
    assert_eq!((ran.code, &result["verdict"]), (3, &json!("incomplete")));
    assert!(result["outcomes"].as_array().unwrap().len() > 11, "{result}");
    // A loop that the probe cannot see into still comes back to its state.
    desk.write("path.txt", "on write x do print($path) od");
    assert_eq!(desk.ebb("explore a.par --probes path.txt").code, 0);
}

#[test]
fn a_process_that_counts_in_a_variable_of_its_own_hides_no_failure() {
    let source = text("tests/cases/faults/private_counter.par");
    let (code, result) = explore(&source, "--max-states 1000");
    assert_eq!((code, essences(&result["outcomes"])), (1, vec!["assertion 2".into()]));
    assert!(result["incomplete"].as_str().unwrap().contains("--max-states"), "{result}");
}

#[test]
fn a_long_stretch_of_independent_steps_still_ends() {
    let source = "var own, x; par for i = 1 to 20000 do own = own + 1 od || x = 1 || x = 2 rap";
    let (code, result) = explore(source, "");
    assert_eq!((code, result["outcomes"].as_array().unwrap().len()), (0, 2));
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
    let source = text("programs/reversible/fibonacci.rplpp");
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

#[test]
fn a_wide_integer_that_looks_like_a_reference_keeps_its_value_in_the_state() {
    // The first two values have the bits of references to arrays that the run has made.
    let base = 0x6d00_0000_0000_0000_i64;
    for value in ["base + choose(0, 1)", "same(base + choose(2, 3)) + s - 2"] {
        let source = format!(
            "const base = {base}; var h, s, p; func same(n) is same = n return p = array(1); p = array(1); p = nil;
            par h = {value}
            || assert h != base; s = 0
            || assert h != base + 1 rap"
        );
        for flags in ["", "--no-reduction"] {
            let found = essences(&explore(&source, flags).1["outcomes"]);
            assert_eq!(found[..2], ["assertion 3", "assertion 4"], "{value} {flags}");
        }
    }
}
