//! The birth and death of arrays, of shared variables and of the outermost variables, each with
//! its inverse.

use std::collections::HashMap;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use super::slice::Stop;
use crate::bytecode::Variable;
use crate::memory::{Datum, Fault, Memory};
use crate::process::{Mode, OVERSIZED, Process, World};

fn variable<'w>(var: u32, world: &World<'w>) -> &'w Variable {
    &world.bytecode.variables[var as usize]
}

fn slots<'m>(memory: &'m Memory, variable: &Variable) -> &'m [AtomicI64] {
    &memory.stack()[(memory.base() + variable.slot) as usize..][..variable.width() as usize]
}

fn check_zero(words: &[AtomicI64]) -> Result<(), Fault> {
    let mut values = words.iter().map(|word| word.load(Relaxed));
    values.find(|value| *value != 0).map_or(Ok(()), |value| Err(Fault::NotInitial(value)))
}

pub(super) fn alloc_shared(process: &mut Process, var: u32, world: &World) {
    slots(&process.memory, variable(var, world)).iter().for_each(|word| word.store(0, Relaxed));
}

pub(super) fn unalloc_shared(process: &mut Process, var: u32, world: &World) -> Result<(), Stop> {
    check_zero(slots(&process.memory, variable(var, world))).map_err(|fault| process.fail(fault))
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

/// Puts a zeroed array on top of the heap. Blocks nest, so arrays come and go as on a stack.
fn place_array(memory: &mut Memory, var: u32, length: u64, world: &World) -> Result<usize, Fault> {
    let variable = variable(var, world);
    // The stamps come last, and a run that notes no turns does without them.
    let words = variable.words() - u32::from(variable.shared && world.mode == Mode::Plain);
    let address = memory.grow_heap(length.saturating_mul(words.into()), &world.budgets)?;
    memory.set(memory.base(), variable.slot, address as i64);
    memory.set(memory.base(), variable.slot + 1, length as i64);
    Ok(address)
}

/// Where the topmost array starts.
fn address(memory: &Memory, var: u32, world: &World) -> usize {
    (memory.array(memory.base(), variable(var, world)).address as usize).min(memory.heap.len())
}

/// One large array can take as long as a whole slice of other ticks.
fn poll(world: &World) -> Result<(), Stop> {
    if world.poll() { Err(Stop::Halted) } else { Ok(()) }
}

pub(super) fn alloc_array(
    process: &mut Process,
    var: u32,
    length: u64,
    world: &World,
) -> Result<(), Stop> {
    poll(world)?;
    place_array(&mut process.memory, var, length, world)
        .map(drop)
        .map_err(|fault| process.fail(fault))
}

pub(super) fn unalloc_array(process: &mut Process, var: u32, world: &World) -> Result<(), Stop> {
    let address = address(&process.memory, var, world);
    check_zero(&process.memory.heap[address..]).map_err(|fault| process.fail(fault))?;
    process.memory.shrink_heap(address, &world.budgets);
    Ok(())
}

pub(super) fn free_array(process: &mut Process, var: u32, world: &World) {
    let memory = &mut process.memory;
    let address = address(memory, var, world);
    if world.mode.logs() {
        for word in memory.heap[address..].iter().rev() {
            process.log.stack.push(word.load(Relaxed), world);
        }
        process.log.push_value(memory.array(memory.base(), variable(var, world)).length, world);
    }
    memory.shrink_heap(address, &world.budgets);
}

pub(super) fn unfree_array(process: &mut Process, var: u32, world: &World) -> Result<(), Stop> {
    poll(world)?;
    let length = process.log.pop_count(world).ok_or(OVERSIZED);
    let placed = length.and_then(|length| place_array(&mut process.memory, var, length, world));
    let address = placed.map_err(|fault| process.fail(fault))?;
    for word in &mut process.memory.heap[address..] {
        *word.get_mut() = process.log.stack.pop(world);
    }
    Ok(())
}

/// Notes the value of an outermost variable as a result of the run.
pub(super) fn report(process: &Process, var: u32, world: &World) {
    let (memory, variable) = (&process.memory, variable(var, world));
    let datum = if variable.array {
        let length = memory.array(memory.base(), variable).length as usize;
        let items = memory.heap[address(memory, var, world)..].iter().take(length);
        Datum::Numbers(items.map(|word| word.load(Relaxed)).collect())
    } else {
        Datum::Number(memory.slot(variable.slot))
    };
    world.results.lock().insert(var, (variable.name.clone(), datum));
}

/// Notes the fields of the main object as the results of the run.
pub(super) fn report_fields(process: &Process, object: i64, world: &World) {
    let (memory, bytecode) = (&process.memory, world.bytecode);
    let names = memory.shape(object).class(bytecode).map_or(&[][..], |class| &class.fields);
    let names = names.iter().map(|name| &bytecode.names[*name as usize]);
    let cells: HashMap<_, _> =
        names.zip(memory.cells(object, bytecode).unwrap_or_default()).collect();
    // They are laid out in any order, but reported in that of the source.
    let fields = bytecode.inputs.iter().filter_map(|name| {
        Some((name.clone(), memory.contents(cells.get(name)?.load(Relaxed), bytecode)))
    });
    world.results.lock().extend((0..).zip(fields));
}

/// Gives an outermost variable its initial value. This is no store: the run starts from it.
pub(super) fn initial(process: &mut Process, var: u32, value: i64, world: &World) {
    let variable = variable(var, world);
    if !variable.array {
        slots(&process.memory, variable)[0].store(value, Relaxed);
        process.log.add_to_checksum(value);
    }
}

pub(super) fn uninitial(process: &mut Process, var: u32, world: &World) {
    report(process, var, world);
    let variable = variable(var, world);
    if !variable.array {
        process.log.take_from_checksum(slots(&process.memory, variable)[0].swap(0, Relaxed));
    }
}
