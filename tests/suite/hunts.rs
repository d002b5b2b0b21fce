//! Chaos, `--until-failure` and light recordings.

use crate::support::{Desk, text};

/// Three examples, each with an assertion for its bug if it needs one, and how it then fails.
fn buggy_programs() -> [(String, &'static str); 3] {
    [
        (text("programs/races/tickets.par") + "; assert seats == 0", "assertion"),
        (text("programs/races/lost_update.par") + "; assert balance == 10", "assertion"),
        (text("programs/semaphores/philosophers.par"), "deadlock"),
    ]
}

#[test]
fn a_rare_failure_is_caught_and_its_recording_replays_and_goes_back() {
    for (source, status) in buggy_programs() {
        for flags in ["", "--light", "--max-threads 1"] {
            let desk = Desk::with("p.par", &source);
            let ran = desk.ebb(&format!("run p.par --until-failure --record r.ebb --json {flags}"));
            let mut caught = ran.json();
            assert_eq!((ran.code, caught["status"].as_str()), (1, Some(status)), "{flags}");
            let numbers = ["run", "runs"].map(|key| caught.as_object_mut().unwrap().remove(key));
            assert!(numbers.iter().all(Option::is_some));
            assert!(ran.err.contains("of at most 10,000 failed; it is saved as r.ebb"), "{ran:?}");
            assert_eq!(desk.ebb("replay r.ebb --json").json(), caught);
            assert_eq!(desk.ebb("back r.ebb").code, 0);
        }
    }
}

#[test]
fn only_the_failing_run_is_printed_and_recorded() {
    // Each run writes several chunks of history, which those before the last must not leave behind.
    let source = "var x, s; for i = 1 to 100000 do s = s * 31 + i od;
        x = choose(1, 20); print(x); assert x != 7";
    let desk = Desk::with("p.par", source);
    let ran = desk.ebb("run p.par --until-failure --record caught.ebb");
    assert_eq!((ran.code, ran.out.as_str()), (1, "7\n"));
    desk.ebb("run p.par --record one.ebb");
    let size = |name| desk.path(name).metadata().unwrap().len();
    assert!(size("caught.ebb") < size("one.ebb") + 1000);
    assert_eq!(desk.ebb("back caught.ebb").code, 0);
}

#[test]
fn without_a_failure_it_claims_no_proof_and_keeps_an_older_file() {
    let desk = Desk::with("p.par", "var x; par fetch_add(x, 1) || print(x) rap");
    desk.write("r.ebb", "older");
    let ran = desk.ebb("run p.par --until-failure --runs 50 --record r.ebb");
    assert!(
        ran.out.starts_with(
            "incomplete: no failure in 50 runs, so nothing is recorded\nhelp: that is no proof"
        ),
        "{ran:?}"
    );
    assert_eq!((ran.code, ran.out.lines().count()), (3, 2));
    assert_eq!(desk.shell("cat r.ebb; ls -A").out, "olderp.par\nr.ebb\n");
}

#[test]
fn a_run_that_hangs_is_caught_at_the_limit_on_steps() {
    let source = "var a, b;
        par a = 1; while b do skip od; a = 0 || b = 1; while a do skip od; b = 0 rap";
    let ran = Desk::with("p.par", source).ebb("run p.par --until-failure --max-steps 20000");
    assert!(ran.code == 3 && ran.err.contains("reached a limit"), "{ran:?}");
}

#[test]
fn flags_that_make_no_sense_together_are_refused() {
    let desk = Desk::with("p.par", "skip");
    for flags in ["--light", "--runs 3", "--chaos --seed 1", "--until-failure --seed 1"] {
        assert_eq!(desk.ebb(&format!("run p.par {flags}")).code, 2, "{flags}");
    }
}

#[test]
fn a_light_recording_does_not_grow_with_private_work() {
    let desk = Desk::with("p.par", text("benches/workloads/arith.par"));
    desk.ebb("run p.par --set n=1000000 --record r.ebb --light");
    assert!(desk.path("r.ebb").metadata().unwrap().len() < 4096);
    assert_eq!(desk.ebb("back r.ebb").out, "n = 1000000\ns = 0\n");
}

#[test]
fn every_command_reads_a_light_recording_as_it_reads_a_full_one() {
    let desk = Desk::with("p.par", text("programs/races/tickets.par"));
    desk.write("script", "reverse-step 3\nprint seats\nwhy seats\n");
    let results = ["--light", ""].map(|flag| {
        desk.ebb(&format!("run p.par --seed 0 --record r.ebb {flag}"));
        let commands = ["replay", "back --steps", "history", "races", "debug --script script"];
        commands.map(|command| desk.ebb(&format!("{command} r.ebb"))).map(|ran| {
            assert!(ran.code < 2 && !ran.out.is_empty(), "{ran:?}");
            ran.out
        })
    });
    assert_eq!(results[0], results[1]);
}
