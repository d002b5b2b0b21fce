//! Works out what a rule destroys, and from that what to log and how to undo the rule.
//!
//! Going backward, a handler knows its operands and the lasting state that the rule left. Each
//! lasting value that the rule overwrote must follow from those, or else it goes to the history.
//! So does an index that the handler could not work out again.

use crate::action::Action;
use crate::description::{Attribute, Signature, Undo};
use crate::lexer::Error;
use crate::resolve::RuleScope;
use crate::rule::{Change, FieldWord, Formula, PrimitiveCall, Rule};

/// The three ways to carry out a rule, before they are scheduled.
#[derive(Default)]
pub(crate) struct Plan<'d> {
    pub(crate) plain: Vec<Action<'d>>,
    pub(crate) record: Vec<Action<'d>>,
    pub(crate) backward: Vec<Action<'d>>,
    /// What goes to the history, in words for the manual.
    pub(crate) logged: Vec<String>,
    /// The changes that overwrite a lasting word and log the difference.
    pub(crate) stores: Vec<Change<'d>>,
}

/// `scope` is that of the instruction whose inverse undoes the rule. For a jump, that is its label.
pub(crate) fn plan<'d>(rule: &Rule<'d>, scope: &RuleScope<'d>) -> Result<Plan<'d>, Error> {
    let mut reverser = Reverser { rule, scope, plan: Plan::default(), entries: Vec::new() };
    for call in &rule.calls {
        reverser.plan_call(call);
    }
    let mut undo_changes = Vec::new();
    for change in &rule.changes {
        undo_changes.splice(..0, reverser.plan_change(change));
    }
    // A handler that fails must have changed nothing, so that it can be tried again. Inverses that
    // may fail therefore come first.
    let mut fallible = Vec::new();
    let mut infallible = Vec::new();
    for call in rule.calls.iter().rev() {
        let Some(inverse) = reverser.inverse_of(call)? else { continue };
        if !inverse.has(Attribute::Fails) {
            infallible.push(inverse);
        } else if reverser.entries.is_empty() {
            fallible.push(inverse);
        } else {
            let message = "its inverse may fail, so it cannot share a rule with what is logged";
            return Err(call.at.error(message));
        }
    }
    let Reverser { mut plan, entries, .. } = reverser;
    plan.record.extend(entries.iter().map(Entry::push));
    let pops = entries.iter().rev().map(Entry::pop).collect();
    plan.backward = [fallible, pops, undo_changes, infallible].concat();
    Ok(plan)
}

/// The host's pair of methods for one sort of history entry.
#[derive(Clone, Copy)]
struct EntryMethods {
    push: &'static str,
    pop: &'static str,
}

const VALUE: EntryMethods = EntryMethods { push: "push", pop: "pop" };
const INDEX: EntryMethods = EntryMethods { push: "push_index", pop: "pop_index" };

/// A value that the recording handler pushes and the backward handler pops.
struct Entry<'d> {
    value: Formula<'d>,
    /// The backward handler's variable for it.
    name: String,
    methods: EntryMethods,
}

impl<'d> Entry<'d> {
    fn push(&self) -> Action<'d> {
        Action::push(self.methods.push, self.value.clone())
    }

    fn pop(&self) -> Action<'d> {
        Action::pop(self.methods.pop, &self.name)
    }
}

struct Reverser<'a, 'd> {
    rule: &'a Rule<'d>,
    scope: &'a RuleScope<'d>,
    plan: Plan<'d>,
    /// The history entries of the rule, oldest first.
    entries: Vec<Entry<'d>>,
}

