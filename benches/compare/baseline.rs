//! This build beside another, to see what a change to the machine costs or gains.

use crate::measure::{Bench, geometric_mean};
use crate::sequential::MAIN_WORKLOADS;

pub(crate) fn compare(bench: &Bench) {
    if std::env::var_os("BASELINE").is_none() {
        return;
    }
    println!("| Speed against the baseline | `run` | `run --record` | `back` |");
    println!("|---|--:|--:|--:|");
    let mut runs = Vec::new();
    let mut records = Vec::new();
    let mut backs = Vec::new();
    for workload in MAIN_WORKLOADS {
        let run = speed(bench, &format!("run {workload}"));
        let record = speed(bench, &format!("run {workload} --record BUILD.ebb"));
        let back = speed(bench, "back BUILD.ebb");
        println!("| {workload} | {run:.3} | {record:.3} | {back:.3} |");
        runs.push(run);
        records.push(record);
        backs.push(back);
    }
    let [run, record, back] = [runs, records, backs].map(|speeds| geometric_mean(&speeds));
    println!("| **mean** | {run:.3} | {record:.3} | {back:.3} |");

    println!("\n| Speed against the baseline | `explore` | `explore --max-threads 1` |");
    println!("|---|--:|--:|");
    let all_cores = speed(bench, "explore families/racers.par --json");
    let one_core = speed(bench, "explore families/racers.par --json --max-threads 1");
    println!("| racers | {all_cores:.3} | {one_core:.3} |");
}

/// How many times as fast as the baseline this build is. In the arguments, `BUILD` stands for the
/// name of the build, so that each reads back its own recording.
fn speed(bench: &Bench, arguments: &str) -> f64 {
    let line = |build: &str| format!("{build} {}", arguments.replace("BUILD", build));
    let [theirs, ours] = bench.medians([&line("baseline"), &line("ebb")]);
    theirs.seconds / ours.seconds
}
