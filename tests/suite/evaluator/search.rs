//! Trying every interleaving and every choice.
//!
//! The only thing not interleaved is what a process does with its own variables. Only its
//! descendants can reach those, and it is suspended while it has any.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::FxHashSet;
use serde_json::{Map, Value};

use super::ast::Block;
use super::memory::{Access, Memory, ProcessId, Region, Response};
use super::parse::parse;
use super::process::{Action, Binding, Process, Reached, Step, Task};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Ending {
    /// With the result as JSON.
    Finished(String),
    Failed {
        status: String,
        line: u32,
        /// What follows the condition of an `assert`.
        message: Option<String>,
    },
    /// With the lines that are blocked.
    Deadlock(BTreeSet<u32>),
}

/// All that can be seen of a run.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Run {
    pub(crate) ending: Ending,
    pub(crate) output: String,
}

/// A store's variable, old value and new value.
type Store = (String, i64, i64);

#[derive(Default)]
pub(crate) struct Meaning {
    /// Each possible run, with the lists of stores that lead to it if the program has no `par`.
    pub(crate) runs: BTreeMap<Run, BTreeSet<Vec<Store>>>,
    pub(crate) reached: Reached,
}

/// Gives up after about so many tasks.
pub(crate) fn evaluate(source: &str, effort: u64) -> Option<Meaning> {
    let program = parse(source);
    let keeps_stores = !crate::support::has_par(source);
    let mut search = Search { meaning: Meaning::default(), effort, keeps_stores };
    search.all_runs(&program)?;
    Some(search.meaning)
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct State<'p> {
    processes: BTreeMap<ProcessId, Rc<Process<'p>>>,
    memory: Memory,
    output: String,
    stores: Vec<Store>,
}

impl<'p> State<'p> {
    fn process(&mut self, id: &ProcessId) -> &mut Process<'p> {
        Rc::make_mut(self.processes.get_mut(id).unwrap())
    }

    /// The processes that have no children.
    fn leaves(&self) -> Vec<ProcessId> {
        let is_leaf = |id: &&ProcessId| {
            self.processes.keys().all(|other| other == *id || !other.starts_with(id))
        };
        self.processes.keys().filter(is_leaf).cloned().collect()
    }

    fn json(&self, region: &Region) -> Value {
        if region.lengths.is_empty() {
            self.memory[&region.owner][region.first].into()
        } else {
            region.elements().map(|element| self.json(&element)).collect()
        }
    }

    /// How the run has ended, if no process can move.
    fn ending(&self) -> Ending {
        let line = |id: &ProcessId| Some(self.processes[id].tasks.last()?.0);
        let blocked: BTreeSet<u32> = self.leaves().iter().filter_map(line).collect();
        if !blocked.is_empty() {
            return Ending::Deadlock(blocked);
        }
        let mut variables = Vec::new();
        for binding in self.processes[&ProcessId::default()].scope.bindings() {
            if let Binding::Variable(name, region) = binding {
                variables.push((name.to_string(), self.json(region)));
            }
        }
        Ending::Finished(Value::from(Map::from_iter(variables.into_iter().rev())).to_string())
    }
}

/// Copying, hashing and keeping a state takes about as long as so many tasks.
const EFFORT_PER_STATE: u64 = 30;

/// Each method gives `None` once the effort is spent.
struct Search {
    meaning: Meaning,
    effort: u64,
    keeps_stores: bool,
}

impl Search {
    fn spend(&mut self, effort: u64) -> Option<()> {
        self.effort = self.effort.checked_sub(effort)?;
        Some(())
    }

    fn reach_if(&mut self, condition: bool, form: &'static str) {
        self.meaning.reached.extend(condition.then_some(form));
    }

    fn end(&mut self, state: &State, ending: Ending) {
        let run = Run { ending, output: state.output.clone() };
        self.meaning.runs.entry(run).or_default().insert(state.stores.clone());
    }

    fn all_runs(&mut self, program: &Block) -> Option<()> {
        let root = ProcessId::default();
        let mut start = State::default();
        start.processes.insert(root.clone(), Rc::default());
        start.memory.insert(root.clone(), Vec::new());
        self.step(&mut start, &root, 0, |step| step.then_enter(program, true));
        let mut seen = FxHashSet::default();
        let mut open = vec![start];
        while let Some(mut state) = open.pop() {
            self.settle(&mut state)?;
            if !seen.insert(state.clone()) {
                continue;
            }
            let mut can_move = false;
            for id in state.leaves() {
                can_move |= self.moves(&state, &id, &mut open)?;
            }
            if !can_move {
                self.end(&state, state.ending());
            }
        }
        Some(())
    }

    /// Runs each process up to an action that another can see or that may wait.
    fn settle(&mut self, state: &mut State) -> Option<()> {
        let mut open = state.leaves();
        while let Some(id) = open.pop() {
            let processes = state.processes.len();
            while state.processes.len() == processes && self.step_alone(state, &id) {
                self.spend(1)?;
            }
            let has_forked = state.processes.len() > processes;
            let has_ended = !has_forked && !id.is_empty() && state.processes[&id].tasks.is_empty();
            if has_ended {
                state.processes.remove(&id);
                state.memory.remove(&id);
            }
            if has_forked || has_ended {
                self.spend(processes as u64)?;
                open = state.leaves();
            }
        }
        Some(())
    }

