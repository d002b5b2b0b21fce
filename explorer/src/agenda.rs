//! What a depth-first search has yet to do, on its way back up.

use ebbvm_machine::{Packable, PackedStack, ProcessIndex, Transition};

use crate::liveness::Node;

/// The transitions of one process that are still to be tried in a state. A choice may have too many
/// ways to list.
#[derive(Clone, Copy)]
pub(crate) struct Untried {
    /// The first of them.
    pub(crate) transition: Transition,
    /// The way behind the last.
    pub(crate) end: u64,
    /// The states in a row, up to this one, in which some enabled process was left out.
    pub(crate) streak: u32,
    /// The node of the state if its edges are kept, and else [`UNKNOWN`](crate::liveness::UNKNOWN).
    pub(crate) source: Node,
}

#[derive(Clone, Copy)]
pub(crate) enum Job {
    Try(Untried),
    /// All transitions of the state have been tried. Its fingerprint is not kept far down the agenda.
    Close(Option<[u64; 2]>),
}

/// A job in the state at `depth` on the current path.
#[derive(Clone, Copy)]
pub(crate) struct Item {
    pub(crate) depth: usize,
    pub(crate) job: Job,
}

/// Depths never fall from the bottom to the top.
pub(crate) type Agenda = PackedStack<Item>;

impl Packable for Item {
    const BATCH: usize = 1 << 14;

    fn pack(&self, previous: Option<&Item>, mut write: impl FnMut(u64)) {
        write((self.depth - previous.map_or(0, |previous| previous.depth)) as u64);
        let Job::Try(Untried { transition, end, streak, source }) = self.job else {
            return write(0);
        };
        let process = transition.process.get() as u64;
        [end, process, transition.way, streak.into(), source.into()].into_iter().for_each(write);
    }

    fn unpack(previous: Option<&Item>, mut read: impl FnMut() -> u64) -> Item {
        let depth = previous.map_or(0, |previous| previous.depth) + read() as usize;
        let job = match read() {
            0 => Job::Close(None),
            end => Job::Try(Untried {
                end,
                transition: Transition { process: ProcessIndex::new(read() as usize), way: read() },
                streak: read() as u32,
                source: read() as Node,
            }),
        };
        Item { depth, job }
    }
}

/// Takes the next job. Of several ways, that is the first.
#[inline]
pub(crate) fn take_next(agenda: &mut Agenda) -> Option<Item> {
    let item = *agenda.last()?;
    match agenda.last_mut() {
        Some(Item { job: Job::Try(rest), .. }) if rest.transition.way + 1 < rest.end => {
            rest.transition.way += 1
        }
        _ => drop(agenda.pop()),
    }
    Some(item)
}
