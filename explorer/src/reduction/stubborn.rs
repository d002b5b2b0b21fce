//! Finding small stubborn sets.
//!
//! A member *claims* the locations of its next transition. A process that may still use one of them, in
//! a mode that matters, is its *rival*, and has to be a member too. So is a process whose ancestor may,
//! after a merge that does not have to wait for the member.

use ebbvm_machine::{Access, AccessKind, Execution, Place, ProcessIndex};

use super::atlas::{Atlas, Row, unguarded};
use super::guards::Guard;
use super::knowledge::uses_of;
use super::modes::{self, CHANGES, Modes};
use super::tangles::Tangles;
use crate::findings::Reductions;

/// What a round lets the reduction do.
#[derive(Clone, Copy)]
pub(crate) struct Rules {
    /// Whether putting may commute with taking. That changes how often a process is blocked, which
    /// matters to fairness.
    pub(crate) commutes_puts: bool,
    /// Whether a set may have two enabled members. Which of them a scheduler picks can depend on how a
    /// `choose` of a third has come out, which matters to hangs.
    pub(crate) allows_pairs: bool,
    /// Whether a set may have an enabled member that can come back to where it is.
    pub(crate) allows_loops: bool,
    /// A race shows only in a state in which the search branches, with both processes in the set.
    pub(crate) seeks_races: bool,
}

/// A process is a rival if its entry in this column has one of these bits.
#[derive(Clone, Copy)]
struct Claim {
    column: u32,
    bits: u8,
}

/// What is known of a process for as long as it stays in one place.
#[derive(Clone, Copy, Default)]
struct Stance {
    place: Place,
    row: Row,
    /// The atlas does not have the place.
    is_stranger: bool,
    /// It stands at no block, and at no access that has a conflict or is observed.
    is_free: bool,
    /// It stands at an access that is always possible, and is in no loop that could bring it back.
    is_transient: bool,
    /// Its only claim, if that does not depend on the state.
    fixed_claim: Option<Claim>,
}

/// So many stances are remembered. A new one replaces whichever has its position.
const STANCES: usize = 1 << 10;

/// How the search for one set has got on with a process.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Mark {
    #[default]
    Outside,
    Member,
    /// No set with it is better than the best so far.
    Tried,
    /// It is held still, and counts as not there.
    Frozen,
}

pub(crate) struct Reducer<'r> {
    atlas: &'r Atlas,
    rules: Rules,
    stances: Box<[Stance; STANCES]>,
    tangles: Tangles,
    /// By the index of each process, the last rival that was found for it, which is likely to be one still.
    rivals: Vec<Option<ProcessIndex>>,
    marks: Vec<Mark>,
    members: Vec<ProcessIndex>,
    claims: Vec<Claim>,
    /// The set in the making depends on a guard that is shut.
    uses_guard: bool,
    /// Each process that is held still, with the depth below which it is.
    frozen: Vec<(usize, ProcessIndex)>,
    pub(crate) counts: Reductions,
}

impl<'r> Reducer<'r> {
    pub(crate) fn new(atlas: &'r Atlas, rules: Rules) -> Self {
        Reducer {
            atlas,
            rules,
            stances: Box::new([Stance::default(); STANCES]),
            tangles: Tangles::default(),
            rivals: Vec::new(),
            marks: Vec::new(),
            members: Vec::new(),
            claims: Vec::new(),
            uses_guard: false,
            frozen: Vec::new(),
            counts: Reductions::default(),
        }
    }

    /// Whether it is known that no process can be left out.
    #[inline]
    pub(crate) fn is_tangle(&self, execution: &Execution) -> bool {
        self.tangles.contains(execution)
    }

    /// Whether a process has one transition, which is all that the search has to try.
    #[inline]
    pub(crate) fn is_independent(&mut self, execution: &Execution, process: ProcessIndex) -> bool {
        if execution.ways(process) != 1 || self.is_frozen(process) {
            return false;
        } else if self.stance(execution, process).is_free {
            return !execution.may_stop_others(process);
        }
        let is_alone = self.close(execution, process, 1).is_some()
            && (!self.rules.seeks_races || self.members.len() == 1);
        self.counts.lone_steps += u64::from(is_alone && !self.claims.is_empty());
        self.counts.guarded_steps += u64::from(is_alone && self.uses_guard);
        is_alone
    }

