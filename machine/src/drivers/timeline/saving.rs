//! Making a recording of a timeline.

use super::{Lookout, Runs, Timeline};
use crate::drivers::Direction;
use crate::drivers::serial::{self, Newest};
use crate::exec::Engine;
use crate::history::{Error, Store};
use crate::limits::Limit;
use crate::report::{Ending, Status};
use crate::run::{self, History, Machine};
use crate::world::Cause;

impl Timeline<'_> {
    /// Runs the whole line again, into `store`. One that has no end yet ends as if interrupted.
    pub fn record(&mut self, store: &Store) -> Result<(Ending, History), Error> {
        self.excursion(|it| it.goto(i64::MIN))?;
        let machine = Machine {
            bytecode: self.world.bytecode,
            limits: self.world.limits,
            interrupt: self.interrupt,
        };
        let mut again = Timeline::new(machine, Some(store), None);
        again.begin();
        again.future =
            Runs(self.future.0.iter().chain(self.past.0.iter().rev()).copied().collect());
        again.live = false;
        again.travel(Direction::Forward, u64::MAX, &mut Lookout::none())?;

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
