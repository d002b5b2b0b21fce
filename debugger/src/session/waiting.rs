//! What each process is doing, and what a blocked one waits for.

use ebbvm_compiler::printable;
use ebbvm_machine::{Blocked, BlockedBlock, ProcessId, ProcessView, Waiting};

use super::named_values::{private_values_named_in, variable_of};
use super::state::{Session, span};

impl Session<'_> {
    /// What each of these processes is doing, as the rest of a sentence about it.
    pub fn states(&mut self, processes: &[ProcessId]) -> Vec<String> {
        let waits = self.waits(processes);
        let dismissing = self.dismissing(processes);
        let timeline = &self.timeline;
        let in_block = timeline.in_block().and_then(|process| timeline.view(process));
        let state = |(&process, wait): (&ProcessId, Option<String>)| match (wait, in_block) {
            (Some(wait), _) => wait,
            _ if timeline.has_ended(process) => "has ended".into(),
            _ if dismissing.contains(&process) => "is about to end its daemons".into(),
            _ if timeline.is_suspended(process) => "waits for its branches".into(),
            (None, Some(other)) if other.id() == process => format!("is in {}", block_name(other)),
            (None, Some(other)) => {
                format!("cannot move while process {} is in {}", other.number(), block_name(other))
            }
            (None, None) => "is ready".into(),
        };
        processes.iter().zip(waits).map(state).collect()
    }

    /// Those of some processes whose next step ends their daemons.
    fn dismissing(&mut self, processes: &[ProcessId]) -> Vec<ProcessId> {
        let timeline = &mut self.timeline;
        let dismisses =
            |id: &ProcessId| timeline.is_suspended(*id) && timeline.is_about_to_dismiss(*id);
        processes.iter().copied().filter(dismisses).collect()
    }

    /// For each of these processes that is blocked, what it waits for.
    pub(crate) fn waits(&mut self, processes: &[ProcessId]) -> Vec<Option<String>> {
        let obstacles = self.timeline.obstacles(processes);
        let wait = |(&process, obstacle): (&ProcessId, Option<Blocked>)| {
            let blocked = obstacle?;
            Some(match &blocked.block {
                Some(block) => self.describe_block(self.timeline.view(process)?, block),
                None => describe_wait(&blocked),
            })
        };
        processes.iter().zip(obstacles).map(wait).collect()
    }

    fn describe_block(&self, view: ProcessView, block: &BlockedBlock) -> String {
        let stop = span(block.stops_at);
        let mut values: Vec<String> =
            block.reads.iter().map(|(name, value)| format!("{name} = {value}")).collect();
        // The machine lists only shared locations. Where the block is just an `await`, the others
        // can be read off the frame, since nothing has changed them on the way.
        if view.frame().location() == block.stops_at {
            let is_listed = |name: &str| {
                block.reads.iter().any(|(read, _)| variable_of(read) == variable_of(name))
            };
            let named =
                private_values_named_in(&self.source.text()[stop.range()], view.frame(), false);
            let unlisted = named.into_iter().filter(|(name, _)| !is_listed(name));
            values.extend(unlisted.map(|(name, value)| format!("{name} = {value}")));
        }
        let statement = self.source.quote(stop);
        let mut text = format!("waits at `{statement}` on line {}", block.stops_at.line);
        if !values.is_empty() {
            text += &format!(", with {}", values.join(", "));
        }
        printable(&text)
    }
}

/// What keeps all other processes still, while this one is in the middle of it.
fn block_name<'a>(view: ProcessView<'a>) -> &'a str {
    view.bytecode().predefined_name(view.frame().pc).unwrap_or("an atomic block")
}

fn describe_wait(blocked: &Blocked) -> String {
    let place = &blocked.place;
    match (blocked.waiting, &blocked.holder) {
        (Waiting::Lock, Some(holder)) => {
            format!("waits for the lock {place}, held by process {holder}")
        }
        (Waiting::Lock, None) => format!("waits for the lock {place}"),
        (Waiting::Semaphore, _) => format!("waits for the semaphore {place}"),
        (Waiting::Block, _) => format!("waits for a change of {place}"),
        (Waiting::Condition, _) => format!("waits on the condition {place}"),
        (Waiting::Send, _) => format!("waits to send on {place}"),
        (Waiting::Handover, _) => format!("waits until its value is taken from {place}"),
        (Waiting::Receive, _) => format!("waits to receive from {place}"),
    }
}
