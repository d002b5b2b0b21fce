//! What one step of the line does, in words.

use ebbvm_compiler::Span;
use ebbvm_machine::bytecode::{Language, Variable};
use ebbvm_machine::timeline::{Event, EventFilter};
use ebbvm_machine::{Direction, Error, ProcessNumber, ProcessView};

use super::accesses::describe_event;
use super::expression::without_target;
use super::named_values::{private_values_named_in, variable_of};
use super::state::{Session, span};

/// A caption names so many private values.
const MOST_VALUES: usize = 4;

pub struct Caption {
    pub process: ProcessNumber,
    pub line: u32,
    /// What it reads, writes and chooses, in order. A step may do none of that.
    pub deeds: Vec<String>,
}

impl Session<'_> {
    /// The caption of the step with this number, if the line has one.
    pub fn caption(&mut self, step: u64) -> Result<Option<Caption>, Error> {
        let point = self.find_start()?.saturating_add_unsigned(step);
        if point >= self.timeline.end() {
            return Ok(None);
        }
        self.visit(point, |session| {
            let timeline = &session.timeline;
            let Some(view) = timeline.next().and_then(|next| timeline.view(next)) else {
                return Ok(None);
            };
            let deeds = session.private_reads(view);
            let mut caption = Caption { process: view.number(), line: view.line(), deeds };
            let mut on_event = |event: &Event| {
                caption.deeds.extend(describe_event(event.view, &event.kind));
                false
            };
            let mut filter = EventFilter {
                instructions: &|_, _| true,
                on_event: Some(&mut on_event),
                ..EventFilter::none()
            };
            session.timeline.travel(Direction::Forward, 1, &mut filter)?;
            Ok(Some(caption))
        })
    }

    /// In ROOPL++ a test starts at its first operand, so the rest of its line stands in for it.
    fn clause_at(&self, start: Span) -> &str {
        let text = self.source.text();
        let line = self.source.line_span(self.source.line(start.start));
        let before = text[line.start as usize..start.start as usize].trim();
        let is_test = matches!(before, "if" | "fi" | "from" | "until");
        let end = if is_test { line.end } else { start.end.min(line.end) };
        text[start.start as usize..end as usize].split("//").next().unwrap_or_default()
    }

    /// At the start of a simple statement or of a test, the values that it names and no other process writes.
    fn private_reads(&self, view: ProcessView) -> Vec<String> {
        let bytecode = view.bytecode();
        let frame = view.frame();
        let site = bytecode.site(frame.pc);
        let guard = bytecode.guards.iter().find(|guard| guard.test == frame.pc);
        let is_verbatim = bytecode.language == Language::Block;
        let text = match guard {
            Some(guard) if is_verbatim => &self.source.text()[span(guard.condition).range()],
            _ if is_verbatim => {
                self.source.text()[span(site.location).range()].lines().next().unwrap_or("")
            }
            _ => self.clause_at(span(site.location)),
        };
        let is_compound = ["par", "begin", "atomic", "for", "var"]
            .contains(&text.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or(""));
        if !site.begins || is_compound || self.timeline.is_suspended(view.id()) {
            return Vec::new();
        }
        let is_private = |name: &str| {
            let is_shared = |variable: &&Variable| variable.shared || variable.by_reference;
            let mut shared = bytecode.variables.iter().filter(is_shared);
            view.lineage().nth(1).is_none()
                || !shared.any(|variable| variable.name == variable_of(name))
        };
        let text = if is_verbatim { without_target(text) } else { text };
        let values = private_values_named_in(text, frame, false).into_iter();
        let values = values.filter(|(name, _)| is_private(name) && frame.constant(name).is_none());
        values.take(MOST_VALUES).map(|(name, value)| format!("read {name} = {value}")).collect()
    }
}
