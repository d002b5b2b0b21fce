//! The commands that look for trouble: `races` and `explore`.

use std::path::Path;
use std::time::{Duration, Instant};

use ebbvm::{Error, Exploration, Found, Search, Verdict};
use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use serde_json::json;

use crate::args::{self, Explore, Subject};
use crate::exit::Exit;
use crate::terminal::Terminal;

/// A search that ends sooner than this shows no progress.
const QUIET: Duration = Duration::from_millis(300);

/// The text report gives a schedule for so many failures.
const MOST_TABLES: usize = 10;

/// Of an incomplete search it lists so many outcomes. There may be no end to them.
const MOST_PARTIAL: usize = 100;

pub(crate) fn races(args: &args::Races, terminal: &mut Terminal) -> Result<Exit, Error> {
    let seeds = args.seeds.clone().or(args.seed.map(|seed| seed..=seed));
    let races = match args.source.open(terminal)? {
        Subject::Recording(recording) => recording.races(args.limits.options(None)),
        Subject::Program(program) => program.races(seeds, args.limits.options(None)),
    }?;
    terminal.show(&races, &races)?;
    Ok(match &races.incomplete {
        _ if !races.races.is_empty() => Exit::Failure,
        Some(_) if races.interrupted => Exit::Interrupted,
        Some(_) => Exit::Limit,
        None => Exit::Success,
    })
}

pub(crate) fn explore(args: &Explore, terminal: &mut Terminal) -> Result<Exit, Error> {
    let program = args.source.compile(terminal)?;
    if let Some(folder) = &args.save {
        std::fs::create_dir_all(folder)
            .map_err(|error| Error::Input(format!("{}: {error}", folder.display())))?;
    }
    let seeds = args.seeds.clone().or(args.seed.map(|seed| seed..=seed));
    let unit = if seeds.is_some() { "schedule" } else { "state" };
    // It draws on standard error, and only if that is a terminal.
    let (bar, start) = (ProgressBar::new_spinner(), Instant::now());
    bar.set_style(
        ProgressStyle::with_template("{spinner} {elapsed} {msg}").expect("the template is good"),
    );
    let progress = |covered: u64, outcomes: usize| {
        if !bar.is_hidden() && start.elapsed() > QUIET {
            bar.set_message(format!("{} {unit}s, {outcomes} outcomes", HumanCount(covered)));
            bar.tick();
        }
    };
    let search = Search::new().first(args.first).reduce(!args.no_reduction).progress(&progress);
    let search =
        args::given(args::given(search, seeds, Search::seeds), args.max_states, Search::max_states);
    let exploration = program.explore(search, args.limits.options(None));
    bar.finish_and_clear();

    let (count, mut documents) = (exploration.outcomes().len(), Vec::new());
    let shown = if exploration.is_complete() || terminal.json { count } else { MOST_PARTIAL };
    let wanted = if args.save.is_some() { count } else { shown };
    for (index, found) in exploration.outcomes().take(wanted).enumerate() {
        let tabled = args.schedules || found.is_failure() && (terminal.json || index < MOST_TABLES);
        let found = if tabled || found.is_failure() && args.save.is_some() {
            found.simplified()
        } else {
            found
        };
        let file =
            args.save.as_ref().map(|folder| folder.join(format!("outcome-{}.ebb", index + 1)));
        file.as_ref().map(|file| found.save(file)).transpose()?;
        if terminal.json {
            documents.push(document(&found, tabled, file.as_deref())?);
        } else if index < shown {
            terminal.print(format_args!("outcome {} of {count}", index + 1))?;
            describe(&found, tabled, file.as_deref(), terminal)?;
        }
    }
    if count > shown {
        terminal.print(format_args!("… and {} more, which --json lists\n\n", count - shown))?;
    }
    let mut summary = json!({
        "verdict": exploration.verdict(),
        "complete": exploration.is_complete(),
        "states": exploration.covered(),
        "incomplete": exploration.gap(),
        "endless": exploration.may_not_end(),
    });
    summary["outcomes"] = documents.into();
    terminal.show(verdict(&exploration, unit), &summary)?;
    Ok(match exploration.verdict() {
        Verdict::Complete => Exit::Success,
        Verdict::Failure => Exit::Failure,
        _ if exploration.interrupted() => Exit::Interrupted,
        _ => Exit::Limit,
    })
}

fn document(found: &Found, tabled: bool, file: Option<&Path>) -> Result<serde_json::Value, Error> {
    let mut document = json!(found.outcome()?);
    let extras = [
        ("seed", found.seed().map(|seed| json!(seed))),
        ("schedule", tabled.then(|| json!(found.schedule()))),
        ("recording", file.map(|file| json!(file.to_string_lossy()))),
    ];
    for (key, value) in extras.into_iter().filter_map(|(key, value)| Some((key, value?))) {
        document[key] = value;
    }
    Ok(document)
}

fn describe(
    found: &Found,
    tabled: bool,
    file: Option<&Path>,
    terminal: &mut Terminal,
) -> Result<(), Error> {
    let outcome = found.outcome()?;
    let line = outcome.line().map_or(String::new(), |line| format!(" (line {line})"));
    let seed = found.seed().map_or(String::new(), |seed| format!(", with seed {seed}"));
    let printed = outcome.output().lines().map(|line| format!("> {line}\n")).collect::<String>();
    let mut lines =
        vec![format!("{seed}: {}{line}", outcome.message().unwrap_or("finished".into()))];
    lines.extend((printed + &outcome.vars().to_string()).lines().map(|line| format!("  {line}")));
    lines.extend(
        tabled
            .then(|| found.schedule().to_string())
            .iter()
            .flat_map(|table| table.lines().map(String::from)),
    );
    lines.extend(file.map(|file| format!("  saved as {}", file.display())));
    lines.iter().try_for_each(|line| terminal.print(ebbvm_compiler::printable(line) + "\n"))?;
    terminal.print("\n")
}

fn verdict(exploration: &Exploration, unit: &str) -> String {
    let count = |number: u64, noun: &str| {
        format!("{} {noun}{}", HumanCount(number), if number == 1 { "" } else { "s" })
    };
    let (all, failures) = (
        exploration.outcomes().len() as u64,
        exploration.outcomes().filter(Found::is_failure).count(),
    );
    let (outcomes, covered) = (count(all, "outcome"), count(exploration.covered(), unit));
    let coverage = match exploration.gap() {
        None => format!("every schedule was covered, in {covered}"),
        Some(gap) => format!("{covered} covered; {gap}"),
    };
    let verdict = match exploration.verdict() {
        Verdict::Failure => format!("failure found: {failures} of {outcomes}"),
        Verdict::Complete if all == 0 => "complete: no schedule ends".into(),
        Verdict::Complete => format!("complete: {outcomes} and no failure"),
        _ => format!("incomplete: {outcomes} and no failure so far"),
    };
    let endless = if exploration.may_not_end() {
        "note: under some schedule a process loops for ever\n"
    } else {
        ""
    };
    format!("{endless}{verdict} ({coverage})\n")
}
