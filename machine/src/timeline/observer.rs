//! Turning the instructions that the interpreter carries out into events.

use super::events::{Event, EventFilter, EventKind, MemoryEvent};
use crate::bytecode::{Bytecode, Entered, Instr, Pc, Role, StaticAccess};
use crate::direction::Direction::{self, Backward, Forward};
use crate::history::Overwrite;
use crate::interpreter::{Hook, Interest, Interests, Route, SteppingEngine};
use crate::memory::{Channel, Location, ProcessId, Reference};
use crate::process::{Binding, Content, Operands, Process, ProcessView};

impl EventFilter<'_> {
    /// The route on which the interpreter tells all that the filter asks for.
    pub(super) fn route(
        &self,
        engine: &SteppingEngine,
        bytecode: &Bytecode,
        direction: Direction,
        fence: Option<Pc>,
    ) -> Route {
        let instructions = &|pc| self.interest(pc, direction, bytecode);
        let interests = Interests { arrivals: self.arrivals, instructions, values: self.values };
        engine.route(bytecode, direction, fence, &interests)
    }

    fn interest(&self, pc: Pc, direction: Direction, bytecode: &Bytecode) -> Interest {
        let instr = &bytecode.code[pc as usize];
        let is_program = bytecode.site(pc).advice.is_none();
        let role = instr.role().filter(|role| is_program || *role == Role::AdviceOutput);
        // These count as stores, but store no value in the place of another.
        let overwrites = !matches!(
            instr,
            Instr::Bind { .. } | Instr::Dispose { .. } | Instr::Send { .. } | Instr::Receive { .. }
        );
        match role.filter(|role| (self.instructions)(pc, *role)) {
            None => Interest::None,
            Some(Role::Store | Role::SharedStore) if direction == Backward && overwrites => {
                Interest::InRange
            }
            Some(_) => Interest::Always,
        }
    }
}

/// Reports the events of one travel to its filter.
pub(super) struct Reporter<'r, 'f> {
    pub(super) filter: &'r mut EventFilter<'f>,
    bytecode: &'r Bytecode,
    direction: Direction,
    /// The point at which the process under way set out.
    pub(super) now: i64,
    /// The steps under way are not on the line, and all count as happening at `now`.
    pub(super) is_off_line: bool,
    /// The process of the first event on which the filter asked to end the travel.
    pub(super) stopped_by: Option<ProcessId>,
    /// The event of the instruction under way, as far as it is known in front of that.
    pending: Option<EventKind>,
}

impl<'r, 'f> Reporter<'r, 'f> {
    pub(super) fn new(
        filter: &'r mut EventFilter<'f>,
        bytecode: &'r Bytecode,
        direction: Direction,
    ) -> Self {
        Reporter {
            filter,
            bytecode,
            direction,
            now: 0,
            is_off_line: false,
            stopped_by: None,
            pending: None,
        }
    }

    /// Reports a part of the last of so many `steps`, and tells whether to stop.
    #[inline(always)]
    pub(super) fn report(&mut self, process: &Process, steps: u64, kind: EventKind) -> bool {
        let step = match self.direction {
            Forward if self.is_off_line => self.now,
            Forward => self.now + steps as i64 - 1,
            Backward => self.now - steps as i64,
        };
        let kind = match kind {
            EventKind::Memory(access) if access.old == access.new => {
                let is_conditional = |made: StaticAccess| made.kind.is_conditional();
                let is_read =
                    self.bytecode.code[access.pc as usize].access().is_some_and(is_conditional);
                EventKind::Memory(MemoryEvent { writes: access.writes && !is_read, ..access })
            }
            kind => kind,
        };
        let event = Event { view: ProcessView { process, bytecode: self.bytecode }, step, kind };
        let stops = self.filter.on_event.as_mut().is_some_and(|on_event| on_event(&event));
        if stops {
            self.stopped_by.get_or_insert(process.id);
        }
        stops
    }

    /// The access of the instruction at `pc`, with no values yet. Going backward its operands are
    /// not restored, so there they are the `logged` ones.
    #[inline(always)]
    fn access(&self, process: &Process, pc: Pc, logged: Operands) -> Option<MemoryEvent> {
        let access = self.bytecode.code[pc as usize].access()?;
        let operands = if self.direction == Forward { Operands::InFrame } else { logged };
        let (location, index) = process.locate(access.address, operands, self.bytecode)?;
        let writes = access.kind.writes();
        Some(MemoryEvent { pc, writes, location, index, old: 0, new: 0, passed: 0 })
    }

    /// The word that a `send` or a `receive` has passed, while that is the last thing done.
    fn passed(&self, process: &Process, access: &MemoryEvent) -> Option<i64> {
        match self.bytecode.code[access.pc as usize] {
            Instr::Receive { d, .. } => Some(process.memory.slot(d)),
            Instr::Send { .. } => Channel(process.object(access.location.object()?)?).newest(),
            _ => None,
        }
    }

