//! Warnings about what the language allows but is probably a mistake.

use std::collections::{HashMap, HashSet};

use ebbvm_compiler::Diagnostic;
use ebbvm_compiler::syntax::{self, Names};

use crate::ast::*;
use crate::classes::{Class, Classes};

/// More warnings than this would not be read.
const MOST_WARNINGS: usize = 200;

struct Linter<'a> {
    classes: &'a Classes<'a>,
    methods: HashMap<Selector<'a>, Vec<&'a Method<'a>>>,
    class: &'a Class<'a>,
    /// Parameters and locals, with their declared types.
    names: Names<'a, Option<Type<'a>>>,
    /// The arrays whose indices enclose the place being looked at, where they come after a dot.
    dotted: Vec<&'a str>,
    warnings: Vec<Diagnostic>,
}

pub(crate) fn lint(classes: &Classes) -> Vec<Diagnostic> {
    let (methods, names, dotted, warnings) = Default::default();
    let mut linter = Linter { classes, methods, class: &classes.all[0], names, dotted, warnings };
    for (_, method) in classes.definitions() {
        linter.methods.entry(method.selector()).or_default().push(method);
    }
    linter.repeats(
        classes.program.classes.iter().map(|class| (class.name, 0)),
        "class",
        "the first one counts",
    );
    classes.all.iter().filter(|class| !class.in_library).for_each(|class| linter.class(class));
    linter.warnings.sort_by_key(|warning| warning.span.start);
    linter.warnings
}

impl<'a> Linter<'a> {
    fn warn(&mut self, at: NodeSpan, message: String, help: impl FnOnce(&Self) -> Option<String>) {
        if self.warnings.len() < MOST_WARNINGS {
            self.warnings.push(Diagnostic::warning(at.0, message).maybe_help(help(self)));
        }
    }

    fn repeats(
        &mut self,
        names: impl Iterator<Item = (Name<'a>, usize)>,
        kind: &str,
        effect: &str,
    ) {
        let mut seen = HashSet::new();
        for (name, _) in names.filter(|(name, arity)| !seen.insert((name.text, *arity))) {
            self.warn(name.at, format!("the {kind} `{name}` is declared twice"), |_| {
                Some(effect.into())
            });
        }
    }

    fn class(&mut self, class: &'a Class<'a>) {
        self.class = class;
        let (tree, parent) = (class.tree, class.parent.map(|parent| &self.classes.all[parent]));
        let is_inherited =
            |name: &Name| parent.is_some_and(|parent| parent.offsets.contains_key(name.text));
        let fields = || tree.fields.iter().map(|field| field.name);
        self.repeats(
            fields().filter(is_inherited).chain(fields()).map(|name| (name, 0)),
            "field",
            "both are one cell",
        );
        self.repeats(
            tree.methods.iter().map(|it| (it.name, it.params.len())),
            "method",
            "the first one counts",
        );
        tree.fields.iter().for_each(|field| self.type_name(field.declared.name));
        for method in &tree.methods {
            self.repeats(
                method.params.iter().map(|param| (param.name, 0)),
                "parameter",
                "the last one counts",
            );
            self.names.declare("this", None, 0);
            for param in &method.params {
                self.type_name(param.declared.name);
                self.names.declare(param.name.text, Some(param.declared), 0);
            }
            method.body.iter().for_each(|statement| self.statement(statement));
            self.names.forget(0);
        }
    }

    fn type_name(&mut self, name: Name) {
        if name.text != "int" && self.classes.named(name.text, false).is_none() {
            self.warn(name.at, format!("unknown class `{name}`"), |it| {
                it.classes.advice_on_unknown(name.text)
            });
        }
    }

    fn statement(&mut self, statement: &'a Stmt<'a>) {
        let (parts, mark) = (statement.parts(), self.names.mark());
        parts.targets.iter().chain(&parts.places).for_each(|place| self.place(place));
        parts.expressions.iter().for_each(|expr| expr.places(&mut |place| self.place(place)));
        let declared = self.peculiarities(&statement.kind);
        if let Some(name) = parts.declares {
            self.names.declare(name.text, declared, mark);
        }
        parts.blocks.iter().flat_map(|block| block.iter()).for_each(|inner| self.statement(inner));
        parts.inner.iter().for_each(|expr| expr.places(&mut |place| self.place(place)));
        self.names.forget(mark);
    }

    /// Checks what is special to a kind of statement, and gives the type that it declares.
    fn peculiarities(&mut self, statement: &'a StmtKind<'a>) -> Option<Type<'a>> {
        let advice = |text: &'static str| move |_: &Self| Some(text.to_string());
        match statement {
            StmtKind::Update(target, _, value)
                if let Some(at) = find(value, |place| place == target) =>
            {
                let help = "if the update changes its own right side, `uncall` cannot undo it";
                self.warn(at, format!("`{target}` is on both sides of this update"), advice(help));
            }
            StmtKind::Local(local) => {
                let (Variable { declared, name }, (closing_type, closer)) =
                    (local.variable, local.closer);
                self.type_name(declared.name);
                self.closer(name, closer);
                if let Some(other) = closing_type.filter(|other| *other != declared) {
                    self.warn(
                        other.name.at,
                        format!("`{name}` was declared as `{declared}`"),
                        advice("the closing type is ignored"),
                    );
                }
                if let Some(at) =
                    find(&local.ends.exit.expr, |place| place.segments[0].name == name)
                {
                    let help =
                        "give the value that it must have, so that `uncall` can start from that";
                    self.warn(
                        at,
                        format!("this `delocal` reads `{name}`, and so throws its value away"),
                        advice(help),
                    );
                }
                return Some(declared);
            }
            StmtKind::Construct(construct) => {
                self.type_name(construct.variable.declared.name);
                self.closer(construct.variable.name, construct.closer);
                return Some(construct.variable.declared);
            }
            StmtKind::New { class: name, .. }
            | StmtKind::Copy { declared: Type { name, .. }, .. } => self.type_name(*name),
            StmtKind::Call(call) => self.call(call),
            _ => {}
        }
        None
    }

