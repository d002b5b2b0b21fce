//! Giving the names in a rule their meaning.

use std::collections::HashMap;

use crate::description::{Description, Error, Form, Rule, Shape, Store, Term, Word};
use crate::transition::{Change, Edit, Element, Expr, Place, Transition, Use};

/// The names that a rule can use.
#[derive(Clone)]
pub(crate) struct Scope<'d> {
    description: &'d Description<'d>,
    /// Operands as they are, whatever they name.
    operands: Vec<&'d str>,
    pub(crate) names: HashMap<&'d str, Expr<'d>>,
}

/// One part of the top of a stack: an element's value, or a run's name and length.
#[derive(Clone, PartialEq)]
enum Item<'d> {
    One(Expr<'d>),
    Run(&'d str, Expr<'d>),
}

fn length<'a, 'd: 'a>(items: impl IntoIterator<Item = &'a Item<'d>>) -> Expr<'d> {
    items.into_iter().fold(Expr::Number(0), |sum, item| match item {
        Item::One(_) => Expr::binary("+", sum, Expr::Number(1)),
        Item::Run(_, count) => Expr::binary("+", sum, count.clone()),
    })
}

fn is_dead(term: &Term) -> bool {
    term.shape == Shape::Atom && term.word.text == "dead"
}

impl<'d> Scope<'d> {
    /// Each operand comes with its kind, after choosing a mode.
    pub(crate) fn new(
        description: &'d Description<'d>,
        operands: &[(Word<'d>, Word<'d>)],
    ) -> Result<Self, Error> {
        let mut scope = Scope { description, operands: Vec::new(), names: HashMap::new() };
        for &(name, kind) in operands {
            let mut meaning = Expr::Operand(name.text);
            if let Form::Simple(_, Some(field)) = description.kind(kind)?.form {
                meaning = Expr::Read(scope.indexed(field, vec![meaning])?);
            }
            scope.operands.push(name.text);
            scope.names.insert(name.text, meaning);
        }
        Ok(scope)
    }

    pub(crate) fn has_operand(&self, name: &str) -> bool {
        self.operands.contains(&name)
    }

