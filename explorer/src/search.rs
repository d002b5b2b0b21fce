//! The search of all schedules, as a series of rounds.
//!
//! Each round is a depth-first search by several [workers](crate::worker), under some
//! [guesses](crate::guesses). The search ends with the first round in which all of them hold.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use ebbvm_machine::TransitionSystem;
use parking_lot::Mutex;

use crate::collector::Collector;
use crate::conflicts::Conflicts;
use crate::findings::{Findings, Gap};
use crate::guesses::{Cycles, Guesses};
use crate::liveness::{self, EdgeLog, Graph};
use crate::round::Round;
use crate::settings::{Hangs, Settings};
use crate::worker::Worker;

/// The first round takes no more independent transitions in a row than this.
const FIRST_CHAIN_BOUND: u64 = 1 << 14;

/// The bound grows by this factor after each round that reaches it.
const CHAIN_GROWTH: u64 = 16;

pub fn search<'a>(system: &'a TransitionSystem<'a>, settings: Settings<'a>) -> Findings {
    let collector = Collector::new(system, settings);
    let conflicts = Mutex::<Conflicts>::default();
    // Starting an execution runs the program up to its first `par`, so rounds pass theirs on.
    let mut workers = Vec::new();
    let may_hang = settings.hangs != Hangs::None && system.bytecode().has_while_loop();
    let mut guesses = Guesses {
        conflicts: Default::default(),
        chain_bound: FIRST_CHAIN_BOUND,
        cycles: if may_hang { Cycles::Suspected } else { Cycles::Ignored },
    };
    let states = loop {
        let round = Round::new(&collector, &conflicts, &guesses);
        run(&round, &mut workers);
        let logs: Vec<EdgeLog> = workers.iter_mut().map(Worker::take_log).collect();
        let was_cut = round.was_cut.load(Relaxed);
        let has_met_cycle = round.has_met_cycle();
        let has_new_conflict = round.has_new_conflict();
        let states = round.states.load(Relaxed);
        let nodes = round.nodes.load(Relaxed);
        drop(round);
        if collector.is_stopped() || !(was_cut || has_met_cycle || has_new_conflict) {
            drop(workers);
            if guesses.cycles == Cycles::Present && collector.gap() != Some(Gap::First) {
                liveness::find_hangs(
                    &Graph::new(logs, nodes, has_new_conflict),
                    &guesses,
                    &collector,
                );
            }
            break states;
        }
        guesses.conflicts.clone_from(&conflicts.lock().locations);
        if was_cut {
            guesses.chain_bound = guesses.chain_bound.saturating_mul(CHAIN_GROWTH);
        }
        if has_met_cycle {
            guesses.cycles = Cycles::Present;
        }
    };
    Findings { covered: states.max(1), ..collector.into_findings() }
}

/// Runs a round, with the `workers` of earlier ones and as many more as it needs.
fn run<'a>(round: &Round<'_, 'a>, workers: &mut Vec<Worker<'a>>) {
    let count = AtomicU32::new(workers.len() as u32);
    let spare = Mutex::new(std::mem::take(workers));
    round.collector.on_each_thread(|| {
        let mut worker = None;
        round.tasks.serve(|task| {
            let new = || {
                let known = spare.lock().pop();
                known.unwrap_or_else(|| Worker::new(round.collector, count.fetch_add(1, Relaxed)))
            };
            worker.get_or_insert_with(new).explore(round, task);
        });
        spare.lock().extend(worker);
    });
    *workers = spare.into_inner();
}
