//! The syntax tree. Two trees are equal if they differ only in where things are.

use ebbvm_compiler::ir::Operator;
use ebbvm_compiler::{Source, Span};

/// The span of a node of the tree. It takes no part in comparisons.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NodeSpan(pub(crate) Span);

impl NodeSpan {
    /// The span from the start of this one to the end of `last`.
    pub(crate) fn to(self, last: NodeSpan) -> NodeSpan {
        NodeSpan(self.0.to(last.0))
    }
}

impl PartialEq for NodeSpan {
    fn eq(&self, _: &NodeSpan) -> bool {
        true
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Name<'s> {
    pub(crate) text: &'s str,
    pub(crate) span: NodeSpan,
}

/// A syntax tree with its text.
#[derive(Clone, Copy)]
pub(crate) struct ParsedFile<'a> {
    pub(crate) tree: &'a Program<'a>,
    pub(crate) source: &'a Source,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Program<'s> {
    pub(crate) classes: Vec<Class<'s>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Class<'s> {
    pub(crate) name: Name<'s>,
    pub(crate) parent: Option<Name<'s>>,
    pub(crate) fields: Vec<Variable<'s>>,
    pub(crate) methods: Vec<Method<'s>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Type<'s> {
    /// A class, or `int`.
    pub(crate) name: Name<'s>,
    pub(crate) array: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Variable<'s> {
    pub(crate) declared: Type<'s>,
    pub(crate) name: Name<'s>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Method<'s> {
    pub(crate) name: Name<'s>,
    pub(crate) params: Vec<Variable<'s>>,
    pub(crate) body: Block<'s>,
}

/// A method's name and its number of parameters.
pub(crate) type Selector<'s> = (&'s str, usize);

/// A block that was left out is empty.
pub(crate) type Block<'s> = Vec<Stmt<'s>>;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stmt<'s> {
    pub(crate) kind: StmtKind<'s>,
    pub(crate) span: NodeSpan,
}

/// An expression at one end of a construct. Inverting moves it to the other end together with
/// the position of its keyword, so that errors name the keyword that the user wrote.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Guard<'s> {
    pub(crate) keyword: NodeSpan,
    pub(crate) expr: Expr<'s>,
}

/// The two ends of a construct, such as the expressions after `if` and after `fi`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Guards<'s> {
    pub(crate) entry: Guard<'s>,
    pub(crate) exit: Guard<'s>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum StmtKind<'s> {
    Skip,
    /// The operator is `Add`, `Sub` or `Xor`.
    Update(Lvalue<'s>, Operator, Expr<'s>),
    Swap(Lvalue<'s>, Lvalue<'s>),
    /// The blocks are those after `then` and after `else`.
    If(Box<Guards<'s>>, Block<'s>, Block<'s>),
    /// The blocks are those after `do` and after `loop`.
    From(Box<Guards<'s>>, Block<'s>, Block<'s>),
    /// The counter, its first and last values, and the body.
    For(Name<'s>, Box<[Expr<'s>; 2]>, Block<'s>),
    /// The block is the one after `default`.
    Switch(Box<Guards<'s>>, Vec<Group<'s>>, Block<'s>),
    Local(Box<Local<'s>>),
    Construct(Box<Construct<'s>>),
    /// With `undo` it is a `delete`, and with a length it is about an array.
    New {
        undo: bool,
        class: Name<'s>,
        length: Option<Expr<'s>>,
        lvalue: Lvalue<'s>,
    },
    /// With `undo` it is an `uncopy`.
    Copy {
        undo: bool,
        declared: Type<'s>,
        from: Lvalue<'s>,
        to: Lvalue<'s>,
    },
    Call(Call<'s>),
    Show(Expr<'s>),
    /// The string, with its quotes and escapes.
    Print(&'s str),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Local<'s> {
    pub(crate) variable: Variable<'s>,
    pub(crate) guards: Guards<'s>,
    pub(crate) body: Block<'s>,
    /// The type and the name after `delocal`. Only the linter and the printer look at them.
    pub(crate) closer: (Option<Type<'s>>, Name<'s>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Construct<'s> {
    pub(crate) variable: Variable<'s>,
    pub(crate) body: Block<'s>,
    pub(crate) closer: Name<'s>,
    /// The keywords at entry and exit.
    pub(crate) keywords: [NodeSpan; 2],
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Call<'s> {
    /// It is an `uncall`.
    pub(crate) undo: bool,
    pub(crate) receiver: Option<Lvalue<'s>>,
    pub(crate) method: Name<'s>,
    pub(crate) arguments: Vec<Expr<'s>>,
}

/// Arms of a `switch` that belong together. It offers one path for each entry label. Labels and
/// bodies are in the order written.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Group<'s> {
    pub(crate) shape: Shape,
    pub(crate) entries: Vec<Expr<'s>>,
    pub(crate) bodies: Vec<Block<'s>>,
    pub(crate) exits: Vec<Expr<'s>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    /// Every path runs the one body.
    Plain,
    /// Path k runs the bodies from k on.
    FallIn,
    /// Path k runs the bodies up to k.
    FanOut,
}

/// Text that names a cell, such as `a.b[i].c`. The dots separate its segments.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Lvalue<'s> {
    pub(crate) segments: Vec<Segment<'s>>,
    pub(crate) span: NodeSpan,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Segment<'s> {
    pub(crate) name: Name<'s>,
    pub(crate) index: Option<Expr<'s>>,
    pub(crate) span: NodeSpan,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Expr<'s> {
    pub(crate) kind: ExprKind<'s>,
    pub(crate) span: NodeSpan,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ExprKind<'s> {
    /// The number as it is written, and its value.
    Number(&'s str, i64),
    Nil,
    Lvalue(Lvalue<'s>),
    Parenthesised(Box<Expr<'s>>),
    Negate(Box<Expr<'s>>),
    /// A first operand, and operators with their operands, which apply from left to right.
    Chain(Box<Expr<'s>>, Vec<(Name<'s>, Expr<'s>)>),
}

impl Guard<'_> {
    /// The span from the keyword to the end of the expression.
    pub(crate) fn span(&self) -> NodeSpan {
        self.keyword.to(self.expr.span)
    }
}

impl<'s> Method<'s> {
    pub(crate) fn selector(&self) -> Selector<'s> {
        (self.name.text, self.params.len())
    }
}

impl<'s> Call<'s> {
    pub(crate) fn selector(&self) -> Selector<'s> {
        (self.method.text, self.arguments.len())
    }
}

impl<'s> Lvalue<'s> {
    /// The lvalue of the array or object that has this cell.
    pub(crate) fn container(&self) -> Option<Lvalue<'s>> {
        let mut container = self.clone();
        let index = container.segments.last_mut()?.index.take();
        if index.is_none() {
            container.segments.pop();
        }
        (!container.segments.is_empty()).then_some(container)
    }

    /// The name, if that is all there is.
    pub(crate) fn bare(&self) -> Option<Name<'s>> {
        match self.segments[..] {
            [Segment { name, index: None, .. }] => Some(name),
            _ => None,
        }
    }
}

impl<'s> Expr<'s> {
    /// The lvalue, if this expression is a bare name. Such an argument is passed by reference.
    pub(crate) fn by_reference(&self) -> Option<&Lvalue<'s>> {
        match &self.kind {
            ExprKind::Lvalue(lvalue) => lvalue.bare().map(|_| lvalue),
            _ => None,
        }
    }
}
