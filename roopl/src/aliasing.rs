//! Which names may be the same cell, and which cells may change.
//!
//! The language's checks cost a second evaluation, and most can be seen not to be needed. This is
//! a flow-insensitive analysis of the whole program. Facts flow along by-reference arguments,
//! between all methods with the selector called. The cell that names the receiver, `this`, counts
//! as one more such argument.

use std::collections::HashMap;

use ebbvm_compiler::syntax::Names;

use crate::ast::{Block, Call, Expr, Lvalue, Name, Selector, Stmt, StmtKind};
use crate::classes::Classes;

/// Stands for a local variable, or for one parameter of all methods with one selector.
pub(crate) type VariableId = usize;

/// What the analysis knows a cell by.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum AbstractCell<'s> {
    Local(VariableId),
    Param(VariableId),
    /// The field with this name, of any object.
    Field(&'s str),
    /// Any element of any array.
    Element,
}

/// A set of the facts below, about one variable.
type Facts = u8;

// These facts flow from a parameter back to its arguments.
/// The variable is named somewhere.
pub(crate) const USED: Facts = 1;
pub(crate) const WRITTEN: Facts = 2;
/// It may be written other than by an update, and so may become a reference.
pub(crate) const REBOUND: Facts = 4;
// These facts flow from an argument to its parameter.
const MAY_BE_FIELD: Facts = 8;
const MAY_BE_ELEMENT: Facts = 16;

/// A call with more arguments than this is assumed to pass one cell twice, since comparing them
/// in pairs is not worth the time.
const MOST_COMPARED_ARGUMENTS: usize = 64;

#[derive(Default)]
pub(crate) struct Aliasing<'s> {
    facts: Vec<Facts>,
    /// The `this` of each selector. The ids of its parameters come right after.
    selectors: HashMap<Selector<'s>, VariableId>,
    /// Each local by the address of the name in its declaration, which inverting does not change.
    locals: HashMap<*const u8, VariableId>,
    /// For the `this` of each selector, whether two of its parameters may be one cell.
    params_may_alias: Vec<bool>,
    calls: Vec<CallSite<'s>>,
}

struct CallSite<'s> {
    /// The `this` of the calling method and of the called one.
    caller: VariableId,
    callee: VariableId,
    arguments: Vec<ReferenceArgument<'s>>,
}

#[derive(Clone, Copy)]
struct ReferenceArgument<'s> {
    cell: AbstractCell<'s>,
    param: VariableId,
}

/// The parameters and the locals that are in scope.
type Variables<'s> = Names<'s, AbstractCell<'s>>;

impl<'s> Aliasing<'s> {
    pub(crate) fn of(classes: &Classes<'s>) -> Self {
        let mut aliasing = Aliasing::default();
        // The main object is named by a cell that nothing else can name.
        aliasing.intern(("main", 0));
        for definition in classes.definitions() {
            let method = definition.method;
            let this = aliasing.intern(method.selector());
            let mut variables = Variables::default();
            variables.declare("this", AbstractCell::Param(this), 0);
            for (param, id) in method.params.iter().zip(this + 1..) {
                variables.declare(param.name.text, AbstractCell::Param(id), 0);
            }
            aliasing.block(&method.body, this, &mut variables);
        }
        aliasing.propagate_facts();
        aliasing.find_aliased_params();
        aliasing
    }

    /// The `this` of the methods with a selector.
    pub(crate) fn this(&self, selector: Selector<'s>) -> VariableId {
        self.selectors[&selector]
    }

    /// The local that is declared by this very occurrence of a name.
    pub(crate) fn local(&self, name: Name) -> VariableId {
        self.locals[&name.text.as_ptr()]
    }

    /// Whether any of `facts` holds of a variable.
    pub(crate) fn has(&self, variable: VariableId, facts: Facts) -> bool {
        self.facts[variable] & facts != 0
    }

    /// Whether two cells may be the same one, in the method whose `this` is given.
    pub(crate) fn may_alias(&self, a: AbstractCell, b: AbstractCell, this: VariableId) -> bool {
        use AbstractCell::{Element, Field, Param};
        match (a, b) {
            _ if a == b => true,
            (Param(_), Param(_)) => self.params_may_alias[this],
            (Param(param), Field(_)) | (Field(_), Param(param)) => self.has(param, MAY_BE_FIELD),
            (Param(param), Element) | (Element, Param(param)) => self.has(param, MAY_BE_ELEMENT),
            _ => false,
        }
    }

    /// Whether a callee could get at the cell without being passed it.
    pub(crate) fn may_be_on_heap(&self, cell: AbstractCell) -> bool {
        match cell {
            AbstractCell::Local(_) => false,
            AbstractCell::Param(param) => self.has(param, MAY_BE_FIELD | MAY_BE_ELEMENT),
            AbstractCell::Field(_) | AbstractCell::Element => true,
        }
    }

    /// Makes `count` ids in a row, and gives the first.
    fn new_variables(&mut self, count: usize) -> VariableId {
        let first = self.facts.len();
        self.facts.resize(first + count, 0);
        self.params_may_alias.resize(first + count, false);
        first
    }

    /// The `this` of a selector, whose variables are made when it is first met.
    fn intern(&mut self, selector: Selector<'s>) -> VariableId {
        if let Some(this) = self.selectors.get(&selector) {
            return *this;
        }
        let (_, arity) = selector;
        let this = self.new_variables(1 + arity);
        self.selectors.insert(selector, this);
        this
    }

