//! Starting an execution, and taking a transition.

use super::execution::{Equivalence, Execution, Keep, Transition};
use super::fingerprint;
use super::parts::{
    Arrival, Change, Next, Place, ProcessState, Progress, Stuck, Summary, Totals, TrailEntry,
};
use super::shape::Shape;
use super::stretch::Stretch;
use super::summary::Stand;
use super::survey::Survey;
use super::system::TransitionSystem;
use crate::bytecode::{Instr, Pc};
use crate::direction::Direction::Forward;
use crate::interpreter::Stop;
use crate::limits::Limit;
use crate::memory::{Fault, Location, Owner, WordAddress};
use crate::process::{
    Access, Machine, Mode, Operands, Printer, Process, ProcessIndex, ProcessTree, Stores, World,
};

/// The most merges that processes go on from in one transition. A loop around a `par` may have no
/// other scheduling point, and could otherwise never be seen to come round.
const MOST_RESUMPTIONS: u32 = 256;

impl<'a> Execution<'a> {
    /// Runs the program up to its first shared accesses.
    pub fn new(system: &'a TransitionSystem<'a>, keep: Keep<'a>) -> Self {
        Execution::start(system, system.machine, keep)
    }

    /// The same, but it goes on after an interrupt, as it must to show what was found before one.
    pub fn uninterruptible(system: &'a TransitionSystem<'a>, keep: Keep<'a>) -> Self {
        Execution::start(system, Machine { interrupt: None, ..system.machine }, keep)
    }

    fn start(system: &'a TransitionSystem<'a>, machine: Machine<'a>, keep: Keep<'a>) -> Self {
        let (mode, stores) = match keep {
            Keep::Nothing => (Mode::Plain, Stores::default()),
            Keep::Trail(_) => (Mode::Record, Stores::for_search()),
            Keep::Recording(store) => (Mode::Record, Stores::only(store)),
        };
        let printer = Printer::default().with_transcript().within(machine.limits.memory);
        let world = World::new(machine, mode, stores, printer);
        let equivalence = if let Keep::Trail(asked) = keep { asked } else { Equivalence::Exact };
        let is_exact = equivalence == Equivalence::Exact;
        let mut execution = Execution {
            system,
            has_trail: matches!(keep, Keep::Trail(_)),
            equivalence,
            liveness: if is_exact { &system.in_scope } else { &system.still_needed },
            tree: ProcessTree::new(Process::root(&world)),
            world,
            states: vec![ProcessState::default()],
            waiting: Vec::new(),
            stuck: Vec::new(),
            runnable: vec![ProcessIndex::ROOT],
            resumptions: 0,
            forkers: Vec::new(),
            progress: Progress::default(),
            arrivals: Vec::new(),
            has_had_twins: false,
            anchors: Default::default(),
            is_finished: false,
            totals: Totals::default(),
            path: Default::default(),
            shelves: Vec::new(),
            shelved_bytes: 0,
            trail: Vec::new(),
            changes: Vec::new(),
            saved_operands: Vec::new(),
            shape: Shape::new(machine.bytecode).into(),
            privacy: Default::default(),
        };
        execution.run_to_accesses();
        execution
    }

    /// Takes a transition of an enabled process. If that is a single access, it gives the value that
    /// the access left at its location.
    pub fn take(&mut self, transition: Transition) -> i64 {
        let index = transition.process;
        let next = *self.next(index);
        self.path.push(transition);
        if self.has_trail {
            self.shelve_if_long();
            let changes = self.changes.len();
            self.trail.push(TrailEntry { totals: self.totals, changes, stuck: self.stuck.len() });
        }
        self.resumptions = 0;
        self.progress.was_made = false;
        self.progress.served.clear();
        self.arrivals.clear();
        if !matches!(next, Next::Dismissal { .. } | Next::Resumption { .. }) {
            self.save_operands(index, next.pc());
        }
        self.set_pending(index, None);
        let mut value = 0;
        match next {
            Next::Access(access) => {
                let old =
                    access.kind.writes().then(|| self.leaf(index).load(access.location)).flatten();
                value = self.run(index, Some(next), &[]);
                if let Some(old) = old {
                    self.replace_value(&access, old, value);
                }
            }
            Next::Choice { low, .. } => {
                self.run(index, Some(next), &[low.wrapping_add_unsigned(transition.way)]);
            }
            Next::Block { pc } => self.take_block(transition, pc),
            Next::Dismissal { .. } => {
                self.note(Change::Pending { process: index, next: Some(next) });
                self.dismiss();
            }
            Next::Resumption { .. } => {
                self.note(Change::Pending { process: index, next: Some(next) });
                self.runnable.push(index);
            }
        }
        self.run_to_accesses();
        value
    }

