//! What the commands do and say.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ebbvm::Options;

use crate::support::{Desk, compile, text};

/// Runs commands, which are separated by `;`, and gives the answer to the last.
pub(super) fn debug(source: &str, commands: &str) -> String {
    let program = compile(source);
    let mut debugger = program.debug(Options::new()).unwrap();
    let mut answer = String::new();
    for line in commands.split(';') {
        answer = debugger.execute(line).unwrap_or_else(|refusal| panic!("{line}: {refusal}"));
    }
    answer
}

/// Why the last of some commands is refused. It must leave the session where it was.
pub(super) fn refusal(source: &str, commands: &str) -> String {
    let program = compile(source);
    let mut debugger = program.debug(Options::new()).unwrap();
    let (earlier, last) = commands.rsplit_once(';').unwrap_or(("", commands));
    for line in earlier.split(';') {
        debugger.execute(line).unwrap();
    }
    let position = debugger.position();
    let message = debugger.execute(last).unwrap_err().to_string();
    assert_eq!(debugger.position(), position);
    message
}

/// The number of the source line that the last of some commands quotes.
pub(super) fn line(source: &str, commands: &str) -> u32 {
    let answer = debug(source, commands);
    let (number, _) = answer.lines().last().unwrap().split_once('|').unwrap();
    number.trim().parse().unwrap()
}

const CALLS: &str = "var r;
func fact(n) is
    if n == 0 then fact = 1
    else fact = n * fact(n - 1) fi
return
r = fact(2);
for i = 1 to 2 do
    r = r + i
od;
print(r)";

#[test]
fn steps_follow_lines_both_ways() {
    for (commands, expected) in [
        ("step", 3),
        ("next", 7),
        ("s 2", 4),
        ("s 3", 3),
        ("s; finish", 7),
        ("s 3; finish; expect n == 2; frame 0", 5),
        ("s 3; rf", 4),
        ("n 3", 8),
        ("n 4", 10),
        ("n; rn", 6),
        ("c; rs", 10),
        ("b fact if n == 0; c; up", 4),
        ("b 8; c; c; expect i == 2; rc; expect i == 1; frame 0", 8),
    ] {
        assert_eq!(line(CALLS, commands), expected, "{commands}");
    }
    assert_eq!(debug(CALLS, "b fact if n == 0; c; up; up; print n"), "n = 2\n");
    assert!(debug(CALLS, "continue").starts_with("> 5\nat the end of the run\n"));
}

#[test]
fn a_watchpoint_stops_after_a_store_going_forward_and_before_it_going_back() {
    let source = "var x, a[2]; for i = -3 to 3 do x = i; a[1] = i od";
    for place in ["x", "a[1]"] {
        // Each condition is also tried as a product, for which no range of values is found.
        for (condition, first, last) in [
            ("< -1", -3, -2),
            ("<= -1", -3, -1),
            ("== 0", 0, 0),
            ("!= 3", -3, 2),
            ("> 2", 3, 3),
            (">= 1", 1, 3),
        ] {
            for left in [place.to_string(), format!("1 * {place}")] {
                let watch = format!("watch {place} if {left} {condition}");
                debug(source, &format!("{watch}; c; expect {place} == {first}"));
                debug(source, &format!("c; {watch}; rc; expect i == {last} and {place} == i - 1"));
            }
        }
    }
    let array = "class A int[] a method main() new int[1] a a[0] += 1 a[0] -= 1";
    assert!(
        debug(array, "watch a if a != 0; goto end; rc").starts_with("watchpoint 1: a[0]: 1 -> 0")
    );
    assert!(debug(source, "watch a; c").starts_with("watchpoint 1: a[1]: 0 -> -3\n"));
    assert!(debug(CALLS, "c; watch fact; rc").starts_with("watchpoint 1: fact: 0 -> 2\n"));
}

#[test]
fn names_mean_what_they_mean_in_the_source() {
    let source = "var x = 1;\nproc show() is\nprint(x)\nend\nbegin var x = 2; par call show() || skip rap end";
    assert_eq!(debug(source, "b show; c; print x"), "x = 1\n");
    assert_eq!(debug(source, "b show; c; up; print x"), "x = 2\n");
}

