//! After any chain of edits, a rerun is the run that a fresh start would give.

use ebbvm::{Live, Options, Program, Search, Status};
use proptest::prelude::*;

use super::edits::edit;
use super::{check, options, run};
use crate::blocks::programs;
use crate::branches::contending;
use crate::roopl::generate::skeletons;
use crate::support::{Dice, compile, json, seeded};

fn limits<'a>() -> Options<'a> {
    Options::new().max_steps(12_000).max_depth(50)
}

/// The versions that compile, each an edit of the last.
fn chains(first: impl Strategy<Value = String>) -> impl Strategy<Value = Vec<String>> {
    (first, prop::collection::vec(prop::collection::vec(any::<u8>(), 9), 1..9)).prop_map(
        |(first, edits)| {
            edits.into_iter().fold(vec![first], |mut versions, rolls| {
                let next = edit(&versions[versions.len() - 1], &mut Dice(rolls.into_iter()));
                versions.extend(
                    Program::read("test", next.as_bytes(), &options()).is_ok().then_some(next),
                );
                versions
            })
        },
    )
}

fn objects() -> impl Strategy<Value = String> {
    skeletons().prop_map(|it| it.with("call m0(x, y)\nfor r in (1..4) do\ncall link::m1(x, u)\nend\nuncall m2(y, y)\ncall m1(x, y)"))
}

/// Gives the steps that were reused.
fn follow(versions: &[String]) -> u64 {
    let mut live = Live::new();
    let reruns: Vec<_> = versions.iter().map(|source| run(&mut live, source, limits())).collect();
    // An earlier history must stay whole when later ones take parts of it.
    reruns.iter().zip(versions).for_each(|(rerun, source)| check(rerun, source, limits()));
    let last = &reruns[reruns.len() - 1].recording;
    let mut debugger = last.debug(Options::new()).unwrap();
    for command in ["goto start", "goto end", "reverse-stepi 9", "continue"] {
        debugger.execute(command).unwrap();
    }
    reruns.iter().map(|rerun| rerun.reused).sum()
}

/// Also checks that the property is not met by never reusing anything.
fn follow_all(chains: impl Strategy<Value = Vec<String>>) {
    let reused = std::cell::Cell::new(0);
    proptest!(seeded(400), |(versions in chains)| reused.set(reused.get() + follow(&versions)));
    assert!(reused.get() > 4000, "{reused:?}");
}

#[test]
fn in_the_block_language() {
    follow_all(chains(programs(false).prop_map(|tree| tree.to_string())));
}

#[test]
fn in_roopl() {
    follow_all(chains(objects()));
}

/// The replay in `check` follows the turns, and fails unless the new program can take them.
#[test]
fn with_par() {
    follow_all(chains(programs(true).prop_map(|tree| tree.to_string())));
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn with_par_the_outcome_is_one_that_a_search_finds(versions in chains(contending(true).prop_map(|it| it.source))) {
        let mut live = Live::new();
        for source in &versions {
            let (outcome, program) = (run(&mut live, source, limits()).outcome, compile(source));
            let search = program.explore(Search::new().max_states(2000), Options::new());
            if search.is_complete() && outcome.status() == Status::Finished {
                prop_assert!(search.outcomes().any(|it| json(it.outcome().unwrap()) == json(&outcome)));
            }
        }
    }
}
