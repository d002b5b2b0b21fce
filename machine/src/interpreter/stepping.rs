//! Running unfused code while counting steps, and telling a hook about the instructions that it
//! asks for. The debugger's timeline moves in this way.
//!
//! A step is counted as it leaves a settled position. Going backward most instructions do nothing,
//! so a [`Route`] says where the next one is that does, and how many steps begin on the way.
#![allow(unsafe_code)]

use super::code::{Code, Decoding};
use super::handlers::{self, Op};
use super::registers::{Registers, with_registers};
use super::slice::{Slice, Stop};
use super::tracking::Untracked;
use crate::bytecode::{Bytecode, Inverse, Pc, Verified};
use crate::direction::Direction;
use crate::process::Process;

/// Each method that gives true ends the run at the next settled position. `steps` counts the steps
/// begun so far.
pub(crate) trait Hook {
    /// The process has come to a position whose arrivals were asked for.
    fn arrive(&mut self, process: &Process, steps: u64) -> bool;
    /// The instruction at `pc`, whose interest is [`Interest::Always`], is next.
    fn before(&mut self, process: &Process, pc: Pc);
    /// The instruction at `pc` has been carried out or undone.
    fn after(&mut self, process: &Process, pc: Pc, interest: Interest, steps: u64) -> bool;
}

/// What a hook wants to know about an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Interest {
    None,
    /// It is a store being undone, and matters only if the value that it stored is in range.
    InRange,
    Always,
}

/// All that a hook wants to know.
pub(crate) struct Interests<'a> {
    pub(crate) arrivals: &'a dyn Fn(Pc) -> bool,
    pub(crate) instructions: &'a dyn Fn(Pc) -> Interest,
    pub(crate) values: ValueRange,
}

/// The words from `first` up to `first + span`, wrapping round.
#[derive(Clone, Copy, Debug)]
pub struct ValueRange {
    pub first: i64,
    pub span: u64,
}

impl ValueRange {
    pub const ALL: ValueRange = ValueRange { first: 0, span: u64::MAX };

    /// The smallest range that contains both.
    pub fn hull(self, other: ValueRange) -> ValueRange {
        let extended = |range: ValueRange, over: ValueRange| {
            let end = (over.first.wrapping_sub(range.first) as u64).saturating_add(over.span);
            ValueRange { span: range.span.max(end), ..range }
        };
        std::cmp::min_by_key(extended(self, other), extended(other, self), |range| range.span)
    }

    #[inline(always)]
    fn contains(self, word: i64) -> bool {
        word.wrapping_sub(self.first) as u64 <= self.span
    }
}

/// More steps than any budget. A hop with so many is never taken whole, so each position on its
/// way gets looked at.
const ONE_BY_ONE: u32 = u32::MAX;

/// The way from one operation to the next that has to be carried out.
#[derive(Clone, Copy)]
struct Hop {
    /// That operation, as an offset in bytes.
    to: u32,
    /// The position of its instruction.
    pc: Pc,
    /// The steps that begin on the way.
    steps: u32,
    interest: Interest,
}

/// A hop for each operation of one direction's code.
pub(crate) struct Route {
    direction: Direction,
    hops: Vec<Hop>,
    /// Whether the hook asks about arrivals at each position.
    arrivals: Vec<bool>,
    /// A position that counts as the end of process 0.
    fence: Option<Pc>,
    values: ValueRange,
}

impl Route {
    pub(crate) fn direction(&self) -> Direction {
        self.direction
    }

    pub(crate) fn reports_arrival(&self, pc: Pc) -> bool {
        self.arrivals[pc as usize]
    }

    fn lay_hops<T>(
        &mut self,
        code: &Code<T>,
        bytecode: &Bytecode,
        interests: &Interests,
        is_idle: fn(&T) -> bool,
    ) {
        for (op, &position) in code.ops.iter().zip(&code.position).rev() {
            let is_looked_at = self.reports_arrival(position) || Some(position) == self.fence;
            let steps =
                if is_looked_at { ONE_BY_ONE } else { bytecode.site(position).settled.into() };
            let pc = match self.direction {
                Direction::Forward => position,
                Direction::Backward => position.wrapping_sub(1),
            };
            let interest =
                if pc < bytecode.end() { (interests.instructions)(pc) } else { Interest::None };
            let hop = match self.hops.last() {
                Some(next) if is_idle(op) && interest == Interest::None => {
                    Hop { steps: next.steps.saturating_add(steps), ..*next }
                }
                _ => Hop { to: code.entry[position as usize], pc, steps, interest },
            };
            self.hops.push(hop);
        }
        self.hops.reverse();
    }
}

/// The bytecode with an operation for each instruction, in both directions.
pub(crate) struct SteppingEngine {
    forward: Code<Op>,
    backward: Code<Inverse>,
}

impl SteppingEngine {
    pub(crate) fn new(bytecode: &Verified) -> SteppingEngine {
        SteppingEngine {
            forward: Code::forward(bytecode, Decoding::Stepping, &[]),
            backward: Code::backward(bytecode, Decoding::Stepping),
        }
    }

