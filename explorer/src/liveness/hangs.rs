//! Finding the fair end components in which all processes, or one, go without progress.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ebbvm_machine::{Limit, ProcessId};
use parking_lot::Mutex;

use super::components::{EndComponent, Refiner, Sets, Tarjan};
use super::conduct::{Conduct, Likeness};
use super::graph::{Graph, Routes};
use super::labels::{END, Node, Stride, UNKNOWN, Victim};
use super::lasso::Lasso;
use super::walk::fair_walk;
use crate::collector::Collector;
use crate::findings::Gap;
use crate::guesses::Guesses;
use crate::settings::{Goal, Hangs};

/// A thread takes so many strongly connected components at a time.
const BATCH: usize = 1 << 12;

/// After Ctrl-C, a thread looks at each node no more than about so many times.
const PASSES_AFTER_INTERRUPT: usize = 8;

/// Of so many kinds of conduct, it is worked out which cover others. Any further one is reported anyway.
const MOST_CONDUCTS: usize = 1 << 12;

/// The index of a victim, and whether its hang is certain.
type Plight = (usize, bool);

struct Candidate {
    /// The rank of its entry among the routes, and then the index of its victim.
    order: (u32, usize),
    entry: Node,
    nodes: Vec<Node>,
    /// The processes that go without progress in all of it.
    starving: Vec<ProcessId>,
    conduct: Conduct,
}

/// What is alike in the candidates of which only one is spelled out.
type Kind = (bool, Likeness);

#[derive(Default)]
struct Candidates {
    /// With the processes that starve. In one conduct, a process may be blocked for good or only now and then.
    by_conduct: BTreeMap<(Plight, Conduct, Vec<ProcessId>), Candidate>,
    further: BTreeMap<Kind, Candidate>,
}

/// Keeps the nearest candidate for each key.
fn keep_nearest<K: Ord>(all: &mut BTreeMap<K, Candidate>, key: K, candidate: Candidate) {
    if all.get(&key).is_none_or(|known| candidate.order < known.order) {
        all.insert(key, candidate);
    }
}

struct Checker<'g> {
    graph: &'g Graph,
    hangs: Hangs,
    /// The strongly connected components, each behind all that it leads to.
    components: Sets,
    component_of: Vec<u32>,
    victims: Vec<Victim>,
    /// For each victim, a bit for each component: whether some schedule from there may serve it.
    hopes: Vec<OnceLock<Vec<u64>>>,
    routes: OnceLock<Routes>,
    candidates: Mutex<Candidates>,
}

pub(crate) fn find_hangs(graph: &Graph, guesses: &Guesses, collector: &Collector) {
    let checker = Checker::new(graph, collector.settings.hangs);
    let batches = checker.components.len().div_ceil(BATCH);
    let next_job = AtomicUsize::new(0);
    let work = || {
        let mut refiner = None;
        loop {
            let job = next_job.fetch_add(1, Relaxed);
            if job >= batches * checker.victims.len() {
                return;
            }
            let refiner = refiner.get_or_insert_with(|| Refiner::new(graph));
            if !checker.look_into(job / batches, job % batches, refiner, collector) {
                return collector.stop(Gap::Limit(Limit::Interrupt));
            }
        }
    };
    if graph.edge_count() > BATCH {
        collector.on_each_thread(work)
    } else {
        work()
    }
    let mut candidates = checker.uncovered_candidates();
    candidates.sort_by_key(|candidate| candidate.order);
    if collector.settings.goal == Goal::FirstFailure {
        candidates.truncate(1);
    }
    for candidate in candidates {
        if let Err(limit) = checker.lasso(&candidate).report(graph, guesses, collector) {
            collector.stop(Gap::Limit(limit));
        }
    }
}

impl<'g> Checker<'g> {
    fn new(graph: &'g Graph, hangs: Hangs) -> Self {
        let components = Tarjan::components_of(graph);
        let mut component_of = vec![0; graph.len()];
        for component in 0..components.len() {
            for node in components.get(component) {
                component_of[*node as usize] = component as u32;
            }
        }
        // One process starves only while another makes progress.
        let has_progress = graph.edge_labels.iter().any(|label| label.has_progress);
        let members =
            graph.node_labels.iter().flatten().filter(|member| has_progress && member.can_starve);
        let ids: BTreeSet<ProcessId> = members.map(|member| member.id).collect();
        let victims: Vec<Victim> =
            [Victim::All].into_iter().chain(ids.into_iter().map(Victim::One)).collect();
        Checker {
            graph,
            hangs,
            components,
            component_of,
            hopes: victims.iter().map(|_| OnceLock::new()).collect(),
            victims,
            routes: OnceLock::new(),
            candidates: Mutex::default(),
        }
    }

    /// Whether no schedule from a component serves the victim with this index. The end of the run
    /// is a way out of a livelock, but is of no use to a process that starves.
    fn is_certain(&self, victim: usize, component: usize) -> bool {
        let bit =
            |bits: &[u64], component: usize| bits[component / 64] >> (component % 64) & 1 == 1;
        let hopes = self.hopes[victim].get_or_init(|| {
            let graph = self.graph;
            let victim = self.victims[victim];
            let mut hopes = vec![0; self.components.len().div_ceil(64)];
            for component in 0..self.components.len() {
                let has_hope = self.components.get(component).iter().any(|&node| {
                    let is_way_out = node == UNKNOWN || node == END && victim == Victim::All;
                    let mut edges = graph.edges(node).iter();
                    is_way_out
                        || graph.is_partial(node)
                        || edges.any(|edge| {
                            victim.is_served_by(graph.label(*edge))
                                || bit(&hopes, self.component_of[edge.target as usize] as usize)
                        })
                });
                hopes[component / 64] |= u64::from(has_hope) << (component % 64);
            }
            hopes
        });
        !self.graph.lacks_schedules && !bit(hopes, component)
    }

