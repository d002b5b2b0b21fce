//! Which names may be the same cell, and which cells may change.
//!
//! The language's checks cost a second evaluation, and most can be seen not to be needed. Facts
//! flow along by-reference arguments, between all methods with the selector called. The receiver's
//! cell, `this`, counts as one more such argument.

use std::collections::HashMap;

use ebbvm_compiler::syntax::Names;

use crate::ast::*;
use crate::classes::Classes;

/// A local variable, or a parameter of all methods with one selector.
pub(crate) type Node = usize;

/// What kind of cell a place is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind<'s> {
    Local(Node),
    Param(Node),
    Field(&'s str),
    Element,
}

// These facts flow from a parameter back to its arguments.
/// It is named somewhere.
pub(crate) const USED: u8 = 1;
pub(crate) const WRITTEN: u8 = 2;
/// It may be written other than by an update, and so may become a reference.
pub(crate) const REBOUND: u8 = 4;
// These flow from an argument to its parameter.
const FIELD: u8 = 8;
const ELEMENT: u8 = 16;

#[derive(Default)]
pub(crate) struct Aliasing<'s> {
    facts: Vec<u8>,
    /// Each selector's node for `this`. Those of its parameters follow.
    selectors: HashMap<Selector<'s>, Node>,
    /// By the address of the name in its declaration, which inverting does not change.
    locals: HashMap<*const u8, Node>,
    /// By the node for `this`: two of the selector's parameters may be one cell.
    tangled: Vec<bool>,
    calls: Vec<CallSite<'s>>,
}

struct CallSite<'s> {
    caller: Node,
    callee: Node,
    /// Each by-reference argument with its parameter.
    arguments: Vec<(Kind<'s>, Node)>,
}

impl<'s> Aliasing<'s> {
    pub(crate) fn of(classes: &Classes<'s>) -> Self {
        let mut aliasing = Aliasing::default();
        // The main object is named by a cell that nothing else can name.
        aliasing.intern(("main", 0));
        for (_, method) in classes.definitions() {
            let (this, mut names) = (aliasing.intern(method.selector()), Names::default());
            let params =
                ["this"].into_iter().chain(method.params.iter().map(|param| param.name.text));
            for (name, node) in params.zip(this..) {
                names.declare(name, Kind::Param(node), 0);
            }
            aliasing.block(&method.body, this, &mut names);
        }
        aliasing.propagate();
        aliasing.tangle();
        aliasing
    }

    fn nodes(&mut self, count: usize) -> Node {
        self.facts.extend(std::iter::repeat_n(0, count));
        self.tangled.resize(self.facts.len(), false);
        self.facts.len() - count
    }

    fn intern(&mut self, selector: Selector<'s>) -> Node {
        let this =
            self.selectors.get(&selector).copied().unwrap_or_else(|| self.nodes(1 + selector.1));
        *self.selectors.entry(selector).or_insert(this)
    }

    /// The node for `this` in methods with this selector.
    pub(crate) fn this(&self, selector: Selector<'s>) -> Node {
        self.selectors[&selector]
    }

    pub(crate) fn local(&self, name: Name) -> Node {
        self.locals[&name.text.as_ptr()]
    }

    pub(crate) fn has(&self, node: Node, fact: u8) -> bool {
        self.facts[node] & fact != 0
    }

    /// Whether two places in a method, whose node for `this` is given, may be one cell.
    pub(crate) fn may_alias(&self, a: Kind, b: Kind, this: Node) -> bool {
        match (a, b) {
            _ if a == b => true,
            (Kind::Param(_), Kind::Param(_)) => self.tangled[this],
            (Kind::Param(node), Kind::Field(_)) | (Kind::Field(_), Kind::Param(node)) => {
                self.has(node, FIELD)
            }
            (Kind::Param(node), Kind::Element) | (Kind::Element, Kind::Param(node)) => {
                self.has(node, ELEMENT)
            }
            _ => false,
        }
    }

    /// Whether a callee could get at the cell without being passed it.
    pub(crate) fn is_on_heap(&self, kind: Kind) -> bool {
        match kind {
            Kind::Local(_) => false,
            Kind::Param(node) => self.has(node, FIELD | ELEMENT),
            Kind::Field(_) | Kind::Element => true,
        }
    }

    fn note(&mut self, kind: Kind, fact: u8) {
        if let Kind::Local(node) | Kind::Param(node) = kind {
            self.facts[node] |= fact;
        }
    }

