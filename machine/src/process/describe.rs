//! Texts that are filled in from a process's state: printed lines, and the messages of faults.

use std::collections::BTreeSet;
use std::io::Write;

use super::state::Process;
use crate::bytecode::{Bytecode, Context, Instr, Piece, Value};
use crate::direction::Direction;
use crate::memory::{Datum, Fault, Reference, WordAddress};

impl Process {
    /// Fills in a text from the running frame.
    pub(crate) fn text(&self, text: u32, bytecode: &Bytecode) -> Vec<u8> {
        let word_of = |value: &Value| self.word_of(*value);
        let mut line = Vec::with_capacity(64);
        for piece in &bytecode.texts[text as usize] {
            let datum = |value| self.memory.datum(word_of(value), bytecode);
            let written = match piece {
                Piece::Text(bytes) => line.write_all(bytes),
                Piece::Number(value) => write!(line, "{}", datum(value)),
                Piece::Word(value) => match Reference::of(word_of(value)) {
                    Some(reference) => write!(line, "<{}>", reference.kind_name(bytecode)),
                    None => write!(line, "{}", word_of(value)),
                },
                Piece::Plain(value) => write!(line, "{}", word_of(value)),
                Piece::Context(Context::Process) => write!(line, "{}", self.number()),
                Piece::Context(Context::Path) => write!(line, "{}", self.path(0, bytecode)),
                Piece::Context(Context::Stack) => write!(line, "{}", self.call_stack(bytecode)),
                Piece::Typed(value) => match datum(value) {
                    Datum::Number(number) => write!(line, "<int> {number}"),
                    reference => write!(line, "{reference}"),
                },
                Piece::Side(..) => Ok(()),
            };
            written.expect("writing to a vector cannot fail");
        }
        line
    }

    fn word_of(&self, value: Value) -> i64 {
        match value {
            Value::Slot(slot) => self.memory.slot(slot),
            Value::Const(number) => number,
        }
    }

    /// If it has failed an assertion, the sides of the comparison that was false.
    pub(super) fn compared_values(&self, bytecode: &Bytecode) -> Vec<(String, Datum)> {
        let Some(Fault::Fail { text, .. }) = self.fault else { return Vec::new() };
        let side = |piece: &Piece| {
            let Piece::Side(source, value) = piece else { return None };
            Some((source.clone(), self.datum(self.word_of(*value), bytecode)))
        };
        bytecode.texts[text as usize].iter().filter_map(side).collect()
    }

    /// A word as a report shows it. One that refers to an object of the shared heap has its name.
    pub(crate) fn datum(&self, word: i64, bytecode: &Bytecode) -> Datum {
        match (Reference::of(word), &self.shared_heap) {
            (Some(reference), Some(heap)) if heap.has_given_out(reference) => {
                Datum::named(reference, bytecode)
            }
            _ => self.memory.datum(word, bytecode),
        }
    }

    /// Says where and how a history stopped making sense.
    pub(crate) fn describe_damage(
        &self,
        fault: Fault,
        direction: Direction,
        bytecode: &Bytecode,
    ) -> String {
        // Going backward, the instruction that failed is the one before the position.
        let pc = match direction {
            Direction::Forward => self.pc,
            Direction::Backward => self.pc.saturating_sub(1),
        };
        let message = self.describe(fault, bytecode.subject(pc), bytecode);
        let line = bytecode.site(pc).location.line;
        format!("{message} (process {}, line {line})", self.number())
    }

    fn describe_freed(&self, word: i64, subject: &str, bytecode: &Bytecode) -> String {
        let (Some(reference), Some(heap)) = (Reference::of(word), &self.shared_heap) else {
            return format!("`{subject}` has been freed");
        };
        let is_free =
            |pc: &u32| matches!(bytecode.code.get(*pc as usize), Some(Instr::Dispose { .. }));
        let frees = match heap.grave(reference).or(self.unfinished_free(word)).filter(is_free) {
            Some(site) => site..site + 1,
            None => 0..bytecode.end(),
        };
        let sites = frees.filter(is_free).map(|pc| bytecode.site(pc));
        let lines = sites.filter(|site| site.predefined.is_none()).map(|site| site.location.line);
        let lines: Vec<String> = BTreeSet::from_iter(lines).iter().map(u32::to_string).collect();
        let name = reference.name(bytecode);
        format!("`{subject}` uses {name}, which was freed at line {}", lines.join(" or "))
    }

