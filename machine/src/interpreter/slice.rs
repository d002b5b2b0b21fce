//! What a driver grants a process for one stretch of running, and why the stretch ends.

use crate::direction::Direction;
use crate::history::Turns;
use crate::memory::{Awaited, Cell, Fault, ProcessId, Stamp, Turn};
use crate::process::{Process, Wait, WaitKey, World};

/// Why a process gave up its thread. Except after `Stepped`, it stands in front of the
/// instruction concerned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// It has no fuel for the next tick.
    OutOfFuel,
    /// It may make no more shared accesses in this slice.
    Yield,
    /// It has to wait for another process. See [`Process::wait`].
    Blocked,
    /// It needs its children: at a `fork`, or going backward at a `merge`.
    Split,
    /// It is at the end of its code, or going backward at the start.
    Finished,
    /// It goes no further in this run, perhaps because of [`Process::fault`].
    Halted,
    /// It has taken the steps that it was given.
    Stepped,
    /// A tracker wants to pause at this mark.
    Marked,
    /// It stands in front of an atomic block that has to be tried.
    AtBlock,
    /// Its attempt has come to the end of the block.
    Passed,
    /// Its attempt needs a cell that another block has.
    Contended,
}

pub(super) const WRONG_TURN: Fault = Fault::Damaged("a shared access does not fit its turn");
pub(super) const INTERLEAVED: Fault =
    Fault::Damaged("an access of another process falls inside an atomic block");

/// The kinds of driver, as far as the interpreter must tell them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Driver {
    /// Free threads, or a scheduler.
    Run,
    /// Advice is a scheduling point too, and a block that fails does not halt the run.
    Search,
    /// The process may step into so many atomic blocks, which are known to get through.
    Timeline { known_blocks: u64 },
}

/// The choices and the new objects of a driver that goes back and forth over them.
pub(crate) trait ChoiceTape {
    fn choose(&mut self, process: ProcessId, low: i64, high: i64) -> i64;
    fn unchoose(&mut self, process: ProcessId, value: i64);
    /// The ordinal that the process's next object is to have, if it has been made before.
    fn next_made(&self, process: ProcessId) -> Option<u64>;
    fn made(&mut self, process: ProcessId, ordinal: u64);
    fn unmade(&mut self, process: ProcessId, ordinal: u64);
}

/// A turn on the output's stamp, which a write keeps until the invariants have been tested.
#[derive(Clone, Copy)]
pub(crate) enum Unverified {
    /// The stamp is claimed, and is to be given back as this.
    Claim(Stamp),
    /// A replay has yet to pass it on.
    Turn(Turn),
}

/// The result of a primitive that may stop the process.
pub(super) type Done<T = ()> = Result<T, Stop>;

pub(crate) struct Slice<'s, 'w> {
    pub(crate) world: &'s World<'w>,
    /// Wakes the processes that sleep under a key. A driver without wait queues has none.
    pub(crate) wake: Option<&'s mut dyn FnMut(WaitKey)>,
    /// Ticks left.
    pub(crate) fuel: u64,
    /// While advice runs on fuel of its own, the ticks that the program has left.
    pub(crate) program_fuel: Option<u64>,
    /// Shared accesses left. Going backward, the slice ends right after the last is undone.
    pub(crate) accesses: u64,
    /// The ticks by which atomic blocks, which cannot be cut short, have exceeded the fuel.
    pub(crate) overdraft: u64,
    pub(crate) driver: Driver,
    /// What the next `choose`, or the `choose`s of the next atomic block, are to give.
    pub(crate) preset: &'s [i64],
    pub(crate) tape: Option<&'s mut dyn ChoiceTape>,
    /// The process has changed something that others may be waiting for.
    pub(crate) wrote: bool,
    /// What the last shared access left at its location.
    pub(crate) last_value: i64,
    /// The last access that was admitted has failed, and so left nothing to undo.
    pub(crate) was_refused: bool,
    pub(crate) unverified: Option<Unverified>,
}