#[test]
fn history_ends_where_the_variable_was_made() {
    let source = "for i = 1 to 2 do begin var t;\nt = i;\nt = t * 5;\nprint(t) end od";
    let history = debug(source, "b 4 if i == 2; c; history t");
    assert_eq!(
        Vec::from_iter(history.lines().map(|row| row.split_once("line ").unwrap().1)),
        ["2: t: 0 -> 2", "3: t: 2 -> 10"]
    );
}

#[test]
fn why_finds_the_branch_in_a_caller() {
    let source = "var x, y = 4;\nproc set(v) is x = v + y end\nif y < 2 or y > 9 then skip\nelse call set(3) fi";
    let why = debug(source, "c; why x");
    for part in ["x: 0 -> 7", "read v = 3\n  read y = 4", "because `y < 2 or y > 9` was false"] {
        assert!(why.contains(part), "{why}");
    }
    assert!(
        debug(CALLS, "b fact if n == 1; c; why n")
            .contains("  read n = 2\nbecause `n == 0` was false")
    );
}

#[test]
fn rollback_takes_only_what_depends_on_the_step() {
    let source = "var a, b, c, d; par a = 1; a = 2 || b = a || c = 5 || d = b rap";
    debug(
        source,
        "c; expect d == 2; rollback a; expect a == 1 and b == 0 and c == 5 and d == 0; c; expect d == 2",
    );
    debug(
        source,
        "c; rollback d; expect a + b + c + d == 9; rollback process 0.3; expect a + b + c == 4",
    );
    debug(source, "c; rollback process 0.3; expect a + b + c + d == 6");
    // A write depends on the reads of the value before it.
    debug(
        "var a, b; par b = a + 1 || a = 7 rap",
        "c; rollback b; expect a == 7; rollback process 0.1 9; expect a == 0",
    );
}

#[test]
fn processes_say_what_they_wait_for() {
    let source = "var m, s; par\nlock m; wait s ||\nlock m ||\nskip rap";
    assert!(debug(source, "c").contains("deadlock: all 2 live processes are blocked"));
    let tree = debug(source, "c; processes");
    for row in [
        "0, line 1, waits for its branches",
        "0.1, line 2, waits for the semaphore s",
        "0.2, line 3, waits for the lock m, held by process 0.1",
        "has ended",
    ] {
        assert!(tree.contains(row), "{tree}");
    }
}

#[test]
fn the_step_of_a_race_leads_to_its_access() {
    let (_, recording) =
        compile(&text("programs/races/tickets.par")).record(Options::new().seed(0)).unwrap();
    let mut debugger = recording.debug(Options::new()).unwrap();
    let races = recording.races(Options::new()).unwrap().races;
    assert!(!races.is_empty());
    for access in races.iter().flat_map(|race| [&race.first, &race.second]) {
        let position = debugger.execute(&format!("goto {}", access.step)).unwrap();
        assert!(
            position
                .contains(&format!("process {}, in clerk\n{:>5} |", access.process, access.line)),
            "{position}"
        );
        debugger.execute("stepi").unwrap();
        debugger.execute(&format!("expect seats == {}", access.value)).unwrap();
    }
}

#[test]
fn an_interrupt_ends_the_move_and_not_the_session() {
    let program = compile("var x; while 1 do x = x + 1 od");
    let flag = AtomicBool::new(false);
    let mut debugger = program.debug(Options::new().interrupt(&flag)).unwrap();
    debugger.execute("step 3").unwrap();
    flag.store(true, Relaxed);
    for command in ["continue", "reverse-continue"] {
        assert!(debugger.execute(command).unwrap().starts_with("interrupted\n"));
    }
    flag.store(false, Relaxed);
    assert!(debugger.execute("reverse-continue").unwrap().starts_with("at the start"));
}

