//! Why an instruction could not be carried out, and how to say so.

use std::sync::atomic::Ordering::Relaxed;

use super::Process;
use crate::limits::Limit;
use crate::report::Status;
use crate::world::World;

/// The process stays in front of the instruction. Words are as the instruction found them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    DivisionByZero,
    Index {
        index: i64,
        length: i64,
    },
    Length(i64),
    Fail {
        assertion: bool,
        text: u32,
    },
    NotInteger(i64),
    ElementNotInteger {
        index: i64,
        word: i64,
    },
    NoField {
        object: i64,
        name: u32,
    },
    NoMethod {
        object: i64,
        selector: u32,
    },
    NoElement {
        array: i64,
        index: i64,
    },
    /// It is not an object of `class` or, with no class, an array.
    WrongShape {
        reference: i64,
        class: Option<u32>,
    },
    NotCleared {
        reference: i64,
        cell: i64,
    },
    /// So many other references remain.
    StillReferenced(i64),
    /// Advice has taken so many ticks.
    EndlessAdvice(u64),
    Limit(Limit),
    /// Going backward, a variable was not at its initial value where it is declared.
    NotInitial(i64),
    Damaged(&'static str),
}

impl Fault {
    pub(crate) fn status(self) -> Status {
        if matches!(self, Fault::Fail { assertion: true, .. }) {
            Status::Assertion
        } else {
            Status::Error
        }
    }

    /// `subject` is what the instruction was about.
    pub(crate) fn describe(self, subject: &str, process: &Process, world: &World) -> String {
        let (bytecode, memory) = (world.bytecode, &process.memory);
        let shown = |word| memory.datum(word, bytecode);
        let name = |name: u32| &bytecode.names[name as usize];
        let is_not = |word, wanted: &str| {
            let nil = if word == 0 { "nil".into() } else { shown(word).to_string() };
            format!("`{subject}` is {nil}, and not {wanted}")
        };
        let lacks = |object, what: String| match memory.shape(object).class(bytecode) {
            Some(class) => format!("`{subject}` is of class `{}`, which has no {what}", class.name),
            None => is_not(object, "an object"),
        };
        match self {
            Fault::DivisionByZero => "division by zero".into(),
            Fault::Index { index, length } => {
                format!("index {index} is out of range for `{subject}`, whose length is {length}")
            }
            Fault::Length(length) => format!("the array `{subject}` cannot have length {length}"),
            Fault::Fail { text, .. } => {
                String::from_utf8_lossy(&process.text(text, bytecode)).into()
            }
            Fault::NotInteger(word) => is_not(word, "an integer"),
            Fault::ElementNotInteger { index, word } => Fault::NotInteger(word).describe(
                &format!("{subject}[{}]", index >> 1),
                process,
                world,
            ),
            Fault::NoField { object, name: field } => {
                lacks(object, format!("field `{}`", name(field)))
            }
            Fault::NoMethod { object, selector } => {
                lacks(object, format!("method `{}`", name(selector).trim_start_matches('~')))
            }
            Fault::NoElement { array, index } => match memory.shape(array).length() {
                None => is_not(array, "an array"),
                Some(_) if index & 1 == 1 => {
                    format!("the index into `{subject}` is {}, and not an integer", shown(index))
                }
                Some(length) => {
                    Fault::Index { index: index >> 1, length }.describe(subject, process, world)
                }
            },
            Fault::WrongShape { reference, class } => {
                let class = class.map(|class| {
                    format!("an object of class `{}`", bytecode.classes[class as usize].name)
                });
                is_not(reference, class.as_deref().unwrap_or("an array"))
            }
            Fault::NotCleared { reference, cell } => {
                let value = shown(
                    memory.cell(reference + 2 * cell, 0).map_or(0, |word| word.load(Relaxed)),
                );
                let part = match memory.shape(reference).class(bytecode) {
                    Some(class) => format!(".{}", name(class.fields[cell as usize])),
                    None => format!("[{cell}]"),
                };
                format!("cannot delete `{subject}`: `{subject}{part}` is {value}, and not 0")
            }
            Fault::StillReferenced(others) => {
                let others = if others == 1 {
                    "1 other reference or call".into()
                } else {
                    format!("{others} other references or calls")
                };
                format!("cannot delete `{subject}`: it is still in use by {others}")
            }
            Fault::EndlessAdvice(ticks) => format!("the advice has not ended after {ticks} steps"),
            Fault::NotInitial(off) => format!("`{subject}` is off by {off} from its initial value"),
            Fault::Damaged(reason) => reason.into(),
            Fault::Limit(limit) => format!("{limit:?}"),
        }
    }
}
