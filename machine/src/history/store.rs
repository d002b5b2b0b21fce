//! A file, or its image in memory, as a sequence of checksummed and compressed chunks.
//!
//! A chunk is known by its offset. Writers reserve their range with one atomic addition, so
//! threads stream to the same file without waiting for one another.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use parking_lot::{Mutex, RwLock};

use super::Error;

/// The stored length, the original length and the checksum, as little-endian `u32`s.
const HEADER: usize = 12;

/// No LZ4 block expands more than this.
const MAX_RATIO: usize = 255;

/// After a chunk that did not shrink, so many are stored without trying.
const REST: u32 = 15;
/// Marks the id of a slice.
const SLICE: u64 = 1 << 53;
const RECENT: usize = 8;

#[derive(Debug)]
enum Medium {
    File(File),
    Memory(RwLock<Vec<u8>>),
}

#[derive(Debug)]
pub struct Store {
    medium: Medium,
    length: AtomicU64,
    resting: AtomicU32,
    slices: Mutex<Slices>,
}

/// Parts of chunks that have ids of their own. They are in no file.
#[derive(Debug, Default)]
struct Slices {
    all: Vec<(u64, Range<usize>)>,
    /// The chunks read last, newest first. Neighbouring slices tend to be of the same few.
    recent: Vec<(u64, Vec<u8>)>,
}

impl Store {
    pub fn in_file(file: File) -> io::Result<Store> {
        let length = file.metadata()?.len().into();
        Ok(Store {
            medium: Medium::File(file),
            length,
            resting: 0.into(),
            slices: Mutex::default(),
        })
    }

    pub fn in_memory(bytes: Vec<u8>) -> Store {
        let length = (bytes.len() as u64).into();
        Store {
            medium: Medium::Memory(bytes.into()),
            length,
            resting: 0.into(),
            slices: Mutex::default(),
        }
    }

    pub fn length(&self) -> u64 {
        self.length.load(Relaxed)
    }

    pub(crate) fn is_in_memory(&self) -> bool {
        matches!(self.medium, Medium::Memory(_))
    }

    /// Appends bytes as they are, and returns their offset.
    pub fn append(&self, bytes: &[u8]) -> io::Result<u64> {
        let offset = self.length.fetch_add(bytes.len() as u64, Relaxed);
        match &self.medium {
            Medium::File(file) => positioned::write(file, bytes, offset)?,
            Medium::Memory(image) => {
                let (mut image, end) = (image.write(), offset as usize + bytes.len());
                let missing = end.saturating_sub(image.len());
                image.try_reserve(missing)?;
                image.extend(std::iter::repeat_n(0, missing));
                image[offset as usize..end].copy_from_slice(bytes);
            }
        }
        Ok(offset)
    }

    pub fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<(), Error> {
        if offset.checked_add(bytes.len() as u64).is_none_or(|end| end > self.length()) {
            return Err(Error::damaged("it refers to data beyond its end"));
        }
        match &self.medium {
            Medium::File(file) => positioned::read(file, bytes, offset).map_err(Error::Io),
            Medium::Memory(image) => {
                bytes.copy_from_slice(&image.read()[offset as usize..][..bytes.len()]);
                Ok(())
            }
        }
    }

    /// Appends a chunk. Returns its offset and the bytes it takes.
    pub fn put(&self, chunk: &[u8]) -> io::Result<(u64, usize)> {
        let mut frame = vec![0; HEADER];
        if !self.compress(chunk, &mut frame) {
            frame.truncate(HEADER);
            frame.extend(chunk);
        }
        let word = |length: usize| u32::try_from(length).map_err(io::Error::other);
        let (stored, original) = (word(frame.len() - HEADER)?, word(chunk.len())?);
        frame[..4].copy_from_slice(&stored.to_le_bytes());
        frame[4..8].copy_from_slice(&original.to_le_bytes());
        let sum = checksum(&frame[..8], &frame[HEADER..]);
        frame[8..HEADER].copy_from_slice(&sum.to_le_bytes());
        Ok((self.append(&frame)?, frame.len()))
    }

