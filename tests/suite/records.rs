//! The block language's records, arrays on the heap, conditions, channels and invariants.

use ebbvm::{Options, Search, Verdict};

use crate::language::prints;
use crate::statements::{always_prints, fails};
use crate::support::{Desk, compile, round_trip};

/// The statements by themselves, in a branch, and in an atomic block there.
fn everywhere(declarations: &str, statements: &str) -> [String; 3] {
    [
        format!("{declarations} {statements}"),
        format!("{declarations} par {statements} || skip rap"),
        format!("{declarations} par atomic {statements} end || skip rap"),
    ]
}

#[track_caller]
fn prints_everywhere(declarations: &str, statements: &str, expected: &str) {
    for source in everywhere(declarations, statements) {
        prints(&source, expected);
    }
}

#[track_caller]
fn fails_everywhere(declarations: &str, statements: &str, expected: &str) {
    for source in everywhere(declarations, statements) {
        fails(&source, expected);
    }
}

#[test]
fn the_new_words_are_names_too() {
    prints(
        "var record = 1, invariant, daemon[1], progress, array, free, channel;
        func send(a) is send = a + 1 return
        invariant = record progress += invariant
        par daemon[0] = progress || array = send(record) rap
        print(record, invariant, daemon[0], progress, array)",
        "1 1 1 1 2",
    );
    prints(
        "proc invariant(n) is print(n) end proc daemon() is print(2) end proc progress() is print(3) end
        invariant(1); par daemon(); progress() || skip rap",
        "1\n2\n3",
    );
    prints(
        "record array(record, progress); var b1 = array(1, 2), daemon = b1; invariant (b1.record);
        begin b1.progress += 1 end par daemon.record = 5 || skip rap print(b1, b1.record, b1.progress)",
        "<array> 5 3",
    );
}

#[test]
fn a_place_is_worked_out_once_from_left_to_right() {
    let declarations = "record Box(items, n); var p = Box(array(2), 0), old = p, all[2] = p;
        func at(i) is print(i); p = Box(array(2), 0) return i";
    prints_everywhere(declarations, "p.n = at(7); print(old.n, p.n)", "7\n7 0");
    prints_everywhere(declarations, "p.items[at(1)] += at(5); print(old.items[1])", "1\n5\n5");
    prints_everywhere(
        declarations,
        "all[at(0)].items[at(1)] = 4; print(old.items[1] + at(2) + len(all[at(1)].items))",
        "0\n1\n2\n1\n8",
    );
}

#[test]
fn fields_and_elements_take_every_kind_of_access() {
    for place in ["p.n", "a[1]", "p.items[1]", "rows[1][0]", "declared[1].n"] {
        prints_everywhere(
            "record Box(items, n); var p = Box(array(2), 0), a = array(2), rows[2] = array(1), declared[2] = p;
            proc double(ref r) is r = 2 * r end",
            &"lock X; print(X, try_lock(X)); unlock X; signal X; signal X; wait X; X += 2; double(X);
            print(cas(X, 5, 0), cas(X, 6, 7), fetch_add(X, 2), exchange(X, p), X)"
                .replace('X', place),
            "1 0\n0 1 7 9 <Box>",
        );
    }
}

#[test]
fn a_ref_parameter_stands_for_declared_arrays_and_for_those_on_the_heap() {
    let declarations = "record Box(items);
        var grid[2][2], rows[2] = array(2), heap = array(2), box = Box(heap);
        proc bump(ref x) is x += 1 end
        proc bump_last(ref row) is bump(row[len(row) - 1]) end
        proc work(ref g) is
            g[1][0] = 5; g[1][0] += len(g) + len(g[1]); bump_last(g[1]); lock g[0][1];
            print(g[1][0], g[1][1], fetch_add(g[0][1], 3), g[0][1]); unlock g[0][1]; g[1][1] = 0
        end";
    prints_everywhere(
        declarations,
        "heap[0] = array(2); heap[1] = array(2); work(grid); work(rows); work(heap); work(box.items)",
        &["9 1 1 4"; 4].join("\n"),
    );
    fails_everywhere(declarations, "bump_last(grid[0]); bump(heap[2])", "index 2");
}

