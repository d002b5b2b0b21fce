//! The backward dynamic slice of a point in a run: the reads and writes that it depends on.
//!
//! One backward travel finds it (Korel and Laski; Agrawal and Horgan). A write depends on what its
//! statement took in, on the test that it ran under, and on the last test of shared memory that its process
//! had passed, such as a spin loop. A read depends on the last write of its location.
//!
//! Shared reads are events. Private ones are not, so those are taken to be the places that the
//! statement's source names.

use std::collections::BTreeMap;

use ebbvm_compiler::{Source, Span};
use ebbvm_machine::bytecode::{AccessKind, Address, Bytecode, Language, Pc};
use ebbvm_machine::timeline::{Change, Event, EventFilter, EventKind, MemoryEvent, Role, Timeline};
use ebbvm_machine::{Binding, Content, Direction, Error, Location, ProcessId, ProcessView};
use rustc_hash::FxHashMap;

use super::accesses::{describe_access, place_name};
use super::display::word;
use super::explanation::Clue;
use super::expression::without_target;
use super::facts::{Action, Fact, Need, Overwrite};
use super::inputs::{Evaluation, current_statement, enclosing_test};
use super::named_values::locations_named_in;
use super::state::span;

/// The travel ends with so many facts.
const MOST_FACTS: usize = 100_000;

/// An evaluation in the slice, whose start the travel has not come to yet.
struct Open {
    evaluation: Evaluation,
    source: Span,
    need: Need,
    /// The call whose result has been found.
    answered_call: Option<Pc>,
}

/// A fact for which the last test of its process is being sought.
struct Untested {
    fact: usize,
    /// An `unlock` has been passed, so a test before that guards only the location that it reads.
    is_in_other_section: bool,
}

/// A `receive` whose `send` is being sought.
struct Receipt {
    channel: Location,
    sends_left: i64,
    need: Need,
}

pub(super) struct Slicer<'a> {
    bytecode: &'a Bytecode,
    source: &'a Source,
    /// For each position, whether it is in the condition of an `if`, a `while` or an `await`.
    is_in_test: Vec<bool>,
    pub(super) facts: Vec<Fact>,
    /// The locations whose last write is being sought.
    wanted: BTreeMap<Location, Need>,
    open: FxHashMap<ProcessId, Vec<Open>>,
    untested: FxHashMap<ProcessId, Untested>,
    receipts: Vec<Receipt>,
    /// For each shared location, the first change after the present.
    overwrites: BTreeMap<Location, Overwrite>,
}

impl<'a> Slicer<'a> {
    pub(super) fn new(bytecode: &'a Bytecode, source: &'a Source) -> Self {
        Slicer {
            bytecode,
            source,
            is_in_test: tests(bytecode, source),
            facts: Vec::new(),
            wanted: BTreeMap::new(),
            open: FxHashMap::default(),
            untested: FxHashMap::default(),
            receipts: Vec::new(),
            overwrites: BTreeMap::new(),
        }
    }

    /// Adds what the slice starts from: a process that fails, waits or spins.
    pub(super) fn start_from(&mut self, process: ProcessId, clue: Clue) -> Need {
        let index = self.facts.len();
        self.facts.push(Fact::new(index, process, clue, Action::Ending));
        Need::data(index)
    }

    /// Seeks the last write of a location.
    pub(super) fn want(&mut self, location: Location, need: Need) {
        self.wanted.entry(location).or_insert(need);
    }

    /// A value that goes into several shared writes counts as an input of the first.
    fn want_private(&mut self, location: Location, need: Need) {
        let used_at = |need: Need| self.facts[self.facts[need.fact].consumer].clue.point;
        let known = self.wanted.entry(location).or_insert(need);
        if used_at(need) < used_at(*known) {
            *known = need;
        }
    }

    /// Seeks what the statement that a process is in has taken in so far.
    pub(super) fn follow_statement(&mut self, view: ProcessView, source: Option<Span>, need: Need) {
        // A parameter is stored before any statement of its routine. Its statement is the call.
        if let Some(evaluation) = view.frames().take(2).find_map(current_statement) {
            let source = source.unwrap_or(span(self.bytecode.site(evaluation.end).location));
            self.open(Open { evaluation, source, need, answered_call: None });
        }
    }

