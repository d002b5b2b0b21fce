//! Models with a shared heap, channels, conditions, daemons and invariants.
//!
//! Each keeps to a topic or two, so that its branches meet at the same few objects.

use proptest::prelude::*;

use super::model::{CELLS, Model, Topic};
use super::prelude::with_prelude;
use super::text::Text;
use crate::support::Dice;

const TOPICS: [Topic; 6] =
    [Topic::Lists, Topic::Arrays, Topic::Channels, Topic::Monitors, Topic::Lists, Topic::Channels];

/// The places that hold a `Node` or `nil`.
const LINKS: [&str; 6] = ["head", "head", "head", "spare", "head.next", "links[1]"];

/// Each with the count, the lock and the condition.
const MONITORS: [[&str; 3]; 2] =
    [["count", "mutex", "changed"], ["monitor.count", "monitor.mutex", "monitor.changed"]];

pub(crate) fn structures() -> impl Strategy<Value = Text> {
    prop::collection::vec(any::<u8>(), 40..200).prop_map(|rolls| {
        let mut model = Model::new(Dice(rolls.into_iter()));
        model.choose_topics();
        let invariants = model.invariants();
        let mut body = model.body();
        // What a condition holds while a daemon waits on it is not defined, so it is no result.
        if model.topics.contains(&Topic::Monitors) {
            body = format!("begin\nvar count, mutex, changed;\n{body}\nend");
        }
        if model.topics.contains(&Topic::Lists) && model.dice.below(2) == 1 {
            body += ";\nz = total(head)";
        }
        Text(with_prelude(&format!("{invariants}{body}")))
    })
}

impl Model {
    fn choose_topics(&mut self) {
        self.cells = vec![self.dice.pick(&CELLS)];
        for _ in 0..=self.dice.below(4) / 3 {
            let topic = self.dice.pick(&TOPICS);
            self.topics.push(topic);
            let cells: &[&str] = match topic {
                Topic::Lists => &["head.value", "head.value", "spare.value", "head.next.value"],
                Topic::Arrays => &["cells[0]", "cells[1]", "holder.next[1]"],
                Topic::Channels | Topic::Monitors => &CELLS[..2],
            };
            self.cells.extend([(); 2].map(|()| self.dice.pick(cells)));
        }
        self.monitor = self.dice.pick(&MONITORS);
        self.channels = [(); 2].map(|()| self.dice.pick(&["slot", "meeting", "queue", "inbox[0]"]));
        self.has_daemons = self.dice.below(5) > 2;
    }

    fn invariants(&mut self) -> String {
        (0..self.dice.below(8).saturating_sub(4).div_ceil(2)).map(|_| self.invariant()).collect()
    }

    fn invariant(&mut self) -> String {
        let [cell, other] = [(); 2].map(|()| self.dice.pick(&self.cells));
        let test = match (self.dice.below(7), self.topics[0]) {
            (0, _) => format!("{cell} < 2"),
            (1, _) => format!("{cell} == 0 or {other} != {cell}"),
            (2, _) => format!("peek({cell}) + {other} != 3"),
            (3 | 4, Topic::Lists) => format!("total(head) <= {}", 1 + self.dice.below(2)),
            (_, Topic::Lists) => format!("head != {}", self.dice.pick(&["nil", "spare"])),
            (3 | 4, Topic::Arrays) => "len(cells) == 2".into(),
            (_, Topic::Arrays) => "first(cells) <= 1".into(),
            (_, Topic::Channels) => format!("pending({}) <= {cell} + 1", self.channels[0]),
            (_, Topic::Monitors) => "monitor.count <= 1".into(),
        };
        format!("invariant {test};\n")
    }

    /// A branch that need not end.
    pub(super) fn daemon(&mut self, depth: usize) -> String {
        let body = match self.dice.below(8) {
            0 | 1 => self.statements(2, depth),
            2 | 3 if depth > 0 => self.par(2, depth - 1),
            4 => format!("par each k = 0 to 1 do daemon\n{}\nrap", self.service()),
            5 => format!("par\n{}\n||\nawait 0\nrap", self.service()),
            _ => format!("while true do\n{}\nod", self.service()),
        };
        format!("daemon\n{body}")
    }

