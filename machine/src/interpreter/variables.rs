//! Allocates and frees arrays and shared variables, and sets and reports the outermost variables.
//!
//! A function whose name starts with `un` is the inverse of its namesake. Freeing saves the words
//! on the history stack. Undoing an allocation checks that the words are back at 0.

use std::collections::HashMap;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use super::slice::Stop;
use crate::bytecode::{Slot, Variable};
use crate::memory::{Datum, Fault, Memory};
use crate::process::{Mode, OVERSIZED, Process, World};

fn variable<'w>(var: u32, world: &World<'w>) -> &'w Variable {
    &world.bytecode.variables[var as usize]
}

/// The words that a variable takes in the running frame.
fn slots<'m>(memory: &'m Memory, variable: &Variable) -> &'m [AtomicI64] {
    &memory.stack()[(memory.base() + variable.slot) as usize..][..variable.width() as usize]
}

fn check_zero(words: &[AtomicI64]) -> Result<(), Fault> {
    for word in words {
        let value = word.load(Relaxed);
        if value != 0 {
            return Err(Fault::NotInitial(value));
        }
    }
    Ok(())
}

pub(super) fn alloc_shared(process: &mut Process, var: u32, world: &World) {
    for word in slots(&process.memory, variable(var, world)) {
        word.store(0, Relaxed);
    }
}

pub(super) fn unalloc_shared(process: &mut Process, var: u32, world: &World) -> Result<(), Stop> {
    let words = slots(&process.memory, variable(var, world));
    check_zero(words).map_err(|fault| process.fail(fault))
}

pub(super) fn free_shared(process: &mut Process, var: u32, world: &World) {
    for word in slots(&process.memory, variable(var, world)) {
        process.log.stack.push(word.load(Relaxed), world);
    }
}

pub(super) fn unfree_shared(process: &mut Process, var: u32, world: &World) {
    for word in slots(&process.memory, variable(var, world)).iter().rev() {
        word.store(process.log.stack.pop(world), Relaxed);
    }
}

/// Puts a zeroed array on top of the heap, and returns its address. Blocks nest, so arrays come
/// and go as on a stack.
fn push_array(memory: &mut Memory, var: u32, length: u64, world: &World) -> Result<usize, Fault> {
    let variable = variable(var, world);
    // The stamps come last, and a run that notes no turns needs them only for atomic blocks.
    let omits_stamps = variable.shared && !variable.guarded && world.mode == Mode::Plain;
    let words_per_element = variable.words() - u32::from(omits_stamps);
    let words = length.saturating_mul(words_per_element.into());
    let address = memory.grow_heap(words, &world.budgets)?;
    memory.set(memory.base(), variable.slot, address as i64);
    memory.set(memory.base(), variable.slot + 1, length as i64);
    Ok(address)
}

/// Where the topmost array starts. A damaged history cannot put it past the end of the heap.
fn array_start(memory: &Memory, var: u32, world: &World) -> usize {
    let array = memory.array(memory.base(), variable(var, world));
    (array.address as usize).min(memory.heap.len())
}

/// Stops if the run has been halted. One large array can take as long as a whole slice of other
/// ticks, so the check at the end of the slice would come too late.
pub(super) fn stop_if_halted(process: &Process, world: &World) -> Result<(), Stop> {
    if world.poll() && !process.is_testing_invariants { Err(Stop::Halted) } else { Ok(()) }
}

pub(super) fn alloc_array(
    process: &mut Process,
    var: u32,
    length: u64,
    world: &World,
) -> Result<(), Stop> {
    stop_if_halted(process, world)?;
    push_array(&mut process.memory, var, length, world).map_err(|fault| process.fail(fault))?;
    Ok(())
}

/// The lengths of the dimensions of a new array of arrays, which are in the slots from `first` on.
fn lengths<'a>(
    memory: &'a Memory,
    variable: &Variable,
    first: Slot,
) -> impl Iterator<Item = i64> + use<'a> {
    (first..first + variable.dimensions).map(|slot| memory.slot(slot))
}

pub(super) fn check_lengths(
    process: &Process,
    var: u32,
    first: Slot,
    world: &World,
) -> Result<(), Fault> {
    let mut rows = 1u64;
    for length in lengths(&process.memory, variable(var, world), first) {
        // Empty rows take no words, but they do in a result.
        if rows > world.limits().memory / size_of::<Datum>() as u64 {
            return Err(Fault::Limit(world.budgets.memory_limit()));
        }
        rows = rows.saturating_mul(u64::try_from(length).map_err(|_| Fault::Length(length))?);
    }
    Ok(())
}

pub(super) fn alloc_grid(
    process: &mut Process,
    var: u32,
    first: Slot,
    world: &World,
) -> Result<(), Stop> {
    let variable = variable(var, world);
    let lengths: Vec<i64> = lengths(&process.memory, variable, first).collect();
    let elements =
        lengths.iter().fold(1, |product: u64, length| product.saturating_mul(*length as u64));
    alloc_array(process, var, elements, world)?;
    for (slot, length) in slots(&process.memory, variable)[2..].iter().zip(lengths) {
        slot.store(length, Relaxed);
    }
    Ok(())
}

