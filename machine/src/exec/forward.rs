//! Forward execution, plain or recording.
#![allow(unsafe_code)]

use std::convert::Infallible;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use super::code::Code;
use super::registers::Registers;
use super::shared::{self, Effect};
use super::{Slice, Stop, allocator, print, variables};
use crate::bytecode::{GLOBAL, Instr, Slot, Target, Value};
use crate::process::objects::{Shape, integer, pointer};
use crate::process::{Fault, Past, Process, Shared};
use crate::world::World;

#[inline(always)]
fn div(a: i64, b: i64) -> Result<i64, Fault> {
    if b == 0 { Err(Fault::DivisionByZero) } else { Ok(a.wrapping_div(b)) }
}

#[inline(always)]
fn rem(a: i64, b: i64) -> Result<i64, Fault> {
    if b == 0 { Err(Fault::DivisionByZero) } else { Ok(a.wrapping_rem(b)) }
}

#[inline(always)]
fn store<const RECORD: bool>(word: &AtomicI64, new: i64, past: &mut Past, world: &World) {
    if RECORD {
        past.overwrite(word.load(Relaxed), new, world);
    }
    word.store(new, Relaxed);
}

/// Defines the operations, one for each mode of each operand, and their loop.
macro_rules! operations {
    (
        $r:ident, $record:ident;
        binary { $($binary:ident $ts:ident $tk:ident $vs:ident $vk:ident $f:expr;)* }
        tests { $($test:ident $js:ident $jk:ident $compare:tt;)* }
        others { $($other:ident { $($field:ident: $type:ty),* } => $body:expr,)* }
    ) => {
        #[derive(Clone, Copy, Debug)]
        pub(crate) enum Op {
            Nop,
            Finish,
            Move { d: Slot, v: Slot },
            MoveK { d: Slot, v: i64 },
            Store { x: Slot, v: Slot },
            StoreK { x: Slot, v: i64 },
            Initial { var: u32, v: Slot },
            InitialK { var: u32, v: i64 },
            $($ts { d: Slot, a: Slot, b: Slot }, $tk { d: Slot, a: Slot, b: i64 },
              $vs { d: Slot, a: Slot, b: Slot }, $vk { d: Slot, a: Slot, b: i64 },)*
            $($js { a: Slot, b: Slot, to: u32, way: u32 }, $jk { a: Slot, b: i64, to: u32, way: u32 },)*
            $($other { $($field: $type),* },)*
        }

        impl From<Instr> for Op {
            fn from(instr: Instr) -> Op {
                match instr {
                    Instr::Move { d, v: Value::Slot(v) } => Op::Move { d, v },
                    Instr::Move { d, v: Value::Const(v) } => Op::MoveK { d, v },
                    Instr::Store { x, v: Value::Slot(v) } => Op::Store { x, v },
                    Instr::Store { x, v: Value::Const(v) } => Op::StoreK { x, v },
                    Instr::Initial { var, v: Value::Slot(v) } => Op::Initial { var, v },
                    Instr::Initial { var, v: Value::Const(v) } => Op::InitialK { var, v },
                    $(Instr::$binary { d: Target::Temp(d), a, b: Value::Slot(b) } => Op::$ts { d, a, b },
                      Instr::$binary { d: Target::Temp(d), a, b: Value::Const(b) } => Op::$tk { d, a, b },
                      Instr::$binary { d: Target::Var(d), a, b: Value::Slot(b) } => Op::$vs { d, a, b },
                      Instr::$binary { d: Target::Var(d), a, b: Value::Const(b) } => Op::$vk { d, a, b },)*
                    $(Instr::$test { a, b: Value::Slot(b), to, way } => Op::$js { a, b, to, way },
                      Instr::$test { a, b: Value::Const(b), to, way } => Op::$jk { a, b, to, way },)*
                    $(Instr::$other { $($field,)* .. } => Op::$other { $($field),* },)*
                    _ => Op::Nop,
                }
            }
        }

        /// # Safety
        /// The registers must have been loaded with code and a process of the same bytecode.
        #[inline(always)]
        unsafe fn execute<const $record: bool, const STEP: bool>(
            $r: &mut Registers<Op>,
        ) -> Result<Infallible, Stop> {
            macro_rules! assign {
                ($x:expr, $v:expr) => {{
                    let new = $v;
                    if $record {
                        let old = $r.get($x);
                        $r.process.past.overwrite(old, new, $r.world);
                    }
                    $r.set($x, new);
                    $r.advance();
                }};
            }
            macro_rules! temp {
                ($x:expr, $v:expr) => {{
                    let new = $v;
                    $r.set($x, new);
                    $r.advance();
                }};
            }
            macro_rules! jump_if {
                ($taken:expr, $to:expr, $way:expr) => {
                    if $taken {
                        if $record && $way != 0 {
                            $r.process.past.keep($way.into(), $r.world);
                        }
                        $r.jump($to);
                    } else {
                        $r.advance();
                    }
                };
            }
            loop {
                // SAFETY: slots and jumps are the operands of verified code.
                unsafe {
                    match *$r.op() {
                        Op::Nop => $r.advance(),
                        Op::Finish => return Err(Stop::Finished),
                        Op::Move { d, v } => temp!(d, $r.get(v)),
                        Op::MoveK { d, v } => temp!(d, v),
                        Op::Store { x, v } => assign!(x, $r.get(v)),
                        Op::StoreK { x, v } => assign!(x, v),
                        Op::Initial { var, v } => {
                            let v = $r.get(v);
                            variables::initial($r.process, var, v, $r.world);
                            $r.advance();
                        }
                        Op::InitialK { var, v } => {
                            variables::initial($r.process, var, v, $r.world);
                            $r.advance();
                        }
                        $(Op::$ts { d, a, b } => temp!(d, $r.check($f($r.get(a), $r.get(b)))?),
                          Op::$tk { d, a, b } => temp!(d, $r.check($f($r.get(a), b))?),
                          Op::$vs { d, a, b } => assign!(d, $r.check($f($r.get(a), $r.get(b)))?),
                          Op::$vk { d, a, b } => assign!(d, $r.check($f($r.get(a), b))?),)*
                        $(Op::$js { a, b, to, way } => jump_if!($r.get(a) $compare $r.get(b), to, way),
                          Op::$jk { a, b, to, way } => jump_if!($r.get(a) $compare b, to, way),)*
                        $(Op::$other { $($field),* } => $body,)*
                    }
                }
                if STEP {
                    return Err(Stop::Stepped);
                }
            }
        }
    };
}

