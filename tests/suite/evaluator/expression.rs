//! Expressions and calls.

use super::ast::{Block, Expr, Node, Record, Routine};
use super::heap::{Kind, Part, Value};
use super::memory::{Location, Region};
use super::process::{Access, Action, Binding, Operation, Scope, Step, Task};

const PREDEFINED_CONSTANTS: [(&str, i64); 3] = [("true", 1), ("false", 0), ("nil", 0)];

/// How many of a predefined routine's first arguments are places.
fn places_of(name: &str) -> usize {
    match name {
        "cas" | "exchange" | "fetch_add" | "try_lock" | "notify" | "notify_all" => 1,
        "cond_wait" => 2,
        _ => 0,
    }
}

/// There is no result of a division by zero.
fn calculate(a: i64, operator: &str, b: i64) -> Option<i64> {
    Some(match operator {
        "+" => a.wrapping_add(b),
        "-" => a.wrapping_sub(b),
        "*" => a.wrapping_mul(b),
        "/" | "%" if b == 0 => return None,
        "/" => a.wrapping_div(b),
        "%" => a.wrapping_rem(b),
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

    /// Declares a block's names and runs it, and leaves its scope open.
    pub(super) fn then_enter(&mut self, block: &'p Block, is_outermost: bool) {
        for record in &block.records {
            self.then(Task::BindRecord(Node(record)));
        }
        for declaration in &block.declarations {
            let line = declaration.line;
            let lengths = declaration.lengths.iter();
            self.then.extend(lengths.map(|length| (line, Task::Evaluate(Node(length)))));
            self.then.push((line, Task::Declare { declaration: Node(declaration), is_outermost }));
        }
        self.then(Task::BindRoutines(Node(&block.routines)));
        if !block.invariants.is_empty() {
            self.then(Task::BeginInvariants);
        }
        self.then.extend(block.body.iter().map(|stmt| (stmt.line, Task::Execute(Node(stmt)))));
    }

    pub(super) fn operate(&mut self, operator: &str) {
        if let "==" | "!=" = operator {
            let is_equal = self.value() == self.value();
            return self.process.values.push((is_equal == (operator == "==")).into());
        }
        let Some([left, right]) = self.integers() else { return };
        match calculate(left, operator, right) {
            Some(result) => self.push_integer(result),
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
                let mut predefined = PREDEFINED_CONSTANTS.into_iter();
                let (form, value) = predefined.find(|(known, _)| *known == name)?;
                self.reach(form);
                Some(value)
            }
        }
    }

    pub(super) fn is_constant(&self, expression: &Expr) -> bool {
        let scope = &self.process.scope;
        match expression {
            Expr::Number(_) => true,
            Expr::Load(place) => {
                matches!(scope.find(&place.name), None | Some(Binding::Constant(..)))
            }
            Expr::Binary(left, _, right) => self.is_constant(left) && self.is_constant(right),
            Expr::Call(name, arguments) => {
                matches!(name.as_str(), "min" | "max" | "abs")
                    && scope.routine(name).is_none()
                    && arguments.iter().all(|argument| self.is_constant(argument))
            }
        }
    }

    pub(super) fn evaluate(&mut self, expression: &'p Expr) {
        match expression {
            Expr::Number(number) => self.push_integer(*number),
            Expr::Load(place) => match self.fixed_value(&place.name) {
                Some(value) => self.push_integer(value),
                None => {
                    self.then_locate(place);
                    self.act(Action::Access(Access::Read));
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
                for (position, argument) in arguments.iter().enumerate() {
                    self.then_evaluate_argument(name, position, argument);
                }
                self.then(Task::Apply(Node(expression)));
            }
        }
    }

    fn then_evaluate_argument(&mut self, name: &str, position: usize, argument: &'p Expr) {
        let routine = self.process.scope.routine(name).map(|(routine, _)| routine);
        match (routine, argument) {
            (Some(routine), Expr::Load(place)) if routine.params[position].by_reference => {
                self.then_locate(place);
                let binding = self.process.scope.find(&place.name);
                let is_reference =
                    matches!(binding, Some(Binding::Reference(..) | Binding::HeapReference(..)));
                self.reach_if(is_reference, "a ref that is passed on");
                // A parameter that is passed on as it is has been checked already.
                if !place.path.is_empty() {
                    self.then(Task::CheckPlace);
                }
            }
            (None, Expr::Load(place)) if position < places_of(name) => self.then_locate(place),
            (None, Expr::Load(place)) if name == "len" => {
                self.then_locate(place);
                self.then(Task::FindArray);
            }
            (None, _) if name == "len" => {
                self.then_evaluate(argument);
                self.then(Task::Follow);
            }
            _ => self.then_evaluate(argument),
        }
    }

    pub(super) fn apply(&mut self, expression: &'p Expr) {
        match expression {
            Expr::Binary(_, operator, right) => {
                let left = self.truth();
                if left == (*operator == "or") {
                    self.process.values.push(left.into());
                } else {
                    self.then_evaluate(right);
                    self.then(Task::Number(0));
                    self.then(Task::Operate("!="));
                }
            }
            Expr::Call(name, _) => {
                if let Some((routine, home)) = self.process.scope.routine(name) {
                    self.call(routine, home);
                } else if let Some(record) = self.process.scope.record(name) {
                    self.make_record(record);
                } else {
                    self.call_predefined(name);
                }
            }
            Expr::Number(_) | Expr::Load(_) => unreachable!("it has no operands"),
        }
    }

    /// A procedure gives 0, which its caller drops.
    fn call(&mut self, routine: &'p Routine, home: Scope<'p>) {
        let way_back = self.way_back();
        self.process.scope = home;
        let result = self.allocate(&routine.name, Vec::new());
        self.bind(Binding::Variable(&routine.name, result.clone()));
        let references = routine.params.iter().filter(|param| param.by_reference).count();
        let places = self.process.places.split_off(self.process.places.len() - references);
        // The copies are stored from the first to the last, so the first value goes on top.
        let values = self.values(routine.params.len() - references);
        self.process.values.extend(values.into_iter().rev());
        let mut passed = 0;
        for param in &routine.params {
            if param.by_reference {
                self.bind_reference(&param.name, &places[passed], &places[..passed]);
                passed += 1;
            } else {
                let copy = self.allocate(&param.name, Vec::new());
                self.then(Task::Place(copy.clone()));
                self.act(Action::Access(Access::Write));
                self.bind(Binding::Variable(&param.name, copy));
            }
        }
        self.reach_if(!routine.block.declarations.is_empty(), "a var at the start of a routine");
        self.reach_if(self.process.open_blocks > 0, "a call in a block");
        self.then_enter(&routine.block, false);
        self.then(Task::Return(result));
        self.then(way_back);
    }

    fn bind_reference(&mut self, name: &'p str, place: &Location<'p>, others: &[Location<'p>]) {
        match place {
            Location::Declared(region) => {
                self.note_reference(region, others);
                self.bind(Binding::Reference(name, region.clone()));
            }
            Location::Part(object, part) => {
                let is_field = matches!(part, Part::Field(_));
                self.reach(if is_field { "a ref to a field" } else { "a ref to a heap element" });
                let holder = self.allocate(name, Vec::new());
                self.stack()[holder.first] = *object;
                self.bind(Binding::HeapReference(name, holder, *part));
            }
            Location::Whole(_) | Location::Bad { .. } => unreachable!("the place was checked"),
        }
    }

    fn note_reference(&mut self, place: &Region, others: &[Location]) {
        let is_alias =
            |other: &Location| matches!(other, Location::Declared(other) if other.overlaps(place));
        self.reach_if(others.iter().any(is_alias), "aliased refs");
        self.reach(match (place.name.contains('['), place.lengths.len()) {
            (false, 0) => "a ref to a scalar",
            (true, 0) => "a ref to an element",
            (true, _) => "a ref to a row",
            (false, 1) => "a ref to an array",
            (false, _) => "a ref to an array of arrays",
        });
    }

    fn make_record(&mut self, record: &'p Record) {
        let fields = self.values(record.fields.len());
        if fields.iter().any(|field| field.is_wide()) {
            self.reach("a wide integer for the heap");
            return self.act(Action::ERROR);
        }
        let reference = self.memory.heap.make(Kind::Record(Node(record)), fields);
        self.process.values.push(reference);
    }

    fn call_predefined(&mut self, name: &str) {
        let (form, action) = match name {
            "cas" => (Some("cas"), Action::Access(Access::Cas)),
            "exchange" => (Some("exchange"), Action::Access(Access::Exchange)),
            "fetch_add" => (Some("fetch_add"), Action::Access(Access::FetchAdd)),
            "try_lock" => (Some("try_lock"), Action::Access(Access::TryLock)),
            "pending" => (None, Action::Use(Operation::Pending)),
            "receive" => (None, Action::Use(Operation::Receive)),
            "len" => return self.len(),
            "choose" => return self.choose(),
            "free" => return self.call_procedure(Action::Use(Operation::Free)),
            "send" => return self.call_procedure(Action::Use(Operation::Send)),
            "cond_wait" => return self.call_procedure(Action::Use(Operation::Join)),
            "notify" => return self.call_procedure(Action::Notify),
            "notify_all" => return self.call_procedure(Action::NotifyAll),
            _ => {
                let result = self.call_without_step(name);
                return self.process.values.extend(result);
            }
        };
        self.notes.reached.extend(form);
        self.act(action);
    }

    fn call_procedure(&mut self, action: Action) {
        self.act(action);
        self.then(Task::Number(0));
    }

    fn len(&mut self) {
        self.reach("len");
        match self.place() {
            Location::Declared(region) => self.push_integer(region.lengths[0] as i64),
            Location::Whole(array) => {
                self.process.values.push(array);
                self.act(Action::Use(Operation::Length));
            }
            _ => self.act(Action::ERROR),
        }
    }

    fn choose(&mut self) {
        let Some([low, high]) = self.integers() else { return };
        self.reach_if(low > high, "an empty choose");
        self.act(if low > high { Action::ERROR } else { Action::Choose(low, high) });
    }

    /// There is no result if the process is to fail.
    fn call_without_step(&mut self, name: &str) -> Option<Value> {
        let (form, result) = match name {
            "min" => ("min", self.integers().map(|[a, b]| a.min(b))?),
            "max" => ("max", self.integers().map(|[a, b]| a.max(b))?),
            "abs" => ("abs", self.integer()?.wrapping_abs()),
            "array" => {
                let [length] = self.sizes(1)?[..] else { unreachable!() };
                return Some(self.memory.heap.make(Kind::Array, vec![Value::NIL; length]));
            }
            "channel" => {
                let [room] = self.sizes(1)?[..] else { unreachable!() };
                return Some(self.memory.heap.make(Kind::Channel { room }, Vec::new()));
            }
            _ => panic!("there is no routine `{name}`"),
        };
        self.reach(form);
        Some(Value::Integer(result))
    }
}
