//! Statements and declarations.

use super::ast::{Counting, Declaration, Initialiser, Shown, Stmt, StmtKind};
use super::memory::Access;
use super::process::{Action, Binding, Node, Process, Scope, Step, Task};

fn tasks_of(body: &[Stmt]) -> impl DoubleEndedIterator<Item = (u32, Task<'_>)> {
    body.iter().map(|stmt| (stmt.line, Task::Execute(Node(stmt))))
}

impl<'p> Step<'_, 'p> {
    pub(super) fn perform(&mut self, task: Task<'p>) {
        match task {
            Task::Act(_) => unreachable!("the search takes the actions"),
            Task::Execute(Node(stmt)) => self.execute(stmt),
            Task::Complete(Node(stmt)) => self.complete(stmt),
            Task::Repeat(Node(stmt)) => self.execute(stmt),
            Task::Evaluate(Node(expression)) => self.evaluate(expression),
            Task::Apply(Node(expression)) => self.apply(expression),
            Task::Locate(Node(place)) => self.locate(place),
            Task::CheckPlace if self.process.places.ends_with(&[None]) => self.act(Action::ERROR),
            Task::CheckPlace => {}
            Task::Load { keep } => {
                let places = &mut self.process.places;
                places.extend(places.last().filter(|_| keep).cloned());
                self.access(Access::Read);
            }
            Task::Store { is_preset } => {
                let value = self.value();
                self.access(if is_preset { Access::Preset(value) } else { Access::Write(value) });
            }
            Task::Operate(operator) => self.operate(operator),
            Task::Number(number) => self.process.values.push(number),
            Task::Discard => drop(self.value()),
            Task::Place(region) => self.process.places.push(Some(region)),
            Task::Declare { declaration, is_outermost } => {
                self.declare(declaration.0, is_outermost);
            }
            Task::Bind(Node(declaration), region) => {
                let binding = match declaration.initialiser {
                    Initialiser::Constant(_) => Binding::Constant(&declaration.name, self.value()),
                    _ => Binding::Variable(&declaration.name, region),
                };
                self.bind(binding);
            }
            Task::BindRoutines(routines) => self.bind(Binding::Routines(routines)),
            Task::FailAssertion(Node(stmt)) => {
                let StmtKind::Assert(_, message) = &stmt.kind else { unreachable!() };
                let message = (!message.is_empty()).then(|| self.text(message));
                self.reach_if(message.is_some(), "a failed assert with a message");
                self.act(Action::Fail { status: "assertion", message });
            }
            Task::Count { counting, next, last } => self.count(counting.0, next, last),
            Task::Return(result) => self.process.values.push(self.cells[result.first]),
            Task::Leave(scope, cells) => {
                self.process.scope = scope;
                self.cells.truncate(cells);
            }
            Task::EndBlock => self.process.open_blocks -= 1,
        }
    }

    /// Its lengths have been evaluated. The name comes into scope after the initialiser.
    fn declare(&mut self, declaration: &'p Declaration, is_outermost: bool) {
        let values = &mut self.process.values;
        let lengths = values.split_off(values.len() - declaration.lengths.len());
        let Ok(lengths) = lengths.into_iter().map(usize::try_from).collect() else {
            return self.act(Action::ERROR);
        };
        let region = self.allocate(&declaration.name, lengths);
        let initial_values = match &declaration.initialiser {
            Initialiser::None => Vec::new(),
            Initialiser::Constant(value) => {
                self.then_evaluate(value);
                Vec::new()
            }
            Initialiser::Each(value) => {
                self.reach_if(!region.lengths.is_empty(), "an initialiser of an array");
                vec![value; region.size()]
            }
            Initialiser::List(values) => {
                self.reach("a list of elements");
                values.iter().collect()
            }
        };
        for (cell, value) in region.clone().cells().into_iter().zip(initial_values) {
            self.then(Task::Place(cell));
            self.then_evaluate(value);
            self.then(Task::Store { is_preset: is_outermost });
        }
        self.then(Task::Bind(Node(declaration), region));
    }

    fn then_show(&mut self, items: &'p [Shown]) {
        for item in items {
            if let Shown::Value(value) = item {
                self.then_evaluate(value);
            }
        }
    }

    /// Joins items whose values have been evaluated.
    fn text(&mut self, items: &[Shown]) -> String {
        let word = |item: &Shown| match item {
            Shown::Text(text) => text.clone(),
            Shown::Value(_) => self.value().to_string(),
        };
        let mut words: Vec<String> = items.iter().rev().map(word).collect();
        words.reverse();
        words.join(" ")
    }

    fn execute(&mut self, stmt: &'p Stmt) {
        let complete = Task::Complete(Node(stmt));
        match &stmt.kind {
            StmtKind::Skip => {}
            StmtKind::Assign(place, value) => {
                self.then_locate(place);
                self.then_evaluate(value);
                self.then(Task::Store { is_preset: false });
            }
            StmtKind::Update(place, operator, value) => {
                self.reach(if *operator == "+" { "+=" } else { "-=" });
                self.then_locate(place);
                self.then(Task::Load { keep: true });
                self.then_evaluate(value);
                self.then(Task::Operate(operator));
                self.then(Task::Store { is_preset: false });
            }
            StmtKind::Block(block) => {
                self.then_enter(block, false);
                self.then(self.way_back());
            }
            StmtKind::If { test, .. } | StmtKind::While(test, _) | StmtKind::Assert(test, _) => {
                self.then_evaluate(test);
                self.then(complete);
            }
            StmtKind::For(counting) | StmtKind::Each(counting) => {
                self.then_evaluate(&counting.first);
                self.then_evaluate(&counting.last);
                self.then(complete);
            }
            StmtKind::Break => {
                self.reach("break");
                self.unwind(|task| matches!(task, Task::Repeat(_) | Task::Count { .. }));
                self.process.tasks.pop();
            }
            StmtKind::Continue => {
                self.reach("continue");
                self.unwind(|task| matches!(task, Task::Repeat(_) | Task::Count { .. }));
            }
            StmtKind::Return(value) => {
                self.reach(if value.is_some() { "return with a value" } else { "return" });
                if let Some(value) = value {
                    let result = self.process.tasks.iter().rev().find_map(|(_, task)| match task {
                        Task::Return(result) => Some(result.clone()),
                        _ => None,
                    });
                    self.then(Task::Place(result.unwrap()));
                    self.then_evaluate(value);
                    self.then(Task::Store { is_preset: false });
                }
                self.then(complete);
            }
            StmtKind::Par(_) => self.then(complete),
            StmtKind::Atomic(body) => {
                self.reach(if self.process.open_blocks > 0 { "a nested block" } else { "atomic" });
                self.act(Action::BeginBlock);
                self.then.extend(tasks_of(body));
                self.then(Task::EndBlock);
            }
            StmtKind::Await(test) => {
                self.reach(if self.process.open_blocks > 0 { "await in a block" } else { "await" });
                self.act(Action::BeginBlock);
                self.then_evaluate(test);
                self.then(complete);
                self.then(Task::EndBlock);
            }
            StmtKind::Call { call, has_keyword } => {
                self.reach_if(!has_keyword, "a call without `call`");
                self.then_evaluate(call);
                self.then(Task::Discard);
            }
            StmtKind::Print(items) => {
                self.then_show(items);
                self.then(complete);
            }
            StmtKind::Sync(_, place) => {
                self.then_locate(place);
                self.then(complete);
            }
        }
    }

    fn complete(&mut self, stmt: &'p Stmt) {
        match &stmt.kind {
            StmtKind::If { yes, no, is_elif, .. } => {
                self.reach_if(*is_elif, "elif");
                let chosen = if self.value() != 0 { yes } else { no };
                self.then.extend(tasks_of(chosen));
            }
            StmtKind::While(_, body) => {
                if self.value() != 0 {
                    self.then.extend(tasks_of(body));
                    self.then(Task::Repeat(Node(stmt)));
                }
            }
            StmtKind::Assert(_, message) => {
                if self.value() == 0 {
                    self.then_show(message);
                    self.then(Task::FailAssertion(Node(stmt)));
                }
            }
            StmtKind::Await(_) => {
                if self.value() == 0 {
                    self.act(Action::Retry);
                }
            }
            StmtKind::For(counting) => {
                let last = self.value();
                let first = self.value();
                self.count(counting, Some(first), last);
            }
            StmtKind::Par(_) | StmtKind::Each(_) if self.process.open_blocks > 0 => {
                self.act(Action::ERROR);
            }
            StmtKind::Par(branches) => {
                for branch in branches {
                    self.fork(branch, self.process.scope.clone());
                }
            }
            StmtKind::Each(Counting { counter, body, .. }) => {
                let last = self.value();
                for value in self.value()..=last {
                    self.fork(body, self.process.scope.with(Binding::Counter(counter, value)));
                }
            }
            StmtKind::Return(_) => self.unwind(|task| matches!(task, Task::Return(_))),
            StmtKind::Print(items) => {
                let line = self.text(items);
                self.act(Action::Print(line + "\n"));
            }
            StmtKind::Sync(operation, _) => self.access(match operation.as_str() {
                "lock" => Access::Lock,
                "unlock" => Access::Unlock,
                "wait" => Access::Wait,
                _ => Access::Signal,
            }),
            _ => unreachable!("the statement has no second part"),
        }
    }

    /// There is no `next` after the greatest integer.
    fn count(&mut self, counting: &'p Counting, next: Option<i64>, last: i64) {
        let Some(value) = next.filter(|value| *value <= last) else { return };
        self.then.extend(tasks_of(&counting.body));
        self.then(self.way_back());
        self.then(Task::Count { counting: Node(counting), next: value.checked_add(1), last });
        self.bind(Binding::Counter(&counting.counter, value));
    }

    fn fork(&mut self, body: &'p [Stmt], scope: Scope<'p>) {
        let tasks = tasks_of(body).rev().collect();
        self.children.push(Process { tasks, scope, ..Process::default() });
    }

    /// Drops the tasks in front of a destination, and closes the scopes and blocks on the way.
    fn unwind(&mut self, is_destination: impl Fn(&Task) -> bool) {
        while let Some((_, task)) = self.process.tasks.pop_if(|(_, task)| !is_destination(task)) {
            match task {
                Task::Leave(..) => {
                    self.reach("an exit from a scope");
                    self.perform(task);
                }
                Task::EndBlock => {
                    self.reach("an exit from a block");
                    self.perform(task);
                }
                Task::Repeat(_) | Task::Count { .. } => self.reach("a return from a loop"),
                _ => {}
            }
        }
    }
}
