//! The end of a run: its report, and the gathering of its history.

use super::loops::whereabouts;
use super::outcome::{Ending, Status};
use super::state::Process;
use super::world::{Cause, World};
use crate::history::{Error, Exit, History};
use crate::limits::Limit;
use crate::memory::Fault;

/// The processes that are left when none can run.
#[derive(Default)]
pub(crate) struct Leaves {
    pub(crate) processes: Vec<Box<Process>>,
    /// Process 0 ran to its end, and is the only one.
    pub(crate) finished: bool,
}

impl Leaves {
    /// How a forward run has ended. Any fault counts as an error until its report is made.
    pub(crate) fn status(&self, world: &World) -> Status {
        match world.cause().as_ref() {
            _ if self.finished => Status::Finished,
            None => Status::Deadlock,
            Some(Cause::Limit(limit)) => Status::Limit(*limit),
            Some(Cause::Fault | Cause::Error(_)) => Status::Error,
        }
    }

    /// Reports on the run, and gathers its history.
    pub(crate) fn conclude(
        mut self,
        status: Status,
        world: &World,
    ) -> Result<(Ending, History), Error> {
        let ending = self.ending(status, world);
        let history = self.merge_all(world);
        match (world.cause().take(), ending) {
            (Some(Cause::Error(error)), _) => Err(error),
            (_, Some(ending)) => Ok((ending, history)),
            (Some(Cause::Limit(limit)), None) => Err(Error::Limit(limit)),
            (_, None) => unreachable!("a run ends for a reason"),
        }
    }

    /// Describes the end of the run, or gives `None` if the processes do not fit `status`.
    pub(crate) fn ending(&mut self, status: Status, world: &World) -> Option<Ending> {
        let ending = match status {
            _ if self.finished => {
                Ending { results: world.take_results(), ..Ending::new(Status::Finished) }
            }
            Status::Finished => return None,
            Status::Deadlock => Ending::deadlock(&self.processes, world)?,
            Status::Livelock | Status::Starvation => Ending::new(status),
            Status::Limit(limit @ Limit::Steps(_)) if world.bytecode.language.has_processes() => {
                Ending {
                    whereabouts: whereabouts(
                        self.processes.iter().map(|process| &**process),
                        world.bytecode,
                    ),
                    ..Ending::limit(limit, self.blame_one()?, world)
                }
            }
            Status::Limit(limit) => Ending::limit(limit, self.blame_one()?, world),
            Status::Assertion | Status::Error => {
                let culprit = self.blame_one()?;
                // A bad index takes no turn, so a replay cannot tell whether a `free` came first.
                if let Some(Fault::Index { .. }) = culprit.fault {
                    culprit.fault = culprit.heap_fault(world.bytecode).or(culprit.fault);
                }
                Ending::failure(culprit, world)?
            }
        };
        let warnings = std::mem::take(&mut *world.warnings.lock()).into_values().collect();
        Some(Ending { warnings, ..ending })
    }

    /// The process that the report is about. A limit need not be one process's doing, and then
    /// that is the first.
    fn blame_one(&mut self) -> Option<&mut Process> {
        let rank = |process: &Process| (process.exit != Exit::Culprit, process.id.rank());
        let culprit = self.processes.iter_mut().min_by_key(|process| rank(process))?;
        culprit.blame();
        Some(culprit)
    }

    /// Halts the processes and merges them into process 0. Gives the history of the whole run.
    pub(crate) fn merge_all(mut self, world: &World) -> History {
        while let Some(mut process) = self.processes.pop() {
            if process.is_root() {
                return process.seal(self.finished, world);
            }
            if let Some(parent) = process.merge(false, world) {
                self.processes.push(parent);
            }
        }
        unreachable!("every process descends from process 0")
    }
}
