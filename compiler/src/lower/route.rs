//! Working out a place: its subscripts, and the reads on the way to it, from left to right.

use ebbvm_machine::bytecode::{Instr, Slot, SourceLocation};

use super::assembler::Jumps;
use super::checks::Known;
use super::expression::Placement;
use super::kinds::Kind;
use super::lowering::Lowering;
use super::operand::Operand;
use crate::ir::{Advice, Expr, Lvalue, Operator};

/// A place, or the start of one, whose operands are evaluated. Nothing is checked yet.
pub(super) struct Route<'p> {
    pub(super) place: &'p Lvalue,
    /// The first slot that was free.
    pub(super) mark: Slot,
    /// The values that it needs, in the order in which they were made. They are not yet released.
    pub(super) operands: Vec<Operand>,
    /// The subscripts behind the last name, each with its position in `operands`.
    subscripts: Vec<(usize, &'p Expr)>,
    pub(super) end: End<'p>,
    /// The location of the reads.
    pub(super) location: SourceLocation,
}

#[derive(Clone, Copy)]
pub(super) enum End<'p> {
    /// The place's variable, with all the subscripts.
    Variable,
    Field {
        record: Container,
        name: &'p str,
    },
    /// The last subscript picks an element of an array on the heap.
    Element {
        array: Container,
    },
    /// One or the other, by the rank of what a `ref` parameter stands for.
    VariableOrElement {
        array: Container,
    },
}

/// The value that should refer to a record or an array.
#[derive(Clone, Copy)]
pub(super) struct Container {
    /// A position among the operands of the route.
    pub(super) operand: usize,
    pub(super) known: Known,
}

impl Route<'_> {
    pub(super) fn subscripts(&self) -> Vec<Operand> {
        self.subscripts.iter().map(|(position, _)| self.operands[*position]).collect()
    }

    /// The subscripts from `first` on, each with its expression.
    pub(super) fn subscripts_from(&self, first: usize) -> impl Iterator<Item = (Operand, &Expr)> {
        let subscripts = self.subscripts[first..].iter();
        subscripts.map(|(position, value)| (self.operands[*position], *value))
    }

    pub(super) fn subscript_count(&self) -> usize {
        self.subscripts.len()
    }

    fn add(&mut self, container: Operand, known: Known) -> Container {
        self.operands.push(container);
        Container { operand: self.operands.len() - 1, known }
    }
}

impl Lowering<'_> {
    /// Works out a place, and then evaluates `then`. Those values end the route's operands. With
    /// `has_advice`, all subscripts behind the last name last.
    pub(super) fn route<'p>(
        &mut self,
        place: &'p Lvalue,
        then: &[&Expr],
        has_advice: bool,
        location: SourceLocation,
    ) -> Route<'p> {
        let mut route = Route {
            place,
            mark: self.asm.top,
            operands: Vec::new(),
            subscripts: Vec::new(),
            end: End::Variable,
            location,
        };
        let own = self.kinds.ranks.own(place.variable, place.subscripts.len());
        let (surely_own, further) = place.subscripts.split_at(own.least);
        if !self.kinds.ranks.may_be_on_heap(place) {
            self.evaluate_subscripts(&mut route, surely_own, then);
            return route;
        }
        self.evaluate_subscripts(&mut route, surely_own, &[]);
        let mut subscripts = further;
        let mut advice = place.advice.as_deref();
        for field in &place.fields {
            self.follow_subscripts(&mut route, subscripts, advice.is_some());
            let record = self.read_container(&mut route, field.offset, advice);
            route.end = End::Field { record, name: &field.name };
            subscripts = &field.subscripts;
            advice = field.advice.as_deref();
        }
        self.follow_subscripts(&mut route, subscripts, has_advice);
        self.evaluate_subscripts(&mut route, &[], then);
        route
    }

    /// Adds subscripts that need no read between them, and then further operands.
    fn evaluate_subscripts<'p>(
        &mut self,
        route: &mut Route<'p>,
        subscripts: &'p [Expr],
        then: &[&Expr],
    ) {
        let all = || subscripts.iter().chain(then.iter().copied());
        if !route.operands.is_empty() && all().any(|value| self.has_barrier(value)) {
            self.hold_route(route);
        }
        route.subscripts.extend((route.operands.len()..).zip(subscripts));
        let values = self.held_values(all(), Placement::Anywhere);
        route.operands.extend(values);
    }

    pub(super) fn hold_route(&mut self, route: &mut Route) {
        for operand in &mut route.operands {
            *operand = self.hold(*operand);
        }
    }

    /// Adds subscripts that may pick elements on the heap. With `keep`, all of them last.
    fn follow_subscripts<'p>(&mut self, route: &mut Route<'p>, subscripts: &'p [Expr], keep: bool) {
        for subscript in subscripts {
            let taken = route.subscripts.len();
            let is_in_variable = matches!(route.end, End::Variable | End::VariableOrElement { .. });
            let may_be_own = is_in_variable
                && self.kinds.ranks.own(route.place.variable, taken + 1).most > taken;
            let known = self.known_container(route, subscript.location.start);
            route.end = if may_be_own {
                let array = self.heap_array_or_zero(route);
                End::VariableOrElement { array: route.add(array, known) }
            } else if keep {
                let array = self.read_keeping(route, None);
                End::Element { array: route.add(array, known) }
            } else {
                End::Element { array: self.read_container(route, subscript.location.start, None) }
            };
            self.evaluate_subscripts(route, std::slice::from_ref(subscript), &[]);
        }
    }

    /// Reads what the route has got to, in place of all its operands. That text ends at `offset`.
    fn read_container(
        &mut self,
        route: &mut Route,
        offset: u32,
        advice: Option<&Advice>,
    ) -> Container {
        let known = self.known_container(route, offset);
        let value = self.read_last(route, advice);
        route.operands.clear();
        route.subscripts.clear();
        route.add(value, known)
    }

    /// What is known of the value that the route has got to, whose text ends at `offset`.
    pub(super) fn known_container(&self, route: &Route, offset: u32) -> Known {
        let kind = match route.end {
            End::Variable | End::VariableOrElement { .. } => {
                self.kinds.of_variable(route.place.variable)
            }
            End::Field { .. } | End::Element { .. } => Kind::Word,
        };
        Known { kind, text: SourceLocation { end: offset, ..route.place.location } }
    }

    /// Reads what the route has got to, unless that is a declared array, which gives 0.
    fn heap_array_or_zero(&mut self, route: &mut Route) -> Operand {
        self.hold_route(route);
        let mut is_declared = Jumps::new();
        self.jump_if_rank(route, Operator::Gt, &mut is_declared);
        let array = self.read_keeping(route, None);
        self.release(&[array]);
        let d = self.in_slot(array);
        let mut done = Jumps::new();
        self.asm.jump(&mut done);
        self.asm.label(is_declared);
        self.asm.emit(Instr::Move { d, v: Operand::Const(0).value() });
        self.asm.label(done);
        Operand::Scratch(d)
    }

    /// Jumps if the rank of the route's `ref` parameter compares so with its subscripts.
    pub(super) fn jump_if_rank(&mut self, route: &Route, comparison: Operator, label: &mut Jumps) {
        let mark = self.asm.top;
        let variable = route.place.variable;
        let hops = self.hops_to_owner(variable);
        let name = self.name_of(variable);
        self.asm.at(route.location).about(name);
        let rank = self.computed(|d| Instr::Rank { d, hops, var: variable as u32 });
        let subscripts = Operand::Const(route.subscripts.len() as i64);
        self.jump_if(rank, comparison, subscripts, route.location, label);
        self.asm.top = mark;
    }
}
