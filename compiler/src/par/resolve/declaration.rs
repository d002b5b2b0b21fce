//! Blocks, and the variables and routines that they declare.

use super::{Meaning, Resolver};
use crate::par::ast::{self, Declaration, Name};
use crate::par::probes::{Event, JoinPoint, Operand, Seen};
use crate::par::uses::Uses;
use crate::{Diagnostic, ir};

impl<'s> Resolver<'_, 's> {
    pub(super) fn new_variable(&mut self, name: Name, array: bool) -> Meaning {
        let (id, location) = (self.program.variables.len(), self.locate(name.span));
        let probe = self.probing.is_some();
        if name.text.starts_with('$') {
            self.errors
                .push(Diagnostic::error(name.span, "a variable's name cannot start with `$`"));
        }
        if array {
            self.tick();
        }
        self.program.variables.push(ir::Variable {
            name: name.text.into(),
            array,
            location,
            probe,
        });
        Meaning { id, span: name.span, origin: None, read_only: false }
    }

    fn complain_of_clash(&mut self, name: Name, earlier: Option<Meaning>) {
        if let Some(earlier) = earlier {
            let line = self.source.line(earlier.span.start);
            let error = Diagnostic::error(name.span, format!("`{}` is declared twice", name.text));
            self.errors.push(
                error.label(format!("already declared on line {line}")).help("rename one of them"),
            );
        }
    }

    pub(super) fn block(&mut self, block: &ast::Block<'s>, outermost: bool) -> ir::Block {
        let label = Some(self.labels.name(block.label, 'b'));
        let marks = (self.variables.mark(), self.routines.mark());
        let (declarations, routines) = self.declarations(&block.declarations, marks);
        if outermost {
            self.come_from(0);
        }
        let mut body = self.statements(&block.body);
        let (start, end) = (self.locate(block.span), self.locate_end(block.span));
        let last = outermost.then(|| self.advise(JoinPoint::new(Event::End, "", end))).flatten();
        body.extend(last.map(|advice| advice.at(end)));
        self.check_removes(block);
        self.uses.pop();
        self.variables.forget(marks.0);
        self.routines.forget(marks.1);
        ir::Block { label, declarations, routines, body, start, end }
    }

    /// Everything is declared first, since routines see their whole block. Then the declarations
    /// are resolved in source order, which is the order in which constructs get their names.
    /// Names declared since `marks` clash with these.
    pub(super) fn declarations(
        &mut self,
        all: &[Declaration<'s>],
        marks: (usize, usize),
    ) -> (Vec<ir::Declaration>, Vec<ir::RoutineId>) {
        let depth = self.uses.len();
        let (mut uses, mut ids) = (Uses::default(), Vec::new());
        for (rank, declaration) in all.iter().enumerate() {
            let (name, origin) = (name_of(declaration), Some((depth, rank)));
            let earlier = if let Declaration::Routine(routine) = declaration {
                let id = self.program.routines.len();
                self.program.routines.push(ir::Routine::default());
                self.signatures.insert(id, (routine.function, routine.params.len()));
                uses.routines.insert(rank, id);
                ids.push(id);
                self.routines.declare(
                    name.text,
                    Meaning { id, span: name.span, origin, read_only: true },
                    marks.1,
                )
            } else {
                let variable =
                    self.new_variable(name, matches!(declaration, Declaration::Array(..)));
                ids.push(variable.id);
                self.variables.declare(name.text, Meaning { origin, ..variable }, marks.0)
            };
            self.complain_of_clash(name, earlier);
        }
        self.uses.push(uses);
        let (mut variables, mut routines) = (Vec::new(), Vec::new());
        for (rank, (declaration, id)) in all.iter().zip(ids).enumerate() {
            self.uses[depth].current = Some(rank);
            let value = match declaration {
                Declaration::Scalar(_, value) => value.as_ref(),
                Declaration::Array(_, length) => Some(length),
                Declaration::Routine(routine) => {
                    self.program.routines[id] = self.routine(routine);
                    routines.push(id);
                    continue;
                }
            };
            let value = value.map(|value| self.expression(value));
            // What the outermost variables start as is the initial state, and no store.
            let advice = match declaration {
                Declaration::Scalar(name, Some(_)) if depth > 0 => self.bound(*name, id),
                _ => None,
            };
            let advice = advice.map(Box::new);
            variables.push(ir::Declaration { variable: id, value, outermost: false, advice });
        }
        for (rank, variable) in std::mem::take(&mut self.uses[depth]).too_early() {
            let (user, variable) = (name_of(&all[rank]), &self.program.variables[variable].name);
            let message = format!(
                "declaring `{}` calls a routine that uses `{variable}`, which does not exist yet",
                user.text
            );
            let help =
                format!("declare `{variable}` earlier, or assign `{}` in a statement", user.text);
            self.errors.push(Diagnostic::error(user.span, message).help(help));
        }
        (variables, routines)
    }

    fn routine(&mut self, routine: &ast::Routine<'s>) -> ir::Routine {
        let label = self.labels.name(routine.label, if routine.function { 'f' } else { 'p' });
        let mark = self.variables.mark();
        let mut declare = |name: Name<'s>| {
            let variable = self.new_variable(name, false);
            let earlier = self.variables.declare(name.text, variable, mark);
            self.complain_of_clash(name, earlier);
            variable.id
        };
        let result = routine.function.then(|| declare(routine.name));
        let params: Vec<_> = routine.params.iter().copied().map(declare).collect();
        let (start, end) = (self.locate(routine.name.span), self.locate_end(routine.span));
        let name = routine.name.text;
        let within = self.weave(|weaver, _, _| Some(weaver.enter(name, false, false)));
        let bindings = routine.params.iter().zip(&params);
        let mut before: Vec<_> = bindings.filter_map(|(name, id)| self.bound(*name, *id)).collect();
        let body = self.statements(&routine.body);
        let after = self.weave(|weaver, scope, program| {
            let point = |event, location| JoinPoint {
                params: routine.params.iter().map(|param| param.text).collect(),
                ..JoinPoint::new(event, name, location)
            };
            weaver.end_body();
            before.extend(weaver.advise(point(Event::Before, start), scope, program));
            let value = result.map(|result| Operand::Known(Seen::Variable(result)));
            let after =
                weaver.advise(JoinPoint { value, ..point(Event::After, end) }, scope, program);
            weaver.leave();
            after
        });
        self.variables.forget(mark);
        ir::Routine {
            name: routine.name.text.into(),
            label,
            params,
            result,
            body,
            start,
            end,
            origin: self.probing.as_ref().map(|probing| probing.origin),
            before,
            after,
            within: within.unwrap_or(0),
            ..ir::Routine::default()
        }
    }

    /// The variables that are removed by name must come in the order in which all are freed.
    fn check_removes(&mut self, block: &ast::Block<'s>) {
        let is_variable =
            |declaration: &&Declaration| !matches!(declaration, Declaration::Routine(_));
        let order =
            || block.declarations.iter().rev().filter(is_variable).map(|it| name_of(it).text);
        let mut rest = order();
        let Some(wrong) = block.removes.iter().find(|name| !rest.any(|next| next == name.text))
        else {
            return;
        };
        let message = match order().any(|name| name == wrong.text) {
            true => format!("`{}` is removed out of order", wrong.text),
            false => format!("this block declares no variable `{}`", wrong.text),
        };
        let help = "remove a block's variables last first, or leave `remove` out";
        self.errors.push(Diagnostic::error(wrong.span, message).help(help));
    }
}

fn name_of<'s>(declaration: &Declaration<'s>) -> Name<'s> {
    match declaration {
        Declaration::Scalar(name, _) | Declaration::Array(name, _) => *name,
        Declaration::Routine(routine) => routine.name,
    }
}
