//! The search of all schedules, as a series of rounds.
//!
//! Each round is a depth-first search by several [workers](crate::worker), under two guesses: which
//! locations have [conflicts](crate::conflicts), and how long a process can go on without meeting
//! another. The search ends with the first round in which both guesses hold.

use std::sync::atomic::Ordering::Relaxed;

use ebbvm_machine::TransitionSystem;
use parking_lot::Mutex;

use crate::collector::Collector;
use crate::conflicts::Conflicts;
use crate::findings::Findings;
use crate::round::Round;
use crate::settings::Settings;
use crate::worker::Worker;

/// The first round takes no more independent transitions in a row than this.
const FIRST_CHAIN_BOUND: u64 = 1 << 14;

/// The bound grows by this factor after each round that reaches it.
const CHAIN_GROWTH: u64 = 16;

pub fn search<'a>(system: &'a TransitionSystem<'a>, settings: Settings<'a>) -> Findings {
    let collector = Collector::new(system, settings);
    let conflicts = Mutex::<Conflicts>::default();
    // Starting an execution runs the program up to its first `par`, so rounds pass theirs on.
    let spare_workers = Mutex::new(Vec::new());
    let mut chain_bound = FIRST_CHAIN_BOUND;
    let states = loop {
        let round = Round::new(&collector, &conflicts, chain_bound);
        collector.on_each_thread(|| {
            let mut worker = None;
            round.tasks.serve(|path| {
                let new = || spare_workers.lock().pop().unwrap_or_else(|| Worker::new(&collector));
                worker.get_or_insert_with(new).explore(&round, path);
            });
            spare_workers.lock().extend(worker);
        });
        let was_cut = round.was_cut.load(Relaxed);
        if collector.is_stopped() || !(was_cut || round.has_new_conflict()) {
            break round.states.load(Relaxed);
        }
        if was_cut {
            chain_bound = chain_bound.saturating_mul(CHAIN_GROWTH);
        }
    };
    drop(spare_workers);
    Findings { covered: states.max(1), ..collector.into_findings() }
}
