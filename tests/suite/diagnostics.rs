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
        "var x; x += 1",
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
        "proc p(a) is skip end p(1)",
        "var x; proc p(a) is skip end x = p(1); call p(); call q()",
        "func f(n) is return n + 1",
        "func f() is f = g() return var x = f(), y; func g() is g = y return",
        "begin b1 begin b1 skip end end",
        "begin var x, y; skip remove x; remove y; end",
    ];
    insta::assert_snapshot!(sources.map(brief).join("\n"));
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
