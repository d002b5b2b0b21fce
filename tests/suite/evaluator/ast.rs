//! The evaluator's syntax tree.

use std::hash::{Hash, Hasher};

/// A part of the syntax tree, which is equal only to itself.
pub(super) struct Node<'p, T>(pub(super) &'p T);

impl<T> Clone for Node<'_, T> {
    fn clone(&self) -> Self {
        Node(self.0)
    }
}

impl<T> PartialEq for Node<'_, T> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl<T> Eq for Node<'_, T> {}

impl<T> Hash for Node<'_, T> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        std::ptr::hash(self.0, hasher);
    }
}

pub(super) struct Block {
    pub(super) records: Vec<Record>,
    /// Each is an `assert`.
    pub(super) invariants: Vec<Stmt>,
    pub(super) declarations: Vec<Declaration>,
    pub(super) routines: Vec<Routine>,
    pub(super) body: Vec<Stmt>,
}

pub(super) struct Record {
    pub(super) name: String,
    pub(super) fields: Vec<String>,
}

pub(super) struct Declaration {
    pub(super) line: u32,
    pub(super) name: String,
    pub(super) lengths: Vec<Expr>,
    pub(super) initialiser: Initialiser,
}

pub(super) enum Initialiser {
    None,
    Constant(Expr),
    /// It is evaluated for each element, or once for a scalar.
    Each(Expr),
    List(Vec<Expr>),
}

pub(super) struct Routine {
    pub(super) name: String,
    pub(super) params: Vec<Param>,
    pub(super) block: Block,
}

pub(super) struct Param {
    pub(super) name: String,
    pub(super) by_reference: bool,
}

pub(super) struct Stmt {
    pub(super) line: u32,
    pub(super) kind: StmtKind,
}

pub(super) enum StmtKind {
    Skip,
    Assign(Place, Expr),
    /// With `+` or `-`.
    Update(Place, &'static str, Expr),
    Block(Block),
    If {
        test: Expr,
        yes: Vec<Stmt>,
        no: Vec<Stmt>,
        is_elif: bool,
    },
    While {
        test: Expr,
        body: Vec<Stmt>,
        /// No `break` or `return` leaves it, and the program has no `progress`. A pass is then
        /// progress if the test is constant.
        may_be_progress: bool,
    },
    For(Counting),
    Break,
    Continue,
    Return(Option<Expr>),
    Par(Vec<Branch>),
    Each {
        counting: Counting,
        is_daemon: bool,
    },
    Progress,
    Atomic(Vec<Stmt>),
    Await(Expr),
    Call {
        call: Expr,
        has_keyword: bool,
    },
    Print(Vec<Shown>),
    Assert(Expr, Vec<Shown>),
    /// `lock`, `unlock`, `wait` or `signal`.
    Sync(String, Place),
}

pub(super) struct Branch {
    pub(super) is_daemon: bool,
    pub(super) body: Vec<Stmt>,
}

pub(super) struct Counting {
    pub(super) counter: String,
    pub(super) first: Expr,
    pub(super) last: Expr,
    pub(super) body: Vec<Stmt>,
}

pub(super) enum Shown {
    Text(String),
    Value(Expr),
}

pub(super) struct Place {
    pub(super) name: String,
    pub(super) path: Vec<Selector>,
}

pub(super) enum Selector {
    Index(Expr),
    Field(String),
}

pub(super) enum Expr {
    Number(i64),
    Load(Place),
    /// `-e` and `not e` are `0 - e` and `0 == e`.
    Binary(Box<Expr>, &'static str, Box<Expr>),
    Call(String, Vec<Expr>),
}
