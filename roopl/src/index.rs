//! The index of a program, from its table of classes.
//!
//! Types are not enforced, so a method or a field after a dot is found by its name when the program
//! runs. All that a mention may turn out to mean are one group. The declared types only pick the
//! likeliest of them.

use std::collections::{HashMap, HashSet};

use ebbvm_compiler::syntax::{Definition, Index, NameKind, Names};
use ebbvm_compiler::{Source, Span};

use crate::ast::{self, Lvalue, Method, Name, ParsedFile, Stmt, StmtKind, Type, Variable};
use crate::classes::{ClassIndex, Classes, Module};
use crate::options::Options;
use crate::{glossary, lexer, library, parse};

/// Indexes a text, which may have errors. The library's names are there if the text needs them.
pub fn index(source: &Source, max_nesting: usize) -> Index {
    let indexed = parse::with_partial_tree(source, max_nesting, 0, None, |tree, errors| {
        let program = ParsedFile { tree, source };
        let mut index = if library::is_needed_by(tree) {
            library::with(Options::default(), |library: ParsedFile| {
                let classes = Classes::despite_errors(program, Some(library));
                Ok(index_classes(&classes))
            })
            .unwrap_or_default()
        } else {
            index_classes(&Classes::despite_errors(program, None))
        };
        index.syntax_errors = errors.iter().map(|error| error.span).collect();
        index
    });
    indexed.unwrap_or_else(|error| Index { syntax_errors: vec![error.span], ..Index::default() })
}

/// A definition's number, and the class that it is declared to refer to.
#[derive(Clone, Copy)]
struct Typed {
    definition: usize,
    class: Option<ClassIndex>,
}

/// A method whose statements are still to be indexed.
struct Body<'a> {
    class: ClassIndex,
    definition: usize,
    method: &'a Method<'a>,
    scope: Span,
}

