//! Simplifying a schedule: fewer context switches, and then fewer transitions.
//!
//! A schedule is taken as a list of bursts, each of one process. Bursts are dropped, shortened, and
//! moved next to the same process's neighbouring burst, for as long as the outcome stays the same.
//! Each process makes the choices that it made before, in their order, as far as it can.

use ebbvm_machine::{Equivalence, Execution, Keep, Path, ProcessId, Transition, TransitionSystem};

use rustc_hash::FxHashMap;

use crate::outcome::End;

/// Roughly the most transitions to spend on one schedule.
const EFFORT: usize = 1 << 21;

/// Transitions that one process takes in a row.
#[derive(Clone, Copy)]
struct Burst {
    process: ProcessId,
    length: usize,
}

/// For each process, the ways that it takes where it has several, in order.
type Choices = FxHashMap<ProcessId, Vec<u64>>;

/// Takes a transition, and notes its way if that is a choice.
fn take(execution: &mut Execution, transition: Transition, made: &mut Choices) {
    if execution.ways(transition.process) > 1 {
        made.entry(execution.id(transition.process)).or_default().push(transition.way);
    }
    execution.take(transition);
}

struct Shrinker<'a> {
    system: &'a TransitionSystem<'a>,
    end: &'a End,
    /// For a hang, the state in which its cycle starts.
    state: Option<u128>,
    /// The best schedule so far, in both forms.
    bursts: Vec<Burst>,
    path: Path,
    choices: Choices,
    effort: usize,
}

/// Only an execution with a trail has a fingerprint.
fn keep(end: &End) -> Keep<'static> {
    if let End::Hang { .. } = end { Keep::Trail(Equivalence::Exact) } else { Keep::Nothing }
}

/// A path with the same end as `path`, and with no more switches. For a hang, it leads to the same state.
pub fn shrink<'a>(system: &'a TransitionSystem<'a>, end: &'a End, path: &Path) -> Path {
    let mut execution = Execution::uninterruptible(system, keep(end));
    let mut choices = Choices::default();
    for transition in path.iter() {
        take(&mut execution, transition, &mut choices);
    }
    let mut shrinker = Shrinker {
        system,
        end,
        state: matches!(end, End::Hang { .. }).then(|| execution.fingerprint()),
        bursts: bursts(&execution),
        path: path.clone(),
        choices,
        effort: 0,
    };
    while shrinker.effort < EFFORT {
        let has_dropped = shrinker.drop_bursts();
        let has_joined = shrinker.join_bursts();
        if !(has_dropped || has_joined || shrinker.move_switch()) {
            break;
        }
    }
    shrinker.path
}

fn bursts(execution: &Execution) -> Vec<Burst> {
    let path: Vec<Transition> = execution.path().iter().collect();
    let runs = path.chunk_by(|a, b| a.process == b.process);
    runs.map(|run| Burst { process: execution.id(run[0].process), length: run.len() }).collect()
}

impl Shrinker<'_> {
    /// Tries a schedule, and keeps it if it has the same end and is simpler.
    fn attempt(&mut self, plan: &[Burst]) -> bool {
        if self.effort >= EFFORT {
            return false;
        }
        let mut execution = Execution::uninterruptible(self.system, keep(self.end));
        let mut choices = Choices::default();
        let has_same_end = self.follow(plan, &mut execution, &mut choices);
        self.effort += 64 + execution.ticks() as usize / 8;
        let bursts = bursts(&execution);
        let is_simpler =
            (bursts.len(), execution.path().len()) < (self.bursts.len(), self.path.len());
        if has_same_end && is_simpler {
            self.bursts = bursts;
            self.choices = choices;
            self.path = execution.path().clone();
        }
        has_same_end && is_simpler
    }

    /// Follows the bursts as far as their processes can, and then lets each process run for as long
    /// as it can. Tells whether that leads to the wanted end.
    fn follow(&mut self, plan: &[Burst], execution: &mut Execution, made: &mut Choices) -> bool {
        let longest = 2 * self.path.len() + 16;
        let mut planned =
            plan.iter().flat_map(|burst| std::iter::repeat_n(burst.process, burst.length));
        loop {
            self.effort += 1 + execution.waiting().len() / 8;
            if self.end.culprit(execution).is_some()
                || self.state.is_some_and(|state| state == execution.fingerprint())
            {
                return true;
            }
            let last = execution.path().last().map(|last| last.process);
            let unplanned =
                execution.enabled().min_by_key(|process| (Some(*process) != last, *process));
            let Some(unplanned) = unplanned else {
                return self.end.is_at_rest(execution);
            };
            if execution.path().len() > longest || self.effort > 2 * EFFORT {
                return false;
            }
            let enabled_with =
                |id| execution.enabled().find(|process| execution.id(*process) == id);
            let process = planned.find_map(enabled_with).unwrap_or(unplanned);
            let id = execution.id(process);
            let number = made.get(&id).map_or(0, Vec::len);
            let wanted = self.choices.get(&id).and_then(|ways| ways.get(number)).unwrap_or(&0);
            let way = (execution.ways(process) - 1).min(*wanted);
            take(execution, Transition { process, way }, made);
        }
    }

    /// Tries to do without runs of bursts, long ones first.
    fn drop_bursts(&mut self) -> bool {
        let mut has_improved = false;
        let mut size = self.bursts.len();
        while size > 0 {
            let mut start = 0;
            while start < self.bursts.len() && self.effort < EFFORT {
                let rest = self.bursts.get(start + size..).unwrap_or_default();
                if self.attempt(&[&self.bursts[..start], rest].concat()) {
                    has_improved = true;
                } else {
                    start += size;
                }
            }
            size /= 2;
        }
        has_improved
    }

    /// Tries to move each burst down to the process's next one, or that one up to it.
    fn join_bursts(&mut self) -> bool {
        let mut has_improved = false;
        let mut at = 0;
        while at < self.bursts.len() && self.effort < EFFORT {
            if self.join_with_next(at) {
                has_improved = true;
            } else {
                at += 1;
            }
        }
        has_improved
    }

    fn join_with_next(&mut self, at: usize) -> bool {
        let process = self.bursts[at].process;
        let Some(between) = self.bursts[at + 1..].iter().position(|burst| burst.process == process)
        else {
            return false;
        };
        let mut moved_up = self.bursts.clone();
        moved_up[at + 1..=at + 1 + between].rotate_right(1);
        let mut moved_down = self.bursts.clone();
        moved_down[at..=at + between].rotate_left(1);
        self.attempt(&moved_up) || self.attempt(&moved_down)
    }

    /// Tries to move a switch a little, which may let the other passes do more.
    fn move_switch(&mut self) -> bool {
        for at in 0..self.bursts.len() {
            let length = self.bursts[at].length;
            let shorter = (1..length.min(9)).flat_map(|few| [few, length - few]);
            for new_length in shorter.chain(length + 1..length + 5) {
                if self.effort >= EFFORT {
                    return false;
                }
                let mut changed = self.bursts.clone();
                changed[at].length = new_length;
                if self.attempt(&changed) {
                    return true;
                }
            }
        }
        false
    }
}