    fn take_block(&mut self, transition: Transition, pc: Pc) {
        let index = transition.process;
        self.update_survey(index);
        let survey = self.states[index.get()].survey.take().expect("it has just been made");
        // A survey that an interrupt has cut short may lack the way.
        let way = survey.ways.get(transition.way as usize);
        let limit = way.map_or(Some(Limit::Interrupt), |way| way.limit);
        let choices = way.map(|way| way.choices.clone()).unwrap_or_default();
        let summary = self.states[index.get()].summary;
        self.note(Change::LeftBlock { process: index, pc, survey, summary });
        match limit {
            Some(limit) => self.get_stuck(index, Stuck::Limited(limit)),
            None => drop(self.run(index, Some(Next::Block { pc }), &choices)),
        }
    }

    /// Brings the ways and the accesses of all blocks up to date. Taking a transition does so, but
    /// backtracking does not, since a search seldom asks about a state that it has come back to.
    #[inline(always)]
    pub fn update_surveys(&mut self) {
        if self.system.blocks.is_some() && !self.totals.is_over {
            for position in 0..self.waiting.len() {
                let index = self.waiting[position];
                if self.is_at_block(index) && self.update_survey(index) && self.has_places() {
                    self.arrivals.push(Arrival::Resurveyed(index));
                }
            }
        }
    }

    /// Surveys the block that a process stands at, unless that has been done in a state like this.
    /// Tells whether it has.
    fn update_survey(&mut self, index: ProcessIndex) -> bool {
        let world = &self.world;
        let process = self.tree.leaf_mut(index).expect("it is waiting");
        let survey = &mut self.states[index.get()].survey;
        // Advice may read what no access of the block shows.
        let is_outdated = world.bytecode.serial
            || !survey.as_ref().is_some_and(|survey| survey.is_current(process));
        if is_outdated {
            let engine = self.system.blocks.as_ref().expect("the program has a block");
            let ticks_left = world.limits().ticks.saturating_sub(self.totals.ticks);
            *survey = Some(Box::new(Survey::of(process, engine, ticks_left, world)));
        }
        is_outdated
    }

    /// Brings the fingerprint up to date with a write to another process's variable.
    fn replace_value(&mut self, access: &Access, old: i64, new: i64) {
        if self.has_trail && new != old && access.location.object().is_none() {
            let may_refer = access.may_hold_reference(self.world.bytecode);
            let share = |word| {
                fingerprint::of_word(access.location, fingerprint::unnumbered(word, may_refer))
            };
            self.replace_share(share(old), share(new));
        }
    }

    /// Takes note of what the block that a process has just gone through has written.
    fn note_block(&mut self, index: ProcessIndex, start: Pc) {
        let process = self.leaf(index);
        if process.fault.is_some() && process.pc() == start && process.block_depth == 0 {
            // The survey has got through, so this can only be for want of memory.
            return self.world.run_out_of_memory();
        }
        for position in 0..process.uses().len() {
            let used = self.leaf(index).uses()[position];
            self.replace_value(&used.access, used.old, used.new);
        }
    }

    /// What a process that has yielded stands in front of.
    fn find_next(&self, process: &Process) -> Option<Next> {
        let bytecode = self.world.bytecode;
        let pc = process.pc();
        let slot = |slot| process.memory.slot(slot);
        match bytecode.code[pc as usize] {
            Instr::AtomicBegin {} => Some(Next::Block { pc }),
            Instr::Choose { low, high, .. } => {
                Some(Next::Choice { pc, low: slot(low), high: slot(high) })
            }
            _ => process.shared_access(pc, Operands::InFrame, bytecode).map(Next::Access),
        }
    }

    fn run_to_accesses(&mut self) {
        while let Some(index) = self.runnable.pop() {
            self.run(index, None, &[]);
        }
        while let Some(parent) = self.forkers.pop() {
            self.find_twins(parent);
        }
        self.update_surveys();
        if self.world.bytecode.features.daemons && !self.totals.is_over {
            self.offer_dismissal();
        }
        if self.has_trail && self.world.printer.has_printed() {
            let known = self.totals.output;
            let added = fingerprint::of_output(&self.output()[known..], known);
            let length = self.output().len();
            self.replace_share(0, added);
            self.totals.output = length;
        }
    }

