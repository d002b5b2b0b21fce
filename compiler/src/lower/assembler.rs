//! Emitting instructions, with their labels, slots and scopes.
//!
//! Each instruction has a *site*, which says where it comes from and what is in scope there. Most
//! methods here describe the site of the next instruction. A *unit* is code with a frame of its
//! own: the main program, a routine or a branch.

use std::collections::HashMap;

use ebbvm_machine::bytecode::{
    Advice, Bytecode, Entered, Instr, Operand, Pc, Piece, Predefined, Scope, Site, Slot,
    SourceLocation, Unit, Variable,
};

use crate::ir::{ProbeOrigin, VarId};

/// The jumps to a label that is still to come.
pub(super) type Jumps = Vec<Pc>;

pub(super) struct Assembler {
    pub(super) bytecode: Bytecode,
    names: HashMap<String, u32>,
    /// The site of the next instruction.
    site: Site,
    /// The statement under way, for those of its parts that have no location of their own.
    statement: SourceLocation,
    /// The first free slot. Slots are handed out as on a stack.
    pub(super) top: Slot,
    /// Scratch is in use between statements, so that they are not settled.
    pub(super) within_step: bool,
    /// The code is an expanded routine's, so a debugger stops at none of its statements.
    pub(super) is_expansion: bool,
    /// Only late advice has come since the last settled position. It must not make a step, since
    /// the recorded run had none there.
    after_late_advice: bool,
}

/// The state of the unit to go on with after a nested one.
pub(super) struct SuspendedUnit {
    scope: u32,
    top: Slot,
}

impl Assembler {
    pub(super) fn new(variables: Vec<Variable>) -> Assembler {
        let bytecode = Bytecode { variables, ..Bytecode::default() };
        let mut asm = Assembler {
            bytecode,
            names: HashMap::new(),
            site: Site::default(),
            statement: SourceLocation::default(),
            top: 0,
            within_step: false,
            is_expansion: false,
            after_late_advice: false,
        };
        asm.begin_unit(None, 0);
        asm.settle();
        asm
    }

    pub(super) fn finish(mut self) -> Bytecode {
        self.settle();
        self.bytecode.sites.push(self.site);
        self.bytecode
    }

    pub(super) fn pc(&self) -> Pc {
        self.bytecode.code.len() as Pc
    }

    /// Sets the location of the instructions that follow.
    pub(super) fn at(&mut self, location: SourceLocation) -> &mut Self {
        let location = if location.line > 0 { location } else { self.statement };
        match &mut self.site.advice {
            Some(advice) => advice.location = location,
            None => self.site.location = location,
        }
        self
    }

    /// Sets the location of the instructions that follow, and the one to fall back on for those
    /// that have line 0, as the library's code and ROOPL++'s start-up code do.
    pub(super) fn at_statement(&mut self, location: SourceLocation) -> &mut Self {
        self.statement = location;
        self.at(location)
    }

    pub(super) fn in_advice(&self) -> bool {
        self.site.advice.is_some()
    }

    /// Inside advice, the index of its probe's text.
    pub(super) fn advice_source(&self) -> Option<u32> {
        self.site.advice.map(|advice| advice.source)
    }

    /// Says of which predefined routine the instructions that follow are the inside, if of any.
    pub(super) fn set_predefined(&mut self, predefined: Option<Predefined>) {
        self.site.predefined = predefined;
    }

    /// Makes the instructions that follow a probe's, and gives what [`Assembler::end_advice`]
    /// needs.
    pub(super) fn begin_advice(&mut self, origin: ProbeOrigin) -> SourceLocation {
        let ProbeOrigin { source, late, .. } = origin;
        self.site.advice = Some(Advice { source, late, location: SourceLocation::default() });
        self.statement
    }

    pub(super) fn end_advice(&mut self, statement: SourceLocation) {
        self.site.advice = None;
        self.statement = statement;
    }

    /// Declares whether the ticks of the instructions that follow go uncounted.
    pub(super) fn set_unmetered(&mut self, unmetered: bool) {
        self.site.unmetered = unmetered;
    }

    /// Says which variable of another frame the next instruction names.
    pub(super) fn about_outer(&mut self, variable: VarId) {
        self.site.outer = Some(variable as u32);
    }

    /// Sets the subject of the next instruction: the variable or construct that reports name for
    /// it.
    pub(super) fn about(&mut self, name: &str) -> &mut Self {
        self.site.subject = Some(self.name(name));
        self
    }

    /// Declares whether the next instruction uses up the temporaries that it reads.
    pub(super) fn last_use(&mut self, last_use: bool) -> &mut Self {
        self.site.last_use = last_use;
        self
    }

    /// Declares that no scratch slot is in use here.
    pub(super) fn settle(&mut self) {
        self.site.settled |= !(self.within_step || self.after_late_advice || self.in_advice());
    }

    /// Declares that a debugger may stop here, if this is in the source. Gives the position.
    pub(super) fn allow_stop(&mut self) -> Pc {
        let is_shown = self.site.location.line > 0 && !self.in_advice() && !self.is_expansion;
        self.site.begins |= self.site.settled && is_shown;
        self.pc()
    }

