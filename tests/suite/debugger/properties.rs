//! Wherever commands take a session, its state is that of a run that has only gone forward.

use std::collections::BTreeMap;
use std::path::Path;

use ebbvm::{Options, Recording};
use ebbvm_compiler::Source;
use ebbvm_debugger::session::{Host, Recorder, Refusal, Session, Woven};
use ebbvm_explorer::races::{Key, Race};
use ebbvm_machine::Image;
use ebbvm_machine::timeline::{Event, EventFilter, EventKind, Pause, Pick, Role, Timeline};
use ebbvm_machine::{Direction, Ending, Error, Limits, Machine, Output, ProcessId, Store};
use proptest::prelude::*;

use crate::blocks::{Census, heap_programs, programs, structures};
use crate::branches::contending;
use crate::properties::{bytecode, dice};
use crate::support::{Desk, Dice, Tally, compile, files, json, seeded, text};

/// A host with no files, no probes and nothing to say.
pub(super) struct NullHost;

impl Host for NullHost {
    fn weave(&self, _: &str) -> Result<Woven, String> {
        Err(String::new())
    }

    fn save(&self, _: &Path, _: Recorder) -> Result<(), String> {
        Err("there are no files".into())
    }

    fn ending(&self, _: &Ending) -> Option<String> {
        None
    }

    fn compared_values(&self, _: &Ending) -> Option<String> {
        None
    }

    fn error(&self, error: Error) -> String {
        error.to_string()
    }

    fn races(&self, _: BTreeMap<Key, Race>) -> String {
        String::new()
    }
}

fn memory() -> Store {
    Store::in_memory(Vec::new())
}

/// Which process took how many steps in a row, from the start up to the present.
fn schedule(timeline: &mut Timeline) -> Vec<(ProcessId, u64)> {
    let mut runs: Vec<(ProcessId, u64)> = Vec::new();
    let mut on_event = |event: &Event| {
        if let EventKind::Steps(steps) = event.kind {
            match runs.last_mut() {
                Some((process, total)) if *process == event.view.id() => *total += steps,
                _ => runs.push((event.view.id(), steps)),
            }
        }
        false
    };
    let mut filter =
        EventFilter { runs: true, on_event: Some(&mut on_event), ..EventFilter::none() };
    timeline
        .excursion(|timeline| timeline.travel(Direction::Backward, u64::MAX, &mut filter))
        .unwrap();
    runs.reverse();
    runs
}

/// The value of each choice up to the present, by the number of steps before it.
fn choices(timeline: &mut Timeline) -> BTreeMap<u64, i64> {
    let mut by_point = Vec::new();
    let mut on_event = |event: &Event| {
        if let EventKind::Choice { value, .. } = event.kind {
            by_point.push((event.step, value));
        }
        false
    };
    let mut filter = EventFilter {
        instructions: &|_, role| role == Role::Choice,
        on_event: Some(&mut on_event),
        ..EventFilter::none()
    };
    if timeline.bytecode().features.choices {
        timeline
            .excursion(|timeline| timeline.travel(Direction::Backward, u64::MAX, &mut filter))
            .unwrap();
    }
    let numbered = |(point, value): (i64, i64)| (point.abs_diff(timeline.start().unwrap()), value);
    by_point.into_iter().map(numbered).collect()
}

/// The names that a session knows, and those of the live objects and of some of their parts.
fn places(session: &Session) -> Vec<String> {
    let mut places = Vec::from_iter(session.names().map(String::from));
    let bytecode = session.view().bytecode();
    for object in session.view().live_objects().filter(|object| !object.is_predefined(bytecode)) {
        let name = object.name(bytecode);
        places.extend(["", ".value", ".next", "[0]"].map(|part| format!("{name}{part}")));
    }
    places
}

