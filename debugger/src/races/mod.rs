//! Finding data races in a recorded run, by happens-before.
//!
//! The analysis watches a backward run. The order is the same either way round, with forks and
//! merges exchanged, and that run is also what numbers the steps.

mod clocks;

use std::collections::BTreeMap;

use ebbvm_machine::bytecode::{Bytecode, Location};
use ebbvm_machine::{CellId, Entry, Kind, Observer, Undone};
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
    pub kind: Kind,
    pub location: Location,
    /// What it read, or what it left.
    pub value: i64,
    /// The number of steps of the run that come before it.
    pub step: u64,
}

/// A line, and how it accesses the variable.
pub type Position = (u32, Kind);

/// A race is reported once for a pair of positions, the lower first, and a variable.
pub type Key = (Position, Position, u32);

/// Accesses are numbered in the order in which they are undone.
type Serial = u64;

type Accesses = Vec<(Epoch, Serial)>;

#[derive(Default)]
struct Detector {
    clocks: Clocks,
    /// For each cell and position, the accesses that no later one there is known to follow.
    shadow: FxHashMap<CellId, Vec<(Position, Accesses)>>,
    /// The earlier access of each race, and the later.
    found: BTreeMap<Key, [Serial; 2]>,
    serial: Serial,
}

/// Adds the races that `known` does not have. `back` runs the recording backward, the same way each
/// time. Gives the number of steps in the run.
pub fn find<E>(
    bytecode: &Bytecode,
    known: &mut BTreeMap<Key, Race>,
    mut back: impl FnMut(Observer) -> Result<(), E>,
) -> Result<u64, E> {
    let (mut detector, mut steps) = (Detector::default(), 0);
    back(&mut |undone| {
        steps = undone.steps;
        detector.observe(undone, bytecode);
        true
    })?;
    detector.found.retain(|key, _| !known.contains_key(key));
    if detector.found.is_empty() {
        return Ok(steps);
    }
    // A path is costly to spell, so only the accesses that matter get one, in a second run.
    let mut wanted: FxHashMap<Serial, Option<(String, Sighting)>> =
        detector.found.values().flatten().map(|it| (*it, None)).collect();
    let mut serial = 0;
    back(&mut |undone| {
        if let Entry::Access { access, value } = undone.entry {
            serial += 1;
            if let Some(place) = wanted.get_mut(&serial) {
                let (kind, location, step) =
                    (access.kind, access.location(bytecode), steps - undone.steps - 1);
                let sighting = Sighting {
                    process: undone.process(),
                    path: undone.path(),
                    kind,
                    location,
                    value,
                    step,
                };
                *place = Some((access.name(bytecode), sighting));
            }
        }
        true
    })?;
    known.extend(detector.found.into_iter().map(|(key, serials)| {
        let [(variable, first), (_, second)] =
            serials.map(|serial| wanted[&serial].clone().expect("both runs are the same"));
        (key, Race { variable, first, second })
    }));
    Ok(steps)
}

impl Detector {
    fn observe(&mut self, undone: &Undone, bytecode: &Bytecode) {
        /// So many of the newest accesses at a position are checked for being outdated.
        const RECENT: usize = 8;
        let access = match &undone.entry {
            Entry::Access { access, .. } => access,
            Entry::Merge => {
                self.clocks.arrive(undone);
                return;
            }
            _ => return,
        };
        self.serial += 1;
        let Some(variable) = access.variable() else { return };
        let (process, kind) = (self.clocks.arrive(undone), access.kind);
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
                self.found.insert(key, [self.serial, *later]);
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
        accesses.push((self.clocks.now(process), self.serial));
        if kind.synchronises() {
            self.clocks.release(process, access.cell);
        }
    }
}
