//! Tests of the race finder: known cases, the command line, and agreement with the definition.

use std::collections::BTreeSet;

use ebbvm::{Options, Search};
use ebbvm_explorer::{Findings, Goal, Settings, search};
use ebbvm_machine::{Limits, Machine, TransitionSystem};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::blocks::{Census, structures};
use crate::branches::{Contending, contending};
use crate::properties::bytecode;
use crate::support::{Desk, Tally, compile, json, seeded, text};

/// The names of the variables that a program has races on, sorted.
fn racing_variables(source: &str) -> Vec<String> {
    let races = compile(source).races(None, Options::new()).unwrap().races;
    let variables: BTreeSet<String> = races.into_iter().map(|race| race.variable).collect();
    variables.into_iter().collect()
}

#[test]
fn the_cases_race_where_they_say_so() {
    let case = |name: &str| racing_variables(&text(format!("tests/cases/par/{name}.par")));
    assert_eq!(case("tickets"), ["seats"]);
    assert_eq!(case("publish"), ["data", "ready"]);
    for name in ["tickets_locked", "buffer", "philosophers"] {
        assert_eq!(case(name), [""; 0], "{name}");
    }
}

#[test]
fn a_reused_word_is_not_the_same_location() {
    let source = "proc f() is begin var t; par t = 1 || skip rap end end
                  par call f(); call f() || call f() rap";
    assert_eq!(racing_variables(source), [""; 0]);
}

/// Each race of a program, by its place and its operations. The search must agree with the seeds.
fn described_races(source: &str) -> Vec<String> {
    let describe = |race: ebbvm::Race| {
        let mut operations = [race.first.operation, race.second.operation];
        operations.sort();
        format!("{}: {}", race.variable, operations.join(", "))
    };
    let races = compile(source).races(None, Options::new()).unwrap();
    assert!(races.complete, "{source}");
    assert_eq!(searched_races(source), races.races.len(), "{source}");
    BTreeSet::from_iter(races.races.into_iter().map(describe)).into_iter().collect()
}

#[test]
fn objects_race_by_their_parts_and_a_free_with_all_of_them() {
    let declarations = "record Pair(a, b); var p = Pair(0, 0), v = array(2), c = channel(1), m;";
    for (branches, expected) in [
        ("p.a = 1 || p.b = 2", &[][..]),
        ("v[0] = len(v) || v[1] = len(v)", &[]),
        (
            "p.a = 1; p.b = 1 || p.a = 2; p.b = 2",
            &["Pair#1.a: write, write", "Pair#1.b: write, write"],
        ),
        ("v[1] = 1 || print(v[1])", &["array#1[1]: read, write"]),
        ("print(p.b) || free(p)", &["Pair#1.b: free, read"]),
        ("fetch_add(p.a, 1) || free(p)", &["Pair#1.a: fetch_add, free"]),
        ("print(len(v)) || free(v)", &["len(array#1): free, read"]),
        ("receive(c) || free(c)", &["Channel#1: free, receive"]),
        ("await p.a || free(p)", &["Pair#1.a: free, read"]),
        ("p.a = 1 || atomic free(p) end", &["Pair#1.a: free, write"]),
        ("free(p) || free(p)", &["Pair#1: free, free"]),
        ("p.a = 1; signal m || wait m; free(p)", &[]),
        ("atomic p.a = 1 end || atomic free(p) end", &[]),
        ("m = Pair(1, 2) || if m then print(m.a) fi", &["m: read, write"]),
    ] {
        let source = format!("{declarations} par {branches} rap");
        assert_eq!(described_races(&source), expected, "{branches}");
    }
}

