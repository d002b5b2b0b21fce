//! The commands `history` and `why`, which ask how a location got its value. Each goes into the
//! past to find out, and comes back.

use ebbvm_compiler::printable;
use ebbvm_machine::bytecode::{Guard, Language, Pc};
use ebbvm_machine::timeline::{Event, EventFilter, EventKind, MemoryEvent, Role};
use ebbvm_machine::{Direction, Error, FrameView, ProcessId, ProcessNumber, ProcessView};

use super::evaluate::{Evaluator, values_named_in, variable_of};
use super::expression::without_target;
use super::inputs::{Evaluation, Input, SharedWrite};
use super::inspect::MAX_ROWS;
use super::refusal::{Refusal, Reply};
use super::state::{Session, span};
use super::watch_target::WatchTarget;

/// A store to the location that was asked about.
pub(super) struct Write {
    /// The point just before the store.
    pub(super) step: i64,
    pub(super) process: ProcessId,
    process_number: ProcessNumber,
    pc: Pc,
    line: u32,
    /// What the store did, in words.
    change: String,
    origin: Origin,
}

/// The code that led to a write.
#[derive(Default)]
struct Origin {
    statement: Option<Evaluation>,
    /// The innermost condition that the write ran under.
    test: Option<Test>,
    /// What the write itself read, if it is an atomic operation.
    input: Option<Input>,
}

struct Test {
    guard: Guard,
    process_number: ProcessNumber,
    evaluation: Evaluation,
}

impl Origin {
    /// The origin of the store that a process stands at.
    fn of(view: ProcessView, step: i64, store: &MemoryEvent) -> Origin {
        Origin {
            // A parameter is stored before any statement of its routine. Its statement is the call.
            statement: view.frames().take(2).find_map(current_statement),
            test: view.frames().find_map(enclosing_test),
            input: Input::of(view, step, store),
        }
    }
}

/// The statement that a frame is in, up to where the frame stands.
fn current_statement(frame: FrameView) -> Option<Evaluation> {
    let bytecode = frame.view.bytecode();
    let unit = bytecode.unit_at(frame.pc);
    let mut earlier = (0..=frame.pc).rev().take_while(|pc| bytecode.unit_at(*pc) == unit);
    let start = earlier.find(|pc| bytecode.site(*pc).begins)?;
    Some(Evaluation { process: frame.view.id(), depth: frame.depth, start, end: frame.pc })
}

/// The innermost test in a frame's own code that decided whether it would get where it stands.
fn enclosing_test(frame: FrameView) -> Option<Test> {
    let bytecode = frame.view.bytecode();
    let unit = bytecode.unit_at(frame.pc);
    let encloses =
        |guard: &&Guard| guard.body.contains(&frame.pc) && bytecode.unit_at(guard.test) == unit;
    let guard = bytecode.guards.iter().find(encloses)?.clone();
    let evaluation = Evaluation {
        process: frame.view.id(),
        depth: frame.depth,
        start: guard.test,
        end: guard.body.start,
    };
    Some(Test { guard, process_number: frame.view.number(), evaluation })
}

