//! Simplifying a schedule: fewer context switches, and then fewer steps.
//!
//! A schedule is taken as a list of turns. Turns are dropped, shortened, and moved next to the
//! same process's neighbouring turn, for as long as the outcome stays the same.

use ebbvm_machine::{Execution, Id, Keep, TransitionSystem};

use super::End;

/// Roughly the most steps to spend on one schedule.
const EFFORT: usize = 1 << 21;

/// A process's tag, and how many steps it takes in a row.
type Turn = (i64, usize);

struct Shrinker<'a> {
    course: &'a TransitionSystem<'a>,
    end: &'a End,
    turns: Vec<Turn>,
    path: Vec<Id>,
    effort: usize,
}

/// A path with the same end as `path`, and with no more switches.
pub fn shrink<'a>(course: &'a TransitionSystem<'a>, end: &'a End, path: &[Id]) -> Vec<Id> {
    let mut execution = Execution::new(course, Keep::Nothing, false);
    for id in path {
        execution.step(*id);
    }
    let mut it = Shrinker { course, end, turns: turns(&execution), path: path.to_vec(), effort: 0 };
    while it.effort < EFFORT && (it.drop_turns() | it.join_turns() || it.shorten_turns()) {}
    it.path
}

fn turns(execution: &Execution) -> Vec<Turn> {
    execution
        .path()
        .chunk_by(|a, b| a == b)
        .map(|turn| (execution.tag(turn[0]), turn.len()))
        .collect()
}

impl Shrinker<'_> {
    /// Follows the turns as far as their processes can, and then lets each process run for as
    /// long as it can. Keeps the result if it is better.
    fn attempt(&mut self, planned: &[Turn]) -> bool {
        if self.effort >= EFFORT {
            return false;
        }
        let (mut execution, longest) =
            (Execution::new(self.course, Keep::Nothing, false), 2 * self.path.len() + 16);
        let mut planned = planned.iter().flat_map(|(tag, steps)| std::iter::repeat_n(*tag, *steps));
        let reached = loop {
            self.effort += 1 + execution.waiting().len() / 8;
            let last = execution.path().last().copied();
            let Some(fallback) = execution
                .enabled()
                .min_by_key(|id| (Some(*id) != last, *id))
                .filter(|_| self.end.culprit(&execution).is_none())
            else {
                break self.end.culprit(&execution).is_some()
                    || End::at_rest(&execution, self.course).as_ref() == Some(self.end);
            };
            if execution.path().len() > longest || self.effort > 2 * EFFORT {
                break false;
            }
            let next =
                planned.find_map(|tag| execution.enabled().find(|id| execution.tag(*id) == tag));
            execution.step(next.unwrap_or(fallback));
        };
        self.effort += 64 + execution.ticks() as usize / 8;
        let turns = turns(&execution);
        let is_better =
            reached && (turns.len(), execution.path().len()) < (self.turns.len(), self.path.len());
        if is_better {
            (self.turns, self.path) = (turns, execution.path().to_vec());
        }
        is_better
    }

    /// Tries to do without runs of turns, long ones first.
    fn drop_turns(&mut self) -> bool {
        let (mut size, mut improved) = (self.turns.len(), false);
        while size > 0 {
            let mut start = 0;
            while start < self.turns.len() && self.effort < EFFORT {
                let rest = self.turns.get(start + size..).unwrap_or_default();
                let dropped = self.attempt(&[&self.turns[..start], rest].concat());
                start += if dropped { 0 } else { size };
                improved |= dropped;
            }
            size /= 2;
        }
        improved
    }

    /// Tries to move each turn down to the process's next one, or that one up to it.
    fn join_turns(&mut self) -> bool {
        let (mut at, mut improved) = (0, false);
        while at < self.turns.len() && self.effort < EFFORT {
            let next = self.turns[at + 1..].iter().position(|turn| turn.0 == self.turns[at].0);
            let joined = next.is_some_and(|between| {
                let (mut down, mut up) = (self.turns.clone(), self.turns.clone());
                down[at..=at + between].rotate_left(1);
                up[at + 1..=at + 1 + between].rotate_right(1);
                self.attempt(&up) || self.attempt(&down)
            });
            at += usize::from(!joined);
            improved |= joined;
        }
        improved
    }

    /// Tries to move each switch, which may let a later pass do more.
    fn shorten_turns(&mut self) -> bool {
        (0..self.turns.len()).any(|at| {
            let steps = self.turns[at].1;
            let lengths =
                (1..steps.min(9)).flat_map(|few| [few, steps - few]).chain(steps + 1..steps + 5);
            self.effort < EFFORT
                && lengths.into_iter().any(|length| {
                    let mut changed = self.turns.clone();
                    changed[at].1 = length;
                    self.attempt(&changed)
                })
        })
    }
}
