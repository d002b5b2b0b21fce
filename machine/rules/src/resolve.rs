//! Gives the names in a rule their meaning.

use std::collections::HashMap;

use crate::description::{
    Attribute, Description, Effect, Equation, Form, Operand, Shape, Signature, Term, WrittenRule,
};
use crate::lexer::{Error, Token};
use crate::rule::{Change, FieldWord, Formula, PrimitiveCall, Rule};

/// The names that the rules of one instruction can use.
#[derive(Clone)]
pub(crate) struct RuleScope<'d> {
    description: &'d Description<'d>,
    operands: Vec<&'d str>,
    meanings: HashMap<&'d str, Formula<'d>>,
}

/// What the left side of a rule says that a word holds. `None` means that it is dead.
struct Premise<'d> {
    word: FieldWord<'d>,
    value: Option<Formula<'d>>,
}

impl<'d> RuleScope<'d> {
    pub(crate) fn new(
        description: &'d Description<'d>,
        operands: impl IntoIterator<Item = Operand<'d>>,
    ) -> Result<Self, Error> {
        let mut scope = RuleScope { description, operands: Vec::new(), meanings: HashMap::new() };
        for Operand { name, kind } in operands {
            let mut meaning = Formula::Operand(name.text);
            if let Form::Simple { field: Some(field), .. } = description.kind(kind)?.form {
                meaning = Formula::Read(scope.index(field, vec![meaning])?);
            }
            scope.operands.push(name.text);
            scope.meanings.insert(name.text, meaning);
        }
        Ok(scope)
    }

    pub(crate) fn has_operand(&self, name: &str) -> bool {
        self.operands.contains(&name)
    }

