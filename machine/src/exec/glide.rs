//! Running the unfused code at speed while counting steps, and telling a spy what it asks about.
//!
//! A step is counted as it leaves a settled position. Going backward most instructions do nothing,
//! so a table says where the next one is that does, and how many steps begin on the way.
#![allow(unsafe_code)]

use std::cell::Cell;

use super::code::Code;
use super::machine::Machine;
use super::{Engine, Slice, Stop, advice, handlers};
use crate::bytecode::{Bytecode, Inverse, Pc};
use crate::process::Process;

/// Each method that gives true ends the run at the next settled position. `taken` counts the
/// steps begun so far.
pub(crate) trait Spy {
    fn arrive(&mut self, process: &Process, taken: u64) -> bool;
    fn before(&mut self, process: &Process, pc: Pc);
    fn after(&mut self, process: &Process, pc: Pc, interest: Interest, taken: u64) -> bool;
}

/// More than any budget, so that positions are taken one by one.
const SLOW: u32 = u32::MAX;

/// What the spy asks about an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Interest {
    None,
    /// It is a store being undone, and matters only if the sieve lets its value through.
    Sifted,
    Always,
}

/// The words from `first` up to `first + span`, wrapping round.
#[derive(Clone, Copy, Debug)]
pub struct ValueRange {
    pub first: i64,
    pub span: u64,
}

#[derive(Clone, Copy)]
struct Hop {
    /// The operation to carry out, as an offset, and its instruction.
    to: u32,
    pc: Pc,
    steps: u32,
    interest: Interest,
}

/// A [`Hop`] for each operation of one engine.
pub(crate) struct Route {
    hops: Vec<Hop>,
    /// Whether the spy asks about arrivals at each position.
    arrivals: Vec<bool>,
    /// The position that counts as the end of process 0.
    fence: Pc,
    sieve: ValueRange,
}

impl ValueRange {
    pub const ALL: ValueRange = ValueRange { first: 0, span: u64::MAX };

    /// The smallest that lets through all that either does.
    pub fn hull(self, other: ValueRange) -> ValueRange {
        let from = |a: ValueRange, b: ValueRange| {
            let end = (b.first.wrapping_sub(a.first) as u64).saturating_add(b.span);
            ValueRange { span: a.span.max(end), ..a }
        };
        std::cmp::min_by_key(from(self, other), from(other, self), |it| it.span)
    }

    #[inline(always)]
    fn passes(self, word: i64) -> bool {
        word.wrapping_sub(self.first) as u64 <= self.span
    }
}

impl Route {
    pub(crate) fn new(
        engine: &Engine,
        bytecode: &Bytecode,
        fence: Pc,
        arrivals: &dyn Fn(Pc) -> bool,
        (interest, sieve): (&dyn Fn(Pc) -> Interest, ValueRange),
    ) -> Route {
        let arrivals = (0..=bytecode.end()).map(|pc| bytecode.site(pc).settled && arrivals(pc));
        let mut route = Route { hops: Vec::new(), arrivals: arrivals.collect(), fence, sieve };
        let about = |pc: Pc| (pc, if pc < bytecode.end() { interest(pc) } else { Interest::None });
        match engine {
            Engine::StepRecord(code) => route.lay(code, bytecode, about, |_| false),
            Engine::StepBackward(code) => {
                route.lay(code, bytecode, |pc| about(pc.wrapping_sub(1)), |op| *op == Inverse::Nop)
            }
            _ => unreachable!("fused code has no steps"),
        }
        route
    }

    fn lay<T>(
        &mut self,
        code: &Code<T>,
        bytecode: &Bytecode,
        about: impl Fn(Pc) -> (Pc, Interest),
        idle: fn(&T) -> bool,
    ) {
        for (op, &position) in code.ops.iter().zip(&code.position).rev() {
            let is_slow = self.arrivals[position as usize] || position == self.fence;
            let steps = if is_slow { SLOW } else { bytecode.site(position).settled.into() };
            let (pc, interest) = about(position);
            self.hops.push(match self.hops.last() {
                Some(next) if idle(op) && interest == Interest::None => {
                    Hop { steps: next.steps.saturating_add(steps), ..*next }
                }
                _ => Hop { to: code.entry[position as usize], pc, steps, interest },
            });
        }
        self.hops.reverse();
    }

