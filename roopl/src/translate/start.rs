//! The code that makes the main object and runs `main` on it. It has no place in the source.

use std::sync::Arc;

use ebbvm_compiler::Span;
use ebbvm_compiler::ir::{self, Cell, CheckKind};
use ebbvm_compiler::weaving::{Event, JoinPoint};
use ebbvm_machine::bytecode::SourceLocation;

use super::{Translator, constant, equal, load, plain, selector_name};
use crate::aliasing::{REBOUND, USED};

const MAIN: (&str, usize) = ("main", 0);

fn nowhere(kind: ir::StmtKind) -> ir::Stmt {
    ir::Stmt { kind, location: SourceLocation::default() }
}

fn put(base: ir::Expr, offset: u32, index: Option<ir::Expr>, value: ir::Expr) -> ir::Stmt {
    nowhere(ir::StmtKind::Put(Arc::new(Cell { base, index, offset, subject: None }), value))
}

impl Translator<'_> {
    pub(super) fn start(&mut self) -> Vec<ir::Stmt> {
        let (object, cell, node) = (self.hidden(), self.hidden(), self.aliasing.this(MAIN));
        self.weave(|weaver, _, program| {
            weaver.declare(program);
            Some(())
        });
        let (mut first, mut body) = (self.initial_state(object), Vec::new());
        first.push(nowhere(ir::StmtKind::InitialFields(object)));
        let mut arguments = vec![load(object)];
        arguments.extend(
            self.aliasing.has(node, USED).then(|| plain(ir::ExprKind::PointerToVariable(cell))),
        );
        let (selector, subject) = (selector_name(MAIN, self.options.uncall), String::new());
        self.demanded.push((MAIN, self.options.uncall));
        body.push(nowhere(ir::StmtKind::Invoke(Box::new(ir::Invoke {
            label: None,
            selector,
            arguments,
            subject,
            receiver: None,
            afterwards: Vec::new(),
        }))));
        if self.aliasing.has(node, REBOUND) {
            let at = self.class.tree.name.at;
            body.push(self.check(
                equal(load(cell), load(object)),
                CheckKind::Error,
                at,
                "`main` replaced `this`",
                vec![],
            ));
        }
        self.object = object;
        let end = self.class.source.text().trim_end().len() as u32;
        let end = self.class.source.locate(Span { start: end, end });
        body.extend(self.advise(JoinPoint::new(Event::End, "", end)).map(|it| it.at(end)));
        body.push(nowhere(ir::StmtKind::FinalFields(object)));
        // The allocator wants the heap to itself at first, so the probes' arrays come after.
        let enclosed = self.weave(|weaver, _, _| Some(weaver.enclose(std::mem::take(&mut body))));
        let body = first.into_iter().chain(enclosed.unwrap_or(body)).collect();
        let variables =
            vec![(object, plain(ir::ExprKind::New(self.class.number))), (cell, load(object))];
        vec![nowhere(ir::StmtKind::Local { variables, body, end: SourceLocation::default() })]
    }

    fn initial_state(&mut self, object: ir::VarId) -> Vec<ir::Stmt> {
        let (mut body, options) = (Vec::new(), self.options);
        for (name, offset) in self.class.fields.iter().zip(0..) {
            if let Some((_, number)) = options.integers.iter().rfind(|(given, _)| given == name) {
                body.push(put(load(object), offset, None, constant(number << 1)));
            } else if let Some((_, numbers)) =
                options.arrays.iter().rfind(|(given, _)| given == name)
            {
                let (array, length) = (self.hidden(), Box::new(constant(2 * numbers.len() as i64)));
                let mut filling = vec![put(load(object), offset, None, load(array))];
                let elements = numbers.iter().zip(0..).filter(|(number, _)| **number != 0);
                filling.extend(elements.map(|(number, index)| {
                    put(load(array), 0, Some(constant(2 * index)), constant(number << 1))
                }));
                let variables = vec![(
                    array,
                    plain(ir::ExprKind::NewArray { length, subject: name.to_string() }),
                )];
                body.push(nowhere(ir::StmtKind::Local {
                    variables,
                    body: filling,
                    end: SourceLocation::default(),
                }));
            }
        }
        body
    }
}
