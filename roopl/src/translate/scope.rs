//! The statements that declare a variable: `local`, `construct` and `for`.

use ebbvm_compiler::ir::{self, CheckKind, VarId};

use super::expression::Form;
use super::{Binding, Translator, constant, equal, load};
use crate::aliasing::{Kind, REBOUND, WRITTEN};
use crate::ast::{Block, Construct, Expr, Local, Name, NodeSpan};

impl<'a> Translator<'a> {
    /// Runs `job` with a new variable in scope, which starts as an integer or may not.
    fn scoped<T>(
        &mut self,
        name: Name<'a>,
        at: NodeSpan,
        integer: bool,
        job: impl FnOnce(&mut Self, Binding<'a>) -> T,
    ) -> (VarId, T) {
        let (node, mark) = (self.aliasing.local(name), self.names.mark());
        let variable = self.program.variable(name.text, self.locate(at));
        let binding = Binding {
            variable,
            kind: Kind::Local(node),
            integer: integer && !self.aliasing.has(node, REBOUND),
        };
        self.names.declare(name.text, binding, mark);
        let result = job(self, binding);
        self.names.forget(mark);
        (variable, result)
    }

    pub(super) fn local(&mut self, local: &Local<'a>) -> ir::StmtKind {
        let (name, value) = (local.variable.name, self.value(&local.ends.entry.expr));
        let (entry, exit, counted) =
            (self.whole(&local.ends.entry), self.whole(&local.ends.exit), value.form == Form::Word);
        let (variable, body) = self.scoped(name, entry, !counted, |it, Binding { variable, kind, integer }| {
            let refer = |it: &Self, change, at| it.stmt(ir::StmtKind::CountReferences { value: load(variable), change }, at);
            let mut body = Vec::from_iter(counted.then(|| refer(it, 1, entry)));
            body.extend(it.bound(name, variable, entry));
            body.extend(it.block(&local.body));
            body.extend(it.before_clause(exit, &[&local.ends.exit.expr]));
            let (last, reads) = it.reading(|it| it.word(&local.ends.exit.expr));
            let message = format!("`{}` needs `{name}` to be {{}}, but it is {{}}", it.quote(exit));
            let values = vec![last.clone(), load(variable)];
            let mut close = vec![it.check(equal(load(variable), last), CheckKind::Assertion, exit, &message, values)];
            if reads.iter().any(|read| read.kind == kind) {
                let message = format!("`{name}` is closed by reading itself: that it was {{}} is lost, and `uncall` will not restore it");
                close.push(it.check(constant(0), it.lossy(), exit, &message, vec![load(variable)]));
            }
            close.extend((!integer).then(|| refer(it, -1, exit)));
            body.push(it.stmt(ir::StmtKind::Step(close), exit));
            body
        });
        ir::StmtKind::Local {
            variables: vec![(variable, value.word())],
            body,
            end: self.locate(exit),
        }
    }

    pub(super) fn construct(&mut self, construct: &Construct<'a>) -> ir::StmtKind {
        let (name, class, [entry, exit]) =
            (construct.variable.name, construct.variable.declared.name, construct.keywords);
        let (variable, mut body) =
            self.scoped(name, entry, false, |it, Binding { variable, .. }| {
                let mut body = Vec::from_iter(it.bound(name, variable, entry));
                body.extend(it.block(&construct.body));
                body.extend(it.before_clause(exit, &[]));
                body
            });
        let mut variables = vec![(variable, self.new_object(class, entry))];
        if self.aliasing.has(self.aliasing.local(name), REBOUND) {
            let made = self.hidden();
            variables.push((made, load(variable)));
            let message = format!(
                "`{name}` must end as the object that was made for it, but is {{}} and not that one"
            );
            body.push(self.check(
                equal(load(variable), load(made)),
                CheckKind::Error,
                exit,
                &message,
                vec![load(variable)],
            ));
        }
        let delete = ir::StmtKind::Delete {
            value: load(variable),
            class: self.class_named(class, exit).ok(),
            subject: name.text.into(),
        };
        body.push(self.stmt(delete, exit));
        ir::StmtKind::Local { variables, body, end: self.locate(exit) }
    }

    pub(super) fn count(
        &mut self,
        name: Name<'a>,
        bounds: &[Expr<'a>; 2],
        block: &Block<'a>,
        at: NodeSpan,
    ) -> ir::StmtKind {
        let head = NodeSpan(at.0.to(bounds[1].at.0));
        let [first, last] = bounds.each_ref().map(|bound| self.integer(bound));
        self.come_from(0);
        let (mut counter, mut body) = self.scoped(name, head, true, |it, _| it.block(block));
        // A body that may write the counter gets a copy, which it must leave as it was.
        if self.aliasing.has(self.aliasing.local(name), WRITTEN) {
            let copy = std::mem::replace(&mut counter, self.hidden());
            let message =
                format!("each pass must leave `{name}` as it was, but it went from {{}} to {{}}");
            let values = vec![load(counter), load(copy)];
            body.push(self.check(
                equal(load(copy), load(counter)),
                CheckKind::Error,
                head,
                &message,
                values,
            ));
            let local = ir::StmtKind::Local {
                variables: vec![(copy, load(counter))],
                body,
                end: self.locate(head),
            };
            body = vec![self.stmt(local, head)];
        }
        let (kept, mut checks) = ([self.hidden(), self.hidden()], Vec::new());
        for (bound, before) in bounds.iter().zip(kept) {
            let (after, reads) = self.reading(|it| it.word(bound));
            if reads.iter().any(
                |read| !matches!(read.kind, Kind::Local(node) if !self.aliasing.has(node, WRITTEN)),
            ) {
                let message = format!(
                    "the loop changed its bound `{}` from {{}} to {{}}",
                    self.quote(bound.at)
                );
                let values = vec![load(before), after.clone()];
                checks.push(self.check(
                    equal(after, load(before)),
                    CheckKind::Error,
                    head,
                    &message,
                    values,
                ));
            }
        }
        let stride = Some(ir::Stride { amount: 2, bounds: kept, afterwards: checks });
        ir::StmtKind::For {
            label: self.label(at),
            range: Box::new(ir::Range { counter, first, last, stride }),
            body,
        }
    }
}
