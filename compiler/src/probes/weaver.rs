//! Making the advice for each join point.

use std::collections::HashMap;

use ebbvm_machine::bytecode::SourceLocation;

use super::ast::{Pattern, Probe, ProbeText};
use super::describe;
use super::matching::Matcher;
use crate::ir::{
    self, Advice, AdvicePart, Expr, ExprKind, ProbeOrigin, ProbeState, Stmt, StmtKind,
};
use crate::lower::lower;
use crate::par::resolve::AdviceResolver;
use crate::weaving::{
    Denotation, Event, JoinPoint, NO_LINE, RoutineEntry, Scope, Supply, Weaver, Woven,
    subscript_name,
};
use crate::{Diagnostic, Source, syntax};

/// A process has one word for the routines that it is within, with a bit for each.
const MOST_WITHIN: usize = 64;

/// The probes for one compilation.
#[derive(Clone, Copy, Default)]
pub struct Probes<'a> {
    pub texts: &'a [Source],
    /// How many of the texts are part of the run. The rest are *late*: they were added after the
    /// run was recorded.
    pub recorded: usize,
    /// Late advice starts with an empty print, by which the caller can see each hit.
    pub announce: bool,
    /// The program's words have tags.
    pub tagged: bool,
}

pub(super) struct ProbeWeaver<'s> {
    probes: Probes<'s>,
    trees: &'s [ProbeText<'s>],
    depth: usize,
    /// Recorded and late probes do not see one another's variables, so each kind has a resolver.
    /// It is made for the first text of its kind.
    recorded_resolver: Option<AdviceResolver<'s>>,
    late_resolver: Option<AdviceResolver<'s>>,
    state: ProbeState,
    matcher: Matcher,
    /// Each distinct pattern after a `within`. Its index is the number of its bit.
    within: Vec<&'s Pattern>,
    /// The routines around the code being translated, with the innermost last.
    enclosing: Vec<EnclosingRoutine>,
    previous_line: u32,
    errors: Vec<Diagnostic>,
}

struct EnclosingRoutine {
    /// The bits of the `within` patterns that match it.
    bits: i64,
    inverse: bool,
}

impl<'s> ProbeWeaver<'s> {
    pub(super) fn new(probes: Probes<'s>, trees: &'s [ProbeText<'s>], depth: usize) -> Self {
        let mut weaver = ProbeWeaver {
            probes,
            trees,
            depth,
            recorded_resolver: None,
            late_resolver: None,
            state: ProbeState::default(),
            matcher: Matcher::default(),
            within: Vec::new(),
            enclosing: Vec::new(),
            previous_line: NO_LINE,
            errors: Vec::new(),
        };
        for (source, probe) in weaver.all_probes() {
            for pattern in &probe.within {
                weaver.assign_bit(source, pattern);
            }
        }
        weaver
    }

    /// Each probe, with the index of its text.
    fn all_probes(&self) -> impl Iterator<Item = (u32, &'s Probe<'s>)> + use<'s> {
        let trees = (0..).zip(self.trees);
        trees.flat_map(|(source, tree)| tree.probes.iter().map(move |probe| (source, probe)))
    }

    fn is_late(&self, source: u32) -> bool {
        source as usize >= self.probes.recorded
    }

    fn assign_bit(&mut self, source: u32, pattern: &'s Pattern) {
        if self.bit(pattern) != 0 {
            return;
        }
        if self.within.len() < MOST_WITHIN {
            self.within.push(pattern);
        } else {
            let message = format!("`within` can name at most {MOST_WITHIN} routines");
            self.errors.push(Diagnostic::error(pattern.span, message).in_probe(source));
        }
    }

    /// The mask of a `within` pattern, or 0 if it has no bit.
    fn bit(&self, pattern: &Pattern) -> i64 {
        let index = self.within.iter().position(|known| known.text == pattern.text);
        index.map_or(0, |index| 1 << index)
    }

