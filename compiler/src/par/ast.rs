//! The syntax tree.

use crate::Span;
use crate::ir::{Operator, Sync};

/// The name given to a construct, if any.
pub(super) type Label<'s> = Option<&'s str>;

#[derive(Clone, Copy, Debug)]
pub(super) struct Name<'s> {
    pub(super) text: &'s str,
    pub(super) span: Span,
}

#[derive(Debug)]
pub(super) struct Block<'s> {
    pub(super) label: Label<'s>,
    pub(super) declarations: Vec<Declaration<'s>>,
    pub(super) body: Vec<Stmt<'s>>,
    pub(super) removes: Vec<Name<'s>>,
    pub(super) span: Span,
}

#[derive(Debug)]
pub(super) enum Declaration<'s> {
    Scalar(Name<'s>, Option<Expr<'s>>),
    Array(Name<'s>, Expr<'s>),
    Routine(Routine<'s>),
}

#[derive(Debug)]
pub(super) struct Routine<'s> {
    pub(super) function: bool,
    pub(super) label: Label<'s>,
    pub(super) name: Name<'s>,
    pub(super) params: Vec<Name<'s>>,
    pub(super) body: Vec<Stmt<'s>>,
    pub(super) span: Span,
}

#[derive(Debug)]
pub(super) struct Stmt<'s> {
    pub(super) kind: StmtKind<'s>,
    pub(super) span: Span,
}

#[derive(Debug)]
pub(super) enum StmtKind<'s> {
    Skip,
    Assign(Place<'s>, Expr<'s>),
    Block(Box<Block<'s>>),
    If(Expr<'s>, Vec<Stmt<'s>>, Vec<Stmt<'s>>),
    While(Label<'s>, Expr<'s>, Vec<Stmt<'s>>),
    For(Box<Range<'s>>, Vec<Stmt<'s>>),
    Par(Label<'s>, Option<Box<Range<'s>>>, Vec<Vec<Stmt<'s>>>),
    Call(Call<'s>),
    Print(Vec<Printed<'s>>),
    Assert(Expr<'s>),
    Sync(Sync, Place<'s>),
}

#[derive(Debug)]
pub(super) struct Range<'s> {
    pub(super) counter: Name<'s>,
    pub(super) first: Expr<'s>,
    pub(super) last: Expr<'s>,
}

#[derive(Debug)]
pub(super) enum Printed<'s> {
    /// With its quotes and escapes.
    Text(&'s str, Span),
    Value(Expr<'s>),
}

#[derive(Debug)]
pub(super) struct Call<'s> {
    pub(super) label: Label<'s>,
    pub(super) name: Name<'s>,
    pub(super) arguments: Vec<Expr<'s>>,
}

#[derive(Debug)]
pub(super) struct Place<'s> {
    pub(super) name: Name<'s>,
    pub(super) index: Option<Box<Expr<'s>>>,
    /// In advice on ROOPL++, what follows after dots.
    pub(super) fields: Vec<Place<'s>>,
}

#[derive(Debug)]
pub(super) struct Expr<'s> {
    pub(super) kind: ExprKind<'s>,
    pub(super) span: Span,
}

#[derive(Debug)]
pub(super) enum ExprKind<'s> {
    /// In advice it may be a process number, bare or in quotes.
    Number(&'s str),
    Place(Place<'s>),
    Call(Box<Call<'s>>),
    Parenthesised(Box<Expr<'s>>),
    Negate(Box<Expr<'s>>),
    Not(Box<Expr<'s>>),
    /// Operators that apply left to right, each with its own span.
    Chain(Box<Expr<'s>>, Vec<(Operator, Span, Expr<'s>)>),
    /// Parts joined by `and` if the flag is true, and by `or` if not.
    Logic(bool, Vec<Expr<'s>>),
}
