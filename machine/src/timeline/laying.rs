//! Laying more of the line at either end, by trying the processes in turn.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashSet;

use super::agenda::{Agenda, Alarm};
use super::events::EventFilter;
use super::line::Segment;
use super::observer::Reporter;
use super::processes::children;
use super::state::Timeline;
use super::stepping::{Move, MoveEnd};
use crate::direction::Direction::Forward;
use crate::history::Archive;
use crate::interpreter::Route;
use crate::memory::ProcessId;
use crate::process::{Ending, Status, Wait, WaitKey};

const NO_STEPS: Segment = Segment { process: ProcessId::ROOT, steps: 0 };

/// Why a travel ended. An interrupt is an [`Error::Limit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    /// It has taken all the steps that it was to.
    Arrived,
    /// The filter ended it, on an event of this process.
    Event(ProcessId),
    Start,
    /// See [`Timeline::ending`].
    End,
    /// The process that was to go on alone cannot.
    Idle,
}

/// The state of one travel.
pub(super) struct Travel<'r, 'f> {
    pub(super) route: Route,
    pub(super) reporter: Reporter<'r, 'f>,
    /// Where there is no line to follow, the processes to try in turn.
    pub(super) queue: Option<Agenda>,
    /// Tries in a row that came to nothing.
    pub(super) idle_tries: usize,
    /// Some process has moved since the parked ones were last tried.
    pub(super) has_moved: bool,
    /// Set when the line can be laid no further.
    pub(super) pause: Option<Pause>,
    /// The bytes of output that were waiting to be taken when it set out.
    pub(super) earlier_output: usize,
}

