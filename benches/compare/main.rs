//! Times whole `ebb` processes beside Lua 5.4, LuaJIT and SPIN, and prints the tables of docs/performance.md.
//!
//! `cargo bench` runs every section, and `cargo bench -- NAME…` those named. `RUNS` sets the
//! number of runs that a median is taken of, and `BASELINE` names another `ebb` to compare with.

mod atomic;
mod baseline;
mod debugger;
mod editor;
mod growth;
mod heap;
mod hunts;
mod liveness;
mod measure;
mod page;
mod parallel;
mod probes;
mod rerun;
mod scaling;
mod search;
mod sequential;

use measure::Bench;

type Section = (&'static str, fn(&Bench));

fn main() {
    let sections: [Section; 19] = [
        // These come first because a child's peak memory starts at that of this process.
        ("churn", heap::memory),
        ("liveness", liveness::cost),
        ("search", search::beside_spin),
        ("families", search::large_models),
        ("states", search::memory),
        ("scaling", scaling::all),
        ("growth", growth::all),
        ("lua", sequential::beside_lua),
        ("hunts", hunts::all),
        ("records", heap::beside_lua),
        ("messages", heap::on_two_threads),
        ("parallel", parallel::all),
        ("atomic", atomic::all),
        ("debugger", debugger::all),
        ("probes", probes::beside_edits),
        ("rerun", rerun::all),
        ("page", page::in_chromium),
        ("editor", editor::diagnostics),
        ("baseline", baseline::compare),
    ];
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let bench = Bench::new();
    for (name, section) in sections {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            section(&bench);
            println!();
        }
    }
}
