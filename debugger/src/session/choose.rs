//! The command `choose`, by which the user decides a choice of a run that is new, or whom a
//! `notify` wakes.

use ebbvm_machine::timeline::{
    Change, Event, EventFilter, EventKind, Pause, Pick, Role, Waiter, is_hidden,
};
use ebbvm_machine::{Direction, ProcessId};

use super::display::referent;
use super::evaluate::Evaluator;
use super::expression;
use super::refusal::{Refusal, Reply};
use super::state::Session;
use super::stepping::{leave_predefined, quote_output};

/// How far to look for a choice. A process that goes on alone may spin for ever.
const MOST_STEPS: u64 = 1 << 20;

/// What the user wants of a choice.
#[derive(Clone, Copy)]
enum Wish {
    Value(i64),
    Waiter(Waiter),
}

/// The next step of a process, which makes a choice.
struct Choice {
    process: ProcessId,
    line: u32,
    /// For a `notify`, the waiters that it can wake. With only one, the machine has no choice to make.
    waiters: Vec<Waiter>,
}

impl Wish {
    /// The choice that an event is, if it is one that this wish is about.
    fn choice_in(self, event: &Event) -> Option<Choice> {
        let view = event.view;
        let bytecode = view.bytecode();
        let (pc, waiters) = match (self, event.kind) {
            (Wish::Value(_), EventKind::Choice { pc, .. }) if !is_hidden(bytecode, pc) => {
                (pc, Vec::new())
            }
            (Wish::Waiter(_), EventKind::Choice { pc, .. }) => {
                let first = referent(view.read(view.condition(pc)?)?)?;
                (pc, view.waiters(first).collect())
            }
            (Wish::Waiter(_), EventKind::Memory(store))
                if bytecode.predefined_name(store.pc) == Some("notify")
                    && let Some((_, Change::Wake(only))) = store.change(view) =>
            {
                (store.pc, vec![only])
            }
            _ => return None,
        };
        Some(Choice { process: view.id(), line: bytecode.site(pc).location.line, waiters })
    }
}

impl Session<'_> {
    /// Takes the current process through its next choice, which gives the value of `text`. If that
    /// is a process, the choice is that of a `notify`. If it cannot be done, nothing moves.
    pub(super) fn choose(&mut self, text: &str) -> Reply {
        let wish = match Waiter::named(text).filter(|_| text.contains('.')) {
            Some(waiter) => Wish::Waiter(waiter),
            None => Wish::Value(
                Evaluator::new(self.selected_frame()).number(&expression::parse(text)?)?,
            ),
        };
        if self.timeline.ending().is_some() {
            return Err("the run has ended: go back, and `diverge`".into());
        } else if !self.timeline.is_at_new_steps() {
            return Err("the choices ahead have been made: `diverge` drops them".into());
        }
        let present = self.timeline.now();
        let reply = self.choose_next(wish);
        if reply.is_err() {
            self.timeline.return_to(present)?;
            self.timeline.diverge();
        }
        reply
    }

    fn choose_next(&mut self, wish: Wish) -> Reply {
        let choice = self.go_to_choice(wish)?;
        let printed = self.timeline.take_output();
        let chosen = match wish {
            Wish::Value(value) => self.pick_value(&choice, value)?,
            Wish::Waiter(waiter) => self.pick_waiter(&choice, waiter)?,
        };
        let Choice { process, line, .. } = choice;
        let mut filter =
            EventFilter { first: process, alone: true, output: true, ..EventFilter::none() };
        let timeline = &mut self.timeline;
        let pause = timeline.travel(Direction::Forward, 1, &mut filter);
        let pause = pause
            .and_then(|pause| leave_predefined(timeline, pause, Direction::Forward, &mut filter));
        self.end_move(pause, Some(process))?;
        let output = quote_output(&String::from_utf8_lossy(&printed));
        Ok(format!("{output}chose {chosen} on line {line}\n{}", self.report()))
    }

    /// Has a choice give a value, and names that.
    fn pick_value(&mut self, choice: &Choice, value: i64) -> Reply {
        let problem = match self.timeline.pick(choice.process, value)? {
            Pick::Accepted => return Ok(value.to_string()),
            Pick::OutOfRange(range) => {
                let (low, high) = range.into_inner();
                format!("it takes a value from {low} to {high}")
            }
            Pick::Blocked => "its atomic block would not get through".into(),
            Pick::NoChoice => "the run ends before it".into(),
        };
        Err(format!("the choice on line {} cannot be {value}: {problem}", choice.line).into())
    }

    /// Has a `notify` wake a waiter, and names that.
    fn pick_waiter(&mut self, choice: &Choice, waiter: Waiter) -> Reply {
        // A daemon that was ended while it waited leaves a waiter with its number, behind any new one.
        let problem = match choice.waiters.iter().position(|known| *known == waiter) {
            Some(_) if choice.waiters.len() == 1 => return Ok(waiter.name()),
            Some(rank) => match self.timeline.pick(choice.process, rank as i64)? {
                Pick::Accepted => return Ok(waiter.name()),
                _ => "its atomic block would not get through".into(),
            },
            None => {
                let names: Vec<String> = choice.waiters.iter().copied().map(Waiter::name).collect();
                format!("it can wake {}", names.join(" or "))
            }
        };
        let line = choice.line;
        Err(format!("the `notify` on line {line} cannot wake {}: {problem}", waiter.name()).into())
    }

    /// Moves the current process and its branches up to the first choice that one of them makes, of
    /// those that a wish is about.
    fn go_to_choice(&mut self, wish: Wish) -> Result<Choice, Refusal> {
        let number = self.view().number();
        let bytecode = self.timeline.bytecode();
        let mut choice = None;
        let mut on_event = |event: &Event| {
            choice = choice.take().or_else(|| wish.choice_in(event));
            choice.is_some()
        };
        let mut filter = EventFilter {
            instructions: &|pc, role| {
                role == Role::Choice || role == Role::SharedStore && is_hidden(bytecode, pc)
            },
            on_event: Some(&mut on_event),
            first: self.focus,
            alone: true,
            output: true,
            ..EventFilter::none()
        };
        let reason = match self.timeline.travel(Direction::Forward, MOST_STEPS, &mut filter)? {
            Pause::Event(_) => {
                self.timeline.travel(Direction::Backward, 1, &mut EventFilter::none())?;
                return Ok(choice.expect("only a choice ends the travel"));
            }
            Pause::Arrived => format!("in its next {MOST_STEPS} steps"),
            Pause::Idle if self.timeline.view(self.focus).is_some() => {
                format!("before it {}", self.states(&[self.focus]).remove(0))
            }
            Pause::Idle | Pause::Start | Pause::End => "before its end".into(),
        };
        let sought = if let Wish::Waiter(_) = wish { "`notify` with a waiter" } else { "choice" };
        Err(format!("process {number} comes to no {sought} {reason}").into())
    }
}
