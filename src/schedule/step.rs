//! One row of a schedule: a transition, in words.

use ebbvm_explorer::End;
use ebbvm_machine::bytecode::Bytecode;
use ebbvm_machine::{
    AccessKind, Action, BlockAction, Effect, Execution, ProcessNumber, Status, Stuck, Transition,
    show_word,
};
use serde::Serialize;

/// Of what an atomic block chooses, reads and writes, so many parts are named.
const MOST_PARTS: usize = 12;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Step {
    #[serde(serialize_with = "as_text")]
    pub(super) process: ProcessNumber,
    pub(super) line: u32,
    pub(super) action: String,
    /// The number that the debugger's `goto` takes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) step: Option<u64>,
    /// The outermost call of the process, or else the counter of its `par each`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) role: Option<String>,
    #[serde(skip)]
    pub(super) begins_call: bool,
    #[serde(skip)]
    pub(super) kind: StepKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StepKind {
    /// A shared access, an atomic block or a choice.
    Transition,
    Dismissal,
    /// The advice of a probe, which is a part of the step after it.
    Advice,
    /// The process goes on from a `par`, which a recording does not order.
    Resumption,
    /// The process fails, or is blocked for good.
    End,
}

fn as_text<S: serde::Serializer>(
    process: &ProcessNumber,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_str(process)
}

pub(crate) fn verb(kind: AccessKind) -> &'static str {
    match kind {
        AccessKind::Read => "read",
        AccessKind::Write => "write",
        AccessKind::Lock => "lock",
        AccessKind::Unlock => "unlock",
        AccessKind::Wait => "wait",
        AccessKind::Signal => "signal",
        AccessKind::Print => "print",
        AccessKind::Advice => "probe",
        AccessKind::Exchange => "exchange",
        AccessKind::FetchAdd => "fetch_add",
        AccessKind::Cas => "cas",
        AccessKind::TryLock => "try_lock",
        AccessKind::Block => "atomic",
        AccessKind::Choice => "choose",
        AccessKind::Free => "free",
        AccessKind::Send | AccessKind::Handover => "send",
        AccessKind::Receive => "receive",
        AccessKind::Pending => "pending",
    }
}

impl Step {
    fn new(process: ProcessNumber, line: u32, action: String, kind: StepKind) -> Step {
        Step { process, line, action, step: None, role: None, begins_call: false, kind }
    }

    /// Takes a transition, and describes it.
    pub(crate) fn take(execution: &mut Execution, transition: Transition) -> Step {
        let line = execution.line(transition.process);
        let process = execution.number(transition.process);
        let action = execution.preview(transition);
        let printed = execution.output().len();
        let value = execution.take(transition);
        let output = excerpt(&execution.output()[printed..]);
        let bytecode = execution.bytecode();
        let kind = match action {
            Action::Dismissal => StepKind::Dismissal,
            Action::Resumption => StepKind::Resumption,
            Action::Access { kind: AccessKind::Advice, .. } => StepKind::Advice,
            _ => StepKind::Transition,
        };
        let action = match action {
            Action::Access { kind, name, found: None } if !name.is_empty() => {
                format!("{} {name}", verb(kind))
            }
            Action::Access { kind, name, found } => {
                let [found, left] =
                    [found.unwrap_or(0), value].map(|word| show_word(word, bytecode));
                describe_access(kind, &name, &found, &left, &output)
            }
            Action::Dismissal => "ends its daemons".into(),
            Action::Resumption => "goes on from its `par`".into(),
            Action::Choice(value) => format!("choose {value}"),
            Action::Block(block) => describe_block(&block, &output, bytecode),
        };
        Step::new(process, line, action, kind)
    }

