//! The race finder.

use std::collections::BTreeSet;

use ebbvm::{Options, Search};
use ebbvm_explorer::{Goal, Settings, search};
use ebbvm_machine::{Limits, Machine, TransitionSystem};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::branches::{Contending, contending};
use crate::properties::bytecode;
use crate::support::{Desk, Tally, compile, json, seeded, text};

fn racing(source: &str) -> Vec<String> {
    let races = compile(source).races(None, Options::new()).unwrap().races;
    Vec::from_iter(races.into_iter().map(|race| race.variable).collect::<BTreeSet<_>>())
}

#[test]
fn the_cases_race_where_they_say_so() {
    let case = |name: &str| racing(&text(format!("tests/cases/par/{name}.par")));
    assert_eq!(case("tickets"), ["seats"]);
    assert_eq!(case("publish"), ["data", "ready"]);
    for name in ["tickets_locked", "buffer", "philosophers"] {
        assert_eq!(case(name), [""; 0], "{name}");
    }
}

#[test]
fn a_reused_word_is_not_the_same_cell() {
    let source = "proc f() is begin var t; par t = 1 || skip rap end end
                  par call f(); call f() || call f() rap";
    assert_eq!(racing(source), [""; 0]);
}

#[test]
fn a_race_in_a_loop_is_reported_once_and_its_seed_repeats_it() {
    let desk = Desk::with(
        "a.par",
        "var x; par\nfor i = 1 to 9 do x = i od ||\nfor i = 1 to 9 do x = 0 od rap",
    );
    let ran = desk.ebb("races a.par --json --seeds 5..9");
    let mut races = ran.json()["races"].take();
    assert_eq!((ran.code, races.as_array().unwrap().len()), (1, 1));
    assert_eq!(races[0].as_object_mut().unwrap().remove("seed"), Some(json!(5)));
    assert!(races[0]["first"]["step"].as_u64() < races[0]["second"]["step"].as_u64());
    desk.ebb("run a.par --seed 5 --record r.ebb");
    assert_eq!(desk.ebb("races r.ebb --json").json()["races"], races);
    assert_eq!(
        desk.feed("races - --json", std::fs::read(desk.path("r.ebb")).unwrap()).json()["races"],
        races
    );
}

#[test]
fn runs_that_reach_a_limit_make_the_answer_incomplete() {
    let ran =
        Desk::new().feed("races - --max-steps 50", "var x; par while 1 do x = 1 od || skip rap");
    assert_eq!(ran.code, 3, "{ran:?}");
}

#[test]
fn a_race_that_no_seed_shows_is_found_by_the_search() {
    let desk = Desk::with("a.par", text("tests/cases/faults/late_race.par"));
    assert_eq!(desk.ebb("races a.par --seeds 0..200").code, 0);
    let ran = desk.ebb("races a.par --json --save found");
    let result = ran.json();
    assert_eq!((ran.code, &result["complete"]), (1, &json!(true)));
    assert_eq!(result["races"][0]["variable"], "x");
    assert_eq!(desk.ebb("races found/race-1.ebb --json").json()["races"], result["races"]);
}

#[test]
fn the_answer_says_whether_all_schedules_were_covered() {
    let desk = Desk::with("a.par", text("programs/tickets_locked.par"));
    let ran = desk.ebb("races a.par");
    assert!(ran.code == 0 && ran.out.contains("every schedule was covered"), "{ran:?}");
    desk.write("b.par", "var m, n; par each p = 1 to 12 do lock m; n = n + p; unlock m rap");
    let ran = desk.ebb("races b.par --max-states 10");
    assert!(ran.code == 3 && ran.out.contains("--max-states"), "{ran:?}");
}

#[test]
fn a_complete_search_finds_a_race_whenever_a_run_has_one() {
    let racy = Tally::new("had a race in a sampled run");
    proptest!(seeded(300), |(program in contending(false))| {
        let compiled = compile(&program.source);
        let sampled = compiled.races(Some(0..=19), Options::new()).unwrap();
        let searched = searched_races(&program.source);
        prop_assert!(sampled.races.is_empty() || searched > 0, "{}", program.source);
        racy.count_if(!sampled.races.is_empty());
    });
    racy.assert_at_least(150);
}

/// The number of races that the search alone finds.
fn searched_races(source: &str) -> usize {
    let bytecode = bytecode(source);
    let machine = Machine { bytecode: &bytecode, limits: Limits::default(), interrupt: None };
    let settings = Settings {
        goal: Goal::Races,
        threads: 1,
        reduce: true,
        max_states: 20_000,
        max_memory: u64::MAX,
        warm_up: 0,
        progress: &|_, _| (),
    };
    search(&TransitionSystem::new(machine), settings).races.len()
}

/// A variable, and two lines with their operations.
type Pair = (String, [(u64, String); 2]);

fn pair(cell: &str, mut sides: [(u64, String); 2]) -> Pair {
    sides.sort();
    (cell.split('[').next().unwrap().into(), sides)
}

/// The races of a schedule, straight from the definition.
fn by_definition(program: &Contending, schedule: &Value) -> BTreeSet<Pair> {
    let steps = schedule.as_array().unwrap().iter().filter_map(|step| {
        let words: Vec<&str> = step["action"].as_str().unwrap().split(' ').collect();
        (words.len() > 1 && words.last() != Some(&"blocks"))
            .then(|| (step["line"].as_u64().unwrap(), words[0], words[1]))
    });
    let (steps, mut before, mut races) =
        (Vec::from_iter(steps), Vec::<BTreeSet<usize>>::new(), BTreeSet::new());
    let synchronises = |operation| !matches!(operation, "read" | "write");
    for (now, &(line, operation, cell)) in steps.iter().enumerate() {
        let mut known = BTreeSet::new();
        for (then, &(other_line, other, other_cell)) in steps[..now].iter().enumerate().rev() {
            let is_link = cell == other_cell && synchronises(operation) && synchronises(other);
            if is_link || !program.side_by_side(line, other_line) {
                known.extend(before[then].iter().copied().chain([then]));
            } else if cell == other_cell
                && !known.contains(&then)
                && (operation, other) != ("read", "read")
            {
                races.insert(pair(cell, [(line, operation.into()), (other_line, other.into())]));
            }
        }
        before.push(known);
    }
    races
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn the_races_of_a_run_are_those_of_the_definition(program in contending(false), seed: u8) {
        let (compiled, desk) = (compile(&program.source), Desk::new());
        let sampled = compiled.explore(Search::new().seeds(seed.into()..=seed.into()), Options::new());
        let run = sampled.outcomes().next().unwrap();
        let races = run.save(desk.path("r.ebb")).unwrap().races(Options::new()).unwrap().races;
        let side = |access: &ebbvm::Access| (access.line.into(), access.operation.into());
        let mut found: Vec<Pair> = races.iter().map(|it| pair(&it.variable, [side(&it.first), side(&it.second)])).collect();
        found.sort();
        prop_assert_eq!(found, Vec::from_iter(by_definition(&program, &json(run.schedule()))), "{}", program.source);
    }
}
