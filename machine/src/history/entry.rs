//! What the log of a process's turns is made of.

use super::stack::Tape;
use super::varint;
use crate::memory::Stamp;

/// Something that a process did which its code and its turns alone do not determine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decision {
    /// It entered an atomic block. The block's turns and choices come next.
    Block,
    Choice(i64),
    /// It made an object on the shared heap, which got this ordinal.
    Made(u64),
}

/// How a process's part of a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Exit {
    #[default]
    Finished = 0,
    Halted = 1,
    /// The process halted, and is the one that the run's report is about.
    Culprit = 2,
    /// The process is a daemon, which its `par` has ended.
    Dismissed = 3,
    /// An ancestor of the process was dismissed.
    Abandoned = 4,
}

impl Exit {
    /// Whether the process was ended where it stood, and the run went on.
    pub(crate) fn is_dismissal(self) -> bool {
        matches!(self, Exit::Dismissed | Exit::Abandoned)
    }
}

/// The finished turns of a process and, within them, of its descendants.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TurnLog {
    pub(super) tape: Tape,
    pub(crate) ticks: u64,
    pub(crate) exit: Exit,
}

impl TurnLog {
    pub fn write(&self, out: &mut Vec<u8>) {
        varint::write(self.exit as u64, out);
        varint::write(self.ticks, out);
        self.tape.write(out);
    }

    pub fn read(input: &mut &[u8]) -> Option<TurnLog> {
        let exit = match varint::read(input)? {
            0 => Exit::Finished,
            1 => Exit::Halted,
            2 => Exit::Culprit,
            3 => Exit::Dismissed,
            4 => Exit::Abandoned,
            _ => return None,
        };
        let ticks = varint::read(input)?;
        let tape = Tape::read(input)?;
        Some(TurnLog { tape, ticks, exit })
    }

    /// The bytes that the log holds in memory.
    pub(crate) fn size(&self) -> usize {
        16 + self.tape.size()
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Entry {
    /// Consecutive reads that saw the same version share one entry.
    Read {
        version: u64,
        lane: u8,
        times: u32,
    },
    Write {
        stamp: Stamp,
        lane: u8,
    },
    /// The whole log of one branch of a `par` that has merged.
    Branch(Box<TurnLog>),
    Decision(Decision),
}

impl Entry {
    pub(crate) fn size(&self) -> usize {
        match self {
            Entry::Branch(log) => size_of::<Entry>() + log.size(),
            _ => size_of::<Entry>(),
        }
    }
}
