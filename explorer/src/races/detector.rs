//! Finding the races of a recorded run, by happens-before.
//!
//! The analysis watches a backward run. The order is the same either way round, with forks and
//! merges exchanged, and that run is also what numbers the steps.
//!
//! Besides forks and merges, two things order accesses. The operations on a lock, a semaphore or
//! a channel are ordered with each other. An atomic block or operation comes after the one whose
//! write it reads, and before those that overwrite what it has read. So a block may take data out of
//! shared use by setting a flag that the other blocks test. Conditions are made of such blocks.
//!
//! Daemons are ended only while no process can step, so that is like a merge of all processes.

use std::collections::{BTreeMap, BTreeSet};

use ebbvm_machine::bytecode::{Bytecode, Instr};
use ebbvm_machine::timeline::{Event, EventFilter, EventKind, MemoryEvent, Pause, Role, Timeline};
use ebbvm_machine::{
    Access, Binding, Direction, Error, Location, ProcessId, ProcessView, Reference,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::clock::{Epoch, Life};
use super::clocks::Clocks;
use super::race::{AccessSite, Key, Race, Sighting, Subject};

/// So many of the newest accesses of a site are checked for being outdated.
const RECENT: usize = 8;

/// Steps between two looks at the memory in use.
const STEPS_PER_CHECK: u64 = 1 << 15;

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
    /// An epoch that comes after so many of the first accesses, whose processes it has joined.
    cover: Option<(Epoch, usize)>,
}

impl Shadow {
    /// The last access that is not ordered with what `process` does now.
    fn last_unordered(&mut self, process: Life, clocks: &Clocks) -> Option<SeenAccess> {
        let cover = self.cover.filter(|(epoch, _)| clocks.knows(process, *epoch));
        let uncovered = &self.accesses[cover.map_or(0, |(_, count)| count)..];
        let found = uncovered.iter().rfind(|other| !clocks.knows(process, other.epoch)).copied();
        // A crowd that has ended would otherwise be gone through again for each later access.
        if found.is_none() && uncovered.len() > RECENT {
            let epochs = uncovered.iter().map(|access| access.epoch);
            let joined = clocks.common_join(epochs.chain(cover.map(|(epoch, _)| epoch)));
            self.cover = joined.map(|epoch| (epoch, self.accesses.len())).or(cover);
        }
        found
    }
}

struct TimedAccess {
    access: Access,
    point: i64,
    /// It is to a freed object, and so ends the run and is not made.
    fails: bool,
}

#[derive(Default)]
struct Detector {
    /// Without atomic accesses, what is read from a lock is ordered by the lock anyway.
    has_atomics: bool,
    /// The accesses so far of the atomic block that is being undone, latest first.
    group: Vec<TimedAccess>,
    clocks: Clocks,
    /// Those of a whole object are its `free`, and any access that fails after that.
    shadows: FxHashMap<Location, Vec<Shadow>>,
    /// The accesses that they hold.
    remembered: usize,
    /// The points of the earlier access of each race, and of the later.
    found: BTreeMap<Key, [i64; 2]>,
}

/// Adds the races of a timeline that `known` does not have.
pub fn find(timeline: &mut Timeline, known: &mut BTreeMap<Key, Race>) -> Result<(), Error> {
    let bytecode = timeline.bytecode();
    let mut detector = Detector::new(bytecode);
    let mut sightings = FxHashMap::default();
    timeline.goto(timeline.end())?;
    // The step that fails is not on the line, but may use a freed object or break an invariant.
    if bytecode.features.frees || bytecode.invariants.is_some() {
        let has_begun_block = timeline.in_block().is_some();
        watch(
            bytecode,
            |filter| timeline.show_failing_step(filter),
            |event| {
                if let EventKind::UseAfterFree(_) | EventKind::Memory(_) = event.kind {
                    detector.observe(event);
                    // A block that fails in its first step has no start on the line.
                    if !has_begun_block {
                        detector.end_group(event.view);
                    }
                    sightings.extend(sighting(event).map(|sighting| (event.step, sighting)));
                }
            },
        );
    }
    while watch_backward(timeline, STEPS_PER_CHECK, |event| detector.observe(event))?
        != Pause::Start
    {
        timeline.check_room_for(detector.bytes() as u64)?;
    }
    detector.found.retain(|key, _| !known.contains_key(key));

    // A path is costly to spell, so only the accesses that matter are visited again for theirs.
    let start = timeline.now();
    let end = timeline.end();
    let points = detector.found.values().flatten().copied().filter(|point| *point < end);
    sight(timeline, points.collect(), &mut sightings)?;
    for (key, points) in detector.found {
        let [(first_name, first), (second_name, second)] = points.map(|point| {
            let (name, sighting) = sightings[&point].clone();
            (name, Sighting { step: point.abs_diff(start), ..sighting })
        });
        // A `free` names no part of its object.
        let variable = std::cmp::max_by_key(second_name, first_name, String::len);
        known.insert(key, Race { variable, first, second });
    }
    Ok(())
}

