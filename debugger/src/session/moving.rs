//! The commands that move through time.

use std::collections::BTreeSet;

use ebbvm_compiler::printable;
use ebbvm_machine::bytecode::{Bytecode, Instr, Pc};
use ebbvm_machine::timeline::{Event, EventFilter, EventKind, Pause};
use ebbvm_machine::{Direction, Error, Limit, ProcessId, ProcessView};

use super::points::Hit;
use super::{Refusal, Reply, Session};

/// How far to go, if nothing stops the move before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stride {
    Continue,
    /// To the next line of the current process, into calls and branches.
    Step,
    /// The same, but over them.
    Next,
    /// Out of the selected frame.
    Finish,
    /// One step of the run.
    Instruction,
}

/// What ended a move.
#[derive(Clone, Debug)]
pub(crate) enum Halt {
    Arrived,
    Hit(Vec<Hit>),
    Start,
    End,
    /// The process that the user picked cannot go on.
    Idle,
    Interrupted,
}

/// The statements that begin a line. Each pass of a loop begins its line anew.
pub(super) fn line_starts(bytecode: &Bytecode) -> Vec<bool> {
    let mut line = 0;
    let starts = bytecode.sites.iter().enumerate().map(|(pc, site)| {
        use Instr::*;
        if let Some(
            Loop { .. } | Count { .. } | Routine { .. } | Method {} | ParStart {} | Merge { .. },
        ) = bytecode.code.get(pc.wrapping_sub(1))
        {
            line = 0;
        }
        let has_code = !matches!(
            bytecode.code.get(pc),
            None | Some(Final { .. } | Free { .. } | FreeShared { .. } | FreeArray { .. } | End {})
        );
        site.begins
            && has_code
            && site.location.line > 0
            && std::mem::replace(&mut line, site.location.line) != line
    });
    starts.collect()
}