    fn indexed(&self, name: Word<'d>, index: Vec<Expr<'d>>) -> Result<Place<'d>, Error> {
        let store = self.description.store(name).filter(|store| !store.is_stack);
        let store = store.ok_or_else(|| name.error(format!("unbound name `{name}`")))?;
        count(name, &store.signature.params, &index)?;
        Ok(Place { store, index })
    }

    fn all(&self, terms: &[Term<'d>]) -> Result<Vec<Expr<'d>>, Error> {
        terms.iter().map(|term| self.expr(term)).collect()
    }

    pub(crate) fn expr(&self, term: &Term<'d>) -> Result<Expr<'d>, Error> {
        let Term { word, shape, parts } = term;
        Ok(match shape {
            Shape::Atom if let Ok(number) = word.text.parse() => Expr::Number(number),
            Shape::Atom if let Some(meaning) = self.names.get(word.text) => meaning.clone(),
            Shape::Atom | Shape::Index => Expr::Read(self.indexed(*word, self.all(parts)?)?),
            Shape::Raw if self.has_operand(word.text) => Expr::Operand(word.text),
            Shape::Binary => Expr::Binary(word.text, self.all(parts)?),
            Shape::Call
                if let Some(function) =
                    self.description.functions.iter().find(|it| it.name == *word) =>
            {
                count(*word, &function.params, parts)?;
                Expr::Call(function, self.all(parts)?)
            }
            Shape::Raw | Shape::Call => return Err(word.error(format!("unbound name `{word}`"))),
            Shape::Top | Shape::Run => return Err(word.error("only a stack can be this")),
        })
    }

    pub(crate) fn place(&self, term: &Term<'d>) -> Result<Place<'d>, Error> {
        match self.expr(term)? {
            Expr::Read(place) if !place.store.is_stack => Ok(place),
            _ => Err(term.word.error(format!("`{}` is not a place", term.word))),
        }
    }

    fn stack(&self, term: &Term, top: &Term) -> Option<&'d Store<'d>> {
        self.description.store(term.word).filter(|store| store.is_stack && top.shape == Shape::Top)
    }

    fn is_new(&self, term: &Term) -> bool {
        term.shape == Shape::Atom
            && term.word.text.starts_with(char::is_alphabetic)
            && self.expr(term).is_err()
    }

    pub(crate) fn transition(mut self, rule: &Rule<'d>) -> Result<Transition<'d>, Error> {
        let (mut olds, mut tops) = (Vec::new(), HashMap::new());
        for (target, pattern) in &rule.before {
            if let Some(stack) = self.stack(target, pattern) {
                tops.insert(stack.host, self.bind_top(stack, &pattern.parts)?);
            } else if is_dead(pattern) {
                olds.push((self.place(target)?, None));
            } else if self.is_new(pattern) {
                self.names.insert(pattern.word.text, Expr::Read(self.place(target)?));
            } else {
                olds.push((self.place(target)?, Some(self.expr(pattern)?)));
            }
        }
        let optional =
            |term: &Option<Term<'d>>| term.as_ref().map(|term| self.expr(term)).transpose();
        let mut transition = Transition {
            when: optional(&rule.when)?,
            by: optional(&rule.by)?,
            ..Transition::default()
        };
        for (target, value) in &rule.after {
            let Some(target) = target else {
                if self.primitive(value, false, &mut transition)?.is_none() {
                    self.expr(value)?;
                    return Err(value.word.error("only a primitive can stand alone"));
                }
                continue;
            };
            if let Some(stack) = self.stack(target, value) {
                self.edit(
                    stack,
                    tops.get(stack.host).map_or(&[], Vec::as_slice),
                    value,
                    &mut transition,
                )?;
                continue;
            }
            let place = self.place(target)?;
            let new = (!is_dead(value)).then(|| self.value(value, &mut transition)).transpose()?;
            let said = olds.iter().find(|(known, _)| *known == place).map(|(_, old)| old.clone());
            transition.results.extend(
                new.clone().filter(|_| !place.is("scratch")).map(|new| (place.clone(), new)),
            );
            let old = said.unwrap_or_else(|| Some(Expr::Read(place.clone())));
            transition.changes.push(Change { at: target.word, place, old, new });
        }
        let goto = rule.goto.as_ref().filter(|goto| goto.word.text != "next");
        transition.goto = goto.map(|goto| self.value(goto, &mut transition)).transpose()?;
        Ok(transition)
    }

    /// An expression, or the result of a primitive.
    fn value(&self, term: &Term<'d>, transition: &mut Transition<'d>) -> Result<Expr<'d>, Error> {
        self.primitive(term, true, transition)?.map_or_else(|| self.expr(term), Ok)
    }

    fn primitive(
        &self,
        term: &Term<'d>,
        named: bool,
        transition: &mut Transition<'d>,
    ) -> Result<Option<Expr<'d>>, Error> {
        let found = self.description.primitives.iter().find(|it| it.signature.name == term.word);
        let Some(primitive) = found.filter(|_| term.shape == Shape::Call) else { return Ok(None) };
        count(term.word, &primitive.signature.params, &term.parts)?;
        let name = format!("result{}", transition.uses.len());
        let result = named.then(|| name.clone());
        transition.uses.push(Use {
            at: term.word,
            primitive,
            arguments: self.all(&term.parts)?,
            result,
        });
        Ok(Some(Expr::Local(name)))
    }

    /// Binds the names in a pattern for the top of a stack, whose top is on the right.
    fn bind_top(
        &mut self,
        store: &'d Store<'d>,
        patterns: &[Term<'d>],
    ) -> Result<Vec<Item<'d>>, Error> {
        let mut items = Vec::new();
        for pattern in patterns.iter().rev() {
            let element = Expr::Read(Place { store, index: vec![length(&items)] });
            items.insert(
                0,
                match pattern.shape {
                    Shape::Run => Item::Run(pattern.word.text, self.expr(&pattern.parts[0])?),
                    _ if self.is_new(pattern) => {
                        Item::One(self.names.entry(pattern.word.text).or_insert(element).clone())
                    }
                    _ => return Err(pattern.word.error("expected a new name for this element")),
                },
            );
        }
        Ok(items)
    }

    fn edit(
        &self,
        stack: &'d Store<'d>,
        before: &[Item<'d>],
        top: &Term<'d>,
        transition: &mut Transition<'d>,
    ) -> Result<(), Error> {
        let mut after = Vec::new();
        for term in &top.parts {
            let run = before
                .iter()
                .find(|item| matches!(item, Item::Run(name, _) if *name == term.word.text));
            after.push(
                run.cloned().map_or_else(|| self.value(term, transition).map(Item::One), Ok)?,
            );
        }
        for (position, item) in after.iter().enumerate() {
            if let Item::One(value) = item {
                transition.results.push((
                    Place { store: stack, index: vec![length(&after[position + 1..])] },
                    value.clone(),
                ));
            }
        }
        // What is the same at the bottom is left alone, and so are the runs that stay.
        let same = before.iter().zip(&after).take_while(|(a, b)| a == b).count();
        let (before, after) = (&before[same..], &after[same..]);
        let stays = |item: &&Item<'d>| matches!(item, Item::Run(..)) && after.contains(item);
        if !before.iter().filter(stays).eq(after.iter().filter(stays)) {
            return Err(top.word.error("runs must keep their order, and cannot be repeated"));
        }
        let elements = |items: &[Item<'d>]| -> Vec<Element<'d>> {
            let moving = items.iter().enumerate().filter(|(_, item)| !stays(item));
            let element = |(position, item): (usize, &Item<'d>)| {
                let depth = length(items[position + 1..].iter().filter(stays));
                match item.clone() {
                    Item::One(value) => Element { depth, count: None, value: Some(value) },
                    Item::Run(_, count) => Element { depth, count: Some(count), value: None },
                }
            };
            moving.map(element).collect()
        };
        let removed = elements(before).into_iter().rev().collect();
        transition.edits.push((top.word, Edit { stack, removed, inserted: elements(after) }));
        Ok(())
    }
}

fn count<T>(name: Word, params: &[Word], given: &[T]) -> Result<(), Error> {
    match params.len() == given.len() {
        true => Ok(()),
        false => {
            Err(name.error(format!("`{name}` takes {} and gets {}", params.len(), given.len())))
        }
    }
}
