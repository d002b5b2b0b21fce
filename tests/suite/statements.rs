//! The block language's constants, early exits, arrays, references, atomic blocks and choice.

use ebbvm::{CompileOptions, Options, Program};
use serde_json::json;

use crate::language::prints;
use crate::support::{self, compile, round_trip, stores};

#[track_caller]
pub(crate) fn fails(source: &str, expected: &str) {
    let message = round_trip(&compile(source), Options::new()).message();
    assert!(message.as_ref().is_some_and(|found| found.contains(expected)), "{message:?}");
}

/// Checks the output on threads and under several seeds.
#[track_caller]
pub(crate) fn always_prints(source: &str, expected: &str) {
    prints(source, expected);
    let program = compile(source);
    for seed in 0..20 {
        let outcome = round_trip(&program, Options::new().seed(seed));
        assert_eq!((outcome.message(), outcome.output().trim_end()), (None, expected), "{seed}");
    }
}

#[test]
fn the_words_of_these_statements_are_names_too() {
    prints(
        "var atomic = 1, await, const[1], break, continue, elif, ref, true = 7;
        await = atomic + 1 const[0] = await break = (0 || atomic) continue += break
        if elif then skip else elif = atomic fi
        for i = atomic to await do ref -= 1 od
        while w1 break do signal elif; break = 0 od
        print(atomic, await, const[0], break, continue, elif, ref, true)",
        "1 2 2 0 1 2 -2 7",
    );
    prints(
        "proc atomic(ref) is print(ref) end proc await(n) is print(n) end proc break() is print(3) end
        func min(a, b) is min = a + b return
        call atomic(1) call await(2) break() atomic(min(2, 2))",
        "1\n2\n3\n4",
    );
}

#[test]
fn a_construct_name_can_be_updated_or_called() {
    prints(
        "var b1, a1; proc b2() is print(b1, a1) end proc a2() is skip end
        begin b1 += 1 end par a1 -= 1 || skip rap par a2() || skip rap begin b2() end",
        "1 -1",
    );
}

#[test]
fn a_statement_after_a_closing_return_is_not_its_value() {
    let statements = [
        "x = 5",
        "a[x + 0] = 5; x = a[0]",
        "x += 5",
        "for i = 1 to 5 do x = i od",
        "assert -1; x = 5",
        "signal x; x = 5 * x",
        "lock(x) x = 5 * x",
        "var y = 5; x = y",
    ];
    for statement in statements {
        prints(&format!("var x, a[1]; func f() is f = 2 return {statement} print(f(), x)"), "2 5");
    }
    prints("func f() is f = 2 return print(f())", "2");
    prints("proc p() is print(f()) end func f() is f = 2 return\np()", "2");
}

#[test]
fn return_takes_a_value_from_its_own_line() {
    let values = [
        ("a[0]", 3),
        ("-x", -4),
        ("(x)", 4),
        ("g(x) + 1", 9),
        ("not x", 0),
        ("wait", 6),
        ("elif - 1", 6),
    ];
    for (value, expected) in values {
        let declared = "var a = [3], x = 4, wait = 6, elif = 7; func g(n) is return 2 * n\n";
        let closing = format!("{declared} func f() is return {value}\nx = f() print(x)");
        prints(&closing, &expected.to_string());
        let inner =
            format!("{declared} func f() is if x then return {value} fi return 0\nprint(f())");
        prints(&inner, &expected.to_string());
    }
    prints(
        "func f(n) is f = 5; if n then return elif n == 0 then f = 6 fi return\nprint(f(1), f(0))",
        "5 6",
    );
    prints("func f() is begin var f = 1; return f + 1 end return\nprint(f())", "2");
}

#[test]
fn constants_are_worked_out_in_order_and_seen_by_the_whole_block() {
    prints(
        "proc p() is const k = m + 1; print(k) end
        const n = 3, m = max(n, 2) * abs(-2) + true, wrapped = 9223372036854775807 + 1, lazy = 0 and 1 / 0;
        p(); begin const n = n + 1; print(n, wrapped < 0, lazy, false, nil) end",
        "8\n4 1 0 0 0",
    );
}

