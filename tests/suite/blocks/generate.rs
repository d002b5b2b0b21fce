//! Programs that compile and end. They may still fail or deadlock.
//!
//! Few names are used, so that shadowing is common. Each routine counts a `depth` down, and each
//! `while` loop counts a `pass` up; nothing else assigns those.

use proptest::prelude::*;

use super::*;
use crate::support::Dice;

pub(crate) fn programs(parallel: bool) -> impl Strategy<Value = Block> {
    prop::collection::vec(any::<u8>(), 20..500).prop_map(move |choices| {
        let mut generator = Generator { dice: Dice(choices.into_iter()), parallel, routines: 0 };
        let scope = Scope { writable: vec!["x".into()], ..Scope::default() };
        generator.block(&scope, 3, true)
    })
}

#[derive(Clone, Default)]
struct Scope {
    writable: Vec<Name>,
    counters: Vec<Name>,
    arrays: Vec<Name>,
    /// A name, whether it is a function, and its parameters besides `depth`.
    routines: Vec<(Name, bool, usize)>,
    in_routine: bool,
}

struct Generator {
    dice: Dice,
    parallel: bool,
    routines: usize,
}

fn variable(name: &str) -> Expr {
    Expr::Load(Place(name.into(), None))
}

fn binary(left: Expr, operator: &'static str, right: Expr) -> Expr {
    Expr::Binary(Box::new(left), operator, Box::new(right))
}

impl Generator {
    fn block(&mut self, outer: &Scope, depth: usize, outermost: bool) -> Block {
        let mut block = Block::default();
        let mut scope = outer.clone();
        for name in ["x", "y", "z"] {
            let first = outermost && name == "x";
            if first || self.dice.below(2) == 1 {
                let value = (!first && self.dice.below(2) == 1).then(|| self.expression(&scope, 1));
                block.scalars.push((name.into(), value));
                scope.writable.push(name.into());
            }
        }
        block.arrays.extend((self.dice.below(3) == 1).then(|| self.dice.pick(&["a", "b"]).into()));
        scope.arrays.extend(block.arrays.clone());
        let known = scope.routines.len();
        for _ in 0..self.dice.below(depth.max(1)) {
            self.routines += 1;
            scope.routines.push((
                format!("r{}", self.routines),
                self.dice.below(3) > 0,
                self.dice.below(3),
            ));
        }
        for (name, function, count) in scope.routines[known..].iter().cloned() {
            let params: Vec<Name> =
                ["depth", "y", "q"][..=count].iter().map(|name| name.to_string()).collect();
            let mut inner = Scope { in_routine: true, ..scope.clone() };
            inner
                .writable
                .extend(params[1..].iter().cloned().chain(function.then(|| name.clone())));
            let mut body = self.statements(&inner, depth - 1);
            body.extend(
                function
                    .then(|| Stmt::Assign(Place(name.clone(), None), self.expression(&inner, 2))),
            );
            let body =
                vec![Stmt::If(binary(variable("depth"), ">", Expr::Number(0)), body, vec![])];
            block.routines.push(Routine { name, function, params, body });
        }
        block.body = self.statements(&scope, depth);
        if outermost && self.parallel {
            block
                .body
                .push(Stmt::Par(vec![self.statements(&scope, 1), self.statements(&scope, 1)]));
        }
        block
    }

    fn statements(&mut self, scope: &Scope, depth: usize) -> Vec<Stmt> {
        (0..=self.dice.below(3)).flat_map(|_| self.statement(scope, depth)).collect()
    }

    fn statement(&mut self, scope: &Scope, depth: usize) -> Vec<Stmt> {
        let inner = depth.saturating_sub(1);
        vec![match self.dice.below(if depth == 0 { 8 } else { 20 }) {
            4 if self.dice.below(4) == 1 => Stmt::Assert(self.expression(scope, 1)),
            5 => Stmt::Print((0..self.dice.below(4)).map(|_| self.expression(scope, 1)).collect()),
            6 if let Some((name, arguments)) = self.call(scope, false, 1) => {
                Stmt::Call(name, arguments)
            }
            7 if self.dice.below(3) == 1 => Stmt::Sync(
                self.dice.pick(&["signal", "wait", "lock", "unlock"]),
                self.place(scope, 1),
            ),
            8 | 9 => Stmt::If(self.expression(scope, 2), self.statements(scope, inner), {
                if self.dice.below(2) == 1 { self.statements(scope, inner) } else { vec![] }
            }),
            10 | 11 => Stmt::Block(self.block(scope, inner, false)),
            12 => self.repeat(scope, inner),
            kind @ 13..=15 => {
                let name = self.dice.pick(&["i", "j"]).to_string();
                let bound = Expr::Number(3);
                let first = Expr::Number(self.dice.below(2) as i64);
                let last = binary(self.expression(scope, 1), "%", bound);
                let mut scope = scope.clone();
                scope.counters.push(name.clone());
                let make = if kind == 15 && self.parallel { Stmt::Each } else { Stmt::For };
                make(name, first, last, self.statements(&scope, inner))
            }
            16..=18 if self.parallel => Stmt::Par(
                (0..2 + self.dice.below(2)).map(|_| self.statements(scope, inner)).collect(),
            ),
            19 => {
                let name = if self.dice.below(2) == 0 { "mutex" } else { "x" };
                let lock = || Place(name.into(), None);
                let mut body = || {
                    let inside = self.statements(scope, inner);
                    [vec![Stmt::Sync("lock", lock())], inside, vec![Stmt::Sync("unlock", lock())]]
                        .concat()
                };
                let first = body();
                let second = body();
                let body = if self.parallel { vec![Stmt::Par(vec![first, second])] } else { first };
                Stmt::Block(Block { scalars: vec![(name.into(), None)], body, ..Block::default() })
            }
            _ => Stmt::Assign(self.place(scope, 1), self.expression(scope, 2)),
        }]
    }

