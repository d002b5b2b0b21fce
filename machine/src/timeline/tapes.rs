//! The choices on a line.
//!
//! Each process id has a tape of the values that its `choose`s gave, in order. Going backward fills
//! the tapes from their ends, and going forward reads them again. The order of one process's
//! choices is the same however the steps of different processes are rearranged.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use crate::interpreter::ChoiceTape;
use crate::memory::ProcessId;
use crate::process::pick;
use crate::random::mix;

#[derive(Clone, Default)]
struct Tape {
    values: VecDeque<i64>,
    /// The position of the first value. Positions count from where the timeline was opened.
    first: i64,
}

/// The position on each tape of the next choice going forward.
pub(super) type Heads = FxHashMap<ProcessId, i64>;

#[derive(Clone, Default)]
pub(super) struct Tapes {
    tapes: FxHashMap<ProcessId, Tape>,
    pub(super) heads: Heads,
    /// The values that the last choice going forward could have had.
    pub(super) last_range: Option<RangeInclusive<i64>>,
}

impl Tapes {
    pub(super) fn head(&self, id: ProcessId) -> i64 {
        self.heads.get(&id).copied().unwrap_or(0)
    }

    /// A random word for a new choice. It depends on nothing but the place on the tape, so that the
    /// same moves always give the same run.
    pub(super) fn seed(&self, id: ProcessId) -> u64 {
        mix(mix(id.0 as u64).wrapping_add(self.head(id) as u64))
    }

    /// The same tapes, with each head in front of its first value.
    pub(super) fn rewound(&self) -> Tapes {
        let heads = self.tapes.iter().map(|(id, tape)| (*id, tape.first)).collect();
        Tapes { heads, ..self.clone() }
    }

    /// The values from the head up to position `end`.
    pub(super) fn ahead(&self, id: ProcessId, end: i64) -> Vec<i64> {
        let Some(tape) = self.tapes.get(&id) else { return Vec::new() };
        (self.head(id)..end).map(|position| tape.values[(position - tape.first) as usize]).collect()
    }

    /// Makes `values` the next choices of a process, and the last that are known.
    pub(super) fn set_ahead(&mut self, id: ProcessId, values: &[i64]) {
        let head = self.head(id);
        let tape = self.tapes.entry(id).or_default();
        tape.values.truncate((head - tape.first) as usize);
        tape.values.extend(values);
    }

    pub(super) fn forget_future(&mut self) {
        for id in self.tapes.keys().copied().collect::<Vec<_>>() {
            self.set_ahead(id, &[]);
        }
    }
}

impl ChoiceTape for Tapes {
    fn choose(&mut self, id: ProcessId, low: i64, high: i64) -> i64 {
        let head = self.head(id);
        let new_value = pick(low, high, self.seed(id));
        let tape = self.tapes.entry(id).or_default();
        let index = (head - tape.first) as usize;
        if index == tape.values.len() {
            tape.values.push_back(new_value);
        }
        self.heads.insert(id, head + 1);
        self.last_range = Some(low..=high);
        tape.values[index]
    }

    fn unchoose(&mut self, id: ProcessId, value: i64) {
        let head = self.head(id) - 1;
        self.heads.insert(id, head);
        let tape = self.tapes.entry(id).or_default();
        if head < tape.first {
            tape.values.push_front(value);
            tape.first = head;
        }
    }
}
