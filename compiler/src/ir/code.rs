//! Statements, expressions and advice, which all contain one another.

use std::sync::Arc;

use ebbvm_machine::bytecode::{Context, SourceLocation};

use super::operator::{Function, HeapOperation, Modification, Operator};

/// An index into the program's variables.
pub type VarId = usize;
/// An index into the program's routines.
pub type RoutineId = usize;
/// An index into the program's classes.
pub type ClassId = usize;

/// What the probes do at one join point. It changes nothing of the program's.
#[derive(Debug, Default)]
pub struct Advice {
    pub parts: Vec<AdvicePart>,
    /// For an access, the variables that stand for what was overwritten, for what was read or
    /// written, and for the index, if the advice uses those.
    pub old: Option<VarId>,
    pub value: Option<VarId>,
    pub index: Option<VarId>,
    /// In place of `index`, there may be a variable for each subscript.
    pub subscripts: Vec<VarId>,
    /// For a read-modify-write, the variable that stands for its result.
    pub result: Option<VarId>,
}

/// The code of one probe that applies at a join point.
#[derive(Debug)]
pub struct AdvicePart {
    pub origin: ProbeOrigin,
    pub body: Vec<Stmt>,
}

impl Advice {
    /// Makes a statement of the advice.
    pub fn at(self, location: SourceLocation) -> Stmt {
        Stmt { kind: StmtKind::Advice(Box::new(self)), location }
    }
}

/// The probe that some code comes from. The locations in that code are in the probe's text.
#[derive(Clone, Copy, Debug)]
pub struct ProbeOrigin {
    /// The index of the probe's text.
    pub source: u32,
    /// The probe is added to a run that has already been recorded.
    pub late: bool,
    /// The code has loops, calls or arrays.
    pub has_ticks: bool,
}

/// The probes' own variables and routines, which last for `body`.
#[derive(Debug, Default)]
pub struct ProbeState {
    pub declarations: Vec<(ProbeOrigin, Declaration)>,
    pub routines: Vec<RoutineId>,
    pub body: Vec<Stmt>,
}

#[derive(Debug, Default)]
pub struct Block {
    /// Its name in paths, if it shows there.
    pub label: Option<String>,
    /// It is the outermost block, so the invariants hold from the end of its declarations.
    pub outermost: bool,
    pub declarations: Vec<Declaration>,
    pub routines: Vec<RoutineId>,
    pub body: Vec<Stmt>,
    pub start: SourceLocation,
    pub end: SourceLocation,
}

impl Block {
    /// A block that only groups statements.
    pub fn of(body: Vec<Stmt>) -> Block {
        Block { body, ..Block::default() }
    }
}

#[derive(Debug)]
pub struct Declaration {
    pub variable: VarId,
    /// For an array, the length of each dimension.
    pub lengths: Vec<Expr>,
    pub initialiser: Option<Initialiser>,
    /// The variable is part of the program's initial state and of its result.
    pub outermost: bool,
}

#[derive(Debug)]
pub enum Initialiser {
    Scalar(FirstValue),
    /// A loop with this label evaluates the value for each element of an array.
    Repeated {
        label: String,
        element: FirstValue,
    },
    Elements(Vec<FirstValue>),
}

