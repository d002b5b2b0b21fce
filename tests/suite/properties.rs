//! The machine's invariants, over generated programs.

use ebbvm::Options;
use ebbvm_compiler::{Source, par, probes};
use ebbvm_machine::Image;
use ebbvm_machine::timeline::{Snapshot, Timeline};
use ebbvm_machine::{Direction, Limits, Machine, ProcessId, ProcessView, Store};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::blocks::{Census, all_forms};
use crate::support::{Dice, compile, json, round_trip, seeded, stores};

/// Some generated programs fork and call a great deal.
const STEPS: u64 = 20_000;

pub(crate) fn bytecode(source: &str) -> Image {
    let text = Source::new("test", source);
    let woven =
        probes::weave(Default::default(), 500, |weaver| {
            match ebbvm_roopl::starts_with_class(source) {
                true => ebbvm_roopl::compile(
                    &text,
                    ebbvm_roopl::Options { library: true, max_nesting: 500, ..Default::default() },
                    weaver,
                ),
                false => par::compile(&text, &[], 500, weaver),
            }
        });
    woven.unwrap().bytecode.into()
}

/// A new run. Going back to its start checks that the history is used up exactly.
pub(crate) fn at_start(bytecode: &Image) -> Timeline<'_> {
    let machine = Machine { bytecode, limits: Limits::default(), interrupt: None };
    Timeline::live(machine, Store::in_memory(Vec::new()))
}

pub(crate) fn dice() -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec(any::<u8>(), 0..300)
}

/// Tries the processes in a random order until one can move, and gives that one.
fn step_any(timeline: &mut Timeline, dice: &mut Dice, direction: Direction) -> Option<ProcessId> {
    let mut processes = timeline.processes().into_iter().map(ProcessView::id).collect::<Vec<_>>();
    let first = dice.below(processes.len());
    processes.rotate_left(first);
    processes.into_iter().find(|process| timeline.step(*process, direction).unwrap())
}

/// Goes forward on a random schedule. Gives each step's process and the state before it.
pub(crate) fn wander(timeline: &mut Timeline, dice: &mut Dice) -> Vec<(ProcessId, Snapshot)> {
    let step = || {
        let before = timeline.snapshot();
        Some((step_any(timeline, dice, Direction::Forward)?, before))
    };
    std::iter::from_fn(step).take(300).collect()
}

/// Undoes the steps one by one, and compares the whole state after each.
pub(crate) fn retrace(timeline: &mut Timeline, steps: &[(ProcessId, Snapshot)]) {
    for (process, before) in steps.iter().rev() {
        assert!(
            timeline.step(*process, Direction::Backward).unwrap(),
            "{process:?} cannot step back"
        );
        assert_eq!(&timeline.snapshot(), before);
    }
}

/// Runs `check` on programs with every form, each with one of the inputs.
fn for_all_forms<Input: Strategy>(inputs: Input, check: impl Fn(&str, Input::Value)) {
    let census = Census::new();
    proptest!(seeded(800), |(text in all_forms(), input in inputs)| {
        check(&text.0, input);
        census.count(&text.0);
    });
    census.assert_at_least(8);
}

#[test]
fn free_runs_replay_and_are_restored() {
    for_all_forms((1..6usize, any::<bool>()), |source, (threads, chaos)| {
        let options = Options::new().chaos(chaos).max_threads(threads).max_steps(STEPS);
        round_trip(&compile(source), options);
    });
}

#[test]
fn light_recordings_of_free_runs_replay_and_are_restored() {
    let steps = prop_oneof![3 => Just(STEPS), 1 => 0..30u64];
    for_all_forms((any::<bool>(), steps), |source, (chaos, steps)| {
        round_trip(&compile(source), Options::new().light(true).chaos(chaos).max_steps(steps));
    });
}

#[test]
fn a_light_recording_goes_back_through_the_stores_of_a_full_one() {
    for_all_forms(any::<u64>(), |source, seed| {
        let program = compile(source);
        let [light, full] = [true, false].map(|light| {
            let options = Options::new().seed(seed).light(light).max_steps(STEPS);
            let (outcome, recording) = program.record(options).unwrap();
            json((outcome, stores(&recording)))
        });
        assert_eq!(light, full);
    });
}

#[test]
fn a_seed_gives_one_run_whether_recorded_or_not() {
    for_all_forms(any::<u64>(), |source, seed| {
        let program = compile(source);
        let options = || Options::new().seed(seed).max_steps(STEPS);
        assert_eq!(json(round_trip(&program, options())), json(program.run(options()).unwrap()));
    });
}

#[test]
fn runs_cut_short_replay_and_are_restored() {
    for_all_forms((any::<Option<u64>>(), 0..30u64), |source, (seed, steps)| {
        let options = seed.into_iter().fold(Options::new().max_steps(steps), Options::seed);
        round_trip(&compile(source), options);
    });
}

#[test]
fn every_step_back_gives_the_forward_state() {
    for_all_forms(dice(), |source, choices| {
        let bytecode = bytecode(source);
        let mut timeline = at_start(&bytecode);
        let steps = wander(&mut timeline, &mut Dice(choices.into_iter()));
        retrace(&mut timeline, &steps);
        assert!(timeline.now() == 0);
    });
}

#[test]
fn going_back_and_on_again_equals_a_fresh_run() {
    for_all_forms((dice(), dice(), any::<Index>()), |source, (first, second, distance)| {
        let bytecode = bytecode(source);
        let mut timeline = at_start(&bytecode);
        let mut steps = wander(&mut timeline, &mut Dice(first.into_iter()));
        let undone = steps.split_off(distance.index(steps.len() + 1));
        retrace(&mut timeline, &undone);
        steps.extend(wander(&mut timeline, &mut Dice(second.into_iter())));
        let mut fresh = at_start(&bytecode);
        for (process, before) in &steps {
            assert_eq!(&fresh.snapshot(), before);
            assert!(fresh.step(*process, Direction::Forward).unwrap());
        }
        assert_eq!(fresh.snapshot(), timeline.snapshot());
    });
}

#[test]
fn any_causal_order_leads_back_to_the_start() {
    for_all_forms((dice(), dice()), |source, (forth, back)| {
        let bytecode = bytecode(source);
        let mut timeline = at_start(&bytecode);
        let steps = wander(&mut timeline, &mut Dice(forth.into_iter()));
        let mut dice = Dice(back.into_iter());
        let undo = || step_any(&mut timeline, &mut dice, Direction::Backward);
        assert_eq!(std::iter::from_fn(undo).count(), steps.len());
        assert!(timeline.now() == 0);
    });
}

#[test]
fn undoing_a_fork_goes_back_in_front_of_its_test_of_the_invariants() {
    let bytecode =
        bytecode("var x; invariant x < 2; par x = 1 || skip rap; par each i = 1 to 0 do skip rap");
    let mut timeline = at_start(&bytecode);
    let steps = wander(&mut timeline, &mut Dice(Vec::new().into_iter()));
    retrace(&mut timeline, &steps);
}
