//! The commands that look for trouble: `races` and `explore`.

use std::path::Path;

use ebbvm::{Error, Exploration, Found, Search, Verdict};
use indicatif::HumanCount;
use serde_json::json;

use crate::args::{self, Explore, Subject};
use crate::exit::Exit;
use crate::progress::Progress;
use crate::terminal::Terminal;
use crate::{against, outcomes};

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
    let documents = outcomes::report(&exploration, args, terminal)?;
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