#[test]
fn only_an_outermost_constant_can_be_set_and_none_is_a_result() {
    let source = "const n = 1, m = 2 * n; var a[m] = n; begin const n = 5; a[0] = n end";
    let program =
        Program::read("test", source.as_bytes(), &CompileOptions::new().set("n", 2)).unwrap();
    assert_eq!(
        support::json(round_trip(&program, Options::new()).vars()),
        json!({"a": [5, 2, 2, 2]})
    );
}

#[test]
fn an_update_works_out_its_place_once_and_reads_before_its_value() {
    let declared = "var x = 1, a[4], g[4][4]; func next() is x += 1 return x\n";
    prints(&format!("{declared} a[next()] += 5; print(x, a[2])"), "2 5");
    prints(&format!("{declared} a[x] -= next(); print(a[1], a[2])"), "-2 0");
    prints(&format!("{declared} x += 10 * next(); print(x)"), "21");
    prints(&format!("{declared} g[x][next()] += next(); print(g[1][2])"), "3");
}

#[test]
fn the_first_arm_that_holds_runs() {
    prints(
        "for i = 0 to 3 do if i < 1 then print(10) elif i < 2 then print(11) elif i < 3 then else print(13) fi od",
        "10\n11\n13",
    );
}

#[test]
fn exits_end_every_scope_that_they_leave() {
    prints(
        "var n; while true do begin var a[2] = n, m; lock m; n += 1;
            if n == 2 then continue elif n == 4 then break; print(0) fi;
            for i = 5 to 9 do begin var g[1][1]; if i == 6 then continue fi; if i == 8 then break fi; print(a[1], i) end od
        end od print(n)",
        "0 5\n0 7\n2 5\n2 7\n4",
    );
    prints(
        "func find(ref out, k) is var a[3] = k;
            for i = 0 to 2 do while 1 do atomic begin var t = i; atomic
                if t == k then out = a[t]; return 10 + t fi; break
            end end end od od
        return -1
        var x; print(find(x, 2), find(x, 7), x)",
        "12 -1 2",
    );
    prints("proc p() is print(1); return; print(2) end p()", "1");
}

#[test]
fn array_initialisers_run_for_each_element_and_are_initial_state() {
    let source = "var n; func next() is n += 1 return n
        var g[2][2] = next(), same[2] = 7, listed = [n, 1], none[0] = next();
        g[1][0] = 0; same[1] = 0; listed[0] = 0";
    let (outcome, recording) = compile(source).record(Options::new()).unwrap();
    assert_eq!(
        support::json(outcome.vars()),
        json!({"n": 4, "g": [[1, 2], [0, 4]], "same": [7, 0], "listed": [0, 1], "none": []})
    );
    assert_eq!(
        support::json(recording.back(Options::new()).unwrap()),
        json!({"n": 0, "g": [[1, 2], [3, 4]], "same": [7, 7], "listed": [4, 1], "none": []})
    );
}

#[test]
fn only_an_inner_array_initialiser_is_a_store() {
    let source = "var n = 1, a[2] = n, b = [1, 2]; begin var c[2] = 3, d = [4]; skip end";
    let (_, recording) = compile(source).record(Options::new()).unwrap();
    assert_eq!(stores(&recording).len(), 3);
}

#[test]
fn each_subscript_is_checked_against_its_own_length() {
    prints(
        "var g[2][3][4]; g[1][2][3] = 5; print(len(g), len(g[1]), len(g[1][2]), g[1][2][3])",
        "2 3 4 5",
    );
    for statement in
        ["g[0][3] = 1", "print(g[2][0])", "g[1][-1] += 1", "print(len(g[2]))", "p(g[0][3])"]
    {
        fails(&format!("var g[2][3]; proc p(ref x) is skip end {statement}"), "out of range");
    }
    fails("var g[2][3]; unlock g[1][2]", "cannot unlock `g[1][2]`");
    fails("var g[2][3]; proc p(ref row) is unlock row[2] end p(g[1])", "cannot unlock `row[2]`");
}

#[test]
fn a_message_is_evaluated_only_when_its_assertion_fails() {
    let declared = "var n; func next() is n += 1 return n\n";
    prints(&format!("{declared} assert 1, next(); print(n)"), "0");
    fails(&format!("{declared} assert n, \"got\", n, next()"), "assertion failed: n: got 0 1");
}