    fn block(&mut self, block: &Block<'s>, this: Node, names: &mut Names<'s, Kind<'s>>) {
        for statement in block {
            let parts = statement.parts();
            let written = if matches!(statement.kind, StmtKind::Update(..)) {
                WRITTEN
            } else {
                WRITTEN | REBOUND
            };
            parts.targets.iter().for_each(|target| self.note(kind_of(target, names), written));
            parts.targets.iter().chain(&parts.places).for_each(|place| self.uses(place, names));
            parts
                .expressions
                .iter()
                .for_each(|expr| expr.places(&mut |place| self.uses(place, names)));
            if let StmtKind::Call(call) = &statement.kind {
                let callee = self.intern(call.selector());
                let receiver =
                    call.receiver.as_ref().map_or(Kind::Param(this), |place| kind_of(place, names));
                let passed = call
                    .arguments
                    .iter()
                    .map(|it| it.by_reference().map(|place| kind_of(place, names)));
                let arguments = [Some(receiver)].into_iter().chain(passed).zip(callee..);
                let arguments =
                    arguments.filter_map(|(kind, param)| Some((kind?, param))).collect();
                self.calls.push(CallSite { caller: this, callee, arguments });
            }
            let mark = names.mark();
            if let Some(name) = parts.declares {
                let node = self.nodes(1);
                self.locals.insert(name.text.as_ptr(), node);
                names.declare(name.text, Kind::Local(node), mark);
            }
            parts.blocks.iter().for_each(|inner| self.block(inner, this, names));
            parts.inner.iter().for_each(|expr| expr.places(&mut |place| self.uses(place, names)));
            names.forget(mark);
            // The inverse evaluates the closing expression outside the scope.
            parts.inner.iter().for_each(|expr| expr.places(&mut |place| self.uses(place, names)));
        }
    }

    fn uses(&mut self, place: &Lvalue<'s>, names: &Names<'s, Kind<'s>>) {
        place.deep(&mut |place| {
            if let Some(kind) = names.get(place.segments[0].name.text) {
                self.note(kind, USED);
            }
        });
    }

    fn propagate(&mut self) {
        let mut edges = vec![Vec::new(); self.facts.len()];
        for &(argument, param) in self.calls.iter().flat_map(|call| &call.arguments) {
            match argument {
                Kind::Field(_) => self.facts[param] |= FIELD,
                Kind::Element => self.facts[param] |= ELEMENT,
                Kind::Local(node) | Kind::Param(node) => {
                    edges[node].push((param, FIELD | ELEMENT));
                    edges[param].push((node, USED | WRITTEN | REBOUND));
                }
            }
        }
        let mut changed: Vec<Node> = (0..self.facts.len()).collect();
        while let Some(node) = changed.pop() {
            for &(other, flows) in &edges[node] {
                let news = self.facts[node] & flows & !self.facts[other];
                self.facts[other] |= news;
                changed.extend((news != 0).then_some(other));
            }
        }
    }

    fn tangle(&mut self) {
        /// Comparing more arguments than this in pairs is not worth the time.
        const MANY: usize = 64;
        let mut by_caller = vec![Vec::new(); self.facts.len()];
        self.calls.iter().for_each(|call| by_caller[call.caller].push(call));
        let mut pending: Vec<&CallSite> = self.calls.iter().collect();
        while let Some(call) = pending.pop() {
            let used: Vec<Kind> =
                call.arguments.iter().filter(|it| self.has(it.1, USED)).map(|it| it.0).collect();
            let clashes = |(index, a): (usize, &Kind)| {
                used[..index].iter().any(|b| self.may_alias(*a, *b, call.caller))
            };
            if !self.tangled[call.callee]
                && (used.len() > MANY || used.iter().enumerate().any(clashes))
            {
                self.tangled[call.callee] = true;
                pending.extend(&by_caller[call.callee]);
            }
        }
    }
}

fn kind_of<'s>(place: &Lvalue<'s>, names: &Names<'s, Kind<'s>>) -> Kind<'s> {
    let last = place.segments.last().expect("a place has a step");
    let variable = place.bare().and_then(|name| names.get(name.text));
    variable.unwrap_or(if last.index.is_some() {
        Kind::Element
    } else {
        Kind::Field(last.name.text)
    })
}
