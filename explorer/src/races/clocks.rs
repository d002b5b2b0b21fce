//! The vector clocks of a tree of processes, and of the locations that they synchronise on.
//!
//! A process that has been joined is not entered in its parent's clock. Instead it points to the
//! parent's time at the join, so that a clock has only ancestors and partners in synchronisation.

use ebbvm_machine::{Location, ProcessId, ProcessView};
use rustc_hash::FxHashMap;

use super::clock::{self, Clock, Epoch, Life};

#[derive(Default)]
struct ProcessClock {
    id: ProcessId,
    time: u64,
    known: Clock,
    children: Vec<Life>,
    /// The clock that its children start with.
    inheritance: Option<Clock>,
    /// The ancestor that has joined it, at the time of the join.
    joined: Option<Epoch>,
}

#[derive(Default)]
pub(super) struct Clocks {
    lives: Vec<ProcessClock>,
    live: FxHashMap<ProcessId, Life>,
    /// What the last synchronisation on each location knew.
    released: FxHashMap<Location, Clock>,
    /// What the atomic readers of each location's current value knew. The run is watched backward,
    /// so the write of that value is still to come.
    readers: FxHashMap<Location, Clock>,
    /// What the atomic writers of each location so far knew.
    writers: FxHashMap<Location, Clock>,
}

impl Clocks {
    /// The process that an event belongs to. Since it runs, any children that it had have ended.
    pub(super) fn process_of(&mut self, view: ProcessView) -> Life {
        let lineage = || view.lineage().map(ProcessView::id);
        let unknown: Vec<_> = lineage().take_while(|id| !self.live.contains_key(id)).collect();
        let mut innermost = lineage().nth(unknown.len()).map(|id| self.live[&id]);
        for id in unknown.into_iter().rev() {
            let child = Life(self.lives.len());
            let known = innermost.map(|parent| self.adopt(parent, child)).unwrap_or_default();
            self.lives.push(ProcessClock { id, time: 1, known, ..ProcessClock::default() });
            self.live.insert(id, child);
            innermost = Some(child);
        }
        let process = innermost.expect("a lineage has process 0");
        if !self.lives[process.0].children.is_empty() {
            self.join(process);
        }
        process
    }

    /// Gives the clock that a new child starts with.
    fn adopt(&mut self, parent: Life, child: Life) -> Clock {
        let ProcessClock { time, known, children, inheritance, .. } = &mut self.lives[parent.0];
        children.push(child);
        let with_parent = || {
            let mut clock = known.clone();
            clock.stamp(Epoch { process: parent, time: *time });
            clock
        };
        inheritance.get_or_insert_with(with_parent).clone()
    }

    /// Joins all descendants, whose own joins may have gone unseen.
    fn join(&mut self, parent: Life) {
        self.lives[parent.0].time += 1;
        let now = self.now(parent);
        self.lives[parent.0].inheritance = None;
        let mut known = self.lives[parent.0].known.clone();
        let mut ended = std::mem::take(&mut self.lives[parent.0].children);
        while let Some(child) = ended.pop() {
            let child = &mut self.lives[child.0];
            child.joined = Some(now);
            child.inheritance = None;
            self.live.remove(&child.id);
            ended.append(&mut child.children);
            known.absorb(&std::mem::take(&mut child.known));
        }
        self.lives[parent.0].known = known;
    }

    pub(super) fn now(&self, process: Life) -> Epoch {
        Epoch { process, time: self.lives[process.0].time }
    }

    /// Whether `epoch` is ordered with what `process` does now.
    pub(super) fn knows(&self, process: Life, epoch: Epoch) -> bool {
        let known = &self.lives[process.0].known;
        let mut joins =
            std::iter::successors(Some(epoch), |epoch| self.lives[epoch.process.0].joined);
        joins.any(|epoch| epoch.process == process || known.knows(epoch))
    }

    /// An epoch that comes after all of these, if they belong to one process or to those that it has joined.
    pub(super) fn common_join(&self, epochs: impl Iterator<Item = Epoch>) -> Option<Epoch> {
        let last_join = |epoch| {
            std::iter::successors(Some(epoch), |epoch: &Epoch| self.lives[epoch.process.0].joined)
                .last()
        };
        let mut joins = epochs.filter_map(last_join);
        let first = joins.next()?;
        joins.try_fold(first, |latest, join| {
            (join.process == latest.process)
                .then_some(Epoch { time: latest.time.max(join.time), ..join })
        })
    }

    pub(super) fn acquire(&mut self, process: Life, location: Location) {
        if let Some(released) = self.released.remove(&location) {
            self.lives[process.0].known.absorb(&released);
        }
    }

    pub(super) fn release(&mut self, process: Life, location: Location) {
        let known = self.publish(process);
        self.released.insert(location, known);
    }

    /// Takes note of an atomic read.
    pub(super) fn add_read(&mut self, process: Life, location: Location) {
        let known = self.publish(process);
        self.readers.entry(location).or_default().absorb(&known);
    }

    /// Takes note of an atomic write.
    pub(super) fn add_write(&mut self, process: Life, location: Location) {
        let known = self.publish(process);
        self.writers.entry(location).or_default().absorb(&known);
    }

    /// Orders an atomic read with the atomic writes that overwrite what it read.
    pub(super) fn meet_writes(&mut self, process: Life, location: Location) {
        if let Some(writers) = self.writers.get(&location) {
            self.lives[process.0].known.absorb(writers);
        }
    }

    /// Takes note of the write that the readers so far have read. If that is atomic, it is ordered
    /// with them.
    pub(super) fn end_reads(&mut self, location: Location, atomic_writer: Option<Life>) {
        if let (Some(readers), Some(writer)) = (self.readers.remove(&location), atomic_writer) {
            self.lives[writer.0].known.absorb(&readers);
        }
    }

    /// Roughly the memory that they take.
    pub(super) fn bytes(&self) -> usize {
        let entries = self.released.capacity() + self.readers.capacity() + self.writers.capacity();
        clock::bytes_in_use()
            + self.lives.capacity() * size_of::<ProcessClock>()
            + entries * size_of::<(Location, Clock)>()
    }

    /// Drops all notes on a location that is not accessed again.
    pub(super) fn forget(&mut self, location: Location) {
        self.released.remove(&location);
        self.readers.remove(&location);
        self.writers.remove(&location);
    }

    /// What a process knows, its own past included. Its time moves on, so that its later accesses
    /// are not part of that.
    fn publish(&mut self, process: Life) -> Clock {
        let clock = &mut self.lives[process.0];
        clock.known.stamp(Epoch { process, time: clock.time });
        clock.time += 1;
        clock.known.clone()
    }
}
