//! Finding data races in a recorded run, by happens-before.
//!
//! The analysis watches a backward run. The order is the same either way round, with forks and
//! merges exchanged, and that run is also what numbers the steps.

mod clocks;

use std::collections::{BTreeMap, BTreeSet};

use ebbvm_machine::bytecode::{Bytecode, SourceLocation};
use ebbvm_machine::timeline::{Event, EventFilter, EventKind, Role, Timeline};
use ebbvm_machine::{Access, AccessKind, Direction, Error, Location};
use rustc_hash::FxHashMap;

use clocks::{Clocks, Epoch};

#[derive(Clone, Debug)]
pub struct Race {
    /// The variable or element.
    pub variable: String,
    pub first: Sighting,
    pub second: Sighting,
}

#[derive(Clone, Debug)]
pub struct Sighting {
    pub process: String,
    pub path: String,
    pub kind: AccessKind,
    pub location: SourceLocation,
    /// What it read, or what it left.
    pub value: i64,
    /// The number of steps of the run that come before it.
    pub step: u64,
}

/// A line, and how it accesses the variable.
pub type Position = (u32, AccessKind);

/// A race is reported once for a pair of positions, the lower first, and a variable.
pub type Key = (Position, Position, u32);

/// Each with its point on the timeline.
type Accesses = Vec<(Epoch, i64)>;

#[derive(Default)]
struct Detector {
    clocks: Clocks,
    /// For each cell and position, the accesses that no later one there is known to follow.
    shadow: FxHashMap<Location, Vec<(Position, Accesses)>>,
    /// The earlier access of each race, and the later.
    found: BTreeMap<Key, [i64; 2]>,
}

/// Adds the races of a timeline that `known` does not have.
pub fn find(timeline: &mut Timeline, known: &mut BTreeMap<Key, Race>) -> Result<(), Error> {
    let (bytecode, mut detector) = (timeline.bytecode(), Detector::default());
    let back = |timeline: &mut Timeline, steps, on_event: &mut dyn FnMut(&Event)| {
        let instructions = &|_, role| matches!(role, Role::SharedStore | Role::SharedRead);
        let mut on_event = |event: &Event| (on_event(event), false).1;
        timeline.travel(
            Direction::Backward,
            steps,
            &mut EventFilter { instructions, on_event: Some(&mut on_event), ..EventFilter::none() },
        )
    };
    timeline.goto(timeline.end())?;
    back(timeline, u64::MAX, &mut |event| detector.observe(event, bytecode))?;
    detector.found.retain(|key, _| !known.contains_key(key));

    // A path is costly to spell, so only the accesses that matter are visited again for theirs.
    let (start, mut sightings) = (timeline.now(), FxHashMap::default());
    for point in detector.found.values().flatten().collect::<BTreeSet<_>>() {
        timeline.goto(point + 1)?;
        back(timeline, 1, &mut |event| {
            if let Some((access, value)) = access(event) {
                let (process, path, step) =
                    (event.view.number().to_string(), event.view.path(), point.abs_diff(start));
                let sighting = Sighting {
                    process,
                    path,
                    kind: access.kind,
                    location: access.location(bytecode),
                    value,
                    step,
                };
                sightings.insert(*point, (access.name(bytecode), sighting));
            }
        })?;
    }
    known.extend(detector.found.into_iter().map(|(key, points)| {
        let [(variable, first), (_, second)] = points.map(|point| sightings[&point].clone());
        (key, Race { variable, first, second })
    }));
    Ok(())
}

/// With the value that it read or left.
fn access(event: &Event) -> Option<(Access, i64)> {
    let EventKind::Memory(touch) = event.kind else { return None };
    Some((event.view.access(touch.pc, touch.index.unwrap_or(0))?, touch.new))
}

impl Detector {
    fn observe(&mut self, event: &Event, bytecode: &Bytecode) {
        /// So many of the newest accesses at a position are checked for being outdated.
        const RECENT: usize = 8;
        if let EventKind::Forked(_) = event.kind {
            self.clocks.arrive(event.view);
        }
        let Some((access, _)) = access(event) else { return };
        let Some(variable) = access.variable() else { return };
        let (process, kind) = (self.clocks.arrive(event.view), access.kind);
        // Whether this is ordered with a plain access is decided with its own edge in place.
        if kind.synchronises() {
            self.clocks.acquire(process, access.cell);
        }
        let (here, positions) =
            ((access.location(bytecode).line, kind), self.shadow.entry(access.cell).or_default());
        for (there, accesses) in positions.iter() {
            let key = (here.min(*there), here.max(*there), variable);
            let can_race = (kind.writes() || there.1.writes())
                && !(kind.synchronises() && there.1.synchronises());
            if can_race
                && !self.found.contains_key(&key)
                && let Some((_, later)) =
                    accesses.iter().rfind(|(epoch, _)| !self.clocks.knows(process, *epoch))
            {
                self.found.insert(key, [event.step, *later]);
            }
        }
        let own = positions.iter().position(|(there, _)| *there == here).unwrap_or_else(|| {
            positions.push((here, Vec::new()));
            positions.len() - 1
        });
        // What races with an access that this one follows races with this one too.
        let accesses = &mut positions[own].1;
        let recent = accesses.len().saturating_sub(RECENT)..;
        accesses.extract_if(recent, |(epoch, _)| self.clocks.knows(process, *epoch)).for_each(drop);
        accesses.push((self.clocks.now(process), event.step));
        if kind.synchronises() {
            self.clocks.release(process, access.cell);
        }
    }
}
