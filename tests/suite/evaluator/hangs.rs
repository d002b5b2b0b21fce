//! Livelock and starvation, straight from their definitions, on the graph of all states.
//!
//! What a run does again and again, if its choices are fair, is an end component: a set of moves
//! whose alternatives all stay among their states, and by which each of those reaches each other.

use std::collections::{BTreeMap, BTreeSet};

use super::graph::{Edge, Graph, Move};
use super::memory::ProcessId;

/// The worst hang of one status that a program has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Severity {
    #[default]
    Absent,
    /// A kinder schedule would end it.
    Possible,
    Certain,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Prognosis {
    pub(crate) livelock: Severity,
    pub(crate) starvation: Severity,
}

impl Prognosis {
    pub(super) fn of(graph: &Graph) -> Prognosis {
        let standings = graph.iter().flat_map(|vertex| &vertex.processes);
        let ids = BTreeSet::from_iter(standings.map(|process| &process.id));
        let starvation = ids.into_iter().map(|id| starvation(graph, id)).max().unwrap_or_default();
        Prognosis { livelock: livelock(graph), starvation }
    }
}

/// For each of some states, some of its moves.
type Component<'g> = BTreeMap<usize, Vec<&'g Move>>;

fn livelock(graph: &Graph) -> Severity {
    let is_progress = |edge: &Edge| !edge.progressed.is_empty();
    let is_relief = |candidate: &Move| {
        candidate.alternatives.iter().any(|edge| is_progress(edge) || edge.target.is_none())
    };
    let has_relief = |moves: &[Move]| moves.is_empty() || moves.iter().any(is_relief);
    let components = fair_components(graph, is_progress);
    components
        .iter()
        .map(|component| severity(graph, component, has_relief))
        .max()
        .unwrap_or_default()
}

fn starvation(graph: &Graph, id: &ProcessId) -> Severity {
    let serves = |edge: &Edge| edge.progressed.contains(id) || edge.forked_or_ended.contains(id);
    let is_relief = |candidate: &Move| {
        let is_own = candidate.mover.as_ref() == Some(id);
        candidate.alternatives.iter().any(|edge| serves(edge) || is_own && edge.target.is_none())
    };
    let can_starve = |state: &usize| {
        graph[*state].processes.iter().any(|process| process.id == *id && !process.is_daemon)
    };
    let starves = |component: &&Component| {
        let mut edges = component.values().flatten().flat_map(|taken| &taken.alternatives);
        component.keys().all(can_starve) && edges.any(|edge| !edge.progressed.is_empty())
    };
    let has_relief = |moves: &[Move]| moves.iter().any(is_relief);
    let components = fair_components(graph, serves);
    let starving = components.iter().filter(starves);
    starving.map(|component| severity(graph, component, has_relief)).max().unwrap_or_default()
}

/// A hang is certain if no schedule leads from there to a state whose moves bring relief.
fn severity(graph: &Graph, hang: &Component, has_relief: impl Fn(&[Move]) -> bool) -> Severity {
    let mut open = Vec::from_iter(hang.keys().copied());
    let mut seen = BTreeSet::from_iter(hang.keys().copied());
    while let Some(state) = open.pop() {
        let moves = &graph[state].moves;
        if has_relief(moves) {
            return Severity::Possible;
        }
        open.extend(moves.iter().flat_map(Move::targets).filter(|next| seen.insert(*next)));
    }
    Severity::Certain
}

/// The greatest end components with no forbidden edge that are weakly fair. Whatever makes a
/// component fair is also in each greater one, so those that are not fair have no fair part.
fn fair_components(graph: &Graph, is_forbidden: impl Fn(&Edge) -> bool) -> Vec<Component<'_>> {
    let is_allowed = |candidate: &&Move| {
        candidate.alternatives.iter().all(|edge| edge.target.is_some() && !is_forbidden(edge))
    };
    let moves = graph.iter().map(|vertex| vertex.moves.iter().filter(is_allowed).collect());
    let mut components = end_components(moves.collect());
    components.retain(|component| is_fair(graph, component));
    components
}

/// Each process that can step in all its states does step.
fn is_fair(graph: &Graph, component: &Component) -> bool {
    let movers = |state: &usize| graph[*state].moves.iter().map(|candidate| &candidate.mover);
    component.keys().take(1).flat_map(movers).all(|mover| {
        let rests = component.keys().any(|state| movers(state).all(|other| other != mover));
        rests || component.values().flatten().any(|taken| taken.mover == *mover)
    })
}

/// Drops the moves that may leave their strongly connected component, until there are none.
fn end_components(mut moves: Vec<Vec<&Move>>) -> Vec<Component<'_>> {
    loop {
        let leaders = leaders(&moves);
        let mut has_dropped = false;
        for (state, remaining) in moves.iter_mut().enumerate() {
            let before = remaining.len();
            remaining.retain(|kept| kept.targets().all(|next| leaders[next] == leaders[state]));
            has_dropped |= remaining.len() < before;
        }
        if has_dropped {
            continue;
        }
        let mut components: BTreeMap<usize, Component> = BTreeMap::new();
        for (state, remaining) in moves.into_iter().enumerate() {
            if !remaining.is_empty() {
                components.entry(leaders[state]).or_default().insert(state, remaining);
            }
        }
        return components.into_values().collect();
    }
}

/// For each state, one that stands for its strongly connected component, by Kosaraju's algorithm.
fn leaders(moves: &[Vec<&Move>]) -> Vec<usize> {
    let mut successors = vec![Vec::new(); moves.len()];
    let mut predecessors = successors.clone();
    for (state, moves) in moves.iter().enumerate() {
        for next in moves.iter().flat_map(|taken| taken.targets()) {
            successors[state].push(next);
            predecessors[next].push(state);
        }
    }
    let mut is_seen = vec![false; moves.len()];
    let mut finished = Vec::new();
    for root in 0..moves.len() {
        finished.extend(postorder(root, &mut successors, &mut is_seen));
    }
    is_seen.fill(false);
    let mut leaders = vec![0; moves.len()];
    for root in finished.into_iter().rev() {
        for state in postorder(root, &mut predecessors, &mut is_seen) {
            leaders[state] = root;
        }
    }
    leaders
}

/// The new states that a depth-first search finds, as it leaves them. It uses up their edges.
fn postorder(root: usize, edges: &mut [Vec<usize>], is_seen: &mut [bool]) -> Vec<usize> {
    let mut is_new = |state: usize| !std::mem::replace(&mut is_seen[state], true);
    let mut path = Vec::from_iter(is_new(root).then_some(root));
    let mut finished = Vec::new();
    while let Some(&state) = path.last() {
        match edges[state].pop() {
            Some(next) => path.extend(is_new(next).then_some(next)),
            None => finished.extend(path.pop()),
        }
    }
    finished
}
