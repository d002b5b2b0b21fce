//! Expressions and actions as Rust. `m` is the host's machine.

use super::joined;
use crate::transition::{Action, Arm, Edit, Element, Expr, Place};

fn call(method: &str, arguments: &[Expr], fails: bool) -> String {
    format!(
        "m.{method}({}){}",
        joined(arguments.iter().map(value), ", "),
        if fails { "?" } else { "" }
    )
}

fn place(place: &Place) -> String {
    call(place.store.host, &place.index, place.is("fails"))
}

fn condition(expr: &Expr) -> String {
    match expr {
        Expr::Binary(operator @ ("==" | "!=" | "<" | "<=" | ">" | ">="), parts) => {
            format!("{} {operator} {}", operand(&parts[0]), operand(&parts[1]))
        }
        _ => format!("{} != 0", operand(expr)),
    }
}

/// A value that can stand beside an operator.
fn operand(expr: &Expr) -> String {
    if matches!(expr, Expr::Binary("&" | "|" | "^", _)) {
        format!("({})", value(expr))
    } else {
        value(expr)
    }
}

fn shift(expr: &Expr) -> String {
    operand(expr) + if matches!(expr, Expr::Number(_)) { "" } else { " as u32" }
}

fn value(expr: &Expr) -> String {
    match expr {
        Expr::Number(number) => number.to_string(),
        Expr::Operand(name) => name.to_string(),
        Expr::Local(name) => name.clone(),
        Expr::Read(read) => format!("{}.get()", place(read)),
        Expr::Call(function, arguments) => {
            call(function.name.text, arguments, function.is("fails"))
        }
        Expr::Binary(operator, parts) => {
            let wrapping =
                |name, cast| format!("i64::wrapping_{name}({}, {cast})", value(&parts[0]));
            match *operator {
                "+" => wrapping("add", value(&parts[1])),
                "-" => wrapping("sub", value(&parts[1])),
                "*" => wrapping("mul", value(&parts[1])),
                "<<" => wrapping("shl", shift(&parts[1])),
                ">>" => wrapping("shr", shift(&parts[1])),
                "&" | "|" | "^" => {
                    format!("{} {operator} {}", operand(&parts[0]), operand(&parts[1]))
                }
                _ => format!("i64::from({})", condition(expr)),
            }
        }
    }
}

fn edit(Edit { stack, removed, inserted }: &Edit) -> String {
    let repeated = |element: &Element, lines: String| match &element.count {
        Some(count) => format!("for _ in 0..{} {{\n{lines}\n}}", value(count)),
        None => lines,
    };
    let remove = |it: &Element| {
        let remove = format!("m.remove_{}({});", stack.host, value(&it.depth));
        repeated(
            it,
            if it.value.is_some() { remove } else { format!("let lost = {remove}\nm.push(lost);") },
        )
    };
    let insert = |it: &Element| {
        let word = it.value.as_ref().map_or("m.pop()".into(), value);
        repeated(
            it,
            format!("let word = {word};\nm.insert_{}({}, word);", stack.host, value(&it.depth)),
        )
    };
    joined(removed.iter().map(remove).chain(inserted.iter().map(insert)), "\n")
}

fn statement(action: &Action) -> String {
    match action {
        Action::Let(name, expr) => format!("let {name} = {};", value(expr)),
        Action::Host { result, method, arguments, .. } => {
            match (result, call(method, arguments, action.is("fails"))) {
                (_, call) if action.is("ends") => format!("return Err({call});"),
                (_, call) if action.is("tracing") => format!("if STEP {{\n{call};\n}}"),
                (Some(name), call) => format!("let {name} = {call};"),
                (None, call) => call + ";",
            }
        }
        Action::Write { place: at, old: None, value: new } => {
            format!("{}.set({});", place(at), value(new))
        }
        Action::Write { place: at, old: Some(old), value: new } => {
            format!(
                "let place = {};\nlet {old} = place.get();\nplace.set({});",
                place(at),
                value(new)
            )
        }
        Action::Edit(it) => edit(it),
        Action::Goto(target) => format!("m.goto({});", value(target)),
    }
}

/// The body of a handler.
pub(super) fn body(arms: &[Arm]) -> String {
    let block = |arm: &Arm| {
        let advance = (!arm.actions.iter().any(Action::leaves)).then(|| "m.advance();".to_string());
        joined(arm.actions.iter().map(statement).chain(advance), "\n")
    };
    let guarded = |arm: &Arm| match &arm.guard {
        Some(guard) => format!("if {} {{\n{}\n}}", condition(guard), block(arm)),
        None => format!("{{\n{}\n}}", block(arm)),
    };
    if let [only] = arms { block(only) } else { joined(arms.iter().map(guarded), " else ") }
}