#[test]
fn a_reference_stands_for_a_variable_an_element_a_row_or_an_array() {
    prints(
        "var x, a[2], g[2][3];
        proc set(ref p, v) is p = v end
        proc last(ref row, v) is set(row[len(row) - 1], v) end
        proc rows(ref all) is begin proc inner(i) is last(all[i], i + 5) end inner(0); inner(1) end; all[1][0] += len(all[0]) end
        set(x, 1); set(a[x], 2); last(a, a[1] + 1); rows(g);
        print(x, a[0], a[1], g[0][2], g[1][2], g[1][0])",
        "1 0 3 5 6 3",
    );
    prints(
        "func get(ref p) is return p\nfor i = 1 to 2 do print(get(i)) od par each i = 3 to 3 do print(get(i)) rap",
        "1\n2\n3",
    );
}

#[test]
fn a_place_is_fixed_at_the_call_and_earlier_operands_keep_their_values() {
    let declared = "var i, a[3]; func bump(ref p) is p += 1 return p\n";
    prints(
        &format!("{declared} proc p(ref e, k) is e = k end p(a[i], bump(i)); print(a[0], a[1])"),
        "1 0",
    );
    prints(&format!("{declared} print(i + 10 * bump(i), i, fetch_add(i, 1), i)"), "10 1 1 2");
    prints(&format!("{declared} a[i] = bump(i); print(a[0], min(i, bump(i)))"), "1 1");
    prints("var i; print(i + 10 * exchange(i, 5) + i)", "5");
}

#[test]
fn a_reference_must_be_used_in_the_shape_of_its_place() {
    for (body, argument) in
        [("p = 1", "a"), ("p[0] = 1", "x"), ("print(len(p))", "a[0]"), ("p[0][0] = 1", "a")]
    {
        fails(&format!("var x, a[1]; proc q(ref p) is {body} end q({argument})"), "`p`");
    }
}

#[test]
fn sharing_locks_and_waking_follow_references() {
    always_prints(
        "var m, s, n;
        proc add(ref guard, ref total) is lock guard; total += 1; unlock guard end
        proc relay(ref guard, ref total) is add(guard, total) end
        proc take(ref semaphore) is wait semaphore end
        par relay(m, n); s = 1 || take(s); relay(m, n) || add(m, n) rap print(n)",
        "3",
    );
    always_prints(
        "proc spread(ref total) is par each i = 1 to 3 do fetch_add(total, i) rap end
        proc outer() is var sum[2]; spread(sum[1]); print(sum[1]) end
        par outer() || outer() rap",
        "6\n6",
    );
}

#[test]
fn predefined_functions_are_exact_at_the_ends_of_the_range() {
    prints(
        "var low = -9223372036854775808, high = 9223372036854775807;
        print(min(low, high) == low, min(high, low) == low, max(low, high) == high, abs(low) == low, abs(-high) == high, abs(3), min(2, 2))",
        "1 1 1 1 1 3 2",
    );
}

#[test]
fn read_modify_writes_give_what_they_found() {
    prints(
        "var x = 1, m[2]; print(cas(x, 0, 5), cas(x, 1, 5), exchange(x, 7), fetch_add(x, -2), x);
        print(try_lock(m[1]), try_lock(m[1]), m[1]); unlock m[1]",
        "0 1 5 7 5\n1 0 1",
    );
}

#[test]
fn a_block_that_cannot_go_on_has_not_happened() {
    always_prints(
        "var go, n; func is_open(ref gate) is return gate
        par atomic n += 1; print(n); await is_open(go) end || await n == 0; n = 10; go = 1 rap",
        "11",
    );
}

#[test]
fn a_choice_lies_between_its_bounds() {
    always_prints(
        "var x; atomic x = choose(-2, 5); await x * x == 9 end print(x, choose(4, 4))",
        "3 4",
    );
    fails("print(choose(1, 0))", "choose");
}

#[test]
fn inner_returns_do_not_hide_nesting() {
    let depth = 100_000;
    let open = "begin func f() is if 0 then return 1 fi ".repeat(depth);
    let error = Program::compile("test", &open).unwrap_err().to_string();
    assert!(error.contains("--max-nesting"), "{error}");
    // A variable with the name of the keyword opens nothing.
    prints(&format!("var x, atomic = 1; {} print(x)", "x += atomic ".repeat(2000)), "2000");
}
