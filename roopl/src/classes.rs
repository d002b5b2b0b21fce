//! The classes of a program and of the library, with what each inherits.

use std::collections::{BTreeMap, HashMap};

use ebbvm_compiler::{Diagnostic, Source, Span, syntax};

use crate::ast::{self, Method, Name, ParsedFile, Program, Selector};
use crate::library;

pub(crate) struct Class<'a> {
    pub(crate) tree: &'a ast::Class<'a>,
    pub(crate) source: &'a Source,
    pub(crate) in_library: bool,
    pub(crate) parent: Option<usize>,
    /// In the order of the source, inherited ones first.
    pub(crate) fields: Vec<&'a str>,
    /// Its number in the bytecode.
    pub(crate) number: usize,
    pub(crate) offsets: HashMap<&'a str, u32>,
    /// Each with the class that defines it.
    pub(crate) methods: BTreeMap<Selector<'a>, (usize, &'a Method<'a>)>,
}

pub(crate) struct Classes<'a> {
    /// The program's own come first. A class whose name was taken is left out.
    pub(crate) all: Vec<Class<'a>>,
    pub(crate) main: usize,
    pub(crate) program: &'a Program<'a>,
    by_name: HashMap<(bool, &'a str), usize>,
    /// For each name, the classes with such a field.
    by_field: HashMap<&'a str, Vec<usize>>,
}

impl<'a> Classes<'a> {
    pub(crate) fn new(
        own: ParsedFile<'a>,
        library: Option<ParsedFile<'a>>,
        layout: &[(String, Vec<String>)],
    ) -> Result<Self, Vec<Diagnostic>> {
        let (all, by_name, by_field) = Default::default();
        let mut classes = Classes { all, main: 0, program: own.tree, by_name, by_field };
        for (ParsedFile { tree: program, source }, in_library) in
            [own].into_iter().chain(library).zip([false, true])
        {
            for tree in &program.classes {
                if *classes.by_name.entry((in_library, tree.name.text)).or_insert(classes.all.len())
                    == classes.all.len()
                {
                    let (fields, offsets, methods) = Default::default();
                    classes.all.push(Class {
                        tree,
                        source,
                        in_library,
                        parent: None,
                        number: 0,
                        fields,
                        offsets,
                        methods,
                    });
                }
            }
        }
        classes.find_parents()?;
        classes.number(layout);
        for id in classes.parents_first().map_err(|error| vec![error])? {
            classes
                .inherit(id, layout.get(classes.all[id].number).map_or(&[], |(_, fields)| fields));
        }
        classes.main = classes.find_main().map_err(|error| vec![error])?;
        Ok(classes)
    }

    /// The class that `name` means in the library's code, or in the program's.
    pub(crate) fn named(&self, name: &str, in_library: bool) -> Option<usize> {
        self.by_name.get(&(in_library, name)).or_else(|| self.by_name.get(&(true, name))).copied()
    }

