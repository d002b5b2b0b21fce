//! The manual's walk-through, on ebb's own description.

const PAGE: &str = include_str!("../../../docs/rules.md");
const DESCRIPTION: &str = include_str!("../../instructions.rules");

/// The page's code blocks in this language.
fn blocks(language: &str) -> Vec<&'static str> {
    let fence = format!("```{language}\n");
    PAGE.split(&fence).skip(1).map(|rest| rest.split("```").next().unwrap()).collect()
}

fn unindented(text: &str) -> String {
    text.lines().map(str::trim).collect::<Vec<_>>().join("\n")
}

#[test]
fn one_entry_adds_an_arithmetic_instruction() {
    let generated =
        ebbvm_rules::generate(&format!("{DESCRIPTION}\n{}", blocks("rules")[0])).unwrap();
    assert!(unindented(&generated.handlers).contains(&unindented(blocks("rust")[0])));
    assert!(generated.types.contains("Max { d: Target, a: Slot, b: Value }"));
    assert!(generated.listing.contains("\"max {}, {}, {}\""));
    assert!(
        generated.reference.contains("| `max {d}, {a}, {b}` | `nop` | The larger of two values. |")
    );
}

#[test]
fn a_shared_instruction_must_say_what_it_accesses() {
    let entry = blocks("rules")[1];
    let generated = ebbvm_rules::generate(&format!("{DESCRIPTION}\n{entry}")).unwrap();
    assert!(unindented(&generated.facts).contains(&unindented(blocks("rust")[1])));

    let silent: Vec<&str> = entry.lines().filter(|line| !line.contains("accesses")).collect();
    let error =
        ebbvm_rules::generate(&format!("{DESCRIPTION}\n{}", silent.join("\n"))).unwrap_err();
    assert!(error.to_string().contains("`replace` does not say what it accesses"), "{error}");
}
