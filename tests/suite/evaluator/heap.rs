//! Values, and the objects that references lead to.

use super::ast::{Node, Record};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Value {
    Integer(i64),
    /// A position in the heap.
    Reference(usize),
}

impl Value {
    pub(super) const NIL: Value = Value::Integer(0);

    pub(super) fn integer(self) -> Option<i64> {
        match self {
            Value::Integer(integer) => Some(integer),
            Value::Reference(_) => None,
        }
    }

    /// Whether it is an integer of more than 63 bits, which no object can hold.
    pub(super) fn is_wide(self) -> bool {
        self.integer().is_some_and(|integer| !(-(1 << 62)..1 << 62).contains(&integer))
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Value {
        Value::Integer(truth.into())
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Kind<'p> {
    Record(Node<'p, Record>),
    Array,
    /// Its cells are the values that it holds. With no room, the sender's ticket follows the value.
    Channel {
        room: usize,
    },
    /// What a condition holds while processes wait on it. Its cells are their tickets.
    Waiters,
    /// Its one cell is a semaphore, on which a process waits to be told something.
    Ticket,
}

impl Kind<'_> {
    pub(super) fn name(&self) -> &str {
        match self {
            Kind::Record(Node(record)) => &record.name,
            Kind::Array => "array",
            Kind::Channel { .. } => "Channel",
            Kind::Waiters => "Waiters",
            Kind::Ticket => "Ticket",
        }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Object<'p> {
    pub(super) kind: Kind<'p>,
    pub(super) cells: Vec<Value>,
    pub(super) is_freed: bool,
}

/// One cell of an object.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Part<'p> {
    Field(&'p str),
    Element(i64),
    Semaphore,
}

impl Object<'_> {
    pub(super) fn position(&self, part: Part) -> Option<usize> {
        match (&self.kind, part) {
            (Kind::Record(Node(record)), Part::Field(name)) => {
                record.fields.iter().position(|field| field == name)
            }
            (Kind::Array, Part::Element(index)) => {
                usize::try_from(index).ok().filter(|index| *index < self.cells.len())
            }
            (Kind::Ticket, Part::Semaphore) => Some(0),
            _ => None,
        }
    }
}

/// A freed object keeps its position, so no later one is equal to it.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Heap<'p>(Vec<Object<'p>>);

impl<'p> Heap<'p> {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn make(&mut self, kind: Kind<'p>, cells: Vec<Value>) -> Value {
        self.0.push(Object { kind, cells, is_freed: false });
        Value::Reference(self.0.len() - 1)
    }

    /// The object, even if it is freed.
    pub(super) fn get(&self, value: Value) -> Option<&Object<'p>> {
        let Value::Reference(position) = value else { return None };
        Some(&self.0[position])
    }

    pub(super) fn live(&mut self, value: Value) -> Option<&mut Object<'p>> {
        let Value::Reference(position) = value else { return None };
        Some(&mut self.0[position]).filter(|object| !object.is_freed)
    }

    /// As `print` shows it.
    pub(super) fn show(&self, value: Value) -> String {
        match value {
            Value::Integer(integer) => integer.to_string(),
            Value::Reference(position) => format!("<{}>", self.0[position].kind.name()),
        }
    }

    /// Such as `Node#3`. The number is right only in a heap that was never compacted.
    pub(super) fn label(&self, value: Value) -> String {
        let Value::Reference(position) = value else { return self.show(value) };
        let name = self.0[position].kind.name();
        let number = self.0[..=position].iter().filter(|other| other.kind.name() == name).count();
        format!("{name}#{number}")
    }

    /// Whether an object has been made, and whether one has been freed.
    pub(super) fn changes_since(&self, earlier: &Heap) -> [bool; 2] {
        let freed = |heap: &Heap| heap.0.iter().filter(|object| object.is_freed).count();
        [self.0.len() > earlier.0.len(), freed(self) > freed(earlier)]
    }

    /// Keeps what the roots reach, in the order in which they reach it. Two heaps of the same shape
    /// are then equal. Tells whether anything was dropped.
    pub(super) fn compact<'r>(&mut self, roots: impl Iterator<Item = &'r mut Value>) -> bool {
        let mut moved_to = vec![None; self.0.len()];
        let mut kept: Vec<Object<'p>> = Vec::new();
        let mut forward = |value: Value, kept: &mut Vec<Object<'p>>| {
            let Value::Reference(old) = value else { return value };
            Value::Reference(*moved_to[old].get_or_insert_with(|| {
                kept.push(self.0[old].clone());
                kept.len() - 1
            }))
        };
        for root in roots {
            *root = forward(*root, &mut kept);
        }
        let mut next = 0;
        while next < kept.len() {
            for cell in 0..kept[next].cells.len() {
                kept[next].cells[cell] = forward(kept[next].cells[cell], &mut kept);
            }
            next += 1;
        }
        let has_dropped = kept.len() < self.0.len();
        self.0 = kept;
        has_dropped
    }
}
