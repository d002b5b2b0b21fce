//! Making the advice for each join point.

use std::collections::HashMap;

use ebbvm_machine::bytecode::{Context, SourceLocation};

use super::matching::Matcher;
use super::syntax::{Event, Probe, Target, Text};
use super::{JoinPoint, Operand, Probes, Scope, Seen, Woven};
use crate::ir::{self, Advice, Expr, ExprKind, Origin, Piece, ProbeState, Stmt, StmtKind};
use crate::lower::lower;
use crate::par::resolve::Adviser;
use crate::{Diagnostic, syntax};

/// A process has one word for the routines that it is within.
const MOST_WITHIN: usize = 64;

pub struct Weaver<'s> {
    probes: Probes<'s>,
    texts: &'s [Text<'s>],
    depth: usize,
    /// For the recorded probes and for the late ones, which do not see one another's variables.
    advisers: Vec<Adviser<'s>>,
    state: ProbeState,
    matcher: Matcher,
    /// Each name after a `within`. Its position is its bit.
    within: Vec<&'s Target>,
    /// For each routine around the code being translated: its bits, and whether it is uncalled.
    enclosing: Vec<(i64, bool)>,
    /// The line of the last statement on the way to that code. The next one on it starts no line.
    pub line: u32,
    errors: Vec<Diagnostic>,
}

impl<'s> Weaver<'s> {
    pub(super) fn new(probes: Probes<'s>, texts: &'s [Text<'s>], depth: usize) -> Self {
        let (state, matcher, within, enclosing, errors) = Default::default();
        let adviser = |source| Adviser::new(source, probes.tagged);
        let advisers = probes.texts.first().into_iter().cycle().take(2).map(adviser).collect();
        let mut it = Weaver {
            probes,
            texts,
            depth,
            advisers,
            state,
            matcher,
            within,
            enclosing,
            line: 0,
            errors,
        };
        for (source, probe) in it.all() {
            for target in &probe.within {
                if it.bit(target) == 0 && it.within.len() == MOST_WITHIN {
                    let message = format!("`within` can name at most {MOST_WITHIN} routines");
                    it.errors.push(Diagnostic::error(target.span, message).in_probe(source));
                } else if it.bit(target) == 0 {
                    it.within.push(target);
                }
            }
        }
        it
    }

    /// Whether there are no probes, so that a front end can spare itself the join points.
    pub fn is_idle(&self) -> bool {
        self.texts.is_empty()
    }

    fn all(&self) -> impl Iterator<Item = (u32, &'s Probe<'s>)> + use<'s> {
        let texts = (0..).zip(self.texts);
        texts.flat_map(|(source, text)| text.probes.iter().map(move |probe| (source, probe)))
    }

    fn bit(&self, routine: &Target) -> i64 {
        self.within.iter().position(|it| it.text == routine.text).map_or(0, |at| 1 << at)
    }