impl<'d> Reverser<'_, 'd> {
    fn plan_call(&mut self, call: &PrimitiveCall<'d>) {
        let signature = &call.primitive.signature;
        if signature.has(Attribute::Idle) {
            return;
        }
        let action = Action::call(call.result.clone(), signature, call.arguments.clone());
        if !signature.has(Attribute::Recording) {
            self.plan.plain.push(action.clone());
        }
        self.plan.record.push(action);
    }

    /// Plans the change going forward, and gives the actions that undo it.
    fn plan_change(&mut self, change: &Change<'d>) -> Vec<Action<'d>> {
        let is_lasting = !change.word.is_scratch();
        let recovered = change.old.as_ref().and_then(|old| self.recover(old));
        let is_lost = is_lasting && change.old.is_some() && recovered.is_none();
        if let Some(new) = &change.new {
            let write = Action::write(change.word.clone(), new.clone());
            self.plan.plain.push(write.clone());
            if is_lost {
                return self.plan_store(change, new);
            }
            self.plan.record.push(write);
        }
        if !is_lasting {
            return Vec::new();
        }
        if let Some(old) = &change.old {
            let old = recovered.unwrap_or_else(|| {
                self.log(old.clone(), VALUE, format!("the last value of `{}`", change.at))
            });
            return vec![Action::write(self.find_again(change), old)];
        }
        // A word that was born here must be back at the value that it was born with.
        let word = self.find_again(change);
        match &change.new {
            Some(first) if self.is_known(first) => vec![Action::expect(word, first.clone())],
            _ => Vec::new(),
        }
    }

    /// Plans the recording of a change that overwrites a value, and gives the actions that undo it.
    ///
    /// The entry is the difference of the two values. That is usually small, and a wrong one carries
    /// through to where the word was born, which notices it.
    fn plan_store(&mut self, change: &Change<'d>, value: &Formula<'d>) -> Vec<Action<'d>> {
        let old_name = format!("old{}", self.entries.len());
        let new_name = format!("new{}", self.entries.len());
        let old = Formula::Local(old_name.clone());
        let new = Formula::Local(new_name.clone());
        self.plan.stores.push(change.clone());
        self.plan.record.extend([
            Action::Let(new_name.clone(), value.clone()),
            Action::Write { word: change.word.clone(), old: Some(old_name), value: new.clone() },
        ]);
        let difference = Formula::binary("-", new.clone(), old);
        let popped = self.log(difference, VALUE, format!("the change to `{}`", change.at));
        let restored = Formula::binary("-", new.clone(), popped);
        let word = self.find_again(change);
        vec![
            Action::Write { word, old: Some(new_name), value: restored.clone() },
            Action::Restored([restored, new]),
        ]
    }

    /// The changed word, with indices that the backward handler can evaluate.
    fn find_again(&mut self, change: &Change<'d>) -> FieldWord<'d> {
        let mut word = change.word.clone();
        for index in &mut word.indices {
            *index = self.recover_or_log(index, format!("the index into `{}`", change.at));
        }
        word
    }

    fn inverse_of(&mut self, call: &PrimitiveCall<'d>) -> Result<Option<Action<'d>>, Error> {
        let name = call.at;
        match &call.primitive.undo {
            Undo::Unstated => Err(name.error(format!(
                "this may lose information: `{name}` does not say how to `undo` it"
            ))),
            Undo::Nothing => Ok(None),
            Undo::By { inverse, gives } => {
                let arguments = self.inverse_arguments(call, inverse)?;
                Ok(Some(Action::call(gives.map(|name| name.to_string()), inverse, arguments)))
            }
        }
    }

    /// An inverse may name the primitive's parameters, its `result`, or operands.
    fn inverse_arguments(
        &mut self,
        call: &PrimitiveCall<'d>,
        inverse: &Signature<'d>,
    ) -> Result<Vec<Formula<'d>>, Error> {
        let mut arguments = Vec::new();
        for &name in &inverse.parameters {
            let argument = if let Some(position) = call.primitive.signature.position_of(name) {
                let what = format!("the `{name}` of `{}`", call.at);
                self.recover_or_log(&call.arguments[position], what)
            } else if let ("result", Some(result)) = (name.text, &call.result) {
                let what = format!("the result of `{}`", call.at);
                self.recover_or_log(&Formula::Local(result.clone()), what)
            } else if let Some(operand) = self.scope.meaning(name) {
                operand
            } else {
                let line = call.at.line;
                return Err(
                    name.error(format!("unbound name `{name}`, where line {line} is undone"))
                );
            };
            arguments.push(argument);
        }
        Ok(arguments)
    }

    /// Whether the backward handler gets the same value by evaluating `formula` itself.
    fn is_known(&self, formula: &Formula<'d>) -> bool {
        !formula.contains(&|part| match part {
            Formula::Operand(name) => !self.scope.has_operand(name),
            Formula::Local(_) => true,
            Formula::Read(word) => word.is_scratch() || self.may_change(word),
            Formula::Number(_) | Formula::Call(..) | Formula::Binary(..) => false,
        })
    }

    /// A word that is born or ends here is no other live word, so only an overwrite can alias.
    fn may_change(&self, word: &FieldWord<'d>) -> bool {
        self.rule.changes.iter().any(|change| {
            let overwrites =
                change.old.is_some() && change.new.is_some() && !change.word.is_scratch();
            change.word == *word || (overwrites && change.word.may_overlap(word))
        })
    }

    /// How the backward handler can get a value of the state before, with no further entry.
    fn recover(&self, wanted: &Formula<'d>) -> Option<Formula<'d>> {
        if self.is_known(wanted) {
            return Some(wanted.clone());
        }
        if let Some(entry) = self.entries.iter().find(|entry| entry.value == *wanted) {
            return Some(Formula::Local(entry.name.clone()));
        }
        self.rule.changes.iter().find_map(|Change { word, new, .. }| {
            if word.is_scratch() || !word.indices.iter().all(|index| self.is_known(index)) {
                return None;
            }
            self.solve(new.as_ref()?, Formula::Read(word.clone()), wanted)
        })
    }

    /// Solves the equation `formula = result` for `wanted`.
    fn solve(
        &self,
        formula: &Formula<'d>,
        result: Formula<'d>,
        wanted: &Formula<'d>,
    ) -> Option<Formula<'d>> {
        let Formula::Binary(operator, sides) = formula else {
            return (formula == wanted).then_some(result);
        };
        match (*operator, &**sides) {
            ("+", [rest, known] | [known, rest]) if self.is_known(known) => {
                self.solve(rest, Formula::binary("-", result, known.clone()), wanted)
            }
            ("^", [rest, known] | [known, rest]) if self.is_known(known) => {
                self.solve(rest, Formula::binary("^", result, known.clone()), wanted)
            }
            ("-", [rest, known]) if self.is_known(known) => {
                self.solve(rest, Formula::binary("+", result, known.clone()), wanted)
            }
            ("-", [known, rest]) if self.is_known(known) => {
                self.solve(rest, Formula::binary("-", known.clone(), result), wanted)
            }
            _ => None,
        }
    }

    /// Gets an index or an argument back, from the history if need be.
    fn recover_or_log(&mut self, wanted: &Formula<'d>, what: String) -> Formula<'d> {
        self.recover(wanted).unwrap_or_else(|| self.log(wanted.clone(), INDEX, what))
    }

    /// Logs `value`, and gives the backward handler's variable for it.
    fn log(&mut self, value: Formula<'d>, methods: EntryMethods, what: String) -> Formula<'d> {
        let name = format!("logged{}", self.entries.len());
        self.entries.push(Entry { value, name: name.clone(), methods });
        self.plan.logged.push(what);
        Formula::Local(name)
    }
}