    pub(crate) fn meaning(&self, name: Token) -> Option<Formula<'d>> {
        self.meanings.get(name.text).cloned()
    }

    /// Makes a name stand for the handler's variable of the same name.
    pub(crate) fn add_local(&mut self, name: Token<'d>) {
        self.meanings.insert(name.text, Formula::Local(name.text.into()));
    }

    pub(crate) fn rule(&self, written: &WrittenRule<'d>) -> Result<Rule<'d>, Error> {
        // The left side may bind names, which hold for this rule alone.
        let mut scope = self.clone();
        let premises = scope.premises(&written.before)?;
        let guard = scope.optional_formula(written.when.as_ref())?;
        let way = scope.optional_formula(written.by.as_ref())?;
        let mut calls = Vec::new();
        let mut changes = Vec::new();
        for effect in &written.after {
            match effect {
                Effect::Assign(equation) => {
                    changes.push(scope.change(equation, &premises, &mut calls)?);
                }
                Effect::Call(term) => calls.push(scope.lone_call(term)?),
            }
        }
        let goto = match &written.goto {
            Some(target) if !target.is_word("next") => Some(scope.value(target, &mut calls)?),
            _ => None,
        };
        Ok(Rule { guard, calls, changes, goto, way })
    }

    fn premises(&mut self, equations: &[Equation<'d>]) -> Result<Vec<Premise<'d>>, Error> {
        let mut premises = Vec::new();
        for Equation { target, value } in equations {
            let word = self.word(target)?;
            if value.is_word("dead") {
                premises.push(Premise { word, value: None });
            } else if self.is_new_name(value) {
                self.meanings.insert(value.head.text, Formula::Read(word));
            } else {
                premises.push(Premise { word, value: Some(self.formula(value)?) });
            }
        }
        Ok(premises)
    }

    fn is_new_name(&self, term: &Term) -> bool {
        term.shape == Shape::Atom
            && term.head.text.starts_with(char::is_alphabetic)
            && self.meaning(term.head).is_none()
    }

    fn change(
        &self,
        equation: &Equation<'d>,
        premises: &[Premise<'d>],
        calls: &mut Vec<PrimitiveCall<'d>>,
    ) -> Result<Change<'d>, Error> {
        let Equation { target, value } = equation;
        let word = self.word(target)?;
        let field = &word.field.signature;
        if field.has(Attribute::Readonly) {
            return Err(target.head.error(format!("`{}` is readonly", field.name)));
        }
        let old = match premises.iter().find(|premise| premise.word == word) {
            Some(premise) => premise.value.clone(),
            None => Some(Formula::Read(word.clone())),
        };
        let new = if value.is_word("dead") { None } else { Some(self.value(value, calls)?) };
        Ok(Change { at: target.head, word, old, new })
    }

    /// Resolves a formula, or a call of a primitive for its result, which is added to `calls`.
    fn value(
        &self,
        term: &Term<'d>,
        calls: &mut Vec<PrimitiveCall<'d>>,
    ) -> Result<Formula<'d>, Error> {
        let Some(call) = self.primitive_call(term)? else { return self.formula(term) };
        let result = format!("result{}", calls.len());
        calls.push(PrimitiveCall { result: Some(result.clone()), ..call });
        Ok(Formula::Local(result))
    }

    fn lone_call(&self, term: &Term<'d>) -> Result<PrimitiveCall<'d>, Error> {
        if let Some(call) = self.primitive_call(term)? {
            return Ok(call);
        }
        // A misspelt primitive is better reported as an unbound name.
        self.formula(term)?;
        Err(term.head.error("only a primitive can stand alone"))
    }

    fn primitive_call(&self, term: &Term<'d>) -> Result<Option<PrimitiveCall<'d>>, Error> {
        let (Shape::Call, Some(primitive)) = (term.shape, self.description.primitive(term.head))
        else {
            return Ok(None);
        };
        check_arity(term.head, &primitive.signature, term.parts.len())?;
        let arguments = self.formulas(&term.parts)?;
        Ok(Some(PrimitiveCall { at: term.head, primitive, arguments, result: None }))
    }

    pub(crate) fn word(&self, term: &Term<'d>) -> Result<FieldWord<'d>, Error> {
        match self.formula(term)? {
            Formula::Read(word) => Ok(word),
            _ => Err(term.head.error(format!("`{}` is not a word of a field", term.head))),
        }
    }

    pub(crate) fn formula(&self, term: &Term<'d>) -> Result<Formula<'d>, Error> {
        let Term { head, shape, parts } = term;
        Ok(match shape {
            Shape::Atom if let Ok(number) = head.text.parse() => Formula::Number(number),
            Shape::Atom => self.meaning(*head).ok_or_else(|| head.unbound())?,
            Shape::Raw if self.has_operand(head.text) => Formula::Operand(head.text),
            Shape::Raw => return Err(head.unbound()),
            Shape::Index => Formula::Read(self.index(*head, self.formulas(parts)?)?),
            Shape::Call => {
                let function = self.description.function(*head)?;
                check_arity(*head, function, parts.len())?;
                Formula::Call(function, self.formulas(parts)?)
            }
            Shape::Binary => {
                Formula::binary(head.text, self.formula(&parts[0])?, self.formula(&parts[1])?)
            }
        })
    }

    pub(crate) fn optional_formula(
        &self,
        term: Option<&Term<'d>>,
    ) -> Result<Option<Formula<'d>>, Error> {
        term.map(|term| self.formula(term)).transpose()
    }

    fn formulas(&self, terms: &[Term<'d>]) -> Result<Vec<Formula<'d>>, Error> {
        terms.iter().map(|term| self.formula(term)).collect()
    }

    fn index(&self, name: Token, indices: Vec<Formula<'d>>) -> Result<FieldWord<'d>, Error> {
        let field = self.description.field(name)?;
        check_arity(name, &field.signature, indices.len())?;
        Ok(FieldWord { field, indices })
    }
}

fn check_arity(name: Token, signature: &Signature, given: usize) -> Result<(), Error> {
    let wanted = signature.parameters.len();
    if given != wanted {
        return Err(name.error(format!("`{name}` takes {wanted} and gets {given}")));
    }
    Ok(())
}
