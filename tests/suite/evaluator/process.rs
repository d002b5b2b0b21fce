//! A process, as a stack of what it has yet to do.

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use super::ast::{Counting, Declaration, Expr, Node, Place, Record, Routine, Stmt};
use super::heap::{Part, Value};
use super::memory::{Location, Memory, ProcessId, Region};

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Binding<'p> {
    Constant(&'p str, i64),
    Counter(&'p str, i64),
    Variable(&'p str, Region),
    Reference(&'p str, Region),
    /// The region is a hidden variable that holds the object, so that no scope holds one.
    HeapReference(&'p str, Region, Part<'p>),
    Routines(Node<'p, Vec<Routine>>),
    Record(Node<'p, Record>),
}

/// The names in scope, as a list with the innermost first.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Scope<'p>(Option<Rc<(Binding<'p>, Scope<'p>)>>);

/// States seldom differ in their scopes alone, so hashing those is not worth the time.
impl Hash for Scope<'_> {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl<'p> Scope<'p> {
    pub(super) fn with(&self, binding: Binding<'p>) -> Scope<'p> {
        Scope(Some(Rc::new((binding, self.clone()))))
    }

    pub(super) fn bindings(&self) -> impl Iterator<Item = &Binding<'p>> {
        std::iter::successors(self.0.as_ref(), |link| link.1.0.as_ref()).map(|link| &link.0)
    }

    pub(super) fn find(&self, wanted: &str) -> Option<&Binding<'p>> {
        self.bindings().find(|binding| match binding {
            Binding::Constant(name, _) | Binding::Counter(name, _) => *name == wanted,
            Binding::Variable(name, _) | Binding::Reference(name, _) => *name == wanted,
            Binding::HeapReference(name, ..) => *name == wanted,
            Binding::Routines(_) | Binding::Record(_) => false,
        })
    }

    pub(super) fn record(&self, name: &str) -> Option<&'p Record> {
        self.bindings().find_map(|binding| match binding {
            Binding::Record(Node(record)) if record.name == name => Some(*record),
            _ => None,
        })
    }

    /// A routine, and the scope that it was declared in.
    pub(super) fn routine(&self, name: &str) -> Option<(&'p Routine, Scope<'p>)> {
        let (binding, outer) = &**self.0.as_ref()?;
        if let Binding::Routines(Node(routines)) = binding
            && let Some(routine) = routines.iter().find(|routine| routine.name == name)
        {
            return Some((routine, self.clone()));
        }
        outer.routine(name)
    }
}

/// One indivisible access to a cell.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Access {
    Read,
    Write,
    /// A write that is part of the initial state, and so is no store.
    Preset,
    Lock,
    Unlock,
    Wait,
    Signal,
    Cas,
    Exchange,
    FetchAdd,
    TryLock,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    Length,
    Free,
    Pending,
    Send,
    /// The second step of a `send` with no room.
    Handover,
    Receive,
    /// The first step of `cond_wait`.
    Join,
}

/// What other processes can see or can hold up, and what may come out in several ways. Operands
/// that may be references stay on the process's stacks, where the garbage collector finds them.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Action {
    Access(Access),
    Use(Operation),
    Notify,
    NotifyAll,
    /// Process 0 is about to fork, so the invariants must hold.
    Verify,
    /// Nothing, in a loop that may never come to another action.
    Idle,
    Print(String),
    Choose(i64, i64),
    BeginBlock,
    /// An `await` whose condition is false.
    Retry,
    Fail {
        status: &'static str,
        message: Option<String>,
    },
}

