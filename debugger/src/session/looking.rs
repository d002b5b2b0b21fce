//! The commands that show the present.

use std::collections::BTreeMap;

use ebbvm_compiler::printable;
use ebbvm_machine::timeline::{Event, EventFilter, EventKind, Role};
use ebbvm_machine::{Content, Direction, Error, FrameView, ProcessId, ProcessView};

use super::expression;
use super::values::{Scope, brief, content, show};
use super::{Refusal, Reply, Session};
use ebbvm_explorer::races;

/// Lines or instructions on either side of the current one.
const CONTEXT: u32 = 5;

/// The most rows of a list that may be very long.
pub(super) const MOST_ROWS: usize = 200;

/// `stacks` shows so many entries of each, if they are within so many steps.
const TOP: usize = 10;
const REACH: u64 = 1 << 22;

/// The routine of a frame.
pub fn routine(frame: FrameView) -> String {
    let unit = frame.unit();
    format!(
        "{}{}",
        unit.name.as_deref().unwrap_or("the program"),
        if unit.backward { ", uncalled" } else { "" }
    )
}

impl Session<'_> {
    /// A line of the source, with its number.
    pub(super) fn quote(&self, line: u32) -> String {
        if line == 0 {
            String::new()
        } else {
            format!("{line:>5} | {}\n", printable(&self.source.quote(self.source.line_span(line))))
        }
    }

    pub(super) fn position(&self) -> String {
        let (frame, step) = (self.selected(), self.step_name(self.timeline.now()));
        let line = if self.frame == 0 { frame.view.line() } else { frame.location().line };
        let line = if self.has_finished() { 0 } else { line };
        let within = frame
            .unit()
            .name
            .as_ref()
            .map_or(String::new(), |_| format!(", in {}", routine(frame)));
        format!("step {step}, process {}{within}\n{}", self.view().number(), self.quote(line))
    }

    pub(crate) fn evaluate(&self, text: &str) -> Result<Content, Refusal> {
        Ok(Scope::of(self.selected()).value(&expression::parse(text)?)?)
    }

    pub(super) fn print(&mut self, text: &str) -> Reply {
        Ok(format!("{} = {}\n", printable(text), show(self.view(), self.evaluate(text)?)))
    }

    pub(super) fn expect(&mut self, text: &str) -> Reply {
        if self.evaluate(text)? != Content::Number(0) {
            return Ok(String::new());
        }
        let values = self
            .values_in(text, self.selected())
            .into_iter()
            .map(|(name, value)| format!("{name} = {value}"));
        let values = values.collect::<Vec<_>>().join(", ");
        Err(Refusal::Unmet(format!(
            "expected {text}{}{values}",
            if values.is_empty() { "" } else { ", but " }
        )))
    }

    /// What the places that a text names hold, each once.
    pub(super) fn values_in(&self, text: &str, frame: FrameView) -> Vec<(String, String)> {
        let mut values: Vec<(String, String)> = Vec::new();
        for (name, place) in expression::places(text) {
            if let Ok(value) = Scope::of(frame).value(&place)
                && values.iter().all(|(known, _)| known != name)
            {
                values.push((name.into(), brief(frame.view, value)));
            }
        }
        values
    }

    /// Everything in scope, outermost first.
    pub fn variables(&self) -> Vec<(&str, Content)> {
        let (frame, mut names) = (self.selected(), std::collections::HashSet::new());
        let visible: Vec<_> = frame
            .locals()
            .into_iter()
            .chain(frame.surroundings())
            .filter(|(name, _)| names.insert(*name))
            .collect();
        visible.into_iter().rev().map(|(name, place)| (name, content(frame.view, place))).collect()
    }

    pub(super) fn locals(&mut self) -> Reply {
        let row = |(name, value)| format!("{name} = {}\n", show(self.selected().view, value));
        Ok(self.variables().into_iter().map(row).collect())
    }

    pub(super) fn backtrace(&mut self) -> Reply {
        let row = |(index, frame): (usize, FrameView)| {
            let line = if let line @ 1.. = frame.location().line {
                format!(", line {line}")
            } else {
                String::new()
            };
            format!(
                "{} #{index} process {}, in {}{line}\n",
                mark(index == self.frame),
                frame.view.number(),
                routine(frame)
            )
        };
        let frames = || Session::frames(self.view()).enumerate();
        Ok(frames().take(MOST_ROWS).map(row).collect::<String>() + &more(frames().count()))
    }

    pub(super) fn select_frame(&mut self, index: Option<usize>) -> Reply {
        let exists = |index: &usize| Session::frames(self.view()).nth(*index).is_some();
        self.frame =
            index.filter(exists).ok_or("there is no such frame; see `backtrace`".to_string())?;
        Ok(self.position())
    }

    pub(super) fn select_process(&mut self, number: &str) -> Reply {
        if !number.is_empty() {
            self.refocus(Some(self.process(number)?));
        }
        Ok(self.position())
    }

    pub(super) fn list(&mut self, around: &str) -> Reply {
        let (current, last) = (
            self.selected().location().line,
            self.source.line(self.source.text().trim_end().len() as u32),
        );
        let centre = if around.is_empty() {
            Some(current)
        } else {
            around.parse().ok().filter(|line| *line <= last)
        };
        let centre =
            centre.ok_or_else(|| format!("expected a line up to {last}, but found `{around}`"))?;
        let row = |line: u32| {
            let text =
                self.source.text()[self.source.line_span(line).range()].replace('\t', "    ");
            format!(
                "{}{line:>4} | {}",
                mark(line == current),
                printable(&text[..text.floor_char_boundary(400)])
            )
            .trim_end()
            .to_string()
                + "\n"
        };
        Ok((centre.saturating_sub(CONTEXT).max(1)..=last.min(centre + CONTEXT)).map(row).collect())
    }

    /// What each of these processes is doing.
    pub fn states(&mut self, all: &[ProcessId]) -> Vec<String> {
        let (obstacles, timeline) = (self.timeline.obstacles(all), &self.timeline);
        let state = |(who, obstacle): (&ProcessId, Option<ebbvm_machine::Blocked>)| match obstacle {
            Some(it) => {
                let holder =
                    it.holder.map_or(String::new(), |holder| format!(", held by process {holder}"));
                format!(
                    "waits for the {} {}{holder}",
                    if it.lock { "lock" } else { "semaphore" },
                    it.place
                )
            }
            None if timeline.has_ended(*who) => "has ended".into(),
            None if timeline.is_suspended(*who) => "waits for its branches".into(),
            None => "is ready".into(),
        };
        all.iter().zip(obstacles).map(state).collect()
    }

    pub(super) fn processes(&mut self) -> Reply {
        let all: Vec<ProcessId> =
            self.timeline.processes().into_iter().map(ProcessView::id).collect();
        let states = self.states(&all[..all.len().min(MOST_ROWS)]);
        let row = |(view, state): (ProcessView, String)| {
            let indent = "  ".repeat(view.lineage().count().min(20) - 1);
            format!(
                "{} {indent}{}, line {}, {state}\n",
                mark(view.id() == self.focus),
                view.number(),
                view.line()
            )
        };
        Ok(self.timeline.processes().into_iter().zip(states).map(row).collect::<String>()
            + &more(all.len()))
    }

    /// The newest entries of the value stack and the label stack, as `ebb history` shows them.
    /// Each has its process and path. Only the last `reach` steps are looked at.
    pub fn tops(&mut self, count: usize, reach: u64) -> Result<[Vec<(String, String)>; 2], Error> {
        let mut tops: [Vec<_>; 2] = Default::default();
        let mut on_event = |event: &Event| {
            let (view, (stack, entry)) = (
                event.view,
                match event.kind {
                    EventKind::Memory(touch) => {
                        (0, brief(event.view, event.view.decode(touch.old)))
                    }
                    EventKind::Label(address) => (1, address.to_string()),
                    _ => return false,
                },
            );
            if tops[stack].len() < count {
                tops[stack].push((entry, format!("{}.{}", view.number(), view.path())));
            }
            tops.iter().all(|top| top.len() == count)
        };
        let instructions = &|_, role| matches!(role, Role::Store | Role::SharedStore | Role::Label);
        let mut filter =
            EventFilter { instructions, on_event: Some(&mut on_event), ..EventFilter::none() };
        self.timeline.excursion(|it| it.travel(Direction::Backward, reach, &mut filter))?;
        Ok(tops)
    }

    pub(super) fn stacks(&mut self) -> Reply {
        let row = |(entry, path)| format!("  {entry} {path}\n");
        let [values, labels] =
            self.tops(TOP, REACH)?.map(|top| String::from_iter(top.into_iter().map(row)));
        Ok(format!("values, newest first:\n{values}labels, newest first:\n{labels}"))
    }

    /// The instructions around the current one, each beside its inverse.
    pub(super) fn disassemble(&mut self) -> Reply {
        let (bytecode, pc) = (self.timeline.bytecode(), self.selected().pc);
        let ([forward, backward], end) =
            ([false, true].map(|inverse| bytecode.listing(inverse)), bytecode.end());
        let row = |at: u32| {
            let [text, inverse] = [&forward[at as usize], &backward[(end - 1 - at) as usize]]
                .map(|line| printable(&line.text));
            format!("{}{:>4}: {text:<32} {:>4}: {inverse}\n", mark(at == pc), at + 1, end - at)
        };
        Ok((pc.saturating_sub(CONTEXT)..end.min(pc + CONTEXT + 1)).map(row).collect())
    }

    pub(super) fn races(&mut self) -> Reply {
        let mut found = BTreeMap::new();
        self.timeline.excursion(|it| races::find(it, &mut found))?;
        Ok(self.host.races(found))
    }
}

fn mark(is_current: bool) -> char {
    if is_current { '*' } else { ' ' }
}

fn more(rows: usize) -> String {
    if rows > MOST_ROWS { format!("  … and {} more\n", rows - MOST_ROWS) } else { String::new() }
}
