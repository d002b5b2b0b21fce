//! Texts that are filled in from a process's state: printed lines, and the messages of faults.

use std::io::Write;

use super::state::Process;
use crate::bytecode::{Bytecode, Context, Piece, Value};
use crate::direction::Direction;
use crate::memory::{Datum, Fault, WordAddress};

impl Process {
    /// Fills in a text from the running frame.
    pub(crate) fn text(&self, text: u32, bytecode: &Bytecode) -> Vec<u8> {
        let value = |value: &Value| match *value {
            Value::Slot(slot) => self.memory.slot(slot),
            Value::Const(number) => number,
        };
        let mut line = Vec::with_capacity(64);
        for piece in &bytecode.texts[text as usize] {
            let datum = |word| self.memory.datum(value(word), bytecode);
            match piece {
                Piece::Text(bytes) => line.write_all(bytes),
                Piece::Number(number) => write!(line, "{}", datum(number)),
                Piece::Plain(number) => write!(line, "{}", value(number)),
                Piece::Context(Context::Process) => write!(line, "{}", self.number()),
                Piece::Context(Context::Path) => write!(line, "{}", self.path(0, bytecode)),
                Piece::Context(Context::Stack) => write!(line, "{}", self.call_stack(bytecode)),
                Piece::Typed(word) => match datum(word) {
                    Datum::Number(number) => write!(line, "<int> {number}"),
                    reference => write!(line, "{reference}"),
                },
            }
            .expect("it is a vector");
        }
        line
    }

    /// Says where and how a history stopped making sense.
    pub(crate) fn describe_damage(
        &self,
        fault: Fault,
        direction: Direction,
        bytecode: &Bytecode,
    ) -> String {
        let pc = match direction {
            Direction::Forward => self.pc,
            Direction::Backward => self.pc.saturating_sub(1),
        };
        let what = self.describe(fault, bytecode.subject(pc), bytecode);
        let line = bytecode.site(pc).location.line;
        format!("{what} (process {}, line {line})", self.number())
    }

    /// The message of a fault. `subject` is what the instruction was about.
    pub(super) fn describe(&self, fault: Fault, subject: &str, bytecode: &Bytecode) -> String {
        let memory = &self.memory;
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
        match fault {
            Fault::DivisionByZero => "division by zero".into(),
            Fault::Index { index, length } => {
                format!("index {index} is out of range for `{subject}`, whose length is {length}")
            }
            Fault::Length(length) => format!("the array `{subject}` cannot have length {length}"),
            Fault::Fail { text, .. } => String::from_utf8_lossy(&self.text(text, bytecode)).into(),
            Fault::NotInteger(word) => is_not(word, "an integer"),
            Fault::ElementNotInteger { index, word } => {
                let element = format!("{subject}[{}]", index >> 1);
                self.describe(Fault::NotInteger(word), &element, bytecode)
            }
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
                    self.describe(Fault::Index { index: index >> 1, length }, subject, bytecode)
                }
            },
            Fault::WrongShape { reference, class } => {
                let class = class.map(|class| {
                    format!("an object of class `{}`", bytecode.classes[class as usize].name)
                });
                is_not(reference, class.as_deref().unwrap_or("an array"))
            }
            Fault::NotCleared { reference, cell } => {
                let value = shown(memory.load(WordAddress((reference >> 1) + cell)));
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