impl Action {
    pub(super) const ERROR: Action = Action::Fail { status: "error", message: None };
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Task<'p> {
    Act(Action),
    Execute(Node<'p, Stmt>),
    /// The rest of a statement whose first operands have been evaluated.
    Complete(Node<'p, Stmt>),
    Evaluate(Node<'p, Expr>),
    /// The rest of an expression whose operands have been evaluated.
    Apply(Node<'p, Expr>),
    Locate(Node<'p, Place>),
    FindArray,
    /// Turns the last value into a place: the array that it refers to, or a field.
    Follow,
    Field(&'p str),
    Index,
    CheckPlace,
    CheckIndex,
    /// Repeats the last place, for a read that a write follows.
    KeepPlace,
    Operate(&'static str),
    Number(i64),
    Discard,
    Place(Region),
    Declare {
        declaration: Node<'p, Declaration>,
        is_outermost: bool,
    },
    Bind(Node<'p, Declaration>, Region),
    BindRecord(Node<'p, Record>),
    BeginInvariants,
    BindRoutines(Node<'p, Vec<Routine>>),
    FailAssertion(Node<'p, Stmt>),
    /// The next pass of a `while`, and of a `for`. `break` and `continue` look for these.
    Repeat(Node<'p, Stmt>),
    Count {
        counting: Node<'p, Counting>,
        next: Option<i64>,
        last: i64,
    },
    /// The end of a routine, with its result.
    Return(Region),
    Fork(Node<'p, Stmt>),
    /// Goes back to an outer scope, and frees all but so many cells.
    Leave(Scope<'p>, usize),
    EndBlock,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) enum Role {
    #[default]
    Worker,
    /// Its branch is marked `daemon`.
    Daemon,
    /// It descends from a daemon, and is not marked itself.
    Helper,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Process<'p> {
    /// Each with its line. The next one is last.
    pub(super) tasks: Vec<(u32, Task<'p>)>,
    pub(super) values: Vec<Value>,
    pub(super) places: Vec<Location<'p>>,
    pub(super) scope: Scope<'p>,
    /// The atomic blocks that it is in.
    pub(super) open_blocks: u32,
    pub(super) role: Role,
    /// Only process 0 has one, from the end of its declarations, and only if there are invariants.
    pub(super) invariant_scope: Option<Scope<'p>>,
}

/// What some run has come to.
#[derive(Default)]
pub(crate) struct Notes {
    /// Forms of the language, and situations.
    pub(crate) reached: BTreeSet<&'static str>,
    /// The variables that got an integer of more than 63 bits. The language allows an error there
    /// if the variable may also hold a reference.
    pub(crate) wide_variables: BTreeSet<String>,
}

/// A process while it does one task.
pub(super) struct Step<'s, 'p> {
    pub(super) id: &'s ProcessId,
    pub(super) process: &'s mut Process<'p>,
    pub(super) memory: &'s mut Memory<'p>,
    pub(super) line: u32,
    /// What the task leaves to do, in order.
    pub(super) then: Vec<(u32, Task<'p>)>,
    pub(super) children: Vec<Process<'p>>,
    pub(super) progressed: &'s mut BTreeSet<ProcessId>,
    pub(super) notes: &'s mut Notes,
}

impl<'p> Step<'_, 'p> {
    pub(super) fn then(&mut self, task: Task<'p>) {
        self.then.push((self.line, task));
    }

    pub(super) fn act(&mut self, action: Action) {
        self.then(Task::Act(action));
    }

    pub(super) fn value(&mut self) -> Value {
        self.process.values.pop().unwrap()
    }

    /// The last so many, oldest first.
    pub(super) fn values(&mut self, count: usize) -> Vec<Value> {
        self.process.values.split_off(self.process.values.len() - count)
    }

    pub(super) fn truth(&mut self) -> bool {
        self.value() != Value::NIL
    }

    /// If one is a reference, there are none and the process is to fail.
    pub(super) fn integers<const N: usize>(&mut self) -> Option<[i64; N]> {
        let integers: Option<Vec<i64>> = self.values(N).into_iter().map(Value::integer).collect();
        if integers.is_none() {
            self.reach("a reference as a number");
            self.act(Action::ERROR);
        }
        integers?.try_into().ok()
    }

    pub(super) fn integer(&mut self) -> Option<i64> {
        self.integers().map(|[integer]| integer)
    }

    /// If one is negative or a reference, there are none and the process is to fail.
    pub(super) fn sizes(&mut self, count: usize) -> Option<Vec<usize>> {
        let size = |value: Value| usize::try_from(value.integer()?).ok();
        let sizes: Option<Vec<usize>> = self.values(count).into_iter().map(size).collect();
        if sizes.is_none() {
            self.act(Action::ERROR);
        }
        sizes
    }

    pub(super) fn push_integer(&mut self, integer: i64) {
        self.process.values.push(Value::Integer(integer));
    }

    pub(super) fn place(&mut self) -> Location<'p> {
        self.process.places.pop().unwrap()
    }

    pub(super) fn stack(&mut self) -> &mut Vec<Value> {
        self.memory.stacks.get_mut(self.id).unwrap()
    }

    pub(super) fn reach(&mut self, form: &'static str) {
        self.notes.reached.insert(form);
    }

    pub(super) fn reach_if(&mut self, condition: bool, form: &'static str) {
        self.notes.reached.extend(condition.then_some(form));
    }

    pub(super) fn bind(&mut self, binding: Binding<'p>) {
        self.process.scope = self.process.scope.with(binding);
    }

    pub(super) fn allocate(&mut self, name: &str, lengths: Vec<usize>) -> Region {
        let first = self.stack().len();
        let region = Region { name: name.into(), owner: self.id.clone(), first, lengths };
        self.stack().resize(first + region.size(), Value::NIL);
        region
    }

    /// The task that comes back to the present scope.
    pub(super) fn way_back(&self) -> Task<'p> {
        Task::Leave(self.process.scope.clone(), self.memory.stacks[self.id].len())
    }
}