/// What an initialiser stores in a variable or an element.
#[derive(Debug)]
pub struct FirstValue {
    pub value: Expr,
    /// The advice that runs after the store.
    pub advice: Option<Arc<Advice>>,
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
    Assign(Lvalue, Expr),
    Update(Box<Update>),
    /// Evaluates an expression, and drops its value.
    Evaluate(Expr),
    /// Leaves every construct up to the innermost loop or routine.
    Exit(Exit),
    /// Assigns the result of a function, and returns.
    ReturnValue(Lvalue, Expr),
    Atomic {
        body: Vec<Stmt>,
        end: SourceLocation,
    },
    Await(Expr),
    Progress,
    /// Frees a record, an array or a channel.
    Free(Expr),
    Send {
        channel: Expr,
        value: Expr,
    },
    /// The call of a predefined routine, written out. Each of `aliases` is a `ref` parameter with
    /// no name, which stands for its place during `body`. A debugger stops at none of `body`.
    Expansion {
        aliases: Vec<(VarId, Lvalue)>,
        body: Vec<Stmt>,
    },
    /// The part of an expansion that reports show only by the name of its routine. `subject` is
    /// the alias of the condition.
    Predefined {
        name: &'static str,
        subject: VarId,
        body: Vec<Stmt>,
    },
    /// Writes a tagged word through a pointer.
    Put(Arc<Cell>, Expr),
    /// Runs the first arm whose condition holds.
    If {
        arms: Vec<(Expr, Vec<Stmt>)>,
        otherwise: Vec<Stmt>,
    },
    While(While),
    For {
        label: String,
        range: Box<Range>,
        body: Vec<Stmt>,
    },
    /// With a range there is one branch, which runs once for each value.
    Par {
        label: String,
        each: Option<Box<Range>>,
        branches: Vec<Branch>,
    },
    Call(Call),
    Invoke(Box<Invoke>),
    Print(Vec<Piece>),
    /// Fails or warns unless the condition holds. Only then is the message evaluated.
    Check {
        condition: Expr,
        kind: CheckKind,
        message: Vec<Piece>,
    },
    Sync(SyncOperation, Lvalue),
    /// Adds `change` to the count of references to a value, if the value is a reference.
    CountReferences {
        value: Expr,
        change: i64,
    },
    /// Deletes an object of a class. With no class, it deletes an array.
    Delete {
        value: Expr,
        class: Option<ClassId>,
        subject: String,
    },
    /// Marks the fields of the object in a variable as the initial state of the run.
    InitialFields(VarId),
    /// Marks the fields of the object in a variable as the result of the run.
    FinalFields(VarId),
}

#[derive(Debug)]
pub struct Branch {
    pub daemon: bool,
    pub body: Vec<Stmt>,
}

/// Works out the place `target`, reads it, evaluates `value`, and writes the result of the
/// operation.
#[derive(Debug)]
pub struct Update {
    pub target: Lvalue,
    /// The advice on the read. That of `target` is on the write.
    pub read_advice: Option<Arc<Advice>>,
    pub operator: Operator,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Break,
    Continue,
    Return,
}

/// Runs `head`, leaves unless `condition` holds, runs `body`, and repeats.
#[derive(Debug)]
pub struct While {
    pub label: String,
    pub head: Vec<Stmt>,
    pub condition: Expr,
    /// The condition is a constant other than 0, so only an early exit can end the loop.
    pub unconditional: bool,
    pub body: Vec<Stmt>,
}

/// What it means when a check does not hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CheckKind {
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
    /// During `afterwards`, this variable holds the first argument. With none, there is no
    /// such step.
    pub receiver: Option<VarId>,
    /// Statements that make one step, right after the call.
    pub afterwards: Vec<Stmt>,
}

/// A tagged word in memory.
#[derive(Clone, Debug)]
pub struct Cell {
    /// A pointer, or with an index a reference to an array.
    pub base: Expr,
    pub index: Option<Expr>,
    /// How many cells it lies past the one that `base` points to.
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
    /// With no stride, the counter goes up by 1 and the range may be empty. With a stride, it goes
    /// up or down, whichever leads to `last`.
    pub stride: Option<Stride>,
}

