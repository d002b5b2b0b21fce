//! Generated programs that invite each reduction of the search, and now and then break what it hopes for.
//!
//! Their processes are symmetric or nearly so, keep to cells of their own or of a pair, and use locks
//! mostly as they should. Values stay below 3, so there are only so many states.

use proptest::prelude::*;

use super::prelude::mentions;
use super::text::Text;
use crate::support::Dice;

pub(crate) fn crowds() -> impl Strategy<Value = Text> {
    prop::collection::vec(any::<u8>(), 80..200).prop_map(|rolls| {
        let mut dice = Dice(rolls.into_iter());
        let means = (0..=dice.below(3)).map(|_| dice.pick(&MEANS)).collect();
        let spread = dice.pick(&[Spread::Same, Spread::Same, Spread::Nearly, Spread::Apart]);
        Text(Crowd { dice, means, spread, routines: Vec::new(), in_block: false }.program())
    })
}

#[derive(Clone, Copy)]
enum Means {
    Plain,
    Locks,
    Semaphores,
    Channels,
    Conditions,
    Blocks,
    Records,
    Handovers,
    Spins,
}

const MEANS: [Means; 12] = [
    Means::Plain,
    Means::Locks,
    Means::Locks,
    Means::Locks,
    Means::Semaphores,
    Means::Channels,
    Means::Conditions,
    Means::Blocks,
    Means::Records,
    Means::Handovers,
    Means::Spins,
    Means::Spins,
];

/// How much what a process does depends on its number `i`.
#[derive(Clone, Copy, PartialEq)]
enum Spread {
    Same,
    Nearly,
    Apart,
}

const DECLARATIONS: [(&str, &str); 11] = [
    ("cell", "var cell[4];"),
    ("m", "var m[4];"),
    ("s", "var s[4] = 1;"),
    ("event", "var event[4];"),
    ("pipe", "var pipe[4] = channel(room);"),
    ("changed", "var changed[4];"),
    ("Node", "record Node(value, next);"),
    ("fixed", "var fixed[4] = Node(0, 0);"),
    ("top", "var top = Node(0, nil);"),
    ("link", "var link = Node(0, Node(0, 0));"),
    ("mail", "var mail = channel(room);"),
];

struct Crowd {
    dice: Dice,
    means: Vec<Means>,
    spread: Spread,
    routines: Vec<String>,
    in_block: bool,
}

impl Crowd {
    fn program(&mut self) -> String {
        let par = self.par();
        let body = match self.dice.below(16) {
            13 => format!("{par};\npar each i = 0 to 1 do\n{}\nrap", self.body(0)),
            14 => format!("{par};\nassert cell[0] < 2"),
            15 => format!("while cell[0] == 0 do\n{par}\nod"),
            _ => par,
        };
        let mut code = self.routines.concat() + &body;
        if self.dice.below(40) == 39 {
            code.insert_str(0, "invariant cell[0] + cell[1] < 3;\n");
        }
        let uses = |name| mentions(&code, name) || name == "Node" && code.contains('.');
        let needed = DECLARATIONS.iter().filter(|(name, _)| uses(name));
        let declarations: String = needed.map(|(_, text)| format!("{text}\n")).collect();
        format!("const room = {};\n{declarations}{code}", self.dice.below(3))
    }

    fn par(&mut self) -> String {
        match self.dice.below(10) {
            0..=2 => self.group(3, 1),
            3 => self.group(4, 0),
            4 => self.group(2, 2),
            5 | 6 => format!("par\n{}\n||\n{}\nrap", self.group(2, 1), self.loner()),
            7 => format!("par\n{}\n||\n{}\nrap", self.group(2, 0), self.group(2, 0)),
            _ => {
                let name = format!("work{}", self.routines.len());
                let body = self.body(1);
                self.routines.push(format!("proc {name}(i) is\n{body}\nend\n"));
                let last = match self.dice.below(6) {
                    0 => format!("{name}(2); cell[0] = 1"),
                    1 => format!("daemon {name}(0)"),
                    2 => self.loner(),
                    number => format!("{name}({})", number - 3),
                };
                format!("par\n{name}(0)\n||\n{name}({})\n||\n{last}\nrap", self.dice.below(2))
            }
        }
    }

    fn group(&mut self, size: usize, depth: usize) -> String {
        format!("par each i = 0 to {} do\n{}\nrap", size - 1, self.body(depth))
    }

    fn loner(&mut self) -> String {
        let role = self.dice.pick(&["", "", "", "daemon "]);
        format!("{role}begin var i = {};\n{}\nend", self.dice.below(4), self.body(1))
    }

    fn body(&mut self, depth: usize) -> String {
        let statements = self.statements(depth);
        let statements = match self.dice.below(14) {
            11 => format!("for round = 1 to 2 do\n{statements}\nod"),
            12 => format!("while true do\n{statements}\nod"),
            13 => format!("while {} do\n{statements}\nod", self.test()),
            _ => statements,
        };
        if mentions(&statements, "t") {
            format!("begin var t;\n{statements}\nend")
        } else {
            statements
        }
    }

