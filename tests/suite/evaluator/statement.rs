//! Statements and declarations.

use super::ast::{Counting, Declaration, Initialiser, Node, Shown, Stmt, StmtKind};
use super::heap::Part;
use super::memory::Location;
use super::process::{Access, Action, Binding, Process, Role, Scope, Step, Task};

fn tasks_of(body: &[Stmt]) -> impl DoubleEndedIterator<Item = (u32, Task<'_>)> {
    body.iter().map(|stmt| (stmt.line, Task::Execute(Node(stmt))))
}

impl<'p> Step<'_, 'p> {
    /// The search takes the actions that may wait or may come out in several ways.
    pub(super) fn perform(&mut self, task: Task<'p>) {
        match task {
            Task::Act(Action::Access(access)) => assert!(self.access(access)),
            Task::Act(Action::Use(operation)) => assert!(self.use_object(operation)),
            Task::Act(_) => unreachable!("the search takes this action"),
            Task::Execute(Node(stmt)) => self.execute(stmt),
            Task::Complete(Node(stmt)) => self.complete(stmt),
            Task::Repeat(Node(stmt)) => self.repeat(stmt),
            Task::Fork(Node(stmt)) => self.fork(stmt),
            Task::Evaluate(Node(expression)) => self.evaluate(expression),
            Task::Apply(Node(expression)) => self.apply(expression),
            Task::Locate(Node(place)) => self.locate(place),
            Task::FindArray => self.find_array(),
            Task::Follow => {
                let array = self.value();
                self.process.places.push(Location::Whole(array));
            }
            Task::Field(name) => {
                let record = self.value();
                self.process.places.push(Location::Part(record, Part::Field(name)));
            }
            Task::Index => self.index(),
            Task::CheckPlace => self.check_place(),
            Task::CheckIndex => self.check_index(),
            Task::KeepPlace => {
                let places = &mut self.process.places;
                places.extend(places.last().cloned());
            }
            Task::Operate(operator) => self.operate(operator),
            Task::Number(number) => self.push_integer(number),
            Task::Discard => drop(self.value()),
            Task::Place(region) => self.process.places.push(Location::Declared(region)),
            Task::Declare { declaration, is_outermost } => {
                self.declare(declaration.0, is_outermost);
            }
            Task::Bind(Node(declaration), region) => {
                let binding = match declaration.initialiser {
                    Initialiser::Constant(_) => {
                        Binding::Constant(&declaration.name, self.integer().unwrap())
                    }
                    _ => Binding::Variable(&declaration.name, region),
                };
                self.bind(binding);
            }
            Task::BindRecord(record) => self.bind(Binding::Record(record)),
            Task::BeginInvariants => {
                self.process.invariant_scope = Some(self.process.scope.clone())
            }
            Task::BindRoutines(routines) => self.bind(Binding::Routines(routines)),
            Task::FailAssertion(Node(stmt)) => {
                let StmtKind::Assert(_, message) = &stmt.kind else { unreachable!() };
                let message = (!message.is_empty()).then(|| self.text(message));
                self.reach_if(message.is_some(), "a failed assert with a message");
                self.act(Action::Fail { status: "assertion", message });
            }
            Task::Count { counting, next, last } => self.count(counting.0, next, last),
            Task::Return(result) => self.process.values.push(self.memory.variable(&result)),
            Task::Leave(scope, cells) => {
                self.process.scope = scope;
                self.stack().truncate(cells);
            }
            Task::EndBlock => self.process.open_blocks -= 1,
        }
    }

    /// Its lengths have been evaluated. The name comes into scope after the initialiser.
    fn declare(&mut self, declaration: &'p Declaration, is_outermost: bool) {
        let Some(lengths) = self.sizes(declaration.lengths.len()) else { return };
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
            self.act(Action::Access(if is_outermost { Access::Preset } else { Access::Write }));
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
            Shown::Value(_) => {
                let value = self.value();
                self.memory.heap.show(value)
            }
        };
        let mut words: Vec<String> = items.iter().rev().map(word).collect();
        words.reverse();
        words.join(" ")
    }

    fn execute(&mut self, stmt: &'p Stmt) {
        let complete = Task::Complete(Node(stmt));
        match &stmt.kind {
            StmtKind::Skip => {}
            StmtKind::Progress => {
                self.reach("progress");
                self.progressed.insert(self.id.clone());
            }
            StmtKind::Assign(place, value) => {
                self.then_locate(place);
                self.then_evaluate(value);
                self.act(Action::Access(Access::Write));
            }
            StmtKind::Update(place, operator, value) => {
                self.reach(if *operator == "+" { "+=" } else { "-=" });
                self.then_locate(place);
                self.then(Task::KeepPlace);
                self.act(Action::Access(Access::Read));
                self.then_evaluate(value);
                self.then(Task::Operate(operator));
                self.act(Action::Access(Access::Write));
            }
            StmtKind::Block(block) => {
                self.then_enter(block, false);
                self.then(self.way_back());
            }
            StmtKind::If { test, .. }
            | StmtKind::While { test, .. }
            | StmtKind::Assert(test, _) => {
                self.then_evaluate(test);
                self.then(complete);
            }
            StmtKind::For(counting) | StmtKind::Each { counting, .. } => {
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
                    self.act(Action::Access(Access::Write));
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
                let chosen = if self.truth() { yes } else { no };
                self.then.extend(tasks_of(chosen));
            }
            StmtKind::While { body, .. } => {
                if self.truth() {
                    self.then.extend(tasks_of(body));
                    self.then(Task::Repeat(Node(stmt)));
                }
            }
            StmtKind::Assert(_, message) => {
                if !self.truth() {
                    self.then_show(message);
                    self.then(Task::FailAssertion(Node(stmt)));
                }
            }
            StmtKind::Await(_) => {
                if !self.truth() {
                    self.act(Action::Retry);
                }
            }
            StmtKind::For(counting) => {
                let Some([first, last]) = self.integers() else { return };
                self.count(counting, Some(first), last);
            }
            StmtKind::Par(_) | StmtKind::Each { .. } if self.process.open_blocks > 0 => {
                self.act(Action::ERROR);
            }
            StmtKind::Par(_) | StmtKind::Each { .. } => {
                if self.process.invariant_scope.is_some() {
                    self.act(Action::Verify);
                }
                self.then(Task::Fork(Node(stmt)));
            }
            StmtKind::Return(_) => self.unwind(|task| matches!(task, Task::Return(_))),
            StmtKind::Print(items) => {
                let line = self.text(items);
                self.act(Action::Print(line + "\n"));
            }
            StmtKind::Sync(operation, _) => self.act(Action::Access(match operation.as_str() {
                "lock" => Access::Lock,
                "unlock" => Access::Unlock,
                "wait" => Access::Wait,
                _ => Access::Signal,
            })),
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

    /// Ends a pass of a `while`, and starts the next.
    fn repeat(&mut self, stmt: &'p Stmt) {
        if let StmtKind::While { test, may_be_progress: true, .. } = &stmt.kind
            && self.process.role == Role::Worker
            && self.is_constant(test)
        {
            self.progressed.insert(self.id.clone());
        }
        self.execute(stmt);
    }

    fn fork(&mut self, stmt: &'p Stmt) {
        let scope = self.process.scope.clone();
        match &stmt.kind {
            StmtKind::Par(branches) => {
                for branch in branches {
                    self.add_child(&branch.body, branch.is_daemon, scope.clone());
                }
            }
            StmtKind::Each { counting: Counting { counter, body, .. }, is_daemon } => {
                let Some([first, last]) = self.integers() else { return };
                for value in first..=last {
                    self.add_child(body, *is_daemon, scope.with(Binding::Counter(counter, value)));
                }
            }
            _ => unreachable!("the statement has no branches"),
        }
    }

    fn add_child(&mut self, body: &'p [Stmt], is_daemon: bool, scope: Scope<'p>) {
        let role = match self.process.role {
            _ if is_daemon => Role::Daemon,
            Role::Worker => Role::Worker,
            Role::Daemon | Role::Helper => Role::Helper,
        };
        self.reach_if(is_daemon && self.process.role != Role::Worker, "a daemon in a daemon");
        let tasks = tasks_of(body).rev().collect();
        self.children.push(Process { tasks, scope, role, ..Process::default() });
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
