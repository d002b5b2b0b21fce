//! The order of one process's shared accesses.
//!
//! This is the durable core of a recording: it depends on the language and not on the bytecode.
//! Its encoding is part of the file format, which docs/recordings.md describes.

use std::collections::VecDeque;

use super::archive::{Archive, CHUNK, INLINE};
use super::stack::Tape;
use super::varint::{self, unzigzag, zigzag};
use crate::direction::Direction::{self, Backward};
use crate::memory::{Stamp, Turn};

/// Versions are coded against the last one in the same lane. The writer picks lanes so that
/// different cells tend to get different ones.
const LANES: usize = 8;

const READ: u64 = 0;
const WRITE: u64 = 1;
const REPEAT: u64 = 2;
const BRANCH: u64 = 3;

/// How a process's part of a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Exit {
    #[default]
    Finished = 0,
    Halted = 1,
    /// It halted, and is the process that the run's report is about.
    Culprit = 2,
}

/// The finished turns of a process and, within them, of its descendants.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TurnLog {
    tape: Tape,
    pub(crate) ticks: u64,
    pub(crate) exit: Exit,
}

impl TurnLog {
    pub fn write(&self, out: &mut Vec<u8>) {
        varint::write(self.exit as u64, out);
        varint::write(self.ticks, out);
        self.tape.write(out);
    }

    pub fn read(input: &mut &[u8]) -> Option<TurnLog> {
        let exit = usize::try_from(varint::read(input)?).ok()?;
        let exit = *[Exit::Finished, Exit::Halted, Exit::Culprit].get(exit)?;
        Some(TurnLog { exit, ticks: varint::read(input)?, tape: Tape::read(input)? })
    }

    /// The bytes that it holds in memory.
    pub(crate) fn size(&self) -> usize {
        16 + self.tape.size()
    }
}

#[derive(Clone, Debug)]
enum Entry {
    /// Reads of an unchanged cell only add to `times`.
    Read {
        version: u64,
        lane: u8,
        times: u32,
    },
    Write {
        stamp: Stamp,
        lane: u8,
    },
    Branch(Box<TurnLog>),
}

impl Entry {
    fn size(&self) -> usize {
        size_of::<Entry>() + if let Entry::Branch(log) = self { log.size() } else { 0 }
    }
}

/// Turns being written, or being consumed from one end.
#[derive(Clone, Debug, Default)]
pub(crate) struct Turns {
    chunks: VecDeque<u64>,
    /// Replaying, the bytes that follow the chunks.
    tail: Vec<u8>,
    open: VecDeque<Entry>,
    /// Bytes added to `open` since it was last emptied.
    size: usize,
    charged: usize,
}

impl Turns {
    #[inline]
    pub(crate) fn push(&mut self, turn: Turn, address: usize, archive: &impl Archive) {
        let lane = (address / 16 % LANES) as u8;
        let entry = match (turn, self.open.back_mut()) {
            (Turn::Read(seen), Some(Entry::Read { version, times, .. }))
                if seen == *version && *times < u32::MAX =>
            {
                return *times += 1;
            }
            (Turn::Read(version), _) => Entry::Read { version, lane, times: 1 },
            (Turn::Write(stamp), _) => Entry::Write { stamp, lane },
        };
        self.add(entry, archive);
    }

    pub(crate) fn push_branch(&mut self, log: TurnLog, archive: &impl Archive) {
        self.add(Entry::Branch(Box::new(log)), archive);
    }

    #[inline]
    fn add(&mut self, entry: Entry, archive: &impl Archive) {
        self.size += entry.size();
        self.open.push_back(entry);
        if self.size > self.charged || self.size > 2 * CHUNK {
            self.make_room(archive);
        }
    }

    #[cold]
    fn make_room(&mut self, archive: &impl Archive) {
        if self.size > self.charged {
            archive.charge(2 * self.size - self.charged);
            self.charged = 2 * self.size;
        }
        if self.size > 2 * CHUNK && archive.takes_chunks() {
            let bytes = self.encode();
            self.chunks.push_back(archive.put(&bytes));
        }
    }

    fn encode(&mut self) -> Vec<u8> {
        let mut out = Vec::with_capacity(self.open.len() * 2);
        let mut lanes = [0u64; LANES];
        let mut head = |kind: u64, lane: u8, version: u64| {
            let change =
                version.wrapping_sub(std::mem::replace(&mut lanes[lane as usize], version));
            zigzag(change as i64) << 5 | u64::from(lane) << 2 | kind
        };
        for entry in self.open.drain(..) {
            match entry {
                Entry::Read { version, lane, times: 1 } => {
                    varint::write(head(READ, lane, version), &mut out);
                }
                Entry::Read { version, lane, times } => {
                    varint::write(head(REPEAT, lane, version), &mut out);
                    varint::write(times.into(), &mut out);
                }
                Entry::Write { stamp, lane } => {
                    varint::write(head(WRITE, lane, stamp.version()), &mut out);
                    varint::write(stamp.reads(), &mut out);
                }
                Entry::Branch(log) => {
                    varint::write(BRANCH, &mut out);
                    log.write(&mut out);
                }
            }
        }
        self.size = 0;
        out
    }

