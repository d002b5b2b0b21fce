//! The commands that look for trouble: `races` and `explore`.

use std::path::{Path, PathBuf};

use ebbvm::{Error, Exploration, Found, Schedule, Search, Status, Verdict};
use indicatif::HumanCount;
use serde_json::json;

use crate::against;
use crate::args::{self, Explore, Subject};
use crate::exit::Exit;
use crate::progress::Progress;
use crate::terminal::Terminal;

/// The text report gives a schedule for so many failures.
const MOST_TABLES: usize = 10;

/// Of an incomplete search it lists so many outcomes. There may be no end to them.
const MOST_PARTIAL: usize = 100;

/// Against a specification it lists only failures, and so many. Outcomes are then whole histories.
const MOST_AGAINST: usize = 3;

fn make_folder(folder: Option<&Path>) -> Result<(), Error> {
    let Some(folder) = folder else { return Ok(()) };
    std::fs::create_dir_all(folder)
        .map_err(|error| Error::Input(format!("{}: {error}", folder.display())))
}

pub(crate) fn races(args: &args::Races, terminal: &mut Terminal) -> Result<Exit, Error> {
    let races = match args.source.open(&args.limits, terminal)? {
        Subject::Recording(recording) => recording.races(args.limits.options(None))?,
        Subject::Program(program) => {
            make_folder(args.save.as_deref())?;
            let progress = Progress::new();
            let show = |standing| progress.show(standing, "state");
            let seeds = args.seeds.clone().or(args.seed.map(|seed| seed..=seed));
            let search = args::given(Search::new().watch(&show), seeds, Search::seeds);
            let search = args::given(search, args.max_states, Search::max_states);
            program.search_races(search, args.limits.options(None))?
        }
    };
    for (race, number) in races.races.iter().zip(1..) {
        if let (Some(folder), Some(recording)) = (&args.save, race.recording()) {
            recording.save(folder.join(format!("race-{number}.ebb")), args.limits.options(None))?;
        }
    }
    terminal.show(&races, &races)?;
    Ok(match &races.incomplete {
        _ if !races.races.is_empty() => Exit::Failure,
        Some(_) if races.interrupted => Exit::Interrupted,
        Some(_) => Exit::Limit,
        None => Exit::Success,
    })
}

pub(crate) fn explore(args: &Explore, terminal: &mut Terminal) -> Result<Exit, Error> {
    let (program, specification) = match &args.against {
        None => (args.source.compile(terminal)?, None),
        Some(against) => {
            let [program, specification] = against::compile(&args.source, against, terminal)?;
            (program, Some(specification))
        }
    };
    make_folder(args.save.as_deref())?;
    let seeds = args.seeds.clone().or(args.seed.map(|seed| seed..=seed));
    let unit = if seeds.is_some() { "schedule" } else { "state" };
    let checks_liveness = !args.no_liveness && seeds.is_none();
    let exploration = {
        let progress = Progress::new();
        let show = |standing| progress.show(standing, unit);
        let search = Search::new().first(args.first).reduce(!args.no_reduction).watch(&show);
        let search = search.liveness(!args.no_liveness).starvation(args.starvation);
        let search = args::given(search, specification.as_ref(), Search::against);
        let search = args::given(search, seeds, Search::seeds);
        let search = args::given(search, args.max_states, Search::max_states);
        program.explore(search, args.limits.options(None))
    };
    let documents = list_outcomes(&exploration, args, terminal)?;
    let mut summary = json!({
        "verdict": exploration.verdict(),
        "complete": exploration.is_complete(),
        "states": exploration.covered(),
        "incomplete": exploration.gap(),
        "liveness": checks_liveness,
        "endless": exploration.may_not_end(),
    });
    summary["outcomes"] = documents.into();
    terminal.show(verdict(&exploration, unit, args.no_liveness), &summary)?;
    Ok(match exploration.verdict() {
        Verdict::Complete => Exit::Success,
        Verdict::Failure => Exit::Failure,
        _ if exploration.interrupted() => Exit::Interrupted,
        _ => Exit::Limit,
    })
}

