//! From an instruction's operands to the words that they name, which may be an ancestor's.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use super::access::{Access, Element};
use super::reference::{Environment, Target};
use super::state::{HeapOperand, Operands, Process, SharedOperand, Wait};
use super::transaction::Transaction;
use super::world::{Mode, World};
use crate::bytecode::{Address, Bytecode, Entered, GLOBAL, Pc, Slot, StaticAccess, Variable};
use crate::history::Log;
use crate::memory::{
    Awaited, Cell, Fault, Location, Part, ProcessId, Reference, SharedHeap, StampAddress, StampRef,
    Turn, WordAddress,
};

/// The words of a variable or an element.
pub(crate) struct SharedWords<'a> {
    /// Through a `ref` parameter, this is the caller's.
    pub(crate) variable: &'a Variable,
    pub(crate) value: &'a AtomicI64,
    /// For a lock, the id of the process that holds it, or 0.
    pub(crate) holder: Option<&'a AtomicI64>,
    /// Present if the access has to take a turn.
    pub(crate) stamp: Option<&'a AtomicI64>,
    /// Where `stamp` is. It means nothing if there is no stamp.
    pub(crate) stamp_address: StampAddress,
    /// No other process can be writing it: it is the process's own, or is not shared.
    pub(crate) is_private: bool,
}

/// The parts of a process that an access changes, beside the words themselves.
pub(crate) struct AccessState<'a> {
    pub(crate) log: &'a mut Log,
    /// Present inside an atomic block.
    pub(crate) transaction: Option<&'a mut Transaction>,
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
        // Whoever changes the word need not know which value was waited out.
        let awaited = if let Awaited::Other(_) = awaited { Awaited::Other(0) } else { awaited };
        WaitKey { address: std::ptr::from_ref(word).addr(), awaited }
    }

    /// A freed object has no words, so its reference stands in for an address.
    pub(crate) fn revival(reference: Reference) -> WaitKey {
        WaitKey { address: reference.word() as usize, awaited: Awaited::Revival }
    }
}

impl<'a> Target<'a> {
    /// The words of the scalar or of an element. `may_be_special` is false if the variable is known
    /// to be neither guarded nor reached through a reference.
    #[inline(always)]
    fn words(
        self,
        index: i64,
        may_be_special: bool,
        world: &'a World,
    ) -> Result<SharedWords<'a>, Fault> {
        let variable = self.variable;
        let (value, _) = self.word(0, index)?;
        let holder = if variable.lock { Some(self.word(1, index)?.0) } else { None };
        let is_private = self.ancestor.is_none() || !variable.shared;
        let is_ordered = world.mode != Mode::Plain || (may_be_special && variable.guarded);
        let (stamp, stamp_address) = match self.ancestor {
            Some(_) if is_private || !is_ordered => (None, StampAddress::OUTPUT),
            None => (None, StampAddress::OUTPUT),
            Some(_) if world.bytecode.total_order || may_be_special && variable.in_invariant => {
                (Some(&world.printer.stamp), StampAddress::OUTPUT)
            }
            Some(owner) => {
                let (stamp, address) = self.word(variable.words() - 1, index)?;
                (Some(stamp), StampAddress { generation: owner.generation, address })
            }
        };
        Ok(SharedWords { variable, value, holder, stamp, stamp_address, is_private })
    }

    /// The value comes first, then any holder, and any stamp is last. An array has all its values
    /// first, then all its holders, then all its stamps.
    #[inline(always)]
    fn word(self, position: u32, index: i64) -> Result<(&'a AtomicI64, WordAddress), Fault> {
        let Target { memory, base, variable, .. } = self;
        if !variable.array {
            let slot = variable.slot + position;
            return Ok((memory.word(base, slot), WordAddress::of_slot(base, slot)));
        }
        let array = memory.array(base, variable);
        let start = array.address.wrapping_add(array.length.wrapping_mul(position.into()));
        Ok((memory.item(start, array.length, index)?, WordAddress(start.wrapping_add(index))))
    }

    /// The value of the scalar or of an element, with no turn taken.
    pub(crate) fn peek(self, index: i64, world: &'a World) -> Result<i64, Fault> {
        Ok(self.words(index, true, world)?.value.load(Relaxed))
    }

    /// The address of the scalar, or of the element with this flat index.
    #[inline]
    pub(super) fn address(&self, index: i64) -> WordAddress {
        if !self.variable.array {
            return WordAddress::of_slot(self.base, self.variable.slot);
        }
        WordAddress(self.memory.array(self.base, self.variable).address.wrapping_add(index))
    }
}