#[test]
fn an_integer_keeps_64_bits_where_no_reference_can_get() {
    prints_everywhere(
        "record Node(value, next); var p = Node(3, Node(4, nil)), wide;
        func same(n) is same = n return",
        "wide = p.next.value; wide = same(wide * 1152921504606846976); print(wide, wide == p, p != wide)",
        "4611686018427387904 0 1",
    );
}

#[test]
fn no_integer_passes_for_a_reference() {
    // This is the word of the first record of the first kind.
    let declarations = "record Node(value); var p = Node(1), forged = 7854312934506233856;";
    prints_everywhere(
        declarations,
        "print(forged == p, cas(p, forged, nil), forged)",
        "0 0 7854312934506233856",
    );
    for statement in ["print(forged.value)", "free(forged)", "p = forged"] {
        fails_everywhere(declarations, statement, "has only 63");
    }
}

#[test]
fn a_place_for_references_refuses_a_wide_integer() {
    let statements = [
        "p = wide",
        "p.value = wide",
        "p = Node(wide)",
        "a[0] = wide",
        "take(wide)",
        "p.value = wide - 1; p.value += 1",
        "p.value = wide - 1; signal p.value",
        "fetch_add(p.value, wide)",
        "exchange(p, wide)",
        "cas(p, p, wide)",
        "send(channel(1), wide)",
        "begin var q = wide, list[2] = 1; q = p end",
        "begin var list[2] = wide; list[0] = p end",
        "copy(p.value, wide)",
    ];
    for statement in statements {
        fails_everywhere(
            "record Node(value); var p = Node(1), a = array(1), wide = 4611686018427387904;
            proc take(x) is skip end proc copy(ref to, from) is to = from end take(p);",
            statement,
            "has only 63",
        );
    }
}

#[test]
fn a_reference_is_no_number() {
    let statements = [
        "x = p + 1",
        "x = -p",
        "if 1 < p then skip fi",
        "p += 1",
        "x += p",
        "x = a[p]",
        "x = heap[p]",
        "x = min(p, 1)",
        "x = choose(0, p)",
        "for i = 1 to p do skip od",
        "begin var b[p]; skip end",
        "heap = array(p)",
        "fetch_add(x, p)",
        "fetch_add(p, 1)",
        "signal p",
        "wait p",
    ];
    for statement in statements {
        let declarations = "record Node(value); var p = Node(1), x, a[1], heap = array(1);";
        fails_everywhere(declarations, statement, "`p`");
    }
}

#[test]
fn a_bad_place_fails_at_the_call_that_passes_it() {
    let declarations = "record Node(next); var p = Node(nil); proc ignore(ref r) is skip end";
    prints_everywhere(declarations, "ignore(p.next)", "");
    fails_everywhere(declarations, "ignore(p.next.next)", "`p.next`");
}

#[test]
fn notify_wakes_any_one_waiter() {
    let source = "record Monitor(m, c); var it = Monitor(0, 0), waiting, first;
        par daemon
            par each p = 1 to 3 do
                lock it.m; waiting += 1; cond_wait(it.c, it.m); assert first == 0; first = p; unlock it.m
            rap
        ||  await waiting == 3; lock it.m; notify(it.c); unlock it.m
        rap;
        print(first)";
    let program = compile(source);
    let report = program.explore(Search::new(), Options::new());
    assert_eq!(report.verdict(), Verdict::Complete);
    let mut outputs: Vec<_> =
        report.outcomes().map(|found| found.outcome().unwrap().output().to_string()).collect();
    outputs.sort_unstable();
    assert_eq!(outputs, ["1\n", "2\n", "3\n"]);
}

#[test]
fn a_condition_is_zero_once_its_waiters_are_notified() {
    always_prints(
        "var c[2], m, waiting;
        par par each p = 1 to 4 do lock m; waiting += 1; cond_wait(c[1], m); unlock m rap
        ||  notify(c[0]); await waiting == 4; lock m; notify(c[1]); notify_all(c[1]); unlock m
        rap;
        print(c[0], c[1], m)",
        "0 0 0",
    );
}

