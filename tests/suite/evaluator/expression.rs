//! Places, expressions and calls.

use super::ast::{Block, Expr, Place, Routine};
use super::memory::{Access, Region};
use super::process::{Action, Binding, Node, Scope, Step, Task};

/// The predefined routines whose first argument is a place.
const TAKE_A_PLACE: [&str; 5] = ["len", "cas", "exchange", "fetch_add", "try_lock"];

/// There is no result of a division by zero.
fn operate(a: i64, operator: &str, b: i64) -> Option<i64> {
    Some(match operator {
        "+" => a.wrapping_add(b),
        "-" => a.wrapping_sub(b),
        "*" => a.wrapping_mul(b),
        "/" | "%" if b == 0 => return None,
        "/" => a.wrapping_div(b),
        "%" => a.wrapping_rem(b),
        "==" => (a == b).into(),
        "!=" => (a != b).into(),
        "<" => (a < b).into(),
        "<=" => (a <= b).into(),
        ">" => (a > b).into(),
        ">=" => (a >= b).into(),
        _ => unreachable!("`{operator}` is no operator"),
    })
}

impl<'p> Step<'_, 'p> {
    pub(super) fn then_evaluate(&mut self, expression: &'p Expr) {
        self.then(Task::Evaluate(Node(expression)));
    }

    pub(super) fn then_locate(&mut self, place: &'p Place) {
        for subscript in &place.subscripts {
            self.then_evaluate(subscript);
        }
        self.then(Task::Locate(Node(place)));
    }

    /// Declares a block's names and runs it, and leaves its scope open.
    pub(super) fn then_enter(&mut self, block: &'p Block, is_outermost: bool) {
        for declaration in &block.declarations {
            let line = declaration.line;
            let lengths = declaration.lengths.iter();
            self.then.extend(lengths.map(|length| (line, Task::Evaluate(Node(length)))));
            self.then.push((line, Task::Declare { declaration: Node(declaration), is_outermost }));
        }
        self.then(Task::BindRoutines(Node(&block.routines)));
        self.then.extend(block.body.iter().map(|stmt| (stmt.line, Task::Execute(Node(stmt)))));
    }

    pub(super) fn locate(&mut self, place: &Place) {
        let values = &mut self.process.values;
        let subscripts = values.split_off(values.len() - place.subscripts.len());
        let (whole, is_reference) = match self.process.scope.find(&place.name) {
            Some(Binding::Variable(_, region)) => (region.clone(), false),
            Some(Binding::Reference(_, region)) => (region.clone(), true),
            _ => panic!("`{}` is no variable", place.name),
        };
        self.reach_if(subscripts.len() > 1, "an element of an array of arrays");
        self.reach_if(is_reference && whole.owner == *self.id, "a ref to a local");
        self.reach_if(is_reference && whole.owner != *self.id, "a ref to a shared variable");
        let part = subscripts.into_iter().try_fold(whole, |region, index| region.element(index));
        self.process.places.push(part);
    }

    /// Accesses the last place, which must be a single value.
    pub(super) fn access(&mut self, access: Access) {
        let cell = self.process.places.pop().unwrap().filter(|place| place.lengths.is_empty());
        self.act(cell.map_or(Action::ERROR, |cell| Action::Access(cell, access)));
    }

    pub(super) fn operate(&mut self, operator: &str) {
        let right = self.value();
        match operate(self.value(), operator, right) {
            Some(result) => self.process.values.push(result),
            None => self.act(Action::ERROR),
        }
    }

    /// The value of a name that is no variable.
    fn fixed_value(&mut self, name: &str) -> Option<i64> {
        match self.process.scope.find(name) {
            Some(&Binding::Counter(_, value)) => Some(value),
            Some(&Binding::Constant(_, value)) => {
                self.reach("const");
                Some(value)
            }
            Some(_) => None,
            None => {
                let predefined = [("true", 1), ("false", 0), ("nil", 0)];
                let (form, value) = predefined.into_iter().find(|(known, _)| *known == name)?;
                self.reach(form);
                Some(value)
            }
        }
    }

    pub(super) fn evaluate(&mut self, expression: &'p Expr) {
        match expression {
            Expr::Number(number) => self.process.values.push(*number),
            Expr::Load(place) => match self.fixed_value(&place.name) {
                Some(value) => self.process.values.push(value),
                None => {
                    self.then_locate(place);
                    self.then(Task::Load { keep: false });
                }
            },
            Expr::Binary(left, "and" | "or", _) => {
                self.then_evaluate(left);
                self.then(Task::Apply(Node(expression)));
            }
            Expr::Binary(left, operator, right) => {
                self.then_evaluate(left);
                self.then_evaluate(right);
                self.then(Task::Operate(operator));
            }
            Expr::Call(name, arguments) => {
                self.then_evaluate_arguments(name, arguments);
                self.then(Task::Apply(Node(expression)));
            }
        }
    }

    fn then_evaluate_arguments(&mut self, name: &str, arguments: &'p [Expr]) {
        let routine = self.process.scope.routine(name).map(|(routine, _)| routine);
        for (position, argument) in arguments.iter().enumerate() {
            let is_place = match routine {
                Some(routine) => routine.params[position].by_reference,
                None => position == 0 && TAKE_A_PLACE.contains(&name),
            };
            match argument {
                Expr::Load(place) if is_place => {
                    self.then_locate(place);
                    if routine.is_some() {
                        self.then(Task::CheckPlace);
                        let binding = self.process.scope.find(&place.name);
                        let is_passed_on = matches!(binding, Some(Binding::Reference(..)));
                        self.reach_if(is_passed_on, "a ref that is passed on");
                    }
                }
                _ => self.then_evaluate(argument),
            }
        }
    }

    pub(super) fn apply(&mut self, expression: &'p Expr) {
        match expression {
            Expr::Binary(_, operator, right) => {
                let left = self.value() != 0;
                if left == (*operator == "or") {
                    self.process.values.push(left.into());
                } else {
                    self.then_evaluate(right);
                    self.then(Task::Number(0));
                    self.then(Task::Operate("!="));
                }
            }
            Expr::Call(name, _) => match self.process.scope.routine(name) {
                Some((routine, home)) => self.call(routine, home),
                None => self.call_predefined(name),
            },
            Expr::Number(_) | Expr::Load(_) => unreachable!("it has no operands"),
        }
    }

    /// A procedure gives 0, which its caller drops.
    fn call(&mut self, routine: &'p Routine, home: Scope<'p>) {
        let way_back = self.way_back();
        self.process.scope = home;
        let result = self.allocate(&routine.name, Vec::new());
        self.bind(Binding::Variable(&routine.name, result.clone()));
        let mut references = Vec::new();
        for param in routine.params.iter().rev() {
            if param.by_reference {
                let place = self.process.places.pop().unwrap().unwrap();
                self.note_reference(&place, &references);
                references.push(place.clone());
                self.bind(Binding::Reference(&param.name, place));
            } else {
                let copy = self.allocate(&param.name, Vec::new());
                let store = Action::Access(copy.clone(), Access::Write(self.value()));
                self.then.insert(0, (self.line, Task::Act(store)));
                self.bind(Binding::Variable(&param.name, copy));
            }
        }
        self.reach_if(!routine.block.declarations.is_empty(), "a var at the start of a routine");
        self.reach_if(self.process.open_blocks > 0, "a call in a block");
        self.then_enter(&routine.block, false);
        self.then(Task::Return(result));
        self.then(way_back);
    }

    fn note_reference(&mut self, place: &Region, others: &[Region]) {
        self.reach_if(others.iter().any(|other| other.overlaps(place)), "aliased refs");
        self.reach(match (place.name.contains('['), place.lengths.len()) {
            (false, 0) => "a ref to a scalar",
            (true, 0) => "a ref to an element",
            (true, _) => "a ref to a row",
            (false, 1) => "a ref to an array",
            (false, _) => "a ref to an array of arrays",
        });
    }

    fn call_predefined(&mut self, name: &str) {
        let (form, access) = match name {
            "cas" => {
                let new = self.value();
                ("cas", Access::Cas(self.value(), new))
            }
            "exchange" => ("exchange", Access::Exchange(self.value())),
            "fetch_add" => ("fetch_add", Access::FetchAdd(self.value())),
            "try_lock" => ("try_lock", Access::TryLock),
            _ => {
                let task = self.call_without_access(name);
                return self.then(task);
            }
        };
        self.reach(form);
        self.access(access);
    }

    fn call_without_access(&mut self, name: &str) -> Task<'p> {
        let (form, result) = match name {
            "min" => ("min", Some(self.value().min(self.value()))),
            "max" => ("max", Some(self.value().max(self.value()))),
            "abs" => ("abs", Some(self.value().wrapping_abs())),
            "len" => {
                let place = self.process.places.pop().unwrap();
                ("len", place.and_then(|place| Some(*place.lengths.first()? as i64)))
            }
            "choose" => {
                let high = self.value();
                let low = self.value();
                if low <= high {
                    return Task::Act(Action::Choose(low, high));
                }
                ("an empty choose", None)
            }
            _ => panic!("there is no routine `{name}`"),
        };
        self.reach(form);
        result.map_or(Task::Act(Action::ERROR), Task::Number)
    }
}
