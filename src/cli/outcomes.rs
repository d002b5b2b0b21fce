//! The list of outcomes in the report of `explore`. Failures come last, beside the verdict.

use std::path::{Path, PathBuf};

use ebbvm::{Error, Explanation, Exploration, Found, Outcome, Schedule, Status};
use ebbvm_compiler::printable;
use ebbvm_debugger::session::wrap;
use indicatif::HumanCount;
use serde_json::{Value, json};

use crate::args::Explore;
use crate::brief;
use crate::terminal::Terminal;

/// The text report gives so many failures in full.
const MOST_FAILURES: usize = 5;

/// Against a specification it gives so many, since each is a whole history.
const MOST_MISMATCHES: usize = 3;

/// It gives a line each to so many further failures.
const MOST_HEADINGS: usize = 20;

/// Of what a failing run has printed, it shows the last so many lines.
const MOST_PRINTED: usize = 20;

/// With `--schedules` and without `--all`, it lists so many outcomes of an incomplete search.
const MOST_PARTIAL: usize = 100;

/// Saves the outcomes if asked to, and prints them. For JSON it gives their documents instead.
pub(crate) fn report(
    exploration: &Exploration,
    args: &Explore,
    terminal: &mut Terminal,
) -> Result<Vec<Value>, Error> {
    let count = exploration.outcomes().len();
    let failures = exploration.outcomes().take_while(Found::is_failure).count();
    let in_full = match args.against {
        _ if terminal.json || args.all => count,
        _ if args.schedules && exploration.is_complete() => count,
        _ if args.schedules => count.min(MOST_PARTIAL),
        Some(_) => failures.min(MOST_MISMATCHES),
        None => failures.min(MOST_FAILURES),
    };
    if let Some(folder) = &args.save {
        for (index, found) in exploration.outcomes().enumerate().skip(in_full) {
            let found = if found.is_failure() { found.simplified() } else { found };
            found.save(file_name(folder, index))?;
        }
    }
    let all = || exploration.outcomes().enumerate();
    if terminal.json {
        return all().map(|(index, found)| Listed::new(index, found, args)?.document()).collect();
    }
    let print = |(index, found), terminal: &mut Terminal| {
        Listed::new(index, found, args)?.print(count, args.all, terminal)
    };
    if in_full > failures {
        all().take(in_full).skip(failures).try_for_each(|outcome| print(outcome, terminal))?;
        print_omitted(count - in_full, terminal)?;
    } else if args.against.is_none() && count > failures {
        let summary = brief::describe(exploration, failures, terminal.width())?;
        terminal.print(summary + "\n")?;
    }
    let further = failures.saturating_sub(in_full);
    let headings = if args.against.is_some() { 0 } else { further.min(MOST_HEADINGS) };
    for (index, found) in all().skip(in_full).take(headings) {
        let heading = heading(index, count, &found, &found.outcome()?);
        terminal.print(hanging(&heading, terminal.width()))?;
    }
    if headings > 0 && headings == further {
        terminal.print("\n")?;
    }
    print_omitted(further - headings, terminal)?;
    all().take(in_full.min(failures)).try_for_each(|outcome| print(outcome, terminal))?;
    Ok(Vec::new())
}

fn print_omitted(count: usize, terminal: &mut Terminal) -> Result<(), Error> {
    if count == 0 {
        return Ok(());
    }
    let count = HumanCount(count as u64);
    terminal.print(format_args!("outcomes left out: {count}; --all lists them\n\n"))
}

fn file_name(folder: &Path, index: usize) -> PathBuf {
    folder.join(format!("outcome-{}.ebb", index + 1))
}

fn heading(index: usize, count: usize, found: &Found, outcome: &Outcome) -> String {
    let seed = found.seed().map_or(String::new(), |seed| format!(", with seed {seed}"));
    let message = outcome.message().unwrap_or("finished".into());
    let line = outcome.line().map_or(String::new(), |line| format!(" (line {line})"));
    format!("outcome {} of {count}{seed}: {message}{line}", index + 1)
}