#[test]
fn messages_conditions_and_the_ending_of_daemons_order_accesses() {
    let declarations = "var x, m, c, one = channel(1), none = channel(0);";
    for (body, expected) in [
        ("par x = 1; send(one, 0) || receive(one); x = 2 rap", &[][..]),
        ("par send(one, 0); x = 1 || receive(one); x = 2 rap", &["x: write, write"]),
        ("par send(none, 0); x = 1 || x = 2; receive(none) rap", &[]),
        ("par send(one, 0); send(one, 0); x = 1 || x = 2; receive(one) rap", &[]),
        ("par x = 1; send(one, 0) || if pending(one) then x = 2 fi rap", &[]),
        ("par lock m; cond_wait(c, m); x = 1 || await c; x = 2; notify(c) rap", &[]),
        (
            "par lock m; cond_wait(c, m); x = 1 || await c; notify(c); x = 2 rap",
            &["x: write, write"],
        ),
        ("par daemon lock m; cond_wait(c, m) || print(c != 0) rap", &["c: cond_wait, read"]),
        ("par par daemon x = 1; receive(one) || skip rap; x = 2 || skip rap", &[]),
        ("par par daemon receive(one) || skip rap; x = 2 || x = 1 rap", &[]),
        ("invariant x + m < 3; par x = 1 || m = 1 rap", &[]),
        ("invariant x < 2; par x = 2 || x = 1 rap", &["x: write, write"]),
        ("invariant x < 2; par x = 1 || x = 2 rap", &["x: write, write"]),
    ] {
        assert_eq!(described_races(&format!("{declarations} {body}")), expected, "{body}");
    }
}

#[test]
fn a_report_names_references_and_marks_a_use_after_free() {
    let desk =
        Desk::with("a.par", "record Box(item); var p = Box(nil);\npar p.item = p\n|| free(p) rap");
    let reports = (0..8).map(|seed| desk.ebb(&format!("races a.par --seed {seed}")).out);
    let reports: Vec<String> = reports.collect();
    assert!(reports.iter().all(|report| report.starts_with("race on Box#1.item")), "{reports:?}");
    for access in ["  write of Box#1 by process 0.1", "  failing write by process 0.1"] {
        assert!(reports.iter().any(|report| report.contains(access)), "{reports:?}");
    }
}

#[test]
fn a_race_in_a_loop_is_reported_once_and_its_seed_repeats_it() {
    let desk = Desk::with(
        "a.par",
        "var x; par\nfor i = 1 to 9 do x = i od ||\nfor i = 1 to 9 do x = 0 od rap",
    );
    let ran = desk.ebb("races a.par --json --seeds 5..9");
    let mut races = ran.json()["races"].take();
    assert_eq!(ran.code, 1);
    assert_eq!(races.as_array().unwrap().len(), 1);
    assert_eq!(races[0].as_object_mut().unwrap().remove("seed"), Some(json!(5)));
    assert!(races[0]["first"]["step"].as_u64() < races[0]["second"]["step"].as_u64());
    desk.ebb("run a.par --seed 5 --record r.ebb");
    assert_eq!(desk.ebb("races r.ebb --json").json()["races"], races);
    let recording = std::fs::read(desk.path("r.ebb")).unwrap();
    assert_eq!(desk.feed("races - --json", recording).json()["races"], races);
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
    assert_eq!(ran.code, 1);
    assert_eq!(result["complete"], true);
    assert_eq!(result["races"][0]["variable"], "x");
    assert_eq!(desk.ebb("races found/race-1.ebb --json").json()["races"], result["races"]);
}

#[test]
fn the_answer_says_whether_all_schedules_were_covered() {
    let desk = Desk::with("a.par", text("programs/races/tickets_locked.par"));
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

#[test]
fn the_search_and_the_runs_agree_on_objects_messages_and_daemons() {
    let racy = Tally::new("had a race in a sampled run");
    let clean = Tally::new("had no race");
    let census = Census::new();
    proptest!(seeded(200), |(text in structures())| {
        let findings = search_for_races(&text.0);
        prop_assume!(findings.gap.is_none());
        let compiled = compile(&text.0);
        let options = || Options::new().max_steps(300);
        let sampled = compiled.races(Some(0..=19), options()).unwrap();
        prop_assert!(!sampled.to_string().contains("Waiter"));
        if sampled.races.is_empty() && !findings.races.is_empty() {
            // The run that the search has found must bear it out.
            prop_assert!(!compiled.races(None, options()).unwrap().races.is_empty());
        }
        prop_assert!(sampled.races.is_empty() || !findings.races.is_empty(), "{}", sampled);
        racy.count_if(!sampled.races.is_empty());
        clean.count_if(findings.races.is_empty());
        census.count(&text.0);
    });
    racy.assert_at_least(25);
    clean.assert_at_least(25);
    census.assert_at_least(2);
}

/// The number of races that the search alone finds.
fn searched_races(source: &str) -> usize {
    search_for_races(source).races.len()
}

fn search_for_races(source: &str) -> Findings {
    let bytecode = bytecode(source);
    let machine = Machine { bytecode: &bytecode, limits: Limits::default(), interrupt: None };
    let settings = Settings {
        goal: Goal::Races,
        specification: None,
        hangs: ebbvm_explorer::Hangs::None,
        threads: 1,
        reduce: true,
        max_states: 20_000,
        max_memory: u64::MAX,
        warm_up: 0,
        progress: None,
    };
    search(&TransitionSystem::new(machine), settings)
}

/// One of the two accesses of a race.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Side {
    line: u64,
    operation: String,
}

