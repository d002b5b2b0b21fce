//! Being the scheduler: moving one process from one of its transitions to the next.
//!
//! Between two moves each process stands in front of its next transition, so that it can be told what
//! that is, and whether it is blocked or has a choice.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use ebbvm_machine::timeline::{Event, EventFilter, EventKind, Pause, Pick, is_hidden};
use ebbvm_machine::{Direction, Error, ProcessId, ProcessView};

use super::refusal::Refusal;
use super::state::Session;
use super::transitions::may_be_transition;

/// A process that makes no transition is let go for so many steps at a time.
const MOST_PRIVATE_STEPS: u64 = 10_000;

/// After a move, so many processes are brought to their next transitions.
const MOST_SETTLED: usize = 64;

/// "Run on" lets the processes take turns for so many transitions, and then leaves them to the timeline.
const MOST_TURNS: usize = 200;

fn is_visible_choice(&Event { view, kind, .. }: &Event) -> bool {
    matches!(kind, EventKind::Choice { pc, .. } if !is_hidden(view.bytecode(), pc))
}

/// Whether an event of a forward travel is the start of a transition, or a choice in a block.
fn is_scheduling_point(event @ &Event { view, kind, .. }: &Event) -> bool {
    match kind {
        EventKind::Memory(made) => {
            !view.is_in_block() && view.access(made.pc, made.location, made.index).is_some()
        }
        EventKind::BlockStart => true,
        _ => is_visible_choice(event),
    }
}

