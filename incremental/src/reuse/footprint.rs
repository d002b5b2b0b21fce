//! The words of the heap that a unit has touched: what they held, and what it left in them.
//!
//! The machine tracks the heap in *lines* of [`LINE`] words, with a mask of the touched ones.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use ebbvm_machine::incremental::{LINE, Paused};

/// An array of the block language, where it is in this run. All its values come first, and then
/// any other words of its elements, such as all their stamps.
#[derive(Clone, Copy)]
pub(super) struct HeapArray {
    pub(super) identity: u32,
    pub(super) address: i64,
    pub(super) length: i64,
    pub(super) words_per_element: u32,
}

pub(super) struct Footprint(Vec<Segment>);

/// The touched words of one array, by their offsets in it, since the array moves when an edit adds
/// one before it. Objects never move, so a heap of objects is a single segment with no array.
struct Segment {
    array: Option<ArrayKey>,
    /// The offset that follows the last touched word.
    end: i64,
    lines: Vec<LineMasks>,
    /// For each line, the old values that were not 0, and then the new values of changed words.
    words: Vec<i64>,
}

/// What an array of another run must have in common with the one that was touched.
#[derive(Clone, Copy)]
struct ArrayKey {
    identity: u32,
    /// The length matters only with several words to an element. It then decides their offsets.
    length: Option<i64>,
}

/// Bit k of each mask is about the word at `offset + k`.
struct LineMasks {
    offset: i64,
    touched: u32,
    was_nonzero: u32,
    changed: u32,
}

/// A line with its share of [`Segment::words`].
struct Line<'a> {
    masks: &'a LineMasks,
    old_values: &'a [i64],
    new_values: &'a [i64],
}

impl HeapArray {
    fn end(self) -> i64 {
        self.address + self.length * i64::from(self.words_per_element)
    }

    fn key(self) -> ArrayKey {
        let length = (self.words_per_element > 1).then_some(self.length);
        ArrayKey { identity: self.identity, length }
    }
}

/// The positions of the bits that are set, from the lowest.
fn set_bits(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        if mask == 0 {
            return None;
        }
        let bit = mask.trailing_zeros() as usize;
        mask &= mask - 1;
        Some(bit)
    })
}

/// The mask of the words of a line that lie below the address `end`.
fn mask_below(end: i64, line_address: i64) -> u32 {
    let words = (end - line_address).clamp(0, LINE as i64);
    ((1u64 << words) - 1) as u32
}

impl Segment {
    fn new(array: Option<ArrayKey>) -> Segment {
        Segment { array, end: 0, lines: Vec::new(), words: Vec::new() }
    }

    fn add_line(&mut self, offset: i64, touched: u32, before: &[i64; LINE], after: &[i64; LINE]) {
        let mut masks = LineMasks { offset, touched, was_nonzero: 0, changed: 0 };
        let mut old_values = [0; LINE + 1];
        let mut new_values = [0; LINE + 1];
        let mut old_count = 0;
        let mut new_count = 0;
        // Each word is written and then counted or not, since a branch would be hard to predict.
        for bit in set_bits(touched) {
            let was_nonzero = before[bit] != 0;
            old_values[old_count] = before[bit];
            old_count += usize::from(was_nonzero);
            masks.was_nonzero |= u32::from(was_nonzero) << bit;

            let changed = before[bit] != after[bit];
            new_values[new_count] = after[bit];
            new_count += usize::from(changed);
            masks.changed |= u32::from(changed) << bit;
        }
        self.words.extend_from_slice(&old_values[..old_count]);
        self.words.extend_from_slice(&new_values[..new_count]);
        self.lines.push(masks);
        self.end = self.end.max(offset + i64::from(u32::BITS - touched.leading_zeros()));
    }

    fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        let mut rest = &self.words[..];
        self.lines.iter().map(move |masks| {
            let mut take =
                |mask: u32| rest.split_off(..mask.count_ones() as usize).unwrap_or_default();
            let old_values = take(masks.was_nonzero);
            let new_values = take(masks.changed);
            Line { masks, old_values, new_values }
        })
    }

    /// The address that the segment starts at in this run, if there is still room for it there.
    fn locate(&self, find_array: impl Fn(u32) -> Option<HeapArray>) -> Option<i64> {
        let Some(key) = self.array else { return Some(0) };
        let array = find_array(key.identity)?;
        let has_same_layout = key.length.is_none_or(|length| length == array.length);
        (has_same_layout && array.address + self.end <= array.end()).then_some(array.address)
    }

    /// Whether all touched words hold their old values. A word beyond the heap counts as 0.
    fn matches(&self, base: i64, heap: &[AtomicI64]) -> bool {
        self.lines().all(|Line { masks, old_values, .. }| {
            let address = base + masks.offset;
            let word = |bit: usize| {
                heap.get((address + bit as i64) as usize).map_or(0, |word| word.load(Relaxed))
            };
            let was_zero = masks.touched & !masks.was_nonzero;
            set_bits(masks.was_nonzero).zip(old_values).all(|(bit, old)| word(bit) == *old)
                && (address >= heap.len() as i64 || set_bits(was_zero).all(|bit| word(bit) == 0))
        })
    }
}

impl Footprint {
    /// The footprint of the innermost open unit. `arrays` are those that it could reach at its
    /// start, by address, or `None` if the heap holds objects.
    pub(super) fn new(run: &Paused, arrays: Option<&[HeapArray]>) -> Footprint {
        let mut segments = match arrays {
            Some(arrays) => array_segments(run, arrays),
            None => vec![object_segment(run)],
        };
        segments.retain(|segment| !segment.lines.is_empty());
        for segment in &mut segments {
            segment.lines.shrink_to_fit();
            segment.words.shrink_to_fit();
        }
        Footprint(segments)
    }

    pub(super) fn bytes(&self) -> usize {
        let bytes = |segment: &Segment| {
            size_of::<Segment>() + size_of_val(&*segment.lines) + size_of_val(&*segment.words)
        };
        self.0.iter().map(bytes).sum()
    }

    /// The address of each segment in this run, if all their words hold their old values.
    pub(super) fn check(
        &self,
        run: &Paused,
        find_array: impl Fn(u32) -> Option<HeapArray>,
    ) -> Option<Vec<i64>> {
        let check = |segment: &Segment| {
            segment.locate(&find_array).filter(|base| segment.matches(*base, run.heap()))
        };
        self.0.iter().map(check).collect()
    }

    /// Stores the new values, at the addresses that [`Footprint::check`] has found.
    pub(super) fn apply(&self, bases: &[i64], run: &Paused) {
        let heap = run.heap();
        for (segment, base) in self.0.iter().zip(bases) {
            for Line { masks, new_values, .. } in segment.lines() {
                let address = base + masks.offset;
                // The units around this one have touched these words too.
                run.touch(address, masks.touched);
                for (bit, value) in set_bits(masks.changed).zip(new_values) {
                    heap[(address + bit as i64) as usize].store(*value, Relaxed);
                }
            }
        }
    }
}

fn object_segment(run: &Paused) -> Segment {
    let mut segment = Segment::new(None);
    run.lines(|address, touched, before| {
        segment.add_line(address as i64, touched, before, &run.line(address));
    });
    segment
}

/// Shares out each touched line among the arrays that overlap it.
fn array_segments(run: &Paused, arrays: &[HeapArray]) -> Vec<Segment> {
    let mut segments: Vec<Segment> =
        arrays.iter().map(|array| Segment::new(Some(array.key()))).collect();
    run.lines(|address, touched, before| {
        let after = run.line(address);
        let address = address as i64;
        let first = arrays.partition_point(|array| array.end() <= address);
        let overlapping =
            arrays[first..].iter().take_while(|array| array.address < address + LINE as i64);
        for (array, segment) in overlapping.zip(&mut segments[first..]) {
            let own =
                touched & mask_below(array.end(), address) & !mask_below(array.address, address);
            if own != 0 {
                segment.add_line(address - array.address, own, before, &after);
            }
        }
    });
    segments
}
