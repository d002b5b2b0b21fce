//! The evaluator's syntax tree.

pub(super) struct Block {
    pub(super) declarations: Vec<Declaration>,
    pub(super) routines: Vec<Routine>,
    pub(super) body: Vec<Stmt>,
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
    While(Expr, Vec<Stmt>),
    For(Counting),
    Break,
    Continue,
    Return(Option<Expr>),
    Par(Vec<Vec<Stmt>>),
    Each(Counting),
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
    pub(super) subscripts: Vec<Expr>,
}

pub(super) enum Expr {
    Number(i64),
    Load(Place),
    /// `-e` and `not e` are `0 - e` and `0 == e`.
    Binary(Box<Expr>, &'static str, Box<Expr>),
    Call(String, Vec<Expr>),
}
