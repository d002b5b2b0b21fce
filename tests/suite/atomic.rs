//! Atomic blocks, `await` and `choose`: on real threads, in schedules and races, and misused.

use std::collections::BTreeSet;

use ebbvm::{Options, Status};

use crate::support::{Desk, compile, json, round_trip};

/// Transfers in every direction, so that blocks meet their cells in every order. An auditor and a
/// plain reader look on.
const BANK: &str = "const n = 4;
    var rounds = 300, account[n] = 100, odd, audits;
    proc transfer(ref from, ref to_, amount) is
        atomic from -= amount; odd = 1; to_ += amount; odd = 0 end
    end
    par par each p = 0 to n - 1 do
            for i = 1 to rounds do transfer(account[(p + i) % n], account[choose(0, n - 1)], i) od
        rap
    ||  for i = 1 to rounds do
            atomic assert account[3] + account[1] + account[2] + account[0] == 100 * n end;
            fetch_add(audits, 1)
        od
    ||  for i = 1 to rounds do assert odd == 0 od
    rap";

/// A buffer of two places, whose blocks change things before they find that they must wait.
const BUFFER: &str = "var items = 200, place[2], count, head, sum, tries;
    par par each p = 1 to 2 do
            for i = 1 to items do
                atomic tries += 1; await count < 2; place[(head + count) % 2] = i; count += 1 end
            od
        rap
    ||  par each c = 1 to 2 do
            for i = 1 to items do
                atomic sum += place[head]; head = 1 - head; wait count end
            od
        rap
    rap;
    assert sum == items * (items + 1);
    assert tries == 2 * items";

/// Locks, prints and choices inside blocks, beside the same outside them.
const MIXED: &str = "var rounds = 50, fork[3], eaten, token;
    par each p = 0 to 2 do
        for i = 1 to rounds do
            if p == 0 then lock fork[0]; lock fork[1]
            else atomic print(p); lock fork[p]; lock fork[(p + 1) % 3] end
            fi;
            while not cas(token, 0, p + 1) do await token == 0 od;
            eaten += 1;
            assert exchange(token, 0) == p + 1;
            atomic await choose(0, 3) == p; unlock fork[p] end;
            unlock fork[(p + 1) % 3]
        od
    rap;
    assert eaten == 3 * rounds";

fn assert_finishes(source: &str, options: impl Fn() -> Options<'static>) {
    let program = compile(source);
    for outcome in [program.run(options()).unwrap(), round_trip(&program, options())] {
        assert_eq!(outcome.status(), Status::Finished, "{outcome:?}");
    }
}

#[test]
fn contended_blocks_are_isolated_and_go_back() {
    for source in [BANK, BUFFER, MIXED] {
        for threads in [1, 2, 3, 64] {
            assert_finishes(source, || Options::new().max_threads(threads));
        }
        for seed in 0..5 {
            assert_finishes(source, || Options::new().seed(seed));
        }
    }
}

/// `ROUND_TRIPS` asks for a long soak.
#[test]
fn threaded_round_trips_with_blocks_never_go_wrong() {
    let trips = std::env::var("ROUND_TRIPS").map_or(300, |trips| trips.parse().unwrap());
    let smaller = |source: &str| {
        let source = source.replace("rounds = 300", "rounds = 12");
        compile(&source.replace("items = 200", "items = 12").replace("rounds = 50", "rounds = 6"))
    };
    let programs = [BANK, BUFFER, MIXED].map(smaller);
    for trip in 0..trips {
        let outcome = round_trip(&programs[trip % 3], Options::new().max_threads(2 + trip % 4));
        assert_eq!(outcome.status(), Status::Finished, "{outcome:?}");
    }
}

#[test]
fn a_thousand_processes_wake_from_await() {
    let relay = "var next = 1000; par each me = 1 to 1000 do await next == me; next = me - 1 rap";
    let crowd = "var go, woken;
        par par each p = 1 to 1000 do await go; fetch_add(woken, 1) rap || go = 1 rap;
        assert woken == 1000";
    for source in [relay, crowd] {
        assert_finishes(source, Options::new);
    }
}

#[test]
fn a_block_that_cannot_go_on_has_done_nothing() {
    let program = compile("var x, m = 1; par atomic x = 1; print(x); lock m end || await x rap");
    for options in [Options::new(), Options::new().seed(1)] {
        let outcome = round_trip(&program, options);
        assert_eq!(outcome.status(), Status::Deadlock);
        assert_eq!(outcome.output(), "");
    }
}

