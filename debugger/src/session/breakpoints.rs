//! The breakpoints, log points and watchpoints of a session, and the checks that a move makes of
//! them. All three kinds are *points* here, and are numbered together.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use ebbvm_machine::ProcessView;
use ebbvm_machine::bytecode::{Bytecode, Pc};
use ebbvm_machine::timeline::{Change, MemoryEvent, Role, ValueRange};

use super::display::show;
use super::evaluate::Evaluator;
use super::expression::Expression;
use super::watch_target::WatchTarget;

/// The most bytes that log points write in one move.
const MAX_LOG_BYTES: usize = 16 << 20;

#[derive(Default)]
pub(crate) struct Breakpoints {
    breakpoints: Vec<Breakpoint>,
    watchpoints: Vec<Watchpoint>,
    last_id: u32,
    log: RefCell<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PointKind {
    Breakpoint,
    Watchpoint,
}

/// What every point has.
struct Point {
    id: u32,
    kind: PointKind,
    /// Its kind, number, target and condition, in words.
    title: String,
    condition: Option<Expression>,
}

struct Breakpoint {
    point: Point,
    line: u32,
    positions: BTreeSet<Pc>,
    /// A breakpoint with a message is a log point, which never stops a move.
    message: Option<Vec<MessagePart>>,
}

struct Watchpoint {
    point: Point,
    target: WatchTarget,
    /// Stores of other values cannot meet the condition.
    values: ValueRange,
}

pub(super) struct Condition<'a> {
    pub(super) text: &'a str,
    pub(super) expression: Expression,
}

/// A piece of a log point's message.
pub(super) enum MessagePart {
    Text(String),
    Value(Expression),
}

/// A point that has stopped a move.
#[derive(Clone, Debug)]
pub(crate) struct Hit {
    pub(crate) id: u32,
    pub(crate) kind: PointKind,
    pub(crate) text: String,
}

impl PointKind {
    fn name(self) -> &'static str {
        match self {
            PointKind::Breakpoint => "breakpoint",
            PointKind::Watchpoint => "watchpoint",
        }
    }
}

impl Point {
    /// Returns a hit unless the condition is false. A condition that has an error is a hit too, so
    /// that the user sees the error.
    #[inline]
    fn check(&self, evaluator: &Evaluator, detail: impl FnOnce() -> String) -> Option<Hit> {
        let note = match self.condition.as_ref().map(|condition| evaluator.holds(condition)) {
            Some(Ok(false)) => return None,
            Some(Ok(true)) | None => String::new(),
            Some(Err(error)) => format!(" (in its condition, {})", error.message),
        };
        Some(self.hit(&(detail() + &note)))
    }

    fn hit(&self, detail: &str) -> Hit {
        let text = format!("{} {}{detail}", self.kind.name(), self.id);
        Hit { id: self.id, kind: self.kind, text }
    }
}

impl Breakpoints {
    /// Adds a breakpoint, or a log point if there is a message. Returns its number.
    pub(super) fn add_breakpoint(
        &mut self,
        line: u32,
        positions: BTreeSet<Pc>,
        condition: Option<Condition>,
        message: Option<Vec<MessagePart>>,
    ) -> u32 {
        let point = self.new_point(PointKind::Breakpoint, &format!("at line {line}"), condition);
        self.breakpoints.push(Breakpoint { point, line, positions, message });
        self.last_id
    }

    /// Adds a watchpoint, and returns its number.
    pub(super) fn add_watchpoint(
        &mut self,
        text: &str,
        target: WatchTarget,
        condition: Option<Condition>,
        values: ValueRange,
    ) -> u32 {
        let point = self.new_point(PointKind::Watchpoint, &format!("on {text}"), condition);
        self.watchpoints.push(Watchpoint { point, target, values });
        self.last_id
    }

    fn new_point(&mut self, kind: PointKind, target: &str, condition: Option<Condition>) -> Point {
        self.last_id += 1;
        let id = self.last_id;
        let mut title = format!("{} {id} {target}", kind.name());
        if let Some(condition) = &condition {
            title += &format!(" if {}", condition.text);
        }
        Point { id, kind, title, condition: condition.map(|condition| condition.expression) }
    }

