//! A file, or its image in memory, as a sequence of checksummed and compressed chunks.
//!
//! A chunk is known by its offset. Writers reserve their range with one atomic addition, so
//! threads stream to the same file without waiting for one another.
//!
//! ```text
//! 0               4                 8          12
//! +---------------+-----------------+----------+------------------+
//! | stored length | original length | checksum | the stored bytes |
//! +---------------+-----------------+----------+------------------+
//! ```
//!
//! The three numbers are little-endian. The stored bytes are an LZ4 block if they are fewer than
//! the original ones, and otherwise are those. The checksum is a CRC-32 of all the rest.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use parking_lot::{Mutex, RwLock};

use super::error::Error;

/// The length of a chunk's header, and the offsets of its fields.
const HEADER: usize = 12;
const STORED_LENGTH: usize = 0;
const ORIGINAL_LENGTH: usize = 4;
const CHECKSUM: usize = 8;

/// No LZ4 block expands more than this.
const MAX_RATIO: usize = 255;

/// After a chunk that did not shrink, so many are stored with no attempt to compress them.
const COMPRESSION_BACKOFF: u32 = 15;

/// The ids of slices start here, far above any offset.
const FIRST_SLICE_ID: u64 = 1 << 53;

/// So many chunks are kept in memory for reading slices.
const CACHED_CHUNKS: usize = 8;

#[derive(Debug)]
enum Medium {
    File(File),
    Memory(RwLock<Vec<u8>>),
}

/// An append-only sequence of chunks, which threads can share.
#[derive(Debug)]
pub struct Store {
    medium: Medium,
    /// The folder of its file, if that is a temporary one.
    temporary_folder: Option<PathBuf>,
    length: AtomicU64,
    /// How many more chunks are to be stored with no attempt to compress them.
    backoff: AtomicU32,
    slices: Mutex<Slices>,
}

/// Parts of chunks that have ids of their own. They are in no file.
#[derive(Debug, Default)]
struct Slices {
    all: Vec<ChunkSlice>,
    /// The chunks read last, newest first. Neighbouring slices tend to be of the same few.
    cache: Vec<CachedChunk>,
}

#[derive(Debug)]
struct ChunkSlice {
    /// The offset of the chunk.
    offset: u64,
    part: Range<usize>,
}

#[derive(Debug)]
struct CachedChunk {
    offset: u64,
    bytes: Vec<u8>,
}

impl Store {
    pub fn in_file(file: File) -> io::Result<Store> {
        let length = file.metadata()?.len();
        Ok(Store::new(Medium::File(file), length))
    }

    /// A store in an empty file of this folder, which counts against the limit on temporary disk.
    pub fn temporary(file: File, folder: PathBuf) -> Store {
        Store { temporary_folder: Some(folder), ..Store::new(Medium::File(file), 0) }
    }

    pub(crate) fn is_temporary(&self) -> bool {
        self.temporary_folder.is_some()
    }

    /// A temporary file has no name that a user would know, so its errors name the folder.
    fn locate(&self, error: io::Error) -> io::Error {
        let Some(folder) = &self.temporary_folder else { return error };
        let message = format!("cannot write a temporary file in {}: {error}", folder.display());
        io::Error::new(error.kind(), message)
    }

    pub fn in_memory(bytes: Vec<u8>) -> Store {
        let length = bytes.len() as u64;
        Store::new(Medium::Memory(bytes.into()), length)
    }

    fn new(medium: Medium, length: u64) -> Store {
        Store {
            medium,
            temporary_folder: None,
            length: length.into(),
            backoff: 0.into(),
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
            Medium::File(file) => {
                positioned::write(file, bytes, offset).map_err(|error| self.locate(error))?
            }
            Medium::Memory(image) => {
                let mut image = image.write();
                let end = offset as usize + bytes.len();
                let missing = end.saturating_sub(image.len());
                image.try_reserve(missing)?;
                image.extend(std::iter::repeat_n(0, missing));
                image[offset as usize..end].copy_from_slice(bytes);
            }
        }
        Ok(offset)
    }

    /// Waits until all of it is on the disk.
    pub fn sync(&self) -> io::Result<()> {
        match &self.medium {
            Medium::File(file) => file.sync_all(),
            Medium::Memory(_) => Ok(()),
        }
    }

    /// Drops all behind `length`. No run may be using the store.
    pub fn truncate(&self, length: u64) -> io::Result<()> {
        if self.length.fetch_min(length, Relaxed) > length {
            match &self.medium {
                Medium::File(file) => file.set_len(length)?,
                Medium::Memory(image) => image.write().truncate(length as usize),
            }
        }
        Ok(())
    }

