//! From the syntax tree to the IR.
//!
//! A method becomes up to two routines: its body, and the inverse of its body for `uncall`. Their
//! parameters are the object, a pointer to the cell that names it if `this` is needed, and a
//! pointer to each argument.

mod call;
mod control;
mod expression;
mod joins;
mod place;
mod scope;
mod start;
mod statement;

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};

use ebbvm_compiler::ir::{self, CheckKind, Operator, Piece, VarId};
use ebbvm_compiler::syntax::Names;
use ebbvm_compiler::weaving::{RoutineEntry, Weaver};
use ebbvm_machine::bytecode::SourceLocation;

use crate::aliasing::{self, Aliasing, Kind, Node};
use crate::ast::{Method, NodeSpan, Selector, StmtKind};
use crate::classes::{Class, Classes};
use crate::options::Options;
use crate::{invert, walk};
use expression::Read;

/// A parameter or a local variable.
#[derive(Clone, Copy)]
struct Binding<'a> {
    /// For a parameter, the pointer to its cell.
    variable: VarId,
    kind: Kind<'a>,
    /// It always holds an integer.
    integer: bool,
}

struct Translator<'a> {
    classes: &'a Classes<'a>,
    aliasing: Aliasing<'a>,
    options: Options<'a>,
    program: ir::Program,
    /// It is taken out only while it works.
    weaver: Option<&'a mut dyn Weaver>,
    /// The names of calls and loops, by whether they are in the library and where.
    labels: HashMap<(bool, u32), String>,
    /// Where each statement and each of its clauses starts. An error has the line of the last one.
    anchors: BTreeSet<u32>,
    /// Selectors that some code calls or uncalls, in the order met.
    demanded: Vec<(Selector<'a>, bool)>,
    // The rest is about the method being translated.
    class: &'a Class<'a>,
    object: VarId,
    this: Node,
    this_pointer: Option<VarId>,
    names: Names<'a, Binding<'a>>,
    /// For each enclosing index that comes after a dot: the object, and the array's name.
    owners: Vec<(VarId, &'a str)>,
    /// The cells read by the expressions translated so far.
    reads: Vec<Read<'a>>,
}

pub(crate) fn translate<'a>(
    classes: &'a Classes<'a>,
    options: Options<'a>,
    weaver: &'a mut dyn Weaver,
) -> ir::Program {
    let mut translator = Translator {
        classes,
        aliasing: Aliasing::of(classes),
        options,
        program: ir::Program {
            language: ebbvm_machine::bytecode::Language::Roopl,
            classes: class_table(classes, options),
            ..Default::default()
        },
        weaver: if weaver.has_probes() { Some(weaver) } else { None },
        labels: labels(classes),
        anchors: anchors(classes),
        demanded: Vec::new(),
        class: &classes.all[classes.main],
        object: 0,
        this: 0,
        this_pointer: None,
        names: Names::default(),
        owners: Vec::new(),
        reads: Vec::new(),
    };
    let mut definitions: HashMap<Selector, Vec<(usize, &Method)>> = HashMap::new();
    for (class, method) in classes.definitions() {
        definitions.entry(method.selector()).or_default().push((class, method));
        translator
            .demanded
            .extend((!classes.all[class].in_library).then_some((method.selector(), false)));
    }
    let body = translator.start();
    let (mut routines, mut next) = (HashMap::new(), 0);
    while let Some(&(selector, backward)) = translator.demanded.get(next) {
        for &(class, method) in definitions.get(&selector).into_iter().flatten() {
            let Entry::Vacant(entry) = routines.entry((class, selector, backward)) else { break };
            entry.insert(translator.method(&classes.all[class], method, backward));
        }
        next += 1;
    }
    for class in &classes.all {
        let both_ways = class
            .methods
            .iter()
            .flat_map(|(selector, (owner, _))| [false, true].map(|back| (*owner, *selector, back)));
        let methods =
            both_ways.filter_map(|key| Some((selector_name(key.1, key.2), *routines.get(&key)?)));
        translator.program.classes[class.number].methods = methods.collect();
    }
    let mut routines: Vec<_> = routines.into_values().collect();
    routines.sort_unstable();
    let main = ir::Block { routines, body, ..ir::Block::default() };
    let inputs = classes.all[classes.main].fields.iter().map(|field| field.to_string()).collect();
    ir::Program { main, inputs, ..translator.program }
}

/// The classes by number, still without their methods. One that is gone leaves its name behind.
fn class_table(classes: &Classes, options: Options) -> Vec<ir::Class> {
    let empty =
        |name: &str| ir::Class { name: name.into(), fields: Vec::new(), methods: Vec::new() };
    let mut table: Vec<_> = options.layout.iter().map(|(name, _)| empty(name)).collect();
    for class in &classes.all {
        table.extend((class.number == table.len()).then(|| empty(class.tree.name.text)));
        let fields = &mut table[class.number].fields;
        fields.extend(class.fields.iter().map(|field| field.to_string()));
        fields.sort_by_key(|field| class.offsets[field.as_str()]);
    }
    table
}

/// Such as `add(_, _)`, and `~add(_, _)` for the inverse.
fn selector_name((name, arity): Selector, backward: bool) -> String {
    format!("{}{name}({})", if backward { "~" } else { "" }, vec!["_"; arity].join(", "))
}

