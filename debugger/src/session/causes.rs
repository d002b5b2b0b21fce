//! The commands `history` and `why`, which ask how a location got its value. Each goes into the
//! past to find out, and comes back.

use ebbvm_compiler::{Span, printable};
use ebbvm_machine::bytecode::{Guard, Language, Pc, SourceLocation};
use ebbvm_machine::timeline::{Event, EventFilter, EventKind, MemoryEvent, Pause, Role, Timeline};
use ebbvm_machine::{Direction, Error, FrameView, ProcessId, ProcessNumber, ProcessView};

use super::evaluate::Evaluator;
use super::inspect::{MAX_ROWS, values_named_in};
use super::refusal::{Refusal, Reply};
use super::state::Session;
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
}

struct Test {
    guard: Guard,
    process_number: ProcessNumber,
    evaluation: Evaluation,
}

/// One execution of the code `start..end`, in the frame of a process at some depth.
struct Evaluation {
    process: ProcessId,
    depth: u64,
    start: Pc,
    end: Pc,
}

/// A shared read or write, seen on the way back from a write.
struct SharedAccess {
    step: i64,
    process: ProcessId,
    process_number: ProcessNumber,
    depth: u64,
    event: MemoryEvent,
}

impl Origin {
    /// The origin of the store that a process stands at.
    fn of(view: ProcessView) -> Origin {
        Origin {
            // A parameter is stored before any statement of its routine. Its statement is the call.
            statement: view.frames().take(2).find_map(current_statement),
            test: view.frames().find_map(enclosing_test),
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

impl Evaluation {
    fn starts_at(&self, frame: FrameView) -> bool {
        frame.view.id() == self.process && frame.depth == self.depth && frame.pc == self.start
    }

    fn has_code_at(&self, pc: Pc) -> bool {
        (self.start..self.end).contains(&pc)
    }

    /// Whether an access is one of this evaluation's own reads.
    fn reads(&self, access: &SharedAccess) -> bool {
        !access.event.writes
            && access.process == self.process
            && access.depth == self.depth
            && self.has_code_at(access.event.pc)
    }
}

impl SharedAccess {
    /// Whether this is a later write, by another process, of the location that `read` read.
    fn makes_stale(&self, read: &SharedAccess) -> bool {
        self.event.writes
            && self.event.location == read.event.location
            && self.process != read.process
            && self.step > read.step
    }
}

impl Session<'_> {
    /// The last `limit` writes of a location, newest first, back to when it was made.
    pub(super) fn writes(&mut self, text: &str, limit: usize) -> Result<Vec<Write>, Refusal> {
        let (target, extent) = WatchTarget::resolved(&Evaluator::new(self.selected_frame()), text)?;
        let bytecode = self.timeline.bytecode();
        let mut writes = Vec::new();
        let mut on_event = |&Event { view, step, kind }: &Event| match kind {
            EventKind::Memory(store) if let Some(part) = extent.part_at(store.location) => {
                writes.push(Write {
                    step,
                    process: view.id(),
                    process_number: view.number(),
                    pc: store.pc,
                    line: view.line(),
                    change: target.describe_store(part, view, &store),
                    // An origin takes a search, and a list of writes shows none.
                    origin: if limit == 1 { Origin::of(view) } else { Origin::default() },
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
        let mut accesses = Vec::new();
        if let Some(statement) = &write.origin.statement {
            text += &self.trace_statement(statement, write.pc, &mut accesses)?;
        }
        if let Some(test) = &write.origin.test {
            text += &self.trace_test(test, &mut accesses)?;
        }
        Ok(text)
    }

    fn trace_statement(
        &mut self,
        statement: &Evaluation,
        store: Pc,
        accesses: &mut Vec<SharedAccess>,
    ) -> Result<String, Error> {
        let bytecode = self.timeline.bytecode();
        let location = bytecode.site(statement.end).location;
        let mut source = &self.source.text()[span(location).range()];
        let mut text = String::new();
        if statement.end != store {
            // The statement is a call, whose line has not been shown yet.
            text += &self.quote_line(location.line);
        } else if bytecode.language == Language::Block && source.contains('=') {
            // The target of a plain assignment is not read, but its index is.
            source = &source[source.find(['[', '=']).unwrap_or(0)..];
        }
        Ok(text + &self.trace_reads(statement, source, accesses)?)
    }

    fn trace_test(
        &mut self,
        test: &Test,
        accesses: &mut Vec<SharedAccess>,
    ) -> Result<String, Error> {
        let line = test.guard.condition.line;
        // Only the block language compiles a condition as it was written.
        let is_verbatim = self.timeline.bytecode().language == Language::Block;
        let condition =
            if is_verbatim { span(test.guard.condition) } else { self.source.line_span(line) };
        let source = &self.source.text()[condition.range()];
        let reads = self.trace_reads(&test.evaluation, source, accesses)?;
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

    /// Goes back to the start of an evaluation, and says what it read. `accesses` gathers the
    /// shared accesses between there and the write in question, newest first.
    fn trace_reads(
        &mut self,
        evaluation: &Evaluation,
        source: &str,
        accesses: &mut Vec<SharedAccess>,
    ) -> Result<String, Error> {
        let bytecode = self.timeline.bytecode();
        let known = accesses.len();
        let is_at_start = rewind(&mut self.timeline, evaluation, accesses)?;
        let mut text = String::new();
        let mut shared_variables = Vec::new();
        for read in accesses[known..].iter().rev().filter(|access| evaluation.reads(access)) {
            let variable = bytecode.subject(read.event.pc);
            let index = read.event.index.map_or(String::new(), |index| format!("[{index}]"));
            let step = self.step_name(read.step);
            text += &format!("  read {variable}{index} = {} at step {step}", read.event.new);
            if let Some(write) = accesses.iter().find(|other| other.makes_stale(read)) {
                let process = &write.process_number;
                let step = self.step_name(write.step);
                text +=
                    &format!(", but process {process} made it {} at step {step}", write.event.new);
            }
            text += "\n";
            shared_variables.push(variable);
        }
        // No other process writes the remaining variables, so they are read off the frame.
        if is_at_start && let Some(view) = self.timeline.view(evaluation.process) {
            for (name, value) in values_named_in(source, view.frame()) {
                let variable = name.split('[').next().unwrap_or(name);
                if !shared_variables.contains(&variable) {
                    text += &format!("  read {} = {value}\n", printable(name));
                }
            }
        }
        Ok(text)
    }
}

/// Goes back to the start of an evaluation, and returns whether it got there. On the way it adds
/// to `accesses` all shared writes, and the shared reads in the evaluation's code.
fn rewind(
    timeline: &mut Timeline,
    evaluation: &Evaluation,
    accesses: &mut Vec<SharedAccess>,
) -> Result<bool, Error> {
    if timeline.view(evaluation.process).is_some_and(|view| evaluation.starts_at(view.frame())) {
        return Ok(true);
    }
    let mut on_event = |&Event { view, step, kind }: &Event| match kind {
        EventKind::Memory(event) => {
            accesses.push(SharedAccess {
                step,
                process: view.id(),
                process_number: view.number(),
                depth: view.depth(),
                event,
            });
            false
        }
        EventKind::Arrival => evaluation.starts_at(view.frame()),
        _ => false,
    };
    let mut filter = EventFilter {
        arrivals: &|pc| pc == evaluation.start,
        instructions: &|pc, role| {
            role == Role::SharedStore || (role == Role::SharedRead && evaluation.has_code_at(pc))
        },
        on_event: Some(&mut on_event),
        ..EventFilter::none()
    };
    Ok(matches!(timeline.travel(Direction::Backward, u64::MAX, &mut filter)?, Pause::Event(_)))
}

fn span(location: SourceLocation) -> Span {
    Span { start: location.start, end: location.end }
}

pub(super) fn never_written(location: &str) -> String {
    format!("`{}` has not been written since it was made\n", printable(location))
}
