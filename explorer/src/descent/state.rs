//! What a descent keeps from one transition to the next.

use ebbvm_machine::ProcessIndex;
use rustc_hash::FxHashSet;

use crate::agenda::Agenda;
use crate::chain::Chain;
use crate::reduction::Reducer;
use crate::round::Round;
use crate::visited::Lease;
use crate::worker::Worker;

/// What has not yet been added to the round's counts.
#[derive(Default)]
pub(super) struct Unpublished {
    pub(super) transitions: u64,
    pub(super) states: u64,
    pub(super) strange_states: u64,
}

pub(crate) struct Descent<'d, 'a> {
    pub(super) round: &'d Round<'d, 'a>,
    pub(super) worker: &'d mut Worker<'a>,
    pub(super) visited: Lease<'d>,
    pub(super) reducer: Option<Reducer<'d>>,
    pub(super) chain: Chain,
    pub(super) agenda: Agenda,
    /// So many of the oldest items have been handed out, or cannot be.
    pub(super) handed_out: usize,
    /// A part of the fingerprint of each state on its path whose note does not say so.
    pub(super) helped: FxHashSet<u64>,
    /// As in [`Untried`](crate::agenda::Untried), for the state that the current one came from.
    pub(super) streak: u32,
    /// The processes to try in the current state.
    pub(super) tried: Vec<ProcessIndex>,
    /// For each of those, the fingerprint that it is known to lead to, and the label of that edge.
    pub(super) foreseen: Vec<Option<(u128, Option<u32>)>>,
    /// The cause of the last transition, if that was plain and the first of an edge.
    pub(super) last_cause: Option<u128>,
    /// The edge under way is to be kept.
    pub(super) is_logging: bool,
    /// Whether the round was [warm](Round::is_warm) at the last look.
    pub(super) is_warm: bool,
    pub(super) unpublished: Unpublished,
}

impl<'d, 'a> Descent<'d, 'a> {
    pub(crate) fn new(round: &'d Round<'d, 'a>, worker: &'d mut Worker<'a>) -> Self {
        Descent {
            round,
            worker,
            visited: round.visited.lease(),
            reducer: round.guesses.reducer(round.collector),
            chain: Chain::default(),
            agenda: Agenda::default(),
            handed_out: 0,
            helped: FxHashSet::default(),
            streak: 0,
            tried: Vec::new(),
            foreseen: Vec::new(),
            last_cause: None,
            is_logging: false,
            is_warm: round.is_warm(),
            unpublished: Unpublished::default(),
        }
    }
}
