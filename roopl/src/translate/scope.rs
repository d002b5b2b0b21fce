//! The statements that declare a variable: `local`, `construct` and `for`.

use ebbvm_compiler::ir::{self, CheckKind, VarId};
use ebbvm_compiler::weaving::NO_LINE;

use super::build::{constant, equal, load};
use super::translator::{Message, MethodVariable, Translator};
use super::value::{CellRead, Representation};
use crate::aliasing::{AbstractCell, REBOUND, WRITTEN};
use crate::ast::{Block, Construct, Expr, Local, Name, NodeSpan};

impl<'a> Translator<'a> {
    /// Brings a new local into scope. `initial` says what is known of its first value.
    fn declare_local(
        &mut self,
        name: Name<'a>,
        span: NodeSpan,
        initial: Representation,
    ) -> MethodVariable<'a> {
        let id = self.aliasing.local(name);
        let local = MethodVariable {
            variable: self.program.variable(name.text, self.locate(span)),
            cell: AbstractCell::Local(id),
            always_integer: initial != Representation::AnyWord && !self.aliasing.has(id, REBOUND),
        };
        self.variables.declare(name.text, local, self.variables.mark());
        local
    }

    pub(super) fn local(&mut self, local: &Local<'a>) -> ir::StmtKind {
        let name = local.variable.name;
        let entry = local.guards.entry.span();
        let value = self.rvalue(&local.guards.entry.expr);
        let mark = self.variables.mark();
        let declared = self.declare_local(name, entry, value.representation);
        let mut body = Vec::new();
        if value.may_be_reference() {
            body.push(self.count_references(load(declared.variable), 1, entry));
        }
        body.extend(self.initialisation_advice(name, declared.variable, entry));
        body.extend(self.block(&local.body));
        body.extend(self.advice_before_guard(&local.guards.exit));
        body.push(self.delocal(local, declared));
        self.variables.forget(mark);
        let end = self.locate(local.guards.exit.span());
        ir::StmtKind::Local { variables: vec![(declared.variable, value.word())], body, end }
    }

    /// The step that ends a `local`.
    fn delocal(&mut self, local: &Local<'a>, declared: MethodVariable<'a>) -> ir::Stmt {
        let name = local.variable.name;
        let span = local.guards.exit.span();
        let actual = || load(declared.variable);
        let (stated, reads) =
            self.with_reads(|translator| translator.word(&local.guards.exit.expr));
        let text = format!("`{}` needs `{name}` to be {{}}, but it is {{}}", self.quote(span));
        let message = Message::new(text, [stated.clone(), actual()]);
        let mut step =
            vec![self.check(CheckKind::Assertion, equal(actual(), stated), message, span)];
        if reads.iter().any(|read| read.cell == declared.cell) {
            let text = format!(
                "`{name}` is closed by reading itself: that it was {{}} is lost, and `uncall` will \
                 not restore it"
            );
            let message = Message::new(text, [actual()]);
            step.push(self.check(self.lossy_check_kind(), constant(0), message, span));
        }
        if !declared.always_integer {
            step.push(self.count_references(actual(), -1, span));
        }
        self.stmt(ir::StmtKind::Step(step), span)
    }

    pub(super) fn construct(&mut self, construct: &Construct<'a>) -> ir::StmtKind {
        let name = construct.variable.name;
        let class = construct.variable.declared.name;
        let [entry, exit] = construct.keywords;
        let mark = self.variables.mark();
        let variable = self.declare_local(name, entry, Representation::AnyWord).variable;
        let mut body = self.initialisation_advice(name, variable, entry);
        body.extend(self.block(&construct.body));
        body.extend(self.advice_before_clause(exit, &[]));
        self.variables.forget(mark);
        let mut variables = vec![(variable, self.new_object(class, entry))];
        if self.aliasing.has(self.aliasing.local(name), REBOUND) {
            let original = self.program.temporary();
            variables.push((original, load(variable)));
            let text = format!(
                "`{name}` must end as the object that was made for it, but is {{}} and not that one"
            );
            let message = Message::new(text, [load(variable)]);
            body.push(self.require(equal(load(variable), load(original)), message, exit));
        }
        let class = self.class_number(class);
        let delete =
            ir::StmtKind::Delete { value: load(variable), class, subject: name.text.into() };
        body.push(self.stmt(delete, exit));
        ir::StmtKind::Local { variables, body, end: self.locate(exit) }
    }

    pub(super) fn for_loop(
        &mut self,
        name: Name<'a>,
        bounds: &[Expr<'a>; 2],
        block: &Block<'a>,
        span: NodeSpan,
    ) -> ir::StmtKind {
        let head = span.to(bounds[1].span);
        let first = self.integer(&bounds[0]);
        let last = self.integer(&bounds[1]);
        self.set_previous_line(NO_LINE);
        let mark = self.variables.mark();
        let visible = self.declare_local(name, head, Representation::Integer).variable;
        let mut body = self.block(block);
        self.variables.forget(mark);
        let mut counter = visible;
        // A body that may write the counter gets a copy, which it must leave as it was.
        if self.aliasing.has(self.aliasing.local(name), WRITTEN) {
            counter = self.program.temporary();
            let text =
                format!("each pass must leave `{name}` as it was, but it went from {{}} to {{}}");
            let message = Message::new(text, [load(counter), load(visible)]);
            body.push(self.require(equal(load(visible), load(counter)), message, head));
            let variables = vec![(visible, load(counter))];
            let with_copy = ir::StmtKind::Local { variables, body, end: self.locate(head) };
            body = vec![self.stmt(with_copy, head)];
        }
        let stride = Some(self.stride(bounds, head));
        let range = Box::new(ir::Range { counter, first, last, stride });
        ir::StmtKind::For { label: self.label(span), range, body }
    }

    /// The stride of a `for`, with the checks that the loop left its bounds as they were.
    fn stride(&mut self, bounds: &[Expr<'a>; 2], head: NodeSpan) -> ir::Stride {
        let saved: [VarId; 2] = [self.program.temporary(), self.program.temporary()];
        let mut afterwards = Vec::new();
        for (bound, before) in bounds.iter().zip(saved) {
            let (after, reads) = self.with_reads(|translator| translator.word(bound));
            if reads.iter().all(|read| self.is_never_written(read)) {
                continue;
            }
            let text = format!(
                "the loop changed its bound `{}` from {{}} to {{}}",
                self.quote(bound.span)
            );
            let message = Message::new(text, [load(before), after.clone()]);
            afterwards.push(self.require(equal(after, load(before)), message, head));
        }
        // The word 2 is the integer 1.
        ir::Stride { amount: 2, bounds: saved, afterwards }
    }

    fn is_never_written(&self, read: &CellRead) -> bool {
        matches!(read.cell, AbstractCell::Local(id) if !self.aliasing.has(id, WRITTEN))
    }
}
