//! From a route to the location that an instruction accesses, or that a `ref` parameter stands for.
//!
//! Only reads and writes have instructions for fields and for elements on the heap. Any other
//! access goes through a *hidden* `ref` variable, which lasts for that access.

use ebbvm_machine::bytecode::{
    ELEMENT_TARGET, FIELD_TARGET, Instr, Slot, SourceLocation, Value, Variable,
};

use super::assembler::Jumps;
use super::index::Shape;
use super::lowering::Lowering;
use super::operand::Operand;
use super::route::{Container, End, Route};
use crate::ir::{Advice, Lvalue, Operator, VarId};

/// A location whose operands are in their slots.
pub(super) struct Location {
    pub(super) address: Address,
    /// The name of the variable, or the text of what refers to the record or the array.
    pub(super) subject: String,
    /// The subscripts for advice, unless they follow from the index.
    pub(super) subscripts: Option<Vec<Operand>>,
}

#[derive(Clone, Copy)]
pub(super) enum Address {
    Variable { variable: VarId, index: Option<Operand> },
    Field { r: Slot, name: u32 },
    Element { r: Slot, i: Slot },
}

/// What an access needs of its location, beyond a read or a write.
#[derive(Clone, Copy)]
pub(super) struct Synchronising {
    pub(super) lock: bool,
    pub(super) awaited: bool,
}

