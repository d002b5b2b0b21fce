//! Places: finding the cell, reading it and writing it.

use std::sync::Arc;

use ebbvm_compiler::ir::{self, Cell, VarId};
use ebbvm_machine::bytecode::SourceLocation;

use super::expression::{Form, Read, Role, Value};
use super::{Translator, load, plain};
use crate::aliasing::Kind;
use crate::ast::{Lvalue, Name, NodeSpan, Segment};

/// A cell, and how to get to it.
#[derive(Clone)]
pub(super) struct Spot<'a> {
    way: Way,
    pub(super) kind: Kind<'a>,
    /// It always holds an integer.
    pub(super) integer: bool,
    pub(super) at: NodeSpan,
    location: SourceLocation,
}

#[derive(Clone)]
enum Way {
    Variable(VarId),
    Cell(Arc<Cell>),
}

impl Spot<'_> {
    pub(super) fn load(&self) -> ir::Expr {
        let kind = match &self.way {
            Way::Variable(variable) => load(*variable).kind,
            Way::Cell(cell) => ir::ExprKind::Get(cell.clone()),
        };
        ir::Expr { kind, location: self.location }
    }

    pub(super) fn pointer(&self) -> ir::Expr {
        let kind = match &self.way {
            Way::Variable(variable) => ir::ExprKind::PointerToVariable(*variable),
            Way::Cell(cell) if cell.index.is_none() && cell.offset == 0 => {
                return cell.base.clone();
            }
            Way::Cell(cell) => ir::ExprKind::PointerTo(cell.clone()),
        };
        ir::Expr { kind, location: self.location }
    }

    /// The array that it is an element of.
    pub(super) fn array(&self) -> ir::Expr {
        let Way::Cell(cell) = &self.way else { unreachable!("an element is a cell") };
        cell.base.clone()
    }

    /// Its index, if it is an element.
    pub(super) fn index(&self) -> Option<ir::Expr> {
        let Way::Cell(cell) = &self.way else { return None };
        cell.index.clone()
    }

    pub(super) fn store(&self, value: ir::Expr) -> ir::StmtKind {
        match &self.way {
            Way::Variable(variable) => ir::StmtKind::Assign(
                ir::Lvalue { variable: *variable, index: None, advice: None },
                value,
            ),
            Way::Cell(cell) => ir::StmtKind::Put(cell.clone(), value),
        }
    }

    pub(super) fn value(&self) -> Value {
        Value {
            expr: self.load(),
            form: if self.integer { Form::Integer } else { Form::Word },
            at: self.at,
        }
    }
}

impl<'a> Translator<'a> {
    pub(super) fn read(&mut self, spot: &Spot<'a>, role: Role) -> Value {
        self.reads.push(Read { kind: spot.kind, role });
        spot.value()
    }

