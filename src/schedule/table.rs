//! A schedule as a table with a column for each process.

use std::collections::BTreeMap;
use std::fmt;

use ebbvm_compiler::printable;
use ebbvm_debugger::session::{USUAL_WIDTH, wrap};
use ebbvm_machine::ProcessNumber;
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use super::step::Step;

/// Of a longer table, so many rows are shown at each end.
const ROWS_AT_EACH_END: usize = 50;

/// Where a cell would have to wrap at fewer columns than this, each row names its process instead.
const LEAST_ROOM: usize = 28;

/// The first columns, which have the step and the line.
const NUMBERS: usize = 2;

const INDENT: &str = "  ";
const SEPARATOR: &str = " | ";

/// The shared accesses, atomic blocks and choices of a run, and how it ends. It serializes as a list.
/// It displays as a table, within the width of the format or else 80 columns.
#[derive(Clone, Debug, Serialize)]
pub struct Schedule(Vec<Step>);

/// A step and its line, and then a cell for each column that follows.
type Row = Vec<String>;

impl Schedule {
    pub(crate) fn new(steps: Vec<Step>) -> Schedule {
        Schedule(steps)
    }

    /// Whether it has no steps.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn omitted(&self) -> std::ops::Range<usize> {
        ROWS_AT_EACH_END..self.0.len().saturating_sub(ROWS_AT_EACH_END)
    }

    fn shown(&self) -> impl Iterator<Item = (usize, &Step)> {
        self.0.iter().enumerate().filter(|(index, _)| !self.omitted().contains(index))
    }

    /// The processes, each with its role if that is the same throughout.
    fn roles(&self) -> BTreeMap<&ProcessNumber, Option<&str>> {
        let mut roles = BTreeMap::new();
        for (_, step) in self.shown() {
            let role = step.role.as_deref();
            let changes = |known: &Option<&str>| *known != role || step.begins_call;
            let has_changed = roles.get(&step.process).is_some_and(changes);
            roles.insert(&step.process, role.filter(|_| !has_changed));
        }
        roles
    }

    /// The rows, with the heading first. A call that the heading does not name has a row of its own.
    fn rows(&self, has_columns: bool) -> Vec<Row> {
        let roles = self.roles();
        let title = |process: &ProcessNumber| match roles[process] {
            Some(role) => printable(&format!("{process} {role}")),
            None if has_columns => format!("process {process}"),
            None => process.to_string(),
        };
        let row = |numbers: [String; 2], process: &ProcessNumber, text: &str| {
            let mut row = Row::from(numbers);
            if has_columns {
                row.extend(roles.range::<&ProcessNumber, _>(..process).map(|_| String::new()));
            } else {
                row.push(title(process));
            }
            row.push(printable(text));
            row
        };
        let mut heading: Row = vec!["step".into(), "line".into()];
        if has_columns {
            heading.extend(roles.keys().map(|process| title(process)));
        } else {
            heading.extend(["process".into(), "action".into()]);
        }
        let mut rows = vec![heading];
        for (index, step) in self.shown() {
            let omitted = self.omitted();
            if index == omitted.end && !omitted.is_empty() {
                rows.push(vec!["…".into(), String::new(), format!("{} more steps", omitted.len())]);
            }
            if let Some(call) = step.role.as_ref().filter(|_| step.begins_call)
                && roles[&step.process].is_none()
            {
                rows.push(row(Default::default(), &step.process, &format!("call {call}")));
            }
            let number = step.step.map_or(String::new(), |number| number.to_string());
            rows.push(row([number, step.line.to_string()], &step.process, &step.action));
        }
        rows
    }
}

/// Where each column starts.
///
/// Behind its numbers a row has text in one cell only, and that may run on over the columns to its
/// right. So those are narrowed, down to their headings, until every cell ends within `width`. The
/// error has the narrowest that they can be, if that is not enough.
fn offsets(rows: &[Row], width: usize, shared_columns: usize) -> Result<Vec<usize>, Vec<usize>> {
    let widest = |column: usize| {
        rows.iter().filter_map(|row| Some(row.get(column)?.width())).max().unwrap_or(0)
    };
    let natural: Vec<usize> = (0..rows[0].len()).map(widest).collect();
    let narrowed_to = |most: usize| {
        let mut offsets = vec![INDENT.len()];
        for (column, (heading, natural)) in rows[0].iter().zip(&natural).enumerate() {
            let narrowed = most.max(heading.width()).min(*natural);
            let taken = if column < shared_columns { *natural } else { narrowed };
            offsets.push(offsets[column] + taken + SEPARATOR.len());
        }
        offsets
    };
    let fits = |offsets: &Vec<usize>| {
        let room = |(column, natural): (usize, &usize)| {
            offsets[column] + rows[0][column].width().max(LEAST_ROOM.min(*natural)) <= width
        };
        natural.iter().enumerate().all(room)
    };
    let wraps_nothing = |offsets: &Vec<usize>| {
        natural.iter().zip(offsets).all(|(natural, offset)| offset + natural <= width)
    };
    let narrowest = narrowed_to(0);
    match (0..=width).rev().map(narrowed_to).find(wraps_nothing) {
        Some(offsets) => Ok(offsets),
        None if fits(&narrowest) => Ok(narrowest),
        None => Err(narrowest),
    }
}

/// Writes a row. Only its last cell can be too long, and then goes on in further lines.
fn write_row(f: &mut fmt::Formatter, row: &Row, offsets: &[usize], width: usize) -> fmt::Result {
    let last = row.len() - 1;
    let wrapped = wrap("", &row[last], width.saturating_sub(offsets[last]));
    for (index, part) in wrapped.lines().enumerate() {
        let mut line = String::from(INDENT);
        for (column, next) in offsets[1..].iter().enumerate() {
            let text = match row.get(column) {
                Some(_) if column == last => part,
                Some(text) if index == 0 => text,
                _ => "",
            };
            let Some(room) = (next - SEPARATOR.len()).checked_sub(line.width() + text.width())
            else {
                line += text;
                continue;
            };
            let padding = " ".repeat(room);
            line += &if column < NUMBERS { padding + text } else { text.to_string() + &padding };
            if column + 2 < offsets.len() {
                line += SEPARATOR;
            }
        }
        writeln!(f, "{}", line.trim_end())?;
    }
    Ok(())
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.0.is_empty() {
            return Ok(());
        }
        let width = f.width().unwrap_or(USUAL_WIDTH);
        let mut rows = self.rows(true);
        let offsets = offsets(&rows, width, NUMBERS).unwrap_or_else(|_| {
            rows = self.rows(false);
            offsets(&rows, width, NUMBERS + 1).unwrap_or_else(|narrowest| narrowest)
        });
        let rule = |ends: &[usize]| {
            "-".repeat((ends[1] - SEPARATOR.len()).min(width).saturating_sub(ends[0]))
        };
        rows.insert(1, offsets.windows(2).map(rule).collect());
        rows.iter().try_for_each(|row| write_row(f, row, &offsets, width))
    }
}
