//! Subscripts, flat indices and references.
//!
//! The elements of an array of arrays lie row by row, and an access takes one *flat index*. So does
//! every access through a `ref` parameter, since only the machine knows what that stands for.

use ebbvm_machine::bytecode::{Instr, SourceLocation, Value};

use super::expression::Placement;
use super::lowering::Lowering;
use super::operand::Operand;
use crate::ir::{Lvalue, Operator, VarId};

/// What the subscripts of a place must lead to.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Single,
    Array,
    Any,
}

impl Lowering<'_> {
    /// Evaluates the index of an lvalue, if it has one, and moves on to the access at `location`.
    pub(super) fn index(&mut self, lvalue: &Lvalue, location: SourceLocation) -> Option<Operand> {
        let subscripts = self.values(&lvalue.subscripts, Placement::Anywhere);
        self.asm.at(location);
        self.index_of(lvalue.variable, &subscripts)
    }

    /// The index for an access with these released subscripts. A declared scalar has none.
    pub(super) fn index_of(&mut self, variable: VarId, subscripts: &[Operand]) -> Option<Operand> {
        if self.program.variables[variable].has_flat_index() {
            let flat = self.flat_index(variable, subscripts, Shape::Single);
            return Some(self.in_frame(flat));
        }
        Some(self.in_frame(*subscripts.first()?))
    }

    /// Checks subscripts against their lengths, and combines them.
    fn flat_index(&mut self, variable: VarId, subscripts: &[Operand], shape: Shape) -> Operand {
        let hops = self.hops_to_owner(variable);
        let var = variable as u32;
        let name = self.name_of(variable);
        let mut flat = Operand::Const(0);
        if self.program.variables[variable].by_reference {
            let subscripts = subscripts.len() as u32 + u32::from(shape == Shape::Array);
            let exact = shape == Shape::Single;
            self.asm.about(name);
            flat = self.computed(|d| Instr::Prefix { d, hops, var, subscripts, exact });
        }
        for (level, subscript) in (0..).zip(subscripts) {
            let i = self.in_slot(*subscript);
            let prefix = flat.value();
            self.asm.about(name);
            flat = self.computed(|d| Instr::Subscript { d, hops, var, level, prefix, i });
        }
        flat
    }

    /// Works out from the index of an access what its `count` subscripts were.
    pub(super) fn subscripts_of(
        &mut self,
        variable: VarId,
        index: Option<Operand>,
        count: usize,
    ) -> Vec<Operand> {
        let Some(mut rest) = index.filter(|_| count > 0) else { return Vec::new() };
        if !self.program.variables[variable].has_flat_index() {
            return vec![rest];
        }
        let mut subscripts = Vec::new();
        for level in (0..count as u32).rev() {
            let length = self.length_at(variable, level);
            subscripts.push(self.derive(rest, Operator::Rem, length));
            rest = self.derive(rest, Operator::Div, length);
        }
        subscripts.reverse();
        subscripts
    }

    fn length_at(&mut self, variable: VarId, level: u32) -> Operand {
        let hops = self.hops_to_owner(variable);
        let name = self.name_of(variable);
        self.asm.about(name);
        self.computed(|d| Instr::Dimension { d, hops, var: variable as u32, level })
    }

    /// Evaluates and checks the subscripts of a place. Gives its flat index, and leaves the slots
    /// free that were free before.
    fn locate(&mut self, place: &Lvalue, shape: Shape, location: SourceLocation) -> Value {
        let mark = self.asm.top;
        let subscripts = self.values(&place.subscripts, Placement::Anywhere);
        self.asm.at(location);
        let flat = self.flat_index(place.variable, &subscripts, shape);
        self.asm.top = mark;
        flat.value()
    }

    /// Evaluates `len`.
    pub(super) fn dimension(&mut self, array: &Lvalue, location: SourceLocation) -> Operand {
        self.locate(array, Shape::Array, location);
        self.length_at(array.variable, array.subscripts.len() as u32)
    }

    /// Puts a reference to a place in the first three free slots.
    pub(super) fn reference(&mut self, place: &Lvalue, location: SourceLocation) -> [Operand; 3] {
        let v = self.locate(place, Shape::Any, location);
        let hops = self.hops_to_owner(place.variable);
        let var = place.variable as u32;
        let subscripts = place.subscripts.len() as u32;
        let first = self.asm.slots(3);
        let name = self.name_of(place.variable);
        self.asm.emit(Instr::Move { d: first, v });
        self.asm.about(name).emit(Instr::RefFrame { d: first + 1, hops, var });
        self.asm.about(name).emit(Instr::RefTarget { d: first + 2, hops, var, subscripts });
        [first, first + 1, first + 2].map(Operand::Scratch)
    }
}