    fn compress(&self, chunk: &[u8], frame: &mut Vec<u8>) -> bool {
        if self.resting.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok() {
            return false;
        }
        frame.resize(HEADER + lz4_flex::block::get_maximum_output_size(chunk.len()), 0);
        match lz4_flex::block::compress_into(chunk, &mut frame[HEADER..]) {
            Ok(length) if length < chunk.len() / 4 * 3 => {
                frame.truncate(HEADER + length);
                true
            }
            _ => {
                self.resting.store(REST, Relaxed);
                false
            }
        }
    }

    pub(crate) fn length_of(&self, offset: u64) -> Result<usize, Error> {
        let mut original = [0; 4];
        self.read_at(offset + 4, &mut original).map(|()| u32::from_le_bytes(original) as usize)
    }

    /// An id for a part of a chunk.
    pub(crate) fn slice(&self, offset: u64, part: Range<usize>) -> u64 {
        let all = &mut self.slices.lock().all;
        all.push((offset, part));
        SLICE + all.len() as u64 - 1
    }

    /// Appends a chunk or a slice to `into`.
    pub(crate) fn get_any(&self, id: u64, into: &mut Vec<u8>) -> Result<(), Error> {
        let Some(index) = id.checked_sub(SLICE) else { return self.get(id, into).map(drop) };
        let Slices { all, recent } = &mut *self.slices.lock();
        let (offset, part) =
            all.get(index as usize).ok_or_else(|| Error::damaged("a chunk is missing"))?;
        let chunk = match recent.iter().position(|(known, _)| known == offset) {
            Some(at) => recent.remove(at).1,
            None => {
                let mut chunk = Vec::new();
                self.get(*offset, &mut chunk).map(|_| chunk)?
            }
        };
        into.extend(&chunk[part.clone()]);
        recent.insert(0, (*offset, chunk));
        recent.truncate(RECENT);
        Ok(())
    }

    /// Appends the chunk at `offset` to `into`, and returns the offset that follows the chunk.
    pub fn get(&self, offset: u64, into: &mut Vec<u8>) -> Result<u64, Error> {
        let damaged = || Error::damaged(format!("the chunk at byte {offset} fails its checksum"));
        let mut header = [0; HEADER];
        self.read_at(offset, &mut header)?;
        let word = |at: usize| u32::from_le_bytes(header[at..at + 4].try_into().expect("4 bytes"));
        let (stored, original) = (word(0) as usize, word(4) as usize);
        let end = offset + (HEADER + stored) as u64;
        if end > self.length() || stored > original || original > stored * MAX_RATIO {
            return Err(damaged());
        }
        let start = into.len();
        into.try_reserve(stored).map_err(|error| Error::Io(error.into()))?;
        into.resize(start + stored, 0);
        self.read_at(offset + HEADER as u64, &mut into[start..])?;
        if checksum(&header[..8], &into[start..]) != word(8) {
            return Err(damaged());
        }
        if stored < original {
            let packed = into.split_off(start);
            into.try_reserve(original).map_err(|error| Error::Io(error.into()))?;
            into.resize(start + original, 0);
            if lz4_flex::block::decompress_into(&packed, &mut into[start..]).ok() != Some(original)
            {
                return Err(damaged());
            }
        }
        Ok(end)
    }
}

fn checksum(lengths: &[u8], payload: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(lengths);
    hasher.update(payload);
    hasher.finalize()
}

#[cfg(unix)]
mod positioned {
    use std::os::unix::fs::FileExt;
    use std::{fs::File, io};

    pub(super) fn write(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
        file.write_all_at(bytes, offset)
    }

    pub(super) fn read(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
        file.read_exact_at(bytes, offset)
    }
}

#[cfg(not(unix))]
mod positioned {
    use std::fs::File;
    use std::io::{self, Read, Seek, SeekFrom, Write};

    /// A file has one cursor, so seeking and transferring must not be interleaved.
    static CURSOR: parking_lot::Mutex<()> = parking_lot::Mutex::new(());

    pub(super) fn write(mut file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
        let _cursor = CURSOR.lock();
        file.seek(SeekFrom::Start(offset))?;
        file.write_all(bytes)
    }

    pub(super) fn read(mut file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
        let _cursor = CURSOR.lock();
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(bytes)
    }
}
