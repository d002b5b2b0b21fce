//! What users read when something is wrong.

use ebbvm::{Error, Options, Program};

use crate::support::{compile, round_trip};

/// One line for each error.
pub(crate) fn brief(source: &str) -> String {
    let Err(Error::Source(errors)) = Program::compile("test", source) else {
        panic!("{source} compiles")
    };
    let line = |error: &ebbvm::Diagnostic| {
        format!("  {error:?}\n    help: {}\n", error.help().unwrap_or("-"))
    };
    format!("{source}\n{}", errors.iter().map(line).collect::<String>())
}

#[test]
fn mistakes_get_a_likely_fix() {
    let sources = [
        "var x; x := 1",
        "var x; x == 1",
        "var x; x *= 2",
        "var x; if x = 1 then skip fi",
        "var x; if x || 1 then skip fi",
        "var x; if x > 0 skip fi",
        "var x; if x > 0 then skip",
        "var x; if x > 0 then skip end",
        "var x; if (x > 0) { skip }",
        "var x; IF x THEN skip FI",
        "var x; whlie x do skip od",
        "var x; while x do skip",
        "var x; for i = 1 until 3 do skip od",
        "var x; x = 1; var y;",
        "var x x = 1",
        "var end;",
        "var x; x = (1 + ; x = 2",
        "var x; x = (1 + 2",
        "var x; x = 1 < x < 3",
        "var x; x = 99999999999999999999",
        "var x; x = \"a\"",
        "var x； x = 1",
        "print(“hi”)",
        "print(\"hi)",
        "print(\"\\q\")",
        "print 1",
        "skip /* open",
        "skip fi",
        "par skip rap",
        "var seats; seat = 1",
        "var x = y, y;",
        "var x, x;",
        "var a[2], x; x = a; x[0] = 1",
        "for i = 1 to 2 do i = 3 od",
        "proc p(a) is skip end p(1) = 2",
        "var x; proc p(a) is skip end x = p(1); call p(); call q()",
        "func f(n) is if n then f = 1 return",
        "func f() is f = g() return var x = f(), y; func g() is g = y return",
        "begin b1 begin b1 skip end end",
        "begin var x, y; skip remove x; remove x; end",
    ];
    insta::assert_snapshot!(sources.map(brief).join("\n"));
}

#[test]
fn misused_exits_and_blocks_get_a_likely_fix() {
    let sources = [
        "break",
        "return",
        "while 1 do begin proc p() is continue end skip end od",
        "while 1 do par break || continue rap od",
        "proc p() is par return || skip rap end",
        "proc p() is return 1 end",
        "atomic while 1 do par skip || skip rap od end",
        "var x; atomic x = 1",
        "var x; await",
        "var x; if x then skip else skip elif x then skip fi",
        "var x, y; x = y += 1",
        "var x; x = 1; const n = 2;",
    ];
    insta::assert_snapshot!(sources.map(brief).join("\n"));
}

#[test]
fn misused_constants_arrays_and_references_get_a_likely_fix() {
    let sources = [
        "var x; const n = x + 1;",
        "const n = choose(0, 1), m = k, k = 1;",
        "const n = 0, m = 1 / n;",
        "const n = 1; n = 2; n += 1; true = 0; print(n[0])",
        "var x; x = ture",
        "var g[2][2], a[2]; g[0] = 1; a[0][0] = 1; print(g, g[0][0][0])",
        "var a[2] = [1, 2];",
        "var a[2]; a = [1, 2]",
        "var x, a[1]; print(len(x), len(a[0]), len(3), min(1))",
        "var g[2][2]; proc p(a) is a[0] = 1 end p(g); p(g[0])",
        "const n = 1; proc p(ref a) is skip end p(n); p(1 + 2); cas(3, 0, 1)",
        "var x; proc p(ref a) is skip end p(ref x)",
        "proc p(ref a) is q(a) end proc q(ref b) is b = 1 end for i = 1 to 2 do p(i); exchange(i, 1) od",
        "proc p(a) is var a; skip end",
        "var g[1][1][1][1][1][1][1][1][1][1][1][1][1][1][1][1][1];",
    ];
    insta::assert_snapshot!(sources.map(brief).join("\n"));
}

#[test]
fn misused_records_channels_and_daemons_get_a_likely_fix() {
    let sources = [
        "record Node(value, next); var p = Node(1); p.nxet = p.length + p.other",
        "record Node(a, a);",
        "record Node();",
        "record Node;",
        "record Node(a); proc Node() is skip end",
        "record Node(a); var p = Node, q = Tree(1);",
        "record Node(a); var g[2]; g.a = nil.a",
        "record Node(a); func f() is f = Node(1) return print(f().a)",
        "record Node(a); var p; print(p->a)",
        "record Node(a); var p; begin record Inner(b); skip end p = Inner(1)",
        "skip; record Node(a);",
        "var c, x; x = free(c) + send(c, 1) + notify(c); send(c); cond_wait(c, 1)",
        "var c[2]; notify(c); for i = 1 to 2 do notify_all(i) od",
        "par skip; daemon skip || skip rap",
        "var x; x = 1; invariant x;",
        "var x; begin var y; invariant y; skip end",
    ];
    insta::assert_snapshot!(sources.map(brief).join("\n"));
}

