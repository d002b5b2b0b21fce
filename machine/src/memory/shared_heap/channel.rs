//! The cells of a channel: a ring of values, and what its operations wait on.
//!
//! ```text
//! | count | space | sender | room | head | item 0 | item 1 | ...
//! ```
//!
//! The stamp of the first cell orders all accesses to it.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use super::object::Object;
use crate::memory::process_id::ProcessId;

const COUNT: usize = 0;
const SPACE: usize = 1;
const SENDER: usize = 2;
const ROOM: usize = 3;
const HEAD: usize = 4;
const ITEMS: usize = 5;

#[derive(Clone, Copy)]
pub(crate) struct Channel<'h>(pub(crate) Object<'h>);

impl<'h> Channel<'h> {
    /// The cells of a channel with so much room. One with none still holds the value on its way.
    pub(crate) fn cells(room: u64) -> u64 {
        room.max(1).saturating_add(ITEMS as u64)
    }

    /// Sets up a channel whose cells are all 0.
    pub(crate) fn open(self, room: i64) {
        self.0.value(ROOM).store(room, Relaxed);
        self.space().store(room.max(1), Relaxed);
    }

    /// The number of values that it holds.
    pub(crate) fn count(self) -> &'h AtomicI64 {
        self.0.value(COUNT)
    }

    /// The number of further values that it can take.
    pub(crate) fn space(self) -> &'h AtomicI64 {
        self.0.value(SPACE)
    }

    /// With no room, the id of the process whose value it holds.
    pub(crate) fn sender(self) -> &'h AtomicI64 {
        self.0.value(SENDER)
    }

    pub(crate) fn room(self) -> i64 {
        self.0.value(ROOM).load(Relaxed)
    }

    fn capacity(self) -> i64 {
        (self.0.cells() - ITEMS) as i64
    }

    /// The item that is so many places behind the oldest.
    fn item(self, place: i64) -> &'h AtomicI64 {
        let index = self.0.value(HEAD).load(Relaxed).wrapping_add(place);
        self.0.value(ITEMS + index.rem_euclid(self.capacity()) as usize)
    }

    /// Its values, oldest first.
    pub(crate) fn items(self) -> impl Iterator<Item = i64> + use<'h> {
        let count = self.count().load(Relaxed).min(self.capacity());
        (0..count).map(move |place| self.item(place).load(Relaxed))
    }

    /// The value that was sent last, if it still has that.
    pub(crate) fn newest(self) -> Option<i64> {
        let count = self.count().load(Relaxed);
        (count > 0).then(|| self.item(count - 1).load(Relaxed))
    }

    fn add_to_count(self, change: i64) {
        for (word, change) in [(self.count(), change), (self.space(), -change)] {
            word.store(word.load(Relaxed).wrapping_add(change), Relaxed);
        }
    }

    fn move_head(self, places: i64) {
        let head = self.0.value(HEAD);
        head.store(head.load(Relaxed).wrapping_add(places).rem_euclid(self.capacity()), Relaxed);
    }

    fn take_item(self, place: i64) -> i64 {
        let item = self.item(place);
        let value = item.load(Relaxed);
        item.store(0, Relaxed);
        value
    }

    /// Adds a value to a channel that has space.
    pub(crate) fn send(self, value: i64, sender: ProcessId) {
        self.item(self.count().load(Relaxed)).store(value, Relaxed);
        self.add_to_count(1);
        if self.room() == 0 {
            self.sender().store(sender.0, Relaxed);
        }
    }

    /// Undoes [`Channel::send`], and gives the value.
    pub(crate) fn unsend(self) -> i64 {
        self.sender().store(ProcessId::NOBODY.0, Relaxed);
        self.add_to_count(-1);
        self.take_item(self.count().load(Relaxed))
    }

    /// Takes the oldest value from a channel that has one. Also gives whom that lets go on.
    pub(crate) fn receive(self) -> (i64, ProcessId) {
        let value = self.take_item(0);
        let sender = ProcessId(self.sender().load(Relaxed));
        self.sender().store(ProcessId::NOBODY.0, Relaxed);
        self.move_head(1);
        self.add_to_count(-1);
        (value, sender)
    }

    pub(crate) fn unreceive(self, value: i64, sender: ProcessId) {
        self.add_to_count(1);
        self.move_head(-1);
        self.sender().store(sender.0, Relaxed);
        self.item(0).store(value, Relaxed);
    }
}
