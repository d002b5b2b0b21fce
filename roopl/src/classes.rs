//! The classes of a program and of the library, with what each inherits.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};

use ebbvm_compiler::{Diagnostic, Source, Span, syntax};

use crate::ast::{self, Method, Name, ParsedFile, Program, Selector};
use crate::library;

/// Each class has tables of all its members, so a long line of inheritance takes quadratic space.
const MOST_INHERITED: usize = 1_000_000;

/// An index into [`Classes::all`].
pub(crate) type ClassIndex = usize;

/// Which of the two texts something is in.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Module {
    Program,
    Library,
}

pub(crate) struct Class<'a> {
    pub(crate) tree: &'a ast::Class<'a>,
    pub(crate) source: &'a Source,
    pub(crate) module: Module,
    pub(crate) parent: Option<ClassIndex>,
    /// Its number in the bytecode.
    pub(crate) number: usize,
    /// Its fields in the order of the source, inherited ones first.
    pub(crate) fields: Vec<&'a str>,
    pub(crate) offsets: HashMap<&'a str, u32>,
    /// Its own methods, and those that it inherits.
    pub(crate) methods: BTreeMap<Selector<'a>, Definition<'a>>,
}

/// A method, and the class that defines it.
#[derive(Clone, Copy)]
pub(crate) struct Definition<'a> {
    pub(crate) class: ClassIndex,
    pub(crate) method: &'a Method<'a>,
}

pub(crate) struct Classes<'a> {
    /// The program's own come first. Of two with one name in one module, the second is left out.
    pub(crate) all: Vec<Class<'a>>,
    pub(crate) main: ClassIndex,
    pub(crate) program: &'a Program<'a>,
    by_name: HashMap<(Module, &'a str), ClassIndex>,
    /// For each name, the classes with such a field.
    by_field: HashMap<&'a str, Vec<ClassIndex>>,
}

impl<'a> Classes<'a> {
    /// `layout` is that of an earlier version, as in the options.
    pub(crate) fn new(
        program: ParsedFile<'a>,
        library: Option<ParsedFile<'a>>,
        layout: &[(String, Vec<String>)],
    ) -> Result<Self, Vec<Diagnostic>> {
        let mut classes = Classes::listed(program, library);
        classes.find_parents()?;
        classes.inherit(layout)?;
        classes.main = classes.find_main().map_err(|error| vec![error])?;
        Ok(classes)
    }

    /// What can be made of a program that is still being written. It may have no main class. If its
    /// inheritance is beyond repair, no class has a parent.
    pub(crate) fn despite_errors(program: ParsedFile<'a>, library: Option<ParsedFile<'a>>) -> Self {
        let mut classes = Classes::listed(program, library);
        _ = classes.find_parents();
        match classes.inherit(&[]) {
            Ok(()) => classes,
            Err(_) => Classes::listed(program, library),
        }
    }

    /// The classes, still without parents and members.
    fn listed(program: ParsedFile<'a>, library: Option<ParsedFile<'a>>) -> Self {
        let mut classes = Classes {
            all: Vec::new(),
            main: 0,
            program: program.tree,
            by_name: HashMap::new(),
            by_field: HashMap::new(),
        };
        classes.add(program, Module::Program);
        if let Some(library) = library {
            classes.add(library, Module::Library);
        }
        classes
    }

    /// Gives each class its number, and its members with those that it inherits.
    fn inherit(&mut self, layout: &[(String, Vec<String>)]) -> Result<(), Vec<Diagnostic>> {
        self.assign_numbers(layout);
        let mut inherited = 0;
        for index in self.parents_first().map_err(|error| vec![error])? {
            let parent = self.all[index].parent.map(|parent| &self.all[parent]);
            inherited += parent.map_or(0, |parent| parent.fields.len() + parent.methods.len());
            if inherited > MOST_INHERITED {
                let message = "the classes inherit more than 1,000,000 fields and methods in all";
                let error = Diagnostic::error(self.all[index].tree.name.span.0, message);
                return Err(vec![
                    error.help("that is ebb's limit; use shorter lines of inheritance"),
                ]);
            }
            let earlier = layout.get(self.all[index].number);
            self.lay_out_fields(index, earlier.map_or(&[], |(_, fields)| fields));
            self.collect_methods(index);
        }
        Ok(())
    }

    /// The class that `name` means in the code of a module. The program's own hides the library's.
    pub(crate) fn named(&self, name: &str, module: Module) -> Option<ClassIndex> {
        let own = self.by_name.get(&(module, name));
        own.or_else(|| self.by_name.get(&(Module::Library, name))).copied()
    }

