//! The standard library, against plain vectors.

use ebbvm::CompileOptions;
use proptest::prelude::*;

use super::{compile, printed, run};
use crate::support::seeded;

fn options() -> CompileOptions {
    CompileOptions::new().library(true).strict(true)
}

fn using(class: &str, body: &str) -> String {
    let source = format!("class Main int n method main() construct {class} c {body} destruct c");
    printed(&run(&source, &options())).replace("<int> ", "")
}

fn joined(items: &[i64], separator: &str) -> String {
    items.iter().map(i64::to_string).collect::<Vec<_>>().join(separator)
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn lists_agree_with_a_vector_and_uncall_to_nothing(adds in prop::collection::vec((0..9usize, -3..4i64), 0..8)) {
        for (class, open, separator) in [("LinkedList", "Linked_List[", " -> "), ("DoublyLinkedList", "[", " <=> ")] {
            let mut model = Vec::new();
let mut calls = Vec::new();
            for (index, value) in &adds {
                let index = index % (model.len() + 1);
                model.insert(index, *value);
                calls.push(format!("call c::add({index}, {value}) "));
            }
            let first = |value| model.iter().position(|item| item == value).unwrap();
            let queries = model.iter().enumerate().map(|(index, value)| format!(
                "call c::get({index}, n) n -= {value} call c::indexOf({value}, n) n -= {} show(n) ", first(value)
            ));
            let undone: String = calls.iter().rev().map(|call| format!("un{call}")).collect();
            let body = format!("{} {} call c::pretty() {undone}", calls.concat(), queries.collect::<String>());
            let expected = format!("{}{open}{}]\nn = 0\n", "0".repeat(model.len()), joined(&model, separator));
            prop_assert_eq!(using(class, &body), expected);
        }
    }

    #[test]
    fn a_tree_sums_its_values_and_uncalls_to_nothing(values in prop::collection::vec(-3..4i64, 0..9)) {
        let adds: Vec<String> = values.iter().map(|value| format!("call c::add({value}) ")).collect();
        let undone: String = adds.iter().rev().map(|call| format!("un{call}")).collect();
        let body = format!("{} call c::sum(n) {undone} call c::pretty()", adds.concat());
        prop_assert_eq!(using("Tree", &body), format!("Tree (nil)n = {}\n", values.iter().sum::<i64>()));
    }
}

#[test]
fn empty_collections_print() {
    assert_eq!(
        [using("Stack", "call c::pretty()"), using("Queue", "call c::pretty()")],
        ["Stack[]\nn = 0\n", "Queue[]\nn = 0\n"]
    );
}

#[test]
fn nodes_can_be_linked_by_hand() {
    let body = "construct Node leaf call leaf::setValue(1) call c::constructor(2, leaf, nil, n) call c::pretty()
        uncall c::constructor(2, leaf, nil, n) uncall leaf::setValue(1) destruct leaf";
    assert_eq!(using("Node", body), "Node (2,Node (1,nil,nil),nil)n = 0\n");
}

#[test]
fn misuse_is_explained() {
    let mistakes = [
        ("Stack", "call c::pop(n)", "the collection is empty"),
        ("Queue", "call c::dequeue(n)", "the collection is empty"),
        ("Queue", "call c::top(n)", "the collection is empty"),
        ("Stack", "call c::push(n) n += 1 call c::pop(n)", "must be 0"),
        ("Stack", "call c::push(3)", "passed by value"),
        ("LinkedList", "call c::add(1, 5)", "out of range"),
        ("LinkedList", "call c::add(5) call c::get(-1, n)", "out of range"),
        ("LinkedList", "call c::add(5) call c::remove(0, 6)", "not the element"),
        ("DoublyLinkedList", "call c::add(5) call c::indexOf(6, n)", "not in the list"),
        ("Tree", "call c::add(5) call c::add(7) uncall c::add(5)", "not the leaf"),
        ("Tree", "uncall c::add(5)", "the collection is empty"),
    ];
    for (class, body, reason) in mistakes {
        assert!(using(class, body).contains(reason), "{body}: {}", using(class, body));
    }
}

#[test]
fn a_program_can_extend_the_library_and_reuse_its_names() {
    let source = "class Cell method hello() print(\"own \")
        class Pile inherits Stack method push(int a, int b) call insertNode(0, a)
        class Main Cell c Pile p int n method main()
            new Cell c call c::hello() new Pile p n += 4 call p::push(n, 0) call p::pretty() show(p.head.data)";
    let expected = "own Stack[<int> 4]\n<int> 4c = <Cell>\np = <Pile>\nn = 0\n";
    assert_eq!(printed(&run(source, &options())), expected);
    let inverse = compile(source, &options()).inverse_source().unwrap();
    assert_eq!(printed(&run(&inverse, &options().uncall(true))), expected);
}
