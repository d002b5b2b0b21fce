//! The contract that scripts rely on: output, JSON and exit codes.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::json;

use crate::support::{Desk, root, text};

#[test]
fn run_prints_the_output_and_then_the_result() {
    let desk = Desk::with("p.par", "var n = 2, a[n], none[0]; a[0] = 7; print(\"n is\", n)");
    assert_eq!(desk.ebb("run p.par").out, "n is 2\nn = 2\na[0] = 7\na[1] = 0\n");
    let outcome =
        json!({"status": "finished", "vars": {"n": 1, "a": [7], "none": []}, "output": "n is 1\n"});
    assert_eq!(desk.ebb("run p.par --set n=1 --json").json(), outcome);
    assert_eq!(desk.feed("run -", "var x = -4;").out, "x = -4\n");
}

#[test]
fn a_recording_needs_no_other_file_and_keeps_its_inputs() {
    let desk = Desk::new();
    desk.feed(
        "run - --set x=5 --record r.ebb",
        "var x = 1, a[2];\nx = x * 2;\npar a[1] = x || skip rap",
    );
    assert_eq!(desk.ebb("back r.ebb").out, "x = 5\na[0] = 0\na[1] = 0\n");
    let first =
        json!({"process": "0", "path": "b1.E", "variable": "x", "old": 5, "new": 10, "line": 2});
    let second = json!({"process": "0.1", "path": "b1.E", "variable": "a[1]", "old": 0, "new": 10, "line": 3});
    let back = json!({"restored": true, "vars": {"x": 5, "a": [0, 0]}, "steps": [second, first]});
    assert_eq!(desk.ebb("back r.ebb --steps --json").json(), back);
    assert_eq!(desk.ebb("history r.ebb --json").json()["values"], json!([first, second]));
    assert_eq!(
        desk.feed("back - --json", std::fs::read(desk.path("r.ebb")).unwrap()).json()["restored"],
        true
    );
}

#[test]
fn replay_repeats_the_output_and_the_exit_code() {
    let endings = [
        ("par print(1) || print(2) rap", 0, "finished"),
        ("print(1);\nassert 0", 1, "assertion"),
        ("print(1 / 0)", 1, "error"),
        ("var a[-1];", 1, "error"),
        ("var m; par unlock m || skip rap", 1, "error"),
        ("var s; par wait s || print(3) rap", 1, "deadlock"),
        ("while 1 do print(4) od", 3, "limit"),
    ];
    for (source, code, status) in endings {
        let desk = Desk::with("p.par", source);
        let run = desk.ebb("run p.par --max-steps 5 --record r.ebb");
        let replay = desk.ebb("replay r.ebb");
        assert_eq!((run.code, &run.out, &run.err), (code, &replay.out, &replay.err));
        assert_eq!((replay.code, desk.ebb("back r.ebb").code), (code, 0));
        assert_eq!(desk.ebb("replay r.ebb --json").json()["status"], status);
        let trips = desk.ebb("roundtrip p.par --max-steps 5 --runs 3 --json");
        assert_eq!((trips.code, trips.json()), (0, json!({"runs": 3, "restored": 3})));
    }
}

#[test]
fn bad_usage_exits_with_2_and_says_why() {
    let desk = Desk::with("p.par", "var seats, a[1];");
    desk.write("bad.par", "x = ");
    desk.ebb("run p.par --record r.ebb");
    let mistakes = [
        ("run missing.par", "missing.par: No such file"),
        ("run bad.par", "expected an expression"),
        ("run r.ebb", "is a recording and not a program"),
        ("back p.par", "is not a recording"),
        ("run p.par --set seat=1", "did you mean `seats`?"),
        ("run p.par --set a=1", "no outermost integer variable"),
        ("run p.par --record p.par", "which the command reads"),
        ("run p.par --record .", "not a regular file"),
        ("run p.par --record nowhere/r.ebb", "No such file"),
    ];
    for (line, reason) in mistakes {
        let ran = desk.ebb(line);
        let as_json = desk.ebb(&format!("{line} --json")).json();
        assert!(ran.code == 2 && ran.out.is_empty() && ran.err.contains(reason), "{ran:?}");
        assert!(as_json["errors"][0]["message"].as_str().unwrap().contains(reason), "{as_json}");
    }
    for line in
        ["run p.par --max-memory lots", "run p.par --set seats", "run p.par --max-threads 0"]
    {
        assert_eq!(desk.ebb(line).code, 2);
    }
}

