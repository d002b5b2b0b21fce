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
}

/// Each race between two enabled accesses, with the transitions that make them.
pub(crate) fn imminent(execution: &Execution, bytecode: &Bytecode) -> Vec<(Key, [Transition; 2])> {
    let candidate = |process| {
        let access = execution.access(process);
        let site = AccessSite::of(access, bytecode);
        Some(Candidate { location: access.location, site, variable: access.variable()?, process })
    };
    let mut candidates: Vec<_> = execution.enabled().filter_map(candidate).collect();
    candidates.sort_unstable();
    let mut races = Vec::new();
    for of_location in candidates.chunk_by(|a, b| a.location == b.location) {
        // Two processes of each site are enough to show all the races that it has.
        let of_sites = of_location.chunk_by(|a, b| a.site == b.site);
        let few: Vec<_> = of_sites.flat_map(|of_site| of_site.iter().take(2)).collect();
        for (position, a) in few.iter().enumerate() {
            for b in few[position + 1..].iter().filter(|b| a.site.can_race(b.site)) {
                let mut pair = [a, b].map(|access| Transition { process: access.process });
                // A plain write could block a `lock` or a `wait`, so those go first.
                pair.sort_by_key(|transition| {
                    !execution.access(transition.process).kind.synchronises()
                });
                races.push((Key::new(a.site, b.site, a.variable), pair));
            }
        }
    }
    races
}