    fn repeat(&mut self, scope: &Scope, depth: usize) -> Stmt {
        let test = binary(
            binary(variable("pass"), "<", Expr::Number(3)),
            "and",
            self.expression(scope, 1),
        );
        let mut body = self.statements(scope, depth);
        body.push(Stmt::Assign(
            Place("pass".into(), None),
            binary(variable("pass"), "+", Expr::Number(1)),
        ));
        let scalars = vec![("pass".into(), None)];
        Stmt::Block(Block { scalars, body: vec![Stmt::While(test, body)], ..Block::default() })
    }

    fn place(&mut self, scope: &Scope, depth: usize) -> Place {
        if scope.arrays.is_empty() || self.dice.below(3) != 1 {
            return Place(self.dice.pick(&scope.writable), None);
        }
        let index = match self.dice.below(12) {
            11 => self.expression(scope, depth),
            // Sums and products in an index are fused with the load.
            9 | 10 => {
                let bit = |generator: &mut Self| {
                    binary(generator.expression(scope, 0), "!=", Expr::Number(0))
                };
                let first = if self.dice.below(2) == 0 {
                    bit(self)
                } else {
                    binary(bit(self), "*", bit(self))
                };
                binary(
                    first,
                    self.dice.pick(&["+", "+", "-"]),
                    self.dice.pick(
                        &scope
                            .counters
                            .iter()
                            .map(|name| variable(name))
                            .chain([Expr::Number(1)])
                            .collect::<Vec<_>>(),
                    ),
                )
            }
            7..9 => binary(self.expression(scope, depth), "!=", Expr::Number(0)),
            choice => Expr::Number(choice as i64 % ARRAY_LENGTH),
        };
        Place(self.dice.pick(&scope.arrays), Some(Box::new(index)))
    }

    fn call(&mut self, scope: &Scope, function: bool, depth: usize) -> Option<(Name, Vec<Expr>)> {
        let fitting: Vec<_> =
            scope.routines.iter().filter(|routine| routine.1 || !function).collect();
        let (name, _, count) = fitting.get(self.dice.below(fitting.len().max(1)))?;
        let left = if scope.in_routine {
            binary(variable("depth"), "-", Expr::Number(1))
        } else {
            Expr::Number(2)
        };
        Some((
            name.clone(),
            [left].into_iter().chain((0..*count).map(|_| self.expression(scope, depth))).collect(),
        ))
    }

    fn expression(&mut self, scope: &Scope, depth: usize) -> Expr {
        let inner = depth.saturating_sub(1);
        match self.dice.below(if depth == 0 { 4 } else { 14 }) {
            0 => Expr::Number(self.dice.pick(&[
                1,
                2,
                3,
                0,
                -1,
                4,
                7,
                -8,
                1000,
                1 << 40,
                i64::MAX,
                i64::MIN,
            ])),
            1 if !scope.counters.is_empty() => variable(&self.dice.pick(&scope.counters)),
            1..=3 if depth == 0 => variable(&self.dice.pick(&scope.writable)),
            1..=4 => Expr::Load(self.place(scope, inner)),
            5 => {
                Expr::Unary(self.dice.pick(&["-", "not"]), Box::new(self.expression(scope, inner)))
            }
            6 | 7 if let Some((name, arguments)) = self.call(scope, true, inner) => {
                Expr::Call(name, arguments)
            }
            // The call may assign the variable that was read before it.
            9 if let Some((name, arguments)) = self.call(scope, true, 0) => {
                binary(variable(&self.dice.pick(&scope.writable)), "-", Expr::Call(name, arguments))
            }
            8 if self.dice.below(4) > 0 => {
                let divisor =
                    Expr::Number(self.dice.pick(&[2, 3, -1, 8, 7, -5, 1, 1000003, i64::MIN]));
                binary(self.expression(scope, inner), self.dice.pick(&["/", "%"]), divisor)
            }
            8 => binary(
                self.expression(scope, inner),
                self.dice.pick(&["/", "%"]),
                self.expression(scope, inner),
            ),
            _ => {
                let operators =
                    ["+", "+", "+", "-", "-", "*", "==", "!=", "<", "<=", ">", ">=", "and", "or"];
                binary(
                    self.expression(scope, inner),
                    self.dice.pick(&operators),
                    self.expression(scope, inner),
                )
            }
        }
    }
}