#[test]
fn no_process_sees_half_of_a_block_that_fails() {
    let program = compile(
        "var x;
        par for i = 1 to 200 do atomic x = 1; assert i < 200; x = 0 end od
        ||  while true do if x then print(\"seen\") fi od
        ||  await x; print(\"woken\")
        rap",
    );
    for _ in 0..200 {
        let outcome = round_trip(&program, Options::new());
        assert_eq!((outcome.status(), outcome.output()), (Status::Assertion, ""));
    }
}

#[test]
fn a_seed_repeats_its_choices_and_seeds_reach_every_value() {
    let program =
        compile("var x = choose(-2, 2), y; atomic y = choose(1, 9); await y % 3 == 0 end");
    let run = |seed| json(round_trip(&program, Options::new().seed(seed)).vars()).to_string();
    assert_eq!(run(7), run(7));
    assert_eq!((0..300).map(run).collect::<BTreeSet<_>>().len(), 5 * 3);
}

#[test]
fn choose_spans_all_integers() {
    let source = "var low = -9223372036854775807 - 1, x = choose(low, 9223372036854775807);";
    assert_finishes(source, Options::new);
}

#[test]
fn a_schedule_shows_a_block_as_one_step_and_a_choice_with_its_value() {
    let source = "var x, y = 5;\n\
        par atomic x = y + 1; y = 0 end\n\
        ||  assert x + choose(1, 2) != 8\n\
        rap";
    let ran = Desk::new().feed("explore -", source);
    assert_eq!(ran.code, 1);
    insta::assert_snapshot!(ran.out + &ran.err);
}

fn racing_variables(source: &str) -> Vec<String> {
    let ran = Desk::new().feed("races - --json", source).json();
    assert_eq!(ran["complete"], true);
    let name = |race: &serde_json::Value| race["variable"].as_str().unwrap().to_owned();
    let names: BTreeSet<String> = ran["races"].as_array().unwrap().iter().map(name).collect();
    names.into_iter().collect()
}

#[test]
fn blocks_synchronise() {
    for (source, racing) in [
        ("var x; par atomic x += 1 end || atomic x += 1 end || fetch_add(x, 1) rap", &[][..]),
        ("var x; par atomic x += 1 end || x = 5 rap", &["x"]),
        ("var d, f; par d = 1; atomic f = 1 end || await f; print(d) rap", &[]),
        ("var d, f; par d = 1; atomic f = 1 end || atomic print(f) end; print(d) rap", &["d"]),
        ("var d, f, g; par d = 1; atomic f = 1 end || atomic g = 1 end; print(d) rap", &["d"]),
        ("var d, m; par each p = 1 to 2 do await cas(m, 0, 1); d += 1; exchange(m, 0) rap", &[]),
        ("var d, m; par each p = 1 to 2 do if try_lock(m) then d += 1; unlock m fi rap", &[]),
        ("var a[2]; proc f(ref x) is x += 1 end par f(a[0]) || f(a[1]) rap", &[]),
        ("var a[2]; proc f(ref x) is x += 1 end par f(a[1]) || f(a[1]) rap", &["a[1]"]),
    ] {
        assert_eq!(racing_variables(source), racing, "{source}");
    }
}

#[test]
fn each_misuse_gets_a_located_error_or_a_limit() {
    let forking = "proc f() is par skip || skip rap end\natomic f() end";
    for (source, said) in [
        ("skip;\natomic par skip || skip rap end", "`par`"),
        (forking, "`par`"),
        ("while true do\npar break || skip rap od", "`break`"),
        ("var a[2]; proc f(x) is skip end\nf(a)", "`ref x`"),
        ("var n;\nprint(choose(1, n))", "`choose(1, 0)`"),
        ("var n;\npar atomic print(choose(1, n)) end || skip rap", "`choose(1, 0)`"),
        ("var x;\npar atomic while true do x = 1 - x od end || x = 1 rap", "limit"),
        ("var x;\natomic await choose(0, 9223372036854775807) < 0 end", "limit"),
    ] {
        for command in ["run", "run --seed 1", "run --record run.ebb", "explore"] {
            let ran = Desk::with("misuse.par", source)
                .ebb(&format!("{command} misuse.par --max-steps 20000"));
            let report = format!("{}{}", ran.out, ran.err);
            assert!(report.contains(said), "{command} {source}: {report}");
            assert_ne!(ran.code, 0, "{command} {source}: {report}");
            let is_located = report.contains("misuse.par:") || report.contains("line ");
            assert!(is_located || said == "limit", "{command}: {report}");
        }
    }
}

#[test]
fn a_block_that_never_ends_reaches_a_limit_of_its_own() {
    let program = compile("var x; par atomic while true do skip od end || x = 1 rap");
    assert_eq!(program.run(Options::new()).unwrap().status(), Status::Limit);
}

#[test]
fn a_run_that_comes_to_a_par_inside_a_block_replays() {
    let program = compile("proc f() is par skip || skip rap end\natomic f() end");
    let outcome = round_trip(&program, Options::new());
    assert_eq!((outcome.status(), outcome.line()), (Status::Error, Some(1)));
}

#[test]
fn the_search_finds_a_race_of_a_write_with_what_it_enables() {
    for waiter in ["await x == 1", "wait x", "atomic if x then print(y) fi; await x end"] {
        let source =
            format!("var x, y; if choose(1, 5000) == 777 then par x = 1 || {waiter} rap fi");
        assert_eq!(racing_variables(&source), ["x"], "{waiter}");
    }
}

#[test]
fn a_block_can_take_data_out_of_shared_use() {
    let source = "var d, mine;
        par atomic if not mine then d = 1 fi end || atomic mine = true end; print(d) rap";
    assert_eq!(racing_variables(source), [""; 0]);
}

#[test]
fn the_limit_on_states_bounds_a_vast_choice() {
    let source = "var x = choose(1, 1000000000000); x = 0";
    let ran = Desk::new().feed("explore - --max-states 20 --json", source);
    assert_eq!((ran.code, &ran.json()["complete"]), (3, &false.into()));
}

#[test]
fn a_probe_that_misses_accesses_through_a_reference_gets_a_warning() {
    let desk = Desk::with("a.par", "var x; proc f(ref r) is r = 2 end x = 1; f(x)");
    for (names, is_warned) in [("x", true), ("x, r", false), ("*", false)] {
        desk.write("probes.txt", format!("on write {names} do skip od"));
        let ran = desk.ebb("run a.par --probes probes.txt");
        assert_eq!((ran.code, ran.err.contains("through `ref r`")), (0, is_warned), "{ran:?}");
    }
}
