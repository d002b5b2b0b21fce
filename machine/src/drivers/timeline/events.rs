//! What a traveller can ask to be told on the way.

use std::sync::atomic::Ordering::Relaxed;

use super::ROOT;
use crate::bytecode::{Bytecode, Entered, Instr, Pc, Slot};
use crate::drivers::Direction;
use crate::exec::{Interest, Spy, ValueRange};
use crate::process::{Binding, Content, Location, Memory, Process, ProcessId, ProcessView};

/// The kinds of instruction that can be watched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A store that cannot be a shared access.
    Store,
    SharedStore,
    SharedRead,
    /// A `print`, or the turn of advice.
    Print,
    /// A `print` in advice. Only going forward is that reported.
    AdviceOutput,
    /// It makes a variable, an object or an array. Only going backward is that reported.
    Allocation,
    /// Its inverse takes an entry from the label stack. Nor is this reported going forward.
    Label,
}

pub struct EventFilter<'a> {
    pub arrivals: &'a dyn Fn(Pc) -> bool,
    pub instructions: &'a dyn Fn(Pc, Role) -> bool,
    /// Stores of other values than these need not be reported.
    pub values: ValueRange,
    /// Whether to report [`EventKind::Steps`].
    pub runs: bool,
    /// Gives true to end the travel, once the step under way is complete.
    pub on_event: Option<&'a mut dyn FnMut(&Event) -> bool>,
    /// Of new steps, who takes the first, and whether only it and its descendants take any.
    pub first: ProcessId,
    pub alone: bool,
}

pub struct Event<'a> {
    /// The process, with the event carried out or undone.
    pub view: ProcessView<'a>,
    /// The point just before the step that the event is part of.
    pub step: i64,
    pub kind: EventKind,
}

#[derive(Clone, Copy)]
pub enum EventKind {
    /// The process stands at a position that was asked about.
    Arrival,
    Memory(MemoryEvent),
    Allocation(Binding),
    /// With the position of the instruction.
    AdviceOutput(Pc),
    /// With its number in the backward listing.
    Label(u32),
    /// It has got so many children, by a fork or by undoing a merge.
    Forked(u32),
    Joined(u32),
    /// It has taken or undone so many steps in a row.
    Steps(u64),
}

/// A store, a shared read or a `print`.
#[derive(Clone, Copy)]
pub struct MemoryEvent {
    pub pc: Pc,
    pub writes: bool,
    pub location: Location,
    /// The index, if the instruction has one.
    pub index: Option<i64>,
    /// The words before and after it, in the order of the forward run.
    pub old: i64,
    pub new: i64,
}

impl EventFilter<'_> {
    pub fn none() -> Self {
        EventFilter {
            arrivals: &|_| false,
            instructions: &|_, _| false,
            values: ValueRange::ALL,
            runs: false,
            on_event: None,
            first: ROOT,
            alone: false,
        }
    }

    pub(super) fn interest(&self, pc: Pc, direction: Direction, bytecode: &Bytecode) -> Interest {
        let instr = &bytecode.code[pc as usize];
        let is_program = bytecode.site(pc).advice.is_none();
        let role = role(instr).filter(|role| is_program || *role == Role::AdviceOutput);
        match role.filter(|role| (self.instructions)(pc, *role)) {
            None => Interest::None,
            Some(Role::Store | Role::SharedStore)
                if direction == Direction::Backward && !matches!(instr, Instr::Bind { .. }) =>
            {
                Interest::Sifted
            }
            Some(_) => Interest::Always,
        }
    }
}

#[inline(always)]
fn role(instr: &Instr) -> Option<Role> {
    use Instr::*;
    Some(match instr {
        Store { .. }
        | StoreItem { .. }
        | StoreOuter { .. }
        | StoreOuterItem { .. }
        | Bind { .. }
        | Put { .. }
        | PutItem { .. } => Role::Store,
        Write { .. } | Lock { .. } | Unlock { .. } | Wait { .. } | Signal { .. } => {
            Role::SharedStore
        }
        Read { .. } => Role::SharedRead,
        Print { .. } | Advise { .. } => Role::Print,
        Say { .. } => Role::AdviceOutput,
        Alloc { .. }
        | Param { .. }
        | AllocShared { .. }
        | AllocArray { .. }
        | New { .. }
        | NewArray { .. } => Role::Allocation,
        Label { .. }
        | Join { .. }
        | Loop { .. }
        | Count { .. }
        | Routine { .. }
        | Method { .. }
        | Resume { .. }
        | Reinvoke { .. } => Role::Label,
        _ => return None,
    })
}

