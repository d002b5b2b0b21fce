//! The commands `history` and `why`, which ask how a location got its value. Each goes into the
//! past to find out, and comes back.

use ebbvm_compiler::printable;
use ebbvm_machine::bytecode::Language;
use ebbvm_machine::{Error, ProcessView};

use super::explanation::Inquiry;
use super::expression::without_target;
use super::inputs::{Evaluation, Input, SharedWrite, Test};
use super::inspect::MAX_ROWS;
use super::named_values::{private_values_named_in, variable_of};
use super::refusal::Reply;
use super::state::{Session, span};
use super::writes::Write;

impl Session<'_> {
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
        let shown = writes.iter().take(MAX_ROWS).rev();
        let swaps = shown.clone().filter(|write| write.is_cas).map(|write| write.step);
        let abas = self.find_aba(swaps.collect())?;
        for write in shown {
            text += &self.describe_write(write);
            if let Some(aba) = abas.get(&write.step) {
                text += &self.describe_aba(aba);
            }
        }
        Ok(text)
    }

    pub(super) fn why_place(&mut self, location: &str) -> Reply {
        let Some(write) = self.writes(location, 1)?.pop() else {
            return Ok(never_written(location));
        };
        self.inquiry = write.location.map(|location| Inquiry::Write { location, step: write.step });
        let mut heading = self.describe_write(&write);
        if write.is_cas
            && let Some(aba) = self.find_aba(vec![write.step])?.get(&write.step)
        {
            heading += &self.describe_aba(aba);
        }
        heading += &self.quote_line(write.line);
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
        // What a predefined routine reads is part of its inside.
        let is_predefined = self.timeline.bytecode().site(write.pc).predefined.is_some();
        if let Some(statement) = write.origin.statement.as_ref().filter(|_| !is_predefined) {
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
                text += &format!(", {}", self.describe_overwrite(write));
            }
            if let Some(send) = input.sender(&mut self.timeline)? {
                let process = &send.process_number;
                let step = self.step_name(send.step);
                text += &format!(", which process {process} sent at step {step}\n");
                text += &self.quote_line(send.line);
            } else {
                text += "\n";
            }
            if !input.is_on_heap() {
                listed_variables.push(bytecode.subject(input.pc));
            }
        }
        // No other process writes the remaining variables, so they are read off the frame.
        let frame = self.timeline.view(evaluation.process).map(ProcessView::frame);
        if let Some(frame) = frame.filter(|frame| evaluation.starts_at(*frame)) {
            let has_listed_heap = inputs.iter().chain(last_input).any(Input::is_on_heap);
            for (name, value) in private_values_named_in(source, frame, has_listed_heap) {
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
