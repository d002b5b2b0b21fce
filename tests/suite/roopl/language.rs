//! The corners of the language.

use ebbvm::{CompileOptions, Options, Program, Status};

use super::{around, compile, printed, run};
use crate::support::{round_trip, stores};

#[track_caller]
fn shows(body: &str, expected: &str) {
    let outcome = run(&around(body), &CompileOptions::new().strict(true));
    assert_eq!(
        (outcome.message(), outcome.output().replace("<int> ", " ").trim()),
        (None, expected)
    );
}

#[test]
fn integers_have_63_bits() {
    shows(
        "x -= 4611686018427387903 x -= 1 show(x / -1 = x) show(x - 1) show(x % -1) show(-x = x)",
        "1 4611686018427387903 0 1",
    );
    shows(
        "show(0x7FFFFFFFFFFFFFFF) show(0x4000000000000000 * 2) x -= 7 y += 3 show(x * y) show(x / y) show(x & y)",
        "-1 0 -21 -2 1",
    );
}

#[test]
fn show_tells_references_apart_from_integers() {
    shows(
        "new Crate p new int[0] a show(p) show(a) show(p = a) show(p = p) show(p != 0)",
        "<Crate><array> 0 1 1",
    );
}

#[test]
fn an_index_after_a_dot_prefers_the_fields_of_that_object() {
    let both = "new Box p new Crate q new int[3] p.w new int[3] q.w q.i += 2";
    shows(
        &format!(
            "{both} local int i = 1 p.w[i] += 5 q.w[i] += 6 delocal i = 1 show(p.w[1]) show(q.w[2])"
        ),
        "5 6",
    );
    shows(&format!("{both} new int[3] a a[2] += 1 q.w[a[i]] += 7 show(q.w[1])"), "7");
}

#[test]
fn a_parent_sees_the_fields_of_the_object_it_runs_on() {
    let source =
        "class A method m() extra += 1 class B inherits A int extra method main() call m()";
    assert_eq!(printed(&run(source, &CompileOptions::new())), "extra = 1\n");
}

#[test]
fn the_last_of_two_parameters_wins() {
    let source = "class A int x int y method m(int n, int n) n += 1 method main() call m(x, y)";
    assert_eq!(printed(&run(source, &CompileOptions::new())), "x = 0\ny = 1\n");
}

#[test]
fn a_plain_group_may_have_lists() {
    shows("x += 2 switch x case 1:2 x += 10 esac 11:12 default skip break hctiws x show(x)", "12");
}