#[test]
fn history_comes_out_oldest_first_however_long() {
    let desk = Desk::with("p.par", "var x; for i = 1 to 100000 do x = i od");
    desk.ebb("run p.par --record r.ebb");
    let history = desk.ebb("history r.ebb").out;
    let expected = (0..100_000).map(|old| format!("{old} 0.w1#{}.b1.E", old + 1));
    assert!(history.lines().take_while(|line| !line.is_empty()).eq(expected));
    assert!(history.ends_with("\nfreed:\n100000 0.b1.E\n"));
}

#[cfg(unix)]
#[test]
fn each_command_has_an_example_that_works_and_is_completed() {
    let desk = Desk::with("before.par", "skip");
    desk.write("after.par", "print(1)");
    desk.shell(&format!("cp -r '{}' .", root().join("programs").display()));
    let help = desk.ebb("--help").out;
    let script = desk.ebb("completions bash").out;
    let rows = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands: Vec<&str> = rows
        .map_while(|row| row.split_whitespace().next())
        .take_while(|word| *word != "help")
        .collect();
    assert!(commands.len() >= 16, "{help}");
    for command in commands {
        let help = desk.ebb(&format!("{command} --help")).out;
        let example = help.split_once("Example:\n  ").expect(command).1.trim();
        assert!(
            example.starts_with(&format!("ebb {command}"))
                && script.contains(&format!("ebb,{command})"))
        );
        // These two run until Ctrl-C.
        let example = example.replace("ebb watch", "ebb check").replace("ebb serve", "ebb check");
        let ran = desk.shell(&example);
        assert!(ran.code < 2 && ran.err.is_empty(), "{example}: {ran:?}");
    }
}

#[cfg(unix)]
mod signals {
    use super::*;

    const ENDLESS: &str =
        "var x; print(\"started\"); par while 1 do x = x + 1 od || while 1 do skip od rap";

    /// Starts an endless recording, and sends it a signal once it runs.
    fn signal(desk: &Desk, name: &str) -> Option<i32> {
        let mut command = desk.command("run p.par --record r.ebb");
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut out = BufReader::new(child.stdout.take().unwrap());
        out.read_line(&mut String::new()).unwrap();
        desk.shell(&format!("kill -{name} {}", child.id()));
        child.wait().unwrap().code()
    }

    #[test]
    fn ctrl_c_leaves_a_recording_that_replays_and_runs_backward() {
        let desk = Desk::with("p.par", ENDLESS);
        assert_eq!(signal(&desk, "INT"), Some(130));
        let replay = desk.ebb("replay r.ebb");
        assert_eq!((replay.code, replay.out.as_str()), (130, "started\n"));
        assert_eq!(desk.ebb("back r.ebb").out, "x = 0\n");
    }

    #[test]
    fn a_kill_or_a_full_disk_leaves_the_older_file_whole() {
        let desk = Desk::with("p.par", ENDLESS);
        desk.write("r.ebb", "older");
        assert_eq!(signal(&desk, "KILL"), None);
        let full = desk.shell("trap '' XFSZ; ulimit -f 64; ebb run p.par --record r.ebb");
        assert!(full.code == 2 && full.err.contains("r.ebb: File too large"), "{full:?}");
        assert_eq!(text(desk.path("r.ebb")), "older");
    }

    #[test]
    fn output_shows_while_a_run_only_forks_or_yields() {
        let desk = Desk::with("p.par", "print(1); while 1 do par skip || skip rap od");
        assert_eq!(signal(&desk, "INT"), Some(130));
    }

    #[test]
    fn a_closed_pipe_does_not_hide_a_failure() {
        let desk = Desk::with("p.par", "print(1); assert 0");
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status = desk.command("run p.par").stdout(writer).stderr(Stdio::null()).status();
        assert_eq!(status.unwrap().code(), Some(1));
    }

    #[test]
    fn a_closed_pipe_ends_the_command_quietly() {
        let desk = Desk::with("p.par", "var x; while 1 do x = x + 1; print(x) od");
        for line in
            ["run p.par --record r.ebb", "replay r.ebb", "back r.ebb --steps", "history r.ebb"]
        {
            let ran = desk.shell(&format!("ebb {line} | head -n 1"));
            assert_eq!((ran.out.lines().count(), ran.err.as_str()), (1, ""), "{line}");
        }
    }
}
