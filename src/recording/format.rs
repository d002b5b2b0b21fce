//! The `.ebb` file: a header, chunks, a manifest and a footer. See docs/recordings.md.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Read};
use std::path::Path;

use ebbvm_machine::{self as machine, History, Status, Store, Tape, TurnLog};
use serde::{Deserialize, Serialize};

use crate::options::Inputs;
use crate::{Error, Program};

const MAGIC: &[u8; 8] = b"\x89EBB\r\n\x1a\n";
const VERSION: u32 = 1;
const HEADER: u64 = 12;
const FOOTER: u64 = 12;

/// Everything but `stacks` is durable: it means the same to every release.
#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    pub(super) name: String,
    pub(super) source: String,
    pub(super) inputs: Inputs,
    pub(super) status: Status,
    /// The seed of the run, if it had one. A replay needs none, but follows it where it can.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) seed: Option<u64>,
    /// The chunk with the turns of process 0.
    turns: u64,
    stacks: Stacks,
}

#[derive(Serialize, Deserialize)]
struct Stacks {
    fingerprint: String,
    /// The chunk with the stack of process 0.
    root: u64,
}

pub(super) fn is_recording(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

/// Reads a stream to its end, unless its start shows that it is no recording.
pub(super) fn drain(mut stream: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.by_ref().take(HEADER).read_to_end(&mut bytes)?;
    if is_recording(&bytes) {
        stream.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

/// Identifies the bytecode together with the way that the machine logs it. A needless change
/// costs only a replay.
fn fingerprint(program: &Program) -> String {
    let mut hasher = DefaultHasher::new();
    (
        env!("CARGO_PKG_VERSION"),
        machine::STACK_LAYOUT,
        &**program.bytecode,
        program.bytecode.pools.is_some(),
    )
        .hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

fn footer(manifest: u64) -> Vec<u8> {
    let offset = manifest.to_le_bytes();
    let sum = crc32fast::hash(&[MAGIC.as_slice(), &offset].concat());
    [offset.as_slice(), &sum.to_le_bytes()].concat()
}

pub(super) fn begin(store: &Store) -> io::Result<()> {
    store.append(&[MAGIC.as_slice(), &VERSION.to_le_bytes()].concat()).map(drop)
}

pub(super) fn finish(
    store: &Store,
    program: &Program,
    (status, seed): (Status, Option<u64>),
    history: &History,
) -> io::Result<()> {
    let (mut turns, mut stack) = (Vec::new(), Vec::new());
    history.turns.write(&mut turns);
    history.stack.write(&mut stack);
    let manifest = Manifest {
        name: program.source().name().into(),
        source: program.source().text().into(),
        inputs: Inputs::clone(&program.inputs),
        status,
        seed,
        turns: store.put(&turns)?.0,
        stacks: Stacks { fingerprint: fingerprint(program), root: store.put(&stack)?.0 },
    };
    let (offset, _) = store.put(&serde_json::to_vec(&manifest)?)?;
    store.append(&footer(offset)).map(drop)
}

pub(super) fn read(store: &Store, path: &Path) -> Result<(Manifest, TurnLog), Error> {
    let mut header = [0; HEADER as usize];
    let header = &mut header[..store.length().min(HEADER) as usize];
    store.read_at(0, header).map_err(Error::machine(path))?;
    let (magic, version) = header.split_at(header.len().min(MAGIC.len()));
    if magic.is_empty() || !MAGIC.starts_with(magic) {
        let advice = "make one with `ebb run FILE --record OUT.ebb`";
        return Err(Error::Recording(format!("{} is not a recording: {advice}", path.display())));
    }
    match version.try_into().map(u32::from_le_bytes) {
        Ok(newer) if newer > VERSION => Err(Error::Recording(format!(
            "{} is in the newer recording format {newer}, and this ebb reads format {VERSION}: upgrade ebb",
            path.display()
        ))),
        Ok(0) => Err(Error::damaged(path, "there is no format 0")),
        _ => read_core(store).map_err(Error::machine(path)),
    }
}

fn damaged(reason: &str) -> machine::Error {
    machine::Error::Damaged(reason.into())
}

/// Reads the chunk at `offset`, which `parse` must use up.
fn chunk<T>(
    store: &Store,
    offset: u64,
    parse: fn(&mut &[u8]) -> Option<T>,
) -> Result<T, machine::Error> {
    let mut bytes = Vec::new();
    store.get(offset, &mut bytes)?;
    let mut rest = bytes.as_slice();
    parse(&mut rest).filter(|_| rest.is_empty()).ok_or_else(|| damaged("its index is garbled"))
}

fn read_core(store: &Store) -> Result<(Manifest, TurnLog), machine::Error> {
    let cut_off = || damaged("its end is missing or garbled");
    let mut found = [0; FOOTER as usize];
    store.read_at(store.length().checked_sub(FOOTER).ok_or_else(cut_off)?, &mut found)?;
    let offset =
        u64::from_le_bytes(*found.first_chunk().expect("the footer starts with an offset"));
    if footer(offset) != found {
        return Err(cut_off());
    }
    let manifest: Manifest =
        chunk(store, offset, |bytes| serde_json::from_slice(std::mem::take(bytes)).ok())?;
    let turns = chunk(store, manifest.turns, TurnLog::read)?;
    Ok((manifest, turns))
}

/// The stack of process 0, if the stacks were made for the bytecode of `program`.
pub(super) fn read_stack(
    store: &Store,
    manifest: &Manifest,
    program: &Program,
) -> Result<Option<Tape>, machine::Error> {
    let fits = manifest.stacks.fingerprint == fingerprint(program);
    fits.then(|| chunk(store, manifest.stacks.root, Tape::read)).transpose()
}

/// Checks every chunk of a file whose header and footer are known to be good.
pub(super) fn verify(store: &Store) -> Result<(), machine::Error> {
    let (mut offset, mut bytes) = (HEADER, Vec::new());
    while offset < store.length() - FOOTER {
        bytes.clear();
        offset = store.get(offset, &mut bytes)?;
    }
    Ok(())
}
