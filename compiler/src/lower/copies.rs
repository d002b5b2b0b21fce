//! A walk over a program and its advice that collects where values are copied to.

use crate::ir::{
    Advice, Block, Call, Declaration, Expr, ExprKind, FirstValue, HeapOperation, Initialiser,
    Lvalue, Modification, Piece, Program, Stmt, StmtKind, VarId, While,
};

/// The locations that an analysis does not tell apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Region<'p> {
    /// A variable, or all of its elements.
    Variable(VarId),
    /// The fields with this name, in any record.
    Field(&'p str),
    /// The elements of all arrays on the heap.
    Elements,
    /// The values in all channels.
    Messages,
}

/// One end of a copy.
#[derive(Clone, Copy)]
pub(super) enum End<'p> {
    Region(Region<'p>),
    Place(&'p Lvalue),
}

#[derive(Default)]
pub(super) struct Copies<'p> {
    /// Each source, with its destination.
    pub(super) copies: Vec<(End<'p>, End<'p>)>,
    /// The destinations of new records, arrays and channels.
    pub(super) made: Vec<End<'p>>,
    /// Each place that is passed by reference, with its parameter.
    pub(super) passings: Vec<(&'p Lvalue, VarId)>,
    pub(super) makes_arrays: bool,
}

impl<'p> Copies<'p> {
    pub(super) fn of(program: &'p Program) -> Copies<'p> {
        let mut walk = Walk { program, found: Copies::default() };
        // The words of ROOPL++ have tags, and need no analysis.
        if program.language.has_tagged_words() {
            return walk.found;
        }
        walk.block(&program.main);
        walk.statements(&program.invariants);
        for routine in &program.routines {
            for advice in routine.before.iter().chain(&routine.after) {
                walk.advice(advice);
            }
            walk.statements(&routine.body);
        }
        walk.found
    }
}

fn variable<'p>(variable: VarId) -> End<'p> {
    End::Region(Region::Variable(variable))
}

struct Walk<'p> {
    program: &'p Program,
    found: Copies<'p>,
}

impl<'p> Walk<'p> {
    fn block(&mut self, block: &'p Block) {
        for declaration in &block.declarations {
            self.declaration(declaration);
        }
        self.statements(&block.body);
    }

    fn declaration(&mut self, declaration: &'p Declaration) {
        self.expressions(&declaration.lengths);
        let first_values = match &declaration.initialiser {
            Some(Initialiser::Scalar(first) | Initialiser::Repeated { element: first, .. }) => {
                std::slice::from_ref(first)
            }
            Some(Initialiser::Elements(all)) => all,
            None => &[],
        };
        for FirstValue { value, advice } in first_values {
            self.store(value, variable(declaration.variable));
            self.access_advice(advice.as_deref(), variable(declaration.variable));
        }
    }

    fn statements(&mut self, statements: &'p [Stmt]) {
        for statement in statements {
            self.statement(statement);
        }
    }

    fn statement(&mut self, statement: &'p Stmt) {
        match &statement.kind {
            StmtKind::Block(block) => self.block(block),
            StmtKind::Advice(advice) => self.advice(advice),
            StmtKind::Exit(_) | StmtKind::Progress => {}
            StmtKind::ProbeState(state) => {
                for (_, declaration) in &state.declarations {
                    self.declaration(declaration);
                }
                self.statements(&state.body);
            }
            StmtKind::Local { variables, body, .. } => {
                for (local, value) in variables {
                    self.store(value, variable(*local));
                }
                self.statements(body);
            }
            StmtKind::Assign(target, value) | StmtKind::ReturnValue(target, value) => {
                self.target(target);
                self.store(value, End::Place(target));
            }
            StmtKind::Update(update) => {
                self.target(&update.target);
                self.access_advice(update.read_advice.as_deref(), End::Place(&update.target));
                self.expressions([&update.value]);
            }
            StmtKind::Sync(_, target) => self.target(target),
            StmtKind::Evaluate(value) | StmtKind::Await(value) | StmtKind::Free(value) => {
                self.expressions([value])
            }
            StmtKind::Send { channel, value } => {
                self.expressions([channel]);
                self.store(value, End::Region(Region::Messages));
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
                for branch in branches {
                    self.statements(&branch.body);
                }
            }
            StmtKind::Atomic { body, .. } | StmtKind::Predefined { body, .. } => {
                self.statements(body)
            }
            StmtKind::Expansion { aliases, body } => {
                for (alias, place) in aliases {
                    self.target(place);
                    self.found.passings.push((place, *alias));
                }
                self.statements(body);
            }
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

    fn target(&mut self, place: &'p Lvalue) {
        self.expressions(place.all_subscripts());
        self.place_advice(place);
    }

    fn store(&mut self, value: &'p Expr, destination: End<'p>) {
        self.expressions([value]);
        self.copy(value, destination);
    }

    fn expressions(&mut self, expressions: impl IntoIterator<Item = &'p Expr>) {
        for expression in expressions {
            expression.any(&mut |part| {
                self.operation(part);
                false
            });
        }
    }

    /// Notes what an expression copies, but not what its operands do.
    fn operation(&mut self, expression: &'p Expr) {
        match &expression.kind {
            ExprKind::Load(place) | ExprKind::Reference(place) | ExprKind::Dimension(place) => {
                self.place_advice(place)
            }
            ExprKind::Call(call) => self.call(call),
            ExprKind::ReadModifyWrite(access) => {
                self.place_advice(&access.target);
                // What a `cas` expects counts too, since a wide integer could pass for a reference.
                if access.operation != Modification::FetchAdd {
                    for operand in &access.operands {
                        self.copy(operand, End::Place(&access.target));
                    }
                }
            }
            ExprKind::Heap(HeapOperation::MakeRecord(class), values) => {
                for (value, field) in values.iter().zip(&self.program.classes[*class].fields) {
                    self.copy(value, End::Region(Region::Field(field)));
                }
            }
            ExprKind::Heap(HeapOperation::MakeArray, _) => self.found.makes_arrays = true,
            _ => {}
        }
    }

    fn call(&mut self, call: &'p Call) {
        let params = &self.program.routines[call.routine].params;
        for (argument, &param) in call.arguments.iter().zip(params) {
            match &argument.kind {
                ExprKind::Reference(place) => self.found.passings.push((place, param)),
                _ => self.copy(argument, variable(param)),
            }
        }
    }

    /// Notes a copy of a value, unless that can only be an integer.
    fn copy(&mut self, value: &'p Expr, destination: End<'p>) {
        if matches!(value.kind, ExprKind::Heap(operation, _) if operation.makes()) {
            self.found.made.push(destination);
        } else if let Some(source) = source_of(value, self.program) {
            self.found.copies.push((source, destination));
        }
    }

    fn place_advice(&mut self, place: &'p Lvalue) {
        if place.fields.is_empty() {
            return self.access_advice(place.advice.as_deref(), End::Place(place));
        }
        self.access_advice(place.advice.as_deref(), variable(place.variable));
        self.name_values(
            place.advice.as_deref().filter(|_| !place.subscripts.is_empty()),
            End::Region(Region::Elements),
        );
        for field in &place.fields {
            let region = if field.subscripts.is_empty() {
                Region::Field(&field.name)
            } else {
                Region::Elements
            };
            self.access_advice(field.advice.as_deref(), End::Region(region));
        }
    }

    fn access_advice(&mut self, advice: Option<&'p Advice>, accessed: End<'p>) {
        self.name_values(advice, accessed);
        if let Some(advice) = advice {
            self.advice(advice);
        }
    }

    /// Notes that the advice on an access gets what is in the location.
    fn name_values(&mut self, advice: Option<&Advice>, accessed: End<'p>) {
        let named = advice.iter().flat_map(|advice| [advice.old, advice.value]).flatten();
        self.found.copies.extend(named.map(|named| (accessed, variable(named))));
    }

    fn advice(&mut self, advice: &'p Advice) {
        for part in &advice.parts {
            self.statements(&part.body);
        }
    }
}

/// Where a value comes from, if it is passed on as it was stored.
pub(super) fn source_of<'p>(value: &'p Expr, program: &Program) -> Option<End<'p>> {
    match &value.kind {
        ExprKind::Load(place) => Some(End::Place(place)),
        ExprKind::Call(call) => program.routines[call.routine].result.map(variable),
        ExprKind::ReadModifyWrite(access) if access.operation == Modification::Exchange => {
            Some(End::Place(&access.target))
        }
        ExprKind::Heap(HeapOperation::Receive, _) => Some(End::Region(Region::Messages)),
        _ => None,
    }
}
