//! No command loses a file or a run, or fills the disk.
#![cfg(unix)]

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::support::{Desk, text};

const ENDLESS: &str = "var x; print(1); while 1 do x = x * 31 + 7 od";

#[test]
fn no_command_replaces_a_file_that_it_reads() {
    let files = [
        ("p.txt", "var x; x = 1"),
        ("later.txt", "var x; x = 2"),
        ("q.txt", "on write x"),
        ("state.txt", r#"{"vars": {"x": 1}}"#),
        ("script.txt", "continue\nsave script.txt"),
    ];
    let desk = Desk::new();
    files.iter().for_each(|(name, content)| desk.write(name, content));
    desk.shell("ln -s p.txt link; ebb run p.txt --record r.ebb");
    for line in [
        "ebb run p.txt --record ./p.txt",
        "ebb run link --record p.txt --until-failure",
        "ebb run p.txt --record link",
        "ebb run p.txt --probes q.txt --record q.txt",
        "ebb run p.txt --from state.txt --record state.txt",
        "ebb rerun p.txt --record p.txt",
        "ebb rerun p.txt later.txt --record later.txt",
        "ebb watch p.txt --record p.txt",
        "ebb debug p.txt --script script.txt",
        "printf 'continue\\nsave p.txt' | ebb debug p.txt",
        "echo 'save r.ebb' | ebb debug r.ebb",
        #[cfg(target_os = "linux")]
        "ebb run - --record p.txt < p.txt",
    ] {
        let ran = desk.shell(line);
        assert!(ran.code == 2 && ran.err.contains("which the command reads"), "{line}: {ran:?}");
    }
    desk.write("other.par", "skip");
    assert!(desk.ebb("run p.txt --record other.par").err.contains("does not replace a program"));
    for (name, content) in files {
        assert_eq!(text(desk.path(name)), content);
    }
}

#[test]
fn a_replaced_recording_keeps_its_mode_and_none_goes_to_standard_output() {
    let desk = Desk::with("p.par", "skip");
    let ran = desk.shell("touch r.ebb; chmod 600 r.ebb; ebb run p.par --record r.ebb; ls -l r.ebb");
    assert!(ran.out.starts_with("-rw-------"), "{ran:?}");
    for command in ["run", "rerun"] {
        assert_eq!(desk.ebb(&format!("{command} p.par --record -")).code, 2);
    }
    assert!(!desk.path("-").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn a_signal_to_end_leaves_a_whole_recording() {
    for signal in ["TERM", "HUP"] {
        let desk = Desk::with("p.par", ENDLESS);
        // Whoever has started the tests may be ignoring these signals.
        let mut command = std::process::Command::new("env");
        command.args(["--default-signal", env!("CARGO_BIN_EXE_ebb"), "run", "p.par"]);
        command.args(["--record", "r.ebb"]).current_dir(desk.path(""));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
        desk.shell(&format!("kill -{signal} {}", child.id()));
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert_eq!(desk.shell("ebb back r.ebb; ls -A").out, "x = 0\np.par\nr.ebb\n");
    }
}

#[test]
fn ctrl_c_in_a_rerun_keeps_its_recording() {
    let desk = Desk::with("first.par", "var y; y = 1");
    desk.write("second.par", ENDLESS);
    let mut command = desk.command("rerun first.par second.par --record r.ebb");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut first_report = String::new();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut first_report).unwrap();
    assert!(first_report.starts_with("== first.par"), "{first_report}");
    desk.shell(&format!("kill -INT {}", child.id()));
    assert_eq!(child.wait().unwrap().code(), Some(130));
    // The signal may have come while the first version was being saved.
    assert!(["x = 0\n", "y = 0\n"].contains(&desk.ebb("back r.ebb").out.as_str()));
}

#[test]
fn temporary_files_have_a_limit() {
    let desk = Desk::with("p.par", ENDLESS);
    desk.ebb("run p.par --max-steps 2000000 --record light.ebb --light");
    for line in [
        "ebb rerun p.par",
        "echo continue | ebb debug p.par",
        "ebb back light.ebb",
        "ebb races light.ebb",
    ] {
        let ran = desk.shell(&format!("{line} --max-disk 1M 2>&1"));
        let message = "limit of 1 MiB of temporary files; raise it with --max-disk";
        assert!(ran.code == 3 && ran.out.contains(message), "{line}: {ran:?}");
    }
}

#[test]
fn a_full_disk_names_the_temporary_folder() {
    let desk = Desk::with("p.par", ENDLESS);
    let ran = desk.shell("mkdir here; trap '' XFSZ; ulimit -f 64; TMPDIR=here ebb rerun p.par");
    assert!(ran.code == 2 && ran.err.contains("a temporary file in here"), "{ran:?}");
}

#[test]
fn an_endless_input_is_refused_with_its_limit() {
    let desk = Desk::with("p.par", "skip");
    let ran = desk.shell("ulimit -v 500000; ebb run p.par --from /dev/zero");
    assert!(ran.code == 2 && ran.err.contains("a state may have up to"), "{ran:?}");
    assert!(desk.ebb("run /dev/zero --max-source 100M").err.contains("64M is the most"));
}

#[test]
fn the_environment_can_force_colour() {
    let desk = Desk::with("p.par", "x = ");
    let has_colour = |settings| {
        let ran = desk.shell(&format!("unset NO_COLOR CLICOLOR_FORCE; {settings} ebb check p.par"));
        ran.err.contains('\u{1b}')
    };
    assert_eq!(["", "CLICOLOR_FORCE=1"].map(has_colour), [false, true]);
}
