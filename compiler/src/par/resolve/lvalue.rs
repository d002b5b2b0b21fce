//! Resolving the names of locations.

use super::errors::counted;
use super::resolver::{Namespace, Resolver, Symbol, SymbolKind};
use crate::par::ast::{self, Name};
use crate::weaving::Event;
use crate::{Diagnostic, ir};

/// The most dimensions of an array.
pub(super) const MOST_DIMENSIONS: usize = 16;

impl<'s> Resolver<'s> {
    /// Resolves a variable, an element, a field, or with fewer subscripts an array or a row. Only
    /// the reads on the way to a field get their advice.
    pub(super) fn place(&mut self, lvalue: &ast::Lvalue<'s>) -> Option<(ir::Lvalue, Symbol)> {
        // Both parts are resolved, so that the errors in both are found.
        let start = self.variable_part(lvalue);
        let fields: Vec<_> = lvalue.fields.iter().map(|field| self.field(field)).collect();
        let (mut place, symbol) = start?;
        if lvalue.fields.is_empty() {
            return Some((place, symbol));
        }
        if self.is_array(&place) {
            return self.refuse(self.wrong_subscripts(lvalue, symbol));
        }
        let mut part = lvalue;
        for (field, tree) in fields.into_iter().zip(&lvalue.fields) {
            let subscripts = part.subscripts.len();
            let is_index = place.fields.is_empty() && self.is_index(symbol.id, subscripts);
            let advice = self.access_advice(Event::Read, part.name, subscripts, is_index);
            place = place.with_last_advice(advice);
            place.fields.push(field?);
            part = tree;
        }
        Some((place, symbol))
    }

    /// Resolves what a place has in front of its fields.
    fn variable_part(&mut self, lvalue: &ast::Lvalue<'s>) -> Option<(ir::Lvalue, Symbol)> {
        let subscripts = self.expressions(&lvalue.subscripts);
        let Name { text, span } = lvalue.name;
        self.note_variable(lvalue.name);
        if self.constant(text).is_some() {
            let error = Diagnostic::error(span, format!("`{text}` is a constant"));
            return self.refuse(error.help(if subscripts.is_empty() {
                format!("only a variable can be used here: declare `{text}` with `var`")
            } else {
                "drop the index".into()
            }));
        }
        let Some(symbol) = self.find_variable(text).or_else(|| self.program_variable(lvalue.name))
        else {
            return self.unknown(lvalue.name, Namespace::Variables);
        };
        if let Some(field) = lvalue.fields.first()
            && self.program.language.has_objects()
        {
            let error = Diagnostic::error(field.name.span, format!("`{text}` has no fields"));
            return self.refuse(error);
        }
        if let Some(position) = symbol.position {
            self.uses[position.depth].note_variable(position.rank, symbol.id);
        }
        let variable = &self.program.variables[symbol.id];
        let most = if variable.by_reference { MOST_DIMENSIONS } else { variable.dimensions };
        if subscripts.len() > most && !self.program.mentions_arrays {
            return self.refuse(self.wrong_subscripts(lvalue, symbol));
        }
        let whole = ir::Lvalue::of(symbol.id, self.locate(lvalue.span));
        Some((ir::Lvalue { subscripts, ..whole }, symbol))
    }

    /// Resolves a place that holds a single value.
    pub(super) fn lvalue(&mut self, lvalue: &ast::Lvalue<'s>) -> Option<(ir::Lvalue, Symbol)> {
        let (resolved, symbol) = self.place(lvalue)?;
        if self.is_array(&resolved) {
            return self.refuse(self.wrong_subscripts(lvalue, symbol));
        }
        Some((resolved, symbol))
    }

    /// Whether a place is known to be an array or a row.
    pub(super) fn is_array(&self, place: &ir::Lvalue) -> bool {
        place.subscripts.len() < self.program.variables[place.variable].dimensions
    }

