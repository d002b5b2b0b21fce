//! Small programs whose branches do little but meet at shared cells, one statement a line.

use proptest::prelude::*;

use crate::properties::dice;
use crate::support::Dice;

#[derive(Debug, Default)]
pub(crate) struct Contending {
    pub(crate) source: String,
    /// For each line, the `par`s around it and its branch of each.
    places: Vec<Vec<(usize, usize)>>,
}

/// Without `control`, each line runs at most once and nothing asserts.
pub(crate) fn contending(control: bool) -> impl Strategy<Value = Contending> {
    dice().prop_map(move |rolls| {
        let (mut program, mut dice) = (Contending::default(), Dice(rolls.into_iter()));
        program.line("var x, y, a[2], m, s = 1;", &[]);
        for _ in 0..1 + dice.below(4) / 3 {
            program.par(&mut dice, &[], control);
        }
        program
    })
}

impl Contending {
    /// Whether forks and merges leave two lines unordered.
    pub(crate) fn side_by_side(&self, a: u64, b: u64) -> bool {
        let [a, b] = [a, b].map(|line| &self.places[line as usize - 1]);
        a.iter().zip(b).find(|(a, b)| a != b).is_some_and(|(a, b)| a.0 == b.0)
    }

    fn line(&mut self, text: &str, place: &[(usize, usize)]) {
        self.source += &format!("{text}\n");
        self.places.push(place.to_vec());
    }

    fn par(&mut self, dice: &mut Dice, place: &[(usize, usize)], control: bool) {
        let par = self.places.len();
        for branch in 0..2 + dice.below(4) / 3 {
            self.line(if branch == 0 { "par" } else { "||" }, place);
            for _ in 0..1 + dice.below(if control { 3 } else { 5 }) {
                self.statement(dice, &[place, &[(par, branch)]].concat(), control);
            }
        }
        self.line("rap;", place);
    }

    fn statement(&mut self, dice: &mut Dice, place: &[(usize, usize)], control: bool) {
        let [u, v] =
            [(); 2].map(|()| dice.pick(&["x", "y", "a[0]", "x", "a[1]", "y", "a[x % 2]", "s"]));
        let text = match dice.below(if control { 16 } else { 10 }) {
            0 | 1 => format!("{u} = {};", dice.below(3)),
            2 | 3 => format!("{u} = {v} + 1;"),
            4 | 5 => {
                self.line("lock m;", place);
                self.line(&format!("{u} = {v} + 1;"), place);
                "unlock m;".into()
            }
            6 => "wait s;".into(),
            7 => "signal s;".into(),
            8 | 9 if place.len() < 2 => return self.par(dice, place, control),
            8 | 9 => format!("signal {u};"),
            10 => format!("while {u} == 0 do skip od;"),
            11 => format!("while {u} == 0 do {v} = 1 - {v} od;"),
            12 => format!("assert {u} <= {v};"),
            13 => format!("if {u} then {v} = 2 fi;"),
            14 => format!("print({u});"),
            _ => format!("begin var t = {u}; par t = t + 1 || {v} = t rap end;"),
        };
        self.line(&text, place);
    }
}

/// Programs whose branches mostly wait for one another, by spinning and by blocking, also inside
/// nested `par`s. A reduction must not lose sight of any of them.
pub(crate) fn waiting() -> impl Strategy<Value = String> {
    prop::collection::vec(any::<u8>(), 60).prop_map(|rolls| {
        let mut dice = Dice(rolls.into_iter());
        let branches = if dice.below(2) == 0 {
            (0..3 + dice.below(2)).map(|_| waiting_branch(&mut dice)).collect()
        } else {
            one_of_each_role(&mut dice)
        };
        format!("var s, m, x, y;\npar\n{}\nrap", branches.join("\n||\n"))
    })
}

/// A writer, a spinner, and two rivals for a semaphore, in any order. Whether a search overlooks a
/// blocked process depends on who stands next to it, and free branches seldom line up so.
fn one_of_each_role(dice: &mut Dice) -> Vec<String> {
    let flat = "while y == 0 do skip od";
    let nested = format!("par {flat} || {flat} rap");
    let spins = [flat, &nested];
    let mut roles = vec![
        format!("{} = 1", dice.pick(&["x", "x", "y"])),
        format!("signal s; wait s; {}", dice.pick(&spins)),
        "wait s; assert 0".to_owned(),
        format!("{}; {}", dice.pick(&spins), dice.pick(&["y = 1", "lock m"])),
    ];
    (1..=roles.len()).rev().map(|left| roles.remove(dice.below(left))).collect()
}

fn waiting_branch(dice: &mut Dice) -> String {
    let statement = |dice: &mut Dice| {
        let flag = dice.pick(&["y", "y", "x"]);
        let spin = format!("while {flag} == 0 do skip od");
        match dice.below(10) {
            0 => format!("{flag} = 1"),
            1 | 2 => spin,
            3 | 4 => format!("par {spin} || {spin} rap"),
            5 | 6 => "signal s; wait s".into(),
            7 | 8 => "wait s; assert 0".into(),
            _ => "lock m; unlock m".into(),
        }
    };
    let statements: Vec<String> = (0..1 + dice.below(2)).map(|_| statement(dice)).collect();
    statements.join(";\n")
}
