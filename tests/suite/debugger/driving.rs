//! Being the scheduler, as on the page: every move gets on, and every run is one that can happen.

use ebbvm::{Options, Search};
use ebbvm_compiler::Source;
use ebbvm_debugger::session::Session;
use ebbvm_machine::timeline::Timeline;
use ebbvm_machine::{Limits, Machine, Status, Store};
use proptest::prelude::*;

use super::properties::NullHost;
use crate::blocks::all_forms;
use crate::properties::bytecode;
use crate::support::{Dice, Tally, compile, seeded};

const MOST_MOVES: usize = 300;

/// Steps processes at random. Gives the status, unless the run goes on for too long.
fn drive(source: &str, dice: &mut Dice) -> Result<Option<Status>, TestCaseError> {
    let image = bytecode(source);
    let text = Source::new("test", source);
    let machine = Machine { bytecode: &image, limits: Limits::default(), interrupt: None };
    let timeline = Timeline::live(machine, Store::in_memory(Vec::new()));
    let mut session = Session::new(timeline, &text, Box::new(NullHost), true).unwrap();
    for turn in 0..MOST_MOVES {
        if let Some((ending, _)) = session.timeline().ending() {
            return Ok(Some(ending.status));
        }
        let views = session.timeline().processes();
        let mut able: Vec<_> =
            views.iter().map(|view| (view.id(), view.number().to_string())).collect();
        able.retain(|(process, _)| session.can_step(*process));
        if turn == 0 && able.is_empty() {
            session.run_on(1).unwrap();
            continue;
        }
        prop_assert!(!able.is_empty(), "nothing can step, but the run has not ended");
        let (_, number) = &able[(turn + dice.below(7)) % able.len()];
        let before = session.step();
        prop_assert!(session.drive(number, None).is_ok(), "{} is refused", number);
        let has_ended = session.timeline().ending().is_some();
        prop_assert!(session.step() > before || has_ended, "{} sticks at step {}", number, before);
    }
    Ok(None)
}

#[test]
fn a_process_that_can_step_gets_on_and_the_run_ends_as_some_schedule_does() {
    let compared = Tally::new("ended, and were compared with a complete search");
    let rolls = prop::collection::vec(any::<u8>(), MOST_MOVES);
    proptest!(seeded(300), |(source in all_forms(), rolls in rolls)| {
        let Some(status) = drive(&source.0, &mut Dice(rolls.into_iter()))? else { return Ok(()) };
        let program = compile(&source.0);
        let search = Search::new().max_states(3000).liveness(false);
        let exploration = program.explore(search, Options::new());
        if exploration.is_complete() {
            let statuses = exploration.outcomes().map(|found| format!("{:?}", found.outcome().unwrap().status()));
            let statuses: Vec<String> = statuses.collect();
            prop_assert!(statuses.contains(&format!("{status:?}")), "{:?} is not among {:?}", status, statuses);
            compared.count();
        }
    });
    compared.assert_at_least(180);
}