/// Visits the accesses at some points, latest first. Those that lie close together take one travel.
fn sight(
    timeline: &mut Timeline,
    mut points: BTreeSet<i64>,
    sightings: &mut FxHashMap<i64, (String, Sighting)>,
) -> Result<(), Error> {
    // Setting out costs about as much as a step for each instruction.
    let stretch = timeline.bytecode().end() as u64;
    while let Some(&last) = points.last() {
        timeline.goto(last + 1)?;
        watch_backward(timeline, stretch, |event| {
            if points.contains(&event.step) {
                sightings.extend(sighting(event).map(|sighting| (event.step, sighting)));
            }
        })?;
        points.split_off(&timeline.now().min(last));
    }
    Ok(())
}

/// Makes a move, and shows `observe` the shared accesses, the starts of atomic blocks, the making
/// of objects and the changes of the tree.
fn watch<T>(
    bytecode: &Bytecode,
    make_move: impl FnOnce(&mut EventFilter) -> T,
    mut observe: impl FnMut(&Event),
) -> T {
    let mut on_event = |event: &Event| {
        observe(event);
        false
    };
    make_move(&mut EventFilter {
        instructions: &|_, role| {
            matches!(role, Role::SharedStore | Role::SharedRead | Role::BlockStart)
                || role == Role::Allocation && bytecode.features.heap
        },
        on_event: Some(&mut on_event),
        ..EventFilter::none()
    })
}

fn watch_backward(
    timeline: &mut Timeline,
    steps: u64,
    observe: impl FnMut(&Event),
) -> Result<Pause, Error> {
    watch(
        timeline.bytecode(),
        |filter| timeline.travel(Direction::Backward, steps, filter),
        observe,
    )
}

/// The event as a shared access, with the value that it read or left unless it fails.
fn shared_access(event: &Event) -> Option<(Access, Option<i64>)> {
    let access = |made: MemoryEvent| event.view.access(made.pc, made.location, made.index);
    match event.kind {
        EventKind::Memory(made) => {
            Some((access(made)?.with_values(made.old, made.new), Some(made.new)))
        }
        EventKind::UseAfterFree(tried) => Some((access(tried)?, None)),
        _ => None,
    }
}

/// The name of what an event accesses, and the access with no number for its step yet.
fn sighting(event: &Event) -> Option<(String, Sighting)> {
    let (access, value) = shared_access(event)?;
    let view = event.view;
    let bytecode = view.bytecode();
    let sighting = Sighting {
        process: view.number().to_string(),
        path: view.path(),
        kind: access.kind,
        routine: bytecode.predefined_name(access.pc()).map(String::from),
        location: access.source(bytecode),
        value,
        reference: value.and_then(Reference::of).filter(|_| access.may_hold_reference(bytecode)),
        step: 0,
    };
    Some((view.access_name(&access), sighting))
}

impl Detector {
    fn new(bytecode: &Bytecode) -> Detector {
        let has_atomics = bytecode.features.atomic_blocks
            || bytecode.features.atomic_operations
            || bytecode.code.iter().any(|instr| matches!(instr, Instr::ReadPending { .. }));
        Detector { has_atomics, ..Detector::default() }
    }

    /// Roughly the memory that it takes.
    fn bytes(&self) -> usize {
        // A location has a table entry, and mostly a few sites.
        let per_location = size_of::<(Location, Vec<Shadow>)>() + 4 * size_of::<Shadow>();
        self.clocks.bytes()
            + self.shadows.len() * per_location
            + self.remembered * 4 * size_of::<SeenAccess>()
    }

    fn observe(&mut self, event: &Event) {
        match event.kind {
            // All that has been seen comes after this `par` of process 0, and so races with nothing more.
            EventKind::Forked(_) if event.view.id() == ProcessId::ROOT => {
                self.shadows = FxHashMap::default();
                self.remembered = 0;
                self.clocks = Clocks::default();
            }
            EventKind::Forked(_) => {
                self.clocks.process_of(event.view);
            }
            EventKind::Dismissal => {
                self.shadows.clear();
                self.remembered = 0;
            }
            // No earlier access is to this object, and a run may make any number of them.
            EventKind::Allocation(Binding::Array(whole, cells))
                if whole.object().is_some() && !event.view.is_in_block() =>
            {
                for location in (0..cells).map(|cell| whole.plus(cell)) {
                    for shadow in self.shadows.remove(&location).into_iter().flatten() {
                        self.remembered -= shadow.accesses.len();
                    }
                    self.clocks.forget(location);
                }
            }
            _ => {}
        }
        if let Some((access, value)) = shared_access(event) {
            self.group.push(TimedAccess { access, point: event.step, fails: value.is_none() });
        }
        if !event.view.is_in_block() {
            self.end_group(event.view);
        }
    }

