//! Evaluating expressions in a frame.

use ebbvm_machine::{Binding, Content, FrameView, Location};

use super::display::{brief, element, length};
use super::expression::{Expression, Function, Operator, locations_in, predefined};
use super::refusal::{Refusal, suggestion};

/// Why an expression has no value. It is kept small, because the condition of a watchpoint may be
/// evaluated at every store.
#[derive(Debug)]
pub(super) struct EvaluationError {
    pub(super) message: Box<str>,
}

impl From<EvaluationError> for Refusal {
    fn from(error: EvaluationError) -> Self {
        Refusal::Mistake(error.message.into())
    }
}

type Evaluated<T> = Result<T, EvaluationError>;

#[cold]
fn error(message: impl Into<Box<str>>) -> EvaluationError {
    EvaluationError { message: message.into() }
}

pub(super) struct Evaluator<'a> {
    pub(super) frame: FrameView<'a>,
    /// A location that is taken to hold this content, whatever is in memory. It lets a condition
    /// see the value of a store that has just been undone.
    pub(super) assumed: Option<(Location, Content)>,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(frame: FrameView<'a>) -> Self {
        Evaluator { frame, assumed: None }
    }

    /// Ties each name that is in scope to the variable or constant that it stands for in this frame.
    pub(super) fn bind_names(&self, expression: &mut Expression) {
        expression.visit_names(&mut |leaf| {
            let Expression::Name(name) = leaf else { return };
            if let Some(value) = self.constant(name) {
                *leaf = Expression::Number(value);
            } else if let Some(binding) = self.frame.find(name) {
                *leaf = Expression::Bound(name.as_str().into(), binding);
            }
        });
    }

    /// The value of a name that stands for a declared or a predefined constant.
    fn constant(&self, name: &str) -> Option<i64> {
        let unhidden = || predefined(name).filter(|_| self.frame.find(name).is_none());
        self.frame.constant(name).or_else(unhidden)
    }

    /// Finds the variable, row, element or field that an expression names.
    pub(super) fn resolve(&self, expression: &Expression) -> Evaluated<Binding> {
        match expression {
            Expression::Bound(_, binding) => Ok(*binding),
            Expression::Name(name) if self.constant(name).is_some() => {
                Err(error(format!("`{name}` is a constant")))
            }
            Expression::Name(name) => self.frame.find(name).ok_or_else(|| self.not_in_scope(name)),
            Expression::Index(array, index) => self.element(array, index),
            Expression::Field(object, name) => self.field(object, name).map(Binding::Cell),
            Expression::Number(_) | Expression::Binary(..) | Expression::Call(..) => {
                Err(error("expected a variable, an element or a field"))
            }
        }
    }

    fn element(&self, array: &Expression, index: &Expression) -> Evaluated<Binding> {
        let array = self.value(array)?;
        let index = self.number(index)?;
        element(self.frame.view, array, index).ok_or_else(|| match length(array) {
            Some(length) => error(format!("index {index} is out of range: the length is {length}")),
            None => error("only an array has elements"),
        })
    }

    fn field(&self, object: &Expression, name: &str) -> Evaluated<Location> {
        let Content::Object(first) = self.value(object)? else {
            return Err(error(format!("only an object has a field `{name}`")));
        };
        let (class, fields) = self.frame.view.object(first);
        match fields.iter().find(|(field, _)| *field == name) {
            Some((_, location)) => Ok(*location),
            None => Err(error(format!("`{class}` has no field `{name}`"))),
        }
    }

    fn not_in_scope(&self, name: &str) -> EvaluationError {
        let in_scope = self.frame.locals().into_iter().chain(self.frame.surroundings());
        let hint = suggestion(name, in_scope.map(|(name, _)| name));
        error(format!("`{name}` is not in scope here{hint}"))
    }

    #[inline]
    pub(super) fn read(&self, binding: Binding) -> Evaluated<Content> {
        match binding {
            Binding::Array(first, length) => Ok(Content::Array(first, length)),
            Binding::Grid(grid) => Ok(Content::Grid(grid)),
            Binding::Cell(location) => match self.assumed {
                Some((assumed, content)) if location == assumed => Ok(content),
                _ => {
                    let content = self.frame.view.read(location);
                    content.ok_or_else(|| error("it names a variable of another process"))
                }
            },
        }
    }

    #[inline]
    pub(super) fn value(&self, expression: &Expression) -> Evaluated<Content> {
        match expression {
            Expression::Number(number) => Ok(Content::Number(*number)),
            Expression::Bound(_, binding) => self.read(*binding),
            Expression::Binary(operator, operands) => {
                self.binary(*operator, operands).map(Content::Number)
            }
            Expression::Call(function, arguments) => {
                self.call(*function, arguments).map(Content::Number)
            }
            Expression::Name(name) if let Some(value) = self.constant(name) => {
                Ok(Content::Number(value))
            }
            Expression::Name(name)
                if name == "this"
                    && let Some(this) = self.frame.this() =>
            {
                Ok(this)
            }
            _ => self.read(self.resolve(expression)?),
        }
    }

    /// Whether a condition is true, which every value but 0 is.
    #[inline]
    pub(super) fn holds(&self, condition: &Expression) -> Evaluated<bool> {
        Ok(self.value(condition)? != Content::Number(0))
    }

    #[inline]
    pub(super) fn number(&self, expression: &Expression) -> Evaluated<i64> {
        match self.value(expression)? {
            Content::Number(number) => Ok(number),
            _ => Err(error("expected an integer, but found an array or an object")),
        }
    }

    fn call(&self, function: Function, arguments: &[Expression]) -> Evaluated<i64> {
        let name = function.name();
        let units = &self.frame.view.bytecode().units;
        if units.iter().any(|unit| unit.name.as_deref() == Some(name)) {
            return Err(error(format!("the debugger does not call the program's own `{name}`")));
        }
        let argument = |position: usize| self.number(&arguments[position]);
        match function {
            Function::Min => Ok(argument(0)?.min(argument(1)?)),
            Function::Max => Ok(argument(0)?.max(argument(1)?)),
            Function::Abs => Ok(argument(0)?.wrapping_abs()),
            Function::Len => length(self.value(&arguments[0])?)
                .ok_or_else(|| error("only an array has a length")),
        }
    }

    fn binary(&self, operator: Operator, [left, right]: &[Expression; 2]) -> Evaluated<i64> {
        use Operator::*;
        // These four take arrays and objects as well as integers.
        match operator {
            Or => return Ok((self.holds(left)? || self.holds(right)?).into()),
            And => return Ok((self.holds(left)? && self.holds(right)?).into()),
            Eq => return Ok((self.value(left)? == self.value(right)?).into()),
            Ne => return Ok((self.value(left)? != self.value(right)?).into()),
            _ => {}
        }
        let left = self.number(left)?;
        let right = self.number(right)?;
        Ok(match operator {
            Div | Rem if right == 0 => return Err(error("division by zero")),
            Lt => (left < right).into(),
            Le => (left <= right).into(),
            Gt => (left > right).into(),
            Ge => (left >= right).into(),
            BitOr => left | right,
            Xor => left ^ right,
            BitAnd => left & right,
            Add => left.wrapping_add(right),
            Sub => left.wrapping_sub(right),
            Mul => left.wrapping_mul(right),
            Div => left.wrapping_div(right),
            Rem => left.wrapping_rem(right),
            Or | And | Eq | Ne => unreachable!("these have returned"),
        })
    }
}

/// The text and the value of each location and declared constant that a piece of source names, once
/// each. Those that have no value in this frame are left out.
pub(super) fn values_named_in<'s>(source: &'s str, frame: FrameView) -> Vec<(&'s str, String)> {
    let mut values = Vec::new();
    for (name, location) in locations_in(source) {
        let is_literal = predefined(name).is_some() && frame.find(name).is_none();
        if !is_literal
            && let Ok(value) = Evaluator::new(frame).value(&location)
            && values.iter().all(|(known, _)| *known != name)
        {
            values.push((name, brief(frame.view, value)));
        }
    }
    values
}

/// The variable of a location's text, such as `a` for `a[i]`.
pub(super) fn variable_of(location: &str) -> &str {
    location.split('[').next().unwrap_or(location).trim_end()
}
