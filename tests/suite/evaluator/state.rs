//! The whole state of a run.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use serde_json::{Map, Value as Json};

use super::graph::Standing;
use super::heap::{Kind, Value};
use super::memory::{Location, Memory, ProcessId, Region};
use super::process::{Binding, Notes, Process, Role, Step};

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

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct State<'p> {
    pub(super) processes: BTreeMap<ProcessId, Rc<Process<'p>>>,
    pub(super) memory: Memory<'p>,
    pub(super) output: String,
    /// Who has made progress since the last move began. It is empty in a state that is kept.
    pub(super) progressed: BTreeSet<ProcessId>,
}

impl<'p> State<'p> {
    pub(super) fn process(&mut self, id: &ProcessId) -> &mut Process<'p> {
        Rc::make_mut(self.processes.get_mut(id).unwrap())
    }

    pub(super) fn start(&mut self, id: ProcessId, process: Process<'p>) {
        self.memory.stacks.insert(id.clone(), Vec::new());
        self.processes.insert(id, process.into());
    }

    pub(super) fn end(&mut self, id: &ProcessId) {
        self.memory.stacks.remove(id);
        self.processes.remove(id);
    }

    /// Lets a process do one task.
    pub(super) fn step<T>(
        &mut self,
        id: &ProcessId,
        line: u32,
        notes: &mut Notes,
        job: impl FnOnce(&mut Step<'_, 'p>) -> T,
    ) -> T {
        let mut step = Step {
            id,
            process: Rc::make_mut(self.processes.get_mut(id).unwrap()),
            memory: &mut self.memory,
            line,
            then: Vec::new(),
            children: Vec::new(),
            progressed: &mut self.progressed,
            notes,
        };
        let result = job(&mut step);
        step.process.tasks.extend(step.then.into_iter().rev());
        for (branch, child) in step.children.into_iter().enumerate() {
            self.start(id.iter().copied().chain([branch]).collect(), child);
        }
        result
    }

    fn descendants(&self, id: &ProcessId) -> impl Iterator<Item = &ProcessId> {
        self.processes.keys().filter(move |other| *other != id && other.starts_with(id))
    }

    /// The processes that have no children.
    pub(super) fn leaves(&self) -> Vec<ProcessId> {
        self.processes.keys().filter(|id| self.descendants(id).next().is_none()).cloned().collect()
    }

    pub(super) fn standings(&self) -> Vec<Standing> {
        let standing = |id: ProcessId| {
            let process = &self.processes[&id];
            let (line, _) = process.tasks.last()?;
            Some(Standing { id, line: *line, is_daemon: process.role != Role::Worker })
        };
        self.leaves().into_iter().filter_map(standing).collect()
    }

    /// The processes in each `par` that has only daemons left.
    pub(super) fn abandoned_daemons(&self) -> BTreeSet<ProcessId> {
        let has_only_daemons = |parent: &&ProcessId| {
            let mut branches = self.descendants(parent).filter(|id| id.len() == parent.len() + 1);
            branches.all(|branch| self.processes[branch].role == Role::Daemon)
        };
        let parents = self.processes.keys().filter(has_only_daemons);
        parents.flat_map(|parent| self.descendants(parent)).cloned().collect()
    }

    /// Drops the objects that nothing reaches, and tells whether there were any.
    pub(super) fn collect_garbage(&mut self) -> bool {
        if self.memory.heap.is_empty() {
            return false;
        }
        let in_hand = self.processes.values_mut().flat_map(|process| {
            let Process { values, places, .. } = Rc::make_mut(process);
            values.iter_mut().chain(places.iter_mut().filter_map(Location::object))
        });
        self.memory.heap.compact(self.memory.stacks.values_mut().flatten().chain(in_hand))
    }

    /// `around` has the arrays that are being shown, since one may hold itself.
    fn value_json(&self, value: Value, around: &[Value]) -> Json {
        match self.memory.heap.get(value) {
            None => value.integer().into(),
            Some(object) if object.is_freed => "<freed>".into(),
            Some(object) if object.kind == Kind::Array && !around.contains(&value) => {
                let around = [around, &[value]].concat();
                object.cells.iter().map(|element| self.value_json(*element, &around)).collect()
            }
            Some(_) => self.memory.heap.show(value).into(),
        }
    }

    fn json(&self, region: &Region) -> Json {
        if region.lengths.is_empty() {
            self.value_json(self.memory.variable(region), &[])
        } else {
            region.elements().map(|element| self.json(&element)).collect()
        }
    }

    /// How the run has ended, if nothing can move.
    pub(super) fn ending(&self) -> Ending {
        let blocked: BTreeSet<u32> = self.standings().iter().map(|process| process.line).collect();
        if !blocked.is_empty() {
            return Ending::Deadlock(blocked);
        }
        let mut variables = Vec::new();
        for binding in self.processes[&ProcessId::default()].scope.bindings() {
            if let Binding::Variable(name, region) = binding {
                variables.push((name.to_string(), self.json(region)));
            }
        }
        Ending::Finished(Json::from(Map::from_iter(variables.into_iter().rev())).to_string())
    }
}
