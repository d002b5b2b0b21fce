//! The programs in `programs/`, and `ebb examples`.
//!
//! The opening comment of each program has lines of the form `// explore FLAGS -> VERDICT`. The
//! verdict is `complete`, or `failure:` and the statuses of the failures in alphabetical order.

use std::collections::BTreeSet;

use ebbvm::{Options, Status};
use serde_json::{Value, json};

use crate::support::{Desk, compile, examples, round_trip, text};

/// No example needs more, so that each is explored in a moment.
const MOST_STATES: u32 = 50_000;

/// The flags and the verdict of each such line.
fn stated_verdicts(source: &str) -> Vec<(&str, &str)> {
    let comment = source.lines().take_while(|line| line.starts_with("//"));
    let claims = comment.filter_map(|line| line.strip_prefix("// explore "));
    let parts = claims.map(|claim| claim.split_once("-> ").expect(claim));
    parts.map(|(flags, verdict)| (flags.trim(), verdict)).collect()
}

/// The verdict of a search, in the form in which the examples state it.
fn verdict(search: &Value) -> String {
    let verdict = search["verdict"].as_str().unwrap();
    let outcomes = search["outcomes"].as_array().unwrap();
    let statuses = outcomes.iter().map(|outcome| outcome["status"].as_str().unwrap());
    let failures: BTreeSet<&str> = statuses.filter(|status| *status != "finished").collect();
    if failures.is_empty() {
        return verdict.into();
    }
    format!("{verdict}: {}", Vec::from_iter(failures).join(", "))
}

#[test]
fn each_example_has_the_verdicts_that_it_states() {
    let desk = Desk::new();
    for path in examples() {
        let source = text(&path);
        desk.write(&path, &source);
        let stated = stated_verdicts(&source);
        assert!(!stated.is_empty(), "{path} states no verdict");
        for (flags, expected) in stated {
            let command = format!("explore {path} {flags} --max-states {MOST_STATES} --json");
            let ran = desk.ebb(&command);
            assert_eq!(ran.err, "", "{command}");
            let search = ran.json();
            assert_eq!(verdict(&search), expected, "{command}");
            assert_eq!(search["complete"], true, "{command}");
        }
    }
}

#[test]
fn runs_go_backward_and_fail_only_where_the_example_says_so() {
    for path in examples().iter().filter(|path| path.ends_with(".par")) {
        let source = text(path);
        let program = compile(&source);
        assert!(program.warnings().is_empty(), "{path}");
        let stated = stated_verdicts(&source);
        let plain = stated.iter().find(|(flags, _)| flags.is_empty());
        let verdict = plain.map_or("complete", |(_, verdict)| verdict);
        for seed in 0..10 {
            let status = round_trip(&program, Options::new().seed(seed).max_steps(2000)).status();
            let is_expected = match status {
                Status::Finished => true,
                Status::Limit => verdict.contains("livelock"),
                Status::Assertion => verdict.contains("assertion"),
                Status::Deadlock => verdict.contains("deadlock"),
                _ => false,
            };
            assert!(is_expected, "{path}, seed {seed}: {status:?}");
        }
    }
}

#[test]
fn the_command_lists_and_prints_exactly_the_files_of_the_folder() {
    let desk = Desk::new();
    let list = desk.ebb("examples").out;
    let document = desk.ebb("examples --json").json();
    let mut paths = Vec::new();
    for example in document["examples"].as_array().unwrap() {
        let field = |key: &str| example[key].as_str().unwrap();
        let path = format!("programs/{}/{}", field("topic"), field("file"));
        let source = text(&path).replace('\r', "");
        assert_eq!(desk.ebb(&format!("examples {}", field("name"))).out, source, "{path}");

        let summary = field("summary");
        assert!(source.starts_with(&format!("// {summary}\n")) && summary.ends_with('.'), "{path}");
        let (_, below_topic) = list.split_once(&format!("{}\n", field("topic"))).unwrap();
        let mut rows = below_topic.lines().take_while(|row| !row.is_empty());
        let start = format!("  {} ", field("name"));
        assert!(rows.any(|row| row.starts_with(&start) && row.ends_with(summary)), "{path}");
        paths.push(path);
    }
    paths.sort();
    assert_eq!(paths, examples());
}

#[test]
fn a_name_may_have_its_topic_and_its_extension() {
    let desk = Desk::new();
    let path = "programs/semaphores/barber.par";
    let source = json!(text(path).replace('\r', ""));
    for name in ["barber", "barber.par", "semaphores/barber", "semaphores/barber.par", path] {
        assert_eq!(desk.ebb(&format!("examples {name} --json")).json()["source"], source, "{name}");
    }
}

#[test]
fn a_wrong_name_gets_a_likely_one() {
    for (name, hint) in [
        ("petersen", "did you mean `mutual_exclusion/peterson.par`?"),
        ("races/peterson", "did you mean `mutual_exclusion/peterson.par`?"),
        ("fibonacci.par", "did you mean `reversible/fibonacci.rplpp`?"),
        ("treiber", "did you mean `lock_free/treiber_stack.par`?"),
        ("paxos", "`ebb examples` lists them"),
        ("/", "`ebb examples` lists them"),
    ] {
        let ran = Desk::new().ebb(&format!("examples {name}"));
        assert_eq!((ran.code, ran.out.as_str()), (2, ""));
        assert_eq!(ran.err, format!("error: there is no example `{name}`; {hint}\n"));
    }
}
