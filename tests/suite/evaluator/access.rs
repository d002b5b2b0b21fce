//! Indivisible accesses to one cell.

use super::heap::{Part, Value};
use super::memory::Location;
use super::process::{Access, Action, Step};

enum Response {
    Done { stored: Option<Value>, result: Option<Value> },
    Blocked,
}

const ONE: Value = Value::Integer(1);

/// What an access does to a cell that holds `value`. There is no response to an error.
fn respond(access: Access, value: Value, operands: &[Value]) -> Option<Response> {
    let plus = |amount: i64| Some(Value::Integer(value.integer()?.wrapping_add(amount)));
    let is_zero = value == Value::NIL;
    let (stored, result) = match access {
        Access::Read => (None, Some(value)),
        Access::Write | Access::Preset => (Some(operands[0]), None),
        Access::Lock if is_zero => (Some(ONE), None),
        Access::Wait if value.integer()? > 0 => (plus(-1), None),
        Access::Lock | Access::Wait => return Some(Response::Blocked),
        Access::Unlock => (Some(Value::NIL), None),
        Access::Signal => (Some(plus(1)?), None),
        // One that changes nothing counts as a read.
        Access::Cas if value == operands[0] => {
            ((operands[1] != value).then_some(operands[1]), Some(ONE))
        }
        Access::TryLock if is_zero => (Some(ONE), Some(ONE)),
        Access::Cas | Access::TryLock => (None, Some(Value::NIL)),
        Access::Exchange => (Some(operands[0]), Some(value)),
        Access::FetchAdd => (Some(plus(operands[0].integer()?)?), Some(value)),
    };
    Some(Response::Done { stored, result })
}

impl<'p> Step<'_, 'p> {
    /// Accesses the last place, and tells whether the process can go on.
    pub(super) fn access(&mut self, access: Access) -> bool {
        let place = self.place();
        self.access_at(&place, access).unwrap_or_else(|| {
            self.act(Action::ERROR);
            true
        })
    }

    /// There is no answer if it fails.
    pub(super) fn access_at(&mut self, place: &Location<'p>, access: Access) -> Option<bool> {
        let operands = self.values(match access {
            Access::Cas => 2,
            Access::Write | Access::Preset | Access::Exchange | Access::FetchAdd => 1,
            _ => 0,
        });
        let old = self.read(place)?;
        let Response::Done { stored, result } = respond(access, old, &operands)? else {
            return Some(false);
        };
        self.note_access(place, access, old, result);
        if let Some(new) = stored {
            self.check_width(place, new)?;
            *self.memory.cell(place)? = new;
            if access != Access::Preset {
                self.memory.note_store(place, old, new);
            }
        }
        self.process.values.extend(result);
        (access != Access::Unlock || old != Value::NIL).then_some(true)
    }

    pub(super) fn read(&mut self, place: &Location<'p>) -> Option<Value> {
        if let Location::Part(object, _) = place {
            self.note_use(*object);
        }
        self.memory.cell(place).copied()
    }

    pub(super) fn note_use(&mut self, value: Value) {
        let is_freed = self.memory.heap.get(value).is_some_and(|object| object.is_freed);
        self.reach_if(is_freed, "a use after free");
        self.reach_if(value == Value::NIL, "a use of nil");
    }

    fn check_width(&mut self, place: &Location, value: Value) -> Option<()> {
        match place {
            _ if !value.is_wide() => {}
            Location::Declared(region) => {
                self.notes.wide_variables.insert(region.name.to_string());
            }
            _ => {
                self.reach("a wide integer for the heap");
                return None;
            }
        }
        Some(())
    }

    fn note_access(&mut self, place: &Location, access: Access, old: Value, result: Option<Value>) {
        let may_fail = matches!(access, Access::Cas | Access::TryLock);
        self.reach_if(may_fail && result == Some(Value::NIL), "a failed cas or try_lock");
        self.reach_if(access == Access::Cas && old.integer().is_none(), "cas on a reference");
        if let Location::Part(_, part @ (Part::Field(_) | Part::Element(_))) = place {
            self.reach(if matches!(part, Part::Field(_)) { "a field" } else { "a heap element" });
            self.reach_if(access == Access::Lock, "a lock on the heap");
            self.reach_if(access == Access::Wait, "a semaphore on the heap");
        }
    }
}
