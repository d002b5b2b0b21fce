//! The races that are about to happen in one state.
//!
//! If any schedule has a race, then in some schedule the two accesses of a race are next to each
//! other: take the first race of a run, and leave out all that neither access depends on. In front
//! of them both are enabled, unless the first is a plain write and the second an atomic access that
//! it lets happen. So a search that finds neither kind of pair shows that the program has no race.

use ebbvm_machine::bytecode::Bytecode;
use ebbvm_machine::{Execution, Location, ProcessIndex, Transition};
use rustc_hash::FxHashMap;

use super::race::{AccessSite, Key};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    location: Location,
    site: AccessSite,
    variable: u32,
    process: ProcessIndex,
    way: u64,
}

/// A race, and the two transitions that make it.
type Pair = (Key, [Transition; 2]);

/// The races of the next two transitions. The execution must have a trail, and is left as it was.
pub(crate) fn imminent(execution: &mut Execution, bytecode: &Bytecode) -> Vec<Pair> {
    let mut races = between_enabled(execution, bytecode);
    races.extend(behind_plain_writes(execution, bytecode));
    races
}

/// The processes whose atomic accesses depend on each location, blocked or not.
fn atomic_users(execution: &Execution) -> FxHashMap<Location, Vec<ProcessIndex>> {
    let mut users = FxHashMap::<_, Vec<_>>::default();
    for &process in execution.waiting() {
        for access in execution.accesses(process).iter().filter(|access| access.is_atomic) {
            users.entry(access.location).or_default().push(process);
        }
    }
    users
}

/// The races of each plain write with the atomic accesses that can be made right after it.
fn behind_plain_writes(execution: &mut Execution, bytecode: &Bytecode) -> Vec<Pair> {
    let users = atomic_users(execution);
    let mut races = Vec::new();
    if users.is_empty() {
        return races;
    }
    for writer in execution.waiting().to_vec() {
        let &[write] = execution.accesses(writer) else { continue };
        let is_plain_write = write.kind.writes() && !write.is_atomic;
        let (true, Some(variable), Some(users)) =
            (is_plain_write, write.variable(), users.get(&write.location))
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
                if access.location == write.location {
                    let key = Key::new(write_site, AccessSite::of(&access, bytecode), variable);
                    races.push((key, [first, second]));
                }
            }
        }
        execution.backtrack();
        execution.update_surveys();
    }
    races
}

fn between_enabled(execution: &Execution, bytecode: &Bytecode) -> Vec<Pair> {
    let mut candidates = Vec::new();
    for process in execution.enabled() {
        for (access, transition) in execution.possible_accesses(process) {
            let Some(variable) = access.variable() else { continue };
            let site = AccessSite::of(&access, bytecode);
            let Transition { process, way } = transition;
            candidates.push(Candidate { location: access.location, site, variable, process, way });
        }
    }
    candidates.sort_unstable();
    let mut races = Vec::new();
    for of_location in candidates.chunk_by(|a, b| a.location == b.location) {
        // Two processes of each site are enough to show all the races that it has.
        let of_sites = of_location.chunk_by(|a, b| a.site == b.site);
        let few: Vec<_> = of_sites.flat_map(|of_site| of_site.iter().take(2)).collect();
        for (position, a) in few.iter().enumerate() {
            for b in few[position + 1..].iter().filter(|b| a.site.can_race(b.site)) {
                // A plain write could block an atomic access, so that goes first.
                let pair = if b.site.is_atomic { [b, a] } else { [a, b] };
                let pair =
                    pair.map(|access| Transition { process: access.process, way: access.way });
                races.push((Key::new(a.site, b.site, a.variable), pair));
            }
        }
    }
    races
}
