//! Operations on whole objects, and on the waiters of a condition.
//!
//! Each private method gives `None` if it fails.

use super::heap::{Kind, Object, Part, Value};
use super::memory::Location;
use super::process::{Access, Action, Operation, Step};

impl<'p> Step<'_, 'p> {
    /// Tells whether the process can go on.
    pub(super) fn use_object(&mut self, operation: Operation) -> bool {
        let can_go_on = match operation {
            Operation::Length => self.length(),
            Operation::Free => self.free(),
            Operation::Pending => self.pending(),
            Operation::Send => self.send(),
            Operation::Handover => self.hand_over(),
            Operation::Receive => self.receive(),
            Operation::Join => self.join(),
        };
        can_go_on.unwrap_or_else(|| {
            self.act(Action::ERROR);
            true
        })
    }

    fn object(&mut self, reference: Value) -> Option<&mut Object<'p>> {
        self.note_use(reference);
        self.memory.heap.live(reference)
    }

    /// Its room and its cells.
    fn channel(&mut self, reference: Value) -> Option<(usize, &mut Vec<Value>)> {
        let object = self.object(reference)?;
        let Kind::Channel { room } = object.kind else { return None };
        Some((room, &mut object.cells))
    }

    fn length(&mut self) -> Option<bool> {
        let reference = self.value();
        let array = self.object(reference).filter(|object| object.kind == Kind::Array)?;
        let length = array.cells.len();
        self.push_integer(length as i64);
        self.reach("len of a heap array");
        Some(true)
    }

    fn free(&mut self) -> Option<bool> {
        let reference = self.value();
        let is_freed = self.memory.heap.get(reference)?.is_freed;
        self.reach(if is_freed { "a second free" } else { "free" });
        let object = self.memory.heap.live(reference)?;
        object.is_freed = true;
        object.cells.clear();
        Some(true)
    }

    fn pending(&mut self) -> Option<bool> {
        let reference = self.value();
        let (room, cells) = self.channel(reference)?;
        let held = cells.len().min(room.max(1));
        self.push_integer(held as i64);
        self.reach("pending");
        Some(true)
    }

    fn send(&mut self) -> Option<bool> {
        let value = Some(self.value()).filter(|value| !value.is_wide())?;
        let reference = self.value();
        let (room, cells) = self.channel(reference)?;
        if cells.len() >= room.max(1) {
            self.reach("a send that blocks");
            return Some(false);
        }
        cells.push(value);
        self.reach(["a send with no room", "a send with room 1", "a send with more"][room.min(2)]);
        self.reach_if(value.integer().is_none(), "a reference that is sent");
        if room == 0 {
            let ticket = self.ticket();
            self.channel(reference)?.1.push(ticket);
            self.process.values.extend([reference, ticket]);
            self.act(Action::Use(Operation::Handover));
        }
        Some(true)
    }

    fn hand_over(&mut self) -> Option<bool> {
        let ticket = self.value();
        let reference = self.value();
        let (_, cells) = self.channel(reference)?;
        Some(!cells.contains(&ticket))
    }

    fn receive(&mut self) -> Option<bool> {
        let reference = self.value();
        let (room, cells) = self.channel(reference)?;
        if cells.is_empty() {
            self.reach("a receive that blocks");
            return Some(false);
        }
        let value = cells.remove(0);
        if room == 0 {
            cells.clear();
        }
        self.process.values.push(value);
        self.reach("receive");
        self.reach_if(self.process.open_blocks > 0, "a receive in a block");
        Some(true)
    }

    fn ticket(&mut self) -> Value {
        self.memory.heap.make(Kind::Ticket, vec![Value::NIL])
    }

    /// The tickets of those who wait on a condition.
    pub(super) fn waiters(&mut self, condition: &Location<'p>) -> Option<Vec<Value>> {
        let value = self.read(condition)?;
        if value == Value::NIL {
            return Some(Vec::new());
        }
        let waiters = self.memory.heap.get(value).filter(|object| object.kind == Kind::Waiters)?;
        Some(waiters.cells.clone())
    }

    fn set_waiters(&mut self, condition: &Location<'p>, tickets: Vec<Value>) {
        let heap = &mut self.memory.heap;
        let value = if tickets.is_empty() { Value::NIL } else { heap.make(Kind::Waiters, tickets) };
        *self.memory.cell(condition).unwrap() = value;
    }

    /// The first step of `cond_wait`.
    fn join(&mut self) -> Option<bool> {
        let lock = self.place();
        let condition = self.place();
        let mut tickets = self.waiters(&condition)?;
        self.access_at(&lock, Access::Unlock)?;
        let ticket = self.ticket();
        tickets.push(ticket);
        self.reach("cond_wait");
        self.reach_if(matches!(condition, Location::Part(..)), "a condition in a field");
        self.set_waiters(&condition, tickets);
        self.process.places.extend([lock, Location::Part(ticket, Part::Semaphore)]);
        self.act(Action::Access(Access::Wait));
        self.act(Action::Access(Access::Lock));
        Some(true)
    }

    /// Wakes the waiter at this position, or all, of the condition in the last place.
    pub(super) fn notify(&mut self, chosen: Option<usize>) {
        let condition = self.place();
        let Some(tickets) = self.waiters(&condition) else { return self.act(Action::ERROR) };
        self.reach(match (tickets.len(), chosen) {
            (0, _) => "a notification that nobody waits for",
            (1, Some(_)) => "notify",
            (_, Some(_)) => "notify with several waiters",
            (_, None) => "notify_all",
        });
        let mut remaining = Vec::new();
        for (position, ticket) in tickets.into_iter().enumerate() {
            if chosen.is_none_or(|chosen| chosen == position) {
                self.memory.heap.live(ticket).unwrap().cells[0] = true.into();
            } else {
                remaining.push(ticket);
            }
        }
        self.set_waiters(&condition, remaining);
    }
}