/// A race, with no regard to which element it is on or which side came first.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct UnorderedRace {
    variable: String,
    sides: [Side; 2],
}

impl UnorderedRace {
    fn new(location: &str, mut sides: [Side; 2]) -> UnorderedRace {
        sides.sort();
        UnorderedRace { variable: location.split('[').next().unwrap().into(), sides }
    }

    fn reported(race: &ebbvm::Race) -> UnorderedRace {
        let sides = [&race.first, &race.second]
            .map(|access| Side { line: access.line.into(), operation: access.operation.into() });
        UnorderedRace::new(&race.variable, sides)
    }
}

/// A shared access in a schedule.
struct ScheduledAccess<'a> {
    line: u64,
    operation: &'a str,
    location: &'a str,
}

impl<'a> ScheduledAccess<'a> {
    /// Reads an entry of a schedule, if it is an access that took place.
    fn parse(entry: &'a Value) -> Option<Self> {
        let words: Vec<&str> = entry["action"].as_str().unwrap().split(' ').collect();
        if words.len() < 2 || words.last() == Some(&"blocks") {
            return None;
        }
        let line = entry["line"].as_u64().unwrap();
        Some(ScheduledAccess { line, operation: words[0], location: words[1] })
    }

    fn synchronises(&self) -> bool {
        !matches!(self.operation, "read" | "write")
    }

    fn side(&self) -> Side {
        Side { line: self.line, operation: self.operation.into() }
    }
}

/// The races of a schedule, straight from the definition: two accesses to one location, not both
/// reads, of which neither happens before the other.
fn by_definition(program: &Contending, schedule: &Value) -> BTreeSet<UnorderedRace> {
    let entries = schedule.as_array().unwrap();
    let accesses: Vec<_> = entries.iter().filter_map(ScheduledAccess::parse).collect();
    // For each access, the indices of all those that happen before it.
    let mut happens_before: Vec<BTreeSet<usize>> = Vec::new();
    let mut races = BTreeSet::new();
    for (index, access) in accesses.iter().enumerate() {
        let mut predecessors = BTreeSet::new();
        for (earlier_index, earlier) in accesses[..index].iter().enumerate().rev() {
            let same_location = access.location == earlier.location;
            let synchronised = same_location && access.synchronises() && earlier.synchronises();
            let both_read = access.operation == "read" && earlier.operation == "read";
            if synchronised || !program.side_by_side(access.line, earlier.line) {
                predecessors.insert(earlier_index);
                predecessors.extend(&happens_before[earlier_index]);
            } else if same_location && !both_read && !predecessors.contains(&earlier_index) {
                races.insert(UnorderedRace::new(access.location, [access.side(), earlier.side()]));
            }
        }
        happens_before.push(predecessors);
    }
    races
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn the_races_of_a_run_are_those_of_the_definition(program in contending(false), seed: u8) {
        let compiled = compile(&program.source);
        let desk = Desk::new();
        let one_seed = Search::new().seeds(seed.into()..=seed.into());
        let sampled = compiled.explore(one_seed, Options::new());
        let run = sampled.outcomes().next().unwrap();
        let races = run.save(desk.path("r.ebb")).unwrap().races(Options::new()).unwrap().races;
        let mut found: Vec<_> = races.iter().map(UnorderedRace::reported).collect();
        found.sort();
        let expected = Vec::from_iter(by_definition(&program, &json(run.schedule())));
        prop_assert_eq!(found, expected, "{}", program.source);
    }
}