    /// Looks for the hangs of one victim in one batch of components. Tells whether it got through.
    fn look_into(
        &self,
        victim: usize,
        batch: usize,
        refiner: &mut Refiner,
        collector: &Collector,
    ) -> bool {
        let needs_certainty = self.victims[victim] != Victim::All && self.hangs != Hangs::All;
        for component in batch * BATCH..self.components.len().min((batch + 1) * BATCH) {
            let nodes = self.components.get(component);
            if !self.may_be_fair(nodes) || needs_certainty && !self.is_certain(victim, component) {
                continue;
            }
            refiner.add(nodes);
            while refiner
                .refine_one(self.victims[victim], |found| self.consider(found, victim, component))
            {
                if refiner.effort > PASSES_AFTER_INTERRUPT * self.graph.len()
                    && collector.system.is_interrupted()
                {
                    return false;
                }
            }
        }
        true
    }

    /// A quick test. Most components are one node, which some process can only leave.
    #[inline]
    fn may_be_fair(&self, nodes: &[Node]) -> bool {
        let &[node] = nodes else { return true };
        let edges = self.graph.edges(node);
        let loops =
            || edges.iter().filter(|edge| edge.target == node).map(|edge| self.graph.label(*edge));
        let mut enabled = self.graph.members(node).iter().filter(|member| member.is_enabled);
        loops().next().is_some()
            && enabled.all(|member| loops().any(|label| label.is_fair_to(member.id)))
    }

    fn is_fair(&self, component: &EndComponent) -> bool {
        let graph = self.graph;
        let mut enabled =
            graph.members(component.nodes[0]).iter().filter(|member| member.is_enabled);
        enabled.all(|member| {
            component.nodes.iter().any(|node| !graph.is_enabled(*node, member.id))
                || component.edges().any(|edge| graph.label(edge).is_fair_to(member.id))
        })
    }

    /// Keeps an end component if it is a hang, and the nearest of its kind so far.
    fn consider(&self, found: EndComponent, victim: usize, component: usize) {
        let graph = self.graph;
        let starving = if let Victim::One(id) = self.victims[victim] { Some(id) } else { None };
        let starves = |id| {
            graph.member(found.nodes[0], id).is_some_and(|member| member.can_starve)
                && found.edges().any(|edge| graph.label(edge).has_progress)
        };
        if !self.is_fair(&found) || !starving.is_none_or(starves) {
            return;
        }
        let ranks = &self.routes.get_or_init(|| graph.routes()).rank;
        let entry =
            *found.nodes.iter().min_by_key(|node| ranks[**node as usize]).expect("it has nodes");
        let order = (ranks[entry as usize], victim);
        if order.0 == u32::MAX {
            return;
        }
        let is_certain = self.is_certain(victim, component);
        // Others may starve in the same component, and as certainly.
        let also_starves = |(other, candidate): (usize, &Victim)| {
            let Victim::One(id) = *candidate else { return None };
            let goes_without = starving.is_some()
                && graph.member(entry, id).is_some_and(|member| member.can_starve)
                && !found.edges().any(|edge| candidate.is_served_by(graph.label(edge)));
            (goes_without && (!is_certain || self.is_certain(other, component))).then_some(id)
        };
        let candidate = Candidate {
            order,
            entry,
            nodes: found.nodes.to_vec(),
            starving: self.victims.iter().enumerate().filter_map(also_starves).collect(),
            conduct: Conduct::of(&found, graph),
        };
        let mut candidates = self.candidates.lock();
        if candidates.by_conduct.len() < MOST_CONDUCTS {
            let key = ((victim, is_certain), candidate.conduct.clone(), candidate.starving.clone());
            keep_nearest(&mut candidates.by_conduct, key, candidate);
        } else {
            keep_nearest(&mut candidates.further, self.kind(&candidate), candidate);
        }
    }

    fn is_certain_of(&self, candidate: &Candidate) -> bool {
        self.is_certain(candidate.order.1, self.component_of[candidate.entry as usize] as usize)
    }

    fn kind(&self, candidate: &Candidate) -> Kind {
        let likeness = candidate.conduct.likeness(&candidate.starving);
        (self.is_certain_of(candidate), likeness)
    }

    /// One candidate of each kind, of those that no other covers.
    fn uncovered_candidates(&self) -> Vec<Candidate> {
        let Candidates { by_conduct, further: mut kept } =
            std::mem::take(&mut *self.candidates.lock());
        let (keys, candidates): (Vec<_>, Vec<_>) = by_conduct.into_iter().unzip();
        let mut candidates = candidates.into_iter();
        for rivals in keys.chunk_by(|a, b| a.0 == b.0) {
            for candidate in candidates.by_ref().take(rivals.len()) {
                if !rivals.iter().any(|(_, conduct, _)| conduct.covers(&candidate.conduct)) {
                    keep_nearest(&mut kept, self.kind(&candidate), candidate);
                }
            }
        }
        kept.into_values().collect()
    }

    fn lasso(&self, candidate: &Candidate) -> Lasso {
        let Candidate { order: (_, victim), entry, ref starving, .. } = *candidate;
        let is_involved =
            |stride: &&Stride| starving.is_empty() || starving.contains(&stride.process);
        let strides = candidate.conduct.strides.iter().filter(is_involved).copied().collect();
        let routes = self.routes.get().expect("the entry was picked by them");
        Lasso {
            stem: self.graph.route_to(entry, routes),
            walk: fair_walk(self.graph, &candidate.nodes, entry, self.victims[victim], strides),
            is_certain: self.is_certain_of(candidate),
            starving: starving.clone(),
        }
    }
}
