//! Atomic blocks under loom: claiming several cells, sleeping on them, and being woken.

use std::sync::atomic::Ordering::{Acquire, Relaxed};

use loom::sync::atomic::AtomicI64 as Loom;

use super::*;
use crate::memory::{Claimable, Claims, Stamp, StampAddress, StampWord, Turn, Usage, WordAddress};

struct Checked;

impl Primitives for Checked {
    type Word = Loom;
    type Lock<T> = loom::sync::Mutex<T>;

    fn new_lock<T>(value: T) -> Self::Lock<T> {
        loom::sync::Mutex::new(value)
    }

    fn lock<T>(lock: &Self::Lock<T>) -> impl DerefMut<Target = T> {
        lock.lock().unwrap()
    }
}

/// Two cells, and the processes that sleep on them. A process is its claims.
struct Memory {
    values: [Loom; 2],
    stamps: [Loom; 2],
    watchers: Watchers<Claims, Checked>,
}

fn address(cell: usize) -> StampAddress {
    StampAddress { generation: 0, address: WordAddress(cell as i64) }
}

fn cell_of(address: StampAddress) -> usize {
    address.address.0 as usize
}

/// What the watchers know a cell by.
fn key(address: StampAddress) -> usize {
    cell_of(address) + 1
}

/// How a block has ended.
enum Ended {
    /// With the turns of its writes, and the number of sleepers that it woke.
    Passed([Turn; 2], usize),
    Blocked(Claims),
}

impl Memory {
    fn stamp(&self, address: StampAddress) -> &Loom {
        &self.stamps[cell_of(address)]
    }

    /// A block that adds `amount` to each cell in the given order, and then awaits `condition`.
    fn block(&self, order: [usize; 2], amount: i64, condition: fn([i64; 2]) -> bool) -> Ended {
        let stamp = |address| Some(self.stamp(address));
        let add = |cell: usize, amount| {
            self.values[cell].store(self.values[cell].load(Relaxed) + amount, Relaxed)
        };
        let mut claims = Claims::default();
        loop {
            let mut turns = Vec::new();
            for cell in order {
                let Ok(claim) = claims.acquire(address(cell), &self.stamps[cell]) else { break };
                turns.push(claim.take_turn(true));
                add(cell, amount);
            }
            let has_all = turns.len() == 2;
            if has_all && condition([0, 1].map(|cell| self.values[cell].load(Relaxed))) {
                claims.release(stamp);
                let written = claims.all().iter().filter(|claim| claim.usage == Usage::Written);
                let woken = written.map(|claim| self.watchers.wake(key(claim.address)).len()).sum();
                return Ended::Passed([turns[order[0]], turns[order[1]]], woken);
            }
            for cell in &order[..turns.len()] {
                add(*cell, -amount);
            }
            claims.forget_turns();
            claims.release(stamp);
            if has_all {
                return Ended::Blocked(claims);
            }
            claims.reacquire(stamp);
        }
    }

    /// Tells whether the process is asleep.
    fn sleep(&self, claims: Claims) -> bool {
        let cells: Vec<_> = claims.all().iter().map(|claim| key(claim.address)).collect();
        let is_outdated = |claims: &Claims| claims.is_outdated(|address| Some(self.stamp(address)));
        self.watchers.sleep(claims, &cells, is_outdated).is_none()
    }

    /// A plain access that adds to a cell. Gives the value that it found, and the sleepers it woke.
    fn plain(&self, cell: usize, amount: i64) -> (i64, usize) {
        let (_, next) = (&self.stamps[cell]).claim().unwrap().take_turn(amount != 0);
        let old = self.values[cell].load(Relaxed);
        self.values[cell].store(old + amount, Relaxed);
        self.stamps[cell].release(next);
        (old, if amount == 0 { 0 } else { self.watchers.wake(key(address(cell))).len() })
    }
}

/// Runs two jobs on two threads in every way, and has `check` look at what they gave.
fn model<A: 'static, B: 'static>(
    first: fn(&Memory) -> A,
    second: fn(&Memory) -> B,
    check: fn(&Memory, A, B),
) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(3);
    builder.max_branches = 100_000;
    builder.check(move || {
        let memory = Arc::new(Memory {
            values: Default::default(),
            stamps: Default::default(),
            watchers: Watchers::new(1),
        });
        let theirs = memory.clone();
        let other = loom::thread::spawn(move || second(&theirs));
        let result = first(&memory);
        check(&memory, result, other.join().unwrap());
    });
}

#[test]
fn blocks_that_claim_in_opposite_orders_both_get_through_one_after_the_other() {
    model(
        |memory| memory.block([0, 1], 1, |[a, b]| a == b),
        |memory| memory.block([1, 0], 10, |[a, b]| a == b),
        |memory, first, second| {
            let (Ended::Passed(first, _), Ended::Passed(second, _)) = (first, second) else {
                panic!("a block saw half of the other");
            };
            let [earlier, later] = [0, 1].map(|version| [Turn::Write(Stamp::new(version, 0)); 2]);
            assert!([first, second] == [earlier, later] || [first, second] == [later, earlier]);
            assert_eq!([0, 1].map(|cell| memory.values[cell].load(Acquire)), [11, 11]);
        },
    );
}

#[test]
fn a_plain_read_never_sees_an_attempt_that_is_undone() {
    model(
        |memory| memory.block([1, 0], 5, |_| false),
        |memory| [memory.plain(0, 0).0, memory.plain(1, 0).0],
        |memory, _, seen| {
            assert_eq!(seen, [0, 0]);
            assert_eq!(memory.stamps[0].unclaimed(), Some(Stamp::new(0, 1)));
        },
    );
}

/// Awaits a positive second cell, and tells whether the process ends up asleep.
fn await_second(memory: &Memory) -> bool {
    match memory.block([0, 1], 0, |[_, b]| b > 0) {
        Ended::Passed(..) => false,
        Ended::Blocked(claims) => memory.sleep(claims),
    }
}

#[test]
fn a_plain_write_wakes_whoever_has_missed_it() {
    model(
        await_second,
        |memory| memory.plain(1, 1).1,
        |_, slept, woken| {
            assert_eq!(usize::from(slept), woken);
        },
    );
}

#[test]
fn a_block_that_writes_two_of_its_cells_wakes_a_sleeper_once() {
    model(
        await_second,
        |memory| memory.block([1, 0], 1, |_| true),
        |_, slept, writer| {
            let Ended::Passed(_, woken) = writer else { panic!("it awaits nothing") };
            assert_eq!(usize::from(slept), woken);
        },
    );
}
