//! Compressing, checksumming and writing chunks on a thread of their own, while the run goes on.
//!
//! A chunk's offset is known only once it has been compressed. Until then a *ticket* stands for it, and
//! no ticket may get into a finished history. A thread that would have to wait for the writer does that work
//! itself, so nothing depends on whether the writer has a core, or a thread at all.

use std::collections::VecDeque;
use std::io;
use std::thread;

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::store::Store;

/// Marks an id as a ticket.
const TICKET: u64 = 1 << 55;

/// Waking the writer takes a system call, so that is done once so many chunks wait.
const BATCH: usize = 8;

const MOST_WAITING: usize = 3 * BATCH;

const THREAD_STACK: usize = 256 << 10;

#[derive(Default)]
struct Desk {
    /// Each chunk with the number of its ticket.
    waiting: VecDeque<(usize, Vec<u8>)>,
    /// For each ticket, the offset of its chunk once that is written.
    offsets: Vec<Option<u64>>,
    /// The first that nobody has been told of.
    error: Option<io::Error>,
    is_closed: bool,
}

pub(crate) struct Writer<'s> {
    store: &'s Store,
    desk: Mutex<Desk>,
    has_work: Condvar,
    has_written: Condvar,
}

/// Lets the writer's thread go even if the run panics.
struct CloseOnDrop<'a>(&'a Writer<'a>);

impl Drop for CloseOnDrop<'_> {
    fn drop(&mut self) {
        self.0.desk.lock().is_closed = true;
        self.0.has_work.notify_one();
    }
}

impl Writer<'_> {
    /// Gives `run` a writer, if there is a store and that is a file.
    pub(crate) fn beside<T>(store: Option<&Store>, run: impl FnOnce(Option<&Writer>) -> T) -> T {
        let Some(store) = store.filter(|store| !store.is_in_memory()) else { return run(None) };
        let writer = Writer {
            store,
            desk: Mutex::default(),
            has_work: Condvar::new(),
            has_written: Condvar::new(),
        };
        thread::scope(|scope| {
            let _closer = CloseOnDrop(&writer);
            let builder = thread::Builder::new().stack_size(THREAD_STACK);
            let _ = builder.spawn_scoped(scope, || writer.serve());
            run(Some(&writer))
        })
    }

    fn serve(&self) {
        let mut desk = self.desk.lock();
        while !desk.is_closed {
            if !self.write_oldest(&mut desk) {
                self.has_work.wait(&mut desk);
            }
        }
    }

    /// Tells whether a chunk was waiting.
    fn write_oldest(&self, desk: &mut MutexGuard<Desk>) -> bool {
        let Some((ticket, chunk)) = desk.waiting.pop_front() else { return false };
        let written = MutexGuard::unlocked(desk, move || self.store.put(&chunk));
        let offset = written.map_or_else(
            |error| {
                desk.error.get_or_insert(error);
                0
            },
            |(offset, _)| offset,
        );
        desk.offsets[ticket] = Some(offset);
        self.has_written.notify_all();
        true
    }

    /// Gives the chunk's offset, or a ticket.
    pub(crate) fn put(&self, chunk: &[u8]) -> io::Result<u64> {
        let copy = chunk.to_vec();
        let mut desk = self.desk.lock();
        if let Some(error) = desk.error.take() {
            return Err(error);
        } else if desk.waiting.len() >= MOST_WAITING {
            drop(desk);
            return self.store.put(chunk).map(|(offset, _)| offset);
        }
        let ticket = desk.offsets.len();
        desk.offsets.push(None);
        desk.waiting.push_back((ticket, copy));
        if desk.waiting.len() >= BATCH {
            self.has_work.notify_one();
        }
        Ok(TICKET | ticket as u64)
    }

    /// The offset of the chunk that an offset or a ticket stands for.
    pub(crate) fn offset(&self, id: u64) -> io::Result<u64> {
        if id & TICKET == 0 {
            return Ok(id);
        }
        let mut desk = self.desk.lock();
        loop {
            if let Some(error) = desk.error.take() {
                return Err(error);
            } else if let Some(offset) = desk.offsets[(id - TICKET) as usize] {
                return Ok(offset);
            } else if !self.write_oldest(&mut desk) {
                self.has_written.wait(&mut desk);
            }
        }
    }
}
