//! The meaning of a sequential program, straight from the manual.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use serde_json::{Map, Value, json};

use super::*;

/// How a program ends.
pub(crate) struct Expected {
    pub(crate) status: &'static str,
    pub(crate) vars: Value,
    pub(crate) output: String,
    /// Each store's variable, old value and new value.
    pub(crate) stores: Vec<(String, i64, i64)>,
}

#[derive(Default)]
struct Scope<'p> {
    cells: RefCell<HashMap<&'p str, Vec<i64>>>,
    routines: &'p [Routine],
    outer: Option<Rc<Scope<'p>>>,
}

type Env<'p> = Rc<Scope<'p>>;
type Ran<T> = Result<T, &'static str>;

#[derive(Default)]
struct Evaluator {
    output: String,
    stores: Vec<(String, i64, i64)>,
}

pub(crate) fn evaluate(program: &Block) -> Expected {
    let mut evaluator = Evaluator::default();
    let (status, vars) = match evaluator.block(program, None) {
        Err(status) => (status, Map::new()),
        Ok(scope) => {
            let cells = scope.cells.borrow();
            let scalars =
                program.scalars.iter().map(|(name, _)| (name.clone(), json!(cells[&**name][0])));
            let arrays = program.arrays.iter().map(|name| (name.clone(), json!(cells[&**name])));
            ("finished", scalars.chain(arrays).collect())
        }
    };
    Expected { status, vars: vars.into(), output: evaluator.output, stores: evaluator.stores }
}

fn scopes<'a, 'p>(env: &'a Env<'p>) -> impl Iterator<Item = &'a Env<'p>> {
    std::iter::successors(Some(env), |scope| scope.outer.as_ref())
}

