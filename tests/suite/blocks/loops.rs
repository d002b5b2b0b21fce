//! Small generated programs that may go round for ever, and so may hang.
//!
//! Each cell holds 0 or 1, and nothing counts or prints, so there are only so many states. Some
//! branches keep to cells of their own, whose accesses a reduction makes at once.

use proptest::prelude::*;

use super::prelude::mentions;
use super::text::Text;
use crate::support::Dice;

const SHARED: [&str; 6] = ["x", "y", "x", "y", "z", "node.value"];

/// One for each branch of the outermost `par`.
const UNCONTESTED: [&str; 4] = ["own[0]", "own[1]", "own[2]", "own[3]"];

pub(crate) fn loops() -> impl Strategy<Value = Text> {
    prop::collection::vec(any::<u8>(), 60..160).prop_map(|rolls| {
        let mut dice = Dice(rolls.into_iter());
        let cells = (0..=dice.below(3)).map(|_| dice.pick(&SHARED)).collect();
        let means = (0..=dice.below(2)).map(|_| dice.pick(&MEANS)).collect();
        let marks_progress = dice.below(3) == 2;
        Text(Loops { dice, cells, means, marks_progress }.program())
    })
}

/// What the branches synchronise with, beside cells.
#[derive(Clone, Copy)]
enum Means {
    Awaits,
    Spins,
    Locks,
    Semaphores,
    Channels,
    Conditions,
}

const MEANS: [Means; 8] = [
    Means::Awaits,
    Means::Spins,
    Means::Locks,
    Means::Semaphores,
    Means::Channels,
    Means::Conditions,
    Means::Awaits,
    Means::Locks,
];

/// Where a statement stands.
#[derive(Clone, Copy)]
struct Context {
    /// How deep statements may still nest.
    depth: usize,
    in_loop: bool,
    in_block: bool,
}

impl Context {
    fn inner(self) -> Context {
        Context { depth: self.depth.saturating_sub(1), ..self }
    }
}

struct Loops {
    dice: Dice,
    cells: Vec<&'static str>,
    means: Vec<Means>,
    marks_progress: bool,
}

impl Loops {
    fn program(&mut self) -> String {
        let count = self.dice.pick(&[2, 2, 2, 2, 3, 3, 3, 3, 3, 4]);
        let depth = if count == 2 { 1 + self.dice.below(2) } else { 1 };
        let branches = UNCONTESTED[..count].iter().map(|own| self.outer_branch(own, depth));
        let par = format!("par\n{}\nrap", Vec::from_iter(branches).join("\n||\n"));
        let context = Context { depth: 1, in_loop: false, in_block: false };
        let body = match self.dice.below(12) {
            9 => format!("while true do\n{par}\nod"),
            10 => format!("while {} do\n{par}\nod", self.test()),
            11 => format!("{par};\n{}", self.statement(context)),
            _ => par,
        };
        self.declarations(&body) + &body
    }

    fn declarations(&mut self, body: &str) -> String {
        let [x, y, units] = [(); 3].map(|()| self.dice.below(2));
        let mut text = format!("var x = {x}, y = {y}, z, own[4], m, n, s = {units}, changed;\n");
        if mentions(body, "node") {
            text += "record Node(value);\nvar node = Node(0);\n";
        }
        if mentions(body, "pipe") {
            text += &format!("var pipe = channel({});\n", self.dice.below(3));
        }
        if self.dice.below(25) == 24 {
            text += "invariant x + y + z < 2;\n";
        }
        text
    }

    fn outer_branch(&mut self, own: &'static str, depth: usize) -> String {
        let shared = self.cells.clone();
        let means = self.means.clone();
        match self.dice.below(10) {
            5 => self.cells.push(own),
            6 => self.cells.push("mine"),
            7..=9 => {
                self.cells = vec![self.dice.pick(&[own, own, "mine"])];
                self.means = vec![Means::Spins];
            }
            _ => {}
        }
        let mut body = self.branch(depth);
        if mentions(&body, "mine") {
            body = format!("begin var mine = {};\n{body}\nend", self.dice.below(2));
        }
        self.cells = shared;
        self.means = means;
        self.maybe_daemon(body)
    }

    fn maybe_daemon(&mut self, body: String) -> String {
        if self.dice.below(7) == 6 { format!("daemon\n{body}") } else { body }
    }

    fn branch(&mut self, depth: usize) -> String {
        let context = Context { depth, in_loop: false, in_block: false };
        match self.dice.below(10) {
            0..=2 => self.statements(context),
            3 => format!("{};\n{}", self.statement(context.inner()), self.repeat("true", context)),
            4..=6 => self.repeat("true", context),
            roll => {
                let test = self.test();
                let first = self.repeat(&test, context);
                if roll == 9 { format!("{first};\n{}", self.assignment()) } else { first }
            }
        }
    }

    fn repeat(&mut self, test: &str, context: Context) -> String {
        let context = Context { in_loop: true, ..context };
        let mut body = self.statements(context);
        if self.marks_progress && self.dice.below(3) == 2 {
            body += ";\nprogress";
        }
        format!("while {test} do\n{body}\nod")
    }

