//! The check for hangs, compared with one that builds the whole graph and applies the definitions.

use std::collections::{BTreeMap, BTreeSet};

use ebbvm::{Options, Search};
use ebbvm_explorer::{End, Findings, Goal, Hang, Hangs, Settings, search, shrink};
use ebbvm_machine::{
    Equivalence, Execution, Keep, Limits, Machine, Path, ProcessId, ProcessNumber, Status, Stuck,
    TransitionSystem,
};
use proptest::prelude::*;

use crate::blocks::{Text, loops, models, structures};
use crate::evaluator::{Prognosis, Severity, evaluate};
use crate::properties::bytecode;
use crate::support::{Desk, Tally, compile, files, json, seeded, text};

/// What the evaluator may spend on one generated program.
const EFFORT: u64 = 400_000;

fn explore(system: &TransitionSystem, hangs: Hangs, reduce: bool, threads: usize) -> Findings {
    let settings = Settings {
        goal: Goal::AllOutcomes,
        specification: None,
        hangs,
        threads,
        reduce,
        max_states: 1_000_000,
        max_memory: u64::MAX,
        // Even the smallest search is split among the threads.
        warm_up: 0,
        progress: None,
    };
    let findings = search(system, settings);
    assert_eq!(findings.gap, None);
    findings
}

fn prognosis(findings: &Findings) -> Prognosis {
    let worst = |wanted: Status| {
        let severities = findings.outcomes.iter().map(|outcome| match outcome {
            (End::Hang { status, .. }, witness) if *status == wanted => {
                let is_certain = witness.hang.as_ref().unwrap().is_certain;
                if is_certain { Severity::Certain } else { Severity::Possible }
            }
            _ => Severity::Absent,
        });
        severities.max().unwrap_or_default()
    };
    Prognosis { livelock: worst(Status::Livelock), starvation: worst(Status::Starvation) }
}

fn other_outcomes(findings: &Findings) -> Vec<&End> {
    findings.outcomes.keys().filter(|end| !matches!(end, End::Hang { .. })).collect()
}

fn execute<'a>(system: &'a TransitionSystem, path: &Path) -> Execution<'a> {
    let mut execution = Execution::new(system, Keep::Trail(Equivalence::Live));
    for transition in path.iter() {
        execution.take(transition);
    }
    execution
}

/// What is achieved in one lap of a cycle.
#[derive(Default)]
struct Lap {
    has_steps: bool,
    has_progress: bool,
    has_choice: bool,
    served: Vec<ProcessId>,
}

/// Goes once round a cycle, and checks that it closes and is fair to processes and to choices.
fn check_lap(execution: &mut Execution, hang: &Hang) -> Lap {
    let enabled = |execution: &Execution| -> BTreeSet<ProcessNumber> {
        execution.enabled().map(|process| execution.number(process)).collect()
    };
    let start = execution.fingerprint();
    let mut lap = Lap { has_steps: !hang.cycle.is_empty(), ..Lap::default() };
    let mut neglected = enabled(execution);
    let mut untaken_ways: BTreeMap<_, BTreeSet<u64>> = BTreeMap::new();
    for step in &hang.cycle {
        let transition = step.transition(execution).expect("each move of a cycle can be made");
        let mover = execution.number(transition.process);
        let ways = execution.ways(transition.process);
        let choice = untaken_ways.entry((execution.fingerprint(), mover.clone()));
        choice.or_insert_with(|| (0..ways).collect()).remove(&transition.way);
        execution.take(transition);
        neglected = &neglected & &enabled(execution);
        neglected.remove(&mover);
        lap.has_choice |= ways > 1;
        lap.has_progress |= execution.progress().was_made;
        lap.served.extend(&execution.progress().served);
    }
    for &(process, stuck) in execution.stuck() {
        assert!(!matches!(stuck, Stuck::Failing { .. } | Stuck::Limited(_)), "{stuck:?}");
        if let Stuck::Endless { makes_progress, .. } = stuck {
            lap.has_steps = true;
            lap.has_progress |= makes_progress;
            lap.served.extend(makes_progress.then(|| execution.id(process)));
        }
    }
    assert_eq!(execution.fingerprint(), start, "the cycle does not close");
    assert!(neglected.is_empty(), "{neglected:?} can always step, and never do");
    assert!(untaken_ways.values().all(BTreeSet::is_empty), "a choice is unfair: {untaken_ways:?}");
    lap
}

/// Checks that a cycle is a hang of this status, and tells whether it makes a choice.
fn check_cycle(system: &TransitionSystem, path: &Path, hang: &Hang, status: Status) -> bool {
    let lap = check_lap(&mut execute(system, path), hang);
    assert!(lap.has_steps, "nothing goes on");
    assert_eq!(lap.has_progress, status == Status::Starvation, "the progress in {status:?}");
    let involved = hang.go_round(&mut execute(system, path));
    assert!(!involved.is_empty(), "nobody is involved");
    if status == Status::Starvation {
        let start = execute(system, path);
        for starving in involved {
            let found = start.unfinished().find(|index| start.number(*index) == starving.process);
            let process = found.expect("a starving process has no branches and has not ended");
            assert!(!start.is_daemon(process), "{starving:?}");
            assert!(!lap.served.contains(&start.id(process)), "{starving:?} is served");
        }
    }
    lap.has_choice
}

