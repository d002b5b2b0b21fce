//! The start-up code, which makes the main object and runs `main` on it. It has no place in the
//! source.

use std::sync::Arc;

use ebbvm_compiler::Span;
use ebbvm_compiler::ir::{self, Cell, VarId};
use ebbvm_compiler::weaving::{Event, JoinPoint};
use ebbvm_machine::bytecode::SourceLocation;

use super::build::{equal, load, tagged, unlocated};
use super::translator::{DirectedSelector, Message, Translator};
use crate::aliasing::{REBOUND, USED};
use crate::ast::Selector;

const MAIN: Selector = ("main", 0);

fn statement(kind: ir::StmtKind) -> ir::Stmt {
    ir::Stmt { kind, location: SourceLocation::default() }
}

fn local(variables: Vec<(VarId, ir::Expr)>, body: Vec<ir::Stmt>) -> ir::Stmt {
    statement(ir::StmtKind::Local { variables, body, end: SourceLocation::default() })
}

fn put_field(object: VarId, offset: u32, value: ir::Expr) -> ir::Stmt {
    let cell = Cell { base: load(object), index: None, offset, subject: None };
    statement(ir::StmtKind::Put(Arc::new(cell), value))
}

fn put_element(array: VarId, index: i64, value: ir::Expr) -> ir::Stmt {
    let cell = Cell { base: load(array), index: Some(tagged(index)), offset: 0, subject: None };
    statement(ir::StmtKind::Put(Arc::new(cell), value))
}

impl Translator<'_> {
    pub(super) fn start(&mut self) -> Vec<ir::Stmt> {
        self.object = self.program.temporary();
        // This is the cell that `this` names in `main`.
        let this_cell = self.program.temporary();
        if let Some(weaver) = &mut self.weaver {
            weaver.declare(&mut self.program);
        }
        let mut body = self.initial_state();
        let mut run = self.run_main(this_cell);
        // The allocator needs the heap to itself at first, so the probes' arrays come after the
        // initial state.
        if let Some(weaver) = &mut self.weaver {
            run = weaver.enclose(run);
        }
        body.extend(run);
        let new_object = unlocated(ir::ExprKind::New(self.class.number));
        vec![local(vec![(self.object, new_object), (this_cell, load(self.object))], body)]
    }

    fn run_main(&mut self, this_cell: VarId) -> Vec<ir::Stmt> {
        let this = self.aliasing.this(MAIN);
        let main = DirectedSelector { selector: MAIN, backward: self.options.uncall };
        self.demanded.push_back(main);
        let mut arguments = vec![load(self.object)];
        if self.aliasing.has(this, USED) {
            arguments.push(unlocated(ir::ExprKind::PointerToVariable(this_cell)));
        }
        let invoke = ir::Invoke {
            label: None,
            selector: main.name(),
            arguments,
            subject: String::new(),
            receiver: None,
            afterwards: Vec::new(),
        };
        let mut body = vec![statement(ir::StmtKind::Invoke(Box::new(invoke)))];
        if self.aliasing.has(this, REBOUND) {
            let unchanged = equal(load(this_cell), load(self.object));
            let message = Message::new("`main` replaced `this`", []);
            body.push(self.require(unchanged, message, self.class.tree.name.span));
        }
        let offset = self.class.source.text().trim_end().len() as u32;
        let end = self.class.source.locate(Span { start: offset, end: offset });
        if let Some(advice) = self.advise(JoinPoint::new(Event::End, "", end)) {
            body.push(advice.at(end));
        }
        body.push(statement(ir::StmtKind::FinalFields(self.object)));
        body
    }

    /// Gives the fields of the main object the values that the options have for them.
    fn initial_state(&mut self) -> Vec<ir::Stmt> {
        let options = self.options;
        let mut body = Vec::new();
        for (name, offset) in self.class.fields.iter().zip(0..) {
            if let Some((_, number)) = options.integers.iter().rfind(|(given, _)| given == name) {
                body.push(put_field(self.object, offset, tagged(*number)));
            } else if let Some((_, numbers)) =
                options.arrays.iter().rfind(|(given, _)| given == name)
            {
                body.push(self.initial_array(name, offset, numbers));
            }
        }
        body.push(statement(ir::StmtKind::InitialFields(self.object)));
        body
    }

    fn initial_array(&mut self, name: &str, offset: u32, numbers: &[i64]) -> ir::Stmt {
        let array = self.program.temporary();
        let mut body = vec![put_field(self.object, offset, load(array))];
        for (index, &number) in (0..).zip(numbers) {
            if number != 0 {
                body.push(put_element(array, index, tagged(number)));
            }
        }
        let length = Box::new(tagged(numbers.len() as i64));
        let new_array = unlocated(ir::ExprKind::NewArray { length, subject: name.into() });
        local(vec![(array, new_array)], body)
    }
}
