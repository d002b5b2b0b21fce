//! Reads the modules of a crate: what each defines, imports and mentions.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use proc_macro2::{TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Attribute, Item, UseTree, Visibility};

/// The segments of a Rust path.
pub(super) type Segments = Vec<String>;

/// The index of a module in its crate. The root has index 0.
pub(super) type ModuleId = usize;

#[derive(Default)]
pub(super) struct Module {
    /// Its file, from the folder of the crate's root. An inline module has that of its parent.
    pub(super) file: PathBuf,
    pub(super) parent: Option<ModuleId>,
    pub(super) children: BTreeMap<String, ModuleId>,
    pub(super) definitions: BTreeSet<String>,
    /// The names that `use` brings in, even inside a function, and their paths.
    pub(super) imports: BTreeMap<String, Segments>,
    pub(super) globs: Vec<Segments>,
    /// Every path in its code and its private `use` lines.
    pub(super) mentions: BTreeSet<Segments>,
}

pub(super) fn read_crate(root_file: &Path) -> Vec<Module> {
    let root = Module { file: root_file.file_name().unwrap().into(), ..Module::default() };
    let mut modules = vec![root];
    let base = root_file.parent().unwrap();
    Reader { modules: &mut modules, base, id: 0, folder: PathBuf::new() }.read_file();
    modules
}

/// Fills in one module.
struct Reader<'a> {
    modules: &'a mut Vec<Module>,
    base: &'a Path,
    id: ModuleId,
    /// Where the files of the module's children lie, from `base`.
    folder: PathBuf,
}

impl Reader<'_> {
    fn module(&mut self) -> &mut Module {
        &mut self.modules[self.id]
    }

    fn read_file(&mut self) {
        let path = self.base.join(&self.module().file);
        let text =
            std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path:?}: {error}"));
        let file = syn::parse_file(&text).unwrap_or_else(|error| panic!("{path:?}: {error}"));
        self.read_items(&file.items);
    }

    fn read_items(&mut self, items: &[Item]) {
        for item in items {
            if let Some(name) = defined_name(item) {
                self.module().definitions.insert(name.to_string());
            }
            self.visit_item(item);
        }
    }

    fn read_use(&mut self, tree: &UseTree, mut path: Segments, visibility: &Visibility) {
        let (name, alias) = match tree {
            UseTree::Path(prefix) => {
                path.push(prefix.ident.to_string());
                return self.read_use(&prefix.tree, path, visibility);
            }
            UseTree::Group(group) => {
                for tree in &group.items {
                    self.read_use(tree, path.clone(), visibility);
                }
                return;
            }
            UseTree::Glob(_) => {
                self.module().globs.push(path.clone());
                self.module().mentions.insert(path);
                return;
            }
            UseTree::Name(leaf) => (&leaf.ident, None),
            UseTree::Rename(leaf) => (&leaf.ident, Some(leaf.rename.to_string())),
        };
        if name != "self" {
            path.push(name.to_string());
        }
        if let Visibility::Inherited = visibility {
            self.module().mentions.insert(path.clone());
        }
        let alias = alias.unwrap_or_else(|| path.last().unwrap().clone());
        self.module().imports.insert(alias, path);
    }

    /// The arguments of a macro cannot be parsed, so this takes whatever looks like a path.
    fn read_tokens(&mut self, tokens: TokenStream) {
        let mut paths: Vec<Segments> = Vec::new();
        let mut colons = 0;
        for token in tokens {
            match (&token, paths.last_mut()) {
                (TokenTree::Ident(name), Some(path)) if colons == 2 => path.push(name.to_string()),
                (TokenTree::Ident(name), _) => paths.push(vec![name.to_string()]),
                (TokenTree::Group(group), _) => self.read_tokens(group.stream()),
                _ => {}
            }
            let is_colon = matches!(&token, TokenTree::Punct(mark) if mark.as_char() == ':');
            colons = if is_colon { colons + 1 } else { 0 };
        }
        // A lone name in lower case is most likely a variable, a field or a method.
        paths.retain(|path| path.len() > 1 || path[0].starts_with(char::is_uppercase));
        self.module().mentions.extend(paths);
    }
}

impl Visit<'_> for Reader<'_> {
    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        if is_test_only(&item.attrs) {
            return;
        }
        let folder = self.folder.join(item.ident.to_string());
        let file = if item.content.is_some() {
            self.module().file.clone()
        } else if self.base.join(&folder).join("mod.rs").exists() {
            folder.join("mod.rs")
        } else {
            folder.with_extension("rs")
        };
        let id = self.modules.len();
        self.modules.push(Module { file, parent: Some(self.id), ..Module::default() });
        self.module().children.insert(item.ident.to_string(), id);
        let mut child = Reader { modules: self.modules, base: self.base, id, folder };
        match &item.content {
            Some((_, items)) => child.read_items(items),
            None => child.read_file(),
        }
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        if !is_test_only(&item.attrs) {
            self.read_use(&item.tree, Vec::new(), &item.vis);
        }
    }

    fn visit_item_fn(&mut self, item: &syn::ItemFn) {
        if !is_test_only(&item.attrs) {
            visit::visit_item_fn(self, item);
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let segments = path.segments.iter().map(|segment| segment.ident.to_string());
        self.module().mentions.insert(segments.collect());
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.visit_path(&call.path);
        self.read_tokens(call.tokens.clone());
    }

    /// The paths in attributes, such as `doc` and `derive`, are not the crate's.
    fn visit_attribute(&mut self, _: &Attribute) {}
}

fn is_test_only(attributes: &[Attribute]) -> bool {
    let mut lists = attributes.iter().filter_map(|attribute| attribute.meta.require_list().ok());
    lists.any(|list| list.path.is_ident("cfg") && list.tokens.to_string() == "test")
}

fn defined_name(item: &Item) -> Option<&syn::Ident> {
    match item {
        Item::Const(item) => Some(&item.ident),
        Item::Enum(item) => Some(&item.ident),
        Item::Fn(item) => Some(&item.sig.ident),
        Item::Macro(item) => item.ident.as_ref(),
        Item::Static(item) => Some(&item.ident),
        Item::Struct(item) => Some(&item.ident),
        Item::Trait(item) => Some(&item.ident),
        Item::Type(item) => Some(&item.ident),
        Item::Union(item) => Some(&item.ident),
        _ => None,
    }
}
