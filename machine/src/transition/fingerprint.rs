//! A state as a 128-bit number: the sum of a share for each process, for the output and for the heap.
//!
//! The share of a suspended process is a sum over its words, so that a descendant's write changes it
//! in constant time. That of a leaf is a hash of its words in order, *sealed* with its name.
//!
//! It leaves out what cannot affect the future, such as stamps and the holders of locks. A reference
//! counts here only with its kind, and the [shape](super::shape) of the heap has the rest.

use std::sync::atomic::Ordering::Relaxed;

use super::liveness::{LiveSlot, Liveness};
use crate::bytecode::{Bytecode, Entered};
use crate::memory::{Location, Reference, WordAddress};
use crate::process::Process;

/// The positions of a process's frames count down from this address, which no word of memory has.
const FRAMES: i64 = i64::MAX;

/// The odd constants of each half of a hash.
const KEYS: [[u64; 4]; 2] = [
    [0x243f_6a88_85a3_08d3, 0x9e37_79b9_7f4a_7c15, 0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb],
    [0x1319_8a2e_0370_7344, 0xd6e8_feb8_6659_fd93, 0xc2b2_ae3d_27d4_eb4f, 0xff51_afd7_ed55_8ccd],
];

/// Mixes the high and the low bits of a product.
#[inline(always)]
pub(super) fn fold(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    product as u64 ^ (product >> 64) as u64
}

/// The share of one word.
#[inline]
pub(super) fn of_word(location: Location, value: i64) -> u128 {
    let [low, high] = KEYS.map(|[a, b, c, d]| {
        let place = fold(location.owner.0 as u64 ^ a, b).wrapping_add(location.address.0 as u64);
        fold(fold(fold(place, c) ^ value as u64, d) ^ a, b)
    });
    u128::from(high) << 64 | u128::from(low)
}

/// A word without the ordinal of the object that it refers to, if it does.
#[inline(always)]
pub(super) fn unnumbered(word: i64, may_refer: bool) -> i64 {
    match Reference::of(word) {
        Some(reference) if may_refer => reference.first_of_kind().word(),
        _ => word,
    }
}

/// A hash of a series of words.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Digest([u64; 2]);

impl Digest {
    pub(super) const EMPTY: Digest = Digest([KEYS[0][0], KEYS[1][0]]);

    #[inline(always)]
    pub(super) fn with(self, word: u64) -> Digest {
        Digest([0, 1].map(|half| fold(self.0[half] ^ word, KEYS[half][1])))
    }

    /// A share. Shares are added up, so it has to be mixed well enough that small differences in two
    /// of them do not cancel out.
    #[inline(always)]
    pub(super) fn sealed(self, name: u64) -> u128 {
        let [low, high] = [0, 1].map(|half| {
            let [a, _, c, d] = KEYS[half];
            fold(fold(self.0[half] ^ name, c) ^ a, d)
        });
        u128::from(high) << 64 | u128::from(low)
    }
}

/// What a leaf's own state comes to, whichever process is in it.
pub(super) struct LocalState {
    pub(super) digest: Digest,
    /// A hash of the positions of its frames.
    pub(super) positions: u64,
    /// A hash of the words that may be references, as they are.
    pub(super) references: u64,
}

/// `rename` gives the word that is to stand in the digest for one that may be a reference.
#[inline]
pub(super) fn local_state(
    process: &Process,
    liveness: &Liveness,
    rename: impl Fn(i64) -> i64,
) -> LocalState {
    let memory = &process.memory;
    let mut digest = Digest::EMPTY;
    let mut positions = KEYS[0][2];
    let mut references = 0;
    let mut name = |word: i64, may_refer: bool| {
        if !may_refer {
            return word as u64;
        }
        references = fold(references ^ word as u64, KEYS[0][3]);
        rename(word) as u64
    };
    for (pc, base) in process.positions() {
        // The position says how many words follow.
        let live = liveness.at(pc);
        let position = u64::from(base) << 32 | u64::from(live.position);
        digest = digest.with(position);
        positions = fold(positions ^ position, KEYS[1][3]);
        for slot in live.scalars.iter().chain(&live.operands) {
            digest = digest.with(name(memory.get(base, slot.slot), slot.may_refer));
        }
        for array in &live.arrays {
            let first = memory.get(base, array.slot) as usize;
            let length = memory.get(base, array.slot + 1) as usize;
            digest = digest.with(length as u64);
            for element in &memory.heap[first..first + length] {
                digest = digest.with(name(element.load(Relaxed), array.may_refer));
            }
        }
    }
    LocalState { digest, positions, references }
}

/// The share of some bytes of output that start at `offset`.
pub(super) fn of_output(bytes: &[u8], offset: usize) -> u128 {
    let of_byte = |(byte, at): (&u8, i64)| of_word(Location::OUTPUT.plus(at), (*byte).into());
    bytes.iter().zip(offset as i64..).map(of_byte).fold(0, u128::wrapping_add)
}

/// The share of the probes' variables, which live in process 0 and which any process may change.
pub(super) fn of_probes(process: &Process, bytecode: &Bytecode) -> u128 {
    let root = process.lineage().last().unwrap_or(process);
    let outermost = root.memory.frames().get(1).map_or(root.pc(), |callee| callee.site);
    let mut sum = 0u128;
    for entered in bytecode.scopes_at(outermost) {
        let Entered::Variable(var) = entered else { continue };
        let variable = &bytecode.variables[var as usize];
        let addresses = if !variable.probe {
            continue;
        } else if variable.array {
            let array = root.memory.array(0, variable);
            array.address..array.address + array.length
        } else {
            let WordAddress(address) = WordAddress::of_slot(0, variable.slot);
            address..address + 1
        };
        for address in addresses.map(WordAddress) {
            let word = unnumbered(root.memory.load(address), variable.holds_references);
            sum = sum.wrapping_add(of_word(root.location(address), word));
        }
    }
    sum
}

/// The share of a process's own state, as a sum over its words.
pub(super) fn of_process(process: &Process, liveness: &Liveness, bytecode: &Bytecode) -> u128 {
    let memory = &process.memory;
    let mut sum = 0u128;
    let mut add =
        |address, value| sum = sum.wrapping_add(of_word(process.location(address), value));
    for ((pc, base), depth) in process.positions().zip(0..) {
        let live = liveness.at(pc);
        add(WordAddress(FRAMES - depth), pc.into());
        for &LiveSlot { slot, may_refer, .. } in live.scalars.iter().chain(&live.operands) {
            add(WordAddress::of_slot(base, slot), unnumbered(memory.get(base, slot), may_refer));
        }
        for &LiveSlot { slot, may_refer, .. } in &live.arrays {
            let first = memory.get(base, slot);
            let length = memory.get(base, slot + 1);
            add(WordAddress::of_slot(base, slot), length);
            for address in first..first + length {
                add(
                    WordAddress(address),
                    unnumbered(memory.heap[address as usize].load(Relaxed), may_refer),
                );
            }
        }
    }
    if bytecode.language.has_objects() {
        for (word, address) in memory.heap.iter().zip(0..) {
            add(WordAddress(address), word.load(Relaxed));
        }
    }
    sum
}
