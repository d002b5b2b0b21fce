//! The manual's walk-through, on ebb's own description.

#[test]
fn one_entry_adds_an_arithmetic_instruction() {
    let page = include_str!("../../../docs/rules.md");
    let block = |kind: &str| {
        page.split(&format!("```{kind}\n")).nth(1).unwrap().split("```").next().unwrap()
    };
    let description = format!("{}\n{}", include_str!("../../instructions.rules"), block("rules"));
    let generated = ebbvm_rules::generate(&description).unwrap();
    let unindented = |text: &str| text.lines().map(str::trim).collect::<Vec<_>>().join("\n");
    assert!(unindented(&generated.handlers).contains(&unindented(block("rust"))));
    assert!(generated.types.contains("Max { d: Target, a: Slot, b: Value }"));
    assert!(generated.listing.contains("\"max {}, {}, {}\""));
    assert!(
        generated.reference.contains("| `max {d}, {a}, {b}` | `nop` | The larger of two values. |")
    );
}
