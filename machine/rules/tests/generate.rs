//! Small descriptions go in, and the expected code or a located error comes out.

use ebbvm_rules::{Generated, generate};

const DECLARATIONS: &str = "\
field temp[slot] scratch in slot
field var[slot] in slot at Slot(slot)
field item[array, index] fails at Item(array, index)
field table[index] readonly
operand temp = Slot names temp
operand var = Slot names var
operand number = i64
operand value = Slot(temp) | Const(number)
operand target = Temp(temp) | Var(var) fused
function div(a, b) fails
primitive beep() accesses nothing
primitive tick() accesses nothing undo untick() fails
primitive make() accesses nothing undo unmake(result) role Allocation
primitive swap(var, index) fails
    accesses Swap Variable(var, index)
    undo unswap(var)
";

/// The instruction `Test`. Its head is on line 17, and its first rule on line 18.
fn describe(operands: &str, rules: &str) -> String {
    let rules = rules.replace('\n', "\n    ");
    format!("{DECLARATIONS}Test({operands}) \"test\" <-> \"untest\"\n    {rules}\n")
}

fn generated(operands: &str, rules: &str) -> Generated {
    generate(&describe(operands, rules)).unwrap()
}

fn error(description: &str) -> String {
    generate(description).unwrap_err().to_string()
}

fn one_line(code: &str) -> String {
    code.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_has(code: &str, expected: &str) {
    assert!(one_line(code).contains(&one_line(expected)), "no `{expected}` in:\n{code}");
}

/// Checks the whole body of a handler in one of the interpreters.
#[track_caller]
fn assert_handler(generated: &Generated, interpreter: &str, body: &str) {
    let mut functions = generated.handlers.split("\nfn ");
    let function = functions.find(|function| function.starts_with(interpreter)).unwrap();
    assert_has(function, &format!("=> {{ {body} }}"));
}

#[test]
fn a_write_to_scratch_has_nothing_to_undo() {
    let code = generated("d: temp, a: temp", "-> d = a + 1");
    let body = "m.slot(d).set(i64::wrapping_add(m.slot(a).get(), 1)); m.advance();";
    assert_handler(&code, "plain", body);
    assert_handler(&code, "record", body);
    assert_has(&code.types, "pub enum Inverse { Nop, }");
}

#[test]
fn an_overwrite_logs_the_difference_and_an_index_from_scratch() {
    let code = generated("a: var, i: temp, n: number", "-> item[a, i] = n");
    let record = "let new0 = n;
        let place = m.item(m.slot(a).get(), m.slot(i).get())?;
        let old0 = place.get();
        place.set(new0);
        m.push(i64::wrapping_sub(new0, old0));
        m.push_index(m.slot(i).get());
        m.advance();";
    assert_handler(&code, "record", record);
    let backward = "let logged1 = m.pop_index();
        let logged0 = m.pop();
        let place = m.item(m.slot(a).get(), logged1)?;
        let new0 = place.get();
        place.set(i64::wrapping_sub(new0, logged0));
        if STEP { m.restored(i64::wrapping_sub(new0, logged0), new0); }
        m.advance();";
    assert_handler(&code, "backward", backward);
}

#[test]
fn a_reversible_change_is_solved_and_logs_nothing() {
    let code = generated("x: var, n: number", "x = a -> x = n - (a ^ 5)");
    let backward = "m.slot(x).set(i64::wrapping_sub(n, m.slot(x).get()) ^ 5); m.advance();";
    assert_handler(&code, "backward", backward);
    assert!(!code.handlers.contains("push"));
}

#[test]
fn a_birth_is_checked_and_an_end_is_logged() {
    let birth = generated("x: var", "x = dead -> x = 0");
    assert_handler(&birth, "backward", "m.expect(m.slot(x).get(), 0)?; m.advance();");
    let end = generated("x: var", "-> x = dead");
    assert_handler(&end, "plain", "m.advance();");
    assert_handler(&end, "record", "m.push(m.slot(x).get()); m.advance();");
    let backward = "let logged0 = m.pop(); m.slot(x).set(logged0); m.advance();";
    assert_handler(&end, "backward", backward);
}

#[test]
fn every_read_means_the_state_before() {
    let reordered = generated("a: temp, b: temp", "-> a = 1, b = a");
    let body = "m.slot(b).set(m.slot(a).get()); m.slot(a).set(1); m.advance();";
    assert_handler(&reordered, "plain", body);
    let cycle = generated("a: temp, b: temp", "-> a = b, b = a");
    let body = "let saved0 = m.slot(a).get();
        m.slot(a).set(m.slot(b).get());
        m.slot(b).set(saved0);
        m.advance();";
    assert_handler(&cycle, "plain", body);
}

#[test]
fn what_may_fail_comes_before_any_effect() {
    let code = generated("d: temp, n: number", "-> tick(), d = div(1, n)");
    let body = "let saved0 = m.div(1, n)?; m.tick(); m.slot(d).set(saved0); m.advance();";
    assert_handler(&code, "plain", body);
}

#[test]
fn an_inverse_finds_the_result_where_the_rule_put_it() {
    let code = generated("x: var", "x = dead -> x = make()");
    assert_handler(&code, "backward", "m.unmake(m.slot(x).get()); m.advance();");
}

#[test]
fn a_jump_is_undone_at_its_label() {
    let jump = describe("n: var, to: number", "n = i -> n = i + 1, goto to lands Head then n > 0");
    let label = "Head(n: var, from: number) \"head\" <-> \"unhead\"\n    from from";
    let backward = "if m.slot(n).get() > 0 {
            m.slot(n).set(i64::wrapping_sub(m.slot(n).get(), 1));
            m.goto(from);
        } else {
            m.advance();
        }";
    assert_handler(&generate(&(jump + label)).unwrap(), "backward", backward);
}

