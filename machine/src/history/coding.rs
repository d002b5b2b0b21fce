//! Turns as bytes. This is part of the file format, which docs/recordings.md describes.
//!
//! Each entry starts with a varint, its header:
//!
//! ```text
//!  63                                   5 4    2 1    0
//! +--------------------------------------+------+------+
//! | change in the lane's version, zigzag | lane | kind |
//! +--------------------------------------+------+------+
//! ```

use super::entry::{Decision, Entry, TurnLog};
use super::varint::{self, unzigzag, zigzag};
use crate::memory::{Stamp, Turn};

/// A version is coded as its difference from the last one in the same lane. The writer picks lanes
/// by address, so that different locations tend to get different ones.
const LANES: usize = 8;

const KIND_MASK: u64 = 0b11;
const LANE_SHIFT: u32 = 2;
const CHANGE_SHIFT: u32 = 5;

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

/// The lane for the location at a machine address.
#[inline(always)]
pub(super) fn lane_of(address: usize) -> u8 {
    (address / 16 % LANES) as u8
}

/// A chunk in the making.
#[derive(Clone, Debug, Default)]
pub(super) struct Encoder {
    bytes: Vec<u8>,
    last_versions: [u64; LANES],
    last_ordinal: u64,
    /// The last entry, if that is a read. It is not in the bytes yet, since more like it may follow.
    reads: Reads,
}

#[derive(Clone, Copy, Debug, Default)]
struct Reads {
    version: u64,
    lane: u8,
    times: u32,
}

impl Encoder {
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.bytes.len()
    }

    #[inline(always)]
    pub(super) fn add_turn(&mut self, turn: Turn, lane: u8) {
        match turn {
            Turn::Read(version)
                if version == self.reads.version && (1..u32::MAX).contains(&self.reads.times) =>
            {
                self.reads.times += 1
            }
            Turn::Read(version) => {
                self.end_reads();
                self.reads = Reads { version, lane, times: 1 };
            }
            Turn::Write(stamp) => {
                self.end_reads();
                self.write_header(WRITE, lane, stamp.version());
                self.write(stamp.reads());
            }
        }
    }

    #[inline]
    pub(super) fn add(&mut self, entry: &Entry) {
        self.end_reads();
        match *entry {
            Entry::Read { version, lane, times } => self.reads = Reads { version, lane, times },
            Entry::Write { stamp, lane } => self.add_turn(Turn::Write(stamp), lane),
            Entry::Decision(Decision::Block) => self.write(BLOCK),
            Entry::Decision(Decision::Choice(value)) => {
                self.write(CHOICE);
                self.write(zigzag(value));
            }
            Entry::Decision(Decision::Made(ordinal)) => {
                self.write(MADE);
                self.write(zigzag(ordinal.wrapping_sub(self.last_ordinal) as i64));
                self.last_ordinal = ordinal;
            }
            Entry::Branch(ref log) => {
                self.write(BRANCH);
                log.write(&mut self.bytes);
            }
        }
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        self.end_reads();
        self.bytes
    }

    #[inline(always)]
    fn end_reads(&mut self) {
        let Reads { version, lane, times } = self.reads;
        self.reads.times = 0;
        if times == 1 {
            self.write_header(READ, lane, version);
        } else if times > 1 {
            self.write_header(REPEATED_READ, lane, version);
            self.write(times.into());
        }
    }

    #[inline(always)]
    fn write_header(&mut self, kind: u64, lane: u8, version: u64) {
        let last_version =
            std::mem::replace(&mut self.last_versions[lane as usize % LANES], version);
        let change = zigzag(version.wrapping_sub(last_version) as i64);
        self.write(change << CHANGE_SHIFT | u64::from(lane) << LANE_SHIFT | kind);
    }

    #[inline(always)]
    fn write(&mut self, number: u64) {
        varint::write(number, &mut self.bytes);
    }
}

/// Shows `add` the entries of one chunk. If the bytes are malformed, it says how.
pub(super) fn decode(mut input: &[u8], mut add: impl FnMut(Entry)) -> Result<(), &'static str> {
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
        add(entry);
    }
    Ok(())
}
