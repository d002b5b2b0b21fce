//! Asking how a place got its value. Each question is an excursion into the past.

use ebbvm_compiler::{Span, printable};
use ebbvm_machine::bytecode::{Bytecode, Guard, Pc, SourceLocation};
use ebbvm_machine::timeline::{Event, EventFilter, EventKind, MemoryEvent, Pause, Role, Timeline};
use ebbvm_machine::{Direction, Error, FrameView, Location, ProcessId, ProcessNumber, ProcessView};

use super::looking::MOST_ROWS;
use super::values::Scope;
use super::watched::Watched;
use super::{Refusal, Reply, Session};

/// A store that has been found.
pub(super) struct Write {
    pub(super) step: i64,
    pub(super) who: ProcessId,
    process: ProcessNumber,
    pc: Pc,
    line: u32,
    change: String,
    origin: Origin,
}

/// The code behind a write.
#[derive(Default)]
struct Origin {
    statement: Option<Evaluation>,
    /// The innermost condition that it ran under, and the process that tested it.
    guard: Option<(Guard, ProcessNumber, Evaluation)>,
}

impl Origin {
    /// `view` stands at the store.
    fn of(view: ProcessView, bytecode: &Bytecode) -> Origin {
        let evaluation = |frame: FrameView, start, end| Evaluation {
            who: frame.view.id(),
            depth: frame.depth,
            start,
            end,
        };
        let is_in = |frame: FrameView, pc: Pc| bytecode.unit_at(pc) == bytecode.unit_at(frame.pc);
        // A parameter is bound in front of any statement, and then its call is the one.
        let statement = view.frames().take(2).find_map(|frame| {
            let start = (0..=frame.pc)
                .rev()
                .take_while(|pc| is_in(frame, *pc))
                .find(|pc| bytecode.site(*pc).begins)?;
            Some(evaluation(frame, start, frame.pc))
        });
        let guard = view.frames().find_map(|frame| {
            let guard = bytecode
                .guards
                .iter()
                .find(|it| it.body.contains(&frame.pc) && is_in(frame, it.test))?;
            Some((
                guard.clone(),
                frame.view.number(),
                evaluation(frame, guard.test, guard.body.start),
            ))
        });
        Origin { statement, guard }
    }
}

/// A shared read or write, seen on the way back.
struct Shared {
    step: i64,
    who: ProcessId,
    process: ProcessNumber,
    cell: Location,
    /// The variable or element.
    name: String,
    value: i64,
    writes: bool,
    pc: Pc,
    depth: u64,
}

/// Some code of one frame, which is worked out from the position `start` on.
struct Evaluation {
    who: ProcessId,
    depth: u64,
    start: Pc,
    end: Pc,
}