/// A random command, for a run of `length` steps.
fn command(dice: &mut Dice, session: &mut Session, length: u64) -> String {
    let processes =
        Vec::from_iter(session.timeline().processes().iter().map(|view| view.number().to_string()));
    let has_heap = session.timeline().bytecode().features.heap;
    let name = dice.pick(&places(session));
    let process = dice.pick(&processes);
    let way = dice.pick(&["reverse-", ""]);
    let few = 1 + dice.below(5);
    match dice.below(16) {
        0 | 1 => format!("goto {}", length * dice.below(101) as u64 / 100),
        2..=5 => format!("{way}{} {few}", dice.pick(&["stepi", "step", "next"])),
        6 => format!("{way}{}", dice.pick(&["continue", "finish"])),
        7 => format!("{} {name}", dice.pick(&["watch", "why", "history", "print"])),
        8 => dice
            .pick(&[
                "processes",
                "stacks",
                "races",
                "locals",
                "up",
                "delete",
                "goto end",
                "goto start",
            ])
            .into(),
        9 => format!("break {}", dice.below(20)),
        10 => format!("process {process}"),
        11 | 12 => format!("rollback {name}"),
        13 | 14 => format!("rollback process {process} {few}"),
        _ if session.timeline().is_at_new_steps() && has_heap && few > 2 => {
            format!("choose {process}")
        }
        _ if session.timeline().is_at_new_steps() => format!("choose {}", few - 1),
        _ => "diverge".into(),
    }
}

/// Checks that a timeline has the state of a new run that follows its schedule and its choices, and
/// only goes forward. That run lets no process into another's atomic block. Gives the schedule.
fn check_state(machine: Machine, checked: &mut Timeline, context: &str) -> Vec<(ProcessId, u64)> {
    let state = checked.snapshot();
    let runs = schedule(checked);
    let choices = choices(checked);
    let mut straight = Timeline::live(Machine { limits: Limits::default(), ..machine }, memory());
    for &(process, mut left) in &runs {
        while left > 0 {
            let now = straight.now() as u64;
            if let Some(&value) = choices.get(&now) {
                assert_eq!(straight.pick(process, value).unwrap(), Pick::Accepted, "{context}");
            }
            let to_choice = choices.range(now + 1..).next().map_or(left, |(step, _)| step - now);
            let steps = left.min(to_choice).min(4096);
            let mut filter = EventFilter { first: process, alone: true, ..EventFilter::none() };
            let pause = straight.travel(Direction::Forward, steps, &mut filter).unwrap();
            assert_eq!(pause, Pause::Arrived, "{context}");
            left -= steps;
        }
    }
    // A rollback can change the order in which objects are made, and leaves them their numbers.
    assert!(state.renumbered() == straight.snapshot().renumbered(), "{context}");
    runs
}

/// Records a run of up to `ticks`, and checks a session of it after each of some random commands.
/// Tells whether one of them has rearranged the run from inside an atomic block.
fn random_walk(
    source: &str,
    bytecode: &Image,
    rolls: Vec<u8>,
    ticks: u64,
    commands: usize,
) -> bool {
    let mut dice = Dice(rolls.into_iter());
    let source = Source::new("test", source);
    let store = memory();
    let machine =
        Machine { bytecode, limits: Limits { ticks, ..Limits::default() }, interrupt: None };
    let output = Output { sink: &mut std::io::sink(), kept: false };
    let (ending, history) = machine
        .run(
            ebbvm_machine::Manner { seed: Some(dice.below(256) as u64), ..Default::default() },
            output,
            Some(&store),
        )
        .unwrap();
    let open = || {
        Timeline::recorded(
            machine,
            ebbvm_machine::Recorded { history: history.clone(), turns: &store, stacks: &store },
            ending.status,
            memory(),
        )
        .unwrap()
    };
    let mut whole = open();
    let mut session = Session::new(open(), &source, Box::new(NullHost), false).unwrap();
    let length = schedule(&mut whole).iter().map(|(_, steps)| steps).sum();
    let end = whole.snapshot();
    let mut is_rearranged = false;
    let mut has_diverged = false;
    let mut has_changed_block = false;
    let mut context = source.text().to_string();
    for _ in 0..commands {
        let line = command(&mut dice, &mut session, length);
        let rearranges = line == "diverge" || line.starts_with("rollback");
        has_changed_block |= rearranges && session.timeline().in_block().is_some();
        context += &format!("\n{line}");
        match session.execute(&line) {
            Err(Refusal::Machine(error)) => panic!("{error}\n{context}"),
            Ok(answer) => assert!(!answer.contains("Waiter"), "{answer}\n{context}"),
            Err(_) => {}
        }
        has_diverged |= line == "diverge";
        is_rearranged |= rearranges;
        let runs = check_state(machine, session.timeline(), &context);
        if !is_rearranged {
            whole.goto(session.timeline().now()).unwrap();
            assert_eq!(runs, schedule(&mut whole), "{line}");
        }
    }
    session.execute("goto end").unwrap();
    assert!(has_diverged || session.timeline().snapshot() == end, "{context}");
    if bytecode.features.atomic_blocks || bytecode.features.heap || bytecode.features.daemons {
        check_state(machine, session.timeline(), &context);
    }
    has_changed_block
}

