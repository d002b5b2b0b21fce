//! Causal rollback: undoing a step together with only what depends on it.
//!
//! A step depends on the earlier steps of its process, on the fork and the branches that it comes
//! after, and on earlier accesses to its location if either of the two writes. An atomic block
//! counts as one step. A `free` writes all of its object, and all that an invariant may read counts
//! as one location. The ending of daemons depends on every earlier step, since it needs all
//! processes to stand still, and every later step depends on it.

use std::collections::HashMap;

use ebbvm_machine::timeline::{Event, EventFilter, EventKind, children};
use ebbvm_machine::{Direction, Error, Location, ProcessId};

use super::causes::never_written;
use super::refusal::{Refusal, Reply};
use super::state::{Session, StopReason};

#[derive(Clone, Copy)]
struct Step {
    process: ProcessId,
    /// The point just before the step.
    point: i64,
}

/// What a step does that can order it with the steps of other processes.
#[derive(Clone, Copy)]
enum Interaction {
    Access { location: Location, writes: bool },
    Fork { branches: u32 },
    Merge { branches: u32 },
}

/// What has happened between some point and the present.
#[derive(Default)]
struct Stretch {
    /// Oldest first. Those of an atomic block all have the step that starts it.
    interactions: Vec<(Step, Interaction)>,
    /// The point just before the first ending of daemons.
    standstill: Option<i64>,
    /// In a program with daemons, the point after the last step of each process.
    ends: HashMap<ProcessId, i64>,
}

impl Session<'_> {
    pub(super) fn rollback(&mut self, argument: &str) -> Reply {
        let words: Vec<&str> = argument.split_whitespace().collect();
        let origin = match words[..] {
            ["process", number] => self.recent_step(number, "1")?,
            ["process", number, count] => self.recent_step(number, count)?,
            _ => match self.writes(argument, 1)?.pop() {
                Some(write) => Step { process: write.process, point: write.step },
                None => return Err(never_written(argument).trim_end().into()),
            },
        };
        let point = self.timeline.block_start(origin.point)?;
        let cut = self.with_dependents(HashMap::from([(origin.process, point)]))?;
        let undone = self.timeline.withdraw(&cut);
        self.refocus(Some(origin.process));
        self.stop_reason = StopReason::Arrived;
        let steps = counted(undone?, "step", "steps");
        let processes = counted(cut.len() as u64, "process", "processes");
        Ok(format!("undid {steps} of {processes}\n{}", self.position()))
    }

    /// Adds to the first steps that some processes are to undo, by their points, those of the other
    /// processes that depend on them.
    pub(super) fn with_dependents(
        &mut self,
        origins: HashMap<ProcessId, i64>,
    ) -> Result<HashMap<ProcessId, i64>, Error> {
        let earliest = origins.values().copied().min().unwrap_or(self.timeline.now());
        let Stretch { interactions, standstill, ends } = self.stretch_since(earliest)?;
        let mut cut = first_dependents(origins, &interactions);
        if let Some(standstill) = standstill {
            for (process, _) in ends.into_iter().filter(|(_, end)| *end > standstill) {
                let first = cut.entry(process).or_insert(standstill);
                *first = standstill.min(*first);
            }
        }
        // No other step may come to lie inside a block that is under way, so that goes too.
        if let Some(process) = self.timeline.in_block() {
            let start = self.timeline.block_start(self.timeline.now())?;
            cut.entry(process).or_insert(start);
        }
        Ok(cut)
    }

    /// The process with this number, and its parent. A branch need not be live: one that has
    /// merged can still be found in the past.
    fn process_and_parent(&self, number: &str) -> Result<(ProcessId, Option<ProcessId>), String> {
        let Some((root, branches)) = number.split_once('.') else {
            return Ok((self.find_process(number)?, None));
        };
        let mut process = ProcessId::ROOT;
        let mut parent = None;
        for branch in branches.split('.') {
            // Branch n is the last of the first n children.
            let child =
                branch.parse().ok().and_then(|branch| children(process, branch).next_back());
            parent = Some(process);
            process = match child {
                Some(child) if root == "0" => child,
                _ => return Err(format!("`{number}` is not a process")),
            };
        }
        Ok((process, parent))
    }

    /// The earliest of the last `count` steps of a process, which may have taken fewer.
    fn recent_step(&mut self, number: &str, count: &str) -> Result<Step, Refusal> {
        let (process, parent) = self.process_and_parent(number)?;
        let Ok(mut steps_left @ 1..) = count.parse::<u64>() else {
            return Err(format!("expected a count, but found `{count}`").into());
        };
        let mut is_found = self.timeline.view(process).is_some();
        let mut earliest = None;
        let mut on_event = |event: &Event| match event.kind {
            EventKind::Steps(steps) if event.view.id() == process => {
                earliest = Some(event.step + steps.saturating_sub(steps_left) as i64);
                steps_left = steps_left.saturating_sub(steps);
                is_found = true;
                steps_left == 0
            }
            // The fork that made the process is undone. Before it, the number meant another one.
            EventKind::Joined(_) => is_found && Some(event.view.id()) == parent,
            _ => false,
        };
        let mut filter =
            EventFilter { runs: true, on_event: Some(&mut on_event), ..EventFilter::none() };
        self.timeline
            .excursion(|timeline| timeline.travel(Direction::Backward, u64::MAX, &mut filter))?;
        let point = earliest.ok_or_else(|| format!("process {number} has not taken a step"))?;
        Ok(Step { process, point })
    }

    fn stretch_since(&mut self, point: i64) -> Result<Stretch, Error> {
        let mut stretch = Stretch::default();
        let Stretch { interactions, standstill, ends } = &mut stretch;
        // How many had been gathered at the end of the block that the travel is in.
        let mut after_block = 0;
        let mut on_event = |&Event { view, step: point, kind }: &Event| {
            let step = Step { process: view.id(), point };
            match kind {
                EventKind::Memory(access) => {
                    for (location, writes) in access.turns(view) {
                        interactions.push((step, Interaction::Access { location, writes }));
                    }
                }
                // Going backward, a process loses its children at a fork and gets them at a merge.
                EventKind::Joined(branches) => {
                    interactions.push((step, Interaction::Fork { branches }))
                }
                EventKind::Forked(branches) => {
                    interactions.push((step, Interaction::Merge { branches }))
                }
                EventKind::Dismissal => *standstill = Some(point),
                EventKind::Steps(steps) => {
                    ends.entry(view.id()).or_insert(point + steps as i64);
                }
                EventKind::BlockEnd => after_block = interactions.len(),
                EventKind::BlockStart => {
                    for (step, _) in &mut interactions[after_block..] {
                        step.point = point;
                    }
                }
                _ => {}
            }
            false
        };
        let mut filter = EventFilter {
            instructions: &|_, role| role.takes_turn() || role.bounds_block(),
            runs: self.timeline.bytecode().features.daemons,
            on_event: Some(&mut on_event),
            ..EventFilter::none()
        };
        let steps = self.timeline.now().abs_diff(point);
        self.timeline
            .excursion(|timeline| timeline.travel(Direction::Backward, steps, &mut filter))?;
        stretch.interactions.reverse();
        Ok(stretch)
    }
}

