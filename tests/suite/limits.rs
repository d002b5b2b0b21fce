//! Programs that ask for too much, and large ones that must simply work.

use ebbvm::{CompileOptions, Options, Program, Status};

use crate::support::{Desk, compile, round_trip};

#[track_caller]
fn stops(source: &str, options: fn() -> Options<'static>, flag: &str) {
    let program = compile(source);
    for outcome in [
        program.run(options()).unwrap(),
        round_trip(&program, options()),
        round_trip(&program, options().seed(1)),
    ] {
        assert_eq!(outcome.status(), Status::Limit);
        assert!(outcome.message().unwrap().contains(flag), "{:?}", outcome.message());
    }
}

#[test]
fn each_limit_names_its_flag_and_leaves_a_good_recording() {
    stops("var x; while 1 do x = x + 1 od", || Options::new().max_steps(100_000), "--max-steps");
    stops(
        "var x; par while 1 do x = x + 1 od || wait x; lock x rap",
        || Options::new().max_steps(50_000),
        "--max-steps",
    );
    stops("func f(n) is f = 1 + f(n + 1) return print(f(0))", Options::new, "--max-depth");
    stops(
        "proc p() is par call p() || skip rap end call p()",
        || Options::new().max_depth(20_000),
        "--max-depth",
    );
    stops(
        "proc p() is par call p() || call p() rap end call p()",
        || Options::new().max_processes(20_000),
        "--max-processes",
    );
    stops("par each i = 1 to 9223372036854775807 do skip rap", Options::new, "--max-processes");
    stops("var a[9223372036854775807];", Options::new, "--max-memory");
    stops(
        "proc p() is begin var a[1000]; call p() end end call p()",
        || Options::new().max_memory(1 << 20),
        "--max-memory",
    );
}

#[test]
fn history_and_output_in_memory_count_against_the_limit() {
    let options = || Options::new().max_memory(1 << 20);
    let noisy = compile("var x = 1; while 1 do x = x * 6364136223846793005 + 1 od");
    assert_eq!(round_trip(&noisy, options()).status(), Status::Limit);
    assert_eq!(compile("while 1 do print(1) od").run(options()).unwrap().status(), Status::Limit);
}

#[test]
fn limits_are_exact() {
    let status = |source: &str, options| compile(source).run(options).unwrap().status();
    let recursion = "proc p(n) is if n > 1 then call p(n - 1) fi end call p(50)";
    assert_eq!(status(recursion, Options::new().max_depth(50).max_steps(50)), Status::Finished);
    assert_eq!(status(recursion, Options::new().max_depth(49)), Status::Limit);
    assert_eq!(status(recursion, Options::new().max_steps(49)), Status::Limit);
    assert_eq!(status("par skip || skip rap", Options::new().max_processes(3)), Status::Finished);
    assert_eq!(status("par skip || skip rap", Options::new().max_processes(2)), Status::Limit);
}

#[test]
fn memory_is_given_back() {
    let source =
        "var x; for i = 1 to 3000 do begin var a[2000]; par a[0] = 1 || x = x + 1 rap end od";
    let desk = Desk::new();
    let (outcome, recording) =
        compile(source).record_to(desk.path("r.ebb"), Options::new().max_memory(2 << 20)).unwrap();
    assert_eq!(outcome.message(), None);
    recording.back(Options::new().max_memory(2 << 20)).unwrap();
}

#[test]
fn spare_room_does_not_count_against_other_processes() {
    let hungry = "par begin var c[400000]; end || skip rap; skip";
    for before in ["var a[640000], b[1];", "begin var a[1000000]; end"] {
        let outcome =
            compile(&format!("{before} {hungry}")).run(Options::new().max_memory(10 << 20));
        assert_eq!(outcome.unwrap().message(), None);
    }
}

#[test]
fn a_run_that_filled_its_memory_goes_back_under_the_same_limit() {
    let options = || Options::new().max_memory(1 << 20);
    let (outcome, recording) =
        compile("proc p(n) is call p(n + 1) end call p(0)").record(options()).unwrap();
    assert_eq!(outcome.status(), Status::Limit);
    recording.back(options()).unwrap();
}

fn nested(open: &str, close: &str, depth: usize) -> String {
    format!("var x, a[1]; func f(n) is return x = {}0{}", open.repeat(depth), close.repeat(depth))
}

#[test]
fn deep_nesting_is_refused_and_allowed_nesting_works() {
    let expressions = [
        ("(", ")"),
        ("-", ""),
        ("not ", ""),
        ("a[", "]"),
        ("f(", ")"),
        ("1 * not ", ""),
        ("-(x or x and not x < 1 + 2 * ", ")"),
    ];
    let statements = [
        ("begin ", " end"),
        ("if 1 then ", " fi"),
        ("if 0 then skip elif 1 then ", " fi"),
        ("atomic ", " end"),
        ("par skip || ", " rap"),
        ("for i = 1 to 1 do ", " od"),
    ];
    let shapes = |depth: usize| {
        let statements = statements
            .map(|(open, close)| format!("{}skip{}", open.repeat(depth), close.repeat(depth)));
        expressions.map(|(open, close)| nested(open, close, depth)).into_iter().chain(statements)
    };
    for source in shapes(100_000) {
        let error = Program::compile("test", &source).unwrap_err().to_string();
        assert!(error.contains("--max-nesting"), "{error}");
    }
    for source in shapes(499) {
        assert_eq!(round_trip(&compile(&source), Options::new()).message(), None);
    }
    let options = CompileOptions::new().max_nesting(5000);
    Program::read("test", nested("(", ")", 5000).as_bytes(), &options).unwrap();
}

#[test]
fn long_expressions_simply_work() {
    for (operator, expected) in [(" + ", "100000\n"), (" and ", "1\n"), (" or ", "1\n")] {
        let source = format!("var x = 1; print({})", vec!["x"; 100_000].join(operator));
        assert_eq!(round_trip(&compile(&source), Options::new()).output(), expected);
    }
}

#[test]
fn a_source_that_is_too_large_is_not_read_to_its_end() {
    let error =
        Program::read("endless", std::io::repeat(b' '), &CompileOptions::new()).unwrap_err();
    assert!(error.to_string().contains("16 MiB of source; raise it with --max-source"), "{error}");
}
