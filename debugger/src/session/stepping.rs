//! The commands that move through time.

use std::collections::VecDeque;

use ebbvm_compiler::printable;
use ebbvm_machine::bytecode::{Bytecode, Instr, Pc};
use ebbvm_machine::timeline::{Event, EventFilter, EventKind, Pause, Timeline, ValueRange};
use ebbvm_machine::{Breach, Direction, Error, Limit, Occasion, ProcessId, ProcessView};

use super::narrator::Narrator;
use super::refusal::{Refusal, Reply};
use super::state::{Extension, Session, StopReason};

/// A step number is cut to this, so that adding it to a point cannot overflow.
const MAX_STEP: u64 = 1 << 62;

/// Of many single steps, a command tells what the last so many accesses were.
const MOST_REMARKS: usize = 20;

/// What has happened during a move.
#[derive(Default)]
pub(crate) struct Moved {
    pub(crate) printed: String,
    /// What a single step has read or written, or what a call that was finished has returned.
    pub(crate) remarks: Vec<String>,
}

/// How far a move goes, if no breakpoint or watchpoint stops it before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum StepMode {
    /// To the start or the end of the run.
    Continue,
    /// To the next line of the current process, into calls and branches.
    Into,
    /// To the next line of the current process, over calls and branches.
    Over,
    /// Out of the selected frame.
    Out,
    /// One step of the run, whichever process takes it.
    Single,
}

/// A move, with where it set out from. That stays the same if it is interrupted and taken up again.
pub(crate) struct Move {
    mode: StepMode,
    direction: Direction,
    /// The current process.
    process: ProcessId,
    /// That process and its ancestors.
    lineage: Vec<ProcessId>,
    /// The depth of the selected frame.
    depth: u64,
}

impl Move {
    /// Whether the move may end at this position. The machine reports arrivals only at those.
    fn is_candidate(&self, pc: Pc, bytecode: &Bytecode, line_starts: &[bool]) -> bool {
        match self.mode {
            StepMode::Into | StepMode::Over => line_starts[pc as usize],
            // The end of an `if` has the line of its test, so it would look like a step back.
            StepMode::Out if bytecode.site(pc).predefined.is_some() => false,
            StepMode::Out => !matches!(
                bytecode.code.get(pc as usize),
                Some(Instr::Jump { .. } | Instr::Label { .. } | Instr::Join { .. })
            ),
            StepMode::Continue | StepMode::Single => false,
        }
    }

    /// Whether the move ends with the arrival of this process where it stands.
    fn is_reached(&self, view: ProcessView, line_starts: &[bool]) -> bool {
        let is_at_line = || line_starts[view.frame().pc as usize];
        let is_in_lineage = || self.lineage.contains(&view.id());
        let is_descendant = || view.lineage().any(|ancestor| ancestor.id() == self.process);
        match self.mode {
            StepMode::Into => is_at_line() && (is_in_lineage() || is_descendant()),
            StepMode::Over => is_at_line() && is_in_lineage() && view.depth() <= self.depth,
            StepMode::Out => {
                is_in_lineage()
                    && (view.depth() < self.depth || view.id() != self.process)
                    && view.frame().location().line > 0
            }
            StepMode::Continue | StepMode::Single => false,
        }
    }
}

/// What the program has printed, marked off from the debugger's own words.
pub(super) fn quote_output(printed: &str) -> String {
    printed.lines().map(|line| format!("> {}\n", printable(line))).collect()
}

/// Goes on from a `pause` in the middle of what a predefined routine does as one step, to its edge.
pub(super) fn leave_predefined(
    timeline: &mut Timeline,
    mut pause: Pause,
    direction: Direction,
    filter: &mut EventFilter,
) -> Result<Pause, Error> {
    while let Some(view) = timeline.in_block().and_then(|process| timeline.view(process))
        && timeline.bytecode().site(view.frame().pc).predefined.is_some()
        && matches!(pause, Pause::Arrived | Pause::Event(_))
    {
        filter.first = view.id();
        match timeline.travel(direction, 1, filter)? {
            Pause::Arrived | Pause::Event(_) => {}
            other => pause = other,
        }
    }
    Ok(pause)
}