    /// The message of a fault. `subject` is what the instruction was about.
    ///
    /// The faults of objects carry tagged words: the low bit marks a reference, and `>> 1` gives
    /// the number or the address.
    pub(super) fn describe(&self, fault: Fault, subject: &str, bytecode: &Bytecode) -> String {
        let memory = &self.memory;
        let datum = |word| memory.datum(word, bytecode);
        let name = |name: u32| &bytecode.names[name as usize];
        let is_not = |word, wanted: &str| {
            let found = match Reference::of(word).filter(|_| bytecode.features.heap) {
                Some(reference) => reference.name(bytecode),
                None if word == 0 => "nil".into(),
                None => datum(word).to_string(),
            };
            format!("`{subject}` is {found}, and not {wanted}")
        };
        let lacks = |object, member: String| match memory.shape(object).class(bytecode) {
            Some(class) => {
                format!("`{subject}` is of class `{}`, which has no {member}", class.name)
            }
            None => is_not(object, "an object"),
        };
        match fault {
            Fault::Rank { has: 0, .. } => {
                format!("`{subject}` stands for a single value, and not for an array")
            }
            Fault::Rank { has, given } => {
                let plural = if has == 1 { "" } else { "s" };
                format!(
                    "`{subject}` stands for an array that takes {has} subscript{plural}, and not {given}"
                )
            }
            Fault::NoChoice { low, high } => {
                format!("`choose({low}, {high})` has no value to choose from")
            }
            Fault::ParInBlock => "a `par` cannot run inside an atomic block".into(),
            Fault::DivisionByZero => "division by zero".into(),
            Fault::Index { index, length } => {
                format!("index {index} is out of range for `{subject}`, whose length is {length}")
            }
            Fault::Length(length) => format!("the array `{subject}` cannot have length {length}"),
            Fault::Fail { text, .. } => String::from_utf8_lossy(&self.text(text, bytecode)).into(),
            Fault::WrongKind { word, wanted } => is_not(word, wanted),
            Fault::TooWide(word) => {
                format!("{word} needs 64 bits, and a place that can hold a reference has only 63")
            }
            Fault::Room(room) => format!("a channel cannot have room for {room} values"),
            Fault::Freed(word) => self.describe_freed(word, subject, bytecode),
            Fault::Invariant { .. } => "an invariant does not hold".into(),
            Fault::EndlessInvariant => {
                "the invariant takes too long or too much memory to test".into()
            }
            Fault::NoField { object, name: field } if !bytecode.language.has_objects() => {
                let field = bytecode.names.get(field as usize).map_or("", String::as_str);
                is_not(object, &format!("a record with a field `{field}`"))
            }
            Fault::NotInteger(word) => is_not(word, "an integer"),
            Fault::ElementNotInteger { index, word } => {
                let element = format!("{subject}[{}]", index >> 1);
                self.describe(Fault::NotInteger(word), &element, bytecode)
            }
            Fault::NoField { object, name: field } => {
                lacks(object, format!("field `{}`", name(field)))
            }
            Fault::NoMethod { object, selector } => {
                // The selector of an uncall is the method's name with `~` in front.
                let method = name(selector).trim_start_matches('~');
                lacks(object, format!("method `{method}`"))
            }
            Fault::NoElement { array, index } => match memory.shape(array).length() {
                None => is_not(array, "an array"),
                Some(_) if index & 1 == 1 => {
                    format!("the index into `{subject}` is {}, and not an integer", datum(index))
                }
                Some(length) => {
                    self.describe(Fault::Index { index: index >> 1, length }, subject, bytecode)
                }
            },
            Fault::WrongShape { reference, class } => {
                let Some(class) = class else { return is_not(reference, "an array") };
                let class_name = &bytecode.classes[class as usize].name;
                is_not(reference, &format!("an object of class `{class_name}`"))
            }
            Fault::NotCleared { reference, cell } => {
                let value = datum(memory.load(WordAddress((reference >> 1) + cell)));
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
            Fault::NotInitial(difference) => {
                format!("`{subject}` is off by {difference} from its initial value")
            }
            Fault::Damaged(reason) => reason.into(),
            Fault::Limit(limit) => format!("{limit:?}"),
        }
    }
}
