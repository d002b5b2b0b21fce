//! How a run ended, in the terms of the program.

use std::collections::HashMap;
use std::fmt;
use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};

use crate::bytecode::{Advice, Bytecode, Pc, SourceLocation};
use crate::cell::Awaited;
use crate::drivers::Direction;
use crate::limits::Limit;
use crate::process::{Fault, Process, ProcessId, ProcessNumber};
use crate::world::World;

/// Of a deep call stack, a report keeps so many calls from each end.
const CALLS_AT_EACH_END: usize = 10;

/// A deadlock report describes no more processes than this.
const MOST_BLOCKED: usize = 1000;

/// A value of the program.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Datum {
    Number(i64),
    Numbers(Vec<i64>),
    /// A reference to an object of the class with this name, or to an `array`.
    Reference(String),
    /// An array with references in it.
    Items(Vec<Datum>),
}

impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Datum::Number(number) => number.fmt(f),
            Datum::Reference(name) => write!(f, "<{name}>"),
            Datum::Numbers(_) | Datum::Items(_) => f.write_str("<array>"),
        }
    }
}

/// Recordings store this, so its serialized form stays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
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
    /// Where in a probe it failed, if it did.
    pub advice: Option<Advice>,
    pub blocked: Vec<Blocked>,
    /// The number of blocked processes, of which `blocked` may be a part.
    pub blocked_count: usize,
    /// At most one for each line.
    pub warnings: Vec<(SourceLocation, String)>,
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
    /// The routine is running as its inverse.
    pub backward: bool,
    pub location: SourceLocation,
    /// It is waiting at a `par`, and not at a call.
    pub forked: bool,
    /// The calls left out just before this one.
    pub omitted: usize,
}

#[derive(Clone, Debug)]
pub struct Blocked {
    pub process: ProcessNumber,
    pub location: SourceLocation,
    pub place: String,
    /// It wants a lock, and not a semaphore.
    pub lock: bool,
    pub holder: Option<ProcessNumber>,
    /// The holder is not among the blocked processes, nor suspended above them.
    pub holder_ended: bool,
}

impl Ending {
    pub(crate) fn new(status: Status) -> Ending {
        let (results, message, blocked, warnings) = Default::default();
        Ending {
            status,
            results,
            message,
            culprit: None,
            advice: None,
            blocked,
            blocked_count: 0,
            warnings,
        }
    }

    /// The ending of a run that `culprit` brought to a halt, if it has a fault.
    pub(crate) fn failure(culprit: &Process, world: &World) -> Option<Ending> {
        let fault = culprit.fault?;
        let message = fault.describe(world.bytecode.subject(culprit.pc), culprit, world);
        Some(Ending {
            message,
            culprit: Some(position(culprit, world)),
            advice: world.bytecode.site(culprit.pc).advice,
            ..Ending::new(fault.status())
        })
    }

    pub(crate) fn limit(limit: Limit, culprit: &Process, world: &World) -> Ending {
        let advice = world.bytecode.site(culprit.pc).advice.filter(|_| culprit.fault.is_some());
        Ending {
            culprit: Some(position(culprit, world)),
            advice,
            ..Ending::new(Status::Limit(limit))
        }
    }

    /// The ending of a run in which all of `leaves` are blocked, if they are.
    pub(crate) fn deadlock(leaves: &[Box<Process>], world: &World) -> Option<Ending> {
        let mut first: Vec<&Process> = leaves.iter().map(|leaf| &**leaf).collect();
        first.sort_by_key(|process| process.memory.tag.0 as u64);
        first.truncate(MOST_BLOCKED);
        let mut live = HashMap::new();
        for leaf in leaves {
            leaf.lineage().find(|process| live.insert(process.memory.tag, *process).is_some());
        }
        let blocked = first.into_iter().map(|process| blocked(process, &live, world));
        let mut blocked: Vec<Blocked> = blocked.collect::<Option<_>>()?;
        blocked.sort_by(|a, b| a.process.cmp(&b.process));
        Some(Ending { blocked, blocked_count: leaves.len(), ..Ending::new(Status::Deadlock) })
    }
}

pub(crate) fn results(world: &World) -> Vec<(String, Datum)> {
    std::mem::take(&mut *world.results.lock()).into_values().collect()
}

/// The innermost line that the process is on. A library has none.
pub(crate) fn line(process: &Process, bytecode: &Bytecode) -> u32 {
    let mut lines =
        process.memory.positions(process.pc).map(|(pc, _)| bytecode.site(pc).location.line);
    lines.find(|line| *line > 0).unwrap_or(0)
}

/// Says where and how a history stopped making sense.
pub(crate) fn damage(
    process: &Process,
    fault: Fault,
    direction: Direction,
    world: &World,
) -> String {
    let pc = process.pc.saturating_sub((direction == Direction::Backward).into());
    let what = fault.describe(world.bytecode.subject(pc), process, world);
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
    // The code that starts a main method is in no source, and neither is a library's.
    let in_source = |pc: Pc| world.bytecode.site(pc).location.line > 0;
    let frames = || {
        let frames = frames()
            .filter(move |(pc, _)| in_source(*pc) || world.bytecode.unit(*pc).name.is_some());
        // Of a run of calls inside a library, only the outermost says anything to its user.
        let mut frames = frames.peekable();
        std::iter::from_fn(move || {
            loop {
                let frame = frames.next()?;
                if in_source(frame.0) || frames.peek().is_none_or(|(caller, _)| in_source(*caller))
                {
                    return Some(frame);
                }
            }
        })
    };
    let omitted = frames().count().saturating_sub(2 * CALLS_AT_EACH_END);
    let gap = CALLS_AT_EACH_END..CALLS_AT_EACH_END + omitted;
    let kept = frames().enumerate().filter(|(index, _)| !gap.contains(index));
    let calls = kept.map(|(index, (pc, forked))| Call {
        routine: world.bytecode.unit(pc).name.clone(),
        backward: world.bytecode.unit(pc).backward,
        location: world.bytecode.site(pc).location,
        forked,
        omitted: if index == gap.end { omitted } else { 0 },
    });
    Position { process: culprit.number(), calls: calls.collect() }
}

pub(crate) fn blocked(
    process: &Process,
    live: &HashMap<ProcessId, &Process>,
    world: &World,
) -> Option<Blocked> {
    let (_, awaited) = process.obstacle(world)?;
    let place =
        process.wait?.place.filter(|_| matches!(awaited, Awaited::Zero | Awaited::Positive))?;
    let lock = awaited == Awaited::Zero;
    let holder = process.memory.spot(place, world).ok()?.holder.filter(|_| lock);
    let holder = holder.map(|word| ProcessId(word.load(Relaxed)));
    let holder = holder.filter(|tag| tag.0 != 0);
    let live = holder.and_then(|tag| live.get(&tag).copied());
    Some(Blocked {
        process: process.number(),
        location: world.bytecode.site(process.pc).location,
        place: place.name(world.bytecode),
        lock,
        holder: live.map(Process::number).or_else(|| holder?.number()),
        holder_ended: holder.is_some() && live.is_none(),
    })
}
