//! Pieces of work: the calls, loops and `par`s of process 0, whose executions can be reused.

use std::ops::Range;

use ebbvm_machine::bytecode::{Bytecode, Entered, Instr, Pc, Slot};

pub(crate) struct Work {
    pub(crate) identity: u32,
    /// For a call, a digest of what it may call. Other work is a region, which has its own digest.
    pub(crate) digest: u64,
    /// The position that follows it.
    pub(crate) exit: Pc,
    /// The temporaries that it takes: its arguments or its bounds.
    pub(crate) operands: Range<Slot>,
    /// The temporary that a function leaves its value in.
    pub(crate) result: Option<Slot>,
    /// The call of a method sees none of its caller's variables.
    pub(crate) is_method: bool,
    /// The slots that tell apart the passes of the loops around it in its frame.
    pub(crate) enclosing_passes: Vec<Slot>,
    pub(crate) as_loop: Option<LoopInfo>,
}

#[derive(Clone, Copy)]
pub(crate) struct LoopInfo {
    pub(crate) region: u32,
    /// The slot that tells the passes apart: the counter of a `for`, or the count of a `while`.
    pub(crate) pass: Slot,
    /// How much that slot changes by in a pass, whether up or down.
    pub(crate) stride: i64,
    /// A `while` has no bounds.
    pub(crate) bounds: Option<CounterBounds>,
}

/// The slots that hold the first and the last value of a counter.
#[derive(Clone, Copy)]
pub(crate) struct CounterBounds {
    pub(crate) first: Slot,
    pub(crate) last: Slot,
}

impl Work {
    /// Describes the work that is this code. If the code is a loop, `region` is its index.
    pub(super) fn new(
        bytecode: &Bytecode,
        code: Range<Pc>,
        identity: u32,
        digest: u64,
        region: u32,
    ) -> Option<Work> {
        let enclosing_passes = bytecode.scopes_at(code.start).filter_map(|entered| match entered {
            Entered::Loop { pass: slot, .. } | Entered::Counting { counter: slot, .. } => {
                Some(slot)
            }
            _ => None,
        });
        let mut work = Work {
            identity,
            digest,
            exit: code.end,
            operands: 0..0,
            result: None,
            is_method: false,
            enclosing_passes: enclosing_passes.collect(),
            as_loop: None,
        };
        match bytecode.code[code.start as usize] {
            // The callee's frame starts at `offset`, with a function's result before its arguments.
            Instr::Call { entry, offset, .. } => {
                let is_function =
                    bytecode.code[entry as usize] == Instr::Routine { function: true };
                let first = offset + u32::from(is_function);
                work.operands = first..first + bytecode.unit(entry).params;
                work.result = is_function.then_some(offset);
            }
            // The call of `main` is the whole run, so every edit changes it.
            Instr::Invoke { .. } if bytecode.unit_at(code.start) == 0 => return None,
            // The innermost held temporary is the last argument.
            Instr::Invoke { offset, .. } => {
                let last = bytecode.scopes_at(code.start).find_map(|entered| match entered {
                    Entered::Held(slot) => Some(slot),
                    _ => None,
                })?;
                work.operands = offset..last + 1;
                work.is_method = true;
            }
            Instr::Loop { pass, .. } => {
                work.as_loop = Some(LoopInfo { region, pass, stride: 1, bounds: None });
            }
            Instr::Count { counter, first, step, .. } => {
                let bounds = Some(CounterBounds { first, last: first + 1 });
                work.operands = first..first + 2;
                work.as_loop = Some(LoopInfo { region, pass: counter, stride: step, bounds });
            }
            Instr::Fork { par } => {
                if let Some(first) = bytecode.pars[par as usize].each {
                    work.operands = first..first + 2;
                }
            }
            _ => return None,
        }
        Some(work)
    }
}
