//! What a run touches, for nested stretches of it.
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

/// The words in a line.
pub const LINE: usize = 32;

/// Something to do at a position. A piece of `work` is a call, a loop or a `par`.
#[derive(Clone, Copy, Debug)]
pub enum Mark {
    Cover {
        region: u32,
    },
    /// In front of the work.
    Reach {
        work: u32,
    },
    /// Behind it.
    Depart {
        work: u32,
    },
    /// At the head of a loop, whose passes the slot tells apart.
    Round {
        work: u32,
        pass: Slot,
        region: u32,
    },
}

/// The work whose end is to pause the run, and the pass of it that is to as well.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AwaitedEnd {
    pub work: u32,
    /// The number of frames. None is awaited with 0.
    pub depth: usize,
    pub pass: i64,
}

/// The innermost open stretch that has touched a line, and which words it has.
#[derive(Clone, Copy, Default)]
struct Shadow {
    stretch: u32,
    mask: u32,
}

/// A line that a stretch has touched.
struct Touched {
    line: u32,
    /// The copy of its words when the stretch began.
    copy: u32,
    outer: Shadow,
}

#[derive(Default)]
struct Lines {
    touched: Vec<Touched>,
    copies: Vec<[i64; LINE]>,
    spare: Vec<u32>,
}

/// A region that a stretch has run.
struct Covered {
    region: u32,
    outer: u32,
    /// If it is a `warn`, the first warning that it gave.
    warns: bool,
    warning: Option<Box<str>>,
}

/// A stretch's number, and where its parts of the logs start.
#[derive(Clone, Copy)]
struct Stretch {
    number: u32,
    touched: usize,
    covered: usize,
}

pub(crate) struct Tracker {
    /// Long enough for the heap.
    shadows: Vec<Cell<Shadow>>,
    lines: RefCell<Lines>,
    /// For each region, the innermost open stretch that has run it.
    regions: Vec<u32>,
    covered: Vec<Covered>,
    /// The regions that are a `warn` and nothing else.
    warns: FxHashSet<u32>,
    stretch: Stretch,
    /// A stretch is numbered by its depth, which will do since no shadow names one that has ended.
    outer: Vec<Stretch>,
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
        let warn = |(pc, mark): &(Pc, Mark)| match (bytecode.code[*pc as usize], mark) {
            (Instr::Warn { .. }, Mark::Cover { region }) => Some(*region),
            _ => None,
        };
        let warns = marks.iter().filter_map(warn).collect();
        let (mut works, mut regions) = (0, 0);
        for (_, mark) in marks {
            match *mark {
                Mark::Cover { region } | Mark::Round { region, .. } => {
                    regions = regions.max(region + 1)
                }
                Mark::Reach { work } | Mark::Depart { work } => works = works.max(work + 1),
            }
        }
        let (shadows, lines, covered, outer, awaiting, paused_at) = Default::default();
        // Stretch 0 is the whole run. Every shadow starts as its own, so it copies nothing.
        let stretch = Stretch { number: 0, touched: 0, covered: 0 };
        let (regions, skips) = (vec![0; regions as usize], vec![0; works as usize]);
        Tracker {
            shadows,
            lines,
            regions,
            covered,
            warns,
            stretch,
            outer,
            skips,
            awaiting,
            paused_at,
        }
    }

    #[inline(always)]
    pub(crate) fn fit(&mut self, memory: &Memory) {
        if memory.heap.len() > self.shadows.len() * LINE {
            self.shadows.resize(memory.heap.capacity().div_ceil(LINE), Cell::default());
        }
    }

    /// Comes before the words are written. A line outside the heap is ignored.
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
        let Lines { touched, copies, spare } = &mut *self.lines.borrow_mut();
        let copy = spare.pop().unwrap_or_else(|| {
            copies.push([0; LINE]);
            copies.len() as u32 - 1
        });
        copies[copy as usize] = memory.line(line * LINE);
        touched.push(Touched { line: line as u32, copy, outer });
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
        self.covered.push(Covered {
            region,
            outer,
            warns: self.warns.contains(&region),
            warning: None,
        });
    }

    /// Notes a warning, which comes right after the mark of a region of its own.
    pub(crate) fn warn(&mut self, message: impl FnOnce() -> Box<str>) {
        if let Some(covered) = self.covered[self.stretch.covered..].last_mut().filter(|it| it.warns)
        {
            covered.warning.get_or_insert_with(message);
        }
    }

    pub(crate) fn is_open(&self) -> bool {
        self.stretch.number > 0
    }

    pub(crate) fn open(&mut self) {
        let (touched, covered) = (self.lines.get_mut().touched.len(), self.covered.len());
        let inner = Stretch { number: self.stretch.number + 1, touched, covered };
        self.outer.push(std::mem::replace(&mut self.stretch, inner));
    }

    /// Shows `visit` each line of the innermost stretch: its address, a mask of the words that
    /// have been touched, and all its words as they were.
    pub(crate) fn lines(&self, mut visit: impl FnMut(usize, u32, &[i64; LINE])) {
        let Lines { touched, copies, .. } = &*self.lines.borrow();
        for Touched { line, copy, .. } in &touched[self.stretch.touched..] {
            visit(
                *line as usize * LINE,
                self.shadows[*line as usize].get().mask,
                &copies[*copy as usize],
            );
        }
    }

    pub(crate) fn line_count(&self) -> usize {
        self.lines.borrow().touched.len() - self.stretch.touched
    }

    pub(crate) fn regions(&self) -> impl ExactSizeIterator<Item = (u32, Option<&str>)> {
        self.covered[self.stretch.covered..].iter().map(|it| (it.region, it.warning.as_deref()))
    }

    pub(crate) fn close(&mut self) {
        let outer = self.outer.pop().expect("a stretch is open");
        let inner = std::mem::replace(&mut self.stretch, outer);
        let Lines { touched, spare, .. } = self.lines.get_mut();
        let known = touched.extract_if(inner.touched.., |touched| {
            let (shadow, is_known) =
                (&self.shadows[touched.line as usize], touched.outer.stretch == outer.number);
            let mask = shadow.get().mask | if is_known { touched.outer.mask } else { 0 };
            shadow.set(Shadow { stretch: outer.number, mask });
            is_known
        });
        spare.extend(known.map(|touched| touched.copy));
        let known = self.covered.extract_if(inner.covered.., |covered| {
            self.regions[covered.region as usize] = outer.number;
            covered.outer == outer.number
        });
        known.for_each(drop);
    }
}
