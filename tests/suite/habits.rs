//! Mistakes that come from other languages and other editors.

use ebbvm::{CompileOptions, Error, Options, Program};

use crate::diagnostics::brief;
use crate::support::compile;

/// Each must get one error, with help.
fn explained(sources: &[&str]) -> String {
    let explain = |source: &&str| {
        let Err(Error::Source(errors)) = Program::compile("test", source) else {
            panic!("{source} compiles")
        };
        assert!(errors.len() == 1 && errors[0].help().is_some(), "{}", brief(source));
        brief(source)
    };
    Vec::from_iter(sources.iter().map(explain)).join("\n")
}

#[test]
fn from_c_and_java() {
    insta::assert_snapshot!(explained(&[
        "int x = 0;\nint y = 1;",
        "var y;\ndouble x = 1;",
        "#include <stdio.h>\nvar x;",
        "#define N 3\nvar x;",
        "void work(int n) {\n  n = 1;\n}",
        "public class Main {\n}",
        "struct Node { int value; };",
        "record Node(value);\nvar p;\np = new Node(1)",
        "var x;\nx--",
        "var x;\nx--;\nx = 2",
        "var x;\nx++",
        "var x;\nif (x > 0) {\n  x = 1\n} else {\n  x = 2\n}",
        "var x;\nif x == 0 then x = 1\nelse if x == 1 then x = 2\nfi",
        "var x;\nfor (i = 0; i < 3; i++) {\n  x = i\n}",
        "var x;\ndo {\n  x = 1\n} while (x < 3);",
        "var x;\nswitch (x) {\n  case 1: x = 2\n}",
        "var x;\nx = x > 0 ? 1 : 2",
        "var a = {1, 2};",
        "var p;\np = null",
        "var x;\nprint(\"x = \" + x)",
        "var x;\nprintf(\"%d\" x)",
        "var x;\nSystem.out.println(x);",
        "var x, m;\nsynchronized (m) {\n  x = 1\n}",
        "var x;\npar { x = 1 } { x = 2 }",
        "var x;\ngoto again",
    ]));
}

#[test]
fn from_python_and_pascal() {
    insta::assert_snapshot!(explained(&[
        "# a comment on line 1\nvar x;\nx = 1",
        "import threading\nvar x;",
        "def work(n):\n    return n",
        "var x;\nfor i in range(3):\n    x = i",
        "var x;\nfor i in 1 to 3 do x = i od",
        "var x;\nif x > 0:\n    x = 1\nelse:\n    x = 2",
        "var x;\nwhile x < 3 do\n    pass\nod",
        "var x;\nx = x ** 2",
        "print('hi')",
        "var x, m;\nwith m:\n    x = 1",
        "var x;\nrepeat\n  x = x + 1\nuntil x == 3",
        "var x;\nif x then x = 1 elsif x then x = 2 fi",
    ]));
}

#[test]
fn from_promela_and_janus() {
    insta::assert_snapshot!(explained(&[
        "byte x;\nactive proctype p() { x = 1 }",
        "var x;\nactive [2] proctype p() {\n  x = 1\n}",
        "chan c = [1] of { byte };",
        "var c = channel(1);\nc ! 1",
        "var c = channel(1), x;\nc ? x",
        "var x;\nif\n:: x > 0 -> x = 1\n:: else -> skip\nfi",
        "var x;\natomic { x = x + 1 }",
        "var x;\nd_step { x = 1 }",
        "proc p() is skip end\nrun p()",
        "x1 x2 n\nprocedure fib\n  if n = 0 then x1 += 1\n  else x1 <=> x2\n  fi x1 = x2",
    ]));
}

#[test]
fn in_roopl() {
    let sources = [
        "if x = 0 then x += 1 else skip fi",
        "if x = 0 then x += 1 else skip fi\n        x += 2",
        "while x < 3 do x += 1 end",
        "return x",
        "local separate A a = nil skip delocal A a = nil",
    ];
    let sources =
        sources.map(|body| format!("class A\n    int x\n    method main()\n        {body}"));
    insta::assert_snapshot!(explained(&sources.each_ref().map(String::as_str)));
}

#[test]
fn null_in_roopl_gets_a_warning_that_names_nil() {
    let program = compile("class A method main() local A a = null skip delocal A a = nil");
    assert_eq!(program.warnings()[0].help(), Some("write `nil`"));
}

#[test]
fn a_name_of_the_program_is_not_taken_for_a_foreign_word() {
    for source in
        ["var done; if done skip fi", "proc run(n) is skip end run(1 2)", "var a, int; int = ;"]
    {
        let other_name = source.replace("done", "xone").replace("run", "xun").replace("int", "xnt");
        let helps = |source| Vec::from_iter(brief(source).lines().skip(1).map(String::from));
        assert_eq!(helps(source), helps(&other_name));
    }
}

#[test]
fn variables_may_be_removed_in_any_order() {
    let program = compile("begin b1 var a; var b; a = 1; b = 2 remove a; remove b; end");
    assert_eq!(program.run(Options::new()).unwrap().vars().to_string(), "a = 1\nb = 2\n");
}

#[test]
fn any_line_end_ends_a_comment_but_not_a_string() {
    for end in ['\u{85}', '\u{2028}', '\u{2029}'] {
        let program = compile(&format!("// a \"comment{end}print(\"a//{end}b\")"));
        assert_eq!(program.run(Options::new()).unwrap().output(), format!("a//{end}b\n"));
    }
}

#[test]
fn a_string_in_shift_jis_is_blamed_on_its_encoding() {
    let error =
        Program::read("p", &b"print(\"\x95\x5c\")"[..], &CompileOptions::new()).unwrap_err();
    assert!(error.to_string().contains("Shift_JIS"), "{error}");
}