    pub(crate) fn route(
        &self,
        bytecode: &Bytecode,
        direction: Direction,
        fence: Option<Pc>,
        interests: &Interests,
    ) -> Route {
        let is_reported = |pc| bytecode.site(pc).settled && (interests.arrivals)(pc);
        let mut route = Route {
            direction,
            hops: Vec::new(),
            arrivals: (0..=bytecode.end()).map(is_reported).collect(),
            fence,
            values: interests.values,
        };
        match direction {
            Direction::Forward => route.lay_hops(&self.forward, bytecode, interests, |_| false),
            Direction::Backward => {
                route.lay_hops(&self.backward, bytecode, interests, |op| *op == Inverse::Nop)
            }
        }
        route
    }

    /// Undoes one instruction.
    pub(crate) fn undo_instruction(&self, process: &mut Process, slice: &mut Slice) -> Stop {
        handlers::run_backward::<true>(&self.backward, process, slice)
    }

    /// Takes up to `budget` steps, by a route that this engine made. Gives the steps that it
    /// completed, and [`Stop::Stepped`] unless one could not be.
    pub(crate) fn run(
        &self,
        route: &Route,
        process: &mut Process,
        slice: &mut Slice,
        budget: u32,
        hook: &mut impl Hook,
    ) -> (u64, Stop) {
        let mut stepper = Stepper { route, budget: budget.min(ONE_BY_ONE - 1), hook };
        // Each arm has a closure of its own, so that its interpreter is inlined into the loop.
        match route.direction {
            Direction::Forward => stepper.run(
                &self.forward,
                process,
                slice,
                #[inline(always)]
                // SAFETY: the code is verified, and a hop skips only operations that do nothing.
                |registers| unsafe { handlers::step_recording(registers) },
            ),
            Direction::Backward => stepper.run(
                &self.backward,
                process,
                slice,
                #[inline(always)]
                // SAFETY: as for the other direction.
                |registers| unsafe { handlers::step_backward(registers) },
            ),
        }
    }
}

struct Stepper<'a, H> {
    route: &'a Route,
    budget: u32,
    hook: &'a mut H,
}

impl<H: Hook> Stepper<'_, H> {
    #[inline(never)]
    fn run<T>(
        &mut self,
        code: &Code<T>,
        process: &mut Process,
        slice: &mut Slice,
        interpret: impl Fn(&mut Registers<T>) -> Result<(), Stop>,
    ) -> (u64, Stop) {
        let mut completed = 0;
        let stop = with_registers(
            code,
            process,
            slice,
            Untracked,
            #[inline(always)]
            |registers| {
                let (steps, stop) = self.take_steps(registers, interpret);
                completed = steps;
                stop
            },
        );
        (completed.into(), stop)
    }

    #[inline(always)]
    fn take_steps<T>(
        &mut self,
        registers: &mut Registers<T>,
        interpret: impl Fn(&mut Registers<T>) -> Result<(), Stop>,
    ) -> (u32, Stop) {
        let route = self.route;
        let hops = &route.hops[..];
        // A hook ends the run by cutting the budget to the steps that have begun.
        let mut budget = self.budget;
        let mut left = budget;
        let mut single_hop;
        loop {
            let mut hop = &hops[registers.index()];
            if hop.steps > left {
                std::hint::cold_path();
                let pc = registers.note_position();
                let is_settled = registers.world.bytecode.site(pc).settled;
                if is_settled {
                    let taken = budget - left;
                    let is_reported = taken > 0 && route.reports_arrival(pc);
                    if is_reported && self.hook.arrive(registers.process, taken.into()) || left == 0
                    {
                        return (taken, Stop::Stepped);
                    } else if Some(pc) == route.fence {
                        return (taken, Stop::Finished);
                    }
                }
                let to = registers.op_at(pc);
                let interest = if hop.to == to { hop.interest } else { Interest::None };
                single_hop = Hop { to, steps: is_settled.into(), interest, ..*hop };
                hop = &single_hop;
            }
            left -= hop.steps;
            registers.goto(hop.to);
            if hop.interest == Interest::Always {
                std::hint::cold_path();
                registers.note_position();
                self.hook.before(registers.process, hop.pc);
            }
            if let Err(stop) = interpret(registers) {
                // The step under way is not complete.
                return ((budget - left).saturating_sub(1), stop);
            }
            let is_wanted = match (hop.interest, registers.process.log.undone_store) {
                (Interest::None, _) => false,
                (Interest::InRange, Some(store)) => route.values.contains(store.new),
                _ => true,
            };
            if is_wanted {
                std::hint::cold_path();
                registers.note_position();
                let taken = budget - left;
                if self.hook.after(registers.process, hop.pc, hop.interest, taken.into()) {
                    budget = taken;
                    left = 0;
                }
            }
        }
    }
}
