//! A walk over a program that collects what each unit reads, writes, passes and calls.
//!
//! Units are numbered with the routines first, then the main program, then the branches. Advice is
//! left out, since it must make no difference to what the program shares.

use crate::ir::{
    Block, Call, Expr, ExprKind, Initialiser, Lvalue, Modification, Piece, Program, RoutineId,
    Stmt, StmtKind, SyncOperation, VarId, While,
};

/// What some code does itself, apart from the routines that it calls.
#[derive(Default)]
pub(super) struct Effects {
    pub(super) callees: Vec<RoutineId>,
    /// The variables that it reads or writes.
    pub(super) accessed: Vec<VarId>,
}

pub(super) struct Write {
    pub(super) unit: usize,
    pub(super) variable: VarId,
    pub(super) kind: WriteKind,
}

#[derive(Clone, Copy)]
pub(super) enum WriteKind {
    Store,
    Sync(SyncOperation),
    Modify(Modification),
    /// The variable is the argument for a `ref` parameter that is written.
    Passed,
}

/// A variable, or a part of one, as the argument for a `ref` parameter.
pub(super) struct Passing {
    pub(super) unit: usize,
    pub(super) argument: VarId,
    pub(super) param: VarId,
}

#[derive(Default)]
pub(super) struct Survey {
    /// For each variable, the unit that declares it.
    pub(super) declaring_units: Vec<usize>,
    pub(super) writes: Vec<Write>,
    pub(super) passings: Vec<Passing>,
    pub(super) units: Vec<Effects>,
    /// The effects of all code inside atomic blocks and `await`s.
    pub(super) atomic: Effects,
}

impl Survey {
    pub(super) fn of(program: &Program) -> Survey {
        let main = program.routines.len();
        let survey = Survey {
            declaring_units: vec![0; program.variables.len()],
            units: (0..=main).map(|_| Effects::default()).collect(),
            ..Survey::default()
        };
        let mut walk = Walk { program, survey, unit: main, is_atomic: false };
        if !program.language.has_processes() {
            return walk.survey;
        }
        walk.block(&program.main);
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

struct Walk<'a> {
    program: &'a Program,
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
        match &statement.kind {
            StmtKind::Block(block) => self.block(block),
            StmtKind::Advice(_) | StmtKind::Exit(_) => {}
            StmtKind::ProbeState(state) => self.statements(&state.body),
            StmtKind::Assign(target, value) | StmtKind::ReturnValue(target, value) => {
                self.store(target, value)
            }
            StmtKind::Update(update) => self.store(&update.target, &update.value),
            StmtKind::Evaluate(value) => self.expressions([value]),
            StmtKind::Sync(operation, target) => {
                self.write(target.variable, WriteKind::Sync(*operation));
                self.expressions(&target.subscripts);
            }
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
                    self.statements(branch);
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
                    ExprKind::Load(lvalue) => self.access(lvalue.variable),
                    ExprKind::ReadModifyWrite(access) => {
                        self.write(access.target.variable, WriteKind::Modify(access.operation))
                    }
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
                self.survey.passings.push(Passing {
                    unit: self.unit,
                    argument: place.variable,
                    param,
                });
            }
        }
    }

    fn store(&mut self, target: &Lvalue, value: &Expr) {
        self.write(target.variable, WriteKind::Store);
        self.expressions(target.subscripts.iter().chain([value]));
    }

    fn write(&mut self, variable: VarId, kind: WriteKind) {
        self.survey.writes.push(Write { unit: self.unit, variable, kind });
        self.access(variable);
    }

    fn access(&mut self, variable: VarId) {
        self.note(|effects| effects.accessed.push(variable));
    }

    fn note(&mut self, add: impl Fn(&mut Effects)) {
        add(&mut self.survey.units[self.unit]);
        if self.is_atomic {
            add(&mut self.survey.atomic);
        }
    }
}