    fn cell(&self, base: ir::Expr, offset: u32, kind: Kind<'a>, at: NodeSpan) -> Spot<'a> {
        let cell = Cell { base, index: None, offset, subject: Some(self.quote(at)) };
        Spot { way: Way::Cell(Arc::new(cell)), kind, integer: false, at, location: self.locate(at) }
    }

    fn member(&self, object: ir::Expr, name: Name, optional: bool, subject: String) -> ir::Expr {
        let kind = ir::ExprKind::Member {
            object: Box::new(object),
            name: name.text.into(),
            optional,
            subject,
        };
        ir::Expr { kind, location: self.locate(name.at) }
    }

    /// What a name means at the statement.
    pub(super) fn named(&self, name: Name<'a>) -> Spot<'a> {
        let (Name { text, at }, field) = (name, Kind::Field(name.text));
        let unknown = ir::Expr {
            kind: ir::ExprKind::Fail(format!("unknown variable `{text}`")),
            location: self.locate(at),
        };
        match (self.names.get(text), self.class.offsets.get(text)) {
            (Some(it), _) if matches!(it.kind, Kind::Local(_)) => Spot {
                way: Way::Variable(it.variable),
                kind: it.kind,
                integer: it.integer,
                at,
                location: self.locate(at),
            },
            (Some(it), _) => self.cell(load(it.variable), 0, it.kind, at),
            (_, Some(offset)) => self.cell(load(self.object), *offset, field, at),
            // The object may be of a subclass that has such a field.
            _ => self.cell(self.field_or(&[self.object], name, unknown), 0, field, at),
        }
    }

    /// A pointer to the field of the first of `objects` that has it, or else `otherwise`.
    fn field_or(&self, objects: &[VarId], name: Name, otherwise: ir::Expr) -> ir::Expr {
        let find = |object: &VarId| self.member(load(*object), name, true, String::new());
        let arms = objects.iter().map(|object| (find(object), find(object))).collect();
        ir::Expr {
            kind: ir::ExprKind::Select(arms, Box::new(otherwise)),
            location: self.locate(name.at),
        }
    }

    /// In `o.a[e]`, a name in `e` means the field of `o` if it has one.
    fn first_step(&mut self, name: Name<'a>) -> Spot<'a> {
        let spot = self.named(name);
        let owners =
            self.owners.iter().rev().filter(|(_, array)| self.classes.has_both(array, name.text));
        let owners: Vec<VarId> = owners.map(|(owner, _)| *owner).collect();
        if owners.is_empty() {
            return spot;
        }
        self.reads.push(Read { kind: spot.kind, role: Role::Critical });
        self.cell(self.field_or(&owners, name, spot.pointer()), 0, Kind::Field(name.text), name.at)
    }

    /// Finds a cell. The reads that this notes are those on the way, and not of the cell itself.
    pub(super) fn place(&mut self, place: &Lvalue<'a>) -> Spot<'a> {
        let (first, rest) = place.segments.split_first().expect("a place has a step");
        let spot = self.first_step(first.name);
        let spot = self.indexed(spot, first);
        rest.iter().fold(spot, |spot, step| self.dotted(&spot, step))
    }

    fn indexed(&mut self, array: Spot<'a>, step: &Segment<'a>) -> Spot<'a> {
        let Some(index) = &step.index else { return array };
        let (base, index) =
            (self.read(&array, Role::Container).expr, Some(self.critical(|it| it.word(index))));
        let (cell, at) = (
            Cell { base, index, offset: 0, subject: Some(self.quote(array.at)) },
            NodeSpan(array.at.0.to(step.at.0)),
        );
        Spot {
            way: Way::Cell(Arc::new(cell)),
            kind: Kind::Element,
            integer: false,
            at,
            location: self.locate(at),
        }
    }

    fn dotted(&mut self, owner: &Spot<'a>, step: &Segment<'a>) -> Spot<'a> {
        let (object, name) = (self.read(owner, Role::Container).expr, step.name);
        let field = |it: &Self, object| {
            let pointer = it.member(object, name, false, it.quote(owner.at));
            it.cell(pointer, 0, Kind::Field(name.text), NodeSpan(owner.at.0.to(name.at.0)))
        };
        let mut names_a_field = false;
        if let Some(index) = &step.index {
            index.places(&mut |place| {
                place.deep(&mut |place| {
                    names_a_field |= self.classes.has_both(name.text, place.segments[0].name.text)
                });
            });
        }
        if !names_a_field {
            return self.indexed(field(self, object), step);
        }
        let variable = self.hidden();
        self.owners.push((variable, name.text));
        let element = self.indexed(field(self, load(variable)), step);
        self.owners.pop();
        let pointer = plain(ir::ExprKind::Let {
            variable,
            value: Box::new(object),
            body: Box::new(element.pointer()),
        });
        self.cell(pointer, 0, Kind::Element, element.at)
    }

    /// Names a value for the rest of the step.
    pub(super) fn let_be(
        &mut self,
        value: ir::Expr,
        at: NodeSpan,
        step: &mut Vec<ir::Stmt>,
    ) -> ir::Expr {
        let variable = self.hidden();
        step.push(self.stmt(ir::StmtKind::Let(variable, value), at));
        load(variable)
    }

    /// Evaluates the way to a cell once. If the step may `disturb` that way, even variables
    /// along it are copied.
    pub(super) fn pin(
        &mut self,
        mut spot: Spot<'a>,
        disturbed: bool,
        step: &mut Vec<ir::Stmt>,
    ) -> Spot<'a> {
        if let Way::Cell(cell) = &mut spot.way {
            let cell = Arc::make_mut(cell);
            for part in [&mut cell.base].into_iter().chain(&mut cell.index) {
                match part.kind {
                    ir::ExprKind::Number(_) => {}
                    ir::ExprKind::Load(_) if !disturbed => {}
                    _ => *part = self.let_be(part.clone(), spot.at, step),
                }
            }
        }
        spot
    }
}