/// Saves the outcomes if asked to, and prints them. For JSON it gives their documents instead.
fn list_outcomes(
    exploration: &Exploration,
    args: &Explore,
    terminal: &mut Terminal,
) -> Result<Vec<serde_json::Value>, Error> {
    let count = exploration.outcomes().len();
    let shown = match &args.against {
        _ if terminal.json => count,
        Some(_) if !args.schedules => {
            exploration.outcomes().take(MOST_AGAINST).take_while(Found::is_failure).count()
        }
        _ if exploration.is_complete() => count,
        _ => MOST_PARTIAL,
    };
    let wanted = if args.save.is_some() { count } else { shown };
    let mut documents = Vec::new();
    for (index, mut found) in exploration.outcomes().take(wanted).enumerate() {
        let has_schedule =
            args.schedules || found.is_failure() && (terminal.json || index < MOST_TABLES);
        if has_schedule || found.is_failure() && args.save.is_some() {
            found = found.simplified();
        }
        let file =
            args.save.as_ref().map(|folder| folder.join(format!("outcome-{}.ebb", index + 1)));
        if let Some(file) = &file {
            found.save(file)?;
        }
        let listed = Listed { schedule: has_schedule.then(|| found.schedule()), found, file };
        if terminal.json {
            documents.push(listed.document()?);
        } else if index < shown {
            terminal.print(format_args!("outcome {} of {count}", index + 1))?;
            listed.print(terminal)?;
        }
    }
    if count > shown && shown > 0 {
        terminal.print(format_args!("… and {} more, which --json lists\n\n", count - shown))?;
    }
    Ok(documents)
}

/// An outcome, with what the report says about it.
struct Listed<'a> {
    found: Found<'a>,
    schedule: Option<Schedule>,
    file: Option<PathBuf>,
}

impl Listed<'_> {
    fn document(&self) -> Result<serde_json::Value, Error> {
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
        if let Some(file) = &self.file {
            document["recording"] = json!(file.to_string_lossy());
        }
        Ok(document)
    }

    fn print(&self, terminal: &mut Terminal) -> Result<(), Error> {
        let outcome = self.found.outcome()?;
        let seed = self.found.seed().map_or(String::new(), |seed| format!(", with seed {seed}"));
        let message = outcome.message().unwrap_or("finished".into());
        let line = outcome.line().map_or(String::new(), |line| format!(" (line {line})"));
        let mut lines = vec![format!("{seed}: {message}{line}")];
        // The first line of a report is the message.
        let report = outcome.render(false).unwrap_or_default();
        let details = report.lines().skip(1).map(String::from);
        if outcome.status() == Status::Mismatch {
            lines.extend(details.clone());
        } else {
            lines.extend(outcome.output().lines().map(|line| format!("  > {line}")));
            lines.extend(outcome.vars().to_string().lines().map(|line| format!("  {line}")));
        }
        if let Some(schedule) = &self.schedule {
            lines.extend(schedule.to_string().lines().map(String::from));
            if let Some(cycle) = self.found.cycle().filter(|cycle| !cycle.is_empty()) {
                let then = if schedule.is_empty() { "" } else { "then " };
                lines.push(format!("  {then}these steps repeat for ever:"));
                lines.extend(cycle.to_string().lines().map(String::from));
            }
        }
        if outcome.is_certain().is_some() {
            lines.extend(details);
        }
        if let Some(file) = &self.file {
            lines.push(format!("  saved as {}", file.display()));
        }
        for line in lines {
            terminal.print(ebbvm_compiler::printable(&line) + "\n")?;
        }
        terminal.print("\n")
    }
}

fn verdict(exploration: &Exploration, unit: &str, skips_liveness: bool) -> String {
    let count = |number: u64, noun: &str| {
        format!("{} {noun}{}", HumanCount(number), if number == 1 { "" } else { "s" })
    };
    let all = exploration.outcomes().len() as u64;
    let failures = exploration.outcomes().filter(Found::is_failure).count();
    let outcomes = count(all, "outcome");
    let covered = count(exploration.covered(), unit);
    let coverage = match exploration.gap() {
        None => format!("every schedule was covered, in {covered}"),
        Some(gap) => format!("{covered} covered; {gap}"),
    };
    let verdict = match exploration.verdict() {
        Verdict::Failure => format!("failure found: {failures} of {outcomes}"),
        Verdict::Complete if all == 0 => "complete: no schedule ends, and none fails".into(),
        Verdict::Complete => format!("complete: {outcomes} and no failure"),
        _ => format!("incomplete: {outcomes} and no failure so far"),
    };
    // The check for hangs says all that there is to say about such a loop.
    let is_unexplained = exploration.may_not_end() && (skips_liveness || unit == "schedule");
    let endless =
        if is_unexplained { "note: under some schedule a process loops for ever\n" } else { "" };
    let unchecked = if skips_liveness { "; livelock and starvation were not checked" } else { "" };
    let stall = exploration.stall().unwrap_or_default();
    let hint = exploration.hint().unwrap_or_default();
    format!("{stall}{hint}{endless}{verdict} ({coverage}{unchecked})\n")
}