    /// Lists the enabled processes that stand at an object that no other can reach. Each is a set by itself.
    pub(crate) fn list_private(&mut self, execution: &Execution, list: &mut Vec<ProcessIndex>) {
        list.extend(execution.enabled().filter(|process| !self.is_frozen(*process)));
        execution.keep_private(list);
        self.counts.private_steps += list.len() as u64;
    }

    /// Replaces the `enabled` processes by those of a smaller stubborn set, and tells whether there is one.
    pub(crate) fn narrow(
        &mut self,
        execution: &Execution,
        enabled: &mut Vec<ProcessIndex>,
    ) -> bool {
        let mut most = if self.rules.allows_pairs { enabled.len().saturating_sub(1) } else { 1 };
        if enabled.len() < 2 || self.is_tangle(execution) {
            return false;
        }
        // No process is independent, so only a choice or the search for races leaves a set of one.
        let may_be_one = self.rules.seeks_races || execution.bytecode().features.choices;
        let fewest = if may_be_one { 1 } else { 2 };
        let mut best = Vec::new();
        for &seed in enabled.iter() {
            if most < fewest {
                break;
            }
            if let Some(count) = self.close(execution, seed, most)
                && (self.rules.allows_loops || !self.may_repeat(execution, &self.members))
            {
                best.clone_from(&self.members);
                most = count - 1;
            }
            *self.mark(seed) = Mark::Tried;
        }
        enabled.iter().for_each(|process| self.unmark(*process));
        if best.is_empty() {
            let mut waiting = execution.waiting().iter();
            if waiting.all(|process| self.stance(execution, *process).fixed_claim.is_some())
                && !self.has_frozen()
            {
                self.tangles.insert(execution);
            }
            return false;
        }
        best.retain(|member| execution.is_enabled(*member));
        *enabled = best;
        self.counts.partial_states += 1;
        true
    }

    /// Whether one of these processes is enabled and can come back to where it is.
    pub(crate) fn may_repeat(&self, execution: &Execution, processes: &[ProcessIndex]) -> bool {
        processes.iter().any(|it| execution.is_enabled(*it) && execution.may_repeat(*it))
    }

    /// Whether one of these processes stays enabled until it moves, and then never comes back.
    #[inline]
    pub(crate) fn has_transient(
        &mut self,
        execution: &Execution,
        processes: &[ProcessIndex],
    ) -> bool {
        processes.iter().any(|process| self.stance(execution, *process).is_transient)
    }

    /// Whether the atlas lacks the place of one of these processes.
    pub(crate) fn has_stranger(
        &mut self,
        execution: &Execution,
        processes: &[ProcessIndex],
    ) -> bool {
        processes.iter().any(|process| self.stance(execution, *process).is_stranger)
    }

    /// Finds the members of the least set with `seed`, and gives the number of those that are enabled.
    /// It gives up if that is more than `most`.
    #[inline]
    fn close(&mut self, execution: &Execution, seed: ProcessIndex, most: usize) -> Option<usize> {
        self.uses_guard = false;
        self.stake_claims(execution, seed)?;
        if let Some(&Some(rival)) = self.rivals.get(seed.get())
            && execution.is_waiting(rival)
            && (most == 1 && execution.is_enabled(rival) || *self.mark(rival) == Mark::Tried)
            && self.frozen.is_empty()
            && self.is_rival(execution, rival, seed)
        {
            return None;
        }
        self.members.clear();
        self.members.push(seed);
        *self.mark(seed) = Mark::Member;
        let count = self.add_rivals(execution, most);
        for position in 0..self.members.len() {
            self.unmark(self.members[position]);
        }
        count.filter(|_| !(self.rules.seeks_races && self.may_hide_race(execution)))
    }