macro_rules! access {
    ($r:ident, $hops:ident, $var:ident, $i:ident, $effect:expr) => {{
        let (place, effect) = (Shared { hops: $hops, var: $var, index: $r.get($i) }, $effect);
        shared::access($r.process, $r.slice, place, effect)?
    }};
}

operations! {
    r, RECORD;
    binary {
        Add AddTS AddTK AddVS AddVK |a: i64, b| Ok(a.wrapping_add(b));
        Sub SubTS SubTK SubVS SubVK |a: i64, b| Ok(a.wrapping_sub(b));
        Mul MulTS MulTK MulVS MulVK |a: i64, b| Ok(a.wrapping_mul(b));
        Div DivTS DivTK DivVS DivVK div;
        Rem RemTS RemTK RemVS RemVK rem;
        And AndTS AndTK AndVS AndVK |a: i64, b: i64| Ok(a & b);
        Or OrTS OrTK OrVS OrVK |a: i64, b: i64| Ok(a | b);
        Xor XorTS XorTK XorVS XorVK |a: i64, b: i64| Ok(a ^ b);
        Shr ShrTS ShrTK ShrVS ShrVK |a: i64, b: i64| Ok(a.wrapping_shr(b as u32));
        Eq EqTS EqTK EqVS EqVK |a, b| Ok(i64::from(a == b));
        Ne NeTS NeTK NeVS NeVK |a, b| Ok(i64::from(a != b));
        Lt LtTS LtTK LtVS LtVK |a, b| Ok(i64::from(a < b));
        Le LeTS LeTK LeVS LeVK |a, b| Ok(i64::from(a <= b));
        Gt GtTS GtTK GtVS GtVK |a, b| Ok(i64::from(a > b));
        Ge GeTS GeTK GeVS GeVK |a, b| Ok(i64::from(a >= b));
    }
    tests {
        JumpEq JumpEqS JumpEqK ==;
        JumpNe JumpNeS JumpNeK !=;
        JumpLt JumpLtS JumpLtK <;
        JumpLe JumpLeS JumpLeK <=;
        JumpGt JumpGtS JumpGtK >;
        JumpGe JumpGeS JumpGeK >=;
    }
    others {
        LoadOuter { d: Slot, hops: u32, at: u32 } => temp!(d, r.process.memory.outer(hops, at).load(Relaxed)),
        LoadItem { d: Slot, array: Slot, i: Slot } => {
            let item = r.process.memory.item(r.get(array), r.get(array + 1), r.get(i));
            temp!(d, r.check(item.map(|word| word.load(Relaxed)))?)
        },
        LoadOuterItem { d: Slot, hops: u32, at: u32, i: Slot } => {
            let item = r.process.memory.outer_item(hops, at, r.get(i));
            temp!(d, r.check(item.map(|word| word.load(Relaxed)))?)
        },
        StoreOuter { hops: u32, at: u32, v: Slot } => {
            let new = r.get(v);
            store::<RECORD>(r.process.memory.outer(hops, at), new, &mut r.process.past, r.world);
            r.advance();
        },
        StoreItem { array: Slot, i: Slot, v: Slot } => {
            let (address, length, index, new) = (r.get(array), r.get(array + 1), r.get(i), r.get(v));
            match r.process.memory.item(address, length, index) {
                Ok(word) => store::<RECORD>(word, new, &mut r.process.past, r.world),
                Err(fault) => return Err(r.process.fail(fault)),
            }
            if RECORD {
                r.process.past.keep_index(index, r.world);
            }
            r.advance();
        },
        StoreOuterItem { hops: u32, at: u32, i: Slot, v: Slot } => {
            let (index, new) = (r.get(i), r.get(v));
            match r.process.memory.outer_item(hops, at, index) {
                Ok(word) => store::<RECORD>(word, new, &mut r.process.past, r.world),
                Err(fault) => return Err(r.process.fail(fault)),
            }
            if RECORD {
                r.process.past.keep_index(index, r.world);
            }
            r.advance();
        },
        Alloc { x: Slot } => temp!(x, 0),
        Free { x: Slot } => {
            let value = r.get(x);
            r.process.past.stack.push(value, r.world);
            r.advance();
        },
        AllocShared { var: u32 } => {
            variables::alloc_shared(r.process, var, r.world);
            r.advance();
        },
        FreeShared { var: u32 } => {
            variables::free_shared(r.process, var, r.world);
            r.advance();
        },
        AllocArray { var: u32, length: Slot } => {
            // An error comes before the tick, since a replay has no fuel for a tick not taken.
            let length = r.get(length);
            let length = r.check(u64::try_from(length).map_err(|_| Fault::Length(length)))?;
            r.need_fuel()?;
            variables::alloc_array(r.process, var, length, r.world)?;
            r.tick()?;
            r.advance();
        },
        FreeArray { var: u32 } => {
            variables::free_array(r.process, var, r.world);
            r.advance();
        },
        Bind { x: Slot } => {
            let value = r.get(x);
            r.process.past.enter_trail(value);
            r.advance();
        },
        Keep { t: Slot } => {
            let value = r.get(t);
            r.process.past.keep(value, r.world);
            r.advance();
        },
        Final { var: u32 } => {
            variables::report(r.process, var, r.world);
            r.advance();
        },
        Read { d: Slot, hops: u32, var: u32, i: Slot } => temp!(d, access!(r, hops, var, i, Effect::Read)),
        Write { hops: u32, var: u32, i: Slot, v: Slot } => {
            access!(r, hops, var, i, Effect::Write(r.get(v)));
            r.advance();
        },
        Lock { hops: u32, var: u32, i: Slot } => {
            access!(r, hops, var, i, Effect::Lock);
            r.advance();
        },
        Unlock { d: Slot, hops: u32, var: u32, i: Slot } => temp!(d, access!(r, hops, var, i, Effect::Unlock)),
        Wait { hops: u32, var: u32, i: Slot } => {
            access!(r, hops, var, i, Effect::Wait);
            r.advance();
        },
        Signal { hops: u32, var: u32, i: Slot } => {
            access!(r, hops, var, i, Effect::Signal);
            r.advance();
        },
        Print { text: u32 } => {
            print::print(r.process, r.slice, text)?;
            r.advance();
        },
        Fail { assertion: bool, text: u32 } => return Err(r.process.fail(Fault::Fail { assertion, text })),
        Jump { to: u32, way: u32 } => jump_if!(true, to, way),
        Join { way: u32 } => {
            r.process.past.keep(way.into(), r.world);
            r.advance();
        },
        Loop { pass: Slot } => temp!(pass, 1),
        Again { pass: Slot, to: u32 } => {
            r.tick()?;
            if RECORD {
                r.set(pass, r.get(pass) + 1);
            }
            r.jump(to);
        },
        LoopEnd { pass: Slot } => {
            let value = r.get(pass);
            r.process.past.keep(value, r.world);
            r.advance();
        },
        Count { counter: Slot } => temp!(counter, r.get(counter + 1)),
        Next { counter: Slot, step: i64, to: u32 } => {
            let (now, last) = (r.get(counter), r.get(counter + 2));
            if now == last {
                r.advance();
            } else {
                r.tick()?;
                r.set(counter, if now < last { now + step } else { now - step });
                r.jump(to);
            }
        },
        Call { entry: u32, offset: u32, size: u32, hops: u32, site: u32 } => {
            r.need_fuel()?;
            r.push_frame(site, offset, size, hops)?;
            r.tick()?;
            r.jump(entry);
        },
        ProcReturn {} => {
            let site = r.pop_frame();
            r.jump_to_position(site + 2);
        },
        FuncReturn {} => {
            let site = r.pop_frame();
            r.jump_to_position(site + 2);
        },
        Integer { a: Slot } => {
            r.check(integer(r.get(a)))?;
            r.advance();
        },
        Here { d: Slot, x: Slot } => temp!(d, pointer(!i64::from(r.process.memory.base() + x))),
        Deref { d: Slot, p: Slot, offset: u32 } => {
            temp!(d, r.check(r.process.memory.cell(r.get(p), offset).map(|word| word.load(Relaxed)))?)
        },
        DerefInt { d: Slot, p: Slot, offset: u32 } => {
            temp!(d, r.check(r.process.memory.cell(r.get(p), offset).and_then(|word| integer(word.load(Relaxed))))?)
        },
        Put { p: Slot, offset: u32, v: Slot } => {
            let new = r.get(v);
            match r.process.memory.cell(r.get(p), offset) {
                Ok(word) => store::<RECORD>(word, new, &mut r.process.past, r.world),
                Err(fault) => return Err(r.process.fail(fault)),
            }
            r.advance();
        },
        Member { d: Slot, o: Slot, name: u32 } => temp!(d, r.check(r.process.memory.member(r.get(o), name, r.world.bytecode))?),
        FindMember { d: Slot, o: Slot, name: u32 } => temp!(d, r.process.memory.member(r.get(o), name, r.world.bytecode).unwrap_or(0)),
        Length { d: Slot, a: Slot } => temp!(d, r.process.memory.shape(r.get(a)).length().unwrap_or(-1) << 1),
        Element { d: Slot, a: Slot, i: Slot } => temp!(d, r.check(r.process.memory.element(r.get(a), r.get(i)))?),
        Item { d: Slot, a: Slot, i: Slot } => {
            let memory = &r.process.memory;
            let word = memory.element(r.get(a), r.get(i)).and_then(|p| memory.cell(p, 0));
            temp!(d, r.check(word.map(|word| word.load(Relaxed)))?)
        },
        ItemInt { d: Slot, a: Slot, i: Slot } => {
            let memory = &r.process.memory;
            let word = memory.element(r.get(a), r.get(i)).and_then(|p| memory.cell(p, 0));
            let (word, index) = (word.map(|word| word.load(Relaxed)), r.get(i));
            temp!(d, r.check(word.and_then(|word| integer(word).map_err(|_| Fault::ElementNotInteger { index, word })))?)
        },
        PutItem { a: Slot, i: Slot, v: Slot } => {
            let (memory, index, new) = (&r.process.memory, r.get(i), r.get(v));
            match memory.element(r.get(a), index).and_then(|p| memory.cell(p, 0)) {
                Ok(word) => store::<RECORD>(word, new, &mut r.process.past, r.world),
                Err(fault) => return Err(r.process.fail(fault)),
            }
            if RECORD {
                r.process.past.keep_index(index, r.world);
            }
            r.advance();
        },
        Refer { v: Slot, change: i64 } => {
            r.process.memory.refer(r.get(v), change);
            r.advance();
        },
        New { d: Slot, class: u32 } => {
            r.need_fuel()?;
            let reference = allocator::new(r.process, Shape::object(class), r.world)?;
            r.tick()?;
            temp!(d, reference)
        },
        NewArray { d: Slot, length: Slot } => {
            let length = r.get(length) >> 1;
            r.check(u64::try_from(length).map_err(|_| Fault::Length(length)))?;
            r.need_fuel()?;
            let reference = allocator::new(r.process, Shape(!length), r.world)?;
            r.tick()?;
            temp!(d, reference)
        },
        Delete { v: Slot, class: u32 } => {
            let reference = r.get(v);
            allocator::delete(r.process, reference, Some(class), r.world)?;
            r.advance();
        },
        DeleteArray { v: Slot } => {
            let reference = r.get(v);
            allocator::delete(r.process, reference, None, r.world)?;
            r.advance();
        },
        Invoke { offset: Slot, selector: u32, site: u32 } => {
            let object = r.get(offset);
            let method = r.check(r.process.memory.method(object, selector, r.world.bytecode))?;
            r.need_fuel()?;
            r.push_frame(site, offset, method.size, GLOBAL)?;
            r.tick()?;
            r.process.memory.refer(object, 1);
            r.jump_to_position(method.entry);
        },
        MethodReturn {} => {
            r.process.memory.refer(r.get(0), -1);
            let site = r.pop_frame();
            r.jump_to_position(site + 2);
        },
        FinalFields { o: Slot } => {
            variables::report_fields(r.process, r.get(o), r.world);
            r.advance();
        },
        Warn { text: u32, site: u32 } => {
            print::warn(r.process, text, site, r.world);
            r.advance();
        },
        Fork {} => {
            r.need_fuel()?;
            return Err(Stop::Fork);
        },
        ParEnd {} => return Err(Stop::Finished),
    }
}

#[inline(never)]
pub(super) fn run<const RECORD: bool, const STEP: bool>(
    code: &Code<Op>,
    process: &mut Process,
    slice: &mut Slice,
) -> Stop {
    let mut registers = Registers::load(code, process, slice);
    // SAFETY: an engine is only given processes of its own bytecode.
    let Err(stop) = unsafe { execute::<RECORD, STEP>(&mut registers) };
    registers.save();
    stop
}
