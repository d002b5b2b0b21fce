//! Which variables are shared between processes.
//!
//! Code is *concurrent* if it is a branch of a `par`, or a routine that concurrent code calls. A
//! variable is *shared* if concurrent code, other than the branch or routine that declares it,
//! writes it. Any other variable is constant for as long as a second process can see it.
//!
//! Recordings order exactly the shared accesses, so this rule is part of their format. It depends
//! only on the text, and must not get cleverer.

use ebbvm_machine::bytecode;

use crate::ir::{
    Block, Expr, ExprKind, Piece, Program, RoutineId, Stmt, StmtKind, SyncOperation, VarId,
    Variable, While,
};

#[derive(Clone, Copy, Default)]
pub(super) struct Usage {
    /// A routine or a branch that does not declare the variable writes it.
    pub(super) written_by_other_unit: bool,
    pub(super) shared: bool,
    /// Some `lock` or `unlock` names it.
    lock: bool,
    /// Some `lock` or `wait` names it.
    awaited: bool,
}

impl Usage {
    /// Advice is not surveyed, since it must make no difference to what the program shares.
    fn initial(variable: &Variable) -> Usage {
        Usage { written_by_other_unit: variable.probe, ..Usage::default() }
    }
}

pub(super) struct Sharing {
    pub(super) usage: Vec<Usage>,
    /// Whether each routine is concurrent.
    concurrent: Vec<bool>,
}

/// A walk over the program that collects the writes and the calls of each unit. Units are
/// numbered with the routines first, then the main program, then the branches.
struct Survey {
    /// The unit being walked.
    unit: usize,
    /// For each variable, the unit that declares it.
    owners: Vec<usize>,
    /// Each write, as the unit that makes it and the variable.
    writes: Vec<(usize, VarId)>,
    /// For each unit, the routines that it calls.
    callees: Vec<Vec<RoutineId>>,
    usage: Vec<Usage>,
}

impl Sharing {
    pub(super) fn of(program: &Program) -> Sharing {
        let usage = program.variables.iter().map(Usage::initial).collect();
        if !program.language.has_processes() {
            return Sharing { usage, concurrent: vec![false; program.routines.len()] };
        }
        let main = program.routines.len();
        let mut survey = Survey {
            unit: main,
            owners: vec![0; program.variables.len()],
            writes: Vec::new(),
            callees: vec![Vec::new(); main + 1],
            usage,
        };
        survey.block(&program.main);
        for (unit, routine) in program.routines.iter().enumerate() {
            if routine.origin.is_some() {
                continue;
            }
            survey.unit = unit;
            for variable in routine.params.iter().chain(&routine.result) {
                survey.owners[*variable] = unit;
            }
            survey.statements(&routine.body);
        }
        // The concurrent units are those that the branches reach through calls.
        let mut concurrent = vec![false; survey.callees.len()];
        let mut reached: Vec<usize> = (main + 1..concurrent.len()).collect();
        while let Some(unit) = reached.pop() {
            if !concurrent[unit] {
                concurrent[unit] = true;
                reached.extend(&survey.callees[unit]);
            }
        }
        for (unit, variable) in survey.writes {
            if unit != survey.owners[variable] {
                survey.usage[variable].written_by_other_unit = true;
                survey.usage[variable].shared |= concurrent[unit];
            }
        }
        Sharing { usage: survey.usage, concurrent }
    }

    pub(super) fn is_concurrent(&self, routine: RoutineId) -> bool {
        self.concurrent[routine]
    }

    /// The table of variables, still without their slots.
    pub(super) fn variables(&self, program: &Program) -> Vec<bytecode::Variable> {
        let rows = program.variables.iter().zip(&self.usage).map(|(variable, usage)| {
            let Usage { lock, awaited, shared, .. } = *usage;
            let Variable { array, probe, .. } = *variable;
            let name = variable.name.clone();
            bytecode::Variable { name, array, lock, awaited, shared, probe, ..Default::default() }
        });
        rows.collect()
    }
}

impl Survey {
    fn block(&mut self, block: &Block) {
        for declaration in &block.declarations {
            self.owners[declaration.variable] = self.unit;
            self.expressions(&declaration.value);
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
            StmtKind::Advice(_) => {}
            StmtKind::ProbeState(state) => self.statements(&state.body),
            StmtKind::Assign(target, value) => {
                self.writes.push((self.unit, target.variable));
                self.expressions(target.index.as_deref().into_iter().chain([value]));
            }
            StmtKind::Sync(operation, target) => {
                self.writes.push((self.unit, target.variable));
                self.expressions(target.index.as_deref());
                let usage = &mut self.usage[target.variable];
                usage.lock |= matches!(operation, SyncOperation::Lock | SyncOperation::Unlock);
                usage.awaited |= matches!(operation, SyncOperation::Lock | SyncOperation::Wait);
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
                    self.unit = self.callees.len();
                    self.callees.push(Vec::new());
                    self.statements(branch);
                }
                self.unit = parent;
            }
            StmtKind::Call(call) => {
                self.callees[self.unit].push(call.routine);
                self.expressions(&call.arguments);
            }
            StmtKind::Print(pieces) => self.expressions(pieces.iter().filter_map(Piece::value)),
            StmtKind::Check { condition, .. } => self.expressions([condition]),
            _ => unreachable!("only ROOPL++ has the other statements"),
        }
    }

    fn expressions<'e>(&mut self, expressions: impl IntoIterator<Item = &'e Expr>) {
        for expression in expressions {
            expression.any(&mut |part| {
                if let ExprKind::Call(call) = &part.kind {
                    self.callees[self.unit].push(call.routine);
                }
                false
            });
        }
    }
}