impl Lowering<'_> {
    pub(super) fn variable_location(&self, variable: VarId, index: Option<Operand>) -> Location {
        let address = Address::Variable { variable, index };
        Location { address, subject: self.subject_of(variable), subscripts: None }
    }

    /// Checks a route's operands, and gives its location, which [`Self::close`] must end. An access
    /// that is `synchronising` always gets a variable.
    pub(super) fn open(
        &mut self,
        route: &Route,
        advice: Option<&Advice>,
        synchronising: Option<Synchronising>,
    ) -> Location {
        self.asm.at(route.location);
        self.check_route(route);
        // Advice takes its turn on a variable, which also tells a search what it depends on.
        let needs_variable = synchronising.is_some() || self.takes_turn(advice);
        let (address, text) = match route.end {
            End::Variable => {
                let variable = route.place.variable;
                let index = self.index_of(variable, &route.subscripts());
                return self.variable_location(variable, index);
            }
            End::Field { record, name } if !needs_variable => {
                let r = self.container_slot(route, record);
                (Address::Field { r, name: self.asm.name(name) }, record.known.text)
            }
            End::Element { array } if !needs_variable => {
                let r = self.container_slot(route, array);
                (Address::Element { r, i: self.last_subscript(route) }, array.known.text)
            }
            End::Field { record: container, .. }
            | End::Element { array: container }
            | End::VariableOrElement { array: container } => {
                (self.hidden_variable(route, synchronising), container.known.text)
            }
        };
        // The access may overwrite the slots of its operands, so advice gets copies.
        let mut subscripts = Vec::new();
        for subscript in advice.map_or(Vec::new(), |_| route.subscripts()) {
            subscripts.push(self.computed(|d| Instr::Move { d, v: subscript.value() }));
        }
        Location { address, subject: self.container_text(text), subscripts: Some(subscripts) }
    }

    /// Ends a location's hidden variable, if it has one. That must wait until the step of the
    /// access has ended: going backward, a process waits for its turn before it undoes anything of
    /// a step.
    pub(super) fn close(&mut self, location: &Location) {
        if let Some(variable) = self.hidden_variable_of(location) {
            self.keep_slots(variable);
        }
    }

    /// Closes a location behind an access that gave `result`, which may be held.
    pub(super) fn close_with(&mut self, location: &Location, result: Operand) -> Operand {
        if self.hidden_variable_of(location).is_none() {
            return result;
        }
        self.release(&[result]);
        self.close(location);
        self.in_frame(result)
    }

    /// Closes a location behind an access that gave nothing.
    pub(super) fn close_in_next_step(&mut self, location: &Location) {
        if self.hidden_variable_of(location).is_some() {
            self.asm.settle();
            self.close(location);
        }
    }

    fn hidden_variable_of(&self, location: &Location) -> Option<VarId> {
        match location.address {
            Address::Variable { variable, .. } if variable >= self.program.variables.len() => {
                Some(variable)
            }
            _ => None,
        }
    }

    /// The `count` subscripts behind the last name of a location.
    pub(super) fn subscripts_at(&mut self, location: &Location, count: usize) -> Vec<Operand> {
        match (&location.subscripts, location.address) {
            (None, Address::Variable { variable, index }) => {
                self.subscripts_of(variable, index, count)
            }
            (known, _) => known.clone().unwrap_or_default(),
        }
    }

    /// The text of a container, without the mark that leads into it.
    pub(super) fn container_text(&self, text: SourceLocation) -> String {
        self.quote(text).trim_end_matches(['[', '.', ' ']).into()
    }

    /// Checks that the subscripts which are still to be used are integers, and that no integer
    /// passes for a container.
    pub(super) fn check_route(&mut self, route: &Route) {
        let first = match route.end {
            End::Element { .. } => route.subscript_count() - 1,
            _ => 0,
        };
        if let End::Field { record: container, .. }
        | End::Element { array: container }
        | End::VariableOrElement { array: container } = route.end
        {
            self.require_narrow(route.operands[container.operand], container.known);
        }
        for (subscript, value) in route.subscripts_from(first) {
            self.require_integer(subscript, self.known(value));
        }
    }

    fn container_slot(&mut self, route: &Route, container: Container) -> Slot {
        self.in_slot(route.operands[container.operand])
    }

    fn last_subscript(&mut self, route: &Route) -> Slot {
        let last = route.subscripts().pop().expect("an element has a subscript");
        self.in_slot(last)
    }

    fn hidden_variable(&mut self, route: &Route, synchronising: Option<Synchronising>) -> Address {
        let slot = self.point_to(route, Shape::Single, false);
        let mut row =
            Variable { by_reference: true, holds_references: true, ..Variable::default() };
        if let End::VariableOrElement { .. } = route.end {
            let param = &self.asm.bytecode.variables[route.place.variable];
            row = Variable { name: String::new(), holds_references: true, ..param.clone() };
        }
        row.shared |= self.concurrent;
        if let Some(Synchronising { lock, awaited }) = synchronising {
            row.lock |= lock;
            row.awaited |= awaited;
        }
        let variable = self.add_variable(row);
        self.enter_scope(variable, slot);
        Address::Variable { variable, index: Some(Operand::Held(slot)) }
    }

    /// Puts a reference to the end of a route in the first three free slots, and gives the first.
    /// With `checked`, a bad index or field fails here, and not only at an access.
    fn point_to(&mut self, route: &Route, shape: Shape, checked: bool) -> Slot {
        let first = self.asm.top;
        match route.end {
            End::Variable => self.point_into_variable(route, shape, first),
            End::Field { record, name } => {
                let r = self.container_slot(route, record);
                let name = self.asm.name(name);
                if checked {
                    let subject = self.container_text(record.known.text);
                    self.asm.about(&subject).emit(Instr::CheckField { r, name });
                }
                self.point_into_heap(first, Value::Const(name.into()), r, FIELD_TARGET);
            }
            End::Element { array } => self.point_to_element(route, array, checked),
            End::VariableOrElement { array } => {
                let mut is_on_heap = Jumps::new();
                self.jump_if_rank(route, Operator::Lt, &mut is_on_heap);
                self.point_into_variable(route, shape, first);
                let mut done = Jumps::new();
                self.asm.jump(&mut done);
                self.asm.label(is_on_heap);
                self.asm.top = first;
                self.point_to_element(route, array, checked);
                self.asm.label(done);
            }
        }
        first
    }

    fn point_into_variable(&mut self, route: &Route, shape: Shape, first: Slot) {
        let variable = route.place.variable;
        let v = self.flat_index(variable, &route.subscripts(), shape).value();
        self.asm.top = first;
        self.asm.slots(3);
        let hops = self.hops_to_owner(variable);
        let var = variable as u32;
        let subscripts = route.subscript_count() as u32;
        let name = self.name_of(variable);
        self.asm.emit(Instr::Move { d: first, v });
        self.asm.about(name).emit(Instr::RefFrame { d: first + 1, hops, var });
        self.asm.about(name).emit(Instr::RefTarget { d: first + 2, hops, var, subscripts });
    }

    fn point_to_element(&mut self, route: &Route, array: Container, checked: bool) {
        let first = self.asm.top;
        let r = self.container_slot(route, array);
        if checked {
            let subject = self.container_text(array.known.text);
            let length = self.heap_length(r, &subject);
            self.release(&[length]);
            let length = self.in_slot(length);
            let i = self.last_subscript(route);
            self.asm.about(&subject).emit(Instr::CheckIndex { i, length });
        }
        let index = route.subscripts().pop().expect("an element has a subscript");
        self.point_into_heap(first, index.value(), r, ELEMENT_TARGET);
    }

    fn point_into_heap(&mut self, first: Slot, part: Value, r: Slot, target: i64) {
        self.asm.top = first;
        for v in [part, Value::Slot(r), Value::Const(target)] {
            self.computed(|d| Instr::Move { d, v });
        }
    }

    /// Puts the argument for a `ref` parameter in the first three free slots.
    pub(super) fn reference(&mut self, place: &Lvalue, location: SourceLocation) -> [Operand; 3] {
        let mut route = self.route(place, &[], false, location);
        let mark = route.mark;
        if let End::Variable = route.end {
            self.release(&route.operands);
            self.asm.at(location);
            self.check_route(&route);
            self.point_into_variable(&route, Shape::Any, mark);
        } else {
            if self.shares_heap() && !matches!(route.end, End::Field { .. }) {
                self.hold_route(&mut route);
            }
            self.asm.at(location);
            self.check_route(&route);
            let first = self.point_to(&route, Shape::Any, true);
            self.release(&route.operands);
            self.asm.top = mark;
            for slot in first..first + 3 {
                let d = self.asm.slots(1);
                if d != slot {
                    self.asm.emit(Instr::Move { d, v: Value::Slot(slot) });
                }
            }
        }
        [mark, mark + 1, mark + 2].map(Operand::Scratch)
    }
}
