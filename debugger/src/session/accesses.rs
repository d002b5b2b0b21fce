//! What a step has read or written, in words.

use ebbvm_machine::ProcessView;
use ebbvm_machine::bytecode::AccessKind;
use ebbvm_machine::timeline::{Change, EventKind, MemoryEvent, is_hidden};

use super::display::word;
use super::inputs::Input;

/// What an event has done, such as "wrote x = 1". There is nothing to say of the inside of a
/// predefined routine, or of a variable that the compiler has made.
pub fn describe_event(view: ProcessView, event: &EventKind) -> Option<String> {
    match event {
        EventKind::Memory(access) => describe_access(view, access),
        EventKind::Choice { pc, value } if !is_hidden(view.bytecode(), *pc) => {
            Some(format!("chose {value}"))
        }
        EventKind::Forked(1) => Some("started 1 branch".into()),
        EventKind::Forked(branches) => Some(format!("started {branches} branches")),
        EventKind::Joined(_) => Some("went on from its `par`".into()),
        _ => None,
    }
}

/// The name of the place that an access is to. Inside a predefined routine, that is its condition.
pub fn place_name(view: ProcessView, access: &MemoryEvent) -> String {
    let bytecode = view.bytecode();
    if is_hidden(bytecode, access.pc) {
        return view.predefined_call().map_or(String::new(), |(_, condition)| condition);
    }
    let on_heap = access.location.heap_name(bytecode);
    on_heap.unwrap_or_else(|| view.subject_name(access.pc, access.index))
}

pub(super) fn describe_access(view: ProcessView, access: &MemoryEvent) -> Option<String> {
    let kind = view.bytecode().code[access.pc as usize].access()?.kind;
    if kind == AccessKind::Print {
        return Some("printed".into());
    }
    let name = Some(place_name(view, access)).filter(|name| !name.is_empty())?;
    let new = word(view, access.new);
    let Some((_, change)) = access.change(view) else {
        return match kind {
            AccessKind::Handover => Some(format!("saw its value taken from {name}")),
            AccessKind::TryLock => Some(format!("found {name} locked")),
            _ => Input::of(view, 0, access).map(|input| input.text),
        };
    };
    Some(match (change, kind) {
        (Change::Wait, _) => format!("began to wait on {name}"),
        (Change::Wake(waiter), _) => format!("notified {name}, which woke {}", waiter.name()),
        (Change::Free, _) => format!("freed {name}"),
        (Change::Send(sent), _) => format!("sent {} on {name}", word(view, sent)),
        (Change::Receive(taken), _) => format!("received {} from {name}", word(view, taken)),
        (_, AccessKind::Lock | AccessKind::TryLock) => format!("locked {name}"),
        (_, AccessKind::Unlock) => format!("unlocked {name}"),
        (_, AccessKind::Wait) => format!("took a signal from {name}, which left {new}"),
        (_, AccessKind::Signal) => format!("signalled {name}, which made it {new}"),
        (_, AccessKind::Cas | AccessKind::Exchange | AccessKind::FetchAdd) => {
            let operation = match kind {
                AccessKind::Cas => "cas",
                AccessKind::Exchange => "exchange",
                _ => "fetch_add",
            };
            format!("changed {name} from {} to {new} by {operation}", word(view, access.old))
        }
        _ => format!("wrote {name} = {new}"),
    })
}
