//! Livelock and starvation: single programs, their reports and their recordings.

use ebbvm::{Options, Search, Status, Verdict};

use crate::support::{Desk, compile, json};

const FLAGS: &str =
    "var a, b;\npar a = 1; while b do skip od; a = 0\n||  b = 1; while a do skip od; b = 0\nrap";

/// The hangs of a program, each with whether it is certain and with the lines involved. They must be
/// the same with and without reduction, and each must be saved and go back.
fn hangs(source: &str, starvation: bool) -> Vec<(Status, bool, Vec<u64>)> {
    let program = compile(source);
    let desk = Desk::new();
    let [reduced, full] = [true, false].map(|reduce| {
        let search = Search::new().reduce(reduce).starvation(starvation);
        let exploration = program.explore(search, Options::new());
        assert!(exploration.is_complete(), "{:?}\n{source}", exploration.gap());
        let mut hangs = Vec::new();
        for found in exploration.outcomes().map(|found| found.simplified()) {
            let outcome = found.outcome().unwrap();
            let Some(is_certain) = outcome.is_certain() else { continue };
            found.save(desk.path("hang.ebb")).unwrap().back(Options::new()).unwrap();
            let processes = json(&outcome)["processes"].as_array().unwrap().clone();
            let lines = processes.iter().map(|process| process["line"].as_u64().unwrap());
            hangs.push((outcome.status(), is_certain, lines.collect()));
        }
        hangs
    });
    assert_eq!(reduced, full, "{source}");
    reduced
}

#[test]
fn a_livelock_names_the_loop_that_repeats() {
    let certain = |lines: &[u64]| vec![(Status::Livelock, true, lines.to_vec())];
    assert_eq!(hangs(FLAGS, false), certain(&[2, 3]));
    // With no shared access at all.
    assert_eq!(hangs("var x = 1;\nwhile x do skip od", false), certain(&[2]));
    // Not the loop in the routine, which ends every time.
    let polling = "var done;\nfunc look() is var i;\nwhile i < 2 do look += done; i += 1 od\nreturn\n\
        par\nwhile not look() do skip od || done = 0 rap";
    assert_eq!(hangs(polling, false), certain(&[6]));
    // The branches come and go, so it is their parent's loop.
    assert_eq!(hangs("var x = 1, y;\nwhile x do\npar y = 0 || y = 0 rap od", false), certain(&[2]));
    assert_eq!(hangs("var x = 1;\nwhile x do\npar skip || skip rap od", false), certain(&[2]));
    assert_eq!(
        hangs("var x = 1, s;\nwhile x do\npar daemon wait s || skip rap od", false),
        certain(&[2])
    );
    // A daemon that can always step is never ended, and its passes are no progress.
    assert_eq!(
        hangs("var x;\npar daemon\nwhile true do x = 1 - x od || skip rap", false),
        certain(&[3])
    );
    // Records that nothing reaches are no part of the state.
    let allocating = "record N(v); var p, stop;\npar while not stop do p = N(0) od || stop = 0 rap";
    assert_eq!(hangs(allocating, false), certain(&[2]));
}

#[test]
fn fair_runs_that_end_or_make_progress_are_no_hangs() {
    for source in [
        "var go; par while not go do skip od || go = 1 rap",
        "var held; par each p = 1 to 3 do while exchange(held, 1) do skip od; held = 0 rap",
        "while choose(0, 9) do skip od",
        "var x; par while x != 2 do x = choose(0, 2) od || while x != 2 do skip od rap",
        "var go; par while not go do atomic go = choose(0, 1) end od || skip rap",
        "while true do skip od",
        "var x; while true do par x = 0 || x = 1 rap od",
        "var x = 1; par daemon while x do progress od || skip rap",
        "var c = channel(0); par daemon while true do receive(c) od || while true do send(c, 1) od rap",
    ] {
        assert_eq!(hangs(source, false), [], "{source}");
    }
}

#[test]
fn a_scheduler_can_answer_a_choice() {
    // Whatever is chosen, the other process can set `x` to that before the test.
    let source = "var x, done;\npar while not done do begin var c = choose(0, 1); if x != c then done = 1 fi end od\n\
        || while not done do x = 1 - x od rap";
    assert_eq!(hangs(source, false), [(Status::Livelock, false, vec![2, 3])]);
}

#[test]
fn starvation_is_reported_if_certain_or_asked_for() {
    let passed_over = "var go;\npar await go\n|| while true do go = 1 - go od rap";
    assert_eq!(hangs(passed_over, false), []);
    assert_eq!(hangs(passed_over, true), [(Status::Starvation, false, vec![2])]);
    let never = "var go;\npar while not go do skip od\n|| while true do skip od rap";
    assert_eq!(hangs(never, false), [(Status::Starvation, true, vec![2])]);
    assert_eq!(hangs("var s;\npar daemon wait s\n|| while true do skip od rap", true), []);
}