    /// Seeks the tests that have let a process get where it stands.
    pub(super) fn follow_tests(&mut self, view: ProcessView, fact: usize) {
        if let Some(test) = view.frames().find_map(enclosing_test) {
            let condition = test.guard.condition;
            // Only the block language compiles a condition as it was written.
            let source = match self.bytecode.language {
                Language::Block => span(condition),
                _ => self.source.line_span(condition.line),
            };
            let need = Need::test(fact);
            self.open(Open { evaluation: test.evaluation, source, need, answered_call: None });
        }
        if self.facts[fact].consumer == fact {
            self.untested.insert(view.id(), Untested { fact, is_in_other_section: false });
        }
    }

    fn open(&mut self, new: Open) {
        let all = self.open.entry(new.evaluation.process).or_default();
        let is_same = |old: &&mut Open| {
            (old.evaluation.depth, old.evaluation.start)
                == (new.evaluation.depth, new.evaluation.start)
        };
        match all.iter_mut().find(is_same) {
            None => all.push(new),
            // An input is stale only if it is so by the first shared write that it leads to.
            Some(old) => {
                let fact = new.need.fact;
                if self.facts[fact].consumer == fact && old.need.fact != fact {
                    old.need = new.need;
                }
            }
        }
    }

    /// Goes back until nothing is sought any more.
    pub(super) fn run(&mut self, timeline: &mut Timeline) -> Result<(), Error> {
        for view in timeline.processes() {
            self.arrive(view);
        }
        let bytecode = self.bytecode;
        let mut on_event = |event: &Event| {
            self.observe(event);
            let seeks_nothing = self.wanted.is_empty()
                && self.open.is_empty()
                && self.untested.is_empty()
                && self.receipts.is_empty();
            seeks_nothing || self.facts.len() >= MOST_FACTS
        };
        let mut filter = EventFilter {
            arrivals: &|pc| bytecode.site(pc).begins,
            instructions: &|_, role| !matches!(role, Role::Label | Role::Print | Role::BlockEnd),
            on_event: Some(&mut on_event),
            ..EventFilter::none()
        };
        timeline.travel(Direction::Backward, u64::MAX, &mut filter).map(drop)
    }

    fn observe(&mut self, &Event { view, step, kind }: &Event) {
        match kind {
            EventKind::Arrival => self.arrive(view),
            EventKind::Memory(access) => self.access(view, step, &access),
            EventKind::BlockStart => self.idle_notify(view, step),
            EventKind::Choice { pc, value } => {
                if let Some(need) = self.reader_at(view, pc) {
                    self.add(view, step, format!("chose {value}"), Action::Choice, need);
                }
            }
            EventKind::Allocation(binding) => self.unmake(view, step, binding),
            // A loop's counter is never stored, and what had its slot before is another variable.
            EventKind::Deallocation(binding) => drop(self.forget(binding)),
            EventKind::Joined(branches) => {
                for branch in 1..=branches {
                    self.untested.remove(&view.id().child(branch));
                    self.open.remove(&view.id().child(branch));
                }
            }
            _ => {}
        }
    }

    fn add(&mut self, view: ProcessView, point: i64, text: String, action: Action, need: Need) {
        let clue = Clue { point, process: view.number(), line: view.line(), text, is_stale: false };
        let fact = Fact::new(self.facts.len(), view.id(), clue, action);
        self.facts.push(fact.needed_by(need, &self.facts[need.fact]));
    }

    /// Closes the evaluations that start where a process stands, and seeks their private inputs.
    fn arrive(&mut self, view: ProcessView) {
        let Some(all) = self.open.get_mut(&view.id()) else { return };
        let frame = view.frame();
        let closed: Vec<Open> =
            all.extract_if(.., |open| open.evaluation.starts_at(frame)).collect();
        if all.is_empty() {
            self.open.remove(&view.id());
        }
        for Open { evaluation, source, need, .. } in closed {
            let mut text = &self.source.text()[source.range()];
            if self.bytecode.language == Language::Block {
                text = without_target(text);
            }
            let bytecode = self.bytecode;
            for (variable, location) in locations_named_in(text, frame) {
                let reads_it = |pc: Pc| {
                    let access = bytecode.code[pc as usize].access();
                    matches!(access.map(|made| made.address), Some(Address::Variable { var, .. })
                        if bytecode.variables[var as usize].name == variable)
                };
                let has_event = match location.object() {
                    Some(_) => view.id() != ProcessId::ROOT,
                    None => (evaluation.start..=evaluation.end).any(reads_it),
                };
                if !has_event {
                    self.want_private(location, need);
                }
            }
        }
    }