    pub(crate) fn reports_arrival(&self, pc: Pc) -> bool {
        self.arrivals[pc as usize]
    }
}

impl Engine {
    /// Takes up to `budget` steps, by a route that was made for this engine. Gives the steps that
    /// it completed, and [`Stop::Stepped`] unless one could not be.
    pub(crate) fn glide(
        &self,
        route: &Route,
        process: &mut Process,
        slice: &mut Slice,
        budget: u32,
        spy: &mut impl Spy,
    ) -> (u64, Stop) {
        let fuel = slice.fuel;
        process.wait = None;
        match self {
            Engine::StepRecord(code) => {
                // SAFETY: the code is verified and is the process's own. A hop skips only operations that
                // would do nothing but advance.
                let result = glide(
                    code,
                    route,
                    process,
                    slice,
                    budget,
                    spy,
                    #[inline(always)]
                    |machine| unsafe { handlers::step_recording(machine) },
                );
                process.ticks += fuel - slice.fuel;
                result
            }
            Engine::StepBackward(code) => {
                // SAFETY: the same.
                let result = glide(
                    code,
                    route,
                    process,
                    slice,
                    budget,
                    spy,
                    #[inline(always)]
                    |machine| unsafe { handlers::step_backward(machine) },
                );
                process.ticks -= fuel - slice.fuel;
                result
            }
            _ => unreachable!("fused code has no steps"),
        }
    }
}

#[inline(never)]
fn glide<T>(
    code: &Code<T>,
    route: &Route,
    process: &mut Process,
    slice: &mut Slice,
    budget: u32,
    spy: &mut impl Spy,
    interpret: impl Fn(&mut Machine<T>) -> Result<(), Stop>,
) -> (u64, Stop) {
    let (fault, hops) = (Cell::new(None), &route.hops[..]);
    let mut machine = Machine::load(code, process, slice, &fault, ());
    let (mut budget, mut left) = (budget.min(SLOW - 1), budget.min(SLOW - 1));
    let mut single;
    let stop = loop {
        let mut hop = &hops[machine.index()];
        if hop.steps > left {
            std::hint::cold_path();
            let pc = machine.note_position();
            let (to, settled) = (code.entry[pc as usize], machine.world.bytecode.site(pc).settled);
            if settled {
                let taken = budget - left;
                if taken > 0
                    && route.arrivals[pc as usize]
                    && spy.arrive(machine.process, taken.into())
                {
                    (budget, left) = (taken, 0);
                }
                if left == 0 || pc == route.fence {
                    break if left == 0 { Stop::Stepped } else { Stop::Finished };
                }
            }
            let interest = if hop.to == to { hop.interest } else { Interest::None };
            single = Hop { to, steps: settled.into(), interest, ..*hop };
            hop = &single;
        }
        left -= hop.steps;
        machine.goto(hop.to);
        if hop.interest == Interest::Always {
            std::hint::cold_path();
            machine.note_position();
            spy.before(machine.process, hop.pc);
        }
        if let Err(stop) = interpret(&mut machine) {
            left += 1;
            break stop;
        }
        let tells = match (hop.interest, machine.process.past.restored) {
            (Interest::None, _) => false,
            (Interest::Sifted, Some((_, new))) => route.sieve.passes(new),
            _ => true,
        };
        if tells {
            std::hint::cold_path();
            machine.note_position();
            if spy.after(machine.process, hop.pc, hop.interest, (budget - left).into()) {
                (budget, left) = (budget - left, 0);
            }
        }
    };
    machine.save();
    let stop = fault.get().map_or(stop, |fault| process.fail(fault));
    (budget.saturating_sub(left).into(), advice::suspend(process, slice, stop))
}
