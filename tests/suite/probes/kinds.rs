//! Each kind of probe, in both languages and in each command.

use ebbvm::{Options, Search, Status, Verdict};

use super::{probes, weave, woven};
use crate::support::{Desk, compile, json, round_trip, text};

const FACTORIAL: &str = "var r;
func fact(n) is
    if n == 0 then fact = 1
    else fact = n * fact(n - 1) fi
return
func twice(k) is twice = 2 * fact(k) return
r = fact(1) + twice(2)";

const COUNTER: &str = "class Counter
    int count
    int[] log
    method bump(int by)
        count += by
        log[1] ^= count
class Main
    Counter c
    method main()
        new Counter c
        new int[2] c.log
        call c::bump(5)
        uncall c::bump(5)";

/// What a run with these probes prints, which is also what they print on a replay of one without.
pub(super) fn output(source: &str, text: &str) -> String {
    let outcome = round_trip(&woven(source, text), Options::new().seed(1));
    let (_, recording) = compile(source).record(Options::new().seed(1)).unwrap();
    let late = recording.probe(&probes(text)).unwrap().replay(Options::new()).unwrap();
    assert_eq!((late.output(), late.vars()), (outcome.output(), outcome.vars()));
    outcome.output().replace('\n', "|")
}

#[test]
fn a_variable_is_traced_with_the_calls_under_way() {
    assert_eq!(
        output(FACTORIAL, "on read n if $line == 3 do print($stack, $value) od"),
        "[fact] 1|[fact, fact] 0|[fact, twice] 2|[fact, fact, twice] 1|[fact, fact, fact, twice] 0|"
    );
}

#[test]
fn advice_runs_before_and_after_a_routine() {
    let text = r#"var calls;
        before fact do calls = calls + 1; print("enter", n) od
        after fact do print("result", $result) od
        at end do print(calls, r) od"#;
    assert_eq!(
        output(FACTORIAL, text),
        "enter 1|enter 0|result 1|result 1|enter 2|enter 1|enter 0|result 1|result 1|result 2|5 5|"
    );
}

#[test]
fn within_picks_the_calls_under_another() {
    assert_eq!(
        output(FACTORIAL, "after fact within twice do print(n, $result) od"),
        "0 1|1 1|2 2|"
    );
    assert_eq!(output(FACTORIAL, "before fact within fact do print(n) od"), "0|1|0|");
    assert_eq!(output(FACTORIAL, "before fact within fact within twice do print(n) od"), "1|0|");
}

#[test]
fn advice_is_told_its_join_point() {
    assert_eq!(
        output(
            FACTORIAL,
            "before * if $line == 6 do print($name, $line, $process, $path, $uncall) od"
        ),
        "twice 6 0 f2.c4.b1.E 0|"
    );
}