    pub(crate) fn with_field(&self, name: &str) -> impl Iterator<Item = &Class<'a>> {
        self.by_field.get(name).into_iter().flatten().map(|id| &self.all[*id])
    }

    /// Whether some class has both fields, so that `name` in `o.array[name]` may be `o`'s.
    pub(crate) fn has_both(&self, array: &str, name: &str) -> bool {
        self.with_field(array).any(|class| class.offsets.contains_key(name))
    }

    pub(crate) fn advice_on_unknown(&self, class: &str) -> Option<String> {
        let near = || syntax::nearest(class, self.all.iter().map(|class| class.tree.name.text));
        library::hint(class).or_else(|| near().map(|near| format!("did you mean `{near}`?")))
    }

    fn find_parents(&mut self) -> Result<(), Vec<Diagnostic>> {
        let mut errors = Vec::new();
        for id in 0..self.all.len() {
            let Some(Name { text, at }) = self.all[id].tree.parent else { continue };
            self.all[id].parent = self.named(text, self.all[id].in_library);
            if self.all[id].parent.is_none() && errors.len() < syntax::MOST_ERRORS {
                let error = Diagnostic::error(at.0, format!("unknown class `{text}`"));
                errors.push(error.maybe_help(self.advice_on_unknown(text)));
            }
        }
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }

    fn parents_first(&self) -> Result<Vec<usize>, Diagnostic> {
        let (mut order, mut reached_from) = (Vec::new(), vec![None; self.all.len()]);
        for start in 0..self.all.len() {
            let known = order.len();
            for id in std::iter::successors(Some(start), |id| self.all[*id].parent) {
                match reached_from[id].replace(start) {
                    None => order.push(id),
                    Some(earlier) if earlier != start => break,
                    Some(_) => {
                        let Name { text, at } = self.all[id].tree.name;
                        return Err(Diagnostic::error(
                            at.0,
                            format!("`{text}` inherits from itself"),
                        ));
                    }
                }
            }
            order[known..].reverse();
        }
        Ok(order)
    }

    /// A number is never given to a class of another name.
    fn number(&mut self, layout: &[(String, Vec<String>)]) {
        let (mut known, mut fresh) = (HashMap::<&str, Vec<usize>>::new(), layout.len()..);
        layout
            .iter()
            .enumerate()
            .rev()
            .for_each(|(number, (name, _))| known.entry(name).or_default().push(number));
        for class in &mut self.all {
            class.number = known
                .get_mut(class.tree.name.text)
                .and_then(Vec::pop)
                .or_else(|| fresh.next())
                .unwrap_or(0);
        }
    }

    /// Of its own fields, the `earlier` ones come first and in that order.
    fn inherit(&mut self, id: usize, earlier: &[String]) {
        let parent = self.all[id].parent.map(|parent| &self.all[parent]);
        let inherited =
            parent.map(|it| (it.fields.clone(), it.offsets.clone(), it.methods.clone()));
        let class = &mut self.all[id];
        (class.fields, class.offsets, class.methods) = inherited.unwrap_or_default();
        let inherited = class.fields.len();
        for field in class.tree.fields.iter().map(|field| field.name.text) {
            if *class.offsets.entry(field).or_insert(class.fields.len() as u32)
                == class.fields.len() as u32
            {
                class.fields.push(field);
            }
        }
        let mut own = class.fields[inherited..].to_vec();
        let ranks: HashMap<&str, usize> = earlier.iter().map(String::as_str).zip(0..).collect();
        own.sort_by_key(|field| ranks.get(field).copied().unwrap_or(usize::MAX));
        class.offsets.extend(own.into_iter().zip(inherited as u32..));
        // A method hides every inherited one of its name, whatever their arity.
        for name in class.tree.methods.iter().map(|method| method.name.text) {
            class.methods.extract_if((name, 0)..=(name, usize::MAX), |_, _| true).for_each(drop);
        }
        for method in &class.tree.methods {
            class.methods.entry(method.selector()).or_insert((id, method));
        }
        class.fields.iter().for_each(|field| self.by_field.entry(field).or_default().push(id));
    }

    fn find_main(&self) -> Result<usize, Diagnostic> {
        let mains = self.all.iter().enumerate().filter(|(_, class)| !class.in_library);
        let mut mains = mains.filter_map(|(id, class)| {
            Some((id, class.methods.range(("main", 0)..=("main", usize::MAX)).next()?))
        });
        match mains.next() {
            Some((id, ((_, 0), _))) => Ok(id),
            Some((_, (_, (_, main)))) => {
                Err(Diagnostic::error(main.name.at.0, "`main` cannot have parameters"))
            }
            None => {
                let span =
                    self.program.classes.first().map_or(Span::default(), |class| class.name.at.0);
                Err(Diagnostic::error(span, "no class has a method `main`")
                    .help("add `method main()` to the class that is the program"))
            }
        }
    }

    /// Each method that a class defines and that can be called, with that class.
    pub(crate) fn definitions(&self) -> impl Iterator<Item = (usize, &'a Method<'a>)> + '_ {
        self.all.iter().enumerate().flat_map(|(id, class)| {
            let is_first =
                move |method: &&Method| std::ptr::eq(class.methods[&method.selector()].1, *method);
            class.tree.methods.iter().filter(is_first).map(move |method| (id, method))
        })
    }
}
