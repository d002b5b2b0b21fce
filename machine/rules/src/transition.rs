//! A rule with its names resolved, and the actions that carry it out.

use crate::description::{Primitive, Signature, Store, Word};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Expr<'d> {
    Number(i64),
    Operand(&'d str),
    /// A Rust variable of the handler.
    Local(String),
    /// What the place held when the handler began.
    Read(Place<'d>),
    Call(&'d Signature<'d>, Vec<Expr<'d>>),
    Binary(&'d str, Vec<Expr<'d>>),
}

/// A register, a field, or a stack's element at some depth.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Place<'d> {
    pub(crate) store: &'d Store<'d>,
    pub(crate) index: Vec<Expr<'d>>,
}

impl Place<'_> {
    pub(crate) fn is(&self, word: &str) -> bool {
        self.store.signature.is(word)
    }
}

impl<'d> Expr<'d> {
    pub(crate) fn binary(operator: &'d str, left: Expr<'d>, right: Expr<'d>) -> Expr<'d> {
        match (operator, left, right) {
            ("+", Expr::Number(a), Expr::Number(b)) => Expr::Number(a + b),
            ("+", Expr::Number(0), only) | ("+", only, Expr::Number(0)) => only,
            (_, left, right) => Expr::Binary(operator, vec![left, right]),
        }
    }

    pub(crate) fn parts(&mut self) -> &mut [Expr<'d>] {
        match self {
            Expr::Read(Place { index: parts, .. })
            | Expr::Call(_, parts)
            | Expr::Binary(_, parts) => parts,
            _ => &mut [],
        }
    }

    /// Replaces each outermost part for which `change` gives something.
    pub(crate) fn rewrite(&mut self, change: &mut dyn FnMut(&Expr<'d>) -> Option<Expr<'d>>) {
        match change(self) {
            Some(new) => *self = new,
            None => self.parts().iter_mut().for_each(|part| part.rewrite(change)),
        }
    }

    pub(crate) fn any(&self, test: &dyn Fn(&Expr<'d>) -> bool) -> bool {
        test(self) || self.clone().parts().iter().any(|part| part.any(test))
    }
}

/// What a rule does to one place.
#[derive(Clone)]
pub(crate) struct Change<'d> {
    pub(crate) at: Word<'d>,
    pub(crate) place: Place<'d>,
    /// What it holds before: `None` if it is dead, and a read of itself if the rule does not say.
    pub(crate) old: Option<Expr<'d>>,
    /// `None` if it is dead afterwards.
    pub(crate) new: Option<Expr<'d>>,
}

/// What a rule takes out of a stack or puts into it, under `depth` elements that stay.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Element<'d> {
    pub(crate) depth: Expr<'d>,
    /// For a run of elements, how many.
    pub(crate) count: Option<Expr<'d>>,
    /// `None` if it goes to the history, or comes from there.
    pub(crate) value: Option<Expr<'d>>,
}

/// Removes elements from the top down, and then inserts others from the bottom up.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Edit<'d> {
    pub(crate) stack: &'d Store<'d>,
    pub(crate) removed: Vec<Element<'d>>,
    pub(crate) inserted: Vec<Element<'d>>,
}

pub(crate) struct Use<'d> {
    pub(crate) at: Word<'d>,
    pub(crate) primitive: &'d Primitive<'d>,
    pub(crate) arguments: Vec<Expr<'d>>,
    pub(crate) result: Option<String>,
}

#[derive(Default)]
pub(crate) struct Transition<'d> {
    pub(crate) when: Option<Expr<'d>>,
    pub(crate) uses: Vec<Use<'d>>,
    pub(crate) changes: Vec<Change<'d>>,
    pub(crate) edits: Vec<(Word<'d>, Edit<'d>)>,
    /// Each lasting place that is given a value, as the state afterwards has it, and that value.
    pub(crate) results: Vec<(Place<'d>, Expr<'d>)>,
    pub(crate) goto: Option<Expr<'d>>,
    pub(crate) by: Option<Expr<'d>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Action<'d> {
    Let(String, Expr<'d>),
    /// Calls the host, and perhaps names the result. The traits are as for a primitive.
    Host {
        result: Option<String>,
        method: &'d str,
        arguments: Vec<Expr<'d>>,
        traits: Vec<&'d str>,
    },
    /// Names the place's value first, if `old` is given. The new value may use that name.
    Write {
        place: Place<'d>,
        old: Option<String>,
        value: Expr<'d>,
    },
    Edit(Edit<'d>),
    Goto(Expr<'d>),
}

impl<'d> Action<'d> {
    pub(crate) fn host(result: Option<String>, method: &'d str, arguments: Vec<Expr<'d>>) -> Self {
        Action::Host { result, method, arguments, traits: Vec::new() }
    }

    pub(crate) fn call(
        result: Option<String>,
        signature: &'d Signature<'d>,
        arguments: Vec<Expr<'d>>,
    ) -> Self {
        Action::Host {
            result,
            method: signature.name.text,
            arguments,
            traits: signature.traits.clone(),
        }
    }

    pub(crate) fn is(&self, word: &str) -> bool {
        matches!(self, Action::Host { traits, .. } if traits.contains(&word))
    }

    /// Whether control does not go on to the next instruction.
    pub(crate) fn leaves(&self) -> bool {
        self.is("ends") || matches!(self, Action::Goto(_))
    }

    pub(crate) fn expressions(&mut self) -> Vec<&mut Expr<'d>> {
        match self {
            Action::Let(_, value) | Action::Goto(value) => vec![value],
            Action::Host { arguments, .. } => arguments.iter_mut().collect(),
            Action::Write { place, value, .. } => place.index.iter_mut().chain([value]).collect(),
            Action::Edit(Edit { removed, inserted, .. }) => {
                // What is removed is only named, and not read.
                removed
                    .iter_mut()
                    .for_each(|it| it.value = it.value.take().map(|_| Expr::Number(0)));
                let all = removed.iter_mut().chain(inserted);
                all.flat_map(|it| [Some(&mut it.depth), it.count.as_mut(), it.value.as_mut()])
                    .flatten()
                    .collect()
            }
        }
    }
}

/// One arm of a handler. The first whose guard holds is taken.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Arm<'d> {
    pub(crate) guard: Option<Expr<'d>>,
    pub(crate) actions: Vec<Action<'d>>,
}
