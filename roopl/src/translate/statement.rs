//! Blocks, and the statements that change cells. Each of those is one step.

use std::sync::Arc;

use ebbvm_compiler::ir::{self, CheckKind, Operator, Piece};

use super::build::{attempt, binary, constant, equal, load, unlocated};
use super::translator::{Message, Translator};
use super::value::{CellPath, CellRead, ReadRole, Storage};
use crate::aliasing::AbstractCell;
use crate::ast::{Block, Expr, Lvalue, Name, NodeSpan, Stmt, StmtKind};
use crate::{library, literal};

/// To compare the array of an update with more others than this costs more than it saves.
const MOST_COMPARED_ARRAYS: usize = 3;

/// A step under construction.
struct StepBuilder {
    /// The span of its statement.
    span: NodeSpan,
    statements: Vec<ir::Stmt>,
    /// The checks and the advice that come after all its stores.
    afterwards: Vec<ir::Stmt>,
}

impl StepBuilder {
    fn new(span: NodeSpan) -> Self {
        StepBuilder { span, statements: Vec::new(), afterwards: Vec::new() }
    }

    fn finish(mut self) -> ir::StmtKind {
        self.statements.extend(self.afterwards);
        ir::StmtKind::Step(self.statements)
    }
}

/// What a step does to the cell of one of its lvalues.
#[derive(Clone, Copy, PartialEq)]
enum Effect {
    Reads,
    /// It changes one integer into another.
    Updates,
    /// It may store any word.
    Replaces,
}

impl<'a> Translator<'a> {
    pub(super) fn block(&mut self, block: &Block<'a>) -> Vec<ir::Stmt> {
        let mut all = Vec::with_capacity(block.len());
        for statement in block {
            all.extend(self.advice_before_statement(statement));
            let mark = self.reads.len();
            if let Some(kind) = self.statement(statement) {
                all.push(self.stmt(kind, statement.span));
            }
            self.reads.truncate(mark);
        }
        all
    }

    fn statement(&mut self, statement: &Stmt<'a>) -> Option<ir::StmtKind> {
        let span = statement.span;
        Some(match &statement.kind {
            StmtKind::Skip => return None,
            StmtKind::Update(target, operator, value) => {
                self.update(target, *operator, value, span)
            }
            StmtKind::Swap(left, right) => self.swap(left, right, span),
            StmtKind::New { undo: false, class, length, lvalue } => {
                self.allocate(*class, length.as_ref(), lvalue, span)
            }
            StmtKind::New { undo: true, class, length, lvalue } => {
                self.delete(*class, length.as_ref(), lvalue, span)
            }
            StmtKind::Copy { undo: false, from, to, .. } => self.copy(from, to, span),
            StmtKind::Copy { undo: true, from, to, .. } => self.uncopy(from, to, span),
            StmtKind::If(guards, then, otherwise) => self.conditional(guards, then, otherwise),
            StmtKind::From(guards, do_block, loop_block) => {
                self.general_loop(guards, do_block, loop_block, span)
            }
            StmtKind::For(counter, bounds, body) => self.for_loop(*counter, bounds, body, span),
            StmtKind::Switch(guards, groups, default) => self.switch(guards, groups, default),
            StmtKind::Local(local) => self.local(local),
            StmtKind::Construct(construct) => self.construct(construct),
            StmtKind::Call(call) => self.call(call, span),
            StmtKind::Show(value) => ir::StmtKind::Print(vec![Piece::Typed(self.word(value))]),
            StmtKind::Print(text) => {
                ir::StmtKind::Print(vec![Piece::Text(literal::string(text).unwrap_or_default())])
            }
        })
    }

    /// Whether an effect on `target` can change what `read` gives.
    fn affects(&self, target: &CellPath, effect: Effect, read: &CellRead) -> bool {
        match effect {
            Effect::Reads => false,
            // A cell that can be updated holds an integer, and so is no container.
            Effect::Updates if read.role == ReadRole::Container => false,
            _ => self.aliasing.may_alias(target.cell, read.cell, self.this),
        }
    }

