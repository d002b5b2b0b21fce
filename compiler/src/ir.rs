//! The intermediate representation that every front end lowers to.
//!
//! It is a tree with resolved names. It says nothing of slots, labels, history or which accesses
//! are shared: the lowering to bytecode works those out.

use ebbvm_machine::bytecode::Location;

/// An index into [`Program::variables`].
pub type VarId = usize;
/// An index into [`Program::routines`].
pub type RoutineId = usize;

#[derive(Debug, Default)]
pub struct Program {
    pub variables: Vec<Variable>,
    pub routines: Vec<Routine>,
    pub main: Block,
}

#[derive(Debug)]
pub struct Variable {
    pub name: String,
    pub array: bool,
    pub location: Location,
}

#[derive(Debug, Default)]
pub struct Routine {
    pub name: String,
    /// Its name in paths.
    pub label: String,
    pub params: Vec<VarId>,
    pub result: Option<VarId>,
    pub body: Vec<Stmt>,
    pub start: Location,
    pub end: Location,
}

#[derive(Debug, Default)]
pub struct Block {
    /// Its name in paths, if it shows there.
    pub label: Option<String>,
    pub declarations: Vec<Declaration>,
    pub routines: Vec<RoutineId>,
    pub body: Vec<Stmt>,
    pub start: Location,
    pub end: Location,
}

#[derive(Debug)]
pub struct Declaration {
    pub variable: VarId,
    /// A scalar's initialiser, or an array's length.
    pub value: Option<Expr>,
    /// The variable is part of the program's initial state and of its result.
    pub outermost: bool,
}

#[derive(Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub location: Location,
}

#[derive(Debug)]
pub enum StmtKind {
    Block(Box<Block>),
    Assign(Place, Expr),
    If {
        condition: Expr,
        then: Vec<Stmt>,
        otherwise: Vec<Stmt>,
    },
    While {
        label: String,
        condition: Expr,
        body: Vec<Stmt>,
    },
    For {
        label: String,
        range: Box<Range>,
        body: Vec<Stmt>,
    },
    /// With a range there is one branch, which runs once for each value.
    Par {
        label: String,
        each: Option<Box<Range>>,
        branches: Vec<Vec<Stmt>>,
    },
    Call(Call),
    Print(Vec<Piece>),
    /// Fails unless the condition holds.
    Check {
        condition: Expr,
        assertion: bool,
        message: String,
    },
    Sync(Sync, Place),
}

/// A read-only counter that goes up from `first` to `last`.
#[derive(Debug)]
pub struct Range {
    pub counter: VarId,
    pub first: Expr,
    pub last: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sync {
    Lock,
    Unlock,
    Wait,
    Signal,
}

#[derive(Debug)]
pub enum Piece {
    Text(Vec<u8>),
    Number(Expr),
}

#[derive(Debug)]
pub struct Call {
    pub label: String,
    pub routine: RoutineId,
    pub arguments: Vec<Expr>,
}

#[derive(Debug)]
pub struct Place {
    pub variable: VarId,
    pub index: Option<Box<Expr>>,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub location: Location,
}

/// Long expressions are lists and not deep trees, so that recursion over them stays shallow.
#[derive(Debug)]
pub enum ExprKind {
    Number(i64),
    Load(Place),
    /// A first operand, and then each operation in turn.
    Chain(Box<Expr>, Vec<Link>),
    Not(Box<Expr>),
    /// Short-circuit `and`.
    All(Vec<Expr>),
    /// Short-circuit `or`.
    Any(Vec<Expr>),
    Call(Box<Call>),
}

#[derive(Debug)]
pub struct Link {
    pub operator: Operator,
    pub operand: Expr,
    pub location: Location,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Operator {
    /// For a comparison, the one that holds exactly when this one does not.
    pub fn negated(self) -> Option<Operator> {
        use Operator::*;
        [(Eq, Ne), (Lt, Ge), (Le, Gt)].into_iter().find_map(|(a, b)| match self {
            _ if self == a => Some(b),
            _ if self == b => Some(a),
            _ => None,
        })
    }

    pub fn is_comparison(self) -> bool {
        self.negated().is_some()
    }
}

impl Expr {
    /// Whether `test` holds for this expression or any inside it.
    pub fn any(&self, test: &mut impl FnMut(&Expr) -> bool) -> bool {
        test(self)
            || match &self.kind {
                ExprKind::Number(_) => false,
                ExprKind::Load(place) => place.index.as_ref().is_some_and(|index| index.any(test)),
                ExprKind::Chain(first, links) => {
                    first.any(test) || links.iter().any(|link| link.operand.any(test))
                }
                ExprKind::Not(inner) => inner.any(test),
                ExprKind::All(parts) | ExprKind::Any(parts) => {
                    parts.iter().any(|part| part.any(test))
                }
                ExprKind::Call(call) => call.arguments.iter().any(|argument| argument.any(test)),
            }
    }
}

impl Piece {
    pub fn value(&self) -> Option<&Expr> {
        match self {
            Piece::Text(_) => None,
            Piece::Number(value) => Some(value),
        }
    }
}