    /// A branch that provides what the others wait for, so that fewer models merely deadlock.
    pub(super) fn partner(&mut self, others: &str) -> Option<String> {
        let [one, other] = self.channels;
        let produce = format!("produce({})", self.monitor.join(", "));
        let remedies = [
            (format!("receive({one})"), format!("send({one}, 1);\nsend({one}, 2)")),
            (format!("receive({other})"), format!("send({other}, 2)")),
            ("send(meeting".into(), "z = receive(meeting)".into()),
            ("receive(mail)".into(), "send(mail, pop(head))".into()),
            ("select(".into(), "send(inbox[0], 1);\nsend(inbox[1], 2)".into()),
            ("ask(".into(), "serve(z)".into()),
            ("serve(".into(), "z = ask(2, 0)".into()),
            ("consume(".into(), format!("{produce};\n{produce}")),
            ("cond_wait(".into(), format!("{produce};\nnotify_all({})", self.monitor[2])),
        ];
        let needed = remedies.into_iter().filter(|(need, _)| others.contains(need));
        let statements: Vec<String> = needed.map(|(_, remedy)| remedy).take(2).collect();
        let mark = self.dice.pick(&["", "daemon\n", "daemon\n"]);
        (!statements.is_empty()).then(|| format!("{mark}{}", statements.join(";\n")))
    }

    /// It waits for something to do, and does not count.
    fn service(&mut self) -> String {
        let cell = self.dice.pick(&self.cells);
        let [source, target] = self.channels;
        match (self.dice.pick(&self.topics), self.dice.below(4)) {
            (Topic::Channels, 0) => format!("serve({cell})"),
            (Topic::Channels, 1) => format!("send({target}, receive({source}))"),
            (Topic::Channels, _) => format!("{cell} = receive({source})"),
            (Topic::Monitors, _) => format!("consume({})", self.monitor.join(", ")),
            (Topic::Lists, 0) => "free(receive(mail))".into(),
            (Topic::Lists, 1) => "await head;\npop(head)".into(),
            _ => format!("take({cell})"),
        }
    }

    pub(super) fn topical_statement(&mut self, depth: usize) -> String {
        match self.dice.pick(&self.topics) {
            _ if self.dice.below(40) == 39 => self.misuse(),
            _ if self.dice.below(30) == 29 => "progress".into(),
            Topic::Lists => self.list_statement(depth),
            Topic::Arrays => self.array_statement(),
            Topic::Channels => self.channel_statement(),
            Topic::Monitors => self.monitor_statement(),
        }
    }

    pub(super) fn topical_value(&mut self) -> String {
        let channel = self.dice.pick(&self.channels);
        match (self.dice.pick(&self.topics), self.dice.below(4)) {
            (Topic::Lists, 0) => format!("total({})", self.link()),
            (Topic::Lists, 1) => format!("(not {})", self.link()),
            (Topic::Lists, _) => format!("({} == {})", self.link(), self.node()),
            (Topic::Arrays, 0) => format!("first({})", self.array()),
            (Topic::Arrays, 1) => format!("len({})", self.array()),
            (Topic::Arrays, _) => format!("{}[{}]", self.array(), self.value()),
            (Topic::Channels, 0 | 1) => format!("pending({channel})"),
            (Topic::Channels, _) => format!("receive({channel})"),
            (Topic::Monitors, 0) => format!("({} != 0)", self.monitor[2]),
            (Topic::Monitors, _) => self.monitor[0].into(),
        }
    }

    /// It fails, unless it only compares.
    fn misuse(&mut self) -> String {
        let cell = self.dice.pick(&self.cells);
        match self.dice.below(10) {
            0 => format!("{cell} = head + 1"),
            1 => format!("{cell} = 0 < head"),
            2 => format!("{cell} = a[spare]"),
            3 => "head.value = wide".into(),
            4 => "spare = Node(wide, nil)".into(),
            5 => format!("{cell} = (wide + choose(0, 1) == head) + cas(spare, wide, nil)"),
            6 => self.dice.pick(&["fetch_add(head, 1)", "signal head", "wait head"]).into(),
            7 => format!("head = monitor;\n{cell} = head.value"),
            8 => "fetch_add(head.value, wide - 1)".into(),
            _ => "send(slot, wide)".into(),
        }
    }

    fn link(&mut self) -> String {
        let own = if self.has_own_node { &["mine", "mine", "mine.next"][..] } else { &[] };
        self.dice.pick(&[&LINKS, own].concat()).into()
    }

    fn node(&mut self) -> String {
        match self.dice.below(12) {
            0 | 1 => format!("Node({}, nil)", self.dice.below(2)),
            2 => format!("Node({}, {})", self.value(), self.link()),
            3 => "nil".into(),
            4 | 5 => "pop(head)".into(),
            6 => format!("exchange({}, {})", self.link(), self.node()),
            _ => self.link(),
        }
    }

