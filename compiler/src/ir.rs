//! The intermediate representation that every front end lowers to.
//!
//! It is a tree with resolved names. It says nothing of slots, labels, history or which accesses
//! are shared: the lowering to bytecode works those out.
//!
//! In a program with classes, words are tagged: an integer is shifted left by one, and a reference
//! or a pointer to a cell is odd. Arithmetic knows nothing of that, and a front end adjusts for it.

use std::rc::Rc;

use ebbvm_machine::bytecode::{Context, Language, SourceLocation};

/// An index into [`Program::variables`].
pub type VarId = usize;
/// An index into [`Program::routines`].
pub type RoutineId = usize;
/// An index into [`Program::classes`].
pub type ClassId = usize;

#[derive(Debug, Default)]
pub struct Program {
    pub language: Language,
    pub variables: Vec<Variable>,
    pub routines: Vec<Routine>,
    pub classes: Vec<Class>,
    /// The names that can be given an initial value.
    pub inputs: Vec<String>,
    pub main: Block,
    /// How deeply the text of any probe is nested.
    pub advice_depth: usize,
}

impl Program {
    /// Adds a scalar. One with no name is not shown.
    pub fn variable(&mut self, name: &str, location: SourceLocation) -> VarId {
        self.variables.push(Variable { name: name.into(), array: false, location, probe: false });
        self.variables.len() - 1
    }
}

/// What the probes do at one join point. It changes nothing of the program's.
#[derive(Debug, Default)]
pub struct Advice {
    /// One for each probe that applies.
    pub parts: Vec<(Origin, Vec<Stmt>)>,
    /// For an access, the variables that stand for what was overwritten, for what was read or
    /// written, and for the index, if the advice uses those.
    pub old: Option<VarId>,
    pub value: Option<VarId>,
    pub index: Option<VarId>,
}

impl Advice {
    pub fn at(self, location: SourceLocation) -> Stmt {
        Stmt { kind: StmtKind::Advice(Box::new(self)), location }
    }
}

/// The probe that some code comes from. The locations in that code are in the probe's text.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub source: u32,
    /// It is added to a run that has already been recorded.
    pub late: bool,
    /// The code has loops, calls or arrays.
    pub ticks: bool,
}

/// The probes' own variables and routines, which last for `body`.
#[derive(Debug, Default)]
pub struct ProbeState {
    pub declarations: Vec<(Origin, Declaration)>,
    pub routines: Vec<RoutineId>,
    pub body: Vec<Stmt>,
}

#[derive(Debug)]
pub struct Class {
    pub name: String,
    pub fields: Vec<String>,
    /// Each with its selector.
    pub methods: Vec<(String, RoutineId)>,
}

#[derive(Debug)]
pub struct Variable {
    pub name: String,
    pub array: bool,
    pub location: SourceLocation,
    /// It is a probe's own.
    pub probe: bool,
}

#[derive(Debug, Default)]
pub struct Routine {
    pub name: String,
    /// Its name in paths.
    pub label: String,
    /// A method's first parameter is its object. It changes none of them, and they are not stores.
    pub method: bool,
    /// It is the inverse of the routine with this name.
    pub backward: bool,
    pub params: Vec<VarId>,
    pub result: Option<VarId>,
    pub body: Vec<Stmt>,
    pub start: SourceLocation,
    pub end: SourceLocation,
    /// If it is a probe's own.
    pub origin: Option<Origin>,
    /// What runs once its parameters are bound, and what runs before they are freed.
    pub before: Vec<Advice>,
    pub after: Option<Advice>,
    /// A bit for each `within` that names it.
    pub within: i64,
}

#[derive(Debug, Default)]
pub struct Block {
    /// Its name in paths, if it shows there.
    pub label: Option<String>,
    pub declarations: Vec<Declaration>,
    pub routines: Vec<RoutineId>,
    pub body: Vec<Stmt>,
    pub start: SourceLocation,
    pub end: SourceLocation,
}

#[derive(Debug)]
pub struct Declaration {
    pub variable: VarId,
    /// A scalar's initialiser, or an array's length.
    pub value: Option<Expr>,
    /// The variable is part of the program's initial state and of its result.
    pub outermost: bool,
    /// What runs after the initialiser's store.
    pub advice: Option<Box<Advice>>,
}

