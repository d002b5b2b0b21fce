//! `ebb fmt`.

use std::os::unix::fs::{PermissionsExt, symlink};

use ebbvm::Program;
use ebbvm_compiler::syntax::Category;
use proptest::prelude::*;

use crate::blocks::all_forms;
use crate::roopl::generate::skeletons;
use crate::support::{Desk, Dice, Tally, examples, files, root, seeded, text};

fn format(name: &str, source: &str) -> String {
    let formatted = ebbvm::format(name, source.as_bytes());
    String::from_utf8(formatted.unwrap_or_else(|error| panic!("{error}\n{source}"))).unwrap()
}

fn squeezed(text: &str) -> String {
    text.split_whitespace().collect()
}

/// The instructions without their lines. Messages quote the source, so spaces do not count.
fn instructions(program: &Program) -> String {
    squeezed(&program.listing().to_string())
}

fn comments(name: &str, source: &str) -> Vec<String> {
    let highlight = if name.ends_with(".par") {
        ebbvm_compiler::par::highlight
    } else {
        ebbvm_roopl::highlight
    };
    let parts = highlight(source).into_iter().filter(|(_, kind)| *kind == Category::Comment);
    let lines = parts.flat_map(|(span, _)| source[span.range()].split_inclusive(['\n', '¶']));
    lines.map(|line| line.trim().replace(" */", "*/")).filter(|line| line.contains('§')).collect()
}

/// Replaces the white space between tokens by other white space and by comments.
fn scrambled(source: &str, has_block_comments: bool, dice: &mut Dice) -> String {
    let mut scrambled = String::new();
    let mut is_in_string = false;
    let mut comments = 0;
    for piece in source.split_inclusive([' ', '\n']) {
        scrambled += piece.trim_end_matches([' ', '\n']);
        is_in_string ^= piece.replace("\\\"", "").matches('"').count() % 2 == 1;
        let last_word = scrambled.rsplit([' ', '\n', '\t', '/']).next().unwrap_or_default();
        // A line break after `return` has a meaning.
        if is_in_string || last_word == "return" || piece.trim().is_empty() {
            scrambled += &piece[piece.trim_end_matches([' ', '\n']).len()..];
            continue;
        }
        comments += 1;
        scrambled += &match dice.below(24) {
            12 | 13 => "\n".into(),
            14 => "\n\n\n \t".into(),
            15 => "   ".into(),
            16 => format!(" // §{comments}  a  b \n"),
            17 => format!("\n      // §{comments}\n\n// §{comments}\n  "),
            18 if has_block_comments => format!(" /* §{comments}¶*/ "),
            19 if has_block_comments => format!("\n /* §{comments}\n  §¶*/ "),
            20 if has_block_comments => format!("\n// §{comments}\n/* §¶*/ "),
            21 if has_block_comments => format!("\n/* §{comments}\n * §\n*/\n"),
            22 => format!("\n{} // §{comments}\n", " ".repeat(dice.below(12))),
            20..24 => " ".into(),
            _ => piece[piece.trim_end_matches([' ', '\n']).len()..].into(),
        };
    }
    scrambled
}

fn check(name: &str, source: &str) -> Result<String, TestCaseError> {
    let formatted = format(name, source);
    prop_assert_eq!(&format(name, &formatted), &formatted, "from\n{}", source);
    prop_assert_eq!(squeezed(&formatted), squeezed(source));
    prop_assert_eq!(comments(name, &formatted), comments(name, source));
    let compiled = |text| instructions(&Program::compile(name, text).unwrap());
    prop_assert_eq!(compiled(&formatted), compiled(source));
    Ok(formatted)
}

#[test]
fn formatting_is_idempotent_and_keeps_the_bytecode_and_the_comments() {
    let changed = Tally::new("had comments and were changed");
    let roopl = skeletons().prop_map(|skeleton| ("a.rplpp", skeleton.with("call m0(x, y)")));
    let sources = prop_oneof![2 => all_forms().prop_map(|text| ("a.par", text.0)), 1 => roopl];
    let rolls = prop::collection::vec(any::<u8>(), 0..1500);
    proptest!(seeded(400), |((name, source) in sources, rolls in rolls)| {
        check(name, &source)?;
        let source = scrambled(&source, name == "a.par", &mut Dice(rolls.into_iter()));
        let formatted = check(name, &source)?;
        changed.count_if(formatted != source && !comments(name, &source).is_empty());
    });
    changed.assert_at_least(350);
}

#[test]
fn the_written_cases_format_too() {
    let mut formatted = 0;
    for path in [files("tests/cases/par", "par"), files("tests/cases/roopl", "rplpp")].concat() {
        let name = path.to_str().unwrap();
        let source = text(&path);
        if Program::compile(name, &source).is_ok() {
            check(name, &source).unwrap_or_else(|error| panic!("{name}: {error}"));
            formatted += 1;
        }
    }
    assert!(formatted > 30, "{formatted}");
}

