//! Syntax trees as source. Parentheses are in the tree, so none have to be worked out.

use std::fmt::{self, Display, Formatter};

use ebbvm_compiler::ir::Operator;

use crate::ast::*;

struct Joined<'a, T>(&'a [T], &'a str);

impl<T: Display> Display for Joined<'_, T> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let separators = [""].into_iter().chain(std::iter::repeat(self.1));
        self.0
            .iter()
            .zip(separators)
            .try_for_each(|(item, separator)| write!(f, "{separator}{item}"))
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
        self.index.iter().try_for_each(|index| write!(f, "[{index}]"))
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
            ExprKind::Lvalue(place) => place.fmt(f),
            ExprKind::Parenthesised(inner) => write!(f, "({inner})"),
            ExprKind::Negate(inner) => write!(f, "-{inner}"),
            ExprKind::Chain(first, links) => {
                first.fmt(f)?;
                links.iter().try_for_each(|(operator, operand)| write!(f, " {operator} {operand}"))
            }
        }
    }
}

impl Display for Program<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        for (position, class) in self.classes.iter().enumerate() {
            write!(f, "{}class {}", if position > 0 { "\n" } else { "" }, class.name)?;
            class.parent.iter().try_for_each(|parent| write!(f, " inherits {parent}"))?;
            writeln!(f)?;
            class.fields.iter().try_for_each(|field| writeln!(f, "    {field}"))?;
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
        (0..self.depth).try_for_each(|_| self.f.write_str("    "))?;
        writeln!(self.f, "{text}")
    }

    fn indented(&mut self, block: &Block) -> fmt::Result {
        block.iter().try_for_each(|statement| {
            Printer { f: self.f, depth: self.depth + 1 }.statement(statement)
        })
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
        let un = |undo: &bool| if *undo { "un" } else { "" };
        match &statement.kind {
            StmtKind::Skip => self.line("skip"),
            StmtKind::Update(place, Operator::Add, value) => {
                self.line(format_args!("{place} += {value}"))
            }
            StmtKind::Update(place, Operator::Sub, value) => {
                self.line(format_args!("{place} -= {value}"))
            }
            StmtKind::Update(place, _, value) => self.line(format_args!("{place} ^= {value}")),
            StmtKind::Swap(a, b) => self.line(format_args!("{a} <=> {b}")),
            StmtKind::If(ends, then, otherwise) => {
                self.headed(format_args!("if {} then", ends.entry.expr), then)?;
                self.optional("else", otherwise)?;
                self.line(format_args!("fi {}", ends.exit.expr))
            }
            StmtKind::From(ends, body, back) => {
                self.headed(
                    format_args!(
                        "from {}{}",
                        ends.entry.expr,
                        if body.is_empty() { "" } else { " do" }
                    ),
                    body,
                )?;
                self.optional("loop", back)?;
                self.line(format_args!("until {}", ends.exit.expr))
            }
            StmtKind::For(counter, bounds, body) => {
                self.headed(
                    format_args!("for {counter} in ({}..{}) do", bounds[0], bounds[1]),
                    body,
                )?;
                self.line("end")
            }
            StmtKind::Switch(ends, groups, default) => {
                self.line(format_args!("switch {}", ends.entry.expr))?;
                let mut arms = Printer { f: self.f, depth: self.depth + 1 };
                groups.iter().try_for_each(|group| arms.group(group))?;
                arms.headed("default", default)?;
                arms.line("break")?;
                self.line(format_args!("hctiws {}", ends.exit.expr))
            }
            StmtKind::Local(local) => {
                let (declared, name) = local.closer;
                let declared = declared.map_or(String::new(), |declared| format!("{declared} "));
                self.headed(
                    format_args!("local {} = {}", local.variable, local.ends.entry.expr),
                    &local.body,
                )?;
                self.line(format_args!("delocal {declared}{name} = {}", local.ends.exit.expr))
            }
            StmtKind::Construct(construct) => {
                self.headed(format_args!("construct {}", construct.variable), &construct.body)?;
                self.line(format_args!("destruct {}", construct.closer))
            }
            StmtKind::New { undo, class, length, place } => {
                let length = length.as_ref().map_or(String::new(), |length| format!("[{length}]"));
                self.line(format_args!(
                    "{} {class}{length} {place}",
                    if *undo { "delete" } else { "new" }
                ))
            }
            StmtKind::Copy { undo, declared, from, to } => {
                self.line(format_args!("{}copy {declared} {from} {to}", un(undo)))
            }
            StmtKind::Call(Call { undo, receiver, method, arguments }) => {
                let receiver =
                    receiver.as_ref().map_or(String::new(), |receiver| format!("{receiver}::"));
                self.line(format_args!(
                    "{}call {receiver}{method}({})",
                    un(undo),
                    Joined(arguments, ", ")
                ))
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
