//! Causal rollback: undoing a step together with only what depends on it.
//!
//! A step depends on the earlier steps of its process, on the fork and the branches that it comes
//! after, and on earlier accesses to its cell if either of the two writes.

use std::collections::HashMap;

use ebbvm_machine::timeline::{Event, EventFilter, EventKind, ROOT, Role, children};
use ebbvm_machine::{Direction, Error, Location, ProcessId};

use super::causes::never_written;
use super::{Halt, Refusal, Reply, Session};

/// A step that may link two processes.
enum Link {
    Access {
        cell: Location,
        writes: bool,
    },
    /// With the number of branches.
    Fork(u32),
    Merge(u32),
}

impl Session<'_> {
    pub(super) fn rollback(&mut self, argument: &str) -> Reply {
        let words: Vec<&str> = argument.split_whitespace().collect();
        let (who, step) = match words[..] {
            ["process", number] => self.last_steps(number, "1")?,
            ["process", number, count] => self.last_steps(number, count)?,
            _ => self
                .writes(argument, 1)?
                .pop()
                .map(|it| (it.who, it.step))
                .ok_or_else(|| never_written(argument).trim_end().to_string())?,
        };
        let firsts = self.dependents(who, step)?;
        let steps = self.timeline.withdraw(&firsts);
        self.refocus(Some(who));
        self.halt = Halt::Arrived;
        let count = |number: u64, one: &str, many: &str| {
            format!("{number} {}", if number == 1 { one } else { many })
        };
        Ok(format!(
            "undid {} of {}\n{}",
            count(steps?, "step", "steps"),
            count(firsts.len() as u64, "process", "processes"),
            self.position()
        ))
    }

    /// The earliest of a process's last steps. It may have fewer than were asked for.
    fn last_steps(&mut self, number: &str, count: &str) -> Result<(ProcessId, i64), Refusal> {
        let mut lineage = vec![ROOT];
        for branch in number.split('.').skip(1) {
            let child = branch
                .parse()
                .ok()
                .and_then(|branch| children(lineage[lineage.len() - 1], branch).next_back());
            lineage.push(
                child
                    .filter(|_| number.starts_with("0."))
                    .ok_or_else(|| format!("`{number}` is not a process"))?,
            );
        }
        // One that has merged is looked for further back.
        let who =
            if lineage.len() == 1 { self.process(number)? } else { lineage[lineage.len() - 1] };
        let (parent, mut is_live) =
            (lineage.iter().rev().nth(1).copied(), self.timeline.view(who).is_some());
        let mut left = count
            .parse::<u64>()
            .ok()
            .filter(|count| *count > 0)
            .ok_or_else(|| format!("expected a count, but found `{count}`"))?;
        let mut earliest = None;
        let mut on_event = |event: &Event| match event.kind {
            EventKind::Steps(steps) if event.view.id() == who => {
                earliest = Some(event.step + steps.saturating_sub(left) as i64);
                left = left.saturating_sub(steps);
                is_live = true;
                left == 0
            }
            EventKind::Joined(_) => is_live && Some(event.view.id()) == parent,
            _ => false,
        };
        let mut filter =
            EventFilter { runs: true, on_event: Some(&mut on_event), ..EventFilter::none() };
        self.timeline.excursion(|it| it.travel(Direction::Backward, u64::MAX, &mut filter))?;
        Ok((who, earliest.ok_or_else(|| format!("process {number} has not taken a step"))?))
    }

    /// For each process, its first step that is or depends on this one.
    fn dependents(&mut self, who: ProcessId, step: i64) -> Result<HashMap<ProcessId, i64>, Error> {
        let (mut links, is_total) = (Vec::new(), self.timeline.bytecode().total_order);
        let mut on_event = |event: &Event| {
            let link = match event.kind {
                EventKind::Memory(_) if is_total => {
                    Link::Access { cell: Location::OUTPUT, writes: true }
                }
                EventKind::Memory(touch) => {
                    Link::Access { cell: touch.location, writes: touch.writes }
                }
                EventKind::Joined(branches) => Link::Fork(branches),
                EventKind::Forked(branches) => Link::Merge(branches),
                _ => return false,
            };
            links.push((event.step, event.view.id(), link));
            false
        };
        let instructions =
            &|_, role| matches!(role, Role::SharedStore | Role::SharedRead | Role::Print);
        let mut filter =
            EventFilter { instructions, on_event: Some(&mut on_event), ..EventFilter::none() };
        self.timeline
            .excursion(|it| it.travel(Direction::Backward, it.now().abs_diff(step), &mut filter))?;

        // For each cell that a dependent step has used, whether one has written it.
        let (mut firsts, mut used) =
            (HashMap::from([(who, step)]), HashMap::<Location, bool>::new());
        for (step, who, link) in links.into_iter().rev() {
            let follows = match link {
                Link::Access { cell, writes } => {
                    used.get(&cell).is_some_and(|written| *written || writes)
                }
                Link::Merge(branches) => {
                    children(who, branches).any(|child| firsts.contains_key(&child))
                }
                Link::Fork(_) => false,
            };
            if follows || firsts.contains_key(&who) {
                firsts.entry(who).or_insert(step);
                match link {
                    Link::Access { cell, writes } => *used.entry(cell).or_default() |= writes,
                    Link::Fork(branches) => children(who, branches)
                        .for_each(|child| _ = firsts.entry(child).or_insert(step)),
                    Link::Merge(_) => {}
                }
            }
        }
        Ok(firsts)
    }
}