    /// Has `job` resolve a part of the text `source`. Gives the origin of the code that it made,
    /// and its result.
    fn resolve<T>(
        &mut self,
        source: u32,
        program: &mut ir::Program,
        job: impl FnOnce(&mut AdviceResolver<'s>) -> T,
    ) -> (ProbeOrigin, T) {
        let text = &self.probes.texts[source as usize];
        let late = self.is_late(source);
        let resolver = if late { &mut self.late_resolver } else { &mut self.recorded_resolver };
        let resolver =
            resolver.get_or_insert_with(|| AdviceResolver::new(text, self.probes.tagged));
        let origin = ProbeOrigin { source, late, has_ticks: false };
        let resolved = resolver.resolve(text, origin, program, job);
        if self.errors.len() < syntax::MOST_UNTIDIED_ERRORS {
            self.errors.extend(resolved.errors.into_iter().map(|error| error.in_probe(source)));
        }
        (resolved.origin, resolved.result)
    }

    /// What each name that a probe may use stands for at a join point. If the probe uses a
    /// deferred value, `advice` gets a variable for it.
    fn denotations(
        &self,
        probe: &Probe,
        point: &JoinPoint,
        scope: &dyn Scope,
        advice: &mut Advice,
        program: &mut ir::Program,
    ) -> HashMap<String, Denotation> {
        let mut denotations = HashMap::new();
        for name in probe.mentions.iter().chain(&point.params) {
            if let Some(denotation) = scope.find(name) {
                denotations.insert(name.to_string(), denotation);
            }
        }
        let is_uncall = self.enclosing.last().is_some_and(|routine| routine.inverse);
        denotations.insert("$line".into(), Denotation::Number(point.location.line.into()));
        denotations.insert("$uncall".into(), Denotation::Number(is_uncall.into()));
        if !matches!(point.event, Event::Line | Event::End) {
            denotations.insert("$name".into(), Denotation::Text(point.name.into()));
        }
        let mut define =
            |names: &[&str], supply: &Option<Supply>, variable: &mut Option<ir::VarId>| {
                let is_used = probe.advice.is_none()
                    || names.iter().any(|name| probe.mentions.contains(name));
                let denotation = match supply {
                    None => return,
                    Some(Supply::Known(denotation)) => denotation.clone(),
                    // The name is only listed, in the error about a name that does not exist.
                    Some(Supply::Deferred) if !is_used => Denotation::Number(0),
                    Some(Supply::Deferred) => self
                        .variable_denotation(*variable.get_or_insert_with(|| program.temporary())),
                };
                for name in names {
                    denotations.insert(name.to_string(), denotation.clone());
                }
            };
        let value_names: &[&str] = match point.event {
            Event::Write => &["$new", "$value"],
            Event::After => &["$result"],
            _ => &["$value"],
        };
        define(value_names, &point.value, &mut advice.value);
        define(&["$old"], &point.old, &mut advice.old);
        define(&["$index"], &point.index, &mut advice.index);
        for (level, subscript) in (1..).zip(&point.further_subscripts) {
            denotations.insert(subscript_name(level), subscript.clone());
        }
        denotations
    }

    fn variable_denotation(&self, variable: ir::VarId) -> Denotation {
        if self.probes.tagged {
            Denotation::Word(Expr::load(variable, SourceLocation::default()))
        } else {
            Denotation::Variable(variable)
        }
    }

    /// The test that a probe's `within` routines have calls under way. Those that enclose the
    /// join point in the text are known to.
    fn within_test(&self, probe: &Probe, location: SourceLocation) -> Option<Expr> {
        let wanted = probe.within.iter().fold(0, |bits, pattern| bits | self.bit(pattern));
        let known = self.enclosing.iter().fold(0, |bits, routine| bits | routine.bits);
        let unknown = wanted & !known;
        let outside = Expr { kind: ExprKind::Outside(unknown), location };
        (unknown != 0).then(|| Expr { kind: ExprKind::Not(Box::new(outside)), location })
    }

    /// What is left of a probe at a join point once the constants are folded, if anything.
    fn specialise(
        &mut self,
        source: u32,
        probe: &'s Probe<'s>,
        point: &JoinPoint,
        denotations: HashMap<String, Denotation>,
        program: &mut ir::Program,
    ) -> Option<AdvicePart> {
        let location = self.probes.texts[source as usize].locate(probe.targets[0].span);
        let tests = [self.within_test(probe, location), point.precondition.clone()];
        let tests = tests.into_iter().flatten().collect();
        let announces = self.probes.announce && self.is_late(source);
        let print = |pieces| Stmt { kind: StmtKind::Print(pieces), location };
        let (origin, body) = self.resolve(source, program, |resolver| {
            resolver.set_join_point(point.location.line, denotations);
            let condition = resolver.condition(tests, &probe.conditions, location)?;
            let mut body = Vec::new();
            if announces {
                body.push(print(Vec::new()));
            }
            if let Some(advice) = &probe.advice {
                body.extend(resolver.statements(advice));
            } else {
                // Whoever sees an announcement knows already where the hit is.
                let mut pieces = if announces { Vec::new() } else { describe::prefix(point) };
                pieces.extend(describe::event(point, resolver));
                body.push(print(pieces));
            }
            if body.is_empty() {
                return None;
            }
            if matches!(condition.kind, ExprKind::Number(_)) {
                return Some(body);
            }
            let kind = StmtKind::If { arms: vec![(condition, body)], otherwise: Vec::new() };
            Some(vec![Stmt { kind, location }])
        });
        Some(AdvicePart { origin, body: body? })
    }
}

/// Whether a join point has the `$index` or the `$result` that a probe uses.
fn supplies(point: &JoinPoint, probe: &Probe) -> bool {
    match point.event {
        Event::Read | Event::Write => {
            let subscripts = usize::from(point.index.is_some()) + point.further_subscripts.len();
            probe.subscripts_used() <= subscripts
        }
        Event::After => point.value.is_some() || !probe.mentions.contains("$result"),
        Event::Before | Event::Line | Event::End => true,
    }
}

impl Weaver for ProbeWeaver<'_> {
    fn has_probes(&self) -> bool {
        !self.trees.is_empty()
    }

