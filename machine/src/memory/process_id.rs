//! Process numbers: `0`, `0.1`, `0.1.2` and so on.

use std::fmt;
use std::num::NonZeroU32;

/// The branches that lead from process 0 to a process, each counted from 1.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ProcessNumber(Vec<u32>);

impl ProcessNumber {
    /// Builds a number from its branches, given last first.
    pub(crate) fn from_innermost(branches: impl Iterator<Item = u32>) -> Self {
        let mut branches: Vec<u32> = branches.collect();
        branches.reverse();
        ProcessNumber(branches)
    }

    pub fn child(mut self, branch: u32) -> ProcessNumber {
        self.0.push(branch);
        self
    }

    pub fn parent(&self) -> Option<ProcessNumber> {
        self.0.split_last().map(|(_, rest)| ProcessNumber(rest.to_vec()))
    }
}

/// The word that the instruction `who` gives in the process with this number, if it is one.
pub fn process_word(number: &str) -> Option<i64> {
    ProcessId::named(number).map(|id| id.0)
}

impl fmt::Display for ProcessNumber {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("0")?;
        for branch in &self.0 {
            write!(f, ".{branch}")?;
        }
        Ok(())
    }
}

/// A process number in one word, so that a lock can remember its holder even after that process
/// has ended. A later `par` of the same parent uses the same ids again.
///
/// It is a 1 and then each branch, in a code that reads from the low end: a number of `k` bits is
/// followed by a one and `k - 1` zeros. A number too long for that is hashed, and marked by the sign.
/// Any other id stays below 2^62, so no id is a reference.
///
/// ```text
/// 0.1.5 =  1 | 1 1 | 101 100
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ProcessId(pub(crate) i64);

impl Default for ProcessId {
    fn default() -> Self {
        ProcessId::ROOT
    }
}

impl ProcessId {
    /// Process 0.
    pub const ROOT: ProcessId = ProcessId(1);
    /// The holder of a free lock, and the owner of the output.
    pub(crate) const NOBODY: ProcessId = ProcessId(0);

    /// The id of the process with a number such as `0.1`, if it is one.
    pub fn named(number: &str) -> Option<ProcessId> {
        let mut parts = number.split('.');
        if parts.next() != Some("0") {
            return None;
        }
        let mut id = ProcessId::ROOT;
        for part in parts {
            let branch: NonZeroU32 = part.parse().ok()?;
            id = id.child(branch.get());
        }
        Some(id)
    }

    /// Orders processes by the length of their numbers, roughly, with the hashed ones last.
    pub(crate) fn rank(self) -> u64 {
        self.0 as u64
    }

    /// The id of a branch, counted from 1.
    pub fn child(self, branch: u32) -> ProcessId {
        let bits = branch.ilog2() + 1;
        if self.0.leading_zeros() > 2 * bits + 1 {
            let with_branch = self.0 << bits | i64::from(branch);
            let length_marker = 1 << (bits - 1);
            ProcessId(with_branch << bits | length_marker)
        } else {
            let mixed = (self.0 ^ self.0 >> 29).wrapping_mul(0x2545_f491_4f6c_dd1d);
            ProcessId(mixed.wrapping_add(branch.into()) | i64::MIN)
        }
    }

    /// What stands for an id where processes are known only by their position in a list. These are in
    /// the order of their positions.
    pub fn of_seat(seat: usize) -> ProcessId {
        ProcessId(seat as i64)
    }

    /// The number that the id spells, unless it has been hashed.
    pub(crate) fn number(self) -> Option<ProcessNumber> {
        let mut rest = u64::try_from(self.0).ok().filter(|word| *word > 0)?;
        let mut branches = Vec::new();
        while rest > 1 {
            let bits = rest.trailing_zeros() + 1;
            if bits >= u32::BITS {
                break;
            }
            branches.push((rest >> bits) as u32 & ((1 << bits) - 1));
            rest >>= 2 * bits;
        }
        branches.reverse();
        Some(ProcessNumber(branches))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_spells_its_number_until_it_overflows() {
        let id = [2, 1, 1000, 7].into_iter().fold(ProcessId::default(), ProcessId::child);
        assert_eq!(id.number().unwrap().to_string(), "0.2.1.1000.7");
        let deep = [2; 40].into_iter().fold(id, ProcessId::child);
        assert_eq!(deep.number(), None);
        assert_ne!(deep.child(1), deep.child(2));
    }
}
