//! After any chain of edits, a rerun is the run that a fresh start would give.

use std::cell::Cell;

use ebbvm::{Live, Options, Program, Search, Status};
use proptest::prelude::*;

use super::edits::edit;
use super::{check, options, run};
use crate::blocks::{all_forms, heap_programs, programs};
use crate::branches::contending;
use crate::roopl::generate::skeletons;
use crate::support::{Dice, Tally, compile, has_par, json, seeded};

fn limits<'a>() -> Options<'a> {
    Options::new().max_steps(12_000).max_depth(50)
}

/// The versions that compile, each an edit of the last.
fn chains(first: impl Strategy<Value = String>) -> impl Strategy<Value = Vec<String>> {
    let edits = prop::collection::vec(prop::collection::vec(any::<u8>(), 9), 1..9);
    (first, edits).prop_map(|(first, edits)| {
        let mut versions = vec![first];
        for rolls in edits {
            let next = edit(versions.last().unwrap(), &mut Dice(rolls.into_iter()));
            if Program::read("test", next.as_bytes(), &options()).is_ok() {
                versions.push(next);
            }
        }
        versions
    })
}

fn objects() -> impl Strategy<Value = String> {
    let main = "call m0(x, y)\nfor r in (1..4) do\ncall link::m1(x, u)\nend\nuncall m2(y, y)\ncall m1(x, y)";
    skeletons().prop_map(|skeleton| skeleton.with(main))
}

/// Counts of the reruns that reused something. The property says nothing of the others.
struct Reusing {
    compared: Tally,
    with_par: Tally,
}

fn follow_all(chains: impl Strategy<Value = Vec<String>>) -> Reusing {
    let reusing = Reusing {
        compared: Tally::new("reused something and were compared with a fresh run"),
        with_par: Tally::new("reused something and had a `par`"),
    };
    let reused = Cell::new(0);
    proptest!(seeded(400), |(versions in chains)| {
        reused.set(reused.get() + follow(&versions, &reusing));
    });
    assert!(reused.get() > 4000, "{reused:?}");
    reusing
}

/// Runs each version in turn and checks them all. Gives the number of ticks that were reused.
fn follow(versions: &[String], reusing: &Reusing) -> u64 {
    let mut live = Live::new();
    let reruns: Vec<_> = versions.iter().map(|source| run(&mut live, source, limits())).collect();
    // The checks come last, since an earlier history must stay whole when later ones take parts of it.
    for (rerun, source) in reruns.iter().zip(versions) {
        let was_compared = check(rerun, source, limits());
        reusing.compared.count_if(rerun.reused > 0 && was_compared);
        reusing.with_par.count_if(rerun.reused > 0 && has_par(source));
    }
    let mut debugger = reruns.last().unwrap().recording.debug(Options::new()).unwrap();
    for command in ["goto start", "goto end", "reverse-stepi 9", "continue"] {
        debugger.execute(command).unwrap();
    }
    reruns.iter().map(|rerun| rerun.reused).sum()
}

#[test]
fn in_the_block_language() {
    follow_all(chains(programs(false).prop_map(|tree| tree.to_string())))
        .compared
        .assert_at_least(250);
}

#[test]
fn with_the_heap() {
    follow_all(chains(heap_programs(false).prop_map(|tree| tree.to_string())))
        .compared
        .assert_at_least(100);
}

#[test]
fn in_roopl() {
    follow_all(chains(objects())).compared.assert_at_least(700);
}

/// The replay in `check` follows the turns, and fails unless the new program can take them.
#[test]
fn with_par() {
    follow_all(chains(programs(true).prop_map(|tree| tree.to_string())))
        .with_par
        .assert_at_least(500);
}

#[test]
fn with_shared_records_messages_daemons_and_invariants() {
    follow_all(chains(all_forms().prop_map(|tree| tree.to_string()))).with_par.assert_at_least(200);
}

#[test]
fn with_par_the_outcome_is_one_that_a_search_finds() {
    let compared = Tally::new("finished and were looked for in a complete search");
    let sources = contending(true).prop_map(|program| program.source);
    proptest!(seeded(150), |(versions in chains(sources))| {
        let mut live = Live::new();
        for source in &versions {
            let outcome = run(&mut live, source, limits()).outcome;
            let program = compile(source);
            let search = program.explore(Search::new().max_states(2000), Options::new());
            if search.is_complete() && outcome.status() == Status::Finished {
                compared.count();
                prop_assert!(search.outcomes().any(|found| json(found.outcome().unwrap()) == json(&outcome)));
            }
        }
    });
    compared.assert_at_least(200);
}
