//! The reductions of the search, compared with the search that has none.

use std::collections::{BTreeMap, BTreeSet};

use ebbvm_explorer::{End, Findings, Goal, Hangs, Settings, search};
use ebbvm_machine::{Execution, Keep, Limits, Machine, TransitionSystem};
use proptest::prelude::*;

use crate::blocks::{Text, crowds, loops, models, structures};
use crate::properties::bytecode;
use crate::support::{Tally, seeded};

fn settings(goal: Goal, hangs: Hangs, reduce: bool, threads: usize) -> Settings<'static> {
    Settings {
        goal,
        specification: None,
        hangs,
        threads,
        reduce,
        max_states: if reduce { 100_000 } else { 10_000 },
        max_memory: u64::MAX,
        warm_up: 0,
        progress: None,
    }
}

/// Each outcome, with whether it is a hang that is certain.
fn outcomes(findings: &Findings) -> BTreeMap<&End, bool> {
    let ends = findings.outcomes.iter();
    ends.map(|(end, way)| (end, way.hang.as_ref().is_some_and(|hang| hang.is_certain))).collect()
}

/// Checks that the way to each outcome can be taken by the processes that it names, and leads there.
fn check_witnesses(system: &TransitionSystem, findings: &Findings) {
    for (end, witness) in &findings.outcomes {
        let mut execution = Execution::new(system, Keep::Nothing);
        for transition in witness.path.iter() {
            assert!(transition.way < execution.ways(transition.process));
            execution.take(transition);
        }
        let is_reached = end.is_at_rest(&execution) || end.culprit(&execution).is_some();
        assert!(is_reached || witness.hang.is_some(), "{end:?}");
    }
}

/// Counts the programs that were compared, by the reductions that applied to them.
struct Census {
    compared: Tally,
    kinds: [Tally; 12],
}

impl Census {
    fn new() -> Census {
        let kinds = [
            "had a dead variable left out",
            "had twins",
            "had a step taken alone though its location has a conflict",
            "had such a step behind a lock",
            "had a step on an object that one process alone could reach",
            "had a state with a process left out",
            "had a state whose edges were dropped",
            "had a reduced graph checked, and no hang",
            "had a reduced graph checked, and a hang",
            "had several outcomes",
            "had a race",
            "took less than half the states",
        ];
        Census { compared: Tally::new("were compared"), kinds: kinds.map(Tally::new) }
    }

    fn compare(&self, source: &str, hangs: Hangs, threads: usize) {
        let bytecode = bytecode(source);
        let machine = Machine { bytecode: &bytecode, limits: Limits::default(), interrupt: None };
        let system = TransitionSystem::new(machine);
        let plain = search(&system, settings(Goal::AllOutcomes, hangs, false, 1));
        if plain.gap.is_some() {
            return;
        }
        let reduced = search(&system, settings(Goal::AllOutcomes, hangs, true, threads));
        assert_eq!(reduced.gap, None);
        assert_eq!(outcomes(&reduced), outcomes(&plain));
        check_witnesses(&system, &reduced);

        let races = |reduce| search(&system, settings(Goal::Races, Hangs::None, reduce, 1)).races;
        let all_races: BTreeSet<_> = races(false).into_keys().collect();
        assert_eq!(BTreeSet::from_iter(races(true).into_keys()), all_races);

        let counts = reduced.reductions;
        let has_hang = plain.outcomes.values().any(|witness| witness.hang.is_some());
        let reached = [
            system.has_forgotten(),
            counts.has_twins,
            counts.lone_steps > 0,
            counts.guarded_steps > 0,
            counts.private_steps > 0,
            counts.partial_states > 0,
            counts.transient_states > 0,
            counts.reduced_graphs > 0 && !has_hang,
            counts.reduced_graphs > 0 && has_hang,
            plain.outcomes.len() > 1,
            !all_races.is_empty(),
            2 * reduced.covered < plain.covered,
        ];
        self.compared.count();
        for (tally, is_reached) in self.kinds.iter().zip(reached) {
            tally.count_if(is_reached);
        }
    }
}

#[test]
fn the_reductions_keep_every_outcome_hang_and_race() {
    let census = Census::new();
    let texts = prop_oneof![12 => crowds(), 2 => loops(), 1 => models(), 1 => structures()];
    let hangs = prop_oneof![4 => Just(Hangs::Usual), 1 => Just(Hangs::All), 1 => Just(Hangs::None)];
    proptest!(seeded(1500), |(text in texts, hangs in hangs, threads in 1..=2usize)| {
        let Text(source) = text;
        census.compare(&source, hangs, threads);
    });
    census.compared.assert_at_least(1200);
    for tally in &census.kinds {
        tally.assert_at_least(20);
    }
}

#[test]
fn siblings_that_are_twins_on_one_way_to_a_state_and_not_on_another_hide_nothing() {
    // The many merges use up those of one transition, and the calls of `f` then stop early.
    let source = "var flag, w, x;
        proc f() is
            par skip || skip rap; choose(0, 0);
            par w = 1; assert x == 0 || skip rap
        end
        if choose(0, 200) == 133 then flag = 1; for i = 1 to 256 do par skip || skip rap od fi;
        par f() || f() || if exchange(flag, 0) then x = 1; x = 0 fi rap";
    let census = Census::new();
    census.compare(source, Hangs::Usual, 1);
    census.compared.assert_at_least(1);
}

fn races_of(source: &str) -> usize {
    let bytecode = bytecode(source);
    let machine = Machine { bytecode: &bytecode, limits: Limits::default(), interrupt: None };
    let system = TransitionSystem::new(machine);
    search(&system, settings(Goal::Races, Hangs::None, true, 1)).races.len()
}

#[test]
fn a_free_races_with_the_lock_that_waits_on_its_record() {
    let source = "record R(m); var p = R(0); par lock p.m; free(p) || lock p.m; unlock p.m rap";
    assert_eq!(races_of(source), 1);
}

#[test]
fn a_write_races_with_an_await_that_also_needs_a_third_process() {
    let source = "var x, y;
        par await x and y || x = 1 || par exchange(y, 1) || exchange(y, 1) || exchange(y, 1) rap rap";
    assert_eq!(races_of(source), 1);
}

#[test]
fn a_record_that_a_block_makes_is_not_taken_for_a_later_one() {
    let source = "record Node(value); var x;
        par atomic x = 1; free(Node(0)) end || choose(0, 1); free(Node(x)) rap";
    let census = Census::new();
    census.compare(source, Hangs::Usual, 1);
    assert_eq!(races_of(source), 1);
}

#[test]
fn starving_for_good_and_starving_by_bad_luck_on_one_line_are_both_listed() {
    let source = "var x, m, c;
        par par each i = 0 to 1 do
                while true do lock m; while x == 0 do cond_wait(c, m) od; unlock m od
            rap
        ||  par each i = 0 to 1 do
                lock m; x += 1; if x == 1 then cond_wait(c, m) else notify(c) fi; unlock m;
                lock m; unlock m
            rap
        rap";
    let census = Census::new();
    census.compare(source, Hangs::Usual, 1);
    census.compared.assert_at_least(1);
}
