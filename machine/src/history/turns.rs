//! The order of one process's shared accesses.
//!
//! This is the durable core of a recording: it depends on the language and on the text of its
//! library, and not on the bytecode.
//! Its encoding is part of the file format, which docs/recordings.md describes.
//! Each entry starts with a varint, its header:
//!
//! ```text
//!  63                                   5 4    2 1    0
//! +--------------------------------------+------+------+
//! | change in the lane's version, zigzag | lane | kind |
//! +--------------------------------------+------+------+
//! ```

use std::collections::VecDeque;

use super::archive::{Archive, CHUNK, INLINE};
use super::stack::Tape;
use super::varint::{self, unzigzag, zigzag};
use crate::direction::Direction::{self, Backward, Forward};
use crate::memory::{Stamp, Turn};

/// A version is coded as its difference from the last one in the same lane. The writer picks lanes
/// by address, so that different locations tend to get different ones.
const LANES: usize = 8;

const KIND_MASK: u64 = 0b11;
const LANE_SHIFT: u32 = 2;
const CHANGE_SHIFT: u32 = 5;

/// Once the entries take so many bytes, the older ones become a chunk.
const MOST_LOOSE: usize = 3 * CHUNK;

/// The newest entries stay, up to so many bytes. A process that goes back a little then finds them at hand.
const KEPT_LOOSE: usize = CHUNK;

// The kinds of entry.
const READ: u64 = 0;
const WRITE: u64 = 1;
const REPEATED_READ: u64 = 2;
/// An entry of this kind has no lane and no version. The rest of its header says what it is.
const OTHER: u64 = 3;

// The headers of those other entries.
const BRANCH: u64 = OTHER;
const BLOCK: u64 = 1 << LANE_SHIFT | OTHER;
const CHOICE: u64 = 2 << LANE_SHIFT | OTHER;
const MADE: u64 = 3 << LANE_SHIFT | OTHER;

const GARBLED: &str = "the order of shared accesses is garbled";
const UNKNOWN_KIND: &str = "it has a kind of entry that this ebb does not know";

/// Something that a process did which its code and its turns alone do not determine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decision {
    /// It entered an atomic block. The block's turns and choices come next.
    Block,
    Choice(i64),
    /// It made an object on the shared heap, which got this ordinal.
    Made(u64),
}

/// How a process's part of a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Exit {
    #[default]
    Finished = 0,
    Halted = 1,
    /// The process halted, and is the one that the run's report is about.
    Culprit = 2,
    /// The process is a daemon, which its `par` has ended.
    Dismissed = 3,
    /// An ancestor of the process was dismissed.
    Abandoned = 4,
}

