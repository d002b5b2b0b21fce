//! Models of concurrent algorithms, whose every outcome is known from an independent model checker.

use std::path::Path;

use ebbvm::{Options, Status};
use serde_json::Value;

use crate::explore::{essence, essences};
use crate::support::{Desk, compile, files, json, round_trip, text};

const SEARCHES: [&str; 4] = [
    "--max-threads 1",
    "--max-threads 2",
    "--max-threads 1 --no-reduction",
    "--max-threads 2 --no-reduction",
];

/// Each set of flags of a model, with the outcomes that it has under them.
pub(crate) fn listed(model: &Path) -> Vec<(String, Vec<String>)> {
    let searches: Vec<Value> = serde_json::from_str(&text(model.with_extension("json"))).unwrap();
    let entry = |search: &Value| {
        let flags: Vec<String> = serde_json::from_value(search["flags"].clone()).unwrap();
        (flags.join(" "), essences(&search["outcomes"]))
    };
    searches.iter().map(entry).collect()
}

#[test]
fn a_search_finds_exactly_the_listed_outcomes_and_each_replays() {
    for model in files("tests/cases/models", "par") {
        for (flags, known) in listed(&model) {
            for search in SEARCHES {
                let desk = Desk::with("model.par", text(&model));
                let command = format!("explore model.par --json --save found {flags} {search}");
                let result = desk.ebb(&command).json();
                assert_eq!(result["complete"], true, "{model:?}");
                assert_eq!(essences(&result["outcomes"]), known, "{model:?} {flags} {search}");
                for outcome in result["outcomes"].as_array().unwrap() {
                    let file = outcome["recording"].as_str().unwrap();
                    let replayed = desk.ebb(&format!("replay {file} --json")).json();
                    assert_eq!(essence(&replayed), essence(outcome));
                    assert_eq!(desk.ebb(&format!("back {file} --json")).json()["restored"], true);
                }
            }
        }
    }
}

#[test]
fn threaded_and_seeded_runs_stay_within_the_listed_outcomes() {
    for model in files("tests/cases/models", "par") {
        let program = compile(&text(&model));
        let (_, known) = listed(&model).remove(0);
        let is_hang = |end: &String| end.starts_with("livelock") || end.starts_with("starvation");
        let may_not_end = known.is_empty() || known.iter().any(is_hang);
        let options = || if may_not_end { Options::new().max_steps(2000) } else { Options::new() };
        for seed in 0..100 {
            for outcome in [
                program.run(options()).unwrap(),
                round_trip(&program, options()),
                round_trip(&program, options().seed(seed)),
            ] {
                if outcome.status() == Status::Limit {
                    assert!(may_not_end, "{model:?}");
                } else {
                    assert!(known.contains(&essence(&json(&outcome))), "{model:?}: {outcome:?}");
                }
            }
        }
    }
}
