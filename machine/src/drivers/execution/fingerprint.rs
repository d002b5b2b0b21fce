//! A state as a 128-bit number: the sum of a hash for each live word, so that a write changes it
//! in constant time. It leaves out what cannot affect the future: stamps, holders and the passes
//! of loops. That is what lets a busy wait come back to the same state.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;

use crate::bytecode::{Bytecode, Entered, Instr, Pc, Piece, Slot, Value};
use crate::process::{Location, Process, ProcessId};

/// Keys that no word of memory has. Frames count down from the last.
const FINISHED: i64 = i64::MAX;
const FRAME: i64 = i64::MAX - 1;

/// Two rounds of folded multiplication, each of which mixes both halves into both.
#[inline]
pub(super) fn hash(cell: Location, value: i64) -> u128 {
    let fold = |a: u64, b: u64| {
        let product = u128::from(a) * u128::from(b);
        product as u64 ^ (product >> 64) as u64
    };
    let half = |[a, b, c, d]: [u64; 4]| {
        let place = fold(cell.owner.0 as u64 ^ a, b).wrapping_add(cell.word as u64);
        fold(fold(fold(place, c) ^ value as u64, d) ^ a, b)
    };
    let low = half([
        0x243f_6a88_85a3_08d3,
        0x9e37_79b9_7f4a_7c15,
        0xbf58_476d_1ce4_e5b9,
        0x94d0_49bb_1331_11eb,
    ]);
    let high = half([
        0x1319_8a2e_0370_7344,
        0xd6e8_feb8_6659_fd93,
        0xc2b2_ae3d_27d4_eb4f,
        0xff51_afd7_ed55_8ccd,
    ]);
    u128::from(high) << 64 | u128::from(low)
}

pub(super) fn finished(owner: ProcessId) -> u128 {
    hash(Location { owner, word: FINISHED }, 0)
}

/// The share of some bytes of output that start at `offset`.
pub(super) fn output(bytes: &[u8], offset: usize) -> u128 {
    let byte =
        |(byte, at): (&u8, i64)| hash(Location { owner: ProcessId(0), word: at }, (*byte).into());
    bytes.iter().zip(offset as i64..).map(byte).fold(0, u128::wrapping_add)
}

/// The share of the probes' variables, which live in process 0 and which any process may change.
pub(super) fn probes(process: &Process, bytecode: &Bytecode) -> u128 {
    let root = process.lineage().last().unwrap_or(process);
    let (memory, mut sum) = (&root.memory, 0u128);
    let outermost = memory.frames.get(1).map_or(root.pc, |frame| frame.site);
    for entered in bytecode.scopes_at(outermost) {
        let Entered::Variable(var) = entered else { continue };
        let variable = &bytecode.variables[var as usize];
        let (first, length) = match variable.array {
            _ if !variable.probe => continue,
            true => memory.array(0, variable),
            false => (!i64::from(variable.slot), 1),
        };
        for word in first..first + length {
            let value = memory.at(word).map_or(0, |value| value.load(Relaxed));
            sum = sum.wrapping_add(hash(Location { owner: memory.tag, word }, value));
        }
    }
    sum
}

/// The slots that matter at one position.
pub(super) struct Live {
    scalars: Vec<Slot>,
    /// Each with its length in the next slot.
    arrays: Vec<Slot>,
    /// The temporaries that the instruction here is about to read, if it is a shared access.
    pub(super) operands: Vec<Slot>,
}

/// [`Live`] for each position, worked out on first use.
pub(super) struct Liveness(Box<[OnceLock<Live>]>);

impl Liveness {
    pub(super) fn new(bytecode: &Bytecode) -> Liveness {
        Liveness(bytecode.sites.iter().map(|_| OnceLock::new()).collect())
    }

    #[inline]
    pub(super) fn at(&self, pc: Pc, bytecode: &Bytecode) -> &Live {
        self.0[pc as usize].get_or_init(|| Live::at(pc, bytecode))
    }

    /// A process's share of the fingerprint.
    pub(super) fn hash(&self, process: &Process, bytecode: &Bytecode) -> u128 {
        let (memory, mut sum) = (&process.memory, 0u128);
        let mut add = |word: i64, value: i64| {
            sum = sum.wrapping_add(hash(Location { owner: memory.tag, word }, value))
        };
        for ((pc, base), depth) in memory.positions(process.pc).zip(0..) {
            let live = self.at(pc, bytecode);
            add(FRAME - depth, pc.into());
            for slot in live.scalars.iter().chain(&live.operands) {
                add(!i64::from(base + slot), memory.get(base, *slot));
            }
            for slot in &live.arrays {
                let (address, length) = (memory.get(base, *slot), memory.get(base, slot + 1));
                add(!i64::from(base + slot), length);
                (address..address + length)
                    .for_each(|word| add(word, memory.heap[word as usize].load(Relaxed)));
            }
        }
        if !bytecode.classes.is_empty() {
            memory.heap.iter().zip(0..).for_each(|(value, word)| add(word, value.load(Relaxed)));
        }
        sum
    }
}

impl Live {
    fn at(pc: Pc, bytecode: &Bytecode) -> Live {
        let (mut scalars, mut arrays) = (Vec::new(), Vec::new());
        for entered in bytecode.scopes_at(pc) {
            match entered {
                Entered::Variable(var) => {
                    let variable = &bytecode.variables[var as usize];
                    if variable.array { &mut arrays } else { &mut scalars }.push(variable.slot);
                }
                Entered::Held(slot) => scalars.push(slot),
                _ => {}
            }
        }
        let index = |var: u32, i| bytecode.variables[var as usize].array.then_some(i);
        let slot = |piece: &Piece| match piece {
            Piece::Number(Value::Slot(slot)) => Some(*slot),
            _ => None,
        };
        let operands = match bytecode.code.get(pc as usize) {
            Some(&Instr::Write { var, i, v, .. }) => index(var, i).into_iter().chain([v]).collect(),
            Some(
                &(Instr::Read { var, i, .. }
                | Instr::Lock { var, i, .. }
                | Instr::Unlock { var, i, .. }
                | Instr::Wait { var, i, .. }
                | Instr::Signal { var, i, .. }),
            ) => Vec::from_iter(index(var, i)),
            Some(&Instr::Print { text }) => {
                bytecode.texts[text as usize].iter().filter_map(slot).collect()
            }
            _ => Vec::new(),
        };
        Live { scalars, arrays, operands }
    }
}
