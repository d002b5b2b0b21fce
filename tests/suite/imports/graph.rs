//! Resolves the paths of a crate to the files that define them, and finds circles among those files.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt;
use std::path::{Path, PathBuf};

use super::modules::{Module, ModuleId, read_crate};

/// One file's need of another, with a path that shows it.
pub(super) struct Dependency {
    pub(super) file: PathBuf,
    pub(super) on: PathBuf,
    example: String,
}

impl fmt::Display for Dependency {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} names `{}` of {}", self.file.display(), self.example, self.on.display())
    }
}

/// The dependencies of each file of a crate.
pub(super) struct Graph(BTreeMap<PathBuf, Vec<Dependency>>);

impl Graph {
    pub(super) fn of_crate(root_file: &Path) -> Graph {
        let modules = read_crate(root_file);
        let mut resolver = Resolver { modules: &modules, pending: Vec::new() };
        let mut graph: BTreeMap<PathBuf, Vec<Dependency>> = BTreeMap::new();
        for (id, Module { file, mentions, .. }) in modules.iter().enumerate() {
            let known = graph.entry(file.clone()).or_default();
            for path in mentions {
                let Meaning::ItemOf(owner) = resolver.resolve(id, path, Wanted::Item) else {
                    continue;
                };
                let on = modules[owner].file.clone();
                if on != *file && known.iter().all(|dependency| dependency.on != on) {
                    known.push(Dependency { file: file.clone(), on, example: path.join("::") });
                }
            }
        }
        Graph(graph)
    }

    pub(super) fn dependencies(&self) -> impl Iterator<Item = &Dependency> {
        self.0.values().flatten()
    }

    /// Enough circles to show every file that is in one, with a line for each dependency.
    pub(super) fn circles(&self) -> Vec<String> {
        let mut circles = Vec::new();
        let mut shown = BTreeSet::new();
        for file in self.0.keys() {
            if !shown.contains(file)
                && let Some(circle) = self.shortest_circle(file)
            {
                shown.extend(circle.iter().map(|dependency| &dependency.file));
                circles.push(circle.iter().map(|dependency| format!("  {dependency}\n")).collect());
            }
        }
        circles
    }

    fn shortest_circle(&self, start: &Path) -> Option<Vec<&Dependency>> {
        let mut routes: VecDeque<Vec<&Dependency>> = VecDeque::from([Vec::new()]);
        let mut reached = BTreeSet::new();
        while let Some(route) = routes.pop_front() {
            let end = route.last().map_or(start, |dependency| &dependency.on);
            for dependency in &self.0[end] {
                let longer = [&route[..], &[dependency]].concat();
                if dependency.on == start {
                    return Some(longer);
                }
                if reached.insert(&dependency.on) {
                    routes.push_back(longer);
                }
            }
        }
        None
    }
}

#[derive(Clone, Copy)]
enum Meaning {
    Module(ModuleId),
    ItemOf(ModuleId),
    /// Something of another crate, or a local name.
    Foreign,
}

/// What to prefer where a module and a function have the same name.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Module,
    Item,
}

struct Resolver<'a> {
    modules: &'a [Module],
    /// The look-ups under way. `use json::json` or two globs could else lead round for ever.
    pending: Vec<(ModuleId, &'a str, Wanted)>,
}

impl<'a> Resolver<'a> {
    fn resolve(&mut self, from: ModuleId, path: &'a [String], wanted: Wanted) -> Meaning {
        let mut meaning = Meaning::Module(from);
        for (index, name) in path.iter().enumerate() {
            // What follows an item, such as a method or a variant, belongs to that item.
            let Meaning::Module(id) = meaning else { break };
            let wanted = if index + 1 == path.len() { wanted } else { Wanted::Module };
            meaning = match name.as_str() {
                "crate" => Meaning::Module(0),
                "self" => meaning,
                "super" => Meaning::Module(self.modules[id].parent.unwrap()),
                _ if let Some(found) = self.look_up(id, name, wanted) => found,
                _ if index == 0 => Meaning::Foreign,
                // The code compiles, so a macro or an included file defines the name here.
                _ => Meaning::ItemOf(id),
            };
        }
        meaning
    }

    fn look_up(&mut self, id: ModuleId, name: &'a str, wanted: Wanted) -> Option<Meaning> {
        if self.pending.contains(&(id, name, wanted)) {
            return None;
        }
        self.pending.push((id, name, wanted));
        let meaning =
            self.declared(id, name, wanted).or_else(|| self.through_globs(id, name, wanted));
        self.pending.pop();
        meaning
    }

    fn declared(&mut self, id: ModuleId, name: &str, wanted: Wanted) -> Option<Meaning> {
        let module = &self.modules[id];
        let child = module.children.get(name).copied().map(Meaning::Module);
        if wanted == Wanted::Module && child.is_some() {
            return child;
        }
        if module.definitions.contains(name) {
            // Only a type, which has a capital, can have a path go on behind it.
            if wanted == Wanted::Item || name.starts_with(char::is_uppercase) {
                return Some(Meaning::ItemOf(id));
            }
        }
        match module.imports.get(name) {
            Some(path) => Some(self.resolve(id, path, wanted)),
            None => child,
        }
    }

    fn through_globs(&mut self, id: ModuleId, name: &'a str, wanted: Wanted) -> Option<Meaning> {
        let globs = &self.modules[id].globs;
        globs.iter().find_map(|glob| match self.resolve(id, glob, Wanted::Module) {
            Meaning::Module(source) => self.look_up(source, name, wanted),
            Meaning::ItemOf(_) | Meaning::Foreign => None,
        })
    }
}
