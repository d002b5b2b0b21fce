//! What a rule destroys, and so what to log and how to undo it.
//!
//! Going backward, a handler knows its operands and the lasting state that the rule left. Each
//! lasting value that the rule overwrote must follow from those, or else is *lost* and goes to
//! the history. So does an index that the handler could not work out again.

use crate::description::{Error, Undo, Word};
use crate::resolve::Scope;
use crate::transition::{Action, Change, Edit, Element, Expr, Transition, Use};

/// The three ways to carry out a rule, before scheduling.
#[derive(Default)]
pub(crate) struct Plans<'d> {
    pub(crate) plain: Vec<Action<'d>>,
    pub(crate) record: Vec<Action<'d>>,
    pub(crate) backward: Vec<Action<'d>>,
    /// What goes to the history, in words.
    pub(crate) logged: Vec<String>,
    pub(crate) stores: Vec<Change<'d>>,
}

struct Reverser<'a, 'd> {
    transition: &'a Transition<'d>,
    /// The names of the instruction whose inverse undoes the rule.
    scope: &'a Scope<'d>,
    /// Each destroyed value, and how the backward handler gets it.
    recovered: Vec<(Expr<'d>, Expr<'d>)>,
    plans: Plans<'d>,
    /// The pushes, oldest first, each with its pop.
    history: Vec<(Action<'d>, Action<'d>)>,
}

pub(crate) fn plans<'d>(
    transition: &Transition<'d>,
    scope: &Scope<'d>,
) -> Result<Plans<'d>, Error> {
    let mut it = Reverser {
        transition,
        scope,
        recovered: Vec::new(),
        plans: Plans::default(),
        history: Vec::new(),
    };
    for Use { primitive, arguments, result, .. } in &transition.uses {
        let call = Action::call(result.clone(), &primitive.signature, arguments.clone());
        it.forward(call.is("recording"), (!call.is("idle")).then_some(call));
    }
    let mut undone = Vec::new();
    for change in &transition.changes {
        undone.splice(..0, it.change(change)?);
    }
    // The stacks push for themselves, so they come last in one direction and first in the other.
    let (mut edits, mut first) = (Vec::new(), Vec::new());
    for (at, edit) in &transition.edits {
        let (record, backward) = it.edit(*at, edit)?;
        edits.push(Action::Edit(record));
        first.insert(0, Action::Edit(backward));
    }
    let mut last = Vec::new();
    for used in transition.uses.iter().rev() {
        // A handler that fails must have changed nothing, so that it can be tried again.
        match it.undo(used)? {
            Some(_) if may_stop(used) && !(it.history.is_empty() && edits.is_empty()) => {
                return Err(used
                    .at
                    .error("its inverse may fail, so it cannot share a rule with what is logged"));
            }
            Some(undo) if may_stop(used) => first.push(undo),
            undo => last.extend(undo),
        }
    }
    let Reverser { mut plans, history, .. } = it;
    let (pushes, pops): (Vec<_>, Vec<_>) = history.into_iter().unzip();
    plans.record.extend(pushes.into_iter().chain(edits));
    plans.backward =
        first.into_iter().chain(pops.into_iter().rev()).chain(undone).chain(last).collect();
    Ok(plans)
}

fn may_stop(used: &Use) -> bool {
    matches!(&used.primitive.undo, Undo::By(_, inverse) if inverse.is("fails"))
}

/// If `result` is `value`, gives `wanted` in terms of that and of what else is known.
fn solve<'d>(
    value: &Expr<'d>,
    wanted: &Expr<'d>,
    result: Expr<'d>,
    known: &dyn Fn(&Expr<'d>) -> bool,
) -> Option<Expr<'d>> {
    let Expr::Binary(operator, parts) = value else { return (value == wanted).then_some(result) };
    let (inner, rest) = match (*operator, parts[0].clone(), parts[1].clone()) {
        ("+", a, b) | ("+", b, a) if known(&b) => (a, Expr::binary("-", result, b)),
        ("^", a, b) | ("^", b, a) if known(&b) => (a, Expr::binary("^", result, b)),
        ("-", a, b) if known(&b) => (a, Expr::binary("+", result, b)),
        ("-", a, b) if known(&a) => (b, Expr::binary("-", a, result)),
        _ => return None,
    };
    solve(&inner, wanted, rest, known)
}

