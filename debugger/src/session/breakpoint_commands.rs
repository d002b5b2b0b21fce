//! The commands that set, list and delete breakpoints and watchpoints.

use std::collections::{BTreeMap, BTreeSet};

use ebbvm_compiler::printable;
use ebbvm_machine::bytecode::Pc;
use ebbvm_machine::timeline::ValueRange;

use super::breakpoints::{Condition, MessagePart, PointKind};
use super::evaluate::Evaluator;
use super::expression::{self, Expression};
use super::refusal::{Refusal, Reply, suggestion};
use super::state::Session;
use super::watch_target::WatchTarget;

pub(crate) struct NewBreakpoint {
    pub(crate) id: u32,
    /// The line that it is on, which may be later than the one that was asked for.
    pub(crate) line: u32,
}

impl Session<'_> {
    /// Carries out `break` or `watch`, whose argument is `TARGET [if CONDITION]`.
    pub(super) fn set_point(&mut self, kind: PointKind, argument: &str) -> Reply {
        let (target, condition) = split_condition(argument);
        let id = match kind {
            PointKind::Breakpoint => self.add_breakpoint(target, condition, None)?.id,
            PointKind::Watchpoint if condition.is_none() && is_condition(target) => {
                return self.watch_condition(target);
            }
            PointKind::Watchpoint => self.add_watchpoint(target, condition)?,
        };
        Ok(printable(self.breakpoints.titles()[&id]) + "\n")
    }

    /// Watches each place that a condition names, for a store that leaves the condition true.
    fn watch_condition(&mut self, condition: &str) -> Reply {
        let mut places: Vec<&str> =
            expression::locations_in(condition).into_iter().map(|(text, _)| text).collect();
        let frame = self.selected_frame();
        places.retain(|place| {
            frame.constant(place).is_none() && expression::predefined(place).is_none()
        });
        let mut text = String::new();
        for place in BTreeSet::from_iter(places) {
            let id = self.add_watchpoint(place, Some(condition))?;
            text += &(printable(self.breakpoints.titles()[&id]) + "\n");
        }
        if text.is_empty() {
            return Err(format!("`{condition}` names no place to watch").into());
        }
        Ok(text)
    }

    pub(super) fn list_points(&self) -> Reply {
        Ok(self.breakpoints.titles().values().map(|title| printable(title) + "\n").collect())
    }

    /// Deletes the points with these numbers, or all if none is given.
    pub(super) fn delete_points(&mut self, numbers: &str) -> Reply {
        let titles = self.breakpoints.titles();
        let parse_id = |word: &str| match word.parse() {
            Ok(id) if titles.contains_key(&id) => Ok(id),
            _ => Err(format!("there is no point `{word}`; see `info breakpoints`")),
        };
        let ids: Vec<u32> = match numbers {
            "" => titles.keys().copied().collect(),
            _ => numbers.split_whitespace().map(parse_id).collect::<Result<_, _>>()?,
        };
        let report = ids.iter().map(|id| format!("deleted {}\n", titles[id])).collect();
        for id in ids {
            self.breakpoints.delete(id);
        }
        Ok(report)
    }

    /// Sets a breakpoint on a line or a routine. With a message, it is a log point.
    pub(crate) fn add_breakpoint(
        &mut self,
        target: &str,
        condition: Option<&str>,
        message: Option<&str>,
    ) -> Result<NewBreakpoint, Refusal> {
        let message = message.map(|text| self.parse_message(text)).transpose()?;
        // A line may come after the name of its file and a colon.
        let positions = match target.rsplit(':').next().unwrap_or(target).parse() {
            Ok(line) => self.starts_of(self.first_line_with_code(line)?),
            Err(_) => self.first_statements(target),
        };
        let Some(&first) = positions.first() else {
            let hint = suggestion(target, self.routine_names());
            return Err(format!("no routine `{target}` has a statement to stop at{hint}").into());
        };
        let line = self.timeline.bytecode().site(first).location.line;
        let condition = self.parse_condition(condition)?;
        let id = self.breakpoints.add_breakpoint(line, positions, condition, message);
        Ok(NewBreakpoint { id, line })
    }

    fn first_line_with_code(&self, from: u32) -> Result<u32, String> {
        let bytecode = self.timeline.bytecode();
        let lines = self.all_line_starts().map(|pc| bytecode.site(pc).location.line);
        let first = lines.filter(|line| *line >= from).min();
        first.ok_or_else(|| format!("there is no statement on or after line {from}"))
    }

    /// The first statement of each routine with this name. The class of a method may be left out.
    fn first_statements(&self, routine: &str) -> BTreeSet<Pc> {
        let bytecode = self.timeline.bytecode();
        let is_named = |name: &str| name == routine || name.rsplit("::").next() == Some(routine);
        let is_in_branch =
            |pc: Pc| bytecode.pars.iter().any(|par| (par.fork + 1..par.merge).contains(&pc));
        let mut first_by_unit = BTreeMap::new();
        for pc in self.all_line_starts() {
            if bytecode.unit(pc).name.as_deref().is_some_and(is_named) && !is_in_branch(pc) {
                first_by_unit.entry(bytecode.unit_at(pc)).or_insert(pc);
            }
        }
        first_by_unit.into_values().collect()
    }

    /// Sets a watchpoint, and returns its number.
    pub(crate) fn add_watchpoint(
        &mut self,
        text: &str,
        condition: Option<&str>,
    ) -> Result<u32, Refusal> {
        let frame = self.selected_frame();
        let evaluator = Evaluator::new(frame);
        let mut expression = self.parse_deferred(text)?;
        let mut condition = self.parse_condition(condition)?;
        // A variable may have yet to be declared, and a ROOPL++ array or object to be made.
        let bytecode = self.timeline.bytecode();
        let is_declared = |root| bytecode.variables.iter().any(|variable| variable.name == root);
        let may_exist_later = |root| match frame.find(root) {
            None => bytecode.language.has_objects() || is_declared(root),
            Some(_) => frame.this().is_some(),
        };
        let target = match WatchTarget::resolved(&evaluator, text) {
            Ok((target, _)) => target,
            Err(_) if expression.root().is_some_and(may_exist_later) => {
                evaluator.bind_names(&mut expression);
                WatchTarget::deferred(text, expression, bytecode)
            }
            Err(refusal) => return Err(refusal),
        };
        let mut values = ValueRange::ALL;
        if let Some(Condition { expression, .. }) = &mut condition {
            target.bind_in(expression, &evaluator);
            // The condition means the variables of this frame, if the target does.
            if frame.find(target.root()).is_some() {
                evaluator.bind_names(expression);
            }
            values = target.value_range(expression, &evaluator).unwrap_or(values);
        }
        Ok(self.breakpoints.add_watchpoint(&target.title(bytecode), target, condition, values))
    }

    /// Parses an expression that will be evaluated in other frames. Its names need not be in scope
    /// here, but the program must have them somewhere.
    fn parse_deferred(&self, text: &str) -> Result<Expression, String> {
        let mut expression = expression::parse(text)?;
        let known = self.variable_names();
        let mut unknown = None;
        expression.visit_names(&mut |leaf| {
            if let Expression::Name(name) = leaf
                && name != "this"
                && expression::predefined(name).is_none()
                && !known.contains(name.as_str())
            {
                unknown = Some(name.clone());
            }
        });
        let Some(name) = unknown else { return Ok(expression) };
        Err(format!("the program has no variable `{name}`{}", suggestion(&name, known)))
    }

    fn parse_condition<'t>(&self, text: Option<&'t str>) -> Result<Option<Condition<'t>>, String> {
        let Some(text) = text else { return Ok(None) };
        Ok(Some(Condition { text, expression: self.parse_deferred(text)? }))
    }

    /// Parses the message of a log point, in which `{EXPRESSION}` stands for a value.
    fn parse_message(&self, mut message: &str) -> Result<Vec<MessagePart>, String> {
        let mut parts = Vec::new();
        while let Some((text, rest)) = message.split_once('{')
            && let Some((value, rest)) = rest.split_once('}')
        {
            parts.push(MessagePart::Text(text.into()));
            parts.push(MessagePart::Value(self.parse_deferred(value)?));
            message = rest;
        }
        parts.push(MessagePart::Text(message.into()));
        Ok(parts)
    }

    /// The names of all variables, constants and fields.
    pub(super) fn variable_names(&self) -> BTreeSet<&str> {
        let bytecode = self.timeline.bytecode();
        let variables = bytecode.variables.iter().map(|variable| &variable.name);
        let classes = bytecode.classes.iter().filter(|class| !class.predefined);
        let fields = classes.flat_map(|class| &class.fields);
        let fields = fields.map(|name| &bytecode.names[*name as usize]);
        let constants = bytecode.constants.iter().map(|constant| &constant.name);
        let all = variables.chain(constants).chain(fields);
        all.map(String::as_str).filter(|name| !name.is_empty()).collect()
    }

    pub(super) fn routine_names(&self) -> BTreeSet<&str> {
        self.timeline.bytecode().units.iter().filter_map(|unit| unit.name.as_deref()).collect()
    }
}

/// Splits `TARGET [if CONDITION]` at the first `if` that is a word of its own.
fn split_condition(argument: &str) -> (&str, Option<&str>) {
    for (offset, keyword) in argument.match_indices("if") {
        let before = &argument[..offset];
        let after = &argument[offset + keyword.len()..];
        if before.ends_with(char::is_whitespace) && !after.starts_with(char::is_alphanumeric) {
            return (before.trim(), Some(after.trim()));
        }
    }
    (argument, None)
}

fn is_condition(text: &str) -> bool {
    matches!(expression::parse(text), Ok(Expression::Binary(..)))
}