    /// Whether a place is known to be a field, or an element of an array on the heap.
    pub(super) fn is_on_heap(&self, place: &ir::Lvalue) -> bool {
        let variable = &self.program.variables[place.variable];
        let has_further_subscripts = place.subscripts.len() > variable.dimensions;
        !place.fields.is_empty() || (has_further_subscripts && !variable.by_reference)
    }

    fn wrong_subscripts(&self, lvalue: &ast::Lvalue, symbol: Symbol) -> Diagnostic {
        let Name { text, span } = lvalue.name;
        let variable = &self.program.variables[symbol.id];
        let given = lvalue.subscripts.len();
        let element = format!("name one element: `{text}{}`", "[0]".repeat(variable.dimensions));
        let error = |message: String| Diagnostic::error(span, message);
        match variable.dimensions {
            0 if variable.by_reference => {
                error(format!("an array has at most {MOST_DIMENSIONS} dimensions"))
            }
            0 if symbol.kind == SymbolKind::Copy => error(format!("`{text}` is not an array"))
                .help(format!("to pass an array, declare the parameter as `ref {text}`")),
            0 => error(format!("`{text}` is not an array"))
                .help(format!("drop the index, or declare it with a length: `var {text}[10];`")),
            _ if given == 0 => error(format!("`{text}` is an array")).help(element),
            dimensions => {
                let wanted = counted(dimensions, "subscript");
                error(format!("`{text}` takes {wanted}, but gets {given}")).help(element)
            }
        }
    }

    /// The lvalue that the argument for a `ref` parameter must be.
    pub(super) fn as_place<'e>(
        &mut self,
        argument: &'e ast::Expr<'s>,
    ) -> Option<&'e ast::Lvalue<'s>> {
        argument.as_lvalue().or_else(|| {
            let message =
                "only a variable, an element, a field or an array can be passed by reference";
            let error = Diagnostic::error(argument.span, message);
            self.refuse(error.help("store this value in a variable, and pass that"))
        })
    }

    /// Resolves an lvalue that is written to, without its advice.
    pub(super) fn writable(&mut self, lvalue: &ast::Lvalue<'s>) -> Option<ir::Lvalue> {
        let Name { text, span } = lvalue.name;
        if self.denotation(text).is_some() {
            self.forbid_in_advice(span, &format!("write `{text}`"))?;
        }
        let (target, symbol) = self.lvalue(lvalue)?;
        if self.is_on_heap(&target) {
            let action = format!("write `{}`", self.source.quote(lvalue.span));
            self.forbid_in_advice(lvalue.span, &action)?;
            return Some(target);
        }
        if symbol.kind == SymbolKind::Counter {
            let error = Diagnostic::error(span, format!("the counter `{text}` is read-only"));
            return self.refuse(error.help("copy it to a variable, or use a `while` loop"));
        }
        if self.program.variables[symbol.id].by_reference {
            self.references.note_write(symbol.id);
        }
        Some(target)
    }

    /// Resolves an lvalue that is written to.
    pub(super) fn target(&mut self, lvalue: &ast::Lvalue<'s>) -> Option<ir::Lvalue> {
        let target = self.writable(lvalue)?;
        Some(self.with_access_advice(Event::Write, lvalue, target))
    }

    /// Warns if processes would synchronise on a parameter that is only a copy.
    pub(super) fn warn_of_copy(&mut self, lvalue: &ast::Lvalue) {
        let Name { text, span } = lvalue.name;
        let is_whole = lvalue.subscripts.is_empty() && lvalue.fields.is_empty();
        if is_whole
            && self.find_variable(text).is_some_and(|symbol| symbol.kind == SymbolKind::Copy)
        {
            let message = format!("`{text}` is a copy of the argument, which this leaves alone");
            let help =
                format!("to reach the caller's variable, declare the parameter as `ref {text}`");
            self.warnings.push(Diagnostic::warning(span, message).help(help));
        }
    }
}
