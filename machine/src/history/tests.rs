use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::direction::Direction;
use crate::memory::{Stamp, Turn};

struct Shelf {
    store: Store,
    damaged: Cell<bool>,
}

fn shelf() -> Shelf {
    Shelf { store: Store::in_memory(Vec::new()), damaged: Cell::new(false) }
}

impl Archive for Shelf {
    fn takes_chunks(&self) -> bool {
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
        let shelf = shelf();
        let numbers = numbers.repeat(rounds);
        let (mut child, mut parent) = (Stack::default(), Stack::default());
        numbers.iter().for_each(|number| child.push(*number, &shelf));
        parent.push_tape(&child.seal(&shelf), &shelf);
        let mut parent = Stack::open(parent.seal(&shelf), &shelf);
        let mut child = Stack::open(parent.pop_tape(&shelf).unwrap(), &shelf);
        for number in numbers.iter().rev() {
            prop_assert_eq!(child.pop(&shelf), *number);
        }
        prop_assert!(child.is_empty() && parent.is_empty() && !shelf.damaged.get());
        child.pop(&shelf);
        prop_assert!(shelf.damaged.get());
    }

    #[test]
    fn turns_come_back_from_either_end(
        turns in prop::collection::vec((turn(), 0..999usize), 0..200),
        rounds in prop_oneof![Just(1), Just(200)],
        newest: bool,
    ) {
        let shelf = shelf();
        let direction = if newest { Direction::Backward } else { Direction::Forward };
        let mut expected = turns.repeat(rounds);
        let mut log = Turns::default();
        expected.iter().for_each(|(turn, address)| log.push(*turn, *address, &shelf));
        let mut log = Turns::open(log.seal(0, Exit::Finished, &shelf), direction, &shelf);
        if newest {
            expected.reverse();
        }
        for (turn, _) in expected {
            prop_assert_eq!(log.peek(direction, &shelf), Some(turn));
            log.consume(direction);
        }
        prop_assert!(log.is_empty() && !shelf.damaged.get());
    }
}

#[test]
fn small_numbers_take_one_byte() {
    let (shelf, mut stack) = (shelf(), Stack::default());
    [0, 63, -64].into_iter().for_each(|number| stack.push(number, &shelf));
    assert_eq!(stack.seal(&shelf).tail.len(), 3);
}

#[test]
fn reads_of_an_unchanged_cell_take_no_room() {
    let (shelf, mut turns) = (shelf(), Turns::default());
    (0..100_000).for_each(|_| turns.push(Turn::Read(1), 0, &shelf));
    let mut bytes = Vec::new();
    turns.seal(0, Exit::Finished, &shelf).write(&mut bytes);
    assert_eq!((bytes.len(), shelf.store.length()), (8, 0));
}
