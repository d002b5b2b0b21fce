//! The evaluator itself, against the listed outcomes of the models and against small graphs.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::graph::{Graph, Standing};
use super::{Ending, Prognosis, Run, Severity, evaluate};
use crate::explore::essence;
use crate::models::listed;
use crate::support::{files, text};

const EFFORT: u64 = 50_000_000;

/// Does what the flags `--set NAME=INT` do to constants.
fn with_settings(source: &str, flags: &str) -> String {
    let mut source = source.to_string();
    for (name, value) in flags.split(' ').filter_map(|flag| flag.split_once('=')) {
        let head = format!("const {name} = ");
        let (before, rest) = source.split_once(&head).unwrap();
        let (_, after) = rest.split_once(';').unwrap();
        source = format!("{before}{head}{value};{after}");
    }
    source
}

fn outcome(Run { ending, output }: &Run) -> Value {
    match ending {
        Ending::Finished(vars) => {
            let vars: Value = serde_json::from_str(vars).unwrap();
            json!({"status": "finished", "vars": vars, "output": output})
        }
        Ending::Failed { status, line, .. } => json!({"status": status, "line": line}),
        Ending::Deadlock(_) => json!({"status": "deadlock"}),
    }
}

/// The hangs that are reported under these flags.
fn hangs(prognosis: Prognosis, flags: &str) -> Vec<Value> {
    let least = if flags.contains("--starvation") { Severity::Possible } else { Severity::Certain };
    let livelock = (prognosis.livelock > Severity::Absent).then_some("livelock");
    let starvation = (prognosis.starvation >= least).then_some("starvation");
    livelock.into_iter().chain(starvation).map(|status| json!({"status": status})).collect()
}

#[test]
fn each_model_has_exactly_its_listed_outcomes() {
    for model in files("tests/cases/models", "par") {
        for (flags, known) in listed(&model) {
            let meaning = evaluate(&with_settings(&text(&model), &flags), EFFORT).unwrap();
            let outcomes =
                meaning.runs.keys().map(outcome).chain(hangs(meaning.prognosis(), &flags));
            let found = BTreeSet::from_iter(outcomes.map(|outcome| essence(&outcome)));
            assert_eq!(Vec::from_iter(found), known, "{model:?} {flags}");
        }
    }
}

fn graph(source: &str) -> Graph {
    evaluate(source, EFFORT).unwrap().graph
}

#[test]
fn heaps_of_one_shape_are_one_state() {
    let with = |value: &str| {
        graph(&format!(
            "record Node(next); var a, b;
            par while true do await 1; a = {value} od || while true do await 1; b = {value} od rap"
        ))
    };
    assert_eq!(with("Node(Node(nil))").len(), with("1").len());
}

/// The processes that make progress on some edge.
fn progressing(source: &str) -> Vec<Vec<usize>> {
    let moves = graph(source).into_iter().flat_map(|vertex| vertex.moves);
    let edges = moves.flat_map(|candidate| candidate.alternatives);
    let ids = BTreeSet::from_iter(edges.flat_map(|edge| edge.progressed));
    ids.iter().map(|id| id.to_vec()).collect()
}

#[test]
fn only_endless_loops_make_progress_unless_it_is_marked() {
    let loops = "const on = 1; var x;
        par while on do x = 1; while true do x = 0; break od; continue od
        ||  while true do if x == 2 then break fi od
        ||  while x < 2 do skip od
        ||  daemon par while true do x = 1 od || skip rap";
    assert_eq!(progressing(&format!("{loops} rap")), [[0]]);
    assert_eq!(progressing(&format!("{loops} || x = 0; progress rap")), [[4]]);
    assert!(progressing(&format!("{loops} || atomic progress; await x == 2 end rap")).is_empty());
}

#[test]
fn a_move_has_its_mover_and_the_alternatives_of_its_choice() {
    let graph = graph("var x; par assert choose(0, 2) ||\ndaemon wait x rap");
    let standing = |branch, line, is_daemon| Standing { id: [branch].into(), line, is_daemon };
    assert_eq!(graph[0].processes, [standing(0, 1, false), standing(1, 2, true)]);
    let [choice] = &graph[0].moves[..] else { panic!("only one process can step") };
    assert_eq!(choice.mover, Some([0].into()));
    let [zero, one, two] = [0, 1, 2].map(|value| choice.alternatives[value].target.unwrap());
    assert_eq!(graph[zero].moves[0].alternatives[0].target, None);
    assert_eq!(one, two);
    assert_eq!(graph[one].moves[0].mover, None);
}

#[test]
fn hangs_are_judged_by_their_definitions() {
    use Severity::{Absent, Certain, Possible};
    for (branches, livelock, starvation) in [
        ("while not x do skip od || x = 1", Absent, Absent),
        ("while not x do skip od || skip", Certain, Absent),
        ("while not x do skip od || assert x", Absent, Absent),
        ("while not x do skip od || while not x do x = choose(0, 1) od", Absent, Absent),
        (
            "while choose(0, 1) != x do skip od || daemon while true do x = 1 - x od",
            Certain,
            Absent,
        ),
        ("await x; y = 1 || while not y do x = 1; x = 0 od", Possible, Absent),
        ("await x; assert y || while not y do x = 1; x = 0 od", Possible, Absent),
        ("begin var mine = 1; while mine do skip od end || x = 1", Certain, Absent),
        ("while true do skip od || x = 1", Absent, Absent),
        ("while true do skip od || await x", Absent, Certain),
        ("while true do skip od || daemon await x", Absent, Absent),
        ("while true do x = 1 - x od || await x", Absent, Possible),
        ("while true do skip od || while not x do par skip || skip rap od", Absent, Absent),
        ("daemon while true do progress od || await x", Absent, Certain),
        ("daemon while true do skip od || await x", Certain, Absent),
    ] {
        let meaning = evaluate(&format!("var x, y; par {branches} rap"), EFFORT).unwrap();
        assert_eq!(meaning.prognosis(), Prognosis { livelock, starvation }, "{branches}");
    }
}