#[test]
fn an_invariant_may_only_watch() {
    let refused = [
        ("x = 1", "write `x`"),
        ("set(x)", "write `r`"),
        ("fetch_add(x, 1)", "write `x`"),
        ("set(p.a)", "write `r`"),
        ("p.a = 1", "write to a record or to an array on the heap"),
        ("own = Node(1)", "make a record, an array or a channel"),
        ("free(p)", "use `free`"),
        ("lock own", "wait"),
        ("await own", "wait"),
        ("atomic skip end", "use `atomic`"),
        ("own = choose(0, 1)", "choose"),
        ("print(1)", "print"),
        ("send(p, 1)", "send"),
        ("own = receive(p)", "receive"),
        ("notify(own)", "use a condition"),
        ("par skip || skip rap", "start processes"),
    ];
    let program = |statement: &str| {
        format!(
            "record Node(a); var x, p = Node(0);
            invariant holds();
            func holds() is var own; {statement} return 1
            proc set(ref r) is r = 1 end
            set(x)"
        )
    };
    for (statement, action) in refused {
        let errors = brief(&program(statement));
        assert_eq!(errors.matches("an invariant cannot").count(), 1, "{errors}");
        assert!(errors.contains(&format!("an invariant cannot {action}\n")), "{errors}");
    }
    compile(&program("own = x + p.a; set(own); fetch_add(own, pending(p))"));
}

#[test]
fn a_condition_that_is_a_copy_gets_a_warning_and_a_field_of_a_copy_does_not() {
    let warnings = |statement: &str| {
        let source = format!("record R(m); var a = array(1); proc p(c, ref m) is {statement} end");
        compile(&source).warnings().len()
    };
    assert_eq!(["cond_wait(c, m)", "cond_wait(m, c)", "notify(c)"].map(warnings), [1; 3]);
    assert_eq!(["cond_wait(c.m, m)", "lock c.m", "cas(c[0], 0, 1)"].map(warnings), [0; 3]);
}

#[test]
fn synchronising_on_a_copy_gets_a_warning() {
    let source = "proc p(m, ref r) is
        lock m; unlock m; wait m; signal m; cas(m, 0, 1); try_lock(m)
        lock r; cas(r, 0, 1); m += 1
        end
        proc await(n) is skip end
        await(1); call await(1)";
    let program = compile(source);
    let line =
        |warning: &ebbvm::Diagnostic| format!("{warning:?}\n  {}\n", warning.help().unwrap());
    insta::assert_snapshot!(program.warnings().iter().map(line).collect::<String>());
    assert!(program.probe_warnings().is_empty());
}

#[test]
fn code_for_early_exits_is_bounded() {
    let names: Vec<String> = (0..3000).map(|number| format!("v{number}")).collect();
    let source = format!("proc p() is var {}; {} end", names.join(", "), "return; ".repeat(3000));
    assert!(brief(&source).contains("the early exits leave more than"));
}

#[test]
fn several_errors_show_with_their_lines() {
    let source = "var x;\nproc p(a b) is\n\tx = 1 +\nend\nwhile x < 3 do\n    if x = 2 then x = 0 fi\n    x = * 2;\n";
    insta::assert_snapshot!(Program::compile("三.par", source).unwrap_err());
}

#[test]
fn a_failure_shows_its_line_process_and_calls() {
    let source = "var a[2];\nfunc at(i) is\n    at = a[i]\nreturn\nproc scan() is\n    par skip || print(at(2)) rap\nend\ncall scan()";
    insta::assert_snapshot!(round_trip(&compile(source), Options::new()).render(false).unwrap());
}

#[test]
fn a_deadlock_shows_who_waits_for_whom() {
    let source = "var m[3], s, go, odd = 1;
        par lock m[0]; signal go; signal go
        ||  wait go; lock m[1]; signal go; lock m[0]
        ||  wait go; wait go; lock m[1]
        ||  lock m[2]; lock m[2]
        ||  wait s
        ||  lock odd
        rap";
    let outcome = round_trip(&compile(source), Options::new());
    insta::assert_snapshot!(outcome.render(false).unwrap());
}

#[test]
fn source_text_cannot_steer_the_terminal() {
    let error = Program::compile("a\x1b[2J.par", "x = 1 // \x1b]0;title\x07 \u{202e}").unwrap_err();
    let failure =
        compile("assert 0 /* \x1b[31m */ * 1").run(Options::new()).unwrap().render(false).unwrap();
    for text in [error.to_string(), failure] {
        assert!(!text.contains(['\x1b', '\x07', '\u{202e}']), "{text:?}");
    }
}

#[test]
fn a_very_long_line_is_cut_around_the_error() {
    let source = format!("print({}oops{})", "1 + ".repeat(5000), " + 1".repeat(5000));
    let text = Program::compile("long.par", &source).unwrap_err().to_string();
    assert!(
        text.len() < 1000 && text.contains("+ oops +") && text.contains("long.par:1:20007"),
        "{text}"
    );
}