    /// The failing step, or the steps that the blocked processes cannot take.
    pub(crate) fn ends(execution: &mut Execution, end: &End) -> Vec<Step> {
        let mut ends = Vec::new();
        if let (End::Failed { line, status }, Some(culprit)) = (end, end.culprit(execution)) {
            let action = if *status == Status::Assertion { "assertion fails" } else { "error" };
            ends.push((culprit, *line, action.to_string()));
        } else if let End::Deadlock(_) = end {
            for process in execution.waiting().to_vec() {
                let action = match execution.preview(Transition::of(process)) {
                    Action::Access { kind, name, .. } => format!("{} {name} blocks", verb(kind)),
                    Action::Block(BlockAction { predefined: Some((routine, subject)), .. }) => {
                        format!("{routine} {subject} blocks")
                    }
                    Action::Block(block) => block_heading(
                        &block,
                        " is blocked",
                        effects(&block, "", execution.bytecode()),
                    ),
                    Action::Choice(_) | Action::Dismissal | Action::Resumption => {
                        unreachable!("those never block")
                    }
                };
                ends.push((process, execution.line(process), action));
            }
            for (process, stuck) in execution.stuck() {
                if let Stuck::Blocked { line } = stuck {
                    ends.push((*process, *line, "blocks".into()));
                }
            }
        }
        let step = |(process, line, action)| {
            Step::new(execution.number(process), line, action, StepKind::End)
        };
        let mut steps: Vec<Step> = ends.into_iter().map(step).collect();
        steps.sort_by(|a, b| a.process.cmp(&b.process));
        steps
    }
}

/// An access that found one value and left another, or printed `output`.
fn describe_access(kind: AccessKind, name: &str, found: &str, left: &str, output: &str) -> String {
    let verb = verb(kind);
    match kind {
        AccessKind::Read | AccessKind::Write => format!("{verb} {name} = {left}"),
        AccessKind::Wait | AccessKind::Signal => format!("{verb} {name} (now {left})"),
        AccessKind::Lock | AccessKind::Unlock => format!("{verb} {name}"),
        AccessKind::TryLock if found == "0" => format!("{verb} {name}"),
        AccessKind::TryLock => format!("{verb} {name} (taken)"),
        AccessKind::Cas if found == left => format!("{verb} {name} (stays {left})"),
        AccessKind::Cas | AccessKind::Exchange | AccessKind::FetchAdd => {
            format!("{verb} {name} ({found} -> {left})")
        }
        AccessKind::Print | AccessKind::Advice => format!("{verb} {output}"),
        AccessKind::Send => format!("send {left} on {name}"),
        AccessKind::Handover => format!("send on {name} is taken"),
        AccessKind::Receive => format!("receive {left} from {name}"),
        AccessKind::Pending => format!("pending {name} = {left}"),
        AccessKind::Free => format!("free {name}"),
        AccessKind::Block | AccessKind::Choice => verb.into(),
    }
}

fn describe_block(block: &BlockAction, output: &str, bytecode: &Bytecode) -> String {
    if let Some((routine, subject)) = &block.predefined {
        // Only the second block of a `cond_wait` frees anything, and that is its waiter.
        let is_wake_up = block.effects.iter().any(|effect| effect.kind == AccessKind::Free);
        return if is_wake_up {
            format!("woken on {subject}")
        } else {
            format!("{routine} {subject}")
        };
    }
    let choices = block.choices.iter().map(|value| format!("choose {value}"));
    block_heading(block, "", choices.chain(effects(block, output, bytecode)))
}

/// What a block reads and writes.
fn effects(block: &BlockAction, output: &str, bytecode: &Bytecode) -> impl Iterator<Item = String> {
    let shown = block.effects.iter().filter(|effect| !effect.is_predefined);
    shown.map(move |Effect { kind, name, value, .. }| match kind {
        AccessKind::Read => format!("read {name} = {}", show_word(*value, bytecode)),
        AccessKind::Pending => format!("pending {name} = {value}"),
        AccessKind::Send | AccessKind::Handover => format!("send on {name}"),
        AccessKind::Receive => format!("receive from {name}"),
        AccessKind::Free => format!("free {name}"),
        AccessKind::Print | AccessKind::Advice => format!("{} {output}", verb(*kind)),
        _ => format!("write {name} = {}", show_word(*value, bytecode)),
    })
}

/// The keyword of a block and what has become of it, and then the first few of its `parts`.
fn block_heading(
    block: &BlockAction,
    outcome: &str,
    mut parts: impl Iterator<Item = String>,
) -> String {
    let keyword = if block.is_await { "await" } else { "atomic" };
    let mut shown: Vec<String> = parts.by_ref().take(MOST_PARTS).collect();
    match parts.count() {
        0 => {}
        more => shown.push(format!("and {more} more")),
    }
    let colon = if shown.is_empty() { "" } else { ": " };
    format!("{keyword}{outcome}{colon}{}", shown.join(", "))
}

/// The start of the first line of some output.
fn excerpt(output: &[u8]) -> String {
    let text = String::from_utf8_lossy(output);
    text.lines().next().unwrap_or_default().chars().take(30).collect()
}
