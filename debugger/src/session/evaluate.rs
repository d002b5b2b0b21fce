//! Evaluating expressions in a frame.

use ebbvm_machine::{Binding, Content, FrameView, Location, Reference};

use super::display::{brief, element, fate, length, messages};
use super::expression::{Expression, Function, Operator, predefined};
use super::refusal::{Refusal, suggestion};

/// No array is as long as this. The length of one that does not exist now is not known.
pub(super) const MAX_INDEX: i64 = 1 << 60;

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

fn out_of_range(index: i64, length: i64) -> EvaluationError {
    error(format!("index {index} is out of range: the length is {length}"))
}

/// The first field of a record, or the length of an array. Its elements follow that.
pub(super) fn first_cell(object: Reference) -> Location {
    Location::whole(object).plus(1)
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

    /// Finds the variable, row, element or field that an expression names. Its object need not
    /// exist now.
    pub(super) fn resolve(&self, expression: &Expression) -> Evaluated<Binding> {
        match expression {
            Expression::Bound(_, binding) => Ok(*binding),
            Expression::Name(name) if self.constant(name).is_some() => {
                Err(error(format!("`{name}` is a constant")))
            }
            Expression::Name(name) => self.frame.find(name).ok_or_else(|| self.not_in_scope(name)),
            Expression::Index(array, index) => {
                self.element(self.value(array)?, self.number(index)?)
            }
            Expression::Field(object, name) => self.field(object, name).map(Binding::Cell),
            Expression::Number(_)
            | Expression::Object(_)
            | Expression::Binary(..)
            | Expression::Call(..) => Err(error("expected a variable, an element or a field")),
        }
    }

    fn element(&self, array: Content, index: i64) -> Evaluated<Binding> {
        if let Content::Freed(array) = array
            && array.is_array()
        {
            if !(0..MAX_INDEX).contains(&index) {
                return Err(error(format!("no array has an element with index {index}")));
            }
            return Ok(Binding::Cell(first_cell(array).plus(1 + index)));
        }
        element(self.frame.view, array, index).ok_or_else(|| match length(array) {
            Some(length) => out_of_range(index, length),
            None => error("only an array has elements"),
        })
    }

    fn field(&self, object: &Expression, name: &str) -> Evaluated<Location> {
        let bytecode = self.frame.view.bytecode();
        let is_hidden = |record: Reference| record.is_predefined(bytecode);
        let first = match self.value(object)? {
            Content::Object(first) if !first.object().is_some_and(is_hidden) => first,
            Content::Freed(record) if record.is_record() && !is_hidden(record) => {
                first_cell(record)
            }
            other if bytecode.features.heap => {
                let found = if other == Content::Number(0) {
                    "nil".into()
                } else {
                    brief(self.frame.view, other)
                };
                return Err(error(format!("{found} is not a record, and has no field `{name}`")));
            }
            _ => return Err(error(format!("only an object has a field `{name}`"))),
        };
        let (class, fields) = self.frame.view.object(first);
        match fields.iter().find(|(field, _)| *field == name) {
            Some((_, location)) => Ok(*location),
            None => Err(error(format!("`{class}` has no field `{name}`"))),
        }
    }

    /// The object with a name such as `Node#3`, whether or not it exists now.
    pub(super) fn object(&self, name: &str) -> Evaluated<Reference> {
        let bytecode = self.frame.view.bytecode();
        let (kind, number) = name.split_once('#').unwrap_or((name, ""));
        let named = |number| Reference::named(kind, number, bytecode);
        if named(1).is_none_or(|first| !bytecode.features.heap || first.is_predefined(bytecode)) {
            let records = bytecode.classes.iter().filter(|class| !class.predefined);
            let kinds = records.map(|class| class.name.as_str()).chain(["array", "Channel"]);
            let hint = suggestion(kind, kinds.filter(|known| *known != kind));
            return Err(error(format!("the program makes no numbered `{kind}`{hint}")));
        }
        let object = number.parse().ok().and_then(named);
        object.ok_or_else(|| error(format!("expected a number from 1 after `{kind}#`")))
    }

    /// What a reference leads to. An object that is yet to be made is like a freed one.
    pub(super) fn follow(&self, object: Reference) -> Content {
        match self.frame.view.decode(object.word()) {
            Content::Number(_) => Content::Freed(object),
            content => content,
        }
    }

    /// The value of an element. Those of a channel are its values, oldest first.
    fn indexed_value(&self, container: &Expression, index: &Expression) -> Evaluated<Content> {
        let container = self.value(container)?;
        let index = self.number(index)?;
        let Content::Channel(channel) = container else {
            return self.read(self.element(container, index)?);
        };
        let messages = messages(self.frame.view, channel);
        let message = usize::try_from(index).ok().and_then(|index| messages.get(index));
        message.copied().ok_or_else(|| out_of_range(index, messages.len() as i64))
    }

    #[cold]
    fn unreadable(&self, location: Location) -> EvaluationError {
        match location.object() {
            Some(object) => self.missing(object),
            None => error("it names a variable of another process"),
        }
    }

    fn missing(&self, object: Reference) -> EvaluationError {
        let view = self.frame.view;
        let verb = if view.grave(object).is_some() { "was " } else { "" };
        error(format!("{} {verb}{}", object.name(view.bytecode()), fate(view, object)))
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
                _ => self.frame.view.read(location).ok_or_else(|| self.unreadable(location)),
            },
        }
    }

    #[inline]
    pub(super) fn value(&self, expression: &Expression) -> Evaluated<Content> {
        match expression {
            Expression::Number(number) => Ok(Content::Number(*number)),
            Expression::Bound(_, binding) => self.read(*binding),
            Expression::Object(name) => Ok(self.follow(self.object(name)?)),
            Expression::Index(container, index) => self.indexed_value(container, index),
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
            Function::Len => match self.value(&arguments[0])? {
                Content::Freed(object) => Err(self.missing(object)),
                value => length(value).ok_or_else(|| error("only an array has a length")),
            },
            Function::Pending => match self.value(&arguments[0])? {
                Content::Freed(object) => Err(self.missing(object)),
                Content::Channel(channel) => Ok(messages(self.frame.view, channel).len() as i64),
                _ => Err(error("only a channel has pending values")),
            },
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
