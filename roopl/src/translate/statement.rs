//! The statements that change cells, each in one step.

use ebbvm_compiler::ir::{self, CheckKind, Operator, Piece};

use super::expression::{Form, Read, Role};
use super::place::Spot;
use super::{Translator, compare, constant, equal, plain};
use crate::aliasing::Kind;
use crate::ast::{Block, Expr, Lvalue, Name, NodeSpan, Stmt, StmtKind};
use crate::literal;

/// A step under construction.
struct Change<'a, const N: usize> {
    statements: Vec<ir::Stmt>,
    /// The places, as they were found before the step.
    spots: [Spot<'a>; N],
    /// Checks that they still name those cells, to come last.
    checks: Vec<ir::Stmt>,
}

impl<'a> Translator<'a> {
    pub(super) fn block(&mut self, block: &Block<'a>) -> Vec<ir::Stmt> {
        let mut all = Vec::with_capacity(block.len());
        for statement in block {
            all.extend(self.before_statement(statement));
            let (kind, _) = self.reading(|it| it.statement(statement));
            all.extend(kind.map(|kind| self.stmt(kind, statement.at)));
        }
        all
    }

    fn statement(&mut self, statement: &Stmt<'a>) -> Option<ir::StmtKind> {
        let at = statement.at;
        Some(match &statement.kind {
            StmtKind::Skip => return None,
            StmtKind::Update(place, operator, value) => self.update(place, *operator, value, at),
            StmtKind::Swap(a, b) => self.swap([a, b], at),
            StmtKind::New { undo: false, class, length, place } => {
                self.new_block(*class, length.as_ref(), place, at)
            }
            StmtKind::New { undo: true, class, length, place } => {
                self.delete(*class, length.as_ref(), place, at)
            }
            StmtKind::Copy { undo, from, to, .. } => self.copy([from, to], *undo, at),
            StmtKind::If(ends, then, otherwise) => self.conditional(ends, then, otherwise),
            StmtKind::From(ends, body, back) => self.repeat(ends, body, back, at),
            StmtKind::For(counter, bounds, body) => self.count(*counter, bounds, body, at),
            StmtKind::Switch(ends, groups, default) => self.switch(ends, groups, default),
            StmtKind::Local(local) => self.local(local),
            StmtKind::Construct(construct) => self.construct(construct),
            StmtKind::Call(call) => self.call(call, at),
            StmtKind::Show(value) => ir::StmtKind::Print(vec![Piece::Typed(self.word(value))]),
            StmtKind::Print(text) => {
                ir::StmtKind::Print(vec![Piece::Text(literal::string(text).unwrap_or_default())])
            }
        })
    }

    /// Whether a write to `target` can change what `read` gives. An update writes only a cell that
    /// holds an integer, and so no container.
    fn affects(&self, target: &Spot, read: &Read, is_update: bool) -> bool {
        !(is_update && read.role == Role::Container)
            && self.aliasing.may_alias(target.kind, read.kind, self.this)
    }

    /// Begins a step on `places`, which writes those from `first_written` on.
    fn change<const N: usize>(
        &mut self,
        places: [&Lvalue<'a>; N],
        first_written: usize,
        is_update: bool,
        at: NodeSpan,
    ) -> Change<'a, N> {
        let found = places.map(|place| self.reading(|it| it.place(place)));
        let (mut statements, mut checks) = (Vec::new(), Vec::new());
        let spots = found.each_ref().map(|(spot, reads)| {
            let affects = |(target, _): &(Spot, _)| {
                reads.iter().any(|read| self.affects(target, read, is_update))
            };
            let disturbed = found[first_written..].iter().any(affects);
            let pinned = self.pin(spot.clone(), disturbed, &mut statements);
            if disturbed {
                let same =
                    plain(ir::ExprKind::Attempt(Box::new(equal(spot.pointer(), pinned.pointer()))));
                let message = format!(
                    "afterwards `{}` names another cell, so this cannot be undone",
                    self.quote(spot.at)
                );
                checks.push(self.check(same, CheckKind::Error, at, &message, vec![]));
            }
            pinned
        });
        Change { statements, spots, checks }
    }