/// Numbers the calls and the loops in source order.
fn labels(classes: &Classes) -> HashMap<(bool, u32), String> {
    let (mut labels, mut counts) = (HashMap::new(), [0; 2]);
    for (class, method) in classes.definitions() {
        walk::statements(&method.body, &mut |statement| {
            let (letter, count) = match statement.kind {
                StmtKind::Call(_) => ('c', &mut counts[0]),
                StmtKind::From(..) | StmtKind::For(..) => ('w', &mut counts[1]),
                _ => return,
            };
            *count += 1;
            labels.insert(
                (classes.all[class].in_library, statement.at.0.start),
                format!("{letter}{count}"),
            );
        });
    }
    labels
}

fn anchors(classes: &Classes) -> BTreeSet<u32> {
    let mut anchors = Vec::new();
    for class in &classes.program.classes {
        anchors.push(class.name.at);
        for method in &class.methods {
            anchors.push(method.name.at);
            walk::statements(&method.body, &mut |statement| anchors.extend(statement.clauses()));
        }
    }
    anchors.into_iter().map(|at| at.0.start).collect()
}

impl<'a> Translator<'a> {
    fn method(
        &mut self,
        class: &'a Class<'a>,
        method: &'a Method<'a>,
        backward: bool,
    ) -> ir::RoutineId {
        (self.class, self.this) = (class, self.aliasing.this(method.selector()));
        self.object = self.hidden();
        self.this_pointer = self.aliasing.has(self.this, aliasing::USED).then(|| self.hidden());
        let mut params: Vec<VarId> = [self.object].into_iter().chain(self.this_pointer).collect();
        let mut named: Vec<_> =
            self.this_pointer.iter().map(|pointer| ("this", *pointer, self.this)).collect();
        for (param, node) in method.params.iter().zip(self.this + 1..) {
            let pointer = self.program.variable(param.name.text, self.locate(param.name.at));
            params.push(pointer);
            named.push((param.name.text, pointer, node));
        }
        for (name, variable, node) in named {
            self.names.declare(
                name,
                Binding { variable, kind: Kind::Param(node), integer: false },
                0,
            );
        }
        let name = format!("{}::{}", class.tree.name, method.name);
        let within = self.weave(|weaver, _, _| {
            Some(weaver.enter_routine(RoutineEntry {
                name: &name,
                inverse: backward,
                in_library: class.in_library,
            }))
        });
        let body = if backward {
            self.block(&invert::block(&method.body))
        } else {
            self.block(&method.body)
        };
        let start = self.locate(method.name.at);
        let label = if backward { format!("~{name}") } else { name.clone() };
        let mut routine = ir::Routine {
            name,
            label,
            method: true,
            backward,
            params,
            end: body.last().map_or(start, |last| last.location),
            body,
            start,
            within: within.unwrap_or(0),
            ..ir::Routine::default()
        };
        self.around(method, &mut routine);
        self.names.forget(0);
        self.program.routines.push(routine);
        self.program.routines.len() - 1
    }

    fn locate(&self, at: NodeSpan) -> SourceLocation {
        if self.class.in_library {
            return SourceLocation::default();
        }
        let anchor = self.anchors.range(..=at.0.start).next_back().unwrap_or(&at.0.start);
        SourceLocation { line: self.class.source.line(*anchor), ..self.class.source.locate(at.0) }
    }

    fn quote(&self, at: NodeSpan) -> String {
        self.class.source.quote(at.0)
    }

    fn label(&self, at: NodeSpan) -> String {
        self.labels[&(self.class.in_library, at.0.start)].clone()
    }

    fn hidden(&mut self) -> VarId {
        self.program.variable("", SourceLocation::default())
    }

    fn stmt(&self, kind: ir::StmtKind, at: NodeSpan) -> ir::Stmt {
        ir::Stmt { kind, location: self.locate(at) }
    }

    /// Complains unless `condition` holds. Each `{}` in the message stands for one of `values`.
    fn check(
        &self,
        condition: ir::Expr,
        complaint: CheckKind,
        at: NodeSpan,
        message: &str,
        values: Vec<ir::Expr>,
    ) -> ir::Stmt {
        // The library's users do not see its source, so its comments say what went wrong.
        let source = self.class.source;
        let line = self
            .class
            .in_library
            .then(|| &source.text()[source.line_span(source.line(at.0.start)).range()]);
        let comment = line.and_then(|line| line.split_once("// ")).map(|(_, comment)| comment);
        let (mut pieces, mut values) = (Vec::new(), values.into_iter());
        for (position, text) in comment.unwrap_or(message).split("{}").enumerate() {
            pieces.extend((position > 0).then(|| values.next()).flatten().map(Piece::Number));
            pieces.push(Piece::Text(text.into()));
        }
        self.stmt(ir::StmtKind::Check { condition, kind: complaint, message: pieces }, at)
    }

    /// How to complain of a step that loses information.
    fn lossy(&self) -> CheckKind {
        if self.options.strict { CheckKind::Error } else { CheckKind::Warning }
    }
}

/// An expression that cannot fail, and so needs no location.
fn plain(kind: ir::ExprKind) -> ir::Expr {
    ir::Expr { kind, location: SourceLocation::default() }
}

fn constant(word: i64) -> ir::Expr {
    plain(ir::ExprKind::Number(word))
}

fn load(variable: VarId) -> ir::Expr {
    ir::Expr::load(variable, SourceLocation::default())
}

fn compare(left: ir::Expr, operator: Operator, right: ir::Expr) -> ir::Expr {
    let location = left.location;
    left.then(operator, right, location)
}

fn equal(left: ir::Expr, right: ir::Expr) -> ir::Expr {
    compare(left, Operator::Eq, right)
}

fn not(condition: ir::Expr) -> ir::Expr {
    ir::Expr { location: condition.location, kind: ir::ExprKind::Not(Box::new(condition)) }
}
