//! Reversibility, over generated programs.

use ebbvm::{CompileOptions, Options, Outcome, Status};
use ebbvm_compiler::Source;
use ebbvm_roopl::with_tree;
use proptest::prelude::*;

use super::generate::skeletons;
use super::{compile, printed, run};
use crate::properties::{bytecode, retrace, wander};
use crate::recordings::{check_tampering, recorded};
use crate::support::{Dice, Tally, seeded};

fn strict() -> CompileOptions {
    CompileOptions::new().strict(true)
}

fn state(outcome: &Outcome) -> String {
    printed(outcome).rsplit('|').next().unwrap().into()
}

fn calls() -> impl Strategy<Value = &'static str> {
    prop::sample::select(&["m0(x, y)", "m0(x, y)", "link::m0(x, y)", "m0(u, y)", "m0(x, x)"][..])
}

/// Since aliases are generated too, this also shows that no needed check was left out.
#[test]
fn a_call_that_passes_its_checks_can_be_uncalled() {
    let changed = Tally::new("made a call that changed the state");
    proptest!(seeded(300), |(skeleton in skeletons(), call in calls())| {
        let there = run(&skeleton.with(&format!("call {call}")), &strict());
        prop_assume!(there.status() == Status::Finished);
        let start = state(&run(&skeleton.with(""), &strict()));
        changed.count_if(state(&there) != start);
        let there_and_back = run(&skeleton.with(&format!("call {call} uncall {call}")), &strict());
        prop_assert_eq!(state(&there_and_back), start);
    });
    changed.assert_at_least(180);
}

#[test]
fn the_inverse_source_does_what_uncall_does() {
    let finished = Tally::new("ran to their end");
    proptest!(seeded(300), |(skeleton in skeletons(), call in calls())| {
        let source = skeleton.with(&format!("call {call}"));
        let inverse = compile(&source, &strict()).inverse_source().unwrap();
        let plain = run(&source, &CompileOptions::new());
        let twice_reversed = run(&inverse, &CompileOptions::new().uncall(true));
        finished.count_if(plain.status() == Status::Finished);
        prop_assert_eq!(twice_reversed.status(), plain.status());
        prop_assert_eq!(twice_reversed.output(), plain.output());
        prop_assert_eq!(twice_reversed.vars(), plain.vars());
    });
    finished.assert_at_least(150);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn inverting_twice_and_printing_change_nothing(skeleton in skeletons()) {
        with_tree(&Source::new("test", &skeleton.with("")), 500, |tree| {
            let inverse = tree.inverse();
            assert!(inverse != *tree && inverse.inverse() == *tree);
            for tree in [tree, &inverse] {
                let reread = |again: &ebbvm_roopl::Program| Ok(again == tree);
                assert!(with_tree(&Source::new("printed", &tree.to_string()), 500, reread)?, "{tree}");
            }
            Ok(())
        }).unwrap();
    }

    #[test]
    fn every_step_back_gives_the_forward_state(skeleton in skeletons(), call in calls()) {
        let bytecode = bytecode(&skeleton.with(&format!("call {call}")));
        let mut timeline = crate::properties::at_start(&bytecode);
        let steps = wander(&mut timeline, &mut Dice(Vec::new().into_iter()));
        retrace(&mut timeline, &steps);
        prop_assert!(timeline.now() == 0);
    }

    #[test]
    fn tampering_is_noticed(skeleton in skeletons(), steps in 0..20u64, at: prop::sample::Index, mask in 1..=255u8) {
        let program = compile(&skeleton.with("call m0(x, y)"), &CompileOptions::new());
        check_tampering(&recorded(&program, Options::new().max_steps(steps)), at, mask);
    }
}