    fn update(
        &mut self,
        place: &Lvalue<'a>,
        operator: Operator,
        value: &Expr<'a>,
        at: NodeSpan,
    ) -> ir::StmtKind {
        let Change { mut statements, spots: [target], mut checks } =
            self.change([place], 0, true, at);
        let (mut right, reads) = self.reading(|it| it.integer(value));
        let affected: Vec<Role> = reads
            .iter()
            .filter(|read| self.affects(&target, read, true))
            .map(|read| read.role)
            .collect();
        if !affected.is_empty() {
            let again = right.clone();
            right = self.let_be(right, at, &mut statements);
            let mut same = equal(again, right.clone());
            if affected.contains(&Role::Critical) {
                same = plain(ir::ExprKind::Attempt(Box::new(same)));
            }
            if let Some(apart) = self.in_other_arrays(place, &target, value, &reads) {
                same = plain(ir::ExprKind::Any(vec![apart, same]));
            }
            let (source, name) = (self.quote(value.at), self.quote(target.at));
            let message = format!(
                "this update changes its own right side: that `{source}` was {{}} is lost, and `uncall` will not restore `{name}`"
            );
            checks.push(self.check(same, self.lossy(), at, &message, vec![right.clone()]));
        }
        let result = self.as_integer(target.value()).then(operator, right, self.locate(at));
        self.store((place, &target), result, at, [&mut statements, &mut checks]);
        statements.extend(checks);
        ir::StmtKind::Step(statements)
    }

    /// If an update can change `value` only through elements of arrays with other names, a
    /// condition that those are other arrays too. That is cheaper than evaluating it again.
    fn in_other_arrays(
        &mut self,
        place: &Lvalue<'a>,
        target: &Spot<'a>,
        value: &Expr<'a>,
        reads: &[Read],
    ) -> Option<ir::Expr> {
        let (own, mut others) = (place.container().filter(|it| it.bare().is_some())?, Vec::new());
        let mut simple = target.kind == Kind::Element
            && reads
                .iter()
                .all(|read| read.kind == Kind::Element || !self.affects(target, read, true));
        value.places(&mut |place| {
            place.deep(&mut |place| match place.container() {
                Some(array) if place.segments.len() > 1 || array == own => simple = false,
                Some(array) if simple && !others.contains(&array) => {
                    others.push(array);
                    simple = others.len() < 4;
                }
                _ => {}
            });
        });
        let apart =
            |other: &Lvalue<'a>| compare(self.place(other).load(), Operator::Ne, target.array());
        simple.then(|| plain(ir::ExprKind::All(others.iter().map(apart).collect())))
    }