    pub(crate) fn with_field(&self, name: &str) -> impl Iterator<Item = &Class<'a>> {
        self.by_field.get(name).into_iter().flatten().map(|index| &self.all[*index])
    }

    /// Whether some class has both fields, so that `name` in `o.array[name]` may be `o`'s.
    pub(crate) fn has_both(&self, array: &str, name: &str) -> bool {
        self.with_field(array).any(|class| class.offsets.contains_key(name))
    }

    /// A class, its parent, and so on.
    pub(crate) fn ancestry<'c>(
        &'c self,
        class: &'c Class<'a>,
    ) -> impl Iterator<Item = &'c Class<'a>> {
        std::iter::successors(Some(class), |class| Some(&self.all[class.parent?]))
    }

    pub(crate) fn help_with_unknown(&self, class: &str) -> Option<String> {
        library::hint(class).or_else(|| {
            let near = syntax::nearest(class, self.all.iter().map(|class| class.tree.name.text))?;
            Some(format!("did you mean `{near}`?"))
        })
    }

    /// Each method that can be called. Of two in one class with one selector, that is the first.
    pub(crate) fn definitions(&self) -> Vec<Definition<'a>> {
        let mut definitions = Vec::new();
        for class in &self.all {
            for method in &class.tree.methods {
                let definition = class.methods[&method.selector()];
                if std::ptr::eq(definition.method, method) {
                    definitions.push(definition);
                }
            }
        }
        definitions
    }

    fn add(&mut self, file: ParsedFile<'a>, module: Module) {
        for tree in &file.tree.classes {
            let Entry::Vacant(entry) = self.by_name.entry((module, tree.name.text)) else {
                continue;
            };
            entry.insert(self.all.len());
            self.all.push(Class {
                tree,
                source: file.source,
                module,
                parent: None,
                number: 0,
                fields: Vec::new(),
                offsets: HashMap::new(),
                methods: BTreeMap::new(),
            });
        }
    }

    fn find_parents(&mut self) -> Result<(), Vec<Diagnostic>> {
        let mut errors = Vec::new();
        for index in 0..self.all.len() {
            let Some(Name { text, span }) = self.all[index].tree.parent else { continue };
            self.all[index].parent = self.named(text, self.all[index].module);
            if self.all[index].parent.is_none() && errors.len() < syntax::MOST_ERRORS {
                let error = Diagnostic::error(span.0, format!("unknown class `{text}`"));
                errors.push(error.maybe_help(self.help_with_unknown(text)));
            }
        }
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }

    /// Sorts the classes topologically, or reports a cycle of inheritance.
    fn parents_first(&self) -> Result<Vec<ClassIndex>, Diagnostic> {
        let mut order = Vec::new();
        let mut reached_from = vec![None; self.all.len()];
        for start in 0..self.all.len() {
            let sorted = order.len();
            for index in std::iter::successors(Some(start), |index| self.all[*index].parent) {
                match reached_from[index].replace(start) {
                    None => order.push(index),
                    Some(earlier) if earlier != start => break,
                    Some(_) => {
                        let Name { text, span } = self.all[index].tree.name;
                        return Err(Diagnostic::error(
                            span.0,
                            format!("`{text}` inherits from itself"),
                        ));
                    }
                }
            }
            order[sorted..].reverse();
        }
        Ok(order)
    }

    /// A class keeps the number that it has in `layout`, and a new class gets an unused one. A
    /// name can be there twice: once for the program and once for the library.
    fn assign_numbers(&mut self, layout: &[(String, Vec<String>)]) {
        let mut earlier: HashMap<&str, VecDeque<usize>> = HashMap::new();
        for (number, (name, _)) in layout.iter().enumerate() {
            earlier.entry(name).or_default().push_back(number);
        }
        let mut unused = layout.len();
        for class in &mut self.all {
            if let Some(number) =
                earlier.get_mut(class.tree.name.text).and_then(VecDeque::pop_front)
            {
                class.number = number;
            } else {
                class.number = unused;
                unused += 1;
            }
        }
    }

    /// Inherited fields keep their offsets. Of the class's own, those in `earlier` come first and
    /// in that order.
    fn lay_out_fields(&mut self, index: ClassIndex, earlier: &[String]) {
        if let Some(parent) = self.all[index].parent {
            self.all[index].fields = self.all[parent].fields.clone();
            self.all[index].offsets = self.all[parent].offsets.clone();
        }
        let class = &mut self.all[index];
        let inherited = class.fields.len();
        let mut seen: HashSet<&str> = class.fields.iter().copied().collect();
        for field in &class.tree.fields {
            if seen.insert(field.name.text) {
                class.fields.push(field.name.text);
            }
        }
        let mut own = class.fields[inherited..].to_vec();
        let ranks: HashMap<&str, usize> = earlier.iter().map(String::as_str).zip(0..).collect();
        own.sort_by_key(|field| ranks.get(field).copied().unwrap_or(usize::MAX));
        class.offsets.extend(own.into_iter().zip(inherited as u32..));
        for field in &class.fields {
            self.by_field.entry(field).or_default().push(index);
        }
    }

    fn collect_methods(&mut self, index: ClassIndex) {
        if let Some(parent) = self.all[index].parent {
            self.all[index].methods = self.all[parent].methods.clone();
        }
        let class = &mut self.all[index];
        // A method hides every inherited one of its name, whatever their arity.
        let own: HashSet<&str> = class.tree.methods.iter().map(|method| method.name.text).collect();
        class.methods.retain(|(name, _), _| !own.contains(name));
        for method in &class.tree.methods {
            class.methods.entry(method.selector()).or_insert(Definition { class: index, method });
        }
    }

    /// The first class of the program that has a method `main`.
    fn find_main(&self) -> Result<ClassIndex, Diagnostic> {
        for (index, class) in self.all.iter().enumerate() {
            if class.module == Module::Program
                && let Some((_, main)) =
                    class.methods.range(("main", 0)..=("main", usize::MAX)).next()
            {
                if !main.method.params.is_empty() {
                    return Err(Diagnostic::error(
                        main.method.name.span.0,
                        "`main` cannot have parameters",
                    ));
                }
                return Ok(index);
            }
        }
        let span = self.program.classes.first().map_or(Span::default(), |class| class.name.span.0);
        Err(Diagnostic::error(span, "no class has a method `main`")
            .help("add `method main()` to the class that is the program"))
    }
}
