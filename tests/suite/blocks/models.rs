//! Small generated programs whose branches meet through atomic blocks, choices and references.
//!
//! They are meant to be hard for a reduction. Each uses only some of the cells, and which cell a
//! statement touches often depends on a value, so that many conflicts show only in some schedules.
//! A loop that may spin neither counts nor prints, so there are only so many states.

use proptest::prelude::*;

use crate::blocks::Text;
use crate::support::Dice;

const DECLARATIONS: &str = "\
const top = 1;
var x, y, z, m, s = 1, a = [0, 1], g[2][2];
proc put(ref p, value) is p = value end
proc swap(ref p, ref q) is var t = p; p = q; q = t end
proc take(ref p) is atomic await p > 0; p -= 1 end end
proc pass_on(ref p, ref row) is swap(p, row[len(row) - 1]) end
proc fill(ref grid, value) is put(grid[1][value != 0], value) end
proc both(ref p, ref q) is par p += 1 || q = p rap end
func find(ref row) is for i = 0 to top do atomic if row[i] then return i fi end od return -1
func peek(ref p) is return p
";

const CELLS: [&str; 9] = ["x", "y", "z", "a[0]", "a[1]", "g[0][1]", "g[1][1]", "m", "s"];

pub(crate) fn models() -> impl Strategy<Value = Text> {
    prop::collection::vec(any::<u8>(), 30..200).prop_map(|rolls| {
        let mut dice = Dice(rolls.into_iter());
        let cells = (0..2 + dice.below(5)).map(|_| dice.pick(&CELLS)).collect();
        let branches = 2 + dice.below(5) / 3;
        let mut model = Model { dice, cells, in_block: false };
        let mut body = model.par(branches, 2);
        match model.dice.below(6) {
            4 => body = format!("{};\n{body}", model.statement(1)),
            5 => body = format!("{body};\n{}", model.statement(1)),
            _ => {}
        }
        Text(format!("{DECLARATIONS}{body}"))
    })
}

struct Model {
    dice: Dice,
    cells: Vec<&'static str>,
    in_block: bool,
}

impl Model {
    fn par(&mut self, branches: usize, depth: usize) -> String {
        let branches = (0..branches).map(|_| self.statements(2, depth));
        format!("par\n{}\nrap", branches.collect::<Vec<_>>().join("\n||\n"))
    }

    fn statements(&mut self, most: usize, depth: usize) -> String {
        let statements = (0..=self.dice.below(most)).map(|_| self.statement(depth));
        statements.collect::<Vec<_>>().join(";\n")
    }

    fn place(&mut self) -> String {
        let cell = self.dice.pick(&self.cells);
        match self.dice.below(24) {
            23 => format!("a[{cell}]"),
            22 => format!("g[{cell} != 0][1]"),
            21 => format!("a[{cell} == 0]"),
            20 => "a[choose(0, top)]".into(),
            _ => cell.into(),
        }
    }

    fn row(&mut self) -> String {
        match self.dice.below(3) {
            0 => "a".into(),
            1 => format!("g[{}]", self.dice.below(2)),
            _ => format!("g[{} != 0]", self.place()),
        }
    }

    fn value(&mut self) -> String {
        match self.dice.below(20) {
            0..=5 => self.dice.pick(&["1", "0", "2"]).into(),
            6 | 7 => "choose(0, 1)".into(),
            8 => format!("choose(min(2 * {}, 2), 1)", self.place()),
            9 => self.modification(),
            10 => format!("find({})", self.row()),
            // The first operand is held while the process stands at the second.
            11 => format!("({} + {})", self.value(), self.value()),
            12 => format!("max({}, peek({}))", self.value(), self.place()),
            _ => self.place(),
        }
    }

    fn modification(&mut self) -> String {
        let place = self.place();
        match self.dice.below(5) {
            0 => format!("fetch_add({place}, 1)"),
            1 => format!("exchange({place}, {})", self.value()),
            2 => format!("try_lock({place})"),
            _ => format!("cas({place}, {}, {})", self.value(), self.value()),
        }
    }

