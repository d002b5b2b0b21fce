//! The races that are about to happen in one state.
//!
//! If any schedule has a race, then in some schedule the two accesses of a race are next to each
//! other: take the first race of a run, and leave out all that neither access depends on. In front
//! of them both are enabled, unless the first is a plain write and the second an atomic access that
//! it lets happen. So a search that finds neither kind of pair shows that the program has no race.
//!
//! A `free` is a write to every part of its object. An access that comes after it fails, and still
//! races with it.

use ebbvm_machine::bytecode::Bytecode;
use ebbvm_machine::{Access, Execution, Location, ProcessIndex, Transition};
use rustc_hash::FxHashMap;

use super::race::{AccessSite, Key, Subject};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    location: Location,
    site: AccessSite,
    subject: Subject,
    process: ProcessIndex,
    way: u64,
}

/// A race, and the two transitions that make it.
type Pair = (Key, [Transition; 2]);

/// The races of the next two transitions. The execution must have a trail, and is left as it was.
pub(crate) fn imminent(execution: &mut Execution, bytecode: &Bytecode) -> Vec<Pair> {
    let mut races = between_enabled(execution, bytecode);
    if execution.abandoned().is_none() {
        races.extend(behind_plain_writes(execution, bytecode));
    }
    races
}

/// The processes whose atomic accesses depend on each location, blocked or not.
fn atomic_users(
    execution: &Execution,
    bytecode: &Bytecode,
) -> FxHashMap<Location, Vec<ProcessIndex>> {
    let mut users = FxHashMap::<_, Vec<_>>::default();
    for &process in execution.waiting() {
        for access in execution.accesses(process).iter().filter(|access| access.is_atomic) {
            for location in locations(access, bytecode) {
                users.entry(location).or_default().push(process);
            }
        }
    }
    users
}

/// Its own location, and the object that this is a part of if that may be freed.
fn locations(access: &Access, bytecode: &Bytecode) -> impl Iterator<Item = Location> + use<> {
    access.footprint(bytecode).map(|(location, _)| location)
}

/// The races of each plain write with the atomic accesses that can be made right after it.
fn behind_plain_writes(execution: &mut Execution, bytecode: &Bytecode) -> Vec<Pair> {
    let users = atomic_users(execution, bytecode);
    let mut races = Vec::new();
    if users.is_empty() {
        return races;
    }
    for writer in execution.waiting().to_vec() {
        let &[write] = execution.accesses(writer) else { continue };
        let is_plain_write =
            write.kind.writes() && !write.is_atomic && execution.finds_location(writer, &write);
        let (true, Some(subject), Some(users)) =
            (is_plain_write, Subject::of(&write, bytecode), users.get(&write.location))
        else {
            continue;
        };
        let first = Transition::of(writer);
        let write_site = AccessSite::of(&write, bytecode);
        execution.take(first);
        if execution.abandoned().is_some() {
            break;
        }
        for &user in users.iter().filter(|user| execution.is_enabled(**user)) {
            for (access, second) in execution.possible_accesses(user) {
                if locations(&access, bytecode).any(|location| location == write.location) {
                    let key = Key::new(write_site, AccessSite::of(&access, bytecode), subject);
                    races.push((key, [first, second]));
                }
            }
        }
        execution.backtrack();
        execution.update_surveys();
    }
    races
}

/// The accesses that can be made now, once for each of their locations.
fn candidates(execution: &Execution, bytecode: &Bytecode) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for process in execution.enabled() {
        for (access, Transition { process, way }) in execution.possible_accesses(process) {
            if let Some(subject) = Subject::of(&access, bytecode)
                && execution.finds_location(process, &access)
            {
                let site = AccessSite::of(&access, bytecode);
                let candidate = |location| Candidate { location, site, subject, process, way };
                candidates.extend(locations(&access, bytecode).map(candidate));
            }
        }
    }
    candidates
}

impl Candidate {
    fn transition(&self) -> Transition {
        Transition { process: self.process, way: self.way }
    }

    fn races_with(&self, other: &Candidate) -> bool {
        if self.location.object().map(Location::whole) == Some(self.location) {
            self.site.can_race_on_object(other.site)
        } else {
            self.site.can_race(other.site)
        }
    }
}

fn between_enabled(execution: &mut Execution, bytecode: &Bytecode) -> Vec<Pair> {
    let mut candidates = candidates(execution, bytecode);
    candidates.sort_unstable();
    let mut races = Vec::new();
    for of_location in candidates.chunk_by(|a, b| a.location == b.location) {
        // Two processes of each site are enough to show all the races that it has.
        let of_sites = of_location.chunk_by(|a, b| a.site == b.site);
        let few: Vec<_> = of_sites.flat_map(|of_site| of_site.iter().take(2)).collect();
        for (position, &a) in few.iter().enumerate() {
            for &b in few[position + 1..].iter().filter(|b| a.races_with(b)) {
                // A plain write could block an atomic access, so that goes first. A `free` would
                // make the other access fail, so that goes last if it can.
                let mut pair = [a, b];
                pair.sort_by_key(|access| (!access.site.is_atomic, access.site.frees()));
                if let Some(pair) = in_possible_order(pair, execution, bytecode) {
                    races.push((Key::new(a.site, b.site, a.subject), pair));
                }
            }
        }
    }
    races
}

/// The transitions of two accesses, the other way round if the first would end the run.
fn in_possible_order(
    [first, second]: [&Candidate; 2],
    execution: &mut Execution,
    bytecode: &Bytecode,
) -> Option<[Transition; 2]> {
    if bytecode.invariants.is_none() && !execution.may_stop_others(first.process) {
        return Some([first.transition(), second.transition()]);
    }
    one_after_other(first, second, execution, bytecode)
        .or_else(|| one_after_other(second, first, execution, bytecode))
}

fn one_after_other(
    first: &Candidate,
    second: &Candidate,
    execution: &mut Execution,
    bytecode: &Bytecode,
) -> Option<[Transition; 2]> {
    if execution.abandoned().is_some() {
        return None;
    }
    execution.take(first.transition());
    if execution.abandoned().is_some() {
        return None;
    }
    let is_enabled = execution.is_enabled(second.process);
    let accesses =
        if is_enabled { execution.possible_accesses(second.process) } else { Vec::new() };
    execution.backtrack();
    execution.update_surveys();
    let is_second = |access: &Access| locations(access, bytecode).any(|at| at == second.location);
    let (_, then) = accesses.into_iter().find(|(access, _)| is_second(access))?;
    Some([first.transition(), then])
}
