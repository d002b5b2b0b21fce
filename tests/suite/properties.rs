//! The machine's invariants, over generated programs.

use ebbvm::Options;
use ebbvm_compiler::{Source, par, probes};
use ebbvm_machine::Image;
use ebbvm_machine::timeline::{Snapshot, Timeline};
use ebbvm_machine::{Direction, Limits, Machine, ProcessId, ProcessView, Store};
use proptest::prelude::*;

use crate::blocks::programs;
use crate::support::{Dice, compile, json, round_trip, seeded};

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

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn free_runs_replay_and_are_restored(tree in programs(true), threads in 1..6usize) {
        round_trip(&compile(&tree.to_string()), Options::new().max_threads(threads).max_steps(STEPS));
    }

    #[test]
    fn a_seed_gives_one_run_whether_recorded_or_not(tree in programs(true), seed: u64) {
        let (program, options) = (compile(&tree.to_string()), || Options::new().seed(seed).max_steps(STEPS));
        prop_assert_eq!(json(round_trip(&program, options())), json(program.run(options()).unwrap()));
    }

    #[test]
    fn runs_cut_short_replay_and_are_restored(tree in programs(true), seed: Option<u64>, steps in 0..30u64) {
        let options = seed.into_iter().fold(Options::new().max_steps(steps), Options::seed);
        round_trip(&compile(&tree.to_string()), options);
    }

    #[test]
    fn every_step_back_gives_the_forward_state(tree in programs(true), choices in dice()) {
        let bytecode = bytecode(&tree.to_string());
        let mut timeline = at_start(&bytecode);
        let steps = wander(&mut timeline, &mut Dice(choices.into_iter()));
        retrace(&mut timeline, &steps);
        prop_assert!(timeline.now() == 0);
    }

    #[test]
    fn going_back_and_on_again_equals_a_fresh_run(
        tree in programs(true),
        (first, second) in (dice(), dice()),
        distance: prop::sample::Index,
    ) {
        let bytecode = bytecode(&tree.to_string());
        let mut timeline = at_start(&bytecode);
        let mut steps = wander(&mut timeline, &mut Dice(first.into_iter()));
        let undone = steps.split_off(distance.index(steps.len() + 1));
        retrace(&mut timeline, &undone);
        steps.extend(wander(&mut timeline, &mut Dice(second.into_iter())));
        let mut fresh = at_start(&bytecode);
        for (process, before) in &steps {
            prop_assert_eq!(&fresh.snapshot(), before);
            prop_assert!(fresh.step(*process, Direction::Forward).unwrap());
        }
        prop_assert_eq!(fresh.snapshot(), timeline.snapshot());
    }

    #[test]
    fn any_causal_order_leads_back_to_the_start(tree in programs(true), (forth, back) in (dice(), dice())) {
        let bytecode = bytecode(&tree.to_string());
        let mut timeline = at_start(&bytecode);
        let (steps, mut dice) = (wander(&mut timeline, &mut Dice(forth.into_iter())), Dice(back.into_iter()));
        let undo = || step_any(&mut timeline, &mut dice, Direction::Backward);
        prop_assert_eq!(std::iter::from_fn(undo).count(), steps.len());
        prop_assert!(timeline.now() == 0);
    }
}
