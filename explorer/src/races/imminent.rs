//! The races that are about to happen in one state.
//!
//! If any schedule has a race, then some schedule comes to a state in which the two accesses of a
//! race are both enabled: take the first race of a run, and leave out all that neither access
//! depends on. So a search that finds no such state shows that the program has no race.

use ebbvm_machine::bytecode::Bytecode;
use ebbvm_machine::{Execution, Location, ProcessIndex, Transition};

use super::race::{AccessSite, Key};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    location: Location,
    site: AccessSite,
    variable: u32,
    process: ProcessIndex,
    way: u64,
}

/// Each race between two enabled accesses, with the transitions that make them.
pub(crate) fn imminent(execution: &Execution, bytecode: &Bytecode) -> Vec<(Key, [Transition; 2])> {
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