    /// Finds the cells of a step's lvalues, once, before it changes anything. Where the step could
    /// make an lvalue name another cell, it gets a check that it did not.
    fn find_cells<const N: usize>(
        &mut self,
        lvalues: [(&Lvalue<'a>, Effect); N],
        step: &mut StepBuilder,
    ) -> [CellPath<'a>; N] {
        let found =
            lvalues.map(|(lvalue, _)| self.with_reads(|translator| translator.lvalue(lvalue)));
        found.each_ref().map(|(path, reads)| {
            let may_move = found.iter().zip(lvalues).any(|((target, _), (_, effect))| {
                reads.iter().any(|read| self.affects(target, effect, read))
            });
            let mut fixed = path.clone();
            if let Storage::Memory(cell) = &mut fixed.storage {
                let cell = Arc::make_mut(cell);
                for part in [&mut cell.base].into_iter().chain(&mut cell.index) {
                    match part.kind {
                        ir::ExprKind::Number(_) => {}
                        ir::ExprKind::Load(_) if !may_move => {}
                        _ => *part = self.save_at(part.clone(), path.span, step),
                    }
                }
            }
            if may_move {
                let same = attempt(equal(path.pointer(), fixed.pointer()));
                let name = self.quote(path.span);
                let text =
                    format!("afterwards `{name}` names another cell, so this cannot be undone");
                step.afterwards.push(self.require(same, Message::new(text, []), step.span));
            }
            fixed
        })
    }

    /// Evaluates `value` now, and gives an expression for the result for the rest of the step.
    fn save(&mut self, value: ir::Expr, step: &mut StepBuilder) -> ir::Expr {
        self.save_at(value, step.span, step)
    }

    fn save_at(&mut self, value: ir::Expr, span: NodeSpan, step: &mut StepBuilder) -> ir::Expr {
        let temporary = self.program.temporary();
        step.statements.push(self.stmt(ir::StmtKind::Let(temporary, value), span));
        load(temporary)
    }

    /// Adds a store to the cell that `lvalue` names and `path` leads to.
    fn store(
        &mut self,
        lvalue: &Lvalue<'a>,
        path: &CellPath<'a>,
        value: ir::Expr,
        step: &mut StepBuilder,
    ) {
        if let Some(advice) = self.write_advice(lvalue, path, step.span) {
            if let Some(old) = advice.old {
                step.statements.push(self.stmt(ir::StmtKind::Let(old, path.load()), step.span));
            }
            step.afterwards.push(advice.at(self.locate(step.span)));
        }
        step.statements.push(self.stmt(path.store(value), step.span));
    }

    fn update(
        &mut self,
        lvalue: &Lvalue<'a>,
        operator: Operator,
        value: &Expr<'a>,
        span: NodeSpan,
    ) -> ir::StmtKind {
        let mut step = StepBuilder::new(span);
        let [target] = self.find_cells([(lvalue, Effect::Updates)], &mut step);
        let (mut right, mut reads) = self.with_reads(|translator| translator.integer(value));
        reads.retain(|read| self.affects(&target, Effect::Updates, read));
        // The inverse evaluates the right side after the update, and must get the same value.
        if !reads.is_empty() {
            let again = right.clone();
            right = self.save(right, &mut step);
            let mut same = equal(again, right.clone());
            if reads.iter().any(|read| read.role == ReadRole::Critical) {
                same = attempt(same);
            }
            if reads.iter().all(|read| read.cell == AbstractCell::Element)
                && let Some(distinct) = self.arrays_are_distinct(lvalue, &target, value)
            {
                same = unlocated(ir::ExprKind::Any(vec![distinct, same]));
            }
            let source = self.quote(value.span);
            let name = self.quote(target.span);
            let text = format!(
                "this update changes its own right side: that `{source}` was {{}} is lost, and \
                 `uncall` will not restore `{name}`"
            );
            let message = Message::new(text, [right.clone()]);
            step.afterwards.push(self.check(self.lossy_check_kind(), same, message, span));
        }
        let result = self.as_integer(target.rvalue()).then(operator, right, self.locate(span));
        self.store(lvalue, &target, result, &mut step);
        step.finish()
    }

    /// For an update such as `a[i] += b[j]`, the condition that `a` and `b` are different arrays.
    /// That is cheaper than evaluating the right side again.
    fn arrays_are_distinct(
        &mut self,
        lvalue: &Lvalue<'a>,
        target: &CellPath<'a>,
        value: &Expr<'a>,
    ) -> Option<ir::Expr> {
        let own = lvalue.container().filter(|array| array.bare().is_some())?;
        let mut applies = target.cell == AbstractCell::Element;
        let mut others = Vec::new();
        value.all_lvalues(&mut |read| match read.container() {
            Some(array) if read.segments.len() > 1 || array == own => applies = false,
            Some(array) if applies && !others.contains(&array) => {
                others.push(array);
                applies = others.len() <= MOST_COMPARED_ARRAYS;
            }
            _ => {}
        });
        if !applies {
            return None;
        }
        let differs =
            |other: &Lvalue<'a>| binary(self.lvalue(other).load(), Operator::Ne, target.array());
        Some(unlocated(ir::ExprKind::All(others.iter().map(differs).collect())))
    }

    fn swap(&mut self, left: &Lvalue<'a>, right: &Lvalue<'a>, span: NodeSpan) -> ir::StmtKind {
        let mut step = StepBuilder::new(span);
        let [left_path, right_path] =
            self.find_cells([(left, Effect::Replaces), (right, Effect::Replaces)], &mut step);
        let left_value = self.save(left_path.load(), &mut step);
        let right_value = self.save(right_path.load(), &mut step);
        self.store(left, &left_path, right_value, &mut step);
        self.store(right, &right_path, left_value, &mut step);
        step.finish()
    }

    fn require_zero(&self, path: &CellPath, keyword: &str, span: NodeSpan) -> ir::Stmt {
        let text = format!("`{keyword}` needs `{}` to be 0, but it is {{}}", self.quote(path.span));
        self.require(equal(path.load(), constant(0)), Message::new(text, [path.load()]), span)
    }

    pub(super) fn class_number(&self, name: Name) -> Option<ir::ClassId> {
        let index = self.classes.named(name.text, self.class.module)?;
        Some(self.classes.all[index].number)
    }

    /// An unknown class is an error only if the code that names it runs.
    fn unknown_class(&self, name: Name, span: NodeSpan) -> ir::Expr {
        let hint = library::hint(name.text).map_or(String::new(), |hint| format!(" ({hint})"));
        self.expr(ir::ExprKind::Fail(format!("unknown class `{name}`{hint}")), span)
    }

    pub(super) fn new_object(&self, class: Name, span: NodeSpan) -> ir::Expr {
        match self.class_number(class) {
            Some(number) => self.expr(ir::ExprKind::New(number), span),
            None => self.unknown_class(class, span),
        }
    }

    /// Translates `new`.
    fn allocate(
        &mut self,
        class: Name,
        length: Option<&Expr<'a>>,
        lvalue: &Lvalue<'a>,
        span: NodeSpan,
    ) -> ir::StmtKind {
        let mut step = StepBuilder::new(span);
        let [target] = self.find_cells([(lvalue, Effect::Replaces)], &mut step);
        let reference = match length {
            None => self.new_object(class, span),
            Some(length) => {
                let length = Box::new(self.integer(length));
                self.expr(ir::ExprKind::NewArray { length, subject: self.quote(target.span) }, span)
            }
        };
        step.statements.push(self.require_zero(&target, "new", span));
        self.store(lvalue, &target, reference, &mut step);
        step.finish()
    }

    fn delete(
        &mut self,
        class: Name,
        length: Option<&Expr<'a>>,
        lvalue: &Lvalue<'a>,
        span: NodeSpan,
    ) -> ir::StmtKind {
        let mut step = StepBuilder::new(span);
        let [target] = self.find_cells([(lvalue, Effect::Replaces)], &mut step);
        let value = self.save(target.load(), &mut step);
        let subject = self.quote(target.span);
        let mut class_number = None;
        if let Some(length) = length {
            let stated = self.integer(length);
            let stated = self.save(stated, &mut step);
            let actual =
                self.save(unlocated(ir::ExprKind::Length(Box::new(value.clone()))), &mut step);
            let same = equal(stated.clone(), actual.clone());
            let text = format!(
                "`{subject}` has length {{}} and not {{}}: that is lost, and `uncall` will not \
                 restore it"
            );
            let message = Message::new(text, [actual, stated]);
            step.afterwards.push(self.check(CheckKind::Warning, same, message, span));
        } else {
            class_number = self.class_number(class);
            if class_number.is_none() {
                self.save(self.unknown_class(class, span), &mut step);
            }
        }
        let delete = ir::StmtKind::Delete { value, class: class_number, subject };
        step.statements.push(self.stmt(delete, span));
        self.store(lvalue, &target, constant(0), &mut step);
        step.finish()
    }

    fn copy(&mut self, from: &Lvalue<'a>, to: &Lvalue<'a>, span: NodeSpan) -> ir::StmtKind {
        let mut step = StepBuilder::new(span);
        let [source, target] =
            self.find_cells([(from, Effect::Reads), (to, Effect::Replaces)], &mut step);
        let value = self.save(source.load(), &mut step);
        step.statements.push(self.require_zero(&target, "copy", span));
        if !source.always_integer {
            step.statements.push(self.count_references(value.clone(), 1, span));
        }
        self.store(to, &target, value, &mut step);
        step.finish()
    }

    fn uncopy(&mut self, from: &Lvalue<'a>, to: &Lvalue<'a>, span: NodeSpan) -> ir::StmtKind {
        let mut step = StepBuilder::new(span);
        let [source, target] =
            self.find_cells([(from, Effect::Reads), (to, Effect::Replaces)], &mut step);
        let value = self.save(source.load(), &mut step);
        let source_name = self.quote(source.span);
        let target_name = self.quote(target.span);
        let text = format!(
            "`uncopy` needs equal values, but `{source_name}` is {{}} and `{target_name}` is {{}}, \
             not the same"
        );
        let message = Message::new(text, [value.clone(), target.load()]);
        step.statements.push(self.require(equal(value.clone(), target.load()), message, span));
        if self.aliasing.may_alias(source.cell, target.cell, self.this) {
            let distinct = binary(source.pointer(), Operator::Ne, target.pointer());
            let harmless =
                unlocated(ir::ExprKind::Any(vec![distinct, equal(value.clone(), constant(0))]));
            let text = format!(
                "`{source_name}` and `{target_name}` are one cell, so `uncopy` would lose its \
                 value {{}}"
            );
            step.statements.push(self.require(harmless, Message::new(text, [value.clone()]), span));
        }
        if !source.always_integer {
            step.statements.push(self.count_references(value, -1, span));
        }
        self.store(to, &target, constant(0), &mut step);
        step.finish()
    }
}
