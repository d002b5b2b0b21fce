//! The index of a program. The definitions are read off the tree, and the resolver says which of
//! them each name means.

use std::collections::{HashMap, HashSet};

use super::ast::{Block, Declaration, Name, Param, Range, Routine, RoutineKind, Stmt, StmtKind};
use super::lexer::{KEYWORDS, SOFT_KEYWORDS, Spanned, Token};
use super::resolve::{self, Meaning, Resolution};
use super::{glossary, parse};
use crate::syntax::{Definition, Index, NameKind};
use crate::{Source, Span};

/// Indexes a text, which may have errors.
pub fn index(source: &Source, max_nesting: usize) -> Index {
    let indexed = parse::with_tree(source, max_nesting, 0, None, |parsed| {
        let mut indexer =
            Indexer { source, index: Index::default(), parent: None, fields: HashMap::new() };
        indexer.block(&parsed.tree, Span::EVERYWHERE);
        indexer.stray_routines(parsed.tokens);
        indexer.add_mentions(resolve::names(&parsed.tree, source, parsed.errors.is_empty()));
        let syntax_errors = parsed.errors.iter().map(|error| error.span).collect();
        Index { syntax_errors, ..indexer.index }
    });
    indexed.unwrap_or_else(|error| Index { syntax_errors: vec![error.span], ..Index::default() })
}

struct Indexer<'s> {
    source: &'s Source,
    index: Index,
    parent: Option<usize>,
    /// The first field of each name. A place does not say which kind of record it means.
    fields: HashMap<&'s str, usize>,
}

impl<'s> Indexer<'s> {
    fn define(&mut self, name: Name, kind: NameKind, signature: String, scope: Span) -> usize {
        self.index.define(Definition {
            span: Some(name.span),
            extent: name.span,
            scopes: vec![scope],
            parent: self.parent,
            ..Definition::external(name.text, kind, signature)
        })
    }

    fn block(&mut self, block: &Block<'s>, scope: Span) {
        self.declarations(&block.declarations, scope);
        self.statements(&block.body);
    }

