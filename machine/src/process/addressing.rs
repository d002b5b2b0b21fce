//! From an instruction's operands to the words that they name, which may be an ancestor's.

use std::sync::atomic::AtomicI64;

use super::state::{Origin, Process, SharedOperand};
use super::world::{Mode, World};
use crate::bytecode::{Address, Bytecode, GLOBAL, Slot};
use crate::history::Log;
use crate::memory::{Awaited, Cell, Fault, Location, Memory, WordAddress};

/// The words of a variable or an element.
pub(crate) struct SharedWords<'a> {
    pub(crate) value: &'a AtomicI64,
    /// For a lock, the id of the process that holds it, or 0.
    pub(crate) holder: Option<&'a AtomicI64>,
    /// Present if the access has to take a turn.
    pub(crate) stamp: Option<&'a AtomicI64>,
    /// No other process can be using it, because it is the process's own.
    pub(crate) is_private: bool,
}

/// What a process sleeps until: the word at a machine address, and what is awaited there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct WaitKey {
    pub(crate) address: usize,
    pub(crate) awaited: Awaited,
}

impl WaitKey {
    #[inline(always)]
    pub(crate) fn new(word: &AtomicI64, awaited: Awaited) -> WaitKey {
        WaitKey { address: std::ptr::from_ref(word).addr(), awaited }
    }
}

/// The base of the frame that is `hops` static links away from the running frame of `memory`, and
/// the ancestor that owns it, if one does.
#[inline(always)]
fn enclosing<'a>(
    memory: &Memory,
    origin: &'a Option<Origin>,
    hops: u32,
) -> (Option<&'a Process>, u32) {
    if hops == GLOBAL && origin.is_none() {
        return (None, 0);
    }
    let link = memory.link(hops);
    match (link.ancestor_level(), origin) {
        (Some(level), Some(origin)) => {
            let frame = &origin.fork.display[level as usize];
            (Some(&frame.owner.as_ref().unwrap_or(&origin.fork).parent), frame.base)
        }
        _ => (None, memory.frames()[link.index()].base),
    }
}

#[inline(always)]
fn shared_words<'a>(
    own: &'a Memory,
    origin: &'a Option<Origin>,
    operand: SharedOperand,
    world: &'a World,
) -> Result<SharedWords<'a>, Fault> {
    let variable = &world.bytecode.variables[operand.var as usize];
    let (ancestor, base) = enclosing(own, origin, operand.hops);
    let memory = ancestor.map_or(own, |ancestor| &ancestor.memory);
    // The value comes first, then any holder, and any stamp is last.
    let word = |position: u32| {
        if !variable.array {
            return Ok(memory.word(base, variable.slot + position));
        }
        let array = memory.array(base, variable);
        let start = array.address.wrapping_add(array.length.wrapping_mul(position.into()));
        memory.item(start, array.length, operand.index)
    };
    let value = word(0)?;
    let holder = if variable.lock { Some(word(1)?) } else { None };
    let is_private = ancestor.is_none();
    let stamp = if is_private || !variable.shared || world.mode == Mode::Plain {
        None
    } else if world.bytecode.total_order {
        Some(&world.printer.stamp)
    } else {
        Some(word(variable.words() - 1)?)
    };
    Ok(SharedWords { value, holder, stamp, is_private })
}

impl Process {
    /// The owner and the base of the frame that is `hops` static links away.
    #[inline(always)]
    pub(crate) fn enclosing(&self, hops: u32) -> (&Process, u32) {
        let (ancestor, base) = enclosing(&self.memory, &self.origin, hops);
        (ancestor.unwrap_or(self), base)
    }

    pub(crate) fn shared_words<'a>(
        &'a self,
        operand: SharedOperand,
        world: &'a World,
    ) -> Result<SharedWords<'a>, Fault> {
        shared_words(&self.memory, &self.origin, operand, world)
    }

    /// The same, together with the log that an access to those words goes into.
    #[inline(always)]
    pub(crate) fn shared_words_and_log<'a>(
        &'a mut self,
        operand: SharedOperand,
        world: &'a World,
    ) -> Result<(SharedWords<'a>, &'a mut Log), Fault> {
        Ok((shared_words(&self.memory, &self.origin, operand, world)?, &mut self.log))
    }

    /// The location at an address of its own memory.
    #[inline(always)]
    pub(crate) fn location(&self, address: WordAddress) -> Location {
        Location { owner: self.id, address }
    }

    /// What a location of this process or of an ancestor holds.
    #[inline]
    pub(crate) fn load(&self, location: Location) -> Option<i64> {
        let owner = self.lineage().find(|process| process.id == location.owner)?;
        owner.memory.at(location.address).map(|_| owner.memory.load(location.address))
    }

    /// The location that an instruction of the running frame addresses, and the index if it is an
    /// element. `index` gives the word in the instruction's index slot. That is a parameter because
    /// the slot is scratch, so going backward the word comes from the log. It is not range-checked.
    #[inline(always)]
    pub(crate) fn locate(
        &self,
        address: Address,
        index: impl FnOnce(Slot) -> i64,
        bytecode: &Bytecode,
    ) -> (Location, Option<i64>) {
        let scalar = |(owner, base): (&Process, u32), slot| {
            (owner.location(WordAddress::of_slot(base, slot)), None)
        };
        let element = |(owner, base): (&Process, u32), slot, index: i64| {
            let first = owner.memory.get(base, slot);
            (owner.location(WordAddress(first.wrapping_add(index))), Some(index))
        };
        let running = (self, self.memory.base());
        match address {
            Address::Slot { slot } => scalar(running, slot),
            Address::Item { address, index: slot, .. } => element(running, address, index(slot)),
            Address::Outer { hops, at } => scalar(self.enclosing(hops), at),
            Address::OuterItem { hops, at, index: slot } => {
                element(self.enclosing(hops), at, index(slot))
            }
            Address::Cell { pointer, offset } => {
                let address = (self.memory.slot(pointer) >> 1) + i64::from(offset);
                (self.location(WordAddress(address)), None)
            }
            Address::Element { array, index: slot } => {
                let tagged = index(slot);
                let address = self.memory.slot(array).wrapping_add(tagged) >> 1;
                (self.location(WordAddress(address)), Some(tagged >> 1))
            }
            Address::Variable { hops, var, index: slot } => {
                let variable = &bytecode.variables[var as usize];
                if variable.array {
                    element(self.enclosing(hops), variable.slot, index(slot))
                } else {
                    scalar(self.enclosing(hops), variable.slot)
                }
            }
            Address::Output => (Location::OUTPUT, None),
        }
    }

    /// What a blocked process has to sleep until, or `None` if its wait is over.
    pub(crate) fn obstacle(&self, world: &World) -> Option<WaitKey> {
        let wait = self.wait?;
        let output = world.printer.cell();
        let cell = match wait.operand {
            None => output,
            Some(operand) => {
                let words = self.shared_words(operand, world).ok()?;
                // A word that is always 0 stands in for a stamp that is not kept.
                Cell { value: words.value, stamp: words.stamp.unwrap_or(output.value) }
            }
        };
        let word = if wait.awaited.is_turn() { cell.stamp } else { cell.value };
        (!cell.offers(wait.awaited)).then(|| WaitKey::new(word, wait.awaited))
    }
}
