//! Finding the cell that an lvalue names.

use std::sync::Arc;

use ebbvm_compiler::ir::{self, Cell, VarId};

use super::build::{let_in, load};
use super::translator::{IndexedField, Translator};
use super::value::{CellPath, CellRead, ReadRole, Rvalue, Storage};
use crate::aliasing::AbstractCell;
use crate::ast::{Lvalue, Name, NodeSpan, Segment};

impl<'a> Translator<'a> {
    /// Finds a cell. The reads that this notes are those on the way, and not of the cell itself.
    pub(super) fn lvalue(&mut self, lvalue: &Lvalue<'a>) -> CellPath<'a> {
        let (first, fields) = lvalue.segments.split_first().expect("an lvalue has a segment");
        let mut path = self.first_name(first.name);
        path = self.with_index(path, first);
        for field in fields {
            path = self.with_field(&path, field);
        }
        path
    }

    pub(super) fn read(&mut self, path: &CellPath<'a>, role: ReadRole) -> Rvalue {
        self.reads.push(CellRead { cell: path.cell, role });
        path.rvalue()
    }

    /// What a name means in the method: a local, a parameter or a field of its object.
    pub(super) fn named(&self, name: Name<'a>) -> CellPath<'a> {
        let Name { text, span } = name;
        if let Some(found) = self.variables.get(text) {
            let AbstractCell::Local(_) = found.cell else {
                return self.pointed_to(load(found.variable), 0, found.cell, span);
            };
            return CellPath {
                storage: Storage::Variable(found.variable),
                cell: found.cell,
                always_integer: found.always_integer,
                span,
                location: self.locate(span),
            };
        }
        if let Some(offset) = self.class.offsets.get(text) {
            return self.pointed_to(load(self.object), *offset, AbstractCell::Field(text), span);
        }
        // The object may be of a subclass that has such a field.
        let failure = self.expr(ir::ExprKind::Fail(format!("unknown variable `{text}`")), span);
        let pointer = self.field_or(&[self.object], name, failure);
        self.pointed_to(pointer, 0, AbstractCell::Field(text), span)
    }

    /// The cell that is `offset` cells past the one that `base` points to.
    fn pointed_to(
        &self,
        base: ir::Expr,
        offset: u32,
        cell: AbstractCell<'a>,
        span: NodeSpan,
    ) -> CellPath<'a> {
        self.in_memory(
            Cell { base, index: None, offset, subject: Some(self.quote(span)) },
            cell,
            span,
        )
    }

    fn in_memory(&self, memory: Cell, cell: AbstractCell<'a>, span: NodeSpan) -> CellPath<'a> {
        let storage = Storage::Memory(Arc::new(memory));
        CellPath { storage, cell, always_integer: false, span, location: self.locate(span) }
    }

    /// A pointer to the field of the first of `objects` that has it, or else `otherwise`.
    fn field_or(&self, objects: &[VarId], name: Name, otherwise: ir::Expr) -> ir::Expr {
        let pointer_or_zero = |object: VarId| {
            let object = Box::new(load(object));
            let kind = ir::ExprKind::Member {
                object,
                name: name.text.into(),
                optional: true,
                subject: String::new(),
            };
            self.expr(kind, name.span)
        };
        let arms = objects.iter().map(|&object| (pointer_or_zero(object), pointer_or_zero(object)));
        self.expr(ir::ExprKind::Select(arms.collect(), Box::new(otherwise)), name.span)
    }

    /// The name that an lvalue starts with. In `o.a[e]`, a name in `e` means the field of `o` if
    /// that has one, which is known only at run time.
    fn first_name(&mut self, name: Name<'a>) -> CellPath<'a> {
        let in_method = self.named(name);
        let objects: Vec<VarId> = self
            .indexed_fields
            .iter()
            .rev()
            .filter(|indexed| self.classes.has_both(indexed.array, name.text))
            .map(|indexed| indexed.object)
            .collect();
        if objects.is_empty() {
            return in_method;
        }
        self.reads.push(CellRead { cell: in_method.cell, role: ReadRole::Critical });
        let pointer = self.field_or(&objects, name, in_method.pointer());
        self.pointed_to(pointer, 0, AbstractCell::Field(name.text), name.span)
    }

    /// Applies the index of a segment, if it has one.
    fn with_index(&mut self, array: CellPath<'a>, segment: &Segment<'a>) -> CellPath<'a> {
        let Some(index) = &segment.index else { return array };
        let base = self.read(&array, ReadRole::Container).expr;
        let index = Some(self.critical_rvalue(index).word());
        let memory = Cell { base, index, offset: 0, subject: Some(self.quote(array.span)) };
        self.in_memory(memory, AbstractCell::Element, array.span.to(segment.span))
    }

    /// Applies a segment that comes after a dot.
    fn with_field(&mut self, owner: &CellPath<'a>, segment: &Segment<'a>) -> CellPath<'a> {
        let object = self.read(owner, ReadRole::Container).expr;
        if !self.index_may_name_a_field(segment) {
            return self.with_index(self.field(object, owner.span, segment.name), segment);
        }
        // The index needs the object too, so that goes into a temporary.
        let temporary = self.program.temporary();
        self.indexed_fields.push(IndexedField { object: temporary, array: segment.name.text });
        let element =
            self.with_index(self.field(load(temporary), owner.span, segment.name), segment);
        self.indexed_fields.pop();
        let pointer = let_in(temporary, object, element.pointer());
        self.pointed_to(pointer, 0, AbstractCell::Element, element.span)
    }

    fn field(&self, object: ir::Expr, object_span: NodeSpan, name: Name<'a>) -> CellPath<'a> {
        let kind = ir::ExprKind::Member {
            object: Box::new(object),
            name: name.text.into(),
            optional: false,
            subject: self.quote(object_span),
        };
        let pointer = self.expr(kind, name.span);
        self.pointed_to(pointer, 0, AbstractCell::Field(name.text), object_span.to(name.span))
    }

    fn index_may_name_a_field(&self, segment: &Segment<'a>) -> bool {
        let mut found = false;
        if let Some(index) = &segment.index {
            index.all_lvalues(&mut |lvalue| {
                found |= self.classes.has_both(segment.name.text, lvalue.segments[0].name.text);
            });
        }
        found
    }
}
