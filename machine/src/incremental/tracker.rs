//! Records which words of the heap and which regions of the code a stretch of a run uses.
//!
//! A *stretch* is the part of a run between an `open` and its `close`. Stretches nest.
//!
//! The heap of process 0 is tracked by lines. The first touch of a line in a stretch copies the
//! line, and after that a touch only sets a bit. Reads and writes are not told apart, since a
//! store's history entry depends on the old value. When a stretch ends, what it touched becomes
//! part of the stretch around it.

use std::cell::{Cell, RefCell};

use rustc_hash::FxHashSet;

use crate::bytecode::{Bytecode, Instr, Pc, Slot};
use crate::interpreter::Tracking;
use crate::memory::Memory;

/// The number of words in a line. A `u32` has a bit for each.
pub const LINE: usize = 32;

/// Something to do at a position. A piece of `work` is a call, a loop or a `par`.
#[derive(Clone, Copy, Debug)]
pub enum Mark {
    /// At the start of a region of the code, which is noted as run.
    Cover { region: u32 },
    /// In front of the work.
    Reach { work: u32 },
    /// Behind the work.
    Depart { work: u32 },
    /// At the head of a loop, whose passes the slot tells apart.
    Round { work: u32, pass: Slot, region: u32 },
}

/// The piece of work whose end is to pause the run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AwaitedEnd {
    pub work: u32,
    /// The number of frames at that end. With 0, nothing is awaited.
    pub depth: usize,
    /// If the work is a loop, the run also pauses at the head of this pass.
    pub pass: i64,
}

/// The innermost open stretch that has touched a line, and the words that it has touched.
#[derive(Clone, Copy, Default)]
struct Shadow {
    stretch: u32,
    mask: u32,
}

/// A line that a stretch has touched.
struct TouchedLine {
    line: u32,
    /// The index in `copies` of the line's words as they were when the stretch began.
    copy: u32,
    /// The line's shadow before this stretch touched it.
    outer: Shadow,
}

/// The lines that the open stretches have touched, those of the outermost first.
#[derive(Default)]
struct LineLog {
    touched: Vec<TouchedLine>,
    copies: Vec<[i64; LINE]>,
    /// The indices in `copies` that can be used again.
    free_copies: Vec<u32>,
}

/// A region that a stretch has run.
struct CoveredRegion {
    region: u32,
    /// The innermost stretch that had run the region before.
    outer: u32,
    is_warn: bool,
    /// If the region is a `warn`, the first warning that it gave.
    warning: Option<Box<str>>,
}

/// A stretch's number, and where its parts of the logs start. The number is its depth, which is
/// unique enough because no shadow names a stretch that has ended.
#[derive(Clone, Copy, Default)]
struct Stretch {
    number: u32,
    touched: usize,
    covered: usize,
}

pub(crate) struct Tracker {
    /// A shadow for each line of the heap.
    shadows: Vec<Cell<Shadow>>,
    lines: RefCell<LineLog>,
    /// For each region, the innermost open stretch that has run it.
    regions: Vec<u32>,
    /// The regions that the open stretches have run, those of the outermost first.
    covered: Vec<CoveredRegion>,
    /// The regions that are a `warn` and nothing else.
    warn_regions: FxHashSet<u32>,
    /// The innermost open stretch.
    stretch: Stretch,
    /// The stretches around it, outermost first.
    enclosing: Vec<Stretch>,
    /// For each piece of work, how often it is to be reached without a pause.
    pub(crate) skips: Vec<u32>,
    pub(crate) awaiting: AwaitedEnd,
    /// The mark that paused the run, and its index among those of its position.
    pub(super) paused_at: Option<(Mark, usize)>,
}

impl Mark {
    pub(super) fn instr(self) -> Instr {
        match self {
            Mark::Cover { region } => Instr::Cover { region },
            Mark::Reach { work } => Instr::Reach { work },
            Mark::Depart { work } => Instr::Depart { work },
            Mark::Round { work, pass, region } => Instr::Round { work, pass, region },
        }
    }
}

