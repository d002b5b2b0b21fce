//! With any probes, a program does what it does without them.

use std::collections::{BTreeMap, BTreeSet};

use ebbvm::{Options, Outcome, Program, Recording, Search, Status};
use proptest::prelude::*;

use super::{probes, woven};
use crate::blocks::programs;
use crate::branches::contending;
use crate::properties::dice;
use crate::roopl::generate::skeletons;
use crate::support::{Desk, Dice, compile, json, round_trip, seeded, stores};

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
        (contending(true).prop_map(|it| it.source), any_probes("x")),
        (skeletons().prop_map(|it| it.with("call m0(x, y)")), any_probes("u")),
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

fn record(program: &Program, seed: Option<u64>) -> (Outcome, Recording) {
    program.record(seed.into_iter().fold(Options::new().max_steps(STEPS), Options::seed)).unwrap()
}

/// The changes that each process made, in its order.
fn by_process(changes: impl Iterator<Item = String>) -> BTreeMap<String, Vec<String>> {
    let mut all = BTreeMap::<_, Vec<_>>::new();
    changes.for_each(|it| all.entry(it.split(' ').next().unwrap().into()).or_default().push(it));
    all
}

/// Without the copy of its counter that a ROOPL++ `for` may make.
fn stored(recording: &Recording, source: &str) -> Vec<String> {
    let is_copy = |line: u32| source.lines().nth(line as usize - 1).unwrap().contains(" in (");
    let all = stores(recording).into_iter().filter(|it| !is_copy(it.line));
    all.map(|it| format!("{} {} {}", it.process, it.old, it.new)).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { max_global_rejects: u32::MAX, ..seeded(300) })]

    #[test]
    fn a_replay_has_the_same_stores_and_result((source, text) in cases(), seed: Option<u64>) {
        let (outcome, recording) = record(&compile(&source), seed);
        let probed = recording.probe(&probes(&(text + TRACER))).unwrap().replay(Options::new()).unwrap();
        prop_assert_eq!(own(&probed), json(&outcome));
        // A ROOPL++ statement that fails its check has stored, but is not advised.
        if outcome.status() == Status::Finished || !source.starts_with("class") {
            let traced = probed.output().split("@store ").skip(1).map(|it| it.lines().next().unwrap().into());
            prop_assert_eq!(by_process(traced), by_process(stored(&recording, &source).into_iter()));
        }
    }

    #[test]
    fn a_seed_gives_the_same_run((source, text) in cases(), seed: u64) {
        let [plain, probed] = [compile(&source), woven(&source, &text)].map(|it| record(&it, Some(seed)));
        prop_assert_eq!(own(&probed.0), json(&plain.0));
        // After a failure, the other processes stop at their next advice.
        prop_assume!(matches!(plain.0.status(), Status::Finished | Status::Deadlock) || !source.contains("par"));
        let [plain, probed] = [plain.1, probed.1].map(|it| by_process(stores(&it).iter().map(|it| format!("{} {it:?}", it.process))));
        prop_assert_eq!(plain, probed);
    }

    #[test]
    fn a_probed_run_replays_and_goes_both_ways((source, text) in cases(), seed: Option<u64>) {
        let program = woven(&source, &text);
        round_trip(&program, seed.into_iter().fold(Options::new().max_steps(STEPS), Options::seed));
        let (_, recording) = record(&program, seed);
        let mut debugger = recording.debug(Options::new()).unwrap();
        for command in ["reverse-continue", "stepi 7", "continue", "reverse-stepi 5", "probe at end", "goto start"] {
            debugger.execute(command).unwrap();
        }
    }

    #[test]
    fn the_debugger_gives_each_hit_its_step((source, text) in cases(), seed: u64) {
        let (outcome, recording) = record(&compile(&source), Some(seed));
        let mut debugger = recording.debug(Options::new()).unwrap();
        let hits = debugger.execute(&format!("probe {} on write x do print(\"#\") od", text.replace('\n', " "))).unwrap();
        prop_assume!(!hits.contains('…') && outcome.status() != Status::Limit);
        let steps = |text: &str, mark: &str| -> BTreeSet<String> {
            text.lines().filter(|it| it.starts_with("step") && it.contains(mark)).map(|it| it.split(':').next().unwrap().into()).collect()
        };
        // In ROOPL++ a place is written under other names too.
        if let (false, Ok(history)) = (source.starts_with("class"), debugger.execute("history x")) {
            prop_assert!(steps(&history, "->").is_subset(&steps(&hits, ": #")), "{history}{hits}");
        }
    }

    #[test]
    fn a_search_with_probes_needs_no_reduction(program in contending(false), text in any_probes("x"), line in 3..9u32) {
        let silent = text.replace("print(", "assert n >= 0; //").replace(" od\n", "\nod\n");
        let probed = woven(&program.source, &format!("{silent} at {line} do assert x + y + n % 2 != 2 od"));
        let [reduced, full] = [true, false].map(|it| probed.explore(Search::new().reduce(it).max_states(3000), Options::new()));
        prop_assume!(reduced.is_complete() && full.is_complete());
        let ends = |it: &ebbvm::Exploration| -> Vec<_> {
            it.outcomes().map(|it| it.outcome().unwrap()).map(|it| (it.status(), it.line(), it.vars().clone())).collect()
        };
        prop_assert_eq!(ends(&reduced), ends(&full));
        if let Some(first) = reduced.outcomes().next() {
            first.simplified().save(Desk::new().path("found.ebb")).unwrap().back(Options::new()).unwrap();
        }
    }

    #[test]
    fn an_assertion_in_advice_fails_if_it_would_in_the_program(program in contending(false), pick: prop::sample::Index) {
        let mut lines: Vec<String> = program.source.lines().map(String::from).collect();
        let statements: Vec<usize> = (1..lines.len()).filter(|at| !["||", "rap;"].contains(&&*lines[*at])).collect();
        let at = *pick.get(&statements);
        let probed = woven(&program.source, &format!("at {} do assert x != 1 od", at + 1));
        lines[at].insert_str(0, "assert x != 1; ");
        let [advised, written] = [probed, compile(&lines.join("\n"))].map(|program| {
            let search = program.explore(Search::new().max_states(3000), Options::new());
            let fails = search.outcomes().any(|it| it.outcome().unwrap().status() == Status::Assertion);
            search.is_complete().then_some(fails)
        });
        prop_assert!(advised.zip(written).is_none_or(|(advised, written)| advised == written));
    }
}
