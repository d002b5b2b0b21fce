//! A state as a 128-bit number: the sum of a hash for each live word, so that a write changes it
//! in constant time. It leaves out what cannot affect the future, such as stamps and the holders of
//! locks. A reference counts here only with its kind, and the [shape](super::shape) of the heap has the rest.

use std::sync::atomic::Ordering::Relaxed;

use super::liveness::{LiveSlot, Liveness};
use crate::bytecode::{Bytecode, Entered};
use crate::memory::{Location, Reference, WordAddress};
use crate::process::Process;

/// Addresses that no word of memory has, for the other facts about a process. The positions of its
/// frames count down from `FRAMES`.
const FINISHED: WordAddress = WordAddress(i64::MAX);
const HALTED: WordAddress = WordAddress(i64::MAX - 1);
const FRAMES: i64 = i64::MAX - 2;

/// The odd constants of each half of a hash.
const KEYS: [[u64; 4]; 2] = [
    [0x243f_6a88_85a3_08d3, 0x9e37_79b9_7f4a_7c15, 0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb],
    [0x1319_8a2e_0370_7344, 0xd6e8_feb8_6659_fd93, 0xc2b2_ae3d_27d4_eb4f, 0xff51_afd7_ed55_8ccd],
];

/// The share of one word. Each half is a chain of folded multiplications, which mix the high and
/// the low bits of a product.
#[inline]
pub(super) fn of_word(location: Location, value: i64) -> u128 {
    let fold = |a: u64, b: u64| {
        let product = u128::from(a) * u128::from(b);
        product as u64 ^ (product >> 64) as u64
    };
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

/// The share of a process that has finished.
pub(super) fn of_finished(process: &Process) -> u128 {
    of_word(process.location(FINISHED), 0)
}

/// What is added for a process that is about to fail, or has reached a limit.
pub(super) fn of_halted(process: &Process) -> u128 {
    of_word(process.location(HALTED), 0)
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

/// The share of a process's own state.
pub(super) fn of_process(process: &Process, liveness: &Liveness, bytecode: &Bytecode) -> u128 {
    let memory = &process.memory;
    let mut sum = 0u128;
    let mut add =
        |address, value| sum = sum.wrapping_add(of_word(process.location(address), value));
    for ((pc, base), depth) in process.positions().zip(0..) {
        let live = liveness.at(pc);
        add(WordAddress(FRAMES - depth), pc.into());
        for &LiveSlot { slot, may_refer } in live.scalars.iter().chain(&live.operands) {
            add(WordAddress::of_slot(base, slot), unnumbered(memory.get(base, slot), may_refer));
        }
        for &LiveSlot { slot, may_refer } in &live.arrays {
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