impl Process {
    pub(crate) fn shared_words<'a>(
        &'a self,
        operand: SharedOperand,
        world: &'a World,
    ) -> Result<SharedWords<'a>, Fault> {
        self.target(operand.hops, operand.var, world.bytecode)?.words(operand.index, true, world)
    }

    /// The same, together with what an access to those words changes. Unless `SPECIAL`, the process
    /// must be outside atomic blocks, and the variable neither guarded nor a reference.
    #[inline(always)]
    pub(crate) fn begin_access<'a, const SPECIAL: bool>(
        &'a mut self,
        operand: SharedOperand,
        world: &'a World,
    ) -> Result<(SharedWords<'a>, AccessState<'a>), Fault> {
        let environment = Environment { memory: &self.memory, origin: self.origin.as_ref() };
        let mut target = environment.declared(operand.hops, operand.var, world.bytecode);
        if SPECIAL {
            target = environment.follow(target, world.bytecode)?;
        }
        let is_in_block = SPECIAL && self.block_depth > 0;
        let transaction = is_in_block.then(|| &mut **self.transaction.get_or_insert_default());
        let words = target.words(operand.index, SPECIAL, world)?;
        Ok((words, AccessState { log: &mut self.log, transaction }))
    }

    /// What an access to the output changes.
    pub(crate) fn access_state(&mut self) -> AccessState<'_> {
        let is_in_block = self.block_depth > 0;
        let transaction = is_in_block.then(|| &mut **self.transaction.get_or_insert_default());
        AccessState { log: &mut self.log, transaction }
    }

    /// The shared heap, together with what an access to it changes.
    #[inline(always)]
    pub(crate) fn begin_heap_access(&mut self) -> (Option<&SharedHeap>, AccessState<'_>) {
        let is_in_block = self.block_depth > 0;
        let transaction = is_in_block.then(|| &mut **self.transaction.get_or_insert_default());
        (self.shared_heap.as_deref(), AccessState { log: &mut self.log, transaction })
    }

    /// Drops the notes of its atomic block on objects that no longer exist.
    #[inline]
    pub(crate) fn forget_lost_cells(&mut self) {
        let (Some(heap), Some(transaction)) = (&self.shared_heap, &mut self.transaction) else {
            return;
        };
        if std::mem::take(&mut transaction.has_lost_cells) {
            let exists =
                |at: StampAddress| at.cell().is_none_or(|(object, _)| heap.find(object).is_some());
            transaction.claims.retain(exists);
        }
    }

    /// The stamp at an address, unless its object is freed or it comes from a forged history.
    #[inline]
    pub(crate) fn stamp_at<'a>(
        &'a self,
        at: StampAddress,
        world: &'a World,
    ) -> Option<StampRef<'a>> {
        if at == StampAddress::OUTPUT {
            return Some((&world.printer.stamp).into());
        } else if let Some((reference, cell)) = at.cell() {
            return self.object(reference)?.stamp_ref(cell);
        }
        self.environment().ancestor(at.generation)?.memory.at(at.address).map(StampRef::from)
    }

    /// The location at an address of its own memory.
    #[inline(always)]
    pub(crate) fn location(&self, address: WordAddress) -> Location {
        Location { owner: self.id.into(), address }
    }

    #[inline]
    fn owner_of(&self, location: Location) -> Option<&Process> {
        // Most shared variables are process 0's, and a deep process has a short way there.
        if location.owner == ProcessId::ROOT.into() {
            return Some(self.enclosing(GLOBAL).0);
        }
        self.lineage().find(|process| location.owner == process.id.into())
    }

    /// What a location of this process, of an ancestor or of the shared heap holds.
    #[inline]
    pub(crate) fn load(&self, location: Location) -> Option<i64> {
        if location.object().is_some() {
            return self.shared_heap.as_ref()?.load(location);
        }
        let memory = &self.owner_of(location)?.memory;
        memory.at(location.address).map(|_| memory.load(location.address))
    }

    /// The location that an instruction of the running frame addresses, and the index if it is an
    /// element. That is not range-checked.
    #[inline(always)]
    pub(crate) fn locate(
        &self,
        address: Address,
        operands: Operands,
        bytecode: &Bytecode,
    ) -> Option<(Location, Option<i64>)> {
        let scalar = |(owner, base): (&Process, u32), slot| {
            (owner.location(WordAddress::of_slot(base, slot)), None)
        };
        let element = |(owner, base): (&Process, u32), slot, index: i64| {
            let first = owner.memory.get(base, slot);
            (owner.location(WordAddress(first.wrapping_add(index))), Some(index))
        };
        let running = (self, self.memory.base());
        let index = |slot| operands.index(slot, &self.memory);
        let on_heap = || {
            let HeapOperand { object, part } = self.heap_operand(address, operands, bytecode)?;
            let index = if let Part::Element(index) = part { Some(index) } else { None };
            Some((part.of(object, bytecode).ok()?, index))
        };
        Some(match address {
            Address::Slot { slot } => scalar(running, slot),
            Address::Item { address, index: slot, .. } => element(running, address, index(slot)),
            Address::Outer { hops, at } => scalar(self.enclosing(hops), at),
            Address::OuterItem { hops, at, index: slot } => {
                element(self.enclosing(hops), at, index(slot))
            }
            // These two are ROOPL++'s, whose words have a tag in the lowest bit.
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
                let Ok(target) = self.target(hops, var, bytecode) else { return on_heap() };
                let index = target.variable.array.then(|| index(slot));
                let address = target.address(index.unwrap_or(0));
                (target.ancestor.unwrap_or(self).location(address), index)
            }
            Address::Field { .. }
            | Address::HeapElement { .. }
            | Address::Length { .. }
            | Address::Channel { .. }
            | Address::Whole { .. } => return on_heap(),
            Address::Output => (Location::OUTPUT, None),
            Address::Nowhere => return None,
        })
    }

    /// The shared access that the instruction at `pc` of the running frame makes, if it makes one.
    #[inline]
    pub(crate) fn shared_access(
        &self,
        pc: Pc,
        operands: Operands,
        bytecode: &Bytecode,
    ) -> Option<Access> {
        let StaticAccess { kind, address } = bytecode.code.get(pc as usize)?.access()?;
        let (location, element) = match address {
            Address::Variable { hops, var, index: slot }
                if let Ok(target) = self.target(hops, var, bytecode) =>
            {
                let owner = target.ancestor.filter(|_| target.variable.shared)?;
                let index =
                    if target.variable.array { operands.index(slot, &self.memory) } else { 0 };
                let element = Element { var: target.var, base: target.base, index };
                (owner.location(target.address(index)), Some(element))
            }
            _ if self.is_root() => return None,
            Address::Output => (Location::OUTPUT, None),
            _ => {
                let HeapOperand { object, part } =
                    self.heap_operand(address, operands, bytecode)?;
                (part.of(object, bytecode).ok()?, None)
            }
        };
        let is_atomic = self.block_depth > 0 || kind.is_atomic();
        Some(Access { kind, location, is_atomic, pc, element })
    }

    /// The variable or element of an access by this process. The output has no name.
    pub(crate) fn access_name(&self, access: &Access, bytecode: &Bytecode) -> String {
        let Some(Element { var, base, index }) = access.element else {
            return access.location.heap_name(bytecode).unwrap_or_default();
        };
        let variable = &bytecode.variables[var as usize];
        self.environment().in_frame(self.owner_of(access.location), base, var, variable).name(index)
    }

    /// The name of the single value that a `ref` parameter stands for.
    pub(super) fn referent_name(&self, hops: u32, var: u32, bytecode: &Bytecode) -> Option<String> {
        let Some(slots) = self.heap_reference(hops, var, bytecode) else {
            return self.target(hops, var, bytecode).ok().map(|target| target.name(target.prefix));
        };
        let HeapOperand { object, part } = HeapOperand::referred_to(slots);
        part.of(object, bytecode).ok()?.heap_name(bytecode)
    }

    /// The variable or element that the instruction at `pc` of the running frame accesses, as the
    /// user knows it. `index` is the flat index, if there is one.
    pub(crate) fn subject_name(&self, pc: Pc, index: Option<i64>, bytecode: &Bytecode) -> String {
        let own_array = |slot: Slot| {
            bytecode.scopes_at(pc).find_map(|entered| match entered {
                Entered::Variable(var) if bytecode.variables[var as usize].slot == slot => {
                    Some(var)
                }
                _ => None,
            })
        };
        let variable = match bytecode.code[pc as usize].access().map(|access| access.address) {
            Some(Address::Variable { hops, var, .. }) => Some((hops, var)),
            Some(Address::Item { address, .. }) => own_array(address).map(|var| (0, var)),
            Some(Address::OuterItem { hops, .. }) => bytecode.site(pc).outer.map(|var| (hops, var)),
            Some(_) => None,
            // A variable that is being freed is the innermost in scope.
            None => match bytecode.scopes_at(pc).next() {
                Some(Entered::Variable(var)) if index.is_some() => Some((0, var)),
                _ => None,
            },
        };
        match (variable.and_then(|(hops, var)| self.target(hops, var, bytecode).ok()), index) {
            (Some(target), index) => target.name(index.unwrap_or(0)),
            (None, Some(index)) => format!("{}[{index}]", bytecode.subject(pc)),
            (None, None) => bytecode.subject(pc).into(),
        }
    }

    /// The cell that a process is blocked at, and what it has to sleep until. There is none if that
    /// wait is over, or if the process waits for an atomic block to get through.
    pub(crate) fn obstacle(&self, world: &World) -> Option<WaitKey> {
        // A word that is always 0 stands in for a value or a stamp that is not kept.
        let zero = world.printer.cell().value;
        let (cell, awaited) = match self.wait? {
            Wait::Variable { operand, awaited } => {
                let words = self.shared_words(operand, world).ok()?;
                (Cell { value: words.value, stamp: words.stamp.unwrap_or(zero) }, awaited)
            }
            Wait::Heap { operand, awaited, is_send } => {
                let cell = self.heap_cell(operand, world.bytecode).ok()?;
                let words = cell.awaited(is_send, awaited, world);
                // The words of an object that has just been freed say nothing, so that is looked at last.
                let must_wait = !words.offers(awaited) && cell.object.is_live();
                return must_wait.then(|| WaitKey::new(words.value, awaited));
            }
            Wait::Turn { stamp, awaited } => match self.stamp_at(stamp, world) {
                Some(stamp) => (Cell { value: zero, stamp: stamp.word }, awaited),
                None => return stamp.cell().map(|(reference, _)| WaitKey::revival(reference)),
            },
            Wait::Block => return None,
        };
        let word = if awaited.is_turn() { cell.stamp } else { cell.value };
        (!cell.offers(awaited)).then(|| WaitKey::new(word, awaited))
    }

    /// The stamps of the cells that its last attempt at an atomic block depended on.
    pub(crate) fn watched_stamps<'a>(
        &'a self,
        world: &'a World,
    ) -> impl Iterator<Item = &'a AtomicI64> {
        let claims = self.transaction.iter().flat_map(|transaction| transaction.claims.all());
        claims.filter_map(|claim| Some(self.stamp_at(claim.address, world)?.word))
    }

    /// The turns that its replay of an atomic block has taken, and not yet passed on.
    pub(crate) fn withheld_turns<'a>(
        &'a self,
        world: &'a World,
    ) -> impl Iterator<Item = (Cell<'a>, Turn)> {
        let claims = self.transaction.iter().flat_map(|transaction| transaction.claims.all());
        // The block may have freed some of the cells.
        let with_stamps =
            claims.filter_map(|claim| Some((claim, self.stamp_at(claim.address, world)?.word)));
        with_stamps.flat_map(|(claim, stamp)| {
            claim.net_turns().map(move |turn| (Cell { value: stamp, stamp }, turn))
        })
    }

    /// Whether a blocked process should try again.
    pub(crate) fn is_wait_over(&self, world: &World) -> bool {
        match (self.wait, &self.transaction) {
            (Some(Wait::Block), Some(transaction)) => {
                transaction.claims.is_outdated(|address| self.stamp_at(address, world))
            }
            _ => self.obstacle(world).is_none(),
        }
    }
}
