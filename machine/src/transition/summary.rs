//! Each process's share of the fingerprint, and the symmetry between processes.
//!
//! Siblings are *twins* if they are in the same state at their first scheduling point. Twins have one
//! *colour*, and every other process has a colour of its own. Under [`Equivalence::Symmetric`], the
//! share of a twin with no children has its colour in place of its id. So the fingerprint has the
//! multiset of their states, and not who is in which.
//!
//! # Why that hides no outcome
//!
//! A share has all of a leaf's state: its positions, and every live word, such as the counter of a
//! `par each`. Two states with one fingerprint are therefore the same but for a renumbering of
//! leaves. The number of a process shows in only four places, and none affects an outcome:
//!
//! - Advice can print it. With advice there are no twins.
//! - A lock remembers its holder, which only reports read.
//! - A channel remembers who waits to hand over. The [shape](super::shape) renumbers that too.
//! - The waiters on a condition are listed by number. `notify` can pick any, so the order means nothing.
//!
//! Twins run the same instructions, so they fail and block on the same lines. The colours are not
//! needed for any of this. They keep apart processes that use different locations, which is what the
//! search needs to know of them. Who gets which colour can depend on the way to a state, so every share has its
//! process's colour. States with one fingerprint then have the same [places](Place).

use rustc_hash::FxHashMap;

use super::execution::{Equivalence, Execution, Transition};
use super::fingerprint::{self, Digest, fold, local_state, unnumbered};
use super::parts::{Next, Pending, Place, Summary};
use crate::memory::{ProcessId, Reference};
use crate::process::ProcessIndex;
use crate::random::mix;

/// How a process has come to a stop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stand {
    Leaf,
    /// It is about to fail, or has reached a limit.
    Halted,
    Suspended,
    Finished,
}

/// Odd numbers with no pattern.
const SCRAMBLER: u64 = 0xa076_1d64_78bd_642f;
const WIDE_SCRAMBLER: u128 = 0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835;

