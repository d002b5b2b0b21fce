//! Breakpoints and watchpoints.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use ebbvm_machine::ProcessView;
use ebbvm_machine::bytecode::{Bytecode, Pc};
use ebbvm_machine::timeline::{MemoryEvent, Role, ValueRange};

use super::expression::{self, Expr};
use super::values::{Scope, show, suggestion};
use super::watched::Watched;
use super::{Refusal, Reply, Session};

/// The most bytes that log points say in one move.
const MOST_LOGGED: usize = 16 << 20;

#[derive(Default)]
pub(crate) struct Points {
    breaks: Vec<(Point, BTreeSet<Pc>)>,
    /// Each with the values that can meet its condition.
    watches: Vec<(Point, Watched, ValueRange)>,
    made: u32,
    /// What log points have said since it was last taken.
    pub(crate) logged: RefCell<String>,
}

struct Point {
    id: u32,
    /// Its kind, number and target, in words.
    title: String,
    condition: Option<Expr>,
    /// For a log point, which never stops a move: its message, as texts and the values after them.
    log: Option<Vec<(String, Option<Expr>)>>,
}

/// A point that has stopped a move.
#[derive(Clone, Debug)]
pub(crate) struct Hit {
    pub(crate) id: u32,
    pub(crate) is_watch: bool,
    pub(crate) text: String,
}

impl Point {
    /// A condition that cannot be worked out stops the move too.
    #[inline]
    fn check(
        &self,
        scope: &Scope,
        hits: &mut Vec<Hit>,
        is_watch: bool,
        detail: impl FnOnce() -> String,
    ) -> bool {
        let trouble = match self.condition.as_ref().map(|condition| scope.holds(condition)) {
            Some(Ok(false)) => return false,
            Some(Err(mistake)) => format!(" (in its condition, {})", mistake.0),
            _ => String::new(),
        };
        let kind = if is_watch { "watchpoint" } else { "breakpoint" };
        hits.push(Hit {
            id: self.id,
            is_watch,
            text: format!("{kind} {}{}{trouble}", self.id, detail()),
        });
        true
    }
}

impl Points {
    pub(super) fn breaks_at(&self, pc: Pc) -> bool {
        self.breaks.iter().any(|(_, positions)| positions.contains(&pc))
    }

    pub(super) fn watches(&self, pc: Pc, role: Role, bytecode: &Bytecode) -> bool {
        matches!(role, Role::Store | Role::SharedStore)
            && self.watches.iter().any(|(_, it, _)| it.may_concern(pc, bytecode))
    }

    pub(super) fn sieve(&self) -> ValueRange {
        self.watches
            .iter()
            .map(|(_, _, sieve)| *sieve)
            .reduce(ValueRange::hull)
            .unwrap_or(ValueRange::ALL)
    }

    pub(super) fn arrive(&self, view: ProcessView, hits: &mut Vec<Hit>) -> bool {
        let here = self.breaks.iter().filter(|(_, positions)| positions.contains(&view.frame().pc));
        let (scope, known) = (Scope::of(view.frame()), hits.len());
        for (point, _) in here {
            if point.check(&scope, hits, false, String::new)
                && let Some(message) = &point.log
            {
                hits.pop();
                self.log(message, &scope);
            }
        }
        hits.len() > known
    }

    fn log(&self, message: &[(String, Option<Expr>)], scope: &Scope) {
        let mut logged = self.logged.borrow_mut();
        if logged.len() >= MOST_LOGGED {
            return;
        }
        for (text, value) in message {
            *logged += text;
            *logged += &match value.as_ref().map(|value| scope.value(value)) {
                Some(Ok(value)) => show(scope.frame.view, value),
                Some(Err(mistake)) => format!("<{}>", mistake.0),
                None => String::new(),
            };
        }
        let is_full = logged.len() >= MOST_LOGGED;
        *logged += if is_full { "\n… and more\n" } else { "\n" };
    }

