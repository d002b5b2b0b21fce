//! Blocks and statements.

use ebbvm_machine::bytecode::{self, Entered, Instr, Location, Par};

use super::Lowering;
use super::assembler::Jumps;
use super::expression::Operand;
use crate::ir::{Block, Expr, Operator, Piece, Range, Stmt, StmtKind};

impl Lowering<'_> {
    pub(super) fn block(&mut self, block: &Block) {
        let (mark, unit) = (self.asm.top, self.asm.unit());
        for &routine in &block.routines {
            self.enclosing_levels[routine] = self.asm.level_of(unit);
            self.pending.push((routine, unit));
        }
        if let Some(label) = &block.label {
            self.asm.at(block.start).open(label, Instr::Block {});
        }
        block.declarations.iter().for_each(|declaration| self.declare(declaration));
        self.statements(&block.body);
        self.asm.at(block.end);
        for declaration in block.declarations.iter().rev() {
            if declaration.outermost {
                let name = self.name_of(declaration.variable);
                self.asm.about(name).emit(Instr::Final { var: declaration.variable as u32 });
            }
            self.free(declaration.variable);
        }
        if let Some(label) = &block.label {
            self.asm.close(label, Instr::End {});
        }
        self.asm.top = mark;
    }

    pub(super) fn statements(&mut self, statements: &[Stmt]) {
        self.asm.settle();
        for statement in statements {
            let mark = self.asm.top;
            self.statement(statement);
            self.asm.top = mark;
            self.asm.settle();
        }
    }

    fn statement(&mut self, statement: &Stmt) {
        let location = statement.location;
        self.asm.at(location);
        match &statement.kind {
            StmtKind::Block(block) => self.block(block),
            StmtKind::Assign(place, value) => self.assign(place, value, location),
            StmtKind::Sync(operation, place) => self.synchronise(*operation, place, location),
            StmtKind::Call(call) => drop(self.call(call, location)),
            StmtKind::Print(pieces) => self.print(pieces, location),
            StmtKind::If { condition, then, otherwise } => {
                let (mut no, mut done) = (Jumps::new(), Jumps::new());
                self.branch(condition, false, &mut no);
                self.statements(then);
                if !otherwise.is_empty() {
                    self.asm.at(location).jump(&mut done);
                }
                self.asm.at(location).label(no);
                self.statements(otherwise);
                self.asm.at(location).label(done);
            }
            StmtKind::Check { condition, assertion, message } => {
                let mut holds = Jumps::new();
                self.branch(condition, true, &mut holds);
                let text = self.asm.text(vec![bytecode::Piece::Text(message.clone().into())]);
                self.asm.at(location).emit(Instr::Fail { assertion: *assertion, text });
                self.asm.label(holds);
            }
            StmtKind::While { label, condition, body } => {
                self.repeat(label, condition, body, location)
            }
            StmtKind::For { label, range, body } => self.count(label, range, body, location),
            StmtKind::Par { label, each, branches } => {
                self.par(label, each.as_deref(), branches, location)
            }
        }
    }

    fn print(&mut self, pieces: &[Piece], location: Location) {
        let mut values = self.values(pieces.iter().filter_map(Piece::value), false).into_iter();
        let lowered = pieces.iter().filter_map(|piece| match piece {
            Piece::Text(bytes) => Some(bytecode::Piece::Text(bytes.clone())),
            Piece::Number(_) => Some(bytecode::Piece::Number(values.next()?.value())),
        });
        let text = self.asm.text(lowered.collect());
        self.asm.at(location).emit(Instr::Print { text });
    }

    fn repeat(&mut self, label: &str, condition: &Expr, body: &[Stmt], location: Location) {
        let (pass, name, mut exit) = (self.asm.slots(1), self.asm.name(label), Jumps::new());
        let head = self.asm.about(label).emit(Instr::Loop { pass, from: 0 });
        self.asm.enter(Entered::Loop { name, pass });
        self.asm.settle();
        self.branch(condition, false, &mut exit);
        self.statements(body);
        let from = self.asm.at(location).emit(Instr::Again { pass, to: head + 1 });
        self.asm.bytecode.code[head as usize] = Instr::Loop { pass, from };
        self.asm.label(exit);
        self.asm.close(label, Instr::LoopEnd { pass });
    }

    /// Evaluates a range's bounds into the next two slots, and holds them.
    fn bounds(&mut self, range: &Range) -> [Operand; 2] {
        [&range.first, &range.last].map(|bound| {
            let value = self.value(bound);
            let copy = self.in_temporary(value);
            self.hold(copy)
        })
    }

    fn count(&mut self, label: &str, range: &Range, body: &[Stmt], location: Location) {
        let (counter, name, step) = (self.asm.slots(1), self.asm.name(label), 1);
        let ([first, last], mut empty) = (self.bounds(range), Jumps::new());
        self.jump_if(Operator::Gt, (first, last), true, location, &mut empty);
        let head = self.asm.about(label).emit(Instr::Count { counter, step, from: 0 });
        self.asm.enter(Entered::Counting { name, counter, step });
        self.place(range.counter, counter);
        self.statements(body);
        let from = self.asm.at(location).emit(Instr::Next { counter, step, to: head + 1 });
        self.asm.bytecode.code[head as usize] = Instr::Count { counter, step, from };
        self.asm.leave();
        self.asm.close(label, Instr::CountEnd { counter });
        self.asm.label(empty);
        self.release(&[first, last]);
    }

    fn par(
        &mut self,
        label: &str,
        each: Option<&Range>,
        branches: &[Vec<Stmt>],
        location: Location,
    ) {
        let first = self.asm.top;
        let bounds = each.map(|range| self.bounds(range));
        let par = self.asm.bytecode.pars.len() as u32;
        self.asm.bytecode.pars.push(Par::default());
        self.asm.settle();
        let fork = self.asm.at(location).about(label).emit(Instr::Fork { par });
        let parent = self.asm.bytecode.units[self.asm.unit() as usize].clone();
        let was_concurrent = std::mem::replace(&mut self.concurrent, true);
        let mut extents = Vec::new();
        for branch in branches {
            let outside = self.asm.begin_unit(parent.name.clone(), parent.level + 1);
            let start = self.asm.at(location).emit(Instr::ParStart {});
            if let Some(range) = each {
                let slot = self.asm.slots(1);
                self.place(range.counter, slot);
            }
            self.statements(branch);
            extents.push((start, self.asm.at(location).emit(Instr::ParEnd {})));
            self.asm.end_unit(outside);
        }
        self.concurrent = was_concurrent;
        let merge = self.asm.about(label).emit(Instr::Merge { par });
        self.asm.bytecode.pars[par as usize] =
            Par { name: label.into(), fork, merge, branches: extents, each: each.map(|_| first) };
        self.asm.settle();
        self.release(bounds.as_ref().map_or(&[], |bounds| bounds));
    }
}