    fn note(&mut self, cell: AbstractCell, facts: Facts) {
        if let AbstractCell::Local(variable) | AbstractCell::Param(variable) = cell {
            self.facts[variable] |= facts;
        }
    }

    fn block(&mut self, block: &Block<'s>, this: VariableId, variables: &mut Variables<'s>) {
        for statement in block {
            self.statement(statement, this, variables);
        }
    }

    fn statement(&mut self, statement: &Stmt<'s>, this: VariableId, variables: &mut Variables<'s>) {
        let parts = statement.parts();
        let is_update = matches!(statement.kind, StmtKind::Update(..));
        let written = if is_update { WRITTEN } else { WRITTEN | REBOUND };
        for target in &parts.targets {
            self.note(abstract_cell(target, variables), written);
        }
        for lvalue in parts.targets.iter().chain(&parts.lvalues) {
            lvalue.with_nested(&mut |lvalue| self.note_use(lvalue, variables));
        }
        for expr in &parts.expressions {
            self.note_uses(expr, variables);
        }
        if let StmtKind::Call(call) = &statement.kind {
            self.call(call, this, variables);
        }
        let mark = variables.mark();
        if let Some(name) = parts.declares {
            let local = self.new_variables(1);
            self.locals.insert(name.text.as_ptr(), local);
            variables.declare(name.text, AbstractCell::Local(local), mark);
        }
        for inner in &parts.blocks {
            self.block(inner, this, variables);
        }
        if let Some(closing) = parts.closing {
            self.note_uses(closing, variables);
        }
        variables.forget(mark);
        // The inverse evaluates the closing expression outside the scope.
        if let Some(closing) = parts.closing {
            self.note_uses(closing, variables);
        }
    }

    fn call(&mut self, call: &Call<'s>, caller: VariableId, variables: &Variables<'s>) {
        let callee = self.intern(call.selector());
        let receiver = match &call.receiver {
            Some(receiver) => abstract_cell(receiver, variables),
            None => AbstractCell::Param(caller),
        };
        let mut arguments = vec![ReferenceArgument { cell: receiver, param: callee }];
        for (argument, param) in call.arguments.iter().zip(callee + 1..) {
            if let Some(lvalue) = argument.by_reference() {
                arguments.push(ReferenceArgument { cell: abstract_cell(lvalue, variables), param });
            }
        }
        self.calls.push(CallSite { caller, callee, arguments });
    }

    fn note_uses(&mut self, expr: &Expr<'s>, variables: &Variables<'s>) {
        expr.all_lvalues(&mut |lvalue| self.note_use(lvalue, variables));
    }

    fn note_use(&mut self, lvalue: &Lvalue<'s>, variables: &Variables<'s>) {
        if let Some(cell) = variables.get(lvalue.segments[0].name.text) {
            self.note(cell, USED);
        }
    }

    /// Spreads the facts along the arguments, with a worklist, until nothing changes.
    fn propagate_facts(&mut self) {
        // For each variable, the variables that its facts flow to, each with the facts that do.
        let mut edges = vec![Vec::new(); self.facts.len()];
        for &ReferenceArgument { cell, param } in self.calls.iter().flat_map(|call| &call.arguments)
        {
            match cell {
                AbstractCell::Field(_) => self.facts[param] |= MAY_BE_FIELD,
                AbstractCell::Element => self.facts[param] |= MAY_BE_ELEMENT,
                AbstractCell::Local(argument) | AbstractCell::Param(argument) => {
                    edges[argument].push((param, MAY_BE_FIELD | MAY_BE_ELEMENT));
                    edges[param].push((argument, USED | WRITTEN | REBOUND));
                }
            }
        }
        let mut changed: Vec<VariableId> = (0..self.facts.len()).collect();
        while let Some(from) = changed.pop() {
            for &(to, flowing) in &edges[from] {
                let new_facts = self.facts[from] & flowing & !self.facts[to];
                if new_facts != 0 {
                    self.facts[to] |= new_facts;
                    changed.push(to);
                }
            }
        }
    }

    /// Finds the selectors that may get one cell twice. Their own calls then need another look.
    fn find_aliased_params(&mut self) {
        let mut calls_by_caller = vec![Vec::new(); self.facts.len()];
        for call in &self.calls {
            calls_by_caller[call.caller].push(call);
        }
        let mut pending: Vec<&CallSite> = self.calls.iter().collect();
        while let Some(call) = pending.pop() {
            if !self.params_may_alias[call.callee] && self.may_pass_a_cell_twice(call) {
                self.params_may_alias[call.callee] = true;
                pending.extend(&calls_by_caller[call.callee]);
            }
        }
    }

    fn may_pass_a_cell_twice(&self, call: &CallSite) -> bool {
        let used = call.arguments.iter().filter(|argument| self.has(argument.param, USED));
        let cells: Vec<AbstractCell> = used.map(|argument| argument.cell).collect();
        let aliases_earlier = |index: usize| {
            cells[..index].iter().any(|earlier| self.may_alias(cells[index], *earlier, call.caller))
        };
        cells.len() > MOST_COMPARED_ARGUMENTS || (0..cells.len()).any(aliases_earlier)
    }
}

fn abstract_cell<'s>(lvalue: &Lvalue<'s>, variables: &Variables<'s>) -> AbstractCell<'s> {
    if let Some(variable) = lvalue.bare().and_then(|name| variables.get(name.text)) {
        return variable;
    }
    let last = lvalue.segments.last().expect("an lvalue has a segment");
    if last.index.is_some() { AbstractCell::Element } else { AbstractCell::Field(last.name.text) }
}
