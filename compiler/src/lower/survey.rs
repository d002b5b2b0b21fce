//! A walk over a program that collects what each unit reads, writes, passes and calls.
//!
//! Units are numbered with the routines first, then the main program, the invariants and the
//! branches. Advice is left out, since it must make no difference to what the program shares.

use ebbvm_machine::bytecode::SourceLocation;

use super::ranks::Ranks;
use crate::ir::{
    Block, Call, Expr, ExprKind, HeapOperation, Initialiser, Lvalue, Modification, Piece, Program,
    RoutineId, Stmt, StmtKind, SyncOperation, VarId, While,
};

/// What some code does itself, apart from the routines that it calls.
#[derive(Default)]
pub(super) struct Effects {
    pub(super) callees: Vec<RoutineId>,
    /// The variables that it reads or writes.
    pub(super) accessed: Vec<VarId>,
    pub(super) reads_heap: bool,
    /// What it does that an invariant must not, apart from writing variables.
    pub(super) actions: Vec<(SourceLocation, &'static str)>,
}

pub(super) struct Write {
    pub(super) unit: usize,
    pub(super) variable: VarId,
    pub(super) kind: WriteKind,
    pub(super) location: SourceLocation,
}

#[derive(Clone, Copy)]
pub(super) enum WriteKind {
    Store,
    Sync(SyncOperation),
    Modify(Modification),
    /// The variable is the argument for a `ref` parameter that is written.
    Passed,
}

/// A place as the argument for a `ref` parameter.
pub(super) struct Passing {
    pub(super) unit: usize,
    /// The variable that the place is, or is a part of. A place on the heap has none.
    pub(super) argument: Option<VarId>,
    pub(super) param: VarId,
}

#[derive(Default)]
pub(super) struct Survey {
    /// For each variable, the unit that declares it.
    pub(super) declaring_units: Vec<usize>,
    pub(super) writes: Vec<Write>,
    pub(super) passings: Vec<Passing>,
    pub(super) units: Vec<Effects>,
    pub(super) invariant_unit: usize,
    /// The effects of all code inside atomic blocks and `await`s.
    pub(super) atomic: Effects,
}

impl Survey {
    pub(super) fn of(program: &Program, ranks: &Ranks) -> Survey {
        let main = program.routines.len();
        let invariant_unit = main + 1;
        let survey = Survey {
            declaring_units: vec![0; program.variables.len()],
            units: (0..=invariant_unit).map(|_| Effects::default()).collect(),
            invariant_unit,
            ..Survey::default()
        };
        let mut walk = Walk { program, ranks, survey, unit: main, is_atomic: false };
        if !program.language.has_processes() {
            return walk.survey;
        }
        walk.block(&program.main);
        walk.unit = invariant_unit;
        walk.statements(&program.invariants);
        for (unit, routine) in program.routines.iter().enumerate() {
            if routine.origin.is_some() {
                continue;
            }
            walk.unit = unit;
            for variable in routine.params.iter().chain(&routine.result) {
                walk.survey.declaring_units[*variable] = unit;
            }
            walk.statements(&routine.body);
        }
        walk.survey
    }

    /// For each unit, whether it is one of `roots` or is reached from one through calls.
    pub(super) fn reached_from(&self, mut roots: Vec<usize>) -> Vec<bool> {
        let mut reached = vec![false; self.units.len()];
        while let Some(unit) = roots.pop() {
            if !reached[unit] {
                reached[unit] = true;
                roots.extend(&self.units[unit].callees);
            }
        }
        reached
    }
}

/// What a statement does that an invariant must not, apart from its writes and its parts.
fn action_of(statement: &StmtKind) -> Option<&'static str> {
    Some(match statement {
        StmtKind::Await(_) | StmtKind::Sync(SyncOperation::Lock | SyncOperation::Wait, _) => "wait",
        StmtKind::Atomic { .. } => "use `atomic`",
        StmtKind::Par { .. } => "start processes",
        StmtKind::Print(_) => "print",
        StmtKind::Free(_) => "use `free`",
        StmtKind::Send { .. } => "send",
        StmtKind::Expansion { .. } => "use a condition",
        _ => return None,
    })
}

