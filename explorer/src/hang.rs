//! A run that can go round a cycle for ever, and who is involved in it.

use ebbvm_machine::{
    Blocked, Execution, Pass, ProcessId, ProcessIndex, ProcessNumber, Stuck, Transition,
};

/// A transition that can be taken in any state like the one that it was found in. The index of a
/// process depends on the way there, and its id does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Move {
    pub(crate) process: ProcessId,
    pub(crate) way: u64,
}

impl Move {
    /// The transition, if it is there to take.
    pub fn transition(self, execution: &Execution) -> Option<Transition> {
        let process = execution
            .waiting()
            .iter()
            .copied()
            .find(|process| execution.id(*process) == self.process)?;
        (self.way < execution.ways(process)).then_some(Transition { process, way: self.way })
    }
}

#[derive(Clone, Debug)]
pub struct Hang {
    /// It is empty if the only processes that move make no shared access.
    pub cycle: Vec<Move>,
    /// No schedule from there on does any better.
    pub is_certain: bool,
    /// There are none in a livelock.
    pub(crate) starving: Vec<ProcessId>,
}

/// A process of a livelock, or one that starves.
#[derive(Clone, Debug)]
pub struct Involved {
    pub process: ProcessNumber,
    /// The line of the loop that it goes round, or else the line that it stands on.
    pub line: u32,
    /// What it waits for, if it never moves.
    pub blocked: Option<Blocked>,
    pub is_daemon: bool,
}

/// A process as it was at the start of the cycle, and what has been seen of it since.
struct Watched {
    index: ProcessIndex,
    passes: Vec<Pass>,
    involved: Involved,
    has_moved: bool,
}

impl Hang {
    /// Takes an execution once round the cycle, from its start, and tells who is involved.
    pub fn go_round(&self, execution: &mut Execution) -> Vec<Involved> {
        let is_wanted = |process: ProcessIndex| {
            self.starving.is_empty() || self.starving.contains(&execution.id(process))
        };
        let involved = |process, line| Involved {
            process: execution.number(process),
            line,
            blocked: None,
            is_daemon: execution.is_daemon(process),
        };
        let mut all = Vec::new();
        let mut watched = Vec::new();
        for &(index, stuck) in execution.stuck().iter().filter(|(index, _)| is_wanted(*index)) {
            match stuck {
                Stuck::Endless { line, .. } => all.push(involved(index, line)),
                Stuck::Blocked { line } => watched.push((index, involved(index, line))),
                Stuck::Failing { .. } | Stuck::Limited(_) | Stuck::Dismissed => {}
            }
        }
        let waiting = execution.waiting().iter().filter(|index| is_wanted(**index));
        watched.extend(waiting.map(|index| (*index, involved(*index, execution.line(*index)))));
        let watch = |(index, involved)| Watched {
            index,
            passes: execution.passes(index),
            involved,
            has_moved: self.cycle.iter().any(|step| step.process == execution.id(index)),
        };
        let mut watched: Vec<Watched> = watched.into_iter().map(watch).collect();
        let mut moves = self.cycle.iter();
        loop {
            for process in watched
                .iter_mut()
                .filter(|process| !process.has_moved && process.involved.blocked.is_none())
            {
                process.involved.blocked = execution.obstacle(process.index);
            }
            let Some(transition) = moves.next().and_then(|step| step.transition(execution)) else {
                break;
            };
            execution.take(transition);
        }
        all.extend(watched.into_iter().map(|process| process.in_its_loop(execution)));
        all.sort_by(|a, b| a.process.cmp(&b.process));
        all.dedup_by(|a, b| a.process == b.process);
        all
    }
}

impl Watched {
    /// The loop that repeats is the outermost whose pass has changed. If that is an ancestor's, the
    /// process itself comes and goes, and the ancestor is the one involved.
    fn in_its_loop(self, execution: &Execution) -> Involved {
        let id = execution.id(self.index);
        let now = execution.unfinished().find(|process| execution.id(*process) == id);
        let passes = now.map_or(Vec::new(), |process| execution.passes(process));
        match Pass::repeating(&self.passes, &passes) {
            None => self.involved,
            Some(pass) => Involved {
                process: pass.process.clone(),
                line: pass.location(execution.bytecode()).line,
                blocked: None,
                is_daemon: pass.is_daemon,
            },
        }
    }
}