    /// Fills `bytes` from an offset, with no regard to chunks.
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
        let stored = u32::try_from(frame.len() - HEADER).map_err(io::Error::other)?;
        let original = u32::try_from(chunk.len()).map_err(io::Error::other)?;
        set_field(&mut frame, STORED_LENGTH, stored);
        set_field(&mut frame, ORIGINAL_LENGTH, original);
        let sum = checksum(&frame[..CHECKSUM], &frame[HEADER..]);
        set_field(&mut frame, CHECKSUM, sum);
        Ok((self.append(&frame)?, frame.len()))
    }

    /// Compresses a chunk into `frame`, after the header. Says whether that saved a quarter.
    fn compress(&self, chunk: &[u8], frame: &mut Vec<u8>) -> bool {
        let count_down = |left: u32| left.checked_sub(1);
        if self.backoff.fetch_update(Relaxed, Relaxed, count_down).is_ok() {
            return false;
        }
        frame.resize(HEADER + lz4_flex::block::get_maximum_output_size(chunk.len()), 0);
        match lz4_flex::block::compress_into(chunk, &mut frame[HEADER..]) {
            Ok(length) if length < chunk.len() / 4 * 3 => {
                frame.truncate(HEADER + length);
                true
            }
            _ => {
                self.backoff.store(COMPRESSION_BACKOFF, Relaxed);
                false
            }
        }
    }

    /// The original length of the chunk at `offset`.
    pub(crate) fn length_of(&self, offset: u64) -> Result<usize, Error> {
        let mut original = [0; 4];
        self.read_at(offset + ORIGINAL_LENGTH as u64, &mut original)?;
        Ok(u32::from_le_bytes(original) as usize)
    }

    /// Makes an id for a part of a chunk.
    pub(crate) fn slice(&self, offset: u64, part: Range<usize>) -> u64 {
        let all = &mut self.slices.lock().all;
        all.push(ChunkSlice { offset, part });
        FIRST_SLICE_ID + all.len() as u64 - 1
    }

    /// Appends a chunk or a slice to `into`.
    pub(crate) fn get_any(&self, id: u64, into: &mut Vec<u8>) -> Result<(), Error> {
        let Some(index) = id.checked_sub(FIRST_SLICE_ID) else {
            self.get(id, into)?;
            return Ok(());
        };
        let Slices { all, cache } = &mut *self.slices.lock();
        let slice = all.get(index as usize).ok_or_else(|| Error::damaged("a chunk is missing"))?;
        let chunk = match cache.iter().position(|chunk| chunk.offset == slice.offset) {
            Some(position) => cache.remove(position),
            None => {
                let mut bytes = Vec::new();
                self.get(slice.offset, &mut bytes)?;
                CachedChunk { offset: slice.offset, bytes }
            }
        };
        into.extend(&chunk.bytes[slice.part.clone()]);
        cache.insert(0, chunk);
        cache.truncate(CACHED_CHUNKS);
        Ok(())
    }

    /// Appends the chunk at `offset` to `into`, and returns the offset that follows the chunk.
    pub fn get(&self, offset: u64, into: &mut Vec<u8>) -> Result<u64, Error> {
        let damaged = || Error::damaged(format!("the chunk at byte {offset} fails its checksum"));
        let mut header = [0; HEADER];
        self.read_at(offset, &mut header)?;
        let stored = field(&header, STORED_LENGTH) as usize;
        let original = field(&header, ORIGINAL_LENGTH) as usize;
        let end = offset + (HEADER + stored) as u64;
        if end > self.length() || stored > original || original > stored * MAX_RATIO {
            return Err(damaged());
        }
        let start = into.len();
        into.try_reserve(stored).map_err(|error| Error::Io(error.into()))?;
        into.resize(start + stored, 0);
        self.read_at(offset + HEADER as u64, &mut into[start..])?;
        if checksum(&header[..CHECKSUM], &into[start..]) != field(&header, CHECKSUM) {
            return Err(damaged());
        }
        if stored < original {
            let packed = into.split_off(start);
            into.try_reserve(original).map_err(|error| Error::Io(error.into()))?;
            into.resize(start + original, 0);
            let unpacked = lz4_flex::block::decompress_into(&packed, &mut into[start..]);
            if unpacked.ok() != Some(original) {
                return Err(damaged());
            }
        }
        Ok(end)
    }
}

fn field(header: &[u8], offset: usize) -> u32 {
    u32::from_le_bytes(header[offset..offset + 4].try_into().expect("a field has four bytes"))
}

fn set_field(header: &mut [u8], offset: usize, value: u32) {
    header[offset..offset + 4].copy_from_slice(&value.to_le_bytes());
}

fn checksum(lengths: &[u8], payload: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(lengths);
    hasher.update(payload);
    hasher.finalize()
}

/// Reading and writing at an offset, from several threads at once.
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
