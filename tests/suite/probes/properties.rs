//! With any probes, a program does what it does without them.

use std::collections::{BTreeMap, BTreeSet};

use ebbvm::{Exploration, Options, Outcome, Program, Recording, Search, Status};
use proptest::prelude::*;

use super::{probes, woven};
use crate::blocks::programs;
use crate::branches::contending;
use crate::properties::dice;
use crate::roopl::generate::skeletons;
use crate::support::{Desk, Dice, Tally, compile, has_par, json, round_trip, seeded, stores};

const STEPS: u64 = 3000;
const TRACER: &str = r#"on write * do print("@store", $process, $old, $new) od"#;

/// Probes that never fail, and whose lines start with `@`. They may read the variable `global`.
fn any_probes(global: &'static str) -> impl Strategy<Value = String> {
    dice().prop_map(move |rolls| {
        let mut dice = Dice(rolls.into_iter());
        let mut text = String::from(
            "var n, seen[4]; func sum(k) is for i = 0 to k do sum = sum + seen[i] od return\n",
        );
        for _ in 0..=dice.below(5) {
            let points = [
                "on write *",
                "on read *",
                "before *",
                "after *",
                "on read x, y, u, w",
                "on write a, z, v",
                "at end",
            ];
            let point = match dice.below(3) {
                0 => format!(
                    "at {}",
                    (0..8).map(|_| (1 + dice.below(40)).to_string()).collect::<Vec<_>>().join(", ")
                ),
                _ => dice.pick(&points).into(),
            };
            let value = match point.split(' ').nth(1) {
                Some("write") => dice.pick(&["$old", "$new"]),
                Some("read") => "$value",
                _ => "$line",
            };
            let clause = dice.pick(&[
                "",
                "",
                "within r1",
                "within m1",
                "if n % 3 == 0",
                "if $line % 2",
                "if $process != 0.1",
            ]);
            let advice = match dice.below(5) {
                0 => "n = n + 1".into(),
                1 => format!(r#"print("@", {value}, n, $path, $stack)"#),
                2 => r#"n = n + 1; seen[n % 4] = n; print("@", n + sum(3))"#.into(),
                3 if point == "at end" || point.contains("before") => {
                    format!(r#"print("@", {global})"#)
                }
                _ => format!("begin var t[2]; t[1] = {value} == 0; n = n + t[1] end"),
            };
            text += &format!("{point} {clause} do {advice} od\n");
        }
        text
    })
}

fn cases() -> impl Strategy<Value = (String, String)> {
    prop_oneof![
        (programs(true).prop_map(|tree| tree.to_string()), any_probes("x")),
        (contending(true).prop_map(|program| program.source), any_probes("x")),
        (skeletons().prop_map(|skeleton| skeleton.with("call m0(x, y)")), any_probes("u")),
    ]
}

/// An outcome without what the probes printed. That may start in the middle of a line.
fn own(outcome: &Outcome) -> serde_json::Value {
    let mut value = json(outcome);
    let parts = outcome.output().split('@').enumerate();
    let own = parts.map(|(at, part)| if at == 0 { part } else { part.split_once('\n').unwrap().1 });
    value["output"] = own.collect::<String>().into();
    value
}

/// Without a seed, the run is on free threads.
fn options<'a>(seed: Option<u64>) -> Options<'a> {
    let options = Options::new().max_steps(STEPS);
    match seed {
        Some(seed) => options.seed(seed),
        None => options,
    }
}

fn record(program: &Program, seed: Option<u64>) -> (Outcome, Recording) {
    program.record(options(seed)).unwrap()
}

fn is_roopl(source: &str) -> bool {
    source.starts_with("class")
}

/// Sorts changes by their first word, which is the process, and keeps the order of each process.
fn by_process(changes: impl IntoIterator<Item = String>) -> BTreeMap<String, Vec<String>> {
    let mut sorted = BTreeMap::<_, Vec<_>>::new();
    for change in changes {
        sorted.entry(change.split(' ').next().unwrap().into()).or_default().push(change);
    }
    sorted
}

/// The stores as `TRACER` prints them, without the copy of its counter that a ROOPL++ `for` may make.
fn stored(recording: &Recording, source: &str) -> Vec<String> {
    let is_copy = |line: u32| source.lines().nth(line as usize - 1).unwrap().contains(" in (");
    let stores = stores(recording).into_iter().filter(|store| !is_copy(store.line));
    stores.map(|store| format!("{} {} {}", store.process, store.old, store.new)).collect()
}

/// Whether the new value of such a store differs from the old one.
fn is_change(store: &str) -> bool {
    store.split(' ').nth(1) != store.split(' ').nth(2)
}

#[test]
fn a_replay_has_the_same_stores_and_result() {
    let blocks = Tally::new("of the block language had their stores compared");
    let roopl = Tally::new("of ROOPL++ had their stores compared");
    proptest!(seeded(300), |((source, text) in cases(), seed in any::<Option<u64>>())| {
        let (outcome, recording) = record(&compile(&source), seed);
        let probed = recording.probe(&probes(&(text + TRACER))).unwrap().replay(Options::new()).unwrap();
        prop_assert_eq!(own(&probed), json(&outcome));
        // A ROOPL++ statement that fails its check has stored, but is not advised.
        if outcome.status() == Status::Finished || !is_roopl(&source) {
            blocks.count_if(!is_roopl(&source));
            roopl.count_if(is_roopl(&source));
            let traced = probed.output().split("@store ").skip(1).map(|rest| rest.lines().next().unwrap().into());
            let mut both = [traced.collect(), stored(&recording, &source)];
            // A `cas` that succeeds and changes nothing is advised as a write, but stores nothing.
            if source.contains("cas(") {
                both.iter_mut().for_each(|stores| stores.retain(|store| is_change(store)));
            }
            let [traced, stored] = both.map(by_process);
            prop_assert_eq!(traced, stored);
        }
    });
    blocks.assert_at_least(150);
    roopl.assert_at_least(50);
}

#[test]
fn a_seed_gives_the_same_run() {
    let parallel = Tally::new("with a `par` had their stores compared");
    let failed = Tally::new("of ROOPL++ that did not finish had their stores compared");
    let changes = |recording: &Recording| {
        by_process(stores(recording).iter().map(|store| format!("{} {store:?}", store.process)))
    };
    proptest!(seeded(300), |((source, text) in cases(), seed in any::<u64>())| {
        let (plain, plain_recording) = record(&compile(&source), Some(seed));
        let (probed, probed_recording) = record(&woven(&source, &text), Some(seed));
        prop_assert_eq!(own(&probed), json(&plain));
        // After a failure, the other processes stop at their next advice.
        prop_assume!(matches!(plain.status(), Status::Finished | Status::Deadlock) || !has_par(&source));
        parallel.count_if(has_par(&source));
        failed.count_if(is_roopl(&source) && plain.status() != Status::Finished);
        prop_assert_eq!(changes(&plain_recording), changes(&probed_recording));
    });
    parallel.assert_at_least(100);
    failed.assert_at_least(12);
}

#[test]
fn a_probed_run_replays_and_goes_both_ways() {
    let advised = Tally::new("printed from advice");
    proptest!(seeded(300), |((source, text) in cases(), seed in any::<Option<u64>>())| {
        let program = woven(&source, &text);
        advised.count_if(round_trip(&program, options(seed)).output().contains('@'));
        let (_, recording) = record(&program, seed);
        let mut debugger = recording.debug(Options::new()).unwrap();
        for command in ["reverse-continue", "stepi 7", "continue", "reverse-stepi 5", "probe at end", "goto start"] {
            debugger.execute(command).unwrap();
        }
    });
    advised.assert_at_least(100);
}

/// The steps at the start of those lines of a debugger's reply that contain `mark`.
fn marked_steps(reply: &str, mark: &str) -> BTreeSet<String> {
    let lines = reply.lines().filter(|line| line.starts_with("step") && line.contains(mark));
    lines.map(|line| line.split(':').next().unwrap().into()).collect()
}

#[test]
fn the_debugger_gives_each_hit_its_step() {
    let compared = Tally::new("had stores to `x` to look for among the hits");
    proptest!(seeded(300), |((source, text) in cases(), seed in any::<u64>())| {
        let (outcome, recording) = record(&compile(&source), Some(seed));
        let mut debugger = recording.debug(Options::new()).unwrap();
        // A write through a `ref` goes by the name of the parameter.
        let hits = debugger.execute(&format!("probe {} on write x, p, q do print(\"#\") od", text.replace('\n', " "))).unwrap();
        prop_assume!(!hits.contains('…') && outcome.status() != Status::Limit);
        // In ROOPL++ a location is written under other names too.
        if let Ok(history) = debugger.execute("history x") && !is_roopl(&source) {
            let stores = marked_steps(&history, "->");
            compared.count_if(!stores.is_empty());
            prop_assert!(stores.is_subset(&marked_steps(&hits, ": #")), "{history}{hits}");
        }
    });
    compared.assert_at_least(80);
}

#[test]
fn a_search_with_probes_needs_no_reduction() {
    let several = Tally::new("were searched completely and had several outcomes");
    let ends = |search: &Exploration| -> Vec<_> {
        let outcomes = search.outcomes().map(|found| found.outcome().unwrap());
        outcomes.map(|outcome| (outcome.status(), outcome.line(), outcome.vars().clone())).collect()
    };
    proptest!(seeded(300), |(program in contending(false), text in any_probes("x"), line in 3..9u32)| {
        let silent = text.replace("print(", "assert n >= 0; //").replace(" od\n", "\nod\n");
        let probed = woven(&program.source, &format!("{silent} at {line} do assert x + y + n % 2 != 2 od"));
        let reduced = probed.explore(Search::new().max_states(3000), Options::new());
        let full = probed.explore(Search::new().reduce(false).max_states(3000), Options::new());
        prop_assume!(reduced.is_complete() && full.is_complete());
        several.count_if(full.outcomes().count() > 1);
        prop_assert_eq!(ends(&reduced), ends(&full));
        if let Some(first) = reduced.outcomes().next() {
            first.simplified().save(Desk::new().path("found.ebb")).unwrap().back(Options::new()).unwrap();
        }
    });
    several.assert_at_least(150);
}

/// Whether an assertion can fail, if a short search can tell.
fn can_fail(program: &Program) -> Option<bool> {
    let search = program.explore(Search::new().max_states(3000), Options::new());
    let fails =
        search.outcomes().any(|found| found.outcome().unwrap().status() == Status::Assertion);
    search.is_complete().then_some(fails)
}

#[test]
fn an_assertion_in_advice_fails_if_it_would_in_the_program() {
    let failing = Tally::new("were compared and could fail");
    let holding = Tally::new("were compared and could not fail");
    proptest!(seeded(300), |(program in contending(false), pick in any::<prop::sample::Index>())| {
        let mut lines: Vec<String> = program.source.lines().map(String::from).collect();
        let statements: Vec<usize> = (1..lines.len()).filter(|at| !["||", "rap;"].contains(&&*lines[*at])).collect();
        let at = *pick.get(&statements);
        let advised = can_fail(&woven(&program.source, &format!("at {} do assert x != 1 od", at + 1)));
        lines[at].insert_str(0, "assert x != 1; ");
        let written = can_fail(&compile(&lines.join("\n")));
        if let (Some(advised), Some(written)) = (advised, written) {
            failing.count_if(written);
            holding.count_if(!written);
            prop_assert_eq!(advised, written);
        }
    });
    failing.assert_at_least(40);
    holding.assert_at_least(60);
}
