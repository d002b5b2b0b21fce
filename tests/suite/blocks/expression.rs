//! Places, calls and expressions.

use super::generator::{Generator, Routine, Scope};

const NUMBERS: [i64; 12] = [1, 2, 3, 0, -1, 4, 7, -8, 1000, 1 << 40, i64::MAX, i64::MIN];
const DIVISORS: [i64; 9] = [2, 3, -1, 8, 7, -5, 1, 1000003, i64::MIN];
const OPERATORS: [&str; 14] =
    ["+", "+", "+", "-", "-", "*", "==", "!=", "<", "<=", ">", ">=", "and", "or"];

impl Generator {
    /// A place that takes `rank` more subscripts, if there is one.
    fn place_of_rank(&mut self, scope: &Scope, rank: usize, depth: usize) -> Option<String> {
        let ranks = (rank..3).filter(|rank| !scope.variables[*rank].is_empty());
        let ranks: Vec<usize> = ranks.collect();
        let whole = if self.one_in(2) { ranks.get(self.dice.below(3)) } else { None };
        let whole = *whole.or(ranks.first())?;
        let mut place = self.dice.pick(&scope.variables[whole]);
        for _ in rank..whole {
            place += &format!("[{}]", self.index(scope, depth));
        }
        Some(place)
    }

    pub(super) fn place(&mut self, scope: &Scope, depth: usize) -> String {
        self.place_of_rank(scope, 0, depth).expect("`x` is always there")
    }

    pub(super) fn index(&mut self, scope: &Scope, depth: usize) -> String {
        match self.dice.below(24) {
            23 => self.expression(scope, depth),
            // Sums and products in an index are fused with the load.
            19.. => {
                let mut first = format!("({} != 0)", self.expression(scope, 0));
                if self.one_in(2) {
                    first += &format!(" * ({} != 0)", self.expression(scope, 0));
                }
                let operator = self.dice.pick(&["+", "+", "+", "-"]);
                let second = self.dice.pick(&[&scope.counters[..], &["1"]].concat());
                format!("{first} {operator} {second}")
            }
            14.. => format!("{} != 0", self.expression(scope, depth)),
            roll => (roll % 3).to_string(),
        }
    }

    pub(super) fn call(&mut self, scope: &Scope, has_result: bool, depth: usize) -> Option<String> {
        let fits = |routine: &&Routine| routine.is_function || !has_result;
        let fitting: Vec<&Routine> = scope.routines.iter().filter(fits).collect();
        let routine = fitting.get(self.dice.below(fitting.len().max(1)))?;
        let mut arguments = vec![if scope.in_routine { "depth - 1" } else { "2" }.to_string()];
        for param in &routine.params {
            arguments.push(match param.rank {
                Some(rank) => self.place_of_rank(scope, rank, depth)?,
                None => self.expression(scope, depth),
            });
        }
        Some(format!("{}({})", routine.name, arguments.join(", ")))
    }

    /// A call of `cas` or the like.
    pub(super) fn modification(&mut self, scope: &Scope, depth: usize) -> String {
        let place = self.place(scope, depth);
        let [first, second] = [(); 2].map(|()| self.expression(scope, depth));
        match self.dice.below(5) {
            0 => format!("fetch_add({place}, {first})"),
            1 => format!("exchange({place}, {first})"),
            2 => format!("try_lock({place})"),
            3 => format!("cas({place}, 0, {second})"),
            _ => format!("cas({place}, {first}, {second})"),
        }
    }

    /// An expression that the compiler can work out.
    pub(super) fn constant(&mut self, scope: &Scope, depth: usize) -> String {
        let inner = depth.saturating_sub(1);
        match self.dice.below(if depth == 0 { 8 } else { 14 }) {
            5 => self.dice.pick(&["true", "false", "nil"]).into(),
            6 | 7 if !scope.constants.is_empty() => self.dice.pick(&scope.constants).into(),
            8.. => {
                let operands = [(); 2].map(|()| self.constant(scope, inner));
                self.operation(operands)
            }
            _ => self.number().to_string(),
        }
    }

    /// The last two numbers do not fit on the heap.
    fn number(&mut self) -> i64 {
        self.dice.pick(&NUMBERS[..NUMBERS.len() - if self.has_heap { 2 } else { 0 }])
    }

    /// An operation that cannot fail. It may use only the first operand.
    fn operation(&mut self, [left, right]: [String; 2]) -> String {
        match self.dice.below(12) {
            11 => format!("{}({left}, {right})", self.dice.pick(&["min", "max"])),
            10 => format!("{}{left})", self.dice.pick(&["(- ", "(not ", "abs("])),
            9 => format!("({left} {} {})", self.dice.pick(&["/", "%"]), self.dice.pick(&DIVISORS)),
            // Without parentheses in between, the operators make one chain.
            8 => {
                let inner = self.dice.pick(&["+", "-", "*"]);
                let outer = self.dice.pick(&["+", "-"]);
                format!("({left} {inner} {} {outer} {right})", self.number())
            }
            _ => format!("({left} {} {right})", self.dice.pick(&OPERATORS)),
        }
    }

    pub(super) fn expression(&mut self, scope: &Scope, depth: usize) -> String {
        let inner = depth.saturating_sub(1);
        if depth > 0 && self.has_heap && self.one_in(8) {
            return self.heap_expression(scope, inner);
        }
        match self.dice.below(if depth == 0 { 4 } else { 18 }) {
            0 => self.constant(scope, 0),
            1 if !scope.counters.is_empty() => self.dice.pick(&scope.counters).into(),
            1..=3 if depth == 0 => self.dice.pick(&scope.variables[0]),
            1..=4 => self.place(scope, inner),
            5 if self.one_in(3) => self.choice(scope),
            6 | 7 if let Some(call) = self.call(scope, true, inner) => call,
            // The call may assign the variable that was read before it.
            8 if let Some(call) = self.call(scope, true, 0) => {
                format!("({} - {call})", self.dice.pick(&scope.variables[0]))
            }
            9 if self.one_in(4) => {
                let [left, right] = [(); 2].map(|()| self.expression(scope, inner));
                format!("({left} {} {right})", self.dice.pick(&["/", "%"]))
            }
            10 => self.modification(scope, inner),
            11 if let rank = 1 + self.dice.below(2)
                && let Some(array) = self.place_of_rank(scope, rank, inner) =>
            {
                format!("len({array})")
            }
            _ => {
                let operands = [(); 2].map(|()| self.expression(scope, inner));
                self.operation(operands)
            }
        }
    }

    fn choice(&mut self, scope: &Scope) -> String {
        if self.one_in(4) {
            format!("choose(0, {} % 3 - 1)", self.expression(scope, 0))
        } else {
            self.dice.pick(&["choose(0, 1)", "choose(-1, 0)", "choose(2, 2)"]).into()
        }
    }
}