impl Timeline<'_> {
    /// Lets the first process in the queue move, unless all have been tried in vain.
    fn move_first(&mut self, most: u64, travel: &mut Travel) -> Option<(Segment, MoveEnd)> {
        let agenda = travel.queue.as_mut()?;
        // The parked ones get a last try, unless nothing has moved since they had one.
        if travel.idle_tries >= agenda.ready.len()
            && std::mem::take(&mut travel.has_moved)
            && agenda.has_parked()
        {
            agenda.wake_all();
            travel.idle_tries = 0;
        }
        let id = *agenda.ready.front().filter(|_| travel.idle_tries < agenda.ready.len())?;
        self.last_wait = None;
        self.world.sleepers.store(agenda.has_parked().into(), Relaxed);
        let Move { steps, end } =
            self.advance(id, most as u32, &travel.route, &mut travel.reporter);
        self.world.sleepers.store(0, Relaxed);
        if matches!(end, MoveEnd::Blocked(_)) && agenda.is_crowded() {
            agenda.park_first(self.last_wait, self.alarm_of(id));
            if steps > 0 {
                travel.idle_tries = 0;
            }
        } else {
            self.requeue(id, steps == most && travel.route.direction() == Forward, &end, agenda);
            let is_idle = steps == 0 && !matches!(end, MoveEnd::Edge);
            travel.idle_tries = if is_idle { travel.idle_tries + 1 } else { 0 };
        }
        if steps > 0 || matches!(end, MoveEnd::Edge) {
            travel.has_moved = true;
            self.offers.drain(..).for_each(|key| agenda.ring(Alarm::Offer(key)));
            agenda.count_move();
        }
        self.offers.clear();
        Some((Segment { process: id, steps }, end))
    }

    /// What is to wake a process that has just been blocked.
    fn alarm_of(&mut self, id: ProcessId) -> Option<Alarm> {
        // A process with many branches is not worth a try for each.
        const FEW: u32 = 64;
        match self.processes.branches(id) {
            0 => self.key_of(id, self.last_wait?).map(Alarm::Offer),
            branches => (branches <= FEW).then_some(Alarm::Branch(id)),
        }
    }

    fn key_of(&mut self, id: ProcessId, wait: Wait) -> Option<WaitKey> {
        let process = self.processes.leaf_mut(id)?;
        let own_wait = process.wait.replace(wait);
        let key = process.obstacle(&self.world);
        process.wait = own_wait;
        key
    }

    /// Deals with the first process of the agenda, after its move.
    fn requeue(&self, id: ProcessId, has_had_its_go: bool, end: &MoveEnd, agenda: &mut Agenda) {
        let queue = &mut agenda.ready;
        match end {
            // Children come to the front, so that the tree stays small.
            MoveEnd::Split => {
                for parent in self.processes.suspended_from(id) {
                    for child in children(parent, self.processes.branches(parent)).rev() {
                        queue.push_front(child);
                    }
                }
            }
            MoveEnd::Edge => {
                queue.pop_front();
                if let Some(parent) = self.processes.get(id).and_then(|process| process.parent()) {
                    agenda.ring(Alarm::Branch(parent.id));
                }
            }
            MoveEnd::Blocked(_) | MoveEnd::AtBlock => queue.rotate_left(1),
            MoveEnd::Paused if has_had_its_go => queue.rotate_left(1),
            MoveEnd::Paused | MoveEnd::Failed(_) => {}
        }
    }

    /// Undoes steps that have never been undone before.
    pub(super) fn lay_backward(&mut self, most: u64, travel: &mut Travel) -> Segment {
        travel.queue.get_or_insert_with(|| {
            let mut agenda = std::mem::take(&mut self.agenda);
            agenda.renew_alarms(|id, wait| self.key_of(id, wait));
            agenda
        });
        let Some((segment, end)) = self.move_first(most, travel) else {
            self.world.damaged("a process waits for a shared access that no process undoes");
            return NO_STEPS;
        };
        if segment.process == ProcessId::ROOT && matches!(end, MoveEnd::Edge) {
            travel.pause = Some(Pause::Start);
        }
        segment
    }

    /// Takes steps that are new.
    pub(super) fn lay_forward(&mut self, most: u64, travel: &mut Travel) -> Segment {
        let EventFilter { first, alone, .. } = *travel.reporter.filter;
        travel.queue.get_or_insert_with(|| self.line_up(first, alone));
        let moved = self.move_first(most, travel);
        let agenda = travel.queue.as_mut().expect("it has just been made");
        if moved.is_none() {
            agenda.wake_all();
        }
        let queue = &mut agenda.ready;
        let Some((segment, end)) = moved else {
            self.find_dismissals();
            if !self.dismissals.is_empty()
                && (!alone || queue.iter().any(|id| self.dismissals.contains(id)))
            {
                queue.retain(|id| !self.dismissals.contains(id));
                self.dismissals.iter().for_each(|id| queue.push_front(*id));
                travel.idle_tries = 0;
            } else if alone && !self.has_all_processes(queue) {
                travel.pause = Some(Pause::Idle);
            } else {
                self.end_run(self.standstill(Status::Deadlock), None, travel);
            }
            return NO_STEPS;
        };
        self.ending = None;
        match end {
            MoveEnd::Failed(ending) => self.end_run(*ending, Some(segment.process), travel),
            MoveEnd::Edge if segment.process == ProcessId::ROOT => {
                self.end_run(Ending::new(Status::Finished), None, travel)
            }
            // A branch that goes on alone takes its parent on with it, if it was the last.
            MoveEnd::Edge if alone => {
                let process = self.processes.get(segment.process);
                if let Some(parent) = process.and_then(|process| process.parent())
                    && !queue.contains(&parent.id)
                {
                    queue.push_back(parent.id);
                }
            }
            _ => {}
        }
        segment
    }

    /// After daemons have been ended, the length of a queue does not tell.
    fn has_all_processes(&self, queue: &VecDeque<ProcessId>) -> bool {
        queue.len() >= self.processes.count() && {
            let queued: FxHashSet<&ProcessId> = queue.iter().collect();
            self.processes.ids().all(|id| queued.contains(&id))
        }
    }

    fn end_run(&mut self, ending: Ending, culprit: Option<ProcessId>, travel: &mut Travel) {
        self.ending = Some((ending, culprit));
        travel.pause = Some(Pause::End);
    }

    /// The processes that are to take new steps: `first`, and then its descendants or all others.
    fn line_up(&self, first: ProcessId, alone: bool) -> Agenda {
        let descends = |id: ProcessId| {
            let process = self.processes.get(id).expect("it is live");
            process.lineage().any(|ancestor| ancestor.id == first)
        };
        let others = self.processes.ids().filter(|id| *id != first && (!alone || descends(*id)));
        std::iter::once(first).chain(others).collect()
    }
}
