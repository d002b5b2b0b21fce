//! `call` and `uncall`, with the checks that the inverse call would get the same arguments.

use ebbvm_compiler::ir::{self, VarId};

use super::build::{equal, load, unlocated};
use super::translator::{DirectedSelector, Message, Translator};
use super::value::{CellPath, CellRead, ReadRole};
use crate::aliasing::{AbstractCell, USED, VariableId, WRITTEN};
use crate::ast::{Call, Expr, Lvalue, NodeSpan};

/// A call under construction.
struct CallBuilder<'a> {
    span: NodeSpan,
    /// The callee's `this` in the alias analysis. Its parameters come right after.
    callee: VariableId,
    /// The temporaries that last for the call, with their first values.
    temporaries: Vec<(VarId, ir::Expr)>,
    before: Vec<ir::Stmt>,
    after: Vec<ir::Stmt>,
    /// The caller's cells that the callee may write through its parameters.
    written: Vec<AbstractCell<'a>>,
}

/// The `o` of `call o::m()`.
struct Receiver<'e, 'a> {
    lvalue: &'e Lvalue<'a>,
    path: CellPath<'a>,
    /// The cells that are read to get the object.
    reads: Vec<CellRead<'a>>,
}

impl<'a> Translator<'a> {
    pub(super) fn call(&mut self, call: &Call<'a>, span: NodeSpan) -> ir::StmtKind {
        let selector = DirectedSelector { selector: call.selector(), backward: call.undo };
        self.demanded.push_back(selector);
        let callee = self.aliasing.this(call.selector());
        let receiver = call.receiver.as_ref().map(|lvalue| self.receiver(lvalue));
        let references: Vec<Option<CellPath>> = call
            .arguments
            .iter()
            .map(|argument| Some(self.lvalue(argument.by_reference()?)))
            .collect();
        let mut builder = CallBuilder {
            span,
            callee,
            temporaries: Vec::new(),
            before: Vec::new(),
            after: Vec::new(),
            written: self.written_cells(callee, receiver.as_ref(), &references),
        };
        let mut arguments = self.implicit_arguments(callee, receiver.as_ref());
        let object = self.program.temporary();
        if let Some(receiver) = &receiver {
            self.check_receiver(receiver, object, &mut builder);
            self.protect_this(receiver.lvalue, &mut builder);
        }
        for ((argument, reference), param) in
            call.arguments.iter().zip(references).zip(callee + 1..)
        {
            arguments.push(match reference {
                Some(path) => path.pointer(),
                None => self.value_argument(argument, param, &mut builder),
            });
        }
        let invoke = ir::Invoke {
            label: Some(self.label(span)),
            selector: selector.name(),
            arguments,
            subject: receiver.map_or("this".into(), |receiver| self.quote(receiver.path.span)),
            receiver: Some(object),
            afterwards: builder.after,
        };
        let mut body = builder.before;
        body.push(self.stmt(ir::StmtKind::Invoke(Box::new(invoke)), span));
        ir::StmtKind::Local { variables: builder.temporaries, body, end: self.locate(span) }
    }

