//! Whether a state has been dealt with.
//!
//! A round that guesses that there is no cycle has to notice one. So there a state is *open* until
//! some worker has searched all that follows it, and only a closed state is skipped. A worker that
//! comes to an open state helps with it, and one that comes to a state that is on its own path has
//! gone round a cycle. If all states get closed, they did so in an order in which no edge leads
//! forward, so there is none. For that a worker also keeps what it hands out.

use super::state::Descent;
use crate::agenda::{Item, Job};
use crate::guesses::Cycles;
use crate::liveness::{Node, UNKNOWN};
use crate::reduction::Reducer;
use crate::visited::{LAST_NOTE, Note, Visit};
use crate::worker::Worker;

/// The note of a state that no worker has open. The notes above it say which worker has opened a
/// state, and the last is for all workers that have none of their own.
pub(super) const CLOSED: Note = 1;

/// Where edges are kept, the note of a state in which a chain has come round. Any other node is one in
/// which no chain starts.
const ON_CHAIN: Note = 2;

/// Why a worker branches on a state.
#[derive(Clone, Copy)]
pub(super) enum Branching {
    /// It has got this node, which is [`UNKNOWN`] unless edges are kept.
    New(Node),
    /// Another worker has it open.
    Helping,
}

impl Descent<'_, '_> {
    /// Comes to the current state, and tells whether to branch on it.
    #[inline]
    pub(super) fn visit(&mut self, is_on_chain: bool) -> Option<Branching> {
        let round = self.round;
        let fingerprint = self.worker.execution.fingerprint();
        if round.guesses.cycles == Cycles::Suspected {
            return self.open(fingerprint);
        } else if !round.guesses.keeps_edges {
            return self
                .remember(fingerprint, CLOSED, UNKNOWN)
                .is_none()
                .then_some(Branching::New(UNKNOWN));
        }
        let Some(node) = self.worker.log.next_node(&round.counts.nodes) else {
            round.collector.run_out_of_memory();
            return None;
        };
        let known = self.remember(fingerprint, if is_on_chain { ON_CHAIN } else { CLOSED }, node);
        self.end_edge(known.map_or(node, |(_, known)| known));
        known.is_none().then_some(Branching::New(node))
    }

    #[inline]
    fn open(&mut self, fingerprint: u128) -> Option<Branching> {
        let own = (CLOSED + 1 + self.worker.number).min(LAST_NOTE);
        let known = self.remember(fingerprint, own, UNKNOWN).map(|(note, _)| note);
        if known == Some(CLOSED) {
            return None;
        }
        let is_on_path = if known.unwrap_or(own) == own && own < LAST_NOTE {
            known.is_some()
        } else {
            !self.helped.insert(fingerprint as u64)
        };
        if is_on_path {
            self.round.meet_cycle();
            return None;
        }
        let job = Job::Close(Some([fingerprint as u64, (fingerprint >> 64) as u64]));
        self.agenda.push(Item { depth: self.worker.execution.path().len(), job });
        Some(if known.is_some() { Branching::Helping } else { Branching::New(UNKNOWN) })
    }

    #[inline]
    pub(super) fn close(&mut self, fingerprint: u128) {
        self.visited.set_note(fingerprint, CLOSED);
        if !self.helped.is_empty() {
            self.helped.remove(&(fingerprint as u64));
        }
    }

    /// Remembers a state with a note and a node. If it is known, this gives those that it has.
    #[inline]
    fn remember(&mut self, fingerprint: u128, note: Note, node: Node) -> Option<(Note, Node)> {
        match self.visited.visit(fingerprint, note, node) {
            Visit::New => {
                self.unpublished.states += 1;
                None
            }
            Visit::Known { note, node } => Some((note, node)),
            Visit::Full => {
                self.round.collector.run_out_of_memory();
                Some((CLOSED, UNKNOWN))
            }
        }
    }

    pub(super) fn end_edge(&mut self, target: Node) {
        // With a process held still, the chain is not one that could be taken again.
        if self.is_logging && !self.reducer.as_ref().is_some_and(Reducer::has_frozen) {
            let Worker { execution, log, foresight, .. } = self.worker;
            let label = log.end(target, execution);
            if let Some(cause) = self.last_cause.filter(|_| !self.round.guesses.has_seats()) {
                foresight.set_label(cause, label);
            }
        }
    }
}