    fn swap(&mut self, places: [&Lvalue<'a>; 2], at: NodeSpan) -> ir::StmtKind {
        let Change { mut statements, spots: [a, b], mut checks } =
            self.change(places, 0, false, at);
        let [from_a, from_b] = [&a, &b].map(|spot| self.let_be(spot.load(), at, &mut statements));
        self.store((places[0], &a), from_b, at, [&mut statements, &mut checks]);
        self.store((places[1], &b), from_a, at, [&mut statements, &mut checks]);
        statements.extend(checks);
        ir::StmtKind::Step(statements)
    }

    fn must_be_zero(&self, spot: &Spot, keyword: &str, at: NodeSpan) -> ir::Stmt {
        let message =
            format!("`{keyword}` needs `{}` to be 0, but it is {{}}", self.quote(spot.at));
        self.check(
            equal(spot.load(), constant(0)),
            CheckKind::Error,
            at,
            &message,
            vec![spot.load()],
        )
    }

    /// The class of that name, or an expression that fails for the want of it.
    pub(super) fn class_named(&self, name: Name, at: NodeSpan) -> Result<usize, ir::Expr> {
        let class = self.classes.named(name.text, self.class.in_library);
        class.map(|class| self.classes.all[class].number).ok_or_else(|| {
            let hint =
                crate::library::hint(name.text).map_or(String::new(), |hint| format!(" ({hint})"));
            ir::Expr {
                kind: ir::ExprKind::Fail(format!("unknown class `{name}`{hint}")),
                location: self.locate(at),
            }
        })
    }

    pub(super) fn new_object(&self, class: Name, at: NodeSpan) -> ir::Expr {
        let new = |class| ir::Expr { kind: ir::ExprKind::New(class), location: self.locate(at) };
        self.class_named(class, at).map_or_else(|failure| failure, new)
    }

    fn new_block(
        &mut self,
        class: Name,
        length: Option<&Expr<'a>>,
        place: &Lvalue<'a>,
        at: NodeSpan,
    ) -> ir::StmtKind {
        let Change { mut statements, spots: [target], mut checks } =
            self.change([place], 0, false, at);
        let block = match length {
            None => self.new_object(class, at),
            Some(length) => {
                let kind = ir::ExprKind::NewArray {
                    length: Box::new(self.integer(length)),
                    subject: self.quote(target.at),
                };
                ir::Expr { kind, location: self.locate(at) }
            }
        };
        statements.push(self.must_be_zero(&target, "new", at));
        self.store((place, &target), block, at, [&mut statements, &mut checks]);
        statements.extend(checks);
        ir::StmtKind::Step(statements)
    }

    fn delete(
        &mut self,
        class: Name,
        length: Option<&Expr<'a>>,
        place: &Lvalue<'a>,
        at: NodeSpan,
    ) -> ir::StmtKind {
        let Change { mut statements, spots: [target], mut checks } =
            self.change([place], 0, false, at);
        let (block, subject) =
            (self.let_be(target.load(), at, &mut statements), self.quote(target.at));
        let class = match length.ok_or_else(|| self.class_named(class, at)) {
            Ok(length) => {
                let [said, real] =
                    [self.integer(length), plain(ir::ExprKind::Length(Box::new(block.clone())))]
                        .map(|length| self.let_be(length, at, &mut statements));
                let message = format!(
                    "`{subject}` has length {{}} and not {{}}: that is lost, and `uncall` will not restore it"
                );
                checks.push(self.check(
                    equal(said.clone(), real.clone()),
                    CheckKind::Warning,
                    at,
                    &message,
                    vec![real, said],
                ));
                None
            }
            Err(Ok(class)) => Some(class),
            Err(Err(failure)) => {
                self.let_be(failure, at, &mut statements);
                None
            }
        };
        statements.push(self.stmt(ir::StmtKind::Delete { value: block, class, subject }, at));
        self.store((place, &target), constant(0), at, [&mut statements, &mut checks]);
        statements.extend(checks);
        ir::StmtKind::Step(statements)
    }

    fn copy(&mut self, places: [&Lvalue<'a>; 2], undo: bool, at: NodeSpan) -> ir::StmtKind {
        let Change { mut statements, spots: [from, to], mut checks } =
            self.change(places, 1, false, at);
        let value = self.let_be(from.load(), at, &mut statements);
        if undo {
            let (a, b) = (self.quote(from.at), self.quote(to.at));
            let message = format!(
                "`uncopy` needs equal values, but `{a}` is {{}} and `{b}` is {{}}, not the same"
            );
            statements.push(self.check(
                equal(value.clone(), to.load()),
                CheckKind::Error,
                at,
                &message,
                vec![value.clone(), to.load()],
            ));
            if self.aliasing.may_alias(from.kind, to.kind, self.this) {
                let apart = vec![
                    compare(from.pointer(), Operator::Ne, to.pointer()),
                    equal(value.clone(), constant(0)),
                ];
                let message =
                    format!("`{a}` and `{b}` are one cell, so `uncopy` would lose its value {{}}");
                statements.push(self.check(
                    plain(ir::ExprKind::Any(apart)),
                    CheckKind::Error,
                    at,
                    &message,
                    vec![value.clone()],
                ));
            }
        } else {
            statements.push(self.must_be_zero(&to, "copy", at));
        }
        if from.value().form == Form::Word {
            statements.push(self.stmt(
                ir::StmtKind::CountReferences {
                    value: value.clone(),
                    change: if undo { -1 } else { 1 },
                },
                at,
            ));
        }
        let value = if undo { constant(0) } else { value };
        self.store((places[1], &to), value, at, [&mut statements, &mut checks]);
        statements.extend(checks);
        ir::StmtKind::Step(statements)
    }
}