    /// After a plain write, a block may read what it does not read now. Whether it then gets through, and so
    /// races with that write, can depend on processes outside the set.
    fn may_hide_race(&self, execution: &Execution) -> bool {
        let mut accesses = self.members.iter().flat_map(|member| execution.accesses(*member));
        self.members.iter().any(|member| execution.is_at_block(*member))
            && accesses.any(|access| access.kind.writes() && !access.is_atomic)
    }

    /// The claims of the first member have been staked.
    fn add_rivals(&mut self, execution: &Execution, most: usize) -> Option<usize> {
        let mut count = 1;
        let mut position = 0;
        while let Some(&member) = self.members.get(position) {
            if position > 0 {
                self.stake_claims(execution, member)?;
            }
            position += 1;
            if self.claims.is_empty() {
                continue;
            }
            for &other in execution.waiting() {
                let mark = *self.mark(other);
                if matches!(mark, Mark::Member | Mark::Frozen)
                    || !self.is_rival(execution, other, member)
                {
                    continue;
                } else if execution.is_enabled(other) {
                    self.rivals.resize(self.rivals.len().max(member.get() + 1), None);
                    self.rivals[member.get()] = Some(other);
                    count += 1;
                }
                if count > most || mark == Mark::Tried {
                    return None;
                }
                *self.mark(other) = Mark::Member;
                self.members.push(other);
            }
        }
        Some(count)
    }

    /// Works out the claims of a process. There are none that would do if it commutes with nothing.
    #[inline(always)]
    fn stake_claims(&mut self, execution: &Execution, process: ProcessIndex) -> Option<()> {
        let Some(claim) = self.stance(execution, process).fixed_claim else {
            return self.work_out_claims(execution, process);
        };
        self.claims.clear();
        self.claims.push(claim);
        Some(())
    }

    fn work_out_claims(&mut self, execution: &Execution, process: ProcessIndex) -> Option<()> {
        let bytecode = execution.bytecode();
        self.claims.clear();
        if execution.may_stop_others(process) {
            return None;
        }
        let is_enabled = execution.is_enabled(process);
        let is_at_block = execution.is_at_block(process);
        for access in execution.accesses(process) {
            if access.is_observed(bytecode) {
                return None;
            }
            for (location, writes) in access.footprint(bytecode) {
                let Some(column) = self.atlas.column(execution.stable_name(location)) else {
                    continue;
                };
                // Advice makes accesses that no place shows.
                if bytecode.serial {
                    return None;
                }
                let may_wrap = matches!(access.kind, AccessKind::Signal | AccessKind::Wait)
                    && !execution.load(process, location).is_some_and(modes::is_far_from_wrapping);
                let is_plain = is_at_block || location != access.location || may_wrap;
                let modes = if is_plain || !self.rules.commutes_puts {
                    modes::against_plain(writes, is_enabled)
                } else {
                    modes::against_access(access.kind, is_enabled)
                };
                self.claim(execution, process, column, modes, access);
            }
        }
        Some(())
    }

    #[inline]
    fn claim(
        &mut self,
        execution: &Execution,
        process: ProcessIndex,
        column: u32,
        modes: Modes,
        access: &Access,
    ) {
        // A plain write to a lock races with the `lock` that it lets through. So does a `free` of its record.
        let may_race_with = |guard: Guard| {
            access.kind == AccessKind::Free || !access.is_atomic && guard.column == column
        };
        match self.atlas.guard(column) {
            Some(guard)
                if !(self.rules.seeks_races && may_race_with(guard))
                    && guard.is_shut(execution, process) =>
            {
                self.uses_guard = true;
                self.claims.push(Claim { column, bits: unguarded(modes) });
                self.claims.push(Claim { column: guard.column, bits: unguarded(CHANGES) });
            }
            _ => self.claims.push(Claim { column, bits: modes }),
        }
    }

    /// The claims are those of `member`.
    #[inline(always)]
    fn is_rival(
        &mut self,
        execution: &Execution,
        other: ProcessIndex,
        member: ProcessIndex,
    ) -> bool {
        self.meets_claims(execution, other)
            || execution.parent(other) != execution.parent(member)
                && self.has_rival_ancestor(execution, other, member)
    }