#[derive(Debug)]
pub struct Stride {
    pub amount: i64,
    /// During `afterwards`, these variables hold the first and the last value of the counter.
    pub bounds: [VarId; 2],
    /// Statements that make one step, right after the loop.
    pub afterwards: Vec<Stmt>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SyncOperation {
    Lock,
    Unlock,
    Wait,
    Signal,
}

/// A part of a printed line or of a message.
#[derive(Debug)]
pub enum Piece {
    Text(Vec<u8>),
    Number(Expr),
    /// Like `Number`, with `<int>` in front of an integer.
    Typed(Expr),
    /// An integer with no tag, even in a program whose words have tags.
    Plain(Expr),
    Context(Context),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub label: String,
    pub routine: RoutineId,
    pub arguments: Vec<Expr>,
}

/// A place, such as `x`, `a[i]` or `a[i].next.items[j]`, as it is read or written.
#[derive(Clone, Debug)]
pub struct Lvalue {
    pub variable: VarId,
    /// Those beyond the variable's own dimensions pick elements of arrays on the heap.
    pub subscripts: Vec<Expr>,
    /// The advice that runs right after the access. If fields follow, that access is a read.
    pub advice: Option<Arc<Advice>>,
    pub fields: Vec<Field>,
    /// Its text, by which a message at run time names it and its parts.
    pub location: SourceLocation,
}

/// A field in a place, with the subscripts behind it.
#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    /// The offset in the source at which the text of its record has ended.
    pub offset: u32,
    pub subscripts: Vec<Expr>,
    /// The advice that runs right after the access. If fields follow, that access is a read.
    pub advice: Option<Arc<Advice>>,
}

/// An access that reads a location and may write it, in one step.
#[derive(Clone, Debug)]
pub struct ReadModifyWrite {
    pub operation: Modification,
    pub target: Lvalue,
    pub operands: Vec<Expr>,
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
    Load(Lvalue),
    /// A first operand, and then each operation in turn.
    Chain(Box<Expr>, Vec<Link>),
    Not(Box<Expr>),
    /// Short-circuit `and`.
    All(Vec<Expr>),
    /// Short-circuit `or`.
    Any(Vec<Expr>),
    Call(Box<Call>),
    /// The argument for a `ref` parameter. With too few subscripts, it is an array or a row.
    Reference(Lvalue),
    /// The length of an array or of a row, which may be on the heap.
    Dimension(Lvalue),
    Function(Function, Vec<Expr>),
    Heap(HeapOperation, Vec<Expr>),
    /// Any integer between two bounds.
    Choose(Vec<Expr>),
    ReadModifyWrite(Box<ReadModifyWrite>),
    /// The value beside the first condition that holds, or else the last expression.
    Select(Vec<(Expr, Expr)>, Box<Expr>),
    /// The value of `body`, in which the variable holds `value`.
    Let {
        variable: VarId,
        value: Box<Expr>,
        body: Box<Expr>,
    },
    /// A condition that is false, and no error, where evaluating it would fail.
    Attempt(Box<Expr>),
    /// Fails with this message.
    Fail(String),
    /// Those of these bits whose routines have no call under way. See `Routine::within`.
    Outside(i64),
    /// The number of the process, packed in a word.
    ProcessNumber,
    /// The word in a cell.
    Get(Arc<Cell>),
    PointerTo(Arc<Cell>),
    PointerToVariable(VarId),
    /// A pointer to a field. An object that has none gives 0 if it is `optional`.
    Member {
        object: Box<Expr>,
        name: String,
        optional: bool,
        subject: String,
    },
    /// The word, which is checked to be an integer. It keeps its tag.
    Integer {
        word: Box<Expr>,
        subject: String,
    },
    /// The tagged length of an array. Any other value has the length -1.
    Length(Box<Expr>),
    New(ClassId),
    NewArray {
        length: Box<Expr>,
        subject: String,
    },
}

/// One operation of a chain.
#[derive(Clone, Debug)]
pub struct Link {
    pub operator: Operator,
    pub operand: Expr,
    pub location: SourceLocation,
}

impl Piece {
    pub fn value(&self) -> Option<&Expr> {
        match self {
            Piece::Text(_) | Piece::Context(_) => None,
            Piece::Number(value) | Piece::Typed(value) | Piece::Plain(value) => Some(value),
        }
    }
}
