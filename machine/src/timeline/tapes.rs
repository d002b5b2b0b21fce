//! The choices on a line, and the numbers of the objects that are made on it.
//!
//! Each process id has a tape of the values that its `choose`s gave, in order. Going backward fills
//! the tapes from their ends, and going forward reads them again. The order of one process's
//! choices is the same however the steps of different processes are rearranged. A second tape
//! has the ordinals of its objects, so that they have the same names every time.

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

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Label {
    Choices(ProcessId),
    Ordinals(ProcessId),
}

/// The position on each tape of the next choice going forward.
pub(super) type Heads = FxHashMap<Label, i64>;

#[derive(Clone, Default)]
pub(super) struct Tapes {
    tapes: FxHashMap<Label, Tape>,
    pub(super) heads: Heads,
    /// The values that the last choice going forward could have had.
    pub(super) last_range: Option<RangeInclusive<i64>>,
    /// The steps under way are new, so any ordinals ahead are left over from steps that were given up.
    pub(super) are_steps_new: bool,
}

impl Tapes {
    pub(super) fn head(&self, id: ProcessId) -> i64 {
        self.head_of(Label::Choices(id))
    }

    fn head_of(&self, label: Label) -> i64 {
        self.heads.get(&label).copied().unwrap_or(0)
    }

    /// The value in front of the head.
    fn next(&self, label: Label) -> Option<i64> {
        let tape = self.tapes.get(&label)?;
        tape.values.get((self.head_of(label) - tape.first) as usize).copied()
    }

    /// Moves the head forward over `value`.
    fn pass(&mut self, label: Label, value: i64) {
        let head = self.head_of(label);
        let tape = self.tapes.entry(label).or_default();
        match tape.values.get_mut((head - tape.first) as usize) {
            Some(known) => *known = value,
            None => tape.values.push_back(value),
        }
        self.heads.insert(label, head + 1);
    }

    fn unpass(&mut self, label: Label, value: i64) {
        let head = self.head_of(label) - 1;
        self.heads.insert(label, head);
        let tape = self.tapes.entry(label).or_default();
        if head < tape.first {
            tape.values.push_front(value);
            tape.first = head;
        }
    }

    /// A random word for a new choice. It depends on nothing but the place on the tape, so that the
    /// same moves always give the same run.
    pub(super) fn seed(&self, id: ProcessId) -> u64 {
        mix(mix(id.0 as u64).wrapping_add(self.head(id) as u64))
    }

    pub(super) fn with_heads(&self, heads: Heads) -> Tapes {
        Tapes { heads, ..self.clone() }
    }

    /// The values from the head up to position `end`.
    pub(super) fn ahead(&self, id: ProcessId, end: i64) -> Vec<i64> {
        let Some(tape) = self.tapes.get(&Label::Choices(id)) else { return Vec::new() };
        (self.head(id)..end).map(|position| tape.values[(position - tape.first) as usize]).collect()
    }

    /// Makes `values` the next choices of a process, and the last that are known.
    pub(super) fn set_ahead(&mut self, id: ProcessId, values: &[i64]) {
        let head = self.head(id);
        let tape = self.tapes.entry(Label::Choices(id)).or_default();
        tape.values.truncate((head - tape.first) as usize);
        tape.values.extend(values);
    }

    pub(super) fn forget_future(&mut self) {
        for (label, tape) in &mut self.tapes {
            tape.values.truncate((self.heads.get(label).unwrap_or(&0) - tape.first) as usize);
        }
    }
}

impl ChoiceTape for Tapes {
    fn choose(&mut self, id: ProcessId, low: i64, high: i64) -> i64 {
        let value = self.next(Label::Choices(id)).unwrap_or_else(|| pick(low, high, self.seed(id)));
        self.pass(Label::Choices(id), value);
        self.last_range = Some(low..=high);
        value
    }

    fn unchoose(&mut self, id: ProcessId, value: i64) {
        self.unpass(Label::Choices(id), value);
    }

    fn next_made(&self, id: ProcessId) -> Option<u64> {
        self.next(Label::Ordinals(id)).filter(|_| !self.are_steps_new).map(|ordinal| ordinal as u64)
    }

    fn made(&mut self, id: ProcessId, ordinal: u64) {
        self.pass(Label::Ordinals(id), ordinal as i64);
    }

    fn unmade(&mut self, id: ProcessId, ordinal: u64) {
        self.unpass(Label::Ordinals(id), ordinal as i64);
    }
}
