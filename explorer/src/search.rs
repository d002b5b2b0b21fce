//! The search of all schedules, as a series of rounds.
//!
//! Each round is a depth-first search by several [workers](crate::worker), under some
//! [guesses](crate::guesses). The search ends with the first round in which all of them hold.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use ebbvm_machine::{Equivalence, TransitionSystem};
use parking_lot::Mutex;

use crate::collector::Collector;
use crate::descent::Descent;
use crate::findings::{Findings, Gap};
use crate::guesses::{Cycles, Guesses};
use crate::liveness::{self, Graph};
use crate::reduction::{Atlas, Knowledge};
use crate::round::Round;
use crate::scout::Scout;
use crate::settings::{Hangs, Settings};
use crate::worker::Worker;

/// The first round leaves a process out no more than so many times in a row.
const FIRST_CHAIN_BOUND: u64 = 1 << 14;

/// The bound grows by this factor after each round that reaches it.
const CHAIN_GROWTH: u64 = 16;

struct Search<'s, 'a> {
    collector: &'s Collector<'a>,
    knowledge: Mutex<Knowledge>,
    scout: Scout,
    guesses: Guesses,
    /// Starting an execution runs the program up to its first `par`, so rounds pass theirs on.
    workers: Vec<Worker<'a>>,
}

/// How a round has gone.
struct Record {
    states: u64,
    nodes: u32,
    was_cut: bool,
    was_bold: bool,
    has_dropped_edges: bool,
    has_met_cycle: bool,
    /// It has not covered what it set out to, or its atlas was wrong.
    is_void: bool,
}

pub fn search<'a>(system: &'a TransitionSystem<'a>, settings: Settings<'a>) -> Findings {
    let collector = Collector::new(system, settings);
    let mut search = Search::new(&collector);
    let states = loop {
        let record = search.run_round();
        if search.is_settled(&record) {
            break record.states;
        }
    };
    drop(search);
    Findings { covered: states.max(1), ..collector.into_findings() }
}

impl<'s, 'a> Search<'s, 'a> {
    fn new(collector: &'s Collector<'a>) -> Self {
        let Settings { reduce, hangs, .. } = collector.settings;
        let minds_cycles =
            (reduce || hangs != Hangs::None) && collector.system.bytecode().has_while_loop();
        let guesses = Guesses {
            atlas: None,
            equivalence: if reduce { Equivalence::Symmetric } else { Equivalence::Exact },
            chain_bound: FIRST_CHAIN_BOUND,
            cycles: if minds_cycles { Cycles::Suspected } else { Cycles::Ignored },
            keeps_edges: false,
            drops_edges: false,
        };
        let knowledge = Mutex::default();
        let mut first = Worker::new(collector, &knowledge, guesses.equivalence, 0);
        let scout = Scout::new(collector, first.execution.ticks());
        if reduce {
            first.prime(collector, &knowledge);
        }
        Search { collector, knowledge, scout, guesses, workers: vec![first] }
    }

    fn run_round(&mut self) -> Record {
        let Search { collector, knowledge, scout, guesses, workers } = self;
        guesses.atlas = collector.settings.reduce.then(|| Atlas::new(knowledge.get_mut()));
        let round = Round::new(collector, knowledge, scout, guesses);
        let count = AtomicU32::new(workers.len() as u32);
        workers.iter_mut().for_each(|worker| worker.begin_round(guesses));
        // A small search is all the first worker's, and so is repeatable.
        workers.sort_by_key(|worker| std::cmp::Reverse(worker.number));
        let spare = Mutex::new(std::mem::take(workers));
        let new_worker = || {
            let number = count.fetch_add(1, Relaxed);
            let mut worker = Worker::new(collector, knowledge, guesses.equivalence, number);
            worker.begin_round(guesses);
            worker
        };
        collector.on_each_thread(|| {
            let mut worker = None;
            round.tasks.serve(|task| {
                let worker = worker.get_or_insert_with(|| {
                    let known = spare.lock().pop();
                    known.unwrap_or_else(new_worker)
                });
                Descent::new(&round, worker).explore(task);
            });
            spare.lock().extend(worker);
        });
        *workers = spare.into_inner();
        let was_cut = round.was_cut.load(Relaxed);
        Record {
            states: round.counts.states.load(Relaxed),
            nodes: round.counts.nodes.load(Relaxed),
            was_cut,
            was_bold: round.was_bold.load(Relaxed),
            has_dropped_edges: round.has_dropped_edges.load(Relaxed),
            has_met_cycle: round.has_met_cycle.load(Relaxed),
            is_void: was_cut || round.is_spoilt() || round.has_outgrown_atlas(),
        }
    }

    /// Tells whether the search is over, and otherwise makes better guesses.
    fn is_settled(&mut self, record: &Record) -> bool {
        if self.collector.is_stopped() || !record.is_void {
            let has_graph = self.guesses.keeps_edges && self.collector.gap() != Some(Gap::First);
            return !has_graph || self.settle_hangs(record);
        }
        if record.was_cut {
            self.guesses.chain_bound = self.guesses.chain_bound.saturating_mul(CHAIN_GROWTH);
        }
        match self.guesses.cycles {
            Cycles::Suspected if record.has_met_cycle => self.expect_cycles(),
            Cycles::Harmless if record.has_met_cycle => self.guesses.cycles = Cycles::Present,
            _ => {}
        }
        false
    }

    fn expect_cycles(&mut self) {
        let hangs = self.collector.settings.hangs;
        // A program that makes progress has cycles that are fair and yet no hang.
        let has_progress = self.collector.system.bytecode().has_progress();
        self.guesses.keeps_edges = hangs != Hangs::None;
        self.guesses.drops_edges = !has_progress;
        self.guesses.cycles =
            if hangs == Hangs::None || has_progress { Cycles::Present } else { Cycles::Harmless };
        if hangs == Hangs::All && has_progress {
            self.give_up_symmetry();
        }
    }

    fn give_up_symmetry(&mut self) {
        if self.guesses.equivalence == Equivalence::Symmetric {
            self.guesses.equivalence = Equivalence::Live;
            self.workers.clear();
        }
    }

    /// Looks for hangs in the graph of a round, and tells whether that has settled the matter. A graph
    /// with seats, or one that lacks edges, shows only whether there may be any.
    fn settle_hangs(&mut self, record: &Record) -> bool {
        let collector = self.collector;
        let has_twins = self.guesses.equivalence == Equivalence::Symmetric
            && self.knowledge.get_mut().has_twins;
        if has_twins && !self.guesses.has_seats() {
            // The twins were news to a round that has been stopped, and its edges mean nothing.
            return true;
        }
        let logs = self.workers.iter_mut().map(|worker| std::mem::take(&mut worker.log)).collect();
        let lacks_edges = record.was_bold || record.has_dropped_edges;
        let graph = Graph::new(logs, record.nodes, record.is_void || lacks_edges);
        if has_twins || lacks_edges {
            collector.count(|counts| counts.reduced_graphs += 1);
            let hides_hangs = has_twins || record.has_dropped_edges;
            if !liveness::may_hang(&graph, has_twins) {
                return true;
            } else if record.was_bold && !collector.is_stopped() {
                self.guesses.cycles = Cycles::Present;
                return false;
            } else if !collector.is_stopped() || hides_hangs && collector.resume() {
                self.guesses.cycles = Cycles::Present;
                self.guesses.drops_edges = false;
                self.give_up_symmetry();
                return false;
            } else if has_twins {
                return true;
            }
        }
        self.workers.clear();
        liveness::find_hangs(&graph, &self.guesses, collector);
        true
    }
}