/// A program whose branches meet in atomic blocks, atomic operations and references.
fn meeting_in_blocks(rolls: Vec<u8>) -> String {
    fn statement(dice: &mut Dice, depth: u32) -> String {
        let [a, b] = [(); 2].map(|()| dice.pick(&["x", "y", "z", "g[1][0]"]));
        match dice.below(if depth > 0 { 14 } else { 8 }) {
            0 => format!("{a} = {b} + 1"),
            1 => format!("{a} = choose(0, 2)"),
            2 => format!("await {a} != 1 or {b} > 1"),
            3 => format!("bump({a})"),
            4 => format!("cas({a}, 1, 2)"),
            5 => format!("{a} = fetch_add({b}, 1)"),
            6 => format!("print({a})"),
            7 => format!("assert {a} + choose(0, 1) != 5"),
            8 => format!(
                "for i = 1 to 2 do atomic {}; if {a} then break fi end od",
                statement(dice, 0)
            ),
            _ => format!(
                "atomic\n{};\n{}\nend",
                statement(dice, depth - 1),
                statement(dice, depth - 1)
            ),
        }
    }
    let mut dice = Dice(rolls.into_iter());
    let branches = [(); 3].map(|()| [(); 2].map(|()| statement(&mut dice, 2)).join(";\n"));
    format!(
        "var x, y, z, g[2][2]; proc bump(ref p) is p += 1 end\npar {} rap",
        branches.join("\n|| ")
    )
}

#[test]
fn also_across_atomic_blocks_and_choices() {
    let changed = Tally::new("were rolled back or diverged inside a block");
    proptest!(seeded(300), |(program in dice(), rolls in dice())| {
        let source = meeting_in_blocks(program);
        changed.count_if(random_walk(&source, &bytecode(&source), rolls, 300, 20));
    });
    changed.assert_at_least(60);
}

#[test]
fn a_run_that_diverges_among_blocks_is_saved_whole() {
    let ended = Tally::new("were saved at their end");
    proptest!(seeded(300), |(program in dice(), seed: u8, back in 0..60, on in 0..40)| {
        let source = meeting_in_blocks(program);
        let (_, recording) = compile(&source).record(Options::new().seed(seed.into())).unwrap();
        let mut debugger = recording.debug(Options::new()).unwrap();
        let desk = Desk::new();
        let file = desk.path("new.ebb");
        let onward = if on < 20 { format!("si {on}") } else { "c".into() };
        for line in [&format!("rsi {back}"), "diverge", &onward, &format!("save {}", file.display())] {
            debugger.execute(line).unwrap();
        }
        let saved = Recording::open(&file).unwrap();
        saved.replay(Options::new()).unwrap();
        saved.back(Options::new()).unwrap();
        let mut reopened = saved.debug(Options::new()).unwrap();
        if on >= 20 {
            ended.count();
            for place in ["x", "y", "z", "g"] {
                let print = format!("print {place}");
                prop_assert_eq!(reopened.execute(&print).unwrap(), debugger.execute(&print).unwrap(), "{}", source);
            }
        }
        reopened.execute("goto start").unwrap();
    });
    ended.assert_at_least(100);
}

#[test]
fn also_with_objects_messages_daemons_and_invariants() {
    let census = Census::new();
    let sources = prop_oneof![1 => heap_programs(true), 3 => structures()];
    proptest!(seeded(400), |(text in sources, rolls in dice())| {
        random_walk(&text.0, &bytecode(&text.0), rolls, 300, 20);
        census.count(&text.0);
    });
    census.assert_at_least(5);
}

