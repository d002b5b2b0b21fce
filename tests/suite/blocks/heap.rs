//! The heap and a channel in programs of any shape.
//!
//! Fields and heap arrays stand wherever variables and declared arrays can. The list starts as a
//! ring, so that few programs fail early at `nil`.

use super::generator::{Generator, Scope};

const DECLARATIONS: &str = "\
record Node(value, next);
record Box(items, value);
var list = Node(1, Node(2, nil)), box = Box(array(3), 2), cells = array(3), table = array(3);
var pipe = channel(9), nodes[3] = Node(3, list);
";

const SETUP: &str = "\
list.next.next = list;
for n = 0 to 2 do table[n] = array(3); send(pipe, n) od;
";

/// Those that hold integers, by the subscripts that they take.
const PLACES: [&[&str]; 3] =
    [&["list.value", "list.next.value", "box.value"], &["cells", "box.items"], &["table"]];

impl Generator {
    /// The declarations and the first statements.
    pub(super) fn heap(&mut self, scope: &mut Scope) -> [&'static str; 2] {
        if !self.has_heap {
            return ["", ""];
        }
        for (variables, places) in scope.variables.iter_mut().zip(PLACES) {
            variables.extend(places.iter().map(|place| place.to_string()));
        }
        [DECLARATIONS, SETUP]
    }

    fn link(&mut self, scope: &Scope) -> String {
        match self.dice.below(5) {
            0 | 1 => "list".into(),
            2 => "list.next".into(),
            3 => format!("nodes[{}]", self.index(scope, 0)),
            _ => format!("nodes[{}].next", self.index(scope, 0)),
        }
    }

    fn node(&mut self, scope: &Scope, depth: usize) -> String {
        let link = self.link(scope);
        match self.dice.below(4) {
            0 => format!("Node({}, {link})", self.expression(scope, depth)),
            1 if depth > 0 => format!("exchange({link}, {})", self.node(scope, depth - 1)),
            _ => link,
        }
    }

    pub(super) fn heap_statement(&mut self, scope: &Scope) -> String {
        let array = self.dice.pick(&["cells", "box.items", "table[1]"]);
        match self.dice.below(12) {
            0 => format!("{array} = array(3 + {} % 2)", self.expression(scope, 1)),
            1 => format!("{array} = {}", self.dice.pick(&["cells", "table[0]"])),
            2 => format!("free(exchange({array}, array(3)))"),
            3 => format!("free({})", self.node(scope, 1)),
            4 | 5 => format!("send(pipe, {})", self.expression(scope, 2)),
            6 => format!("print({}, {array})", self.node(scope, 1)),
            _ => format!("{} = {}", self.link(scope), self.node(scope, 2)),
        }
    }

    pub(super) fn heap_expression(&mut self, scope: &Scope, depth: usize) -> String {
        let link = self.link(scope);
        match self.dice.below(7) {
            0 => "pending(pipe)".into(),
            1 => "receive(pipe)".into(),
            2 => format!("cas({link}, {}, {})", self.link(scope), self.node(scope, depth)),
            3 | 4 => format!("({link} == {})", self.node(scope, depth)),
            _ => format!("{link}.value"),
        }
    }
}