impl Session<'_> {
    /// The last `limit` writes of a location, newest first, back to when it was made. Only a single
    /// write, as `why` asks for, comes with the origin of its value.
    pub(super) fn writes(&mut self, text: &str, limit: usize) -> Result<Vec<Write>, Refusal> {
        let (target, extent) = WatchTarget::resolved(&Evaluator::new(self.selected_frame()), text)?;
        let bytecode = self.timeline.bytecode();
        let mut writes = Vec::new();
        let mut on_event = |&Event { view, step, kind }: &Event| match kind {
            EventKind::Memory(store)
                if store.writes
                    && let Some(part) = extent.part_at(store.location)
                    && target.is_own_store(view, &store) =>
            {
                writes.push(Write {
                    step,
                    process: view.id(),
                    process_number: view.number(),
                    pc: store.pc,
                    line: view.line(),
                    change: target.describe_store(part, view, &store),
                    // An origin takes a search, and a list of writes shows none.
                    origin: if limit == 1 {
                        Origin::of(view, step, &store)
                    } else {
                        Origin::default()
                    },
                });
                writes.len() >= limit
            }
            EventKind::Allocation(allocation) => extent.is_made_by(allocation),
            _ => false,
        };
        let instructions = &|pc, role| {
            matches!(role, Role::Store | Role::SharedStore | Role::Allocation)
                && target.may_concern(pc, bytecode)
        };
        let mut filter =
            EventFilter { instructions, on_event: Some(&mut on_event), ..EventFilter::none() };
        self.timeline
            .excursion(|timeline| timeline.travel(Direction::Backward, u64::MAX, &mut filter))?;
        Ok(writes)
    }

    fn describe_write(&self, write: &Write) -> String {
        let step = self.step_name(write.step);
        let change = printable(&write.change);
        format!("step {step}, process {}, line {}: {change}\n", write.process_number, write.line)
    }

    pub(super) fn history(&mut self, location: &str) -> Reply {
        let writes = self.writes(location, MAX_ROWS + 1)?;
        let mut text = match writes.len() {
            0 => never_written(location),
            1..=MAX_ROWS => String::new(),
            _ => format!("the last {MAX_ROWS} writes:\n"),
        };
        for write in writes.iter().take(MAX_ROWS).rev() {
            text += &self.describe_write(write);
        }
        Ok(text)
    }

    pub(super) fn why(&mut self, location: &str) -> Reply {
        let Some(write) = self.writes(location, 1)?.pop() else {
            return Ok(never_written(location));
        };
        let heading = self.describe_write(&write) + &self.quote_line(write.line);
        let present = self.timeline.now();
        // The session returns to the present even if the search fails.
        let causes = self.trace_causes(&write);
        self.timeline.return_to(present)?;
        Ok(heading + &causes?)
    }

    /// Goes back from a write to the start of its statement, and on to the test that led to it.
    fn trace_causes(&mut self, write: &Write) -> Result<String, Error> {
        self.timeline.goto(write.step)?;
        let mut text = String::new();
        let mut later_writes = Vec::new();
        if let Some(statement) = &write.origin.statement {
            text += &self.trace_statement(statement, write, &mut later_writes)?;
        }
        if let Some(test) = &write.origin.test {
            text += &self.trace_test(test, &mut later_writes)?;
        }
        Ok(text)
    }

    fn trace_statement(
        &mut self,
        statement: &Evaluation,
        write: &Write,
        later_writes: &mut Vec<SharedWrite>,
    ) -> Result<String, Error> {
        let bytecode = self.timeline.bytecode();
        let location = bytecode.site(statement.end).location;
        let mut source = &self.source.text()[span(location).range()];
        let mut text = String::new();
        if statement.end != write.pc {
            // The statement is a call, whose line has not been shown yet.
            text += &self.quote_line(location.line);
        } else if bytecode.language == Language::Block {
            source = without_target(source);
        }
        let own_input = write.origin.input.as_ref();
        Ok(text + &self.trace_reads(statement, source, own_input, later_writes)?)
    }

    fn trace_test(
        &mut self,
        test: &Test,
        later_writes: &mut Vec<SharedWrite>,
    ) -> Result<String, Error> {
        let line = test.guard.condition.line;
        // Only the block language compiles a condition as it was written.
        let is_verbatim = self.timeline.bytecode().language == Language::Block;
        let condition =
            if is_verbatim { span(test.guard.condition) } else { self.source.line_span(line) };
        let source = &self.source.text()[condition.range()];
        let reads = self.trace_reads(&test.evaluation, source, None, later_writes)?;
        let reason = if is_verbatim {
            format!("`{}` was {}", printable(&self.source.quote(condition)), test.guard.held)
        } else {
            "of this test".into()
        };
        let step = self.step_name(self.timeline.now());
        let process = &test.process_number;
        let quote = self.quote_line(line);
        Ok(format!("because {reason} at step {step}, in process {process}\n{quote}{reads}"))
    }

    /// Goes back to the start of an evaluation, and says what it read, ending with `last_input`.
    /// `later_writes` gathers the shared writes between there and the write in question, newest first.
    fn trace_reads(
        &mut self,
        evaluation: &Evaluation,
        source: &str,
        last_input: Option<&Input>,
        later_writes: &mut Vec<SharedWrite>,
    ) -> Result<String, Error> {
        let bytecode = self.timeline.bytecode();
        let inputs = evaluation.rewind(&mut self.timeline, later_writes)?;
        let mut text = String::new();
        let mut listed_variables = Vec::new();
        for input in inputs.iter().chain(last_input) {
            text += &format!("  {} at step {}", input.text, self.step_name(input.step));
            let makes_stale = |write: &&SharedWrite| write.makes_stale(input, evaluation.process);
            if let Some(write) = later_writes.iter().find(makes_stale) {
                let process = &write.process_number;
                let step = self.step_name(write.step);
                text += &format!(", but process {process} made it {} at step {step}", write.value);
            }
            text += "\n";
            listed_variables.push(bytecode.subject(input.pc));
        }
        // No other process writes the remaining variables, so they are read off the frame.
        let frame = self.timeline.view(evaluation.process).map(ProcessView::frame);
        if let Some(frame) = frame.filter(|frame| evaluation.starts_at(*frame)) {
            for (name, value) in values_named_in(source, frame) {
                if !listed_variables.contains(&variable_of(name)) {
                    text += &format!("  read {} = {value}\n", printable(name));
                }
            }
        }
        Ok(text)
    }
}

pub(super) fn never_written(location: &str) -> String {
    format!("`{}` has not been written since it was made\n", printable(location))
}
