//! Lowering blocks and statements.

use ebbvm_machine::bytecode::{self, Entered, Guard, Instr, Language, Par, Pc, SourceLocation};

use super::assembler::Jumps;
use super::expression::Placement;
use super::kinds::Kind;
use super::lowering::{Lowering, PendingRoutine};
use super::operand::Operand;
use crate::ir::{Block, Branch, Exit, Expr, Operator, Piece, Range, Stmt, StmtKind, While};

impl Lowering<'_> {
    pub(super) fn block(&mut self, block: &Block) {
        let mark = self.asm.top;
        let enclosing_unit = self.asm.unit();
        for &routine in &block.routines {
            self.enclosing_levels[routine] = self.asm.level_of(enclosing_unit);
            self.pending.push_back(PendingRoutine { routine, enclosing_unit });
        }
        if let Some(label) = &block.label {
            self.asm.at(block.start).open(label, Instr::Block {});
        }
        for declaration in &block.declarations {
            self.declare(declaration);
        }
        if block.outermost {
            self.declared = self.asm.pc();
        }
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
            // A `Let` keeps its slot until the enclosing step ends.
            if !matches!(statement.kind, StmtKind::Let(..)) {
                self.asm.top = mark;
            }
            self.asm.settle();
        }
    }

    /// Lowers statements with no settled position between them.
    pub(super) fn in_one_step(&mut self, statements: &[Stmt]) {
        let was_within_step = std::mem::replace(&mut self.asm.within_step, true);
        self.statements(statements);
        self.asm.within_step = was_within_step;
    }

    fn statement(&mut self, statement: &Stmt) {
        let location = statement.location;
        self.asm.at_statement(location);
        // A `while` stops at each test instead.
        if !matches!(statement.kind, StmtKind::While(_)) {
            self.asm.allow_stop();
        }
        match &statement.kind {
            StmtKind::Block(block) => self.block(block),
            StmtKind::Advice(advice) => self.advise(advice, None),
            StmtKind::ProbeState(state) => self.probe_state(state),
            StmtKind::Local { variables, body, end } => self.local(variables, body, *end),
            StmtKind::Step(statements) => self.in_one_step(statements),
            StmtKind::Let(variable, value) => {
                let slot = self.value_in_next_slot(value);
                self.name_scratch(*variable, slot);
            }
            StmtKind::Assign(target, value) => self.assign(target, value, location),
            StmtKind::Update(update) => self.update(update, location),
            StmtKind::Evaluate(value) => {
                self.released_value(value);
            }
            StmtKind::Exit(exit) => self.exit(*exit, location),
            StmtKind::ReturnValue(result, value) => {
                self.assign(result, value, location);
                self.exit(Exit::Return, location);
            }
            StmtKind::Atomic { body, end } => self.atomic(body, *end),
            StmtKind::Await(condition) => self.await_statement(condition, location),
            StmtKind::Progress => {
                self.asm.emit(Instr::Progress { marked: true });
            }
            StmtKind::Free(object) => self.dispose(object, location),
            StmtKind::Send { channel, value } => self.send(channel, value, location),
            StmtKind::Expansion { aliases, body } => self.expansion(aliases, body, location),
            StmtKind::Predefined { name, subject, body } => self.predefined(name, *subject, body),
            StmtKind::Put(cell, value) => self.put(cell, value, location),
            StmtKind::If { arms, otherwise } => self.conditional(arms, otherwise, location),
            StmtKind::While(while_loop) => self.while_loop(while_loop, location),
            StmtKind::For { label, range, body } => self.for_loop(label, range, body, location),
            StmtKind::Par { label, each, branches } => {
                self.par(label, each.as_deref(), branches, location)
            }
            StmtKind::Call(call) => {
                self.call(call, location);
            }
            StmtKind::Invoke(invoke) => self.invoke(invoke, location),
            StmtKind::Print(pieces) => self.print(pieces, location),
            StmtKind::Check { condition, kind, message } => {
                self.check(condition, *kind, message, location)
            }
            StmtKind::Sync(operation, lvalue) => self.synchronise(*operation, lvalue, location),
            StmtKind::CountReferences { value, change } => {
                self.emit_keeping(value, None, location, |v| Instr::Refer { v, change: *change })
            }
            StmtKind::Delete { value, class, subject } => {
                self.emit_keeping(value, Some(subject), location, |v| match class {
                    Some(class) => Instr::Delete { v, class: *class as u32 },
                    None => Instr::DeleteArray { v },
                })
            }
            StmtKind::InitialFields(object) => {
                self.asm.emit(Instr::InitialFields { o: self.slot_of(*object) });
            }
            StmtKind::FinalFields(object) => {
                self.asm.emit(Instr::FinalFields { o: self.slot_of(*object) });
            }
        }
    }

    fn print(&mut self, pieces: &[Piece], location: SourceLocation) {
        let pieces = self.text(pieces);
        let text = self.asm.text(pieces);
        let instr = if self.asm.in_advice() { Instr::Say { text } } else { Instr::Print { text } };
        self.asm.at(location).emit(instr);
    }

    /// Evaluates the values in a text.
    pub(super) fn text(&mut self, pieces: &[Piece]) -> Vec<bytecode::Piece> {
        let expressions = pieces.iter().filter_map(Piece::value);
        let mut values = self.values(expressions, Placement::Anywhere).into_iter();
        let mut next_value = || values.next().expect("each value has been evaluated").value();
        let lowered = pieces.iter().map(|piece| match piece {
            Piece::Text(bytes) => bytecode::Piece::Text(bytes.clone()),
            Piece::Number(value) | Piece::Plain(value)
                if self.kinds.of_value(value) == Kind::Word =>
            {
                bytecode::Piece::Word(next_value())
            }
            Piece::Number(_) => bytecode::Piece::Number(next_value()),
            Piece::Typed(_) => bytecode::Piece::Typed(next_value()),
            Piece::Plain(_) => bytecode::Piece::Plain(next_value()),
            Piece::Context(context) => bytecode::Piece::Context(*context),
        });
        lowered.collect()
    }

    fn conditional(
        &mut self,
        arms: &[(Expr, Vec<Stmt>)],
        otherwise: &[Stmt],
        location: SourceLocation,
    ) {
        let mut done = Jumps::new();
        let mut test = self.asm.pc();
        for (position, (condition, body)) in arms.iter().enumerate() {
            // A debugger stops at the test of an `elif`.
            if position > 0 && self.program.language == Language::Block {
                self.asm.at(condition.location).settle();
                test = self.asm.allow_stop();
            }
            let mut next = Jumps::new();
            self.branch(condition, false, &mut next);
            self.body_under_test(body, test, condition, true, location);
            let last_kind = body.last().map(|last| &last.kind);
            let has_left = matches!(last_kind, Some(StmtKind::Exit(_) | StmtKind::ReturnValue(..)));
            if !has_left && (position + 1 < arms.len() || !otherwise.is_empty()) {
                self.asm.at(location).jump(&mut done);
            }
            self.asm.at(location).label(next);
        }
        match arms.last() {
            Some((condition, _)) => {
                self.body_under_test(otherwise, test, condition, false, location)
            }
            None => self.statements(otherwise),
        }
        self.asm.at(location).label(done);
    }

    /// Lowers statements that run only if the condition at `test` comes out as `truth`. They get
    /// a row in the table of guards, from which the debugger explains why they ran.
    fn body_under_test(
        &mut self,
        body: &[Stmt],
        test: Pc,
        condition: &Expr,
        truth: bool,
        statement: SourceLocation,
    ) {
        let start = self.asm.pc();
        self.statements(body);
        if self.asm.within_step || self.asm.in_advice() || self.asm.is_expansion {
            return;
        }
        let condition = if condition.location.line > 0 { condition.location } else { statement };
        let guard = Guard { test, body: start..self.asm.pc(), condition, held: truth };
        self.asm.bytecode.guards.push(guard);
    }

    fn while_loop(&mut self, while_loop: &While, location: SourceLocation) {
        let While { label, head, condition, unconditional, body } = while_loop;
        // This slot counts the passes.
        let pass = self.asm.slots(1);
        let name = self.asm.name(label);
        let start = self.asm.about(label).emit(Instr::Loop { pass, from: 0 });
        self.asm.enter(Entered::Loop { name, pass });
        self.statements(head);
        let test = self.asm.at(location).allow_stop();
        let mut exit = Jumps::new();
        self.branch(condition, false, &mut exit);
        self.expect_exits(Exit::Break);
        self.expect_exits(Exit::Continue);
        let earlier_exits = self.exits_from_loop();
        self.body_under_test(body, test, condition, true, location);
        self.land_exits(location);
        let is_endless = *unconditional && self.exits_from_loop() == earlier_exits;
        if is_endless && !self.program.marks_progress && !self.asm.in_advice() {
            self.asm.at(location).emit(Instr::Progress { marked: false });
        }
        exit.extend(self.take_exits());
        let jump_back = self.asm.at(location).emit(Instr::Again { pass, to: start + 1 });
        self.asm.bytecode.code[start as usize] = Instr::Loop { pass, from: jump_back };
        self.asm.label(exit);
        self.asm.close(label, Instr::LoopEnd { pass });
    }

    /// Evaluates a range's bounds into the next two slots, and holds them.
    fn bounds(&mut self, range: &Range, location: SourceLocation) -> [Operand; 2] {
        let bounds = [&range.first, &range.last].map(|bound| {
            let value = self.value(bound);
            let copy = self.in_temporary(value);
            self.hold(copy)
        });
        self.asm.at(location);
        for (bound, value) in bounds.into_iter().zip([&range.first, &range.last]) {
            self.require_integer(bound, self.known(value));
            self.require_fit_in(bound, value, range.counter);
        }
        bounds
    }

    fn for_loop(&mut self, label: &str, range: &Range, body: &[Stmt], location: SourceLocation) {
        // The counter and the two bounds take three slots in a row.
        let counter = self.asm.slots(1);
        let first = counter + 1;
        let last = counter + 2;
        let name = self.asm.name(label);
        let step = range.stride.as_ref().map_or(1, |stride| stride.amount);
        let bounds = self.bounds(range, location);
        let mut done = Jumps::new();
        if range.stride.is_none() {
            self.jump_if(bounds[0], Operator::Gt, bounds[1], location, &mut done);
        }
        self.expect_exits(Exit::Break);
        let count = |from| Instr::Count { counter, first, step, from };
        let start = self.asm.at(location).about(label).emit(count(0));
        self.asm.enter(Entered::Counting { name, counter, step });
        self.enter_scope(range.counter, counter);
        self.expect_exits(Exit::Continue);
        self.statements(body);
        self.land_exits(location);
        done.extend(self.take_exits());
        let jump_back =
            self.asm.at(location).emit(Instr::Next { counter, last, step, to: start + 1 });
        self.asm.bytecode.code[start as usize] = count(jump_back);
        self.asm.leave();
        self.asm.close(label, Instr::CountEnd { counter, last });
        self.asm.label(done);
        if let Some(stride) = &range.stride {
            self.name_slot(stride.bounds[0], first);
            self.name_slot(stride.bounds[1], last);
            self.in_one_step(&stride.afterwards);
        }
        self.release(&bounds);
    }

    fn par(
        &mut self,
        label: &str,
        each: Option<&Range>,
        branches: &[Branch],
        location: SourceLocation,
    ) {
        let bounds_slot = each.is_some().then_some(self.asm.top);
        let bounds = each.map(|range| self.bounds(range, location));
        // The row is reserved first, so that an outer `par` comes before those inside it.
        let par = self.asm.bytecode.pars.len() as u32;
        self.asm.bytecode.pars.push(Par::default());
        self.asm.settle();
        if !self.program.invariants.is_empty() {
            self.asm.at(location).emit(Instr::VerifyStart {});
        }
        let fork = self.asm.at(location).about(label).emit(Instr::Fork { par });
        let parent = self.asm.bytecode.units[self.asm.unit() as usize].clone();
        let was_concurrent = std::mem::replace(&mut self.concurrent, true);
        let mut extents = Vec::new();
        for branch in branches {
            let suspended = self.asm.begin_unit(parent.name.clone(), parent.level + 1);
            let start = self.asm.at(location).emit(Instr::ParStart {});
            if let Some(range) = each {
                let slot = self.asm.slots(1);
                self.enter_scope(range.counter, slot);
            }
            self.statements(&branch.body);
            let end = self.asm.at(location).emit(Instr::ParEnd {});
            extents.push((start, end));
            self.asm.end_unit(suspended);
        }
        self.concurrent = was_concurrent;
        let merge = self.asm.about(label).emit(Instr::Merge { par });
        let daemons = branches.iter().map(|branch| branch.daemon).collect();
        self.asm.bytecode.pars[par as usize] =
            Par { name: label.into(), fork, merge, branches: extents, each: bounds_slot, daemons };
        self.asm.settle();
        if let Some(bounds) = bounds {
            self.release(&bounds);
        }
    }
}
