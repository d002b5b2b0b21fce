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
    Scalar { name: Name<'s>, initialiser: Option<Expr<'s>> },
    Array { name: Name<'s>, length: Expr<'s> },
    Routine(Routine<'s>),
}

impl<'s> Declaration<'s> {
    pub(crate) fn name(&self) -> Name<'s> {
        match self {
            Declaration::Scalar { name, .. } | Declaration::Array { name, .. } => *name,
            Declaration::Routine(routine) => routine.name,
        }
    }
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
    pub(crate) params: Vec<Name<'s>>,
    pub(crate) body: Vec<Stmt<'s>>,
    pub(crate) span: Span,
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
    Block(Box<Block<'s>>),
    If {
        condition: Expr<'s>,
        then: Vec<Stmt<'s>>,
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
        branches: Vec<Vec<Stmt<'s>>>,
    },
    Call(Call<'s>),
    Print(Vec<PrintArgument<'s>>),
    Assert(Expr<'s>),
    Sync(SyncOperation, Lvalue<'s>),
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

/// Text that names a location: `x` or `a[i]`.
#[derive(Debug)]
pub(crate) struct Lvalue<'s> {
    pub(crate) name: Name<'s>,
    pub(crate) index: Option<Box<Expr<'s>>>,
    /// Only advice on ROOPL++ has fields: they are the `b[i]` and the `c` of `a.b[i].c`.
    pub(crate) fields: Vec<Lvalue<'s>>,
}

#[derive(Debug)]
pub(crate) struct Expr<'s> {
    pub(crate) kind: ExprKind<'s>,
    pub(crate) span: Span,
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
