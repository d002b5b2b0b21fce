//! What users read about their ROOPL++ programs.

use ebbvm::CompileOptions;

use super::{around, compile, run};
use crate::diagnostics::brief;
use crate::support::{files, text};

#[test]
fn each_check_says_what_it_found() {
    let bodies = [
        "ghost += 1",
        "new Phantom p",
        "new Stack p",
        "x += p.v",
        "new Box p x += p.i",
        "new Box p call p::bump()",
        "new Box p x += p",
        "new Box p p += 1",
        "new Box p show(p < p)",
        "new Box p if p then skip fi 1",
        "x += 3 x[0] += 1",
        "new int[1] a new Box p a[p] += 1",
        "new int[1] a a[-1] += 1",
        "new int[2] a new Box a[1] x += a[1]",
        "new int[-2] a",
        "x += 1 % y",
        "new int[2] a a[a[0]] += 1",
        "x += 1 new Box x",
        "new Crate p delete Box p",
        "new Box p delete int[1] p",
        "new Box p local Box t = p delete Box p delocal t = nil",
        "new Box p call p::renew(p)",
        "new Box p new Box q call p::trade(p, q)",
        "new Box p copy Box p p.link delete Box p",
        "x += 1 y += 2 copy int x y",
        "x += 1 uncopy int x y",
        "construct Box b b <=> p destruct b",
        "for i in (1..2) do i += 1 end",
        "from x > y until 1",
        "if 0 then skip fi x = y",
        "switch x case 0 x += 2 esac 1 break case 1 skip esac 2 break default skip break hctiws x",
        "new Box p call p::bump(1)",
        "this <=> p",
        "x += 2 x += x",
    ];
    let line = |body: &str| {
        format!(
            "{body}\n  {}\n",
            run(&around(body), &CompileOptions::new().strict(true)).message().unwrap()
        )
    };
    insta::assert_snapshot!(bodies.map(line).concat());
}

#[test]
fn a_report_shows_the_calls_and_their_direction() {
    let backward =
        run(&text("tests/cases/roopl/errors/backward_if_mismatch.rplpp"), &CompileOptions::new());
    let in_library =
        run(&around("new Stack p\ncall p::pop(x)"), &CompileOptions::new().library(true));
    insta::assert_snapshot!(
        [backward, in_library].map(|outcome| outcome.render(false).unwrap()).join("\n")
    );
}

#[test]
fn mistakes_get_a_likely_fix() {
    let bodies = [
        "x = 1",
        "x += 1;",
        "if x == 1 then skip fi 1",
        "if x = 1 then skip",
        "if x = 1 then skip fi",
        "if x = 1 then fi 1",
        "IF x then skip fi 1",
        "form x = 0 until 1",
        "x += a = b = c",
        "x += 4611686018427387904",
        "print(x)",
        "print(\"\\q\")",
        "call p.m()",
        "m(x)",
        "skip int y",
        "for i in (1..2) do skip",
        "local int t = 0 skip",
        "switch x case 1 skip case 2 skip esac 1 break default skip break hctiws x",
        "switch x case 1:2 skip esac 1 default skip break hctiws x",
        "switch x case 1 skip esac 1 break hctiws x",
        "x += method m( skip method n() x -= ) class B method k() fi 1",
    ];
    let programs = [
        "class A int x",
        "class A method m() skip",
        "class A inherits A method main() skip",
        "class A inherits Queue method main() skip",
    ];
    let sources = bodies.map(|body| format!("class A method main() {body}"));
    insta::assert_snapshot!(
        sources
            .iter()
            .map(String::as_str)
            .chain(programs)
            .map(brief)
            .collect::<Vec<_>>()
            .join("\n")
    );
}

#[test]
fn check_warns_of_liberties_and_of_nothing_else() {
    let mut found = String::new();
    for path in
        [files("tests/cases/roopl", "rplpp"), files("tests/cases/roopl/lossy", "rplpp")].concat()
    {
        for warning in compile(&text(&path), &CompileOptions::new().library(true)).warnings() {
            found += &format!("{}:{warning:?}\n", path.file_stem().unwrap().display());
        }
    }
    insta::assert_snapshot!(found);
}

#[test]
fn the_inverse_is_readable() {
    let source = text("tests/cases/roopl/switch_fall_in.rplpp");
    insta::assert_snapshot!(compile(&source, &CompileOptions::new()).inverse_source().unwrap());
}
