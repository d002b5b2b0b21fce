//! One process's part of the value and label stacks, interleaved as packed numbers.
//!
//! A number takes as few bytes as it can. In one byte it is offset by 64, and in more it is zigzag-coded.
//!
//! An entry of `n` bytes holds `7n` bits. Read as a little-endian integer, it starts with `n - 1`
//! zeros and a one, so its length is in its *last* byte. Pushing and popping are thus one
//! unaligned word each, and no loop.
//!
//! ```text
//!           first byte                        last byte (the top of the stack)
//! 1 byte                                      1xxxxxxx
//! 2 bytes                            xxxxxxxx 01xxxxxx
//! 3 bytes                   xxxxxxxx xxxxxxxx 001xxxxx
//! 8 bytes            xxxxxxxx  ...   xxxxxxxx 00000001
//! 9 bytes   the plain number, in eight bytes  00000000
//! ```

use super::archive::{Archive, CHUNK, INLINE};
use super::varint::{self, unzigzag, zigzag};

/// This goes into the fingerprint of recorded stacks. The rules decide most of what is pushed:
/// raise the number when a primitive or the packing changes the rest.
pub const STACK_LAYOUT: (u32, &str) = (5, include_str!("../../instructions.rules"));

/// So many zero bytes come before the first entry, so that a pop can always load a whole word.
const FLOOR: usize = 8;

/// The bit that marks an entry of one byte.
const ONE_BYTE: u8 = 0x80;

/// The entry of one byte that stands for 0.
const ZERO: i64 = 0xc0;

/// Codes below this fit in eight bytes together with their length.
const PACKED_LIMIT: u64 = 1 << 56;

/// The length of the entry for any other number.
const UNPACKED_LENGTH: usize = 9;

/// Most processes are short-lived, so a buffer starts with only so many bytes.
const SMALLEST_BUFFER: usize = 64;

/// A position between two entries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Point {
    pub(crate) chunk: usize,
    pub(crate) offset: usize,
}

/// A finished stack: chunks in the store, oldest first, and then the newest bytes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tape {
    pub(crate) chunks: Vec<u64>,
    pub(crate) tail: Vec<u8>,
}

impl Tape {
    /// The bytes that the tape holds in memory.
    pub(crate) fn size(&self) -> usize {
        size_of::<Tape>() + self.tail.len() + 8 * self.chunks.len()
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        varint::write(self.chunks.len() as u64, out);
        for id in &self.chunks {
            varint::write(*id, out);
        }
        varint::write(self.tail.len() as u64, out);
        out.extend(&self.tail);
    }

    pub fn read(input: &mut &[u8]) -> Option<Tape> {
        let count = varint::read(input)?;
        let chunks = (0..count).map(|_| varint::read(input)).collect::<Option<_>>()?;
        let length = usize::try_from(varint::read(input)?).ok()?;
        Some(Tape { chunks, tail: input.split_off(..length)?.to_vec() })
    }
}

/// A stack that is being pushed to or popped from. Only its newest entries are in memory.
#[derive(Clone, Debug)]
pub(crate) struct Stack {
    /// The ids of the older parts in the archive, oldest first.
    chunks: Vec<u64>,
    /// Entries fill `FLOOR..top`. No entry spans two chunks.
    buffer: Vec<u8>,
    top: usize,
}

impl Default for Stack {
    fn default() -> Self {
        Stack { chunks: Vec::new(), buffer: Vec::new(), top: FLOOR }
    }
}

impl Stack {
    #[inline(always)]
    pub(crate) fn push(&mut self, number: i64, archive: &impl Archive) {
        let code = zigzag(number);
        let top = self.top;
        // With one store for all arms, the processor can see that the next push loads what this one stored.
        self.top = match self.buffer.get_mut(top..).and_then(<[u8]>::first_chunk_mut::<8>) {
            Some(room) if (-64..64).contains(&number) => {
                room[0] = (ZERO + number) as u8;
                top + 1
            }
            Some(room) if code < PACKED_LIMIT => {
                // For numbers below 56, multiplying by 37/256 is the same as dividing by 7.
                let length = (((code | 1).ilog2() * 37) >> 8) + 1;
                *room = (code | 1 << (7 * length)).to_le_bytes();
                top + length as usize
            }
            _ => self.push_slowly(number, archive),
        };
    }

    /// Pushes when the buffer is full or the number is too large to pack, and gives the new top.
    #[cold]
    #[inline(never)]
    fn push_slowly(&mut self, number: i64, archive: &impl Archive) -> usize {
        self.reserve(UNPACKED_LENGTH, archive);
        if zigzag(number) < PACKED_LIMIT {
            self.push(number, archive);
        } else {
            self.append(&number.to_le_bytes());
            self.append(&[0]);
        }
        self.top
    }

    fn append(&mut self, bytes: &[u8]) {
        self.buffer[self.top..self.top + bytes.len()].copy_from_slice(bytes);
        self.top += bytes.len();
    }

    /// Makes room for so many bytes, by archiving a full chunk or by growing the buffer.
    fn reserve(&mut self, bytes: usize, archive: &impl Archive) {
        let limit = if archive.takes_chunks() { FLOOR + CHUNK } else { usize::MAX };
        if self.top + bytes > limit {
            self.spill(archive);
        }
        if self.top + bytes > self.buffer.len() {
            let needed = self.top + bytes;
            let size = (needed * 2).clamp(SMALLEST_BUFFER, limit.max(needed));
            archive.charge(size - self.buffer.len());
            self.buffer.resize(size, 0);
        }
    }

