//! Backward execution.
#![allow(unsafe_code)]

use std::convert::Infallible;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use super::code::Code;
use super::registers::Registers;
use super::shared::{self, Undo};
use super::{Slice, Stop, allocator, print, variables};
use crate::bytecode::{GLOBAL, Inverse};
use crate::process::{Fault, Past, Process};
use crate::world::World;

#[inline(always)]
fn restore<const STEP: bool>(new: i64, past: &mut Past, world: &World) -> i64 {
    let old = past.restore(new, world);
    if STEP {
        past.restored = Some((old, new));
    }
    old
}

#[inline(always)]
fn restore_word<const STEP: bool>(word: &AtomicI64, past: &mut Past, world: &World) {
    word.store(restore::<STEP>(word.load(Relaxed), past, world), Relaxed);
}

/// # Safety
/// The registers must have been loaded with code and a process of the same bytecode.
#[inline(always)]
unsafe fn execute<const STEP: bool>(r: &mut Registers<Inverse>) -> Result<Infallible, Stop> {
    loop {
        // SAFETY: slots and jumps are the operands of verified code.
        unsafe {
            'op: {
                match *r.op() {
                    Inverse::Nop => {}
                    Inverse::Finish => return Err(Stop::Finished),
                    Inverse::Merge => return Err(Stop::Fork),
                    Inverse::Store { x } => {
                        let old = restore::<STEP>(r.get(x), &mut r.process.past, r.world);
                        r.set(x, old);
                    }
                    Inverse::StoreOuter { hops, at } => {
                        restore_word::<STEP>(
                            r.process.memory.outer(hops, at),
                            &mut r.process.past,
                            r.world,
                        );
                    }
                    Inverse::StoreItem { array } => {
                        let index = r.process.past.recall_index(r.world);
                        match r.process.memory.item(r.get(array), r.get(array + 1), index) {
                            Ok(word) => restore_word::<STEP>(word, &mut r.process.past, r.world),
                            Err(fault) => return Err(r.process.fail(fault)),
                        }
                    }
                    Inverse::StoreOuterItem { hops, at } => {
                        let index = r.process.past.recall_index(r.world);
                        match r.process.memory.outer_item(hops, at, index) {
                            Ok(word) => restore_word::<STEP>(word, &mut r.process.past, r.world),
                            Err(fault) => return Err(r.process.fail(fault)),
                        }
                    }
                    Inverse::Alloc { x } => {
                        if r.get(x) != 0 {
                            return Err(r.process.fail(Fault::NotInitial(r.get(x))));
                        }
                    }
                    Inverse::Free { x } => {
                        let value = r.process.past.stack.pop(r.world);
                        r.set(x, value);
                    }
                    Inverse::AllocShared { var } => {
                        variables::unalloc_shared(r.process, var, r.world)?
                    }
                    Inverse::FreeShared { var } => {
                        variables::unfree_shared(r.process, var, r.world)
                    }
                    Inverse::AllocArray { var } => {
                        r.need_fuel()?;
                        variables::unalloc_array(r.process, var, r.world)?;
                        r.tick()?;
                    }
                    Inverse::FreeArray { var } => variables::unfree_array(r.process, var, r.world)?,
                    Inverse::Bind { x } => {
                        let value = r.get(x);
                        r.process.past.leave_trail(value);
                        if STEP {
                            r.process.past.restored = Some((0, value));
                        }
                    }
                    Inverse::Keep { t } | Inverse::LoopEnd { pass: t } => {
                        let value = r.process.past.recall(r.world);
                        r.set(t, value);
                    }
                    Inverse::Initial { var } => variables::uninitial(r.process, var, r.world),
                    Inverse::Read { d, hops, var } => {
                        let undo = Undo::Read(r.get(d));
                        shared::undo(r.process, r.slice, hops, var, undo)?;
                    }
                    Inverse::Write { hops, var } => {
                        shared::undo(r.process, r.slice, hops, var, Undo::Write)?
                    }
                    Inverse::Lock { hops, var } => {
                        shared::undo(r.process, r.slice, hops, var, Undo::Lock)?
                    }
                    Inverse::Print => print::unprint(r.process, r.slice)?,
                    Inverse::Label { from } => break 'op r.jump(from),
                    Inverse::Join { ways, count } => {
                        let way = (r.process.past.recall(r.world) as u64).wrapping_sub(1);
                        if way >= count.into() {
                            return Err(r
                                .process
                                .fail(Fault::Damaged("a label has no such way in")));
                        }
                        break 'op r.jump(r.code.ways[ways as usize + way as usize]);
                    }
                    Inverse::Loop { pass, from } => {
                        if r.get(pass) > 1 {
                            r.tick()?;
                            r.set(pass, r.get(pass) - 1);
                            break 'op r.jump(from);
                        }
                    }
                    Inverse::Count { counter, step, from } => {
                        let (now, first) = (r.get(counter), r.get(counter + 1));
                        if now != first {
                            r.tick()?;
                            r.set(
                                counter,
                                if now > first {
                                    now.wrapping_sub(step)
                                } else {
                                    now.wrapping_add(step)
                                },
                            );
                            break 'op r.jump(from);
                        }
                    }
                    Inverse::CountEnd { counter } => r.set(counter, r.get(counter + 2)),
                    Inverse::Resume { exit, offset, size, hops, site } => {
                        r.push_frame(site, offset, size, hops)?;
                        break 'op r.jump(exit);
                    }
                    Inverse::Put { p, offset } => match r.process.memory.cell(r.get(p), offset) {
                        Ok(word) => restore_word::<STEP>(word, &mut r.process.past, r.world),
                        Err(fault) => return Err(r.process.fail(fault)),
                    },
                    Inverse::PutItem { a } => {
                        let index = r.process.past.recall_index(r.world);
                        let memory = &r.process.memory;
                        match memory.element(r.get(a), index).and_then(|p| memory.cell(p, 0)) {
                            Ok(word) => restore_word::<STEP>(word, &mut r.process.past, r.world),
                            Err(fault) => return Err(r.process.fail(fault)),
                        }
                    }
                    Inverse::Refer { v, change } => r.process.memory.refer(r.get(v), -change),
                    Inverse::New { d } => {
                        r.tick()?;
                        let reference = r.get(d);
                        allocator::unnew(r.process, reference, r.world)?;
                    }
                    Inverse::Delete { v } => {
                        let reference = r.get(v);
                        allocator::undelete(r.process, reference, r.world)?;
                    }
                    Inverse::InitialFields { o } => {
                        variables::report_fields(r.process, r.get(o), r.world)
                    }
                    Inverse::Reinvoke { offset, selector, site } => {
                        let object = r.get(offset);
                        let method =
                            r.check(r.process.memory.method(object, selector, r.world.bytecode))?;
                        r.push_frame(site, offset, method.size, GLOBAL)?;
                        r.process.memory.refer(object, 1);
                        break 'op r.jump_to_position(method.exit);
                    }
                    Inverse::Method => {
                        r.tick()?;
                        r.process.memory.refer(r.get(0), -1);
                        let site = r.pop_frame();
                        break 'op r.jump_to_position(site);
                    }
                    Inverse::Routine => {
                        r.tick()?;
                        let site = r.pop_frame();
                        break 'op r.jump_to_position(site);
                    }
                }
                r.advance();
            }
        }
        if STEP {
            return Err(Stop::Stepped);
        }
    }
}

#[inline(never)]
pub(super) fn run<const STEP: bool>(
    code: &Code<Inverse>,
    process: &mut Process,
    slice: &mut Slice,
) -> Stop {
    let mut registers = Registers::load(code, process, slice);
    // SAFETY: an engine is only given processes of its own bytecode.
    let Err(stop) = unsafe { execute::<STEP>(&mut registers) };
    registers.save();
    stop
}