impl<'d> Reverser<'_, 'd> {
    fn forward(&mut self, only_recording: bool, action: Option<Action<'d>>) {
        self.plans.plain.extend(action.clone().filter(|_| !only_recording));
        self.plans.record.extend(action);
    }

    /// Whether the backward handler gets the same value by evaluating `expr` itself.
    fn is_known(&self, expr: &Expr<'d>) -> bool {
        let overwrites = |change: &&Change| {
            change.old.is_some() && change.new.is_some() && !change.place.is("scratch")
        };
        !expr.any(&|part| match part {
            Expr::Operand(name) => !self.scope.has_operand(name),
            Expr::Local(_) => true,
            Expr::Read(place) => {
                place.is("scratch")
                    || self.transition.edits.iter().any(|(_, edit)| edit.stack == place.store)
                    || self.transition.changes.iter().any(|change| change.place == *place)
                    || self
                        .transition
                        .changes
                        .iter()
                        .filter(overwrites)
                        .any(|it| it.place.store.host == place.store.host)
            }
            _ => false,
        })
    }

    /// Gets a value of the state before from the state after, if it is still there.
    fn recover(&self, wanted: &Expr<'d>) -> Option<Expr<'d>> {
        let noted =
            self.recovered.iter().find(|(value, _)| value == wanted).map(|(_, way)| way.clone());
        let reachable = self
            .transition
            .results
            .iter()
            .filter(|(place, _)| place.index.iter().all(|it| self.is_known(it)));
        let mut solved = reachable.filter_map(|(place, value)| {
            solve(value, wanted, Expr::Read(place.clone()), &|it| self.is_known(it))
        });
        self.is_known(wanted).then(|| wanted.clone()).or(noted).or_else(|| solved.next())
    }

    /// Logs `value`, and gives its name in the backward handler.
    fn log(&mut self, value: Expr<'d>, [push, pop]: [&'d str; 2], what: String) -> Expr<'d> {
        let name = format!("logged{}", self.history.len());
        self.history.push((
            Action::host(None, push, vec![value.clone()]),
            Action::host(Some(name.clone()), pop, vec![]),
        ));
        self.plans.logged.push(what);
        self.recovered.push((value, Expr::Local(name.clone())));
        Expr::Local(name)
    }

    /// Gets an index or an argument back, from the history if need be.
    fn require(&mut self, wanted: &Expr<'d>, what: String) -> Expr<'d> {
        self.recover(wanted)
            .unwrap_or_else(|| self.log(wanted.clone(), ["push_index", "pop_index"], what))
    }

    /// Plans the change going forward, and gives the actions that undo it.
    fn change(&mut self, change: &Change<'d>) -> Result<Vec<Action<'d>>, Error> {
        let Change { at, place, old, new } = change;
        let write = |value: &Expr<'d>| Action::Write {
            place: place.clone(),
            old: None,
            value: value.clone(),
        };
        let recovered = old.as_ref().map(|old| self.recover(old));
        if place.is("scratch") || !matches!((&recovered, new), (Some(None), Some(_))) {
            self.forward(place.is("recording"), new.as_ref().map(write));
        }
        if place.is("scratch") {
            return Ok(Vec::new());
        } else if recovered == Some(None) && place.is("unlogged") {
            return Err(lost(*at));
        }
        let number = self.history.len();
        let [before, after] = ["old", "new"].map(|stem| format!("{stem}{number}"));
        let local = |name: &String| Expr::Local(name.clone());
        let logged = match (&recovered, old, new) {
            // A difference is small, and a wrong one carries through to where the place is born.
            (Some(None), _, Some(new)) => {
                self.plans.stores.push(change.clone());
                self.plans.plain.extend((!place.is("recording")).then(|| write(new)));
                let swap = Action::Write {
                    place: place.clone(),
                    old: Some(before.clone()),
                    value: local(&after),
                };
                self.plans.record.extend([Action::Let(after.clone(), new.clone()), swap]);
                let difference = Expr::binary("-", local(&after), local(&before));
                Some(self.log(difference, ["push", "pop"], format!("the change to `{at}`")))
            }
            (Some(None), Some(old), None) => {
                Some(self.log(old.clone(), ["push", "pop"], format!("the last value of `{at}`")))
            }
            _ => None,
        };
        let mut place = place.clone();
        place.index = place
            .index
            .iter()
            .map(|index| self.require(index, format!("the index into `{at}`")))
            .collect();
        Ok(match (logged, recovered.flatten(), new) {
            (Some(difference), _, Some(_)) => {
                let value = Expr::binary("-", local(&after), difference);
                let restored = Action::Host {
                    result: None,
                    method: "restored",
                    arguments: vec![value.clone(), local(&after)],
                    traits: vec!["tracing"],
                };
                vec![Action::Write { place, old: Some(after), value }, restored]
            }
            (Some(value), ..) | (_, Some(value), _) => {
                vec![Action::Write { place, old: None, value }]
            }
            // A place that was born must be back at the value that it was born with.
            (.., Some(first)) if self.is_known(first) => {
                vec![Action::Host {
                    result: None,
                    method: "expect",
                    arguments: vec![Expr::Read(place), first.clone()],
                    traits: vec!["fails"],
                }]
            }
            _ => Vec::new(),
        })
    }

    /// Plans a plain edit, and gives the recording one and its inverse.
    fn edit(&mut self, at: Word<'d>, edit: &Edit<'d>) -> Result<(Edit<'d>, Edit<'d>), Error> {
        let dropped = |it: &Element<'d>| Element { value: Some(Expr::Number(0)), ..it.clone() };
        self.plans.plain.push(Action::Edit(Edit {
            removed: edit.removed.iter().map(dropped).collect(),
            ..edit.clone()
        }));
        let mut record = edit.clone();
        for element in &mut record.removed {
            element.value = element.value.as_ref().and_then(|value| self.recover(value));
            let name = edit.stack.signature.name;
            if element.value.is_none() && edit.stack.signature.is("unlogged") {
                return Err(lost(Word { text: name.text, ..at }));
            }
            self.plans
                .logged
                .extend(element.value.is_none().then(|| format!("what leaves `{name}`")));
        }
        if !record
            .removed
            .iter()
            .chain(&record.inserted)
            .flat_map(|it| it.count.iter().chain([&it.depth]))
            .all(|it| self.is_known(it))
        {
            return Err(at.error("this loses information: the length of a run is gone afterwards"));
        }
        let inserted = record.removed.iter().rev().cloned().collect();
        let backward = Edit {
            stack: edit.stack,
            removed: record.inserted.iter().rev().map(dropped).collect(),
            inserted,
        };
        Ok((record, backward))
    }

    fn undo(&mut self, used: &Use<'d>) -> Result<Option<Action<'d>>, Error> {
        let Use { at, primitive, arguments, result } = used;
        let (gives, inverse) = match &primitive.undo {
            Undo::Unstated => {
                return Err(at.error(format!(
                    "this may lose information: `{at}` does not say how to `undo` it"
                )));
            }
            Undo::Nothing => return Ok(None),
            Undo::By(gives, inverse) => (gives, inverse),
        };
        let mut passed = Vec::new();
        for name in &inverse.params {
            let param = primitive.signature.params.iter().position(|param| param == name);
            passed.push(match (param, result, self.scope.names.get(name.text)) {
                (Some(position), ..) => {
                    self.require(&arguments[position], format!("the `{name}` of `{at}`"))
                }
                (_, Some(result), _) if name.text == "result" => {
                    self.require(&Expr::Local(result.clone()), format!("the result of `{at}`"))
                }
                (.., Some(operand)) => operand.clone(),
                _ => {
                    return Err(name.error(format!(
                        "unbound name `{name}`, where line {} is undone",
                        at.line
                    )));
                }
            });
        }
        Ok(Some(Action::call(gives.map(|name| name.text.into()), inverse, passed)))
    }
}

fn lost(place: Word) -> Error {
    place.error(format!("this loses information: `{place}` is unlogged, and its old value does not follow from the new state"))
}
