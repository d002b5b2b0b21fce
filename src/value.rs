//! Values as a run reports them.

use std::fmt;

use ebbvm_machine::Datum;
use serde::{Serialize, Serializer};

/// The value of a variable or an element.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Value {
    /// An integer.
    Int(i64),
    /// An array of integers.
    Ints(Vec<i64>),
    /// A reference. A result has its kind, such as `<Node>`, `<array>` or `<Channel>`, or else
    /// `<freed>`. A history of the block language has its name, such as `Node#3`.
    Reference(String),
    /// An array that has references or arrays in it.
    Items(Vec<Value>),
}

impl Value {
    pub(crate) fn new(datum: Datum) -> Value {
        match datum {
            Datum::Number(number) => Value::Int(number),
            Datum::Numbers(numbers) => Value::Ints(numbers),
            Datum::Reference(_) | Datum::Named(_) => Value::Reference(datum.to_string()),
            Datum::Items(items) => Value::Items(items.into_iter().map(Value::new).collect()),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Value::Int(number) => number.fmt(f),
            Value::Reference(name) => name.fmt(f),
            Value::Ints(_) | Value::Items(_) => f.write_str("<array>"),
        }
    }
}

/// The outermost variables, or the fields of the main object, in the order of their declaration.
///
/// They display as one `name = value` line for each variable, or for each element of an array.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Vars(Vec<(String, Value)>);

impl Vars {
    pub(crate) fn new(results: Vec<(String, Datum)>) -> Vars {
        Vars(results.into_iter().map(|(name, datum)| (name, Value::new(datum))).collect())
    }

    /// The value of the variable with this name.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.iter().find_map(|(known, value)| (known == name).then_some(value))
    }

    /// Each name with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }
}

impl fmt::Display for Vars {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (name, value) in self.iter() {
            write_lines(f, name, value)?;
        }
        Ok(())
    }
}

/// Writes a line for a single value, or for each single value of an array.
fn write_lines(f: &mut fmt::Formatter, name: &str, value: &Value) -> fmt::Result {
    match value {
        Value::Int(_) | Value::Reference(_) => writeln!(f, "{name} = {value}")?,
        Value::Ints(numbers) => {
            for (index, number) in numbers.iter().enumerate() {
                writeln!(f, "{name}[{index}] = {number}")?;
            }
        }
        Value::Items(items) => {
            for (index, item) in items.iter().enumerate() {
                write_lines(f, &format!("{name}[{index}]"), item)?;
            }
        }
    }
    Ok(())
}

impl Serialize for Vars {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}
