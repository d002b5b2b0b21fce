//! Running the whole line again from its start: to record it, or with probes woven in.

use super::events::EventFilter;
use super::observer::Reporter;
use super::state::Timeline;
use super::tapes::Tapes;
use crate::bytecode::Pc;
use crate::direction::Direction::Forward;
use crate::history::{Error, History, Store};
use crate::interpreter::Engine;
use crate::limits::Limit;
use crate::memory::{Image, ProcessId};
use crate::process::{Cause, Ending, Machine, Mode, Process, Status, Stores};
use crate::schedule::{Newest, conclude, drive_serially};

impl<'w> Timeline<'w> {
    /// A timeline in front of the first instruction, with all of this one's line for its future. The
    /// tapes that come with it are those of the line, so it needs them only after the first fence.
    fn restarted<'a>(
        &mut self,
        bytecode: &'a Image,
        store: &'a Store,
    ) -> Result<(Timeline<'a>, Tapes), Error>
    where
        'w: 'a,
    {
        let heads = self.excursion(|timeline| {
            timeline.goto(i64::MIN)?;
            Ok(timeline.tapes.heads.clone())
        })?;
        let machine = Machine { bytecode, limits: *self.world.limits(), interrupt: self.interrupt };
        let mut restarted = Timeline::new(machine, Stores::only(store), Process::root);
        restarted.future = self.future.clone();
        self.past.clone().move_to(&mut restarted.future, u64::MAX);
        Ok((restarted, self.tapes.with_heads(heads)))
    }

    /// Runs the program to its end, and then shows `filter` the same steps of `woven`, counted
    /// from the start. If late advice fails, it gives the step and the ending.
    pub fn probe(
        &mut self,
        woven: &Image,
        scratch: &Store,
        filter: &mut EventFilter,
    ) -> Result<Option<(i64, Ending)>, Error> {
        const ROOT: ProcessId = ProcessId::ROOT;
        self.excursion(|timeline| timeline.goto(i64::MAX))?;
        let (mut probed, tapes) = self.restarted(woven, scratch)?;
        probed.has_late_probes = true;
        let mut failure = probed.run_off_line(ROOT, probed.fences.start, u32::MAX, filter);
        probed.tapes = tapes;
        if failure.is_none() {
            probed.travel(Forward, u64::MAX, filter)?;
            failure = probed.ending.take().map(|(ending, _)| ending);
        }
        // What comes after the last step has advice too: the end, or the step that fails or blocks.
        let ending = self.ending.as_ref().map(|(ending, culprit)| (ending.status, *culprit));
        let (last_processes, steps) = match ending {
            Some((Status::Finished, _)) => (vec![ROOT], u32::MAX),
            Some((Status::Deadlock, _)) => {
                (probed.processes.leaves().map(|leaf| leaf.id).collect(), 1)
            }
            Some((Status::Assertion | Status::Error, Some(culprit))) => (vec![culprit], 1),
            _ => (Vec::new(), 0),
        };
        for id in last_processes {
            if failure.is_none() {
                failure = probed.run_off_line(id, woven.end(), steps, filter);
            }
        }
        probed.check()?;
        let is_late = |ending: &Ending| ending.advice.is_some_and(|advice| advice.late);
        Ok(failure.filter(is_late).map(|ending| (probed.now, ending)))
    }

    /// At the end of a run that fails, shows `filter` the step that fails.
    pub fn show_failing_step(&mut self, filter: &mut EventFilter) {
        if let Some((Ending { status: Status::Error | Status::Assertion, .. }, Some(culprit))) =
            self.ending()
        {
            let culprit = *culprit;
            // A step that fails takes itself back, and any other would leave the line.
            if self.foresee(culprit).failure().is_some() {
                self.run_off_line(culprit, self.fences.end, 1, filter);
            }
        }
    }

    /// Takes steps that are not on the line, and gives the ending if one fails.
    fn run_off_line(
        &mut self,
        id: ProcessId,
        fence: Pc,
        steps: u32,
        filter: &mut EventFilter,
    ) -> Option<Ending> {
        let route = self.route_to(fence, Forward, filter);
        let mut reporter = Reporter::new(filter, self.bytecode(), Forward);
        reporter.is_off_line = true;
        self.advance(id, steps, &route, &mut reporter).failure()
    }

    /// Runs the whole line again, into `store`. One that has no end yet ends as if interrupted.
    pub fn record(&mut self, store: &Store) -> Result<(Ending, History), Error> {
        let (mut recorded, tapes) = self.restarted(self.world.bytecode, store)?;
        recorded.bring_root_to(recorded.fences.start, Forward);
        recorded.tapes = tapes;
        recorded.travel(Forward, u64::MAX, &mut EventFilter::none())?;

        // An ordinary driver takes each process on to where a replay can stop it.
        let Timeline { world, processes, .. } = recorded;
        let ending = self.ending.as_ref();
        let limit = match ending.map(|(ending, _)| ending.status) {
            Some(Status::Limit(limit)) => Some(limit),
            Some(status) if !status.is_hang() => None,
            _ => Some(Limit::Interrupt),
        };
        if let Some(limit) = limit {
            world.halt(Cause::Limit(limit));
        }
        // The last of the ready processes runs first, and the culprit must fail before others move.
        let culprit = ending.and_then(|(_, culprit)| *culprit);
        let mut ready = processes.into_leaves();
        ready.sort_by_key(|process| Some(process.id) == culprit);
        let engine = Engine::forward(world.bytecode, Mode::Record);
        let mut leaves = drive_serially(ready, Forward, &world, Newest, |process, slice| {
            engine.run(process, slice)
        });
        if limit.is_some()
            && let Some(stopped) = leaves.processes.iter_mut().find(|leaf| Some(leaf.id) == culprit)
        {
            stopped.blame();
        }
        match ending {
            Some((Ending { status, hang: hang @ Some(_), .. }, _)) => {
                let (ending, history) = leaves.conclude(*status, &world)?;
                Ok((Ending { hang: hang.clone(), ..ending }, history))
            }
            _ => conclude(leaves, &world),
        }
    }
}