impl Exit {
    /// Whether the process was ended where it stood, and the run went on.
    pub(crate) fn is_dismissal(self) -> bool {
        matches!(self, Exit::Dismissed | Exit::Abandoned)
    }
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
        let exit = match varint::read(input)? {
            0 => Exit::Finished,
            1 => Exit::Halted,
            2 => Exit::Culprit,
            3 => Exit::Dismissed,
            4 => Exit::Abandoned,
            _ => return None,
        };
        let ticks = varint::read(input)?;
        let tape = Tape::read(input)?;
        Some(TurnLog { tape, ticks, exit })
    }

    /// The bytes that the log holds in memory.
    pub(crate) fn size(&self) -> usize {
        16 + self.tape.size()
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Entry {
    /// Consecutive reads that saw the same version share one entry.
    Read {
        version: u64,
        lane: u8,
        times: u32,
    },
    Write {
        stamp: Stamp,
        lane: u8,
    },
    /// The whole log of one branch of a `par` that has merged.
    Branch(Box<TurnLog>),
    Decision(Decision),
}

impl Entry {
    pub(crate) fn size(&self) -> usize {
        match self {
            Entry::Branch(log) => size_of::<Entry>() + log.size(),
            _ => size_of::<Entry>(),
        }
    }
}

/// Turns being written, or being consumed from one end.
#[derive(Clone, Debug, Default)]
pub(crate) struct Turns {
    /// The ids of the encoded chunks in the archive, oldest first.
    chunks: VecDeque<u64>,
    /// In a replay, the encoded entries that follow the chunks.
    tail: Vec<u8>,
    /// The entries that have not been encoded yet, or that have been decoded and not consumed.
    entries: VecDeque<Entry>,
    /// The bytes that `entries` take.
    size: usize,
    /// The bytes counted against the memory limit.
    charged: usize,
}

impl Turns {
    /// Appends a turn that was taken on the location at `address`.
    #[inline]
    pub(crate) fn push(&mut self, turn: Turn, address: usize, archive: &impl Archive) {
        let lane = (address / 16 % LANES) as u8;
        let entry = match (turn, self.entries.back_mut()) {
            (Turn::Read(seen), Some(Entry::Read { version, times, .. }))
                if seen == *version && *times < u32::MAX =>
            {
                *times += 1;
                return;
            }
            (Turn::Read(version), _) => Entry::Read { version, lane, times: 1 },
            (Turn::Write(stamp), _) => Entry::Write { stamp, lane },
        };
        self.add(entry, archive);
    }

    pub(crate) fn push_branch(&mut self, log: TurnLog, archive: &impl Archive) {
        self.add(Entry::Branch(Box::new(log)), archive);
    }

    pub(crate) fn push_decision(&mut self, decision: Decision, archive: &impl Archive) {
        self.add(Entry::Decision(decision), archive);
    }

    #[inline]
    pub(crate) fn add(&mut self, entry: Entry, archive: &impl Archive) {
        self.size += entry.size();
        self.entries.push_back(entry);
        if self.size > self.charged || self.size > MOST_LOOSE {
            self.make_room(archive);
        }
    }

    /// Charges for growth ahead of need, and moves the entries to the archive once they fill a chunk.
    #[cold]
    fn make_room(&mut self, archive: &impl Archive) {
        if self.size > self.charged {
            archive.charge(2 * self.size - self.charged);
            self.charged = 2 * self.size;
        }
        if self.size > MOST_LOOSE && archive.takes_chunks() {
            let bytes = self.encode(KEPT_LOOSE);
            self.chunks.push_back(archive.put(&bytes));
        }
    }

    /// Takes the oldest entries out until at most `kept` bytes of them are left, and makes a chunk of those.
    fn encode(&mut self, kept: usize) -> Vec<u8> {
        let mut out = Vec::with_capacity(self.entries.len() * 2);
        let mut last_versions = [0u64; LANES];
        let mut header = |kind: u64, lane: u8, version: u64| {
            let last_version = &mut last_versions[lane as usize];
            let change = version.wrapping_sub(*last_version);
            *last_version = version;
            zigzag(change as i64) << CHANGE_SHIFT | u64::from(lane) << LANE_SHIFT | kind
        };
        let mut last_ordinal = 0;
        while self.size > kept
            && let Some(entry) = self.entries.pop_front()
        {
            self.size -= entry.size();
            match entry {
                Entry::Read { version, lane, times: 1 } => {
                    varint::write(header(READ, lane, version), &mut out);
                }
                Entry::Read { version, lane, times } => {
                    varint::write(header(REPEATED_READ, lane, version), &mut out);
                    varint::write(times.into(), &mut out);
                }
                Entry::Write { stamp, lane } => {
                    varint::write(header(WRITE, lane, stamp.version()), &mut out);
                    varint::write(stamp.reads(), &mut out);
                }
                Entry::Decision(Decision::Block) => varint::write(BLOCK, &mut out),
                Entry::Decision(Decision::Choice(value)) => {
                    varint::write(CHOICE, &mut out);
                    varint::write(zigzag(value), &mut out);
                }
                Entry::Decision(Decision::Made(ordinal)) => {
                    varint::write(MADE, &mut out);
                    varint::write(zigzag(ordinal.wrapping_sub(last_ordinal) as i64), &mut out);
                    last_ordinal = ordinal;
                }
                Entry::Branch(log) => {
                    varint::write(BRANCH, &mut out);
                    log.write(&mut out);
                }
            }
        }
        out
    }

    /// Appends the entries of one chunk. If the bytes are malformed, it says how.
    fn decode(&mut self, mut input: &[u8]) -> Result<(), &'static str> {
        let number = |input: &mut &[u8]| varint::read(input).ok_or(GARBLED);
        let mut last_versions = [0u64; LANES];
        let mut last_ordinal = 0u64;
        while !input.is_empty() {
            let header = number(&mut input)?;
            let lane = (header >> LANE_SHIFT) as u8 % LANES as u8;
            let change = unzigzag(header >> CHANGE_SHIFT);
            let version = last_versions[lane as usize].wrapping_add(change as u64);
            last_versions[lane as usize] = version;
            let entry = match header & KIND_MASK {
                READ => Entry::Read { version, lane, times: 1 },
                REPEATED_READ => {
                    let times = u32::try_from(number(&mut input)?).map_err(|_| GARBLED)?;
                    if times == 0 {
                        return Err(GARBLED);
                    }
                    Entry::Read { version, lane, times }
                }
                WRITE => {
                    let reads = number(&mut input)?;
                    Entry::Write { stamp: Stamp::new(version, reads), lane }
                }
                _ => match header {
                    BRANCH => Entry::Branch(Box::new(TurnLog::read(&mut input).ok_or(GARBLED)?)),
                    BLOCK => Entry::Decision(Decision::Block),
                    CHOICE => Entry::Decision(Decision::Choice(unzigzag(number(&mut input)?))),
                    MADE => {
                        let change = unzigzag(number(&mut input)?);
                        last_ordinal = last_ordinal.wrapping_add_signed(change);
                        Entry::Decision(Decision::Made(last_ordinal))
                    }
                    _ => return Err(UNKNOWN_KIND),
                },
            };
            self.size += entry.size();
            self.entries.push_back(entry);
        }
        Ok(())
    }

    /// Decodes the next chunk in this direction. The tail counts as the last chunk.
    #[cold]
    fn refill(&mut self, direction: Direction, archive: &impl Archive) {
        let mut bytes = Vec::new();
        let tail_is_next = direction == Backward || self.chunks.is_empty();
        if tail_is_next && !self.tail.is_empty() {
            bytes = std::mem::take(&mut self.tail);
        } else {
            let next_chunk = match direction {
                Forward => self.chunks.pop_front(),
                Backward => self.chunks.pop_back(),
            };
            let Some(id) = next_chunk else { return };
            if !archive.turn_chunk(id, &mut bytes) {
                return;
            }
        }
        if let Err(reason) = self.decode(&bytes) {
            archive.damaged(reason);
        }
    }

    /// The next entry in this direction, which may first have to be decoded.
    #[inline]
    fn next_entry(&mut self, direction: Direction, archive: &impl Archive) -> Option<&mut Entry> {
        if self.entries.is_empty() {
            self.refill(direction, archive);
        }
        self.next_decoded(direction)
    }

    #[inline]
    fn next_decoded(&mut self, direction: Direction) -> Option<&mut Entry> {
        match direction {
            Forward => self.entries.front_mut(),
            Backward => self.entries.back_mut(),
        }
    }

    fn remove(&mut self, direction: Direction) -> Option<Entry> {
        let entry = match direction {
            Forward => self.entries.pop_front()?,
            Backward => self.entries.pop_back()?,
        };
        self.size -= entry.size();
        Some(entry)
    }

    /// The next entry in this direction, if it is a turn.
    #[inline]
    pub(crate) fn peek(&mut self, direction: Direction, archive: &impl Archive) -> Option<Turn> {
        match self.next_entry(direction, archive)? {
            Entry::Read { version, .. } => Some(Turn::Read(*version)),
            Entry::Write { stamp, .. } => Some(Turn::Write(*stamp)),
            Entry::Branch(_) | Entry::Decision(_) => None,
        }
    }

    /// Drops the turn that [`Turns::peek`] gave.
    #[inline]
    pub(crate) fn consume(&mut self, direction: Direction) {
        match self.next_decoded(direction) {
            Some(Entry::Read { times, .. }) if *times > 1 => *times -= 1,
            _ => drop(self.remove(direction)),
        }
    }

    /// Removes the next entry in this direction, and returns its log if it is a branch.
    pub(crate) fn take_branch(
        &mut self,
        direction: Direction,
        archive: &impl Archive,
    ) -> Option<TurnLog> {
        match self.take(direction, archive)? {
            Entry::Branch(log) => Some(*log),
            _ => None,
        }
    }

    /// Removes the next entry in this direction, if it is a decision.
    pub(crate) fn take_decision(
        &mut self,
        direction: Direction,
        archive: &impl Archive,
    ) -> Option<Decision> {
        let Entry::Decision(decision) = *self.next_entry(direction, archive)? else { return None };
        self.remove(direction);
        Some(decision)
    }

    /// Removes the next entry in this direction, whatever it is.
    pub(crate) fn take(&mut self, direction: Direction, archive: &impl Archive) -> Option<Entry> {
        self.next_entry(direction, archive)?;
        self.remove(direction)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty() && self.chunks.is_empty() && self.tail.is_empty()
    }

    /// The bytes counted against the memory limit.
    pub(crate) fn charged(&self) -> usize {
        self.charged
    }

    /// Finishes the log of a process that has ended. A short tail stays out of the archive.
    pub(crate) fn seal(&mut self, ticks: u64, exit: Exit, archive: &impl Archive) -> TurnLog {
        let mut tail = self.encode(0);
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
