//! Small generated programs whose branches meet through atomic blocks, choices and references.
//!
//! They are meant to be hard for a reduction. Each uses only some of the cells, and which cell a
//! statement touches often depends on a value, so that many conflicts show only in some schedules.
//! A loop that may spin neither counts nor prints, so there are only so many states.

use proptest::prelude::*;

use super::prelude::with_prelude;
use super::text::Text;
use crate::support::Dice;

pub(super) const CELLS: [&str; 9] = ["x", "y", "z", "a[0]", "a[1]", "g[0][1]", "g[1][1]", "m", "s"];

pub(crate) fn models() -> impl Strategy<Value = Text> {
    prop::collection::vec(any::<u8>(), 30..200).prop_map(|rolls| {
        let mut model = Model::new(Dice(rolls.into_iter()));
        model.cells = (0..2 + model.dice.below(5)).map(|_| model.dice.pick(&CELLS)).collect();
        Text(with_prelude(&model.body()))
    })
}

fn par_of(branches: &[String]) -> String {
    format!("par\n{}\nrap", branches.join("\n||\n"))
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Topic {
    Lists,
    Arrays,
    Channels,
    Monitors,
}

pub(super) struct Model {
    pub(super) dice: Dice,
    /// The places that hold integers.
    pub(super) cells: Vec<&'static str>,
    pub(super) in_block: bool,
    /// With none, the model has only integers.
    pub(super) topics: Vec<Topic>,
    pub(super) channels: [&'static str; 2],
    /// Its count, its lock and its condition.
    pub(super) monitor: [&'static str; 3],
    pub(super) has_daemons: bool,
    /// The variable `mine` is in scope.
    pub(super) has_own_node: bool,
}

impl Model {
    pub(super) fn new(dice: Dice) -> Model {
        Model {
            dice,
            cells: Vec::new(),
            in_block: false,
            topics: Vec::new(),
            channels: Default::default(),
            monitor: Default::default(),
            has_daemons: false,
            has_own_node: false,
        }
    }

    pub(super) fn body(&mut self) -> String {
        let branches = 2 + self.dice.below(5) / 3;
        let mut branches: Vec<String> = (0..branches).map(|_| self.branch(2)).collect();
        if !self.topics.is_empty() && branches.len() == 2 {
            branches.extend(self.partner(&branches.join("\n")));
        }
        let par = par_of(&branches);
        match self.dice.below(6) {
            4 => format!("{};\n{par}", self.statement(1)),
            5 => format!("{par};\n{}", self.statement(1)),
            _ => par,
        }
    }

    pub(super) fn par(&mut self, branches: usize, depth: usize) -> String {
        par_of(&Vec::from_iter((0..branches).map(|_| self.branch(depth))))
    }

    fn branch(&mut self, depth: usize) -> String {
        if self.has_daemons && self.dice.below(5) > 2 {
            return self.daemon(depth);
        }
        self.statements(2, depth)
    }

    pub(super) fn statements(&mut self, most: usize, depth: usize) -> String {
        let statements = (0..=self.dice.below(most)).map(|_| self.statement(depth));
        statements.collect::<Vec<_>>().join(";\n")
    }

    pub(super) fn place(&mut self) -> String {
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

    pub(super) fn value(&mut self) -> String {
        if !self.topics.is_empty() && self.dice.below(8) == 7 {
            return self.topical_value();
        }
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

    pub(super) fn test(&mut self) -> String {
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

    pub(super) fn statement(&mut self, depth: usize) -> String {
        if !self.topics.is_empty() && self.dice.below(5) > 1 {
            return self.topical_statement(depth);
        }
        let inner = depth.saturating_sub(1);
        if self.has_daemons && !self.in_block && depth > 0 && self.dice.below(4) == 3 {
            return self.par(2, inner);
        }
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
