//! Blocks and statements.

use ebbvm_machine::bytecode::{self, Entered, Guard, Instr, Par, Pc, SourceLocation};

use super::Lowering;
use super::assembler::Jumps;
use super::expression::Operand;
use crate::ir::{Block, Complaint, Expr, Operator, Piece, Range, Stmt, StmtKind};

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
            if !matches!(statement.kind, StmtKind::Let(..)) {
                self.asm.top = mark;
            }
            self.asm.settle();
        }
    }

    fn statement(&mut self, statement: &Stmt) {
        let location = statement.location;
        self.asm.within(location);
        if !matches!(statement.kind, StmtKind::While { .. }) {
            self.asm.begin();
        }
        match &statement.kind {
            StmtKind::Block(block) => self.block(block),
            StmtKind::Advice(advice) => self.advise(advice, None),
            StmtKind::ProbeState(state) => self.probe_state(state),
            StmtKind::Assign(place, value) => self.assign(place, value, location),
            StmtKind::Sync(operation, place) => self.synchronise(*operation, place, location),
            StmtKind::Call(call) => drop(self.call(call, location)),
            StmtKind::Print(pieces) => {
                let text = self.text(pieces);
                let print =
                    if self.asm.in_advice() { Instr::Say { text } } else { Instr::Print { text } };
                self.asm.at(location).emit(print);
            }
            StmtKind::Local { variables, body, end } => self.local(variables, body, *end),
            StmtKind::Step(statements) => self.step(statements),
            StmtKind::Let(variable, value) => {
                let slot = self.next_slot(value);
                self.name_slot(*variable, slot, false);
            }
            StmtKind::Put(cell, value) => self.put(cell, value, location),
            StmtKind::Invoke(invoke) => self.invoke(invoke, location),
            StmtKind::Refer(value, change) => {
                self.consume(value, None, location, |v| Instr::Refer { v, change: *change })
            }
            StmtKind::Delete { value, class, subject } => {
                self.consume(value, Some(subject), location, |v| match class {
                    Some(class) => Instr::Delete { v, class: *class as u32 },
                    None => Instr::DeleteArray { v },
                })
            }
            StmtKind::Report { object, initial } => {
                let o = self.slot_of(*object);
                self.asm.emit(if *initial {
                    Instr::InitialFields { o }
                } else {
                    Instr::FinalFields { o }
                });
            }
            StmtKind::If { arms, otherwise } => self.choose(arms, otherwise, location),
            StmtKind::Check { condition, complaint, message } => {
                let mut holds = Jumps::new();
                self.branch(condition, true, &mut holds);
                let (text, site) = (self.text(message), self.asm.pc());
                self.asm.at(location).emit(match complaint {
                    Complaint::Warning => Instr::Warn { text, site },
                    _ => Instr::Fail { assertion: *complaint == Complaint::Assertion, text },
                });
                self.asm.label(holds);
            }
            StmtKind::While { label, head, condition, body } => {
                self.repeat(label, (head, condition, body), location)
            }
            StmtKind::For { label, range, body } => self.count(label, range, body, location),
            StmtKind::Par { label, each, branches } => {
                self.par(label, each.as_deref(), branches, location)
            }
        }
    }

    /// Lowers statements with no settled position between them.
    pub(super) fn step(&mut self, statements: &[Stmt]) {
        let outer = std::mem::replace(&mut self.asm.within_step, true);
        self.statements(statements);
        self.asm.within_step = outer;
    }

    fn choose(&mut self, arms: &[(Expr, Vec<Stmt>)], otherwise: &[Stmt], location: SourceLocation) {
        let (mut done, test) = (Jumps::new(), self.asm.pc());
        for (position, (condition, body)) in arms.iter().enumerate() {
            let mut next = Jumps::new();
            self.branch(condition, false, &mut next);
            self.guarded(body, test, (condition, true), location);
            if position + 1 < arms.len() || !otherwise.is_empty() {
                self.asm.at(location).jump(&mut done);
            }
            self.asm.at(location).label(next);
        }
        match arms.last() {
            Some((condition, _)) => self.guarded(otherwise, test, (condition, false), location),
            None => self.statements(otherwise),
        }
        self.asm.at(location).label(done);
    }

    /// Lowers statements that run only if a condition comes out as `held`.
    fn guarded(
        &mut self,
        body: &[Stmt],
        test: Pc,
        (condition, held): (&Expr, bool),
        location: SourceLocation,
    ) {
        let start = self.asm.pc();
        self.statements(body);
        let condition = if condition.location.line > 0 { condition.location } else { location };
        let guard = Guard { test, body: start..self.asm.pc(), condition, held };
        let is_own = !(self.asm.within_step || self.asm.in_advice());
        self.asm.bytecode.guards.extend(is_own.then_some(guard));
    }

    /// Evaluates the values in a text, and enters it in the table.
    fn text(&mut self, pieces: &[Piece]) -> u32 {
        let mut values = self.values(pieces.iter().filter_map(Piece::value), false).into_iter();
        let lowered = pieces.iter().filter_map(|piece| match piece {
            Piece::Text(bytes) => Some(bytecode::Piece::Text(bytes.clone())),
            Piece::Number(_) => Some(bytecode::Piece::Number(values.next()?.value())),
            Piece::Plain(_) => Some(bytecode::Piece::Plain(values.next()?.value())),
            Piece::Context(context) => Some(bytecode::Piece::Context(*context)),
            Piece::Typed(_) => Some(bytecode::Piece::Typed(values.next()?.value())),
        });
        self.asm.text(lowered.collect())
    }

    fn repeat(
        &mut self,
        label: &str,
        (first, condition, body): (&[Stmt], &Expr, &[Stmt]),
        location: SourceLocation,
    ) {
        let (pass, name, mut exit) = (self.asm.slots(1), self.asm.name(label), Jumps::new());
        let head = self.asm.about(label).emit(Instr::Loop { pass, from: 0 });
        self.asm.enter(Entered::Loop { name, pass });
        self.statements(first);
        let test = self.asm.at(location).begin();
        self.branch(condition, false, &mut exit);
        self.guarded(body, test, (condition, true), location);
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

    fn count(&mut self, label: &str, range: &Range, body: &[Stmt], location: SourceLocation) {
        let (counter, name, step) = (
            self.asm.slots(1),
            self.asm.name(label),
            range.stride.as_ref().map_or(1, |stride| stride.step),
        );
        let ([first, last], mut empty) = (self.bounds(range), Jumps::new());
        if range.stride.is_none() {
            self.jump_if(Operator::Gt, (first, last), true, location, &mut empty);
        }
        let head = self.asm.at(location).about(label).emit(Instr::Count {
            counter,
            first: counter + 1,
            step,
            from: 0,
        });
        self.asm.enter(Entered::Counting { name, counter, step });
        self.place(range.counter, counter);
        self.statements(body);
        let from = self.asm.at(location).emit(Instr::Next {
            counter,
            last: counter + 2,
            step,
            to: head + 1,
        });
        self.asm.bytecode.code[head as usize] =
            Instr::Count { counter, first: counter + 1, step, from };
        self.asm.leave();
        self.asm.close(label, Instr::CountEnd { counter, last: counter + 2 });
        self.asm.label(empty);
        if let Some((bounds, statements)) = range.stride.as_ref().map(|stride| &stride.afterwards) {
            bounds
                .iter()
                .zip(counter + 1..)
                .for_each(|(bound, slot)| self.name_slot(*bound, slot, true));
            self.step(statements);
        }
        self.release(&[first, last]);
    }

    fn par(
        &mut self,
        label: &str,
        each: Option<&Range>,
        branches: &[Vec<Stmt>],
        location: SourceLocation,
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