struct Indexer<'a> {
    classes: &'a Classes<'a>,
    index: Index,
    /// The definition of each class.
    class_definitions: Vec<usize>,
    /// The fields and the methods that each class declares itself.
    fields: HashMap<(ClassIndex, &'a str), Typed>,
    methods: HashMap<(ClassIndex, &'a str), usize>,
    /// The first field and the first method of each name.
    first_fields: HashMap<&'a str, usize>,
    first_methods: HashMap<&'a str, usize>,
    /// The names of the fields that only a run can find.
    dynamic_fields: HashSet<&'a str>,

    // The rest is about the method being indexed.
    class: ClassIndex,
    method: usize,
    variables: Names<'a, Typed>,
    /// The `a` of each `o.a[…]` whose index is being read.
    indexed_fields: Vec<&'a str>,
}

fn index_classes(classes: &Classes) -> Index {
    let mut indexer = Indexer {
        classes,
        index: Index::default(),
        class_definitions: Vec::new(),
        fields: HashMap::new(),
        methods: HashMap::new(),
        first_fields: HashMap::new(),
        first_methods: HashMap::new(),
        dynamic_fields: HashSet::new(),
        class: 0,
        method: 0,
        variables: Names::default(),
        indexed_fields: Vec::new(),
    };
    let bodies: Vec<_> = (0..classes.all.len()).flat_map(|class| indexer.class(class)).collect();
    for class in 0..classes.all.len() {
        indexer.inherit(class);
    }
    for body in bodies {
        if classes.all[body.class].module == Module::Program {
            indexer.method_body(body);
        }
    }
    indexer.group_dynamic_fields();
    indexer.index.predefine_keywords(&lexer::KEYWORDS, &glossary::KEYWORDS);
    indexer.index
}

fn method_extent(method: &Method) -> Span {
    method.name.span.0.to(method.body.last().map_or(method.name.span, |last| last.span).0)
}

fn class_extent(class: &ast::Class) -> Span {
    class.name.span.0.to(class.methods.last().map_or(class.name.span.0, method_extent))
}

/// From a name up to the next one of a list that is in the order of the text. A cursor behind the
/// last statement is still in its method.
fn up_to_next(name: Name, next: Option<Name>, end: u32) -> Span {
    Span { start: name.span.0.start, end: next.map_or(end, |next| next.span.0.start) }
}

impl<'a> Indexer<'a> {
    fn define(
        &mut self,
        name: Name,
        kind: NameKind,
        signature: String,
        parent: Option<usize>,
    ) -> usize {
        let class = &self.classes.all[self.class];
        let mut definition =
            Definition { parent, ..Definition::external(name.text, kind, signature) };
        if class.module == Module::Program {
            definition.span = Some(name.span.0);
            definition.extent = name.span.0;
        } else {
            definition.notes.extend(class.source.comment_above(name.span.0.start));
            definition.notes.push("From the standard library.".into());
        }
        if kind != NameKind::Class {
            definition.scopes.clear();
        }
        self.index.define(definition)
    }

    fn class_named(&self, name: Name) -> Option<ClassIndex> {
        self.classes.named(name.text, self.classes.all[self.class].module)
    }

    fn class_scope(&self, class: ClassIndex) -> Span {
        let next = self.classes.all.get(class + 1).filter(|next| next.module == Module::Program);
        up_to_next(self.classes.all[class].tree.name, next.map(|next| next.tree.name), u32::MAX)
    }

    /// Defines a class and its members, and gives its methods with their definitions.
    fn class(&mut self, class: ClassIndex) -> Vec<Body<'a>> {
        self.class = class;
        let tree = self.classes.all[class].tree;
        let parent = tree.parent.map_or(String::new(), |parent| format!(" inherits {parent}"));
        let own =
            self.define(tree.name, NameKind::Class, format!("class {}{parent}", tree.name), None);
        self.index.definitions[own].extent = class_extent(tree);
        self.class_definitions.push(own);
        for field in &tree.fields {
            let definition = self.define(field.name, NameKind::Field, field.to_string(), Some(own));
            let typed = Typed { definition, class: self.class_named(field.declared.name) };
            let first = self.fields.entry((class, field.name.text)).or_insert(typed);
            self.index.definitions[definition].group = first.definition;
            self.first_fields.entry(field.name.text).or_insert(definition);
        }
        let mut methods = Vec::new();
        for (position, method) in tree.methods.iter().enumerate() {
            let params: Vec<String> = method.params.iter().map(Variable::to_string).collect();
            let signature = format!("method {}({})", method.name, params.join(", "));
            let number = self.define(method.name, NameKind::Method, signature, Some(own));
            let next = tree.methods.get(position + 1).map(|next| next.name);
            let scope = up_to_next(method.name, next, self.class_scope(class).end);
            let definition = &mut self.index.definitions[number];
            definition.extent = method_extent(method);
            definition.group = *self.first_methods.entry(method.name.text).or_insert(number);
            self.methods.entry((class, method.name.text)).or_insert(number);
            methods.push(Body { class, definition: number, method, scope });
        }
        methods
    }

    /// Makes the members that a class has visible in it, and notes the classes that its head names.
    fn inherit(&mut self, class: ClassIndex) {
        self.class = class;
        let own = &self.classes.all[class];
        if own.module != Module::Program {
            return;
        }
        let scope = self.class_scope(class);
        for ancestor in self.ancestry(class) {
            let tree = self.classes.all[ancestor].tree;
            let fields = tree
                .fields
                .iter()
                .map(|field| self.fields[&(ancestor, field.name.text)].definition);
            let methods =
                tree.methods.iter().map(|method| self.methods[&(ancestor, method.name.text)]);
            for member in fields.chain(methods) {
                self.index.definitions[member].scopes.push(scope);
            }
        }
        for field in &own.tree.fields {
            // A field that is declared again is the same cell.
            if own.parent.is_some_and(|parent| self.field_of(parent, field.name.text).is_some()) {
                self.dynamic_fields.insert(field.name.text);
            }
            self.type_name(field.declared.name);
        }
        if let Some(parent) = own.tree.parent {
            self.type_name(parent);
        }
    }

    fn ancestry(&self, class: ClassIndex) -> impl Iterator<Item = ClassIndex> + use<'a> {
        let classes = self.classes;
        std::iter::successors(Some(class), |class| classes.all[*class].parent)
    }

    fn field_of(&self, class: ClassIndex, name: &'a str) -> Option<Typed> {
        self.ancestry(class).find_map(|ancestor| self.fields.get(&(ancestor, name))).copied()
    }

    fn group_dynamic_fields(&mut self) {
        for definition in &mut self.index.definitions {
            let name = definition.name.as_str();
            if definition.kind == NameKind::Field && self.dynamic_fields.contains(name) {
                definition.group = self.first_fields[name];
            }
        }
    }

    fn type_name(&mut self, name: Name) {
        if let Some(class) = self.class_named(name) {
            self.index.mention(name.span.0, self.class_definitions[class], true);
        }
    }

    /// Defines a parameter or a local, and brings it into scope.
    fn declare(&mut self, name: Name<'a>, kind: NameKind, declared: Option<Type>, scope: Span) {
        let signature = match declared {
            Some(declared) => format!("{declared} {name}"),
            None => format!("int {name}"),
        };
        let definition = self.define(name, kind, signature, Some(self.method));
        self.index.definitions[definition].scopes.push(scope);
        let class = declared.and_then(|declared| self.class_named(declared.name));
        self.variables.declare(name.text, Typed { definition, class }, self.variables.mark());
    }

    fn method_body(&mut self, body: Body<'a>) {
        self.class = body.class;
        self.method = body.definition;
        for param in &body.method.params {
            self.type_name(param.declared.name);
            self.declare(param.name, NameKind::Parameter, Some(param.declared), body.scope);
        }
        for statement in &body.method.body {
            self.statement(statement);
        }
        self.variables.forget(0);
    }

    fn statement(&mut self, statement: &'a Stmt<'a>) {
        let parts = statement.parts();
        let mut receiver = Some(self.class);
        for lvalue in parts.targets.iter().chain(&parts.lvalues) {
            receiver = self.lvalue(lvalue);
        }
        for expr in &parts.expressions {
            expr.lvalues(&mut |lvalue| _ = self.lvalue(lvalue));
        }
        let mark = self.variables.mark();
        let scope = statement.span.0;
        match &statement.kind {
            StmtKind::Local(local) => self.local(local.variable, local.closer, scope),
            StmtKind::Construct(block) => self.local(block.variable, (None, block.closer), scope),
            StmtKind::For(counter, ..) => self.declare(*counter, NameKind::Counter, None, scope),
            StmtKind::New { class, .. } => self.type_name(*class),
            StmtKind::Copy { declared, .. } => self.type_name(declared.name),
            StmtKind::Call(call) => self.callee(call.method, receiver),
            _ => {}
        }
        for inner in parts.blocks.into_iter().flatten() {
            self.statement(inner);
        }
        if let Some(closing) = parts.closing {
            closing.lvalues(&mut |lvalue| _ = self.lvalue(lvalue));
        }
        self.variables.forget(mark);
    }

    fn local(&mut self, variable: Variable<'a>, closer: (Option<Type>, Name<'a>), scope: Span) {
        let (closing_type, closing_name) = closer;
        for declared in [Some(variable.declared), closing_type].into_iter().flatten() {
            self.type_name(declared.name);
        }
        self.declare(variable.name, NameKind::Variable, Some(variable.declared), scope);
        if closing_name == variable.name {
            self.first_name(closing_name);
        }
    }

    fn callee(&mut self, name: Name<'a>, receiver: Option<ClassIndex>) {
        let mut ancestry = receiver.into_iter().flat_map(|class| self.ancestry(class));
        let likeliest = ancestry.find_map(|class| self.methods.get(&(class, name.text)));
        if let Some(&definition) = likeliest.or(self.first_methods.get(name.text)) {
            self.index.mention(name.span.0, definition, likeliest.is_some());
        }
    }

    /// Gives the class that an lvalue is declared to refer to.
    fn lvalue(&mut self, lvalue: &'a Lvalue<'a>) -> Option<ClassIndex> {
        let mut class = None;
        for (position, segment) in lvalue.segments.iter().enumerate() {
            let outer_fields = self.indexed_fields.len();
            if position == 0 {
                class = self.first_name(segment.name);
            } else {
                class = self.dynamic_field(segment.name, class);
                self.indexed_fields.push(segment.name.text);
            }
            if let Some(index) = &segment.index {
                index.lvalues(&mut |inner| _ = self.lvalue(inner));
            }
            self.indexed_fields.truncate(outer_fields);
        }
        class
    }

    fn first_name(&mut self, name: Name<'a>) -> Option<ClassIndex> {
        // Inside `o.a[…]`, a name means the field of `o` if that has one, and else what it means outside.
        if self.indexed_fields.iter().any(|array| self.classes.has_both(array, name.text)) {
            if let Some(variable) = self.variables.get(name.text) {
                self.index.definitions[variable.definition].group = self.first_fields[name.text];
            }
            return self.dynamic_field(name, None);
        }
        match self.variables.get(name.text).or_else(|| self.field_of(self.class, name.text)) {
            Some(Typed { definition, class }) => {
                self.index.mention(name.span.0, definition, true);
                class
            }
            None if name.text == "this" => Some(self.class),
            // The object may be of a subclass that has such a field.
            None => self.dynamic_field(name, None),
        }
    }

    fn dynamic_field(&mut self, name: Name<'a>, owner: Option<ClassIndex>) -> Option<ClassIndex> {
        let first = *self.first_fields.get(name.text)?;
        self.dynamic_fields.insert(name.text);
        let likeliest = owner.and_then(|owner| self.field_of(owner, name.text));
        let definition = likeliest.map_or(first, |typed| typed.definition);
        self.index.mention(name.span.0, definition, likeliest.is_some());
        likeliest?.class
    }
}