    fn end_group(&mut self, view: ProcessView) {
        if !self.group.is_empty() {
            let process = self.clocks.process_of(view);
            self.settle_group(process, view.bytecode());
        }
    }

    /// Deals with the accesses of one indivisible step: one plain access, or an atomic block.
    fn settle_group(&mut self, process: Life, bytecode: &Bytecode) {
        let group = std::mem::take(&mut self.group);
        // Whether the step is ordered with a plain access is decided with its own edges in place.
        for TimedAccess { access, .. } in group.iter().filter(|timed| !timed.fails) {
            self.acquire(process, access, bytecode);
        }
        for timed in &group {
            self.check(timed, process, bytecode);
        }
        let mut written = FxHashSet::default();
        for TimedAccess { access, .. } in group.iter().rev().filter(|timed| !timed.fails) {
            if access.kind.synchronises() {
                self.clocks.release(process, access.location);
            }
            if !(self.has_atomics && access.is_atomic) {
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

    /// Orders an access with those seen before that it synchronises with.
    fn acquire(&mut self, process: Life, access: &Access, bytecode: &Bytecode) {
        if access.kind.synchronises() {
            self.clocks.acquire(process, access.location);
        }
        if !self.has_atomics {
            return;
        }
        if access.is_atomic && access.kind.reads() {
            self.clocks.meet_writes(process, access.location);
        }
        // It has read that its object is not freed, which an atomic `free` overwrites.
        for (whole, _) in access.footprint(bytecode).skip(1).filter(|_| access.is_atomic) {
            self.clocks.meet_writes(process, whole);
        }
        if access.kind.writes() {
            self.clocks.end_reads(access.location, access.is_atomic.then_some(process));
        }
    }

    /// Looks for the races of an access with those seen before, and then adds it to those.
    fn check(&mut self, timed: &TimedAccess, process: Life, bytecode: &Bytecode) {
        let access = &timed.access;
        let Some(subject) = Subject::of(access, bytecode) else { return };
        let seen = SeenAccess { epoch: self.clocks.now(process), point: timed.point };
        let site = AccessSite::of(access, bytecode);
        let whole = access.location.object().map(Location::whole);
        if let Some(whole) = whole {
            self.compare(seen, whole, site, subject, AccessSite::can_race_on_object);
            if timed.fails || site.frees() {
                return self.remember(seen, whole, site);
            }
        }
        self.compare(seen, access.location, site, subject, AccessSite::can_race);
        self.remember(seen, access.location, site);
    }

    fn compare(
        &mut self,
        seen: SeenAccess,
        location: Location,
        site: AccessSite,
        subject: Subject,
        can_race: impl Fn(AccessSite, AccessSite) -> bool,
    ) {
        let shadows = self.shadows.get_mut(&location).into_iter().flatten();
        for shadow in shadows.filter(|shadow| can_race(site, shadow.site)) {
            let key = Key::new(site, shadow.site, subject);
            if !self.found.contains_key(&key)
                && let Some(later) = shadow.last_unordered(seen.epoch.process, &self.clocks)
            {
                self.found.insert(key, [seen.point, later.point]);
            }
        }
    }

    fn remember(&mut self, seen: SeenAccess, location: Location, site: AccessSite) {
        let is_ordered = |other: &SeenAccess| self.clocks.knows(seen.epoch.process, other.epoch);
        let shadows = self.shadows.entry(location).or_default();
        let own = shadows.iter().position(|shadow| shadow.site == site).unwrap_or(shadows.len());
        if own == shadows.len() {
            shadows.push(Shadow { site, accesses: Vec::new(), cover: None });
        }
        // What races with an access that this one is ordered with races with this one too.
        let Shadow { accesses, cover, .. } = &mut shadows[own];
        let recent = accesses.len().saturating_sub(RECENT)..;
        if let Some((_, count)) = cover {
            *count = recent.start.min(*count);
        }
        self.remembered -= accesses.extract_if(recent, |other| is_ordered(other)).count();
        self.remembered += 1;
        accesses.push(seen);
    }
}