/// For each process, the point before its first step that is one of `firsts` or depends on one.
/// All its later steps then do too.
fn first_dependents(
    mut firsts: HashMap<ProcessId, i64>,
    interactions: &[(Step, Interaction)],
) -> HashMap<ProcessId, i64> {
    // For each location that a dependent step has accessed, whether one has written it.
    let mut accessed = HashMap::<Location, bool>::new();
    for together in interactions.chunk_by(|(one, _), (next, _)| one.point == next.point) {
        let (Step { process, point }, _) = together[0];
        let has_begun = |id| firsts.get(&id).is_some_and(|first| *first <= point);
        let depends_on_other_process = together.iter().any(|(_, interaction)| match *interaction {
            Interaction::Access { location, writes } => {
                accessed.get(&location).is_some_and(|was_written| *was_written || writes)
            }
            Interaction::Merge { branches } => children(process, branches).any(has_begun),
            Interaction::Fork { .. } => false,
        });
        if !depends_on_other_process && !has_begun(process) {
            continue;
        }
        let mut begin = |id| {
            firsts.entry(id).and_modify(|first| *first = point.min(*first)).or_insert(point);
        };
        begin(process);
        for (_, interaction) in together {
            match *interaction {
                Interaction::Access { location, writes } => {
                    *accessed.entry(location).or_default() |= writes
                }
                Interaction::Fork { branches } => children(process, branches).for_each(&mut begin),
                Interaction::Merge { .. } => {}
            }
        }
    }
    firsts
}

fn counted(number: u64, singular: &str, plural: &str) -> String {
    format!("{number} {}", if number == 1 { singular } else { plural })
}