#[test]
fn every_example_and_every_inverse_is_formatted() {
    for path in examples() {
        assert_eq!(format(&path, &text(&path)), text(&path), "run `ebb fmt {path}`");
        let options = ebbvm::CompileOptions::new().library(true);
        if let Some(inverse) = Program::open(root().join(&path), &options).unwrap().inverse_source()
        {
            assert_eq!(format(&path, &inverse), inverse, "the inverse of {path}");
        }
    }
}

#[test]
fn the_style() {
    let block = "var x,to=-1,a[3];record R(a,b);
proc f(ref a,b) is /* c */ a=a- -b // one
    x=to-1;b=2; // two
  // last


end
func g() is if x and
to then return 1 else return -x fi return 0
func h() is
/*
 * Stars.
 */
return 1 // A remark,
         // and more of it.
par a1 x={c1 g()}||daemon while w1 !x do
 skip od
rap;


par daemon skip;skip
// about the second
|| lock(x); unlock x;for i=1 to -to do print(\"a line that is long enough\",a[i]);print(\"to need more than one line, surely\") od rap";
    let roopl = "class A int x int[] y method main() x+=1 if x=1 then x+=-2 fi x=-1
from x<0
loop x+=1 x+=0 until x=0 switch x case 0:1 skip esac 0 skip esac 1 break case 2 skip esac 2 default
skip break hctiws x local int t=0 for i in(1..3) do t+=i end delocal t=6 new int[2] y call m(x)
// About m.
method m(int a) show(a) class B method q() skip";
    insta::assert_snapshot!(format("a.par", block) + "\n" + &format("a.rplpp", roopl));
}

#[test]
fn a_file_keeps_its_encoding_and_its_line_ends() {
    let old = "var x;x=1 // 引き潮 \u{fffd}\n\n\nx=2";
    let new = "var x; x = 1  // 引き潮 \u{fffd}\n\nx = 2\n";
    let utf16 = |text: &str, to_bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        text.encode_utf16().flat_map(to_bytes).collect()
    };
    let legacy = |text: &str| {
        let (before, after) = text.split_once("引き潮").unwrap();
        [before.as_bytes(), b"\x88\xf8\x82\xab\x92\xaa\x95\x5c \xe9", after.as_bytes()].concat()
    };
    type Encoding<'e> = &'e dyn Fn(&str) -> Vec<u8>;
    let encodings: [Encoding; 6] = [
        &|text| text.into(),
        &|text| format!("\u{feff}{text}").into(),
        &|text| utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
        &|text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        &|text| utf16(text, u16::to_le_bytes),
        &legacy,
    ];
    for encode in encodings {
        for line_end in ["\n", "\r\n", "\r"] {
            let [old, new] = [old, new].map(|text| encode(&text.replace('\n', line_end)));
            assert_eq!(ebbvm::format("a.par", &old).unwrap(), new, "{old:?}");
        }
    }
}

#[test]
fn the_command_rewrites_checks_and_filters() {
    let desk = Desk::with("real.par", "var x;x=1");
    let read = |name| std::fs::read_to_string(desk.path(name)).unwrap();
    desk.write("good.par", "skip\n");
    desk.write("syntax.par", "var x;x=");
    desk.write("unknown.par", "var x;y=1");
    symlink("real.par", desk.path("link.par")).unwrap();
    std::fs::set_permissions(desk.path("real.par"), PermissionsExt::from_mode(0o640)).unwrap();

    let checked = desk.ebb("fmt --check link.par good.par");
    assert_eq!((checked.code, &*checked.err), (1, "link.par is not formatted\n"));
    assert_eq!(read("real.par"), "var x;x=1");
    assert_eq!(desk.ebb("fmt --check good.par").code, 0);

    let mixed = desk.ebb("fmt syntax.par unknown.par missing.par link.par --json");
    assert_eq!(mixed.code, 2);
    let report = &mixed.json()["files"];
    assert_eq!(report[1]["errors"][0]["message"], "unknown variable `y`");
    assert_eq!((&report[0]["changed"], &report[3]["changed"]), (&false.into(), &true.into()));
    assert_eq!([read("syntax.par"), read("unknown.par")], ["var x;x=", "var x;y=1"]);
    assert_eq!(read("real.par"), "var x; x = 1\n");
    assert!(desk.path("link.par").is_symlink());
    assert_eq!(desk.path("real.par").metadata().unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(desk.path("").read_dir().unwrap().count(), 5);

    let filtered = desk.feed("fmt -", "class A Stack s method main() new Stack s");
    assert_eq!(filtered.out, "class A\n    Stack s\n\n    method main()\n        new Stack s\n");
    let refused = desk.feed("fmt -", "x = ");
    assert_eq!((refused.code, &*refused.out), (2, ""));
}