    /// Picks one of four cells, locks or channels.
    fn index(&mut self) -> &'static str {
        self.dice.pick(match self.spread {
            Spread::Same => &["0", "0", "0", "1"][..],
            Spread::Nearly => &["0", "0", "0", "0", "1", "1", "i / 3", "i % 2"],
            Spread::Apart => &["i", "i / 2", "i / 2", "(i + 1) % 3", "i % 2", "i / 2 + 2"],
        })
    }

    fn cell(&mut self) -> String {
        format!("cell[{}]", self.index())
    }

    fn value(&mut self) -> String {
        match self.dice.below(12) {
            0..=3 => self.dice.below(3).to_string(),
            4..=6 => format!("({} + 1) % 3", self.cell()),
            7..=9 => "t".into(),
            10 if self.spread != Spread::Same => "i % 3".into(),
            11 if self.dice.below(2) == 1 => "choose(0, 1)".into(),
            _ => "1".into(),
        }
    }

    fn test(&mut self) -> String {
        match self.dice.below(8) {
            4 => format!("t == {}", self.dice.below(2)),
            5 if self.spread != Spread::Same => "i == 0".into(),
            6 => format!("{} == 0 and {} != 2", self.cell(), self.cell()),
            7 => format!("{} != 0", self.cell()),
            _ => format!("{} == {}", self.cell(), self.dice.below(2)),
        }
    }

    fn statements(&mut self, depth: usize) -> String {
        let count = self.dice.pick(&[1, 2, 2]);
        Vec::from_iter((0..count).map(|_| self.statement(depth))).join(";\n")
    }

    fn inner(&mut self, depth: usize) -> String {
        depth.checked_sub(1).map_or_else(String::new, |depth| self.statement(depth) + ";\n")
            + &self.plain()
    }

    fn plain(&mut self) -> String {
        match self.dice.below(12) {
            7..=9 => format!("t = {}", self.cell()),
            10 => format!("assert {}", self.test()),
            11 => "skip".into(),
            _ => format!("{} = {}", self.cell(), self.value()),
        }
    }

    fn statement(&mut self, depth: usize) -> String {
        match self.dice.below(24) {
            19 | 20 if depth > 0 => {
                let test = self.test();
                format!("if {test} then\n{}\nelse\n{}\nfi", self.statement(depth - 1), self.plain())
            }
            21 if depth > 0 && !self.in_block => {
                format!("par\n{}\n||\n{}\nrap", self.statement(0), self.plain())
            }
            22 if self.dice.below(4) == 3 => "progress".into(),
            23 => self.plain(),
            _ => match self.dice.pick(&self.means) {
                Means::Plain => self.plain(),
                Means::Locks => self.with_lock(depth),
                Means::Semaphores => self.with_semaphore(depth),
                Means::Channels => self.with_channel(),
                Means::Records => self.with_record(),
                Means::Conditions | Means::Spins | Means::Blocks | Means::Handovers
                    if self.in_block =>
                {
                    self.plain()
                }
                Means::Handovers => self.with_handover(),
                Means::Conditions => self.with_condition(),
                Means::Blocks => self.with_block(depth),
                Means::Spins => self.with_spin(depth),
            },
        }
    }

    fn with_lock(&mut self, depth: usize) -> String {
        let index = self.index();
        let lock = format!("m[{index}]");
        let guarded = format!("cell[{index}] = (cell[{index}] + 1) % 3");
        match self.dice.below(16) {
            0..=5 => format!("lock {lock};\n{guarded};\nunlock {lock}"),
            10 => format!("lock {lock};\n{guarded};\n{lock} = 0"),
            11 => format!("if try_lock({lock}) then\n{guarded};\nunlock {lock}\nfi"),
            12 => format!("lock {lock};\nunlock {lock};\n{guarded}"),
            13 => format!("{} {lock}", self.dice.pick(&["lock", "unlock"])),
            14 => format!("t = {lock}"),
            _ => format!("lock {lock};\n{};\nunlock {lock}", self.inner(depth)),
        }
    }

    fn with_semaphore(&mut self, depth: usize) -> String {
        let index = self.index();
        match self.dice.below(10) {
            0..=3 => format!("wait s[{index}];\n{};\nsignal s[{index}]", self.inner(depth)),
            4 | 5 => {
                format!("{};\nif event[{index}] < 2 then signal event[{index}] fi", self.plain())
            }
            6 | 7 => format!("wait event[{index}];\n{}", self.plain()),
            8 => format!("signal event[{index}];\nwait event[{}]", self.index()),
            _ => format!("s[{index}] = {}", self.dice.below(3)),
        }
    }

    fn with_channel(&mut self) -> String {
        let pipe = format!("pipe[{}]", self.index());
        match self.dice.below(10) {
            0..=2 => format!("send({pipe}, {})", self.value()),
            3 | 4 => format!("t = receive({pipe})"),
            5 => format!("{} = receive({pipe})", self.cell()),
            6 => format!("if pending({pipe}) then t = receive({pipe}) fi"),
            7 => {
                format!("if i % 2 then t = receive({pipe}) else send({pipe}, {}) fi", self.value())
            }
            _ => format!("send({pipe}, {});\nt = receive(pipe[{}])", self.value(), self.index()),
        }
    }

    fn with_record(&mut self) -> String {
        let fixed = format!("fixed[{}]", self.index());
        match self.dice.below(14) {
            12 => format!("lock {fixed}.next;\nfree({fixed})"),
            13 => format!("lock {fixed}.next;\nunlock {fixed}.next"),
            0 | 1 => format!("{fixed}.value = {}", self.value()),
            2 => format!("t = {fixed}.value"),
            3 => format!(
                "lock {fixed}.next;\n{fixed}.value = ({fixed}.value + 1) % 3;\nunlock {fixed}.next"
            ),
            4 | 5 => format!("top = Node({}, nil)", self.value()),
            6 => "t = top.value".into(),
            7 => "free(exchange(top, Node(0, nil)))".into(),
            8 => format!("top = {fixed};\ntop.value = 1"),
            9 => "begin var p = top;\nlock p.next;\np.value = 1 - p.value % 2;\nunlock p.next\nend"
                .into(),
            _ => format!(
                "begin var p = Node(0, nil), q;\np.value = {};\nq = exchange(top, p);\nt = q.value\nend",
                self.value()
            ),
        }
    }

    /// Uses a record that is a process's own for a time, before it is passed on or after it is taken.
    fn with_handover(&mut self) -> String {
        let (first, passing) = self.dice.pick(&[
            ("Node(0, 0)", "link = Node(0, p)"),
            ("Node(0, 0)", "link.next = p"),
            ("Node(0, 0)", "send(mail, p); p = receive(mail)"),
            ("Node(0, 0)", "par p.value = 2 || t = p.value rap"),
            ("link.next", "skip"),
            ("link.next", "link.next = Node(0, 0)"),
            ("exchange(link, Node(0, Node(0, 0)))", "p = p.next"),
        ]);
        let uses = ["p.value = 1", "p.value = 1 - p.value % 2", "assert p.value != 1", "skip"];
        let before = self.dice.pick(&uses);
        let after = self.dice.pick(&uses);
        format!("begin var p = {first};\n{before};\n{passing};\n{after}\nend")
    }

    fn with_condition(&mut self) -> String {
        let index = self.index();
        let waits = format!("cond_wait(changed[{index}], m[{index}])");
        let body = match self.dice.below(6) {
            0 | 1 => format!("while {} do {waits} od", self.test()),
            2 => format!("if {} then {waits} fi", self.test()),
            3 => format!("{};\nnotify(changed[{index}])", self.plain()),
            4 => format!("{};\nnotify_all(changed[{index}])", self.plain()),
            _ => format!(
                "cell[{index}] = (cell[{index}] + 1) % 3;\n\
                if cell[{index}] == 1 then {waits} else notify(changed[{index}]) fi"
            ),
        };
        format!("lock m[{index}];\n{body};\nunlock m[{index}]")
    }

    fn with_block(&mut self, depth: usize) -> String {
        self.in_block = true;
        let body = self.inner(depth);
        self.in_block = false;
        match self.dice.below(6) {
            0 => format!("await {}", self.test()),
            1 => format!("await {} == {}", self.cell(), self.cell()),
            2 | 3 => format!("atomic await {};\n{body}\nend", self.test()),
            _ => format!("atomic\n{body}\nend"),
        }
    }

    fn with_spin(&mut self, depth: usize) -> String {
        let cell = self.cell();
        match self.dice.below(12) {
            0 | 1 => format!("while {} do skip od", self.test()),
            2 => format!("{};\nwhile {} do skip od", self.plain(), self.test()),
            3 => format!("while {cell} == 1 or {} == 1 do skip od", self.cell()),
            4 => format!("while {cell} != {} do skip od", self.cell()),
            5 => format!("while t == 0 do t = {cell} od"),
            6 => format!("while {} do {} od", self.test(), self.plain()),
            7 => format!("while {cell} == 0 do t = {} od", self.cell()),
            8 => {
                format!("while exchange({cell}, 1) do skip od;\n{};\n{cell} = 0", self.inner(depth))
            }
            9 => format!(
                "while {cell} or not cas({cell}, 0, 1) do skip od;\n{};\n{cell} = 0",
                self.inner(depth)
            ),
            _ => format!(
                "while not cas({cell}, 0, 1) do skip od;\n{};\n{cell} = 0",
                self.inner(depth)
            ),
        }
    }
}