#[test]
fn bytes_that_are_no_text_are_printed_as_they_are() {
    let program = compile(&around(r#"print("\255\256\000")"#), &CompileOptions::new());
    let mut bytes = Vec::new();
    program.run(Options::new().output(&mut bytes)).unwrap();
    assert_eq!(bytes, b"\xff\\256\0");
}

#[test]
fn a_right_side_that_can_no_longer_be_evaluated_is_lossy_and_no_error() {
    for update in [
        "x += 1 x -= 1 / x",
        "a[0] += 9 x += a[x]",
        "new Box a[1] a[0] += 1 x += a[x]",
        "new Box a[0] a[0].v += 1 x += a[x].v",
    ] {
        let outcome = run(&around(&format!("new int[2] a {update}")), &CompileOptions::new());
        assert_eq!((outcome.message(), outcome.warnings().len()), (None, 1), "{update}");
    }
}

#[test]
fn the_cell_that_this_names_stays_where_it_is() {
    let fails = |method: &str, main: &str, reason: &str| {
        let source =
            format!("class P P o P[] a P keep method m(P r, P[] b) {method} method main() {main}");
        let message = run(&source, &CompileOptions::new()).message().unwrap();
        assert!(message.contains(reason), "{message}");
    };
    fails(
        "r <=> this delete P[1] b",
        "new P[1] a new P a[0] call a[0]::m(keep, a)",
        "still in use",
    );
    fails("this <=> r", "new P o copy P this o.o call o.o::m(o, a)", "names another cell");
}

#[test]
fn an_error_has_the_line_of_its_statement_or_keyword() {
    let line = |body: &str| {
        run(&format!("class P int x method main()\n{body}"), &CompileOptions::new()).line()
    };
    assert_eq!([line("x +=\n1 +\n2 / 0"), line("if 1 then\nskip\nfi\n1 / x")], [Some(2), Some(4)]);
}

#[test]
fn a_lossy_step_in_the_library_is_reported_at_the_call() {
    let source = "class M inherits LinkedList method main()\ncall add(1)\ncall size(length)";
    assert_eq!(run(source, &CompileOptions::new().library(true)).warnings()[0].line(), 3);
}

#[test]
fn an_update_is_lossy_through_another_name_for_its_array() {
    let warnings = |setup: &str| {
        let body = format!("new int[1] a a[0] += 1 {setup} a[0] -= x[0]");
        run(&around(&body), &CompileOptions::new()).warnings().len()
    };
    assert_eq!([warnings("copy int[] a x"), warnings("new int[1] x x[0] += 1")], [1, 0]);
}

#[test]
fn deleted_blocks_are_used_again() {
    let body = "for i in (1..20000) do new int[i % 300] a new Box p delete int[i % 300] a delete Box p end";
    let outcome =
        compile(&around(body), &CompileOptions::new()).run(Options::new().max_memory(200 << 10));
    assert_eq!(outcome.unwrap().message(), None);
}

#[test]
fn a_million_objects_come_and_go() {
    let source = "class Link Link next
        method grow(int n) if n > 1 then new Link next call next::grow(n - 1) fi n > 1
        class Main method main() construct Link head call head::grow(1000000) uncall head::grow(1000000) destruct head";
    assert_eq!(
        round_trip(&compile(source, &CompileOptions::new()), Options::new()).message(),
        None
    );
}

#[test]
fn limits_leave_good_recordings() {
    for body in ["call main()", "new int[4611686018427387903] a", "from x = 0 loop x += 1 until 0"]
    {
        let options = Options::new().max_steps(100_000);
        assert_eq!(
            round_trip(&compile(&around(body), &CompileOptions::new()), options).status(),
            Status::Limit
        );
    }
}

#[test]
fn deep_nesting_is_refused_and_long_programs_work() {
    let shapes = |depth: usize| {
        let nest = |open: &str, inner: &str, close: &str| {
            format!("{}{inner}{}", open.repeat(depth), close.repeat(depth))
        };
        let values = [
            nest("(", "1", ")"),
            nest("- ", "1", ""),
            nest("a[", "0", "]"),
            nest("", "p", ".link"),
            nest("p.w[v + ", "0", "]"),
        ];
        let statements = [
            nest("if 1 then ", "skip", " fi 1"),
            nest("local int t = 0 ", "skip", " delocal t = 0"),
        ];
        values.map(|value| format!("show({value})")).into_iter().chain(statements)
    };
    for body in shapes(100_000) {
        assert!(
            Program::compile("t", &around(&body))
                .unwrap_err()
                .to_string()
                .contains("--max-nesting")
        );
    }
    for body in shapes(495).chain([format!("x += {}", vec!["y"; 100_000].join(" + "))]) {
        let source =
            around(&format!("new int[1] a new Box p new int[1] p.w copy Box p p.link {body}"));
        assert_eq!(run(&source, &CompileOptions::new()).message(), None);
        assert!(compile(&source, &CompileOptions::new()).inverse_source().is_some());
    }
}

#[test]
fn history_names_places_methods_and_references() {
    let body = "new Box p new int[2] a for i in (1..0) do a[i] += 3 end local int t = 4 uncall p::bump(t) delocal t = 3 p <=> q";
    let (_, recording) =
        compile(&around(body), &CompileOptions::new()).record(Options::new()).unwrap();
    let rows = stores(&recording)
        .into_iter()
        .map(|store| format!("{} {} {} {}", store.variable, store.old, store.new, store.path));
    let expected = [
        "p 0 <Box> Main::main.E",
        "a 0 <array> Main::main.E",
        "a[1] 0 3 w1#1.Main::main.E",
        "a[0] 0 3 w1#2.Main::main.E",
        "t 0 4 Main::main.E",
        "n 4 3 ~Box::bump.c1.Main::main.E",
        "p <Box> 0 Main::main.E",
        "q 0 <Box> Main::main.E",
    ];
    assert_eq!(rows.collect::<Vec<_>>(), expected);
}

#[test]
fn a_check_costs_nothing_where_no_alias_is_possible() {
    let warns = |calls: &str| {
        let source =
            format!("class A int x int y method add(int a, int b) a += b method main() {calls}");
        compile(&source, &CompileOptions::new()).listing().to_string().contains(": warn ")
    };
    assert_eq!(
        ["call add(x, y)", "call add(x, x + 0)", "call add(x, x)"].map(warns),
        [false, false, true]
    );
}