    fn receiver<'e>(&mut self, lvalue: &'e Lvalue<'a>) -> Receiver<'e, 'a> {
        let (path, mut reads) = self.with_reads(|translator| translator.lvalue(lvalue));
        reads.push(CellRead { cell: path.cell, role: ReadRole::Container });
        Receiver { lvalue, path, reads }
    }

    /// The cells that are passed by reference to parameters that may be written.
    fn written_cells(
        &self,
        callee: VariableId,
        receiver: Option<&Receiver<'_, 'a>>,
        references: &[Option<CellPath<'a>>],
    ) -> Vec<AbstractCell<'a>> {
        let mut written = Vec::new();
        if self.aliasing.has(callee, WRITTEN) {
            written.push(
                receiver.map_or(AbstractCell::Param(self.this), |receiver| receiver.path.cell),
            );
        }
        for (reference, param) in references.iter().zip(callee + 1..) {
            if let Some(path) = reference
                && self.aliasing.has(param, WRITTEN)
            {
                written.push(path.cell);
            }
        }
        written
    }

    /// The object, and a pointer to the cell that names it if the callee uses `this`.
    fn implicit_arguments(&self, callee: VariableId, receiver: Option<&Receiver>) -> Vec<ir::Expr> {
        let (object, pointer) = match receiver {
            Some(receiver) => (receiver.path.load(), Some(receiver.path.pointer())),
            None => (load(self.object), self.this_pointer.map(load)),
        };
        match pointer {
            Some(pointer) if self.aliasing.has(callee, USED) => vec![object, pointer],
            _ => vec![object],
        }
    }

    /// Checks that after the call the receiver is still the `object` that it was made on.
    fn check_receiver(&self, receiver: &Receiver, object: VarId, call: &mut CallBuilder) {
        if self.may_change(&receiver.reads, call) {
            let name = self.quote(receiver.path.span);
            let text = format!("the call replaced its receiver `{name}`, which is now {{}}");
            let message = Message::new(text, [receiver.path.load()]);
            call.after.push(self.require(
                equal(receiver.path.load(), load(object)),
                message,
                call.span,
            ));
        }
    }

    /// If the callee's `this` is a cell of some object or array, keeps that from being deleted.
    /// If the callee writes `this`, the lvalue must still name that cell afterwards, for the
    /// inverse to start from.
    fn protect_this(&mut self, receiver: &Lvalue<'a>, call: &mut CallBuilder<'a>) {
        if !self.aliasing.has(call.callee, USED) {
            return;
        }
        let Some(container) = receiver.container() else { return };
        let kept = self.program.temporary();
        call.temporaries.push((kept, self.lvalue(&container).load()));
        call.before.push(self.count_references(load(kept), 1, call.span));
        if self.aliasing.has(call.callee, WRITTEN) {
            let before = self.program.temporary();
            let pointer = self.lvalue(receiver).pointer();
            call.temporaries.push((before, pointer.clone()));
            let name = self.quote(receiver.span);
            let text =
                format!("afterwards `{name}` names another cell, so the call cannot be undone");
            call.after.push(self.require(
                equal(pointer, load(before)),
                Message::new(text, []),
                call.span,
            ));
        }
        call.after.push(self.count_references(load(kept), -1, call.span));
    }

    /// Whether the callee may write any of the cells that are read.
    fn may_change(&self, reads: &[CellRead], call: &CallBuilder) -> bool {
        let is_passed = |cell| {
            call.written.iter().any(|written| self.aliasing.may_alias(*written, cell, self.this))
        };
        reads.iter().any(|read| self.aliasing.may_be_on_heap(read.cell) || is_passed(read.cell))
    }

    /// Makes a fresh cell for an argument that is passed by value, and gives a pointer to it.
    fn value_argument(
        &mut self,
        argument: &Expr<'a>,
        param: VariableId,
        call: &mut CallBuilder<'a>,
    ) -> ir::Expr {
        let (value, reads) = self.with_reads(|translator| translator.rvalue(argument));
        let may_be_reference = value.may_be_reference();
        let value = value.word();
        let name = self.quote(argument.span);
        let cell = self.program.temporary();
        call.temporaries.push((cell, value.clone()));
        // This holds the value that was passed. It is the cell itself unless that may be written.
        let mut passed = cell;
        if self.aliasing.has(param, WRITTEN) {
            passed = self.program.temporary();
            call.temporaries.push((passed, load(cell)));
            let text = format!(
                "`{name}` is passed by value, so the call must leave it as {{}}, but made it {{}}"
            );
            let message = Message::new(text, [load(passed), load(cell)]);
            call.after.push(self.require(equal(load(cell), load(passed)), message, call.span));
        }
        if self.may_change(&reads, call) {
            let text = format!(
                "the argument `{name}` was {{}} before the call and is {{}} after it, so the call \
                 cannot be undone"
            );
            let message = Message::new(text, [load(passed), value.clone()]);
            call.after.push(self.require(equal(value, load(passed)), message, call.span));
        }
        if may_be_reference {
            call.before.push(self.count_references(load(cell), 1, call.span));
            call.after.push(self.count_references(load(cell), -1, call.span));
        }
        unlocated(ir::ExprKind::PointerToVariable(cell))
    }
}