#[test]
fn a_search_that_is_cut_short_reports_what_it_has_found_and_is_never_complete() {
    let endless = "var n, x, stop; par while not stop do x = 1 od; while true do n += 1; x = n od || stop = choose(0, 1); x = 0 rap";
    let program = compile(endless);
    let exploration = program.explore(Search::new().max_states(5000), Options::new());
    assert!(!exploration.is_complete());
    let statuses: Vec<_> =
        exploration.outcomes().map(|found| found.outcome().unwrap().status()).collect();
    assert_eq!(statuses, [Status::Livelock]);

    let large = compile(
        "var x[4]; par each p = 0 to 3 do while true do x[p] = (x[(p + 1) % 4] + 1) % 50 od rap",
    );
    let exploration = large.explore(Search::new(), Options::new().max_memory(2 << 20));
    assert_eq!(exploration.verdict(), Verdict::Incomplete);
    assert!(exploration.gap().unwrap().contains("--max-memory"));
}

#[test]
fn a_process_that_halts_where_it_stands_is_no_hang() {
    let use_after_free =
        "record N(v); var p = N(1), q; par q = p.v || free(p); while not q do skip od rap";
    assert_eq!(hangs(use_after_free, true), []);
    let long_block = compile(
        "var x, i; par atomic while i < 5000 do i += 1 od end; x = 1 || while not x do skip od rap",
    );
    let exploration = long_block.explore(Search::new(), Options::new().max_steps(1000));
    assert_eq!(exploration.verdict(), Verdict::Incomplete);
}

#[test]
fn a_lap_that_is_longer_than_the_step_limit_blames_that_limit() {
    // The lap has to take every way of each choice, so it is longer than any path of the search.
    let program =
        compile("var x, y; par while x < 4 do x = choose(0, 3); y = choose(0, 3) od || skip rap");
    let mut verdicts = Vec::new();
    for steps in 1..400 {
        let exploration = program.explore(Search::new(), Options::new().max_steps(steps));
        let gap = exploration.gap();
        assert!(gap.as_ref().is_none_or(|gap| gap.contains("--max-steps")), "{steps}: {gap:?}");
        verdicts.push(exploration.verdict());
    }
    verdicts.dedup();
    assert_eq!(verdicts.first(), Some(&Verdict::Incomplete));
    assert_eq!(verdicts.last(), Some(&Verdict::Failure));
    assert!(!verdicts.contains(&Verdict::Complete));
}

#[test]
fn a_hang_is_listed_saved_and_replayed() {
    let desk = Desk::with("flags.par", FLAGS);
    let explored = desk.ebb("explore flags.par --json --save found");
    assert_eq!(explored.code, 1);
    let hang = &explored.json()["outcomes"][0];
    assert_eq!(hang["status"], "livelock");
    assert_eq!(hang["schedule"].as_array().unwrap().len(), 2);
    assert_eq!(hang["cycle"].as_array().unwrap().len(), 2);
    let replayed = desk.ebb("replay found/outcome-1.ebb --json");
    assert_eq!(replayed.code, 1);
    for key in ["status", "certain", "processes"] {
        assert_eq!(replayed.json()[key], hang[key]);
    }
    assert_eq!(desk.ebb("back found/outcome-1.ebb").code, 0);

    let debugged = desk.feed("debug found/outcome-1.ebb", "goto cycle\nprint a + b\ncontinue\n");
    assert!(debugged.out.contains("steps can repeat for ever"), "{debugged:?}");
    assert!(
        debugged.out.contains("a + b = 2") && debugged.out.contains("livelock"),
        "{debugged:?}"
    );

    let unchecked = desk.ebb("explore flags.par --no-liveness");
    assert_eq!(unchecked.code, 0);
    assert!(unchecked.out.contains("livelock and starvation were not checked"));
}

#[test]
fn a_run_at_the_step_limit_says_where_each_process_was() {
    let desk =
        Desk::with("stuck.par", "var a, m = 1;\npar lock m; a = 1\n|| while not a do skip od rap");
    let ran = desk.ebb("run stuck.par --max-steps 1000 --seed 1");
    let sampled = desk.ebb("explore stuck.par --max-steps 1000 --seeds 0..3");
    for (code, report) in [(ran.code, ran.err), (sampled.code, sampled.out)] {
        assert_eq!(code, 3);
        assert!(report.contains("process 0.1 was at line 2"), "{report}");
        assert!(
            report.contains("of the loop at line 3") && report.contains("`ebb explore`"),
            "{report}"
        );
    }
}