/// Adds to each element of the topmost array. Filling a new one in this way is undone by the
/// opposite amount, which leaves a wrong element for the check that follows.
pub(super) fn add_to_elements(process: &mut Process, var: u32, amount: i64, world: &World) {
    let memory = &mut process.memory;
    let length = memory.array(memory.base(), variable(var, world)).length as usize;
    let start = array_start(memory, var, world);
    for word in memory.heap[start..].iter_mut().take(length) {
        *word.get_mut() = word.get_mut().wrapping_add(amount);
    }
}

pub(super) fn unalloc_array(process: &mut Process, var: u32, world: &World) -> Result<(), Stop> {
    let address = array_start(&process.memory, var, world);
    check_zero(&process.memory.heap[address..]).map_err(|fault| process.fail(fault))?;
    process.memory.shrink_heap(address, &world.budgets);
    Ok(())
}

pub(super) fn free_array(process: &mut Process, var: u32, world: &World) {
    let logs = process.logs(world);
    let memory = &mut process.memory;
    let address = array_start(memory, var, world);
    if logs {
        for length in &slots(memory, variable(var, world))[2..] {
            process.log.push_value(length.load(Relaxed), world);
        }
        for word in memory.heap[address..].iter().rev() {
            process.log.stack.push(word.load(Relaxed), world);
        }
        let length = memory.array(memory.base(), variable(var, world)).length;
        process.log.push_value(length, world);
    }
    memory.shrink_heap(address, &world.budgets);
}

pub(super) fn unfree_array(process: &mut Process, var: u32, world: &World) -> Result<(), Stop> {
    // An attempt must be undone even when the run is halting.
    if !process.is_in_attempt() {
        stop_if_halted(process, world)?;
    }
    let Some(length) = process.log.pop_count(world) else {
        return Err(process.fail(OVERSIZED));
    };
    let address =
        push_array(&mut process.memory, var, length, world).map_err(|fault| process.fail(fault))?;
    for word in &mut process.memory.heap[address..] {
        *word.get_mut() = process.log.stack.pop(world);
    }
    for length in slots(&process.memory, variable(var, world))[2..].iter().rev() {
        length.store(process.log.pop_value(world), Relaxed);
    }
    Ok(())
}

/// Notes the value of an outermost variable as a result of the run.
pub(super) fn report(process: &Process, var: u32, world: &World) {
    let memory = &process.memory;
    let variable = variable(var, world);
    let datum = if variable.array {
        let length = memory.array(memory.base(), variable).length as usize;
        let items = memory.heap[array_start(memory, var, world)..].iter().take(length);
        let lengths = slots(memory, variable)[2..].iter().map(|length| length.load(Relaxed));
        let elements = items.map(|word| word.load(Relaxed)).collect();
        Datum::array(elements, &lengths.collect::<Vec<_>>(), world.limits().memory)
    } else {
        Datum::Number(memory.slot(variable.slot))
    };
    let datum = match &process.shared_heap {
        Some(heap) if variable.holds_references => {
            heap.expand(datum, world.bytecode, world.limits().memory)
        }
        _ => datum,
    };
    world.results.lock().insert(var, (variable.name.clone(), datum));
}

/// Notes the fields of the main object as the results of the run.
pub(super) fn report_fields(process: &Process, object: i64, world: &World) {
    let memory = &process.memory;
    let bytecode = world.bytecode;
    let layout = memory.shape(object).class(bytecode).map_or(&[][..], |class| &class.fields);
    let names = layout.iter().map(|name| &bytecode.names[*name as usize]);
    let words = memory.cells(object, bytecode).unwrap_or_default();
    let word_by_name: HashMap<_, _> = names.zip(words).collect();
    // Fields are laid out in any order, but are reported in the order of the source.
    let fields = bytecode.inputs.iter().filter_map(|name| {
        let word = word_by_name.get(name)?.load(Relaxed);
        Some((name.clone(), memory.contents(word, bytecode)))
    });
    world.results.lock().extend((0..).zip(fields));
}

/// Gives an outermost variable its initial value. The run starts from that value, so no old one is
/// saved.
pub(super) fn initial(process: &mut Process, var: u32, value: i64, world: &World) {
    let variable = variable(var, world);
    if !variable.array {
        slots(&process.memory, variable)[0].store(value, Relaxed);
        process.log.vouch_for(value);
    }
}

/// Reports the value that a backward run has arrived at, and clears the variable.
pub(super) fn uninitial(process: &mut Process, var: u32, world: &World) {
    report(process, var, world);
    let variable = variable(var, world);
    if !variable.array {
        let value = slots(&process.memory, variable)[0].swap(0, Relaxed);
        process.log.unvouch(value);
    }
}