    /// The need of the open evaluation that the instruction at `pc` is a part of.
    fn reader_at(&self, view: ProcessView, pc: Pc) -> Option<Need> {
        let reads = |open: &&Open| open.evaluation.is_in(view) && open.evaluation.has_code_at(pc);
        self.open.get(&view.id())?.iter().find(reads).map(|open| open.need)
    }

    /// The need of the open evaluation that has called the running function, if this store is the
    /// last one to its result.
    fn caller_of(&mut self, view: ProcessView, pc: Pc) -> Option<Need> {
        let all = self.open.get_mut(&view.id())?;
        if self.bytecode.unit(pc).name.as_deref() != Some(self.bytecode.subject(pc)) {
            return None;
        }
        let caller = view.frames().nth(1)?;
        let awaits = |open: &&mut Open| {
            open.evaluation.depth == caller.depth
                && open.evaluation.has_code_at(caller.pc)
                && open.answered_call != Some(caller.pc)
        };
        let open = all.iter_mut().find(awaits)?;
        open.answered_call = Some(caller.pc);
        Some(open.need)
    }

    /// The need of the fact for which this access is part of the last test.
    fn tester_at(&mut self, view: ProcessView, access: &MemoryEvent) -> Option<Need> {
        if !self.is_in_test[access.pc as usize] {
            return None;
        }
        let Untested { fact, is_in_other_section } = self.untested.remove(&view.id())?;
        if is_in_other_section && self.facts[fact].location != Some(access.location) {
            return None;
        }
        let need = Need::test(fact);
        self.follow_statement(view, None, need);
        Some(need)
    }

    fn sender_to(&mut self, channel: Location) -> Option<Need> {
        let is_answered = |receipt: &mut Receipt| {
            receipt.sends_left -= i64::from(receipt.channel == channel);
            receipt.sends_left == 0
        };
        self.receipts.extract_if(.., is_answered).last().map(|receipt| receipt.need)
    }

    fn access(&mut self, view: ProcessView, step: i64, access: &MemoryEvent) {
        let instr = &self.bytecode.code[access.pc as usize];
        let Some(kind) = instr.access().map(|made| made.kind) else { return };
        let is_shared = instr.role().is_some_and(Role::takes_turn);
        let change = access.change(view);
        let mut need = change.and_then(|(location, _)| self.wanted.remove(&location));
        if let Some((channel, Change::Send(_))) = change {
            need = self.sender_to(channel).or(need);
        }
        if is_shared && kind.reads() && self.bytecode.site(access.pc).predefined.is_none() {
            let tester = self.tester_at(view, access);
            need = self.reader_at(view, access.pc).or(tester).or(need);
        } else if change.is_some() {
            need = need.or(self.caller_of(view, access.pc));
        }
        if let Some(need) = need
            && let Some(text) = describe_access(view, access)
        {
            let action = match change {
                None => Action::Read,
                Some((_, Change::Wait)) => Action::Wait,
                Some(_) if is_shared => Action::SharedWrite(kind),
                Some(_) => Action::PrivateWrite,
            };
            self.add(view, step, text, action, need);
            self.follow(view, access, kind, change);
        }
        if kind == AccessKind::Unlock
            && let Some(untested) = self.untested.get_mut(&view.id())
        {
            untested.is_in_other_section |= self.bytecode.site(access.pc).predefined.is_none();
        }
        if is_shared && change.is_some() && access.old != access.new {
            self.overwrites.insert(access.location, Overwrite::of(view, step, access));
        }
    }