    pub(crate) fn delete(&mut self, id: u32) {
        self.breakpoints.retain(|breakpoint| breakpoint.point.id != id);
        self.watchpoints.retain(|watchpoint| watchpoint.point.id != id);
    }

    /// The title of each point, by its number.
    pub(super) fn titles(&self) -> BTreeMap<u32, &str> {
        let breakpoints = self.breakpoints.iter().map(|breakpoint| &breakpoint.point);
        let watchpoints = self.watchpoints.iter().map(|watchpoint| &watchpoint.point);
        breakpoints.chain(watchpoints).map(|point| (point.id, point.title.as_str())).collect()
    }

    /// The line of each point, by its number. A watchpoint has none.
    pub(crate) fn lines(&self) -> BTreeMap<u32, Option<u32>> {
        let breakpoints = self.breakpoints.iter().map(|one| (one.point.id, Some(one.line)));
        breakpoints.chain(self.watchpoints.iter().map(|one| (one.point.id, None))).collect()
    }

    pub(super) fn has_breakpoint_at(&self, pc: Pc) -> bool {
        self.breakpoints.iter().any(|breakpoint| breakpoint.positions.contains(&pc))
    }

    /// Whether an instruction may store to the target of some watchpoint.
    pub(super) fn watches_instruction(&self, pc: Pc, role: Role, bytecode: &Bytecode) -> bool {
        matches!(role, Role::Store | Role::SharedStore)
            && self.watchpoints.iter().any(|watchpoint| watchpoint.target.may_concern(pc, bytecode))
    }

    /// A range that has every value whose store may hit a watchpoint.
    pub(super) fn watched_values(&self) -> ValueRange {
        let ranges = self.watchpoints.iter().map(|watchpoint| watchpoint.values);
        ranges.reduce(ValueRange::hull).unwrap_or(ValueRange::ALL)
    }

    /// Checks the breakpoints where a process has arrived. Returns whether it added to `hits`.
    pub(super) fn check_arrival(&self, view: ProcessView, hits: &mut Vec<Hit>) -> bool {
        let evaluator = Evaluator::new(view.frame());
        let known = hits.len();
        for breakpoint in &self.breakpoints {
            if breakpoint.positions.contains(&evaluator.frame.pc)
                && let Some(hit) = breakpoint.point.check(&evaluator, String::new)
            {
                match &breakpoint.message {
                    Some(message) => self.write_log(message, &evaluator),
                    None => hits.push(hit),
                }
            }
        }
        hits.len() > known
    }

    /// Checks the watchpoints against a store. Returns whether it added to `hits`. In either
    /// direction, a condition sees the value that the store wrote.
    #[inline]
    pub(super) fn check_store(
        &self,
        view: ProcessView,
        store: &MemoryEvent,
        hits: &mut Vec<Hit>,
    ) -> bool {
        let Some((location, change)) = store.change(view) else { return false };
        let known = hits.len();
        for Watchpoint { point, target, .. } in &self.watchpoints {
            let Some(part) = target.part_stored(view, store, location) else { continue };
            let detail = || format!(": {}", target.describe(part, location, change, view, store));
            if change == Change::Free {
                // The place is gone, so a condition has nothing to say about it.
                hits.push(point.hit(&detail()));
                continue;
            }
            let assumed = (change == Change::Store).then(|| (location, view.decode(store.new)));
            hits.extend(point.check(&Evaluator { frame: view.frame(), assumed }, detail));
        }
        hits.len() > known
    }

    fn write_log(&self, message: &[MessagePart], evaluator: &Evaluator) {
        let mut log = self.log.borrow_mut();
        if log.len() >= MAX_LOG_BYTES {
            return;
        }
        for part in message {
            match part {
                MessagePart::Text(text) => *log += text,
                MessagePart::Value(expression) => match evaluator.value(expression) {
                    Ok(value) => *log += &show(evaluator.frame.view, value),
                    Err(error) => *log += &format!("<{}>", error.message),
                },
            }
        }
        let is_full = log.len() >= MAX_LOG_BYTES;
        *log += if is_full { "\n… and more\n" } else { "\n" };
    }

    /// What the log points have written since the last call.
    pub(crate) fn take_log(&self) -> String {
        self.log.take()
    }
}
