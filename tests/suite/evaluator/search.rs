//! Trying every interleaving and every choice.
//!
//! The only thing not interleaved is what a process does with its own variables. Only its
//! descendants can reach those, and it is suspended while it has any.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::ast::{Block, Node};
use super::graph::{Edge, Graph, Move, Vertex};
use super::hangs::Prognosis;
use super::heap::Value;
use super::memory::{Location, ProcessId, Store};
use super::parse::parse;
use super::process::{Access, Action, Notes, Process, Role, Task};
use super::state::{Ending, State};

/// All that can be seen of a run.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Run {
    pub(crate) ending: Ending,
    pub(crate) output: String,
}

#[derive(Default)]
pub(crate) struct Meaning {
    /// Each possible run, with the lists of stores that lead to it if the program has no `par`.
    pub(crate) runs: BTreeMap<Run, BTreeSet<Vec<Store>>>,
    pub(crate) notes: Notes,
    pub(super) graph: Graph,
}

impl Meaning {
    pub(crate) fn prognosis(&self) -> Prognosis {
        Prognosis::of(&self.graph)
    }
}

/// Gives up after about so many tasks.
pub(crate) fn evaluate(source: &str, effort: u64) -> Option<Meaning> {
    let program = parse(source);
    let mut search = Search {
        program: &program,
        meaning: Meaning::default(),
        effort,
        seen: FxHashMap::default(),
        open: Vec::new(),
    };
    search.all_runs(!crate::support::has_par(source))?;
    Some(search.meaning)
}

/// Copying, hashing and keeping a state takes about as long as so many tasks.
const EFFORT_PER_STATE: u64 = 30;

/// A move ends after so many passes of loops, so that a loop with no action steps for ever.
const PASSES_PER_MOVE: u32 = 8;

/// Where an action leads.
enum Sequel<'p> {
    Next(State<'p>),
    Failure,
}

/// Each method gives `None` once the effort is spent.
struct Search<'p> {
    program: &'p Block,
    meaning: Meaning,
    effort: u64,
    /// With each state's vertex.
    seen: FxHashMap<State<'p>, usize>,
    open: Vec<(State<'p>, usize)>,
}

impl<'p> Search<'p> {
    fn spend(&mut self, effort: u64) -> Option<()> {
        self.effort = self.effort.checked_sub(effort)?;
        Some(())
    }

    fn reach_if(&mut self, condition: bool, form: &'static str) {
        self.meaning.notes.reached.extend(condition.then_some(form));
    }

    fn end(&mut self, state: &State, ending: Ending) {
        let run = Run { ending, output: state.output.clone() };
        let stores = state.memory.stores.clone().unwrap_or_default();
        self.meaning.runs.entry(run).or_default().insert(stores);
    }

    fn all_runs(&mut self, keeps_stores: bool) -> Option<()> {
        let root = ProcessId::default();
        let mut start = State::default();
        start.memory.stores = keeps_stores.then(Vec::new);
        start.start(root.clone(), Process::default());
        let block = self.program;
        start.step(&root, 0, &mut self.meaning.notes, |step| step.then_enter(block, true));
        self.edge(Sequel::Next(start))?;
        while let Some((state, vertex)) = self.open.pop() {
            let mut moves = Vec::new();
            for id in state.leaves() {
                let sequels = self.sequels(&state, &id)?.into_iter();
                let alternatives: Option<_> = sequels.map(|sequel| self.edge(sequel)).collect();
                moves.push(Move { mover: Some(id), alternatives: alternatives? });
            }
            moves.retain(|candidate| !candidate.alternatives.is_empty());
            if moves.is_empty() {
                match self.without_daemons(&state) {
                    Some(next) => {
                        let alternatives = vec![self.edge(Sequel::Next(next))?];
                        moves.push(Move { mover: None, alternatives });
                    }
                    None => self.end(&state, state.ending()),
                }
            }
            self.meaning.graph[vertex] = Vertex { processes: state.standings(), moves };
        }
        Some(())
    }

