//! Stacks and turn logs give back what was put in, and stay small.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::direction::Direction;
use crate::memory::{Stamp, Turn};

/// An archive in memory that remembers whether damage was reported.
struct TestArchive {
    store: Store,
    damaged: Cell<bool>,
}

fn empty_archive() -> TestArchive {
    TestArchive { store: Store::in_memory(Vec::new()), damaged: Cell::new(false) }
}

impl Archive for TestArchive {
    fn takes_chunks(&self) -> bool {
        true
    }

    fn only_grows(&self) -> bool {
        true
    }

    fn put(&self, chunk: &[u8]) -> u64 {
        self.store.put(chunk).unwrap().0
    }

    fn stack_chunk(&self, id: u64, into: &mut Vec<u8>) -> bool {
        self.store.get(id, into).is_ok()
    }

    fn turn_chunk(&self, id: u64, into: &mut Vec<u8>) -> bool {
        self.stack_chunk(id, into)
    }

    fn charge(&self, _: usize) {}

    fn damaged(&self, _: &str) {
        self.damaged.set(true);
    }
}

/// Numbers of every length.
fn number() -> impl Strategy<Value = i64> {
    (any::<i64>(), 0..64).prop_map(|(bits, shift)| bits >> shift)
}

fn turn() -> impl Strategy<Value = Turn> {
    let version = prop_oneof![0..3u64, 0..1u64 << 40];
    (version, proptest::option::of(0..1u64 << 23)).prop_map(|(version, reads)| match reads {
        Some(reads) => Turn::Write(Stamp::new(version, reads)),
        None => Turn::Read(version),
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_stack_gives_back_its_numbers_through_a_parent(
        numbers in prop::collection::vec(number(), 0..200),
        rounds in prop_oneof![Just(1), Just(300)],
    ) {
        let archive = empty_archive();
        let numbers = numbers.repeat(rounds);
        let mut child = Stack::default();
        let mut parent = Stack::default();
        for number in &numbers {
            child.push(*number, &archive);
        }
        parent.push_tape(&child.seal(&archive), &archive);
        let mut parent = Stack::open(parent.seal(&archive), &archive);
        let mut child = Stack::open(parent.pop_tape(&archive).unwrap(), &archive);
        for number in numbers.iter().rev() {
            prop_assert_eq!(child.pop(&archive), *number);
        }
        prop_assert!(child.is_empty() && parent.is_empty() && !archive.damaged.get());
        child.pop(&archive);
        prop_assert!(archive.damaged.get());
    }

    #[test]
    fn turns_come_back_from_either_end(
        turns in prop::collection::vec((turn(), 0..999usize), 0..200),
        rounds in prop_oneof![Just(1), Just(400)],
        newest_first: bool,
    ) {
        let archive = empty_archive();
        let direction = if newest_first { Direction::Backward } else { Direction::Forward };
        let mut expected = turns.repeat(rounds);
        let mut log = Turns::default();
        for (turn, address) in &expected {
            if address % 8 == 0 {
                log.push(*turn, *address, &archive);
            } else {
                log.push_final(*turn, *address, &archive);
            }
        }
        let mut log = Turns::open(log.seal(0, Exit::Finished, &archive), direction, &archive);
        if newest_first {
            expected.reverse();
        }
        for (turn, _) in expected {
            prop_assert_eq!(log.peek(direction, &archive), Some(turn));
            log.consume(direction);
        }
        prop_assert!(log.is_empty() && !archive.damaged.get());
    }
}

#[test]
fn the_attic_gives_each_chunk_back_once_and_then_holds_nothing() {
    let mut attic = Attic::default();
    let chunks: Vec<Vec<u8>> = (0..20).map(|byte| vec![byte; 1000]).collect();
    let ids: Vec<u64> = chunks.iter().map(|chunk| attic.put(chunk)).collect();
    assert!(attic.bytes() < 5000);
    for (id, chunk) in ids.into_iter().zip(chunks) {
        let mut bytes = Vec::new();
        assert!(attic.take(id, &mut bytes) && !attic.take(id, &mut bytes));
        assert_eq!(bytes, chunk);
    }
    assert_eq!(attic.bytes(), 0);
}

#[test]
fn small_numbers_take_one_byte() {
    let archive = empty_archive();
    let mut stack = Stack::default();
    for number in [0, 63, -64] {
        stack.push(number, &archive);
    }
    assert_eq!(stack.seal(&archive).tail.len(), 3);
}

#[test]
fn reads_of_an_unchanged_location_take_no_room() {
    let archive = empty_archive();
    let mut turns = Turns::default();
    for _ in 0..100_000 {
        turns.push(Turn::Read(1), 0, &archive);
    }
    let mut bytes = Vec::new();
    turns.seal(0, Exit::Finished, &archive).write(&mut bytes);
    assert_eq!(bytes.len(), 8);
    assert_eq!(archive.store.length(), 0);
}
