//! The reports of `explore`, and what `why` makes of a failure.

use ebbvm::{Options, Search};
use proptest::prelude::*;
use unicode_width::UnicodeWidthStr;

use crate::blocks::{models, structures};
use crate::support::{Desk, Tally, compile, json, root, seeded};

const LOST_UPDATE: &str = "var count;
proc add(n) is
    var seen = count;
    count = seen + n
end
par add(1) || add(3) rap;
assert count == 4";

fn explore(arguments: &str) -> String {
    let desk = Desk::with("lost_update.par", LOST_UPDATE);
    desk.ebb(&format!(
        "explore {}",
        arguments.replace("programs", &root().join("programs").to_string_lossy())
    ))
    .out
}

#[test]
fn the_report_alone_names_each_classic_cause_within_80_columns() {
    for (name, arguments, cause) in [
        ("lost_update", "lost_update.par", "lost update: "),
        ("aba", "programs/lock_free/treiber_stack.par --set recycled=1", "ABA: top changed"),
        ("lost_wakeup", "programs/monitors/lost_wakeup.par --set unlocked=1", "lost wake-up: "),
        ("deadlock", "programs/semaphores/philosophers.par --set seats=5", "circular wait: "),
        (
            "stale_test",
            "programs/mutual_exclusion/test_and_set.par --set two_steps=1",
            "stale test: ",
        ),
        (
            "use_after_free",
            "programs/lock_free/use_after_free.par --set hasty=1",
            "use after free: ",
        ),
        (
            "missing_unlock",
            "programs/monitors/nested_monitors.par --set nested=1",
            "missing unlock: ",
        ),
    ] {
        let report = explore(arguments);
        assert!(report.contains(cause), "{report}");
        assert!(report.lines().all(|line| line.width() <= 80), "{report}");
        insta::assert_snapshot!(name, report);
    }
}

/// The cause that the first failure of a program is put down to.
fn cause(source: &str) -> Option<String> {
    let program = compile(source);
    let exploration = program.explore(Search::new(), Options::new());
    let failure = exploration.outcomes().next().unwrap().simplified();
    let explanation = failure.recording().unwrap().explain(Options::new()).unwrap().unwrap();
    Some(explanation.cause()?.split(':').next()?.into())
}

#[test]
fn no_classic_cause_is_named_where_there_is_none() {
    for source in [
        // The race on `noise` has nothing to do with the assertion.
        "var noise, x; par noise += 1; x = 1 || noise += 1 rap; assert x == 2",
        "var x, m; par each i = 1 to 2 do lock m; x += 1; unlock m rap; assert x == 3",
        "var x; par each i = 1 to 2 do
            while 1 do begin var old = x; if cas(x, old, old + 1) then break fi end od
        rap; assert x == 3",
        // The waiter has looked since the `notify`, and waits for an item that never comes.
        "var n, m, c; par lock m; n = 1; notify(c); unlock m
        || await n; lock m; n -= 1; while n == 0 do cond_wait(c, m) od; unlock m rap",
    ] {
        assert_eq!(cause(source), None, "{source}");
    }
}

#[test]
fn a_cause_is_found_behind_calls_copies_and_messages() {
    let source = "var x, result = channel(1), seen;
        func get() is return x
        proc set(ref p, value) is p = value end
        func double(n) is return 2 * n
        par par each i = 1 to 2 do set(x, get() + 1) rap; send(result, double(x))
        ||  seen = receive(result)
        rap;
        assert seen == 4";
    assert_eq!(cause(source).as_deref(), Some("lost update"));
}

#[test]
fn why_explains_a_long_threaded_run_and_goes_further_back() {
    let program = compile(
        "var x; par each k = 1 to 2 do for i = 1 to 2000 do x += 1 od rap; assert x == 4000",
    );
    let (_, recording) = program.record(Options::new().seed(1)).unwrap();
    let mut debugger = recording.debug(Options::new()).unwrap();
    let first = debugger.execute("why").unwrap();
    assert!(first.starts_with("lost update") && first.lines().count() < 12, "{first}");
    let second = debugger.execute("why").unwrap();
    assert!(second.lines().all(|line| !line.contains("step") || !first.contains(line)), "{second}");
    // Any other command starts the chain afresh, and it does not matter where the session stands.
    debugger.execute("goto 5").unwrap();
    assert_eq!(debugger.execute("why").unwrap(), first);
}