    /// Brings a state into its normal form, and queues it if it is new.
    fn edge(&mut self, sequel: Sequel<'p>) -> Option<Edge> {
        let Sequel::Next(mut state) = sequel else {
            return Some(Edge::default());
        };
        let forked_or_ended = self.settle(&mut state)?;
        // The stores name objects by the order in which they were made.
        if state.memory.stores.is_none() {
            let had_garbage = state.collect_garbage();
            self.reach_if(had_garbage, "an object that nothing reaches");
        }
        let progressed = std::mem::take(&mut state.progressed);
        let vertex = *self.seen.entry(state).or_insert_with_key(|state| {
            let vertex = self.meaning.graph.len();
            self.meaning.graph.push(Vertex::default());
            self.open.push((state.clone(), vertex));
            vertex
        });
        Some(Edge { target: Some(vertex), progressed, forked_or_ended })
    }

    /// What follows a standstill, if some `par` has only daemons left.
    fn without_daemons(&mut self, before: &State<'p>) -> Option<State<'p>> {
        let daemons = before.abandoned_daemons();
        let mut state = before.clone();
        for id in &daemons {
            self.reach_if(true, "a daemon that is ended");
            self.reach_if(state.processes[id].role == Role::Helper, "a daemon's branch is ended");
            state.end(id);
        }
        let is_partial = !daemons.is_empty() && state.leaves().len() > 1;
        self.reach_if(is_partial, "daemons that are ended beside other processes");
        (!daemons.is_empty()).then_some(state)
    }

    /// Runs each process up to an action that another can see or that may wait. Gives those that
    /// fork or end on the way.
    fn settle(&mut self, state: &mut State<'p>) -> Option<BTreeSet<ProcessId>> {
        let mut forked_or_ended = BTreeSet::new();
        let mut passes = 0;
        let mut open = state.leaves();
        while let Some(id) = open.pop() {
            let processes = state.processes.len();
            while state.processes.len() == processes {
                if let Some(&(line, Task::Repeat(_))) = state.processes[&id].tasks.last() {
                    passes += 1;
                    if passes > PASSES_PER_MOVE {
                        state.process(&id).tasks.push((line, Task::Act(Action::Idle)));
                    }
                }
                if !self.step_alone(state, &id) {
                    break;
                }
                self.spend(1)?;
            }
            let has_forked = state.processes.len() > processes;
            let is_done = !has_forked && state.processes[&id].tasks.is_empty();
            if has_forked || is_done {
                forked_or_ended.insert(id.clone());
            }
            let has_ended = is_done && !id.is_empty();
            if has_ended {
                state.end(&id);
            }
            if has_forked || has_ended {
                self.spend(processes as u64)?;
                open = state.leaves();
            }
        }
        Some(forked_or_ended)
    }

    /// Does the next task if it concerns no other process, and tells whether it did.
    fn step_alone(&mut self, state: &mut State<'p>, id: &ProcessId) -> bool {
        let process = &state.processes[id];
        let is_private = match process.tasks.last() {
            None | Some((_, Task::Act(Action::Access(Access::Lock | Access::Wait)))) => false,
            Some((_, Task::Act(Action::Access(_)))) => match process.places.last().unwrap() {
                Location::Declared(region) => region.owner == *id,
                _ => id.is_empty(),
            },
            Some((_, task)) => !matches!(task, Task::Act(_)),
        };
        if is_private {
            let (line, task) = state.process(id).tasks.pop().unwrap();
            state.step(id, line, &mut self.meaning.notes, |step| step.perform(task));
        }
        is_private
    }

    /// All that one action or one atomic block of a process can lead to.
    fn sequels(&mut self, before: &State<'p>, id: &ProcessId) -> Option<Vec<Sequel<'p>>> {
        let mut sequels = Vec::new();
        let mut attempts = vec![before.clone()];
        while let Some(mut state) = attempts.pop() {
            self.spend(EFFORT_PER_STATE)?;
            let Some((line, Task::Act(action))) = state.process(id).tasks.pop() else { continue };
            let in_block = state.processes[id].open_blocks > 0;
            let must_verify = !id.is_empty() || action == Action::Verify;
            let heap = in_block.then(|| state.memory.heap.clone());
            let results = self.act(state, id, line, action);
            if let Some(heap) = heap.filter(|_| results.is_empty()) {
                let [made, freed] = heap.changes_since(&before.memory.heap);
                self.reach_if(made, "an allocation that is undone");
                self.reach_if(freed, "a free that is undone");
            }
            for result in results {
                let Sequel::Next(mut next) = result else {
                    sequels.push(Sequel::Failure);
                    continue;
                };
                while next.processes[id].open_blocks > 0 && self.step_alone(&mut next, id) {
                    self.spend(1)?;
                }
                if next.processes[id].open_blocks > 0 {
                    attempts.push(next);
                    continue;
                }
                self.reach_if(in_block && !sequels.is_empty(), "a block with several ways through");
                let holds = !must_verify || self.invariants_hold(&next)?;
                sequels.push(if holds { Sequel::Next(next) } else { Sequel::Failure });
            }
        }
        Some(sequels)
    }

    /// Runs the invariants in a process of their own, and notes the failure if there is one.
    fn invariants_hold(&mut self, before: &State<'p>) -> Option<bool> {
        let Some(scope) = before.processes[&ProcessId::default()].invariant_scope.clone() else {
            return Some(true);
        };
        let invariants = self.program.invariants.iter().rev();
        let tasks = invariants.map(|test| (test.line, Task::Execute(Node(test)))).collect();
        let id = ProcessId::from([usize::MAX]);
        let mut state = before.clone();
        state.start(id.clone(), Process { tasks, scope, ..Process::default() });
        self.reach_if(true, "an invariant");
        while let Some((line, task)) = state.process(&id).tasks.pop() {
            self.spend(1)?;
            let reads_heap = matches!(task, Task::Field(_) | Task::Follow);
            self.reach_if(reads_heap, "an invariant over the heap");
            if let Task::Act(Action::Fail { status, message }) = task {
                self.reach_if(status == "assertion", "a broken invariant");
                self.reach_if(status == "error", "an error in an invariant");
                self.end(&state, Ending::Failed { status: status.into(), line, message });
                return Some(false);
            }
            state.step(&id, line, &mut self.meaning.notes, |step| step.perform(task));
        }
        Some(true)
    }

    /// There is no sequel to an action that cannot go on.
    fn act(
        &mut self,
        mut state: State<'p>,
        id: &ProcessId,
        line: u32,
        action: Action,
    ) -> Vec<Sequel<'p>> {
        let in_block = state.processes[id].open_blocks > 0;
        let notes = &mut self.meaning.notes;
        let mut can_go_on = true;
        match action {
            Action::Access(access) => {
                can_go_on = state.step(id, line, notes, |step| step.access(access));
                self.reach_if(in_block && access == Access::Lock, "lock in a block");
                self.reach_if(in_block && access == Access::Wait, "wait in a block");
                self.reach_if(in_block && !can_go_on, "a lock or a wait that blocks a block");
            }
            Action::Use(operation) => {
                can_go_on = state.step(id, line, notes, |step| step.use_object(operation));
                self.reach_if(in_block && !can_go_on, "a channel that blocks a block");
            }
            Action::NotifyAll => state.step(id, line, notes, |step| step.notify(None)),
            Action::Notify => {
                let condition = state.processes[id].places.last().unwrap().clone();
                let waiters = state.step(id, line, notes, |step| step.waiters(&condition));
                let waking = |chosen| {
                    let mut next = state.clone();
                    next.step(id, line, notes, |step| step.notify(Some(chosen)));
                    Sequel::Next(next)
                };
                return (0..waiters.unwrap_or_default().len().max(1)).map(waking).collect();
            }
            Action::Print(text) => {
                self.reach_if(in_block, "print in a block");
                state.output += &text;
            }
            Action::Choose(low, high) => {
                notes.reached.insert(if in_block { "choose in a block" } else { "choose" });
                let with_value = |value| {
                    let mut next = state.clone();
                    next.process(id).values.push(Value::Integer(value));
                    Sequel::Next(next)
                };
                return (low..=high).map(with_value).collect();
            }
            Action::BeginBlock => state.process(id).open_blocks += 1,
            Action::Verify | Action::Idle => {}
            Action::Retry => {
                notes.reached.insert("an await that blocks");
                can_go_on = false;
            }
            Action::Fail { status, message } => {
                self.reach_if(in_block, "a failure in a block");
                self.end(&state, Ending::Failed { status: status.into(), line, message });
                return vec![Sequel::Failure];
            }
        }
        Vec::from_iter(can_go_on.then_some(Sequel::Next(state)))
    }
}
