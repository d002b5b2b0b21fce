//! Emits the body of a handler. In the generated code, `m` is the host's machine.

use super::syntax::join;
use crate::action::{Action, Arm, Handler};
use crate::description::Attribute;
use crate::rule::{FieldWord, Formula};

pub(super) fn body(handler: &Handler) -> String {
    if let [only] = &handler.arms[..] {
        return statements(only);
    }
    let branch = |arm: &Arm| match &arm.guard {
        Some(guard) => format!("if {} {{\n{}\n}}", condition(guard), statements(arm)),
        None => format!("{{\n{}\n}}", statements(arm)),
    };
    join(handler.arms.iter().map(branch), " else ")
}

fn statements(arm: &Arm) -> String {
    let mut statements: Vec<String> = arm.actions.iter().map(statement).collect();
    if !arm.leaves() {
        statements.push("m.advance();".into());
    }
    statements.join("\n")
}

fn statement(action: &Action) -> String {
    match action {
        Action::Let(name, formula) => format!("let {name} = {};", value(formula)),
        Action::Call { result, method, arguments, attributes } => {
            let call = call(method, arguments, attributes);
            match result {
                _ if action.has(Attribute::Ends) => format!("return Err({call});"),
                Some(name) => format!("let {name} = {call};"),
                None => format!("{call};"),
            }
        }
        Action::Write { word, old: None, value: new } => {
            format!("{}.set({});", find(word), value(new))
        }
        Action::Write { word, old: Some(old), value: new } => {
            format!(
                "let place = {};\nlet {old} = place.get();\nplace.set({});",
                find(word),
                value(new)
            )
        }
        Action::Restored(values) => format!("if STEP {{\n{};\n}}", call("restored", values, &[])),
        Action::Goto(target) => format!("m.goto({});", value(target)),
    }
}

fn call(method: &str, arguments: &[Formula], attributes: &[Attribute]) -> String {
    let arguments = join(arguments.iter().map(value), ", ");
    let question_mark = if attributes.contains(&Attribute::Fails) { "?" } else { "" };
    format!("m.{method}({arguments}){question_mark}")
}

/// An expression for the word itself, which has `get` and `set`.
fn find(word: &FieldWord) -> String {
    call(word.field.method, &word.indices, &word.field.signature.attributes)
}

/// The formula as a number.
fn value(formula: &Formula) -> String {
    match formula {
        Formula::Number(number) => number.to_string(),
        Formula::Operand(name) => name.to_string(),
        Formula::Local(name) => name.clone(),
        Formula::Read(word) => format!("{}.get()", find(word)),
        Formula::Call(function, arguments) => {
            call(function.name.text, arguments, &function.attributes)
        }
        Formula::Binary(operator, sides) => {
            let [left, right] = &**sides;
            let wrapping = |name, right| format!("i64::wrapping_{name}({}, {right})", value(left));
            match *operator {
                "+" => wrapping("add", value(right)),
                "-" => wrapping("sub", value(right)),
                "*" => wrapping("mul", value(right)),
                "<<" => wrapping("shl", shift_count(right)),
                ">>" => wrapping("shr", shift_count(right)),
                "&" | "|" | "^" => format!("{} {operator} {}", enclosed(left), enclosed(right)),
                _ => format!("i64::from({})", condition(formula)),
            }
        }
    }
}

/// The formula as a `bool`.
fn condition(formula: &Formula) -> String {
    match formula {
        Formula::Binary(operator @ ("==" | "!=" | "<" | "<=" | ">" | ">="), sides) => {
            format!("{} {operator} {}", enclosed(&sides[0]), enclosed(&sides[1]))
        }
        _ => format!("{} != 0", enclosed(formula)),
    }
}

/// The formula as a number that can stand beside an operator.
fn enclosed(formula: &Formula) -> String {
    match formula {
        Formula::Binary("&" | "|" | "^", _) => format!("({})", value(formula)),
        _ => value(formula),
    }
}

fn shift_count(formula: &Formula) -> String {
    match formula {
        Formula::Number(number) => number.to_string(),
        _ => format!("{} as u32", enclosed(formula)),
    }
}