impl Tracking for &mut Tracker {
    const IS_ACTIVE: bool = true;

    #[inline(always)]
    fn reborrow(&mut self) -> impl Tracking {
        &mut **self
    }

    #[inline(always)]
    fn touch(&self, memory: &Memory, address: i64) {
        self.touch_line(memory, address as usize / LINE, 1 << (address as usize % LINE));
    }

    #[inline(always)]
    fn fit(&mut self, memory: &Memory) {
        Tracker::fit(self, memory);
    }

    #[inline(always)]
    fn cover(&mut self, region: u32) {
        Tracker::cover(self, region);
    }

    fn warn(&mut self, message: impl FnOnce() -> Box<str>) {
        Tracker::warn(self, message);
    }

    #[inline(always)]
    fn pauses_before(&mut self, work: u32) -> bool {
        let skips = &mut self.skips[work as usize];
        if *skips == 0 {
            return true;
        }
        *skips -= 1;
        false
    }

    #[inline(always)]
    fn pauses_behind(&self, work: u32, frames: usize) -> bool {
        self.awaiting.work == work && self.awaiting.depth == frames
    }

    #[inline(always)]
    fn pauses_at_pass(&self, work: u32, frames: usize, pass: i64) -> bool {
        self.awaiting.pass == pass && self.pauses_behind(work, frames)
    }

    fn pause(&mut self, mark: Instr, index: usize) {
        let mark = match mark {
            Instr::Reach { work } => Mark::Reach { work },
            Instr::Depart { work } => Mark::Depart { work },
            Instr::Round { work, pass, region } => Mark::Round { work, pass, region },
            _ => unreachable!("no other instruction pauses"),
        };
        self.paused_at = Some((mark, index));
    }
}

impl Tracker {
    pub(crate) fn new(bytecode: &Bytecode, marks: &[(Pc, Mark)]) -> Tracker {
        let mut warn_regions = FxHashSet::default();
        let mut region_count = 0;
        let mut work_count = 0;
        for &(pc, mark) in marks {
            if let Mark::Cover { region } = mark
                && let Instr::Warn { .. } = bytecode.code[pc as usize]
            {
                warn_regions.insert(region);
            }
            match mark {
                Mark::Cover { region } | Mark::Round { region, .. } => {
                    region_count = region_count.max(region + 1);
                }
                Mark::Reach { work } | Mark::Depart { work } => {
                    work_count = work_count.max(work + 1);
                }
            }
        }
        Tracker {
            shadows: Vec::new(),
            lines: RefCell::default(),
            regions: vec![0; region_count as usize],
            covered: Vec::new(),
            warn_regions,
            // Stretch 0 is the whole run. Every shadow starts as its own, so it copies nothing.
            stretch: Stretch::default(),
            enclosing: Vec::new(),
            skips: vec![0; work_count as usize],
            awaiting: AwaitedEnd::default(),
            paused_at: None,
        }
    }

    /// Grows the shadows to cover the heap.
    #[inline(always)]
    pub(crate) fn fit(&mut self, memory: &Memory) {
        if memory.heap.len() > self.shadows.len() * LINE {
            self.shadows.resize(memory.heap.capacity().div_ceil(LINE), Cell::default());
        }
    }

    /// Notes words as touched, before they are written. A line outside the heap is ignored.
    #[inline(always)]
    pub(crate) fn touch_line(&self, memory: &Memory, line: usize, mask: u32) {
        let Some(shadow) = self.shadows.get(line) else { return };
        let mut old = shadow.get();
        if old.stretch != self.stretch.number {
            self.copy_line(memory, line, old);
            old = Shadow { stretch: self.stretch.number, mask: 0 };
        }
        shadow.set(Shadow { mask: old.mask | mask, ..old });
    }

