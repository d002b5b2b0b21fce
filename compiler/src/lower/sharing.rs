//! Which variables processes can contend for.
//!
//! Code is *concurrent* if it is a branch of a `par`, or a routine that concurrent code calls. A
//! variable is *shared* if concurrent code, other than the branch or routine that declares it,
//! writes it. Any other variable is constant for as long as a second process can see it.
//!
//! Recordings order exactly the shared accesses to shared variables, so this rule is part of
//! their format. It depends only on the text, and must not get cleverer.

use ebbvm_machine::bytecode;

use crate::ir::{Block, Expr, ExprKind, Program, RoutineId, Stmt, StmtKind, Sync, VarId, Variable};

#[derive(Clone, Copy, Default)]
pub(super) struct Usage {
    /// A routine or branch other than its own writes it.
    pub(super) written_from_afar: bool,
    pub(super) shared: bool,
    lock: bool,
    awaited: bool,
}

impl Usage {
    /// Advice is not surveyed, since it must make no difference to what the program shares.
    fn at_first(variable: &Variable) -> Usage {
        Usage { written_from_afar: variable.probe, ..Usage::default() }
    }
}

pub(super) struct Sharing {
    pub(super) usage: Vec<Usage>,
    concurrent: Vec<bool>,
}

/// Units are numbered as the routines are, then the main program, then the branches.
struct Survey {
    unit: usize,
    homes: Vec<usize>,
    writes: Vec<(usize, VarId)>,
    callees: Vec<Vec<RoutineId>>,
    usage: Vec<Usage>,
}

impl Sharing {
    pub(super) fn of(program: &Program) -> Sharing {
        let (main, variables) = (program.routines.len(), program.variables.len());
        let mut survey = Survey {
            unit: main,
            homes: vec![0; variables],
            writes: Vec::new(),
            callees: vec![Vec::new(); main + 1],
            usage: program.variables.iter().map(Usage::at_first).collect(),
        };
        // A program with classes has one process, and its methods share no variables.
        if !program.classes.is_empty() {
            return Sharing { usage: survey.usage, concurrent: vec![false; main] };
        }
        survey.block(&program.main);
        for (unit, routine) in
            program.routines.iter().enumerate().filter(|(_, it)| it.origin.is_none())
        {
            survey.unit = unit;
            routine.params.iter().chain(&routine.result).for_each(|own| survey.homes[*own] = unit);
            survey.statements(&routine.body);
        }
        let mut concurrent = vec![false; survey.callees.len()];
        let mut reached: Vec<usize> = (main + 1..concurrent.len()).collect();
        while let Some(unit) = reached.pop() {
            if !std::mem::replace(&mut concurrent[unit], true) {
                reached.extend(&survey.callees[unit]);
            }
        }
        for (unit, variable) in survey.writes {
            if unit != survey.homes[variable] {
                survey.usage[variable].written_from_afar = true;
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
            let (name, array, probe) = (variable.name.clone(), variable.array, variable.probe);
            bytecode::Variable { name, array, lock, awaited, shared, probe, ..Default::default() }
        });
        rows.collect()
    }
}

impl Survey {
    fn block(&mut self, block: &Block) {
        for declaration in &block.declarations {
            self.homes[declaration.variable] = self.unit;
            self.expressions(&declaration.value);
        }
        self.statements(&block.body);
    }

    fn statements(&mut self, statements: &[Stmt]) {
        statements.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Stmt) {
        match &statement.kind {
            StmtKind::Block(block) => self.block(block),
            StmtKind::Advice(_) => {}
            StmtKind::ProbeState(state) => self.statements(&state.body),
            StmtKind::Assign(place, value) => {
                self.writes.push((self.unit, place.variable));
                self.expressions(place.index.as_deref().into_iter().chain([value]));
            }
            StmtKind::Sync(operation, place) => {
                self.writes.push((self.unit, place.variable));
                self.expressions(place.index.as_deref());
                let usage = &mut self.usage[place.variable];
                usage.lock |= matches!(operation, Sync::Lock | Sync::Unlock);
                usage.awaited |= matches!(operation, Sync::Lock | Sync::Wait);
            }
            StmtKind::If { arms, otherwise } => {
                for (condition, body) in arms {
                    self.expressions([condition]);
                    self.statements(body);
                }
                self.statements(otherwise);
            }
            StmtKind::While { head, condition, body, .. } => {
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
            StmtKind::Print(pieces) => {
                self.expressions(pieces.iter().filter_map(crate::ir::Piece::value))
            }
            StmtKind::Check { condition, .. } => self.expressions([condition]),
            _ => unreachable!("only programs with classes have these"),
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
