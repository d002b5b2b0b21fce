//! Large searches: how many states the families of the benchmark take, very deep ones, and what a long one shows.

use std::sync::Mutex;

use ebbvm::{Options, Search, Verdict};

use crate::support::{Desk, compile, text};

fn family(name: &str) -> String {
    text(format!("benches/workloads/families/{name}.par"))
}

fn states(name: &str, settings: &str) -> u64 {
    let desk = Desk::with("p.par", family(name));
    let result = desk.ebb(&format!("explore p.par --json --max-states 100000 {settings}")).json();
    assert_eq!(result["verdict"], "complete", "{name}");
    result["states"].as_u64().unwrap()
}

#[test]
fn symmetric_and_independent_processes_take_few_states() {
    for (name, size, most) in [
        ("counter", 60, 60),
        ("philosophers", 12, 1000),
        ("pairs", 60, 60),
        ("indexer", 14, 20),
        ("relay", 20, 1),
        ("clients", 30, 30),
        ("stack", 4, 2000),
        ("accounts", 8, 300),
    ] {
        let states = states(name, &format!("--set n={size}"));
        assert!(states <= most, "{name} takes {states} states");
    }
}

#[test]
fn a_variable_that_is_not_read_again_costs_no_state() {
    assert_eq!(states("unused", ""), states("unused", "--set clear=1"));
}

#[test]
fn a_shallow_bug_is_found_among_very_many_states() {
    let desk = Desk::with("p.par", family("shallow"));
    let ran = desk.ebb("explore p.par --first --json --max-states 2000000 --save found");
    assert_eq!(ran.json()["outcomes"][0]["status"], "assertion");
    assert_eq!(desk.ebb("replay found/outcome-1.ebb").code, 1);
}

#[test]
fn a_deep_search_fits_in_little_memory_and_finds_its_way_back() {
    // Its path is long enough for the trail, the agenda and the history to be packed.
    let desk = Desk::with("p.par", family("dials"));
    let ran =
        desk.ebb("explore p.par --set n=400 --no-liveness --json --max-threads 1 --max-memory 12M");
    assert_eq!(ran.json()["verdict"], "complete");
    assert_eq!(ran.json()["states"], 400 * 400);
}

#[test]
fn branches_with_long_histories_merge_and_come_apart_again() {
    let source = "var a, b, c, seen;
        par par for i = 1 to 30000 do atomic a += i end od; c = 1
            ||  for i = 1 to 30000 do b = b + i od; c = 2
            rap
        ||  seen = c
        rap;
        assert a == b";
    let program = compile(source);
    let exploration = program.explore(Search::new(), Options::new());
    assert_eq!(exploration.verdict(), Verdict::Complete);
    // `c` ends as 1 or 2, and is seen as 0, 1 or 2.
    assert_eq!(exploration.outcomes().count(), 6);
}

#[test]
fn a_hang_is_found_behind_many_states_that_lie_on_no_cycle() {
    let source = "var count, done;
        par each p = 1 to 3 do
            for i = 1 to 4 do count = count + 1 od;
            fetch_add(done, 1);
            while done < 3 or count == 2 do skip od
        rap";
    let desk = Desk::with("p.par", source);
    let result = desk.ebb("explore p.par --json").json();
    assert!(result["states"].as_u64().unwrap() > 20_000);
    assert_eq!(result["outcomes"][0]["status"], "livelock");
    assert_eq!(result["outcomes"][0]["certain"], true);
}

#[test]
fn a_search_that_is_cut_short_names_what_takes_many_values() {
    let source = "var ticket, flag;\npar while true do ticket += 1 od\n|| while true do flag = ticket % 2 od rap";
    let ran = Desk::with("p.par", source).ebb("explore p.par --max-states 20000");
    let all = ran.out + &ran.err;
    let (_, hint) = all.split_once("took the most values").expect("a hint");
    assert!(hint.lines().nth(1).unwrap().ends_with("ticket, declared on line 1"), "{hint}");
    assert_eq!(ran.code, 3);
}

#[test]
fn a_watcher_sees_states_memory_and_failures() {
    let program = compile(&(family("racers").replace("n = 8", "n = 4") + "; assert count > 2"));
    let last = Mutex::new(None);
    let watch = |standing| *last.lock().unwrap() = Some(standing);
    program.explore(Search::new().watch(&watch), Options::new());
    let last = last.into_inner().unwrap().unwrap();
    assert!(last.covered > 1000 && last.memory > 8 * last.covered, "{last:?}");
    assert_eq!((last.outcomes, last.failures), (11, 1));
}

#[test]
fn a_long_cycle_of_one_process_takes_few_states() {
    check_long_cycle(
        "var x;
        par begin var t; while x == 0 do t = (t + 1) % 5000 od end || await x == 1; x = 2 rap",
    );
    check_long_cycle("record Node(next); var head = Node(nil), x;
        begin var t = head; for i = 1 to 700 do t.next = Node(nil); t = t.next od; t.next = head end;
        par begin var t = head; while x == 0 do t = t.next od end || await x == 1; x = 2 rap");
}

fn check_long_cycle(source: &str) {
    let result = Desk::with("p.par", source).ebb("explore p.par --json").json();
    assert_eq!(result["outcomes"][0]["status"], "livelock");
    assert!(result["states"].as_u64().unwrap() < 100, "{}", result["states"]);
}