    fn cell(&mut self) -> &'static str {
        self.dice.pick(&self.cells)
    }

    fn value(&mut self) -> String {
        match self.dice.below(8) {
            0..=3 => self.dice.below(2).to_string(),
            4 | 5 => "choose(0, 1)".into(),
            6 => self.cell().into(),
            _ => format!("1 - {}", self.cell()),
        }
    }

    fn test(&mut self) -> String {
        let cell = self.cell();
        match self.dice.below(12) {
            0..=2 => cell.into(),
            3..=5 => format!("not {cell}"),
            6 => format!("{cell} == {}", self.value()),
            7 => format!("{cell} and not {}", self.cell()),
            8 => format!("not {cell} or {}", self.cell()),
            9 => format!("choose(0, {})", 1 + self.dice.below(2)),
            10 => format!("choose(0, 1) != {cell}"),
            _ => format!("exchange({cell}, {})", self.dice.below(2)),
        }
    }

    fn assignment(&mut self) -> String {
        let cell = self.cell();
        match self.dice.below(6) {
            3 => format!("{cell} = 1 - {cell}"),
            4 => format!("{cell} = 1;\n{cell} = 0"),
            5 if cell == "node.value" => format!("node = Node({})", self.value()),
            _ => format!("{cell} = {}", self.value()),
        }
    }

    fn statements(&mut self, context: Context) -> String {
        let count = self.dice.pick(&[1, 1, 2]);
        Vec::from_iter((0..count).map(|_| self.statement(context))).join(";\n")
    }

    fn statement(&mut self, context: Context) -> String {
        let inner = context.inner();
        match self.dice.below(if context.depth == 0 { 12 } else { 26 }) {
            4 | 5 if self.marks_progress => "progress".into(),
            6 if context.in_loop => {
                let exit = self.dice.pick(&["break", "break", "continue"]);
                format!("if {} then {exit} fi", self.test())
            }
            7 => self.rarity(),
            8..=16 => self.synchronisation(context),
            17..=19 => {
                let body = self.statements(Context { in_block: true, ..inner });
                format!("atomic\n{body}\nend")
            }
            20..=22 => format!("if {} then\n{}\nfi", self.test(), self.statement(inner)),
            23 | 24 if !context.in_block => {
                let test = self.test();
                self.repeat(&test, inner)
            }
            25 if !context.in_block => {
                let branch = Context { depth: 0, in_loop: false, in_block: false };
                let first = self.statement(branch);
                let second = self.statement(branch);
                format!("par\n{first}\n||\n{}\nrap", self.maybe_daemon(second))
            }
            _ => self.assignment(),
        }
    }

    fn rarity(&mut self) -> String {
        match self.dice.below(6) {
            3 if self.cells.contains(&"node.value") => "free(exchange(node, Node(0)))".into(),
            4 => format!("assert {}", self.test()),
            _ => "skip".into(),
        }
    }

    /// A statement that may have to wait, or that lets another go on.
    fn synchronisation(&mut self, context: Context) -> String {
        let guarded =
            if context.depth == 0 { "skip".into() } else { self.statement(context.inner()) };
        let [first, second] = self.dice.pick(&[["m", "n"], ["m", "n"], ["n", "m"]]);
        let cell = self.cell();
        let roll = self.dice.below(5);
        match (self.dice.pick(&self.means), roll) {
            (Means::Spins | Means::Conditions, _) if context.in_block => self.assignment(),
            (Means::Spins, 0 | 1) => format!("while {} do skip od", self.test()),
            (Means::Spins, 2) => format!("while {} do\n{}\nod", self.test(), self.assignment()),
            (Means::Spins, _) => {
                format!("while not cas({cell}, 0, 1) do skip od;\n{guarded};\n{cell} = 0")
            }
            (Means::Awaits, 0..=2) => format!("await {}", self.test()),
            (Means::Awaits, 3) => format!("await {cell} == {}", self.cell()),
            (Means::Awaits, _) => {
                format!("atomic await {};\n{} end", self.test(), self.assignment())
            }
            (Means::Locks, 0 | 1) => format!("lock {first};\n{guarded};\nunlock {first}"),
            (Means::Locks, 2) => {
                format!("lock {first};\nlock {second};\nunlock {second};\nunlock {first}")
            }
            (Means::Locks, 3) if !context.in_block => format!(
                "lock {first};\nwhile not try_lock({second}) do\nunlock {first};\nlock {first}\nod;\n\
                unlock {second};\nunlock {first}"
            ),
            (Means::Locks, _) => {
                format!("if try_lock({first}) then\n{guarded};\nunlock {first}\nfi")
            }
            (Means::Semaphores, 0 | 1) => format!("wait s;\n{guarded};\ns = 1"),
            (Means::Semaphores, 2) => "wait s".into(),
            (Means::Semaphores, _) => "atomic if s < 2 then signal s fi end".into(),
            (Means::Channels, 0 | 1) => format!("send(pipe, {})", self.value()),
            (Means::Channels, 2 | 3) => format!("{cell} = receive(pipe)"),
            (Means::Channels, _) => "if pending(pipe) then receive(pipe) fi".into(),
            (Means::Conditions, 0) => "lock m;\ncond_wait(changed, m);\nunlock m".into(),
            (Means::Conditions, 1) => {
                format!("lock m;\nwhile {} do cond_wait(changed, m) od;\nunlock m", self.test())
            }
            (Means::Conditions, 2 | 3) => "notify(changed)".into(),
            (Means::Conditions, _) => format!("{};\nnotify_all(changed)", self.assignment()),
        }
    }
}
