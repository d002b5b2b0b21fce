//! The syntax tree of the block language.

use crate::Span;
use crate::ir::{Operator, SyncOperation};

/// The name given to a construct, if any, such as the `b1` of `begin b1`.
pub(crate) type Label<'s> = Option<&'s str>;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Name<'s> {
    pub(crate) text: &'s str,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Block<'s> {
    pub(crate) label: Label<'s>,
    pub(crate) declarations: Vec<Declaration<'s>>,
    pub(crate) body: Vec<Stmt<'s>>,
    pub(crate) removes: Vec<Name<'s>>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum Declaration<'s> {
    /// A scalar has no lengths, and an array has one for each dimension.
    Variable {
        name: Name<'s>,
        lengths: Vec<Expr<'s>>,
        initialiser: Option<Expr<'s>>,
    },
    /// An array that is given by its elements.
    Literal {
        name: Name<'s>,
        elements: Vec<Expr<'s>>,
    },
    Constant {
        name: Name<'s>,
        value: Expr<'s>,
    },
    Routine(Routine<'s>),
    Record(Record<'s>),
    Invariant {
        keyword: Name<'s>,
        condition: Expr<'s>,
    },
}

impl<'s> Declaration<'s> {
    pub(crate) fn name(&self) -> Name<'s> {
        match self {
            Declaration::Variable { name, .. }
            | Declaration::Literal { name, .. }
            | Declaration::Constant { name, .. }
            | Declaration::Invariant { keyword: name, .. } => *name,
            Declaration::Routine(routine) => routine.name,
            Declaration::Record(record) => record.name,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Record<'s> {
    pub(crate) name: Name<'s>,
    pub(crate) fields: Vec<Name<'s>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum RoutineKind {
    Procedure,
    Function,
}

#[derive(Debug)]
pub(crate) struct Routine<'s> {
    pub(crate) kind: RoutineKind,
    pub(crate) label: Label<'s>,
    pub(crate) name: Name<'s>,
    pub(crate) params: Vec<Param<'s>>,
    pub(crate) declarations: Vec<Declaration<'s>>,
    /// If the `return` that closes a function has a value, it is the last statement.
    pub(crate) body: Vec<Stmt<'s>>,
    pub(crate) span: Span,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Param<'s> {
    pub(crate) name: Name<'s>,
    pub(crate) by_reference: bool,
}

#[derive(Debug)]
pub(crate) struct Stmt<'s> {
    pub(crate) kind: StmtKind<'s>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum StmtKind<'s> {
    Skip,
    Assign {
        target: Lvalue<'s>,
        value: Expr<'s>,
    },
    /// `+=` or `-=`.
    Update {
        target: Lvalue<'s>,
        operator: Operator,
        value: Expr<'s>,
    },
    Block(Box<Block<'s>>),
    /// The first arm is the `if`, and the others are `elif`s.
    If {
        arms: Vec<Arm<'s>>,
        otherwise: Vec<Stmt<'s>>,
    },
    While {
        label: Label<'s>,
        condition: Expr<'s>,
        body: Vec<Stmt<'s>>,
    },
    For {
        range: Box<Range<'s>>,
        body: Vec<Stmt<'s>>,
    },
    /// With `each` there is one branch, which runs once for each value.
    Par {
        label: Label<'s>,
        each: Option<Box<Range<'s>>>,
        branches: Vec<Branch<'s>>,
    },
    Call(Call<'s>),
    Print(Vec<PrintArgument<'s>>),
    Assert {
        condition: Expr<'s>,
        message: Vec<PrintArgument<'s>>,
    },
    Sync(SyncOperation, Lvalue<'s>),
    Break,
    Continue,
    Return(Option<Expr<'s>>),
    Atomic(Vec<Stmt<'s>>),
    Await(Expr<'s>),
    Progress,
}

impl<'s> StmtKind<'s> {
    /// The lists of statements right inside it. A block, which has declarations too, gives none.
    pub(crate) fn bodies(&self) -> Vec<&[Stmt<'s>]> {
        match self {
            StmtKind::If { arms, otherwise } => {
                arms.iter().map(|arm| &arm.body[..]).chain([&otherwise[..]]).collect()
            }
            StmtKind::While { body, .. } | StmtKind::For { body, .. } | StmtKind::Atomic(body) => {
                vec![body]
            }
            StmtKind::Par { branches, .. } => {
                branches.iter().map(|branch| &branch.body[..]).collect()
            }
            _ => Vec::new(),
        }
    }
}

#[derive(Debug)]
pub(crate) struct Branch<'s> {
    pub(crate) daemon: bool,
    pub(crate) body: Vec<Stmt<'s>>,
}

#[derive(Debug)]
pub(crate) struct Arm<'s> {
    pub(crate) condition: Expr<'s>,
    pub(crate) body: Vec<Stmt<'s>>,
}

#[derive(Debug)]
pub(crate) struct Range<'s> {
    pub(crate) counter: Name<'s>,
    pub(crate) first: Expr<'s>,
    pub(crate) last: Expr<'s>,
}

#[derive(Debug)]
pub(crate) enum PrintArgument<'s> {
    /// A string, with its quotes and escapes.
    Text(&'s str, Span),
    Value(Expr<'s>),
}

#[derive(Debug)]
pub(crate) struct Call<'s> {
    pub(crate) label: Label<'s>,
    pub(crate) name: Name<'s>,
    pub(crate) arguments: Vec<Expr<'s>>,
}

/// Text that names a location: `x`, `g[i][j]` or `p.next`.
#[derive(Debug)]
pub(crate) struct Lvalue<'s> {
    pub(crate) name: Name<'s>,
    pub(crate) subscripts: Vec<Expr<'s>>,
    /// These are the `b[i]` and the `c` of `a.b[i].c`.
    pub(crate) fields: Vec<Lvalue<'s>>,
    pub(crate) span: Span,
}

impl Lvalue<'_> {
    /// The last name, with its subscripts.
    pub(crate) fn last_part(&self) -> &Self {
        self.fields.last().unwrap_or(self)
    }
}

#[derive(Debug)]
pub(crate) struct Expr<'s> {
    pub(crate) kind: ExprKind<'s>,
    pub(crate) span: Span,
}

impl<'s> Expr<'s> {
    /// The lvalue that the expression is, apart from parentheses.
    pub(crate) fn as_lvalue(&self) -> Option<&Lvalue<'s>> {
        match &self.kind {
            ExprKind::Parenthesised(inner) => inner.as_lvalue(),
            ExprKind::Lvalue(lvalue) => Some(lvalue),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub(crate) enum ExprKind<'s> {
    /// Digits. In advice it may also be a process number, or a string that is compared with
    /// `$process` or `$name`.
    Number(&'s str),
    Lvalue(Lvalue<'s>),
    Call(Box<Call<'s>>),
    Parenthesised(Box<Expr<'s>>),
    Negate(Box<Expr<'s>>),
    Not(Box<Expr<'s>>),
    /// A first operand, and operations that apply to it from left to right.
    Chain(Box<Expr<'s>>, Vec<Link<'s>>),
    Logic(Connective, Vec<Expr<'s>>),
}

/// One operation of a chain.
#[derive(Debug)]
pub(crate) struct Link<'s> {
    pub(crate) operator: Operator,
    pub(crate) operator_span: Span,
    pub(crate) operand: Expr<'s>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Connective {
    And,
    Or,
}