    fn has_rival_ancestor(
        &mut self,
        execution: &Execution,
        other: ProcessIndex,
        member: ProcessIndex,
    ) -> bool {
        let parent = execution.parent(other);
        let lineage = |first| std::iter::successors(first, |process| execution.parent(*process));
        // The lineage of the member ends with process 0, which has no row.
        let mut ancestors = lineage(parent).take_while(|ancestor| *ancestor != ProcessIndex::ROOT);
        ancestors
            .find(|ancestor| self.meets_claims(execution, *ancestor))
            .is_some_and(|ancestor| lineage(Some(member)).all(|own| own != ancestor))
    }

    #[inline(always)]
    fn meets_claims(&mut self, execution: &Execution, process: ProcessIndex) -> bool {
        let row = self.stance(execution, process).row;
        self.claims.iter().any(|claim| self.atlas.entry(row, claim.column) & claim.bits != 0)
    }

    #[inline(always)]
    fn stance(&mut self, execution: &Execution, process: ProcessIndex) -> &Stance {
        let place = execution.place(process);
        let position = place.hash() as usize % STANCES;
        if self.stances[position].place != place {
            self.stances[position] = self.find_stance(execution, process);
        }
        &self.stances[position]
    }

    fn find_stance(&self, execution: &Execution, process: ProcessIndex) -> Stance {
        let bytecode = execution.bytecode();
        let place = execution.place(process);
        let row = self.atlas.row(place);
        let is_stranger = row.is_none() && process != ProcessIndex::ROOT;
        let mut stance =
            Stance { place, row: row.unwrap_or_default(), is_stranger, ..Stance::default() };
        if !execution.is_waiting(process) || execution.is_at_block(process) {
            return stance;
        }
        let access = execution.accesses(process).first();
        stance.is_transient = access.is_some()
            && !execution.may_have_to_wait(process)
            && !execution.may_repeat(process);
        if access.is_some_and(|access| access.is_observed(bytecode)) {
            return stance;
        }
        let column = |(location, modes)| Some((self.atlas.column(location)?, modes));
        let mut columns = uses_of(execution, process).filter_map(column);
        let is_simple =
            access.is_some_and(|access| !access.kind.synchronises()) && !bytecode.serial;
        match (columns.next(), columns.next()) {
            (None, _) => stance.is_free = true,
            (Some((column, modes)), None) if is_simple && self.atlas.guard(column).is_none() => {
                let bits = modes::against_plain(modes != modes::READ, true);
                stance.fixed_claim = Some(Claim { column, bits });
            }
            _ => {}
        }
        stance
    }

    #[inline]
    fn mark(&mut self, process: ProcessIndex) -> &mut Mark {
        if self.marks.len() <= process.get() {
            self.marks.resize(process.get() + 1, Mark::Outside);
        }
        &mut self.marks[process.get()]
    }

    #[inline]
    fn unmark(&mut self, process: ProcessIndex) {
        *self.mark(process) = Mark::Outside;
    }

    /// Holds a process still below the state at `depth`. It may be going on for ever with no help from
    /// the others, which have to get their schedules tried. The round then does not cover everything.
    pub(crate) fn freeze(&mut self, process: ProcessIndex, depth: usize) {
        self.frozen.push((depth, process));
        *self.mark(process) = Mark::Frozen;
    }

    #[inline]
    pub(crate) fn is_frozen(&self, process: ProcessIndex) -> bool {
        self.has_frozen() && self.marks.get(process.get()) == Some(&Mark::Frozen)
    }

    #[inline]
    pub(crate) fn has_frozen(&self) -> bool {
        !self.frozen.is_empty()
    }

    /// Lets go of the processes that were frozen at `depth` or further down.
    #[inline]
    pub(crate) fn thaw_from(&mut self, depth: usize) {
        while let Some((_, process)) = self.frozen.pop_if(|(at, _)| *at >= depth) {
            self.unmark(process);
        }
    }
}