/// A line of a report, whose continuations are indented further than it is.
fn hanging(line: &str, width: usize) -> String {
    let text = line.trim_start();
    let indent = &line[..line.len() - text.len()];
    if console::measure_text_width(&printable(line)) <= width {
        return printable(line) + "\n";
    }
    let wrapped = wrap(&format!("{indent}    "), text, width);
    format!("{indent}{}", wrapped.trim_start())
}

/// An outcome, with what the report says about it.
struct Listed<'a> {
    index: usize,
    found: Found<'a>,
    schedule: Option<Schedule>,
    explanation: Option<Explanation>,
    file: Option<PathBuf>,
}

impl<'a> Listed<'a> {
    fn new(index: usize, found: Found<'a>, args: &Explore) -> Result<Self, Error> {
        let has_schedule = args.schedules || found.is_failure();
        let found = if has_schedule { found.simplified() } else { found };
        let file = args.save.as_ref().map(|folder| file_name(folder, index));
        if let Some(file) = &file {
            found.save(file)?;
        }
        // The report stands without an explanation, if there is no room or no time for one.
        let explain = || found.recording().ok()?.explain(args.limits.options(None)).ok()?;
        let explanation = if found.is_failure() { explain() } else { None };
        let schedule = has_schedule.then(|| found.schedule());
        Ok(Listed { index, found, schedule, explanation, file })
    }

    fn document(&self) -> Result<Value, Error> {
        let mut document = json!(self.found.outcome()?);
        if let Some(seed) = self.found.seed() {
            document["seed"] = json!(seed);
        }
        if let Some(schedule) = &self.schedule {
            document["schedule"] = json!(schedule);
            if let Some(cycle) = self.found.cycle() {
                document["cycle"] = json!(cycle);
            }
        }
        if let Some(explanation) = &self.explanation {
            document["why"] = json!(explanation);
        }
        if let Some(file) = &self.file {
            document["recording"] = json!(file.to_string_lossy());
        }
        Ok(document)
    }

    fn print(&self, count: usize, is_whole: bool, terminal: &mut Terminal) -> Result<(), Error> {
        let width = terminal.width();
        let outcome = self.found.outcome()?;
        let mut text = hanging(&heading(self.index, count, &self.found, &outcome), width);
        // The first line of a report is the message.
        let report = outcome.render(false).unwrap_or_default();
        let details: String = report.lines().skip(1).map(|line| hanging(line, width)).collect();
        if outcome.status() == Status::Mismatch {
            text += &details;
        } else {
            let lines = outcome.output().lines().count();
            let omitted = if is_whole { 0 } else { lines.saturating_sub(MOST_PRINTED) };
            if omitted > 0 {
                text += &format!("  … {omitted} earlier lines of output\n");
            }
            for line in outcome.output().lines().skip(omitted) {
                text += &format!("  > {}\n", printable(line));
            }
            text.extend(outcome.vars().to_string().lines().map(|line| format!("  {line}\n")));
        }
        if let Some(schedule) = &self.schedule {
            text += &format!("{schedule:width$}");
            if let Some(cycle) = self.found.cycle().filter(|cycle| !cycle.is_empty()) {
                let then = if schedule.is_empty() { "" } else { "then " };
                text += &format!("  {then}these steps repeat for ever:\n{cycle:width$}");
            }
        }
        if outcome.is_certain().is_some() {
            text += &details;
        }
        if let Some(explanation) = &self.explanation {
            let lead = if explanation.cause().is_some() { "" } else { "what led to it:\n" };
            let inner = width.saturating_sub(2);
            let lines = format!("{lead}{explanation:inner$}");
            text += "\n";
            text.extend(lines.lines().map(|line| format!("  {line}\n")));
        }
        if let Some(file) = &self.file {
            text += &format!("  saved as {}\n", printable(&file.to_string_lossy()));
        }
        terminal.print(text + "\n")
    }
}