impl Session<'_> {
    /// Drops the future, and takes a process through its next transition. A choice there gives `value`.
    /// If the process has first to come to a choice, or starts other processes, it stops there.
    pub fn drive(&mut self, number: &str, value: Option<i64>) -> Result<(), Refusal> {
        let process = self.find_process(number)?;
        if !self.can_step(process) {
            let state = self.states(&[process]).remove(0);
            return Err(format!("process {number} {state}").into());
        }
        self.timeline.diverge();
        // All daemons of one standstill are ended together.
        for parent in self.timeline.due_dismissals().into_iter().filter(|parent| *parent != process)
        {
            self.take_transition(parent)?;
        }
        let origin = self.timeline.now();
        if self.timeline.in_block().is_none() {
            self.settle(process)?;
        }
        let has_come_to_decision = self.timeline.now() > origin
            && (self.timeline.is_suspended(process) || self.choices(process).is_some());
        if !has_come_to_decision && self.timeline.ending().is_none() {
            if let Some(value) = value
                && self.timeline.pick(process, value)? != Pick::Accepted
            {
                return Err(format!("process {number} would not get through with {value}").into());
            }
            self.take_transition(process)?;
        }
        self.settle_all()?;
        self.refocus(Some(process));
        Ok(())
    }

    /// Undoes the step at `step` with all that depends on it, and drops those steps.
    pub fn undo_step(&mut self, number: &str, step: u64) -> Result<(), Refusal> {
        let process = ProcessId::named(number).ok_or("there is no such process")?;
        let point = self.find_start()?.saturating_add_unsigned(step);
        let is_theirs = point < self.timeline.now()
            && self.timeline.excursion(|timeline| timeline.goto(point).map(|_| timeline.next()))?
                == Some(process);
        if !is_theirs {
            return Err(format!("step {step} is not one that process {number} has taken").into());
        }
        let point = self.timeline.block_start(point)?;
        let cut = self.with_dependents(HashMap::from([(process, point)]))?;
        self.timeline.withdraw(&cut)?;
        self.timeline.diverge();
        self.refocus(Some(process));
        Ok(())
    }

    /// Drops the future, and lets all processes go on in turn for up to so many steps.
    pub fn run_on(&mut self, steps: u64) -> Result<(), Error> {
        self.timeline.diverge();
        let mut waiting = Vec::new();
        for _ in 0..MOST_TURNS {
            if waiting.is_empty() {
                waiting = self.live_processes();
                waiting.reverse();
            }
            if let Some(process) = waiting.pop()
                && self.timeline.ending().is_none()
                && self.timeline.view(process).is_some()
                && self.can_step(process)
            {
                self.settle(process)?;
                self.take_transition(process)?;
            }
        }
        self.timeline.travel(Direction::Forward, steps, &mut EventFilter::none())?;
        self.refocus(self.culprit());
        Ok(())
    }

    /// Whether a process could take a step from here, if it were its turn.
    pub fn can_step(&mut self, process: ProcessId) -> bool {
        let timeline = &mut self.timeline;
        if let Some(in_block) = timeline.in_block() {
            return in_block == process;
        } else if timeline.is_suspended(process) {
            let has_ended = |view: &ProcessView| {
                view.lineage().nth(1).map(ProcessView::id) != Some(process)
                    || timeline.has_ended(view.id())
            };
            return timeline.processes().iter().all(has_ended)
                || timeline.is_about_to_dismiss(process);
        }
        !timeline.has_ended(process) && timeline.obstacles(&[process])[0].is_none()
    }

    /// The values among which the next step of a process chooses, if it does.
    pub fn choices(&mut self, process: ProcessId) -> Option<RangeInclusive<i64>> {
        let pc = self.timeline.view(process)?.frame().pc;
        let bytecode = self.timeline.bytecode();
        let may_choose = bytecode.features.choices
            && !is_hidden(bytecode, pc)
            && !self.timeline.is_suspended(process)
            && self.timeline.in_block().is_none_or(|in_block| in_block == process);
        may_choose.then(|| self.timeline.choice_ahead(process))?
    }

    /// Takes the steps of a process that come before its next transition or choice.
    fn settle(&mut self, process: ProcessId) -> Result<(), Error> {
        if self.timeline.ending().is_some() {
            return Ok(());
        }
        let mut point = None;
        let mut on_event = |event: &Event| {
            point = point.or(is_scheduling_point(event).then_some(event.step));
            point.is_some()
        };
        let mut filter = EventFilter {
            instructions: &|_, role| may_be_transition(role),
            on_event: Some(&mut on_event),
            first: process,
            alone: true,
            ..EventFilter::none()
        };
        self.timeline.travel(Direction::Forward, MOST_PRIVATE_STEPS, &mut filter)?;
        // That step may have failed, and then it does not count as taken.
        if let Some(point) = point {
            self.timeline.return_to(point)?;
            self.timeline.diverge();
        }
        Ok(())
    }

    /// Takes one step, and then the rest of any atomic block up to its next choice.
    fn take_transition(&mut self, process: ProcessId) -> Result<(), Error> {
        let mut mover = Some(process).filter(|process| self.timeline.view(*process).is_some());
        for _ in 0..MOST_PRIVATE_STEPS {
            let Some(first) = mover else { break };
            let mut filter = EventFilter { first, alone: true, ..EventFilter::none() };
            if !matches!(self.timeline.travel(Direction::Forward, 1, &mut filter)?, Pause::Arrived)
            {
                break;
            }
            mover = self.timeline.in_block().filter(|in_block| self.choices(*in_block).is_none());
        }
        Ok(())
    }

    fn live_processes(&self) -> Vec<ProcessId> {
        self.timeline.processes().into_iter().map(ProcessView::id).collect()
    }

    /// Settles the processes, and ends the run if none of them can step.
    fn settle_all(&mut self) -> Result<(), Error> {
        // A process that is settled may fork, and its branches are then settled in the second round.
        for _ in 0..2 {
            for process in self.live_processes().into_iter().take(MOST_SETTLED) {
                let is_free =
                    self.timeline.in_block().is_none() && self.timeline.view(process).is_some();
                if is_free && !self.timeline.is_suspended(process) {
                    self.settle(process)?;
                }
            }
        }
        if self.timeline.ending().is_none()
            && !self.live_processes().into_iter().any(|id| self.can_step(id))
        {
            self.timeline.travel(Direction::Forward, 1, &mut EventFilter::none())?;
        }
        Ok(())
    }
}