impl Session<'_> {
    /// Moves, and gives what the program printed on the way.
    pub(crate) fn stride(
        &mut self,
        stride: Stride,
        direction: Direction,
    ) -> Result<String, Refusal> {
        let (bytecode, focus, frame, mut hits) =
            (self.timeline.bytecode(), self.focus, self.selected(), Vec::new());
        // No step arrives at the first statement, so its breakpoint is due on setting out.
        let sets_out = matches!(
            (&self.halt, stride, direction),
            (Halt::Start, Stride::Continue, Direction::Forward)
        );
        if sets_out && self.points.arrive(self.view(), &mut hits) {
            self.halt = Halt::Hit(hits);
            return Ok(String::new());
        }
        // The code that starts a main method has no lines, so there `next` means those of `main`.
        let depth = frame.depth + u64::from(frame.this().is_some() && frame.unit().name.is_none());
        let lineage: Vec<ProcessId> = self.view().lineage().map(ProcessView::id).collect();
        let is_goal = |event: &Event| {
            let (view, who) = (event.view, event.view.id());
            let at_line = self.line_starts[view.frame().pc as usize];
            match stride {
                Stride::Step => {
                    at_line && (lineage.contains(&who) || view.lineage().any(|it| it.id() == focus))
                }
                Stride::Next => at_line && lineage.contains(&who) && view.depth() <= depth,
                Stride::Finish => {
                    lineage.contains(&who)
                        && (view.depth() < depth || who != focus)
                        && view.frame().location().line > 0
                }
                Stride::Continue | Stride::Instruction => false,
            }
        };
        let (points, mut mover) = (&self.points, None);
        let mut on_event = |event: &Event| match &event.kind {
            EventKind::Memory(touch) => points.watch(event.view, touch, bytecode, &mut hits),
            EventKind::Arrival => points.arrive(event.view, &mut hits) || is_goal(event),
            EventKind::Steps(_) => mover.replace(event.view.id()).is_some(),
            _ => false,
        };
        let is_stop = |pc| match stride {
            Stride::Step | Stride::Next => self.line_starts[pc as usize],
            // The end of an `if` has the line of its test, which would look like a way back.
            Stride::Finish => !matches!(
                bytecode.code.get(pc as usize),
                Some(Instr::Jump { .. } | Instr::Label { .. } | Instr::Join { .. })
            ),
            Stride::Continue | Stride::Instruction => false,
        };
        let mut filter = EventFilter {
            arrivals: &|pc| is_stop(pc) || points.breaks_at(pc),
            instructions: &|pc, role| points.watches(pc, role, bytecode),
            values: points.sieve(),
            runs: stride == Stride::Instruction,
            on_event: Some(&mut on_event),
            first: focus,
            alone: stride != Stride::Continue,
        };
        let steps = if stride == Stride::Instruction { 1 } else { u64::MAX };
        let pause = self.timeline.travel(direction, steps, &mut filter);
        self.come_to_rest(pause, mover)?;
        if !hits.is_empty() {
            self.halt = Halt::Hit(hits);
        }
        Ok(String::from_utf8_lossy(&self.timeline.take_output()).into_owned())
    }

    fn come_to_rest(
        &mut self,
        pause: Result<Pause, Error>,
        mover: Option<ProcessId>,
    ) -> Result<(), Error> {
        let (halt, who) = match pause {
            Ok(Pause::Arrived) => (Halt::Arrived, mover),
            Ok(Pause::Event(who)) => (Halt::Arrived, Some(who)),
            Ok(Pause::Start) => (Halt::Start, None),
            Ok(Pause::End) => (Halt::End, self.culprit()),
            Ok(Pause::Idle) => (Halt::Idle, None),
            Err(_) => (Halt::Interrupted, None),
        };
        self.halt = halt;
        self.refocus(who);
        match pause {
            Ok(_) | Err(Error::Limit(Limit::Interrupt)) => Ok(()),
            Err(error) => Err(error),
        }
    }

    pub(super) fn go(&mut self, stride: Stride, direction: Direction, count: &str) -> Reply {
        let times = if count.is_empty() { Some(1) } else { count.parse::<u64>().ok() };
        let mut output = String::new();
        for _ in 0..times.ok_or_else(|| format!("expected a count, but found `{count}`"))? {
            output += &self.stride(stride, direction)?;
            if !matches!(self.halt, Halt::Arrived) {
                break;
            }
        }
        let output: String =
            output.lines().map(|line| format!("> {}\n", printable(line))).collect();
        Ok(output + &self.report())
    }

    pub(super) fn goto(&mut self, target: &str) -> Reply {
        let mistake =
            || format!("expected a step, `start`, `end` or `end-N`, but found `{target}`");
        let number = |text: &str| {
            text.trim().parse::<u64>().map(|it| it.min(1 << 62) as i64).map_err(|_| mistake())
        };
        let point = match (target, target.strip_prefix("end-")) {
            ("start", _) => i64::MIN,
            ("end", _) => i64::MAX,
            (_, Some(before)) => self.timeline.end() - number(before)?,
            _ => number(target)? + self.start()?,
        };
        let pause = self.timeline.goto(point);
        self.come_to_rest(pause, self.timeline.next())?;
        Ok(self.report())
    }

    /// Goes to a step, and makes a process current: this one if it is live, or the next to move.
    pub fn stand_at(&mut self, step: u64, process: Option<&str>) -> Result<(), Error> {
        let point = self.start()?.saturating_add_unsigned(step);
        let result = self.timeline.goto(point);
        let chosen = process.and_then(|number| self.process(number).ok());
        self.refocus(chosen.or(self.timeline.next()).or_else(|| self.culprit()));
        result.map(drop)
    }

    /// The positions at which a line begins.
    pub fn starts_of(&self, line: u32) -> BTreeSet<Pc> {
        let bytecode = self.timeline.bytecode();
        let starts = (0..bytecode.end()).filter(|pc| self.line_starts[*pc as usize]);
        starts.filter(|pc| bytecode.site(*pc).location.line == line).collect()
    }

    /// Finds the start of the run, if that has not been reached yet.
    pub(super) fn start(&mut self) -> Result<i64, Error> {
        if self.timeline.start().is_none() {
            self.timeline.excursion(|it| it.goto(i64::MIN))?;
        }
        Ok(self.timeline.start().expect("it has been there"))
    }

    /// Why the last move ended, if that needs saying.
    pub(crate) fn reason(&mut self) -> Option<String> {
        Some(match &self.halt {
            Halt::Arrived => return None,
            Halt::Hit(hits) => {
                hits.iter().map(|hit| hit.text.as_str()).collect::<Vec<_>>().join("\n")
            }
            Halt::Start => "at the start of the run".into(),
            Halt::End => {
                let ending = self.timeline.ending().map(|(ending, _)| ending);
                let calls =
                    ending.and_then(|it| it.culprit.as_ref()).into_iter().flat_map(|it| &it.calls);
                let line = calls.map(|call| call.location.line).find(|line| *line > 0);
                match (ending.and_then(|it| self.host.ending(it)).map(|it| printable(&it)), line) {
                    (Some(failure), Some(line)) => {
                        format!("the run ends on line {line}: {failure}")
                    }
                    (Some(failure), None) => format!("the run ends here: {failure}"),
                    (None, _) => "at the end of the run".into(),
                }
            }
            Halt::Idle => {
                let state = self.states(&[self.focus]).remove(0);
                format!(
                    "process {} {state}; pick another with `process`, or `continue`",
                    self.view().number()
                )
            }
            Halt::Interrupted => "interrupted".into(),
        })
    }

    /// Why the session stands where it does, and where that is.
    pub fn report(&mut self) -> String {
        self.reason().map_or(String::new(), |reason| reason + "\n") + &self.position()
    }
}
