//! The protocol under loom, which tries every interleaving and every allowed stale read.

use loom::sync::Arc;
use loom::sync::atomic::AtomicI64 as Loom;

use super::*;

impl Word for Loom {
    fn get(&self, order: Ordering) -> i64 {
        // loom takes a `SeqCst` access for an acquire or a release, but it knows the fence.
        if order == SeqCst {
            loom::sync::atomic::fence(SeqCst);
        }
        self.load(order)
    }

    fn set(&self, value: i64, order: Ordering) {
        self.store(value, order);
    }

    fn replace(&self, old: i64, new: i64) -> bool {
        self.compare_exchange(old, new, SeqCst, SeqCst).is_ok()
    }

    fn add(&self, amount: i64) -> i64 {
        self.fetch_add(amount, SeqCst) + amount
    }

    fn relax(_: u32) {
        loom::thread::yield_now();
    }
}

/// Runs `job` for 0 and for 1 on two threads that share a cell.
fn both<T: Send + 'static>(
    words: &Arc<[Loom; 2]>,
    job: impl Fn(Cell<Loom>, usize) -> T + Send + Clone + 'static,
) -> [T; 2] {
    let (theirs, their_job) = (words.clone(), job.clone());
    let other =
        loom::thread::spawn(move || their_job(Cell { value: &theirs[0], stamp: &theirs[1] }, 1));
    [job(Cell { value: &words[0], stamp: &words[1] }, 0), other.join().unwrap()]
}

fn words(value: i64, stamp: Stamp) -> Arc<[Loom; 2]> {
    Arc::new([Loom::new(value), Loom::new(stamp.0)])
}

fn await_turn(cell: &Cell<Loom>, turn: Turn, direction: Direction) {
    while !cell.offers(turn.awaits(direction)) {
        loom::thread::yield_now();
    }
}

#[test]
fn turns_explain_every_value_seen() {
    loom::model(|| {
        let accesses = both(&words(0, Stamp::new(0, 0)), |cell, me| {
            let Taken { old: seen, turn: read, .. } = cell.read();
            let Taken { old, new, turn: write } =
                cell.write(|_| Some(10 + me as i64), |_| ()).unwrap();
            (seen, read, old, new, write)
        });
        let mut values = [0; 3];
        for (.., new, write) in accesses {
            let Turn::Write(stamp) = write else { panic!("a write took a read's turn") };
            values[stamp.version() as usize + 1] = new;
            let readers = accesses.iter().filter(|access| access.1 == Turn::Read(stamp.version()));
            assert_eq!(stamp.reads(), readers.count() as u64);
        }
        for (seen, read, old, _, write) in accesses {
            let (Turn::Read(version), Turn::Write(stamp)) = (read, write) else { panic!() };
            assert_eq!((seen, old), (values[version as usize], values[stamp.version() as usize]));
        }
    });
}

#[test]
fn a_lock_has_one_winner() {
    loom::model(|| {
        let won = both(&words(0, Stamp::new(0, 0)), |cell, _| {
            cell.write(|old| (old == 0).then_some(1), |_| ()).is_some()
        });
        assert!(won[0] != won[1]);
    });
}

/// A lost update: both read 0, then process 0 writes 10 and process 1 writes 11.
fn lost_update(me: usize) -> (Turn, Turn) {
    (Turn::Read(0), Turn::Write([Stamp::new(0, 2), Stamp::new(1, 0)][me]))
}

#[test]
fn a_replay_sees_the_recorded_values() {
    loom::model(|| {
        let words = words(0, Stamp::new(0, 0));
        both(&words, |cell, me| {
            let (read, write) = lost_update(me);
            await_turn(&cell, read, Direction::Forward);
            assert_eq!(cell.value.get(Ordering::Relaxed), 0);
            cell.pass(read, Direction::Forward);
            await_turn(&cell, write, Direction::Forward);
            cell.value.set(10 + me as i64, Ordering::Relaxed);
            cell.pass(write, Direction::Forward);
        });
        assert_eq!(words[0].get(SeqCst), 11);
    });
}

#[test]
fn undoing_passes_through_the_recorded_values() {
    loom::model(|| {
        let words = words(11, Stamp::new(2, 0));
        both(&words, |cell, me| {
            let (read, write) = lost_update(me);
            await_turn(&cell, write, Backward);
            assert_eq!(cell.value.get(Ordering::Relaxed), 10 + me as i64);
            cell.value.set([0, 10][me], Ordering::Relaxed);
            cell.pass(write, Backward);
            await_turn(&cell, read, Backward);
            assert_eq!(cell.value.get(Ordering::Relaxed), 0);
            cell.pass(read, Backward);
        });
        assert_eq!(words[1].get(SeqCst), 0);
    });
}

#[test]
fn a_read_that_would_overflow_the_count_starts_a_version() {
    let full = Stamp::new(MAX_VERSION, MAX_READS as u64);
    let (value, stamp) = (AtomicI64::new(7), AtomicI64::new(full.0));
    let cell = Cell { value: &value, stamp: &stamp };
    assert_eq!(cell.read(), Taken { old: 7, new: 7, turn: Turn::Write(full) });
    assert_eq!(cell.read(), Taken { old: 7, new: 7, turn: Turn::Read(0) });
}
