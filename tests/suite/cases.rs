//! Programs whose every possible outcome is known from an independent model of the language.

use std::collections::BTreeSet;

use ebbvm::{Options, Outcome};
use serde_json::Value;

use crate::support::{compile, files, json, round_trip, stores, text};

/// The position of `outcome` among the `allowed` ones, which give only the keys that matter.
fn classify(outcome: &Outcome, allowed: &[Value]) -> usize {
    let outcome = json(outcome);
    let matches = |known: &Value| {
        known.as_object().unwrap().iter().all(|(key, value)| outcome[key] == *value)
    };
    allowed.iter().position(matches).unwrap_or_else(|| panic!("impossible outcome {outcome}"))
}

fn case(name: &str) -> (ebbvm::Program, Vec<Value>) {
    let allowed = serde_json::from_str(&text(format!("tests/cases/par/{name}.json"))).unwrap();
    (compile(&text(format!("tests/cases/par/{name}.par"))), allowed)
}

#[test]
fn every_run_of_every_case_is_possible_and_is_restored() {
    for path in files("tests/cases/par", "par") {
        let (program, allowed) = case(path.file_stem().unwrap().to_str().unwrap());
        for seed in 0..200 {
            classify(&program.run(Options::new()).unwrap(), &allowed);
            classify(&round_trip(&program, Options::new()), &allowed);
            classify(&round_trip(&program, Options::new().seed(seed)), &allowed);
        }
    }
}

#[test]
fn two_hundred_seeds_find_every_outcome_of_the_small_cases() {
    for name in ["tickets", "greeting", "publish", "store_buffer", "philosophers"] {
        let (program, allowed) = case(name);
        let run = |seed| classify(&program.run(Options::new().seed(seed)).unwrap(), &allowed);
        assert_eq!((0..200).map(run).collect::<BTreeSet<_>>().len(), allowed.len(), "{name}");
    }
}

#[test]
fn stores_carry_their_process_and_path() {
    let (program, _) = case("nested");
    for seed in 0..20 {
        let (_, recording) = program.record(Options::new().seed(seed)).unwrap();
        let rows = stores(&recording)
            .into_iter()
            .map(|store| format!("{} {}.{}", store.old, store.process, store.path));
        let rows: Vec<String> = rows.collect();
        assert_eq!(rows[..2], ["0 0.b1.E", "0 0.f1.c2.b1.E"]);
        assert!(rows.contains(&"4 0.2.f1.c2.b1.E".into()), "{rows:?}");
    }
}