/// Why an access that follows a recording cannot be made yet.
pub(super) enum NotDue {
    /// The turn is there, and has to wait for this.
    Awaits(Awaited),
    /// The process has no turn left.
    NoTurn,
    /// The turn would put an access of another process inside an atomic block.
    Interleaved,
}

impl<'s, 'w> Slice<'s, 'w> {
    /// A slice with no fuel, and no bound on shared accesses.
    pub(crate) fn new(world: &'s World<'w>) -> Self {
        Slice {
            world,
            wake: None,
            fuel: 0,
            program_fuel: None,
            accesses: u64::MAX,
            overdraft: 0,
            driver: Driver::Run,
            preset: &[],
            tape: None,
            wrote: false,
            last_value: 0,
            was_refused: false,
            unverified: None,
        }
    }

    /// Counts the ticks of an atomic block.
    pub(super) fn spend(&mut self, ticks: u64) {
        self.overdraft += ticks.saturating_sub(self.fuel);
        self.fuel = self.fuel.saturating_sub(ticks);
    }

    /// The ticks that have been taken since it was given `fuel`, and `stop` ended it.
    pub(crate) fn take_spent(&mut self, fuel: u64, stop: Stop) -> u64 {
        fuel - self.fuel + std::mem::take(&mut self.overdraft) + u64::from(stop == Stop::Split)
    }

    /// The scheduling point in front of a shared access.
    #[inline(always)]
    pub(super) fn admit_access(&mut self) -> Done {
        if self.world.is_halting() {
            return Err(Stop::Halted);
        }
        self.accesses = self.accesses.checked_sub(1).ok_or(Stop::Yield)?;
        Ok(())
    }

    /// The scheduling point behind a shared access that has been undone.
    #[inline(always)]
    pub(super) fn count_undone_access(&mut self) -> Done {
        self.accesses -= 1;
        self.wrote = true;
        if self.accesses == 0 { Err(Stop::Yield) } else { Ok(()) }
    }

    /// Takes the next of `turns` in this direction, if the cell's stamp shows that it is due.
    #[inline(always)]
    pub(super) fn take_due_turn(
        &self,
        turns: &mut Turns,
        cell: &Cell,
        direction: Direction,
    ) -> Result<Turn, NotDue> {
        let turn = turns.peek(direction, self.world).ok_or(NotDue::NoTurn)?;
        let awaited = turn.awaits(direction);
        if !cell.offers(awaited) {
            return Err(NotDue::Awaits(awaited));
        }
        // In a forged history, one read too many would make the stamp look claimed for ever.
        if direction == Direction::Backward && matches!(turn, Turn::Read(_)) && !cell.has_reads() {
            return Err(NotDue::NoTurn);
        }
        turns.consume(direction);
        Ok(turn)
    }

    /// Ends an access that was due, and wakes the processes whose turns come next.
    #[inline(always)]
    pub(super) fn pass_turn(&mut self, cell: &Cell, turn: Turn, direction: Direction) {
        let stamp = cell.pass(turn, direction);
        if self.world.has_sleepers() {
            self.wake(WaitKey::new(cell.stamp, Awaited::Stamp(stamp)));
            if let Turn::Write(_) = turn {
                self.wake(WaitKey::new(cell.stamp, Awaited::Version(stamp.version())));
            }
        }
    }

    /// Wakes a process that waits for the value at a machine address, whatever it waits for.
    pub(super) fn wake_any_at(&mut self, address: usize) {
        for awaited in [Awaited::Zero, Awaited::Positive, Awaited::Other(0)] {
            self.wake(WaitKey { address, awaited });
        }
    }

    pub(super) fn wake(&mut self, key: WaitKey) {
        if let Some(wake) = &mut self.wake {
            wake(key);
        }
    }
}

impl Process {
    #[cold]
    #[inline(never)]
    pub(super) fn fail(&mut self, fault: Fault) -> Stop {
        self.fault = Some(fault);
        Stop::Halted
    }

    pub(super) fn block(&mut self, wait: Wait) -> Stop {
        self.wait = Some(wait);
        Stop::Blocked
    }
}
