//! The commands that show the state of the run, and leave the session where it is.

use std::collections::{BTreeMap, HashSet};

use ebbvm_compiler::printable;
use ebbvm_explorer::races;
use ebbvm_machine::timeline::{Change, Event, EventFilter, EventKind, Role, is_hidden};
use ebbvm_machine::{Content, Direction, Error, ProcessId, ProcessView};

use super::display::{content, process_name, routine, show, word};
use super::evaluate::Evaluator;
use super::expression;
use super::named_values::values_named_in;
use super::refusal::{Refusal, Reply};
use super::state::Session;

/// A listing shows this many lines or instructions on either side of the current one.
const CONTEXT_LINES: u32 = 5;
/// `list` cuts a line after this many bytes.
const MAX_LINE_BYTES: usize = 400;
/// The most rows of a list that may be very long.
pub(super) const MAX_ROWS: usize = 200;
/// The most levels of the process tree that indentation tells apart.
const MAX_LEVELS: usize = 20;
/// `stacks` shows this many entries of each stack.
const STACK_ENTRIES: usize = 10;
/// `stacks` looks this many steps back for its entries.
const STACK_STEPS: u64 = 1 << 22;

impl Session<'_> {
    /// A line of the source, with its number. Line 0 stands for code that has no source.
    pub(super) fn quote_line(&self, line: u32) -> String {
        if line == 0 {
            return String::new();
        }
        format!("{line:>5} | {}\n", printable(&self.source.quote(self.source.line_span(line))))
    }

    /// The step, the current process, and the routine and line of the selected frame.
    pub(super) fn position(&self) -> String {
        let frame = self.selected_frame();
        let step = self.step_name(self.timeline.now());
        let mut text = format!("step {step}, process {}", self.view().number());
        if frame.unit().name.is_some() {
            text += &format!(", in {}", routine(frame));
        }
        if let Some(routine) = self.timeline.bytecode().predefined_name(frame.pc) {
            text += &format!(", in {routine}");
        } else if self.view().is_in_block() {
            text += ", in an atomic block";
        }
        text += "\n";
        if !self.has_finished() {
            let line = if self.frame == 0 { frame.view.line() } else { frame.location().line };
            text += &self.quote_line(line);
        }
        text
    }

    /// Evaluates an expression in the selected frame.
    pub(crate) fn evaluate(&self, text: &str) -> Result<Content, Refusal> {
        Ok(Evaluator::new(self.selected_frame()).value(&expression::parse(text)?)?)
    }

    pub(super) fn print(&self, text: &str) -> Reply {
        Ok(format!("{} = {}\n", printable(text), show(self.view(), self.evaluate(text)?)))
    }

    pub(super) fn expect(&self, condition: &str) -> Reply {
        if self.evaluate(condition)? != Content::Number(0) {
            return Ok(String::new());
        }
        let mut message = format!("expected {condition}");
        let mut separator = ", but ";
        for (name, value) in values_named_in(condition, self.selected_frame()) {
            message += &format!("{separator}{name} = {value}");
            separator = ", ";
        }
        Err(Refusal::Unmet(message))
    }

    /// The variables that are in scope and not hidden, outermost first.
    pub fn variables(&self) -> Vec<(&str, Content)> {
        let frame = self.selected_frame();
        let mut seen = HashSet::new();
        let mut visible = Vec::new();
        for (name, binding) in frame.locals().into_iter().chain(frame.surroundings()) {
            if seen.insert(name) {
                visible.push((name, content(frame.view, binding)));
            }
        }
        visible.reverse();
        visible
    }

    pub(crate) fn locals(&self) -> Reply {
        let view = self.selected_frame().view;
        let row = |(name, value)| format!("{name} = {}\n", show(view, value));
        Ok(self.variables().into_iter().map(row).collect())
    }

    pub(super) fn backtrace(&self) -> Reply {
        let mut text = String::new();
        for (index, frame) in Session::frames(self.view()).enumerate().take(MAX_ROWS) {
            let marker = marker(index == self.frame);
            let process = frame.view.number();
            text += &format!("{marker} #{index} process {process}, in {}", routine(frame));
            text += &match frame.location().line {
                0 => "\n".into(),
                line => format!(", line {line}\n"),
            };
        }
        Ok(text + &omitted_rows(Session::frames(self.view()).count()))
    }

    pub(super) fn select_frame(&mut self, index: Option<usize>) -> Reply {
        let exists = |index: &usize| Session::frames(self.view()).nth(*index).is_some();
        self.frame = index.filter(exists).ok_or("there is no such frame; see `backtrace`")?;
        Ok(self.position())
    }

    pub(super) fn select_process(&mut self, number: &str) -> Reply {
        if !number.is_empty() {
            self.refocus(Some(self.find_process(number)?));
        }
        Ok(self.position())
    }

    /// Shows the source around a line, or around the current one if `around` is empty.
    pub(super) fn list(&self, around: &str) -> Reply {
        let current = self.selected_frame().location().line;
        let last = self.source.line(self.source.text().trim_end().len() as u32);
        let centre = match around.parse() {
            Ok(line) if line <= last => line,
            _ if around.is_empty() => current,
            _ => return Err(format!("expected a line up to {last}, but found `{around}`").into()),
        };
        let mut listing = String::new();
        for line in centre.saturating_sub(CONTEXT_LINES).max(1)..=last.min(centre + CONTEXT_LINES) {
            let text =
                self.source.text()[self.source.line_span(line).range()].replace('\t', "    ");
            let text = printable(&text[..text.floor_char_boundary(MAX_LINE_BYTES)]);
            listing += format!("{}{line:>4} | {text}", marker(line == current)).trim_end();
            listing += "\n";
        }
        Ok(listing)
    }

    pub(super) fn processes(&mut self) -> Reply {
        let all: Vec<ProcessId> =
            self.timeline.processes().into_iter().map(ProcessView::id).collect();
        let states = self.states(&all[..all.len().min(MAX_ROWS)]);
        let mut text = String::new();
        for (view, state) in self.timeline.processes().into_iter().zip(states) {
            let marker = marker(view.id() == self.focus);
            let indent = "  ".repeat(view.lineage().count().min(MAX_LEVELS) - 1);
            let name = process_name(view);
            text += &format!("{marker} {indent}{name}, line {}, {state}\n", view.line());
        }
        Ok(text + &omitted_rows(all.len()))
    }

    /// The newest `count` entries of the value stack and then of the label stack, as `ebb history`
    /// shows them. Each is a pair of its text, and its process and path. The entries are derived by
    /// undoing steps, but no more than `max_steps`.
    pub fn tops(
        &mut self,
        count: usize,
        max_steps: u64,
    ) -> Result<[Vec<(String, String)>; 2], Error> {
        let mut values = Vec::new();
        let mut labels = Vec::new();
        let mut on_event = |&Event { view, kind, .. }: &Event| {
            let owner = || format!("{}.{}", view.number(), view.path());
            match kind {
                EventKind::Memory(store)
                    if values.len() < count
                        && matches!(store.change(view), Some((_, Change::Store))) =>
                {
                    values.push((word(view, store.old), owner()));
                }
                EventKind::Label { address, .. } if labels.len() < count => {
                    labels.push((address.to_string(), owner()));
                }
                _ => {}
            }
            values.len() == count && labels.len() == count
        };
        let bytecode = self.timeline.bytecode();
        let mut filter = EventFilter {
            instructions: &|pc, role| {
                matches!(role, Role::Store | Role::SharedStore | Role::Label)
                    && !is_hidden(bytecode, pc)
            },
            on_event: Some(&mut on_event),
            ..EventFilter::none()
        };
        self.timeline
            .excursion(|timeline| timeline.travel(Direction::Backward, max_steps, &mut filter))?;
        Ok([values, labels])
    }

    pub(super) fn stacks(&mut self) -> Reply {
        let [values, labels] = self.tops(STACK_ENTRIES, STACK_STEPS)?;
        let mut text = String::new();
        for (name, entries) in [("values", values), ("labels", labels)] {
            text += &format!("{name}, newest first:\n");
            for (entry, owner) in entries {
                text += &format!("  {entry} {owner}\n");
            }
        }
        Ok(text)
    }

    /// Shows the instructions around the current one, each beside its inverse.
    pub(super) fn disassemble(&self) -> Reply {
        let bytecode = self.timeline.bytecode();
        let current = self.selected_frame().pc;
        let forward = bytecode.listing(false);
        let backward = bytecode.listing(true);
        let end = bytecode.end();
        let mut text = String::new();
        for pc in current.saturating_sub(CONTEXT_LINES)..end.min(current + CONTEXT_LINES + 1) {
            let marker = marker(pc == current);
            let instruction = printable(&forward[pc as usize].text);
            let inverse = printable(&backward[(end - 1 - pc) as usize].text);
            // Listings number their instructions from 1.
            text +=
                &format!("{marker}{:>4}: {instruction:<32} {:>4}: {inverse}\n", pc + 1, end - pc);
        }
        Ok(text)
    }

    pub(super) fn races(&mut self) -> Reply {
        let mut found = BTreeMap::new();
        self.timeline.excursion(|timeline| races::find(timeline, &mut found))?;
        Ok(self.host.races(found))
    }
}

fn marker(is_current: bool) -> char {
    if is_current { '*' } else { ' ' }
}

/// The last row of a list that has been cut to [`MAX_ROWS`].
fn omitted_rows(total: usize) -> String {
    if total > MAX_ROWS { format!("  … and {} more\n", total - MAX_ROWS) } else { String::new() }
}