    /// Fills in the values of an access, as far as they are known in front of its instruction.
    fn begin_access(&mut self, process: &Process, access: MemoryEvent) -> EventKind {
        let is_freed = |object| process.object(object).is_none();
        if self.is_off_line && access.location.object().is_some_and(is_freed) {
            self.report(process, 0, EventKind::UseAfterFree(access));
        }
        let found = process.load(access.location).unwrap_or(0);
        let passed = if self.direction == Backward { self.passed(process, &access) } else { None };
        EventKind::Memory(MemoryEvent {
            old: found,
            new: found,
            passed: passed.unwrap_or(0),
            ..access
        })
    }

    /// The variable whose scope is the innermost at the process's position.
    fn newest_variable(&self, process: &Process) -> Option<Binding> {
        let Entered::Variable(var) = self.bytecode.scopes_at(process.pc()).next()? else {
            return None;
        };
        // What a `ref` parameter stands for neither begins nor ends with it.
        let is_own = !self.bytecode.variables[var as usize].by_reference;
        is_own.then(|| ProcessView { process, bytecode: self.bytecode }.frame().place(var))
    }

    /// What the allocation at `pc` made, which the process is about to undo.
    #[cold]
    fn allocated(&self, process: &Process, pc: Pc) -> Option<Binding> {
        let d = match self.bytecode.code[pc as usize] {
            Instr::New { d, .. } | Instr::NewArray { d, .. } => d,
            Instr::Make { .. } | Instr::MakeArray { .. } | Instr::MakeChannel { .. } => {
                let object = process.object(Reference::of(process.log.object)?)?;
                return Some(Binding::Array(
                    Location::whole(object.reference),
                    object.cells() as i64 + 1,
                ));
            }
            _ => return self.newest_variable(process),
        };
        let view = ProcessView { process, bytecode: self.bytecode };
        match view.decode(process.memory.slot(d)) {
            Content::Array(first, length) => Some(Binding::Array(first, length)),
            Content::Object(first) => {
                Some(Binding::Array(first, view.object(first).1.len() as i64))
            }
            Content::Number(_) | Content::Grid(_) | Content::Channel(_) | Content::Freed(_) => None,
        }
    }

    /// The event of an instruction that accesses nothing, once it is carried out or undone.
    fn other_event(&self, process: &Process, pc: Pc) -> Option<EventKind> {
        match (self.bytecode.code[pc as usize].role()?, self.direction) {
            (Role::AdviceOutput, Forward) => Some(EventKind::AdviceOutput(pc)),
            (Role::Deallocation, Backward) => {
                self.newest_variable(process).map(EventKind::Deallocation)
            }
            (Role::BlockStart, Forward) if process.block_depth == 1 => Some(EventKind::BlockStart),
            (Role::BlockStart, Backward) if process.block_depth == 0 => Some(EventKind::BlockStart),
            (Role::BlockEnd, Forward) if process.block_depth == 0 => Some(EventKind::BlockEnd),
            (Role::BlockEnd, Backward) if process.block_depth == 1 => Some(EventKind::BlockEnd),
            (Role::Choice, _) => {
                let Instr::Choose { d, .. } = self.bytecode.code[pc as usize] else { return None };
                Some(EventKind::Choice { pc, value: process.memory.slot(d) })
            }
            (Role::Label, Backward) => {
                // Falling into a label counts as coming from the instruction above it.
                let from = process.pc() - u32::from(process.pc() == pc);
                Some(EventKind::Label { pc, address: self.bytecode.end() - from })
            }
            _ => None,
        }
    }
}

impl Hook for Reporter<'_, '_> {
    fn arrive(&mut self, process: &Process, steps: u64) -> bool {
        self.report(process, steps, EventKind::Arrival)
    }

    #[inline(never)]
    fn before(&mut self, process: &Process, pc: Pc) {
        let is_allocation = self.bytecode.code[pc as usize].role() == Some(Role::Allocation);
        let logged = Operands::Given { index: process.log.index, object: process.log.object };
        self.pending = if let Some(access) = self.access(process, pc, logged) {
            Some(self.begin_access(process, access))
        } else if is_allocation && self.direction == Backward {
            self.allocated(process, pc).map(EventKind::Allocation)
        } else {
            None
        };
    }

    #[inline(never)]
    fn after(&mut self, process: &Process, pc: Pc, interest: Interest, steps: u64) -> bool {
        if let (Interest::InRange, Some(Overwrite { old, new })) =
            (interest, process.log.undone_store)
        {
            let logged = Operands::Given {
                index: process.log.undone_index,
                object: process.log.undone_object,
            };
            let store = self.access(process, pc, logged).expect("it is a store");
            return self.report(
                process,
                steps,
                EventKind::Memory(MemoryEvent { old, new, ..store }),
            );
        }
        let mut event = self.pending.or_else(|| self.other_event(process, pc));
        if let Some(EventKind::Memory(access)) = &mut event {
            if let Instr::Bind { .. } = self.bytecode.code[pc as usize] {
                access.old = 0;
            } else if access.writes && self.direction == Backward {
                access.old = process.load(access.location).unwrap_or(0);
            } else if access.writes {
                access.new = process.load(access.location).unwrap_or(0);
                access.passed = self.passed(process, access).unwrap_or(0);
            }
        }
        event.is_some_and(|event| self.report(process, steps, event))
    }
}
