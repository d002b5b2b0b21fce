//! Putting each ending of daemons at its standstill on the line.
//!
//! Daemons are ended only when no process can step. A recording does not order that with the steps
//! of processes outside their `par`, so the line that is first laid may have some of those steps on
//! the wrong side. Each step has a *round*, which is the number of standstills before it. That is
//! the greatest round of the steps that it depends on, and one more for the ending of daemons.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::events::{Event, EventFilter, EventKind};
use super::line::{Segment, Segments};
use super::processes::children;
use super::state::Timeline;
use crate::bytecode::Bytecode;
use crate::direction::Direction::Forward;
use crate::history::Error;
use crate::memory::{Location, ProcessId};

/// The greatest rounds of the accesses to a location so far.
#[derive(Clone, Copy, Default)]
struct Usage {
    written: u64,
    accessed: u64,
}

/// A process comes into a later round with one of its steps.
#[derive(Clone, Copy)]
struct Rise {
    round: u64,
    is_dismissal: bool,
}

/// Works out the rounds, from the events of a forward travel.
#[derive(Default)]
struct Rounds {
    of_processes: FxHashMap<ProcessId, u64>,
    of_locations: FxHashMap<Location, Usage>,
    /// The process inside an atomic block, and the point in front of that. A block has one round.
    block: Option<(ProcessId, i64)>,
    /// The turns of the step or the block under way.
    turns: Vec<(Location, bool)>,
    /// The process whose next merge ends its daemons.
    dismissing: Option<ProcessId>,
    /// By the point in front of the step.
    rises: BTreeMap<i64, Rise>,
    /// By the same, the branches that each fork starts.
    forks: BTreeMap<i64, u32>,
}

impl Rounds {
    fn round(&self, process: ProcessId) -> u64 {
        self.of_processes.get(&process).copied().unwrap_or(0)
    }

    fn observe(&mut self, event: &Event) {
        let process = event.view.id();
        match event.kind {
            EventKind::Memory(access) => {
                self.turns.extend(access.turns(event.view));
                if self.block.is_none() {
                    self.take_turns(process, event.step);
                }
            }
            EventKind::BlockStart => self.block = Some((process, event.step)),
            EventKind::BlockEnd => self.end_block(),
            EventKind::Forked(branches) => {
                let round = self.round(process);
                self.of_processes.extend(children(process, branches).map(|child| (child, round)));
                self.forks.insert(event.step, branches);
            }
            EventKind::Dismissal => self.dismissing = Some(process),
            EventKind::Joined(branches) => self.merge(process, branches, event.step),
            _ => {}
        }
    }

    fn merge(&mut self, parent: ProcessId, branches: u32, point: i64) {
        let rounds = children(parent, branches).map(|child| self.round(child));
        let latest = rounds.max().unwrap_or(0);
        let is_dismissal = self.dismissing.take_if(|dismissing| *dismissing == parent).is_some();
        // The descendants of daemons merge first and in the same step, so this replaces their rises.
        self.rise(parent, point, Rise { round: latest + u64::from(is_dismissal), is_dismissal });
    }

    fn end_block(&mut self) {
        if let Some((process, start)) = self.block.take() {
            self.take_turns(process, start);
        }
    }

    fn take_turns(&mut self, process: ProcessId, point: i64) {
        let awaited = |(location, writes): &(Location, bool)| {
            let usage = self.of_locations.get(location)?;
            Some(if *writes { usage.accessed } else { usage.written })
        };
        let round = self.turns.iter().filter_map(awaited).fold(self.round(process), u64::max);
        self.rise(process, point, Rise { round, is_dismissal: false });
        for (location, writes) in self.turns.drain(..).filter(|_| round > 0) {
            let usage = self.of_locations.entry(location).or_default();
            usage.accessed = usage.accessed.max(round);
            if writes {
                usage.written = round;
            }
        }
    }

    fn rise(&mut self, process: ProcessId, point: i64, rise: Rise) {
        if rise.round > self.round(process) {
            self.of_processes.insert(process, rise.round);
            self.rises.insert(point, rise);
        }
    }

    /// The steps of `line`, which starts at `point`, by their rounds. Each round starts with its
    /// dismissals.
    fn sort(&self, mut line: Segments, mut point: i64) -> Segments {
        let mut rounds = FxHashMap::<ProcessId, u64>::default();
        let mut ranked = Vec::new();
        loop {
            let rise = self.rises.get(&point);
            let is_dismissal = rise.is_some_and(|rise| rise.is_dismissal);
            let next_rise = self.rises.range(point + 1..).next().map(|(next, _)| *next);
            let most = next_rise.map_or(u64::MAX, |next| next.abs_diff(point));
            let Some(segment) = line.pop(if is_dismissal { 1 } else { most }) else { break };
            let Segment { process, steps } = segment;
            let known = rounds.get(&process).copied().unwrap_or(0);
            let round = rise.map_or(known, |rise| rise.round);
            rounds.insert(process, round);
            for (_, branches) in self.forks.range(point..point + steps as i64) {
                rounds.extend(children(process, *branches).map(|child| (child, round)));
            }
            ranked.push(((round, !is_dismissal), segment));
            point += steps as i64;
        }
        ranked.sort_by_key(|(rank, _)| *rank);
        let mut sorted = Segments::default();
        for (_, segment) in ranked.into_iter().rev() {
            sorted.push(segment);
        }
        sorted
    }
}

/// Whether daemons may be ended while there are processes outside their `par`.
fn may_nest_daemons(bytecode: &Bytecode) -> bool {
    let mut with_daemons = bytecode.pars.iter().filter(|par| par.daemons.contains(&true));
    bytecode.pars.len() > 1 && with_daemons.any(|par| bytecode.unit_at(par.fork) != 0)
}

impl Timeline<'_> {
    /// Lays the whole line of a recording that has just been opened, if its standstills need that.
    pub(super) fn place_standstills(&mut self) -> Result<(), Error> {
        if !may_nest_daemons(self.bytecode()) {
            return Ok(());
        }
        let end = self.now;
        self.goto(i64::MIN)?;
        let start = self.now;
        let line = self.future.clone();
        let mut rounds = Rounds::default();
        let mut on_event = |event: &Event| {
            rounds.observe(event);
            false
        };
        let mut filter = EventFilter {
            instructions: &|_, role| role.takes_turn() || role.bounds_block(),
            on_event: Some(&mut on_event),
            ..EventFilter::none()
        };
        self.travel(Forward, end.abs_diff(start), &mut filter)?;
        self.take_output();
        if rounds.rises.is_empty() {
            return Ok(());
        }
        // A block in which the run has failed has no end, and stays last.
        if let Some((process, point)) = rounds.block {
            rounds.rise(process, point, Rise { round: u64::MAX, is_dismissal: false });
        }
        self.goto(start)?;
        self.future = rounds.sort(line, start);
        self.checkpoints.forget(i64::MIN..i64::MAX);
        self.goto(end).map(drop)
    }
}
