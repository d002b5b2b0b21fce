//! What each kind of access does to a cell of the shared heap, once it is its turn.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use crate::history::{Log, Overwrite};
use crate::interpreter::effect::Effect;
use crate::interpreter::effect::Undo;
use crate::memory::{Awaited, Channel, ProcessId};
use crate::process::{HeapCell, WaitKey, World};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operation {
    /// What could be done to a variable too.
    Plain(Effect),
    Send(i64),
    Handover,
    Receive,
}

/// An operation that has been carried out.
#[derive(Clone, Copy)]
pub(super) struct Applied {
    /// Of a channel, this is the number of its values.
    pub(super) change: Overwrite,
    /// What the instruction gets.
    pub(super) result: i64,
    /// The change of a lock's holder, or of a channel's sender.
    party: Option<Overwrite>,
}

impl Applied {
    #[inline(always)]
    pub(super) fn read(value: i64) -> Applied {
        Applied { change: Overwrite { old: value, new: value }, result: value, party: None }
    }
}

/// The operations, as far as undoing them differs.
#[derive(Clone, Copy)]
pub(crate) enum UndoneOperation {
    Plain(Undo),
    Send,
    Handover,
    /// With the value that it gave.
    Receive(i64),
}

impl Operation {
    #[inline(always)]
    pub(super) fn writes(self) -> bool {
        !matches!(self, Operation::Plain(Effect::Read) | Operation::Handover)
    }

    /// What process `id` waits for, if it can have to wait.
    pub(super) fn awaits(self, id: ProcessId) -> Option<Awaited> {
        match self {
            Operation::Plain(effect) => effect.awaits(),
            Operation::Send(_) | Operation::Receive => Some(Awaited::Positive),
            Operation::Handover => Some(Awaited::Other(id.0)),
        }
    }

    /// Carries it out for process `id`, or gives `None` if it has to wait. No conflicting access may
    /// overlap.
    #[inline(always)]
    pub(super) fn apply(self, cell: HeapCell, id: ProcessId) -> Option<Applied> {
        let channel = Channel(cell.object);
        let old = cell.value().load(Relaxed);
        let mut party = None;
        let result = match self {
            Operation::Plain(effect) => {
                let holder = cell.object.holder(cell.index).filter(|_| effect.changes_holder());
                party = holder.map(|_| Overwrite::default());
                effect.apply_alone(cell.value(), || {
                    if let Some(holder) = holder {
                        party = Some(effect.change_holder(holder, id));
                    }
                })?;
                old
            }
            Operation::Send(value) if channel.space().load(Relaxed) > 0 => {
                channel.send(value, id);
                (channel.room() == 0).into()
            }
            Operation::Handover if channel.sender().load(Relaxed) != id.0 => old,
            Operation::Receive if old > 0 => {
                let (value, sender) = channel.receive();
                party = Some(Overwrite { old: sender.0, new: ProcessId::NOBODY.0 });
                value
            }
            Operation::Send(_) | Operation::Handover | Operation::Receive => return None,
        };
        Some(Applied { change: Overwrite { old, new: cell.value().load(Relaxed) }, result, party })
    }

    /// Pushes what [`UndoneOperation::undo`] needs.
    #[inline(always)]
    pub(super) fn log(self, applied: Applied, log: &mut Log, world: &World) {
        match applied.party {
            // Undoing the `send` overwrites the sender, so only the checksum can vouch for it.
            Some(sender) if self == Operation::Receive => log.push_value(sender.old, world),
            Some(Overwrite { old, new }) => log.push_change(old, new, world),
            None => {}
        }
        match self {
            Operation::Plain(Effect::Read) | Operation::Handover | Operation::Receive => {}
            Operation::Plain(_) => log.push_change(applied.change.old, applied.change.new, world),
            Operation::Send(value) => log.vouch_for(value),
        }
    }

    /// The words that other processes may be waiting on, once this has written.
    pub(super) fn awaited_words<'h>(
        self,
        cell: HeapCell<'h>,
    ) -> impl Iterator<Item = &'h AtomicI64> {
        let channel = (!matches!(self, Operation::Plain(_))).then_some(Channel(cell.object));
        let of_channel =
            channel.into_iter().flat_map(|channel| [channel.space(), channel.sender()]);
        std::iter::once(cell.value()).chain(of_channel)
    }

    /// The keys of the processes that can go on, now that this has written.
    pub(super) fn offers(
        self,
        cell: HeapCell,
        applied: Applied,
    ) -> impl Iterator<Item = WaitKey> + use<> {
        let channel = Channel(cell.object);
        let is_on_channel = !matches!(self, Operation::Plain(_));
        let value = match applied.change.new {
            0 if !is_on_channel => Some(Awaited::Zero),
            new => (new > 0).then_some(Awaited::Positive),
        };
        let has_space = is_on_channel && channel.space().load(Relaxed) > 0;
        let has_released_sender = self == Operation::Receive && channel.room() == 0;
        [
            value.map(|awaited| WaitKey::new(cell.value(), awaited)),
            has_space.then(|| WaitKey::new(channel.space(), Awaited::Positive)),
            has_released_sender.then(|| WaitKey::new(channel.sender(), Awaited::Other(0))),
        ]
        .into_iter()
        .flatten()
    }
}

impl UndoneOperation {
    #[inline(always)]
    pub(super) fn writes(self) -> bool {
        !matches!(self, UndoneOperation::Plain(Undo::Read(_)) | UndoneOperation::Handover)
    }

    /// Tells whether the cell was as the operation must have left it.
    #[inline(always)]
    pub(super) fn undo(self, cell: HeapCell, log: &mut Log, world: &World) -> bool {
        let channel = Channel(cell.object);
        let new = cell.value().load(Relaxed);
        match self {
            UndoneOperation::Plain(Undo::Read(seen)) => return seen == new,
            UndoneOperation::Handover => return true,
            UndoneOperation::Plain(undo) => {
                cell.value().store(log.pop_change(new, world), Relaxed);
                if let (Undo::Lock, Some(holder)) = (undo, cell.object.holder(cell.index)) {
                    holder.store(log.pop_change(holder.load(Relaxed), world), Relaxed);
                }
            }
            UndoneOperation::Send => log.unvouch(channel.unsend()),
            UndoneOperation::Receive(value) => {
                channel.unreceive(value, ProcessId(log.pop_value(world)));
            }
        }
        log.undone_store = Some(Overwrite { old: cell.value().load(Relaxed), new });
        true
    }
}
