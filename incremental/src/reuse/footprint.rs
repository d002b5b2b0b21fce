//! The words of the heap that a unit has touched: what they held, and what it left in them.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use ebbvm_machine::incremental::{LINE, Paused};

use super::scalars::Array;

/// An array moves when an edit adds one before it, so its words are kept by their offsets.
/// Objects stay where they are, and make one group.
struct Group {
    /// With its length if it has several planes, since that decides where those are.
    array: Option<(u32, Option<i64>)>,
    /// The offset that follows its last word.
    end: i64,
    lines: Vec<Line>,
    /// For each line, the words that were not 0, and then the new values of those that changed.
    words: Vec<i64>,
}

/// Masks over the words from `offset` on.
struct Line {
    offset: i64,
    touched: u32,
    was_set: u32,
    changed: u32,
}

pub(super) struct Footprint(Vec<Group>);

fn bits(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(bit)
    })
}

fn word(heap: &[AtomicI64], address: i64) -> i64 {
    heap.get(address as usize).map_or(0, |word| word.load(Relaxed))
}

impl Group {
    fn new(array: Option<&Array>) -> Group {
        let array = array.map(|it| (it.identity, (it.planes > 1).then_some(it.length)));
        Group { array, end: 0, lines: Vec::new(), words: Vec::new() }
    }

    fn add(&mut self, offset: i64, touched: u32, before: &[i64; LINE], after: &[i64; LINE]) {
        let mut line = Line { offset, touched, was_set: 0, changed: 0 };
        // Each word is written and then kept or not, since a branch would be hard to predict.
        let (mut kept, mut counts) = ([[0; LINE + 1]; 2], [0, 0]);
        for bit in bits(touched) {
            let (was_set, changed) = (before[bit] != 0, before[bit] != after[bit]);
            (kept[0][counts[0]], kept[1][counts[1]]) = (before[bit], after[bit]);
            counts = [counts[0] + usize::from(was_set), counts[1] + usize::from(changed)];
            line.was_set |= u32::from(was_set) << bit;
            line.changed |= u32::from(changed) << bit;
        }
        kept.iter()
            .zip(counts)
            .for_each(|(words, count)| self.words.extend_from_slice(&words[..count]));
        self.lines.push(line);
        self.end = self.end.max(offset + i64::from(u32::BITS - touched.leading_zeros()));
    }

    /// Each line, with the words that were not 0 and the new values.
    fn lines(&self) -> impl Iterator<Item = (&Line, &[i64], &[i64])> {
        let mut words = &self.words[..];
        self.lines.iter().map(move |line| {
            let mut take =
                |mask: u32| words.split_off(..mask.count_ones() as usize).unwrap_or_default();
            (line, take(line.was_set), take(line.changed))
        })
    }

    fn fits(&self, base: i64, heap: &[AtomicI64]) -> bool {
        self.lines().all(|(line, before, _)| {
            let at = |bit: usize| word(heap, base + line.offset + bit as i64);
            bits(line.was_set).zip(before).all(|(bit, before)| at(bit) == *before)
                && (base + line.offset >= heap.len() as i64
                    || bits(line.touched & !line.was_set).all(|bit| at(bit) == 0))
        })
    }
}

impl Footprint {
    /// Of the innermost open unit. `arrays` are those that it could reach at its start.
    pub(super) fn new(run: &Paused, arrays: Option<&[Array]>) -> Footprint {
        let mut groups: Vec<Group> = arrays.map_or_else(
            || vec![Group::new(None)],
            |all| all.iter().map(Some).map(Group::new).collect(),
        );
        run.lines(|address, mask, before| {
            let (after, address) = (&run.line(address), address as i64);
            let Some(arrays) = arrays else { return groups[0].add(address, mask, before, after) };
            let below = |end: i64| ((1u64 << (end - address).clamp(0, LINE as i64)) - 1) as u32;
            let first = arrays.partition_point(|array| array.end() <= address);
            let near =
                arrays[first..].iter().take_while(|array| array.address < address + LINE as i64);
            for (array, group) in near.zip(&mut groups[first..]) {
                match mask & below(array.end()) & !below(array.address) {
                    0 => {}
                    own => group.add(address - array.address, own, before, after),
                }
            }
        });
        groups.retain(|group| !group.lines.is_empty());
        groups
            .iter_mut()
            .for_each(|group| (group.lines.shrink_to_fit(), group.words.shrink_to_fit()).0);
        Footprint(groups)
    }

    pub(super) fn bytes(&self) -> usize {
        self.0
            .iter()
            .map(|it| size_of::<Group>() + size_of_val(&*it.lines) + size_of_val(&*it.words))
            .sum()
    }

    /// Where each group is now, if all their words hold what they did.
    pub(super) fn check(
        &self,
        run: &Paused,
        find: impl Fn(u32) -> Option<Array>,
    ) -> Option<Vec<i64>> {
        let locate = |group: &Group| {
            let Some((identity, length)) = group.array else { return Some(0) };
            let array =
                find(identity).filter(|it| length.is_none_or(|length| length == it.length))?;
            (array.address + group.end <= array.end()).then_some(array.address)
        };
        self.0
            .iter()
            .map(|group| locate(group).filter(|base| group.fits(*base, run.heap())))
            .collect()
    }

    /// Changes nothing, and gives false, if the heap cannot grow enough.
    pub(super) fn apply(&self, bases: &[i64], room: usize, run: &mut Paused) -> bool {
        if !run.grow_heap(room) {
            return false;
        }
        for (group, base) in self.0.iter().zip(bases) {
            for (line, _, after) in group.lines() {
                let (address, heap) = (base + line.offset, run.heap());
                run.touch(address, line.touched);
                bits(line.changed).zip(after).for_each(|(bit, word)| {
                    heap[(address + bit as i64) as usize].store(*word, Relaxed)
                });
            }
        }
        true
    }
}
