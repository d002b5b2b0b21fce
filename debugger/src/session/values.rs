//! Evaluating expressions in a frame, and showing values.

use ebbvm_compiler::syntax::nearest;
use ebbvm_machine::{Binding, Content, FrameView, Location, ProcessView};

use super::expression::{Expr, Operator};

/// A value is shown to this depth, and with so many elements and fields in all.
const DEPTH: usize = 3;
const MOST_PARTS: usize = 200;

#[derive(Debug)]
pub(super) struct Mistake(pub(super) Box<str>);

#[cold]
fn mistake<T>(message: impl Into<String>) -> Result<T, Mistake> {
    Err(Mistake(message.into().into()))
}

/// The end of a message about an unknown word, if a known one is near it.
pub(super) fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    nearest(word, known).map_or(String::new(), |near| format!("; did you mean `{near}`?"))
}

pub(super) struct Scope<'a> {
    pub(super) frame: FrameView<'a>,
    /// A cell to take as holding this, as it did before its store was undone.
    pub(super) assumed: Option<(Location, Content)>,
}

impl<'a> Scope<'a> {
    pub(super) fn of(frame: FrameView<'a>) -> Self {
        Scope { frame, assumed: None }
    }

    /// Ties each name that is in scope to what it stands for here.
    pub(super) fn bind(&self, expr: &mut Expr) {
        expr.each_name(&mut |it| {
            if let Expr::Name(name) = it
                && let Some(place) = self.frame.find(name)
            {
                *it = Expr::Bound(name.as_str().into(), place);
            }
        });
    }

    pub(super) fn place(&self, expr: &Expr) -> Result<Binding, Mistake> {
        match expr {
            Expr::Bound(_, place) => Ok(*place),
            Expr::Name(name) => self.frame.find(name).map_or_else(|| self.unknown(name), Ok),
            Expr::Index(array, index) => match (self.value(array)?, self.number(index)?) {
                (Content::Array(first, length), index) if (0..length).contains(&index) => {
                    Ok(Binding::Cell(first.plus(index)))
                }
                (Content::Array(_, length), index) => {
                    mistake(format!("index {index} is out of range: the length is {length}"))
                }
                _ => mistake("only an array has elements"),
            },
            Expr::Field(object, name) => {
                let Content::Object(first) = self.value(object)? else {
                    return mistake(format!("only an object has a field `{name}`"));
                };
                let (class, fields) = self.frame.view.object(first);
                let field = fields
                    .iter()
                    .find(|(field, _)| field == name)
                    .map(|(_, cell)| Binding::Cell(*cell));
                field.map_or_else(|| mistake(format!("`{class}` has no field `{name}`")), Ok)
            }
            Expr::Number(_) | Expr::Binary(..) => {
                mistake("expected a variable, an element or a field")
            }
        }
    }

    fn unknown<T>(&self, name: &str) -> Result<T, Mistake> {
        let names =
            self.frame.locals().into_iter().chain(self.frame.surroundings()).map(|(name, _)| name);
        mistake(format!("`{name}` is not in scope here{}", suggestion(name, names)))
    }

    #[inline]
    pub(super) fn fetch(&self, place: Binding) -> Result<Content, Mistake> {
        match (place, self.assumed) {
            (Binding::Array(first, length), _) => Ok(Content::Array(first, length)),
            (Binding::Cell(cell), Some((assumed, content))) if cell == assumed => Ok(content),
            (Binding::Cell(cell), _) => self
                .frame
                .view
                .read(cell)
                .map_or_else(|| mistake("it names a variable of another process"), Ok),
        }
    }

    #[inline]
    pub(super) fn value(&self, expr: &Expr) -> Result<Content, Mistake> {
        match expr {
            Expr::Number(number) => Ok(Content::Number(*number)),
            Expr::Bound(_, place) => self.fetch(*place),
            Expr::Binary(operator, operands) => {
                self.apply(*operator, operands).map(Content::Number)
            }
            Expr::Name(name)
                if name == "this"
                    && let Some(this) = self.frame.this() =>
            {
                Ok(this)
            }
            _ => self.fetch(self.place(expr)?),
        }
    }

    #[inline]
    pub(super) fn holds(&self, expr: &Expr) -> Result<bool, Mistake> {
        Ok(self.value(expr)? != Content::Number(0))
    }

    #[inline]
    fn number(&self, expr: &Expr) -> Result<i64, Mistake> {
        if let Content::Number(number) = self.value(expr)? {
            Ok(number)
        } else {
            mistake("expected an integer, but found an array or an object")
        }
    }

    fn apply(&self, operator: Operator, [a, b]: &[Expr; 2]) -> Result<i64, Mistake> {
        use Operator::*;
        let (a, b) = match operator {
            Or => return Ok((self.holds(a)? || self.holds(b)?).into()),
            And => return Ok((self.holds(a)? && self.holds(b)?).into()),
            Eq | Ne => return Ok(((self.value(a)? == self.value(b)?) == (operator == Eq)).into()),
            _ => (self.number(a)?, self.number(b)?),
        };
        Ok(match operator {
            Div | Rem if b == 0 => return mistake("division by zero"),
            Lt => (a < b).into(),
            Le => (a <= b).into(),
            Gt => (a > b).into(),
            Ge => (a >= b).into(),
            BitOr => a | b,
            Xor => a ^ b,
            BitAnd => a & b,
            Add => a.wrapping_add(b),
            Sub => a.wrapping_sub(b),
            Mul => a.wrapping_mul(b),
            Div => a.wrapping_div(b),
            Rem => a.wrapping_rem(b),
            Or | And | Eq | Ne => unreachable!("these have returned"),
        })
    }
}

/// What a place of a frame that is in view holds.
pub fn content(view: ProcessView, place: Binding) -> Content {
    match place {
        Binding::Array(first, length) => Content::Array(first, length),
        Binding::Cell(cell) => view.read(cell).unwrap_or(Content::Number(0)),
    }
}

/// A value with its parts, as far as there is room.
pub(crate) fn show(view: ProcessView, value: Content) -> String {
    show_within(view, value, DEPTH, &mut { MOST_PARTS })
}

/// A value in a line: an array with its first elements, and an object by its class.
pub fn summary(view: ProcessView, value: Content) -> String {
    show_within(view, value, matches!(value, Content::Array(..)).into(), &mut (MOST_PARTS / 4))
}

/// A value without its parts.
pub(crate) fn brief(view: ProcessView, value: Content) -> String {
    show_within(view, value, 0, &mut 0)
}

fn show_within(view: ProcessView, value: Content, depth: usize, room: &mut usize) -> String {
    let mut list = |cells: &mut dyn Iterator<Item = (String, Location)>| {
        let mut parts = Vec::new();
        for (label, cell) in cells {
            let Some(left) = room.checked_sub(1) else {
                return [parts, vec!["…".into()]].concat().join(", ");
            };
            *room = left;
            parts.push(
                label + &show_within(view, content(view, Binding::Cell(cell)), depth - 1, room),
            );
        }
        parts.join(", ")
    };
    match value {
        Content::Number(number) => number.to_string(),
        Content::Array(..) if depth == 0 => "<array>".into(),
        Content::Object(first) if depth == 0 => format!("<{}>", view.object(first).0),
        Content::Array(first, length) => {
            format!("[{}]", list(&mut (0..length).map(|at| (String::new(), first.plus(at)))))
        }
        Content::Object(first) => {
            let (class, fields) = view.object(first);
            format!(
                "{class} {{{}}}",
                list(&mut fields.into_iter().map(|(name, cell)| (format!("{name} = "), cell)))
            )
        }
    }
}