    /// Runs a process through `next`, whose choices are `preset`, and up to the next such point. Gives
    /// the value that its last shared access left.
    fn run(&mut self, index: ProcessIndex, next: Option<Next>, preset: &[i64]) -> i64 {
        let bytecode = self.world.bytecode;
        let summary = self.states[index.get()].summary;
        let process = self.leaf(index);
        let may_run_advice = bytecode.serial && self.has_trail && !process.is_root();
        let old_probes = may_run_advice.then(|| fingerprint::of_probes(process, bytecode));
        let pc = process.pc();
        let Stretch { stop, value, was_refused } =
            self.run_to_stop(index, next.is_some().into(), preset);
        self.note(match next {
            Some(next) if was_refused => Change::Unmoved { process: index, next, summary },
            _ => Change::Ran { process: index, pc, next, summary },
        });
        if let Some(Next::Block { pc }) = next {
            self.note_block(index, pc);
        }
        if let Some(old) = old_probes {
            self.replace_share(old, fingerprint::of_probes(self.leaf(index), bytecode));
        }
        let process = self.tree.leaf_mut(index).expect("it has no children");
        let has_progressed = std::mem::take(&mut process.has_progressed);
        if has_progressed
            || !matches!(stop, Ok(Stop::Yield | Stop::Blocked) | Err(Stuck::Endless { .. }))
        {
            self.progress.was_made |= has_progressed;
            self.progress.served.push(process.id);
        }
        let process = self.leaf(index);
        let site = bytecode.site(process.pc());
        match stop {
            Ok(Stop::Yield) => {
                let next = self.find_next(process);
                self.set_pending(index, next);
                self.summarise(index, Stand::Leaf);
                if self.has_places() {
                    self.arrivals.push(Arrival::Waits { process: index, from: summary.place });
                }
            }
            Ok(Stop::Split) => self.fork(index, summary.place),
            Ok(Stop::Finished) => self.finish(index),
            Ok(Stop::Blocked) => self.get_stuck(index, Stuck::Blocked { line: site.location.line }),
            Ok(_) => {
                let has_broken_invariant = matches!(process.fault, Some(Fault::Invariant { .. }));
                self.totals.is_over |=
                    site.advice.is_some() || process.block_depth > 0 || has_broken_invariant;
                self.note_halt(index);
            }
            Err(stuck) => self.get_stuck(index, stuck),
        }
        value
    }

    fn note_halt(&mut self, index: ProcessIndex) {
        let process = self.leaf(index);
        let stuck = match process.fault {
            None => Stuck::Limited(self.abandoned().unwrap_or(Limit::Interrupt)),
            Some(Fault::Limit(limit)) => Stuck::Limited(limit),
            Some(fault) => {
                Stuck::Failing { status: fault.status(), line: process.line(self.world.bytecode) }
            }
        };
        self.get_stuck(index, stuck);
    }

    fn get_stuck(&mut self, index: ProcessIndex, stuck: Stuck) {
        // A process may halt just where it stood. That must not look like a step that it can repeat.
        let has_halted = matches!(stuck, Stuck::Failing { .. } | Stuck::Limited(_));
        self.summarise(index, if has_halted { Stand::Halted } else { Stand::Leaf });
        self.stuck.push((index, stuck));
    }

    /// `from` is where the process stood before it ran up to the `par`.
    fn fork(&mut self, index: ProcessIndex, from: Place) {
        let fork = self.leaf(index).pc();
        let from = if index == ProcessIndex::ROOT { Place::ORIGIN } else { from };
        self.summarise(index, Stand::Suspended);
        if self.has_places() {
            self.arrivals.push(Arrival::Forks { from, to: self.place(index) });
            self.forkers.push(index);
            self.find_anchors(index);
        }
        let Some(children) = self.tree.split(index, Forward, None, &self.world) else {
            return self.note_halt(index);
        };
        if children.count == 0 {
            self.note(Change::Merged { parent: index, places: children, unfinished: 0 });
            return self.resume(index);
        }
        let colours = self.colours_of_children(index);
        let parent = &mut self.states[index.get()];
        parent.unfinished_children = children.count;
        let environment = parent.environment.wrapping_add(parent.summary.share).rotate_left(1);
        // The hash of a word serves to mix the parent's identity, the fork and the branch.
        let origin =
            Location { owner: Owner(parent.identity as i64), address: WordAddress(fork.into()) };
        self.states.extend((0..children.count).map(|branch| ProcessState {
            fork,
            branch,
            identity: fingerprint::of_word(origin, branch.into()) as u64,
            colour: colours(branch),
            environment,
            summary: Summary { place: from, ..Summary::default() },
            ..ProcessState::default()
        }));
        self.runnable.extend(children.iter().rev());
        self.note(Change::Forked(index));
    }

    fn finish(&mut self, index: ProcessIndex) {
        self.summarise(index, Stand::Finished);
        self.note(Change::Finished(index));
        let Some(parent) = self.tree.parent(index) else {
            self.is_finished = true;
            return;
        };
        self.states[parent.get()].unfinished_children -= 1;
        if self.states[parent.get()].unfinished_children > 0 {
            return;
        }
        self.update_share(parent);
        let children = self.tree.join(parent, Forward, &self.world);
        for child in children.iter() {
            self.replace_share(self.states[child.get()].summary.share, 0);
        }
        self.note(Change::Merged { parent, places: children, unfinished: 0 });
        self.resume(parent);
    }

    /// Lets a process go on from its merge, now or as a transition of its own.
    fn resume(&mut self, index: ProcessIndex) {
        if self.resumptions < MOST_RESUMPTIONS {
            self.resumptions += 1;
            return self.runnable.push(index);
        }
        self.set_pending(index, Some(Next::Resumption { pc: self.leaf(index).pc() }));
        self.note(Change::Pending { process: index, next: None });
    }
}