    fn test(&mut self) -> String {
        let value = self.value();
        match self.dice.below(6) {
            0 | 1 => format!("{} == {}", self.place(), self.dice.below(2)),
            2 => format!("{} == {value}", self.place()),
            3 => format!("{} == 0 or {value}", self.place()),
            4 => format!("{value} and {} == 0", self.place()),
            _ => format!("{} <= {value}", self.place()),
        }
    }

    fn call(&mut self) -> String {
        let place = self.place();
        match self.dice.below(8) {
            0 | 1 => format!("put({place}, {})", self.value()),
            2 => format!("swap({place}, {})", self.place()),
            3 | 4 => format!("take({place})"),
            5 => format!("pass_on({place}, {})", self.row()),
            6 => format!("fill(g, {})", self.value()),
            _ => format!("both({place}, {})", self.place()),
        }
    }

    fn spin(&mut self) -> String {
        let cell = self.dice.pick(&self.cells);
        let other = self.dice.pick(&self.cells);
        match self.dice.below(6) {
            0 => format!("while {cell} == 0 do skip od"),
            1 => format!("while not try_lock({cell}) do skip od"),
            2 => format!("while not cas({cell}, 1, 0) do {other} = choose(0, 1) od"),
            3 => format!("while choose(0, 1) do {other} = {other} == 0 od"),
            4 => format!("while true do atomic if {cell} then break fi; {other} = 1 end od"),
            _ => format!("while true do await {cell} == 0 or choose(0, 1) od"),
        }
    }

    fn block(&mut self, depth: usize) -> String {
        let was_in_block = std::mem::replace(&mut self.in_block, true);
        let body = self.statements(3, depth);
        self.in_block = was_in_block;
        format!("atomic\n{body}\nend")
    }

    /// A variable of the branch's own, which is shared if the branch forks.
    fn local(&mut self, depth: usize) -> String {
        let (declaration, cell) = match self.dice.below(4) {
            0 => (format!("t = {}", self.value()), "t"),
            1 => (format!("u = [{}, {}]", self.value(), self.value()), "u[1]"),
            2 => (format!("u[2] = {}", self.value()), "u[1]"),
            _ => (format!("h[1 + ({} != 0)][2] = 1", self.place()), "h[len(h) - 1][1]"),
        };
        self.cells.extend([cell, cell]);
        let body = self.statements(2, depth);
        self.cells.truncate(self.cells.len() - 2);
        format!("begin\nvar {declaration};\n{body};\n{} = {cell}\nend", self.place())
    }

    fn statement(&mut self, depth: usize) -> String {
        let inner = depth.saturating_sub(1);
        match self.dice.below(if depth == 0 { 16 } else { 29 }) {
            3 => format!("{} += {}", self.place(), self.value()),
            4 | 5 => format!("await {}", self.test()),
            6 | 7 => self.modification(),
            8 | 9 => self.call(),
            10 => format!("print({})", self.value()),
            11 => format!("assert {}, \"saw\", {}", self.test(), self.place()),
            12 => format!("{} {}", self.dice.pick(&["lock", "lock", "unlock"]), self.place()),
            13 => format!("{} {}", self.dice.pick(&["signal", "wait", "wait"]), self.place()),
            14 if !self.in_block => self.spin(),
            16..=22 => self.block(inner),
            23 | 24 => {
                let test = self.test();
                let [yes, no] = [(); 2].map(|()| self.statement(inner));
                format!("if {test} then\n{yes}\nelse\n{no}\nfi")
            }
            25 | 26 => self.local(inner),
            27 if !self.in_block => self.par(2, inner),
            28 => {
                let test = self.test();
                let exit = self.dice.pick(&["break", "continue"]);
                let body = self.statement(inner);
                format!("for i = 0 to top do\nif {test} then {exit} fi;\n{body}\nod")
            }
            _ => format!("{} = {}", self.place(), self.value()),
        }
    }
}
