//! Turning an execution into a whole run, with a report and a history.

use rustc_hash::FxHashSet;

use super::execution::Execution;
use crate::direction::Direction::Forward;
use crate::history::{Error, History};
use crate::interpreter::{Slice, explain_deadlock};
use crate::limits::Limit;
use crate::process::{Ending, Leaves, ProcessIndex, Status};

/// How an execution is to end, unless it has finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conclusion {
    /// This process takes the step that fails.
    Failure(ProcessIndex),
    /// No process is enabled.
    Deadlock,
    /// The processes halt where they stand, as after Ctrl-C.
    Interrupt,
    /// The same, at the end of the cycle of a livelock or of starvation.
    Hang(Status),
}

impl Execution<'_> {
    /// Ends the run here.
    pub fn conclude(mut self, conclusion: Conclusion) -> Result<(Ending, History), Error> {
        let world = &self.world;
        let stuck: FxHashSet<_> = self.stuck.iter().map(|(index, _)| *index).collect();
        let mut leaves = Leaves { processes: Vec::new(), finished: self.is_finished };
        for (index, mut process) in self.tree.take_leaves() {
            let is_waiting = self.states[index.get()].pending.is_some();
            if conclusion == Conclusion::Failure(index) {
                process.blame();
            } else if conclusion == Conclusion::Deadlock && is_waiting {
                // Trying its access tells a process what it waits for.
                self.system.plain.run(&mut process, &mut Slice::new(world));
            }
            if is_waiting || stuck.contains(&index) || process.is_root() {
                leaves.processes.push(process);
            } else {
                // It has finished. Some sibling has not, so the parent stays suspended.
                process.join(Forward, world);
            }
        }
        let status = match conclusion {
            Conclusion::Failure(_) => Status::Error,
            Conclusion::Deadlock => Status::Deadlock,
            Conclusion::Hang(status) => status,
            Conclusion::Interrupt => Status::Limit(Limit::Interrupt),
        };
        if status == Status::Deadlock {
            explain_deadlock(&mut leaves, world);
        }
        leaves.conclude(status, world)
    }
}