    /// In either direction, a condition sees the value that the store wrote.
    #[inline]
    pub(super) fn watch(
        &self,
        view: ProcessView,
        touch: &MemoryEvent,
        bytecode: &Bytecode,
        hits: &mut Vec<Hit>,
    ) -> bool {
        let mut stops = false;
        for (point, watched, _) in &self.watches {
            if let Some(element) = watched.find(view, touch, bytecode) {
                let scope = Scope {
                    frame: view.frame(),
                    assumed: Some((touch.location, view.decode(touch.new))),
                };
                stops |= point.check(&scope, hits, true, || {
                    format!(": {}", watched.change(element, view, touch))
                });
            }
        }
        stops
    }

    fn make(&mut self, kind: &str, target: String, condition: Option<(&str, Expr)>) -> Point {
        self.made += 1;
        let suffix = condition.as_ref().map_or(String::new(), |(text, _)| format!(" if {text}"));
        Point {
            id: self.made,
            title: format!("{kind} {} {target}{suffix}", self.made),
            condition: condition.map(|(_, expr)| expr),
            log: None,
        }
    }

    /// Tells whether there was such a point.
    pub(crate) fn delete(&mut self, id: u32) -> bool {
        self.breaks.extract_if(.., |it| it.0.id == id).count()
            + self.watches.extract_if(.., |it| it.0.id == id).count()
            > 0
    }

    pub(super) fn titles(&self) -> BTreeMap<u32, &str> {
        let all = self.breaks.iter().map(|it| &it.0).chain(self.watches.iter().map(|it| &it.0));
        all.map(|point| (point.id, point.title.as_str())).collect()
    }
}

/// Splits `TARGET [if CONDITION]`.
pub(super) fn conditional(argument: &str) -> (&str, Option<&str>) {
    let is_apart = |(at, _): &(usize, &str)| {
        argument[..*at].ends_with(char::is_whitespace)
            && !argument[at + 2..].starts_with(char::is_alphanumeric)
    };
    argument.match_indices("if").find(is_apart).map_or((argument, None), |(at, _)| {
        (argument[..at].trim(), Some(argument[at + 2..].trim()))
    })
}