    /// Moves the entries of the buffer to the archive.
    fn spill(&mut self, archive: &impl Archive) {
        self.chunks.push(archive.put(&self.buffer[FLOOR..self.top]));
        self.top = FLOOR;
    }

    /// Pops a number. If there is none, reports the damage and gives 0.
    #[inline(always)]
    pub(crate) fn pop(&mut self, archive: &impl Archive) -> i64 {
        // The floor is all zeros, and so is never taken for an entry.
        if let Some(&byte @ ONE_BYTE..) = self.buffer.get(self.top.wrapping_sub(1)) {
            self.top -= 1;
            return i64::from(byte) - ZERO;
        }
        if let Some(word) = self.buffer.get(..self.top).and_then(<[u8]>::last_chunk) {
            let word = u64::from_le_bytes(*word);
            let length = word.leading_zeros() as usize + 1;
            if length <= 8 && length + FLOOR <= self.top {
                self.top -= length;
                // The first shift drops the length, and the second drops the entries below.
                return unzigzag(word << length >> (64 - 7 * length));
            }
        }
        self.pop_slowly(archive)
    }

    /// Pops when the buffer is empty or the entry is not packed.
    #[cold]
    #[inline(never)]
    fn pop_slowly(&mut self, archive: &impl Archive) -> i64 {
        if self.top == FLOOR && self.refill(archive) {
            return self.pop(archive);
        }
        match self.take(UNPACKED_LENGTH, archive).and_then(|bytes| bytes.split_last()) {
            Some((0, bytes)) => i64::from_le_bytes(bytes.try_into().expect("eight bytes")),
            _ => {
                archive.damaged("a history entry is missing");
                0
            }
        }
    }

    /// Loads the newest archived chunk into the empty buffer, and says whether there was one.
    fn refill(&mut self, archive: &impl Archive) -> bool {
        let Some(id) = self.chunks.pop() else { return false };
        let old_size = self.buffer.len();
        self.buffer.resize(FLOOR, 0);
        let found = archive.stack_chunk(id, &mut self.buffer);
        self.top = self.buffer.len();
        self.buffer.resize(old_size.max(self.top), 0);
        archive.charge(self.buffer.len() - old_size);
        found && self.top > FLOOR
    }

    /// Pops so many raw bytes, which must all be in one chunk.
    fn take(&mut self, count: usize, archive: &impl Archive) -> Option<&[u8]> {
        if count > 0 && self.top == FLOOR {
            self.refill(archive);
        }
        self.top = self.top.checked_sub(count).filter(|top| *top >= FLOOR)?;
        Some(self.buffer.get(self.top..self.top + count).unwrap_or_default())
    }

    /// The position of the top.
    pub(crate) fn point(&self) -> Point {
        Point { chunk: self.chunks.len(), offset: self.top - FLOOR }
    }

    /// An upper bound on the number of entries, each of which takes at least a byte.
    pub(crate) fn most_entries(&self) -> u64 {
        (self.chunks.len() * CHUNK + self.top - FLOOR) as u64
    }

    pub(crate) fn clear(&mut self) {
        self.chunks.clear();
        self.top = FLOOR;
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.most_entries() == 0
    }

    /// The bytes counted against the memory limit.
    pub(crate) fn charged(&self) -> usize {
        self.buffer.len()
    }

    /// Empties the stack into a tape. A short tail stays out of the archive.
    pub(crate) fn seal(&mut self, archive: &impl Archive) -> Tape {
        if self.top > FLOOR + INLINE && archive.takes_chunks() {
            self.spill(archive);
        }
        let tail = self.buffer.get(FLOOR..self.top).unwrap_or_default().to_vec();
        self.top = FLOOR;
        Tape { chunks: self.chunks.drain(..).map(|id| archive.settle(id)).collect(), tail }
    }

    /// The inverse of [`Stack::seal`].
    pub(crate) fn open(tape: Tape, archive: &impl Archive) -> Stack {
        let mut buffer = Vec::with_capacity(FLOOR + tape.tail.len());
        buffer.extend([0; FLOOR]);
        buffer.extend(tape.tail);
        archive.charge(buffer.len());
        Stack { chunks: tape.chunks, top: buffer.len(), buffer }
    }

    /// Pushes a child's whole stack, as `chunk ids, their count, tail, its length`.
    pub(crate) fn push_tape(&mut self, tape: &Tape, archive: &impl Archive) {
        for id in &tape.chunks {
            self.push(*id as i64, archive);
        }
        self.push(tape.chunks.len() as i64, archive);
        self.reserve(tape.tail.len(), archive);
        self.append(&tape.tail);
        self.push(tape.tail.len() as i64, archive);
    }

    /// The inverse of [`Stack::push_tape`]. Returns `None` if no tape is on top.
    pub(crate) fn pop_tape(&mut self, archive: &impl Archive) -> Option<Tape> {
        let length = usize::try_from(self.pop(archive)).ok()?;
        let tail = self.take(length, archive)?.to_vec();
        let count = self.pop(archive) as u64;
        if count > self.most_entries() {
            return None;
        }
        let mut chunks: Vec<u64> = (0..count).map(|_| self.pop(archive) as u64).collect();
        chunks.reverse();
        Some(Tape { chunks, tail })
    }
}
