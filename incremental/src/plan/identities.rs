//! Identities: numbers that stand for the same construct or variable in every version.
//!
//! A construct takes over the identity of its match in the last version. A poor match only costs
//! reuse, and cannot give a wrong result: reuse is decided by a region's digest, which has the
//! identities of its subregions in it.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

/// Two words that are no variables have identities as if they were. They are the last index that
/// was stored to, which the next is logged against, and the stamp of the output.
pub(crate) const LAST_INDEX: u32 = 0;
pub(crate) const OUTPUT_STAMP: u32 = 1;
const FIRST_VARIABLE: u32 = 2;

/// The identity of an array's lengths. Most code depends only on the elements that it touches, so
/// the lengths are named apart.
pub(crate) fn lengths_of(array: u32) -> u32 {
    array | 1 << 31
}

/// The hashes that a construct is matched by, from the most telling to the least.
#[derive(Clone, Copy)]
pub(super) struct MatchKeys {
    /// This covers all that the construct is made of.
    pub(super) deep: u64,
    /// This covers its own instructions, without those of its subregions.
    pub(super) shallow: u64,
    pub(super) kind: u64,
}

struct KnownConstruct {
    keys: MatchKeys,
    identity: u32,
}

#[derive(Default)]
pub(crate) struct Identities {
    /// The constructs of the last version in order, by the key of their routine.
    constructs: FxHashMap<u64, Vec<KnownConstruct>>,
    last_construct: u32,
    /// The identity of each variable that any version has had, by its key.
    variables: FxHashMap<u64, u32>,
}

impl Identities {
    pub(super) fn of_variable(&mut self, key: u64) -> u32 {
        let next = FIRST_VARIABLE + self.variables.len() as u32;
        *self.variables.entry(key).or_insert(next)
    }

    /// The identities of a version's constructs. Each comes with the key of its routine, and is
    /// matched only within that.
    pub(super) fn of_constructs(&mut self, constructs: &[(u64, MatchKeys)]) -> Vec<u32> {
        let mut identities = Vec::with_capacity(constructs.len());
        let mut by_routine = FxHashMap::<u64, Vec<KnownConstruct>>::default();
        for group in constructs.chunk_by(|(routine, _), (next, _)| routine == next) {
            let (routine, _) = group[0];
            let old = self.constructs.remove(&routine).unwrap_or_default();
            let new: Vec<MatchKeys> = group.iter().map(|(_, keys)| *keys).collect();
            for (&keys, matched) in new.iter().zip(match_constructs(&old, &new)) {
                let identity = matched.unwrap_or_else(|| self.fresh_identity());
                identities.push(identity);
                by_routine.entry(routine).or_default().push(KnownConstruct { keys, identity });
            }
        }
        // A routine that is gone stays known, since it may be back after the next edit.
        self.constructs.extend(by_routine);
        identities
    }

    fn fresh_identity(&mut self) -> u32 {
        self.last_construct += 1;
        self.last_construct
    }
}

/// For each new construct, the identity of the old one that it stands for.
fn match_constructs(old: &[KnownConstruct], new: &[MatchKeys]) -> Vec<Option<u32>> {
    let mut matched = vec![None; new.len()];
    let mut is_taken = vec![false; old.len()];

    // The common prefix and suffix go first, since an edit may add a copy of any construct.
    let is_same = |&(from, to): &(usize, usize)| old[from].keys.deep == new[to].deep;
    let prefix = (0..old.len()).zip(0..new.len()).take_while(is_same);
    let shared = prefix.clone().count();
    let suffix = (shared..old.len()).rev().zip((shared..new.len()).rev()).take_while(is_same);
    for (from, to) in prefix.chain(suffix) {
        matched[to] = Some(old[from].identity);
        is_taken[from] = true;
    }

    // The rest are paired in order, by each key in turn.
    let criteria: [fn(&MatchKeys) -> u64; 3] =
        [|keys| keys.deep, |keys| keys.shallow, |keys| keys.kind];
    for key in criteria {
        let mut candidates = FxHashMap::<u64, VecDeque<usize>>::default();
        for (from, construct) in old.iter().enumerate() {
            if !is_taken[from] {
                candidates.entry(key(&construct.keys)).or_default().push_back(from);
            }
        }
        for (to, keys) in new.iter().enumerate() {
            if matched[to].is_none()
                && let Some(from) = candidates.get_mut(&key(keys)).and_then(VecDeque::pop_front)
            {
                matched[to] = Some(old[from].identity);
                is_taken[from] = true;
            }
        }
    }
    matched
}