/// Whether the code has a store to a variable of this name.
pub fn is_stored(bytecode: &Bytecode, name: &str) -> bool {
    let is_store = |instr| matches!(role(instr), Some(Role::Store | Role::SharedStore));
    bytecode.code.iter().zip(0..).any(|(instr, pc)| is_store(instr) && bytecode.subject(pc) == name)
}

/// A [`EventFilter`] on one travel.
pub(super) struct Watch<'l, 'a> {
    pub(super) direction: Direction,
    filter: &'l mut EventFilter<'a>,
    /// The point at which the process under way set out.
    pub(super) now: i64,
    pub(super) sighted: Option<ProcessId>,
    /// The steps under way are not on the line, and all happen at `now`.
    pub(super) standing: bool,
}

pub(super) struct Watcher<'s, 'l, 'a> {
    watch: &'s mut Watch<'l, 'a>,
    bytecode: &'s Bytecode,
    /// What the instruction under way is about, as found in front of it.
    pending: Option<EventKind>,
}

impl<'l, 'a> Watch<'l, 'a> {
    pub(super) fn new(direction: Direction, filter: &'l mut EventFilter<'a>) -> Self {
        Watch { direction, filter, now: 0, sighted: None, standing: false }
    }

    pub(super) fn wants_runs(&self) -> bool {
        self.filter.runs
    }

    pub(super) fn spy<'s>(&'s mut self, bytecode: &'s Bytecode) -> Watcher<'s, 'l, 'a> {
        Watcher { watch: self, bytecode, pending: None }
    }

    /// Reports a part of the `taken`th step, and tells whether to stop.
    #[inline(always)]
    pub(super) fn tell(
        &mut self,
        process: &Process,
        bytecode: &Bytecode,
        taken: u64,
        kind: EventKind,
    ) -> bool {
        let step = match self.direction {
            Direction::Forward if self.standing => self.now,
            Direction::Forward => self.now + taken as i64 - 1,
            Direction::Backward => self.now - taken as i64,
        };
        let event = Event { view: ProcessView { process, bytecode }, step, kind };
        let stops = self.filter.on_event.as_mut().is_some_and(|on_event| on_event(&event));
        if stops {
            self.sighted.get_or_insert(process.memory.tag);
        }
        stops
    }
}

