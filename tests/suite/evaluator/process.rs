//! A process, as a stack of what it has yet to do.

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use super::ast::{Counting, Declaration, Expr, Place, Routine, Stmt};
use super::memory::{Access, ProcessId, Region};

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

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Binding<'p> {
    Constant(&'p str, i64),
    Counter(&'p str, i64),
    Variable(&'p str, Region),
    Reference(&'p str, Region),
    Routines(Node<'p, Vec<Routine>>),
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
            Binding::Routines(_) => false,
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

/// What other processes can see or can hold up, and what may come out in several ways.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Action {
    Access(Region, Access),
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
    /// Turns the subscripts into a place. A bad one fails only when that is used.
    Locate(Node<'p, Place>),
    /// Fails if the last place is bad.
    CheckPlace,
    /// Reads the last place. With `keep`, that stays for a write.
    Load {
        keep: bool,
    },
    Store {
        is_preset: bool,
    },
    Operate(&'static str),
    Number(i64),
    Discard,
    Place(Region),
    Declare {
        declaration: Node<'p, Declaration>,
        is_outermost: bool,
    },
    Bind(Node<'p, Declaration>, Region),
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
    /// Goes back to an outer scope, and frees all but so many cells.
    Leave(Scope<'p>, usize),
    EndBlock,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Process<'p> {
    /// Each with its line. The next one is last.
    pub(super) tasks: Vec<(u32, Task<'p>)>,
    pub(super) values: Vec<i64>,
    /// A place with a bad subscript is `None`.
    pub(super) places: Vec<Option<Region>>,
    pub(super) scope: Scope<'p>,
    /// The atomic blocks that it is in.
    pub(super) open_blocks: u32,
}

/// The forms of the language, and the situations, that some run has come to.
pub(super) type Reached = BTreeSet<&'static str>;

/// A process while it does one task that no other can see.
pub(super) struct Step<'s, 'p> {
    pub(super) id: &'s ProcessId,
    pub(super) process: &'s mut Process<'p>,
    pub(super) cells: &'s mut Vec<i64>,
    pub(super) line: u32,
    /// What the task leaves to do, in order.
    pub(super) then: Vec<(u32, Task<'p>)>,
    pub(super) children: Vec<Process<'p>>,
    pub(super) reached: &'s mut Reached,
}

impl<'p> Step<'_, 'p> {
    pub(super) fn then(&mut self, task: Task<'p>) {
        self.then.push((self.line, task));
    }

    pub(super) fn act(&mut self, action: Action) {
        self.then(Task::Act(action));
    }

    pub(super) fn value(&mut self) -> i64 {
        self.process.values.pop().unwrap()
    }

    pub(super) fn reach(&mut self, form: &'static str) {
        self.reached.insert(form);
    }

    pub(super) fn reach_if(&mut self, condition: bool, form: &'static str) {
        self.reached.extend(condition.then_some(form));
    }

    pub(super) fn bind(&mut self, binding: Binding<'p>) {
        self.process.scope = self.process.scope.with(binding);
    }

    pub(super) fn allocate(&mut self, name: &str, lengths: Vec<usize>) -> Region {
        let first = self.cells.len();
        let region = Region { name: name.into(), owner: self.id.clone(), first, lengths };
        self.cells.resize(first + region.size(), 0);
        region
    }

    /// The task that comes back to the present scope.
    pub(super) fn way_back(&self) -> Task<'p> {
        Task::Leave(self.process.scope.clone(), self.cells.len())
    }
}