    fn advice_depth(&self) -> usize {
        self.depth
    }

    fn declare(&mut self, program: &mut ir::Program) {
        for (source, tree) in (0..).zip(self.trees) {
            let (origin, declared) =
                self.resolve(source, program, |resolver| resolver.declare(&tree.declarations));
            for variable in declared.variables {
                self.state.declarations.push((origin, variable));
            }
            self.state.routines.extend(declared.routines);
        }
    }

    fn enclose(&mut self, body: Vec<Stmt>) -> Vec<Stmt> {
        let state = Box::new(ProbeState { body, ..std::mem::take(&mut self.state) });
        vec![Stmt { kind: StmtKind::ProbeState(state), location: SourceLocation::default() }]
    }

    fn enter_routine(&mut self, routine: RoutineEntry) -> i64 {
        let mut bits = 0;
        for (source, probe) in self.all_probes() {
            for pattern in &probe.within {
                let patterns = std::slice::from_ref(pattern);
                if self.matcher.matches(source, patterns, routine.name, routine.in_library) {
                    bits |= self.bit(pattern);
                }
            }
        }
        self.enclosing.push(EnclosingRoutine { bits, inverse: routine.inverse });
        self.previous_line = NO_LINE;
        bits
    }

    fn end_body(&mut self) {
        if let Some(routine) = self.enclosing.last_mut() {
            routine.bits = 0;
        }
    }

    fn leave_routine(&mut self) {
        self.enclosing.pop();
        self.previous_line = NO_LINE;
    }

    fn previous_line(&self) -> u32 {
        self.previous_line
    }

    fn set_previous_line(&mut self, line: u32) {
        self.previous_line = line;
    }

    fn note_reference(&mut self, variable: &str, parameter: &str) {
        self.matcher.note_reference(variable, parameter);
    }

    fn line_advice(
        &mut self,
        location: SourceLocation,
        scope: &dyn Scope,
        program: &mut ir::Program,
    ) -> Option<Stmt> {
        if self.previous_line == location.line {
            return None;
        }
        self.previous_line = location.line;
        let line = location.line.to_string();
        let advice = self.advise(JoinPoint::new(Event::Line, &line, location), scope, program)?;
        Some(advice.at(location))
    }

    fn advise(
        &mut self,
        point: JoinPoint,
        scope: &dyn Scope,
        program: &mut ir::Program,
    ) -> Option<Advice> {
        // The library has no lines, and only the ends of its methods are join points.
        let in_library = point.location.line == 0;
        if in_library && !matches!(point.event, Event::Before | Event::After) {
            return None;
        }
        self.matcher.offer(point.event, point.name);
        let mut advice = Advice::default();
        for (source, probe) in self.all_probes() {
            let applies = probe.event == point.event
                && supplies(&point, probe)
                && self.matcher.matches(source, &probe.targets, point.name, in_library);
            if !applies {
                continue;
            }
            let denotations = self.denotations(probe, &point, scope, &mut advice, program);
            if let Some(part) = self.specialise(source, probe, &point, denotations, program) {
                advice.parts.push(part);
            }
        }
        // Late advice goes first, so that it sees the hit at which recorded advice failed.
        advice.parts.sort_by_key(|part| !part.origin.late);
        (!advice.parts.is_empty()).then_some(advice)
    }

    fn finish(&mut self, program: &ir::Program) -> Result<Woven, Vec<Diagnostic>> {
        if !self.errors.is_empty() {
            return Err(syntax::tidy(std::mem::take(&mut self.errors)));
        }
        let warnings =
            self.all_probes().flat_map(|(source, probe)| self.matcher.warnings(source, probe));
        Ok(Woven { warnings: warnings.collect(), bytecode: lower(program, self.probes.texts)? })
    }
}