    /// Has `job` resolve a part of the text `source`.
    fn resolve<T>(
        &mut self,
        source: u32,
        program: &mut ir::Program,
        job: impl FnOnce(&mut Adviser<'s>) -> T,
    ) -> (Origin, T) {
        let (late, text) =
            (source as usize >= self.probes.recorded, &self.probes.texts[source as usize]);
        let (adviser, origin) =
            (&mut self.advisers[usize::from(late)], Origin { source, late, ticks: false });
        let (origin, result, errors) =
            syntax::with_room(self.depth, || adviser.resolve(text, origin, program, job));
        if self.errors.len() < 4 * syntax::MOST_ERRORS {
            self.errors.extend(errors.into_iter().map(|error| error.in_probe(source)));
        }
        (origin, result)
    }

    /// Adds the probes' own variables and routines to a program. It comes before any join point.
    pub fn declare(&mut self, program: &mut ir::Program) {
        program.advice_depth = self.depth;
        for (source, text) in (0..).zip(self.texts) {
            let (origin, (variables, routines)) =
                self.resolve(source, program, |adviser| adviser.declare(&text.declarations));
            self.state.declarations.extend(variables.into_iter().map(|it| (origin, it)));
            self.state.routines.extend(routines);
        }
    }

    /// Puts the probes' variables around the whole run.
    pub fn enclose(&mut self, body: Vec<Stmt>) -> Vec<Stmt> {
        let state = Box::new(ProbeState { body, ..std::mem::take(&mut self.state) });
        vec![Stmt { kind: StmtKind::ProbeState(state), location: SourceLocation::default() }]
    }

    /// Starts on the body of a routine, and gives its [`ir::Routine::within`].
    pub fn enter(&mut self, name: &str, uncall: bool, in_library: bool) -> i64 {
        let mut bits = 0;
        for (source, probe) in self.all() {
            self.matcher.matches(source, &probe.within, name, in_library);
            let named = probe.within.iter().filter(|target| target.names(name, in_library));
            bits = named.fold(bits, |bits, target| bits | self.bit(target));
        }
        self.enclosing.push((bits, uncall));
        self.line = 0;
        bits
    }

    /// Ends the body. The advice before and after the routine comes next, and then [`Self::leave`].
    pub fn end_body(&mut self) {
        self.enclosing.last_mut().into_iter().for_each(|(bits, _)| *bits = 0);
    }

    pub fn leave(&mut self) {
        self.enclosing.pop();
        self.line = 0;
    }

    /// The advice in front of a statement, if that starts a line.
    pub fn at_line(
        &mut self,
        location: SourceLocation,
        scope: &dyn Scope,
        program: &mut ir::Program,
    ) -> Option<Stmt> {
        if std::mem::replace(&mut self.line, location.line) == location.line {
            return None;
        }
        let line = location.line.to_string();
        let advice = self.advise(JoinPoint::new(Event::Line, &line, location), scope, program)?;
        Some(advice.at(location))
    }

    pub fn advise(
        &mut self,
        point: JoinPoint,
        scope: &dyn Scope,
        program: &mut ir::Program,
    ) -> Option<Advice> {
        let in_library = point.location.line == 0;
        if in_library && !matches!(point.event, Event::Before | Event::After) {
            return None;
        }
        self.matcher.offer(point.event, point.name);
        let mut advice = Advice::default();
        for (source, probe) in self.all().filter(|(_, probe)| probe.event == point.event) {
            let lacks = |name, operand: &Option<Operand>| {
                operand.is_none() && probe.mentions.contains(name)
            };
            let is_fit = match point.event {
                Event::Read | Event::Write => !lacks("$index", &point.index),
                Event::After => !lacks("$result", &point.value),
                _ => true,
            };
            if is_fit && self.matcher.matches(source, &probe.targets, point.name, in_library) {
                let seen = self.facts(probe, &point, scope, &mut advice, program);
                advice.parts.extend(self.specialise((source, probe), &point, seen, program));
            }
        }
        // Late advice goes first, so that it sees the hit at which recorded advice failed.
        advice.parts.sort_by_key(|(origin, _)| !origin.late);
        (!advice.parts.is_empty()).then_some(advice)
    }

    /// What each name that a probe may use stands for at a join point.
    fn facts(
        &self,
        probe: &Probe,
        point: &JoinPoint,
        scope: &dyn Scope,
        advice: &mut Advice,
        program: &mut ir::Program,
    ) -> HashMap<String, Seen> {
        let names = probe.mentions.iter().chain(&point.params);
        let mut seen: HashMap<String, Seen> =
            names.filter_map(|name| Some((name.to_string(), scope.find(name)?))).collect();
        let uncall = self.enclosing.last().is_some_and(|(_, uncall)| *uncall);
        seen.insert("$line".into(), Seen::Number(point.location.line.into()));
        seen.insert("$uncall".into(), Seen::Number(uncall.into()));
        if point.event < Event::Line {
            seen.insert("$name".into(), Seen::Text(point.name.into()));
        }
        let value: &[&str] = match point.event {
            Event::Write => &["$new", "$value"],
            Event::After => &["$result"],
            _ => &["$value"],
        };
        let operands = [
            (value, &point.value, &mut advice.value),
            (&["$old"], &point.old, &mut advice.old),
            (&["$index"], &point.index, &mut advice.index),
        ];
        for (names, operand, variable) in operands {
            let is_used =
                probe.advice.is_none() || names.iter().any(|it| probe.mentions.contains(it));
            let fact = match operand {
                None => continue,
                Some(Operand::Known(fact)) => fact.clone(),
                // Only its name is needed, for an error about another.
                Some(Operand::Bound) if !is_used => Seen::Number(0),
                Some(Operand::Bound) => {
                    let variable = *variable
                        .get_or_insert_with(|| program.variable("", SourceLocation::default()));
                    match self.probes.tagged {
                        true => Seen::Word(Expr::load(variable, SourceLocation::default())),
                        false => Seen::Variable(variable),
                    }
                }
            };
            seen.extend(names.iter().map(|name| (name.to_string(), fact.clone())));
        }
        seen
    }

    /// What is left of a probe at a join point, if anything.
    fn specialise(
        &mut self,
        (source, probe): (u32, &'s Probe<'s>),
        point: &JoinPoint,
        seen: HashMap<String, Seen>,
        program: &mut ir::Program,
    ) -> Option<(Origin, Vec<Stmt>)> {
        let location = self.probes.texts[source as usize].locate(probe.targets[0].span);
        let inside = self.enclosing.iter().fold(0, |all, (bits, _)| all | bits);
        let unknown = probe.within.iter().fold(0, |all, target| all | self.bit(target)) & !inside;
        let outside = Box::new(Expr { kind: ExprKind::Outside(unknown), location });
        let mut tests = Vec::from_iter(
            (unknown != 0).then_some(Expr { kind: ExprKind::Not(outside), location }),
        );
        tests.extend(point.provided.clone());
        let announces = self.probes.announce && source as usize >= self.probes.recorded;
        let print = |pieces| Stmt { kind: StmtKind::Print(pieces), location };
        let (origin, body) = self.resolve(source, program, |adviser| {
            adviser.stand_at(point.location.line, seen);
            let test = adviser.condition(tests, &probe.conditions, location)?;
            let mut body = Vec::from_iter(announces.then(|| print(Vec::new())));
            match &probe.advice {
                Some(advice) => body.extend(adviser.statements(advice)),
                None => body.push(print(describe(point, !announces, adviser))),
            }
            let guarded =
                |body| StmtKind::If { arms: vec![(test.clone(), body)], otherwise: Vec::new() };
            Some(match test.kind {
                _ if body.is_empty() => return None,
                ExprKind::Number(_) => body,
                _ => vec![Stmt { kind: guarded(body), location }],
            })
        });
        Some((origin, body?))
    }

    /// Lowers the program that the probes were woven into.
    pub fn finish(self, program: &ir::Program) -> Result<Woven, Vec<Diagnostic>> {
        if !self.errors.is_empty() {
            return Err(syntax::tidy(self.errors));
        }
        let warnings = self.all().flat_map(|(source, probe)| self.matcher.warnings(source, probe));
        Ok(Woven { warnings: warnings.collect(), bytecode: lower(program) })
    }
}

/// The line that a probe with no advice prints.
fn describe(point: &JoinPoint, with_place: bool, adviser: &Adviser) -> Vec<Piece> {
    let text = |text: &str| Some(Piece::Text(text.into()));
    let (mut pieces, name) = (Vec::new(), point.name);
    if with_place {
        let separator = if point.event == Event::Line { "" } else { ": " };
        let start = match point.location.line {
            0 => text("the library, process "),
            line => text(&format!("line {line}, process ")),
        };
        pieces.extend([start, Some(Piece::Context(Context::Process)), text(separator)]);
    }
    let place = |pieces: &mut Vec<_>| match adviser.piece("$index") {
        Some(index) => pieces.extend([text(name), text("["), Some(index), text("]")]),
        None => pieces.push(text(name)),
    };
    let direction = if matches!(adviser.fact("$uncall"), Some(Seen::Number(1))) { "~" } else { "" };
    match point.event {
        Event::Read => {
            pieces.push(text("read "));
            place(&mut pieces);
            pieces.extend([text(" = "), adviser.piece("$value")]);
        }
        Event::Write => {
            place(&mut pieces);
            pieces.extend([text(": "), adviser.piece("$old"), text(" -> "), adviser.piece("$new")]);
        }
        Event::Before | Event::After => {
            let verb = if point.event == Event::Before { "enter" } else { "leave" };
            pieces.push(text(&format!("{verb} {direction}{name}(")));
            for (position, param) in point.params.iter().enumerate() {
                let separator = if position > 0 { ", " } else { "" };
                pieces.extend([text(&format!("{separator}{param} = ")), adviser.piece(param)]);
            }
            let result = adviser.piece("$result");
            pieces.extend([text(if result.is_some() { ") = " } else { ")" }), result]);
        }
        Event::Line => {}
        Event::End => pieces.push(text("end")),
    }
    pieces.into_iter().chain([text("\n")]).flatten().collect()
}
