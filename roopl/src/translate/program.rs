//! Translating a whole program, and each of its methods.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap, VecDeque};

use ebbvm_compiler::ir::{self, VarId};
use ebbvm_compiler::syntax::Names;
use ebbvm_compiler::weaving::Weaver;
use ebbvm_machine::bytecode::Language;

use super::translator::{DirectedSelector, MethodVariable, Translator};
use crate::aliasing::{AbstractCell, Aliasing, USED, VariableId};
use crate::ast::{Method, Selector, StmtKind};
use crate::classes::{ClassIndex, Classes, Definition, Module};
use crate::options::Options;
use crate::{invert, walk};

/// The routine of each method that has been translated, by its class, selector and direction.
type Routines<'a> = HashMap<(ClassIndex, DirectedSelector<'a>), ir::RoutineId>;

pub(crate) fn translate<'a>(
    classes: &'a Classes<'a>,
    options: Options<'a>,
    weaver: &'a mut dyn Weaver,
) -> ir::Program {
    let main_class = &classes.all[classes.main];
    let program = ir::Program {
        language: Language::Roopl,
        classes: class_table(classes, options),
        inputs: main_class.fields.iter().map(|field| field.to_string()).collect(),
        ..ir::Program::default()
    };
    let mut translator = Translator {
        classes,
        aliasing: Aliasing::of(classes),
        options,
        program,
        weaver: weaver.has_probes().then_some(weaver),
        labels: labels(classes),
        clause_starts: clause_starts(classes),
        demanded: VecDeque::new(),
        class: main_class,
        object: 0,
        this: 0,
        this_pointer: None,
        variables: Names::default(),
        indexed_fields: Vec::new(),
        reads: Vec::new(),
    };
    // The program's own methods are all translated. Inverses and the library's only on demand.
    for definition in classes.definitions() {
        if classes.all[definition.class].module == Module::Program {
            let selector = definition.method.selector();
            translator.demanded.push_back(DirectedSelector { selector, backward: false });
        }
    }
    let body = translator.start();
    let routines = translator.demanded_methods();
    translator.fill_method_tables(&routines);
    let mut routines: Vec<_> = routines.into_values().collect();
    routines.sort_unstable();
    ir::Program { main: ir::Block { routines, ..ir::Block::of(body) }, ..translator.program }
}

/// The classes by number, still without their methods. One that an earlier version had and this
/// one has not leaves its name behind.
fn class_table(classes: &Classes, options: Options) -> Vec<ir::Class> {
    let empty = |name: &str| ir::Class { name: name.into(), ..ir::Class::default() };
    let mut table: Vec<_> = options.layout.iter().map(|(name, _)| empty(name)).collect();
    for class in &classes.all {
        if class.number == table.len() {
            table.push(empty(class.tree.name.text));
        }
        let fields = &mut table[class.number].fields;
        fields.extend(class.fields.iter().map(|field| field.to_string()));
        fields.sort_by_key(|field| class.offsets[field.as_str()]);
    }
    table
}

/// Numbers the calls and the loops in source order.
fn labels(classes: &Classes) -> HashMap<(Module, u32), String> {
    let mut labels = HashMap::new();
    let mut calls = 0;
    let mut loops = 0;
    for definition in classes.definitions() {
        let module = classes.all[definition.class].module;
        walk::statements(&definition.method.body, &mut |statement| {
            let (letter, count) = match statement.kind {
                StmtKind::Call(_) => ('c', &mut calls),
                StmtKind::From(..) | StmtKind::For(..) => ('w', &mut loops),
                _ => return,
            };
            *count += 1;
            labels.insert((module, statement.span.0.start), format!("{letter}{count}"));
        });
    }
    labels
}

fn clause_starts(classes: &Classes) -> BTreeSet<u32> {
    let mut spans = Vec::new();
    for class in &classes.program.classes {
        spans.push(class.name.span);
        for method in &class.methods {
            spans.push(method.name.span);
            walk::statements(&method.body, &mut |statement| spans.extend(statement.clauses()));
        }
    }
    spans.into_iter().map(|span| span.0.start).collect()
}

impl<'a> Translator<'a> {
    /// Translates every method with a demanded selector. Their calls may demand more.
    fn demanded_methods(&mut self) -> Routines<'a> {
        let mut definitions: HashMap<Selector, Vec<Definition>> = HashMap::new();
        for definition in self.classes.definitions() {
            definitions.entry(definition.method.selector()).or_default().push(definition);
        }
        let mut routines = Routines::new();
        while let Some(demand) = self.demanded.pop_front() {
            for definition in definitions.get(&demand.selector).into_iter().flatten() {
                // If one of them is there, the same demand has been met before.
                let Entry::Vacant(entry) = routines.entry((definition.class, demand)) else {
                    break;
                };
                self.class = &self.classes.all[definition.class];
                entry.insert(self.method(definition.method, demand));
            }
        }
        routines
    }

    fn fill_method_tables(&mut self, routines: &Routines<'a>) {
        for class in &self.classes.all {
            for (&selector, definition) in &class.methods {
                for backward in [false, true] {
                    let directed = DirectedSelector { selector, backward };
                    if let Some(routine) = routines.get(&(definition.class, directed)) {
                        self.program.classes[class.number]
                            .methods
                            .push((directed.name(), *routine));
                    }
                }
            }
        }
    }

    /// Translates a method of the current class, in the direction that is demanded.
    fn method(&mut self, method: &'a Method<'a>, demand: DirectedSelector) -> ir::RoutineId {
        let name = format!("{}::{}", self.class.tree.name, method.name);
        let mut routine = ir::Routine {
            label: if demand.backward { format!("~{name}") } else { name.clone() },
            name,
            method: true,
            backward: demand.backward,
            params: self.declare_params(method),
            start: self.locate(method.name.span),
            ..ir::Routine::default()
        };
        self.enter_routine(&mut routine);
        routine.body = if demand.backward {
            self.block(&invert::block(&method.body))
        } else {
            self.block(&method.body)
        };
        routine.end = routine.body.last().map_or(routine.start, |last| last.location);
        self.leave_routine(method, &mut routine);
        self.variables.forget(0);
        self.program.routines.push(routine);
        self.program.routines.len() - 1
    }

    fn declare_params(&mut self, method: &Method<'a>) -> Vec<VarId> {
        self.this = self.aliasing.this(method.selector());
        self.object = self.program.temporary();
        self.this_pointer = None;
        let mut params = vec![self.object];
        if self.aliasing.has(self.this, USED) {
            let pointer = self.program.temporary();
            self.this_pointer = Some(pointer);
            self.declare_param("this", pointer, self.this);
            params.push(pointer);
        }
        for (param, id) in method.params.iter().zip(self.this + 1..) {
            let pointer = self.program.variable(param.name.text, self.locate(param.name.span));
            self.declare_param(param.name.text, pointer, id);
            params.push(pointer);
        }
        params
    }

    fn declare_param(&mut self, name: &'a str, pointer: VarId, id: VariableId) {
        let param = MethodVariable {
            variable: pointer,
            cell: AbstractCell::Param(id),
            always_integer: false,
        };
        self.variables.declare(name, param, 0);
    }
}
