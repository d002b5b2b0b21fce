//! What a process keeps while it is inside an atomic block.

use rustc_hash::{FxHashMap, FxHashSet};

use super::access::Access;
use super::choices::Choices;
use crate::bytecode::Pc;
use crate::history::{Archive, Log};
use crate::memory::{Claims, Location, Reference, Stamp, StampAddress, Usage, WordAddress};

/// In the history, this stands for the number of reads of a cell that the block has not written.
const ONLY_READ: i64 = -1;

/// What an attempt has read at one location, or what it has written there.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Use {
    /// The first such access.
    pub(crate) access: Access,
    /// The value in front of the first such access, and the value behind the last.
    pub(crate) old: i64,
    pub(crate) new: i64,
}

impl Use {
    /// Stands for the value of the output, and for that of a freed cell, which can hold no such word.
    pub(crate) const NOTHING: i64 = i64::MIN;
}

/// The uses of one attempt, in the order of their first accesses.
#[derive(Clone, Debug, Default)]
pub(crate) struct Uses {
    all: Vec<Use>,
    /// The position of each, by its location and by whether it writes.
    positions: FxHashMap<(Location, bool), usize>,
}

impl Uses {
    pub(crate) fn all(&self) -> &[Use] {
        &self.all
    }

    pub(crate) fn clear(&mut self) {
        self.all.clear();
        self.positions.clear();
    }

    pub(crate) fn note(&mut self, used: Use) {
        let writes = used.access.kind.writes();
        let position =
            *self.positions.entry((used.access.location, writes)).or_insert(self.all.len());
        match self.all.get_mut(position) {
            None => self.all.push(used),
            Some(known) if writes => known.new = used.new,
            Some(_) => {}
        }
    }
}

/// The state of a process's current or last atomic block. It outlasts the block, because a blocked
/// process waits for the cells in `claims`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Transaction {
    /// The block is being tried: it claims its cells, logs in any mode, and may yet be undone.
    /// Otherwise it is known to get through, and nothing else runs or a recording keeps the order.
    pub(crate) is_attempt: bool,
    pub(crate) claims: Claims,
    /// Going backward, the claims have been popped, and the process waits for them to be due.
    pub(crate) has_popped_claims: bool,
    pub(crate) choices: Choices,
    /// What the attempt has printed.
    pub(crate) output: Vec<u8>,
    /// The machine addresses of the locks and semaphores that it has written.
    pub(crate) awaited_values: Vec<usize>,
    /// The objects that the attempt has freed, each with the position of its `free`.
    pub(crate) freed: Vec<(Reference, Pc)>,
    /// While uses are noted, the objects that the attempt has made.
    pub(crate) made: Vec<Reference>,
    /// The references of objects that undone attempts had made. They serve the next objects, so
    /// that no page has a gap that would keep it for ever.
    pub(crate) unmade: Vec<Reference>,
    /// Some of `claims` are on objects that no longer exist.
    pub(crate) has_lost_cells: bool,
    /// Whether a tool wants to know what the attempt reads and writes.
    pub(crate) notes_uses: bool,
    pub(crate) uses: Uses,
    /// Why the block cannot get through, once a report has asked.
    pub(crate) obstruction: Option<Obstruction>,
}

#[derive(Clone, Debug)]
pub(crate) struct Obstruction {
    /// The first `await`, `lock` or `wait` in the code at which an attempt stops.
    pub(crate) pc: Pc,
    /// Each location that some attempt reads, by name, with its value.
    pub(crate) reads: Vec<(String, i64)>,
    pub(crate) locations: Vec<Location>,
}

impl Transaction {
    /// Notes a lock or a semaphore whose waiters are to be woken. Repeats are dropped only when the
    /// list is full, which keeps it short at a constant cost for each note on average.
    pub(crate) fn note_awaited_value(&mut self, address: usize) {
        let values = &mut self.awaited_values;
        if values.len() == values.capacity() {
            // The order stays, because a seed must give the same run wherever memory lies.
            let mut seen = FxHashSet::default();
            values.retain(|address| seen.insert(*address));
            values.reserve(values.len());
        }
        values.push(address);
    }

    /// Logs the cells at which the block has taken turns. With these, a backward run sees at the
    /// block's end whether all of it can be undone, and so never stops in the middle.
    pub(crate) fn push_claims(&self, log: &mut Log, archive: &impl Archive) {
        let mut count = 0;
        for claim in self.claims.all().iter().filter(|claim| claim.usage != Usage::None) {
            let reads = if claim.usage == Usage::Written {
                claim.current.reads() as i64
            } else {
                ONLY_READ
            };
            // As a signed number, the output's generation is -1, which packs small.
            log.push_value(claim.address.generation as i32 as i64, archive);
            log.push_value(claim.address.address.0, archive);
            log.push_value(claim.current.version() as i64, archive);
            log.push_value(reads, archive);
            count += 1;
        }
        log.push_value(count, archive);
    }

    /// Undoes [`Transaction::push_claims`], or gives `None` if the log cannot have so many.
    pub(crate) fn pop_claims(&mut self, log: &mut Log, archive: &impl Archive) -> Option<()> {
        let mut popped = Vec::new();
        for _ in 0..log.pop_count(archive)? {
            let reads = log.pop_value(archive);
            let version = log.pop_value(archive) as u64;
            let stamp = Stamp::new(version, reads.max(0) as u64);
            let address = WordAddress(log.pop_value(archive));
            let generation = log.pop_value(archive) as u32;
            let usage = if reads < 0 { Usage::Read } else { Usage::Written };
            popped.push((StampAddress { generation, address }, stamp, usage));
        }
        self.claims.clear();
        for (address, stamp, usage) in popped.into_iter().rev() {
            self.claims.entry(address, stamp).usage = usage;
        }
        Some(())
    }
}
