//! Where the lines that a run prints go.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};

use parking_lot::{Mutex, MutexGuard};

use crate::memory::Cell;

/// Where the program prints to. A failed write ends the run.
pub struct Output<'a> {
    pub sink: &'a mut (dyn Write + Send),
    /// The sink holds the output in memory, so that it counts against the limit.
    pub kept: bool,
}

/// The output of one run. The default drops all lines.
#[derive(Default)]
pub(crate) struct Printer<'w> {
    sink: Option<Mutex<&'w mut (dyn Write + Send)>>,
    /// Whether lines count against the memory limit.
    pub(super) is_kept: bool,
    /// A copy of the output, for a driver that needs to look at it or take it back.
    transcript: Option<Mutex<Vec<u8>>>,
    /// The bytes that the transcript may have. It can shrink again, so it is not charged line by line.
    room: Option<u64>,
    /// The output is ordered like a shared variable that every `print` writes.
    pub(crate) stamp: AtomicI64,
    unflushed: AtomicBool,
}

impl<'w> Printer<'w> {
    pub(crate) fn to<'o: 'w>(output: Output<'o>) -> Printer<'w> {
        Printer { sink: Some(Mutex::new(output.sink)), is_kept: output.kept, ..Printer::default() }
    }

    pub(crate) fn with_transcript(self) -> Printer<'w> {
        Printer { transcript: Some(Mutex::default()), ..self }
    }

    /// A vector may have twice the room that it uses, so the transcript gets half of the memory.
    pub(crate) fn within(self, memory: u64) -> Printer<'w> {
        Printer { room: Some(memory / 2), ..self }
    }

    pub(super) fn is_overfull(&self) -> bool {
        self.room.is_some_and(|room| self.transcript().len() as u64 > room)
    }

    pub(crate) fn transcript(&self) -> MutexGuard<'_, Vec<u8>> {
        self.transcript.as_ref().expect("this driver asked for a transcript").lock()
    }

    /// The output as a cell. It has a stamp, and no value to speak of.
    pub(crate) fn cell(&self) -> Cell<'_> {
        static NOTHING: AtomicI64 = AtomicI64::new(0);
        Cell { value: &NOTHING, stamp: &self.stamp }
    }

    /// Writes a line. No other line can come between `first` and this one.
    pub(super) fn write(&self, line: &[u8], first: impl FnOnce()) -> io::Result<()> {
        let sink = self.sink.as_ref().map(Mutex::lock);
        first();
        if let Some(transcript) = &self.transcript {
            transcript.lock().extend(line);
        }
        self.unflushed.store(true, Relaxed);
        sink.map_or(Ok(()), |mut sink| sink.write_all(line))
    }

    /// Whether anything has been printed since the last flush.
    pub(crate) fn has_printed(&self) -> bool {
        self.unflushed.load(Relaxed)
    }

    pub(super) fn flush(&self) -> io::Result<()> {
        match &self.sink {
            // The load comes first because it leaves the cache line shared.
            Some(sink) if self.has_printed() && self.unflushed.swap(false, Relaxed) => {
                sink.lock().flush()
            }
            _ => Ok(()),
        }
    }
}
