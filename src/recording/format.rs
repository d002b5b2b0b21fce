//! The `.ebb` file. docs/recordings.md describes it in full.
//!
//! ```text
//! | magic, version | chunks of history ... | turns | stack | manifest | offset of manifest, CRC |
//!       header                               of process 0     JSON              footer
//! ```
//!
//! History streams into the file during the run, so the index comes last, and a reader starts
//! from the footer.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Read};
use std::path::Path;

use ebbvm_machine::{self as machine, Ending, History, Manner, Store, Tape, TurnLog};

use super::magic::{MAGIC, is_recording};
use super::manifest::{self, Manifest, Stacks};
use crate::compile_options::Inputs;
use crate::{Error, Program};

/// The format of new recordings. All earlier ones are read too.
const VERSION: u32 = 2;
const HEADER_BYTES: u64 = 12;
const FOOTER_BYTES: u64 = 12;

/// Reads a stream to its end, unless its start shows that it is no recording.
pub(super) fn read_stream(mut stream: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.by_ref().take(HEADER_BYTES).read_to_end(&mut bytes)?;
    if is_recording(&bytes) {
        stream.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

/// Identifies the bytecode together with the way that the machine logs it. A needless change
/// costs only a replay.
fn fingerprint(program: &Program) -> String {
    let mut hasher = DefaultHasher::new();
    env!("CARGO_PKG_VERSION").hash(&mut hasher);
    machine::STACK_LAYOUT.hash(&mut hasher);
    (**program.bytecode).hash(&mut hasher);
    program.bytecode.pools.is_some().hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

fn footer(manifest_offset: u64) -> Vec<u8> {
    let offset = manifest_offset.to_le_bytes();
    let sum = crc32fast::hash(&[MAGIC.as_slice(), &offset].concat());
    [offset.as_slice(), &sum.to_le_bytes()].concat()
}

/// Writes the header.
pub(super) fn begin(store: &Store) -> io::Result<()> {
    store.append(&[MAGIC.as_slice(), &VERSION.to_le_bytes()].concat()).map(drop)
}

/// Writes everything that follows the chunks of history.
pub(super) fn finish(
    store: &Store,
    program: &Program,
    ending: &Ending,
    manner: Manner,
    history: &History,
) -> io::Result<()> {
    let mut turns = Vec::new();
    history.turns.write(&mut turns);
    let (turns_offset, _) = store.put(&turns)?;
    let stacks = if manner.is_light { None } else { Some(put_stack(store, program, history)?) };
    let manifest = Manifest {
        features: manifest::feature_names(&program.bytecode, ending.status),
        name: program.source().name().into(),
        source: program.source().text().into(),
        inputs: Inputs::clone(&program.inputs),
        library: program.inputs.library_text().map(String::from),
        status: ending.status,
        hang: ending.hang.clone(),
        seed: manner.seed,
        turns: turns_offset,
        stacks,
    };
    let (offset, _) = store.put(&serde_json::to_vec(&manifest)?)?;
    store.append(&footer(offset)).map(drop)
}

fn put_stack(store: &Store, program: &Program, history: &History) -> io::Result<Stacks> {
    let mut stack = Vec::new();
    history.stack.write(&mut stack);
    let (root, _) = store.put(&stack)?;
    Ok(Stacks { fingerprint: fingerprint(program), root })
}

/// Checks the header, and reads the durable part: the manifest and the turns of process 0.
pub(super) fn read(store: &Store, path: &Path) -> Result<(Manifest, TurnLog), Error> {
    let mut header = [0; HEADER_BYTES as usize];
    let header = &mut header[..store.length().min(HEADER_BYTES) as usize];
    store.read_at(0, header).map_err(Error::machine(path))?;
    let (magic, version) = header.split_at(header.len().min(MAGIC.len()));
    // A file that ends within the magic is a recording that was cut off, and is reported so below.
    if magic.is_empty() || !MAGIC.starts_with(magic) {
        let advice = "make one with `ebb run FILE --record OUT.ebb`";
        return Err(Error::Recording(format!("{} is not a recording: {advice}", path.display())));
    }
    match version.try_into().map(u32::from_le_bytes) {
        Ok(newer) if newer > VERSION => Err(Error::Recording(format!(
            "{} is in the newer recording format {newer}, and this ebb reads formats up to {VERSION}: upgrade ebb",
            path.display()
        ))),
        Ok(0) => Err(Error::damaged(path, "there is no format 0")),
        version => {
            let json = read_manifest(store).map_err(Error::machine(path))?;
            let version = version.expect("a file with a footer has a whole header");
            let manifest = Manifest::parse(json, version, path)?;
            let turns = read_chunk(store, manifest.turns, TurnLog::read);
            Ok((manifest, turns.map_err(Error::machine(path))?))
        }
    }
}

fn damaged(reason: &str) -> machine::Error {
    machine::Error::Damaged(reason.into())
}

/// Reads the chunk at `offset`, which `parse` must use up.
fn read_chunk<T>(
    store: &Store,
    offset: u64,
    parse: fn(&mut &[u8]) -> Option<T>,
) -> Result<T, machine::Error> {
    let mut bytes = Vec::new();
    store.get(offset, &mut bytes)?;
    let mut rest = bytes.as_slice();
    parse(&mut rest).filter(|_| rest.is_empty()).ok_or_else(|| damaged("its index is garbled"))
}

/// Reads the JSON that the footer leads to.
fn read_manifest(store: &Store) -> Result<serde_json::Value, machine::Error> {
    let cut_off = || damaged("its end is missing or garbled");
    let mut found = [0; FOOTER_BYTES as usize];
    let footer_offset = store.length().checked_sub(FOOTER_BYTES).ok_or_else(cut_off)?;
    store.read_at(footer_offset, &mut found)?;
    let offset =
        u64::from_le_bytes(*found.first_chunk().expect("the footer starts with an offset"));
    if footer(offset) != found {
        return Err(cut_off());
    }
    read_chunk(store, offset, |bytes| serde_json::from_slice(std::mem::take(bytes)).ok())
}

/// The stack of process 0, if there are stacks and they were made for the bytecode of `program`.
pub(super) fn read_stack(
    store: &Store,
    manifest: &Manifest,
    program: &Program,
) -> Result<Option<Tape>, machine::Error> {
    let stacks =
        manifest.stacks.as_ref().filter(|stacks| stacks.fingerprint == fingerprint(program));
    stacks.map(|stacks| read_chunk(store, stacks.root, Tape::read)).transpose()
}

/// Checks every chunk of a file whose header and footer are known to be good.
pub(super) fn verify(store: &Store) -> Result<(), machine::Error> {
    let mut offset = HEADER_BYTES;
    let mut bytes = Vec::new();
    while offset < store.length() - FOOTER_BYTES {
        bytes.clear();
        offset = store.get(offset, &mut bytes)?;
    }
    Ok(())
}