impl Watcher<'_, '_, '_> {
    /// The cell that an instruction is about, and its index. It may be out of range. Going
    /// backward, the index is the one that is `undone`.
    #[inline(always)]
    fn target(&self, process: &Process, pc: Pc, undone: i64) -> Option<(Location, Option<i64>)> {
        let (memory, base) = (&process.memory, process.memory.base());
        let index = |i: Slot| {
            if self.watch.direction == Direction::Forward { memory.get(base, i) } else { undone }
        };
        let cell = |memory: &Memory, word: i64| Location { owner: memory.tag, word };
        let item = |(owner, base): (&Memory, u32), at, i| {
            (cell(owner, owner.get(base, at).wrapping_add(index(i))), Some(index(i)))
        };
        let scalar =
            |(owner, base): (&Memory, u32), at: Slot| (cell(owner, !i64::from(base + at)), None);
        Some(match self.bytecode.code[pc as usize] {
            Instr::Store { x, .. } | Instr::Bind { x } => scalar((memory, base), x),
            Instr::StoreItem { address, i, .. } => item((memory, base), address, i),
            Instr::StoreOuter { hops, at, .. } => scalar(memory.enclosing(hops), at),
            Instr::StoreOuterItem { hops, at, i, .. } => item(memory.enclosing(hops), at, i),
            Instr::Put { p, offset, .. } => {
                (cell(memory, (memory.get(base, p) >> 1) + i64::from(offset)), None)
            }
            Instr::PutItem { a, i, .. } => {
                (cell(memory, memory.get(base, a).wrapping_add(index(i)) >> 1), Some(index(i) >> 1))
            }
            Instr::Read { hops, var, i, .. }
            | Instr::Write { hops, var, i, .. }
            | Instr::Lock { hops, var, i }
            | Instr::Unlock { hops, var, i, .. }
            | Instr::Wait { hops, var, i }
            | Instr::Signal { hops, var, i } => {
                let (variable, frame) =
                    (&self.bytecode.variables[var as usize], memory.enclosing(hops));
                if variable.array {
                    item(frame, variable.slot, i)
                } else {
                    scalar(frame, variable.slot)
                }
            }
            Instr::Print { .. } | Instr::Advise { .. } => (Location::OUTPUT, None),
            _ => return None,
        })
    }

    /// What the instruction that is about to be undone made.
    #[cold]
    fn newborn(&self, view: ProcessView, pc: Pc) -> Option<Binding> {
        let bytecode = self.bytecode;
        match (bytecode.code[pc as usize], bytecode.scopes_at(pc + 1).next()?) {
            (Instr::New { d, .. } | Instr::NewArray { d, .. }, _) => {
                match view.decode(view.frame().word(d)) {
                    Content::Array(first, length) => Some(Binding::Array(first, length)),
                    Content::Object(first) => {
                        Some(Binding::Array(first, view.object(first).1.len() as i64))
                    }
                    Content::Number(_) => None,
                }
            }
            (instr, Entered::Variable(var)) if role(&instr) == Some(Role::Allocation) => {
                Some(view.frame().place(var))
            }
            _ => None,
        }
    }
}

#[inline(always)]
fn word(process: &Process, cell: Location) -> i64 {
    let owner = process.lineage().find(|it| it.memory.tag == cell.owner);
    owner.and_then(|it| it.memory.at(cell.word)).map_or(0, |word| word.load(Relaxed))
}

impl Spy for Watcher<'_, '_, '_> {
    fn arrive(&mut self, process: &Process, taken: u64) -> bool {
        self.watch.tell(process, self.bytecode, taken, EventKind::Arrival)
    }

    #[inline(never)]
    fn before(&mut self, process: &Process, pc: Pc) {
        self.pending = match self.target(process, pc, process.past.index) {
            Some((cell, index)) => {
                let found = word(process, cell);
                Some(EventKind::Memory(MemoryEvent {
                    pc,
                    writes: true,
                    location: cell,
                    index,
                    old: found,
                    new: found,
                }))
            }
            None if self.watch.direction == Direction::Forward => None,
            None => self
                .newborn(ProcessView { process, bytecode: self.bytecode }, pc)
                .map(EventKind::Allocation),
        };
    }

    #[inline(never)]
    fn after(&mut self, process: &Process, pc: Pc, interest: Interest, taken: u64) -> bool {
        if let (Interest::Sifted, Some((old, new))) = (interest, process.past.restored) {
            let (cell, index) =
                self.target(process, pc, process.past.recalled).expect("it is a store");
            let touch = MemoryEvent { pc, writes: true, location: cell, index, old, new };
            return self.watch.tell(process, self.bytecode, taken, EventKind::Memory(touch));
        }
        let (bytecode, forward) = (self.bytecode, self.watch.direction == Direction::Forward);
        let instr = &bytecode.code[pc as usize];
        let kind = match self.pending {
            Some(EventKind::Memory(mut touch)) => {
                match instr {
                    Instr::Read { .. } => touch.writes = false,
                    Instr::Bind { .. } => touch.old = 0,
                    _ => touch.new = word(process, touch.location),
                }
                EventKind::Memory(touch)
            }
            Some(birth) => birth,
            None if forward && role(instr) == Some(Role::AdviceOutput) => {
                EventKind::AdviceOutput(pc)
            }
            None if forward || role(instr) != Some(Role::Label) => return false,
            // Falling into a label counts as coming from the instruction above it.
            None => EventKind::Label(bytecode.end() - process.pc + u32::from(process.pc == pc)),
        };
        self.watch.tell(process, self.bytecode, taken, kind)
    }
}