    /// Does the next task if it concerns no other process, and tells whether it did.
    fn step_alone(&mut self, state: &mut State, id: &ProcessId) -> bool {
        match state.processes[id].tasks.last() {
            None => return false,
            Some((_, Task::Act(Action::Access(cell, access)))) if cell.owner == *id => {
                if matches!(access, Access::Lock | Access::Wait) {
                    return false;
                }
            }
            Some((_, Task::Act(_))) => return false,
            Some(_) => {}
        }
        match state.process(id).tasks.pop().unwrap() {
            (line, Task::Act(Action::Access(cell, access))) => {
                self.access(state, id, line, &cell, access);
            }
            (line, task) => self.step(state, id, line, |step| step.perform(task)),
        }
        true
    }

    fn step<'p>(
        &mut self,
        state: &mut State<'p>,
        id: &ProcessId,
        line: u32,
        job: impl FnOnce(&mut Step<'_, 'p>),
    ) {
        let mut step = Step {
            id,
            process: Rc::make_mut(state.processes.get_mut(id).unwrap()),
            cells: state.memory.get_mut(id).unwrap(),
            line,
            then: Vec::new(),
            children: Vec::new(),
            reached: &mut self.meaning.reached,
        };
        job(&mut step);
        step.process.tasks.extend(step.then.into_iter().rev());
        for (branch, child) in step.children.into_iter().enumerate() {
            let child_id: ProcessId = id.iter().copied().chain([branch]).collect();
            state.memory.insert(child_id.clone(), Vec::new());
            state.processes.insert(child_id, child.into());
        }
    }

    /// Adds each state that one action or one atomic block of a process can lead to, and notes
    /// each failure. Tells whether there is any of those.
    fn moves<'p>(
        &mut self,
        before: &State<'p>,
        id: &ProcessId,
        successors: &mut Vec<State<'p>>,
    ) -> Option<bool> {
        let mut can_move = false;
        let mut attempts = vec![before.clone()];
        while let Some(mut state) = attempts.pop() {
            self.spend(EFFORT_PER_STATE)?;
            let Some((line, Task::Act(action))) = state.process(id).tasks.pop() else { continue };
            let in_block = state.processes[id].open_blocks > 0;
            can_move |= matches!(action, Action::Fail { .. });
            for mut next in self.act(state, id, line, action) {
                while next.processes[id].open_blocks > 0 && self.step_alone(&mut next, id) {
                    self.spend(1)?;
                }
                if next.processes[id].open_blocks > 0 {
                    attempts.push(next);
                } else {
                    self.reach_if(in_block && can_move, "a block with several ways through");
                    can_move = true;
                    successors.push(next);
                }
            }
        }
        Some(can_move)
    }

    /// The states after an action. There are none if it fails or cannot go on.
    fn act<'p>(
        &mut self,
        mut state: State<'p>,
        id: &ProcessId,
        line: u32,
        action: Action,
    ) -> Vec<State<'p>> {
        let in_block = state.processes[id].open_blocks > 0;
        match action {
            Action::Access(cell, access) => {
                let can_go_on = self.access(&mut state, id, line, &cell, access);
                self.reach_if(in_block && access == Access::Lock, "lock in a block");
                self.reach_if(in_block && access == Access::Wait, "wait in a block");
                if !can_go_on {
                    self.reach_if(in_block, "a lock or a wait that blocks a block");
                    return Vec::new();
                }
            }
            Action::Print(text) => {
                self.reach_if(in_block, "print in a block");
                state.output += &text;
            }
            Action::Choose(low, high) => {
                self.meaning.reached.insert(if in_block { "choose in a block" } else { "choose" });
                let with_value = |value| {
                    let mut next = state.clone();
                    next.process(id).values.push(value);
                    next
                };
                return (low..=high).map(with_value).collect();
            }
            Action::BeginBlock => state.process(id).open_blocks += 1,
            Action::Retry => {
                self.meaning.reached.insert("an await that blocks");
                return Vec::new();
            }
            Action::Fail { status, message } => {
                self.reach_if(in_block, "a failure in a block");
                self.end(&state, Ending::Failed { status: status.into(), line, message });
                return Vec::new();
            }
        }
        vec![state]
    }

    /// Tells whether the process can go on.
    fn access(
        &mut self,
        state: &mut State,
        id: &ProcessId,
        line: u32,
        cell: &Region,
        access: Access,
    ) -> bool {
        let value = &mut state.memory.get_mut(&cell.owner).unwrap()[cell.first];
        let is_error = access == Access::Unlock && *value == 0;
        match access.apply(*value) {
            Response::Blocked => return false,
            Response::Done { stored, result } => {
                let may_fail = matches!(access, Access::Cas(..) | Access::TryLock);
                self.reach_if(may_fail && result == Some(0), "a failed cas or try_lock");
                if let Some(new) = stored {
                    let old = std::mem::replace(value, new);
                    if self.keeps_stores && !matches!(access, Access::Preset(_)) {
                        state.stores.push((cell.name.to_string(), old, new));
                    }
                }
                let process = state.process(id);
                process.values.extend(result);
                process.tasks.extend(is_error.then_some((line, Task::Act(Action::ERROR))));
            }
        }
        true
    }
}
