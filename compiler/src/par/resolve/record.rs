//! Resolving records and their fields.
//!
//! A record can outlive the block that declares its kind, so the fields of all kinds are known
//! everywhere. Which kind a value has shows only at run time.

use std::collections::HashSet;

use ebbvm_machine::bytecode::MOST_CLASSES;

use super::errors::counted;
use super::resolver::{Meaning, Resolver, ScopeStart, Symbol, SymbolKind};
use crate::ir::{self, HeapOperation};
use crate::par::ast::{self, Declaration, Name, StmtKind};
use crate::{Diagnostic, syntax};

/// One class is left for the waiters of conditions.
const MOST_RECORDS: usize = MOST_CLASSES - 1;

impl<'s> Resolver<'s> {
    /// Makes a class of each record in these declarations and statements, however deep.
    pub(super) fn collect_records(&mut self, declarations: &[Declaration], body: &[ast::Stmt]) {
        for declaration in declarations {
            match declaration {
                Declaration::Record(record) => self.new_class(record),
                Declaration::Routine(routine) => {
                    self.collect_records(&routine.declarations, &routine.body)
                }
                _ => {}
            }
        }
        for statement in body {
            if let StmtKind::Block(block) = &statement.kind {
                self.collect_records(&block.declarations, &block.body);
            }
            for body in statement.kind.bodies() {
                self.collect_records(&[], body);
            }
        }
    }

    fn new_class(&mut self, record: &ast::Record) {
        let Name { text, span } = record.name;
        let mut seen = HashSet::new();
        for field in &record.fields {
            if !seen.insert(field.text) {
                let message = format!("`{text}` has the field `{}` twice", field.text);
                self.errors.push(Diagnostic::error(field.span, message).help("rename one of them"));
            }
        }
        let class = self.program.classes.len();
        if class == MOST_RECORDS {
            let message = format!("a program has at most {MOST_RECORDS} kinds of record");
            self.errors.push(Diagnostic::error(span, message));
        }
        let fields = record.fields.iter().map(|field| field.text.into()).collect();
        self.program.classes.push(ir::Class { name: text.into(), fields, ..ir::Class::default() });
        self.records.insert(span.start, class);
    }

    /// Brings the name of a record into scope.
    pub(super) fn declare_record(&mut self, record: &ast::Record<'s>, scope: ScopeStart) {
        let Name { text, span } = record.name;
        if self.forbid_in_advice(span, "declare a record").is_none() {
            return;
        }
        let id = self.records[&span.start];
        let symbol = Symbol { id, span, position: None, kind: SymbolKind::Record };
        let earlier = self.routines.declare(text, symbol, scope.routines);
        self.report_clash(record.name, earlier);
    }

    pub(super) fn find_record(&self, name: Name) -> Option<Symbol> {
        self.find_routine(name.text).filter(|symbol| symbol.kind == SymbolKind::Record)
    }

    pub(super) fn make_record(
        &mut self,
        record: Symbol,
        call: &ast::Call<'s>,
    ) -> Option<ir::ExprKind> {
        let values = self.expressions(&call.arguments);
        let ir::Class { name, fields, .. } = &self.program.classes[record.id];
        if values.len() != fields.len() {
            let wanted = counted(fields.len(), "field");
            let message =
                format!("`{name}` has {wanted}, but gets {}", counted(values.len(), "value"));
            let help = format!("write `{name}({})`", fields.join(", "));
            return self.refuse(Diagnostic::error(call.name.span, message).help(help));
        }
        Some(ir::ExprKind::Heap(HeapOperation::MakeRecord(record.id), values))
    }

    /// Resolves a field of a place, without its advice.
    pub(super) fn field(&mut self, field: &ast::Lvalue<'s>) -> Option<ir::Field> {
        let subscripts = self.expressions(&field.subscripts);
        let Name { text, span } = field.name;
        if !self.field_names().contains(text) {
            return self.unknown_field(field.name);
        }
        self.note_meaning(field.name, Meaning::Field);
        Some(ir::Field { name: text.into(), offset: span.start, subscripts, advice: None })
    }

    fn field_names(&mut self) -> &HashSet<String> {
        let declared = self.program.classes.iter().filter(|class| !class.predefined);
        let all = declared.flat_map(|class| &class.fields);
        self.field_names.get_or_insert_with(|| all.cloned().collect())
    }

    fn unknown_field<T>(&mut self, Name { text, span }: Name) -> Option<T> {
        // Each suggestion searches all names, so they stop once there are enough errors.
        if self.errors.len() > syntax::MOST_UNTIDIED_ERRORS {
            return None;
        }
        let help = match syntax::nearest(text, self.field_names().iter().map(String::as_str)) {
            Some(near) => format!("did you mean `{near}`?"),
            None if matches!(text, "length" | "len" | "size") => {
                "the length of an array `a` is `len(a)`".into()
            }
            None => format!("declare it with its record: `record Name({text});`"),
        };
        let error = Diagnostic::error(span, format!("no record has a field `{text}`"));
        self.refuse(error.label("unknown field").help(help))
    }
}