#[test]
fn why_follows_the_chain_from_a_place() {
    let program = compile("var a, b, c, d;\na = 7;\nd = 1;\nb = a + 1;\nc = b * 2");
    let mut debugger = program.debug(Options::new()).unwrap();
    debugger.execute("continue").unwrap();
    assert!(debugger.execute("why").unwrap_err().to_string().contains("has not failed"));
    debugger.execute("why c").unwrap();
    let chain = debugger.execute("why").unwrap();
    assert_eq!(chain, "  step 0  line 2  0 wrote a = 7\n  step 2  line 4  0 wrote b = 8\n");
    assert_eq!(debugger.execute("why").unwrap(), "nothing earlier has led to it\n");
}

#[test]
fn a_failed_assertion_shows_what_it_compared() {
    for (condition, shown) in [
        ("count == 4", "`count` was 3, in"),
        ("limit < count", "`limit` was 9 and `count` was 3, in"),
        ("(count + 1) * 2 == a[1]", "`(count + 1) * 2` was 8 and `a[1]` was 6, in"),
        ("count > 0 and a[0] > 5", "`a[0]` was 5, in"),
        ("count == 0 or box == nil", "`box` was Box#1, in"),
        ("not count", "`count` was 3, in"),
    ] {
        let source = format!(
            "const limit = 9; record Box(v); var count = 3, a = [5, 6], box = Box(0);
            par assert {condition} || if 0 then count = 0 fi rap"
        );
        let report = compile(&source).run(Options::new()).unwrap().render(false).unwrap();
        assert!(report.contains(shown), "{report}");
    }
}

#[test]
fn an_assertion_shows_the_value_that_it_read_and_not_a_later_one() {
    let program = compile("var x, y; par assert x == y || x = 1; y = 1 rap");
    let failures = Tally::new("failed");
    for seed in 0..200 {
        let outcome = json(program.run(Options::new().seed(seed)).unwrap());
        if let Some(values) = outcome["values"].as_array() {
            assert_ne!(values[0]["value"], values[1]["value"]);
            failures.count();
        }
    }
    failures.assert_at_least(10);
}

#[test]
fn many_outcomes_are_summed_up_and_failures_come_last() {
    let source = "var a[4], same = 7; par each i = 0 to 3 do a[i] = choose(0, 5) rap; assert a[0] + a[1] < 10";
    let desk = Desk::with("p.par", source);
    let report = desk.ebb("explore p.par").out;
    assert!(report.starts_with("1,260 outcomes finish. All have:\n  same = 7\n"), "{report}");
    assert!(report.lines().count() < 40, "{report}");
    let all = desk.ebb("explore p.par --all").out;
    let headings: Vec<&str> = all.lines().filter(|line| line.starts_with("outcome")).collect();
    assert_eq!(headings.len(), 1261);
    assert!(headings[1260].contains("assertion failed"));
    assert_eq!(desk.ebb("explore p.par --json").json()["outcomes"].as_array().unwrap().len(), 1261);
}

#[test]
fn each_step_of_a_schedule_and_of_an_explanation_is_one_that_goto_takes() {
    let steps = Tally::new("were steps of a schedule");
    let explained = Tally::new("were explained");
    proptest!(seeded(300), |(text in prop_oneof![models(), structures()])| {
        let program = compile(&text.0);
        let exploration = program.explore(Search::new().max_states(2000), Options::new().max_threads(1));
        for found in exploration.outcomes().take(2) {
            let recording = found.recording().unwrap();
            let mut debugger = recording.debug(Options::new()).unwrap();
            let end = debugger.position();
            let rows = [Some(found.schedule()), found.cycle()].into_iter().flatten().map(json);
            let rows: Vec<_> = rows.flat_map(|rows| rows.as_array().unwrap().clone()).collect();
            for row in rows {
                let position = debugger.execute(&format!("goto {}", row["step"])).unwrap();
                let expected = format!("step {}, process {}", row["step"], row["process"].as_str().unwrap());
                let is_there = position.split([',', '\n']).take(2).collect::<Vec<_>>().join(",") == expected;
                let is_at_end = end.contains(&format!("step {},", row["step"]));
                prop_assert!(is_there || is_at_end, "{} {}", row, position);
                steps.count_if(is_there);
            }
            let explanation = recording.explain(Options::new()).unwrap();
            prop_assert_eq!(explanation.is_some(), found.is_failure());
            explained.count_if(explanation.is_some_and(|explanation| json(explanation)["steps"][1].is_object()));
        }
    });
    steps.assert_at_least(1000);
    explained.assert_at_least(50);
}