    fn declarations(&mut self, declarations: &[Declaration<'s>], scope: Span) {
        for declaration in declarations {
            let name = declaration.name();
            let (kind, signature) = match declaration {
                Declaration::Variable { lengths, .. } => {
                    let length = |span| format!("[{}]", self.source.quote(span));
                    let lengths: String = lengths.iter().map(|expr| length(expr.span)).collect();
                    (NameKind::Variable, format!("var {}{lengths}", name.text))
                }
                Declaration::Literal { elements, .. } => {
                    (NameKind::Variable, format!("var {}[{}]", name.text, elements.len()))
                }
                Declaration::Constant { value, .. } => {
                    let text = self.source.quote(name.span.to(value.span));
                    (NameKind::Constant, format!("const {text}"))
                }
                Declaration::Routine(routine) => {
                    self.routine(routine, scope);
                    continue;
                }
                Declaration::Record(record) => {
                    self.record(name, &record.fields, scope);
                    continue;
                }
                Declaration::Invariant { .. } => continue,
            };
            self.define(name, kind, signature, scope);
        }
    }

    fn record(&mut self, name: Name, fields: &[Name<'s>], scope: Span) {
        let names: Vec<&str> = fields.iter().map(|field| field.text).collect();
        let signature = format!("record {}({})", name.text, names.join(", "));
        let record = self.define(name, NameKind::Record, signature, scope);
        for &field in fields {
            let signature = format!("{}.{}", name.text, field.text);
            let number = self.define(field, NameKind::Field, signature, scope);
            self.index.definitions[record].extent.end = field.span.end;
            let definition = &mut self.index.definitions[number];
            definition.scopes.clear();
            definition.parent = Some(record);
            definition.group = *self.fields.entry(field.text).or_insert(number);
            definition.notes.push("On the shared heap: each read and each write is a step.".into());
        }
    }

    fn routine(&mut self, routine: &Routine<'s>, scope: Span) {
        let spell = |param: &Param| {
            format!("{}{}", if param.by_reference { "ref " } else { "" }, param.name.text)
        };
        let params: Vec<String> = routine.params.iter().map(spell).collect();
        let keyword = if routine.kind == RoutineKind::Function { "func" } else { "proc" };
        let signature = format!("{keyword} {}({})", routine.name.text, params.join(", "));
        let number = self.define(routine.name, NameKind::Routine, signature, scope);
        self.index.definitions[number].extent = routine.span;
        let outer = self.parent.replace(number);
        for (param, signature) in routine.params.iter().zip(params) {
            self.define(param.name, NameKind::Parameter, signature, routine.span);
        }
        self.declarations(&routine.declarations, routine.span);
        self.statements(&routine.body);
        self.parent = outer;
    }

    fn statements(&mut self, statements: &[Stmt<'s>]) {
        for Stmt { kind, span } in statements {
            match kind {
                StmtKind::Block(block) => self.block(block, *span),
                StmtKind::For { range, .. } => self.counter("for", range, *span),
                StmtKind::Par { each: Some(range), .. } => self.counter("par each", range, *span),
                _ => {}
            }
            for body in kind.bodies() {
                self.statements(body);
            }
        }
    }

    fn counter(&mut self, keyword: &str, range: &Range, statement: Span) {
        let head = self.source.quote(range.counter.span.to(range.last.span));
        let scope = Span { start: range.last.span.end + 1, end: statement.end };
        self.define(range.counter, NameKind::Counter, format!("{keyword} {head}"), scope);
    }

    /// Defines the routines that a syntax error has kept out of the tree.
    fn stray_routines(&mut self, tokens: &[Spanned]) {
        let defined: HashSet<Span> =
            self.index.mentions.iter().map(|mention| mention.span).collect();
        for [head, Spanned { token, span }] in tokens.array_windows() {
            if let (Token::Key(keyword @ ("proc" | "func")), Token::Name(text)) =
                (head.token, *token)
                && !defined.contains(span)
            {
                let signature = format!("{keyword} {text}(…)");
                self.define(
                    Name { text, span: *span },
                    NameKind::Routine,
                    signature,
                    Span::EVERYWHERE,
                );
            }
        }
    }

    fn add_mentions(&mut self, resolution: Resolution) {
        let index = &mut self.index;
        let declared: HashMap<Span, usize> =
            index.mentions.iter().map(|mention| (mention.span, mention.definition)).collect();
        let mut predefined = HashMap::new();
        for entry in glossary::CONSTANTS {
            predefined.insert(entry.0, index.predefine(NameKind::Constant, entry));
        }
        for entry in glossary::ROUTINES {
            predefined.insert(entry.0, index.predefine(NameKind::Routine, entry));
        }
        index.predefine_keywords(&[&KEYWORDS[..], &SOFT_KEYWORDS].concat(), &glossary::KEYWORDS);
        for (span, meaning) in resolution.meanings {
            let text = &self.source.text()[span.range()];
            let definition = match meaning {
                Meaning::Declared(declaration) => declared.get(&declaration),
                Meaning::Field => self.fields.get(text),
                Meaning::Predefined => predefined.get(text),
            };
            if let Some(&definition) = definition {
                index.mention(span, definition, meaning != Meaning::Field);
            }
        }
        for (declaration, is_shared) in resolution.sharing {
            // A function's result is a variable too, but has no definition of its own.
            if let Some(&number) = declared.get(&declaration)
                && index.definitions[number].kind != NameKind::Routine
            {
                index.definitions[number].notes.push(sharing_note(is_shared).into());
            }
        }
    }
}

fn sharing_note(is_shared: bool) -> &'static str {
    if is_shared {
        "**Shared**: a process may write it while another can see it, so each access there is a step."
    } else {
        "**Not shared**: no process writes it while another can see it."
    }
}
