//! Every command on programs that never stop asking for more, under small limits.
#![cfg(target_os = "linux")]

use crate::support::{Desk, Tally};

const PROGRAMS: [(&str, &str); 4] = [
    ("stores", "var x; while 1 do x = x * 31 + 7 od"),
    (
        "output",
        r#"var n; while 1 do n += 1; print("aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa", n) od"#,
    ),
    ("forking", "proc p() is par p() || p() rap end p()"),
    ("allocation", "record Node(next); var head; while 1 do head = Node(head) od"),
];

/// A plain run of stores takes no memory, and output that is written out takes none either. Only the
/// limit on steps ends those. It is far beyond what the other limits allow.
const LIMITS: &str = "--max-memory 8M --max-disk 8M --max-steps 4000000";

/// The commands that take a program. `--json` keeps the output in memory.
const ON_PROGRAMS: [&str; 10] = [
    "run",
    "run --json",
    "run --seed 1",
    "run --until-failure --runs 2",
    "roundtrip",
    "races",
    "explore",
    "explore --seeds 0..2",
    "rerun",
    "debug",
];

const ON_RECORDINGS: [&str; 5] = ["replay --json", "back", "history", "races", "debug"];

/// Runs a command in an address space that is far too small for anything that ignores its limits.
fn capped(desk: &Desk, command: &str) -> (i32, String) {
    let script = format!(
        "ulimit -v 700000; printf 'goto start\\ncontinue\\n' | ebb {command} --max-threads 2 > all 2>&1; \
         code=$?; head -c 2000 all; tail -c 4000 all; exit $code"
    );
    let ran = desk.shell(&script);
    (ran.code, ran.out)
}

#[test]
fn each_command_ends_with_the_message_of_a_limit() {
    for (name, source) in PROGRAMS {
        let desk = Desk::with("p.par", source);
        for command in ON_PROGRAMS {
            let (code, said) = capped(&desk, &format!("{command} p.par {LIMITS}"));
            // A round trip restores such a run like any other, and a script has done what it was told.
            // Where nothing is shared, `races` runs nothing.
            let is_right = match command {
                "roundtrip" if code == 0 => said.contains("reached a limit"),
                "races" if code == 0 => said.contains("no branch writes a variable"),
                "debug" if code == 0 => said.contains("reached the limit"),
                _ => code == 3 && said.contains("reached the limit"),
            };
            assert!(is_right, "{name}, {command}: {code} {said}");
        }
    }
}

#[test]
fn each_command_on_the_recording_of_such_a_run_gets_through_or_names_a_limit() {
    let refusals = Tally::new("were ended by a limit");
    for (name, source) in PROGRAMS {
        let desk = Desk::with("p.par", source);
        let limits = "--max-memory 100M --max-steps 1500000 --max-threads 2";
        let recorded =
            desk.shell(&format!("ebb run p.par --light --record r.ebb {limits} > /dev/null"));
        assert_eq!(recorded.code, 3);
        for command in ON_RECORDINGS {
            let (code, said) =
                capped(&desk, &format!("{command} r.ebb --max-memory 2M --max-disk 200K"));
            let is_refused = code == 3 && said.contains("reached the limit");
            assert!(is_refused || code == 0, "{name}, {command}: {code} {said}");
            refusals.count_if(is_refused);
        }
    }
    refusals.assert_at_least(15);
}

#[test]
fn the_debugger_keeps_output_within_the_memory_limit() {
    let desk = Desk::with("p.par", PROGRAMS[1].1);
    for commands in ["continue", "step 100000000"] {
        let ran = desk.feed("debug p.par --max-memory 4M", commands);
        assert!(ran.code == 3 && ran.err.contains("4 MiB of memory"), "{ran:?}");
    }
}

#[test]
fn races_among_many_processes_fit_in_little_memory() {
    let chain = "var n = 20000, s[n + 1];
        par signal s[n] || par each i = 1 to n do wait s[i]; signal s[i - 1] rap rap";
    let one_lock = "var x, m; par each i = 1 to 20000 do lock m; x = x + 1; unlock m rap";
    for source in [chain, one_lock] {
        let desk = Desk::with("p.par", source);
        desk.ebb("run p.par --seed 1 --record r.ebb");
        assert_eq!(capped(&desk, "races r.ebb --max-memory 50M").0, 0);
        assert_eq!(capped(&desk, "debug r.ebb --max-memory 50M").0, 0);
        assert_eq!(capped(&desk, "debug p.par --max-memory 50M").0, 0);
        let (code, said) = capped(&desk, "races r.ebb --max-memory 4M");
        assert!(code == 3 && said.contains("4 MiB of memory"), "{code} {said}");
    }
}

#[test]
fn a_source_that_would_not_fit_is_refused() {
    for source in [
        "var x;".to_string() + &"x += 1;\n".repeat(1_900_000),
        "var c;".to_string() + &"notify(c);\n".repeat(100_000),
        "class M int x method main()\n".to_string() + &"x += 1\n".repeat(500_000),
    ] {
        let ran = Desk::with("p.txt", source).shell("ulimit -v 1000000; ebb check p.txt");
        assert!(
            ran.code == 2 && ran.err.contains("more memory to compile than the 976 MiB"),
            "{ran:?}"
        );
    }
}

#[test]
fn inheritance_has_a_limit() {
    let class = |n: usize| format!("class C{n} inherits C{} int v{n} method m{n}() skip\n", n - 1);
    let program = |count| {
        "class C0 int z method main() skip\n".to_string()
            + &(1..count).map(class).collect::<String>()
    };
    assert_eq!(Desk::with("p.rplpp", program(300)).ebb("check p.rplpp").code, 0);
    let ran = Desk::with("p.rplpp", program(2000)).ebb("check p.rplpp");
    assert!(ran.code == 2 && ran.err.contains("inherit more than 1,000,000"), "{ran:?}");
}

#[test]
fn the_output_of_a_searched_run_counts_as_memory() {
    let desk = Desk::with("p.par", PROGRAMS[1].1);
    for flags in ["", "--seeds 0..2"] {
        let (code, said) = capped(&desk, &format!("explore p.par {flags} {LIMITS}"));
        assert!(code == 3 && said.contains("8 MiB of memory"), "{flags}: {said}");
    }
}