#[test]
fn a_store_has_an_access_unless_only_fusing_makes_it() {
    let store = generated("a: var, i: temp", "-> item[a, i] = 0").facts;
    assert_has(&store, "kind: AccessKind::Write, address: Address::Item { array: a, index: i }");
    assert_has(&store, "Some(Role::Store)");
    let stated = generated("x: var", "stores x").facts;
    assert_has(&stated, "kind: AccessKind::Write, address: Address::Slot { slot: x }");
    for rule in ["-> d = 0", "x = dead -> x = 0", "-> x = dead", "x = a -> x = a + 1"] {
        assert!(!generated("d: target, x: var", rule).facts.contains("Some("), "{rule}");
    }
}

/// The generator has never heard of `Swap` or `Marker`.
#[test]
fn kinds_of_access_and_roles_come_from_the_description() {
    let shared = generated("var: number, i: temp", "-> swap(var, i)").facts;
    assert_has(&shared, "kind: AccessKind::Swap, address: Address::Variable { var, index: i }");
    assert_has(&shared, "Some(AccessKind::Swap.shared_role())");
    assert_has(&generated("", "role Marker").facts, "Some(Role::Marker)");
    assert_has(&generated("d: temp", "-> d = make()").facts, "Some(Role::Allocation)");
    assert_has(&generated("from: number", "from from").facts, "Some(Role::Label)");
}

#[test]
fn scratch_inputs_are_the_scratch_slots_that_are_read() {
    let facts = generated("d: temp, a: temp, x: var, v: value", "-> d = a + x + v").facts;
    assert_has(&facts, "Self::Test { a, v: Value::Slot(v), .. } => { visit(a); visit(v); }");
    assert_has(&facts, "Self::Test { a, v: Value::Const(_), .. } => { visit(a); }");
}

#[test]
fn inputs_are_the_words_that_are_read_and_outputs_those_that_are_assigned() {
    let facts = generated("d: temp, a: temp, x: var", "-> d = a + x").facts;
    let (_, inputs) = facts.split_once("pub fn inputs").unwrap();
    let (inputs, outputs) = inputs.split_once("pub fn outputs").unwrap();
    assert_has(inputs, "Self::Test { a, x, .. } => { visit(a); visit(x); }");
    assert_has(outputs, "Self::Test { d, .. } => { visit(d); }");
}

#[test]
fn a_declaration_must_say_what_it_accesses() {
    assert_eq!(
        error("\nprimitive poke(i) undo nothing"),
        "2:11: `poke` does not say what it accesses: add `accesses KIND ADDRESS` or `accesses nothing`"
    );
    assert_eq!(
        error("field heap[i]"),
        "1:7: `heap` is lasting and has no address: add `at ADDRESS`"
    );
    assert_eq!(error("field heap[i] at Heap(j)"), "1:23: unbound name `j`");
    assert_eq!(error("primitive poke(i) accesses Write Heap(j)"), "1:39: unbound name `j`");
}

#[test]
fn mistakes_in_rules_are_located() {
    let mistakes = [
        ("x = a -> x = a + b", "18:22: unbound name `b`"),
        ("-> x = twice(n)", "18:12: unbound name `twice`"),
        ("-> n = 1", "18:8: `n` is not a word of a field"),
        ("-> beep(n)", "18:8: `beep` takes 0 and gets 1"),
        ("-> x = (n", "18:14: expected `)`"),
        ("-> table[n] = 0", "18:8: `table` is readonly"),
        ("-> swap(n, n + 1)", "18:8: the `index` of an address must be an operand"),
        ("-> swap(n, x), x = 0", "18:8: an instruction can make only one access"),
        ("-> x = 0\nrole Label", "19:10: an instruction can have only one role"),
        ("-> beep()", "18:8: this may lose information: `beep` does not say how to `undo` it"),
        ("-> x = 0, goto n", "18:5: this loses information: the rule jumps away from its inverse"),
        ("-> x = 0 when n", "17:1: this loses information: its rules differ in their inverse"),
        ("-> tick(), x = 0", "18:8: its inverse may fail"),
    ];
    for (rules, start) in mistakes {
        let message = error(&describe("x: var, n: number", rules));
        assert!(message.starts_with(start), "{message}");
    }
}
