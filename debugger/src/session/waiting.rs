//! What each process is doing, and what a blocked one waits for.

use ebbvm_compiler::printable;
use ebbvm_machine::{Blocked, BlockedBlock, ProcessId, ProcessView};

use super::evaluate::{values_named_in, variable_of};
use super::state::{Session, span};

impl Session<'_> {
    /// What each of these processes is doing, as the rest of a sentence about it.
    pub fn states(&mut self, processes: &[ProcessId]) -> Vec<String> {
        let waits = self.waits(processes);
        let timeline = &self.timeline;
        let in_block = timeline.in_block().and_then(|process| timeline.view(process));
        let state = |(&process, wait): (&ProcessId, Option<String>)| match (wait, in_block) {
            (Some(wait), _) => wait,
            _ if timeline.has_ended(process) => "has ended".into(),
            _ if timeline.is_suspended(process) => "waits for its branches".into(),
            (None, Some(other)) if other.id() == process => "is in an atomic block".into(),
            (None, Some(other)) => {
                format!("cannot move while process {} is in an atomic block", other.number())
            }
            (None, None) => "is ready".into(),
        };
        processes.iter().zip(waits).map(state).collect()
    }

    /// For each of these processes that is blocked, what it waits for.
    pub(crate) fn waits(&mut self, processes: &[ProcessId]) -> Vec<Option<String>> {
        let obstacles = self.timeline.obstacles(processes);
        let wait = |(&process, obstacle): (&ProcessId, Option<Blocked>)| {
            let blocked = obstacle?;
            Some(match &blocked.block {
                Some(block) => self.describe_block(self.timeline.view(process)?, block),
                None => describe_lock(&blocked),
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
            let named = values_named_in(&self.source.text()[stop.range()], view.frame());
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

fn describe_lock(blocked: &Blocked) -> String {
    let kind = if blocked.waiting == ebbvm_machine::Waiting::Lock { "lock" } else { "semaphore" };
    let mut text = format!("waits for the {kind} {}", blocked.place);
    if let Some(holder) = &blocked.holder {
        text += &format!(", held by process {holder}");
    }
    text
}
