//! Writing out the calls of `cond_wait`, `notify` and `notify_all`.
//!
//! A condition holds the first of its waiters, which are records in a list, or else 0. The list is
//! sorted by process, so that a search sees one state for one set of waiters.

use ebbvm_machine::bytecode::SourceLocation;

use super::resolver::Resolver;
use crate::Span;
use crate::ir::{
    self, CheckKind, Expr, ExprKind, HeapOperation, Lvalue, Operator, Piece, Stmt, StmtKind,
    SyncOperation, VarId,
};
use crate::par::ast;

/// The fields of a waiter. No program can spell these names.
const PROCESS: &str = "waiting process";
const NEXT: &str = "next waiter";
const NOTIFIED: &str = "is notified";

#[derive(Clone, Copy)]
pub(super) enum ConditionRoutine {
    Wait,
    Notify,
    NotifyAll,
}

impl<'s> Resolver<'s> {
    pub(super) fn condition_call(
        &mut self,
        routine: ConditionRoutine,
        arguments: &[ast::Expr<'s>],
        span: Span,
    ) -> Option<StmtKind> {
        // All arguments are resolved, so that the errors in all are found.
        let aliases: Vec<_> = arguments.iter().map(|argument| self.alias(argument)).collect();
        let aliases: Vec<_> = aliases.into_iter().collect::<Option<_>>()?;
        let mut writer = Writer {
            waiter_class: self.waiter_class(),
            location: self.locate(span),
            condition: aliases[0].0,
            condition_location: aliases[0].1.location,
            condition_text: self.source.quote(arguments[0].span),
            program: &mut self.program,
        };
        let body = match routine {
            ConditionRoutine::Wait => writer.cond_wait(aliases[1].0),
            ConditionRoutine::Notify => vec![writer.notify()],
            ConditionRoutine::NotifyAll => vec![writer.notify_all()],
        };
        Some(StmtKind::Expansion { aliases, body })
    }

    /// Resolves an argument that is passed by reference, and makes the parameter for it.
    fn alias(&mut self, argument: &ast::Expr<'s>) -> Option<(VarId, Lvalue)> {
        let tree = self.as_place(argument)?;
        self.warn_of_copy(tree);
        let place = self.writable(tree)?;
        let alias = self.program.variable("", place.location);
        self.program.variables[alias].by_reference = true;
        Some((alias, place))
    }

    fn waiter_class(&mut self) -> ir::ClassId {
        let classes = &mut self.program.classes;
        *self.waiter_class.get_or_insert_with(|| {
            classes.push(ir::Class {
                name: "Waiter".into(),
                fields: [PROCESS, NEXT, NOTIFIED].map(String::from).into(),
                methods: Vec::new(),
                predefined: true,
            });
            classes.len() - 1
        })
    }
}

/// Makes the code of one call. All of it has the location of that call.
struct Writer<'p> {
    program: &'p mut ir::Program,
    waiter_class: ir::ClassId,
    location: SourceLocation,
    /// The alias of the condition.
    condition: VarId,
    condition_location: SourceLocation,
    condition_text: String,
}

