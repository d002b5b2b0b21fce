//! How a run ended, in the terms of the program.

use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};

use crate::bytecode::Location;
use crate::cell::Awaited;
use crate::drivers::Direction;
use crate::limits::Limit;
use crate::process::{Fault, Process, ProcessNumber, Tag};
use crate::world::World;

/// Of a deep call stack, a report keeps so many calls from each end.
const CALLS_AT_EACH_END: usize = 10;

/// A deadlock report describes no more processes than this.
const MOST_BLOCKED: usize = 1000;

/// A value of the program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Datum {
    Number(i64),
    Numbers(Vec<i64>),
}

/// Recordings store this, so its serialized form stays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Finished,
    Assertion,
    Error,
    Deadlock,
    Limit(Limit),
}

#[derive(Clone, Debug)]
pub struct Ending {
    pub status: Status,
    /// If the run finished, the last values of the outermost variables.
    pub results: Vec<(String, Datum)>,
    /// What went wrong, for an assertion or an error.
    pub message: String,
    /// The process that failed, or that was stopped.
    pub culprit: Option<Position>,
    pub blocked: Vec<Blocked>,
    /// The number of blocked processes, of which `blocked` may be a part.
    pub blocked_count: usize,
}

/// Where a process stands.
#[derive(Clone, Debug)]
pub struct Position {
    pub process: ProcessNumber,
    /// Innermost first, and on through the forks of its ancestors.
    pub calls: Vec<Call>,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub routine: Option<String>,
    pub location: Location,
    /// It is waiting at a `par`, and not at a call.
    pub forked: bool,
    /// The calls left out just before this one.
    pub omitted: usize,
}

#[derive(Clone, Debug)]
pub struct Blocked {
    pub process: ProcessNumber,
    pub location: Location,
    pub place: String,
    /// It wants a lock, and not a semaphore.
    pub lock: bool,
    pub holder: Option<ProcessNumber>,
    /// The holder is not among the blocked processes, nor suspended above them.
    pub holder_ended: bool,
}

impl Ending {
    pub(crate) fn new(status: Status) -> Ending {
        let (results, message, blocked) = Default::default();
        Ending { status, results, message, culprit: None, blocked, blocked_count: 0 }
    }

    /// The ending of a run that `culprit` brought to a halt, if it has a fault.
    pub(crate) fn failure(culprit: &Process, world: &World) -> Option<Ending> {
        let fault = culprit.fault?;
        let status = match fault {
            Fault::Fail { assertion: true, .. } => Status::Assertion,
            _ => Status::Error,
        };
        let message = describe(culprit, fault, world.bytecode.subject(culprit.pc), world);
        Some(Ending { message, culprit: Some(position(culprit, world)), ..Ending::new(status) })
    }

    pub(crate) fn limit(limit: Limit, culprit: &Process, world: &World) -> Ending {
        Ending { culprit: Some(position(culprit, world)), ..Ending::new(Status::Limit(limit)) }
    }

    /// The ending of a run in which all of `leaves` are blocked, if they are.
    pub(crate) fn deadlock(leaves: &[Box<Process>], world: &World) -> Option<Ending> {
        let mut first: Vec<&Process> = leaves.iter().map(|leaf| &**leaf).collect();
        first.sort_by_key(|process| process.tag.0 as u64);
        first.truncate(MOST_BLOCKED);
        let mut live = HashMap::new();
        for leaf in leaves {
            leaf.lineage().find(|process| live.insert(process.tag.0, *process).is_some());
        }
        let blocked = first.into_iter().map(|process| blocked(process, &live, world));
        let mut blocked: Vec<Blocked> = blocked.collect::<Option<_>>()?;
        blocked.sort_by(|a, b| a.process.cmp(&b.process));
        Some(Ending { blocked, blocked_count: leaves.len(), ..Ending::new(Status::Deadlock) })
    }
}

pub(crate) fn results(world: &World) -> Vec<(String, Datum)> {
    let results = std::mem::take(&mut *world.results.lock()).into_iter();
    results
        .map(|(var, datum)| (world.bytecode.variables[var as usize].name.clone(), datum))
        .collect()
}

fn describe(process: &Process, fault: Fault, subject: &str, world: &World) -> String {
    match fault {
        Fault::DivisionByZero => "division by zero".into(),
        Fault::Index { index, length } => {
            format!("index {index} is out of range for `{subject}`, whose length is {length}")
        }
        Fault::Length(length) => format!("the array `{subject}` cannot have length {length}"),
        Fault::Fail { text, .. } => String::from_utf8_lossy(&process.text(text, world)).into(),
        Fault::NotInitial(off) => format!("`{subject}` is off by {off} from its initial value"),
        Fault::Damaged(reason) => reason.into(),
        Fault::Limit(limit) => format!("{limit:?}"),
    }
}

/// Says where and how a history stopped making sense.
pub(crate) fn damage(
    process: &Process,
    fault: Fault,
    direction: Direction,
    world: &World,
) -> String {
    let pc = process.pc.saturating_sub((direction == Direction::Backward).into());
    let what = describe(process, fault, world.bytecode.subject(pc), world);
    let line = world.bytecode.site(pc).location.line;
    format!("{what} (process {}, line {line})", process.number())
}

fn position(culprit: &Process, world: &World) -> Position {
    let frames = || {
        culprit.lineage().enumerate().flat_map(|(generation, process)| {
            let positions = process.memory.positions(process.pc).enumerate();
            positions.map(move |(depth, (pc, _))| (pc, generation > 0 && depth == 0))
        })
    };
    let omitted = frames().count().saturating_sub(2 * CALLS_AT_EACH_END);
    let gap = CALLS_AT_EACH_END..CALLS_AT_EACH_END + omitted;
    let kept = frames().enumerate().filter(|(index, _)| !gap.contains(index));
    let calls = kept.map(|(index, (pc, forked))| Call {
        routine: world.bytecode.unit(pc).name.clone(),
        location: world.bytecode.site(pc).location,
        forked,
        omitted: if index == gap.end { omitted } else { 0 },
    });
    Position { process: culprit.number(), calls: calls.collect() }
}

fn blocked(process: &Process, live: &HashMap<i64, &Process>, world: &World) -> Option<Blocked> {
    let (_, awaited) = process.obstacle(world)?;
    let place =
        process.wait?.place.filter(|_| matches!(awaited, Awaited::Zero | Awaited::Positive))?;
    let variable = &world.bytecode.variables[place.var as usize];
    let lock = awaited == Awaited::Zero;
    let holder = process.memory.spot(place, world).ok()?.holder.filter(|_| lock);
    let holder = holder.map(|word| Tag(word.load(Relaxed)));
    let holder = holder.filter(|tag| tag.0 != 0);
    let live = holder.and_then(|tag| live.get(&tag.0).copied());
    Some(Blocked {
        process: process.number(),
        location: world.bytecode.site(process.pc).location,
        place: match variable.array {
            true => format!("{}[{}]", variable.name, place.index),
            false => variable.name.clone(),
        },
        lock,
        holder: live.map(Process::number).or_else(|| holder?.number()),
        holder_ended: holder.is_some() && live.is_none(),
    })
}