#[derive(Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub location: SourceLocation,
}

#[derive(Debug)]
pub enum StmtKind {
    Block(Box<Block>),
    Advice(Box<Advice>),
    ProbeState(Box<ProbeState>),
    /// Variables that start with these values and last for `body`. One with no name is not shown.
    Local {
        variables: Vec<(VarId, Expr)>,
        body: Vec<Stmt>,
        end: SourceLocation,
    },
    /// Statements that make one step, with no call or loop in it.
    Step(Vec<Stmt>),
    /// Names a value for the rest of the enclosing step.
    Let(VarId, Expr),
    Assign(Place, Expr),
    /// Writes a tagged word through a pointer.
    Put(Rc<Cell>, Expr),
    /// Runs the first arm whose condition holds.
    If {
        arms: Vec<(Expr, Vec<Stmt>)>,
        otherwise: Vec<Stmt>,
    },
    /// Runs `head`, leaves unless `condition` holds, runs `body`, and repeats.
    While {
        label: String,
        head: Vec<Stmt>,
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
    Invoke(Box<Invoke>),
    Print(Vec<Piece>),
    /// Complains unless the condition holds. Only then is the message evaluated.
    Check {
        condition: Expr,
        complaint: Complaint,
        message: Vec<Piece>,
    },
    Sync(Sync, Place),
    /// Adds to the count of references to a value, if it is a reference.
    Refer(Expr, i64),
    /// Deletes an object of a class, or with none an array.
    Delete {
        value: Expr,
        class: Option<ClassId>,
        subject: String,
    },
    /// Marks the fields of an object as the initial state, or as the result.
    Report {
        object: VarId,
        initial: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Complaint {
    Assertion,
    Error,
    /// The run goes on.
    Warning,
}

/// A call of the method that the class of the first argument has for `selector`.
#[derive(Debug)]
pub struct Invoke {
    pub label: Option<String>,
    pub selector: String,
    pub arguments: Vec<Expr>,
    /// How to name the first argument in an error.
    pub subject: String,
    /// One step to take right after the call, in which the variable is the first argument.
    pub afterwards: Option<(VarId, Vec<Stmt>)>,
}

/// A tagged word in memory.
#[derive(Clone, Debug)]
pub struct Cell {
    /// A pointer, or with an index a reference to an array.
    pub base: Expr,
    pub index: Option<Expr>,
    /// Cells past the one pointed to.
    pub offset: u32,
    /// How to name it, or its array. A store to a cell with no name is not shown.
    pub subject: Option<String>,
}

/// A read-only counter that goes from `first` to `last`.
#[derive(Debug)]
pub struct Range {
    pub counter: VarId,
    pub first: Expr,
    pub last: Expr,
    /// With none, the counter goes up by 1 and the range may be empty. With one, it goes up or
    /// down by so much.
    pub stride: Option<Stride>,
}

#[derive(Debug)]
pub struct Stride {
    pub step: i64,
    /// One step to take after the loop, in which the variables are the two bounds.
    pub afterwards: ([VarId; 2], Vec<Stmt>),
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
    /// Like `Number`, with `<int>` in front of an integer.
    Typed(Expr),
    /// An integer with no tag, even in a program with classes.
    Plain(Expr),
    Context(Context),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub label: String,
    pub routine: RoutineId,
    pub arguments: Vec<Expr>,
}

#[derive(Clone, Debug)]
pub struct Place {
    pub variable: VarId,
    pub index: Option<Box<Expr>>,
    /// What runs right after the access.
    pub advice: Option<Rc<Advice>>,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub location: SourceLocation,
}

/// Long expressions are lists and not deep trees, so that recursion over them stays shallow.
#[derive(Clone, Debug)]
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
    /// The value beside the first condition that holds, or else the last expression.
    Select(Vec<(Expr, Expr)>, Box<Expr>),
    /// The second expression, in which the variable is the first.
    Let(VarId, Box<[Expr; 2]>),
    /// A condition that is false, and no error, where evaluating it would fail.
    Attempt(Box<Expr>),
    Fail(String),
    /// Those of these bits whose routines have no call under way. See [`Routine::within`].
    Outside(i64),
    /// The number of the process, packed in a word.
    Who,
    Get(Rc<Cell>),
    PointerTo(Rc<Cell>),
    PointerToVariable(VarId),
    /// A pointer to a field. An object that has none gives 0 if it is `optional`.
    Member {
        object: Box<Expr>,
        name: String,
        optional: bool,
        subject: String,
    },
    /// The value, which must be an integer, and how to name it.
    Integer(Box<Expr>, String),
    /// The length of an array, or -1, tagged.
    Length(Box<Expr>),
    New(ClassId),
    NewArray {
        length: Box<Expr>,
        subject: String,
    },
}

#[derive(Clone, Debug)]
pub struct Link {
    pub operator: Operator,
    pub operand: Expr,
    pub location: SourceLocation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    Shr,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Operator {
    /// For a comparison, the one that holds exactly when this one does not.
    pub(crate) fn negated(self) -> Option<Operator> {
        use Operator::*;
        [(Eq, Ne), (Lt, Ge), (Le, Gt)].into_iter().find_map(|(a, b)| match self {
            _ if self == a => Some(b),
            _ if self == b => Some(a),
            _ => None,
        })
    }

    /// The result for constants, unless it is an error or an overflow that is left to the machine.
    pub fn apply(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Operator::Add => a.checked_add(b),
            Operator::Sub => a.checked_sub(b),
            Operator::Mul => a.checked_mul(b),
            Operator::Div => a.checked_div(b),
            Operator::Rem => a.checked_rem(b),
            Operator::And => Some(a & b),
            Operator::Or => Some(a | b),
            Operator::Xor => Some(a ^ b),
            Operator::Shr => a.checked_shr(b.try_into().ok()?),
            Operator::Eq => Some((a == b).into()),
            Operator::Ne => Some((a != b).into()),
            Operator::Lt => Some((a < b).into()),
            Operator::Le => Some((a <= b).into()),
            Operator::Gt => Some((a > b).into()),
            Operator::Ge => Some((a >= b).into()),
        }
    }

    pub(crate) fn is_comparison(self) -> bool {
        self.negated().is_some()
    }
}

impl Expr {
    pub fn number(number: i64, location: SourceLocation) -> Expr {
        Expr { kind: ExprKind::Number(number), location }
    }

    pub fn load(variable: VarId, location: SourceLocation) -> Expr {
        Expr { kind: ExprKind::Load(Place { variable, index: None, advice: None }), location }
    }

    /// Adds an operation, without making the tree deeper.
    pub fn then(self, operator: Operator, operand: Expr, location: SourceLocation) -> Expr {
        let (first, mut links) = match self.kind {
            ExprKind::Chain(first, links) => (first, links),
            _ => (Box::new(self), Vec::new()),
        };
        links.push(Link { operator, operand, location });
        Expr { kind: ExprKind::Chain(first, links), location }
    }

    /// Whether `test` holds for this expression or any inside it.
    pub fn any(&self, test: &mut impl FnMut(&Expr) -> bool) -> bool {
        test(self)
            || match &self.kind {
                ExprKind::Number(_)
                | ExprKind::Fail(_)
                | ExprKind::Outside(_)
                | ExprKind::Who
                | ExprKind::PointerToVariable(_)
                | ExprKind::New(_) => false,
                ExprKind::Select(arms, otherwise) => {
                    arms.iter().any(|(when, then)| when.any(test) || then.any(test))
                        || otherwise.any(test)
                }
                ExprKind::Let(_, both) => both.iter().any(|part| part.any(test)),
                ExprKind::Get(cell) | ExprKind::PointerTo(cell) => {
                    cell.base.any(test) || cell.index.as_ref().is_some_and(|index| index.any(test))
                }
                ExprKind::Load(place) => place.index.as_ref().is_some_and(|index| index.any(test)),
                ExprKind::Chain(first, links) => {
                    first.any(test) || links.iter().any(|link| link.operand.any(test))
                }
                ExprKind::Not(inner)
                | ExprKind::Attempt(inner)
                | ExprKind::Member { object: inner, .. }
                | ExprKind::Integer(inner, _)
                | ExprKind::Length(inner)
                | ExprKind::NewArray { length: inner, .. } => inner.any(test),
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
            Piece::Text(_) | Piece::Context(_) => None,
            Piece::Number(value) | Piece::Typed(value) | Piece::Plain(value) => Some(value),
        }
    }
}
