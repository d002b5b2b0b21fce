//! Generated programs of the block language, and a plain evaluator to compare the machine with.

mod evaluate;
mod generate;

use std::fmt::{self, Display, Formatter};

pub(crate) use evaluate::evaluate;
pub(crate) use generate::programs;

type Name = String;

#[derive(Clone, Default)]
pub(crate) struct Block {
    /// A name, and an initialiser.
    scalars: Vec<(Name, Option<Expr>)>,
    arrays: Vec<Name>,
    routines: Vec<Routine>,
    body: Vec<Stmt>,
}

const ARRAY_LENGTH: i64 = 3;

#[derive(Clone)]
struct Routine {
    name: Name,
    function: bool,
    params: Vec<Name>,
    body: Vec<Stmt>,
}

#[derive(Clone)]
enum Stmt {
    Assign(Place, Expr),
    Block(Block),
    If(Expr, Vec<Stmt>, Vec<Stmt>),
    While(Expr, Vec<Stmt>),
    For(Name, Expr, Expr, Vec<Stmt>),
    Par(Vec<Vec<Stmt>>),
    Each(Name, Expr, Expr, Vec<Stmt>),
    Call(Name, Vec<Expr>),
    Print(Vec<Expr>),
    Assert(Expr),
    Sync(&'static str, Place),
}

#[derive(Clone)]
struct Place(Name, Option<Box<Expr>>);

#[derive(Clone)]
enum Expr {
    Number(i64),
    Load(Place),
    Unary(&'static str, Box<Expr>),
    Binary(Box<Expr>, &'static str, Box<Expr>),
    Call(Name, Vec<Expr>),
}

fn joined<T: Display>(items: &[T], separator: &str) -> String {
    items.iter().map(T::to_string).collect::<Vec<_>>().join(separator)
}

impl Display for Block {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        for (name, value) in &self.scalars {
            match value {
                Some(value) => writeln!(f, "var {name} = {value};")?,
                None => writeln!(f, "var {name};")?,
            }
        }
        self.arrays.iter().try_for_each(|name| writeln!(f, "var {name}[{ARRAY_LENGTH}];"))?;
        for Routine { name, function, params, body } in &self.routines {
            let (start, end) = if *function { ("func", "return") } else { ("proc", "end") };
            writeln!(
                f,
                "{start} {name}({}) is\n{}\n{end}",
                params.join(", "),
                joined(body, ";\n")
            )?;
        }
        f.write_str(&joined(&self.body, ";\n"))
    }
}

impl fmt::Debug for Block {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "\n{self}\n")
    }
}

impl Display for Stmt {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let lines = |body: &Vec<Stmt>| format!("\n{}\n", joined(body, ";\n"));
        match self {
            Stmt::Assign(place, value) => write!(f, "{place} = {value}"),
            Stmt::Block(block) => write!(f, "begin\n{block}\nend"),
            Stmt::If(test, yes, no) => write!(f, "if {test} then{}else{}fi", lines(yes), lines(no)),
            Stmt::While(test, body) => write!(f, "while {test} do{}od", lines(body)),
            Stmt::For(i, a, b, body) => write!(f, "for {i} = {a} to {b} do{}od", lines(body)),
            Stmt::Par(branches) => {
                write!(f, "par{}rap", branches.iter().map(lines).collect::<Vec<_>>().join("||"))
            }
            Stmt::Each(i, a, b, body) => {
                write!(f, "par each {i} = {a} to {b} do{}rap", lines(body))
            }
            Stmt::Call(name, arguments) => write!(f, "call {name}({})", joined(arguments, ", ")),
            Stmt::Print(values) => write!(f, "print({})", joined(values, ", ")),
            Stmt::Assert(test) => write!(f, "assert {test}"),
            Stmt::Sync(operation, place) => write!(f, "{operation} {place}"),
        }
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(&self.0)?;
        self.1.iter().try_for_each(|index| write!(f, "[{index}]"))
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Expr::Number(number) => number.fmt(f),
            Expr::Load(place) => place.fmt(f),
            Expr::Unary(operator, inner) => write!(f, "({operator} {inner})"),
            // Without parentheses around the left operand, the two make one chain.
            Expr::Binary(left, operator @ ("+" | "-"), right)
                if let Expr::Binary(a, inner @ ("+" | "-" | "*" | "/" | "%"), b) = &**left =>
            {
                write!(f, "({a} {inner} {b} {operator} {right})")
            }
            Expr::Binary(left, operator, right) => write!(f, "({left} {operator} {right})"),
            Expr::Call(name, arguments) => write!(f, "{name}({})", joined(arguments, ", ")),
        }
    }
}
