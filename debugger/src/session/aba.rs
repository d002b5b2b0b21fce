//! Finding the ABA problem: a `cas` that succeeds because other processes have changed its location
//! and put the old value back, while something else that its process has read since is out of date.

use std::collections::{BTreeMap, HashMap};

use ebbvm_machine::bytecode::AccessKind;
use ebbvm_machine::timeline::{Event, EventFilter, EventKind, MemoryEvent, Role};
use ebbvm_machine::{Direction, Error, Location, ProcessId, ProcessView};

use super::display::{routine, word};
use super::inputs::{Input, SharedWrite};
use super::state::Session;

/// A report lists at most this many stale reads for one `cas`.
const MOST_STALE_READS: usize = 10;

/// A `cas` that has rested on stale reads.
#[derive(Clone)]
pub(super) struct Aba {
    /// The routine that the `cas` is in.
    routine: String,
    /// The read of the value that the `cas` expected.
    expectation: Input,
    /// The first write after that read, and the last before the `cas`.
    away: SharedWrite,
    back: SharedWrite,
    /// Each with the write that has made it stale, latest first.
    stale_reads: Vec<(Input, SharedWrite)>,
}

/// The stretch before one `cas`, as far back as it has been seen.
struct Window {
    step: i64,
    cas: MemoryEvent,
    routine: String,
    parent: Option<ProcessId>,
    /// For each location, the last write by another process. It is `None` once the window's own
    /// process has been seen there, whose earlier reads then no longer count.
    last_writes: HashMap<Location, Option<SharedWrite>>,
    /// The last write of the location of the `cas`, and the earliest so far.
    changes: Option<[SharedWrite; 2]>,
    stale_reads: Vec<(Input, SharedWrite)>,
}

impl Window {
    fn new(view: ProcessView, step: i64, cas: MemoryEvent) -> Window {
        Window {
            step,
            cas,
            routine: routine(view.frame()),
            parent: view.lineage().nth(1).map(ProcessView::id),
            last_writes: HashMap::new(),
            changes: None,
            stale_reads: Vec::new(),
        }
    }

    fn note_foreign_write(&mut self, location: Location, write: &SharedWrite) {
        if location == self.cas.location {
            let back = self.changes.take().map_or(write.clone(), |[back, _]| back);
            self.changes = Some([back, write.clone()]);
        } else {
            self.last_writes.entry(location).or_insert_with(|| Some(write.clone()));
        }
    }

    /// Takes note of an access by the window's process to another location than that of the `cas`.
    fn note_own_access(&mut self, view: ProcessView, step: i64, access: &MemoryEvent) {
        let overwrite = match self.last_writes.insert(access.location, None) {
            Some(None) => return,
            known => known.flatten().filter(|write| write.word != access.old),
        };
        let whole = access.location.object().map(Location::whole);
        let free = whole.and_then(|whole| self.last_writes.get(&whole)?.clone());
        if let Some(write) = free.or(overwrite)
            && !access.writes
            && self.stale_reads.len() < MOST_STALE_READS
        {
            self.stale_reads.extend(Input::of(view, step, access).map(|read| (read, write)));
        }
    }

    /// What has gone wrong, if this is the read that the `cas` got its expected value from.
    fn aba(&self, view: ProcessView, step: i64, read: &MemoryEvent) -> Option<Aba> {
        let [back, away] = self.changes.clone().filter(|_| !self.stale_reads.is_empty())?;
        Some(Aba {
            routine: self.routine.clone(),
            expectation: Input::of(view, step, read)?,
            away,
            back,
            stale_reads: self.stale_reads.clone(),
        })
    }
}

/// Watches a backward travel.
struct Finder {
    /// The steps with a `cas` to look into that are still to come, the nearest last.
    steps: Vec<i64>,
    windows: HashMap<ProcessId, Window>,
    found: BTreeMap<i64, Aba>,
}

impl Finder {
    fn observe(&mut self, view: ProcessView, step: i64, access: &MemoryEvent) {
        let process = view.id();
        if !self.windows.is_empty()
            && let Some(write) = SharedWrite::of(view, step, access)
        {
            for (_, window) in self.windows.iter_mut().filter(|(owner, _)| **owner != process) {
                window.note_foreign_write(access.location, &write);
            }
        }
        if let Some(window) = self.windows.get_mut(&process) {
            let kind = view.bytecode().code[access.pc as usize].access().map(|made| made.kind);
            if access.location != window.cas.location {
                window.note_own_access(view, step, access);
            } else if kind == Some(AccessKind::Read) && access.old == window.cas.old {
                // This may only be a second look, so the window goes on.
                if let Some(aba) = window.aba(view, step, access) {
                    self.found.entry(window.step).or_insert(aba);
                }
            } else {
                self.windows.remove(&process);
            }
        }
        if self.steps.pop_if(|next| *next == step).is_some() {
            self.windows.insert(process, Window::new(view, step, *access));
        }
    }
}

impl Session<'_> {
    /// Of the steps with a `cas` that has succeeded, given in order, those that rest on stale reads.
    pub(super) fn find_aba(&mut self, steps: Vec<i64>) -> Result<BTreeMap<i64, Aba>, Error> {
        let Some(&last) = steps.last() else { return Ok(BTreeMap::new()) };
        let mut finder = Finder { steps, windows: HashMap::new(), found: BTreeMap::new() };
        let mut on_event = |&Event { view, step, kind }: &Event| {
            match kind {
                EventKind::Memory(access) => finder.observe(view, step, &access),
                // The fork that made a process is undone.
                EventKind::Joined(_) => {
                    finder.windows.retain(|_, window| window.parent != Some(view.id()))
                }
                _ => {}
            }
            finder.steps.is_empty() && finder.windows.values().all(|window| window.parent.is_none())
        };
        let mut filter = EventFilter {
            instructions: &|_, role| matches!(role, Role::SharedStore | Role::SharedRead),
            on_event: Some(&mut on_event),
            ..EventFilter::none()
        };
        self.timeline.excursion(|timeline| {
            timeline.goto(last + 1)?;
            timeline.travel(Direction::Backward, u64::MAX, &mut filter)
        })?;
        Ok(finder.found)
    }

    pub(super) fn describe_aba(&self, aba: &Aba) -> String {
        let Aba { routine, expectation, away, back, stale_reads } = aba;
        let mut text = format!(
            "  ABA in {routine}: {} at step {}, which changed at step {} and was back at step {}\n",
            expectation.text,
            self.step_name(expectation.step),
            self.step_name(away.step),
            self.step_name(back.step),
        );
        for (read, write) in stale_reads.iter().rev() {
            let line = self.timeline.bytecode().site(read.pc).location.line;
            let step = self.step_name(read.step);
            let overwrite = self.describe_overwrite(write);
            text += &format!("  stale: {} at step {step} on line {line}, {overwrite}\n", read.text);
        }
        text
    }

    /// The end of a sentence about a read that a write has made stale.
    pub(super) fn describe_overwrite(&self, write: &SharedWrite) -> String {
        let effect = match write.frees() {
            true => "freed it".into(),
            false => format!("made it {}", word(self.view(), write.word)),
        };
        format!(
            "but process {} {effect} at step {}",
            write.process_number,
            self.step_name(write.step)
        )
    }
}
