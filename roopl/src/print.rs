//! Printing syntax trees as source. Parentheses are in the tree, so none have to be worked out.

use std::fmt::{self, Display, Formatter};

use ebbvm_compiler::ir::Operator;

use crate::ast::*;

/// Items with a separator between them.
struct Joined<'a, T>(&'a [T], &'a str);

impl<T: Display> Display for Joined<'_, T> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let Joined(items, separator) = *self;
        for (position, item) in items.iter().enumerate() {
            if position > 0 {
                f.write_str(separator)?;
            }
            item.fmt(f)?;
        }
        Ok(())
    }
}

impl Display for Name<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(self.text)
    }
}

impl Display for Type<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{}{}", self.name, if self.array { "[]" } else { "" })
    }
}

impl Display for Variable<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{} {}", self.declared, self.name)
    }
}

impl Display for Segment<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.name.fmt(f)?;
        if let Some(index) = &self.index {
            write!(f, "[{index}]")?;
        }
        Ok(())
    }
}

impl Display for Lvalue<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        Joined(&self.segments, ".").fmt(f)
    }
}

impl Display for Expr<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match &self.kind {
            ExprKind::Number(text, _) => f.write_str(text),
            ExprKind::Nil => f.write_str("nil"),
            ExprKind::Lvalue(lvalue) => lvalue.fmt(f),
            ExprKind::Parenthesised(inner) => write!(f, "({inner})"),
            ExprKind::Negate(inner) => write!(f, "-{inner}"),
            ExprKind::Chain(first, links) => {
                first.fmt(f)?;
                for (operator, operand) in links {
                    write!(f, " {operator} {operand}")?;
                }
                Ok(())
            }
        }
    }
}

impl Display for Program<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        for (position, class) in self.classes.iter().enumerate() {
            write!(f, "{}class {}", if position > 0 { "\n" } else { "" }, class.name)?;
            if let Some(parent) = class.parent {
                write!(f, " inherits {parent}")?;
            }
            writeln!(f)?;
            for field in &class.fields {
                writeln!(f, "    {field}")?;
            }
            for (position, method) in class.methods.iter().enumerate() {
                let gap = if position > 0 || !class.fields.is_empty() { "\n" } else { "" };
                writeln!(f, "{gap}    method {}({})", method.name, Joined(&method.params, ", "))?;
                Printer { f, depth: 1 }.indented(&method.body)?;
            }
        }
        Ok(())
    }
}

struct Printer<'a, 'f> {
    f: &'a mut Formatter<'f>,
    depth: usize,
}

impl Printer<'_, '_> {
    fn line(&mut self, text: impl Display) -> fmt::Result {
        for _ in 0..self.depth {
            self.f.write_str("    ")?;
        }
        writeln!(self.f, "{text}")
    }

    fn indented(&mut self, block: &Block) -> fmt::Result {
        let mut inner = Printer { f: self.f, depth: self.depth + 1 };
        for statement in block {
            inner.statement(statement)?;
        }
        Ok(())
    }

    /// A line, and a block under it.
    fn headed(&mut self, head: impl Display, block: &Block) -> fmt::Result {
        self.line(head)?;
        self.indented(block)
    }

    fn optional(&mut self, keyword: &str, block: &Block) -> fmt::Result {
        if block.is_empty() { Ok(()) } else { self.headed(keyword, block) }
    }

    fn statement(&mut self, statement: &Stmt) -> fmt::Result {
        match &statement.kind {
            StmtKind::Skip => self.line("skip"),
            StmtKind::Update(lvalue, Operator::Add, value) => {
                self.line(format_args!("{lvalue} += {value}"))
            }
            StmtKind::Update(lvalue, Operator::Sub, value) => {
                self.line(format_args!("{lvalue} -= {value}"))
            }
            StmtKind::Update(lvalue, _, value) => self.line(format_args!("{lvalue} ^= {value}")),
            StmtKind::Swap(a, b) => self.line(format_args!("{a} <=> {b}")),
            StmtKind::If(guards, then, otherwise) => {
                self.headed(format_args!("if {} then", guards.entry.expr), then)?;
                self.optional("else", otherwise)?;
                self.line(format_args!("fi {}", guards.exit.expr))
            }
            StmtKind::From(guards, do_block, loop_block) => {
                let head = format!("from {}", guards.entry.expr);
                if do_block.is_empty() && !loop_block.is_empty() {
                    self.headed(head + " loop", loop_block)?;
                } else {
                    let keyword = if do_block.is_empty() { "" } else { " do" };
                    self.headed(head + keyword, do_block)?;
                    self.optional("loop", loop_block)?;
                }
                self.line(format_args!("until {}", guards.exit.expr))
            }
            StmtKind::For(counter, bounds, body) => {
                self.headed(
                    format_args!("for {counter} in ({}..{}) do", bounds[0], bounds[1]),
                    body,
                )?;
                self.line("end")
            }
            StmtKind::Switch(guards, groups, default) => {
                self.line(format_args!("switch {}", guards.entry.expr))?;
                let mut arms = Printer { f: self.f, depth: self.depth + 1 };
                for group in groups {
                    arms.group(group)?;
                }
                arms.headed("default", default)?;
                arms.line("break")?;
                self.line(format_args!("hctiws {}", guards.exit.expr))
            }
            StmtKind::Local(local) => {
                let (declared, name) = local.closer;
                let declared = declared.map_or(String::new(), |declared| format!("{declared} "));
                self.line(format_args!("local {} = {}", local.variable, local.guards.entry.expr))?;
                for statement in &local.body {
                    self.statement(statement)?;
                }
                self.line(format_args!("delocal {declared}{name} = {}", local.guards.exit.expr))
            }
            StmtKind::Construct(construct) => {
                self.headed(format_args!("construct {}", construct.variable), &construct.body)?;
                self.line(format_args!("destruct {}", construct.closer))
            }
            StmtKind::New { undo, class, length, lvalue } => {
                let length = length.as_ref().map_or(String::new(), |length| format!("[{length}]"));
                let keyword = if *undo { "delete" } else { "new" };
                self.line(format_args!("{keyword} {class}{length} {lvalue}"))
            }
            StmtKind::Copy { undo, declared, from, to } => {
                let keyword = if *undo { "uncopy" } else { "copy" };
                self.line(format_args!("{keyword} {declared} {from} {to}"))
            }
            StmtKind::Call(Call { undo, receiver, method, arguments }) => {
                let keyword = if *undo { "uncall" } else { "call" };
                let receiver =
                    receiver.as_ref().map_or(String::new(), |receiver| format!("{receiver}::"));
                self.line(format_args!("{keyword} {receiver}{method}({})", Joined(arguments, ", ")))
            }
            StmtKind::Show(value) => self.line(format_args!("show({value})")),
            StmtKind::Print(text) => self.line(format_args!("print({text})")),
        }
    }

    fn group(&mut self, group: &Group) -> fmt::Result {
        if group.shape != Shape::FallIn {
            self.line(format_args!("case {}", Joined(&group.entries, ":")))?;
        }
        for (position, body) in group.bodies.iter().enumerate() {
            if group.shape == Shape::FallIn {
                self.line(format_args!("case {}", group.entries[position]))?;
            }
            self.indented(body)?;
            if group.shape == Shape::FanOut && position + 1 < group.bodies.len() {
                self.line(format_args!("esac {}", group.exits[position]))?;
            }
        }
        let last = if group.shape == Shape::FanOut { group.exits.len() - 1 } else { 0 };
        self.line(format_args!("esac {} break", Joined(&group.exits[last..], ":")))
    }
}