impl Writer<'_> {
    /// ```text
    /// atomic unlock m; <join> end;
    /// atomic await waiter.notified; free(waiter) end;
    /// lock m
    /// ```
    fn cond_wait(&mut self, lock: VarId) -> Vec<Stmt> {
        let waiter = self.program.temporary();
        let join = self.join(waiter);
        let sync = |operation| self.stmt(StmtKind::Sync(operation, self.variable(lock)));
        let enter = self.atomic(vec![sync(SyncOperation::Unlock), join]);
        let leave = self.atomic(vec![
            self.stmt(StmtKind::Await(self.get(waiter, NOTIFIED))),
            self.stmt(StmtKind::Free(self.load(waiter))),
        ]);
        let waiting = self.local(vec![(waiter, self.number(0))], vec![enter, leave]);
        vec![self.predefined("cond_wait", waiting), sync(SyncOperation::Lock)]
    }

    /// ```text
    /// var next = c, previous, me = <the process>;
    /// while next and next.process < me do <advance> od;
    /// waiter = Waiter(me, next, false);
    /// <link waiter>
    /// ```
    fn join(&mut self, waiter: VarId) -> Stmt {
        let [next, previous, me] = std::array::from_fn(|_| self.program.temporary());
        // A field has 63 bits. The top bit of a process's word only says that it is a hash.
        let process = self.expr(ExprKind::ProcessNumber);
        let process = process.then(Operator::Mul, self.number(2), self.location);
        let process = process.then(Operator::Shr, self.number(1), self.location);
        let is_earlier = self.get(next, PROCESS).then(Operator::Lt, self.load(me), self.location);
        let is_earlier = self.expr(ExprKind::All(vec![self.load(next), is_earlier]));
        let fields = vec![self.load(me), self.load(next), self.number(0)];
        let made = self.expr(ExprKind::Heap(HeapOperation::MakeRecord(self.waiter_class), fields));
        let variables =
            vec![(next, self.load(self.condition)), (previous, self.number(0)), (me, process)];
        let body = vec![
            self.check_waiter(next),
            self.repeat(is_earlier, self.advance(previous, next)),
            self.assign(waiter, made),
            self.link(previous, self.load(waiter)),
        ];
        self.local(variables, body)
    }

    /// ```text
    /// var chosen = c, previous, rank;
    /// if chosen then
    ///     <count the further waiters in rank>;
    ///     if rank then rank = choose(0, rank) fi;
    ///     while rank do <advance>; rank -= 1 od;
    ///     <link chosen.next>;
    ///     <wake chosen>
    /// fi
    /// ```
    fn notify(&mut self) -> Stmt {
        let [chosen, previous, rank, further] = std::array::from_fn(|_| self.program.temporary());
        let change_rank = |operator| {
            self.assign(rank, self.load(rank).then(operator, self.number(1), self.location))
        };
        let count = vec![change_rank(Operator::Add), self.assign(further, self.get(further, NEXT))];
        let count = vec![self.repeat(self.load(further), count)];
        let choice = self.expr(ExprKind::Choose(vec![self.number(0), self.load(rank)]));
        let mut walk = self.advance(previous, chosen);
        walk.push(change_rank(Operator::Sub));
        let mut wake_one = vec![
            self.local(vec![(further, self.get(chosen, NEXT))], count),
            self.when(rank, vec![self.assign(rank, choice)], Vec::new()),
            self.repeat(self.load(rank), walk),
            self.link(previous, self.get(chosen, NEXT)),
        ];
        wake_one.extend(self.wake(chosen));
        let variables = vec![
            (chosen, self.load(self.condition)),
            (previous, self.number(0)),
            (rank, self.number(0)),
        ];
        let body = vec![self.check_waiter(chosen), self.when(chosen, wake_one, Vec::new())];
        self.predefined("notify", self.atomic(vec![self.local(variables, body)]))
    }

    /// ```text
    /// var next = c, previous;
    /// if next then c = 0 fi;
    /// while next do <advance>; <wake previous> od
    /// ```
    fn notify_all(&mut self) -> Stmt {
        let [next, previous] = std::array::from_fn(|_| self.program.temporary());
        let mut pass = self.advance(previous, next);
        pass.extend(self.wake(previous));
        let variables = vec![(next, self.load(self.condition)), (previous, self.number(0))];
        let body = vec![
            self.check_waiter(next),
            self.when(next, vec![self.assign(self.condition, self.number(0))], Vec::new()),
            self.repeat(self.load(next), pass),
        ];
        self.predefined("notify_all", self.atomic(vec![self.local(variables, body)]))
    }

    /// Fails unless `first`, which the condition holds, is 0 or a waiter.
    fn check_waiter(&self, first: VarId) -> Stmt {
        let is_empty = self.expr(ExprKind::Not(Box::new(self.load(first))));
        let is_waiter = ExprKind::Heap(HeapOperation::IsWaiter, vec![self.load(first)]);
        let start = format!("`{}` is used as a condition, but holds ", self.condition_text);
        self.stmt(StmtKind::Check {
            condition: self.expr(ExprKind::Any(vec![is_empty, self.expr(is_waiter)])),
            kind: CheckKind::Error,
            message: vec![Piece::Text(start.into()), Piece::Number(self.load(first))],
        })
    }

    /// `previous = next; next = next.next`
    fn advance(&self, previous: VarId, next: VarId) -> Vec<Stmt> {
        vec![self.assign(previous, self.load(next)), self.assign(next, self.get(next, NEXT))]
    }

    /// `if previous then previous.next = waiter else c = waiter fi`
    fn link(&self, previous: VarId, waiter: Expr) -> Stmt {
        let behind = self.set(previous, NEXT, waiter.clone());
        self.when(previous, vec![behind], vec![self.assign(self.condition, waiter)])
    }

    /// Notifies a waiter that is out of the list. A stale link would tell equal states apart.
    fn wake(&self, waiter: VarId) -> [Stmt; 2] {
        [self.set(waiter, NEXT, self.number(0)), self.set(waiter, NOTIFIED, self.number(1))]
    }
}

