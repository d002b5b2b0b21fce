//! Finding the races of a recorded run, by happens-before.
//!
//! The analysis watches a backward run. The order is the same either way round, with forks and
//! merges exchanged, and that run is also what numbers the steps.
//!
//! Besides forks and merges, two things order accesses. The operations on a lock or a semaphore are
//! ordered with each other. An atomic block or operation comes after the one whose write it reads,
//! and before those that overwrite what it has read. So a block may take data out of shared use by
//! setting a flag that the other blocks test.

use std::collections::{BTreeMap, BTreeSet};

use ebbvm_machine::bytecode::Bytecode;
use ebbvm_machine::timeline::{Event, EventFilter, EventKind, Role, Timeline};
use ebbvm_machine::{Access, Direction, Error, Location};
use rustc_hash::{FxHashMap, FxHashSet};

use super::clocks::{Clocks, Epoch, Life};
use super::race::{AccessSite, Key, Race, Sighting};

/// So many of the newest accesses of a site are checked for being outdated.
const RECENT: usize = 8;

#[derive(Clone, Copy)]
struct SeenAccess {
    epoch: Epoch,
    /// Its point on the timeline.
    point: i64,
}

/// The accesses of one site to one location that no access seen there since is ordered with.
struct Shadow {
    site: AccessSite,
    accesses: Vec<SeenAccess>,
}

struct TimedAccess {
    access: Access,
    point: i64,
}

#[derive(Default)]
struct Detector {
    /// The accesses so far of the atomic block that is being undone, latest first.
    group: Vec<TimedAccess>,
    clocks: Clocks,
    shadows: FxHashMap<Location, Vec<Shadow>>,
    /// The points of the earlier access of each race, and of the later.
    found: BTreeMap<Key, [i64; 2]>,
}

/// Adds the races of a timeline that `known` does not have.
pub fn find(timeline: &mut Timeline, known: &mut BTreeMap<Key, Race>) -> Result<(), Error> {
    let bytecode = timeline.bytecode();
    let mut detector = Detector::default();
    timeline.goto(timeline.end())?;
    watch_backward(timeline, u64::MAX, |event| detector.observe(event, bytecode))?;
    detector.found.retain(|key, _| !known.contains_key(key));

    // A path is costly to spell, so only the accesses that matter are visited again for theirs.
    let start = timeline.now();
    let mut sightings = FxHashMap::default();
    for &point in detector.found.values().flatten().collect::<BTreeSet<_>>() {
        timeline.goto(point + 1)?;
        watch_backward(timeline, 1, |event| {
            let Some((access, value)) = shared_access(event) else { return };
            let sighting = Sighting {
                process: event.view.number().to_string(),
                path: event.view.path(),
                kind: access.kind,
                location: access.source(bytecode),
                value,
                step: point.abs_diff(start),
            };
            sightings.insert(point, (event.view.access_name(&access), sighting));
        })?;
    }
    for (key, points) in detector.found {
        let [(variable, first), (_, second)] = points.map(|point| sightings[&point].clone());
        known.insert(key, Race { variable, first, second });
    }
    Ok(())
}

/// Goes back by so many steps, and shows `observe` the shared accesses, the starts of atomic
/// blocks and the changes of the tree.
fn watch_backward(
    timeline: &mut Timeline,
    steps: u64,
    mut observe: impl FnMut(&Event),
) -> Result<(), Error> {
    let mut on_event = |event: &Event| {
        observe(event);
        false
    };
    let mut filter = EventFilter {
        instructions: &|_, role| {
            matches!(role, Role::SharedStore | Role::SharedRead | Role::BlockStart)
        },
        on_event: Some(&mut on_event),
        ..EventFilter::none()
    };
    timeline.travel(Direction::Backward, steps, &mut filter).map(drop)
}

/// The event as a shared access, with the value that it read or left.
fn shared_access(event: &Event) -> Option<(Access, i64)> {
    let EventKind::Memory(made) = event.kind else { return None };
    let access = event.view.access(made.pc, made.location, made.index)?;
    Some((access.with_values(made.old, made.new), made.new))
}

impl Detector {
    fn observe(&mut self, event: &Event, bytecode: &Bytecode) {
        if let EventKind::Forked(_) = event.kind {
            self.clocks.process_of(event.view);
        }
        if let Some((access, _)) = shared_access(event) {
            self.group.push(TimedAccess { access, point: event.step });
        }
        if !self.group.is_empty() && !event.view.is_in_block() {
            let process = self.clocks.process_of(event.view);
            self.settle_group(process, bytecode);
        }
    }

    /// Deals with the accesses of one indivisible step: one plain access, or an atomic block.
    fn settle_group(&mut self, process: Life, bytecode: &Bytecode) {
        let group = std::mem::take(&mut self.group);
        // Without atomic operations, what is read from a lock is ordered by the lock anyway.
        let has_atomics = bytecode.features.atomic_blocks || bytecode.features.atomic_operations;
        // Whether the step is ordered with a plain access is decided with its own edges in place.
        for TimedAccess { access, .. } in &group {
            if access.kind.synchronises() {
                self.clocks.acquire(process, access.location);
            }
            if has_atomics && access.is_atomic && access.kind.reads() {
                self.clocks.meet_writes(process, access.location);
            }
            if has_atomics && access.kind.writes() {
                self.clocks.end_reads(access.location, access.is_atomic.then_some(process));
            }
        }
        for TimedAccess { access, point } in &group {
            let Some(variable) = access.variable() else { continue };
            let seen = SeenAccess { epoch: self.clocks.now(process), point: *point };
            self.check(seen, access.location, AccessSite::of(access, bytecode), variable);
        }
        let mut written = FxHashSet::default();
        for TimedAccess { access, .. } in group.iter().rev() {
            if access.kind.synchronises() {
                self.clocks.release(process, access.location);
            }
            if !(has_atomics && access.is_atomic) {
                continue;
            }
            if access.kind.reads() && !written.contains(&access.location) {
                self.clocks.add_read(process, access.location);
            }
            if access.kind.writes() {
                self.clocks.add_write(process, access.location);
                if group.len() > 1 {
                    written.insert(access.location);
                }
            }
        }
        self.group = group;
        self.group.clear();
    }

    /// Looks for the races of an access with those seen before, and then adds it to those.
    fn check(&mut self, seen: SeenAccess, location: Location, site: AccessSite, variable: u32) {
        let is_ordered = |other: &SeenAccess| self.clocks.knows(seen.epoch.process, other.epoch);
        let shadows = self.shadows.entry(location).or_default();
        for shadow in shadows.iter().filter(|shadow| site.can_race(shadow.site)) {
            let key = Key::new(site, shadow.site, variable);
            if !self.found.contains_key(&key)
                && let Some(later) = shadow.accesses.iter().rfind(|other| !is_ordered(other))
            {
                self.found.insert(key, [seen.point, later.point]);
            }
        }
        let own = shadows.iter().position(|shadow| shadow.site == site).unwrap_or(shadows.len());
        if own == shadows.len() {
            shadows.push(Shadow { site, accesses: Vec::new() });
        }
        // What races with an access that this one is ordered with races with this one too.
        let accesses = &mut shadows[own].accesses;
        let recent = accesses.len().saturating_sub(RECENT)..;
        accesses.extract_if(recent, |other| is_ordered(other)).for_each(drop);
        accesses.push(seen);
    }
}
