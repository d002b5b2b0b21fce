//! The statements that handlers are made of.

use crate::description::{Attribute, Signature};
use crate::rule::{FieldWord, Formula};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Action<'d> {
    Let(String, Formula<'d>),
    /// Calls a method of the host, and perhaps names the result.
    Call {
        result: Option<String>,
        method: &'d str,
        arguments: Vec<Formula<'d>>,
        attributes: &'d [Attribute],
    },
    Write {
        word: FieldWord<'d>,
        /// A name for what the word held, which `value` and later actions may use.
        old: Option<String>,
        value: Formula<'d>,
    },
    /// Tells the host, if it is single-stepping, the old and the new value of an undone store.
    Restored([Formula<'d>; 2]),
    Goto(Formula<'d>),
}

impl<'d> Action<'d> {
    pub(crate) fn call(
        result: Option<String>,
        signature: &'d Signature<'d>,
        arguments: Vec<Formula<'d>>,
    ) -> Self {
        let method = signature.name.text;
        Action::Call { result, method, arguments, attributes: &signature.attributes }
    }

    /// Adds an entry to the history.
    pub(crate) fn push(method: &'d str, entry: Formula<'d>) -> Self {
        Action::Call { result: None, method, arguments: vec![entry], attributes: &[] }
    }

    /// Takes an entry from the history, and names it.
    pub(crate) fn pop(method: &'d str, name: &str) -> Self {
        Action::Call { result: Some(name.into()), method, arguments: Vec::new(), attributes: &[] }
    }

    /// Fails unless the word holds the value.
    pub(crate) fn expect(word: FieldWord<'d>, value: Formula<'d>) -> Self {
        let arguments = vec![Formula::Read(word), value];
        Action::Call { result: None, method: "expect", arguments, attributes: &[Attribute::Fails] }
    }

    pub(crate) fn write(word: FieldWord<'d>, value: Formula<'d>) -> Self {
        Action::Write { word, old: None, value }
    }

    pub(crate) fn has(&self, attribute: Attribute) -> bool {
        matches!(self, Action::Call { attributes, .. } if attributes.contains(&attribute))
    }

    /// Whether the action gives the handler's variable `local` its value.
    pub(crate) fn binds(&self, local: &str) -> bool {
        match self {
            Action::Let(name, _) => name == local,
            Action::Call { result: name, .. } | Action::Write { old: name, .. } => {
                name.as_deref() == Some(local)
            }
            Action::Restored(_) | Action::Goto(_) => false,
        }
    }

    fn formulas(&self) -> Vec<&Formula<'d>> {
        match self {
            Action::Let(_, value) | Action::Goto(value) => vec![value],
            Action::Call { arguments, .. } => arguments.iter().collect(),
            Action::Write { word, value, .. } => word.indices.iter().chain([value]).collect(),
            Action::Restored(values) => values.iter().collect(),
        }
    }

    pub(crate) fn formulas_mut(&mut self) -> Vec<&mut Formula<'d>> {
        match self {
            Action::Let(_, value) | Action::Goto(value) => vec![value],
            Action::Call { arguments, .. } => arguments.iter_mut().collect(),
            Action::Write { word, value, .. } => word.indices.iter_mut().chain([value]).collect(),
            Action::Restored(values) => values.iter_mut().collect(),
        }
    }
}

/// One branch of a handler.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Arm<'d> {
    pub(crate) guard: Option<Formula<'d>>,
    pub(crate) actions: Vec<Action<'d>>,
}

impl Arm<'_> {
    /// Whether control does not go on to the next instruction.
    pub(crate) fn leaves(&self) -> bool {
        let leaves =
            |action: &Action| action.has(Attribute::Ends) || matches!(action, Action::Goto(_));
        self.actions.iter().any(leaves)
    }
}

/// The code for one instruction in one interpreter. The first arm whose guard holds is taken.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Handler<'d> {
    pub(crate) arms: Vec<Arm<'d>>,
}

impl<'d> Handler<'d> {
    pub(crate) fn does_nothing(&self) -> bool {
        self.arms.iter().all(|arm| arm.actions.is_empty())
    }

    /// Whether control never goes on to the next instruction.
    pub(crate) fn leaves(&self) -> bool {
        !self.arms.is_empty() && self.arms.iter().all(Arm::leaves)
    }

    /// Whether `test` holds of any part of a formula that the handler evaluates.
    pub(crate) fn evaluates(&self, test: &dyn Fn(&Formula<'d>) -> bool) -> bool {
        self.arms.iter().any(|arm| {
            let mut formulas = arm.actions.iter().flat_map(Action::formulas).chain(&arm.guard);
            formulas.any(|formula| formula.contains(test))
        })
    }
}