    #[cold]
    #[inline(never)]
    fn copy_line(&self, memory: &Memory, line: usize, outer: Shadow) {
        let LineLog { touched, copies, free_copies } = &mut *self.lines.borrow_mut();
        let copy = free_copies.pop().unwrap_or_else(|| {
            copies.push([0; LINE]);
            copies.len() as u32 - 1
        });
        copies[copy as usize] = memory.line(line * LINE);
        touched.push(TouchedLine { line: line as u32, copy, outer });
    }

    #[inline(always)]
    pub(crate) fn cover(&mut self, region: u32) {
        if self.regions[region as usize] != self.stretch.number {
            self.log_region(region);
        }
    }

    #[cold]
    #[inline(never)]
    fn log_region(&mut self, region: u32) {
        let outer = std::mem::replace(&mut self.regions[region as usize], self.stretch.number);
        self.covered.push(CoveredRegion {
            region,
            outer,
            is_warn: self.warn_regions.contains(&region),
            warning: None,
        });
    }

    /// Notes a warning, which comes right after the mark of a region of its own.
    pub(crate) fn warn(&mut self, message: impl FnOnce() -> Box<str>) {
        if let Some(covered) = self.covered[self.stretch.covered..].last_mut()
            && covered.is_warn
        {
            covered.warning.get_or_insert_with(message);
        }
    }

    pub(crate) fn is_open(&self) -> bool {
        self.stretch.number > 0
    }

    pub(crate) fn open(&mut self) {
        let inner = Stretch {
            number: self.stretch.number + 1,
            touched: self.lines.get_mut().touched.len(),
            covered: self.covered.len(),
        };
        self.enclosing.push(std::mem::replace(&mut self.stretch, inner));
    }

    /// Shows `visit` each line of the innermost stretch: its address, a mask of the words that
    /// have been touched, and all its words as they were.
    pub(crate) fn lines(&self, mut visit: impl FnMut(usize, u32, &[i64; LINE])) {
        let LineLog { touched, copies, .. } = &*self.lines.borrow();
        for TouchedLine { line, copy, .. } in &touched[self.stretch.touched..] {
            let line = *line as usize;
            visit(line * LINE, self.shadows[line].get().mask, &copies[*copy as usize]);
        }
    }

    pub(crate) fn line_count(&self) -> usize {
        self.lines.borrow().touched.len() - self.stretch.touched
    }

    pub(crate) fn regions(&self) -> impl ExactSizeIterator<Item = (u32, Option<&str>)> {
        let own = &self.covered[self.stretch.covered..];
        own.iter().map(|covered| (covered.region, covered.warning.as_deref()))
    }

    /// Ends the innermost stretch. Its entries pass to the stretch around it, except where that one
    /// already has an entry, whose copy is the older.
    pub(crate) fn close(&mut self) {
        let outer = self.enclosing.pop().expect("a stretch is open");
        let inner = std::mem::replace(&mut self.stretch, outer);

        let LineLog { touched, free_copies, .. } = self.lines.get_mut();
        for entry in &touched[inner.touched..] {
            let shadow = &self.shadows[entry.line as usize];
            let mut mask = shadow.get().mask;
            if entry.outer.stretch == outer.number {
                mask |= entry.outer.mask;
                free_copies.push(entry.copy);
            }
            shadow.set(Shadow { stretch: outer.number, mask });
        }
        remove_duplicates(touched, inner.touched, |entry| entry.outer.stretch == outer.number);

        for entry in &self.covered[inner.covered..] {
            self.regions[entry.region as usize] = outer.number;
        }
        remove_duplicates(&mut self.covered, inner.covered, |entry| entry.outer == outer.number);
    }
}

/// Removes the duplicates among the entries from `start` on, and keeps the order of the rest.
fn remove_duplicates<T>(log: &mut Vec<T>, start: usize, is_duplicate: impl Fn(&T) -> bool) {
    for duplicate in log.extract_if(start.., |entry| is_duplicate(entry)) {
        drop(duplicate);
    }
}