#[test]
fn a_script_ends_at_its_first_refusal_and_names_the_line() {
    let desk = Desk::with("a.par", CALLS);
    for (script, code, error) in [
        ("# fine\r\ncontinue # to the end\r\nexpect r == 5\r\nquit\r\nnonsense", 0, ""),
        ("continue\n\nexpect r == 4\nnonsense", 1, "s.txt:3: expected r == 4, but r = 5"),
        ("\ncontineu", 2, "s.txt:2: there is no command `contineu`; did you mean `continue`?"),
        ("print (r", 2, "s.txt:1: expected `)` at the end"),
        ("break 99", 2, "no statement on or after line 99"),
        ("watch q", 2, "the program has no variable `q`"),
        ("print 1 / r", 2, "division by zero"),
        ("save a.par", 2, "which the command reads"),
        ("rollback process 0.0", 2, "`0.0` is not a process"),
        ("process 0.7", 2, "no process `0.7`"),
        ("save no/such/folder.ebb", 2, "folder.ebb"),
        (&format!("print {}", "(".repeat(100_000)), 2, "more than 400 tokens"),
    ] {
        desk.write("s.txt", script);
        let ran = desk.ebb("debug a.par --script s.txt");
        assert!(ran.code == code && ran.err.contains(error), "{ran:?}");
        assert_eq!(desk.feed("debug a.par", script).out, ran.out);
    }
    assert_eq!(
        desk.feed("debug a.par --json", "print r").json()["commands"][0]["output"],
        "r = 0\n"
    );
}

#[test]
fn a_recording_of_another_release_opens() {
    for path in crate::support::files("tests/recordings/format-1", "ebb") {
        let recording = ebbvm::Recording::open(&path).unwrap();
        let mut debugger = recording.debug(Options::new()).unwrap();
        let end = debugger.position();
        assert!(debugger.execute("reverse-continue").unwrap().contains("step 0,"), "{path:?}");
        assert_eq!(
            debugger.execute("continue").unwrap().lines().last(),
            end.lines().last(),
            "{path:?}"
        );
    }
}

#[test]
fn a_piped_script_may_have_any_line_ends_or_be_in_utf_16() {
    let desk = Desk::with("a.par", CALLS);
    let script = "\u{feff}continue\r\rexpect r == 4";
    let utf_16: Vec<u8> = script.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [script.into(), utf_16] {
        assert!(desk.feed("debug a.par", bytes).err.contains("<stdin>:3: expected r == 4"));
    }
}

const OBJECTS: &str = "class Box int v
    method add(int k)
        v += k
class Main Box box int[] a int n
    method main()
        new Box box
        new int[2] a
        call twice(n)
        local int t = 2
        call box::add(t)
        delocal int t = 2
        a[1] += box.v
    method twice(int p) p += p";

#[test]
fn every_roopl_statement_is_a_stop() {
    for (times, expected) in (1..).zip(6..=12) {
        assert_eq!(line(OBJECTS, &format!("next {times}")), expected);
        assert_eq!(line(OBJECTS, &format!("c; reverse-next {}", 8 - times)), expected);
    }
}

#[test]
fn a_watchpoint_follows_what_is_made_later() {
    assert!(debug(OBJECTS, "watch box.v; c").starts_with("watchpoint 1: box.v: 0 -> 2"));
    assert!(debug(OBJECTS, "watch a; c; c").starts_with("watchpoint 1: a[1]: 0 -> 2"));
}

#[test]
fn a_breakpoint_on_the_first_statement_stops_once() {
    assert!(debug(CALLS, "b 6; c").starts_with("breakpoint 1\nstep 0,"));
    assert!(debug(CALLS, "b 6; c; c").contains("at the end"));
}

#[test]
fn why_sees_past_a_call_and_into_a_caller() {
    let source = "var x = 4, y; func f(n) is\nf = n + 1 return\ny = f(x) + x";
    assert!(debug(source, "c; why y").ends_with("  read x = 4\n"));
    assert!(debug(source, "s; why n").ends_with("3 | y = f(x) + x\n  read x = 4\n"));
}

#[test]
fn a_recorded_deadlock_does_not_count_a_process_that_has_ended() {
    let (_, recording) = compile("var m; par lock m || lock m rap").record(Options::new()).unwrap();
    assert!(recording.debug(Options::new()).unwrap().position().contains("the only live process"));
}