    fn list_statement(&mut self, depth: usize) -> String {
        let link = self.link();
        match self.dice.below(20) {
            0 | 1 => format!("push(head, Node({}, nil))", self.dice.below(2)),
            2 | 3 => format!("free({})", self.node()),
            4 => format!("cas({link}, {}, {})", self.link(), self.node()),
            5 => format!("append({link}, Node(1, nil), 2)"),
            6 => format!("atomic\nfree({link});\nawait {}\nend", self.test()),
            7 => {
                format!("atomic\n{link} = Node(choose(0, 1), {link});\nawait {}\nend", self.test())
            }
            8 => format!("send(mail, {})", self.node()),
            9 => format!("{link} = receive(mail)"),
            10 if !self.in_block => format!("while choose(0, 1) do {link} = Node(0, nil) od"),
            11 => format!("swap({link}, {})", self.link()),
            12 => format!("print({link})"),
            13..=16 if depth > 0 => self.with_own_node(depth - 1),
            _ => format!("{link} = {}", self.node()),
        }
    }

    /// The branch keeps a node in hand while others may unlink it or free it.
    fn with_own_node(&mut self, depth: usize) -> String {
        let node = self.node();
        let had_own_node = std::mem::replace(&mut self.has_own_node, true);
        self.cells.extend(["mine.value"; 2]);
        let body = self.statement(depth);
        self.cells.truncate(self.cells.len() - 2);
        self.has_own_node = had_own_node;
        let last = self.dice.pick(&["skip", "free(mine)", "push(head, mine)", "y = mine.value"]);
        format!("begin\nvar mine = {node};\nif mine then\n{body};\n{last}\nfi\nend")
    }

    fn array(&mut self) -> &'static str {
        self.dice.pick(&["cells", "cells", "holder.next", "a"])
    }

    fn array_statement(&mut self) -> String {
        let reference = self.dice.pick(&["cells", "cells", "holder.next"]);
        match self.dice.below(10) {
            0 => format!("{reference} = array({})", self.dice.pick(&["2", "1", "choose(-1, 2)"])),
            1 => format!("free({reference})"),
            2 => format!("free(exchange({reference}, array(2)))"),
            3 => self.dice.pick(&["holder.next = cells", "swap(cells, holder.next)"]).into(),
            4 | 5 => format!("pass_on({}, {})", self.place(), self.array()),
            6 => format!("{} = find({})", self.place(), self.array()),
            7 => format!("put({reference}[{}], {})", self.value(), self.value()),
            _ => format!("{reference}[{}] = {}", self.value(), self.value()),
        }
    }

    fn channel_statement(&mut self) -> String {
        let channel = self.dice.pick(&self.channels);
        match self.dice.below(20) {
            0..=5 => format!("send({channel}, {})", self.dice.below(3)),
            6 => format!("send({channel}, {})", self.value()),
            7 => format!("for n = 1 to 2 do send({channel}, n) od"),
            8 => format!("send(inbox[{}], 1)", self.dice.pick(&["1", "choose(0, 1)"])),
            9 => format!("{} = select()", self.place()),
            10 => {
                let [one, other] = self.channels;
                let choice = format!("if choose(0, 1) then x = receive({one})");
                format!("atomic\n{choice} else send({other}, 2) fi\nend")
            }
            11 => format!("{} = ask(1, {})", self.place(), self.dice.below(2)),
            12 => format!("serve({})", self.place()),
            13 => format!("free({channel})"),
            14 => format!("print(receive({channel}))"),
            _ => format!("{} = receive({channel})", self.place()),
        }
    }

    fn monitor_statement(&mut self) -> String {
        let [count, mutex, changed] = self.monitor;
        let notify = self.dice.pick(&["notify", "notify", "notify_all"]);
        let sleep = format!("lock {mutex};\ncond_wait({changed}, {mutex});\nunlock {mutex}");
        match self.dice.below(16) {
            0..=2 => format!("produce({count}, {mutex}, {changed})"),
            3..=5 => format!("consume({count}, {mutex}, {changed})"),
            6 | 7 => sleep,
            8 | 9 if !self.in_block => {
                let sleeper = format!("lock {mutex}; cond_wait({changed}, {mutex}); x = k");
                format!("par each k = 1 to 2 do\n{sleeper}; unlock {mutex}\nrap")
            }
            10 => format!("await {changed};\n{notify}({changed})"),
            11 => format!("lock {mutex};\n{count} = 2;\n{notify}({changed});\nunlock {mutex}"),
            12 => self.dice.pick(&["free(monitor)", "cond_wait(changed, mutex)"]).into(),
            _ => format!("{notify}({changed})"),
        }
    }
}
