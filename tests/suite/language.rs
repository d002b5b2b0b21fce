//! The corners of the block language.

use ebbvm::Options;
use serde_json::json;

use crate::support::{self, compile, round_trip, stores};

#[track_caller]
pub(crate) fn prints(source: &str, expected: &str) {
    let outcome = round_trip(&compile(source), Options::new());
    assert_eq!((outcome.message(), outcome.output().trim_end()), (None, expected));
}

fn paths(source: &str) -> Vec<String> {
    let (_, recording) = compile(source).record(Options::new()).unwrap();
    stores(&recording)
        .into_iter()
        .map(|store| format!("{} {}.{}", store.variable, store.process, store.path))
        .collect()
}

#[test]
fn operators_bind_as_documented() {
    prints(
        "print(2 + 3 * -4, 20 - 5 - 3, 100 / 10 / 5, -7 / 2, -7 % 4, 7 % -4)",
        "-10 12 2 -3 -3 3",
    );
    prints(
        "print(not 1 == 2, !0 && 5, 1 or 0 and 0, (0 || 3), 1 + not 0, (1 < 2) == 1)",
        "1 1 1 1 2 1",
    );
    prints(
        "var m = -9223372036854775808; print(m - 1, m / -1 == m, m % -1, -m == m)",
        "9223372036854775807 1 0 1",
    );
}

#[test]
fn the_newer_keywords_are_names_too() {
    let declared = "var for, to = 2, each, print, assert[1], lock, unlock, wait, signal;";
    let body = "for = 1 for i = to to to do print = i od assert[0] = 3 assert assert[0] signal(wait) \
                par each = 4 || lock lock rap wait wait print(for, print, each, lock, wait)";
    prints(&format!("{declared} {body}"), "1 2 4 1 0");
}

#[test]
fn a_construct_name_can_be_a_variable() {
    prints(
        "var b1, w1 = 2, a1[1]; begin b1 = 5 end; while w1 do w1 = w1 - 1 od; par a1[0] = 1 || skip rap; print(b1, w1)",
        "5 0",
    );
    prints(
        "proc p1() is print(1) end func f1() is f1 = 2 return proc c1() is skip end call p1() call c1() print({f1()})",
        "1\n2",
    );
}

#[test]
fn a_loop_name_before_empty_parentheses_is_a_function() {
    prints("func w1() is print(1) return while w1() do skip od", "1");
}

#[test]
fn fused_instructions_compute_and_fail_as_their_parts_do() {
    let declared = "var a[7], i = 2, n = 3, m = -9, t; for k = 0 to 6 do a[k] = 10 * k od";
    prints(
        &format!(
            "{declared} t = a[i * n + t]; print(t, a[i + n], a[n - 1], m * n + i, i + 3 * m, 5 * m + 1)"
        ),
        "60 50 20 -25 -25 -44",
    );
    prints(
        &format!("{declared} print(m / 4, m % 4, (m + 1) / 4, (m + 1) % 4, m / 1, m % 1)"),
        "-2 -1 -2 0 -9 0",
    );
    for index in ["i * n + i", "i + 6"] {
        let outcome = round_trip(&compile(&format!("{declared} t = a[\n{index}]")), Options::new());
        assert_eq!(
            (outcome.line(), outcome.message().unwrap().as_str()),
            (Some(1), "index 8 is out of range for `a`, whose length is 7")
        );
    }
}

#[test]
fn operands_go_left_to_right() {
    let bump = "var x = 1, a[3]; func bump() is x = x + 1; bump = 10 return";
    prints(&format!("{bump} print(x + bump() + x, x, bump(), x)"), "13 2 10 3");
    prints(&format!("{bump} a[x] = bump(); print(a[1], a[2])"), "10 0");
    prints(&format!("{bump} for i = x to x + 1 do x = 9; print(i) od"), "1\n2");
}

#[test]
fn ranges_include_both_ends_and_may_be_empty() {
    prints("for i = 2 to 1 do print(i) od par each i = 2 to 1 do print(i) rap print()", "");
    prints("for i = 9223372036854775806 to 9223372036854775807 do print(i % 10) od", "6\n7");
}

#[test]
fn routines_see_their_whole_block_and_initialisers_only_what_is_earlier() {
    prints(
        "var x = 1; begin proc p() is print(x) end var y = x, x = 2; call p(); print(y) end",
        "2\n1",
    );
    prints("var n = 3; func twice() is twice = 2 * n return var m = twice(); print(m)", "6");
}

#[test]
fn branches_reach_variables_several_forks_away() {
    let source = "func outer(n) is begin var sum, m;
        proc down(k) is if k > 0 then par call down(k - 1) || lock m; sum = sum + n; unlock m rap fi end
        call down(4); outer = sum end return
        par print(outer(5)) || skip rap";
    prints(source, "20");
}

#[test]
fn names_and_strings_may_be_any_unicode() {
    prints(
        "var 座席 = 3, größe; /* a\n*b */ print(\"残り\\t\\\"\", 座席 + größe) // c",
        "残り\t\" 3",
    );
}

#[test]
fn constructs_get_unused_names_in_source_order() {
    let source = "var x; func f(k) is f = k return func f1 g() is g = 1 return
        begin x = f(g()) end; begin b2 for i = 5 to 6 do par x = i || skip rap od end";
    let expected = [
        "g 0.f1.c2.b3.b1.E",
        "k 0.f2.c1.b3.b1.E",
        "f 0.f2.c1.b3.b1.E",
        "x 0.b3.b1.E",
        "x 0.1.w1#1.b2.b1.E",
        "x 0.1.w1#2.b2.b1.E",
    ];
    assert_eq!(paths(source), expected);
}

#[test]
fn a_run_goes_back_to_its_initialisers() {
    let (_, recording) =
        compile("var n = 2, a[n], x; a[1] = 5; x = 1; n = 9").record(Options::new()).unwrap();
    let initial = recording.back(Options::new()).unwrap();
    assert_eq!(support::json(initial), json!({"n": 2, "a": [0, 0], "x": 0}));
}

#[test]
fn a_listing_inverts_one_to_one() {
    let pairs = [
        ("store", "restore"),
        ("label", "rjmp"),
        ("w_label", "w_end"),
        ("jmp", "r_label"),
        ("jpc", "r_label"),
        ("alloc", "r_free"),
        ("free", "r_alloc"),
        ("block", "end"),
        ("end", "block"),
        ("w_end", "r_w_label"),
        ("proc", "r_return"),
        ("func", "r_return"),
        ("p_return", "r_proc"),
        ("f_return", "r_proc"),
        ("fork", "merge"),
        ("merge", "r_fork"),
        ("par 0", "par 1"),
        ("par 1", "par 0"),
        ("sub", "nop"),
    ];
    let program = compile(
        &support::text("programs/semaphores/buffer.par")
            .replace("head + 1", "head - 1")
            .replace("assert", "while 0 do od assert"),
    );
    let lines = |listing: ebbvm::Listing| -> Vec<String> {
        let text = listing.to_string();
        text.lines().map_while(|line| Some(format!("{} ", line.split_once(": ")?.1))).collect()
    };
    let forward = lines(program.listing());
    let backward = lines(program.inverse_listing());
    assert_eq!(forward.len(), backward.len());
    for (name, inverse) in pairs {
        let both = forward.iter().zip(backward.iter().rev());
        let found: Vec<_> =
            both.filter(|(line, _)| line.starts_with(&format!("{name} "))).collect();
        assert!(!found.is_empty(), "no {name}");
        assert!(
            found.iter().all(|(_, line)| line.starts_with(&format!("{inverse} "))),
            "{found:?}"
        );
    }
}
