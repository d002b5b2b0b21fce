//! `call` and `uncall`.

use ebbvm_compiler::ir::{self, CheckKind, VarId};

use super::expression::{Form, Read, Role};
use super::{Translator, equal, load, plain, selector_name};
use crate::aliasing::{Kind, Node, USED, WRITTEN};
use crate::ast::{Call, Expr, Lvalue, NodeSpan};

/// What a call needs around it.
#[derive(Default)]
struct Frame<'a> {
    /// The cells of value arguments, and the values that they started with.
    variables: Vec<(VarId, ir::Expr)>,
    before: Vec<ir::Stmt>,
    after: Vec<ir::Stmt>,
    /// The caller's cells that the callee may write through its parameters.
    written: Vec<Kind<'a>>,
}

impl<'a> Translator<'a> {
    pub(super) fn call(&mut self, call: &Call<'a>, at: NodeSpan) -> ir::StmtKind {
        let (callee, mut frame) = (self.aliasing.this(call.selector()), Frame::default());
        self.demanded.push((call.selector(), call.undo));
        let receiver = call.receiver.as_ref().map(|place| {
            self.reading(|it| {
                let spot = it.place(place);
                it.read(&spot, Role::Container);
                spot
            })
        });
        let spots: Vec<_> = call
            .arguments
            .iter()
            .map(|it| it.by_reference().map(|place| self.place(place)))
            .collect();
        let this = receiver.as_ref().map_or(Kind::Param(self.this), |(spot, _)| spot.kind);
        let passed =
            [Some(this)].into_iter().chain(spots.iter().map(|spot| Some(spot.as_ref()?.kind)));
        frame.written.extend(
            passed
                .zip(callee..)
                .filter_map(|(kind, param)| kind.filter(|_| self.aliasing.has(param, WRITTEN))),
        );

        let mut arguments =
            vec![receiver.as_ref().map_or(load(self.object), |(spot, _)| spot.load())];
        if self.aliasing.has(callee, USED) {
            arguments.extend(
                receiver.as_ref().map(|(spot, _)| spot.pointer()).or(self.this_pointer.map(load)),
            );
        }
        let object = self.hidden();
        if let Some((spot, reads)) = &receiver
            && self.may_change(reads, &frame)
        {
            let message = format!(
                "the call replaced its receiver `{}`, which is now {{}}",
                self.quote(spot.at)
            );
            frame.after.push(self.check(
                equal(spot.load(), load(object)),
                CheckKind::Error,
                at,
                &message,
                vec![spot.load()],
            ));
        }
        if let Some(place) = &call.receiver {
            self.guard_this(place, callee, at, &mut frame);
        }
        for ((argument, spot), param) in call.arguments.iter().zip(spots).zip(callee + 1..) {
            arguments.push(spot.map_or_else(
                || self.value_argument(argument, param, at, &mut frame),
                |spot| spot.pointer(),
            ));
        }
        let invoke = ir::Invoke {
            label: Some(self.label(at)),
            selector: selector_name(call.selector(), call.undo),
            arguments,
            subject: receiver.map_or("this".into(), |(spot, _)| self.quote(spot.at)),
            receiver: Some(object),
            afterwards: frame.after,
        };
        frame.before.push(self.stmt(ir::StmtKind::Invoke(Box::new(invoke)), at));
        ir::StmtKind::Local { variables: frame.variables, body: frame.before, end: self.locate(at) }
    }

    /// If the callee's `this` is a cell of some object or array, keeps that from being deleted.
    /// If the callee writes `this`, the place must still name that cell for the inverse to start from.
    fn guard_this(
        &mut self,
        receiver: &Lvalue<'a>,
        callee: Node,
        at: NodeSpan,
        frame: &mut Frame<'a>,
    ) {
        let Some(container) = receiver.container().filter(|_| self.aliasing.has(callee, USED))
        else {
            return;
        };
        let kept = self.hidden();
        frame.variables.push((kept, self.place(&container).load()));
        frame
            .before
            .push(self.stmt(ir::StmtKind::CountReferences { value: load(kept), change: 1 }, at));
        if self.aliasing.has(callee, WRITTEN) {
            let (before, pointer) = (self.hidden(), self.place(receiver).pointer());
            frame.variables.push((before, pointer.clone()));
            let message = format!(
                "afterwards `{}` names another cell, so the call cannot be undone",
                self.quote(receiver.at)
            );
            frame.after.push(self.check(
                equal(pointer, load(before)),
                CheckKind::Error,
                at,
                &message,
                vec![],
            ));
        }
        frame
            .after
            .push(self.stmt(ir::StmtKind::CountReferences { value: load(kept), change: -1 }, at));
    }

    /// Whether the callee may write any of these cells.
    fn may_change(&self, reads: &[Read], frame: &Frame) -> bool {
        let is_passed = |kind| {
            frame.written.iter().any(|written| self.aliasing.may_alias(*written, kind, self.this))
        };
        reads.iter().any(|read| self.aliasing.is_on_heap(read.kind) || is_passed(read.kind))
    }

    /// Makes a fresh cell for an argument, and gives a pointer to it.
    fn value_argument(
        &mut self,
        argument: &Expr<'a>,
        param: Node,
        at: NodeSpan,
        frame: &mut Frame<'a>,
    ) -> ir::Expr {
        let (value, reads) = self.reading(|it| it.value(argument));
        let (counted, value, name) =
            (value.form == Form::Word, value.word(), self.quote(argument.at));
        let cell = self.hidden();
        frame.variables.push((cell, value.clone()));
        let mut passed = cell;
        if self.aliasing.has(param, WRITTEN) {
            passed = self.hidden();
            frame.variables.push((passed, load(cell)));
            let message = format!(
                "`{name}` is passed by value, so the call must leave it as {{}}, but made it {{}}"
            );
            let values = vec![load(passed), load(cell)];
            frame.after.push(self.check(
                equal(load(cell), load(passed)),
                CheckKind::Error,
                at,
                &message,
                values,
            ));
        }
        if self.may_change(&reads, frame) {
            let message = format!(
                "the argument `{name}` was {{}} before the call and is {{}} after it, so the call cannot be undone"
            );
            let values = vec![load(passed), value.clone()];
            frame.after.push(self.check(
                equal(value, load(passed)),
                CheckKind::Error,
                at,
                &message,
                values,
            ));
        }
        if counted {
            frame.before.push(
                self.stmt(ir::StmtKind::CountReferences { value: load(cell), change: 1 }, at),
            );
            frame.after.push(
                self.stmt(ir::StmtKind::CountReferences { value: load(cell), change: -1 }, at),
            );
        }
        plain(ir::ExprKind::PointerToVariable(cell))
    }
}