/// The constructs of the IR.
impl Writer<'_> {
    fn expr(&self, kind: ExprKind) -> Expr {
        Expr { kind, location: self.location }
    }

    fn stmt(&self, kind: StmtKind) -> Stmt {
        Stmt { kind, location: self.location }
    }

    fn number(&self, number: i64) -> Expr {
        Expr::number(number, self.location)
    }

    fn variable(&self, variable: VarId) -> Lvalue {
        Lvalue::of(variable, self.program.variables[variable].location)
    }

    /// A field of a waiter. A message names that waiter by the text of the condition.
    fn field(&self, waiter: VarId, name: &str) -> Lvalue {
        let offset = self.condition_location.end;
        let field = ir::Field { name: name.into(), offset, subscripts: Vec::new(), advice: None };
        Lvalue { fields: vec![field], ..Lvalue::of(waiter, self.condition_location) }
    }

    fn load(&self, variable: VarId) -> Expr {
        self.expr(ExprKind::Load(self.variable(variable)))
    }

    fn get(&self, waiter: VarId, name: &str) -> Expr {
        self.expr(ExprKind::Load(self.field(waiter, name)))
    }

    fn assign(&self, variable: VarId, value: Expr) -> Stmt {
        self.stmt(StmtKind::Assign(self.variable(variable), value))
    }

    fn set(&self, waiter: VarId, name: &str, value: Expr) -> Stmt {
        self.stmt(StmtKind::Assign(self.field(waiter, name), value))
    }

    fn when(&self, variable: VarId, then: Vec<Stmt>, otherwise: Vec<Stmt>) -> Stmt {
        self.stmt(StmtKind::If { arms: vec![(self.load(variable), then)], otherwise })
    }

    /// A loop with no label, which therefore shows in no path.
    fn repeat(&self, condition: Expr, body: Vec<Stmt>) -> Stmt {
        self.stmt(StmtKind::While(ir::While {
            label: String::new(),
            head: Vec::new(),
            condition,
            unconditional: false,
            body,
        }))
    }

    fn local(&self, variables: Vec<(VarId, Expr)>, body: Vec<Stmt>) -> Stmt {
        self.stmt(StmtKind::Local { variables, body, end: self.location })
    }

    fn atomic(&self, body: Vec<Stmt>) -> Stmt {
        self.stmt(StmtKind::Atomic { body, end: self.location })
    }

    fn predefined(&self, name: &'static str, inside: Stmt) -> Stmt {
        self.stmt(StmtKind::Predefined { name, subject: self.condition, body: vec![inside] })
    }
}
