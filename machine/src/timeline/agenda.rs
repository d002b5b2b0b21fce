//! The processes to try in turn, where there is no line to follow yet.
//!
//! A blocked process just goes to the back. In a crowd that would take a whole round for each step, so
//! there it is parked until what it waits for is offered.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashMap;

use crate::memory::{Awaited, ProcessId};
use crate::process::{Wait, WaitKey};

/// With no more processes than this, none is parked.
const CROWD: usize = 256;

/// What a parked process sleeps until.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Alarm {
    Offer(WaitKey),
    /// One of the branches of this process has come to its edge.
    Branch(ProcessId),
}

#[derive(Default)]
pub(super) struct Agenda {
    pub(super) ready: VecDeque<ProcessId>,
    /// By a number that gives the order of parking.
    parked: BTreeMap<u64, (ProcessId, Option<Wait>)>,
    alarms: FxHashMap<Alarm, VecDeque<u64>>,
    parkings: u64,
    /// The moves since all were last woken.
    moves: usize,
}

impl FromIterator<ProcessId> for Agenda {
    fn from_iter<I: IntoIterator<Item = ProcessId>>(processes: I) -> Agenda {
        Agenda { ready: processes.into_iter().collect(), ..Agenda::default() }
    }
}

impl Agenda {
    pub(super) fn has_parked(&self) -> bool {
        !self.parked.is_empty()
    }

    pub(super) fn is_crowded(&self) -> bool {
        self.ready.len() + self.parked.len() > CROWD
    }

    /// Parks the first process. With no alarm, it sleeps until all are woken.
    pub(super) fn park_first(&mut self, wait: Option<Wait>, alarm: Option<Alarm>) {
        let Some(process) = self.ready.pop_front() else { return };
        self.parkings += 1;
        self.parked.insert(self.parkings, (process, wait));
        if let Some(alarm) = alarm {
            self.alarms.entry(alarm).or_default().push_back(self.parkings);
        }
    }

    /// Of those who want a lock or a semaphore, only one can have it.
    pub(super) fn ring(&mut self, alarm: Alarm) {
        let Some(sleepers) = self.alarms.get_mut(&alarm) else { return };
        let is_for_one = matches!(alarm, Alarm::Offer(key) if matches!(key.awaited, Awaited::Zero | Awaited::Positive));
        let woken = sleepers.drain(..if is_for_one { 1 } else { sleepers.len() });
        self.ready.extend(woken.filter_map(|number| Some(self.parked.remove(&number)?.0)));
        if sleepers.is_empty() {
            self.alarms.remove(&alarm);
        }
    }

    pub(super) fn wake_all(&mut self) {
        self.ready
            .extend(std::mem::take(&mut self.parked).into_values().map(|(process, _)| process));
        self.alarms.clear();
        self.moves = 0;
    }

    /// Counts a move. Now and then all are woken, so that one without an alarm cannot starve.
    pub(super) fn count_move(&mut self) {
        self.moves += 1;
        if self.moves > 4 * (self.parked.len() + self.ready.len()) {
            self.wake_all();
        }
    }

    /// Sets the alarms for offers anew. They go by machine addresses, which a travel may have changed.
    pub(super) fn renew_alarms(
        &mut self,
        mut key_of: impl FnMut(ProcessId, Wait) -> Option<WaitKey>,
    ) {
        self.alarms.retain(|alarm, _| matches!(alarm, Alarm::Branch(_)));
        for (&number, &(process, wait)) in &self.parked {
            if let Some(key) = wait.and_then(|wait| key_of(process, wait)) {
                self.alarms.entry(Alarm::Offer(key)).or_default().push_back(number);
            }
        }
    }
}
