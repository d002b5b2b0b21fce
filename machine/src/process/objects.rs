//! From an instruction's operands to the parts of objects on the shared heap that they name.

use std::sync::atomic::AtomicI64;

use super::state::{HeapOperand, Operands, Process};
use super::world::World;
use crate::bytecode::{Address, Bytecode, ELEMENT_TARGET, FIELD_TARGET, Pc};
use crate::memory::{
    Awaited, Cell, Channel, Fault, Location, Object, Part, Reference, SharedHeap, StampAddress,
    StampRef,
};

/// A cell of an object that exists.
#[derive(Clone, Copy)]
pub(crate) struct HeapCell<'h> {
    pub(crate) object: Object<'h>,
    pub(crate) index: usize,
}

impl<'h> HeapCell<'h> {
    /// Finds the cell at `location`, which `operand` names. The whole of an object is its first cell.
    #[inline(always)]
    pub(crate) fn find(
        heap: Option<&'h SharedHeap>,
        location: Location,
        operand: HeapOperand,
    ) -> Result<HeapCell<'h>, Fault> {
        let object = location.object().and_then(|reference| heap?.find(reference));
        let object = object.ok_or(Fault::Freed(operand.object))?;
        let index = location.address.0.max(0);
        match operand.part {
            Part::Element(wanted) if object.get(index).is_none() => {
                Err(Fault::Index { index: wanted, length: object.cells() as i64 - 1 })
            }
            _ => Ok(HeapCell { object, index: index as usize }),
        }
    }

    #[inline(always)]
    pub(crate) fn value(&self) -> &'h AtomicI64 {
        self.object.value(self.index)
    }

    /// The stamp on which a process other than process 0 takes its turns here.
    #[inline(always)]
    pub(crate) fn stamp(&self, world: &'h World) -> (StampRef<'h>, StampAddress) {
        match self.object.stamp_ref(self.index) {
            Some(stamp) if !world.bytecode.orders_heap_with_output() => {
                (stamp, StampAddress::of_cell(self.object.reference, self.index))
            }
            _ => ((&world.printer.stamp).into(), StampAddress::OUTPUT),
        }
    }

    /// The cell with the word that decides whether a wait for `awaited` is over.
    pub(crate) fn awaited(&self, is_send: bool, awaited: Awaited, world: &'h World) -> Cell<'h> {
        let value = match awaited {
            Awaited::Other(_) => Channel(self.object).sender(),
            _ if is_send => Channel(self.object).space(),
            _ => self.value(),
        };
        Cell { value, stamp: self.stamp(world).0.word }
    }
}

impl Process {
    /// The object, if it exists.
    #[inline(always)]
    pub(crate) fn object(&self, reference: Reference) -> Option<Object<'_>> {
        self.shared_heap.as_ref()?.find(reference)
    }

    #[inline(always)]
    pub(crate) fn heap_cell(
        &self,
        operand: HeapOperand,
        bytecode: &Bytecode,
    ) -> Result<HeapCell<'_>, Fault> {
        let location = operand.part.of(operand.object, bytecode)?;
        HeapCell::find(self.shared_heap.as_deref(), location, operand)
    }

    /// The three slots of a `ref` parameter, if it stands for a place on the shared heap.
    #[inline]
    pub(crate) fn heap_reference(
        &self,
        hops: u32,
        var: u32,
        bytecode: &Bytecode,
    ) -> Option<[i64; 3]> {
        let variable = &bytecode.variables[var as usize];
        if !variable.by_reference {
            return None;
        }
        let (owner, base) = self.enclosing(hops);
        owner.heap_reference_at(base, variable.slot)
    }

    /// The same, for the parameter at `slot` of one of the process's own frames.
    #[inline]
    pub(super) fn heap_reference_at(&self, base: u32, slot: u32) -> Option<[i64; 3]> {
        let slots = [0, 1, 2].map(|offset| self.memory.get(base, slot + offset));
        matches!(slots[2], FIELD_TARGET | ELEMENT_TARGET).then_some(slots)
    }

    /// The part of the shared heap that an address of the running frame names, if it names one.
    #[inline]
    pub(crate) fn heap_operand(
        &self,
        address: Address,
        operands: Operands,
        bytecode: &Bytecode,
    ) -> Option<HeapOperand> {
        let (object, part) = match address {
            Address::Field { object, name } => (object, Part::Field(name)),
            Address::HeapElement { object, index } => {
                (object, Part::Element(operands.index(index, &self.memory)))
            }
            Address::Length { object } => (object, Part::Length),
            Address::Channel { object } => (object, Part::Channel),
            Address::Whole { object } => (object, Part::Whole),
            Address::Variable { hops, var, .. } => {
                return self.heap_reference(hops, var, bytecode).map(HeapOperand::referred_to);
            }
            _ => return None,
        };
        Some(HeapOperand { object: operands.object(object, &self.memory), part })
    }

    /// The position at which its attempt has freed an object, if it has.
    #[cold]
    pub(crate) fn unfinished_free(&self, word: i64) -> Option<Pc> {
        let freed = &self.transaction.as_ref()?.freed;
        freed.iter().find(|(reference, _)| reference.word() == word).map(|(_, site)| *site)
    }

    /// Why the access to the shared heap that it stands in front of cannot be made now.
    pub(crate) fn heap_fault(&self, bytecode: &Bytecode) -> Option<Fault> {
        let address = bytecode.code.get(self.pc as usize)?.access()?.address;
        self.heap_cell(self.heap_operand(address, Operands::InFrame, bytecode)?, bytecode).err()
    }
}
