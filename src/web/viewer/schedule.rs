//! The run as a table of its transitions, with the explanation of its failure worked in.

use std::collections::{BTreeMap, HashMap};

use ebbvm_debugger::session::{
    Explanation, describe_event, is_transition, may_be_transition, role,
};
use ebbvm_machine::bytecode::AccessKind;
use ebbvm_machine::timeline::{Event, EventFilter, EventKind, Role};
use ebbvm_machine::{Direction, Error, Location, ProcessNumber, ProcessView, Status};
use serde::Serialize;
use serde_json::{Value, json};

use super::run::Viewer;

/// The table has so many of the last transitions.
const MOST_ROWS: usize = 300;

/// Of what an atomic block does, so many parts are named.
const MOST_PARTS: usize = 8;

/// The explanation of a longer run would keep the page waiting.
const MOST_STEPS_EXPLAINED: u64 = 2_000_000;

#[derive(Serialize)]
struct Row {
    step: u64,
    /// The step after it, which for an atomic block is more than one further.
    until: u64,
    process: String,
    line: u32,
    text: String,
    /// It is a transition, and not a private step or an ending that the explanation adds.
    shared: bool,
    /// It is a part of the explanation.
    clue: bool,
    stale: bool,
    /// It writes over a change that its process has not seen.
    overwrites: bool,
    #[serde(skip)]
    access: Option<(Location, AccessKind)>,
}

impl Row {
    fn new(step: u64, process: &ProcessNumber, line: u32, text: String) -> Row {
        let process = process.to_string();
        Row {
            step,
            until: step + 1,
            process,
            line,
            text,
            shared: true,
            clue: false,
            stale: false,
            overwrites: false,
            access: None,
        }
    }
}

/// Gathers the rows on a backward travel.
#[derive(Default)]
struct Table {
    start: i64,
    /// Latest first.
    rows: Vec<Row>,
    /// The parts of the block that the travel is in, latest first, and the step after that block.
    parts: Vec<String>,
    block_end: Option<u64>,
    /// What each process is about, if that is the same in all its rows.
    roles: BTreeMap<String, Option<String>>,
}

impl Table {
    fn observe(&mut self, event @ &Event { view, step, kind }: &Event) {
        let step = step.abs_diff(self.start);
        if matches!(kind, EventKind::BlockEnd) {
            self.block_end = Some(step + 1);
        } else if view.is_in_block() {
            self.block_end.get_or_insert(step + 1);
            let is_shared =
                |pc: u32| view.bytecode().code[pc as usize].role().is_some_and(Role::takes_turn);
            if !matches!(kind, EventKind::Memory(made) if !is_shared(made.pc)) {
                self.parts.extend(describe_event(view, &kind));
            }
        } else if is_transition(event) && self.rows.last().is_none_or(|later| later.step != step) {
            let mut row = Row::new(step, &view.number(), view.line(), String::new());
            if matches!(kind, EventKind::BlockStart) {
                row.text = self.describe_block(view);
                row.until = self.block_end.take().unwrap_or(row.until);
            } else {
                row.text = describe_event(view, &kind).unwrap_or("made a shared access".into());
            }
            if let EventKind::Memory(made) = kind {
                row.access = view
                    .access(made.pc, made.location, made.index)
                    .map(|access| (made.location, access.kind));
            }
            let role = role(view);
            let known = self.roles.entry(row.process.clone()).or_insert_with(|| role.clone());
            if *known != role {
                *known = None;
            }
            self.rows.push(row);
        }
    }

    fn describe_block(&mut self, view: ProcessView) -> String {
        let mut parts: Vec<String> = self.parts.drain(..).rev().collect();
        if parts.len() > MOST_PARTS {
            parts.splice(MOST_PARTS.., ["…".into()]);
        }
        let parts = parts.join(", ");
        match view.predefined_call() {
            Some(_) if !parts.is_empty() => parts,
            Some(("cond_wait", condition)) => format!("woke up on {condition}"),
            Some((_, condition)) => format!("notified {condition}, where no process was waiting"),
            None => {
                let keyword = view.bytecode().subject(view.frame().pc);
                if parts.is_empty() { keyword.into() } else { format!("{keyword}: {parts}") }
            }
        }
    }
}

/// Marks each read whose process next writes its location, after another process has done so.
fn mark_lost_updates(rows: &mut [Row]) {
    // For each location, the last read of each process, and whether it has been written since.
    let mut reads: HashMap<Location, HashMap<String, (usize, bool)>> = HashMap::new();
    for index in 0..rows.len() {
        let Some((location, kind)) = rows[index].access else { continue };
        let readers = reads.entry(location).or_default();
        if kind == AccessKind::Read {
            readers.insert(rows[index].process.clone(), (index, false));
        } else if kind.writes() {
            if let (Some((read, true)), AccessKind::Write) =
                (readers.remove(&rows[index].process), kind)
            {
                rows[read].stale = true;
                rows[index].overwrites = true;
            }
            readers.values_mut().for_each(|(_, is_overwritten)| *is_overwritten = true);
        }
    }
}

/// Marks the rows that are clues, and adds rows for the other clues.
fn add_clues(rows: &mut Vec<Row>, explanation: &Explanation, start: i64) {
    for (_, clue) in &explanation.clues {
        let step = clue.point.abs_diff(start);
        let process = clue.process.to_string();
        let has_it = |row: &Row| {
            row.shared && row.process == process && (row.step..row.until).contains(&step)
        };
        let index = rows.iter().position(has_it).unwrap_or_else(|| {
            rows.push(Row {
                shared: false,
                ..Row::new(step, &clue.process, clue.line, clue.text.clone())
            });
            rows.len() - 1
        });
        rows[index].clue = true;
        rows[index].stale |= clue.is_stale;
    }
    rows.sort_by_key(|row| row.step);
}

impl Viewer<'_> {
    pub(crate) fn schedule(&mut self) -> Result<Value, Error> {
        let start = self.session.find_start()?;
        let mut table = Table { start, ..Table::default() };
        let mut on_event = |event: &Event| {
            table.observe(event);
            table.rows.len() == MOST_ROWS
        };
        let mut filter = EventFilter {
            instructions: &|_, role| may_be_transition(role) || role == Role::BlockEnd,
            on_event: Some(&mut on_event),
            ..EventFilter::none()
        };
        let bytecode = self.session.timeline().bytecode();
        let has_transitions = !bytecode.pars.is_empty() || bytecode.features.choices;
        let is_failure = self.session.timeline().excursion(|timeline| {
            timeline.goto(timeline.end())?;
            let status = timeline.ending().map(|(ending, _)| ending.status);
            if has_transitions {
                timeline.travel(Direction::Backward, u64::MAX, &mut filter)?;
            }
            Ok(status.is_some_and(|status| !matches!(status, Status::Finished | Status::Limit(_))))
        })?;
        let Table { mut rows, roles, .. } = table;
        let is_cut = rows.len() == MOST_ROWS;
        rows.reverse();
        mark_lost_updates(&mut rows);
        let is_explained = is_failure && self.chart.steps <= MOST_STEPS_EXPLAINED;
        let explanation = if is_explained { self.session.explain_failure()? } else { None };
        let explanation = explanation.unwrap_or_default();
        add_clues(&mut rows, &explanation, start);
        let ring = explanation.ring.iter().map(|(process, place)| (process.to_string(), place));
        Ok(json!({
            "rows": rows,
            "cut": is_cut,
            "roles": roles,
            "cause": explanation.cause,
            "ring": ring.collect::<Vec<_>>(),
        }))
    }
}