    /// Adds an instruction, and gives its position. Its location, scope, advice, metering and
    /// predefined routine carry over to the next, and the rest of its site does not.
    pub(super) fn emit(&mut self, instr: Instr) -> Pc {
        self.bytecode.code.push(instr);
        self.bytecode.sites.push(self.site);
        let Site { location, scope, advice, unmetered, predefined, settled, .. } = self.site;
        self.after_late_advice =
            (self.after_late_advice || settled) && advice.is_some_and(|advice| advice.late);
        self.site = Site { location, scope, advice, unmetered, predefined, ..Site::default() };
        self.pc() - 1
    }

    /// The index of a name in the table of names.
    pub(super) fn name(&mut self, name: &str) -> u32 {
        if let Some(known) = self.names.get(name) {
            return *known;
        }
        let index = self.bytecode.names.len() as u32;
        self.bytecode.names.push(name.into());
        self.names.insert(name.into(), index);
        index
    }

    pub(super) fn text(&mut self, pieces: Vec<Piece>) -> u32 {
        self.bytecode.texts.push(pieces);
        self.bytecode.texts.len() as u32 - 1
    }

    pub(super) fn jump(&mut self, label: &mut Jumps) {
        label.push(self.emit(Instr::Jump { to: 0, way: 0 }));
    }

    /// Places the label of some jumps. If there is more than one way into it, counting the
    /// instruction before, the ways get numbers, so that a run can log which it took.
    pub(super) fn label(&mut self, mut from: Jumps) {
        if from.is_empty() {
            return;
        }
        let here = self.pc();
        let jump_count = from.len();
        let falls_in = self.bytecode.code.last().is_some_and(|last| !last.leaves());
        if falls_in {
            from.push(here);
        }
        let count = from.len() as u32;
        for (number, jump) in (1..).zip(&from[..jump_count]) {
            self.bytecode.code[*jump as usize].visit(|operand| match operand {
                // A jump lands behind the label, which only the instruction before it runs into.
                Operand::Position(to) => *to = here + 1,
                Operand::Way(way) if count > 1 => *way = number,
                _ => {}
            });
        }
        if let [from] = from[..] {
            self.emit(Instr::Label { from });
        } else {
            let ways = self.bytecode.ways.len() as u32;
            self.bytecode.ways.extend(from);
            // Falling in, if that is possible, is the last way.
            self.emit(Instr::Join { way: count, ways, count });
        }
    }

    /// Takes `count` free slots, and gives the first.
    pub(super) fn slots(&mut self, count: u32) -> Slot {
        self.top += count;
        let unit = self.unit() as usize;
        let size = &mut self.bytecode.units[unit].frame_size;
        *size = self.top.max(*size);
        self.top - count
    }

    /// The row of the current scope in its table.
    pub(super) fn scope_id(&self) -> u32 {
        self.site.scope
    }

    /// Goes back to a scope that was left only on the way to a jump.
    pub(super) fn resume_scope(&mut self, scope: u32) {
        self.site.scope = scope;
    }

    pub(super) fn scope(&self) -> Scope {
        self.bytecode.scopes[self.site.scope as usize]
    }

    pub(super) fn unit(&self) -> u32 {
        self.scope().unit
    }

    /// How many units enclose a unit in the text.
    pub(super) fn level_of(&self, unit: u32) -> u32 {
        self.bytecode.units[unit as usize].level
    }

    /// Opens a scope, which lasts until [`Assembler::leave`].
    pub(super) fn enter(&mut self, entered: Entered) {
        let outer = self.scope();
        let parent = Some(self.site.scope);
        let named_parent = if outer.entered.shows_in_path() { parent } else { outer.named_parent };
        self.push_scope(Scope {
            entered,
            unit: outer.unit,
            parent,
            named_parent,
            opens: self.site.location.start,
        });
    }

    pub(super) fn leave(&mut self) {
        self.site.scope = self.scope().parent.expect("every scope left was entered");
    }

    fn push_scope(&mut self, scope: Scope) {
        self.site.scope = self.bytecode.scopes.len() as u32;
        self.bytecode.scopes.push(scope);
    }

    /// Emits `instr`, which puts `name` on the path.
    pub(super) fn open(&mut self, name: &str, instr: Instr) -> Pc {
        let pc = self.about(name).emit(instr);
        let name = self.name(name);
        self.enter(Entered::Block { name });
        pc
    }

    /// Emits `instr`, which ends the innermost scope, named `name`.
    pub(super) fn close(&mut self, name: &str, instr: Instr) -> Pc {
        let pc = self.about(name).emit(instr);
        self.leave();
        pc
    }

    pub(super) fn begin_unit(&mut self, name: Option<String>, level: u32) -> SuspendedUnit {
        let suspended =
            SuspendedUnit { scope: self.site.scope, top: std::mem::take(&mut self.top) };
        let unit = self.bytecode.units.len() as u32;
        // Slot 0 always exists, so that it can stand in for a scalar's index.
        self.bytecode.units.push(Unit { name, frame_size: 1, level, ..Unit::default() });
        self.push_scope(Scope {
            entered: Entered::Unit,
            unit,
            parent: None,
            named_parent: None,
            opens: 0,
        });
        suspended
    }

    pub(super) fn end_unit(&mut self, suspended: SuspendedUnit) {
        self.site.scope = suspended.scope;
        self.top = suspended.top;
    }
}
