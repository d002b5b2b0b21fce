//! Running the whole line again from its start: to record it, or with probes woven in.

use super::events::Watch;
use super::{EventFilter, ROOT, Runs, Timeline};
use crate::bytecode::{Pc, Verified};
use crate::drivers::Direction;
use crate::drivers::serial::{self, Newest};
use crate::exec::Engine;
use crate::history::{Error, Store};
use crate::limits::Limit;
use crate::process::ProcessId;
use crate::report::{Ending, Status};
use crate::run::{self, History, Machine};
use crate::world::Cause;

impl<'w> Timeline<'w> {
    /// A timeline in front of the first instruction, with all of this one's line for its future.
    fn again<'a>(&mut self, bytecode: &'a Verified, store: &'a Store) -> Result<Timeline<'a>, Error>
    where
        'w: 'a,
    {
        self.excursion(|it| it.goto(i64::MIN))?;
        let machine = Machine { bytecode, limits: self.world.limits, interrupt: self.interrupt };
        let mut again = Timeline::new(machine, Some(store), None);
        again.future =
            Runs(self.future.0.iter().chain(self.past.0.iter().rev()).copied().collect());
        Ok(again)
    }

    /// Runs the program to its end, and then shows `filter` the same steps of `woven`, counted
    /// from the start. Gives the step and the ending if late advice fails.
    pub fn probe(
        &mut self,
        woven: &Verified,
        scratch: &Store,
        filter: &mut EventFilter,
    ) -> Result<Option<(i64, Ending)>, Error> {
        self.excursion(|it| it.goto(i64::MAX))?;
        let mut again = self.again(woven, scratch)?;
        again.probing = true;
        let mut failure = again.run_aside(ROOT, again.fences[0], u32::MAX, filter);
        if failure.is_none() {
            again.travel(Direction::Forward, u64::MAX, filter)?;
            failure = again.ending.take().map(|(ending, _)| ending);
        }
        // What comes after the last step has advice too: the end, or the step that fails or blocks.
        let last: Vec<_> = match &self.ending {
            Some((ending, _)) if ending.status == Status::Finished => vec![(ROOT, u32::MAX)],
            Some((ending, _)) if ending.status == Status::Deadlock => {
                again.tree.leaves.keys().map(|who| (*who, 1)).collect()
            }
            Some((Ending { status: Status::Assertion | Status::Error, .. }, Some(who))) => {
                vec![(*who, 1)]
            }
            _ => Vec::new(),
        };
        for (who, steps) in last {
            failure = failure.or_else(|| again.run_aside(who, woven.end(), steps, filter));
        }
        let failure = failure.filter(|it| it.advice.is_some_and(|advice| advice.late));
        again.check().map(|()| failure.map(|ending| (again.now, ending)))
    }

    /// Takes steps that are not on the line, and gives the ending if one fails.
    fn run_aside(
        &mut self,
        who: ProcessId,
        fence: Pc,
        steps: u32,
        filter: &mut EventFilter,
    ) -> Option<Ending> {
        let route = self.route_to(fence, Direction::Forward, filter);
        let mut watch = Watch::new(Direction::Forward, filter);
        watch.standing = true;
        self.advance(who, steps, &route, &mut watch).1.failure()
    }

    /// Runs the whole line again, into `store`. One that has no end yet ends as if interrupted.
    pub fn record(&mut self, store: &Store) -> Result<(Ending, History), Error> {
        let mut again = self.again(self.world.bytecode, store)?;
        again.bring_root_to(again.fences[0], Direction::Forward);
        again.travel(Direction::Forward, u64::MAX, &mut EventFilter::none())?;
        // An ordinary driver takes each process on to where a replay can stop it.
        let (Timeline { world, mut tree, .. }, ending) = (again, self.ending.as_ref());
        if ending.is_none_or(|(ending, _)| matches!(ending.status, Status::Limit(_))) {
            world.halt(Cause::Limit(Limit::Interrupt));
        }
        let culprit = ending.and_then(|(_, culprit)| tree.leaves.remove(&(*culprit)?));
        let (ready, engine) = (
            tree.leaves.into_values().chain(culprit).collect(),
            Engine::forward(world.bytecode, true),
        );
        let leaves = serial::drive(ready, Direction::Forward, &world, Newest, |process, slice| {
            engine.run(process, slice)
        });
        run::conclude(run::status(&leaves, &world), leaves, &world)
    }
}