fn within<'p>(outer: &Env<'p>, cells: impl IntoIterator<Item = (&'p str, i64)>) -> Env<'p> {
    let cells = RefCell::new(cells.into_iter().map(|(name, value)| (name, vec![value])).collect());
    Rc::new(Scope { cells, routines: &[], outer: Some(outer.clone()) })
}

impl Evaluator {
    fn block<'p>(&mut self, block: &'p Block, outer: Option<&Env<'p>>) -> Ran<Env<'p>> {
        let env =
            Rc::new(Scope { routines: &block.routines, outer: outer.cloned(), ..Scope::default() });
        for (name, value) in &block.scalars {
            let value = value.as_ref().map(|value| self.value(value, &env)).transpose()?;
            self.stores
                .extend(value.filter(|_| outer.is_some()).map(|value| (name.clone(), 0, value)));
            env.cells.borrow_mut().insert(name, vec![value.unwrap_or(0)]);
        }
        for name in &block.arrays {
            env.cells.borrow_mut().insert(name, vec![0; ARRAY_LENGTH as usize]);
        }
        self.run(&block.body, &env).map(|()| env)
    }

    fn index<'p>(&mut self, place: &'p Place, env: &Env<'p>) -> Ran<Option<i64>> {
        place.1.as_ref().map(|index| self.value(index, env)).transpose()
    }

    /// Gives the cell's value, and then stores `change` of it if that is something.
    fn access(
        &mut self,
        name: &str,
        index: Option<i64>,
        env: &Env,
        change: impl Fn(i64) -> Option<i64>,
    ) -> Ran<i64> {
        let home = scopes(env).find(|scope| scope.cells.borrow().contains_key(name)).unwrap();
        let mut cells = home.cells.borrow_mut();
        let cell =
            cells.get_mut(name).unwrap().get_mut(index.unwrap_or(0) as usize).ok_or("error")?;
        let old = *cell;
        if let Some(new) = change(old) {
            *cell = new;
            self.stores.push((
                index.map_or(name.into(), |index| format!("{name}[{index}]")),
                old,
                new,
            ));
        }
        Ok(old)
    }

    fn run<'p>(&mut self, statements: &'p [Stmt], env: &Env<'p>) -> Ran<()> {
        statements.iter().try_for_each(|statement| self.statement(statement, env))
    }

    fn statement<'p>(&mut self, statement: &'p Stmt, env: &Env<'p>) -> Ran<()> {
        match statement {
            Stmt::Assign(place, value) => {
                let index = self.index(place, env)?;
                let value = self.value(value, env)?;
                self.access(&place.0, index, env, |_| Some(value))?;
            }
            Stmt::Block(block) => drop(self.block(block, Some(env))?),
            Stmt::If(test, yes, no) => {
                let chosen = if self.value(test, env)? != 0 { yes } else { no };
                self.run(chosen, env)?;
            }
            Stmt::While(test, body) => {
                while self.value(test, env)? != 0 {
                    self.run(body, env)?;
                }
            }
            Stmt::For(name, first, last, body) => {
                for counter in self.value(first, env)?..=self.value(last, env)? {
                    self.run(body, &within(env, [(name.as_str(), counter)]))?;
                }
            }
            Stmt::Call(name, arguments) => drop(self.call(name, arguments, env)?),
            Stmt::Print(values) => {
                let line = joined(&self.values(values, env)?, " ");
                self.output += &(line + "\n");
            }
            Stmt::Assert(test) if self.value(test, env)? == 0 => return Err("assertion"),
            Stmt::Assert(_) => {}
            Stmt::Sync(operation, place) => {
                let change = |old: i64| match *operation {
                    "lock" => (old == 0).then_some(1),
                    "unlock" => Some(0),
                    "wait" => (old > 0).then(|| old - 1),
                    _ => Some(old.wrapping_add(1)),
                };
                let index = self.index(place, env)?;
                match self.access(&place.0, index, env, change)? {
                    0 if *operation == "unlock" => return Err("error"),
                    old if change(old).is_none() => return Err("deadlock"),
                    _ => {}
                }
            }
            Stmt::Par(_) | Stmt::Each(..) => unreachable!("only sequential programs are evaluated"),
        }
        Ok(())
    }

    fn values<'p>(&mut self, expressions: &'p [Expr], env: &Env<'p>) -> Ran<Vec<i64>> {
        expressions.iter().map(|expression| self.value(expression, env)).collect()
    }

    fn call<'p>(&mut self, name: &'p str, arguments: &'p [Expr], env: &Env<'p>) -> Ran<i64> {
        let arguments = self.values(arguments, env)?;
        let declared = |scope: &Env<'p>| {
            Some((scope.clone(), scope.routines.iter().find(|routine| routine.name == name)?))
        };
        let (home, routine) = scopes(env).find_map(declared).unwrap();
        let bound = || routine.params.iter().map(String::as_str).zip(arguments.iter().copied());
        self.stores.extend(bound().map(|(param, value)| (param.into(), 0, value)));
        let frame = within(&home, bound().chain([(name, 0)]));
        self.run(&routine.body, &frame)?;
        self.access(name, None, &frame, |_| None)
    }

    fn value<'p>(&mut self, expression: &'p Expr, env: &Env<'p>) -> Ran<i64> {
        Ok(match expression {
            Expr::Number(number) => *number,
            Expr::Load(place) => {
                let index = self.index(place, env)?;
                self.access(&place.0, index, env, |_| None)?
            }
            Expr::Unary("-", inner) => self.value(inner, env)?.wrapping_neg(),
            Expr::Unary(_, inner) => (self.value(inner, env)? == 0).into(),
            Expr::Call(name, arguments) => self.call(name, arguments, env)?,
            Expr::Binary(a, "and", b) => {
                (self.value(a, env)? != 0 && self.value(b, env)? != 0).into()
            }
            Expr::Binary(a, "or", b) => {
                (self.value(a, env)? != 0 || self.value(b, env)? != 0).into()
            }
            Expr::Binary(a, operator, b) => {
                match (self.value(a, env)?, *operator, self.value(b, env)?) {
                    (a, "+", b) => a.wrapping_add(b),
                    (a, "-", b) => a.wrapping_sub(b),
                    (a, "*", b) => a.wrapping_mul(b),
                    (_, "/" | "%", 0) => return Err("error"),
                    (a, "/", b) => a.wrapping_div(b),
                    (a, "%", b) => a.wrapping_rem(b),
                    (a, "==", b) => (a == b).into(),
                    (a, "!=", b) => (a != b).into(),
                    (a, "<", b) => (a < b).into(),
                    (a, "<=", b) => (a <= b).into(),
                    (a, ">", b) => (a > b).into(),
                    (a, _, b) => (a >= b).into(),
                }
            }
        })
    }
}