impl Execution<'_> {
    #[inline]
    pub(super) fn has_places(&self) -> bool {
        self.equivalence != Equivalence::Exact
    }

    /// Brings the fingerprint up to date with a process that has just run.
    #[inline]
    pub(super) fn summarise(&mut self, index: ProcessIndex, stand: Stand) {
        if self.has_trail {
            let new = self.summary(index, stand);
            let old = std::mem::replace(&mut self.states[index.get()].summary, new);
            self.replace_share(old.share, new.share);
        }
    }

    #[inline]
    fn summary(&self, index: ProcessIndex, stand: Stand) -> Summary {
        let process = self.leaf(index);
        let bytecode = self.world.bytecode;
        let state = &self.states[index.get()];
        let id = if self.is_anonymous(index) { 0 } else { mix(process.id.0 as u64) };
        let name = state.colour ^ id;
        if stand == Stand::Finished {
            return Summary { share: Digest::EMPTY.sealed(name), ..Summary::default() };
        } else if stand == Stand::Suspended || bytecode.language.has_objects() {
            let position = mix(self.position_hash(index) ^ state.colour);
            let share = self.share_by_words(index);
            let halt = if stand == Stand::Halted { Digest::EMPTY.sealed(!name) } else { 0 };
            return Summary {
                share: share.wrapping_add(halt),
                place: Place(position),
                references: 0,
            };
        }
        let local = local_state(process, self.liveness, |word| unnumbered(word, true));
        let mut place = fold(local.positions ^ state.colour, SCRAMBLER);
        if let Some(Pending { next: Next::Access(access), .. }) = &state.pending {
            let location = self.stable_name(access.location);
            place = fold(place ^ location.owner.0 as u64, SCRAMBLER);
            place = fold(place ^ location.address.0 as u64, SCRAMBLER);
        }
        let digest = if stand == Stand::Halted { local.digest.with(!0) } else { local.digest };
        Summary { share: digest.sealed(name), place: Place(place), references: local.references }
    }

    /// Notes the share of a suspended process, which its descendants' writes have changed.
    pub(super) fn update_share(&mut self, index: ProcessIndex) {
        if self.has_trail {
            self.states[index.get()].summary.share = self.share_by_words(index);
        }
    }

    /// The share of a process whose words can change while it stands still.
    fn share_by_words(&self, index: ProcessIndex) -> u128 {
        let process = self.tree.process(index);
        let colour = Digest::EMPTY.sealed(self.states[index.get()].colour);
        fingerprint::of_process(process, self.liveness, self.world.bytecode).wrapping_add(colour)
    }

    /// The colour that each branch of a suspended process starts with.
    pub(super) fn colours_of_children(&self, parent: ProcessIndex) -> impl Fn(u32) -> u64 + use<> {
        let family = mix(self.place(parent).0 ^ mix(self.id(parent).0 as u64));
        move |branch| mix(family.wrapping_add(branch.into()))
    }

    pub(super) fn find_anchors(&mut self, suspended: ProcessIndex) {
        if suspended == ProcessIndex::ROOT && self.has_heap() {
            self.anchors.find(self.tree.process(suspended), self.liveness);
        }
    }

    /// Gives one colour to those new children of a process that are in the same state.
    pub(super) fn find_twins(&mut self, parent: ProcessIndex) {
        if !self.liveness.has_dataflow() {
            return;
        }
        let mut eldest = FxHashMap::default();
        for child in self.tree.children(parent).iter() {
            let pending = self.states[child.get()].pending.as_ref();
            if pending.is_none_or(|pending| matches!(pending.next, Next::Resumption { .. })) {
                continue;
            }
            let process = self.leaf(child);
            let rename =
                |word| Reference::of(word).map_or(word, |it| self.anchors.rename(it).word());
            let birth = (local_state(process, self.liveness, rename).digest, process.is_daemon);
            let first = *eldest.entry(birth).or_insert(child);
            if first == child {
                continue;
            } else if !self.states[first.get()].has_twin {
                self.make_twin(first, mix(self.states[first.get()].colour));
            }
            self.make_twin(child, self.states[first.get()].colour);
        }
    }

    fn make_twin(&mut self, index: ProcessIndex, colour: u64) {
        self.has_had_twins = true;
        self.states[index.get()].has_twin = true;
        self.states[index.get()].colour = colour;
        self.summarise(index, Stand::Leaf);
    }

    #[inline]
    pub fn has_had_twins(&self) -> bool {
        self.has_had_twins
    }

    pub fn has_twin(&self, process: ProcessIndex) -> bool {
        self.states[process.get()].has_twin
    }

    /// A number that two enabled processes share only if their transitions lead to states with the
    /// same fingerprints.
    #[inline]
    pub fn likeness(&self, process: ProcessIndex) -> u128 {
        let summary = &self.states[process.get()].summary;
        summary.share ^ u128::from(summary.references)
    }

    /// A hash of all that a transition depends on, if that is its process and one word. If two with the
    /// same cause are [plain](Execution::was_plain), they change the fingerprint by the same amount.
    #[inline]
    pub fn cause(&self, transition: Transition) -> Option<u128> {
        if self.has_heap() || !self.liveness.has_dataflow() {
            return None;
        }
        let found = match self.next(transition.process) {
            Next::Access(access) if !access.is_observed(self.world.bytecode) => {
                self.leaf(transition.process).load(access.location)? as u64
            }
            Next::Choice { .. } => transition.way,
            _ => return None,
        };
        let state = &self.states[transition.process.get()];
        let own = state.summary.share.wrapping_add(state.environment);
        Some(own.wrapping_add(u128::from(found).wrapping_mul(WIDE_SCRAMBLER)))
    }

    /// Whether the last transition has done no more than take its process to the next scheduling point.
    #[inline]
    pub fn was_plain(&self) -> bool {
        self.trail.last().is_some_and(|before| {
            self.changes.len() == before.changes + 1
                && self.stuck.len() == before.stuck
                && self.totals.output == before.totals.output
        })
    }

    /// Lists the processes that wait or are stuck. In states with one fingerprint, those at the same
    /// position in the list correspond.
    pub fn seat_all(&self, seats: &mut Vec<ProcessId>) {
        let mut named = Vec::new();
        let mut anonymous = Vec::new();
        for index in self.unfinished() {
            if self.is_anonymous(index) {
                anonymous.push((self.states[index.get()].summary.share, self.id(index)));
            } else {
                named.push(self.id(index));
            }
        }
        named.sort_unstable();
        seats.clear();
        seats.extend(named);
        if self.has_heap() && !anonymous.is_empty() {
            self.share_of_heap();
            seats.extend(self.shape.borrow().twins());
        } else {
            anonymous.sort_unstable();
            seats.extend(anonymous.into_iter().map(|(_, id)| id));
        }
    }
}
