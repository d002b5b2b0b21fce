//! `ebb rerun` and `ebb watch`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::Desk;

const SUM: &str = "var s, t, a[2]; for i = 1 to 5000 do s = s + i od; print(s);";

#[test]
fn rerun_shows_what_changed_and_goes_on_past_an_error() {
    let desk = Desk::with("1.par", SUM);
    desk.write("2.par", "var s; s = ");
    desk.write("3.par", SUM.replace("t,", "u,") + "a[1] = 4");
    let ran = desk.ebb("rerun 1.par 2.par 3.par --record last.ebb");
    let lines: Vec<_> = ran
        .out
        .lines()
        .map(|line| line.rsplit_once(", ").map_or(line, |halves| halves.0))
        .collect();
    assert_eq!(
        lines[6..],
        [
            "== 3.par: reused 4,999 of 5,000 steps (99.9%)",
            "the output has not changed",
            "u = 0 (new)",
            "a[1] = 4 (was 0)",
            "t is gone"
        ]
    );
    assert!(ran.code == 2 && ran.err.contains("2.par:1:"));
    assert_eq!(desk.ebb("replay last.ebb").out, desk.ebb("run 3.par").out);
    assert_eq!(desk.ebb("back last.ebb").code, 0);

    let versions = &desk.ebb("rerun 1.par 2.par 3.par --json").json()["versions"];
    assert_eq!(
        [&versions[0]["executed"], &versions[2]["reused"], &versions[2]["changed"]],
        [&json!(5000), &json!(4999), &json!(["u", "a", "t"])]
    );
    assert!(versions[1]["errors"].is_array() && versions[2]["seconds"].is_f64());
}

#[test]
fn a_saved_rerun_of_roopl_opens_like_any_recording() {
    let desk = Desk::with("1.rplpp", crate::support::text("programs/reversible/shapes.rplpp"));
    assert_eq!(desk.ebb("rerun 1.rplpp 1.rplpp --record r.ebb").code, 0);
    assert_eq!(desk.ebb("run 1.rplpp --record fresh.ebb").out, desk.ebb("replay r.ebb").out);
    assert_eq!(desk.ebb("back r.ebb --steps").out, desk.ebb("back fresh.ebb --steps").out);
}

#[test]
fn probes_see_every_step_of_every_version() {
    let desk = Desk::with("1.par", SUM);
    desk.write("p", "var n; on write s do n = n + 1 od at end do print(n) od");
    assert_eq!(
        desk.ebb("rerun 1.par 1.par --probes p --json").json()["versions"][1]["output"],
        "12502500\n5000\n"
    );
}

#[test]
fn watch_follows_saves_of_any_kind_and_cancels_an_outdated_run() {
    let desk = Desk::with("w.par", SUM);
    let mut child = desk
        .command("watch w.par --json --record w.ebb")
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    // The next document that has this key with this value. A slow save may show half done first.
    let mut wait_for = |pointer: &str, value: Value| {
        let mut documents =
            lines.by_ref().map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap());
        documents.find(|document| document.pointer(pointer) == Some(&value)).unwrap()
    };
    assert_eq!(wait_for("/vars/t", json!(0))["reused"], 0);
    desk.write("w.par", "var s; s = ");
    wait_for("/errors/0/line", json!(1));
    desk.write("new.par", SUM.to_string() + "t = 1");
    std::fs::rename(desk.path("new.par"), desk.path("w.par")).unwrap();
    assert_eq!(wait_for("/vars/t", json!(1))["reused"], 4999);
    desk.write("w.par", SUM.to_string() + "while 1 do skip od");
    std::thread::sleep(std::time::Duration::from_millis(300));
    std::fs::remove_file(desk.path("w.par")).unwrap();
    desk.write("w.par", SUM.to_string() + "t = 2");
    assert_eq!(wait_for("/vars/t", json!(2))["reused"], 4999);
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn watch_reads_its_probes_again_and_says_when_its_file_is_gone() {
    let desk = Desk::with("w.par", "var x; x = 1");
    desk.write("q.txt", "on write x do print(10) od");
    let mut command = desk.command("watch w.par --probes q.txt");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line == "10"));
    desk.write("q.txt", "on write x do print(20) od");
    assert_eq!(lines.find(|line| line.parse::<u32>().is_ok()).unwrap(), "20");
    std::fs::remove_file(desk.path("w.par")).unwrap();
    let mut complaints = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(complaints.next().unwrap().unwrap().starts_with("w.par is gone"));
    child.kill().unwrap();
    child.wait().unwrap();
}