#[test]
fn a_probe_applies_only_where_it_has_what_it_uses() {
    assert_eq!(output(COUNTER, "on write log do print($index) od"), "1|1|");
    let source = "proc p() is skip end func f() is f = 3 return func g() is skip return call p(); print(f(), g())";
    assert_eq!(
        output(source, r#"after * if $name != "g" do print($name, $result) od"#),
        "f 3|3 0|"
    );
}

#[test]
fn a_probe_with_no_advice_describes_its_hits() {
    assert_eq!(
        output(
            "var a[2];\nfunc f(i) is f = i return\na[f(1)] = a[0] + 7",
            "on write a on read a before f after f at 3 at end"
        ),
        "line 3, process 0|line 2, process 0: enter f(i = 1)|line 2, process 0: leave f(i = 1) = 1|\
         line 3, process 0: read a[0] = 0|line 3, process 0: a[1]: 0 -> 7|line 3, process 0: end|"
    );
}

#[test]
fn a_method_is_advised_in_both_directions() {
    let text = r#"before Counter::bump do print("in", $uncall, by, count, $stack) od
        after bump do print("out", count, log[1], this) od
        on write log within bump do print($old, $new) od
        at end do print(c, c.count, c == nil, c.log[1] + 1) od"#;
    assert_eq!(
        output(COUNTER, text),
        "in 0 5 0 [Counter::bump, Main::main]|0 5|out 5 5 <Counter>|\
         in 1 5 5 [~Counter::bump, Main::main]|5 0|out 0 0 <Counter>|<Counter> 0 0 1|"
    );
    assert_eq!(output(COUNTER, "on read count if $uncall"), "line 6, process 0: read count = 5|");
    assert_eq!(output(COUNTER, "on write log if $line == 6 do print($index) od"), "1|1|");
}

#[test]
fn probes_have_arrays_and_routines_with_plain_integers_in_roopl_too() {
    let text = "var seen[8], big = 9223372036854775807;
        func sum() is for i = 0 to 7 do sum = sum + i * seen[i] od return
        on write count do seen[$new] = seen[$new] + 1 od
        at end do print(sum(), seen[0], big) od";
    assert_eq!(output(COUNTER, text), "5 1 9223372036854775807|");
}

#[test]
fn within_holds_across_a_par_and_only_for_its_own_branches() {
    let source = "var x;
        proc g(k) is x = k end
        proc f() is par call g(1) || par call g(2) || call g(3) rap rap end
        par call f() || call g(4) rap; call g(5)";
    let program =
        woven(source, "var sum; after g within f do sum = sum + k od at end do print(sum) od");
    for seed in 0..50 {
        assert_eq!(round_trip(&program, Options::new().seed(seed)).output(), "6\n");
    }
    assert_eq!(
        output(source, "before g if $process == 0.1.2.1 do print(k, $stack) od"),
        "2 [g, f]|"
    );
}

#[test]
fn advice_is_atomic() {
    let source = "var x; par each p = 1 to 4 do for i = 1 to 500 do x = x + 1 od rap";
    let program =
        woven(source, "var n; on write x do n = n + 1; assert x == $new od at end do print(n) od");
    assert_eq!(round_trip(&program, Options::new()).output(), "2000\n");
}

#[test]
fn the_steps_of_advice_do_not_count_but_must_end() {
    let busy = woven("var x; x = 1", "on write x do for i = 1 to 1000 do skip od od");
    assert_eq!(round_trip(&busy, Options::new().max_steps(0)).status(), Status::Finished);
    let endless = woven("var x; x = 1", "on write x do while 1 do skip od od").run(Options::new());
    assert_eq!(
        endless.unwrap().message().unwrap(),
        "the advice has not ended after 100000000 steps"
    );
}

#[test]
fn a_search_checks_an_invariant_that_the_program_does_not_state() {
    let exclusion = "var inside; at 3 do inside = inside + 1; assert inside == 1 od at 4 do inside = inside - 1 od";
    let verdict = |guard: &str| {
        let source =
            format!("var m; proc p() is\n{guard};\nskip;\nm = 0 end\npar call p() || call p() rap");
        woven(&source, exclusion).explore(Search::new(), Options::new()).verdict()
    };
    assert_eq!(verdict("while m do skip od; m = 1"), Verdict::Failure);
    assert_eq!(verdict("lock m"), Verdict::Complete);
}

#[test]
fn a_failure_that_a_search_saves_replays_with_its_probes() {
    let desk = Desk::with("t.par", text("programs/races/tickets.par"));
    desk.write("p", "// never\non write seats do\n  assert $new >= 0\nod");
    assert_eq!(desk.ebb("explore t.par --probes p --save found").code, 1);
    assert!(
        desk.feed("replay found/outcome-1.ebb --probes -", "on write seats")
            .out
            .ends_with("0 -> -1\n")
    );
    for again in ["", "--probes p"] {
        let ran = desk.ebb(&format!("replay found/outcome-1.ebb --json {again}"));
        assert_eq!(
            (ran.code, &ran.json()["line"], &ran.json()["probe"]),
            (1, &json(9), &serde_json::json!({"name": "p", "line": 3}))
        );
    }
    assert_eq!(desk.ebb("back found/outcome-1.ebb").out, "seats = 3\n");
    assert!(
        desk.feed("debug found/outcome-1.ebb", "reverse-continue\ncontinue")
            .out
            .ends_with("seats = seats - 1\n")
    );
}

#[test]
fn late_advice_that_fails_ends_the_replay() {
    let desk = Desk::with("t.par", text("programs/races/tickets.par"));
    desk.write("p", "on write seats do assert $new >= 0 od");
    assert_eq!(desk.ebb("run t.par --seed 0 --record r.ebb").code, 0);
    let ran = desk.ebb("replay r.ebb --probes p");
    assert!(
        ran.code == 1
            && ran.err.contains("p:1:19")
            && ran.err.contains("on line 9, `$new` was -1, in process 0.2"),
        "{ran:?}"
    );
    let ran = desk.feed("debug r.ebb", "probe on write seats if $new < 0 do skip od");
    assert!(ran.out.ends_with("step 24, process 0.2, line 9\n1 hit\n"), "{ran:?}");
    assert_eq!(desk.feed("races t.par --probes -", "on write seats do assert 0 od").code, 3);
    let ran = desk.feed("debug r.ebb", "probe on write seats do assert $new >= 0 od");
    assert!(ran.out.contains("the probe fails at step"), "{ran:?}");
}

#[test]
fn routines_that_no_probe_matches_keep_their_instructions() {
    // Jumps go to other numbers, so those are counted from the start of the routine.
    let routine = |program: &ebbvm::Program, name: &str| {
        let all = json(program.listing())["instructions"].as_array().unwrap().clone();
        let all: Vec<&str> = all.iter().map(|line| line["text"].as_str().unwrap()).collect();
        let first = all
            .iter()
            .position(|line| line.ends_with(name) && line.starts_with(['f', 'p']))
            .unwrap();
        let own = all[first..].iter().take_while(|line| !line.contains("_return"));
        let relative =
            |text: &&str| match text.rsplit_once(' ').map(|(rest, to)| (rest, to.parse::<i64>())) {
                Some(("jmp", Ok(_))) => "jmp".into(),
                Some((rest, Ok(to))) if rest.starts_with("jpc") => {
                    format!("{rest} {}", to - first as i64)
                }
                _ => text.to_string(),
            };
        own.map(relative).collect::<Vec<_>>()
    };
    let racy = "var x; proc p() is while x < 3 do x = x + 1 od end proc q() is skip end par call p() || call q() rap";
    for (source, text, untouched, touched) in [
        (FACTORIAL, "var n[3]; before twice do n[0] = k od on write r", "f1", "f2"),
        (FACTORIAL, "on read n if $line > 4 after twice", "f1", "f2"),
        (racy, "before q do print(x) od", "p1", "p2"),
        (COUNTER, "var k; before main do k = 1 od", "Counter::bump", "Main::main"),
    ] {
        let [plain, probed] = [compile(source), woven(source, text)];
        assert_eq!(routine(&plain, untouched), routine(&probed, untouched));
        assert_ne!(routine(&plain, touched), routine(&probed, touched));
    }
}

#[test]
fn what_is_known_at_a_join_point_is_folded() {
    let text = r#"after * if $line == 6 or $uncall do if $line > 5 then print($name, $line * 2) else print(r) fi od"#;
    let [plain, probed] =
        [compile(FACTORIAL), woven(FACTORIAL, text)].map(|program| program.listing().to_string());
    assert_eq!(probed.lines().count(), plain.lines().count() + 1);
    assert!(probed.contains(r#"say "twice 12\n""#), "{probed}");
}

#[test]
fn mistakes_point_into_the_probe() {
    let cases = [
        (FACTORIAL, "before fatc on read m at 5 after fact within twise"),
        (FACTORIAL, "before fact do r = 1 od"),
        (FACTORIAL, "before twice do print(n) od"),
        (FACTORIAL, "before fact do print($old) od"),
        (FACTORIAL, "before fact do print(twice(1)) od"),
        (FACTORIAL, "before fact if $stack do lock r; par skip || skip rap od"),
        (FACTORIAL, "var c;\nwhen fact do skip od"),
        (FACTORIAL, "on write r do print($new)"),
        (FACTORIAL, "on r"),
        (FACTORIAL, "on write r if  < 0"),
        (FACTORIAL, "on write r if r = 0"),
        (FACTORIAL, "var z[r];"),
        (FACTORIAL, "on write r do print($index) od"),
        (COUNTER, "before Main::bump on write cuont"),
        (COUNTER, "after bump do print(cout) od"),
    ];
    let report = |(source, text)| match weave(source, text) {
        Ok(program) => program.warnings().iter().map(ToString::to_string).collect(),
        Err(error) => error.to_string(),
    };
    insta::assert_snapshot!(cases.map(report).concat());
}