#[test]
fn a_run_with_objects_is_saved_whole_after_a_rollback() {
    let rolled_back = Tally::new("were rolled back");
    proptest!(seeded(300), |(text in structures(), seed: u8, back in 0..40, count in 1..9, on in 0..40)| {
        let options = || Options::new().max_steps(300);
        let (_, recording) = compile(&text.0).record(options().seed(seed.into())).unwrap();
        let mut debugger = recording.debug(options()).unwrap();
        let desk = Desk::new();
        let file = desk.path("new.ebb");
        debugger.execute(&format!("rsi {back}")).unwrap();
        rolled_back.count_if(debugger.execute(&format!("rollback process 0.1 {count}")).is_ok());
        let onward = if on < 20 { format!("si {on}") } else { "c".into() };
        for line in ["diverge", &onward, &format!("save {}", file.display())] {
            debugger.execute(line).unwrap();
        }
        let saved = Recording::open(&file).unwrap();
        let outcome = json(saved.replay(Options::new()).unwrap());
        saved.back(Options::new()).unwrap();
        let mut reopened = saved.debug(Options::new()).unwrap();
        if on >= 20 && outcome["status"] == "finished" {
            prop_assert_eq!(reopened.execute("locals").unwrap(), debugger.execute("locals").unwrap());
        }
        reopened.execute("goto start").unwrap();
    });
    rolled_back.assert_at_least(90);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn moves_and_rollbacks_reach_only_states_of_forward_runs(tree in programs(true), rolls in dice()) {
        let source = tree.to_string();
        random_walk(&source, &bytecode(&source), rolls, 300, 20);
    }

    #[test]
    fn also_where_branches_share_variables(program in contending(true), rolls in dice()) {
        random_walk(&program.source, &bytecode(&program.source), rolls, 300, 20);
    }

    #[test]
    fn a_diverged_run_is_saved_whole(program in contending(true), seed: u8, back in 0..30, on in 0..40) {
        let options = || Options::new().max_steps(300);
        let (_, recording) = compile(&program.source).record(options().seed(seed.into())).unwrap();
        let mut debugger = recording.debug(options()).unwrap();
        let desk = Desk::new();
        let file = desk.path("new.ebb");
        let mut run = |line: &str| debugger.execute(line).unwrap();
        run(&format!("save {}", file.display()));
        let outcome = |recording: &Recording| json(recording.replay(Options::new()).unwrap());
        let saved = outcome(&Recording::open(&file).unwrap());
        let original = outcome(&recording);
        prop_assert!(original["status"] == "limit" || saved == original, "{} {}", saved, original);
        run(&format!("rsi {back}"));
        run("diverge");
        if on < 20 {
            run(&format!("si {on}"));
        } else {
            run("c");
        }
        run(&format!("save {}", file.display()));
        let saved = Recording::open(&file).unwrap();
        saved.back(Options::new()).unwrap();
        if on >= 20 && outcome(&saved)["status"] == "finished" {
            let mut reopened = saved.debug(Options::new()).unwrap();
            prop_assert_eq!(reopened.execute("locals").unwrap(), run("locals"));
        }
    }
}

fn rolls(seed: u32) -> Vec<u8> {
    (0..400u32).map(|n| ((n * n + seed).wrapping_mul(0x9e37_79b9) >> 24) as u8).collect()
}

#[test]
fn also_in_roopl() {
    for path in files("programs/reversible", "rplpp") {
        let source = text(&path);
        let bytecode = bytecode(&source);
        for seed in 0..20 {
            random_walk(&source, &bytecode, rolls(seed), 100_000, 20);
        }
    }
}

/// Long enough for checkpoints, and for history in chunks.
#[test]
fn also_in_a_long_run() {
    let source = "var x, a[9];
        par each p = 1 to 2 do
            for i = 1 to 300 do
                begin var s; for j = 1 to 4000 do s = s * 3 + j od; par x = x + s || a[i % 9] = x rap end
            od
        rap";
    // The first roll is the seed, and each six after it make a `goto`.
    let goto = |percent| [0, 0, 0, 0, 0, percent];
    let rolls = [&[7][..], &[90, 10, 55, 100, 46, 3].map(goto).concat()].concat();
    random_walk(source, &bytecode(source), rolls, u64::MAX, 6);
}
