//! Matching the nodes of a version to those of the last, so that they keep their identities.
//!
//! A poor match only costs reuse: what decides that is a region's digest, which has the identities
//! of its children in it.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::regions::Node;
use super::{OUTPUT, digest};

/// What a node is matched by, from the most telling to the least: all of it, its own
/// instructions, and its kind.
type Keys = [u64; 3];

#[derive(Default)]
pub(crate) struct Identities {
    /// The last version's nodes, by routine and in order.
    nodes: FxHashMap<u64, Vec<(Keys, u32)>>,
    made: u32,
    variables: FxHashMap<u64, u32>,
}

impl Identities {
    pub(super) fn variable(&mut self, key: u64) -> u32 {
        let next = OUTPUT + 1 + self.variables.len() as u32;
        *self.variables.entry(key).or_insert(next)
    }

    /// The identity of each node. `routines` has the name of each unit.
    pub(super) fn assign(&mut self, nodes: &[Node], routines: &[u64]) -> Vec<u32> {
        let mut identities = Vec::with_capacity(nodes.len());
        let mut by_routine = FxHashMap::<u64, Vec<(Keys, u32)>>::default();
        for own in nodes.chunk_by(|a, b| a.routine == b.routine) {
            let routine = routines[own[0].routine as usize];
            let new: Vec<Keys> =
                own.iter().map(|it| [it.deep, it.shallow, digest::of(it.kind)]).collect();
            let matched = pair(&self.nodes.remove(&routine).unwrap_or_default(), &new);
            for (keys, old) in new.into_iter().zip(matched) {
                self.made += u32::from(old.is_none());
                identities.push(old.unwrap_or(self.made));
                by_routine.entry(routine).or_default().push((keys, old.unwrap_or(self.made)));
            }
        }
        // A routine that is gone may be back after the next edit.
        self.nodes.extend(by_routine);
        identities
    }
}

/// For each new node, the identity of the old one that it stands for.
fn pair(old: &[(Keys, u32)], new: &[Keys]) -> Vec<Option<u32>> {
    let (mut matched, mut taken) = (vec![None; new.len()], vec![false; old.len()]);
    // What both versions start and end with goes first, since an edit may add a twin of any node.
    let same = |(a, b): &(usize, usize)| old[*a].0[0] == new[*b][0];
    let front = (0..old.len()).zip(0..new.len()).take_while(same).count();
    let back = (front..old.len()).rev().zip((front..new.len()).rev()).take_while(same);
    for (a, b) in (0..front).zip(0..front).chain(back) {
        (matched[b], taken[a]) = (Some(old[a].1), true);
    }
    for key in 0..size_of::<Keys>() / size_of::<u64>() {
        let mut waiting = FxHashMap::<u64, VecDeque<usize>>::default();
        (0..old.len())
            .filter(|a| !taken[*a])
            .for_each(|a| waiting.entry(old[a].0[key]).or_default().push_back(a));
        for (keys, matched) in new.iter().zip(&mut matched).filter(|(_, matched)| matched.is_none())
        {
            if let Some(a) = waiting.get_mut(&keys[key]).and_then(VecDeque::pop_front) {
                (*matched, taken[a]) = (Some(old[a].1), true);
            }
        }
    }
    matched
}