impl Session<'_> {
    /// The last `most` writes of a place, newest first, back to when it was made.
    pub(super) fn writes(&mut self, text: &str, most: usize) -> Result<Vec<Write>, Refusal> {
        let ((watched, cells), bytecode) =
            (Watched::here(&Scope::of(self.selected()), text)?, self.timeline.bytecode());
        let mut writes = Vec::new();
        let mut on_event = |Event { view, step, kind }: &Event| match kind {
            EventKind::Memory(touch) if let Some(element) = cells.find(touch.location) => {
                let (line, change) = (view.line(), watched.change(element, *view, touch));
                writes.push(Write {
                    step: *step,
                    who: view.id(),
                    process: view.number(),
                    pc: touch.pc,
                    line,
                    change,
                    origin: if most == 1 { Origin::of(*view, bytecode) } else { Origin::default() },
                });
                writes.len() >= most
            }
            EventKind::Allocation(place) => cells.is_born_with(*place),
            _ => false,
        };
        let instructions = &|pc, role| {
            matches!(role, Role::Store | Role::SharedStore | Role::Allocation)
                && watched.may_concern(pc, bytecode)
        };
        let mut filter =
            EventFilter { instructions, on_event: Some(&mut on_event), ..EventFilter::none() };
        self.timeline.excursion(|it| it.travel(Direction::Backward, u64::MAX, &mut filter))?;
        Ok(writes)
    }

    fn describe(&self, write: &Write) -> String {
        let Write { process, line, change, .. } = write;
        format!(
            "step {}, process {process}, line {line}: {}\n",
            self.step_name(write.step),
            printable(change)
        )
    }

    pub(super) fn history(&mut self, text: &str) -> Reply {
        let writes = self.writes(text, MOST_ROWS + 1)?;
        let heading = match writes.len() {
            0 => return Ok(never_written(text)),
            1..=MOST_ROWS => String::new(),
            _ => format!("the last {MOST_ROWS} writes:\n"),
        };
        Ok(writes
            .iter()
            .take(MOST_ROWS)
            .rev()
            .fold(heading, |all, write| all + &self.describe(write)))
    }

    pub(super) fn why(&mut self, text: &str) -> Reply {
        let Some(write) = self.writes(text, 1)?.pop() else { return Ok(never_written(text)) };
        let heading = self.describe(&write) + &self.quote(write.line);
        let (now, causes) = (self.timeline.now(), self.causes(write));
        self.timeline.return_to(now)?;
        Ok(heading + &causes?)
    }

    /// Goes back from a write to the start of its statement, and on to the test that led to it.
    fn causes(&mut self, write: Write) -> Result<String, Error> {
        self.timeline.goto(write.step)?;
        let (bytecode, Origin { statement, guard }) = (self.timeline.bytecode(), write.origin);
        let (mut text, mut seen) = (String::new(), Vec::new());
        if let Some(statement) = statement {
            let location = bytecode.site(statement.end).location;
            let mut source = self.text(location);
            if statement.end != write.pc {
                text += &self.quote(location.line);
            } else if bytecode.classes.is_empty() && source.contains('=') {
                // The target of a plain assignment is not read, but its index is.
                source.drain(..source.find(['[', '=']).unwrap_or(0));
            }
            text += &self.reads(&statement, &source, &mut seen)?;
        }
        if let Some((guard, process, test)) = guard {
            // Only the block language keeps a condition as it was written.
            let (line, is_literal) = (guard.condition.line, bytecode.classes.is_empty());
            let condition = if is_literal {
                Span { start: guard.condition.start, end: guard.condition.end }
            } else {
                self.source.line_span(line)
            };
            let reads = self.reads(&test, &self.source.text()[condition.range()], &mut seen)?;
            let reason = match is_literal {
                true => {
                    format!("`{}` was {}", printable(&self.source.quote(condition)), guard.held)
                }
                false => "of this test".into(),
            };
            let step = self.step_name(self.timeline.now());
            text += &format!(
                "because {reason} at step {step}, in process {process}\n{}{reads}",
                self.quote(line)
            );
        }
        Ok(text)
    }

    fn text(&self, location: SourceLocation) -> String {
        self.source.text()[Span { start: location.start, end: location.end }.range()].into()
    }

    /// Goes back to the start of an evaluation, and says what it read. `seen` gathers the shared
    /// accesses between there and the write in question.
    fn reads(
        &mut self,
        it: &Evaluation,
        source: &str,
        seen: &mut Vec<Shared>,
    ) -> Result<String, Error> {
        let known = seen.len();
        let reached = back_to(&mut self.timeline, it, seen)?;
        let is_own = |read: &&Shared| {
            !read.writes
                && (read.who, read.depth) == (it.who, it.depth)
                && (it.start..it.end).contains(&read.pc)
        };
        let (mut rows, mut shared) = (String::new(), Vec::new());
        for read in seen[known..].iter().rev().filter(is_own) {
            let overwrites = |other: &&Shared| {
                other.writes
                    && other.cell == read.cell
                    && other.who != read.who
                    && other.step > read.step
            };
            let stale = seen.iter().find(overwrites).map_or(String::new(), |other| {
                format!(
                    ", but process {} made it {} at step {}",
                    other.process,
                    other.value,
                    self.step_name(other.step)
                )
            });
            rows += &format!(
                "  read {} = {} at step {}{stale}\n",
                read.name,
                read.value,
                self.step_name(read.step)
            );
            shared.extend(read.name.split('[').next());
        }
        let own = self
            .timeline
            .view(it.who)
            .filter(|_| reached)
            .map(|view| self.values_in(source, view.frame()));
        for (name, value) in own
            .into_iter()
            .flatten()
            .filter(|(name, _)| !shared.contains(&name.split('[').next().unwrap_or(name)))
        {
            rows += &format!("  read {} = {value}\n", printable(&name));
        }
        Ok(rows)
    }
}

/// Tells whether it has got there.
fn back_to(
    timeline: &mut Timeline,
    it: &Evaluation,
    seen: &mut Vec<Shared>,
) -> Result<bool, Error> {
    let bytecode = timeline.bytecode();
    let is_there =
        |frame: FrameView| (frame.view.id(), frame.depth, frame.pc) == (it.who, it.depth, it.start);
    if timeline.view(it.who).is_some_and(|view| is_there(view.frame())) {
        return Ok(true);
    }
    let mut on_event = |Event { view, step, kind }: &Event| {
        if let EventKind::Memory(MemoryEvent { pc, writes, location: cell, index, new, .. }) = *kind
        {
            let name = format!(
                "{}{}",
                bytecode.subject(pc),
                index.map_or(String::new(), |index| format!("[{index}]"))
            );
            seen.push(Shared {
                step: *step,
                who: view.id(),
                process: view.number(),
                cell,
                name,
                value: new,
                writes,
                pc,
                depth: view.depth(),
            });
        }
        matches!(kind, EventKind::Arrival) && is_there(view.frame())
    };
    let instructions = &|pc, role| {
        role == Role::SharedStore || role == Role::SharedRead && (it.start..it.end).contains(&pc)
    };
    let mut filter = EventFilter {
        arrivals: &|pc| pc == it.start,
        instructions,
        on_event: Some(&mut on_event),
        ..EventFilter::none()
    };
    Ok(matches!(timeline.travel(Direction::Backward, u64::MAX, &mut filter)?, Pause::Event(_)))
}

pub(super) fn never_written(text: &str) -> String {
    format!("`{}` has not been written since it was made\n", printable(text))
}