impl Session<'_> {
    /// The names of all variables and fields.
    pub(super) fn variable_names(&self) -> BTreeSet<&str> {
        let bytecode = self.timeline.bytecode();
        let fields = bytecode
            .classes
            .iter()
            .flat_map(|class| &class.fields)
            .map(|name| &bytecode.names[*name as usize]);
        bytecode
            .variables
            .iter()
            .map(|it| &it.name)
            .chain(fields)
            .map(String::as_str)
            .filter(|name| !name.is_empty())
            .collect()
    }

    pub(super) fn routine_names(&self) -> BTreeSet<&str> {
        self.timeline.bytecode().units.iter().filter_map(|unit| unit.name.as_deref()).collect()
    }

    /// Parses an expression for later, and makes sure that the program has its names somewhere.
    fn for_later(&self, text: &str) -> Result<Expr, String> {
        let (mut expr, names, mut result) =
            (expression::parse(text)?, self.variable_names(), Ok(()));
        expr.each_name(&mut |it| {
            if let Some(name) = it.root().filter(|name| *name != "this" && !names.contains(name)) {
                result = Err(format!(
                    "the program has no variable `{name}`{}",
                    suggestion(name, names.iter().copied())
                ));
            }
        });
        result.map(|()| expr)
    }

    /// Sets a breakpoint on a line or a routine. Gives its number and its line.
    pub(crate) fn add_breakpoint(
        &mut self,
        target: &str,
        condition: Option<&str>,
    ) -> Result<(u32, u32), Refusal> {
        let bytecode = self.timeline.bytecode();
        let line_of = |pc: &Pc| bytecode.site(*pc).location.line;
        let starts = (0..bytecode.end()).filter(|pc| self.line_starts[*pc as usize]);
        let positions: BTreeSet<Pc> = if let Ok(wanted) =
            target.rsplit(':').next().unwrap_or(target).parse::<u32>()
        {
            let line = starts.clone().map(|pc| line_of(&pc)).filter(|line| *line >= wanted).min();
            let line =
                line.ok_or_else(|| format!("there is no statement on or after line {wanted}"))?;
            self.starts_of(line)
        } else {
            let is_named = |name: &str| name == target || name.rsplit("::").next() == Some(target);
            let is_branch =
                |pc: Pc| bytecode.pars.iter().any(|par| (par.fork + 1..par.merge).contains(&pc));
            let within = starts.filter(|pc| {
                bytecode.unit(*pc).name.as_deref().is_some_and(is_named) && !is_branch(*pc)
            });
            let firsts: BTreeMap<u32, Pc> =
                within.rev().map(|pc| (bytecode.unit_at(pc), pc)).collect();
            firsts.into_values().collect()
        };
        let unknown = || {
            format!(
                "no routine `{target}` has a statement to stop at{}",
                suggestion(target, self.routine_names())
            )
        };
        let line = positions.first().map(line_of).ok_or_else(unknown)?;
        let condition =
            condition.map(|text| self.for_later(text).map(|expr| (text, expr))).transpose()?;
        let point = self.points.make("breakpoint", format!("at line {line}"), condition);
        self.points.breaks.push((point, positions));
        Ok((self.points.made, line))
    }

    /// Sets a log point. In its message, `{EXPRESSION}` stands for a value.
    pub(crate) fn add_log_point(
        &mut self,
        target: &str,
        condition: Option<&str>,
        mut message: &str,
    ) -> Result<(u32, u32), Refusal> {
        let mut parts = Vec::new();
        while let Some((text, rest)) = message.split_once('{')
            && let Some((value, rest)) = rest.split_once('}')
        {
            parts.push((text.into(), Some(self.for_later(value)?)));
            message = rest;
        }
        parts.push((message.into(), None));
        let made = self.add_breakpoint(target, condition)?;
        self.points.breaks.last_mut().expect("it has just been made").0.log = Some(parts);
        Ok(made)
    }

    pub(crate) fn add_watchpoint(
        &mut self,
        text: &str,
        condition: Option<&str>,
    ) -> Result<u32, Refusal> {
        let (scope, mut expr) = (Scope::of(self.selected()), self.for_later(text)?);
        let mut condition =
            condition.map(|text| self.for_later(text).map(|expr| (text, expr))).transpose()?;
        let watched = match Watched::here(&scope, text) {
            Ok((watched, _)) => watched,
            // A ROOPL++ array or object may have yet to be made.
            Err(_)
                if expr.root().is_some_and(|root| {
                    scope.frame.find(root).is_none() || scope.frame.this().is_some()
                }) =>
            {
                scope.bind(&mut expr);
                Watched::elsewhere(text, expr)
            }
            Err(refusal) => return Err(refusal),
        };
        if scope.frame.find(watched.root()).is_some() {
            condition.iter_mut().for_each(|(_, expr)| scope.bind(expr));
        }
        let sieve = condition.as_ref().and_then(|(_, condition)| watched.sieve(condition, &scope));
        let point = self.points.make("watchpoint", format!("on {text}"), condition);
        self.points.watches.push((point, watched, sieve.unwrap_or(ValueRange::ALL)));
        Ok(self.points.made)
    }

    pub(super) fn delete(&mut self, numbers: &str) -> Reply {
        let titles = self.points.titles();
        let known = |word: &str| {
            word.parse()
                .ok()
                .filter(|id| titles.contains_key(id))
                .ok_or_else(|| format!("there is no point `{word}`; see `info breakpoints`"))
        };
        let ids: Vec<u32> = match numbers {
            "" => titles.keys().copied().collect(),
            _ => numbers.split_whitespace().map(known).collect::<Result<_, _>>()?,
        };
        let report = ids.iter().map(|id| format!("deleted {}\n", titles[id])).collect();
        ids.into_iter().for_each(|id| _ = self.points.delete(id));
        Ok(report)
    }
}
