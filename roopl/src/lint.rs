//! Warnings about what the language allows but is probably a mistake.

use std::collections::{HashMap, HashSet};

use ebbvm_compiler::Diagnostic;
use ebbvm_compiler::syntax::{self, Names};

use crate::ast::{
    Call, Expr, Local, Lvalue, Method, Name, NodeSpan, Selector, Stmt, StmtKind, Type, Variable,
};
use crate::classes::{Class, Classes, Module};

/// More warnings than this would not be read.
const MOST_WARNINGS: usize = 200;

struct Linter<'a> {
    classes: &'a Classes<'a>,
    methods: HashMap<Selector<'a>, Vec<&'a Method<'a>>>,
    /// The class being checked.
    class: &'a Class<'a>,
    /// The parameters and the locals in scope, with their declared types.
    variables: Names<'a, Option<Type<'a>>>,
    /// The `a` of each `o.a[…]` whose index is being checked.
    indexed_fields: Vec<&'a str>,
    warnings: Vec<Diagnostic>,
}

pub(crate) fn lint(classes: &Classes) -> Vec<Diagnostic> {
    let mut linter = Linter {
        classes,
        methods: HashMap::new(),
        class: &classes.all[0],
        variables: Names::default(),
        indexed_fields: Vec::new(),
        warnings: Vec::new(),
    };
    for definition in classes.definitions() {
        linter.methods.entry(definition.method.selector()).or_default().push(definition.method);
    }
    let mut class_names = HashSet::new();
    for class in &classes.program.classes {
        if !class_names.insert(class.name.text) {
            linter.declared_twice("class", class.name, "the first one counts");
        }
    }
    for class in classes.all.iter().filter(|class| class.module == Module::Program) {
        linter.class(class);
    }
    linter.warnings.sort_by_key(|warning| warning.span.start);
    linter.warnings
}

impl<'a> Linter<'a> {
    fn warn(&mut self, span: NodeSpan, message: String, help: &str) {
        self.warn_with(span, message, |_| Some(help.into()));
    }

    /// A suggestion may search all names, so `help` runs only if the warning is kept.
    fn warn_with(
        &mut self,
        span: NodeSpan,
        message: String,
        help: impl FnOnce(&Self) -> Option<String>,
    ) {
        if self.warnings.len() < MOST_WARNINGS {
            self.warnings.push(Diagnostic::warning(span.0, message).maybe_help(help(self)));
        }
    }

    fn declared_twice(&mut self, kind: &str, name: Name, effect: &str) {
        self.warn(name.span, format!("the {kind} `{name}` is declared twice"), effect);
    }

    fn class(&mut self, class: &'a Class<'a>) {
        self.class = class;
        let parent = class.parent.map(|parent| &self.classes.all[parent]);
        let names = class.tree.fields.iter().map(|field| field.name);
        let is_inherited =
            |name: &Name| parent.is_some_and(|parent| parent.offsets.contains_key(name.text));
        let mut fields = HashSet::new();
        // An inherited field is listed once more, for its declaration in the parent.
        for name in names.clone().filter(is_inherited).chain(names) {
            if !fields.insert(name.text) {
                self.declared_twice("field", name, "both are one cell");
            }
        }
        let mut selectors = HashSet::new();
        for method in &class.tree.methods {
            if !selectors.insert(method.selector()) {
                self.declared_twice("method", method.name, "the first one counts");
            }
        }
        for field in &class.tree.fields {
            self.type_name(field.declared.name);
        }
        for method in &class.tree.methods {
            self.method(method);
        }
    }

    fn method(&mut self, method: &'a Method<'a>) {
        self.variables.declare("this", None, 0);
        let mark = self.variables.mark();
        for param in &method.params {
            self.type_name(param.declared.name);
            if self.variables.declare(param.name.text, Some(param.declared), mark).is_some() {
                self.declared_twice("parameter", param.name, "the last one counts");
            }
        }
        for statement in &method.body {
            self.statement(statement);
        }
        self.variables.forget(0);
    }

    fn type_name(&mut self, name: Name) {
        if name.text != "int" && self.classes.named(name.text, Module::Program).is_none() {
            let message = format!("unknown class `{name}`");
            self.warn_with(name.span, message, |linter| {
                linter.classes.help_with_unknown(name.text)
            });
        }
    }

    fn statement(&mut self, statement: &'a Stmt<'a>) {
        let parts = statement.parts();
        for lvalue in parts.targets.iter().chain(&parts.lvalues) {
            self.lvalue(lvalue);
        }
        for expr in &parts.expressions {
            self.expression(expr);
        }
        let mut declared_type = None;
        match &statement.kind {
            StmtKind::Update(target, _, value) => self.update(target, value),
            StmtKind::Local(local) => {
                self.local(local);
                declared_type = Some(local.variable.declared);
            }
            StmtKind::Construct(construct) => {
                self.type_name(construct.variable.declared.name);
                self.closing_name(construct.variable.name, construct.closer);
                declared_type = Some(construct.variable.declared);
            }
            StmtKind::New { class, .. } => self.type_name(*class),
            StmtKind::Copy { declared, .. } => self.type_name(declared.name),
            StmtKind::Call(call) => self.call(call),
            _ => {}
        }
        let mark = self.variables.mark();
        if let Some(name) = parts.declares {
            self.variables.declare(name.text, declared_type, mark);
        }
        for inner in parts.blocks.into_iter().flatten() {
            self.statement(inner);
        }
        if let Some(closing) = parts.closing {
            self.expression(closing);
        }
        self.variables.forget(mark);
    }

