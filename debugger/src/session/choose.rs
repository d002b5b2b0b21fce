//! The command `choose`, by which the user decides a choice of a run that is new.

use ebbvm_machine::timeline::{Event, EventFilter, EventKind, Pause, Pick, Role};
use ebbvm_machine::{Direction, ProcessId};

use super::evaluate::Evaluator;
use super::expression;
use super::refusal::{Refusal, Reply};
use super::state::Session;
use super::stepping::quote_output;

/// How far to look for a choice. A process that goes on alone may spin for ever.
const MOST_STEPS: u64 = 1 << 20;

impl Session<'_> {
    /// Takes the current process through its next choice, which gives the value of `text`. If that
    /// cannot be done, nothing moves.
    pub(super) fn choose(&mut self, text: &str) -> Reply {
        let value = Evaluator::new(self.selected_frame()).number(&expression::parse(text)?)?;
        if self.timeline.ending().is_some() {
            return Err("the run has ended: go back, and `diverge`".into());
        } else if !self.timeline.is_at_new_steps() {
            return Err("the choices ahead have been made: `diverge` drops them".into());
        }
        let present = self.timeline.now();
        let reply = self.choose_next(value);
        if reply.is_err() {
            self.timeline.return_to(present)?;
            self.timeline.diverge();
        }
        reply
    }

    fn choose_next(&mut self, value: i64) -> Reply {
        let (process, line) = self.go_to_choice()?;
        let printed = self.timeline.take_output();
        let problem = match self.timeline.pick(process, value)? {
            Pick::Accepted => None,
            Pick::OutOfRange(range) => {
                let (low, high) = range.into_inner();
                Some(format!("it takes a value from {low} to {high}"))
            }
            Pick::Blocked => Some("its atomic block would not get through".into()),
            Pick::NoChoice => Some("the run ends before it".into()),
        };
        if let Some(problem) = problem {
            return Err(format!("the choice on line {line} cannot be {value}: {problem}").into());
        }
        let mut filter = EventFilter { first: process, alone: true, ..EventFilter::none() };
        let pause = self.timeline.travel(Direction::Forward, 1, &mut filter);
        self.end_move(pause, Some(process))?;
        let output = quote_output(&String::from_utf8_lossy(&printed));
        Ok(format!("{output}chose {value} on line {line}\n{}", self.report()))
    }

    /// Moves the current process and its branches up to the first choice that one of them makes.
    /// Gives that process, and the line of the choice.
    fn go_to_choice(&mut self) -> Result<(ProcessId, u32), Refusal> {
        let number = self.view().number();
        let bytecode = self.timeline.bytecode();
        let mut line = 0;
        let mut on_event = |event: &Event| {
            let EventKind::Choice { pc, .. } = event.kind else { return false };
            line = bytecode.site(pc).location.line;
            true
        };
        let mut filter = EventFilter {
            instructions: &|_, role| role == Role::Choice,
            on_event: Some(&mut on_event),
            first: self.focus,
            alone: true,
            ..EventFilter::none()
        };
        let reason = match self.timeline.travel(Direction::Forward, MOST_STEPS, &mut filter)? {
            Pause::Event(process) => {
                self.timeline.travel(Direction::Backward, 1, &mut EventFilter::none())?;
                return Ok((process, line));
            }
            Pause::Arrived => format!("in its next {MOST_STEPS} steps"),
            Pause::Idle if self.timeline.view(self.focus).is_some() => {
                format!("before it {}", self.states(&[self.focus]).remove(0))
            }
            Pause::Idle | Pause::Start | Pause::End => "before its end".into(),
        };
        Err(format!("process {number} comes to no choice {reason}").into())
    }
}
