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

/// The ways through a large atomic block can take minutes.
const MOST_TICKS: u64 = 20_000;
const MOST_MOVES: usize = 300;

/// Steps processes at random. Gives the status, unless the run goes on for too long.
fn drive(source: &str, dice: &mut Dice) -> Result<Option<Status>, TestCaseError> {
    let image = bytecode(source);
    let text = Source::new("test", source);
    let machine = Machine {
        bytecode: &image,
        limits: Limits { ticks: MOST_TICKS, ..Limits::default() },
        interrupt: None,
    };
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
        let exploration = program.explore(search, Options::new().max_steps(MOST_TICKS));
        if exploration.is_complete() && !matches!(status, Status::Limit(_)) {
            let statuses = exploration.outcomes().map(|found| format!("{:?}", found.outcome().unwrap().status()));
            let statuses: Vec<String> = statuses.collect();
            prop_assert!(statuses.contains(&format!("{status:?}")), "{:?} is not among {:?}", status, statuses);
            compared.count();
        }
    });
    compared.assert_at_least(180);
}

#[test]
fn nested_daemons_end_in_any_order_of_steps() {
    let source = "record Node(value, next);
        var x, head = Node(1, Node(0, nil)), mail = channel(1);
        proc take(ref p) is atomic await p > 0; p -= 1 end end
        proc push(ref link, node) is while true do begin var old = link;
            node.next = old; if cas(link, old, node) then return fi end od end
        proc consume(ref count, ref mutex, ref changed) is lock mutex;
            while count == 0 do cond_wait(changed, mutex) od; count -= 1; unlock mutex end
        begin var count, mutex, changed;
            par push(head, Node(0, nil));
                par daemon par each k = 0 to 1 do daemon consume(count, mutex, changed) rap
                ||  daemon par free(receive(mail)) || await 0 rap
                rap
            ||  daemon while true do free(receive(mail)) od
            ||  daemon par each k = 0 to 1 do daemon take(x) rap
            rap
        end";
    proptest!(seeded(200), |(rolls in prop::collection::vec(any::<u8>(), 0..40))| {
        prop_assert_eq!(drive(source, &mut Dice(rolls.into_iter()))?, Some(Status::Finished));
    });
}