#[test]
fn a_misused_condition_is_an_error() {
    for statement in ["notify(c)", "notify_all(c)", "lock m; cond_wait(c, m)"] {
        fails_everywhere("var c = 5, m;", statement, "`c` is used as a condition, but holds 5");
        let declarations = "record Node(next); var c = Node(nil), m;";
        fails_everywhere(declarations, statement, "`c` is used as a condition, but holds <Node>");
    }
    fails_everywhere("var c, m[2];", "cond_wait(c, m[1])", "cannot unlock `m[1]`");
}

#[test]
fn a_channel_is_worked_out_once_for_both_halves_of_a_send() {
    always_prints(
        "var c = channel(0), first = c, got;
        func other() is c = channel(0) return 7
        par send(c, other()); print(pending(first)) || got = receive(first) rap; print(got)",
        "0\n7",
    );
}

#[test]
fn an_invariant_follows_calls_references_and_the_heap() {
    let status = |statement: &str| {
        let source = format!(
            "record Node(value, next); var list = Node(1, Node(2, nil)), limit[1] = 3, c = channel(2);
            invariant sum(list) + pending(c) <= first(limit);
            func sum(node) is if node then sum = node.value + sum(node.next) fi return
            func first(ref items) is first = items[0] return
            proc raise(ref r) is r += 1 end
            par {statement} || skip rap"
        );
        round_trip(&compile(&source), Options::new()).message()
    };
    let breaking = ["raise(list.next.value)", "limit[0] = 2", "send(c, 0)", "signal list.value"];
    for statement in breaking {
        assert!(
            status(statement).is_some_and(|message| message.contains("invariant")),
            "{statement}"
        );
        assert_eq!(status(&format!("atomic {statement}; limit[0] = 9 end")), None);
    }
}

#[test]
fn the_debugger_travels_over_accesses_that_have_checks_or_a_hidden_variable_behind_them() {
    let statements = [
        "x = 1",
        "signal box.n",
        "lock box.n; unlock box.n",
        "exchange(box.n, 2); fetch_add(box.n, x)",
        "send(c, 1); receive(c)",
        "set(declared); set(heap)",
        "if exchange(x, 1) then send(direct, 1) else receive(direct); box.n = 1 fi",
        "if exchange(x, 1) then receive(direct); box.n = 1 else send(direct, 1) fi",
    ];
    for statement in statements {
        let source = format!(
            "record Box(n); var x, box = Box(0), c = channel(2), direct = channel(0), declared[1], heap = array(1);
            invariant small(x + box.n + pending(c));
            func small(n) is small = n < 9 return
            proc set(ref items) is items[0] = items[0] + small(x) end
            par {statement} || {statement} rap"
        );
        let desk = Desk::with("p.par", source);
        desk.write("all.probes", "on read * on write * before *");
        for (seed, probes) in [(1, ""), (3, ""), (3, "--probes all.probes")] {
            assert_eq!(
                desk.ebb(&format!("run p.par --seed {seed} --record p.ebb {probes}")).code,
                0
            );
            let ran = desk.feed("debug p.ebb", "goto 1\nprobe on read * on write *\ncontinue\n");
            assert!(ran.code == 0 && ran.out.contains(" hits"), "{statement}: {ran:?}");
            assert_eq!(ran.out.matches("at the end of the run").count(), 2, "{statement}: {ran:?}");
        }
    }
}

#[test]
fn a_step_does_not_stop_inside_a_condition() {
    let source = "var c, m;
        par lock m;
            cond_wait(c, m);
            unlock m
        ||  await c; notify(c)
        rap";
    let ran = Desk::with("p.par", source).feed("debug p.par --seed 1", "step\n".repeat(12));
    assert_eq!(ran.out.matches("| cond_wait(c, m)").count(), 1, "{}", ran.out);
}

#[test]
fn only_an_endless_loop_marks_progress_by_itself() {
    let marks = |statements: &str| {
        let listing =
            compile(&format!("const on = 2; var x; proc p() is {statements} end")).listing();
        listing.to_string().lines().filter(|line| line.ends_with(": progress")).count()
    };
    assert_eq!(marks("while on > 1 do if x then continue fi; while x do break od od"), 1);
    assert_eq!(marks("while true do progress od; while true do skip od"), 1);
    assert_eq!(marks("while x do skip od; while 0 do skip od"), 0);
    assert_eq!(marks("while true do if x then break fi od"), 0);
    assert_eq!(marks("while true do for i = 1 to 2 do return od od"), 0);
}