impl Session<'_> {
    /// A move from the selected frame.
    pub(crate) fn plan(&self, mode: StepMode, direction: Direction) -> Move {
        // The code that starts a main method has no lines, so there `next` means those of `main`.
        let frame = self.selected_frame();
        let is_startup_code = frame.this().is_some() && frame.unit().name.is_none();
        Move {
            mode,
            direction,
            process: self.focus,
            lineage: self.view().lineage().map(ProcessView::id).collect(),
            depth: frame.depth + u64::from(is_startup_code),
        }
    }

    /// Makes a move, or what is left of it after an interrupt.
    pub(crate) fn advance(&mut self, planned: &Move) -> Result<Moved, Refusal> {
        let origin = self.step();
        loop {
            let moved = self.advance_on_line(planned)?;
            if !(planned.direction == Direction::Forward && self.is_at_provisional_end()) {
                return Ok(moved);
            }
            // The move is made again on a longer recording, and then logs again.
            self.breakpoints.take_log();
            let start = self.find_start()?;
            self.timeline.return_to(start.saturating_add_unsigned(origin))?;
            self.refocus(Some(planned.process));
            self.stop_reason = StopReason::Interrupted;
            match self.extend_run(Extension::Further) {
                Err(Refusal::Machine(Error::Limit(Limit::Interrupt))) => {
                    return Ok(Moved::default());
                }
                extended => extended?,
            }
        }
    }

    fn advance_on_line(&mut self, goal: &Move) -> Result<Moved, Refusal> {
        let Move { mode, direction, .. } = *goal;
        self.refocus(Some(goal.process));
        let mut hits = Vec::new();
        // No step arrives at the first statement, so a breakpoint there is checked on setting out.
        let leaves_start = matches!(self.stop_reason, StopReason::Start)
            && mode == StepMode::Continue
            && direction == Direction::Forward;
        if leaves_start && self.breakpoints.check_arrival(self.view(), &mut hits) {
            self.stop_reason = StopReason::Hit(hits);
            return Ok(Moved::default());
        }

        let line_starts = &self.line_starts;
        let bytecode = self.timeline.bytecode();
        let breakpoints = &self.breakpoints;
        let mut narrator = Narrator::new(mode == StepMode::Single, direction);
        if mode == StepMode::Out
            && direction == Direction::Forward
            && let Some(frame) =
                Session::frames(self.view()).find(|frame| frame.depth <= goal.depth)
        {
            narrator.await_result_of(frame);
        }
        let is_narrated = narrator.interest();
        let needs_all_values = matches!(mode, StepMode::Single | StepMode::Out);
        let mut mover = None;
        let mut on_event = |event: &Event| {
            narrator.observe(event);
            match &event.kind {
                EventKind::Memory(store) => breakpoints.check_store(event.view, store, &mut hits),
                EventKind::Arrival => {
                    breakpoints.check_arrival(event.view, &mut hits)
                        || goal.is_reached(event.view, line_starts)
                }
                // Steps are reported only for a single step, to learn which process takes it.
                EventKind::Steps(_) => mover.replace(event.view.id()).is_some(),
                _ => false,
            }
        };
        let mut filter = EventFilter {
            arrivals: &|pc| {
                goal.is_candidate(pc, bytecode, line_starts) || breakpoints.has_breakpoint_at(pc)
            },
            instructions: &|pc, role| {
                is_narrated(pc, role, bytecode)
                    || breakpoints.watches_instruction(pc, role, bytecode)
            },
            values: if needs_all_values { ValueRange::ALL } else { breakpoints.watched_values() },
            output: true,
            runs: mode == StepMode::Single,
            on_event: Some(&mut on_event),
            first: self.focus,
            alone: mode != StepMode::Continue,
        };
        let steps = if mode == StepMode::Single { 1 } else { u64::MAX };
        let mut pause = self.timeline.travel(direction, steps, &mut filter);
        if mode != StepMode::Single {
            pause = pause.and_then(|pause| {
                leave_predefined(&mut self.timeline, pause, direction, &mut filter)
            });
        }
        let has_arrived = hits.is_empty() && matches!(pause, Ok(Pause::Event(_)));
        self.end_move(pause, mover)?;
        if !hits.is_empty() {
            self.stop_reason = StopReason::Hit(hits);
        }
        let printed = String::from_utf8_lossy(&self.timeline.take_output()).into_owned();
        Ok(Moved { printed, remarks: narrator.finish(has_arrived) })
    }

    /// Notes why a move ended, and picks the current process. That is `mover` if the move took all
    /// its steps. An interrupt ends a move like any other reason, and is no error.
    pub(super) fn end_move(
        &mut self,
        pause: Result<Pause, Error>,
        mover: Option<ProcessId>,
    ) -> Result<(), Error> {
        self.stop_reason = match pause {
            Ok(Pause::Arrived | Pause::Event(_)) => StopReason::Arrived,
            Ok(Pause::Start) => StopReason::Start,
            Ok(Pause::End) => StopReason::End,
            Ok(Pause::Idle) => StopReason::Idle,
            Err(_) => StopReason::Interrupted,
        };
        self.refocus(match pause {
            Ok(Pause::Arrived) => mover,
            Ok(Pause::Event(process)) => Some(process),
            Ok(Pause::End) => self.culprit(),
            Ok(Pause::Start | Pause::Idle) | Err(_) => None,
        });
        match pause {
            Ok(_) | Err(Error::Limit(Limit::Interrupt)) => Ok(()),
            Err(error) => Err(error),
        }
    }

    /// Makes a move `count` times, or once if that is empty, unless something stops one of them.
    pub(super) fn go(&mut self, mode: StepMode, direction: Direction, count: &str) -> Reply {
        let times: u64 = match count {
            "" => 1,
            _ => count.parse().map_err(|_| format!("expected a count, but found `{count}`"))?,
        };
        let mut printed = String::new();
        let mut remarks = VecDeque::new();
        for _ in 0..times {
            let moved = self.advance(&self.plan(mode, direction))?;
            printed += &moved.printed;
            if printed.len() as u64 > self.timeline.most_output() {
                return Err(self.timeline.out_of_memory().into());
            }
            remarks.extend(moved.remarks);
            remarks.drain(..remarks.len().saturating_sub(MOST_REMARKS));
            let goes_on = match self.stop_reason {
                StopReason::Arrived => true,
                StopReason::Hit(_) => mode == StepMode::Continue,
                _ => false,
            };
            if !goes_on {
                break;
            }
        }
        let remarks: String = remarks.iter().map(|remark| printable(remark) + "\n").collect();
        Ok(quote_output(&printed) + &remarks + &self.report())
    }

    /// Goes back to the start, and on from there to a breakpoint, a watchpoint or the end.
    pub(super) fn run(&mut self) -> Reply {
        self.goto("start")?;
        self.go(StepMode::Continue, Direction::Forward, "")
    }

    pub(super) fn goto(&mut self, target: &str) -> Reply {
        let parse_steps = |text: &str| match text.trim().parse::<u64>() {
            Ok(steps) => Ok(steps.min(MAX_STEP) as i64),
            Err(_) => Err(format!(
                "expected a step, `start`, `end`, `end-N` or `cycle`, but found `{target}`"
            )),
        };
        let is_beyond =
            |step: i64| step >= self.timeline.end() - self.timeline.start().unwrap_or(0);
        if target.starts_with("end") || parse_steps(target).is_ok_and(is_beyond) {
            self.complete_run()?;
        }
        let point = match target {
            "cycle" => return self.goto_cycle(),
            "start" => i64::MIN,
            "end" => i64::MAX,
            _ => match target.strip_prefix("end-") {
                Some(distance) => self.timeline.end() - parse_steps(distance)?,
                None => parse_steps(target)? + self.find_start()?,
            },
        };
        let pause = self.timeline.goto(point);
        self.end_move(pause, self.timeline.next())?;
        Ok(self.report())
    }

    /// Goes to a step, and makes a process current: this one if it is live, or the next to move.
    pub fn stand_at(&mut self, step: u64, process: Option<&str>) -> Result<(), Error> {
        let point = self.find_start()?.saturating_add_unsigned(step);
        let result = self.timeline.goto(point);
        let chosen = process.and_then(|number| self.find_process(number).ok());
        self.refocus(chosen.or(self.timeline.next()).or_else(|| self.culprit()));
        result.map(drop)
    }

    /// Why the session stands where it does, and where that is.
    pub fn report(&mut self) -> String {
        self.describe_stop().map_or(String::new(), |reason| reason + "\n") + &self.position()
    }

    /// Why the last move ended, if that needs saying.
    pub(crate) fn describe_stop(&mut self) -> Option<String> {
        Some(match &self.stop_reason {
            StopReason::Arrived => return None,
            StopReason::Hit(hits) => {
                hits.iter().map(|hit| hit.text.as_str()).collect::<Vec<_>>().join("\n")
            }
            StopReason::Start => "at the start of the run".into(),
            StopReason::End => self.describe_failure().unwrap_or("at the end of the run".into()),
            StopReason::Idle => {
                let state = self.states(&[self.focus]).remove(0);
                let number = self.view().number();
                format!("process {number} {state}; pick another with `process`, or `continue`")
            }
            StopReason::Interrupted => "interrupted".into(),
        })
    }

    fn describe_failure(&self) -> Option<String> {
        let (ending, culprit) = self.timeline.ending()?;
        let values = self.host.compared_values(ending);
        let values = values.map_or(String::new(), |values| format!(" ({values})"));
        let failure = printable(&(self.host.ending(ending)? + &values));
        if let Some(Breach { line, occasion, .. }) = ending.breach
            && let Some(culprit) = culprit.and_then(|culprit| self.timeline.view(culprit))
        {
            let process = culprit.number();
            let cause = match occasion {
                Occasion::Fork => "does not hold at the start of this `par`".into(),
                Occasion::Write => format!("is broken by the next step of process {process}"),
                Occasion::Block => {
                    format!("is broken by the atomic block that process {process} is about to end")
                }
            };
            return Some(format!(
                "the run ends here: {failure}\nthe invariant on line {line} {cause}"
            ));
        }
        let calls = ending.culprit.iter().flat_map(|culprit| &culprit.calls);
        Some(match calls.map(|call| call.location.line).find(|line| *line > 0) {
            Some(line) => format!("the run ends on line {line}: {failure}"),
            None => format!("the run ends here: {failure}"),
        })
    }
}
