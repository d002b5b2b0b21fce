//! Lowering early exits, atomic blocks and expanded routines.
//!
//! An exit ends each scope that it leaves, as the normal way out would, and then jumps. So every
//! way into a label has the same scope, and the backward run needs only to know which was taken.

use ebbvm_machine::bytecode::{Entered, Instr, Predefined, SourceLocation};

use super::assembler::Jumps;
use super::lowering::{Destination, Lowering};
use crate::ir::{Exit, Expr, Lvalue, Stmt, VarId};

impl Lowering<'_> {
    /// Makes exits of this kind go to a label in the current scope, until [`Self::take_exits`].
    pub(super) fn expect_exits(&mut self, exit: Exit) {
        let scope = self.asm.scope_id();
        let atomic_depth = self.atomic_scopes.len();
        self.destinations.push(Destination { exit, scope, atomic_depth, jumps: Jumps::new() });
    }

    /// The jumps since the matching [`Self::expect_exits`].
    pub(super) fn take_exits(&mut self) -> Jumps {
        self.destinations.pop().expect("exits were expected").jumps
    }

    /// Places the label of those jumps here, between two statements.
    pub(super) fn land_exits(&mut self, location: SourceLocation) {
        let jumps = self.take_exits();
        if !jumps.is_empty() {
            self.asm.at(location).label(jumps);
            self.asm.settle();
        }
    }

    /// How many exits so far leave the innermost loop.
    pub(super) fn exits_from_loop(&self) -> usize {
        let innermost =
            |exit| self.destinations.iter().rfind(|destination| destination.exit == exit);
        let destinations = [Exit::Break, Exit::Return].into_iter().filter_map(innermost);
        destinations.map(|destination| destination.jumps.len()).sum()
    }

    pub(super) fn exit(&mut self, exit: Exit, location: SourceLocation) {
        let found = self.destinations.iter().rposition(|destination| destination.exit == exit);
        let index = found.expect("the resolver has checked the exit");
        let Destination { scope, atomic_depth, .. } = self.destinations[index];
        let start = self.asm.at(location).scope_id();
        let blocks_left = self.atomic_scopes[atomic_depth..].to_vec();
        for block_scope in blocks_left.into_iter().rev() {
            self.end_scopes_inside(block_scope);
            self.boundary("atomic", Instr::AtomicEnd {});
        }
        self.end_scopes_inside(scope);
        self.asm.jump(&mut self.destinations[index].jumps);
        self.asm.resume_scope(start);
    }

    fn end_scopes_inside(&mut self, outer: u32) {
        while self.asm.scope_id() != outer {
            match self.asm.scope().entered {
                Entered::Variable(_) if self.is_at_counter() => self.asm.leave(),
                Entered::Variable(variable) => self.free(variable as VarId),
                Entered::Block { name } => self.close_named(name, Instr::End {}),
                Entered::Loop { name, pass } | Entered::Counting { name, counter: pass, .. } => {
                    self.close_named(name, Instr::LoopExit { pass })
                }
                Entered::Held(t) => {
                    self.asm.emit(Instr::Keep { t });
                    self.asm.leave();
                }
                Entered::Unit => unreachable!("no exit leaves its unit"),
            }
        }
    }

    /// Whether the current scope is that of a loop's counter, which ends with its loop.
    fn is_at_counter(&self) -> bool {
        let parent =
            self.asm.scope().parent.map(|parent| self.asm.bytecode.scopes[parent as usize]);
        parent.is_some_and(|parent| matches!(parent.entered, Entered::Counting { .. }))
    }

    fn close_named(&mut self, name: u32, instr: Instr) {
        let name = self.asm.bytecode.names[name as usize].clone();
        self.asm.close(&name, instr);
    }

    /// Emits the start or the end of an atomic block, with a settled position on each side.
    fn boundary(&mut self, keyword: &str, instr: Instr) {
        self.asm.settle();
        if instr == (Instr::AtomicEnd {}) {
            self.verify(1);
        }
        self.asm.about(keyword).emit(instr);
        self.asm.settle();
    }

    pub(super) fn atomic(&mut self, body: &[Stmt], end: SourceLocation) {
        self.boundary("atomic", Instr::AtomicBegin {});
        self.atomic_scopes.push(self.asm.scope_id());
        self.statements(body);
        self.atomic_scopes.pop();
        self.asm.at(end);
        self.boundary("atomic", Instr::AtomicEnd {});
    }

    pub(super) fn await_statement(&mut self, condition: &Expr, location: SourceLocation) {
        self.boundary("await", Instr::AtomicBegin {});
        let mut holds = Jumps::new();
        self.branch(condition, true, &mut holds);
        self.asm.at(location).about("await").emit(Instr::Retry {});
        self.asm.label(holds);
        self.boundary("await", Instr::AtomicEnd {});
    }

    pub(super) fn expansion(
        &mut self,
        aliases: &[(VarId, Lvalue)],
        body: &[Stmt],
        location: SourceLocation,
    ) {
        for (alias, place) in aliases {
            let slot = self.asm.top;
            self.reference(place, place.location);
            self.enter_scope(*alias, slot);
        }
        self.asm.at(location).is_expansion = true;
        self.statements(body);
        self.asm.is_expansion = false;
        for (alias, _) in aliases.iter().rev() {
            self.free(*alias);
        }
    }

    pub(super) fn predefined(&mut self, name: &str, subject: VarId, body: &[Stmt]) {
        let name = self.asm.name(name);
        self.asm.set_predefined(Some(Predefined { name, subject: subject as u32 }));
        self.statements(body);
        self.asm.set_predefined(None);
    }
}
