//! The order of one process's shared accesses.
//!
//! This is the durable core of a recording: it depends on the language and on the text of its
//! library, and not on the bytecode.

use std::collections::VecDeque;

use super::archive::{Archive, CHUNK, INLINE};
use super::coding::{Encoder, decode, lane_of};
use super::entry::{Decision, Entry, Exit, TurnLog};
use super::stack::Tape;
use crate::direction::Direction::{self, Backward, Forward};
use crate::memory::Turn;

/// Once the entries take so many bytes, the older ones become a chunk.
const MOST_LOOSE: usize = 3 * CHUNK;

/// Of so many entries, one stays. A process that goes back a little then finds those at hand.
const ENTRIES_PER_KEPT: usize = 3;

/// Turns being written, or being consumed from one end.
#[derive(Clone, Debug, Default)]
pub(crate) struct Turns {
    /// The ids of the encoded chunks in the archive, oldest first.
    chunks: VecDeque<u64>,
    /// In a replay, the encoded entries that follow the chunks.
    tail: Vec<u8>,
    /// In a long run that only goes forward, the entries that follow the chunks. They are never taken back.
    encoder: Option<Box<Encoder>>,
    /// The entries that have not been encoded yet, or that have been decoded and not consumed.
    entries: VecDeque<Entry>,
    /// The bytes that `entries` take.
    size: usize,
    /// The bytes counted against the memory limit.
    charged: usize,
}

impl Turns {
    /// Appends a turn that was taken on the location at `address`.
    #[inline(always)]
    pub(crate) fn push(&mut self, turn: Turn, address: usize, archive: &impl Archive) {
        let lane = lane_of(address);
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

    /// The same outside any atomic block. In a run that only goes forward, the turn can be encoded at once.
    #[inline(always)]
    pub(crate) fn push_final(&mut self, turn: Turn, address: usize, archive: &impl Archive) {
        match &mut self.encoder {
            Some(encoder) if self.entries.is_empty() && encoder.len() < CHUNK => {
                encoder.add_turn(turn, lane_of(address))
            }
            _ => self.push_final_slowly(turn, address, archive),
        }
    }

    #[inline(never)]
    fn push_final_slowly(&mut self, turn: Turn, address: usize, archive: &impl Archive) {
        self.push(turn, address, archive);
        // Only a process that has filled a chunk is worth the memory of an encoder.
        if archive.only_grows() && !self.chunks.is_empty() {
            let encoder = self.encode(0);
            if encoder.len() < CHUNK {
                self.encoder = Some(encoder);
            } else {
                self.chunks.push_back(archive.put(&encoder.finish()));
            }
        }
    }

    pub(crate) fn push_branch(&mut self, log: TurnLog, archive: &impl Archive) {
        self.add(Entry::Branch(Box::new(log)), archive);
    }

    pub(crate) fn push_decision(&mut self, decision: Decision, archive: &impl Archive) {
        self.add(Entry::Decision(decision), archive);
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, entry: Entry, archive: &impl Archive) {
        self.size += entry.size();
        self.entries.push_back(entry);
        if self.size > self.charged || self.size > MOST_LOOSE {
            self.make_room(archive);
        }
    }

    /// Charges for growth ahead of need, and moves the entries to the archive once they fill a chunk.
    #[cold]
    #[inline(never)]
    fn make_room(&mut self, archive: &impl Archive) {
        if self.size > self.charged {
            archive.charge(2 * self.size - self.charged);
            self.charged = 2 * self.size;
        }
        if self.size > MOST_LOOSE && archive.takes_chunks() {
            let bytes = self.encode(self.entries.len() / ENTRIES_PER_KEPT).finish();
            self.chunks.push_back(archive.put(&bytes));
        }
    }

    /// Takes the encoder out, with all but the `kept` newest entries in it.
    fn encode(&mut self, kept: usize) -> Box<Encoder> {
        let mut encoder = self.encoder.take().unwrap_or_default();
        let count = self.entries.len() - kept;
        for entry in self.entries.range(..count) {
            self.size -= entry.size();
            encoder.add(entry);
        }
        self.entries.drain(..count);
        encoder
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
        let add = |entry: Entry| {
            self.size += entry.size();
            self.entries.push_back(entry);
        };
        if let Err(reason) = decode(&bytes, add) {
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
        let mut tail = self.encode(0).finish();
        if tail.len() > INLINE && archive.takes_chunks() {
            self.chunks.push_back(archive.put(&std::mem::take(&mut tail)));
        }
        let chunks = self.chunks.drain(..).map(|id| archive.settle(id)).collect();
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