    fn closer(&mut self, opener: Name, closer: Name) {
        if closer != opener {
            let help = "blocks pair by nesting, and the closing name is ignored";
            self.warn(closer.at, format!("this closes `{opener}`, and not `{closer}`"), |_| {
                Some(help.into())
            });
        }
    }

    fn call(&mut self, call: &Call<'a>) {
        let (name, arity) = call.selector();
        let Some(methods) = self.methods.get(&(name, arity)) else {
            let message = format!(
                "no class has a method `{name}` with {arity} parameter{}",
                if arity == 1 { "" } else { "s" }
            );
            return self.warn(call.method.at, message, |it| {
                let near = syntax::nearest(
                    name,
                    it.methods.keys().filter(|key| key.1 == arity).map(|key| key.0),
                );
                near.map(|near| format!("did you mean `{near}`?"))
            });
        };
        let is_int = |declared: Type| declared.name.text == "int" && !declared.array;
        let passed = call
            .arguments
            .iter()
            .enumerate()
            .filter_map(|(at, it)| Some((at, it.by_reference()?.bare()?)));
        let suspect = |(at, name): &(usize, Name)| {
            self.declared(name.text).is_some_and(is_int)
                && methods.iter().all(|it| !is_int(it.params[*at].declared))
        };
        for (_, name) in passed.filter(suspect).collect::<Vec<_>>() {
            let help = "it works, since `nil` is 0 and types are not enforced";
            self.warn(
                name.at,
                format!("`{name}` is an `int`, but is passed for a reference"),
                |_| Some(help.into()),
            );
        }
    }

    fn declared(&self, name: &str) -> Option<Type<'a>> {
        let lineage =
            std::iter::successors(Some(self.class), |class| Some(&self.classes.all[class.parent?]));
        let mut fields = lineage.flat_map(|class| &class.tree.fields);
        self.names
            .get(name)
            .unwrap_or_else(|| Some(fields.find(|it| it.name.text == name)?.declared))
    }

    fn place(&mut self, place: &'a Lvalue<'a>) {
        let name = place.segments[0].name;
        let is_known =
            self.names.get(name.text).is_some() || self.class.offsets.contains_key(name.text);
        let owner = self.dotted.iter().rfind(|array| self.classes.has_both(array, name.text));
        match (is_known, owner) {
            (true, Some(array)) => {
                let message =
                    format!("here `{name}` means the field of the object that has `{array}`");
                self.warn(name.at, message, |_| {
                    Some(format!(
                        "to use the `{name}` of this method, copy it to a local with another name"
                    ))
                });
            }
            (false, None) if !self.is_field_of_subclass(name.text) => {
                self.warn(name.at, format!("unknown variable `{name}`"), |it| {
                    let near = syntax::nearest(
                        name.text,
                        it.names.all().chain(it.class.fields.iter().copied()),
                    );
                    near.map(|near| format!("did you mean `{near}`?"))
                })
            }
            _ => {}
        }
        for (position, step) in place.segments.iter().enumerate() {
            if position > 0 && self.classes.with_field(step.name.text).next().is_none() {
                self.warn(step.name.at, format!("no class has a field `{}`", step.name), |_| None);
            }
            let outer = self.dotted.len();
            self.dotted.extend((position > 0).then_some(step.name.text));
            step.index.iter().for_each(|index| index.places(&mut |place| self.place(place)));
            self.dotted.truncate(outer);
        }
    }

    fn is_field_of_subclass(&self, name: &str) -> bool {
        self.classes.with_field(name).any(|class| {
            let mut lineage =
                std::iter::successors(Some(class), |class| Some(&self.classes.all[class.parent?]));
            lineage.any(|ancestor| std::ptr::eq(ancestor, self.class))
        })
    }
}

/// Where the first place in `expr` is that passes `test`.
fn find<'s>(expr: &Expr<'s>, test: impl Fn(&Lvalue<'s>) -> bool) -> Option<NodeSpan> {
    let mut found = None;
    expr.places(&mut |place| {
        place.deep(&mut |place| found = found.or(test(place).then_some(place.at)))
    });
    found
}
