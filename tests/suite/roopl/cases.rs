//! Programs with the output of the reference interpreter.

use std::path::Path;

use ebbvm::{CompileOptions, Error, Program, Status};

use super::{compile, printed, run};
use crate::support::{Desk, files, text};

fn marked_line(path: &Path, mark: &str) -> Option<u32> {
    (1..).zip(text(path).lines()).find(|(_, line)| line.ends_with(mark)).map(|(number, _)| number)
}

fn options(path: &Path) -> CompileOptions {
    CompileOptions::new().library(path.file_name().unwrap().to_str().unwrap().starts_with("lib_"))
}

#[test]
fn each_case_prints_what_the_reference_does() {
    for path in files("tests/cases/roopl", "rplpp") {
        let outcome = run(&text(&path), &options(&path).strict(true));
        assert_eq!(printed(&outcome), text(path.with_extension("out")), "{path:?}");
        assert_eq!(
            outcome.warnings().len(),
            usize::from(path.ends_with("loose_closers.rplpp")),
            "{path:?}"
        );
    }
}

#[test]
fn lossy_steps_warn_once_and_fail_when_strict() {
    for path in files("tests/cases/roopl/lossy", "rplpp") {
        let outcome = run(&text(&path), &options(&path));
        let line = marked_line(&path, "// lossy here");
        assert_eq!(printed(&outcome), text(path.with_extension("out")), "{path:?}");
        assert_eq!(
            outcome.warnings().iter().map(|warning| Some(warning.line())).collect::<Vec<_>>(),
            [line]
        );
        let strict = run(&text(&path), &options(&path).strict(true));
        assert_eq!((strict.status(), strict.line()), (Status::Error, line), "{path:?}");
    }
}

#[test]
fn errors_name_their_line_and_go_backward() {
    for path in files("tests/cases/roopl/errors", "rplpp") {
        let line = match Program::open(&path, &options(&path)) {
            Err(Error::Source(errors)) => Some(errors[0].line()),
            _ => run(&text(&path), &options(&path)).line(),
        };
        assert_eq!(line, marked_line(&path, "// error here"), "{path:?}");
    }
}

#[test]
fn the_inverse_of_each_case_does_what_uncalling_it_does() {
    for path in files("tests/cases/roopl", "rplpp") {
        let inverse = compile(&text(&path), &options(&path)).inverse_source().unwrap();
        let inverted = run(&inverse, &options(&path).uncall(true));
        let uncalled = run(&text(&path), &options(&path));
        assert_eq!(printed(&inverted), printed(&uncalled), "{path:?}");
    }
}

#[test]
fn the_examples_finish_and_lose_nothing() {
    for path in files("programs/reversible", "rplpp") {
        let source = text(&path);
        let options = CompileOptions::new().library(true).strict(true);
        assert_eq!(run(&source, &options).message(), None, "{path:?}");
        assert!(compile(&source, &options).warnings().is_empty(), "{path:?}");
    }
}

#[test]
fn a_result_can_be_uncalled_with_no_history() {
    let desk = Desk::with(
        "p.txt",
        "// Starts with a comment.
        class P int n int[] squares int[] none method main()
            new int[n] squares new int[0] none
            for i in (0..n - 1) do squares[i] += i * i end n += 1",
    );
    desk.write("state.json", desk.ebb("run p.txt --set n=4 --json").out);
    assert_eq!(
        desk.ebb("run p.txt --uncall --from state.json").out,
        "n = 4\nsquares = 0\nnone = 0\n"
    );
    desk.ebb("run p.txt --uncall --from state.json --record r.ebb");
    assert_eq!(
        desk.ebb("back r.ebb --json").json()["vars"],
        serde_json::json!({"n": 5, "squares": [0, 1, 4, 9], "none": []})
    );
    let wrong = desk.ebb("run p.txt --uncall --from state.json --set n=4");
    assert!(wrong.code == 1 && wrong.err.contains("`squares[3]` is 9"), "{wrong:?}");
    for (state, reason) in [
        ("{", "EOF"),
        (r#"{"status": "error"}"#, "no `vars`"),
        (r#"{"vars": {"n": 1.5}}"#, "neither an integer"),
        (r#"{"vars": {"nn": 1}}"#, "no field of that name"),
        (r#"{"vars": {"n": [4611686018427387904]}}"#, "63 bits"),
    ] {
        let ran = desk.feed("run p.txt --uncall --from -", state);
        assert!(ran.code == 2 && ran.err.contains(reason), "{ran:?}");
    }
    assert!(
        desk.feed("check p.txt --from -", r#"{"vars": {"n": "<P>"}}"#)
            .err
            .contains("starts as nil")
    );
}
