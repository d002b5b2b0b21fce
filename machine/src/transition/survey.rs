//! The ways through an atomic block in one state, found by trying each and undoing it.

use rustc_hash::FxHashMap;

use crate::interpreter::{BlockEngine, Verdict};
use crate::limits::Limit;
use crate::memory::{Kind, Location};
use crate::process::{Access, ChoiceOrder, Process, Use, World};

/// One way in which a block gets through, or fails.
#[derive(Debug)]
pub(super) struct Way {
    pub(super) choices: Box<[i64]>,
    /// The attempts came to this limit instead, so there may be further ways.
    pub(super) limit: Option<Limit>,
}

/// What a block does at one location, in any of its attempts.
#[derive(Debug)]
struct Origin {
    /// The value that the attempts found there.
    value: i64,
    /// The first way that makes the access, if any attempt that makes it gets through.
    way: Option<u64>,
}

#[derive(Debug, Default)]
pub(super) struct Survey {
    pub(super) ways: Vec<Way>,
    /// Some way fails inside the block or ends at a limit.
    pub(super) has_failure: bool,
    /// The accesses of all attempts, those that were blocked included: one for each location, and
    /// for whether it writes.
    pub(super) accesses: Vec<Access>,
    /// One for each access.
    origins: Vec<Origin>,
}

/// A survey that is being made.
#[derive(Default)]
struct Surveyor {
    survey: Survey,
    positions: FxHashMap<(Location, bool), usize>,
}

impl Surveyor {
    /// Adds the accesses of the attempt that a process is in.
    fn add_attempt(&mut self, process: &Process, way: Option<u64>) {
        let Survey { accesses, origins, .. } = &mut self.survey;
        for used in process.uses() {
            let location = used.access.location;
            let writes = used.access.kind.writes();
            // A read behind the block's own write does not show what the block found.
            let earlier =
                self.positions.get(&(location, !writes)).map(|other| origins[*other].value);
            let position = *self.positions.entry((location, writes)).or_insert(accesses.len());
            if position == accesses.len() {
                accesses.push(used.access);
                origins.push(Origin { value: earlier.unwrap_or(used.old), way });
            } else if origins[position].way.is_none() {
                accesses[position] = used.access;
                origins[position].way = way;
            }
        }
    }
}

impl Survey {
    /// Surveys the block that a process stands in front of.
    pub(super) fn of(
        process: &mut Process,
        engine: &BlockEngine,
        ticks_left: u64,
        world: &World,
    ) -> Survey {
        let mut surveyor = Surveyor::default();
        let mut trial = engine.trial(process, world, ticks_left, &[], ChoiceOrder::Ascending);
        trial.transaction().notes_uses = true;
        let mut verdict = trial.first_way(|blocked| surveyor.add_attempt(blocked, None));
        while let Verdict::Passes | Verdict::Fails = verdict {
            surveyor.add_attempt(trial.process, Some(surveyor.survey.ways.len() as u64));
            surveyor.survey.has_failure |= verdict == Verdict::Fails;
            let choices = trial.transaction().choices.made().into();
            surveyor.survey.ways.push(Way { choices, limit: None });
            verdict = trial.next_way(|blocked| surveyor.add_attempt(blocked, None));
        }
        if let Verdict::ReachesLimit(limit) = verdict {
            surveyor.add_attempt(trial.process, None);
            surveyor.survey.has_failure = true;
            surveyor.survey.ways.push(Way { choices: Box::default(), limit: Some(limit) });
        }
        trial.abandon();
        if !world.bytecode.serial {
            surveyor.survey.drop_new_objects(process);
        }
        surveyor.survey
    }

    /// No other process can see the objects that the attempts have made, and their references are free to
    /// be given to others.
    fn drop_new_objects(&mut self, process: &Process) {
        let Some(heap) = process.shared_heap.as_deref() else { return };
        let is_old = |access: &Access| {
            access.location.object().is_none_or(|object| heap.has_given_out(object))
        };
        let mut accesses = self.accesses.iter();
        self.origins.retain(|_| accesses.next().is_some_and(is_old));
        self.accesses.retain(is_old);
    }

    /// Whether the block would still find what it found. The process's own state is the same for as
    /// long as it stands in front of the block.
    pub(super) fn is_current(&self, process: &Process) -> bool {
        let is_same = |(access, origin): (&Access, &Origin)| {
            // The location of a channel has only the number of its values.
            let is_channel =
                access.location.object().is_some_and(|object| object.kind() == Kind::CHANNEL);
            !is_channel && process.load(access.location).unwrap_or(Use::NOTHING) == origin.value
        };
        self.accesses.iter().zip(&self.origins).all(is_same)
    }

    /// Each access that some way makes, with the first such way.
    pub(super) fn made_accesses(&self) -> impl Iterator<Item = (Access, u64)> + '_ {
        let accesses = self.accesses.iter().zip(&self.origins);
        accesses.filter_map(|(access, origin)| Some((*access, origin.way?)))
    }
}
