//! How a run ended, in the terms of the program.

use std::collections::HashMap;

use super::outcome::{Blocked, Ending, Status};
use super::state::Process;
use super::world::World;
use crate::limits::Limit;
use crate::memory::Fault;

/// A deadlock report describes no more processes than this.
const MOST_BLOCKED: usize = 1000;

impl Fault {
    pub(crate) fn status(self) -> Status {
        match self {
            Fault::Fail { assertion: true, .. } | Fault::Invariant { assertion: true, .. } => {
                Status::Assertion
            }
            _ => Status::Error,
        }
    }
}

impl Ending {
    pub(crate) fn new(status: Status) -> Ending {
        Ending {
            status,
            results: Vec::new(),
            message: String::new(),
            values: Vec::new(),
            culprit: None,
            advice: None,
            breach: None,
            blocked: Vec::new(),
            blocked_count: 0,
            hang: None,
            whereabouts: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// The ending of a run that `culprit` brought to a halt, if it has a fault.
    pub(crate) fn failure(culprit: &Process, world: &World) -> Option<Ending> {
        let bytecode = world.bytecode;
        let fault = culprit.fault?;
        if let (Fault::Invariant { .. }, Some(violation)) = (fault, &culprit.violation) {
            return Some(Ending::clone(violation));
        }
        Some(Ending {
            message: culprit.describe(fault, bytecode.subject(culprit.pc), bytecode),
            values: culprit.compared_values(bytecode),
            culprit: Some(culprit.position(bytecode)),
            advice: bytecode.site(culprit.pc).advice,
            ..Ending::new(fault.status())
        })
    }

    pub(crate) fn limit(limit: Limit, culprit: &Process, world: &World) -> Ending {
        Ending {
            culprit: Some(culprit.position(world.bytecode)),
            advice: world.bytecode.site(culprit.pc).advice.filter(|_| culprit.fault.is_some()),
            ..Ending::new(Status::Limit(limit))
        }
    }

    /// The ending of a run in which all of `leaves` are blocked, if they are.
    pub(crate) fn deadlock(leaves: &[Box<Process>], world: &World) -> Option<Ending> {
        let mut live = HashMap::new();
        for leaf in leaves {
            for process in leaf.lineage() {
                // The ancestors of a known process are known too.
                if live.insert(process.id, process).is_some() {
                    break;
                }
            }
        }
        let mut described: Vec<&Process> = leaves.iter().map(|leaf| &**leaf).collect();
        described.sort_by_key(|process| process.id.rank());
        described.truncate(MOST_BLOCKED);
        let blocked = described.into_iter().map(|process| process.blocked(&live, world));
        let mut blocked: Vec<Blocked> = blocked.collect::<Option<_>>()?;
        blocked.sort_by(|a, b| a.process.cmp(&b.process));
        Some(Ending { blocked, blocked_count: leaves.len(), ..Ending::new(Status::Deadlock) })
    }
}
