//! Sources, probes and scripts as people save them.

use serde_json::{Value, json};

use crate::diagnostics::brief;
use crate::support::Desk;

/// A text whose comment says `note`, in each form that an editor or a keyboard may give it.
fn variants(clean: &str) -> Vec<Vec<u8>> {
    let utf16 =
        |order: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(order).collect();
    let marked = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
    let (before, after) = clean.split_once("note").unwrap();
    // The first is Shift_JIS, and has a backslash as a second byte. Then EUC-JP and Latin-1.
    let comments: [&[u8]; 3] = [b"\x8e\xa6\x95\x5c", b"\xc3\xed\xbc\xe1", b"caf\xe9"];
    let texts = [
        marked.clone(),
        clean.replace('\n', "\r"),
        clean.trim_end().into(),
        clean.replace(" x", "\tx"),
        clean.replace(" x", "\u{a0}x"),
        clean.replace(" x", "\u{3000}x"),
    ];
    let wide = [
        (u16::to_le_bytes as fn(_) -> _, &*marked),
        (u16::to_be_bytes, &marked),
        (u16::to_le_bytes, clean),
    ];
    (texts.map(String::into_bytes).into_iter())
        .chain(wide.map(|(order, text)| utf16(order, text)))
        .chain(comments.map(|comment| [before.as_bytes(), comment, after.as_bytes()].concat()))
        .collect()
}

#[track_caller]
fn all_give(command: &str, clean: &str, pointer: &str, expected: Value) {
    let run = |content: &[u8]| {
        let desk = Desk::with("given.txt", content);
        desk.write("p.par", "var x; x = 1; x = 2");
        desk.ebb(&format!("{command} given.txt --json")).json()
    };
    assert_eq!(run(clean.as_bytes()).pointer(pointer), Some(&expected));
    for variant in variants(clean) {
        let found = run(&variant);
        assert_eq!(
            found.pointer(pointer),
            Some(&expected),
            "{} gives {found}",
            variant.escape_ascii()
        );
    }
}

#[test]
fn sources_give_the_same_result() {
    let par = "var x = 1;\n// note\nprint(\"é\", x);\nassert x == 2\n";
    all_give("run", par, "/line", json!(4));
    all_give("run", par, "/output", json!("é 1\n"));
    all_give("run", "// note\nclass A int x\nmethod main() x += 2\n", "/vars/x", json!(2));
    all_give("rerun", par, "/versions/0/line", json!(4));
}

#[test]
fn probes_and_scripts_give_the_same_result() {
    all_give(
        "run p.par --probes",
        "// note\non write x\ndo print(\"é\", x) od\n",
        "/output",
        json!("é 1\né 2\n"),
    );
    all_give(
        "debug p.par --script",
        "# note\ncontinue\nprint x\n",
        "/commands/1/output",
        json!("x = 2\n"),
    );
}

#[test]
fn a_string_in_another_encoding_is_refused() {
    let desk = Desk::with("p.par", b"print(\"\xe9\")");
    desk.write("probes", b"at end do print(\"\xe9\") od");
    for ran in [desk.ebb("run p.par"), desk.feed("run - --probes probes", "skip")] {
        assert!(ran.code == 2 && ran.err.contains("not UTF-8"), "{ran:?}");
    }
}

#[cfg(unix)]
#[test]
fn names_may_have_any_case_spaces_and_accents() {
    let roopl = "class A int x method main() x += 2";
    let par = "var x = 2;";
    for (name, source) in
        [("A.RPLPP", roopl), ("a.Txt", roopl), ("A.PAR", par), ("mon dé/課題 1.txt", par)]
    {
        let line = format!("ebb run '{name}' --record '{name}.EBB' && ebb replay '{name}.EBB'");
        assert_eq!(Desk::with(name, source).shell(&line).out, "x = 2\nx = 2\n", "{name}");
    }
    assert!(Desk::with("A.RPL", "clas A").ebb("check A.RPL").err.contains("`class`"));
}

#[test]
fn a_slip_of_the_keyboard_is_named() {
    let slips = [
        ("print(“a”)", "curly quote"),
        ("print（\"a\"）", "full-width"),
        ("x := 1", "`:=`"),
        ("IF x then skip fi", "lower case"),
        ("if x THEN skip fi", "lower case"),
        ("Print(\"a\")", "lower case"),
        ("SKIP", "lower case"),
    ];
    for (slip, cause) in slips {
        for source in [format!("var x; {slip}"), format!("class A int x method main() {slip}")] {
            assert!(brief(&source)[source.len()..].contains(cause), "{}", brief(&source));
        }
        let desk = Desk::with("probes", format!("var y; at end do {slip} od"));
        let err = desk.feed("run - --probes probes --json", "var x;").json()["errors"].to_string();
        assert!(err.contains(cause), "{slip}: {err}");
    }
    for source in ["Class A method main() skip", "class A METHOD main() skip", "VAR x; x = 1"] {
        assert!(brief(source).contains("lower case"), "{}", brief(source));
    }
}

#[test]
fn a_mark_lines_up_under_wide_characters() {
    use unicode_width::UnicodeWidthStr;
    let err = Desk::new().feed("check -", "var 座席;\u{3000}print(\"引き潮\", 座席, y)").err;
    let column =
        |mark: char| err.lines().skip(1).find_map(|line| Some(line.split_once(mark)?.0.width()));
    assert!(column('y').is_some() && column('y') == column('┬'), "{err}");
}