/// What the searches of one program have come to.
#[derive(Default)]
struct Observed {
    cycles: usize,
    has_choice_in_cycle: bool,
    is_reduced: bool,
}

/// Checks each kind of search against what the definitions give.
fn check_searches(source: &str, expected: Prognosis) -> Observed {
    let bytecode = bytecode(source);
    let machine = Machine { bytecode: &bytecode, limits: Limits::default(), interrupt: None };
    let system = TransitionSystem::new(machine);
    let unchecked = explore(&system, Hangs::None, false, 1);
    let mut usual = expected;
    if usual.starvation == Severity::Possible {
        usual.starvation = Severity::Absent;
    }
    let mut observed = Observed::default();
    for (hangs, expected) in [(Hangs::Usual, usual), (Hangs::All, expected)] {
        let mut sizes = Vec::new();
        for (reduce, threads) in [(false, 1), (true, 1), (false, 3), (true, 3)] {
            let findings = explore(&system, hangs, reduce, threads);
            let kind = format!("{hangs:?} hangs, reduce = {reduce}, {threads} threads");
            assert_eq!(prognosis(&findings), expected, "{kind}");
            assert_eq!(other_outcomes(&findings), other_outcomes(&unchecked), "{kind}");
            for (end, witness) in &findings.outcomes {
                let End::Hang { status, .. } = *end else { continue };
                let hang = witness.hang.as_ref().unwrap();
                observed.cycles += 1;
                observed.has_choice_in_cycle |= check_cycle(&system, &witness.path, hang, status);
                if hangs == Hangs::All && reduce && threads == 1 {
                    check_cycle(&system, &shrink(&system, end, &witness.path), hang, status);
                }
            }
            sizes.push(findings.covered);
        }
        observed.is_reduced |= sizes[1] < sizes[0];
    }
    observed
}

/// Checks that each hang is the same once it is simplified and saved, and that its run goes back.
fn check_recordings(source: &str) {
    let program = compile(source);
    let desk = Desk::new();
    let exploration = program.explore(Search::new().starvation(true), Options::new());
    for found in exploration.outcomes().filter(|found| found.cycle().is_some()) {
        let expected = json(found.outcome().unwrap());
        let recording = found.simplified().save(desk.path("hang.ebb")).unwrap();
        let replayed = json(recording.replay(Options::new()).unwrap());
        for key in ["status", "certain"] {
            assert_eq!(replayed[key], expected[key]);
        }
        recording.back(Options::new()).unwrap();
    }
}

/// Counts the programs that were compared, by what they turned out to have.
struct Census {
    compared: Tally,
    kinds: [Tally; 10],
}

impl Census {
    fn new() -> Census {
        let kinds = [
            "had no hang",
            "had no hang, and no run that ends",
            "had a certain livelock",
            "had only a livelock that a schedule can end",
            "had certain starvation",
            "had only starvation that a schedule can end",
            "had a choice in a cycle",
            "were reduced, and had a hang",
            "were reduced, and had none",
            "had their hangs saved and taken back",
        ];
        Census { compared: Tally::new("were compared"), kinds: kinds.map(Tally::new) }
    }

    fn compare(&self, source: &str, saves: bool) {
        let Some(meaning) = evaluate(source, EFFORT) else { return };
        let expected = meaning.prognosis();
        let observed = check_searches(source, expected);
        let hangs = observed.cycles > 0;
        if hangs && saves {
            check_recordings(source);
        }
        let reached = [
            !hangs,
            !hangs && meaning.runs.is_empty(),
            expected.livelock == Severity::Certain,
            expected.livelock == Severity::Possible,
            expected.starvation == Severity::Certain,
            expected.starvation == Severity::Possible,
            observed.has_choice_in_cycle,
            observed.is_reduced && hangs,
            observed.is_reduced && !hangs,
            hangs && saves,
        ];
        self.compared.count();
        for (tally, is_reached) in self.kinds.iter().zip(reached) {
            tally.count_if(is_reached);
        }
    }
}

#[test]
fn a_search_finds_the_hangs_that_the_definitions_give() {
    let census = Census::new();
    let texts = prop_oneof![10 => loops(), 1 => models(), 1 => structures()];
    proptest!(seeded(1000), |(text in texts, saves in prop::bool::weighted(0.25))| {
        let Text(source) = text;
        census.compare(&source, saves);
    });
    census.compared.assert_at_least(800);
    for tally in &census.kinds {
        tally.assert_at_least(5);
    }
}

#[test]
fn each_model_has_the_hangs_that_the_definitions_give() {
    let mut cycles = 0;
    for model in files("tests/cases/models", "par") {
        let source = text(&model);
        println!("{model:?}");
        cycles += check_searches(&source, evaluate(&source, u64::MAX).unwrap().prognosis()).cycles;
    }
    assert!(cycles > 0);
}