    /// Completes the newest fact, which is about this access, and seeks what that depends on.
    fn follow(
        &mut self,
        view: ProcessView,
        access: &MemoryEvent,
        kind: AccessKind,
        change: Option<(Location, Change)>,
    ) {
        let index = self.facts.len() - 1;
        let need = Need::data(index);
        let location = change.map_or(access.location, |(location, _)| location);
        self.facts[index].location = Some(location);
        self.facts[index].place = place_name(view, access);
        match change.map(|(_, change)| change) {
            None => {
                self.note_staleness(index, view, location);
                return self.want(location, need);
            }
            Some(Change::Receive(_)) => {
                self.receipts.push(Receipt { channel: location, sends_left: access.old, need });
            }
            // Who held a lock before says nothing about who holds it now.
            _ if matches!(kind, AccessKind::Lock | AccessKind::TryLock | AccessKind::Unlock) => {
                return;
            }
            Some(Change::Wait | Change::Wake(_)) => self.want(location, need),
            Some(Change::Store) if kind.reads() => self.want(location, need),
            Some(Change::Store | Change::Send(_) | Change::Free) => {}
        }
        if self.bytecode.site(access.pc).predefined.is_none() {
            self.follow_statement(view, None, need);
        }
        self.follow_tests(view, index);
    }

    /// A read is stale if another process changes its location before its process acts on it.
    fn note_staleness(&mut self, read: usize, view: ProcessView, location: Location) {
        let consumer = &self.facts[self.facts[read].consumer];
        let whole = location.object().map(Location::whole);
        let mut changes = [Some(location), whole].into_iter().flatten();
        let overwrite = changes.find_map(|location| {
            self.overwrites.get(&location).filter(|overwrite| {
                overwrite.process != view.id() && overwrite.point < consumer.clue.point
            })
        });
        if let Some(overwrite) = overwrite.filter(|_| consumer.process == view.id()) {
            let fact = &mut self.facts[read];
            fact.overwrite = Some(overwrite.clue(view, &fact.place));
        }
    }

    /// A `notify` that finds no waiter writes nothing, and yet may be what explains a waiter.
    fn idle_notify(&mut self, view: ProcessView, step: i64) {
        let pc = view.frame().pc;
        if matches!(self.bytecode.predefined_name(pc), Some("notify" | "notify_all"))
            && let Some(condition) = view.condition(pc)
            && view.read(condition) == Some(Content::Number(0))
            && let Some((_, place)) = view.predefined_call()
            && let Some(need) = self.wanted.remove(&condition)
        {
            let text = format!("notified {place}, where no process was waiting");
            self.add(view, step, text, Action::IdleNotify, need);
            self.facts.last_mut().expect("it has just been added").location = Some(condition);
        }
    }

    /// Undoes the making of a variable or an object, where the search for its writes ends.
    fn unmake(&mut self, view: ProcessView, step: i64, binding: Binding) {
        let needs = self.forget(binding);
        if let Some((location, need)) = needs.first()
            && let Some(object) = location.object()
        {
            self.add(
                view,
                step,
                format!("made {}", word(view, object.word())),
                Action::PrivateWrite,
                *need,
            );
            self.follow_statement(view, None, Need::data(self.facts.len() - 1));
        }
    }

    /// Forgets the locations of a variable or an object, and gives those that were wanted.
    fn forget(&mut self, binding: Binding) -> Vec<(Location, Need)> {
        let (first, length) = match binding {
            Binding::Cell(location) => (location, 1),
            Binding::Array(first, length) => (first, length),
            Binding::Grid(grid) => (grid.first, grid.elements),
        };
        let locations = first..first.plus(length.max(0));
        self.overwrites.extract_if(locations.clone(), |_, _| true).for_each(drop);
        self.wanted.extract_if(locations, |_, _| true).collect()
    }
}

fn tests(bytecode: &Bytecode, source: &Source) -> Vec<bool> {
    let mut is_in_await = false;
    let mut is_in_test = Vec::with_capacity(bytecode.sites.len());
    for site in &bytecode.sites {
        if site.begins {
            let statement = source.text().get(span(site.location).range());
            is_in_await = statement.is_some_and(|statement| statement.starts_with("await"));
        }
        is_in_test.push(is_in_await);
    }
    for guard in bytecode.guards.iter().filter(|guard| guard.held) {
        is_in_test[guard.test as usize..guard.body.start as usize].fill(true);
    }
    is_in_test
}
