//! Working out places.

use super::ast::{Node, Place, Selector};
use super::heap::{Part, Value};
use super::memory::Location;
use super::process::{Access, Action, Binding, Operation, Step, Task};

impl<'p> Step<'_, 'p> {
    pub(super) fn then_locate(&mut self, place: &'p Place) {
        self.then(Task::Locate(Node(place)));
        for selector in &place.path {
            match selector {
                Selector::Index(index) => {
                    self.then(Task::FindArray);
                    self.then(Task::Evaluate(Node(index)));
                    self.then(Task::Index);
                }
                Selector::Field(name) => {
                    self.act(Action::Access(Access::Read));
                    self.then(Task::Field(name));
                }
            }
        }
    }

    /// Finds the variable that a place starts with.
    pub(super) fn locate(&mut self, place: &Place) {
        let location = match self.process.scope.find(&place.name).cloned() {
            Some(Binding::Variable(_, region)) => Location::Declared(region),
            Some(Binding::Reference(_, region)) => {
                let is_local = region.owner == *self.id;
                self.reach(if is_local {
                    "a ref to a local"
                } else {
                    "a ref to a shared variable"
                });
                Location::Declared(region)
            }
            Some(Binding::HeapReference(_, holder, part)) => {
                Location::Part(self.memory.variable(&holder), part)
            }
            _ => panic!("`{}` is no variable", place.name),
        };
        let has_rows = location.rank() > 1 && place.path.len() > 1;
        self.reach_if(has_rows, "an element of an array of arrays");
        self.process.places.push(location);
    }

    /// Unless the last place is a declared array, replaces it with the array that it refers to.
    pub(super) fn find_array(&mut self) {
        if self.process.places.last().unwrap().rank() == 0 {
            self.act(Action::Access(Access::Read));
            self.then(Task::Follow);
        }
    }

    /// A bad index fails only when the place is used.
    pub(super) fn index(&mut self) {
        let Some(index) = self.integer() else { return };
        let array = self.place();
        let bad = Location::Bad { rank: array.rank().saturating_sub(1) };
        self.process.places.push(match array {
            Location::Declared(region) => region.element(index).map_or(bad, Location::Declared),
            Location::Whole(array) => Location::Part(array, Part::Element(index)),
            _ => bad,
        });
    }

    /// Fails unless the last place can be passed by reference.
    pub(super) fn check_place(&mut self) {
        match *self.process.places.last().unwrap() {
            Location::Declared(_) => {}
            Location::Part(array, Part::Element(index)) => {
                // This looks at the array's length, and so is a use of the array.
                self.process.values.extend([Value::Integer(index), array]);
                self.act(Action::Use(Operation::Length));
                self.then(Task::CheckIndex);
            }
            Location::Part(record, field) => {
                if self.memory.heap.get(record).and_then(|record| record.position(field)).is_none()
                {
                    self.act(Action::ERROR);
                }
            }
            Location::Whole(_) | Location::Bad { .. } => self.act(Action::ERROR),
        }
    }

    pub(super) fn check_index(&mut self) {
        let Some([index, length]) = self.integers() else { return };
        if !(0..length).contains(&index) {
            self.act(Action::ERROR);
        }
    }
}