    fn update(&mut self, target: &Lvalue<'a>, value: &Expr<'a>) {
        if let Some(span) = find_lvalue(value, |lvalue| lvalue == target) {
            let help = "if the update changes its own right side, `uncall` cannot undo it";
            self.warn(span, format!("`{target}` is on both sides of this update"), help);
        }
    }

    fn local(&mut self, local: &Local<'a>) {
        let Variable { declared, name } = local.variable;
        let (closing_type, closing_name) = local.closer;
        self.type_name(declared.name);
        self.closing_name(name, closing_name);
        if let Some(other) = closing_type.filter(|other| *other != declared) {
            let message = format!("`{name}` was declared as `{declared}`");
            self.warn(other.name.span, message, "the closing type is ignored");
        }
        if let Some(span) =
            find_lvalue(&local.guards.exit.expr, |lvalue| lvalue.segments[0].name == name)
        {
            let message = format!("this `delocal` reads `{name}`, and so throws its value away");
            let help = "give the value that it must have, so that `uncall` can start from that";
            self.warn(span, message, help);
        }
    }

    fn closing_name(&mut self, opener: Name, closer: Name) {
        if closer != opener {
            let help = "blocks pair by nesting, and the closing name is ignored";
            self.warn(closer.span, format!("this closes `{opener}`, and not `{closer}`"), help);
        }
    }

    fn call(&mut self, call: &Call<'a>) {
        let Some(methods) = self.methods.get(&call.selector()) else {
            return self.unknown_method(call);
        };
        let is_int = |declared: Type| declared.name.text == "int" && !declared.array;
        let mut mismatched = Vec::new();
        for (position, argument) in call.arguments.iter().enumerate() {
            if let Some(name) = argument.by_reference().and_then(Lvalue::bare)
                && self.type_of(name.text).is_some_and(is_int)
                && methods.iter().all(|method| !is_int(method.params[position].declared))
            {
                mismatched.push(name);
            }
        }
        for name in mismatched {
            let message = format!("`{name}` is an `int`, but is passed for a reference");
            self.warn(name.span, message, "it works, since `nil` is 0 and types are not enforced");
        }
    }

    fn unknown_method(&mut self, call: &Call<'a>) {
        let (name, arity) = call.selector();
        let plural = if arity == 1 { "" } else { "s" };
        let message = format!("no class has a method `{name}` with {arity} parameter{plural}");
        self.warn_with(call.method.span, message, |linter| {
            let same_arity = linter.methods.keys().filter(|(_, other)| *other == arity);
            suggest(name, same_arity.map(|(name, _)| *name))
        });
    }

    /// The declared type of a variable, or else of a field.
    fn type_of(&self, name: &str) -> Option<Type<'a>> {
        self.variables.get(name).unwrap_or_else(|| {
            let mut fields = self.classes.ancestry(self.class).flat_map(|class| &class.tree.fields);
            Some(fields.find(|field| field.name.text == name)?.declared)
        })
    }

    fn expression(&mut self, expr: &'a Expr<'a>) {
        expr.lvalues(&mut |lvalue| self.lvalue(lvalue));
    }

    fn lvalue(&mut self, lvalue: &'a Lvalue<'a>) {
        let (first, fields) = lvalue.segments.split_first().expect("an lvalue has a segment");
        self.first_name(first.name);
        if let Some(index) = &first.index {
            self.expression(index);
        }
        for field in fields {
            if self.classes.with_field(field.name.text).next().is_none() {
                let message = format!("no class has a field `{}`", field.name);
                self.warn_with(field.name.span, message, |_| None);
            }
            if let Some(index) = &field.index {
                self.indexed_fields.push(field.name.text);
                self.expression(index);
                self.indexed_fields.pop();
            }
        }
    }

    /// Checks the name that an lvalue starts with. Inside `o.a[…]` it may mean a field of `o`.
    fn first_name(&mut self, name: Name) {
        let is_in_scope =
            self.variables.get(name.text).is_some() || self.class.offsets.contains_key(name.text);
        let array =
            self.indexed_fields.iter().rfind(|array| self.classes.has_both(array, name.text));
        if let Some(array) = array {
            if is_in_scope {
                let message =
                    format!("here `{name}` means the field of the object that has `{array}`");
                let help = format!(
                    "to use the `{name}` of this method, copy it to a local with another name"
                );
                self.warn(name.span, message, &help);
            }
        } else if !is_in_scope && !self.is_field_of_subclass(name.text) {
            self.warn_with(name.span, format!("unknown variable `{name}`"), |linter| {
                suggest(
                    name.text,
                    linter.variables.all().chain(linter.class.fields.iter().copied()),
                )
            });
        }
    }

    fn is_field_of_subclass(&self, name: &str) -> bool {
        let mut ancestors =
            self.classes.with_field(name).flat_map(|class| self.classes.ancestry(class));
        ancestors.any(|ancestor| std::ptr::eq(ancestor, self.class))
    }
}

fn suggest<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<String> {
    if name == "null" {
        return Some("write `nil`".into());
    }
    syntax::nearest(name, candidates).map(|near| format!("did you mean `{near}`?"))
}

/// The span of the first lvalue in `expr` that passes `test`.
fn find_lvalue<'s>(expr: &Expr<'s>, test: impl Fn(&Lvalue<'s>) -> bool) -> Option<NodeSpan> {
    let mut found = None;
    expr.all_lvalues(&mut |lvalue| {
        if found.is_none() && test(lvalue) {
            found = Some(lvalue.span);
        }
    });
    found
}