struct Walk<'a> {
    program: &'a Program,
    ranks: &'a Ranks,
    survey: Survey,
    /// The unit being walked.
    unit: usize,
    /// The code being walked is inside an atomic block or an `await`.
    is_atomic: bool,
}

impl Walk<'_> {
    fn block(&mut self, block: &Block) {
        for declaration in &block.declarations {
            self.survey.declaring_units[declaration.variable] = self.unit;
            self.expressions(&declaration.lengths);
            match &declaration.initialiser {
                Some(Initialiser::Scalar(first) | Initialiser::Repeated { element: first, .. }) => {
                    self.expressions([&first.value])
                }
                Some(Initialiser::Elements(all)) => {
                    self.expressions(all.iter().map(|first| &first.value))
                }
                None => {}
            }
        }
        self.statements(&block.body);
    }

    fn statements(&mut self, statements: &[Stmt]) {
        for statement in statements {
            self.statement(statement);
        }
    }

    fn statement(&mut self, statement: &Stmt) {
        let location = statement.location;
        if let Some(action) = action_of(&statement.kind) {
            self.act(location, action);
        }
        match &statement.kind {
            StmtKind::Block(block) => self.block(block),
            StmtKind::Advice(_) | StmtKind::Exit(_) | StmtKind::Progress => {}
            StmtKind::ProbeState(state) => self.statements(&state.body),
            StmtKind::Assign(target, value) | StmtKind::ReturnValue(target, value) => {
                self.store(target, value)
            }
            StmtKind::Update(update) => self.store(&update.target, &update.value),
            StmtKind::Evaluate(value) | StmtKind::Free(value) => self.expressions([value]),
            StmtKind::Send { channel, value } => self.expressions([channel, value]),
            StmtKind::Sync(operation, target) => {
                self.write(target, WriteKind::Sync(*operation));
                self.expressions(target.all_subscripts());
            }
            StmtKind::Local { variables, body, .. } => {
                for (variable, value) in variables {
                    self.survey.declaring_units[*variable] = self.unit;
                    self.expressions([value]);
                }
                self.statements(body);
            }
            StmtKind::Expansion { aliases, body } => {
                for (alias, place) in aliases {
                    self.survey.declaring_units[*alias] = self.unit;
                    self.pass(place, *alias);
                    self.expressions(place.all_subscripts());
                }
                // The one action of the call stands for all of those inside it.
                let actions = self.survey.units[self.unit].actions.len();
                let writes = self.survey.writes.len();
                self.statements(body);
                self.survey.units[self.unit].actions.truncate(actions);
                for write in &mut self.survey.writes[writes..] {
                    write.location = location;
                }
            }
            StmtKind::Predefined { body, .. } => self.statements(body),
            StmtKind::If { arms, otherwise } => {
                for (condition, body) in arms {
                    self.expressions([condition]);
                    self.statements(body);
                }
                self.statements(otherwise);
            }
            StmtKind::While(While { head, condition, body, .. }) => {
                self.statements(head);
                self.expressions([condition]);
                self.statements(body);
            }
            StmtKind::For { range, body, .. } => {
                self.expressions([&range.first, &range.last]);
                self.statements(body);
            }
            StmtKind::Par { each, branches, .. } => {
                self.expressions(each.iter().flat_map(|range| [&range.first, &range.last]));
                let parent = self.unit;
                for branch in branches {
                    self.unit = self.survey.units.len();
                    self.survey.units.push(Effects::default());
                    self.statements(&branch.body);
                }
                self.unit = parent;
            }
            StmtKind::Atomic { body, .. } => self.atomically(|walk| walk.statements(body)),
            StmtKind::Await(condition) => self.atomically(|walk| walk.expressions([condition])),
            StmtKind::Call(call) => {
                self.call(call);
                self.expressions(&call.arguments);
            }
            StmtKind::Print(pieces) => self.expressions(pieces.iter().filter_map(Piece::value)),
            StmtKind::Check { condition, message, .. } => {
                self.expressions(message.iter().filter_map(Piece::value).chain([condition]))
            }
            _ => unreachable!("only ROOPL++ has the other statements"),
        }
    }

    fn atomically(&mut self, job: impl FnOnce(&mut Self)) {
        let was_atomic = std::mem::replace(&mut self.is_atomic, true);
        job(self);
        self.is_atomic = was_atomic;
    }

    fn expressions<'e>(&mut self, expressions: impl IntoIterator<Item = &'e Expr>) {
        for expression in expressions {
            expression.any(&mut |part| {
                match &part.kind {
                    ExprKind::Call(call) => self.call(call),
                    ExprKind::Load(place) => self.read(place),
                    ExprKind::Dimension(place) if self.ranks.may_hold_heap_array(place) => {
                        self.read(place);
                        self.read_heap();
                    }
                    ExprKind::ReadModifyWrite(access) => {
                        self.write(&access.target, WriteKind::Modify(access.operation))
                    }
                    ExprKind::Choose(_) => self.act(part.location, "choose"),
                    ExprKind::Heap(HeapOperation::Receive, _) => self.act(part.location, "receive"),
                    ExprKind::Heap(operation, _) if operation.makes() => {
                        self.act(part.location, "make a record, an array or a channel")
                    }
                    ExprKind::Heap(..) => self.read_heap(),
                    _ => {}
                }
                false
            });
        }
    }

    /// Notes a call, but not what evaluating its arguments does.
    fn call(&mut self, call: &Call) {
        self.note(|effects| effects.callees.push(call.routine));
        for (argument, &param) in
            call.arguments.iter().zip(&self.program.routines[call.routine].params)
        {
            if let ExprKind::Reference(place) = &argument.kind {
                self.pass(place, param);
            }
        }
    }

    fn pass(&mut self, place: &Lvalue, param: VarId) {
        let unit = self.unit;
        if self.ranks.may_be_in_variable(place) {
            self.survey.passings.push(Passing { unit, argument: Some(place.variable), param });
        }
        if self.ranks.may_be_on_heap(place) {
            self.survey.passings.push(Passing { unit, argument: None, param });
            self.read(place);
        }
    }

    fn store(&mut self, target: &Lvalue, value: &Expr) {
        self.write(target, WriteKind::Store);
        self.expressions(target.all_subscripts().chain([value]));
    }

    /// Notes a write. If the place is on the heap, its variable is only read.
    fn write(&mut self, place: &Lvalue, kind: WriteKind) {
        let Lvalue { variable, location, .. } = *place;
        if self.ranks.may_be_in_variable(place) {
            self.survey.writes.push(Write { unit: self.unit, variable, kind, location });
        }
        if self.ranks.may_be_on_heap(place) {
            self.act(location, "write to a record or to an array on the heap");
        }
        self.read(place);
    }

    fn read(&mut self, place: &Lvalue) {
        self.note(|effects| effects.accessed.push(place.variable));
        if self.ranks.may_be_on_heap(place) {
            self.read_heap();
        }
    }

    fn read_heap(&mut self) {
        self.survey.units[self.unit].reads_heap = true;
    }

    fn act(&mut self, location: SourceLocation, action: &'static str) {
        self.survey.units[self.unit].actions.push((location, action));
    }

    fn note(&mut self, add: impl Fn(&mut Effects)) {
        add(&mut self.survey.units[self.unit]);
        if self.is_atomic {
            add(&mut self.survey.atomic);
        }
    }
}