    fn decode(&mut self, mut input: &[u8]) -> Option<()> {
        let mut lanes = [0u64; LANES];
        while !input.is_empty() {
            let head = varint::read(&mut input)?;
            let lane = (head >> 2) as u8 % LANES as u8;
            let version = lanes[lane as usize].wrapping_add(unzigzag(head >> 5) as u64);
            lanes[lane as usize] = version;
            self.open.push_back(match head & 3 {
                READ => Entry::Read { version, lane, times: 1 },
                REPEAT => {
                    let times = u32::try_from(varint::read(&mut input)?).ok().filter(|n| *n > 0)?;
                    Entry::Read { version, lane, times }
                }
                WRITE => {
                    Entry::Write { stamp: Stamp::new(version, varint::read(&mut input)?), lane }
                }
                _ => Entry::Branch(Box::new(TurnLog::read(&mut input)?)),
            });
        }
        Some(())
    }

    /// Decodes the next chunk in this direction.
    #[cold]
    fn refill(&mut self, direction: Direction, archive: &impl Archive) {
        let mut bytes = Vec::new();
        if !self.tail.is_empty() && (direction == Backward || self.chunks.is_empty()) {
            bytes = std::mem::take(&mut self.tail);
        } else if let Some(id) =
            if direction == Backward { self.chunks.pop_back() } else { self.chunks.pop_front() }
            && !archive.turn_chunk(id, &mut bytes)
        {
            return;
        }
        if self.decode(&bytes).is_none() {
            archive.damaged("the order of shared accesses is garbled");
        }
    }

    #[inline]
    fn entry(&mut self, direction: Direction, archive: &impl Archive) -> Option<&mut Entry> {
        if self.open.is_empty() {
            self.refill(direction, archive);
        }
        if direction == Backward { self.open.back_mut() } else { self.open.front_mut() }
    }

    fn remove(&mut self, direction: Direction) -> Option<Entry> {
        let entry =
            if direction == Backward { self.open.pop_back() } else { self.open.pop_front() }?;
        self.size = self.size.saturating_sub(entry.size());
        Some(entry)
    }

    /// The next entry in this direction, if it is a turn.
    #[inline]
    pub(crate) fn peek(&mut self, direction: Direction, archive: &impl Archive) -> Option<Turn> {
        match self.entry(direction, archive)? {
            Entry::Read { version, .. } => Some(Turn::Read(*version)),
            Entry::Write { stamp, .. } => Some(Turn::Write(*stamp)),
            Entry::Branch(_) => None,
        }
    }

    /// Drops the turn that [`Turns::peek`] gave.
    #[inline]
    pub(crate) fn consume(&mut self, direction: Direction) {
        match if direction == Backward { self.open.back_mut() } else { self.open.front_mut() } {
            Some(Entry::Read { times, .. }) if *times > 1 => *times -= 1,
            _ => drop(self.remove(direction)),
        }
    }

    pub(crate) fn take_branch(
        &mut self,
        direction: Direction,
        archive: &impl Archive,
    ) -> Option<TurnLog> {
        self.entry(direction, archive)?;
        match self.remove(direction)? {
            Entry::Branch(log) => Some(*log),
            _ => None,
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.open.is_empty() && self.chunks.is_empty() && self.tail.is_empty()
    }

    /// The bytes counted against the memory limit.
    pub(crate) fn charged(&self) -> usize {
        self.charged
    }

    pub(crate) fn seal(&mut self, ticks: u64, exit: Exit, archive: &impl Archive) -> TurnLog {
        let mut tail = self.encode();
        if tail.len() > INLINE && archive.takes_chunks() {
            self.chunks.push_back(archive.put(&std::mem::take(&mut tail)));
        }
        let chunks = std::mem::take(&mut self.chunks).into();
        TurnLog { tape: Tape { chunks, tail }, ticks, exit }
    }

    /// Opens a log to be consumed in a direction. Going backward, turns can also be pushed on again.
    pub(crate) fn open(log: TurnLog, direction: Direction, archive: &impl Archive) -> Turns {
        let Tape { chunks, tail } = log.tape;
        let mut turns = Turns { chunks: chunks.into(), tail, ..Turns::default() };
        if direction == Backward && !turns.tail.is_empty() {
            turns.refill(Backward, archive);
        }
        turns
    }
}
